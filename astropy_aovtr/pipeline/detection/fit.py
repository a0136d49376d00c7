"""Refine a transit by generalised least squares."""

from typing import NamedTuple

import numpy as np

from ...utilities.products import dot, gram
from ...utilities.trapezoid import Transit
from ..cleaning.clean import Cleaned
from .events import excess_scatter

_WIDEST_DUTY = 0.3
# Where the data cannot tell, ingress stays near that of a typical planet.
_INGRESS, _INGRESS_SPREAD = 0.2, 0.25


class Fit(NamedTuple):
    """The best trapezoid, and the standard error of each of its parameters."""

    transit: Transit
    error: Transit


def _derivatives(transit: Transit, t: np.ndarray) -> list[np.ndarray]:
    """Return the model's derivatives by each parameter."""
    offset, shape = transit.offsets(t), transit.shape(t)
    slope = ((shape > 0) & (shape < 1)) * transit.depth / (transit.ingress * transit.duration)
    by_time = -slope * np.sign(offset)
    by_duration = -slope * np.abs(offset) / transit.duration
    by_ingress = slope * transit.duration * (shape - 0.5)
    return [by_time * transit.epochs(t), by_time, by_duration, -shape, by_ingress]


def _centred(transit: Transit, cleaned: Cleaned) -> Transit:
    """Move the epoch to the middle of the observed transits, where it is best known."""
    weight = transit.shape(cleaned.t) * cleaned.noise.weight + 1e-300
    middle = np.rint(np.average(transit.epochs(cleaned.t), weights=weight))
    return transit._replace(transit_time=transit.transit_time + middle * transit.period)


def fit_transit(
    cleaned: Cleaned, start: Transit, periods: tuple[float, float], subtracted: bool = False
) -> Fit:
    """Fit a trapezoid; ``subtracted`` says that ``cleaned`` has had ``start`` taken out.

    The model passes through the same spline as the data did, so the depth is not biased by
    what the trend absorbed.
    """
    t = cleaned.t

    def whitened(signal: np.ndarray) -> np.ndarray:
        return cleaned.noise.whiten(cleaned.detrended(signal))

    data = cleaned.noise.whiten(cleaned.residual)
    if subtracted:
        data += whitened(start.model(t))
    else:
        start = start._replace(ingress=_INGRESS)
        template = whitened(-start.shape(t))
        start = start._replace(
            depth=float(dot(template, data) / (dot(template, template) + 1e-300))
        )
    start = _centred(start, cleaned)
    period, time, duration = start[:3]
    cycles = max(np.ptp(t) / period, 1)
    slack = np.array([duration / cycles, duration])
    # No ingress looks sharper than an exposure, and a sharper model has false minima.
    sharpest = np.clip(np.median(np.diff(t)) / duration, 0.05, _INGRESS)
    lower = [max(period - slack[0], periods[0]), time - duration, duration / 3, 1e-12, sharpest]
    longest = min(3 * duration, _WIDEST_DUTY * period)
    upper = [min(period + slack[0], periods[1]), time + duration, longest, np.inf, 1.0]
    # Weak priors keep the equations solvable when few points fall on ingress or egress.
    prior = np.array([*(1 / slack), 1 / duration, 1e-9, 1 / _INGRESS_SPREAD])
    centre = np.array([period, time, duration, 0.0, _INGRESS])

    def misfit(values: np.ndarray) -> np.ndarray:
        return np.append(data - whitened(Transit(*values).model(t)), prior * (centre - values))

    values = np.clip(start, lower, upper)
    residual = misfit(values)
    for _ in range(20):
        columns = np.array([whitened(column) for column in _derivatives(Transit(*values), t)])
        jacobian = np.hstack([columns, np.diag(prior)])
        norms = np.linalg.norm(jacobian, axis=1)
        normal = gram(jacobian) / np.outer(norms, norms)
        gradient = dot(jacobian, residual) / norms
        gain = 0.0
        for damping in (1e-6, 0.3, 3.0, 30.0):
            step = np.linalg.solve(normal + damping * np.eye(5), gradient) / norms
            trial = np.clip(values + step, lower, upper)
            trial_residual = misfit(trial)
            if (gain := np.sum(residual**2 - trial_residual**2)) > 0:
                values, residual = trial, trial_residual
                break
        if gain < 0.05:
            break
    transit = Transit(*values)
    if transit.ingress == 1:  # a V has no flat floor to trade against its depth and width
        normal[-1, -1] += 1e9
    errors = np.sqrt(np.diag(np.linalg.inv(normal + 1e-12 * np.eye(5)))) / norms
    return Fit(transit, Transit(*errors * max(excess_scatter(cleaned, transit.duration), 1.0)))
