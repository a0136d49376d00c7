"""Trial windows, and the scan for the best of them in a cumulative profile.

Time is counted in bins of fixed length from the first point, as in BLS. At a period of ``p`` bins,
the window of width ``w`` that starts at bin ``j`` holds the times in ``[k p + j, k p + j + w)`` for
every whole ``k``, and ``j`` runs from 0 to ``floor(p)``.

A profile is one flat array: the running sum at each bin edge in its first half, and the running
weight in its second.
"""

from typing import Any, NamedTuple

import numpy as np

from .compiler import routine, variable
from .lanes import LANES, fill, highest, lane_numbers, load, lowest, real, where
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
        return cls(step, np.unique(np.floor(durations / step + 0.5).astype(np.int64)), likelihood)


@routine
def record_best(
    profile: np.ndarray, total: Any, period: float, windows: Windows, boxes: np.ndarray, row: int
) -> None:
    """Write the best dip of a profile whose weights add up to ``total`` to a row of ``boxes``.

    Of equal windows the narrowest wins, and then the earliest. Without any dip that is the first.
    """
    half = profile.size // 2
    count = int(period / windows.step) + 1
    numbers = lane_numbers()
    nothing = real(fill(profile, 0))
    # Each wider window sees a total that is a few roundings larger, and so loses a tie. That is
    # cheaper than carrying its number through the loop.
    handicap = nothing + total * (2.0**-48 if profile.itemsize == 8 else 2.0**-20)
    best, place = nothing, numbers
    for start in range(0, count, LANES):
        sums, weights = load(profile, start), load(profile, half + start)
        top, whole = nothing, nothing + total
        for k in range(windows.widths.size):
            stop = start + min(windows.widths[k], count - 1)
            change = load(profile, stop) - sums
            dip = real(where(change < 0, change, 0))
            inside = real(load(profile, half + stop) - weights)
            whole = whole + handicap
            variance = inside * (whole - inside)
            if windows.likelihood:
                variance = variance * (whole - inside)
            score = dip * dip / variance  # NaN, which never wins, for an empty window
            top = where(score > top, score, top)
        if start + LANES > count:
            top = where(numbers < count - start, top, 0)
        place = where(top > best, numbers + start, place)
        best = where(top > best, top, best)

    start = variable(lowest(where(best == highest(best), place, 2**31 - 1)))
    record = -1.0
    for k in range(windows.widths.size):
        width = min(windows.widths[k], count - 1)
        depth = min(profile.dtype.type(profile[start + width] - profile[start]), 0) / total
        weight = profile.dtype.type(profile[half + start + width] - profile[half + start]) / total
        rest = (1 - weight) ** 2 if windows.likelihood else 1 - weight
        value = depth * depth / max(weight * rest, 1e-300)
        if value > record:
            record = value
            centre = (start + 0.5 * width - NUDGE) * windows.step
            boxes[row, SUM], boxes[row, WEIGHT] = depth, weight
            boxes[row, CENTRE] = centre - period if centre >= period else centre
            boxes[row, DURATION] = width * windows.step
