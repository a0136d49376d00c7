import json
import pickle

import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time
from astropy.timeseries import BoxLeastSquares, TimeSeries
from numpy.testing import assert_allclose

from astropy_aovtr import search
from astropy_aovtr.simulation.stars import NOISE, dips, night_times, red_noise, sector_times, spots

SPACE = sector_times(minutes=20)
GROUND = night_times(np.random.default_rng(1), seasons=2, nights=45)
# Short enough to search with the JIT off.
BRIEF = np.arange(0, 9, 0.03)
compiled = pytest.mark.compiled


def noise(t, seed=0):
    return np.random.default_rng(seed).normal(1, NOISE, t.size)


def rows(t, y, **keywords):
    return search((t, y), **{"max_candidates": 1, "threads": 1} | keywords).to_dict()["candidates"]


def best(t, y, **keywords):
    return rows(t, y, **keywords)[0]


def assert_found(row, period, flags=""):
    assert row["period"] == pytest.approx(period, rel=2e-3)
    assert row["significant"]
    assert row["flags"] == flags


@pytest.fixture(scope="module")
def report():
    flux = noise(BRIEF) - 0.01 * dips(BRIEF, 1.7, 0.4, 0.12)
    return search((BRIEF, flux, NOISE), minimum_period=1.2, maximum_period=60 * u.hour)


def test_the_table_has_its_columns_units_and_verdicts(report):
    table = report.candidates
    assert list(table["significant"]) == [True, False, False]
    for name in ("period", "period_err", "transit_time", "duration", "duration_err"):
        assert table[name].unit == u.day
    assert np.all((table["period"] >= 1.2 * u.day) & (table["period"] <= 2.5 * u.day))
    assert table["n_transits"][0] == 6
    assert table["q"][0] < 1e-50
    assert table["false_alarm_probability"][0] < 1e-10 < table["false_alarm_probability"][1]
    assert "1 significant signal(s)" in str(report)
    assert json.loads(json.dumps(report.to_dict(), allow_nan=False)) == report.to_dict()
    assert pickle.loads(pickle.dumps(report)).to_dict() == report.to_dict()


def test_snr_and_theta_match_bls_in_white_noise(report):
    flux = noise(BRIEF) - 0.01 * dips(BRIEF, 1.7, 0.4, 0.12)
    row = report.candidates[0]
    oracle = BoxLeastSquares(BRIEF, flux, NOISE).power(row["period"].value, 0.12, objective="snr")
    # The noise is estimated from 300 points, and a box is not quite the trapezoid.
    assert row["snr"] == pytest.approx(oracle.depth_snr[0], rel=0.2)
    assert np.sqrt(row["theta"]) == pytest.approx(oracle.depth_snr[0], rel=0.25)


def test_the_figure_shows_each_view(report):
    figure = report.plot(figure=pytest.importorskip("matplotlib.figure").Figure())
    curve, *_, fold, parity = figure.axes
    marked = curve.lines[-1].get_xdata()
    assert marked.size > 15
    assert dips(marked, 1.7, 0.4, 0.14).min() > 0
    assert fold.lines[-1].get_ydata().min() == pytest.approx(-10, abs=1)
    assert [text.get_text() for text in parity.get_legend().get_texts()] == ["odd", "even"]
    with pytest.raises(ValueError, match="no candidate 3"):
        report.plot(3)


@compiled
def test_the_fit_is_unbiased_and_its_errors_are_honest():
    pulls = []
    for seed in range(8):
        flux = noise(SPACE, seed) + spots(np.random.default_rng(seed), SPACE, 7.0)
        row = best(SPACE, flux - 0.004 * dips(SPACE, 3.3, 1.0, 0.15))
        epoch = 1.0 + 3.3 * round((row["transit_time"] - 1.0) / 3.3)
        truth = {"period": 3.3, "transit_time": epoch, "duration": 0.15, "depth": 0.004}
        pulls.append([(row[key] - value) / row[key + "_err"] for key, value in truth.items()])
    assert np.abs(np.mean(pulls, axis=0)).max() < 1.1  # three standard errors of a mean of 8
    assert 0.6 < np.std(pulls) < 1.5


