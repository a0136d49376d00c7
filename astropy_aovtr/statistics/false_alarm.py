"""The chance that white noise reaches a given Θ anywhere in a search.

Neighbouring trials exceed a level together, in clumps. The expected number of clumps is the number
of exceeding trials, thinned along each axis of the search. Clumps that rest on the same few
transits come together too; such families are taken to arrive as a Poisson process.
"""

import math

import numpy as np
from scipy import special

from ..kernels.clumps import count_families, thinning
from .overlaps import Overlaps
from .theta import log_tail

# The count varies slowly with the Gaussian level z, and is computed at these. The thinning is a
# result for high levels: below the first, it would let the count fall as Θ falls.
_LEVELS = np.array([2.5, 3.2, 4, 4.8, 5.7, 7, 10, 16, 40])
_LOG_LEVELS = np.log(_LEVELS)


class FalseAlarms:
    """The analytic false-alarm probability of one search of ``size`` points."""

    def __init__(self, overlaps: Overlaps, size: int) -> None:
        self.overlaps, self._size = overlaps, size
        self._log_counts = np.zeros(_LEVELS.size)
        self._known: set[int] = set()

    def clumps(self, z: float) -> np.ndarray:
        """Return the independent trials that each sampled one is worth at level ``z``."""
        trial = self.overlaps
        share = thinning(z, trial.phase) * thinning(z, trial.period, trial.grain)
        # A change of duration moves each edge half as far as the same change of phase.
        share *= thinning(z, trial.duration / 2)
        if trial.leads.size:
            share *= special.ndtr(z * trial.leads).prod(axis=1)
        return trial.trials * share

    def _count(self, z: float) -> float:
        """Return the number of independent trials that the search is worth at level ``z``."""
        trial = self.overlaps
        return max(count_families(z, self.clumps(z), trial.transits, trial.weight), 1.0)

    def log_count(self, log_p: np.ndarray) -> np.ndarray:
        """Interpolate the count for trials whose one-sided tail is ``exp(log_p)``."""
        log_z = np.log(np.maximum(-special.ndtri_exp(log_p), _LEVELS[0]))
        above = _LOG_LEVELS[1:-1].searchsorted(log_z) + 1
        for index in {k - side for k in np.ravel(above).tolist() for side in (0, 1)} - self._known:
            with np.errstate(under="ignore"):
                self._log_counts[index] = math.log(self._count(_LEVELS[index]))
            self._known.add(index)
        return np.interp(log_z, _LOG_LEVELS, self._log_counts)

    def probability(self, theta: np.ndarray) -> np.ndarray:
        """Return the probability that noise has a peak of ``theta`` or higher."""
        log_p = log_tail(np.maximum(theta, 0), self._size) - np.log(2)  # only dips count
        with np.errstate(under="ignore"):
            return np.where(theta > 0, -np.expm1(-np.exp(log_p + self.log_count(log_p))), 1.0)

    def level(self, probability: np.ndarray) -> np.ndarray:
        """Return the Θ whose false-alarm probability is ``probability``."""
        log_expected = np.log(-np.log1p(-probability))
        log_p = np.minimum(log_expected - 10, -1)
        for _ in range(200):
            previous, log_p = log_p, np.minimum(log_expected - self.log_count(log_p), np.log(0.5))
            if np.all(np.abs(log_p - previous) < 1e-11):
                break
        freedom = self._size - 2
        return np.asarray(
            freedom * (1 / special.betaincinv(freedom / 2, 0.5, 2 * np.exp(log_p)) - 1)
        )
