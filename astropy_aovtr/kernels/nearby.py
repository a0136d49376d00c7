"""Fold only the points near a guess at the transits, at periods close to its own."""

from typing import NamedTuple

import numpy as np

from .compiler import kernel, routine, scratch, variable
from .lanes import QUARTER, add_pair
from .ordered import first_above
from .points import Points
from .windows import NUDGE, Windows, record_best

# Columns of a table of guesses. Windows are tried within the reach of the guessed mid-transits.
PERIOD, EPOCH, REACH = range(3)

# Neighbours in time often share a cell, and one addition would wait for the other. So this many
# stretches of the points are folded side by side, each into cells of its own.
_STREAMS = 4
_RISE = 2.0  # more than any sum, so that no window that ends on it is a dip


class _Space(NamedTuple):
    place: np.ndarray  # of each gathered point, in bins
    turn: np.ndarray  # the number of its transit
    pairs: np.ndarray
    cell: np.ndarray  # of each point
    cells: np.ndarray
    profile: np.ndarray


def merged(points: Points, step: float) -> Points:
    """Return one point in the middle of each bin that has any, if that halves their number."""
    most = points.time.size // 2
    totals = np.empty((3, min(most, int(points.time[-1] / step) + 1) + 1))
    count = _run_up(points.columns, step, totals)
    if count > most:
        return points
    time, sums, weights = totals[:, : count + 1]
    return Points.of_rounded(time[1:], sums[1:] - sums[:-1], weights[1:] - weights[:-1])


@kernel
def _run_up(
    columns: tuple[np.ndarray, np.ndarray, np.ndarray], step: float, totals: np.ndarray
) -> int:
    """Write each bin's middle and the running sums at its end, until they overflow; count bins."""
    (time, sums, weights), count, before = columns, variable(0), -1.0
    total = weight = totals[1, 0] = totals[2, 0] = 0.0
    for i in range(time.size):
        own = np.floor(time[i] / step)
        count, before = count + (own != before), own
        if count == totals.shape[1]:
            break
        total, weight, k = total + sums[i], weight + weights[i], np.uint64(count)
        totals[0, k], totals[1, k], totals[2, k] = (own + 0.5) * step, total, weight
    return count


def fold_near(
    points: Points, periods: np.ndarray, guesses: np.ndarray, windows: Windows, boxes: np.ndarray
) -> None:
    """Fill ``boxes`` with the best window near the guess in each row.

    The guessed transits turn about the middle of the baseline to take on the row's period. With the
    drift that this causes, and two bins, the reach must be under half a period. Neighbouring rows
    that guess one period must have the same guess.
    """
    size = points.time.size
    edges = int(2 * guesses[:, REACH].max() / windows.step) + windows.widths.item(-1) + 2 * QUARTER
    work = _Space(
        np.empty(size),
        np.empty(size),
        scratch(2 * size, np.float64).reshape(-1, 2),
        np.empty(size, np.uint32),
        scratch(2 * _STREAMS * edges, np.float64).reshape(-1, 2),
        np.empty(2 * edges),
    )
    _fold_near(points.columns, periods, guesses, windows, work, boxes)


@routine
def _gather(
    columns: tuple[np.ndarray, np.ndarray, np.ndarray],
    guess: np.ndarray,
    reach: float,
    rate: float,
    work: _Space,
) -> int:
    """Copy the points within ``reach`` of the guessed transits, and count them."""
    (time, sums, weights), period, early = columns, guess[PERIOD], guess[EPOCH] - reach
    count = i = variable(0)
    while i < time.size:
        turn = np.floor((time[i] - early) / period)
        stop = first_above(time, early + turn * period + 2 * reach, i)
        for k in range(stop - i):
            own, point = np.uint64(count + k), np.uint64(i + k)
            work.place[own], work.turn[own] = time[point] * rate + NUDGE, turn
            work.pairs[own, 0], work.pairs[own, 1] = sums[point], weights[point]
        count += stop - i
        i = first_above(time, early + (turn + 1) * period, max(stop, i + 1))
    return count


@routine
def _make_profile(work: _Space, count: int, bins: float, turns: int, first: int, size: int) -> None:
    """Fold the gathered points, ``turns`` periods later, into ``size`` bins from bin ``first``."""
    index, cells, profile, half = work.cell, work.cells, work.profile, work.profile.size // 2
    for i in range(count):  # the first cell and the last take what is outside
        phase = work.place[i] - bins * (work.turn[i] - turns)
        index[i] = min(max(np.int32(phase + (1 - first)), np.int32(0)), np.int32(size + 1))
    for cell in range(_STREAMS * (size + 2)):
        cells[cell, 0] = cells[cell, 1] = 0.0
    share = count // _STREAMS
    for i in range(share):
        for k in range(_STREAMS):
            point = i + k * share
            add_pair(cells, _STREAMS * variable(index[np.uint64(point)]) + k, work.pairs, point)
    for i in range(_STREAMS * share, count):
        add_pair(cells, _STREAMS * variable(index[i]), work.pairs, i)
    total = weight = 0.0
    for edge in range(size + 1):
        profile[edge], profile[half + edge] = total, weight
        own = _STREAMS * (edge + 1)
        for k in range(1, _STREAMS):
            add_pair(cells, own, cells, own + k)
        total, weight = total + cells[own, 0], weight + cells[own, 1]
    for edge in range(size + 1, half):
        profile[edge], profile[half + edge] = _RISE, weight


@kernel
def _fold_near(
    columns: tuple[np.ndarray, np.ndarray, np.ndarray],
    periods: np.ndarray,
    guesses: np.ndarray,
    windows: Windows,
    work: _Space,
    boxes: np.ndarray,
) -> None:
    rate, middle = 1 / windows.step, columns[0][-1] / 2
    stop = count = variable(0)
    for row in range(periods.size):
        guess = guesses[row]
        if row == stop:  # rows with one guess share their points
            change = 0.0
            while stop < periods.size and guesses[stop, PERIOD] == guess[PERIOD]:
                change, stop = max(change, abs(periods[stop] - guess[PERIOD])), stop + 1
            margin = change * (middle / guess[PERIOD] + 1) + 2 * windows.step
            count = _gather(columns, guess, guess[REACH] + margin, rate, work)
        bins, record = periods[row] / windows.step, -1.0
        pivot = (middle - guess[EPOCH]) / guess[PERIOD]
        centre = (guess[EPOCH] - pivot * (periods[row] - guess[PERIOD])) * rate
        for turns in range(-1, 2):  # windows start within one period, and the reach may not
            first = max(int(np.floor(centre + turns * bins - guess[REACH] * rate)), 0)
            size = int(np.ceil(centre + turns * bins + guess[REACH] * rate)) - first
            starts = min(size - windows.widths[0], int(bins) - first) + 1
            if starts > 0:
                _make_profile(work, count, bins, turns, first, size)
                found = boxes[row]
                record = record_best(
                    work.profile, (first, starts), periods[row], windows, found, record
                )
