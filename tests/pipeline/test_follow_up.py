"""One night, regressors, dilution, and datasets that differ."""

import numpy as np
import pytest
from searched_stars import FINE, SPACE, assert_found, best, limb_darkened, noise, once

from astropy_aovtr import Ephemeris, search, vet
from astropy_aovtr.simulation.stars import dips

pytestmark = pytest.mark.compiled

NIGHT = np.arange(0, 0.25, 1 / 1440)
AIRMASS, FLIP = 1.05 / np.cos(5.4 * (NIGHT - 0.1)), 1.0 * (NIGHT > 0.11)
TREND = 1 - 0.008 * (AIRMASS - 1) + 0.005 * FLIP
PREDICTED = Ephemeris(2.5, 0.13, 0.11, transit_time_err=0.015)


def night(seed=0, time=0.12, rows=slice(None), **more):
    transit = limb_darkened(NIGHT, 2.5, 0.11, time=time) if time else 0
    flux = TREND * (noise(NIGHT, seed, 1.5e-3) + transit)
    table = {"time": NIGHT, "flux": flux, "airmass": AIRMASS, "flip": FLIP} | more
    return {name: values[rows] for name, values in table.items()}


def first(report):
    return report.to_dict()["candidates"][0]


def test_a_night_gives_its_time_with_honest_errors():
    rows = [
        first(vet(night(seed), PREDICTED, regressors=["airmass", "flip"])) for seed in range(12)
    ]
    assert {row["disposition"] for row in rows} == {"planet candidate"}
    pulls = [(row["transit_time"] - 0.12) / row["transit_time_err"] for row in rows]
    assert 0.5 < np.sqrt(np.mean(np.square(pulls))) < 1.5
    assert np.median([row["radius_ratio"] for row in rows]) == pytest.approx(0.11, rel=0.05)


def test_an_egress_alone_is_held_by_the_given_duration():
    row = first(vet(night(rows=slice(175, None)), PREDICTED, regressors=["airmass"]))
    assert row["disposition"] == "planet candidate"
    assert row["transit_time"] == pytest.approx(0.12, abs=3 * row["transit_time_err"])
    assert row["transit_time_err"] > 0.002  # half of the duration's own error


def test_a_night_without_a_transit_rules_one_out():
    report = vet(night(time=None), PREDICTED, regressors=["airmass", "flip"])
    assert first(report)["disposition"] == "noise"
    assert 3 * first(report)["depth_err"] < report._candidate(0).depth_limit < 0.005


def test_a_blind_search_of_one_night_lists_its_transit():
    row = first(search(night(), regressors=["airmass", "flip"]))
    assert row["disposition"] == "single transit"
    assert row["transit_time"] == pytest.approx(0.12, abs=0.003)


def test_missing_constant_and_collinear_regressors_do_no_harm():
    gappy = np.where(np.arange(NIGHT.size) % 7, AIRMASS, np.nan)
    more = {"gappy": gappy, "fixed": 0 * NIGHT + 3, "twice": 2 * FLIP, "none": np.nan * NIGHT}
    plain = first(vet(night(), PREDICTED, regressors=["airmass", "flip"]))
    report = vet(night(**more), PREDICTED, regressors=["airmass", "flip", *more])
    assert first(report)["transit_time"] == pytest.approx(plain["transit_time"], abs=5e-4)
    assert "not used, being constant or missing: fixed, none" in report.notes


def test_a_curved_dependence_on_position_no_longer_hides_a_planet():
    x = (SPACE / 0.245 + 0.3 * np.sin(SPACE)) % 1
    flux = noise(SPACE, level=2e-4) + 0.004 * x - 0.009 * x**2 - 4e-4 * dips(SPACE, 3.3, 1, 0.1)
    report = search((SPACE, flux), regressors={"x": x}, threads=1)
    assert_found(first(report), 3.3)
    assert first(report)["snr"] > 0.8 * 2 * np.linalg.norm(dips(SPACE, 3.3, 1, 0.1))
    assert "fitted with the transits: x (curved)" in report.notes


def two_cameras(second):
    t = np.append(SPACE, FINE + 99)
    transit = np.append(limb_darkened(SPACE, 3.3, 0.1), second * limb_darkened(FINE + 99, 3.3, 0.1))
    return {"time": t, "flux": noise(t) + transit, "camera": np.where(t < 50, "a", "b")}


def test_dilution_restores_the_radius_and_leaves_the_depth_as_seen():
    flux = noise(SPACE) + 0.4 * limb_darkened(SPACE, 3.3, 0.1)
    plain, told = best(SPACE, flux), best(SPACE, flux, dilution=0.6)
    assert told["radius_ratio"] == pytest.approx(0.1, rel=0.05)
    assert told["depth"] == pytest.approx(plain["depth"], rel=0.02)
    assert told["transit_depth"] == pytest.approx(plain["transit_depth"] / 0.4, rel=0.03)


def test_depths_that_differ_between_datasets_are_flagged_unless_dilution_explains_them():
    options = {"minimum_period": 3, "maximum_period": 4, "max_candidates": 1}
    report = search(two_cameras(0.6), **options)
    assert "dataset_depths" in first(report)["flags"]
    deep, shallow = report.depths()["transit_depth"]
    assert shallow / deep == pytest.approx(0.6, rel=0.08)
    assert first(search(two_cameras(0.6), dilution=[0, 0.4], **options))["flags"] == ""


def test_the_stars_error_goes_into_the_planets_radius():
    flux = noise(SPACE) + limb_darkened(SPACE, 3.3, 0.1)
    row = best(SPACE, flux, stellar_radius=1.0, stellar_radius_err=0.2)
    assert row["planet_radius_err"] / row["planet_radius"] == pytest.approx(0.2, rel=0.03)


def test_one_late_night_fixes_the_period():
    late = 1.0 + 300 * 3.3 + np.arange(-0.1, 0.1, 1 / 1440)
    t = np.append(FINE, late)
    table = {"time": t, "flux": noise(t) - 0.007 * dips(t, 3.3, 1.0, 0.12), "camera": t > 50}
    row = first(search(table, minimum_period=3.29, maximum_period=3.31, max_candidates=1))
    assert row["n_transits"] == 9
    assert row["period"] == pytest.approx(3.3, abs=4 * row["period_err"])
    assert row["period_err"] < 1e-5


def test_nights_beside_a_sector_leave_its_single_transit():
    t = np.concatenate([SPACE, *(start + NIGHT for start in (75, 78, 84, 85, 92))])
    row = best(t, noise(t) - 0.006 * once(t, 6.0, 0.3))
    assert row["disposition"] == "single transit"
    assert row["transit_time"] == pytest.approx(6.0, abs=0.02)
