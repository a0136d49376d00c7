"""One transit's signal and information, at every time: the series that the search folds."""

from functools import cached_property

import numpy as np

from ...kernels.transits.event_sums import sum_events
from ...statistics.robust import scatter
from ...utilities.products import dot
from ..levels import ROUNDS, SURE_SNR, WINGS
from ..noise.residuals import Residuals
from ..noise.sampling import sample

STEPS_PER_DURATION = 3
_FAR = 9  # durations to either side, within which the noise around an event is measured
# A window with less than this share of the usual information is as good as empty.
EMPTY = 0.02
# A filter that leaves less of the noise than this leaves little of a transit undistorted.
_LEAST_VARIANCE = 0.4


def _overall_variance(z: np.ndarray, independent: float) -> float:
    """Return the variance of the S/N, or as near to 1 as its error allows.

    It is under 1 where the user has flattened the light curve, which takes out noise and transits
    alike. Without this scale, what is left of a long transit would count for too little.
    """
    some, error = sample(z), 1 / np.sqrt(independent)
    typical = scatter(some) ** 2
    mean_square = np.mean(np.minimum(some**2, 9 * typical))
    return max(typical / (1 + error), min(mean_square * (1 + 2 * error), 1.0), _LEAST_VARIANCE)


def _local_variance(z: np.ndarray) -> np.ndarray:
    """Return the variance of the S/N around each event, where that is plainly over 1."""
    near, far = int(WINGS) * STEPS_PER_DURATION, _FAR * STEPS_PER_DURATION

    def around(values: np.ndarray) -> np.ndarray:
        total = np.cumsum(np.concatenate([np.zeros(far + 1), values, np.zeros(far)]))
        outer = total[2 * far + 1 :] - total[: -2 * far - 1]
        return outer - total[far + near :][: z.size] + total[far - near + 1 :][: z.size]

    # The stated variance counts as this many samples, so that chance alone rarely raises it.
    count, squares, local = around(np.ones(z.size)) + far, z**2, np.ones(z.size)
    for _ in range(ROUNDS):  # another transit nearby counts as 3σ at most
        local = np.maximum(around(np.minimum(squares, 9 * local)) / count, 1)
        if not ((squares > 9) & (local > 1)).any():
            break
    return local


class SingleTransits:
    """The signal ``N`` and the information ``D`` of a transit of one duration.

    Its depth is ``N / D``, and its S/N is ``N / √D``. Sums of both give the same for several
    transits. They are scaled to the scatter that the S/N really has, overall and nearby.
    """

    def __init__(self, residuals: Residuals, duration: float) -> None:
        t, self.duration = residuals.bins.t, duration
        self.step = step = duration / STEPS_PER_DURATION
        self.origin = t.min() - 2 * step
        present = np.zeros(int((t.max() - self.origin) / step) + 5, bool)
        nearest = ((t - self.origin) / step + 0.5).astype(int)
        present[nearest] = True
        present[1:-1] |= present[:-2] | present[2:]
        ticks, self._size = np.flatnonzero(present), present.size
        signal, information = residuals.dips(self.origin + step * ticks, duration)
        self.usual = dot(information, information) / information.sum()
        """The information of a well-observed transit."""
        seen = information > EMPTY * self.usual
        self.ticks, signal, information = ticks[seen], signal[seen], information[seen]

        z = signal / np.sqrt(information)
        self.independent = z.size / STEPS_PER_DURATION
        overall, self.variance = 1.0, np.ones(z.size)
        if not residuals.curve.is_one_run:
            overall = _overall_variance(z, self.independent)
            self.variance = overall * _local_variance(z / np.sqrt(overall))
        self.signal, self.information = signal / self.variance, information / self.variance
        self.snr = z / np.sqrt(self.variance)
        self.plain_snr = z / np.sqrt(max(overall, 1.0))
        """With no regard to the noise nearby, which a deep dip raises unevenly by ringing."""
        # A strong event adds to a fold only by its root: one alone should not raise a peak.
        self.capped = self.signal * np.sqrt(SURE_SNR / np.maximum(np.abs(self.snr), SURE_SNR))

    @cached_property
    def times(self) -> np.ndarray:
        """The middle of each window that holds data."""
        return self.origin + self.step * self.ticks

    def variance_at(self, times: np.ndarray) -> np.ndarray:
        """Return how far the noise near these times exceeds the model's, in variance."""
        return np.interp(times, self.times, self.variance)

    def _spread(self, signal: np.ndarray) -> np.ndarray:
        rows = np.zeros((self._size, 3), np.float32)
        if self._size > 2 * self.ticks.size:
            ahead = np.append(self.ticks, self._size)
            rows[:, 2] = np.repeat(ahead, np.diff(ahead, prepend=0)) - np.arange(self._size)
        rows[self.ticks, 0], rows[self.ticks, 1] = signal, self.information
        return rows

    @cached_property
    def _rows(self) -> np.ndarray:
        return self._spread(self.capped)

    def _fold(
        self, rows: np.ndarray, times: np.ndarray, periods: np.ndarray, ceiling: float
    ) -> np.ndarray:
        out = np.empty((2, periods.size))
        sum_events(rows, (times - self.origin) / self.step, periods / self.step, ceiling, out)
        return out

    def fold_values(
        self, values: np.ndarray, times: np.ndarray, periods: np.ndarray, ceiling: float
    ) -> np.ndarray:
        """Add up values at `times` along each ephemeris, until they pass the ceiling."""
        return self._fold(self._spread(values), times, periods, ceiling)[0]

    def fold_snr(self, times: np.ndarray, periods: np.ndarray, capped: bool = True) -> np.ndarray:
        """Return the S/N of each ephemeris."""
        rows = self._rows if capped else self._spread(self.signal)
        signal, information = self._fold(rows, times, periods, np.inf)
        return signal / np.sqrt(information + 1e-300)

    def peaks(self, least: float) -> np.ndarray:
        """Return the indices of the dips that reach this S/N and are the highest nearby."""
        high = np.flatnonzero(self.snr > least)
        around = self.plain_snr.take(high[:, None] + np.arange(-3, 4), mode="clip")
        return high[self.plain_snr[high] >= around.max(axis=1)]
