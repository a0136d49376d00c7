"""The noise of nightly data, whose gaps would scramble a power spectrum."""

import numpy as np

from ...utilities.products import dot, gram
from .covariance import LOWEST_QUALITY, Basis, Covariance, Process
from .light_curve import Points
from .sampling import SIDEREAL_DAY

# The periods of the oscillators: changes within a night, from one to the next, with the weather,
# and with the season.
_PERIODS = np.array([0.12, 0.6, 4.0, 50.0])
# Airmass and twilight bend each night alike, until the season or the instrument changes. These are
# the cycles a day of two more oscillators, which between them span a night, and their width.
_DAILY, _DAILY_WIDTH = np.array([2, 4]) / SIDEREAL_DAY, 0.003
_MOST_STEPS = 20
_NUDGE = 0.1  # in the logarithm of a variance, for its derivative


def nightly_terms(variance: float, daily: bool) -> np.ndarray:
    """Return oscillators that share this variance among the timescales."""
    peaks = [(1 / period, 1 / period / LOWEST_QUALITY) for period in _PERIODS]
    peaks += [(frequency, _DAILY_WIDTH) for frequency in _DAILY if daily]
    return np.array([(variance / len(peaks), *peak) for peak in peaks])


def refit_variances(
    model: Process, bins: Points, used: np.ndarray, basis: Basis
) -> tuple[Process, float]:
    """Take a step of Fisher scoring on the exact likelihood; return the model and its gain."""
    count = len(model.terms)

    def predictions(nudged: int) -> tuple[np.ndarray, np.ndarray]:
        scale, white = np.ones(basis.u.shape[1]), model.white * np.exp(_NUDGE * (nudged == 0))
        scale[2 * nudged : 2 * nudged + 2] = np.exp(_NUDGE * (nudged > 0))
        covariance = Covariance(bins.t, bins.variance * white, [basis._replace(u=basis.u * scale)])
        return covariance.whiten(bins.flux) / covariance.root_precision, covariance.root_precision

    error, root = predictions(-1)
    others = np.array([predictions(k) for k in range(count + 1)])
    shifts = (others[:, 0] - error) * root / _NUDGE
    spreads = np.log(root / others[:, 1]) / _NUDGE
    z = error * root * used
    score = dot(spreads, z**2 - used) - dot(shifts, z)
    change = np.linalg.solve(
        gram(shifts, used) + 2 * gram(spreads, used) + np.eye(count + 1), score
    )
    # The covariance is linear in the variances, and so the step is best taken in them.
    factor = np.clip(1 + change, 0.1, 10)
    terms = model.terms * np.column_stack([factor[1:], np.ones((count, 2))])
    return model._replace(white=model.white * factor[0], terms=terms), score @ change / 2


def best_variances(process: Process, bins: Points, used: np.ndarray) -> tuple[Process, float]:
    """Score until the likelihood is at its top; return the process, and minus twice the log of it.

    In one night, how much of a wiggle is red noise decides whether it is a transit.
    """
    best, least = process, np.inf
    for _ in range(_MOST_STEPS):
        basis = Basis.of(bins, process)
        covariance = Covariance(bins.t, bins.variance * process.white, [basis])
        cost = dot(covariance.whiten(bins.flux) ** 2 - 2 * np.log(covariance.root_precision), used)
        if cost > least - _NUDGE:
            break
        best, least = process, float(cost)
        process = refit_variances(process, bins, used, basis)[0]
    return best, least
