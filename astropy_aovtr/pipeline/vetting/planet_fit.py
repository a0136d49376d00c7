"""Fit a limb-darkened transit, with errors that allow for the trade between impact and radius.

At a fixed bluntness (see `transit_shape`) the fit is nearly linear, so its posterior is Gaussian.
The fit finds the best bluntness, steps away from it both ways until little probability is left,
and adds up those Gaussians.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ...kernels.transits.limb_darkening import DIP, Orbit, dip_and_slopes
from ...utilities.least_squares import Solution, minimise_squares
from ...utilities.trapezoid import Transit
from .transit_shape import BLUNTNESS, PERIOD, TIME, shape_of

# How far each of u1 + u2 and u2 may be from the value given: bands, and models of atmospheres,
# differ by about this much.
_LIMB_DARKENING_ERROR = 0.12
# The limb keeps some light, so that the dip deepens all the way from the first contact.
_LIMB_RANGE, _U2_RANGE = (0.0, 0.98), (-0.2, 0.6)
# Loose priors about the trapezoid, which matter only where the data say nothing: on the logarithms
# of the depth and the width. The ephemeris may likewise move by about a width.
_DEPTH_FREEDOM, _WIDTH_FREEDOM = 1.5, 0.5
_DEPTH_RANGE = (1e-7, 1e3)  # above 1 are total eclipses by ever larger discs
_WIDTH_FACTOR, _WIDEST = 4.0, 0.45  # the most that the width may change, and its share of a period
# The impact then reaches 0.9995 of that at which the discs just touch.
_MOST_BLUNTNESS = 7.0
# Holds the best fit near a central transit unless the data object. The posterior is without it.
_BLUNTNESS_FREEDOM = 1.5
# The best fit is first sought among discs that stay this many of their radii from the limb.
_CLEAR_OF_LIMB = 1.5

# A step in bluntness spans this many of its standard errors, but never more than the distance over
# which the shape changes linearly. The steps end where the log probability has fallen this far.
_STEP_SIGMAS, _LONGEST_STEP, _NEGLIGIBLE, _MOST_STEPS = 2.5, 0.7, 3.0, 8
_CLIFF = 10.0  # a step that falls this far is halved too, as its ends say little of its middle
# A fit that is within this much χ² of its minimum is finished by linear algebra alone.
_BEST_TOLERANCE, _STEP_TOLERANCE = 0.2, 3.0

_SAMPLES_PER_INGRESS, _MOST_SAMPLES = 3, 16  # of an exposure
_SHARP = 0.1  # an exposure under this share of the ingress blurs nothing that can be measured

# The posterior is drawn at even quantiles, paired by the golden ratio with those of a Gaussian.
_QUANTILES = (np.arange(377) + 0.5) / 377
_SCORES = ndtri(_QUANTILES)[np.arange(377) * 233 % 377]
_ONE_SIGMA = 0.6827


class PlanetFit(NamedTuple):
    """A limb-darkened transit: medians of the posterior, and the distances that hold 68% of it.

    The density is in solar units, for times in days. A period that was held has an error of 0.
    """

    period: float
    period_err: float
    transit_time: float
    transit_time_err: float
    radius_ratio: float
    radius_ratio_err: float
    impact: float
    impact_err: float
    stellar_density: float
    stellar_density_err: float
    grazing: float
    """Impact plus radius ratio; above 1, part of the disc misses the star."""
    grazing_err: float
    orbit: Orbit
    """The best single fit. Medians, taken one at a time, need not fit the data together."""
    limb_darkening: tuple[float, float]
    model: np.ndarray
    """The change of relative flux that the best fit gives at each time."""
    chi_square: float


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
    """These three are of the time, the period, and the logarithms of radius ratio and density."""


class _Problem:
    """The data, the priors and the bounds of one fit."""

    def __init__(
        self,
        t: np.ndarray,
        dip: np.ndarray,
        whiten: Callable[[np.ndarray], np.ndarray],
        start: Transit,
        exposure: float | np.ndarray,
        limb_darkening: tuple[float, float],
        free_period: bool,
    ) -> None:
        self.t, self.dip, self.whiten = t - start.transit_time, dip, whiten
        self.exposures = np.broadcast_to(np.asarray(exposure, float), t.shape).copy()
        period, depth = start.period, max(start.depth, _DEPTH_RANGE[0])
        width = min(start.duration, _WIDEST * period)
        ratio = min(math.sqrt(depth), 1.0)  # also a central transit's ingress, over its width
        blur = self.exposures.max() / (width * ratio)
        self.samples = min(
            1 + (blur > _SHARP) * math.ceil(_SAMPLES_PER_INGRESS * blur), _MOST_SAMPLES
        )

        drift = width / max(np.abs(start.epochs(t)).max(), 1.0)
        leeway = min(2 * drift, 0.05 * period) * free_period
        widths = width / _WIDTH_FACTOR, min(width * _WIDTH_FACTOR, _WIDEST * period)
        # A row for each parameter: the centre and width of its prior, and its bounds.
        self.centre, self.freedom, self.lower, self.upper = np.transpose(
            [
                (0.0, width, -width, width),
                (period, drift, period - leeway, period + leeway),
                (math.log(depth), _DEPTH_FREEDOM, *np.log(_DEPTH_RANGE)),
                (math.log(width), _WIDTH_FREEDOM, *np.log(widths)),
                (sum(limb_darkening), _LIMB_DARKENING_ERROR, *_LIMB_RANGE),
                (limb_darkening[1], _LIMB_DARKENING_ERROR, *_U2_RANGE),
                (0.0, _BLUNTNESS_FREEDOM, 0.0, _MOST_BLUNTNESS),
            ]
        )
        reach = max((1 - _CLEAR_OF_LIMB * ratio) / (1 + ratio), 0.0)
        self._clear = -math.log1p(-(reach**2))
        self._fitted = np.flatnonzero(self.lower < self.upper)
        self._prior_slopes = np.diag(1 / self.freedom)

    def residuals(self, values: np.ndarray) -> np.ndarray:
        """Return the residuals of the data and then of the priors, and their derivatives."""
        shape = shape_of(values)
        rows = dip_and_slopes(
            self.t, shape.orbit, shape.limb_darkening, self.exposures, self.samples
        )
        slopes = np.einsum("ij,in->jn", shape.chain[:, self._fitted], rows[1:])
        white = self.whiten(np.vstack([rows[DIP] - self.dip, slopes]))
        both = np.zeros((1 + values.size, white.shape[1] + values.size))
        both[np.append(0, 1 + self._fitted), : -values.size] = white
        both[0, -values.size :] = (values - self.centre) / self.freedom
        both[1:, -values.size :] = self._prior_slopes
        return both

    def best(self) -> Solution:
        """Fit every parameter.

        Beyond the V of a transit that just grazes, shapes grow rounder again, and a fit that leaps
        there stays there. So it may graze only once the best transit that does not asks for it.
        """
        first, upper = self.centre.copy(), self.upper.copy()
        first[BLUNTNESS], upper[BLUNTNESS] = self._clear / 3, min(self._clear, _MOST_BLUNTNESS)
        longest = np.where(np.arange(first.size) == BLUNTNESS, _LONGEST_STEP, np.inf)
        fit = partial(
            minimise_squares, self.residuals, tolerance=_BEST_TOLERANCE, longest_step=longest
        )
        clear = fit(first, self.lower, upper)
        if clear.values[BLUNTNESS] < upper[BLUNTNESS] - 1e-9:
            return clear
        return fit(clear.values, self.lower, self.upper)

    def step_to(self, bluntness: float, near: _Slice) -> _Slice:
        """Fit at another bluntness, starting from where a slice nearby points."""
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[BLUNTNESS] = upper[BLUNTNESS] = bluntness
        guess = near.values + near.tangent * (bluntness - near.bluntness)
        return self.slice(minimise_squares(self.residuals, guess, lower, upper, _STEP_TOLERANCE))

    def slice(self, fit: Solution) -> _Slice:
        """Integrate over all but the bluntness, taking the model to be linear about ``fit``."""
        others = self._fitted[:-1]
        curvature, covariance = fit.curvature[others][:, others], np.zeros_like(fit.curvature)
        covariance[others[:, None], others] = np.linalg.inv(curvature)
        step, tangent = -covariance @ fit.gradient, -covariance @ fit.curvature[BLUNTNESS]
        tangent[BLUNTNESS] = 1
        shape, bluntness = shape_of(fit.values), fit.values[BLUNTNESS]
        slopes = np.vstack([shape.chain[:2], shape.log_slopes])
        lean = _BLUNTNESS_FREEDOM**-2
        return _Slice(
            bluntness,
            fit.squares
            + fit.gradient @ step
            - lean * bluntness**2
            + np.linalg.slogdet(curvature)[1],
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


def _slices(problem: _Problem, best: Solution) -> list[_Slice]:
    """Return slices, by rising bluntness, that span all but a little of the posterior."""

    def height(part: _Slice) -> float:
        # The last term is the prior's density in the bluntness, less its narrow spike at 0.
        return float(_log_prior(part.bluntness, part.means[2])) - part.cost / 2 - part.bluntness

    slices = [problem.slice(best)]
    top = height(slices[0])
    for end in (0.0, _MOST_BLUNTNESS):
        last = slices[0]
        for _ in range(_MOST_STEPS):
            if last.bluntness == end or height(last) < top - _NEGLIGIBLE:
                break
            stride = min(_STEP_SIGMAS / math.sqrt(last.curvature), _LONGEST_STEP)
            left = end - last.bluntness
            target = end if abs(left) <= stride else last.bluntness + math.copysign(stride, left)
            slices.append(part := problem.step_to(target, last))
            if height(part) < top - _CLIFF:
                slices.append(problem.step_to((target + last.bluntness) / 2, last))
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


def fit_planet(
    t: np.ndarray,
    dip: np.ndarray,
    whiten: Callable[[np.ndarray], np.ndarray],
    start: Transit,
    exposure: float | np.ndarray,
    limb_darkening: tuple[float, float],
    free_period: bool = True,
) -> PlanetFit:
    """Fit the transits near ``start`` in ``dip``, the relative flux minus 1 at the times ``t``.

    ``whiten`` is linear, acts along the last axis, and leaves unit white noise with no trend.
    ``limb_darkening`` is a guess at the quadratic coefficients. Times are in days.
    """
    if not (t.size and np.isfinite(start).all() and min(start.period, start.duration) > 0):
        raise ValueError(f"cannot fit {t.size} points from {start}")
    problem = _Problem(t, dip, whiten, start, exposure, limb_darkening, free_period)
    best = problem.best()
    if not math.isfinite(best.squares):
        raise ValueError("the fluxes of a fit, and their whitened values, must be finite")
    reach, (time, period, log_ratio, log_density) = _draw(_slices(problem, best))
    ratio = np.exp(log_ratio)
    impact = reach * (1 + ratio)
    draws = np.array([period, time, ratio, impact, np.exp(log_density), impact + ratio])
    medians = np.sort(draws)[:, reach.size // 2]
    errors = np.sort(np.abs(draws - medians[:, None]))[:, int(_ONE_SIGMA * reach.size)]
    medians[1] += start.transit_time
    if not free_period:
        medians[0], errors[0] = start.period, 0.0

    orbit, law = shape_of(best.values)[:2]
    priors = (best.values - problem.centre) / problem.freedom
    return PlanetFit._make(
        [
            *np.column_stack([medians, errors]).ravel().tolist(),
            orbit._replace(transit_time=orbit.transit_time + start.transit_time),
            law,
            dip_and_slopes(problem.t, orbit, law, problem.exposures, problem.samples)[DIP],
            best.squares - float(priors @ priors),
        ]
    )