@compiled
def test_the_result_is_the_same_for_any_threads_order_zero_point_and_scale():
    flux = noise(SPACE) - 0.004 * dips(SPACE, 3.3, 1.0, 0.15)
    plain = best(SPACE, flux)
    assert best(SPACE[::-1], flux[::-1], threads=2) == plain
    moved = best(SPACE + 2457000, 5e4 * flux)
    assert moved["transit_time"] - 2457000 == pytest.approx(plain["transit_time"], abs=1e-3)
    assert moved["snr"] == pytest.approx(plain["snr"], rel=0.02)


def test_times_come_back_as_they_went_in():
    flux = noise(BRIEF) - 0.01 * dips(BRIEF, 1.7, 0.4, 0.12)
    series = TimeSeries(time=Time(59000 + BRIEF, format="mjd"), data={"flux": flux})
    found = search(series, max_candidates=1, duration=0.12 * u.day, minimum_period=1.2).candidates
    assert (found["transit_time"].format, found["transit_time"].scale) == ("mjd", "utc")
    assert (found["transit_time"].mjd[0] - 59000) % 1.7 == pytest.approx(0.4, abs=0.01)


@compiled
def test_two_planets_are_each_found_once():
    flux = noise(SPACE) - 0.01 * dips(SPACE, 2.7, 1, 0.11) - 0.003 * dips(SPACE, 5.51, 2, 0.15)
    first, second, *rest = rows(SPACE, flux, max_candidates=4)
    assert_found(first, 2.7)
    assert_found(second, 5.51)
    assert [row["significant"] for row in rest] == [False, False]


@compiled
@pytest.mark.parametrize("nuisance", ["spots", "fast spots", "pulsations", "outliers", "jump"])
def test_a_planet_survives_the_cleaning_of(nuisance):
    rng, t = np.random.default_rng(3), sector_times()
    added = {
        "spots": spots(rng, t, 4.0),
        "fast spots": spots(rng, t, 0.7),
        "pulsations": sum(0.003 * np.sin(2 * np.pi * f * t) for f in (7.3, 11.9, 18.2)),
        "outliers": rng.normal(0, 0.05, t.size) * (rng.random(t.size) < 0.01),
        "jump": 0.02 * (t > 13.5),
    }[nuisance]
    row = best(t, noise(t) + added - 0.0012 * dips(t, 3.3, 1.0, 0.12))
    assert_found(row, 3.3)
    assert row["depth"] == pytest.approx(0.0012, rel=0.15)


@compiled
def test_ground_systematics_are_removed_and_either_sign_is_tried():
    rng, t = np.random.default_rng(5), GROUND
    trends = 0.03 * (t > 200) + 0.01 * np.cos(2 * np.pi * t / 0.99726957) + 0.005 * np.sin(t / 9)
    seeing = rng.uniform(1, 2, t.size)
    magnitude = 15 + trends + rng.normal(0, 0.002 * seeing) + 0.01 * np.log(seeing)
    magnitude += 0.001 * red_noise(rng, t, 2) + 0.008 * dips(t, 2.83, 0.3, 0.11)
    for sign in (1, -1):
        table = {"time": t, "flux": 15 + sign * (magnitude - 15), "error": 0.002 * seeing}
        report = search(table, maximum_period=10, max_candidates=1)
        assert_found(report.to_dict()["candidates"][0], 2.83)
        assert report.sources[0]["magnitudes"] == (sign == 1)
        assert {"removed trends with hour angle", "removed a trend with the size of the errors"} < {
            *report.notes
        }


@compiled
def test_errors_that_follow_the_brightness_take_no_transit():
    flux = noise(GROUND) - 0.05 * dips(GROUND, 2.83, 0.3, 0.11)
    report = search((GROUND, flux, NOISE * np.sqrt(flux)), maximum_period=10, max_candidates=1)
    assert report.candidates["depth"][0] == pytest.approx(0.05, rel=0.03)


