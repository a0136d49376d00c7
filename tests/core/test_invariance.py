"""What must not change the answer."""

import astropy.units as u
import numpy as np
import pytest
from light_curves import DURATIONS, PERIOD, assert_same, ground_times, planet

from astropy_aovtr import AoVTransitPeriodogram

PERIODS = np.append(np.linspace(1.1, 4, 12), PERIOD)
SEARCHES = pytest.mark.parametrize("options", [{"duration": DURATIONS}, {"nh": 20}, {}], ids=str)
LIGHT_CURVE = t, y, dy = planet(ground_times, size=300)


def run(*light_curve, periods=PERIODS, magnitudes=None, **options):
    return AoVTransitPeriodogram(*light_curve, magnitudes=magnitudes).power(periods, **options)


@SEARCHES
@pytest.mark.parametrize("shift", [-200.0, -5000.0, 2457000.0])
def test_a_shift_of_time_moves_only_the_epoch(options, shift):
    plain, moved = run(t, y, dy, **options), run(t + shift, y, dy, **options)
    assert_same(plain, moved, rtol=1e-7, skip=["transit_time"])
    np.testing.assert_allclose(moved.transit_time - shift, plain.transit_time, atol=1e-8)
    phase = (moved.transit_time - shift - t.min()) / PERIODS
    assert np.all((phase >= 0) & (phase < 1))


@SEARCHES
def test_the_order_of_points_and_of_periods(options):
    random = np.random.default_rng(1)
    rows, order = random.permutation(t.size), random.permutation(PERIODS.size)
    plain = run(t, y, dy, **options)
    assert_same(plain, run(t[rows], y[rows], dy[rows], **options))
    shuffled = run(t, y, dy, periods=-PERIODS[order], **options)
    np.testing.assert_array_equal(shuffled.period, PERIODS[order])
    np.testing.assert_array_equal(shuffled.power, plain.power[order])
    assert shuffled.best == plain.best


def test_repeated_times_count_as_more_weight():
    once = run(t, y, dy / np.sqrt(2), duration=DURATIONS)
    twice = run(*(np.tile(a, 2) for a in LIGHT_CURVE), duration=DURATIONS)
    assert_same(once, twice, skip=["power", "theta", "q", "log10_q"])


@SEARCHES
@pytest.mark.parametrize("scale", [1e-25, 1e25, 1e-200])
def test_the_scale_of_flux_and_errors(options, scale):
    plain, scaled = run(t, y, dy, **options), run(t, y * scale, dy * scale, **options)
    assert_same(plain, scaled, skip=["depth", "depth_err"])
    np.testing.assert_allclose(scaled.depth, plain.depth * scale, rtol=1e-9)
    np.testing.assert_allclose(run(t, y * scale, dy, **options).theta, plain.theta, rtol=1e-9)


@SEARCHES
def test_magnitudes_are_flux_upside_down(options):
    flux, mag = run(t, y, dy, **options), run(t, 15 - y, dy, magnitudes=True, **options)
    assert_same(flux, mag)
    np.testing.assert_allclose(mag.model(), 15 - flux.model())


def test_the_unit_of_time_does_not_change_physical_durations():
    days = AoVTransitPeriodogram(t, y, dy)
    hours = AoVTransitPeriodogram(t * 24 * u.hour, y, dy)
    np.testing.assert_allclose(hours.autoperiod().to_value(u.day), days.autoperiod())
    found = hours.power(PERIODS * u.day)
    np.testing.assert_allclose(found.duration.to_value(u.day), days.power(PERIODS).duration)


@pytest.mark.compiled
@SEARCHES
def test_the_number_of_threads(options):
    periods = np.geomspace(1, 9, 60000)
    one, three = (run(t, y, dy, periods=periods, threads=n, **options) for n in (1, 3))
    assert_same(one, three, rtol=0)
