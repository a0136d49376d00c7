import itertools

import numpy as np
import pytest
from astropy import units as u
from astropy.coordinates import EarthLocation, SkyCoord
from astropy.table import Table
from astropy.time import Time
from astropy.utils import iers
from numpy.testing import assert_allclose

from astropy_aovtr import read_light_curve
from astropy_aovtr.reading.time_conversion import (
    from_bjd_tdb,
    on_source_clock,
    remaining_error,
    to_bjd_tdb,
)
from astropy_aovtr.reading.time_systems import BARYCENTRE, OBSERVATORY, SUN, TimeSystem

STAR = (250.0, -22.0)  # on the ecliptic, where the light-travel time varies most
HEADER = {"RA_OBJ": STAR[0], "DEC_OBJ": STAR[1]}
# Around a leap second, but not on its day, whose 86,401 s astropy squeezes into one Julian day.
UTC = 2457600.1 + 9.13 * np.arange(40)
FLUX = np.random.default_rng(1).normal(1, 1e-3, UTC.size)
SECOND = 1 / 86400


@pytest.fixture(scope="module")
def dates():
    """The same exposures in each system, from astropy, for a telescope in Chile."""
    site, star = EarthLocation(-70.7, -29.3, 2400), SkyCoord(*STAR, unit="deg")
    with iers.conf.set_temp("auto_download", False), iers.conf.set_temp("auto_max_age", None):
        time = Time(UTC, format="jd", scale="utc", location=site)
        bary, helio = (time.light_travel_time(star, k) for k in ("barycentric", "heliocentric"))
        return {
            "JD_UTC": UTC,
            "MJD_UTC": UTC - 2400000.5,
            "HJD_UTC": UTC + helio.jd,
            "HJD_UTC - 2450000": UTC + helio.jd - 2450000,
            "BJD_UTC": UTC + bary.jd,
            "BJD_TT": time.tt.jd + bary.jd,
            "BJD_TCB": (time.tdb + bary).tcb.jd,
            "BJD_TDB": time.tdb.jd + bary.jd,
            "BTJD": time.tdb.jd + bary.jd - 2457000,
        }


def table(name, t, meta=None, flux=FLUX):
    return Table({name: t, "flux": flux}, meta=meta)


def system(name):
    clock = TimeSystem.parse(name)
    return clock._replace(zero=clock.zero or 0.0)


def test_each_system_converts_to_bjd_tdb_and_back_as_astropy_does(dates):
    for name, t in dates.items():
        bjd = to_bjd_tdb(t, system(name), STAR)
        assert_allclose(bjd, dates["BJD_TDB"], rtol=0, atol=0.04 * SECOND)  # the Earth's radius
        assert_allclose(from_bjd_tdb(bjd, system(name), STAR), t, rtol=0, atol=1e-3 * SECOND)


def test_without_a_position_the_stated_error_holds(dates):
    for name, t in dates.items():
        error = np.abs(to_bjd_tdb(t, system(name), None) - dates["BJD_TDB"]).max() / SECOND
        assert remaining_error(system(name), None) / 3 <= error
        assert error <= remaining_error(system(name), None) + 0.04


def test_dates_beyond_astropys_tables_need_no_network():
    late = to_bjd_tdb(2480000.0, system("JD_UTC"), STAR) - 2480000
    assert np.ndim(late) == 0 and abs(late / SECOND - 69) < 513


def test_sources_in_any_two_systems_are_joined_on_bjd_tdb(dates):
    for first, second in itertools.combinations(dates, 2):
        if system(first)[1:] == system(second)[1:] and "HJD" in first:
            continue
        parts = [table(first, dates[first])[::2], table(second, dates[second], HEADER)[1::2]]
        series = read_light_curve(parts)
        assert (series.meta["time_system"], series.time.scale) == ("BJD_TDB", "tdb")
        assert_allclose(series.time.jd, dates["BJD_TDB"], rtol=0, atol=0.04 * SECOND)


def test_a_join_without_a_position_says_what_error_remains(dates):
    space = table("BJD_TDB", dates["BJD_TDB"])[::2]
    meta = read_light_curve([space, table("JD_UTC", UTC)[1::2]]).meta
    assert meta["time_system"] == "JD (TDB, place unknown)"
    assert "may be 9 minutes off; give the star's coordinates" in meta["notes"][0]
    meta = read_light_curve([space, table("HJD_UTC", dates["HJD_UTC"])[1::2]]).meta
    assert meta["time_system"] == "BJD_TDB"
    assert "may be 5 s off" in meta["notes"][0]


def test_a_named_system_is_for_the_sources_that_state_none(dates):
    parts = [table("BTJD", dates["BTJD"])[::2], table("time", dates["HJD_UTC - 2450000"])[1::2]]
    for told in ("hjd_utc-2450000", [None, "HJD_UTC - 2450000"]):
        series = read_light_curve(parts, time_system=told, coordinates=STAR)
        assert_allclose(series.time.jd, dates["BJD_TDB"], rtol=0, atol=0.04 * SECOND)
    with pytest.raises(ValueError, match="cannot be BTJD"):
        read_light_curve(table("time", UTC - 2400000), time_system="BTJD")


