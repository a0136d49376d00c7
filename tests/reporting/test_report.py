import json
import pickle

import numpy as np
import pytest
from astropy import units as u
from astropy.table import QTable
from astropy.time import Time
from astropy.timeseries import TimeSeries
from numpy.testing import assert_allclose
from searched_stars import BRIEF, FINE, QUICK, SPACE, brief_planet, noise, searched, wave

from astropy_aovtr import read_light_curve, search
from astropy_aovtr.reporting.wording import depth_text
from astropy_aovtr.simulation.stars import NOISE, dips

compiled = pytest.mark.compiled


def test_the_table_has_its_columns_units_and_verdicts(planet_report):
    table = planet_report.candidates
    assert list(table["significant"]) == [True, False, False]
    assert list(table["disposition"]) == ["planet candidate", "noise", "noise"]
    for name in ("period", "period_err", "transit_time", "duration", "duration_err"):
        assert table[name].unit == u.day
    assert np.all((table["period"] >= 1.2 * u.day) & (table["period"] <= 2.5 * u.day))
    assert table["n_transits"][0] == 6
    assert table["q"][0] < 1e-50
    assert table["false_alarm_probability"][0] < 1e-8 < table["false_alarm_probability"][1]
    assert float(table["planet_radius"][0] / u.R_sun) == pytest.approx(0.08, rel=0.15)


def test_what_is_not_known_is_masked_and_null(planet_report):
    assert planet_report.candidates["radius_ratio"].mask.tolist() == [False, True, True]
    assert planet_report.candidates["insolation"].mask.all()  # the temperature is not known
    plain = planet_report.to_dict()
    assert json.loads(json.dumps(plain, allow_nan=False)) == plain
    assert [row["planet_radius"] is None for row in plain["candidates"]] == [False, True, True]


@pytest.mark.parametrize("ending", ["ecsv", "fits", "csv"])
def test_a_written_table_keeps_its_values_masks_and_units(planet_report, tmp_path, ending):
    planet_report.write(tmp_path / f"star.{ending}")
    stored, table = QTable.read(tmp_path / f"star.{ending}"), planet_report.candidates
    assert stored.colnames[: len(table.colnames)] == table.colnames
    assert list(stored["disposition"]) == list(table["disposition"])
    for name in ("planet_radius", "impact"):
        assert stored[name].mask.tolist() == [False, True, True]
        assert stored[name].value[0] == table[name].value[0]
    assert stored["planet_radius"].unit == (None if ending == "csv" else u.R_earth)


def test_a_pickled_report_answers_as_before(planet_report):
    other = pickle.loads(pickle.dumps(planet_report))
    assert (other.to_dict(), str(other)) == (planet_report.to_dict(), str(planet_report))
    assert_allclose(other.transits()["depth"], planet_report.transits()["depth"])


def test_the_tests_bear_out_their_outcomes(planet_report):
    passed, failed = planet_report.tests(), planet_report.tests(-1)
    assert set(passed["outcome"]) == {"pass", "not applicable"}
    assert np.array_equal(passed["value"].mask, passed["outcome"] == "not applicable")
    name, value, threshold, outcome, _ = failed[0]
    assert (name, outcome) == ("false_alarm_probability", "fail")
    assert value == planet_report.candidates[name][-1] > threshold


def test_possible_periods(planet_report, single_report):
    (only,) = planet_report.possible_periods()
    assert (only["period"].value, only["probability"]) == pytest.approx((1.7, 1), abs=0.003)
    periods, probability = single_report.possible_periods().columns.values()
    assert periods[0].value == pytest.approx(6, abs=0.2)  # the data go on for six days
    assert np.all(np.diff(periods) > 0)
    assert probability.sum() == pytest.approx(1)
    assert "is a single transit, with a period of" in str(single_report)
    assert "No significant transit." in str(single_report)


@pytest.mark.parametrize("member", ["transits", "possible_periods", "tests", "plot"])
def test_a_candidate_that_is_not_there(planet_report, member):
    with pytest.raises(ValueError, match="no candidate 3; there are 3"):
        getattr(planet_report, member)(3)


