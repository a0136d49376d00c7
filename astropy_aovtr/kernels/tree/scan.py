"""The scan for the best window of a profile in packed integers."""

from typing import Any

import numpy as np

from ..compiler import routine, variable
from ..lanes import (
    LANES,
    QUARTER,
    fill,
    first_quarter,
    higher,
    highest,
    lane_numbers,
    load,
    load_quarter,
    lower,
    lowest,
    multiply_add,
    real,
    transpose,
    where,
)
from ..points import SUM, WEIGHT
from ..windows import Windows, place_box
from .packing import Packing

GROUP = QUARTER  # starts that the scan takes together; the last group runs past the period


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
def _first_best(scores: Any, places: Any) -> int:
    return variable(lowest(where(scores == highest(scores), places, 2**31 - 1)))


@routine
def best_start(profile: np.ndarray, packing: Packing, count: int, windows: Windows) -> int:
    """Score every window at ``count`` starts, and return the start of the best."""
    numbers = lane_numbers()
    best, place = real(fill(numbers, 0)), fill(numbers, 0)
    for k in range(windows.widths.size):
        width = windows.widths[k]
        for start in range(0, count, LANES):
            stop = min(start + LANES, count) + width
            if profile[np.uint64(start)] == profile[np.uint64(stop)]:  # a gap, as long periods have
                continue
            held = load(profile, start + width) - load(profile, start)
            if start + LANES > count:
                held = where(numbers < count - start, held, 0)
            score = _score(held, packing, windows.likelihood)
            place = where(score > best, fill(numbers, start), place)
            best = higher(score, best)
    return _first_best(best, place + numbers)


def room_for_pieces(count: int, windows: Windows) -> int:
    """Return the scratch space that `best_group` needs."""
    return count + QUARTER * (windows.widths.item(-1) + 2 * GROUP)


@routine
def best_group(
    profile: np.ndarray, packing: Packing, count: int, windows: Windows, pieces: np.ndarray
) -> int:
    """Return the first of the `GROUP` neighbouring starts that hold the best of the windows.

    Neighbours share most of their points, so the one with the lowest sum nearly always scores best,
    and it alone is scored. The profile is first cut in pieces, one for each lane, so that
    neighbours stand in the same lane and every load is aligned.
    """
    widths, likelihood = windows.widths, windows.likelihood
    length = (count + QUARTER * GROUP - 1) // (QUARTER * GROUP) * GROUP
    for j in range(0, length + widths[-1], 4):
        transpose(profile, j, pieces, QUARTER * j, length)
    starts = first_quarter(lane_numbers()) * length
    nothing = real(fill(starts, 0))
    best, place = nothing, starts
    for j in range(0, QUARTER * length, QUARTER * GROUP):
        top = nothing
        for k in range(widths.size):
            stop = j + QUARTER * widths[k]
            held = load_quarter(pieces, stop) - load_quarter(pieces, j)
            for i in range(QUARTER, QUARTER * GROUP, QUARTER):
                held = lower(held, load_quarter(pieces, stop + i) - load_quarter(pieces, j + i))
            top = higher(_score(held, packing, likelihood), top)
        top = where(starts < count, top, 0)
        place = where(top > best, starts, place)
        best, starts = higher(top, best), starts + GROUP
    return _first_best(best, place)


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
        choice = where(score > record, lanes + GROUP * k, choice)
        record = higher(score, record)
    chosen = np.uint64(_first_best(record, choice))
    start, width = start + variable(chosen % np.uint64(GROUP)), widths[chosen // np.uint64(GROUP)]
    packed = variable(np.int32(profile[np.uint64(start + width)] - profile[np.uint64(start)]))
    box[SUM] = min(packed >> packing.bits, 0) * (1 / packing.sum_scale)
    box[WEIGHT] = (packed & ((1 << packing.bits) - 1)) / packing.weight_scale
    place_box(start, width, period, windows.step, box)
