"""The noise of a light curve in windows as long as a transit."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

# Windows start this many times in a duration, as those of a search do by default.
STEPS = 10
_WINDOW = np.ones(STEPS)
# Taking a peak out of a light curve costs this many degrees of freedom: two levels, and its flanks.
FITTED = 3
# Windows are taken to be independent from where their correlation first ends, within these many
# durations.
_SHORTEST_MEMORY, _LONGEST_MEMORY = 4, 20
# A peak on the verge of significance is about this many measured σ high.
_VERGE = 5.3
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
# This many windows stand for all. Multiples of the golden ratio keep time with no sampling.
_SAMPLE, _GOLDEN = 200, (5**0.5 - 1) / 2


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

    def __init__(self, series: Series, duration: float, white: float | None = None) -> None:
        """``white`` is the variance between neighbouring points, if the series is of cells."""
        self._series, self._known_white = series, white
        cell = np.floor(series.time * (STEPS / duration))
        starts = np.append(0, np.flatnonzero(cell[1:] != cell[:-1]) + 1)
        cell = cell[starts]
        sums, weights = (np.add.reduceat(x, starts) for x in (series.sums, series.weights))
        #: The series in steps of a window, which is all that windows twice as long need.
        self.cells = Series((cell + 0.5) * (duration / STEPS), sums, weights)
        # Gaps are closed up to one empty window, so that the cost follows the points.
        cell = np.append(0, np.minimum(cell[1:] - cell[:-1], STEPS + 1).astype(np.int64).cumsum())
        self._cell_weights = np.bincount(cell, weights)
        self._weights = np.convolve(self._cell_weights, _WINDOW)
        self._sums = np.convolve(np.bincount(cell, sums), _WINDOW)
        total = self._weights.sum()
        #: The variance of the windows' sums, for each unit of weight.
        self.mean_variance = max(float(np.dot(self._sums, self._sums) / total), _TINY)
        #: The weight of the window that a typical point is in.
        self.typical_weight = float(np.dot(self._weights, self._weights) / total)

    @cached_property
    def _white(self) -> float:
        """The part of `mean_variance` that shows between neighbouring points."""
        return min(self._known_white or _white_variance(self._series), self.mean_variance)

    def variance(self, weights: np.ndarray) -> np.ndarray:
        """Return the variance of the sums of windows with these weights.

        White noise adds in proportion to the weight, and red noise to its square.
        """
        red = self.mean_variance - self._white
        return weights * (self._white + red * weights / self.typical_weight)

    def typical_variances(self) -> np.ndarray:
        """Return the variance, for each unit of weight, of the windows of some typical points."""
        running = self._weights.cumsum()
        places = running.searchsorted(_GOLDEN * np.arange(1, _SAMPLE + 1) % 1 * running[-1])
        return self._variances[places] / self._weights[places]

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
        shared = np.convolve(self._cell_weights, _WINDOW[1:])
        say = np.minimum(before, after)
        white = 2 * np.dot(say, 1 - shared / np.sqrt(np.maximum(before * after, _TINY)))
        if white < 1e-9 * say.sum():  # no window holds two cells, and so none changes
            return 1.0
        return max(float(np.dot(say, np.diff(self._depths) ** 2) / white), _TINY)

    def _correlation(self) -> np.ndarray:
        """Return the correlation of two windows, at each lag from the most negative on."""
        sums, products = self._sums, [self.mean_variance * self._weights.sum()]
        for lag in range(1, min(_LONGEST_MEMORY * STEPS, sums.size)):
            products.append(np.dot(sums[lag:], sums[:-lag]))
            if products[-1] <= 0 and lag >= _SHORTEST_MEMORY * STEPS:
                break
        return np.array(products[:0:-1] + products) / products[0]

    @cached_property
    def freedom(self) -> float:
        """The degrees of freedom of a χ² that is as often too low as `mean_variance` is.

        Satterthwaite's count matches its scatter. But it is a sum of unequal terms, of which the
        many small ones hardly scatter, and so it is seldom as low as a false peak needs it to be.
        The third cumulant says by how much.
        """
        correlation = self._correlation()
        second = correlation @ correlation
        unevenness = np.convolve(correlation, correlation, "same") @ correlation / second**2
        freedom = effective_count(self._variances) / second
        freedom += 2 / 3 * max(unevenness - 1, 0) * min(_VERGE**2, freedom)
        return float(max(min(freedom, self._series.time.size - FITTED), 1.0))

    @cached_property
    def _tails(self) -> tuple[np.ndarray, np.ndarray]:
        """Mean depths, and for each the ratio of the Gaussian level that is as rare to that mean.

        This is the saddlepoint approximation for a mean of many draws from the windows.
        """
        depths, shares = self._depths, self._variances / self._variances.sum()
        # The draws are with replacement, but a transit cannot fall on one event twice. So the
        # deepest event counts as no deeper than the next.
        others = np.abs(np.arange(depths.size) - depths.argmax()) > 1.5 * STEPS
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
        self._lengths = shortest * 2.0 ** np.arange(int(np.log2(longest / shortest)) + 2)
        self._white, measured = _white_variance(series), []
        for length in self._lengths:
            probe = WindowNoise(series, length, self._white)
            measured.append((probe.mean_variance, probe.roughness))
            series = probe.cells
        self._variances, self._roughness = np.log(measured).T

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
        return rough * white, red * STEPS * white**2

    def memory(self, period: np.ndarray, duration: np.ndarray) -> np.ndarray:
        """Return for how many durations the noise stays correlated."""
        growth = self._at(period / 2, self._variances) / self._at(duration, self._variances)
        return np.maximum(growth, 1)


def effective_count(variances: np.ndarray) -> float:
    """Return how many equal terms a sum of terms with these variances is like."""
    return float(1 / np.sum((variances / variances.sum()) ** 2)) if variances.size else 1.0
