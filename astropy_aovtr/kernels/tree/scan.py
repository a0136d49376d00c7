"""The scan for the best window of a profile in packed integers."""

from typing import Any

import numpy as np

from ..compiler import routine, variable
from ..lanes import (
    LANES,
    evens,
    fill,
    first_quarter,
    higher,
    highest,
    join,
    lane_numbers,
    load,
    load_quarter,
    lower,
    lowest,
    multiply_add,
    odds,
    real,
    where,
)
from ..points import SUM, WEIGHT
from ..windows import Windows, place_box
from .packing import Packing

GROUP = 4  # starts that the tree's scan takes together; the last group runs past the period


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
def best_group(profile: np.ndarray, packing: Packing, period: float, windows: Windows) -> int:
    """Return the first of the `GROUP` neighbouring starts that hold the best of the windows.

    Neighbours share most of their points, so the one with the lowest sum nearly always scores best,
    and it alone is scored. Windows of one bin share nothing, and are all scored.
    """
    widths, likelihood, count = windows.widths, windows.likelihood, int(period / windows.step) + 1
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
            even, odd = join(evens(early), evens(late)), join(odds(early), odds(late))
            if widths[k] > 1:
                pairs = lower(even, odd)
                score = _score(lower(evens(pairs), odds(pairs)), packing, likelihood)
            else:
                both = higher(_score(even, packing, likelihood), _score(odd, packing, likelihood))
                score = higher(evens(both), odds(both))
            top = higher(score, top)
        if start + 2 * LANES > count:
            top = where(numbers < count - start, top, 0)
        place = where(top > best, numbers + start, place)
        best = higher(top, best)
    return variable(lowest(where(best == highest(best), place, 2**31 - 1)))


@routine
def record_packed(
    profile: np.ndarray,
    packing: Packing,
    start: int,
    period: float,
    windows: Windows,
    box: np.ndarray,
) -> None:
    """Write the best dip of the `GROUP` of starts from ``start`` to a row of a table of boxes."""
    widths = windows.widths
    lanes = first_quarter(lane_numbers())
    before, record, choice = load_quarter(profile, start), real(fill(lanes, 0)), lanes
    for k in range(widths.size):
        held = load_quarter(profile, start + widths[k]) - before
        score = _score(held, packing, windows.likelihood)
        score = where(lanes < GROUP, score, 0)
        choice = where(score > record, lanes + GROUP * k, choice)
        record = higher(score, record)
    chosen = np.uint64(lowest(where(record == highest(record), choice, 2**31 - 1)))
    start, width = start + variable(chosen % np.uint64(GROUP)), widths[chosen // np.uint64(GROUP)]
    packed = variable(np.int32(profile[np.uint64(start + width)] - profile[np.uint64(start)]))
    box[SUM] = min(packed >> packing.bits, 0) * (1 / packing.sum_scale)
    box[WEIGHT] = (packed & ((1 << packing.bits) - 1)) / packing.weight_scale
    place_box(start, width, period, windows.step, box)
