"""The errors of a limb-darkened transit, which allow for the trade between impact and radius.

At a fixed bluntness (see `transit_shape`) the fit is nearly linear, so its posterior is Gaussian.
This steps away from the best bluntness both ways until little probability is left, and adds up
those Gaussians.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from ...utilities.least_squares import Solution, minimise_squares
from .model_fit import BLUNTNESS_FREEDOM, LONGEST_STEP, MOST_BLUNTNESS, Problem
from .transit_shape import BLUNTNESS, PERIOD, TIME, shape_of

# A step in bluntness spans at most this many of its standard errors, and the steps end where the
# log probability has fallen this far. A fit within as much χ² of its minimum is taken as linear.
_STEP_SIGMAS, _NEGLIGIBLE, _MOST_STEPS = 2.5, 3.0, 8
# The posterior is drawn at even quantiles, paired by the golden ratio with those of a Gaussian.
_QUANTILES = (np.arange(377) + 0.5) / 377
_SCORES = ndtri(_QUANTILES)[np.arange(377) * 233 % 377]


class Posterior(NamedTuple):
    """A limb-darkened transit: medians of the posterior, and the distances that hold 68% of it.

    The density is in solar units, for times in days. A period that was held has an error of 0.
    """

    transit_time: float
    transit_time_err: float
    period: float
    period_err: float
    radius_ratio: float
    radius_ratio_err: float
    stellar_density: float
    stellar_density_err: float
    total_duration: float
    total_duration_err: float
    transit_depth: float
    transit_depth_err: float
    impact: float
    impact_err: float
    grazing: float
    """Impact plus radius ratio; above 1, part of the disc misses the star."""
    grazing_err: float
    correlation: float
    """Of the time and the period."""


class _Slice(NamedTuple):
    """The posterior at one bluntness."""

    bluntness: float
    cost: float
    """-2 log of the likelihood, integrated over the other parameters."""
    slope: float
    curvature: float
    """With ``slope``, the cost nearby: ``cost + 2 slope step + curvature step**2``."""
    values: np.ndarray
    tangent: np.ndarray
    """How the best values move with the bluntness."""
    means: np.ndarray
    mean_slopes: np.ndarray
    errors: np.ndarray
    """These three are of the time, the period, and the logarithms that `shape_of` gives."""


def _inverse(curvature: np.ndarray) -> np.ndarray:
    """Invert a matrix whose rows differ greatly in scale."""
    scale = np.sqrt(np.outer(curvature.diagonal(), curvature.diagonal()))
    return np.linalg.inv(curvature / scale + 1e-14 * np.eye(len(scale))) / scale


def _step_to(problem: Problem, bluntness: float, near: _Slice) -> _Slice:
    """Fit at another bluntness, starting from where a slice nearby points."""
    lower, upper = problem.lower.copy(), problem.upper.copy()
    lower[BLUNTNESS] = upper[BLUNTNESS] = bluntness
    guess = near.values + near.tangent * (bluntness - near.bluntness)
    return _slice(problem, minimise_squares(problem.products, guess, lower, upper, _NEGLIGIBLE))


def _slice(problem: Problem, fit: Solution) -> _Slice:
    """Integrate over all but the bluntness, taking the model to be linear about ``fit``."""
    others = problem.fitted[:-1]
    curvature, covariance = fit.curvature[others][:, others], np.zeros_like(fit.curvature)
    covariance[others[:, None], others] = _inverse(curvature)
    step, tangent = -covariance @ fit.gradient, -covariance @ fit.curvature[BLUNTNESS]
    tangent[BLUNTNESS] = 1
    shape, bluntness = shape_of(fit.values), fit.values[BLUNTNESS]
    slopes = np.vstack([shape.chain[:2], shape.log_slopes])
    lean = BLUNTNESS_FREEDOM**-2
    return _Slice(
        bluntness,
        fit.squares + fit.gradient @ step - lean * bluntness**2 + np.linalg.slogdet(curvature)[1],
        fit.gradient @ tangent - lean * bluntness,
        max(fit.curvature[BLUNTNESS] @ tangent - lean, 1e-9),
        fit.values + step,
        tangent,
        np.append(fit.values[[TIME, PERIOD]], shape.logs) + slopes @ step,
        slopes @ tangent,
        np.sqrt(np.abs(((slopes @ covariance) * slopes).sum(axis=1))),
    )


def _reach(bluntness: np.ndarray | float) -> np.ndarray:
    """Return the impact over that at which the discs just touch; random orbits are even in it."""
    return np.sqrt(-np.expm1(-bluntness))


def _log_prior(bluntness: np.ndarray | float, log_ratio: np.ndarray | float) -> np.ndarray:
    """Lean against grazing, as a large disc that barely touches is rarer than a small one.

    The prior is the square of the share of the smaller disc's diameter that overlaps the other.
    """
    ratio = np.exp(np.minimum(log_ratio, 20))
    overlap = (1 + ratio) * (1 - _reach(bluntness)) / (2 * np.minimum(ratio, 1))
    return 2 * np.log(np.minimum(overlap, 1))


def _slices(problem: Problem, best: Solution) -> list[_Slice]:
    """Return slices, by rising bluntness, that span all but a little of the posterior."""

    def height(part: _Slice) -> float:
        # The last term is the prior's density in the bluntness, less its narrow spike at 0.
        return float(_log_prior(part.bluntness, part.means[2])) - part.cost / 2 - part.bluntness

    slices = [_slice(problem, best)]
    top = height(slices[0])
    for end in (0.0, MOST_BLUNTNESS):
        last = slices[0]
        for _ in range(_MOST_STEPS):
            if last.bluntness == end or height(last) < top - _NEGLIGIBLE:
                break
            stride = min(_STEP_SIGMAS / math.sqrt(last.curvature), LONGEST_STEP)
            left = end - last.bluntness
            target = end if abs(left) <= stride else last.bluntness + math.copysign(stride, left)
            slices.append(part := _step_to(problem, target, last))
            if height(part) < top - 3 * _NEGLIGIBLE:  # its ends say little of its middle
                slices.append(_step_to(problem, (target + last.bluntness) / 2, last))
            last = part
            top = max(top, height(last))
    return sorted(slices, key=lambda part: part.bluntness)


def _draw(slices: list[_Slice]) -> tuple[np.ndarray, np.ndarray]:
    """Return even draws from the posterior: of the reach, and of what a slice has means for."""
    at, cost, slope, _, _, _, means, mean_slopes, errors = map(np.array, zip(*slices, strict=True))
    edges = np.linspace(_reach(at[0]), _reach(at[-1]), _QUANTILES.size + 1)

    def blend(reach: np.ndarray) -> tuple[np.ndarray, ...]:
        """Interpolate between slices; with half of each one's slope, a parabola is exact."""
        bluntness = -np.log1p(-(reach**2))
        place = np.interp(bluntness, at, np.arange(at.size))
        weights = np.maximum(1 - np.abs(place[:, None] - np.arange(at.size)), 0)
        away = bluntness[:, None] - at
        costs = (weights * (cost + away * slope)).sum(axis=1)
        centres = weights @ means + (weights * away / 2) @ mean_slopes
        return _log_prior(bluntness, centres[:, 2]) - costs / 2, centres, weights @ errors

    height = blend((edges[1:] + edges[:-1]) / 2)[0]
    mass = np.append(0, np.exp(height - height.max()).cumsum())
    reach = np.interp(_QUANTILES * mass[-1], mass, edges)
    _, centres, spreads = blend(reach)
    return reach, (centres + spreads * _SCORES[:, None]).T


def posterior_of(problem: Problem) -> Posterior:
    """Sum up the posterior of a fit."""
    best = problem.best()
    reach, drawn = _draw(_slices(problem, best))
    drawn[2:] = np.exp(np.minimum(drawn[2:], 300))
    impact = reach * (1 + drawn[2])
    drawn = np.vstack([drawn, impact, impact + drawn[2]])
    medians = np.sort(drawn)[:, reach.size // 2]
    errors = np.sort(np.abs(drawn - medians[:, None]))[:, int((2 * ndtr(1) - 1) * reach.size)]
    correlation = 0.0
    if PERIOD in problem.fitted:
        covariance = _inverse(best.curvature)[:2, :2]
        correlation = covariance[0, 1] / np.sqrt(covariance.diagonal().prod())
    return Posterior._make([*np.column_stack([medians, errors]).ravel().tolist(), correlation])
