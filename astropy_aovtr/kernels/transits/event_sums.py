"""Add up single-transit statistics along given ephemerides."""

import numpy as np

from ..compiler import kernel


@kernel
def sum_events(
    series: np.ndarray, first: np.ndarray, periods: np.ndarray, ceiling: float, out: np.ndarray
) -> None:
    """Fill ``out`` with the sums of two columns of ``series`` at ``first + k * periods``.

    Times are counted in rows of the series, which is interpolated. ``k`` is any whole number. A
    third column says how many rows on from each are known to be empty, and so are skipped. The
    sums stop once the first has passed ``ceiling``.
    """
    last = series.shape[0] - 1
    for trial in range(periods.size):
        period = periods[trial]
        place = first[trial] - period * np.floor(first[trial] / period)
        signal = information = 0.0
        while place < last and signal <= ceiling:
            row = max(int(place), 0)
            part = place - row
            signal += series[row, 0] + part * (series[row + 1, 0] - series[row, 0])
            information += series[row, 1] + part * (series[row + 1, 1] - series[row, 1])
            empty = series[row, 2] - 2.0
            place += period if empty < 2 * period else period * np.floor(empty / period)
        out[0, trial], out[1, trial] = signal, information
