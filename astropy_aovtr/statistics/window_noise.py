"""The noise of a light curve in windows as long as a transit."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

# Windows start this many times in a duration, as those of a search do by default.
_STEPS = 10
# Taking a peak out of a light curve costs this many degrees of freedom: two levels, and its flanks.
FITTED = 3
# Windows further apart than this many durations are taken to be independent.
_MEMORY = 4
# Noise is plainly not white if its windows have this many times the variance of white noise's,
# which moves the probability of a typical peak tenfold, and chance would seldom do as much.
_PLAIN_EXCESS, _PLAIN_CHANCE = 1.2, 3e-3
# A variance under this, in that of the light curve, is the rounding of a noise-free one.
ROUNDING = 1e-14
# A fold keeps at least this share of the windows' variance. It is found as a difference, which
# under a strong trend is mostly error.
_LEAST_KEPT = 0.1
# The scatter of the kernel that smooths the distribution of depths, in σ. Silverman's rule gives
# this for the hundred or two independent windows of a sector.
_BLUR = 0.4
# Depths are counted in bins of this many σ, and their distribution is tilted by exp(tilt × depth).
_GRAIN, _TILTS = 0.05, np.geomspace(0.02, 200, 80)
# A separation at which two trials have nothing in common, whatever the noise.
_UNRELATED = 1e6
_TINY = 1e-100


class Series(NamedTuple):
    """Ascending times, with their weighted residuals and weights."""

    time: np.ndarray
    sums: np.ndarray
    weights: np.ndarray


def is_plainly_red(
    series: Series, duration: float, offset: Callable[[np.ndarray], np.ndarray]
) -> bool:
    """Tell whether windows scatter more than their points explain.

    ``offset`` gives the time from the nearest transit of the best peak. Only the brighter half of
    the windows between those transits are asked, so that no planet is taken for noise.
    """
    if not duration > 0:
        return False
    cell = np.floor(series.time / duration)
    starts = np.append(0, np.flatnonzero(cell[1:] != cell[:-1]) + 1)
    between = np.abs(offset((cell[starts] + 0.5) * duration)) >= duration
    freedom = series.time.size - starts.size
    if freedom < starts.size or not between.any():  # most windows hold one point, or a transit
        return False
    sums, weights = (np.add.reduceat(x, starts) for x in (series.sums, series.weights))
    means = sums / weights
    within = np.dot(series.sums, series.sums / series.weights) - np.dot(sums, means)
    means, weights = means[between], weights[between]
    variance = 2 * np.mean(weights * np.maximum(means - np.median(means), 0) ** 2)
    # One side, about a measured centre, knows the variance as well as a quarter of them all would.
    chance = special.fdtri(means.size / 4, freedom, 1 - _PLAIN_CHANCE)
    return bool(variance > max(max(chance, _PLAIN_EXCESS) * within / freedom, ROUNDING))


def _white_variance(series: Series) -> float:
    _, sums, weights = series
    return float(np.mean(np.diff(sums / weights) ** 2 / (1 / weights[1:] + 1 / weights[:-1])))


class WindowNoise:
    """Overlapping windows of one duration, slid along a series of mean 0."""

    def __init__(self, series: Series, duration: float) -> None:
        self._series = series
        cell = np.floor(series.time * (_STEPS / duration))
        # Gaps are closed up to one empty window, so that the cost follows the points.
        cell = np.minimum(np.diff(cell, prepend=cell[0]), _STEPS + 1).astype(np.int64).cumsum()
        self._cell_weights = np.bincount(cell, series.weights)
        self._weights = np.convolve(self._cell_weights, np.ones(_STEPS))
        self._sums = np.convolve(np.bincount(cell, series.sums), np.ones(_STEPS))
        total = self._weights.sum()
        #: The variance of the windows' sums, for each unit of weight.
        self.mean_variance = max(float(np.dot(self._sums, self._sums) / total), _TINY)
        #: The weight of the window that a typical point is in.
        self.typical_weight = float(np.dot(self._weights, self._weights) / total)

    @cached_property
    def _white(self) -> float:
        """The part of `mean_variance` that shows between neighbouring points."""
        return min(_white_variance(self._series), self.mean_variance)

    def variance(self, weights: np.ndarray) -> np.ndarray:
        """Return the variance of the sums of windows with these weights.

        White noise adds in proportion to the weight, and red noise to its square.
        """
        red = self.mean_variance - self._white
        return weights * (self._white + red * weights / self.typical_weight)

    @cached_property
    def _variances(self) -> np.ndarray:
        return self.variance(self._weights)

    @cached_property
    def _depths(self) -> np.ndarray:
        """The depth of each window in units of its own scatter, and 0 where it is empty."""
        return -self._sums / np.sqrt(np.maximum(self._variances, _TINY**2))

    @property
    def roughness(self) -> float:
        """How fast a window's depth changes as it slides, white noise being 1."""
        before, after = self._weights[:-1], self._weights[1:]
        shared = np.convolve(self._cell_weights, np.ones(_STEPS - 1))
        say = np.minimum(before, after)
        white = 2 * np.dot(say, 1 - shared / np.sqrt(np.maximum(before * after, _TINY)))
        if white < 1e-9 * say.sum():  # no window holds two cells, and so none changes
            return 1.0
        return max(float(np.dot(say, np.diff(self._depths) ** 2) / white), _TINY)

    @cached_property
    def freedom(self) -> float:
        """The degrees of freedom with which `mean_variance` is known."""
        sums, variances = self._sums, self._variances
        lags = range(1, min(_MEMORY * _STEPS, sums.size))
        products = np.array([np.dot(sums[lag:], sums[:-lag]) for lag in lags])
        correlation = products / (self.mean_variance * self._weights.sum())
        freedom = effective_count(variances) / float(1 + 2 * correlation @ correlation)
        return max(min(freedom, self._series.time.size - FITTED), 1.0)

    @cached_property
    def _tails(self) -> tuple[np.ndarray, np.ndarray]:
        """Mean depths, and for each the ratio of the Gaussian level that is as rare to that mean.

        This is the saddlepoint approximation for a mean of many draws from the windows.
        """
        depths, shares = self._depths, self._variances / self._variances.sum()
        # The draws are with replacement, but a transit cannot fall on one event twice. So the
        # deepest event counts as no deeper than the next.
        others = np.abs(np.arange(depths.size) - depths.argmax()) > 1.5 * _STEPS
        if others.any():
            depths = np.minimum(depths, depths[others].max())
        depths = depths - shares @ depths
        scatter = max(np.sqrt(shares @ depths**2), 1e-6)
        held = shares > 0
        values, group = np.unique(np.rint(depths[held] / scatter / _GRAIN), return_inverse=True)
        shares = np.bincount(group, shares[held])
        values = (values - shares @ values) * _GRAIN * np.sqrt(1 - _BLUR**2)
        tilted = shares * np.exp(_TILTS[:, None] * (values - values[-1]))
        total = tilted.sum(axis=1)
        cumulant = np.log(total) + _TILTS * values[-1] + (_BLUR * _TILTS) ** 2 / 2
        mean = tilted @ values / total + _BLUR**2 * _TILTS
        # A sample's tails are often light by chance, and end where the sample does.
        return mean, np.minimum(np.sqrt(2 * (_TILTS * mean - cumulant)) / mean, 1)

    def gaussian_level(self, z: np.ndarray, count: float) -> np.ndarray:
        """Return the Gaussian level as rare as ``z`` σ is for a sum of ``count`` windows."""
        return z * np.interp(z / np.sqrt(count), *self._tails)