@compiled
def test_the_light_curve_divides_into_trend_model_and_noise():
    trend = 1 + 0.01 * wave(SPACE, 6.0)
    shapes = dips(SPACE, 3.3, 1.0, 0.15), dips(SPACE, 5.2, 2.0, 0.15)
    flux = trend * (noise(SPACE) - 0.01 * shapes[0] - 0.005 * shapes[1])
    flux[100] += 0.1
    series, read = searched(SPACE, flux).light_curve, read_light_curve((SPACE, flux))
    assert np.array_equal(series["flux"], read["flux"])
    assert np.all(series.time == read.time)
    assert np.std(series["trend"] - trend / np.median(flux)) < NOISE / 3
    assert np.all(series["model"][dips(SPACE, 3.3, 1, 0.3) + dips(SPACE, 5.2, 2, 0.3) == 0] == 1)
    left = np.delete(series["flux"] / series["trend"] / series["model"], 100)
    assert left.std() == pytest.approx(NOISE, rel=0.08)


@compiled
def test_each_transit_gets_its_own_time_and_depth():
    cycle = np.rint((FINE - 1) / 2.3)
    late, depth = 0.01 * np.sin(cycle), 0.005 * (1 + 0.05 * np.cos(2 * cycle))
    report = searched(FINE, noise(FINE) - depth * dips(FINE - late, 2.3, 1.0, 0.12))
    table, row = report.transits(), report.candidates[0]
    assert len(table) == row["n_transits"]
    expected = row["transit_time"] + table["epoch"] * row["period"] + table["offset"]
    assert_allclose(table["transit_time"], expected, atol=1e-9)
    cycle = np.rint((table["transit_time"].value - 1) / 2.3)
    misses = table["transit_time"].value - (1 + 2.3 * cycle + 0.01 * np.sin(cycle))
    assert np.abs(misses).max() < 0.003
    assert 0.4 < np.std(misses / table["transit_time_err"].value) < 1.7
    assert_allclose(table["depth"], 0.005, rtol=0.2)
    assert_allclose(table["snr"], table["depth"] / table["depth_err"])


@pytest.mark.parametrize(
    ("kind", "text"), [("mjd", " 5900"), pytest.param("iso", " 2020-0", marks=compiled)]
)
def test_times_come_back_as_they_went_in(kind, text):
    time = Time(59000 + BRIEF, format="mjd")
    time.format = kind
    series = TimeSeries(time=time, data={"flux": brief_planet()})
    report = search(series, max_candidates=1, duration=0.12, **QUICK)
    for found in (report.candidates["transit_time"], report.transits()["transit_time"]):
        assert (found.format, found.scale) == (kind, "utc")
        assert_allclose((found.mjd - 59000) % 1.7, 0.4, atol=0.02)
    assert_allclose(report.light_curve.time.mjd, time.mjd, atol=1e-8, rtol=0)
    assert f"times are {kind.upper()} (UTC)" in str(report)
    assert text in str(report)


@compiled
def test_flux_with_no_level_gets_no_percentage_radius_or_deep_flag():
    report = searched(BRIEF, 300 * (brief_planet() - 1), magnitudes=False, stellar_radius=1)
    row = report.to_dict()["candidates"][0]
    assert row["depth"] == pytest.approx(3, rel=0.1)
    assert (row["disposition"], row["flags"], row["radius_ratio"]) == ("planet candidate", "", None)
    assert "%" not in str(report)
    assert "ppm" not in str(report)


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        ((0.01234, True), "1.234%"),
        ((2.5e-4, True), "250 ppm"),
        ((8.4e-6, True), "8.4 ppm"),
        ((0.5, False), "0.5"),
        ((0.00679, True, 6e-5), "0.6790 +/- 0.0060%"),
        ((2.5e-4, True, 3.1e-5), "250 +/- 31 ppm"),
    ],
)
def test_depths_as_text(arguments, text):
    assert depth_text(*arguments) == text
