"""Measure a transit's depth in each file, camera or filter: a blend's depends on the aperture."""

import numpy as np
from scipy import special

from ..detection.single_transits import EMPTY
from .signal import Signal

_SPREAD = 0.07  # by about this share, limb darkening and crowding change a planet's depth


def depths_by_dataset(signal: Signal) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return those that saw a transit, and its undiluted depth in each, with the error."""
    pull, weight = signal.sums(signal.data.bins.group)
    seen = np.flatnonzero(weight > EMPTY)
    depth = signal.transit.depth if not signal.target.has_level else signal.model.shape.depth
    error = np.sqrt(signal.noise_excess / weight[seen])
    return seen, depth * (1 + pull[seen] / weight[seen]), depth * error


def chance_of_one_depth(signal: Signal) -> float:
    """Return the chance that one depth, give or take its usual spread, scatters as these do."""
    _, depth, error = depths_by_dataset(signal)
    if depth.size < 2:
        return 1.0
    variance = error**2 + (_SPREAD * np.average(depth, weights=error**-2)) ** 2
    misses = depth - np.average(depth, weights=1 / variance)
    return float(special.chdtrc(depth.size - 1, np.sum(misses**2 / variance)))