class FoldNoise:
    """The noise of a folded window, at any period and duration between two times."""

    def __init__(self, series: Series, shortest: float, longest: float) -> None:
        self._lengths = np.geomspace(shortest, longest, int(np.log2(longest / shortest)) + 2)
        probes = (WindowNoise(series, length) for length in self._lengths)
        measured = [(probe.mean_variance, probe.roughness) for probe in probes]
        self._variances, self._roughness = np.log(measured).T
        self._white = _white_variance(series)

    def _at(self, length: np.ndarray, logarithms: np.ndarray) -> np.ndarray:
        return np.exp(np.interp(np.log(length), np.log(self._lengths), logarithms))

    def kept(self, period: np.ndarray, duration: np.ndarray) -> np.ndarray:
        """Return the share of the windows' variance that a fold keeps.

        What stays level over a whole period moves a window and the rest of its cycle alike.
        """
        duty = np.minimum(duration / period, 1 - _LEAST_KEPT)
        growth = self._at(period, self._variances) / self._at(duration, self._variances)
        return np.maximum((1 - duty * growth) / (1 - duty), _LEAST_KEPT)

    def variance(self, period: np.ndarray, duration: np.ndarray) -> np.ndarray:
        """Return the variance of a folded window's sum, for each unit of weight."""
        return self._at(duration, self._variances) * self.kept(period, duration)

    def separation(
        self, period: np.ndarray, duration: np.ndarray, white: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return 1 minus the correlation of two trials, given what it is for white noise.

        The first value lets it grow as their distance, as for jagged noise. The second is that of
        the red part alone, if that is smooth and so grows as the square.
        """
        rough = np.minimum(self._at(duration, self._roughness) / self.kept(period, duration), 1)
        red = np.maximum(rough - self._white / self.variance(period, duration), 0)
        white = np.minimum(white, _UNRELATED)
        return rough * white, red * _STEPS * white**2

    def memory(self, period: np.ndarray, duration: np.ndarray) -> np.ndarray:
        """Return for how many durations the noise stays correlated."""
        growth = self._at(period / 2, self._variances) / self._at(duration, self._variances)
        return np.maximum(growth, 1)


def effective_count(variances: np.ndarray) -> float:
    """Return how many equal terms a sum of terms with these variances is like."""
    return float(1 / np.sum((variances / variances.sum()) ** 2)) if variances.size else 1.0
