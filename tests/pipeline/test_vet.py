"""Signals whose ephemerides are given."""

import numpy as np
import pytest
from searched_stars import FINE, SPACE, assert_found, limb_darkened, noise, once

from astropy_aovtr import Ephemeris, search, vet
from astropy_aovtr.simulation.stars import NOISE, dips

pytestmark = pytest.mark.compiled

PLANET = limb_darkened(SPACE, 3.3, 0.07)
KNOWN = Ephemeris(3.3, 1.0, 0.115, period_err=1e-4, transit_time_err=2e-3, name="b")


def vetted(t, flux, ephemerides=KNOWN, **options):
    return vet((t, flux), ephemerides, threads=1, **options)


def first(report):
    return report.to_dict()["candidates"][0]


def test_rows_come_in_the_order_given_with_their_names():
    flux = noise(SPACE) + PLANET + limb_darkened(SPACE, 7.1, 0.1, time=2.0)
    outer, nothing = Ephemeris(7.1, 2.0, name="c"), Ephemeris(5.03, 3.7, 0.1, name="d")
    rows = vetted(SPACE, flux, [KNOWN, nothing, outer]).to_dict()["candidates"]
    assert [row["name"] for row in rows] == ["b", "d", "c"]
    assert [row["significant"] for row in rows] == [True, False, True]
    assert_found(rows[2], 7.1)


def test_a_signal_too_faint_to_find_blind_is_confirmed():
    shape = dips(SPACE, 3.3, 1.0, 0.1)
    flux = noise(SPACE, 1) - 5 * NOISE * shape / np.linalg.norm(shape)
    assert not search((SPACE, flux), threads=1).candidates["significant"].any()
    assert_found(first(vetted(SPACE, flux)), 3.3)


def test_the_false_alarm_probability_counts_the_trials_within_the_errors():
    stale = Ephemeris(3.3, 1.0 - 200 * 3.3, 0.115, period_err=3e-4, transit_time_err=2e-3)
    chance = [
        first(vetted(SPACE, noise(SPACE, seed), stale))["false_alarm_probability"]
        for seed in range(60)
    ]
    assert np.mean(np.array(chance) < 0.1) < 0.2  # 0.1, and two and a half counting errors
    assert min(chance) < 0.3


def test_an_absent_signal_has_a_depth_that_is_ruled_out():
    report = vetted(SPACE, noise(SPACE))
    row, error = first(report), NOISE / np.linalg.norm(dips(SPACE, 3.3, 1.0, 0.1))
    assert row["disposition"] == "noise"
    assert row["depth_err"] == pytest.approx(error, rel=0.25)
    assert abs(row["depth"]) < 3 * error
    assert row["period_err"] == pytest.approx(1e-4)
    assert "is ruled out" in str(report)


def test_a_wrong_epoch_finds_nothing_though_the_planet_is_there():
    wrong = Ephemeris(3.3, 2.2, 0.115, period_err=1e-4, transit_time_err=2e-3)
    assert first(vetted(SPACE, noise(SPACE) + PLANET, wrong))["disposition"] == "noise"


@pytest.mark.parametrize("time", [1.8, 2.2, 3.4])
def test_a_wrong_epoch_takes_neither_another_planets_transit_nor_the_planets_own_harmonics(time):
    flux = noise(FINE) + limb_darkened(FINE, 3.3, 0.1) + limb_darkened(FINE, 7.9, 0.1, time=time)
    report = vetted(FINE, flux, Ephemeris(3.3, time))
    assert first(report)["disposition"] == "noise"
    assert first(report)["snr"] < 4
    assert all(f"a period of {each}" in str(report.notes) for each in ("3.", "7."))


def test_no_data_in_transit_is_not_observed():
    report = vetted(SPACE, noise(SPACE), Ephemeris(40.0, 13.5, 0.2, transit_time_err=0.01))
    row = first(report)
    assert (row["disposition"], row["n_transits"], row["depth"]) == ("not observed", 0, None)
    assert report.ephemeris().period == 40
    with pytest.raises(ValueError, match="not observed"):
        report.transits()


@pytest.mark.parametrize(
    ("period", "words"), [(6.6, "2 times"), (1.65, "1/2 of"), (9.9, "3 times")]
)
def test_a_wrong_multiple_is_said_to_be_one(period, words):
    report = vetted(SPACE, noise(SPACE) + PLANET, Ephemeris(period, 1.0, 0.115))
    assert_found(first(report), 3.3)
    assert f"is {words} the true one" in str(report)


def test_a_period_that_gaps_leave_open_stays_as_given():
    t = SPACE[np.abs(SPACE - 11.0) > 0.5]
    flux = noise(t) - 0.006 * dips(t, 20.0, 1.0, 0.15)
    row = first(vetted(t, flux, Ephemeris(20.0, 1.0)))
    assert_found(row, 20.0)
    assert "ambiguous_period" not in row["flags"]


def test_an_old_epoch_and_new_transits_give_the_period_between_them():
    old = Ephemeris(3.3001, 1.0 - 300 * 3.3, 0.115, period_err=1e-4, transit_time_err=1e-3)
    report = vetted(SPACE, noise(SPACE) + PLANET, old)
    row = first(report)
    assert row["period_err"] == pytest.approx(
        np.hypot(1e-3, row["transit_time_err"]) / 304, rel=0.1
    )
    assert row["period"] == pytest.approx(3.3, abs=3 * row["period_err"])
    assert report.ephemeris().period_err == pytest.approx(row["period_err"])
    assert "early" in str(report)  # by 304 orbits of 1e-4 d


def test_a_transit_that_is_far_outside_its_errors_but_plainly_there_is_measured():
    flux = noise(FINE) - 0.01 * once(FINE, 8.03, 0.3)
    report = vetted(FINE, flux, Ephemeris(100.0, 8.0, 0.34, period_err=1e-4, transit_time_err=1e-4))
    assert first(report)["disposition"] == "planet candidate"
    assert first(report)["transit_time"] == pytest.approx(8.03, abs=0.003)


def test_a_search_lists_the_known_signals_and_then_finds_more():
    flux = noise(SPACE) + PLANET + limb_darkened(SPACE, 7.1, 0.1, time=2.0)
    known, found, *rest = search((SPACE, flux), known=KNOWN, threads=1).to_dict()["candidates"]
    assert (known["name"], found["name"]) == ("b", None)
    assert_found(known, 3.3), assert_found(found, 7.1)
    assert not any(row["significant"] for row in rest)


@pytest.mark.parametrize(
    ("ephemerides", "options", "error", "cause"),
    [
        ([], {}, ValueError, "no ephemeris"),
        (None, {}, ValueError, "no ephemeris"),
        (3.3, {}, ValueError, "must be an Ephemeris"),
        (KNOWN, {"known": KNOWN}, TypeError, "second argument"),
        (KNOWN, {"regresors": ["x"]}, TypeError, "regresors"),
        (KNOWN, {"stellar_radius_err": -1}, ValueError, "stellar_radius_err"),
    ],
)
def test_bad_requests_name_their_cause(ephemerides, options, error, cause):
    with pytest.raises(error, match=cause):
        vetted(SPACE, noise(SPACE), ephemerides, **options)
