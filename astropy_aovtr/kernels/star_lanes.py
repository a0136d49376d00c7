"""The paper's procedure for many stars on shared times, one star in each vector lane.

Points are sorted into sub-bins once for all the stars. Each sub-bin is then summed in registers,
at one load for a point and `LANES` stars.
"""

from typing import NamedTuple

import numpy as np

from .compiler import kernel, routine, variable
from .lanes import LANES, fill, lane_numbers, load, store, where
from .phases import Binning, Sorter, bin_extent, find_phases, make_elastic, sort_by_bucket
from .points import CENTRE, DURATION, SUM, WEIGHT


class Stars(NamedTuple):
    """Rows of ``w x`` and ``w``, scaled as in `Points`, with zeros where a star was missed."""

    sums: np.ndarray
    weights: np.ndarray  # a single row if all stars share it
    # Bins are elastic or not for the whole field, so a star that was missed can have a nearly empty
    # one, whose mean scatters below any transit. Such a star takes its most significant bin.
    gappy: np.ndarray


class Best(NamedTuple):
    """For each star, the share of its variance explained so far, and by which bin."""

    share: np.ndarray
    period: np.ndarray
    subbin: np.ndarray

    @classmethod
    def empty(cls, count: int) -> "Best":
        """Start with nothing found."""
        return cls(np.full(count, -1, np.float32), *np.zeros((2, count), np.int32))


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
def fold_stars(
    sorter: Sorter,
    periods: np.ndarray,
    binning: Binning,
    stars: Stars,
    space: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    best: Best,
) -> None:
    """Raise each star's ``best`` wherever one of these periods does better."""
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
def describe_best(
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
