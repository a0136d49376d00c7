"""Levenberg-Marquardt within bounds, against SciPy."""

import numpy as np
import pytest
from scipy.optimize import lsq_linear

from astropy_aovtr.utilities.least_squares import find_root, minimise_squares
from astropy_aovtr.utilities.products import gram

OPEN = np.full(2, -np.inf), np.full(2, np.inf)


def rosenbrock(values):
    x, y = values
    return gram(np.array([[10 * (y - x**2), 1 - x], [-20 * x, -1], [10, 0]]))


@pytest.mark.parametrize("seed", range(10))
def test_bounded_linear_problems_equal_scipy(seed):
    rng = np.random.default_rng(seed)
    matrix, y = rng.normal(size=(9, 5)) + 1, 3 * rng.normal(size=9)
    lower, upper = -rng.random(5), rng.random(5)
    found = minimise_squares(
        lambda x: gram(np.vstack([matrix @ x - y, matrix.T])), np.zeros(5), lower, upper, 1e-12
    )
    expected = lsq_linear(matrix, y, (lower, upper), method="bvls")
    np.testing.assert_allclose(found.values, expected.x, atol=1e-6)
    np.testing.assert_allclose(found.curvature, matrix.T @ matrix)
    assert found.squares == pytest.approx(2 * expected.cost)


def test_it_follows_a_curved_valley_in_short_steps():
    tried = []

    def evaluate(values):
        tried.append(values)
        return rosenbrock(values)

    found = minimise_squares(evaluate, np.array([-1.2, 1]), *OPEN, 1e-14, 0.5, 200)
    np.testing.assert_allclose(found.values, 1, atol=1e-5)
    assert abs(tried[1] - tried[0]).max() <= 0.5 + 1e-12


def test_equal_bounds_hold_a_parameter():
    lower, upper = np.array([2.0, -9]), np.array([2.0, 9])
    assert minimise_squares(rosenbrock, np.zeros(2), lower, upper).values == pytest.approx([2, 4])


def test_it_backs_away_from_nan_and_leaves_an_idle_parameter():
    def evaluate(values):
        x = values[0] if values[0] > 0 else np.nan
        return gram(np.array([[np.log(x)], [1 / x], [0]]))

    found = minimise_squares(evaluate, np.array([20.0, 7]), *OPEN, 1e-12)
    assert found.values == pytest.approx([1, 7], abs=1e-5)


@pytest.mark.parametrize(
    ("function", "low", "high"),
    [(lambda x: x**3 - 2, 0, 50), (lambda x: np.exp(-x) - 1e-4, -5, 30), (np.cos, 0, 3)],
)
def test_roots_are_scipys(function, low, high):
    from scipy.optimize import brentq

    assert find_root(function, low, high) == pytest.approx(brentq(function, low, high), rel=1e-8)
