"""Run the paper's procedure over a grid of periods, with one binning or several."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ..kernels.bins import BETWEEN, COLUMNS, NH, fold_bins
from ..kernels.compiler import scratch
from ..kernels.phases import Binning, Sorter, at_zero_frequency
from ..kernels.points import CENTRE, DURATION, Points, explained, interleave
from . import reference
from .runner import Runner, Task, split


def ordinary_aov(rows: np.ndarray, size: int) -> np.ndarray:
    """Return the ordinary AoV statistic of each row."""
    nh, between = rows[:, NH], rows[:, BETWEEN]
    return between / (nh - 1) / np.maximum(1 - between, 1e-15) * (size - nh)


def search_bins(
    points: Points,
    periods: np.ndarray,
    binnings: Sequence[Binning],
    runner: Runner,
    *,
    by_aov: bool = False,
    slow: bool = False,
) -> np.ndarray:
    """Return a row for each of the ascending ``periods``, from the binning that does best there."""
    size = points.time.size
    time, pairs = points.interleaved
    quads = scratch(4 * size, np.float64).reshape(-1, 4)
    quads[:, :2], quads[:, 2:] = pairs, (1, 0)
    rank = interleave(np.arange(size, dtype=np.uint32))
    finite = int(np.searchsorted(periods, np.inf))
    mean = points.time.mean()
    centred = time - mean

    def search(time: np.ndarray, periods: np.ndarray, binning: Binning, rows: np.ndarray) -> None:
        if slow:
            reference.bins(time, rank, quads, periods, binning, rows)
            return
        cells = scratch(4 * (binning.nh + 1) * binning.ncov, np.float64).reshape(-1, 4)
        fold_bins(Sorter.allocate(time, rank, binning), quads, periods, binning, cells, rows)

    def statistic(rows: np.ndarray) -> np.ndarray:
        return ordinary_aov(rows, size) if by_aov else explained(rows)

    best = None
    for binning in binnings:
        rows = np.empty((periods.size, COLUMNS))
        cost = (1.5 * size + 5 * binning.nh * binning.ncov) * (50 if slow else 1)
        parts = split(0, finite, cost) if finite else []
        runner.run(
            [
                Task(
                    partial(search, centred, periods[p], binning, rows[p]),
                    cost * (p.stop - p.start),
                )
                for p in parts
            ]
        )
        rows[:finite, CENTRE] = (rows[:finite, CENTRE] + mean) % periods[:finite]
        if finite < periods.size:
            shifted, period, elastic = at_zero_frequency(time, binning)
            search(shifted, np.array([period]), elastic, rows[finite:])
            rows[finite:] = rows[finite]
            _clip_to_data(rows[finite:], shifted.min(), points.time[-1])
        if best is None:
            best = rows
        else:
            better = statistic(rows) > statistic(best)
            best[better] = rows[better]
    assert best is not None
    return best


def _clip_to_data(boxes: np.ndarray, origin: float, baseline: float) -> None:
    """Count zero-frequency boxes from the first point; one that wraps keeps its later part."""
    start = boxes[:, CENTRE] - origin - boxes[:, DURATION] / 2
    stop = np.minimum(start + boxes[:, DURATION], baseline + 1e-6 * boxes[:, DURATION])
    boxes[:, CENTRE], boxes[:, DURATION] = (start + stop) / 2, stop - start
