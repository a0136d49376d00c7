import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from astropy_aovtr.pipeline.cleaning.noise import RedNoise
from astropy_aovtr.pipeline.cleaning.sampling import Sampling
from astropy_aovtr.pipeline.cleaning.spline import Spline
from astropy_aovtr.pipeline.detection.events import Events
from astropy_aovtr.simulation.stars import night_times, sector_times
from astropy_aovtr.statistics.robust import group_medians, scatter


def covariance(t, weight, amplitude, timescale):
    return np.diag(1 / weight) + amplitude**2 * np.exp(-np.abs(t[:, None] - t) / timescale)


@given(st.integers(0, 999), st.floats(0.1, 10), st.floats(0.02, 2))
def test_red_noise_equals_the_dense_covariance(seed, amplitude, timescale):
    rng = np.random.default_rng(seed)
    t, weight, y = np.sort(rng.uniform(0, 5, 40)), rng.uniform(0.5, 2, 40), rng.normal(size=40)
    noise = RedNoise(t, weight, amplitude, timescale)
    dense = np.linalg.solve(covariance(t, weight, amplitude, timescale), y)
    assert_allclose(noise.solve(y), dense, atol=1e-6)
    assert np.sum(noise.whiten(y) ** 2) == pytest.approx(y @ dense, rel=1e-6)


def test_red_noise_recovers_its_parameters():
    t, weight = np.arange(1000) * 0.02, np.ones(1000)
    y = np.linalg.cholesky(covariance(t, weight, 1.0, 0.2)) @ np.random.default_rng(0).normal(
        size=1000
    )
    noise = RedNoise.fit(t, y, 4 * weight, np.ones(t.size, bool))
    assert noise.timescale == 0.2
    assert_allclose([noise.amplitude, noise.weight[0]], 1, rtol=0.25)  # the grid's step is 41%


@pytest.mark.parametrize("order", [2, 3])
@pytest.mark.parametrize(("period", "passed"), [(0.5, 0), (2, 0.5), (8, 1)])
def test_the_spline_passes_half_at_its_scale(order, period, passed):
    t = np.arange(0, 80, 0.02)
    wave = np.sin(2 * np.pi * t / period)
    smooth = Spline(t, np.zeros(t.size, int), 2.0, order).weigh(np.ones(t.size))(wave)
    assert smooth[500:-500].std() / wave[500:-500].std() == pytest.approx(passed, abs=0.06)


def test_segments_of_the_spline_are_independent():
    t = np.arange(0, 10, 0.02)
    step = (t > 5).astype(int)
    assert_allclose(Spline(t, step, 4.0, 3).weigh(np.ones(t.size))(1.0 * step), step, atol=1e-6)


def test_sampling_tells_ground_from_space():
    assert Sampling.of(night_times(np.random.default_rng(0))).nightly
    space = Sampling.of(np.append(sector_times(), 700 + sector_times()))
    assert not space.nightly
    assert space.coverage == pytest.approx(2 * 25.6, abs=0.02)


def test_evidence_is_the_squared_snr_only_if_it_repeats():
    epoch, weight = np.arange(100), np.ones(100)
    steady = Events(epoch, np.ones(100), weight)
    lone = Events(epoch, 100.0 * (epoch == 7), weight)
    assert steady.snr == lone.snr == pytest.approx(10)
    assert steady.evidence() == pytest.approx(100, rel=0.03)
    assert lone.evidence() == 0


@given(st.lists(st.tuples(st.integers(0, 3), st.floats(-9, 9)), min_size=1))
def test_group_medians(pairs):
    group, values = map(np.array, zip(*pairs, strict=True))
    expected = [np.median(values[group == g]) if g in group else 0 for g in range(5)]
    assert_allclose(group_medians(values, group, 5), expected)


def test_scatter_ignores_outliers_and_rounding():
    values = np.random.default_rng(0).normal(0, 3, 20000).round()
    values[::50] = 1000
    assert scatter(values) == pytest.approx(3, rel=0.02)