def test_a_lone_observatorys_clock_is_corrected_or_noted(dates):
    for series in (
        read_light_curve(table("JD_UTC", UTC, HEADER)),
        read_light_curve(table("JD", UTC), coordinates=STAR),
        read_light_curve(table("date", Time(UTC, format="jd").isot, HEADER)),
    ):
        assert_allclose(series.time.jd, dates["BJD_TDB"], rtol=0, atol=0.04 * SECOND)
        assert "converted" in series.meta["notes"][0]
    for source in (table("JD_UTC", UTC), table("JD", UTC, HEADER)):
        series = read_light_curve(source)
        assert_allclose(series.time.jd, UTC, rtol=0, atol=1e-9)
        assert "8 minutes from barycentric" in series.meta["notes"][0]


def test_the_start_of_an_exposure_is_moved_to_its_middle(dates):
    atlas = {"MJD": dates["MJD_UTC"] - 15 * SECOND, "uJy": 9e3 * FLUX, "duJy": 9 * FLUX}
    atlas |= {"RA": np.full(40, STAR[0]), "Dec": np.full(40, STAR[1])}
    own = table("time", UTC - 60 * SECOND, HEADER | {"EXPTIME": 120})
    for series in (read_light_curve(atlas), read_light_curve(own, time_system="JD_UTC start")):
        assert_allclose(series.time.jd, dates["BJD_TDB"], rtol=0, atol=0.04 * SECOND)
    series = read_light_curve(table("time", UTC), time_system="JD_UTC start")
    assert series.meta["time_system"] == "JD_UTC, start of exposure"


@pytest.mark.parametrize(
    ("heading", "zero", "meta", "name"),
    [
        ("TIME", 2457000, {"BJDREFI": 2457000, "TIMESYS": "TDB"}, "BJD_TDB"),
        ("TIME", 0, {"TIMESYS": "TT", "TREFPOS": "TOPOCENTER"}, "JD_TT"),
        ("TIME", 0, {"TIMESYS": "TT"}, "JD (TT, place unknown)"),
        ("time", 0, {}, "JD (scale and place unknown)"),
        ("time", 2457000, {}, "unknown (the source's own numbers)"),
        ("BKJD", 2454833, {}, "BJD_TDB"),
        ("Time (BTJD)", 2457000, {}, "BJD_TDB"),
        ("BJD", 0, {}, "BJD (TDB assumed)"),
        ("JDHEL", 0, {}, "HJD (UTC assumed)"),
        ("HJD", 2450000, {}, "HJD less an unknown offset (UTC assumed)"),
        ("MJD", 2400000.5, {}, "MJD (UTC assumed)"),
        ("BMJD_TDB", 2400000.5, {}, "BJD_TDB - 2400000.5"),
        ("JD_UTC", 0, {"TIMESYS": "TDB", "TIMEREF": "SOLARSYSTEM"}, "JD_UTC"),
    ],
)
def test_the_system_is_named_in_full_and_survives_a_file(tmp_path, heading, zero, meta, name):
    series = read_light_curve(table(heading, UTC - zero, meta))
    assert series.meta["time_system"] == name
    series.write(path := tmp_path / "star.ecsv")
    for again in (read_light_curve(series), read_light_curve(path)):
        assert again.meta["time_system"] == name
        assert_allclose(again.time.jd, series.time.jd, rtol=0, atol=1e-9)


@pytest.mark.parametrize("place", [None, OBSERVATORY, SUN, BARYCENTRE])
@pytest.mark.parametrize("zero", [0.0, 2400000.5, 2455197.5])
def test_a_name_is_read_back_as_its_system(place, zero):
    clock = TimeSystem(zero, "tt", None, True, place, marks_start=True)
    assert system(clock.describe()) == clock


def test_superwasp_is_in_heliocentric_utc():
    wasp = {"IMAGEID": ["146200606150350460"] * 40, "HJD": UTC, "TAMMAG2": 13 * FLUX}
    series = read_light_curve(wasp)
    assert (series.meta["time_system"], series.time.scale) == ("HJD_UTC", "utc")


@pytest.mark.parametrize(
    ("first", "second", "outcome"),
    [
        (("MJD", 2400000.5), ("rjd", 2400000), "joined"),
        (("BTJD", 2457000), ("time", 2457000), "noted"),
        (("time", 2457000), ("time", 2457000), "joined"),
        (("BTJD", 2457000), ("HJD", 2450000), "refused"),
        (("BJD", 2457000), ("HJD", 2450000), "refused"),
        (("MJD", 2400000.5), ("HJD", 2400000), "refused"),
        (("BTJD", 2457000), ("time", 2454833), "refused"),
    ],
)
def test_zero_points_are_never_mixed(first, second, outcome):
    parts = [table(name, UTC - zero)[i::2] for i, (name, zero) in enumerate((first, second))]
    if outcome == "refused":
        with pytest.raises(ValueError, match="different zero points"):
            read_light_curve(parts)
        return
    series = read_light_curve(parts)
    assert_allclose(np.diff(series.time.jd), np.diff(UTC), atol=1e-8)
    assert any("zero point" in note for note in series.meta["notes"]) == (outcome == "noted")


def test_a_time_object_is_put_in_a_sources_own_numbers():
    time = Time(2458000.25, format="jd", scale="utc")
    assert on_source_clock(time, system("BTJD")) == pytest.approx(
        1000.25 + 69.18 * SECOND, abs=1e-6
    )
    own = read_light_curve((np.arange(40) * u.day, FLUX)).time
    assert_allclose(on_source_clock(own, TimeSystem()), np.arange(40))
    with pytest.raises(ValueError, match="zero point"):
        on_source_clock(time, TimeSystem())
