"""The paper's procedure for many stars on shared times, one star in each vector lane.

Points are sorted into sub-bins once for all the stars. Each sub-bin is then summed in registers,
at one load for a point and `LANES` stars.
"""

import threading
from functools import partial
from typing import NamedTuple

import numpy as np

from .compiler import kernel, routine, scratch, variable
from .lanes import LANES, fill, lane_numbers, load, store, where
from .phases import Binning, Sorter, bin_extent, find_phases, make_elastic, sort_by_bucket
from .points import CENTRE, DURATION, SUM, WEIGHT
from .runner import Runner, Task, split

_MOST_PERIODS = 128  # in one task, whose orders of points then stay in the cache


class Stars(NamedTuple):
    """Rows of ``w x`` and ``w``, scaled as in `Points`, with zeros where a star was missed."""

    sums: np.ndarray
    weights: np.ndarray  # a single row if all stars share it
    # Bins are elastic or not for the whole field, so a star that was missed can have a nearly empty
    # one, whose mean scatters below any transit. Such a star takes its most significant bin.
    gappy: np.ndarray


class _Best(NamedTuple):
    share: np.ndarray
    period: np.ndarray
    subbin: np.ndarray

    @classmethod
    def empty(cls, count: int) -> "_Best":
        return cls(np.full(count, -1, np.float32), *np.zeros((2, count), np.int32))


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
    best, lock = _Best.empty(padded), threading.Lock()

    def work(part: slice) -> None:
        found, some = _Best.empty(padded), periods[part]
        space = (
            np.empty((some.size, size), np.uint32),
            np.empty((some.size, subbins + 1), np.uint32),
            np.empty((some.size, subbins), np.float32),
            scratch(2 * LANES * (subbins + binning.ncov), np.float32),
        )
        _search(Sorter.allocate(centred, rank, binning), some, binning, lanes, space, found)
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
    _describe(Sorter.allocate(centred, rank, binning), chosen, best.subbin, binning, stars, boxes)
    boxes[:, CENTRE] = (boxes[:, CENTRE] + time.mean()) % chosen
    return chosen, boxes


@routine
def _arrange(sorter: Sorter, period: float, binning: Binning) -> bool:
    """Sort the points into sub-bins, and tell whether those had to be elastic."""
    subbins, bounds = binning.nh * binning.ncov, sorter.bounds
    find_phases(sorter, period)
    sort_by_bucket(sorter, subbins)
    bounds[0] = 0
    for k in range(subbins):
        bounds[k + 1] = sorter.ends[k]
    for k in range(subbins):
        stop = k + binning.ncov
        reach = bounds[stop] if stop <= subbins else bounds[stop - subbins] + bounds[subbins]
        if reach - bounds[k] < binning.min_count:
            make_elastic(sorter)
            return True
    return False


@kernel
def _search(
    sorter: Sorter,
    periods: np.ndarray,
    binning: Binning,
    stars: Stars,
    space: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    best: _Best,
) -> None:
    orders, bounds, shared, cells = space
    size, subbins, half = sorter.time.size, binning.nh * binning.ncov, cells.size // 2
    weighted = stars.weights.size > size
    for q in range(periods.size):
        _arrange(sorter, periods[q], binning)
        for k in range(subbins):
            bounds[q, k], bounds[q, k + 1] = sorter.bounds[k], sorter.bounds[k + 1]
            total = 0.0
            for i in range(sorter.bounds[k], sorter.bounds[k + 1]):
                orders[q, i] = sorter.order[i]
                total += stars.weights[sorter.order[i]]  # of no use, and harmless, if weighted
            shared[q, k] = total

    zero = fill(cells, 0)
    for star in range(0, best.share.size, LANES):
        base, gappy = star * size, load(stars.gappy, star) > 0
        record, period, subbin = zero - 1, lane_numbers(), lane_numbers()
        for q in range(periods.size):
            order = orders[q]
            for k in range(subbins):
                sums = weights = zero
                if weighted:
                    for i in range(bounds[q, k], bounds[q, k + 1]):
                        sums = sums + load(stars.sums, base + order[i] * LANES)
                        weights = weights + load(stars.weights, base + order[i] * LANES)
                else:
                    for i in range(bounds[q, k], bounds[q, k + 1]):
                        sums = sums + load(stars.sums, base + order[i] * LANES)
                    weights = weights + shared[q, k]
                store(cells, k * LANES, sums)
                store(cells, half + k * LANES, weights)
            for k in range(binning.ncov):
                store(cells, (subbins + k) * LANES, load(cells, k * LANES))
                store(cells, half + (subbins + k) * LANES, load(cells, half + k * LANES))

            top, square, weight, deepest = zero, zero, zero, fill(period, 0)
            for k in range(subbins):
                sums = weights = zero
                for other in range(k, k + binning.ncov):
                    sums = sums + load(cells, other * LANES)
                    weights = weights + load(cells, half + other * LANES)
                mean = where(sums < 0, sums / weights, 0)
                score = mean * where(gappy, sums, mean)
                square = where(score > top, mean * mean, square)
                weight = where(score > top, weights, weight)
                deepest = where(score > top, fill(period, k), deepest)
                top = where(score > top, score, top)
            rest = zero + 1 - weight
            share = where(rest > 1e-6, square * weight / rest, 0)
            period = where(share > record, fill(period, q), period)
            subbin = where(share > record, deepest, subbin)
            record = where(share > record, share, record)
        store(best.share, star, record)
        store(best.period, star, period)
        store(best.subbin, star, subbin)


@kernel
def _describe(
    sorter: Sorter,
    periods: np.ndarray,
    first: np.ndarray,
    binning: Binning,
    stars: Stars,
    boxes: np.ndarray,
) -> None:
    """Compute, in float64, the box that each star chose."""
    for star in range(periods.size):
        elastic = _arrange(sorter, periods[star], binning)
        weights = stars.weights[min(star, len(stars.weights) - 1)]
        total = weight = 0.0
        for k in range(first[star], first[star] + binning.ncov):
            subbin = k % (binning.nh * binning.ncov)
            for i in range(sorter.bounds[subbin], sorter.bounds[subbin + 1]):
                total += stars.sums[star, sorter.order[i]]
                weight += weights[sorter.order[i]]
        middle, width = bin_extent(sorter, variable(first[star]), binning, elastic)
        boxes[star, SUM], boxes[star, WEIGHT] = min(total, 0.0), min(weight, 1.0)
        boxes[star, CENTRE], boxes[star, DURATION] = middle * periods[star], width * periods[star]
