"""What a fit is given: the data around a transit, and the limits on its ephemeris."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...utilities.trapezoid import Transit
from ..detection.dips import NEVER
from ..detection.windows import DURATION_ERROR, Window
from ..known import Prior
from ..noise.light_curve import Points
from ..noise.residuals import Residuals


class FitData(NamedTuple):
    """Time bins, and their noise."""

    t: np.ndarray
    """Their times, less how late each transit came."""
    bins: Points
    whiten: Callable[[np.ndarray], np.ndarray]
    """Linear along the last axis; it leaves unit white noise, with no trend."""
    whitened: np.ndarray

    @classmethod
    def around(
        cls, residuals: Residuals, transit: Transit, on_time: Callable[[np.ndarray], np.ndarray]
    ) -> "FitData":
        """Take those that tell of a transit."""
        bins, covariance = residuals.around(transit, on_time(residuals.bins.t))
        return cls(on_time(bins.t), bins, covariance.whiten, covariance.whiten(bins.flux))

    def scaled(self, factor: float) -> "FitData":
        """Return them as if the noise were so many times larger."""
        return self._replace(
            whiten=lambda rows: self.whiten(rows) / factor, whitened=self.whitened / factor
        )

    def exposure_in(self, transit: Transit) -> float:
        """Return the longest exposure in a transit."""
        return float(self.bins.exposure[transit.covers(self.t)].max(initial=0))

    def recentred(self, transit: Transit) -> Transit:
        """Count from the observed transit nearest to the middle, where the time is best known."""
        inside = transit.shape(self.t) > 0
        if not inside.any():
            return transit
        epochs, weight = transit.epochs(self.t[inside]), 1 / self.bins.variance[inside]
        epochs, index = np.unique(epochs, return_inverse=True)
        weight = np.bincount(index, weight)
        away = np.abs(epochs - np.average(epochs, weights=weight))
        middle = epochs[np.where(3 * weight > weight.max(), away, np.inf).argmin()]
        return transit._replace(transit_time=transit.transit_time + transit.period * middle)


class Limits(NamedTuple):
    """The range of the period, and any ephemeris that was given."""

    periods: tuple[float, float] = (0.0, np.inf)
    prior: Prior | None = None

    @property
    def duration_error(self) -> float:
        """How far the logarithm of the duration may move, where the data say nothing."""
        return DURATION_ERROR if self.prior and self.prior.duration else 1.0

    def on_ephemeris(self, start: Transit, t: np.ndarray) -> tuple[np.ndarray, ...]:
        """Return the centre and the whitening matrix of a prior on period and time, and bounds."""
        centre = np.array(start[:2])
        leeway = start.duration / np.array([max(np.abs(start.epochs(t)).max(), 1), 1])
        bounds, root = np.array([centre - leeway, centre + leeway]), np.diag(1 / leeway)
        bounds[:, 0] = NEVER if start.period == NEVER else bounds[:, 0].clip(*self.periods)
        if self.prior:
            window = Window.of(self.prior, start.transit_time)
            centre, root = np.array(window[:2]), window.root
        return centre, root, bounds
