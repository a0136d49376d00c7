"""Fit the limb-darkened transit by generalised least squares."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from ...kernels.transits.limb_darkening import DIP, dip_and_slopes
from ...utilities.least_squares import Solution, minimise_squares
from ...utilities.products import gram
from .model import DEPTH_RANGE, WIDEST, TransitModel
from .problem import FitData, Limits
from .transit_shape import BLUNTNESS, LOG_DEPTH, LOG_TOTAL, LOG_WIDTH, clear_of_limb, shape_of

# How far each of u1 + u2 and u2 may be from the star's: bands, and models of atmospheres, differ by
# about this much. The limb keeps some light, so that the dip deepens from the first contact on.
_LIMB_DARKENING_ERROR, _LIMB_RANGE, _U2_RANGE = 0.12, (0.0, 0.98), (-0.2, 0.6)
# Loose priors, which matter only where the data say nothing, on the logarithms of depth and width;
# and on the bluntness, to hold the best fit near a central transit. The posterior is without that.
_DEPTH_FREEDOM, _WIDTH_FREEDOM, BLUNTNESS_FREEDOM = 1.5, 0.5, 1.5
MOST_BLUNTNESS = 7.0  # the impact is then 0.9995 of that at which the discs just touch
LONGEST_STEP = 0.7  # in bluntness, over which the shape changes linearly


class Problem:
    """The data, the priors and the bounds of one fit."""

    def __init__(
        self, data: FitData, start: TransitModel, limits: Limits, law: tuple[float, float]
    ) -> None:
        self.data, self.start, outline = data, start, start.outline
        self._light = start.light[data.bins.group]
        self._samples = start.samples(exposure := data.exposure_in(outline))
        (period, time), root, bounds = limits.on_ephemeris(outline, data.t)
        log_depth, log_width = start.values[[LOG_DEPTH, LOG_WIDTH]]
        widest = min(log_width + math.log(4), math.log(WIDEST * outline.period))
        # Within one exposure, a shorter and deeper dip looks the same.
        narrowest = min(math.log(max(outline.duration / 4, 0.7 * exposure)), log_width)
        # A row for each parameter: the centre and width of its prior, and its bounds.
        self.centre, freedom, self.lower, self.upper = np.transpose(
            [
                (time, 1.0, *bounds[:, 1]),
                (period, 1.0, *bounds[:, 0]),
                (log_depth, _DEPTH_FREEDOM, *np.log(DEPTH_RANGE)),
                (log_width, _WIDTH_FREEDOM, narrowest, widest),
                (sum(law), _LIMB_DARKENING_ERROR, *_LIMB_RANGE),
                (law[1], _LIMB_DARKENING_ERROR, *_U2_RANGE),
                (0.0, BLUNTNESS_FREEDOM, 0.0, MOST_BLUNTNESS),
            ]
        )
        self._prior = np.diag(1 / freedom)
        self._prior[:2, :2] = root[:, ::-1]
        self._total = limits.prior and limits.prior.duration, limits.duration_error
        self.fitted = np.flatnonzero(self.lower < self.upper)

    def products(self, values: np.ndarray) -> np.ndarray:
        """Return those of the residuals and their derivatives, for the data and the priors."""
        shape, data, (total, error) = shape_of(values), self.data, self._total
        rows = dip_and_slopes(data.t, *shape[:2], data.bins.exposure, self._samples)
        rows *= self._light
        white, chain = data.whiten(rows), np.eye(len(rows))
        white[DIP] -= data.whitened
        chain[1:, 1:] = shape.chain * (self.lower < self.upper)
        priors = np.zeros((1 + values.size, 1 + values.size))
        priors[0, 1:], priors[1:, 1:] = self._prior @ (values - self.centre), self._prior.T
        if total:
            miss = shape.logs[LOG_TOTAL] - math.log(total)
            priors[:, 0] = np.append(miss, shape.log_slopes[LOG_TOTAL]) / error
        return chain.T @ gram(white) @ chain + gram(priors)

    def best(self) -> Solution:
        """Fit every parameter.

        Beyond the V of a transit that just grazes, shapes grow rounder again, and a fit that leaps
        there stays there. So it may graze only once the best transit that does not asks for it.
        """
        first, upper = self.start.values, self.upper.copy()
        upper[BLUNTNESS] = np.clip(
            clear_of_limb(self.start.shape.depth), first[BLUNTNESS], MOST_BLUNTNESS
        )
        longest = np.where(np.arange(first.size) == BLUNTNESS, LONGEST_STEP, np.inf)
        fit = partial(minimise_squares, self.products, tolerance=0.2, longest_step=longest)
        clear = fit(first, self.lower, upper)
        if not np.isclose(clear.values[BLUNTNESS], upper[BLUNTNESS]):
            return clear
        return fit(clear.values, self.lower, self.upper)


def fit_model(
    data: FitData, start: TransitModel, limits: Limits, law: tuple[float, float]
) -> TransitModel:
    """Return the best transit near ``start``, for a star of about this limb darkening."""
    return replace(start, values=Problem(data, start, limits, law).best().values)