@compiled
def test_bad_nights_do_not_outrank_a_planet():
    flux = noise(GROUND) - 0.002 * dips(GROUND, 2.83, 0.3, 0.11)
    for middle, depth in zip(GROUND[[210, 1110]], (0.03, 0.008), strict=True):
        flux -= depth * (np.abs(GROUND - middle) < 0.08)
    row = best(GROUND, flux)
    assert row["period"] == pytest.approx(2.83, rel=1e-3)
    assert row["significant"]


@compiled
@pytest.mark.parametrize("t", [SPACE, GROUND], ids=["space", "ground"])
def test_red_noise_is_not_significant_though_its_theta_is_high(t):
    found = [
        best(t, noise(t, seed) + NOISE * red_noise(np.random.default_rng(seed + 50), t, 1.5))
        for seed in range(5)
    ]
    assert not any(row["significant"] for row in found)
    assert max(row["theta"] for row in found) > 35


@compiled
@pytest.mark.parametrize(
    ("t", "period", "duration", "keywords"),
    [
        (sector_times(), 0.13, 0.02, {"minimum_period": 0.1, "maximum_period": 1}),
        (sector_times(), 0.31, 0.03, {}),
        (SPACE, 19.0, 0.2, {"maximum_period": 25}),
        (np.append(SPACE, SPACE + 1100), 4.3, 0.13, {}),
    ],
    ids=["very short", "below the default", "past half the baseline", "gap of years"],
)
def test_extreme_periods(t, period, duration, keywords):
    row = best(t, noise(t) - 0.006 * dips(t, period, 2.0, duration), **keywords)
    assert row["period"] == pytest.approx(period, rel=1e-3)
    assert row["duration"] == pytest.approx(duration, rel=0.1)
    assert row["significant"]


@compiled
def test_period_limits_hold_even_against_a_better_alias():
    found = rows(
        SPACE, noise(SPACE) - 0.01 * dips(SPACE, 2.2, 1, 0.1), minimum_period=3, max_candidates=3
    )
    assert found[0]["period"] == pytest.approx(4.4, rel=1e-3)
    assert "secondary_eclipse" in found[0]["flags"]
    assert min(row["period"] for row in found) >= 3


@compiled
@pytest.mark.parametrize(
    ("depth", "phase", "flags"),
    [
        (0.016, 0.5, "odd_even,secondary_eclipse"),
        (0.003, 0.5, "secondary_eclipse"),
        (0.006, 0.37, "secondary_eclipse"),
    ],
)
def test_binaries_are_flagged_at_their_full_period(depth, phase, flags):
    flux = noise(SPACE) - 0.02 * dips(SPACE, 3.1, 1, 0.12)
    report = search((SPACE, flux - depth * dips(SPACE, 3.1, 1 + 3.1 * phase, 0.12)))
    first, second, _ = report.to_dict()["candidates"]
    assert_found(first, 3.1, flags)
    assert first["secondary_depth"] == pytest.approx(depth, rel=0.2)
    assert not second["significant"]
    assert "eclipsing binary" in str(report)


@compiled
def test_deep_grazing_eclipses_are_flagged():
    offset = np.abs((SPACE + 1.2) % 2.4 - 1.2)
    assert_found(
        best(SPACE, noise(SPACE) - 0.3 * np.maximum(1 - offset / 0.1, 0)), 2.4, "deep,v_shaped"
    )


@compiled
def test_a_lone_transit_is_flagged_and_hides_no_planet():
    flux = noise(SPACE) - 0.03 * dips(SPACE, 100, 8.0, 0.3)
    alone = best(SPACE, flux)
    assert "single_event" in alone["flags"]
    assert not alone["significant"]
    assert_found(best(SPACE, flux - 0.002 * dips(SPACE, 3.3, 1.0, 0.12)), 3.3)
    assert not best(SPACE, flux - 0.01 * dips(SPACE, 100, 19.0, 0.3))["significant"]


@compiled
def test_a_period_hidden_by_gaps_is_called_ambiguous():
    t = SPACE[np.abs((SPACE + 0.5) % 8 - 5.5) > 0.3]
    assert_found(best(t, noise(t) - 0.01 * dips(t, 4.0, 1.0, 0.13)), 4.0, "ambiguous_period")


