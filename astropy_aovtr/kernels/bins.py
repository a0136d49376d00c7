"""The paper's procedure: sub-bins, coverages and elastic bins, with weights."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from . import reference
from .compiler import kernel, routine, scratch, variable
from .lanes import add_quad
from .phases import (
    Binning,
    Sorter,
    at_zero_frequency,
    bin_extent,
    find_buckets,
    find_phases,
    make_elastic,
)
from .points import CENTRE, DURATION, SUM, WEIGHT, Points, explained, interleave
from .runner import Runner, Task, split

# Columns that follow those of a box: ordinary AoV's share of the variance, the flag, and `nh`.
BETWEEN, ELASTIC, NH, COLUMNS = range(4, 8)
_COUNT = 2  # column of a sub-bin, after SUM and WEIGHT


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
        _search(Sorter.allocate(time, rank, binning), quads, periods, binning, cells, rows)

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


@routine
def _join_coverages(cells: np.ndarray, subbins: int, ncov: int) -> float:
    """Turn sub-bins into the bins that begin with them, and return the smallest count."""
    for k in range(ncov):
        for column in range(4):
            cells[subbins + k, column] = cells[k, column]
    fewest = np.inf
    for k in range(subbins):
        for other in range(k + 1, k + ncov):
            add_quad(cells, k, cells, other)
        fewest = min(fewest, cells[k, _COUNT])
    return fewest


@kernel
def _search(
    sorter: Sorter,
    quads: np.ndarray,
    periods: np.ndarray,
    binning: Binning,
    cells: np.ndarray,
    rows: np.ndarray,
) -> None:
    subbins = binning.nh * binning.ncov
    for row in range(periods.size):
        find_phases(sorter, periods[row])
        find_buckets(sorter, subbins)
        for k in range(subbins):
            cells[k, 0] = cells[k, 1] = cells[k, 2] = cells[k, 3] = 0.0
        for i in range(sorter.bucket.size):
            add_quad(cells, variable(sorter.bucket[i]), quads, i)
        elastic = _join_coverages(cells, subbins, binning.ncov) < binning.min_count
        if elastic:
            make_elastic(sorter)
            for k in range(subbins):
                total = weight = 0.0
                for point in sorter.order[sorter.bounds[k] : sorter.bounds[k + 1]]:
                    total += quads[point, SUM]
                    weight += quads[point, WEIGHT]
                cells[k, SUM], cells[k, WEIGHT] = total, weight
            _join_coverages(cells, subbins, binning.ncov)

        deepest, lowest, between = variable(0), np.inf, 0.0
        for k in range(subbins):
            mean = cells[k, SUM] / cells[k, WEIGHT]
            between += mean * cells[k, SUM]
            if mean < lowest:
                deepest, lowest = k, mean
        middle, width = bin_extent(sorter, deepest, binning, elastic)
        rows[row, SUM], rows[row, WEIGHT] = cells[deepest, SUM], cells[deepest, WEIGHT]
        rows[row, CENTRE], rows[row, DURATION] = middle * periods[row], width * periods[row]
        rows[row, BETWEEN], rows[row, ELASTIC] = between / binning.ncov, elastic
        rows[row, NH] = binning.nh
