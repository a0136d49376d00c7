"""Number measured transit times, and fit a line through them."""

from typing import NamedTuple

import numpy as np

# Times closer than this, in days, are of one transit. It is the search's shortest period.
_SHORTEST_PERIOD = 0.15
_ROUNDING = 1e-4  # the error in days of a time that comes without one


class TimingLine(NamedTuple):
    """A linear ephemeris, whose epoch is the transit nearest the weighted mean time."""

    period: float
    transit_time: float
    covariance: np.ndarray | None
    excess: float
    """The scatter of the times about the line, less their errors."""


def _orbit_numbers(times: np.ndarray, precision: float) -> np.ndarray:
    """Count the orbits from the first of some ascending times.

    The shortest gap is some whole number of periods. For each such number, the other gaps are
    counted from short to long, as the period sharpens. A time falls near a transit by chance with
    a probability of its residual over the period, and the least likely coincidence wins.
    """
    gaps = np.diff(times)
    order = [gap for gap in np.argsort(gaps) if gaps[gap] >= _SHORTEST_PERIOD]
    if not order:
        raise ValueError("the times must be of at least two different transits")
    shortest = gaps[order[0]]
    trials = np.arange(1.0, min(shortest / _SHORTEST_PERIOD, 1e7 / times.size) // 1 + 1)
    counts, period = np.zeros((times.size, trials.size)), shortest / trials
    span, orbits = 0.0, np.zeros(trials.size)
    for gap in order:
        counts[gap + 1] = np.round(gaps[gap] / period)
        span, orbits = span + gaps[gap], orbits + counts[gap + 1]
        period = span / orbits
    numbers = counts.cumsum(axis=0)
    x, y = numbers - numbers.mean(axis=0), times - times.mean()
    period = y @ x / np.sum(x**2, axis=0)
    scatter = np.hypot(np.std(y[:, None] - period * x, axis=0), precision)
    log_odds = (len(order) - 1) * np.log(period / scatter) - 2 * np.log(trials)
    return numbers[:, np.argmax(log_odds)]


def fit_line(times: np.ndarray, errors: np.ndarray | None) -> TimingLine:
    """Fit ascending times. The errors are widened if the times scatter by more."""
    sigma = np.ones(times.size) if errors is None else errors
    numbers = _orbit_numbers(times, _ROUNDING if errors is None else float(np.median(errors)))
    numbers -= np.round(np.average(numbers, weights=sigma**-2))
    line, covariance = np.polyfit(numbers, times - times[0], 1, w=1 / sigma, cov="unscaled")
    period, epoch = float(line[0]), float(line[1] + times[0])
    if times.size == 2:
        return TimingLine(period, epoch, None if errors is None else covariance, 0.0)
    residuals = times - epoch - period * numbers
    reduced = np.sum((residuals / sigma) ** 2) / (times.size - 2)
    if errors is None:
        return TimingLine(period, epoch, covariance * reduced, 0.0)
    excess = np.sqrt(max(reduced - 1, 0) / np.mean(sigma**-2))
    return TimingLine(period, epoch, covariance * max(reduced, 1), float(excess))
