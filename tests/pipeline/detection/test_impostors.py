"""What a search must not call significant."""

import json

import numpy as np
import pytest
from searched_stars import (
    FINE,
    GROUND,
    SPACE,
    best,
    flares,
    noise,
    once,
    oscillations,
    rows,
    significant_periods,
    wave,
)

from astropy_aovtr.simulation.stars import NOISE, dips, planet, red_noise, sector_times, spots

pytestmark = pytest.mark.compiled


@pytest.mark.parametrize("t", [SPACE, GROUND], ids=["space", "ground"])
def test_red_noise_though_its_theta_is_high(t):
    found = [
        best(t, noise(t, seed) + NOISE * red_noise(np.random.default_rng(seed + 50), t, 1.5))
        for seed in range(4)
    ]
    assert not any(row["significant"] for row in found)
    assert max(row["theta"] for row in found) > 25


@pytest.mark.parametrize(("frequency", "lifetime"), [(1.5, 3.0), (4.0, 1.0), (9.0, 5.0), (25, 0.5)])
def test_oscillations(frequency, lifetime):
    modes = sum(oscillations(FINE, frequency * (1 + k / 9), lifetime, k) for k in (-1, 0, 1))
    assert significant_periods(FINE, noise(FINE) + 0.001 * modes) == []


@pytest.mark.parametrize("rotation", [0.4, 1.1, 5.0])
def test_spots_and_flares(rotation):
    star = spots(np.random.default_rng(7), FINE, rotation) + flares(FINE, 10)
    assert significant_periods(FINE, noise(FINE) + star) == []


@pytest.mark.parametrize(("size", "skipped"), [(0.001, 0.0), (0.004, 0.3), (0.0005, 0.5)])
def test_the_roll_of_k2(size, skipped):
    """The star drifts off its pixels until a thruster, which may fire every six hours, is used."""
    rng, t = np.random.default_rng(4), np.arange(0, 45, 0.0204)
    firings = 0.2452 * np.flatnonzero(np.append(True, rng.random(310) >= skipped))
    drift = (t - firings[firings.searchsorted(t, "right") - 1]) / 0.2452
    roll = size * drift * (1 + 0.6 * wave(t, 90))
    assert significant_periods(t, noise(t, level=2e-4) - roll) == []


@pytest.mark.parametrize(
    "spells", [[(15, 18)], [(3, 4), (17, 18.5)], [(k, k + 0.4) for k in (2, 8, 20)]]
)
def test_pointing_jitter(spells):
    """Light is lost, and never gained, as the star shakes."""
    rng = np.random.default_rng(6)
    shaking = sum((start < FINE) & (stop > FINE) for start, stop in spells)
    loss = 0.002 * (red_noise(rng, FINE, 1.0) ** 2 + rng.exponential(1, FINE.size))
    assert significant_periods(FINE, noise(FINE) - shaking * loss) == []


@pytest.mark.parametrize("fading", [0.05, 0.3])
@pytest.mark.parametrize("side", ["after", "before", "both"])
def test_ramps_beside_gaps(side, fading):
    t = FINE[FINE % 6.85 < 6.1]
    after, before = np.exp(-(t % 6.85) / fading), np.exp((t % 6.85 - 6.1) / fading)
    ramps = {"after": after, "before": before, "both": after + before}[side]
    found = rows(t, noise(t) - 0.005 * ramps)
    assert {row["disposition"] for row in found} <= {"noise", "artefact", "variable star"}


@pytest.mark.parametrize(("every", "recovery"), [(2.5, 0.003), (3.1, 0.02), (5.4, 0.06)])
def test_momentum_dumps(every, recovery):
    """A few exposures are lost, and the light that went with them comes slowly back."""
    since = (FINE - 1) % every
    kept = since > 0.005
    flux = noise(FINE) - 0.004 * np.exp(-(since - 0.005) / recovery)
    assert significant_periods(FINE[kept], flux[kept]) == []


@pytest.mark.parametrize(
    ("depth", "duration"), [(0.003, 0.2), (0.01, 0.06), (0.01, 0.6), (0.004, 0.5)], ids=str
)
def test_a_pair_of_unlike_events(depth, duration):
    flux = noise(SPACE) - 0.01 * once(SPACE, 5.0, 0.2) - depth * once(SPACE, 21.0, duration)
    found = rows(SPACE, flux)
    assert not any(row["significant"] for row in found)
    assert sorted(row["transit_time"] for row in found[:2]) == pytest.approx([5, 21], abs=0.05)


def test_strong_spots_beside_a_planet():
    star = 10 * spots(np.random.default_rng(1), FINE, 3.0) - 0.004 * dips(FINE, 4.3, 1, 0.12)
    assert significant_periods(FINE, noise(FINE) + star) == pytest.approx([4.3], rel=1e-3)


def test_a_sinusoid():
    flux = noise(SPACE) + 0.01 * wave(SPACE, 1.3)
    assert significant_periods(SPACE, flux) == significant_periods(SPACE, flux, detrend=False) == []


def test_a_dip_at_the_same_hour_each_night():
    flux = noise(GROUND) - 0.01 * dips(GROUND, 0.99726957, 0.05, 0.05)
    row = best(GROUND, flux, detrend=False, maximum_period=5)
    assert "near_day" in row["flags"]
    assert not row["significant"]


@pytest.mark.parametrize("depth", [0.001, 0.002, 0.004])
@pytest.mark.parametrize(("day", "hour"), [(0.99726957, 0.05), (1.0, 0.13)])
def test_no_alias_of_a_faint_dip_each_night(day, hour, depth):
    flux = noise(GROUND) - depth * dips(GROUND, day, hour, 0.05)
    assert significant_periods(GROUND, flux, maximum_period=10) == []


@pytest.mark.parametrize("size", [20, 35, 120])
@pytest.mark.parametrize("baseline", [0.6, 30, 900])
def test_sparse_noise_which_still_gives_finite_rows(size, baseline):
    t = np.random.default_rng(size).uniform(0, baseline, size)
    found = rows(t, noise(t))
    assert not found[0]["significant"]
    json.dumps(found, allow_nan=False)


def test_one_wave_of_a_spotted_star_does_not_clear_another():
    rng, t = np.random.default_rng(0), sector_times(10)
    flux = rng.normal(1, NOISE, t.size) + spots(rng, t, 6.0) + planet(rng, t, 3.1013, 25)
    assert significant_periods(t, flux) == pytest.approx([3.1013], rel=1e-3)
