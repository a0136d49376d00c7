"""The exact search: fold every point at every period, in float64."""

from typing import NamedTuple

import numpy as np

from .compiler import kernel, routine, scratch, variable
from .lanes import LANES, add_pair
from .points import CARRIER, QUANTUM, Points
from .windows import NUDGE, Windows, record_best

_BLOCK = 512
_WORTH_PREPARING = 5  # periods; fewer are folded in the time that it takes to prepare the points


class _Unrounded(NamedTuple):
    """The values that `Points` was given, and the point that takes up the errors of rounding."""

    residual: np.ndarray
    weight: np.ndarray
    heaviest: int


def fold(points: Points, periods: np.ndarray, windows: Windows, boxes: np.ndarray) -> None:
    """Fill ``boxes`` with the best window at each of the ascending ``periods``."""
    size = int(periods[-1] / windows.step) + int(windows.widths[-1]) + 2 * LANES
    cells = scratch(2 * size, np.float64).reshape(-1, 2)
    profile = scratch(2 * (size // 8 * 8), np.float64)
    profile[:] = 0  # lanes past the end are ignored, but a stray subnormal in them is slow
    work = (np.empty(_BLOCK, np.uint32), cells, profile)
    if (given := points.unrounded) is not None and periods.size < _WORTH_PREPARING:
        time, residual, weight = map(np.ascontiguousarray, (points.time, *given))
        unrounded = _Unrounded(residual, weight, int(weight.argmax()))
        _fold_periods(time, np.empty((0, 2)), unrounded, periods, windows, work, boxes)
    else:
        _fold_periods(*points.interleaved, None, periods, windows, work, boxes)


@routine
def _locate(time: np.ndarray, rate: float, bins: float, split: int, index: np.ndarray) -> None:
    """Find each time's cell, in a loop of its own so that it vectorises.

    A period is not a whole number of bins, so a window that wraps round meets the first bins with
    its edges shifted. The first ``split`` bins are therefore cut in two cells at that shift.
    """
    turns = 1 / bins
    last = np.int32(bins)
    for i in range(time.size):
        x = time[i] * rate + NUDGE
        phase = x - bins * np.floor(x * turns)
        own = np.int32(min(max(np.int32(phase), np.int32(0)), last))
        wrapped = np.int32(max(np.int32(np.int32(phase + bins) - last), own))
        index[i] = own + min(wrapped, np.int32(split))


@kernel
def _fold_periods(
    time: np.ndarray,
    pairs: np.ndarray,
    unrounded: _Unrounded | None,  # in place of the pairs; each kind compiles only its own branch
    periods: np.ndarray,
    windows: Windows,
    work: tuple[np.ndarray, np.ndarray, np.ndarray],
    boxes: np.ndarray,
) -> None:
    index, cells, profile = work
    half = profile.size // 2
    for row in range(periods.size):
        bins = periods[row] / windows.step
        count = int(bins) + 1
        split = min(windows.widths[-1], count - 1)
        for cell in range(count + split):
            cells[cell, 0] = cells[cell, 1] = 0.0
        heaviest_cell = 0
        for start in range(0, time.size, _BLOCK):
            block = time[start : start + _BLOCK]
            _locate(block, 1 / windows.step, bins, split, index)
            if unrounded is None:
                for i in range(block.size):
                    add_pair(cells, variable(index[i]), pairs, start + i)
            else:
                residual, point_weights, heaviest = unrounded
                for i in range(block.size):  # rounded just as `Points` does it
                    own = point_weights[np.uint64(start + i)]
                    cells[index[i], 0] += own * residual[np.uint64(start + i)] + CARRIER - CARRIER
                    cells[index[i], 1] += max(own + CARRIER - CARRIER, QUANTUM)
                if start <= heaviest < start + _BLOCK:
                    heaviest_cell = variable(index[heaviest - start])
        if unrounded is not None:
            total = weight = 0.0
            for cell in range(count + split):
                total, weight = total + cells[cell, 0], weight + cells[cell, 1]
            cells[heaviest_cell, 0] -= total
            cells[heaviest_cell, 1] -= weight - 1

        total = weight = profile[0] = profile[half] = 0.0
        for edge in range(split):
            profile[count + edge] = total + cells[2 * edge, 0]
            profile[half + count + edge] = 1.0 + weight + cells[2 * edge, 1]
            total += cells[2 * edge, 0] + cells[2 * edge + 1, 0]
            weight += cells[2 * edge, 1] + cells[2 * edge + 1, 1]
            profile[edge + 1], profile[half + edge + 1] = total, weight
        rest, sums, weights = cells[2 * split :], profile[split + 1 :], profile[half + split + 1 :]
        for edge in range(count - 1 - split):
            total += rest[edge, 0]
            weight += rest[edge, 1]
            sums[edge], weights[edge] = total, weight
        record_best(profile, (variable(0), count), periods[row], windows, boxes[row], -1.0)
