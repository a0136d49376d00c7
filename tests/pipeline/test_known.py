"""Given ephemerides, placed on a light curve's own clock."""

import pickle

import numpy as np
import pytest
from astropy.coordinates import EarthLocation, SkyCoord
from astropy.table import QTable, Table
from astropy.time import Time

from astropy_aovtr import Ephemeris
from astropy_aovtr.pipeline.known import NoMatch, check_known, priors_for
from astropy_aovtr.reading.photometry import Photometry, TimeSystem
from astropy_aovtr.reading.sources import Hints, Sources
from astropy_aovtr.reading.time_conversion import BJD_TDB, offline

KEPLER = {"MISSION": "Kepler", "RA": 292.2, "DEC": 48.0}
TESS = {"MISSION": "TESS", "RA": 63.4, "DEC": -69.2}


def star(start, clock=BJD_TDB, **header):
    t = start + np.arange(0, 27, 0.5)
    return Photometry(t, np.ones(t.size), None, np.zeros(t.size, int), clock, header=header)


@pytest.mark.parametrize(
    ("epoch", "data", "expected", "noted"),
    [
        (2458326.5, star(2458325, **TESS), 2458326.5, None),
        (1326.5, star(2458325, **TESS), 2458326.5, None),
        (121.3, star(2455500, **KEPLER), 2454954.3, None),
        (1700.5, star(2455500, **KEPLER), 2458700.5, "BTJD"),
        (121.3, star(2458700, **KEPLER | {"MISSION": "TESS"}), 2454954.3, "BKJD"),
        (8326.5, star(2458325, **TESS), 2458326.5, "JD - 2450000"),
        (3.5, star(0, TimeSystem()), 3.5, None),
        (2458326.5, star(1325, TimeSystem()), 1326.5, "BTJD"),
        (2458326.5, star(58325, BJD_TDB._replace(zero=2400000.5)), 58326.0, None),
    ],
)
def test_an_epoch_is_placed_on_the_source_s_numbers(epoch, data, expected, noted):
    (prior,), notes = priors_for(Ephemeris(3.0, epoch), data)
    assert prior.transit_time == pytest.approx(expected, abs=1e-8)
    assert [noted in note for note in notes] == [True] * bool(noted)


def test_a_time_in_utc_is_moved_to_the_source_s_scale():
    date = Time(2458326.5, format="jd", scale="tdb")
    (prior,), _ = priors_for(Ephemeris(3.0, date.utc), star(2458325, **TESS))
    assert prior.transit_time == pytest.approx(date.jd, abs=1e-7)


def test_an_epoch_that_cannot_be_placed_is_refused_by_name():
    with pytest.raises(ValueError, match=r"^b: transit_time .* own numbers"):
        priors_for(Ephemeris(3.0, 2458326.5, name="b"), star(-20, TimeSystem(), **TESS))


def test_an_epoch_that_fits_two_systems_is_refused():
    with pytest.raises(ValueError, match="MJD or JD - 2400000"):
        priors_for(Ephemeris(3.0, 58326.0), star(2458325, **TESS))


def test_given_errors_are_kept_and_the_order_too():
    given = [Ephemeris(p, 1.0, period_err=1e-4, transit_time_err=2e-3, name=f"{p}") for p in (5, 2)]
    priors, _ = priors_for(given, star(0, TimeSystem()))
    assert [(p.name, p.period_err, p.transit_time_err) for p in priors] == [
        ("5", 1e-4, 2e-3),
        ("2", 1e-4, 2e-3),
    ]


@pytest.mark.parametrize("written", [3.52, 3.522, 3.5225, 3.522498])
def test_without_errors_the_rounding_is_allowed_for(written):
    (prior,), _ = priors_for(Ephemeris(written, 1.1), star(0, TimeSystem()))
    assert abs(written - 3.5224984) < 3 * prior.period_err < 0.011
    assert 0.05 < 3 * prior.transit_time_err < written / 10


def test_measured_times_are_converted_too():
    line = Ephemeris.from_times([1326.0, 1329.01, 1335.0], 1e-3)
    (prior,), _ = priors_for(line, star(2458325, **TESS))
    assert prior.times - 2457000 == pytest.approx([1326.0, 1329.01, 1335.0])


def test_checked_ephemerides_pickle_and_their_text_tells_them_apart():
    known = check_known([Ephemeris(3.0, 1.0, period_err=1.0001e-3)])
    assert str(pickle.loads(pickle.dumps(known))) == str(known) == str(check_known(known))
    assert str(known) != str(check_known([Ephemeris(3.0, 1.0, period_err=1.0002e-3)]))
    assert priors_for(None, star(0)) == ([], [])


@pytest.mark.parametrize("known", [3.0, (3.0, 1.0), [None]])
def test_what_is_no_ephemeris_is_refused(known):
    with pytest.raises(ValueError, match=r"Ephemeris\(period, transit_time\)"):
        check_known(known)


PRECISE = {"period_err": 1e-8, "transit_time_err": 1e-5}
JD_UTC = TimeSystem.parse("JD_UTC")._replace(zero=0.0)


def test_the_light_s_travel_time_is_that_of_the_night_observed():
    ephemeris = Ephemeris(3.0, 2458326.5, **PRECISE)  # half a year before
    (prior,), (note,) = priors_for(ephemeris, star(2458500, JD_UTC, RA=10.0, DEC=5.0))
    seen = Time(prior.transit_time + 62 * 3.0, format="jd", scale="utc")
    with offline():
        centre = EarthLocation.from_geocentric(0, 0, 0, "m")
        bjd = seen.tdb + seen.light_travel_time(SkyCoord(10, 5, unit="deg"), location=centre)
    assert bjd.jd == pytest.approx(2458326.5 + 62 * 3.0, abs=1e-6)
    assert prior.transit_time_err == pytest.approx(1e-5)
    assert "taken as BJD_TDB" in note


