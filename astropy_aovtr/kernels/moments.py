"""Weigh a sample of trial windows, from which `statistics.false_alarm` finds their overlaps."""

import numpy as np

from .compiler import kernel, routine, scratch, variable
from .lanes import add_quad
from .ordered import first_above
from .points import Points
from .windows import Windows

# Columns of a table of windows. First Σw, Σw², Σwu and Σwu², with u the share of the baseline.
WEIGHT, SQUARES, FIRST, SECOND = range(4)
# The weight that leaves and enters as it moves by a bin, and that of the next wider window or -1.
LEAVING, ENTERING, WIDER = range(4, 7)
# The trials that it stands for, its duration and period, and the durations by which the next period
# moves the last point.
COUNT, DURATION, PERIOD, DRIFT, COLUMNS = range(7, 12)

_BLOCK = 512  # points that are located together
_TYPICAL = 64  # points whose neighbours stand for those of all


def point_moments(points: Points) -> np.ndarray:
    """Return each point's part in the first four sums, in the order of `interleave`."""
    moments = scratch(4 * points.time.size, np.float64).reshape(-1, 4)
    _moments(*points.interleaved, 1 / (points.time[-1] or 1.0), moments)
    return moments


@kernel
def _moments(time: np.ndarray, pairs: np.ndarray, rate: float, moments: np.ndarray) -> None:
    for i in range(time.size):
        weight, share = pairs[i, 1], time[i] * rate
        moments[i, WEIGHT], moments[i, SQUARES] = weight, weight * weight
        moments[i, FIRST], moments[i, SECOND] = weight * share, weight * share * share


def weigh_windows(
    time: np.ndarray, moments: np.ndarray, sample: np.ndarray, windows: Windows, most: int
) -> np.ndarray:
    """Tabulate up to ``most`` windows of each width, spread over even bins, at a few periods.

    ``sample`` has a row for each: the period, the periods that it stands for, and the time by which
    the next one moves the last point.
    """
    table = np.empty((len(sample) * windows.widths.size * most, COLUMNS))
    cells = scratch(4 * (int(sample[:, 0].max() / windows.step) + 2), np.float64).reshape(-1, 4)
    work = cells, np.empty(_BLOCK, np.uint32)
    return table[: _weigh(time, moments, sample, windows, most, work, table)]


@routine
def _accumulate(
    time: np.ndarray, moments: np.ndarray, period: float, cells: np.ndarray, index: np.ndarray
) -> None:
    """Fill ``cells`` with the running sums at the edges of even bins."""
    bins, frequency = cells.shape[0] - 1, 1 / period
    for k in range(bins + 1):
        cells[k, 0] = cells[k, 1] = cells[k, 2] = cells[k, 3] = 0.0
    for first in range(0, time.size, _BLOCK):
        block = time[first : first + _BLOCK]
        for i in range(block.size):  # in a loop of its own, so that it vectorises
            turns = block[i] * frequency
            index[i] = min(np.int32((turns - np.floor(turns)) * bins), np.int32(bins - 1))
        for i in range(block.size):
            add_quad(cells, variable(index[i]) + 1, moments, first + i)
    for k in range(bins):
        add_quad(cells, k + 1, cells, k)


@routine
def _between(cells: np.ndarray, start: int, stop: int, column: int) -> float:
    """Return a sum from one edge to another, which may be a cycle outside the running sums."""
    bins = cells.shape[0] - 1
    behind, ahead = int(start > bins) - int(start < 0), int(stop > bins)
    whole = (ahead - behind) * cells[bins, column]
    return cells[stop - ahead * bins, column] - cells[start - behind * bins, column] + whole


@kernel
def _weigh(
    time: np.ndarray,
    moments: np.ndarray,
    sample: np.ndarray,
    windows: Windows,
    most: int,
    work: tuple[np.ndarray, np.ndarray],
    table: np.ndarray,
) -> int:
    widths, weight, rows = windows.widths, variable(WEIGHT), 0
    for i in range(len(sample)):
        period, stands_for, drift = sample[i, 0], sample[i, 1], sample[i, 2]
        bins = int(period / windows.step) + 1
        cells, count = work[0][: bins + 1], min(bins, most)
        _accumulate(time, moments, period, cells, work[1])
        for k in range(widths.size):
            width = min(widths[k], bins - 1)
            wider = min(widths[k + 1], bins - 1) if k + 1 < widths.size else 0
            for n in range(count):
                row, start = table[rows], int((n + 0.618 * (k + 1) % 1) * bins / count)
                stop, earlier = start + width, start - (wider - width) // 2
                for column in range(4):
                    row[column] = _between(cells, start, stop, column)
                row[LEAVING] = _between(cells, start, start + 1, weight)
                row[ENTERING] = _between(cells, stop, stop + 1, weight)
                row[WIDER] = _between(cells, earlier, earlier + wider, weight) if wider else -1.0
                row[COUNT], row[DURATION] = stands_for * bins / count, width * windows.step
                row[PERIOD], row[DRIFT] = period, drift / row[DURATION]
                rows += 1
    return rows


def weight_nearby(points: Points, spans: np.ndarray) -> np.ndarray:
    """Return the mean weight in each span about a typical point, itself included."""
    means = np.zeros(spans.size)
    _weigh_nearby(points.time, points.weights, spans, np.empty(points.time.size + 1), means)
    return means


@kernel
def _weigh_nearby(
    time: np.ndarray, weights: np.ndarray, spans: np.ndarray, running: np.ndarray, means: np.ndarray
) -> None:
    total = running[0] = 0.0
    for i in range(time.size):
        total += weights[i]
        running[i + 1] = total
    for k in range(spans.size):
        point = start = variable(0)
        for n in range(_TYPICAL):
            point = first_above(running, (n + 0.5) / _TYPICAL, point) - 1
            start = first_above(time, time[point] - spans[k] / 2, start)
            stop = first_above(time, time[point] + spans[k] / 2, point)
            means[k] += (running[stop] - running[min(start, point)]) / _TYPICAL
