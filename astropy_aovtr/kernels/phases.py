"""Sort points into the paper's sub-bins: equal in phase, or elastic, equal in count."""

from typing import NamedTuple

import numpy as np

from .compiler import routine, variable


class Binning(NamedTuple):
    """The settings of the paper's procedure (its Sections 3 and 5)."""

    nh: int
    ncov: int
    min_count: int


class Sorter(NamedTuple):
    """Times from phase zero, and the scratch space in which they are sorted by phase."""

    time: np.ndarray
    rank: np.ndarray  # each point's place in time order, which settles equal phases
    phase: np.ndarray
    bucket: np.ndarray
    ends: np.ndarray
    order: np.ndarray  # sub-bin k holds the points order[bounds[k] : bounds[k + 1]]
    bounds: np.ndarray

    @classmethod
    def allocate(cls, time: np.ndarray, rank: np.ndarray, binning: Binning) -> "Sorter":
        """Make the scratch space for one thread."""
        subbins = binning.nh * binning.ncov
        sizes = (time.size, max(time.size, subbins) + 1, time.size, subbins + 1)
        return cls(time, rank, np.empty(time.size), *(np.empty(n, np.uint32) for n in sizes))


def at_zero_frequency(time: np.ndarray, binning: Binning) -> tuple[np.ndarray, float, Binning]:
    """Return the times, period and binning that stand in for an infinite period.

    At zero frequency all phases are equal, so the bins are elastic and in time order. So they are
    within the first half of a long period, where a bin also has a duration.
    """
    baseline = float(time.max() - time.min()) or 1.0
    return time - time.min() + baseline, 4 * baseline, binning._replace(min_count=time.size + 1)


@routine
def find_phases(sorter: Sorter, period: float) -> None:
    """Compute every point's phase."""
    frequency = 1 / period
    for i in range(sorter.time.size):
        turns = sorter.time[i] * frequency
        sorter.phase[i] = turns - np.floor(turns)


@routine
def find_buckets(sorter: Sorter, count: int) -> None:
    """Find which of ``count`` equal parts of the cycle holds each point."""
    last = np.int32(count - 1)
    for i in range(sorter.phase.size):  # a phase can round to 1
        sorter.bucket[i] = max(min(np.int32(sorter.phase[i] * count), last), np.int32(0))


@routine
def sort_by_bucket(sorter: Sorter, count: int) -> None:
    """Order the points by their bucket of ``count``; bucket ``k`` stops at ``ends[k]``."""
    find_buckets(sorter, count)
    ends = sorter.ends
    for k in range(count):
        ends[k] = 0
    for i in range(sorter.bucket.size):
        ends[sorter.bucket[i]] += 1
    total = 0
    for k in range(count):
        size = ends[k]
        ends[k] = total
        total += size
    for i in range(sorter.bucket.size):
        own = sorter.bucket[i]
        place = ends[own]
        sorter.order[place] = i
        ends[own] = place + 1


@routine
def _shell_sort(points: np.ndarray, phase: np.ndarray, rank: np.ndarray) -> None:
    gap = 1
    while 9 * gap < points.size:
        gap = 3 * gap + 1
    while gap:
        for i in range(gap, points.size):
            point, j = points[i], i
            while j >= gap:
                other = points[j - gap]
                if phase[other] < phase[point] or (
                    phase[other] == phase[point] and rank[other] < rank[point]
                ):
                    break
                points[j] = other
                j -= gap
            points[j] = point
        gap //= 3


@routine
def make_elastic(sorter: Sorter) -> None:
    """Give sub-bin ``⌊i nh ncov / N⌋`` the point of rank ``i`` in phase.

    Only the buckets that a boundary cuts need sorting, so this takes linear time.
    """
    size, subbins = sorter.time.size, sorter.bounds.size - 1
    sort_by_bucket(sorter, size)
    done = 0
    for k in range(subbins + 1):
        bound = (k * size + subbins - 1) // subbins
        sorter.bounds[k] = bound
        if done < bound < size:
            own = sorter.bucket[sorter.order[bound]]
            start = variable(sorter.ends[own - 1]) if own else variable(0)
            if start < bound:
                done = variable(sorter.ends[own])
                _shell_sort(sorter.order[start:done], sorter.phase, sorter.rank)


@routine
def _phase_range(sorter: Sorter, subbin: int, direction: int) -> tuple[float, float]:
    """Return the extreme phases of the first sub-bin from here on that is not empty."""
    subbins = sorter.bounds.size - 1
    while sorter.bounds[subbin % subbins] == sorter.bounds[subbin % subbins + 1]:
        subbin += direction
    low, high = 2.0, -1.0
    for i in range(sorter.bounds[subbin % subbins], sorter.bounds[subbin % subbins + 1]):
        low, high = (
            min(low, sorter.phase[sorter.order[i]]),
            max(high, sorter.phase[sorter.order[i]]),
        )
    return low + subbin // subbins, high + subbin // subbins


@routine
def bin_extent(sorter: Sorter, first: int, binning: Binning, elastic: bool) -> tuple[float, float]:
    """Return the middle and the width, in phase, of the bin that begins with sub-bin ``first``."""
    if not elastic:
        return (first + 0.5 * binning.ncov) / (binning.nh * binning.ncov), 1 / binning.nh
    up = variable(1)
    before, low = _phase_range(sorter, first - 1, -up)[1], _phase_range(sorter, first, up)[0]
    stop = first + binning.ncov
    high, after = _phase_range(sorter, stop - 1, -up)[1], _phase_range(sorter, stop, up)[0]
    # An edge goes half-way to the next point, but does not reach out into a gap.
    margin = max(0.5 * (high - low) * binning.nh / sorter.time.size, 1e-9)
    low -= min(0.5 * (low - before), margin)
    high += min(0.5 * (after - high), margin)
    return 0.5 * (low + high), max(high - low, 1e-12)
