"""Lay a block of stars out in vector lanes, and share its periods among threads."""

import threading
from functools import partial

import numpy as np

from ..folding.runner import Runner, Task, split
from ..kernels.compiler import scratch
from ..kernels.lanes import LANES
from ..kernels.phases import Binning, Sorter
from ..kernels.points import CENTRE
from ..kernels.star_lanes import Best, Stars, describe_best, fold_stars

_MOST_PERIODS = 128  # in one task, whose orders of points then stay in the cache


def cost(stars: int, size: int, weighted: bool) -> float:
    """Estimate the nanoseconds for one period."""
    return size * (4 + max(stars, LANES) * (0.12 if weighted else 0.07))


def _in_lanes(rows: np.ndarray, padded: int) -> np.ndarray:
    """Return flat float32 values in the order (group of stars, point, star)."""
    full = np.zeros((padded, rows.shape[1]), np.float32)
    full[: len(rows)] = rows
    flat = scratch(full.size, np.float32)
    flat.reshape(-1, rows.shape[1], LANES)[:] = full.reshape(-1, LANES, rows.shape[1]).swapaxes(
        1, 2
    )
    return flat


def search_stars(
    time: np.ndarray, stars: Stars, periods: np.ndarray, binning: Binning, runner: Runner
) -> tuple[np.ndarray, np.ndarray]:
    """Return each star's best period and its box, for sorted times and ascending periods."""
    count, size = stars.sums.shape
    padded = -(-count // LANES) * LANES
    weighted = len(stars.weights) > 1
    lanes = Stars(
        _in_lanes(stars.sums, padded),
        _in_lanes(stars.weights, padded) if weighted else stars.weights[0].astype(np.float32),
        _in_lanes(stars.gappy[:, None], padded),
    )
    centred, rank = time - time.mean(), np.arange(size, dtype=np.uint32)
    subbins = binning.nh * binning.ncov
    best, lock = Best.empty(padded), threading.Lock()

    def work(part: slice) -> None:
        found, some = Best.empty(padded), periods[part]
        space = (
            np.empty((some.size, size), np.uint32),
            np.empty((some.size, subbins + 1), np.uint32),
            np.empty((some.size, subbins), np.float32),
            scratch(2 * LANES * (subbins + binning.ncov), np.float32),
        )
        fold_stars(Sorter.allocate(centred, rank, binning), some, binning, lanes, space, found)
        found.period[:] += part.start
        with lock:  # a tie goes to the shorter period, in whatever order tasks finish
            tie = (found.share == best.share) & (found.period < best.period)
            better = (found.share > best.share) | tie
            for kept, new in zip(best, found, strict=True):
                kept[better] = new[better]

    each = cost(count, size, weighted)
    parts = split(0, periods.size, each, _MOST_PERIODS)
    runner.run([Task(partial(work, part), each * (part.stop - part.start)) for part in parts])

    chosen, boxes = periods[best.period[:count]], np.empty((count, 4))
    describe_best(
        Sorter.allocate(centred, rank, binning), chosen, best.subbin, binning, stars, boxes
    )
    boxes[:, CENTRE] = (boxes[:, CENTRE] + time.mean()) % chosen
    return chosen, boxes