@compiled
def test_a_sinusoid_is_no_transit():
    flux = noise(SPACE) + 0.01 * np.sin(2 * np.pi * SPACE / 1.3)
    kept = best(SPACE, flux, detrend=False)
    assert "sinusoid" in kept["flags"]
    assert not kept["significant"]
    assert not best(SPACE, flux)["significant"]


@compiled
def test_a_dip_at_the_same_hour_each_night_is_not_believed():
    flux = noise(GROUND) - 0.01 * dips(GROUND, 0.99726957, 0.05, 0.05)
    row = best(GROUND, flux, detrend=False, maximum_period=5)
    assert "near_day" in row["flags"]
    assert not row["significant"]


@compiled
def test_the_detrender_can_be_replaced():
    trend = 1 + 0.05 * np.sign(np.sin(9 * SPACE))
    flux = trend * (noise(SPACE) - 0.004 * dips(SPACE, 3.3, 1.0, 0.15))

    def flatten(t, y):
        return np.where(t < 0.5, np.nan, y / trend), trend

    assert_found(best(SPACE, flux, detrend=flatten), 3.3)


@compiled
def test_a_light_curve_without_noise():
    row = best(SPACE, 1 - 0.01 * dips(SPACE, 3.3, 1.0, 0.15))
    assert_found(row, 3.3)
    assert_allclose([row["depth"], row["duration"]], [0.01, 0.15], rtol=0.02)


@compiled
@pytest.mark.parametrize("size", [20, 35, 120])
@pytest.mark.parametrize("baseline", [0.6, 30, 900])
def test_sparse_noise_gives_finite_rows_and_no_detection(size, baseline):
    t = np.random.default_rng(size).uniform(0, baseline, size)
    found = rows(t, noise(t), max_candidates=3)
    assert found
    assert not found[0]["significant"]
    json.dumps(found, allow_nan=False)


@pytest.mark.parametrize(
    ("source", "keywords", "cause"),
    [
        ((BRIEF[:9], noise(BRIEF)[:9]), {}, "only 9 usable"),
        ((BRIEF, np.ones(BRIEF.size)), {}, "constant"),
        ((BRIEF * 86400, noise(BRIEF)), {}, "check that they are in days"),
        ((BRIEF / 100, noise(BRIEF)), {}, "too short"),
        (None, {"minimum_period": 10}, "not below the baseline"),
        (None, {"minimum_period": 3, "maximum_period": 2}, "must be below"),
        (None, {"minimum_period": -1}, "must be positive"),
        (None, {"maximum_period": np.nan}, "must be positive"),
        (None, {"maximum_period": 3 * u.m}, "unit of time"),
        (None, {"minimum_period": 1e-7}, "over the limit"),
        (None, {"max_candidates": 0}, "max_candidates"),
        (None, {"threads": 0}, "threads"),
        (None, {"density": (-1, 2)}, "density"),
        (None, {"detrend": "biweight"}, "a callable"),
        (None, {"detrend": lambda t, y: y[1:]}, "flattened flux"),
        (None, {"detrend": lambda t, y: y * np.nan}, "0 finite"),
    ],
)
def test_bad_requests_name_their_cause(source, keywords, cause):
    with pytest.raises(ValueError, match=rf"^[^\n]*{cause}[^\n]*$"):
        search(source or (BRIEF, noise(BRIEF)), **keywords)


@compiled
@pytest.mark.parametrize(
    ("name", "periods"),
    [
        ("OGLE-TR-111.csv", [4.01451]),
        ("2MASSJ10145184-4709244_tel13_2014-2015.txt", [1.628931]),
        ("EPIC201367065.csv", [10.054626, 24.646582]),
        ("kplr010666592-2009131110544_slc.fits", [2.204737]),
        ("1SWASP_J191704.59+411353.8_lc.tbl", []),
        ("kplr000757076-2009166043257_llc.fits", []),
    ],
)
def test_real_stars(data_folder, name, periods):
    found = search(data_folder / name, max_candidates=2).candidates
    assert_allclose(found["period"][found["significant"]].value, periods, rtol=1e-3)
