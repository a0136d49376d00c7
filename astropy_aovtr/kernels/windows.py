"""Trial windows, and the scan for the best of them in a cumulative profile.

Time is counted in bins of fixed length from the first point, as in BLS. At a period of ``p`` bins,
the window of width ``w`` that starts at bin ``j`` holds the times in ``[k p + j, k p + j + w)`` for
every whole ``k``, and ``j`` runs from 0 to ``floor(p)``.

A profile holds the running sum and weight at each bin edge. The exact fold's has the sums in its
first half and the weights in its second. The tree's has both in one packed integer.
"""

from typing import Any, NamedTuple

import numpy as np

from .compiler import routine, variable
from .lanes import (
    LANES,
    QUARTER,
    evens,
    fill,
    first_quarter,
    highest,
    join,
    lane_numbers,
    load,
    load_quarter,
    lowest,
    multiply_add,
    odds,
    real,
    where,
)
from .packing import Packing
from .points import CENTRE, DURATION, SUM, WEIGHT

# Edges sit this many bins early, so that no point of an even cadence is left on one, where
# rounding would decide its side and `transit_mask` could decide otherwise.
NUDGE = 1e-6

GROUP = 4  # starts that the tree's scan takes together; the last group runs past the period
# A window is wide from this many times the narrowest, and from this many bins. Scoring one in four
# of those lowers the correlation with the exact spectrum by under 0.003.
_WIDE_RATIO, _WIDE_BINS = 1.4, 5


class Windows(NamedTuple):
    """The windows tried at every period of a band."""

    step: float  # length of a bin
    widths: np.ndarray  # in bins, ascending
    likelihood: bool  # rank by BLS's likelihood, not by the variance explained

    @classmethod
    def for_durations(cls, durations: np.ndarray, oversample: int, likelihood: bool) -> "Windows":
        """Cut the shortest duration into ``oversample`` bins, and round the others to bins."""
        step = float(durations.min()) / oversample
        return cls(step, np.unique(np.floor(durations / step + 0.5).astype(np.int64)), likelihood)


@routine
def _place(start: int, width: int, period: float, step: float, boxes: np.ndarray, row: int) -> None:
    centre = (start + 0.5 * width - NUDGE) * step
    boxes[row, CENTRE] = centre - period if centre >= period else centre
    boxes[row, DURATION] = width * step


@routine
def record_best(
    profile: np.ndarray, period: float, windows: Windows, boxes: np.ndarray, row: int
) -> None:
    """Write the best dip of an exact profile to a row of ``boxes``.

    Of equal windows the narrowest wins, and then the earliest. Without any dip that is the first.
    """
    half = profile.size // 2
    count = int(period / windows.step) + 1
    numbers = first_quarter(lane_numbers())
    nothing = first_quarter(fill(profile, 0))
    best, place = nothing, numbers
    for start in range(0, count, QUARTER):
        sums, weights = load_quarter(profile, start), load_quarter(profile, half + start)
        top, whole = nothing, nothing + 1
        for k in range(windows.widths.size):
            stop = start + min(windows.widths[k], count - 1)
            change = load_quarter(profile, stop) - sums
            dip = where(change < 0, change, 0)
            inside = load_quarter(profile, half + stop) - weights
            # Each wider window sees a total that is a few roundings larger, and so loses a tie.
            # That is cheaper than carrying its number through the loop.
            whole = whole + 2.0**-48
            variance = inside * (whole - inside)
            if windows.likelihood:
                variance = variance * (whole - inside)
            score = dip * dip / variance  # NaN, which never wins, for an empty window
            top = where(score > top, score, top)
        if start + QUARTER > count:
            top = where(numbers < count - start, top, 0)
        place = where(top > best, numbers + start, place)
        best = where(top > best, top, best)

    start = variable(lowest(where(best == highest(best), place, 2**31 - 1)))
    record = -1.0
    for k in range(windows.widths.size):
        width = min(windows.widths[k], count - 1)
        depth = min(profile[start + width] - profile[start], 0.0)
        weight = profile[half + start + width] - profile[half + start]
        rest = (1 - weight) ** 2 if windows.likelihood else 1 - weight
        value = depth * depth / max(weight * rest, 1e-300)
        if value > record:
            record = value
            boxes[row, SUM], boxes[row, WEIGHT] = depth, weight
            _place(start, width, period, windows.step, boxes, row)


