"""Trial periods and durations."""

import astropy.units as u
import numpy as np
import pytest
from astropy import constants
from astropy.timeseries import BoxLeastSquares
from light_curves import DURATIONS, PERIOD, ground_times, in_transit, planet

from astropy_aovtr import AoVTransitPeriodogram

t, y, dy = planet(size=400)
PERIODOGRAM = AoVTransitPeriodogram(t, y, dy)


def central_duration(period, density):
    solar = u.M_sun / (4 / 3 * np.pi * u.R_sun**3)
    cube = 3 * period * u.day / (np.pi**2 * constants.G * density * solar)
    return np.cbrt(cube.to_value(u.day**3))


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"minimum_n_transit": 5},
        {"minimum_period": 9, "maximum_period": 1, "frequency_factor": 3},
    ],
)
def test_the_default_with_a_duration_is_the_grid_of_bls(options):
    expected = BoxLeastSquares(t + 99, y).autoperiod(DURATIONS, **options)
    found = AoVTransitPeriodogram(t + 99, y).autoperiod(DURATIONS, **options)
    np.testing.assert_array_equal(found, expected)


def test_neighbours_on_the_optimal_grid_drift_by_a_third_of_a_duration():
    def drift(periods):
        return np.diff(periods) / periods[:-1] * np.ptp(t)

    periods = PERIODOGRAM.autoperiod(DURATIONS, 1, 9, grid="optimal")
    assert (periods[0], periods[-1]) == (1, 9)
    np.testing.assert_allclose(drift(periods)[:-1], 0.08 / 3, rtol=1e-3)
    periods = PERIODOGRAM.autoperiod(nh=(15, 30))
    np.testing.assert_allclose(drift(periods), periods[1:] / 30 / 3)
    periods = PERIODOGRAM.autoperiod()
    assert (periods[0], periods[-1]) == (0.5, 13.5)
    share = drift(periods) / central_duration(periods[:-1], 30)
    assert share.min() > 0
    assert share.max() < 1.2 / 3
    assert np.median(share) == pytest.approx(1 / 3, rel=0.1)


@pytest.mark.parametrize("period", [0.6, 3.3, 11])
@pytest.mark.parametrize("density", [0.06, 1, 25])
def test_physical_durations_cover_plausible_stars(period, density):
    days, duration = np.linspace(0, 23, 4000), central_duration(period, density)
    flux = 1 - in_transit(days, period, duration, 0.3)
    found = AoVTransitPeriodogram(days, flux).power(period).best.duration
    assert found == pytest.approx(duration, rel=0.3)


@pytest.mark.parametrize("density", [1, (1, 8), 1.41 * u.g / u.cm**3, [1410 * u.kg / u.m**3] * 2])
def test_density_narrows_the_durations(density):
    periods = np.linspace(1, 9, 30)
    share = PERIODOGRAM.power(periods, density=density).duration / central_duration(periods, 1)
    assert np.all((share > 0.5 / 1.25) & (share < 1.25))


def test_physical_durations_fit_in_very_short_periods():
    results = PERIODOGRAM.power([0.001, 0.05, 0.1])
    assert np.all(results.duration <= results.period / 2.9)


@pytest.mark.compiled
def test_autopower_needs_no_argument():
    assert PERIODOGRAM.autopower().best.period == pytest.approx(PERIOD, rel=2e-3)


def test_the_vernier_step():
    days, *rest = planet(ground_times)
    periodogram, season = (
        AoVTransitPeriodogram(days, *rest),
        max(np.ptp(days[days < 99]), np.ptp(days[days > 99])),
    )
    for options, length in (({}, season), ({"season": 80}, 80)):
        periods = periodogram.autoperiod(None, 1, 9, nh=30, grid="vernier", **options)
        np.testing.assert_allclose(-np.diff(1 / periods), 1 / (4 * length * 30))
    periods = periodogram.autoperiod(0.1, 1, 9, grid="vernier")[:-1]
    np.testing.assert_allclose(-np.diff(1 / periods), 0.1 / (4 * season * periods[1:]), rtol=1e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"duration": 1e-7}, r"e\+16 trial periods is over the limit of 5e7; raise minimum_period"),
        ({"frequency_factor": 1e-9}, "over the limit"),
        ({"nh": 30, "minimum_period": 1e-9}, "over the limit"),
        ({"frequency_factor": 0}, "frequency_factor must be positive"),
        ({"minimum_period": 0}, "minimum_period must be positive"),
        ({"maximum_period": np.inf}, "one finite number"),
        ({"minimum_n_transit": 1}, "greater than 1"),
        ({"grid": "fine"}, "grid must be"),
        ({"grid": "bls"}, "give one"),
        ({"season": 100}, "vernier"),
    ],
)
def test_refused_grids(options, message):
    with pytest.raises(ValueError, match=message):
        PERIODOGRAM.autoperiod(**options)


def test_times_that_allow_no_grid():
    with pytest.raises(ValueError, match="same time"):
        AoVTransitPeriodogram(np.ones(9), y[:9]).autoperiod(0.1)
    with pytest.raises(ValueError, match="season="):
        AoVTransitPeriodogram(np.arange(9) * 365.0, y[:9]).autoperiod(0.1, grid="vernier")


@pytest.mark.parametrize(
    "periods", [range(1, 10**9), range(1, 10**30), [range(1, 10**9)], [[2.0] * 10**4] * 10**4]
)
def test_the_limit_on_periods_holds_for_any_sequence(periods):
    periodogram = AoVTransitPeriodogram(np.arange(100.0), np.arange(100.0) % 7)
    with pytest.raises(ValueError, match="over the limit of 5e7"):
        periodogram.power(periods, 0.1)
