"""The model of the noise, judged by what it leaves."""

import numpy as np
import pytest
from searched_stars import (
    BRIEF,
    FINE,
    GROUND,
    SPACE,
    flares,
    noise,
    once,
    oscillations,
    residuals_of,
    wave,
)

from astropy_aovtr.simulation.stars import NOISE, red_noise, spots

compiled = pytest.mark.compiled

_RNG = np.random.default_rng(8)
STARS = {
    "white": (FINE, 0),
    "red": (FINE, 2 * NOISE * red_noise(_RNG, FINE, 2)),
    "flicker": (SPACE, 2 * NOISE * red_noise(_RNG, SPACE, 1)),
    "spotted": (FINE, spots(_RNG, FINE, 2.3)),
    "oscillating": (FINE, NOISE * oscillations(FINE, 20.0, 0.3)),
    "pulsating": (FINE, 0.01 * wave(FINE, 0.13) + 0.002 * wave(FINE, 0.071)),
    "nightly": (GROUND, 3 * NOISE * red_noise(_RNG, GROUND, 2) + 0.02 * (GROUND > 200)),
}


@compiled
@pytest.mark.parametrize("kind", STARS)
def test_noise_comes_out_white_on_every_timescale(kind):
    t, star = STARS[kind]
    result = residuals_of(t, noise(t) + star)
    assert result.used.mean() > 0.99
    for width in (1, 4, 16):
        sums = np.convolve(result.whitened, np.ones(width), "valid")
        # Three standard errors of a scatter, and a little for the model's own.
        assert sums.std() / width**0.5 == pytest.approx(
            1, abs=0.03 + 2 * (width / sums.size) ** 0.5
        )


def test_a_pulsation_becomes_a_sinusoid_of_the_trend():
    star = 0.01 * wave(BRIEF, 0.31)
    result = residuals_of(BRIEF, noise(BRIEF) + star)
    assert result.sinusoids[result.sinusoids[:, 0].argmax(), 1] == pytest.approx(1 / 0.31, abs=0.01)
    assert np.std(result.trend - star) < NOISE / 2


@compiled
def test_flares_are_left_out_and_a_transit_is_not():
    bright, dip = flares(SPACE, 8), once(SPACE, 8, 0.1)
    result = residuals_of(SPACE, noise(SPACE) + bright - 0.02 * dip)
    assert not result.used[bright > 8 * NOISE].any()
    assert result.used[dip > 0].all()
    assert result.used.mean() > 0.96


@compiled
@pytest.mark.parametrize("t", [FINE, GROUND], ids=["space", "ground"])
def test_lone_wild_points_of_either_sign_are_left_out(t):
    # A faint point with no close neighbour to contradict it could be a transit.
    flux, wild = noise(t), np.flatnonzero(np.diff(t) < 0.02)[50::200]
    flux[wild] += 0.05 * (-1) ** np.arange(wild.size)
    result = residuals_of(t, flux)
    assert np.abs(result.bins.flux[result.used]).max() < 5 * NOISE
    assert result.used.mean() > 0.98


@compiled
def test_a_noisy_day_gets_less_weight():
    shaking = np.abs(FINE - 20) < 0.5
    bins = residuals_of(FINE, 1 + (noise(FINE) - 1) * np.where(shaking, 5, 1)).bins
    ratio = np.median(bins.variance[np.abs(bins.t - 20) < 0.4]) / np.median(bins.variance)
    assert ratio == pytest.approx(25, rel=0.4)


@compiled
def test_two_products_of_the_same_photons_are_worth_one():
    t = np.arange(12_000) / 1440
    flux = noise(t)
    slow_t, slow_flux = (each.reshape(-1, 5).mean(axis=1) for each in (t, flux))
    order = np.append(t, slow_t).argsort()
    both = residuals_of(
        np.append(t, slow_t)[order], np.append(flux, slow_flux)[order], 1 * (order >= t.size)
    )
    assert np.sum(1 / both.bins.variance) == pytest.approx(t.size / NOISE**2, rel=0.2)


def test_harmonics_make_a_comb_only_within_one_dataset():
    t = np.append(SPACE, SPACE + 100)
    later = t > 50
    apart = noise(t) + 0.01 * np.where(later, wave(t, 0.2), wave(t, 0.3))
    assert not residuals_of(t, apart).has_comb(0.6)
    assert residuals_of(t, apart + 0.01 * later * wave(t, 0.3)).has_comb(0.6)
