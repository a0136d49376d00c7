"""Weigh a sample of trial windows, from which `statistics.false_alarm` finds their overlaps."""

import numpy as np

from .compiler import kernel, scratch
from .lanes import add_quad
from .points import Points

# Sums over a window, with u the time as a share of the baseline: Σw, Σw², Σwu and Σwu².
WEIGHT, SQUARES, FIRST, SECOND = range(4)
# The weight that leaves and enters as it moves by a bin, and that of the next wider window.
LEAVING, ENTERING, WIDER = range(4, 7)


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
    time: np.ndarray, moments: np.ndarray, period: float, bins: int, widths: np.ndarray, count: int
) -> np.ndarray:
    """Return the seven sums for ``count`` windows of each width, spread over ``bins`` even bins."""
    sums = np.empty((widths.size, count, 7))
    cells = scratch(4 * (bins + 1), np.float64).reshape(-1, 4)
    _weigh(time, moments, period, widths, cells, sums)
    return sums


@kernel
def _weigh(
    time: np.ndarray,
    moments: np.ndarray,
    period: float,
    widths: np.ndarray,
    cells: np.ndarray,
    sums: np.ndarray,
) -> None:
    bins, frequency = cells.shape[0] - 1, 1 / period
    for k in range(bins + 1):
        cells[k, 0] = cells[k, 1] = cells[k, 2] = cells[k, 3] = 0.0
    for i in range(time.size):
        turns = time[i] * frequency
        add_quad(
            cells, min(max(int((turns - np.floor(turns)) * bins), 0), bins - 1) + 1, moments, i
        )
    for k in range(bins):
        add_quad(cells, k + 1, cells, k)

    def before(edge: int, column: int) -> float:
        cycles = edge // bins
        return cells[edge - cycles * bins, column] + cycles * cells[bins, column]

    for k in range(widths.size):
        growth = widths[min(k + 1, widths.size - 1)] - widths[k]
        for n in range(sums.shape[1]):
            start = int((n + 0.618 * (k + 1) % 1) * bins / sums.shape[1])
            stop = start + widths[k]
            for column in range(4):
                sums[k, n, column] = before(stop, column) - before(start, column)
            sums[k, n, LEAVING] = before(start + 1, WEIGHT) - before(start, WEIGHT)
            sums[k, n, ENTERING] = before(stop + 1, WEIGHT) - before(stop, WEIGHT)
            start -= growth // 2
            sums[k, n, WIDER] = before(start + widths[k] + growth, WEIGHT) - before(start, WEIGHT)
