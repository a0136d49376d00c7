"""The false-alarm probability of a whole search."""

import numpy as np
import pytest
from light_curves import DURATIONS, ground_times, planet
from scipy import stats

from astropy_aovtr import AoVTransitPeriodogram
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
