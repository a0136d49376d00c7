"""Weigh a sample of trial windows, from which `statistics.false_alarm` finds their overlaps."""

import numpy as np

from .compiler import kernel, routine, scratch, variable
from .lanes import add_quad
from .ordered import first_above
from .points import Points

# Sums over a window, with u the time as a share of the baseline: Σw, Σw², Σwu and Σwu².
WEIGHT, SQUARES, FIRST, SECOND = range(4)
# The weight that leaves and enters as it moves by a bin, and that of the next wider window.
LEAVING, ENTERING, WIDER = range(4, 7)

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
    time: np.ndarray,
    moments: np.ndarray,
    period: float,
    bins: int,
    widths: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Write the seven sums to ``sums[width, window]``, for windows spread over even ``bins``."""
    cells = scratch(4 * (bins + 1), np.float64).reshape(-1, 4)
    _weigh(time, moments, period, widths, (cells, np.empty(_BLOCK, np.uint32)), sums)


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
    period: float,
    widths: np.ndarray,
    work: tuple[np.ndarray, np.ndarray],
    sums: np.ndarray,
) -> None:
    cells, index = work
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

    for k in range(widths.size):
        width, wider = min(widths[k], bins - 1), min(widths[min(k + 1, widths.size - 1)], bins - 1)
        for n in range(sums.shape[1]):
            start = int((n + 0.618 * (k + 1) % 1) * bins / sums.shape[1])
            stop, earlier = start + width, start - (wider - width) // 2
            for column in range(4):
                sums[k, n, column] = _between(cells, start, stop, variable(column))
            weight = variable(WEIGHT)
            sums[k, n, LEAVING] = _between(cells, start, start + 1, weight)
            sums[k, n, ENTERING] = _between(cells, stop, stop + 1, weight)
            sums[k, n, WIDER] = _between(cells, earlier, earlier + wider, weight)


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
