"""The false-alarm probability that takes the noise from the light curve."""

from itertools import islice

import numpy as np
import pytest
from light_curves import ground_times, in_transit, planet
from scipy import stats
from scipy.ndimage import gaussian_filter1d

from astropy_aovtr import AoVTransitPeriodogram
from astropy_aovtr.simulation.empty_searches import correlated_noise, noise_searches
from astropy_aovtr.simulation.stars import dips

TIME = np.delete(np.arange(0, 27, 0.01), np.s_[1300:1400])
DURATIONS = [0.05, 0.1, 0.2]
SEARCH = {"duration": DURATIONS, "grid": "optimal", "minimum_period": 2, "maximum_period": 4}
BINS = {"nh": 30, "minimum_period": 2, "maximum_period": 3}


def noise(seed=0):
    return np.random.default_rng(seed).standard_normal(TIME.size)


def near(flux, period, duration=DURATIONS):
    periods = period * np.linspace(0.95, 1.05, 201)
    return AoVTransitPeriodogram(TIME, flux).power(periods, duration)


def empirical(results):
    return results.false_alarm_probability(method="empirical")


def bump(middle, depth):
    return -depth * (np.abs(TIME - middle) < 0.05)


@pytest.mark.compiled
@pytest.mark.parametrize(
    ("sampling", "red", "options"),
    [
        ("1 sector", None, SEARCH),
        ("1 sector", (1, 0.1), SEARCH),
        ("1 sector", (0.5, 0.06), BINS),
        ("1 season", (0.5, 0.05), SEARCH),
    ],
    ids=["white", "red", "red in bins", "red nights"],
)
def test_noise_is_calibrated(sampling, red, options):
    alarms = np.array([*map(empirical, islice(noise_searches(sampling, red, options, 1), 250))])
    for level in (0.1, 0.01):
        # A factor of 2 either way, widened by the counting error at 99%.
        low, high = stats.binom.ppf([0.005, 0.995], alarms.size, [level / 2, level * 2])
        assert low <= np.sum(alarms < level) <= high


@pytest.mark.compiled
def test_smooth_noise_is_calibrated():
    alarms = []
    for seed in range(200):
        flux = noise(seed) + 20 * gaussian_filter1d(noise(seed + 1000), 10)
        alarms.append(empirical(AoVTransitPeriodogram(TIME, flux).autopower(**SEARCH)))
    assert 0.05 < np.mean(np.array(alarms) < 0.1) < 0.2


def test_white_noise_has_about_the_analytic_level():
    results = near(noise(), 3)
    level = results.false_alarm_level(0.01, "empirical")
    # The variance of 130 windows is known to 10%.
    assert level == pytest.approx(results.false_alarm_level(0.01), rel=0.3)


def test_a_short_transit_is_judged_by_the_noise_of_its_own_duration():
    flux = noise() + 0.5 * correlated_noise(TIME, 0.3, np.random.default_rng(1))
    short, long = (near(flux - 4 * in_transit(TIME, 3, length), 3) for length in (0.05, 0.2))
    assert short.best.duration < long.best.duration
    levels = [results.false_alarm_level(0.01, "empirical") for results in (short, long)]
    assert levels[0] < 0.7 * levels[1]


@pytest.mark.parametrize("depth", [5, 100, 1e5])
@pytest.mark.parametrize(("period", "duration"), [(0.6, 0.15), (3.2, 0.13), (8, 0.3), (11, 0.15)])
def test_a_strong_planet_does_not_spoil_its_probability(period, duration, depth):
    results = near(noise() - depth * dips(TIME, period, 0.8 * period, duration, 0.3), period)
    assert empirical(results) < 1e-10
    assert results.false_alarm_level(0.01, "empirical") < results.best.theta / 3


@pytest.mark.filterwarnings("ignore:the analytic false-alarm")
@pytest.mark.parametrize(
    ("artefact", "period"),
    [
        (bump(5, 6), 11),
        (bump(0.05, 4) + bump(14.05, 4), 14),
        (np.sin(2 * np.pi * TIME / 0.4), 1.2),
        (sum(bump(t, 2.5) for t in np.random.default_rng(2).uniform(0, 27, 12)), 5),
    ],
    ids=["a glitch", "glitches after gaps", "pulsation", "many glitches"],
)
def test_what_fools_the_analytic_probability_does_not_fool_this(artefact, period):
    results = near(noise() + artefact, period)
    assert results.false_alarm_probability() < 1e-6
    assert empirical(results) > 0.01


def test_two_transits_away_from_gaps_are_no_glitches():
    assert empirical(near(noise() + bump(3.05, 4) + bump(17.05, 4), 14)) < 1e-10


def test_transits_at_the_edges_of_nights_are_no_glitches():
    periodogram = AoVTransitPeriodogram(*planet(ground_times, depth=0.01))
    assert empirical(periodogram.autopower(**SEARCH)) < 1e-20


@pytest.mark.parametrize("options", [SEARCH, BINS], ids=["durations", "nh"])
@pytest.mark.parametrize("depth", [0, 0.003])
def test_probability_falls_with_theta_and_level_inverts_it(options, depth):
    results = AoVTransitPeriodogram(*planet(depth=depth)).autopower(**options)
    alarms = results.false_alarm_probability(np.linspace(0, 2000, 4000), "empirical")
    assert alarms[0] == 1
    assert np.all(np.diff(alarms) <= 0)
    wanted = np.array([[0.9, 0.1], [1e-3, 1e-30]])
    levels = results.false_alarm_level(wanted, "empirical")
    np.testing.assert_allclose(results.false_alarm_probability(levels, "empirical"), wanted, 1e-6)


def test_scale_sign_and_order_do_not_matter():
    t, y, dy = planet(depth=0.001)
    order = np.random.default_rng(0).permutation(t.size)
    other = AoVTransitPeriodogram(t[order], 12 - 1e3 * y[order], 7 * dy[order], magnitudes=True)
    expected = empirical(AoVTransitPeriodogram(t, y, dy).autopower(**SEARCH))
    assert empirical(other.autopower(**SEARCH)) == pytest.approx(expected, rel=1e-4, abs=0)


@pytest.mark.filterwarnings("error")
def test_light_curves_without_noise():
    assert empirical(near(np.ones(TIME.size), 3)) == 1
    box = np.abs(TIME % 3 - 1.005) < 0.05
    assert empirical(near(1 - 0.01 * box, 3)) < 1e-30


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("size", [5, 8, 40])
@pytest.mark.parametrize(
    ("period", "options"),
    [(2, {"duration": 0.3}), (1e5, {"duration": 0.3}), (np.inf, {"nh": 2}), (0.31, {"nh": 2})],
)
def test_a_few_points_of_noise_are_not_significant(size, period, options):
    random = np.random.default_rng(size)
    periodogram = AoVTransitPeriodogram(random.uniform(0, 5, size), random.normal(size=size))
    assert 0.01 < empirical(periodogram.power(period, **options)) <= 1
