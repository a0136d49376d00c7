"""Levenberg-Marquardt within bounds, and a root finder, for small fits.

SciPy's bounded solvers take 1.4 times as long on the fits of real sectors, and importing them takes
longer than a whole search of one.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

# Damping, as a share of the curvature's diagonal: the least, which keeps a singular matrix
# solvable; that after a first failed step; and the factor by which it then moves.
_LEAST_DAMPING, _FIRST_DAMPING, _DAMPING_FACTOR = 1e-12, 0.1, 8.0
_ROOT_TOLERANCE, _MOST_ROOT_STEPS = 1e-11, 200  # the former is a share of the first interval


class Solution(NamedTuple):
    """Parameters, and near them ``squares + 2 gradient @ step + step @ curvature @ step``.

    For residuals of unit variance, the inverse of ``curvature`` is the parameters' covariance.
    """

    values: np.ndarray
    squares: float
    gradient: np.ndarray
    curvature: np.ndarray


def minimise_squares(
    evaluate: Callable[[np.ndarray], np.ndarray],
    start: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    tolerance: float = 0.01,
    longest_step: np.ndarray | float = np.inf,
    most_evaluations: int = 30,
) -> Solution:
    """Return the parameters within the bounds that have the least sum of squared residuals.

    ``evaluate`` returns the inner products of some rows with one another: the residuals, and then
    their derivative by each parameter. Equal bounds hold a parameter fixed, and none moves by more
    than its ``longest_step`` at a time. The search ends when the next step would gain less than
    ``tolerance``, so it costs one evaluation if the start is good enough.
    """

    def at(values: np.ndarray) -> Solution:
        products = evaluate(values)
        return Solution(values, float(products[0, 0]), products[0, 1:], products[1:, 1:])

    best, damping = at(np.clip(start, lower, upper)), _LEAST_DAMPING
    for _ in range(most_evaluations - 1):
        least = np.maximum(lower - best.values, -longest_step)
        step = _bounded_step(best, least, np.minimum(upper - best.values, longest_step), damping)
        if not -step @ (2 * best.gradient + best.curvature @ step) > tolerance:
            break
        trial = at(np.clip(best.values + step, lower, upper))
        if trial.squares < best.squares:
            best, damping = trial, max(damping / _DAMPING_FACTOR, _LEAST_DAMPING)
        else:
            damping = max(damping * _DAMPING_FACTOR, _FIRST_DAMPING)
    return best


def _bounded_step(
    here: Solution, least: np.ndarray, most: np.ndarray, damping: float
) -> np.ndarray:
    """Go towards the minimum; hold each parameter that meets a bound, and go on with the rest."""
    diagonal, pull = here.curvature.diagonal(), -here.gradient
    loose = (diagonal > 0) & np.where(pull > 0, most > 0, (least < 0) | ((pull == 0) & (most > 0)))
    matrix, step = here.curvature + np.diag(damping * diagonal), np.zeros(diagonal.size)
    free = np.flatnonzero(loose)
    while free.size:
        more = np.zeros(step.size)
        more[free] = np.linalg.solve(matrix[free[:, None], free], pull[free])
        room = np.abs(np.where(more > 0, most, least) - step)
        over = np.flatnonzero(np.abs(more) > room)
        if not over.size:
            return step + more
        shares = room[over] / np.abs(more[over])
        step += shares.min() * more
        pull, free = -here.gradient - matrix @ step, free[free != over[shares.argmin()]]
    return step


def find_root(function: Callable[[float], float], low: float, high: float) -> float:
    """Return where a function that changes sign between two places is 0, by the Illinois method."""
    at_low, at_high, tolerance = function(low), function(high), _ROOT_TOLERANCE * (high - low)
    for _ in range(_MOST_ROOT_STEPS):
        if at_high == 0 or abs(high - low) <= tolerance:
            break
        middle = high - at_high * (high - low) / (at_high - at_low)
        at_middle = function(middle)
        low, at_low = (high, at_high) if at_middle * at_high < 0 else (low, at_low / 2)
        high, at_high = middle, at_middle
    return high
