import numpy as np
import pytest
from numpy.testing import assert_allclose

from astropy_aovtr.pipeline.cleaning.clean import clean
from astropy_aovtr.pipeline.cleaning.sampling import SIDEREAL_DAY, Sampling, merge_exposures
from astropy_aovtr.pipeline.reading.photometry import Photometry
from astropy_aovtr.simulation.stars import NOISE, dips, night_times, sector_times


def cleaned(t, signal, error=None, group=None):
    flux = np.random.default_rng(0).normal(1, NOISE if error is None else error, t.size) + signal
    data = Photometry(t, flux, error, np.zeros(t.size, int) if group is None else group)
    return clean(data, Sampling.of(t), True, 0.0)


def test_a_drifting_pulsation_goes_and_the_transit_stays():
    t = sector_times(minutes=10)
    shape = dips(t, 3.3, 1.0, 0.12)
    pulsation = 0.005 * (1 + 0.5 * np.sin(t / 4)) * np.sin(2 * np.pi * t / 0.37)
    result = cleaned(t, pulsation - 0.005 * shape)
    assert result.trend.sinusoids[0].period == pytest.approx(0.37, rel=0.005)
    assert result.residual[shape == 0].std() == pytest.approx(NOISE, rel=0.05)
    assert result.residual[shape == 1].mean() == pytest.approx(-0.005, rel=0.1)


@pytest.mark.parametrize("depth", [0.0015, -0.0015])
def test_the_harmonics_of_a_transit_or_a_flash_are_not_sinusoids(depth):
    t = sector_times(minutes=10)
    assert cleaned(t, -depth * dips(t, 0.8, 0.3, 0.07)).trend.sinusoids == []


def test_seasons_cameras_hour_angle_and_seeing_are_removed():
    rng = np.random.default_rng(2)
    t = night_times(rng)
    camera, error = rng.integers(0, 2, t.size), NOISE * rng.uniform(1, 2, t.size)
    trends = 0.03 * (t > 200) + 0.004 * camera + 0.01 * np.cos(2 * np.pi * t / SIDEREAL_DAY)
    result = cleaned(t, trends + 0.002 * np.log(error / NOISE), error, camera)
    assert result.trend.hour_angle
    assert result.trend.conditions
    assert np.std(result.residual / error) == pytest.approx(1, abs=0.1)


def test_a_lone_faint_point_is_an_outlier_but_two_together_are_not():
    t = sector_times(minutes=10)
    signal = np.zeros(t.size)
    signal[[100, 500, 501, 900]] = -0.02, -0.02, -0.02, 0.02
    assert np.flatnonzero(cleaned(t, signal).outlier).tolist() == [100, 900]


def test_merging_exposures_keeps_the_weight_and_drops_a_spike():
    t = np.arange(0, 5, 0.0005)
    flux = np.random.default_rng(0).normal(1, NOISE, t.size)
    flux[777] = 2
    merged = merge_exposures(
        Photometry(t, flux, np.full(t.size, NOISE), np.zeros(t.size, int)), 0.004
    )
    assert merged.t.size == 1250
    assert_allclose(np.sum(merged.error**-2), (t.size - 1) / NOISE**2)
    assert merged.flux.std() == pytest.approx(NOISE / np.sqrt(8), rel=0.1)
