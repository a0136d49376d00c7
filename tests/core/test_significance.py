"""The choice of a false-alarm method, and the warning where white noise is a bad guess."""

import pickle
import warnings

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time
from astropy.utils.exceptions import AstropyUserWarning
from scipy.signal import lfilter

from astropy_aovtr import AoVTransitPeriodogram, AoVTransitResults

TIME = np.arange(0, 27, 0.01)
LIMITS = {"minimum_period": 2, "maximum_period": 4}


def star(red=0.0, depth=0.0, seed=0):
    white, kicks = np.random.default_rng(seed).standard_normal((2, TIME.size))
    return white + red * lfilter([0.44], [1, -0.9], kicks) - depth * (TIME % 3.2 < 0.1)


def searched(flux, time=TIME):
    return AoVTransitPeriodogram(time, flux).autopower(0.1, grid="optimal", **LIMITS)


@pytest.mark.parametrize(
    "time", [TIME, (TIME * u.day).to(u.hour), Time(2459000, TIME, format="jd")], ids=type
)
def test_lists_of_peaks_have_the_probability_of_the_results(time):
    periodogram = AoVTransitPeriodogram(time, star(red=0.5, depth=2))
    unit = 1 if time is TIME else u.day
    limits = {name: value * unit for name, value in LIMITS.items()}
    results = periodogram.autopower(0.1 * unit, grid="optimal", **limits)
    expected = results.false_alarm_probability(method="empirical")
    assert 1e-30 < expected < 0.01
    for peaks in (
        results.peaks(3, false_alarms="empirical"),
        periodogram.find_peaks(0.1 * unit, n=3, false_alarms="empirical", **limits),
    ):
        assert peaks["false_alarm_probability"][0] == pytest.approx(expected, rel=1e-3, abs=0)
        assert peaks["false_alarm_probability"][2] > 100 * expected


@pytest.mark.parametrize(
    ("ask", "remedy"),
    [
        (lambda flux: searched(flux).false_alarm_probability(), "method"),
        (lambda flux: searched(flux).false_alarm_level(0.01), "method"),
        (lambda flux: searched(flux).peaks(), "false_alarms"),
        (lambda flux: AoVTransitPeriodogram(TIME, flux).find_peaks(0.1, **LIMITS), "false_alarms"),
    ],
)
def test_a_small_analytic_probability_of_red_noise_warns(ask, remedy):
    with pytest.warns(AstropyUserWarning, match=f"{remedy}='empirical'") as caught:
        ask(star(red=1))
    assert [warning.filename for warning in caught] == [__file__]


def test_nothing_else_warns():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for depth in (2, 20, 2000):
            assert searched(star(depth=depth)).false_alarm_probability() < 1e-10
        red = searched(star(red=1))
        assert red.false_alarm_probability(10) > 0.1
        assert red.peaks(false_alarms="empirical")["false_alarm_probability"].min() > 0.01


def test_an_unknown_method_is_refused():
    with pytest.raises(ValueError, match="'analytic' or 'empirical'; got 'bootstrap'"):
        searched(star()).peaks(false_alarms="bootstrap")
    with pytest.raises(ValueError, match="empirical"):
        searched(star()).false_alarm_probability(method="red")


def test_results_without_a_light_curve_say_so():
    empty = pickle.loads(pickle.dumps(AoVTransitResults()))
    with pytest.raises(ValueError, match="hold no light curve"):
        empty.false_alarm_probability(method="empirical")


@pytest.mark.filterwarnings("error")
def test_a_wide_transit_in_a_long_light_curve_is_not_red_noise():
    time = np.arange(0, 500, 0.01)
    flux = np.random.default_rng(0).standard_normal(time.size) - 2 * (time % 0.5 < 0.1)
    assert AoVTransitPeriodogram(time, flux).power(0.5, 0.1).false_alarm_probability() < 1e-10
