"""Find the points and the time bins that the noise cannot explain."""

import numpy as np

from ...statistics.robust import scatter
from .covariance import Covariance
from .sampling import sample

# Noise passes the first once in 150,000 bins. A neighbour that passes the second goes with it.
WILD_SIGMA, _WING_SIGMA = 4.5, 2.0
# Points within the first of these, in days, share any transit; within the second, nearly any.
_NEXT_POINT, _NEXT_BIN = 2.5 / 1440, 0.035


def spikes(t: np.ndarray, flux: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """Return how far each point stands out alone from its close neighbours; 0 for most."""
    excess = np.zeros(t.size)
    wild = np.diff(flux, 2) ** 2 > 4 * WILD_SIGMA**2 * variance[1:-1]
    index = np.flatnonzero(wild[3:-3] & (np.abs(t[5:-3] - t[3:-5]) < 2 * _NEXT_POINT)) + 4
    around = flux[index[:, None] + np.arange(-4, 5)]
    before, own, after = (around - np.median(around, axis=1, keepdims=True)).T[3:6]
    alone = np.maximum(before * own, after * own) < own**2 / 4
    excess[index] = own * (alone & (own**2 > WILD_SIGMA**2 * variance[index]))
    return excess


def surprises(covariance: Covariance, whitened: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """Return how far each bin lies from what all the others predict, or 0 if that is little.

    ``variance`` is the bins' own, as if none were left out.
    """
    diagonal = covariance.inverse_diagonal
    miss = covariance.filter(whitened) / diagonal
    z = miss / np.sqrt(np.maximum(1 / diagonal - covariance.variance, 0) + variance)
    z /= max(scatter(sample(z)), 1.0)
    side = np.where(np.abs(z) > _WING_SIGMA, np.sign(z), 0)
    run = np.cumsum(np.diff(side, prepend=0) != 0)
    wild = np.bincount(run, np.abs(z) > WILD_SIGMA)[run] > 0
    return miss * wild * (2 * wild.sum() < wild.size)  # or it is the model that is wild


def calm(whitened: np.ndarray) -> np.ndarray:
    """Return the bins away from any transit or flare that is strong enough to pass for noise."""
    total, clear = np.append(0, np.cumsum(whitened)), np.ones(whitened.size, bool)
    for width in 3 ** np.arange(5):
        if 20 * width < whitened.size:
            sums = np.abs(total[width:] - total[:-width])
            some = np.sort(sample(sums[::width], 300))
            typical = some[int(0.68 * some.size + 0.3)]
            for start in np.flatnonzero(sums > WILD_SIGMA * max(typical, np.sqrt(width))):
                clear[start : start + width + width // 2] = False
    return clear


def contradicted(t: np.ndarray, exposure: np.ndarray, miss: np.ndarray) -> np.ndarray:
    """Return the faint outliers whose close neighbours are not faint too."""
    close, faint = np.diff(t) < _NEXT_BIN + exposure[1:], miss < 0
    checked = np.append(False, close) | np.append(close, False)
    shared = np.append(False, close & faint[:-1]) | np.append(close & faint[1:], False)
    return faint & checked & ~shared
