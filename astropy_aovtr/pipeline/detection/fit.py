"""Refine a transit by generalised least squares."""

from typing import NamedTuple

import numpy as np

from ...utilities.least_squares import minimise_squares
from ...utilities.trapezoid import Transit
from ..cleaning.clean import MANY_CELLS, Cleaned
from .single_events import USUAL_INGRESS

_WIDEST_DUTY = 0.3
# Where the data cannot tell, ingress stays about this near that of a typical planet.
_INGRESS_SPREAD = 0.2
# A sharper model has false minima, where no point lies on its slopes.
_SHARPEST = 0.05


class Fit(NamedTuple):
    """The best trapezoid, and the standard error of each of its parameters."""

    transit: Transit
    error: Transit


def model_and_slopes(transit: Transit, t: np.ndarray) -> np.ndarray:
    """Return the model, and its derivative by each parameter."""
    epoch = transit.epochs(t)
    offset = t - transit.transit_time - transit.period * epoch
    near = np.flatnonzero(np.abs(offset) < transit.duration * (1 + transit.ingress) / 2)
    offset, epoch = offset[near], epoch[near]
    shape = np.minimum((0.5 - np.abs(offset) / transit.duration) / transit.ingress + 0.5, 1)
    slope = (shape < 1) * (transit.depth / (transit.ingress * transit.duration))
    by_time = -slope * np.sign(offset)
    by_duration = by_time * offset / transit.duration
    by_ingress = slope * transit.duration * (shape - 0.5)
    rows = np.zeros((6, t.size))
    rows[:, near] = (
        -transit.depth * shape,
        by_time * epoch,
        by_time,
        by_duration,
        -shape,
        by_ingress,
    )
    return rows


def fit_transit(
    cleaned: Cleaned, start: Transit, periods: tuple[float, float], evaluations: int = 25
) -> Fit:
    """Fit a trapezoid whose period stays within ``periods``; equal limits hold it."""
    if cleaned.cells.t.size > MANY_CELLS:
        cleaned = cleaned.around(start)
    t = cleaned.cells.t
    if periods[0] < periods[1]:  # count from the middle, where time and period are independent
        inside = start.covers(t) / cleaned.covariance.variance
        middle = np.sum(inside * start.epochs(t)) / (inside.sum() or 1)
        start = start._replace(transit_time=start.transit_time + start.period * np.rint(middle))
    period, time, duration, depth, ingress = start
    depth = max(depth, 1e-12)
    cycles = max(np.abs(start.epochs(t[[0, -1]])).max(), 1)
    # Weak priors keep the equations solvable when few points fall on ingress or egress.
    centre = np.array([period, time, duration, depth, USUAL_INGRESS])
    leeway = np.array([duration / cycles, duration, duration, np.inf, _INGRESS_SPREAD])
    exposure = cleaned.shortest_exposure
    lower = np.array(
        [
            max(period - leeway[0], periods[0]),
            time - duration,
            min(max(duration / 5, exposure), duration),
            1e-12,
            np.clip(exposure / duration, _SHARPEST, 0.5),
        ]
    )
    upper = np.array(
        [
            min(period + leeway[0], periods[1]),
            time + duration,
            min(3 * duration, max(_WIDEST_DUTY * period, duration)),
            np.inf,
            1.0,
        ]
    )

    def evaluate(values: np.ndarray) -> np.ndarray:
        rows = cleaned.covariance.whiten(model_and_slopes(Transit(*values), t))
        rows[0] -= cleaned.whitened
        return np.hstack([rows, np.vstack([values - centre, np.eye(5)]) / leeway])

    first = np.array([period, time, duration, depth, ingress or USUAL_INGRESS])
    stride = np.array([leeway[0] / 3, duration / 3, duration / 2, np.inf, 0.3])
    best = minimise_squares(evaluate, first, lower, upper, 0.1, stride, evaluations)
    transit, scale = Transit(*best.values.tolist()), np.sqrt(best.curvature.diagonal()) + 1e-300
    normal = best.curvature / np.outer(scale, scale) + 1e-12 * np.eye(5)
    normal[0, 0] += 1e12 * (periods[0] == periods[1])
    normal[4, 4] += 1e12 * (transit.ingress == 1)  # a V has no floor to trade against its width
    return Fit(transit, Transit(*(np.sqrt(np.linalg.inv(normal).diagonal()) / scale).tolist()))
