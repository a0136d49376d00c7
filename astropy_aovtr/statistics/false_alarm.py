"""The chance that white noise reaches a given Θ anywhere in a search.

Neighbouring trials exceed a level together, in clumps. The expected number of clumps is the number
of exceeding trials, thinned along each axis of the search. Clumps that rest on the same few
transits come together too; such families are taken to arrive as a Poisson process.
"""

import numpy as np
from scipy import special

from .overlaps import Overlaps
from .theta import log_tail

# The count varies slowly with the Gaussian level z, and is computed at these. The thinning is a
# result for high levels: below the first, it would let the count fall as Θ falls.
_LEVELS = np.array([2.5, 3.2, 4, 4.8, 5.7, 7, 10, 16, 40])

# The mean number of relatives is dominated by rare, huge families. This share of it describes a
# typical one. It is the one fitted constant, from simulated noise on even and nightly samplings,
# and matters only where a window holds a few transits.
_TYPICAL_SHARE = 0.04


def _overshoot(x: np.ndarray) -> np.ndarray:
    """Return Siegmund's function ν, in its usual closed-form approximation."""
    half = np.maximum(x, 1e-6) / 2
    above = special.ndtr(half)
    density = np.exp(-np.minimum(half**2 / 2, 50)) / np.sqrt(2 * np.pi)
    return (above - 0.5) / half / (half * above + density)


def thinning(z: float, epsilon: np.ndarray, grain: np.ndarray | float = 0.0) -> np.ndarray:
    """Return the share of exceeding trials that begin a new clump along one axis.

    A step too small to move any point across an edge acts as a rarer step of one point: ``grain``.
    """
    step = z**2 * np.minimum(epsilon, 1e12)
    return step * _overshoot(np.sqrt(2 * (step + z**2 * grain * np.exp(-np.minimum(step, 50)))))


def _families(z: float, clumps: np.ndarray, trial: Overlaps) -> float:
    """Count clumps that share transits, at whatever periods, as one.

    Another window holds each of a window's transits with a probability equal to its weight, which
    gives the mean number of relatives that exceed with it. Family sizes are taken as geometric.
    """
    group = np.rint(2 * np.log2(trial.transits)).astype(int)
    totals = [np.bincount(group, clumps * x) for x in (1, trial.transits, trial.weight)]
    count = totals[0][totals[0] > 0]
    transits, weight = (total[totals[0] > 0] / count for total in totals[1:])
    # Axis 0: a window; 1: the other window; 2: the transits in both.
    mine, theirs, chance = transits[:, None, None], transits[:, None], weight[:, None]
    shared = np.arange(1.0, 13)
    odds = np.maximum(special.binom(mine, shared), 0) * (shared < np.minimum(mine, theirs) + 0.5)
    odds = odds * chance**shared * (1 - chance) ** np.maximum(mine - shared, 0)
    rho = np.clip((shared - mine * chance) / np.sqrt(mine * theirs), 0, 0.999)
    together = special.ndtr(-z * np.sqrt((1 - rho) / (1 + rho))) - special.ndtr(-z)
    relatives = np.maximum(_TYPICAL_SHARE * np.sum(odds * together, axis=2) @ count, 1e-12)
    return float(count @ (np.log1p(relatives) / relatives))


class FalseAlarms:
    """The analytic false-alarm probability of one search of ``size`` points."""

    def __init__(self, overlaps: Overlaps, size: int) -> None:
        self.overlaps, self._size = overlaps, size
        self._log_counts = np.full(_LEVELS.size, np.nan)

    def clumps(self, z: float) -> np.ndarray:
        """Return the independent trials that each sampled one is worth at level ``z``."""
        trial = self.overlaps
        share = thinning(z, trial.phase) * thinning(z, trial.period, trial.grain)
        # A change of duration moves each edge half as far as the same change of phase.
        share *= thinning(z, trial.duration / 2)
        share *= special.ndtr(z * trial.leads).prod(axis=1)
        return trial.trials * share

    def _count(self, z: float) -> float:
        """Return the number of independent trials that the search is worth at level ``z``."""
        return max(_families(z, self.clumps(z), self.overlaps), 1.0)

    def log_count(self, log_p: np.ndarray) -> np.ndarray:
        """Interpolate the count for trials whose one-sided tail is ``exp(log_p)``."""
        z = np.clip(-special.ndtri_exp(log_p), _LEVELS[0], _LEVELS[-1])
        above = np.clip(_LEVELS.searchsorted(z), 1, _LEVELS.size - 1)
        for index in np.union1d(above, above - 1):
            if np.isnan(self._log_counts[index]):
                with np.errstate(under="ignore"):
                    self._log_counts[index] = np.log(self._count(_LEVELS[index]))
        part = np.log(z / _LEVELS[above - 1]) / np.log(_LEVELS[above] / _LEVELS[above - 1])
        return (1 - part) * self._log_counts[above - 1] + part * self._log_counts[above]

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
