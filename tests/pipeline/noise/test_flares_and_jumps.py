"""Sudden changes: which are put in the noise model, and which are left for the search."""

import numpy as np
import pytest
from searched_stars import FINE, best, limb_darkened, noise, once, residuals_of, significant_periods

pytestmark = pytest.mark.compiled


def flare(time, height, decay):
    return height * (time < FINE) * np.exp(-np.abs(FINE - time) / decay)


@pytest.mark.parametrize("size", [0.004, -0.004, 0.1])
def test_a_jump_frees_the_level(size):
    result = residuals_of(FINE, noise(FINE) + size * (FINE > 8.0))
    assert [each.time for each in result.sudden if each.is_jump] == pytest.approx([8], abs=0.02)
    assert np.abs(result.whitened).max() < 5


@pytest.mark.parametrize("decay", [0.015, 0.05, 0.12])
def test_a_flare_is_subtracted_with_its_tail(decay):
    result = residuals_of(FINE, noise(FINE) + flare(8.0, 0.02, decay))
    assert result.sudden[0].time == pytest.approx(8.0, abs=0.02)
    assert result.sudden[0].decay == pytest.approx(decay, rel=0.5)
    assert np.abs(np.convolve(result.whitened, np.ones(16), "valid")).max() / 4 < 4.5


@pytest.mark.parametrize(
    "change",
    [
        limb_darkened(FINE, 7.7, 0.1),
        -0.3 * once(FINE, 8.0, 0.2),
        -0.003 * once(FINE, 8.0, 1.5),
        0.005 * once(FINE, 8.0, 0.1),
    ],
    ids=["planet", "deep", "long", "bump"],
)
def test_neither_a_transit_nor_a_bump_is_one(change):
    assert residuals_of(FINE, noise(FINE) + change).sudden == ()


@pytest.mark.parametrize("seed", range(4))
def test_jumps_make_no_planet(seed):
    rng = np.random.default_rng(seed)
    steps = rng.choice([-0.006, 0.006], 4) @ (rng.uniform(0, 27, (4, 1)) < FINE)
    assert significant_periods(FINE, noise(FINE, seed) + steps) == []


@pytest.mark.parametrize("late", [-0.03, 0.03])
def test_a_large_flare_in_a_transit_does_not_spoil_its_fit(late):
    since = FINE - (10.9 + late)
    flare = 0.06 * (since >= 0) * np.exp(-np.abs(since) / 0.015)
    row = best(FINE, noise(FINE) + limb_darkened(FINE, 3.3, 0.07) + flare)
    assert not row["flags"]
    assert row["radius_ratio"] == pytest.approx(0.07, rel=0.01)
