"""Trial windows, and the scan for the best of them in a cumulative profile.

Time is counted in bins of fixed length from the first point, as in BLS. At a period of ``p`` bins,
the window of width ``w`` that starts at bin ``j`` holds the times in ``[k p + j, k p + j + w)`` for
every whole ``k``, and ``j`` runs from 0 to ``floor(p)``.

A profile holds the running sum and weight at each bin edge. An exact one has the sums in its
first half and the weights in its second.
"""

from typing import NamedTuple

import numpy as np

from .compiler import routine, variable
from .lanes import (
    QUARTER,
    fill,
    first_quarter,
    higher,
    highest,
    lane_numbers,
    load_quarter,
    lowest,
    where,
)
from .points import CENTRE, DURATION, SUM, WEIGHT

# Edges sit this many bins early, so that no point of an even cadence is left on one, where
# rounding would decide its side and `transit_mask` could decide otherwise.
NUDGE = 1e-6


class Windows(NamedTuple):
    """The windows tried at every period of a band."""

    step: float  # length of a bin
    widths: np.ndarray  # in bins, ascending
    likelihood: bool  # rank by BLS's likelihood, not by the variance explained

    @classmethod
    def for_durations(cls, durations: np.ndarray, oversample: int, likelihood: bool) -> "Windows":
        """Cut the shortest duration into ``oversample`` bins, and round the others to bins."""
        step = float(durations.min()) / oversample
        widths = sorted({int(duration / step + 0.5) for duration in durations.tolist()})
        return cls(step, np.array(widths, np.int64), likelihood)


@routine
def place_box(start: int, width: int, period: float, step: float, box: np.ndarray) -> None:
    """Write the centre and the duration of a window to a row of a table of boxes."""
    centre = (start + 0.5 * width - NUDGE) * step
    while centre >= period:
        centre -= period
    box[CENTRE], box[DURATION] = centre, width * step


@routine
def record_best(
    profile: np.ndarray,
    starts: tuple[int, int],
    period: float,
    windows: Windows,
    box: np.ndarray,
    record: float,
) -> float:
    """Write the best dip of an exact profile to ``box`` if it beats the record; return the record.

    ``starts`` is the bin at which the profile begins, and the number of starts to try.

    Of equal windows the narrowest wins, and then the earliest. Without any dip that is the first.
    """
    half = profile.size // 2
    (first, count), widest = starts, int(period / windows.step)
    numbers = first_quarter(lane_numbers())
    nothing = first_quarter(fill(profile, 0))
    best, place = nothing, numbers
    for start in range(0, count, QUARTER):
        sums, weights = load_quarter(profile, start), load_quarter(profile, half + start)
        top, whole = nothing, nothing + 1
        for k in range(windows.widths.size):
            stop = start + min(windows.widths[k], widest)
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
            top = higher(score, top)
        if start + QUARTER > count:
            top = where(numbers < count - start, top, 0)
        place = where(top > best, numbers + start, place)
        best = higher(top, best)

    start = variable(lowest(where(best == highest(best), place, 2**31 - 1)))
    for k in range(windows.widths.size):
        width = min(windows.widths[k], widest)
        depth = min(profile[start + width] - profile[start], 0.0)
        weight = profile[half + start + width] - profile[half + start]
        rest = (1 - weight) ** 2 if windows.likelihood else 1 - weight
        value = depth * depth / max(weight * rest, 1e-300)
        if value > record:
            record = value
            box[SUM], box[WEIGHT] = depth, weight
            place_box(first + start, width, period, windows.step, box)
    return record
