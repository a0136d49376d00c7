"""The noise of a light curve: white errors, and a red part that forgets exponentially."""

import numpy as np
from scipy.linalg.lapack import dpttrf, dpttrs

from ...statistics.robust import MAD_TO_SIGMA, group_medians, scatter
from .sampling import window_sums

# Below this, in relative flux, scatter is rounding and not noise.
NOISE_FLOOR = 1e-9
_TIMESCALES = (0.02, 0.06, 0.2, 0.6, 2.0)
_AMPLITUDES = 2.0 ** np.arange(-4, 3.1, 0.5)
_POINTS_TO_FIT = 30_000


def white_weights(
    residual: np.ndarray, weight: np.ndarray, group: np.ndarray, block: np.ndarray
) -> np.ndarray:
    """Rescale the weights to the scatter between neighbours, by data set and then by night."""
    weight = weight.copy()
    jumps = np.zeros(weight.size)
    for member in np.split(np.argsort(group, kind="stable"), np.cumsum(np.bincount(group))[:-1]):
        if member.size < 10:
            member = np.arange(weight.size)
        steps = np.diff(residual[member]) / np.sqrt(
            1 / weight[member][1:] + 1 / weight[member][:-1]
        )
        own = group[member] == group[member[0]]
        scale = max(scatter(steps), NOISE_FLOOR * np.sqrt(np.median(weight[member])))
        jumps[member[own]] = np.append(steps, steps[-1])[own] / scale
        weight[member[own]] /= scale**2
    # A night's own scatter counts in proportion to its points, against ten of the usual kind.
    points = np.bincount(block)
    local = (MAD_TO_SIGMA * group_medians(np.abs(jumps), block, points.size)) ** 2
    return weight / np.maximum((points * local + 10) / (points + 10), 1)[block]


class RedNoise:
    """White noise plus an Ornstein-Uhlenbeck process, whose inverse covariance is tridiagonal."""

    def __init__(
        self, t: np.ndarray, weight: np.ndarray, amplitude: float, timescale: float
    ) -> None:
        self.t, self.weight = t, weight
        self.amplitude, self.timescale = amplitude, timescale
        self._memory = np.exp(-np.maximum(np.diff(t) / timescale, 1e-6))
        self._innovation = amplitude**2 * np.append(1, 1 - self._memory**2)
        diagonal = weight + 1 / self._innovation
        diagonal[:-1] += self._memory**2 / self._innovation[1:]
        self._factor = dpttrf(diagonal, -self._memory / self._innovation[1:])[:2]

    @classmethod
    def fit(
        cls, t: np.ndarray, residual: np.ndarray, weight: np.ndarray, quiet: np.ndarray
    ) -> "RedNoise":
        """Choose the amplitude and the timescale by the likelihood of the ``quiet`` points."""
        rows = np.flatnonzero(quiet if quiet.sum() > 10 else np.ones(t.size))
        if rows.size > _POINTS_TO_FIT:  # whole stretches, spread over the baseline
            rows = rows[np.arange(rows.size) // 1000 % (rows.size // _POINTS_TO_FIT + 1) == 0]
        sample, values = (t[rows], weight[rows]), residual[rows]
        white = np.median(weight) ** -0.5
        amplitudes = np.append(_AMPLITUDES * white, max(scatter(values), white / 100))
        _, amplitude, timescale, scale = min(
            (deviance, amplitude, timescale, scale)
            for timescale in _TIMESCALES
            for amplitude in amplitudes
            for deviance, scale in [cls(*sample, amplitude, timescale)._deviance(values)]
        )
        scale = max(scale, (NOISE_FLOOR / white) ** 2)
        return cls(t, weight / scale, amplitude * np.sqrt(scale), timescale)

    def _deviance(self, y: np.ndarray) -> tuple[float, float]:
        """Return -2 log likelihood at the best overall scale of the variances, and that scale."""
        scale = max(np.mean(y * self.solve(y)), 1e-30)
        volume = np.log(self._factor[0] * self._innovation).sum()
        return y.size * np.log(scale) + volume, scale

    def red_part(self, y: np.ndarray) -> np.ndarray:
        """Return the expected red noise, given ``y``."""
        return dpttrs(*self._factor, self.weight * y)[0]

    def solve(self, y: np.ndarray) -> np.ndarray:
        """Multiply by the inverse covariance."""
        return self.weight * (y - self.red_part(y))

    def whiten(self, y: np.ndarray) -> np.ndarray:
        """Return a vector, linear in ``y``, whose squares sum to the generalised χ²."""
        red = self.red_part(y)
        kicks = np.append(red[0], red[1:] - self._memory * red[:-1])
        return np.append(np.sqrt(self.weight) * (y - red), kicks / np.sqrt(self._innovation))

    def effective_weight(self, duration: float) -> np.ndarray:
        """Return roughly what each point tells about a dip of this duration."""
        shared = window_sums(self.t, self.weight, min(duration, 2 * self.timescale))
        unpredictable = self.amplitude**2 * min(1.0, duration / self.timescale) ** 0.5
        return self.weight / (1 + unpredictable * shared)
