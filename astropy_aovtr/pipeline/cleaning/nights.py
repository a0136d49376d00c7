"""The noise and the systematics of nightly data, whose gaps would scramble a power spectrum."""

import numpy as np

from ...statistics.robust import group_medians
from ...utilities.products import dot, gram
from .covariance import LOWEST_QUALITY, Basis, Covariance, NoiseModel
from .exposures import Cells
from .sampling import SIDEREAL_DAY

# The periods of the oscillators: changes within a night, from one to the next, with the weather,
# and with the season.
_PERIODS = np.array([0.12, 0.6, 4.0, 50.0])
# Airmass and twilight bend each night alike, until the season or the instrument changes. These are
# the cycles a day of two more oscillators, which between them span a night, and their width.
_DAILY, _DAILY_WIDTH = np.array([2, 4]) / SIDEREAL_DAY, 0.003
_MOST_SETS = 16
_NUDGE = 0.1  # in the logarithm of a variance, for its derivative


def nightly_terms(variance: float, detrend: bool) -> np.ndarray:
    """Return oscillators that share this variance among the timescales."""
    peaks = [(1 / period, 1 / period / LOWEST_QUALITY) for period in _PERIODS]
    peaks += [(frequency, _DAILY_WIDTH) for frequency in _DAILY if detrend]
    return np.array([(variance / len(peaks), *peak) for peak in peaks])


def refit_variances(
    model: NoiseModel, cells: Cells, used: np.ndarray, basis: Basis
) -> tuple[NoiseModel, float]:
    """Take a step of Fisher scoring on the exact likelihood; return the model and its gain."""
    count = len(model.terms)

    def predictions(nudged: int) -> tuple[np.ndarray, np.ndarray]:
        scale, white = np.ones(basis.u.shape[1]), model.white * np.exp(_NUDGE * (nudged == 0))
        scale[2 * nudged : 2 * nudged + 2] = np.exp(_NUDGE * (nudged > 0))
        covariance = Covariance(cells.t, cells.variance * white, basis._replace(u=basis.u * scale))
        return covariance.whiten(cells.flux) / covariance.root_precision, covariance.root_precision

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


def systematics(
    cells: Cells, covariance: Covariance, used: np.ndarray, detrend: bool
) -> tuple[np.ndarray | float, bool]:
    """Fit the zero point of each camera or filter, and a trend with the observing conditions.

    Return their sum, and whether the conditions mattered.
    """
    sizes = np.bincount(cells.group)
    design = [cells.group == group for group in np.argsort(-sizes, kind="stable")[1:_MOST_SETS]]
    level = cells.conditions - group_medians(cells.conditions, cells.group, sizes.size)[cells.group]
    # Errors that merely follow the star's own brightness would take the transits with them.
    conditions = (
        detrend
        and level.std()
        > 10 * max(np.average(cells.flux**2, weights=1 / cells.variance), 1e-5) ** 0.5
    )
    design += [np.clip(level, -1, 1)] * int(conditions)
    if not design:
        return 0.0, False
    rows = np.array(design, float)
    white = covariance.whiten(rows)
    spread = np.linalg.pinv(gram(white, used))
    fit = spread @ dot(white, covariance.whiten(cells.flux) * used)
    if conditions and fit[-1] ** 2 < np.log(cells.t.size) * spread[-1, -1]:
        conditions, fit[-1] = False, 0
    return dot(rows.T, fit), bool(conditions)
