"""Tell whether every second, third or further transit differs from the rest."""

from typing import NamedTuple

import numpy as np
from scipy import special

from ..detection.events import DEPTH_SPREAD, Events
from .signal import Signal

ODD_EVEN_DEPTH, ODD_EVEN_TIME = 3.5, 4.0  # the σ by which a binary's two eclipses must differ
# The model measures depths and times no better than this share of the depth and the duration.
_MODEL_ERROR = 0.01
_TIMING_ERROR = 0.1  # nor times better than this share of an exposure
# Scatter among like transits that noise gives less often than this is the star's own.
_OWN_SCATTER = 0.05


class Difference(NamedTuple):
    """How far the classes of transits differ, in σ, and the mean of each."""

    sigma: float
    means: np.ndarray


def _difference(
    values: np.ndarray,
    weight: np.ndarray,
    label: np.ndarray,
    count: int,
    floor: float,
    trend: np.ndarray | None,
) -> Difference:
    """Analyse the variance among classes, allowing for any scatter within them."""
    total = np.bincount(label, weight, count)
    classes = np.count_nonzero(total)
    freedom = values.size - classes - (trend is not None)
    if classes < 2 or freedom < 0:
        return Difference(0.0, np.zeros(count))

    def means(of: np.ndarray) -> np.ndarray:
        return np.bincount(label, weight * of, count) / (total + 1e-300)

    variance = 1 / (total + 1e-300)
    if trend is not None:
        lever = trend - means(trend)[label]
        leverage = np.sum(weight * lever**2)
        values = values - trend * np.sum(weight * lever * values) / leverage
        # Where gaps put the classes at different times, the trend's error passes for a difference.
        variance += np.ptp(means(trend)) ** 2 / leverage / 2
    within = np.sum(weight * (values - means(values)[label]) ** 2)
    spread = max(within / max(freedom, 1), 1)
    firm = 1 / (spread * variance + floor**2 / 2)
    between = np.sum(firm * (means(values) - np.average(means(values), weights=firm)) ** 2)
    if freedom and special.chdtrc(freedom, within) < _OWN_SCATTER:
        chance = special.fdtrc(classes - 1, freedom, between / (classes - 1))
    else:
        chance = special.chdtrc(classes - 1, between)
    sigma = -special.ndtri(chance / 2) if chance > 1e-300 else np.sqrt(between)
    return Difference(float(abs(sigma)), np.where(total > 0, means(values), np.nan))


def depth_floor(transits: int, count: int) -> float:
    """Return the share by which so many transits, in ``count`` classes, may differ anyway."""
    # Too few cannot show how much they vary.
    return _MODEL_ERROR if transits >= 2 * count else 1.5 * DEPTH_SPREAD


def depths_differ(events: Events, count: int, error: float = 0.0) -> Difference:
    """Compare the depths of the transits in ``count`` classes, each wrong by a share ``error``."""
    floor = max(depth_floor(events.epoch.size, count), error) * events.depth.max(initial=0)
    return _difference(events.depth, events.weight, events.epoch % count, count, floor, None)


def times_differ(signal: Signal) -> Difference:
    """Compare the times of odd and even transits; times that merely wander do not differ."""
    epoch = signal.events.epoch
    floor = max(_MODEL_ERROR * signal.transit.duration, _TIMING_ERROR * signal.data.exposures[0])
    if np.bincount(epoch % 2, minlength=2).min() < 2:
        return Difference(0.0, np.zeros(2))
    return _difference(*signal.timing, epoch % 2, 2, floor, epoch.astype(float))


def unevenness(events: Events) -> float:
    """Return the chance that one depth, give or take its usual spread, scatters as these do."""
    variance = 1 / events.weight + (DEPTH_SPREAD * events.mean_depth) ** 2
    if variance.size < 2:
        return 1.0
    misses = events.depth - np.average(events.depth, weights=1 / variance)
    # Among hundreds of transits, a little more scatter than expected is no news.
    squares = np.sum(misses**2 / variance) - 0.5 * variance.size
    return float(special.chdtrc(variance.size - 1, max(squares, 0)))
