"""Fit a trapezoid, which starts the limb-darkened fit and gives a row its plain columns."""

from typing import NamedTuple

import numpy as np

from ...kernels.transits.trapezoids import fill_trapezoid
from ...utilities.least_squares import minimise_squares
from ...utilities.products import gram
from ...utilities.trapezoid import Transit
from ..noise.residuals import USUAL_INGRESS
from .problem import FitData, Limits

_WIDEST_DUTY = 0.3
_INGRESS_SPREAD = 0.2  # where the data cannot tell, ingress stays this near a typical planet's
_SHARPEST = 0.05  # a sharper model has false minima, where no point lies on its slopes


class Trapezoid(NamedTuple):
    """The best trapezoid, and the standard error of each of its parameters."""

    transit: Transit
    error: Transit


def model_and_slopes(transit: Transit, t: np.ndarray, exposure: np.ndarray) -> np.ndarray:
    """Return the model, averaged over each exposure, and its derivative by each parameter."""
    rows = np.zeros((6, t.size))
    fill_trapezoid(t, exposure, np.array(transit, float), rows)
    return rows


def fit_trapezoid(
    data: FitData, start: Transit, limits: Limits, evaluations: int = 25
) -> Trapezoid:
    """Fit the trapezoid nearest to ``start``."""
    period, time, duration, depth, ingress = start
    depth, exposure = max(depth, 1e-12), data.bins.exposure
    centre, root, (lower, upper) = limits.on_ephemeris(start, data.t)
    # Weak priors keep the equations solvable when few points fall on ingress or egress.
    centre = np.append(centre, (duration, depth, USUAL_INGRESS))
    prior = np.diag([0, 0, 1 / (duration * limits.duration_error), 0, 1 / _INGRESS_SPREAD])
    prior[:2, :2] = root
    shortest = min(max(duration / 5, data.exposure_in(start)), duration)
    lower = np.append(lower, (shortest, 1e-12, _SHARPEST))
    longest = min(3 * duration, max(_WIDEST_DUTY * period, duration))
    upper = np.append(upper, (longest, np.inf, 1.0))

    def evaluate(values: np.ndarray) -> np.ndarray:
        rows = data.whiten(model_and_slopes(Transit(*values), data.t, exposure))
        rows[0] -= data.whitened
        return gram(rows) + gram(np.concatenate([[prior @ (values - centre)], prior.T]))

    first = np.array([period, time, duration, depth, ingress or USUAL_INGRESS])
    stride = np.array([*(upper[:2] - lower[:2]) / 6 + 1e-300, duration / 2, np.inf, 0.3])
    best = minimise_squares(evaluate, first, lower, upper, 0.1, stride, evaluations)
    transit, scale = Transit(*best.values.tolist()), np.sqrt(best.curvature.diagonal()) + 1e-100
    normal = best.curvature / np.outer(scale, scale) + 1e-12 * np.eye(5)
    # A V has no floor to trade against its width.
    normal += 1e12 * np.diag([lower[0] == upper[0], 0, 0, 0, transit.ingress == 1])
    errors = np.sqrt(np.abs(np.linalg.inv(normal).diagonal())) / scale
    return Trapezoid(transit, Transit(*errors.tolist()))