@routine
def _score(packed: Any, packing: Packing, likelihood: bool) -> Any:
    """Score packed windows.

    A weight of one quantum may have been rounded up from next to nothing. It counts as the lightest
    that it could be, so that no deep window hides behind its rounding.
    """
    dip = real(where(packed < 0, packed, 0))
    inside = real(packed & ((1 << packing.bits) - 2))
    outside = fill(inside, packing.weight_scale + packing.lightest) - inside
    variance = multiply_add(inside, outside, fill(inside, packing.lightest * packing.weight_scale))
    if likelihood:
        variance = variance * outside
    return dip * dip / variance


@routine
def _raised(top: Any, packed: Any, packing: Packing, likelihood: bool) -> Any:
    score = _score(packed, packing, likelihood)
    return where(score > top, score, top)


@routine
def _best_group(profile: np.ndarray, packing: Packing, count: int, windows: Windows) -> int:
    """Return the first of the `GROUP` neighbouring starts that hold the best of the windows.

    Neighbours share most of their points, so the one with the lowest sum nearly always scores best,
    and it alone is scored: one of two, or of wide windows one of four.
    """
    widths, likelihood = windows.widths, windows.likelihood
    wide = max(int(widths[0] * _WIDE_RATIO), _WIDE_BINS)
    numbers = evens(join(evens(lane_numbers()), evens(lane_numbers() + LANES)))
    nothing = real(fill(numbers, 0))
    best, place = nothing, numbers
    for start in range(0, count, 2 * LANES):
        stop = min(start + 2 * LANES, count) + widths[-1]
        if profile[np.uint64(start)] == profile[np.uint64(stop)]:  # a gap, as long periods have
            continue
        top = nothing
        for k in range(widths.size):
            early = load(profile, start + widths[k]) - load(profile, start)
            late = load(profile, start + LANES + widths[k]) - load(profile, start + LANES)
            pairs, others = join(evens(early), evens(late)), join(odds(early), odds(late))
            if widths[k] > 1:
                pairs = where(pairs < others, pairs, others)
            else:
                top = _raised(top, evens(others), packing, likelihood)
                top = _raised(top, odds(others), packing, likelihood)
            first, second = evens(pairs), odds(pairs)
            if widths[k] >= wide:
                first = where(first < second, first, second)
            else:
                top = _raised(top, second, packing, likelihood)
            top = _raised(top, first, packing, likelihood)
        if start + 2 * LANES > count:
            top = where(numbers < count - start, top, 0)
        place = where(top > best, numbers + start, place)
        best = where(top > best, top, best)
    return variable(lowest(where(best == highest(best), place, 2**31 - 1)))


@routine
def record_packed(
    profile: np.ndarray,
    packing: Packing,
    period: float,
    windows: Windows,
    boxes: np.ndarray,
    row: int,
) -> None:
    """Write the best dip of a packed profile, or a near equal, to a row of ``boxes``."""
    widths, count = windows.widths, int(period / windows.step) + 1
    start = _best_group(profile, packing, count, windows)
    lanes = first_quarter(lane_numbers())
    before, record, choice = load_quarter(profile, start), real(fill(lanes, 0)), lanes
    for k in range(widths.size):
        held = load_quarter(profile, start + widths[k]) - before
        score = _score(held, packing, windows.likelihood)
        score = where(lanes < GROUP, score, 0)
        choice = where(score > record, lanes + GROUP * k, choice)
        record = where(score > record, score, record)
    chosen = np.uint64(lowest(where(record == highest(record), choice, 2**31 - 1)))
    start, width = start + variable(chosen % np.uint64(GROUP)), widths[chosen // np.uint64(GROUP)]
    packed = variable(np.int32(profile[np.uint64(start + width)] - profile[np.uint64(start)]))
    boxes[row, SUM] = min(packed >> packing.bits, 0) * (1 / packing.sum_scale)
    boxes[row, WEIGHT] = (packed & ((1 << packing.bits) - 1)) / packing.weight_scale
    _place(start, width, period, windows.step, boxes, row)
