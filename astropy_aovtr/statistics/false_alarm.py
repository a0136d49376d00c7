"""The chance that white noise reaches a given Θ anywhere in a search.

Neighbouring trials exceed a level together, in clumps. The expected number of clumps is the number
of exceeding trials, thinned along each axis of the search, and clumps arrive as a Poisson process.
"""

import numpy as np
from scipy import special

from .overlaps import Overlaps
from .theta import log_tail

# The thinning is a result for high levels; below this z it would let the count fall as Θ falls.
_LOWEST_Z = 2.5
KAPPA = 0.5
DUR = 0.5


def overshoot(x: np.ndarray) -> np.ndarray:
    """Return Siegmund's function ν, in its usual closed-form approximation."""
    half = np.maximum(x, 1e-6) / 2
    above = special.ndtr(half)
    return (above - 0.5) / half / (half * above + np.exp(-(half**2) / 2) / np.sqrt(2 * np.pi))


def _thinning(z: float, epsilon: np.ndarray, grain: np.ndarray | float = 0.0) -> np.ndarray:
    """Return the share of exceeding trials that begin a new clump along one axis."""
    step = z**2 * np.minimum(epsilon, 1e12)
    return step * overshoot(np.sqrt(2 * (step + z**2 * grain * np.exp(-step))))


class FalseAlarms:
    """The analytic false-alarm probability of one search of ``size`` points."""

    def __init__(self, overlaps: Overlaps, size: int) -> None:
        self._overlaps, self._size = overlaps, size

    def _log_clumps(self, z: float) -> float:
        """Return the logarithm of the number of clumps for each unit of one trial's tail."""
        trial = self._overlaps
        along_phase = _thinning(z, trial.phase)
        # Where phases are too far apart to follow a clump as the period changes, the clump is
        # left sooner than by turning about its own middle.
        turning = np.minimum(trial.anchored, trial.pivoted * (1 + KAPPA * along_phase))
        # A change of duration moves each edge half as far as the same change of phase.
        share = (
            along_phase * _thinning(z, turning, trial.grain) * _thinning(z, trial.duration * DUR)
        )
        share *= special.ndtr(z * trial.leads).prod(axis=1)
        return float(np.log(max(np.sum(trial.count * share), 1.0)))

    def probability(self, theta: np.ndarray) -> np.ndarray:
        """Return the probability that noise has a peak of ``theta`` or higher."""
        log_p = log_tail(np.maximum(theta, 0), self._size) - np.log(2)  # only dips count
        z = np.clip(-special.ndtri_exp(log_p), _LOWEST_Z, 40)
        levels = np.unique(z)
        if levels.size > 2:  # the count varies slowly with z
            low, high = levels[0], levels[-1]
            levels = np.geomspace(low, high, min(levels.size, 2 + int(8 * np.log(high / low))))
        log_clumps = [self._log_clumps(level) for level in levels]
        with np.errstate(under="ignore"):
            expected = np.exp(log_p + np.interp(np.log(z), np.log(levels), log_clumps))
        return np.where(theta > 0, -np.expm1(-expected), 1.0)

    def level(self, probability: np.ndarray) -> np.ndarray:
        """Return the Θ whose false-alarm probability is ``probability``."""
        return np.vectorize(self._level, otypes=[float])(probability)

    def _level(self, probability: float) -> float:
        log_expected, z = np.log(-np.log1p(-probability)), 5.0
        for _ in range(100):
            log_p = min(log_expected - self._log_clumps(z), np.log(0.5))
            z, previous = float(np.clip(-special.ndtri_exp(log_p), _LOWEST_Z, 40)), z
            if abs(z - previous) < 1e-10:
                break
        return float(special.stdtrit(self._size - 2, np.exp(log_p)) ** 2)
