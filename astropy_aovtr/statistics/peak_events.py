"""Part a light curve into the events of one peak, and the noise that is left without them."""

from typing import NamedTuple

import numpy as np

from .window_noise import FITTED, ROUNDING, STEPS, Series, WindowNoise

# An event within this many durations of a gap, or of an end of the data, is at an edge.
_EDGE = 2
# Edges are nothing special where they hold more than this share of the data, as nights' do.
_MOST_AT_EDGES = 0.2
# A transit may reach this many durations from its middle, as the durations tried are few.
_REACH = 0.75


class Fold(NamedTuple):
    """A peak's box, and for each point the number of the nearest transit and the time from it."""

    period: float
    duration: float
    number: np.ndarray
    offset: np.ndarray


class PeakEvents(NamedTuple):
    """The events of a peak, in units in which the points have a mean weight and a scatter of 1."""

    dips: np.ndarray  # the weighted sum of the light that each lacks
    weights: np.ndarray
    at_edge: np.ndarray
    share: float  # of the weight, in all of them
    edge_share: float  # of the weight, at edges
    noise: Series  # the light curve without the peak
    between: list[Series]  # its fold away from the transit, with and without the peak's flanks


def _less_levels(values: np.ndarray, weights: np.ndarray, inside: np.ndarray) -> np.ndarray:
    """Subtract the mean in the box, and the mean outside it."""
    levels = np.bincount(inside, weights * values) / np.bincount(inside, weights)
    return values - np.where(inside, levels[1], levels[0])


def _without_flanks(rest: Series, fold: Fold, inside: np.ndarray) -> Series:
    """Fit and subtract a dip as wide as the noise's memory.

    A peak of red noise is wider than its box, and its flanks would raise the variance that it is
    judged by. So would those of a transit that is longer than any duration tried.
    """
    short, long = (WindowNoise(rest, x).mean_variance for x in (fold.duration, fold.period / 2))
    shape = np.maximum(1 - np.abs(fold.offset) / (fold.duration * max(long / short, 1)), 0)
    shape = _less_levels(shape, rest.weights, inside)
    depth = np.dot(shape, rest.sums) / max(np.dot(rest.weights, shape**2), ROUNDING)
    unbiased = np.sqrt(inside.size / (inside.size - FITTED))
    return rest._replace(sums=unbiased * (rest.sums - depth * rest.weights * shape))


def _at_edges(time: np.ndarray, duration: float) -> np.ndarray:
    gap = np.diff(time) > duration
    stretch = np.append(0, gap.cumsum())
    first, last = time[np.append(True, gap)], time[np.append(gap, True)]
    return np.minimum(time - first[stretch], last[stretch] - time) < _EDGE * duration


def _between(fold: Fold, *residuals: Series) -> list[Series]:
    """Fold each of these, which differ only in their sums, and leave out the transit."""
    far = np.abs(fold.offset) > _REACH * fold.duration
    phase, step = fold.offset[far], fold.duration / STEPS
    cell = ((phase + fold.period * (phase < 0)) / step).astype(np.int64)
    if cell.size and cell.max() > 10 * cell.size:  # too sparse to count in one array
        cells, cell = np.unique(cell, return_inverse=True)
    else:
        cells = np.arange(cell.max(initial=-1) + 1)
    weights = np.bincount(cell, residuals[0].weights[far])
    held = weights > 0
    time, weights = (cells[held] + 0.5) * step, weights[held]
    sums = (np.bincount(cell, each.sums[far])[held] for each in residuals)
    return [Series(time, x - weights * x.sum() / (weights.sum() or 1), weights) for x in sums]


def peak_events(series: Series, fold: Fold) -> PeakEvents | None:
    """Return the events of a peak; or None if it is empty, or leaves no noise to measure."""
    size, inside = series.time.size, np.abs(fold.offset) < fold.duration / 2
    if size <= FITTED or inside.all() or not inside.any():
        return None
    weights, values = series.weights * (size / series.weights.sum()), series.sums / series.weights
    residual = _less_levels(values, weights, inside)
    scatter = np.sqrt(np.dot(weights, residual**2) / (size - 2))
    if scatter**2 < ROUNDING:
        return None
    rest = Series(series.time, weights * residual / scatter, weights)

    number = np.unique(fold.number[inside], return_inverse=True)[1]
    held = np.bincount(number, weights[inside])
    share = held.sum() / size
    # Scaled so that (Σ dips)² / Σ weights is Θ.
    level = values - residual
    depth = (level[inside.argmin()] - level[inside.argmax()]) / scatter * np.sqrt(1 - share)
    dips = depth * held - np.bincount(number, rest.sums[inside])

    edges = _at_edges(series.time, fold.duration)
    edge_share = float(np.dot(weights, edges) / size)
    at_edge = (np.bincount(number, edges[inside]) > 0) & (edge_share < _MOST_AT_EDGES)
    noise = _without_flanks(rest, fold, inside)
    return PeakEvents(dips, held, at_edge, share, edge_share, noise, _between(fold, rest, noise))
