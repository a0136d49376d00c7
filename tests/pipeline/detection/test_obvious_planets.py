"""Strong signals, which the noise model must neither eat nor mistake."""

import numpy as np
import pytest
from searched_stars import (
    FINE,
    SPACE,
    assert_found,
    best,
    limb_darkened,
    noise,
    once,
    rows,
    significant_periods,
    wave,
)

from astropy_aovtr.pipeline.host_star import scaled_axis
from astropy_aovtr.simulation.stars import dips, sector_times

pytestmark = pytest.mark.compiled


@pytest.mark.parametrize("period", [0.43, 0.71, 1.13])
def test_many_transits_at_a_snr_of_a_thousand_leave_nothing(period):
    flux = noise(FINE, level=8e-5) + limb_darkened(FINE, period, 0.05, density=1.4)
    assert significant_periods(FINE, flux) == pytest.approx([period], rel=1e-4)


@pytest.mark.parametrize(("period", "pulse"), [(2.08, 0.13), (1.7, 0.1), (0.9, 0.29)])
def test_a_hot_jupiter_on_a_pulsator(period, pulse):
    flux = noise(FINE, level=5e-4) + limb_darkened(FINE, period, 0.085) + 0.005 * wave(FINE, pulse)
    assert_found(best(FINE, flux), period)


@pytest.mark.parametrize(("step", "count"), [(1 / 6, 1200), (1.0, 900)], ids=["4 h", "daily"])
def test_snapshots_that_are_further_apart_than_a_transit_lasts(step, count):
    t = step * (np.arange(count) + np.random.default_rng(1).uniform(-0.12, 0.12, count))
    row = best(t, noise(t, level=5e-4) - 0.01 * dips(t, 2.7433, 1, 0.08), maximum_period=10)
    assert_found(row, 2.7433)


def test_two_weeks_of_nights():
    t = (np.arange(14)[:, None] + np.arange(0, 0.3, 2 / 1440)).ravel()
    assert_found(best(t, noise(t, level=2e-3) - 0.01 * dips(t, 1.507, 0.15, 0.1)), 1.507)


def test_transits_of_one_exposure_are_no_outliers():
    flux = noise(FINE, level=0.03) - 0.35 * dips(FINE, 0.9137, 1.0, 2 / 1440)
    row = best(FINE, flux)
    assert row["significant"]
    assert row["period"] == pytest.approx(0.9137, rel=1e-4)


def test_long_exposures_neither_lengthen_a_transit_nor_make_it_a_v():
    t, axis = sector_times(2, 30), scaled_axis(1.31, 5.0)
    row = best(t, noise(t, level=2e-4) + limb_darkened(t, 1.31, 0.08, 0.2, density=5.0))
    total = 1.31 / np.pi * np.arcsin(np.sqrt((1.08**2 - 0.2**2) / (axis**2 - 0.2**2)))
    assert (row["disposition"], row["flags"]) == ("planet candidate", "")
    assert row["total_duration"] == pytest.approx(total, abs=3 * row["total_duration_err"])
    assert row["duration"] + row["ingress"] == pytest.approx(total, rel=0.05)


def test_a_dip_that_no_planet_makes_is_a_poor_fit_with_wide_errors():
    shape = 0.7 * dips(SPACE, 3.3, 1.0, 0.08) + 0.3 * dips(SPACE, 3.3, 1.0, 0.4)
    poor = best(SPACE, noise(SPACE) - 0.02 * shape)
    good = best(SPACE, noise(SPACE) + limb_darkened(SPACE, 3.3, 0.13))
    assert "poor_fit" in poor["flags"] and "poor_fit" not in good["flags"]
    assert poor["transit_depth_err"] > 3 * good["transit_depth_err"]


def test_six_unlike_single_transits_are_each_listed_as_if_alone():
    t = np.arange(0, 360, 1 / 48)
    each = [(21.3, 0.3, 1.2), (70.9, 0.55, 2.3), (142, 0.2, 4.5), (201, 0.8, 0.8), (277, 0.4, 9)]
    each.append((333.6, 0.14, 1.8))
    flux = noise(t, level=2e-4) - sum(
        1e-3 * depth * once(t, at, width) for at, width, depth in each
    )
    found = sorted(rows(t, flux), key=lambda row: row["transit_time"])
    assert [row["transit_time"] for row in found] == pytest.approx([e[0] for e in each], abs=0.02)
    assert {row["disposition"] for row in found} == {"single transit"}
    assert max(row["false_alarm_probability"] for row in found) < 0.02


def test_limits_that_bracket_an_outer_planet_find_it_among_an_inner_ones_transits():
    t = np.arange(0, 80, 0.0204)
    flux = (
        noise(t, level=8e-5)
        - 7e-4 * dips(t, 44.556, 16.2, 0.15)
        - 1.3e-3 * dips(t, 10.05, 3.4, 0.1)
    )
    found = significant_periods(t, flux, minimum_period=44.5, maximum_period=44.6)
    assert found == pytest.approx([44.556], abs=0.02)


@pytest.mark.parametrize(("period", "first", "second"), [(1.15, 8e-4, 3.2e-4), (1.2, 5e-3, 1e-3)])
def test_a_diluted_binary_by_its_secondary(period, first, second):
    eclipses = first * dips(FINE, period, 1, 0.13, 0.3) + second * dips(
        FINE, period, 1 + period / 2, 0.13, 0.3
    )
    assert_found(best(FINE, noise(FINE) - eclipses), period, "eclipsing binary")


def test_a_diluted_binary_by_its_tide():
    flux = noise(FINE) - 0.004 * dips(FINE, 0.61, 1, 0.04, 0.6) - 0.001 * wave(FINE, 0.305, 1)
    assert_found(best(FINE, flux), 0.61, "eclipsing binary")


def test_spots_that_turn_four_times_in_an_orbit_are_not_the_planets_harmonics():
    t = np.arange(0, 80, 1 / 288)
    spots = 0.013 * (wave(t, 9.429 / 4) + 0.4 * wave(t, 9.429 / 8, 0.3))
    assert_found(best(t, noise(t) + spots + limb_darkened(t, 9.429, 0.05, 0.6, time=5.8)), 9.429)
