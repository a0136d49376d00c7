"""The paper's Section 4 and Appendix A, and which of its claims hold."""

import numpy as np
import pytest
from scipy import stats

from astropy_aovtr import sensitivity

PHASE = (np.arange(3000) + 0.5) / 3000 - 0.5


def limb_darkened(linear, impact, radius=0.1, width=1 / 30):
    """A transit under the linear law, by adding up the light behind the planet."""
    grid = np.linspace(-radius, radius, 41)
    dx, dy = (a[np.hypot(*np.meshgrid(grid, grid)) <= radius] for a in np.meshgrid(grid, grid))
    x = PHASE / (width / 2) * np.sqrt((1 + radius) ** 2 - impact**2)
    mu2 = 1 - (x[:, None] + dx) ** 2 - (impact + dy) ** 2
    return -np.where(mu2 > 0, 1 - linear * (1 - np.sqrt(np.abs(mu2))), 0).mean(axis=1)


def test_a_width_wrong_by_two_halves_the_shape_factor():
    assert sensitivity.box_shape_factor(2 / 30, 1 / 30) == pytest.approx((30 - 2) / (2 * 29))
    np.testing.assert_allclose(sensitivity.box_shape_factor(1e-4, [5e-5, 2e-4]), 0.5, rtol=1e-3)
    assert sensitivity.box_shape_factor(0.1, 0.1) == 1


@pytest.mark.parametrize("model_width", [0.02, 0.05, 0.2])
def test_a_sampled_box_agrees_with_the_formula(model_width):
    flux = np.roll(np.abs(PHASE) > 0.025, 1500)
    expected = sensitivity.box_shape_factor(0.05, model_width)
    assert sensitivity.shape_factor(flux, model_width) == pytest.approx(expected)
    assert sensitivity.shape_factor(flux) == pytest.approx(1)


def test_limb_darkening_keeps_about_095_unless_the_transit_grazes():
    kept = [
        sensitivity.shape_factor(limb_darkened(u, b)) for u in (0.3, 0.6, 0.9) for b in (0, 0.7)
    ]
    assert (min(kept), max(kept)) == pytest.approx((0.95, 0.98), abs=0.005)
    assert sensitivity.shape_factor(limb_darkened(0.6, 1.0)) == pytest.approx(0.91, abs=0.01)


@pytest.mark.parametrize("bins", [None, 10])
def test_exact_power_matches_simulation(bins):
    y = np.random.default_rng(0).normal(size=(4000, 10, 20))
    y[:, 0] -= 0.7
    groups = y.swapaxes(0, 1) if bins else (y[:, 0], y[:, 1:].reshape(4000, -1))
    detected = np.mean(stats.f_oneway(*groups, axis=1).pvalue < 0.01)
    expected = sensitivity.detection_power(200, 0.7, 0.1, aov_bins=bins)
    assert detected == pytest.approx(expected, abs=0.025)  # three times the counting error


def test_equation_7():
    size, depth, width = 1000, 0.4, 1 / 30
    beta = 1 - sensitivity.detection_power(size, depth, width, method="paper")
    law = stats.f(1, size - 2)
    left = (law.ppf(0.99) - law.ppf(beta)) / law.std()
    assert left == pytest.approx(depth**2 * width * (1 - width) * size / 2)


@pytest.mark.parametrize("method", ["exact", "paper"])
def test_planning_inverts_the_power(method):
    options = {"alpha": 1e-7, "shape_factor": 0.9, "method": method}
    size = sensitivity.points_needed(0.8, 0.5, 0.03, **options)
    powers = sensitivity.detection_power([size - 1, size], 0.5, 0.03, **options)
    assert powers[0] < 0.8 <= powers[1]
    assert sensitivity.depth_needed(0.8, size, 0.03, **options) == pytest.approx(0.5, rel=1e-3)
    assert sensitivity.detection_power(size, 0, 0.03, **options) == pytest.approx(1e-7)


def test_the_transit_test_needs_fewer_points_but_not_the_papers_39_times_fewer():
    ordinary = sensitivity.points_needed(0.9, 0.5, 1 / 30, aov_bins=30)
    assert ordinary / sensitivity.points_needed(0.9, 0.5, 1 / 30) == pytest.approx(2.6, abs=0.1)
    unknown_phase = sensitivity.points_needed(0.9, 0.5, 1 / 30, alpha=0.01 / 30)
    assert ordinary / unknown_phase == pytest.approx(1.6, abs=0.1)


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        ("box_shape_factor", (0, 0.1), "width must lie"),
        ("shape_factor", (np.ones(9),), "must vary"),
        ("shape_factor", (np.ones(10**5),), "20000"),
        ("detection_power", (3, 1, 0.1), "n_points"),
        ("detection_power", (100, -1, 0.1), "depth"),
        ("points_needed", (0.9, 0, 0.1), "too weak"),
        ("depth_needed", (1, 100, 0.1), "power must lie"),
    ],
)
def test_refusals(function, arguments, message):
    with pytest.raises(ValueError, match=message):
        getattr(sensitivity, function)(*arguments)
