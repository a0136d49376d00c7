"""The noise of a light curve in windows as long as a transit."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

# Windows start this many times in a duration, as those of a search do by default.
STEPS = 10
# Windows further apart than this many durations are taken to be independent.
_MEMORY = 4
# Noise is plainly not white if its windows have this many times the variance of white noise's,
# which moves the probability of a typical peak tenfold, and chance would seldom do as much.
_PLAIN_EXCESS, _PLAIN_CHANCE = 1.2, 1e-3


class Series(NamedTuple):
    """Ascending times, with their weights and weighted residuals."""

    time: np.ndarray
    sums: np.ndarray
    weights: np.ndarray


def _changes(cell: np.ndarray) -> np.ndarray:
    """Return where each run of equal values starts."""
    return np.append(0, np.flatnonzero(cell[1:] != cell[:-1]) + 1)


def white_variance(series: Series) -> float:
    """Return the variance, at unit weight, of the differences between neighbouring points."""
    weights = series.weights
    steps = np.diff(series.sums / weights)
    return float(np.mean(steps**2 / (1 / weights[1:] + 1 / weights[:-1])))


def is_plainly_red(series: Series, duration: float) -> bool:
    """Tell whether windows scatter more than their points explain.

    Only the windows brighter than the median are asked, so that no planet is taken for noise.
    """
    starts = _changes((series.time / duration).astype(np.int64))
    sums, weights = (np.add.reduceat(x, starts) for x in (series.sums, series.weights))
    freedom = series.time.size - starts.size
    if freedom < starts.size:  # most windows hold one point
        return False
    within = np.dot(series.sums, series.sums / series.weights) - np.dot(sums, sums / weights)
    means = sums / weights
    above = np.maximum(means - np.median(means), 0)
    between = 2 * np.mean(weights * above**2)
    chance = special.fdtri(starts.size / 3, freedom, 1 - _PLAIN_CHANCE)
    return bool(between > max(chance, _PLAIN_EXCESS) * within / freedom)


class WindowNoise:
    """Overlapping windows of one duration, slid along a series of mean 0."""

    def __init__(self, series: Series, duration: float) -> None:
        cell = np.floor(series.time * (STEPS / duration))
        # Gaps are closed up to one empty window, so that the cost follows the points.
        cell = np.minimum(np.diff(cell, prepend=cell[0]), STEPS + 1).astype(np.int64).cumsum()
        self.sums, self.weights = (
            np.convolve(np.bincount(cell, x), np.ones(STEPS)) for x in (series.sums, series.weights)
        )
        self._cell_weights = np.bincount(cell, series.weights)
        self._white = white_variance(series)

    @cached_property
    def mean_variance(self) -> float:
        """The variance of the windows' sums, for each unit of weight."""
        return float(np.dot(self.sums, self.sums) / self.weights.sum())

    @cached_property
    def typical_weight(self) -> float:
        """The weight of the window that a typical point is in."""
        return float(np.dot(self.weights, self.weights) / self.weights.sum())

    def variance(self, weights: np.ndarray) -> np.ndarray:
        """Return the variance of the sums of windows with these weights."""
        white = min(self._white, self.mean_variance)
        return weights * (white + (self.mean_variance - white) * weights / self.typical_weight)

    @cached_property
    def dips(self) -> np.ndarray:
        """The depth of each window in units of its own scatter, and 0 where it is empty."""
        return -self.sums / np.sqrt(np.maximum(self.variance(self.weights), 1e-300))

    @cached_property
    def roughness(self) -> float:
        """How fast a window changes as it slides, white noise being 1."""
        steps = np.diff(self.sums, prepend=0, append=0)
        return float(
            min(np.dot(steps, steps) / (2 * self._cell_weights.sum()) / self.mean_variance, 1)
        )

    @cached_property
    def freedom(self) -> float:
        """The degrees of freedom with which `mean_variance` is known."""
        sums = self.sums
        lags = range(1, min(_MEMORY * STEPS, sums.size))
        correlation = np.array([np.dot(sums[lag:], sums[:-lag]) for lag in lags]) / np.dot(
            sums, sums
        )
        variance = self.variance(self.weights)
        count = variance.sum() ** 2 / np.dot(variance, variance)
        return float(max(count / (1 + 2 * np.dot(correlation, correlation)), 1))