def test_a_conversion_that_cannot_be_made_widens_the_error():
    (prior,), notes = priors_for(Ephemeris(3.0, 2458326.5, **PRECISE), star(2458500, JD_UTC))
    assert 2 * prior.transit_time_err * 86400 > 499  # an astronomical unit
    assert "minutes from JD_UTC" in notes[-1]


@pytest.mark.parametrize("kind", [float, Time])
def test_an_epoch_like_the_times_of_an_unknown_clock_is_left_alone(kind):
    clock, epoch = TimeSystem(0.0), 2458326.5
    if kind is Time:
        clock, epoch = TimeSystem(0.0, "utc", "jd", True), Time(epoch, format="jd", scale="utc")
    (prior,), notes = priors_for(Ephemeris(3.0, epoch, **PRECISE), star(2458325, clock))
    assert (prior.transit_time, prior.transit_time_err, notes) == (2458326.5, 1e-5, [])


@pytest.mark.parametrize(
    ("system", "epoch", "seconds", "doubt"),
    [
        ("BJD_TDB - 2457000", 1326.5, 0, 0),
        ("BJD-UTC", 2458326.5, 69.2, 0),
        ("BJD", 2458326.5, 0, 69),
        ("JD", 2458326.5, 0, 582),
        ("JD - 2457000", 1326.5, 0, 582),
        ("whenever", 2458326.5, 0, 582),
    ],
)
def test_a_table_s_time_system(system, epoch, seconds, doubt):
    row = {"period": 3.0, "transit_time": epoch, "time_system": system, **PRECISE}
    (prior,), _ = priors_for(Table([row]), star(2458325, **TESS))
    assert (prior.transit_time - 2458326.5) * 86400 == pytest.approx(seconds, abs=0.1)
    assert prior.transit_time_err * 86400 == pytest.approx(doubt / 2, abs=1)


@pytest.mark.parametrize("ending", ["ecsv", "fits", "csv", "memory", "dict"])
def test_a_report_s_table_gives_its_planet_and_not_its_noise(planet_report, ending, tmp_path):
    known = {"memory": planet_report.candidates, "dict": planet_report.to_dict()}.get(ending)
    if known is None:
        planet_report.write(known := tmp_path / f"found.{ending}")
    (prior,), (note,) = priors_for(known, star(0, TimeSystem()))
    row = planet_report.to_dict()["candidates"][0]
    assert prior[:2] + prior[3:5] == pytest.approx(
        [row[key] for key in ("period", "transit_time", "period_err", "transit_time_err")]
    )
    assert "not significant" in note


def test_a_row_that_was_picked_is_taken_though_it_is_noise(planet_report):
    row = planet_report.candidates[1]
    (prior,), _ = priors_for(row, star(0, TimeSystem()))
    assert (row["significant"], prior.period) == (False, row["period"].value)


def test_times_and_variations_in_a_table_of_ours():
    epoch = Time([2458326.5], format="jd", scale="tdb")
    table = QTable({"period": [3.0], "transit_time": epoch.utc, "transit_time_err": [0.003]})
    table["ttv_amplitude"] = [0.004 * 2**0.5]
    (prior,), _ = priors_for(table, star(2458325, **TESS))
    assert prior.transit_time == pytest.approx(2458326.5, abs=1e-7)
    assert prior.transit_time_err == pytest.approx(0.005)


def test_a_table_without_the_star_is_an_error_only_if_nothing_else_is_given():
    table = Table([{"star": "TIC 5", "period": 3.0, "transit_time": 2458326.5}])
    data = star(2458325, STAR="TIC 6", **TESS)
    with pytest.raises(NoMatch, match="no row for TIC 6"):
        priors_for(table, data)
    (prior,), (note,) = priors_for([table, Ephemeris(2.0, 2458326.0)], data)
    assert prior.period == 2
    assert "no row for TIC 6" in note


def test_too_many_ephemerides_are_refused():
    with pytest.raises(ValueError, match="limit of 100"):
        priors_for([Ephemeris(2.0, 1.0)] * 101, star(0, TimeSystem()))


@pytest.mark.parametrize(
    ("pattern", "count"),
    [
        ("lightcurves/kplr010666592*", 1),
        ("lightcurves/kplr011442793*", 7),
        ("kepler/kepler-11/*2010078*", 6),
        ("kepler/kepler-18/*2010078*", 3),
    ],
)
def test_the_real_list_of_kois_puts_the_deepest_transit_on_a_dip(data_folder, pattern, count):
    data = Sources(sorted(data_folder.parent.glob(pattern)), Hints()).photometry()
    priors, _ = priors_for(data_folder.parent / "kepler/koi_cumulative.csv", data)
    assert len(priors) == count
    deepest = max(priors, key=lambda prior: prior.depth)
    phase = (data.t - deepest.transit_time + deepest.period / 2) % deepest.period
    away = np.abs(phase - deepest.period / 2) / deepest.duration
    dip = np.median(data.flux[(away > 0.6) & (away < 1.5)]) - np.median(data.flux[away < 0.25])
    assert dip == pytest.approx(deepest.depth, rel=0.25)


def test_a_report_gives_its_planet_and_not_its_noise(planet_report):
    (prior,), _ = priors_for(planet_report, star(0, TimeSystem()))
    row = planet_report.to_dict()["candidates"][0]
    assert prior[:2] == pytest.approx((row["period"], row["transit_time"]))
