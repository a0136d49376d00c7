"""Take trends and outliers out of a light curve, and describe the noise that is left."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ...statistics.robust import scatter
from ..reading.photometry import Photometry
from .noise import RedNoise, white_weights
from .sampling import Sampling
from .spline import trust
from .trends import Trend, fit_trend

# Points further apart than this need not share a transit.
_NEIGHBOURHOOD = 0.035


@dataclass(frozen=True)
class Cleaned:
    """A light curve with its trend, and any transit model, subtracted."""

    t: np.ndarray
    residual: np.ndarray
    outlier: np.ndarray
    """Points that keep their place in the arrays but have next to no weight."""
    noise: RedNoise
    trend: Trend | None
    scatter_cache: dict[int, float] = field(default_factory=dict)

    @cached_property
    def filtered(self) -> np.ndarray:
        """The residual times the inverse covariance: its sum over a window detects a dip."""
        return self.noise.solve(self.residual)

    def detrended(self, signal: np.ndarray) -> np.ndarray:
        """Return what the slow trend would leave of ``signal``."""
        if self.trend is None:
            return signal - np.average(signal, weights=self.noise.weight)
        return signal - self.trend.spline(signal)

    def less(self, signal: np.ndarray) -> "Cleaned":
        """Return the light curve without ``signal``, under the same spline and noise model."""
        return replace(self, residual=self.residual - self.detrended(signal), scatter_cache={})


def _outliers(
    t: np.ndarray, residual: np.ndarray, weight: np.ndarray, cadence: float
) -> np.ndarray:
    """Return the bright outliers, and the faint ones that their neighbours contradict."""
    z = residual * np.sqrt(weight)
    z /= max(scatter(z), 1.0)
    close = np.diff(t) < _NEIGHBOURHOOD
    before, after = np.append(False, close), np.append(close, False)
    shared = (before & (np.roll(residual, 1) < residual / 4)) | (
        after & (np.roll(residual, -1) < residual / 4)
    )
    bright, lone = z > 4.5, (z < -4.5) & (before | after) & ~shared
    # At a slow cadence a short transit is a single point; many more of them than bright
    # outliers is the sign.
    if cadence > 0.01 and lone.sum() > 3 * bright.sum() + 5:
        return bright
    return bright | lone


def clean(
    data: Photometry, sampling: Sampling, detrend: bool, model: np.ndarray | float
) -> Cleaned:
    """Clean ``data`` after subtracting ``model``, so that no trend is pulled into its transits."""
    t, y = data.t, data.flux - 1 - model
    weight = np.ones(t.size)
    if data.error is not None:
        # An error far below the rest is more often a fault than a superb measurement.
        weight = np.maximum(data.error, np.percentile(data.error, 10)) ** -2.0
    block = sampling.blocks(t, 1.0)
    trend = None
    if detrend:
        trend = fit_trend(data, y, white_weights(y, weight, data.group, block), sampling)
    residual = y - (trend.values if trend else np.median(y))
    weight = white_weights(residual, weight, data.group, block)
    outlier = _outliers(t, residual, weight, sampling.cadence)
    residual[outlier] = 0
    quiet = ~outlier & (trust(t, residual, weight) > 0.1)
    noise = RedNoise.fit(t, residual, np.where(outlier, 1e-6, 1) * weight, quiet)
    if sampling.nightly:
        # Systematics from the ground have several timescales. A filter that trusts one of them
        # fully gives up too much of a long transit; its S/N is calibrated on the data either way.
        noise = RedNoise(t, noise.weight, noise.amplitude / 2, noise.timescale)
    return Cleaned(t, residual, outlier, noise, trend)
