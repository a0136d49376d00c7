"""The false-alarm probability of a whole search."""

import numpy as np
import pytest
from light_curves import DURATIONS, ground_times, planet
from scipy import stats

from astropy_aovtr import AoVTransitPeriodogram
from astropy_aovtr.kernels import moments
from astropy_aovtr.kernels.windows import Windows
from astropy_aovtr.simulation.empty_searches import SAMPLINGS, noise_peaks

NARROW = {"minimum_period": 2, "maximum_period": 2.3}


@pytest.mark.compiled
@pytest.mark.parametrize("sampling", ["1 sector", "1 season"])
@pytest.mark.parametrize(
    "options",
    [
        {"duration": 0.1, **NARROW},
        {"duration": DURATIONS, "grid": "optimal", **NARROW},
        {"duration": DURATIONS, "grid": "optimal", "frequency_factor": 20},
        {"nh": 30, **NARROW},
    ],
    ids=["BLS's grid", "optimal", "sparse", "nh"],
)
def test_noise_is_calibrated(sampling, options):
    random = np.random.default_rng(5)
    results, highest = noise_peaks(SAMPLINGS[sampling](random), options, 500, random)
    alarms = results.false_alarm_probability(highest)
    for level in (0.5, 0.1, 0.01):
        # A factor of 1.3 either way, widened by the counting error at 99.8%.
        low, high = stats.binom.ppf([0.001, 0.999], 500, [level / 1.3, level * 1.3])
        assert low <= np.sum(alarms < level) <= high


@pytest.fixture(params=[{"duration": DURATIONS}, {"nh": (10, 20)}, {}], ids=str)
def results(request):
    periodogram = AoVTransitPeriodogram(*planet(ground_times, depth=0, size=200))
    return periodogram.power(np.linspace(2, 2.01, 12), **request.param)


def test_probability_falls_with_theta_and_level_inverts_it(results):
    alarms = results.false_alarm_probability(np.linspace(0, 200, 400))
    assert alarms[0] == 1
    assert np.all(np.diff(alarms) <= 0)
    wanted = np.array([[0.9, 0.1], [1e-3, 1e-30]])
    levels = results.false_alarm_level(wanted)
    np.testing.assert_allclose(results.false_alarm_probability(levels), wanted, rtol=1e-6)
    assert results.false_alarm_probability() == results.false_alarm_probability(results.best.theta)


def test_independent_windows_are_counted_one_by_one():
    results = AoVTransitPeriodogram(*planet(depth=0)).power(2.0, nh=25, ncov=1)
    expected = 25 * stats.f.sf(30, 1, results.model().size - 2) / 2
    assert results.false_alarm_probability(30) == pytest.approx(expected, rel=0.05)


@pytest.mark.compiled
def test_the_bootstrap_agrees_with_the_formula(results):
    options = {"method": "bootstrap", "seed": 3, "n_bootstraps": 500}
    level = results.false_alarm_level(0.2, **options)
    assert results.false_alarm_probability(level, **options) == pytest.approx(0.2, abs=0.005)
    assert 0.1 < results.false_alarm_probability(level) < 0.4


def test_the_bootstrap_is_seeded_and_never_zero(results):
    options = {"method": "bootstrap", "seed": 3, "n_bootstraps": 3}
    assert results.false_alarm_probability([0, 1e9], **options).tolist() == [1, 0.25]
    assert results.false_alarm_level(0.5, **options) == results.false_alarm_level(0.5, **options)
    with pytest.raises(ValueError, match="raise n_bootstraps"):
        results.false_alarm_level(0.01, **options)
    with pytest.raises(ValueError, match="between 0 and 1"):
        results.false_alarm_level(0)
    with pytest.raises(ValueError, match="NaN"):
        results.false_alarm_probability(np.nan)


def test_window_weights_equal_numpy():
    points = AoVTransitPeriodogram(*planet(ground_times, size=200))._data.points
    time, values = points.interleaved[0], moments.point_moments(points)
    sample, windows = np.array([[1, 1, 1], [2.345, 7, 0.3]]), Windows(0.06, np.array([3, 8]), False)
    found = moments.weigh_windows(time, values, sample, windows, 50)
    assert len(found) == 2 * (17 + 40)  # the bins at each period
    narrow, wide = found[-80:].reshape(2, 40, -1)
    number = (time / 2.345 % 1 * 40).astype(int)

    def total(start, width):
        return values[(number - start) % 40 < width].sum(axis=0)

    for start in range(40):
        rest = [total(start, 1)[0], total(start + 3, 1)[0], total(start - 2, 8)[0]]
        expected = [*total(start, 3), *rest, 7, 0.18, 2.345, 0.3 / 0.18]
        np.testing.assert_allclose(narrow[start], expected, atol=1e-12)
        np.testing.assert_allclose(wide[start, :4], total(start, 8), atol=1e-12)
    assert np.all(wide[:, moments.WIDER] == -1)


def test_the_weight_near_typical_points_equals_numpy():
    points = AoVTransitPeriodogram(*planet(ground_times, size=200))._data.points
    typical = points.time[points.weights.cumsum().searchsorted((np.arange(64) + 0.5) / 64)]
    spans = np.array([1e-30, 0.1, 3, 1e4])
    near = np.abs(points.time - typical[:, None]) <= spans[:, None, None] / 2
    expected = (near @ points.weights).mean(axis=1)
    np.testing.assert_allclose(moments.weight_nearby(points, spans), expected, rtol=1e-12)
