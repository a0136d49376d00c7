import numpy as np
import pytest
from astropy.table import Table
from astropy.time import Time
from numpy.testing import assert_allclose

from astropy_aovtr import read_light_curve

DAYS = np.arange(50) / 48
SECONDS = 86400 * DAYS
RATE = np.random.default_rng(0).normal(100, 1, DAYS.size)


@pytest.mark.parametrize(
    ("name", "unit", "numbers", "header", "scale"),
    [
        ("TIME", None, SECONDS, {"MJDREF": 57990, "TIMEZERO": 864e3, "TIMEUNIT": "s"}, "tdb"),
        ("TIME", "s", SECONDS, {"MJDREF": 57990, "TIMEZERO": 10, "TIMEUNIT": "d"}, "tdb"),
        ("TIME", "s", SECONDS, {"MJDREFI": 57999, "MJDREFF": 0.5, "TIMEOFFS": 43200}, "tdb"),
        ("TIME", "d", DAYS, {"MJDREF": 57990, "TIMEZERI": 9, "TIMEZERF": 1.0}, "tdb"),
        ("TIME", None, SECONDS + 864e4, {"MJDREF": 57900, "TIMESYS": "TT"}, "tt"),
        ("TIME", None, 24 * DAYS, {"JDREF": 2458000.5, "TIMEUNIT": "h", "TIMESYS": "TDT"}, "tt"),
        ("TIME", "d", DAYS, {"DATEREF": "2017-09-04T00:00:00", "TIMESYS": "UTC"}, "utc"),
        ("TIME", "d", DAYS, {"TIMEZERO": 2458000.5}, "tdb"),
        ("TIME", "d", DAYS - 0.01, {"MJDREF": 58000, "TIMEPIXR": 0, "TIMEDEL": 0.02}, "tdb"),
        ("TIME", "d", DAYS + 2458000.5, {"BJDREFI": 2457000, "TIMEZERO": 3}, "tdb"),
        ("MJD", None, DAYS + 58000, {}, "utc"),
        ("MJD", None, DAYS + 58000, {"TIMESYS": "TT"}, "tt"),
        ("MJD", None, DAYS + 58000, {"MJDREF": 51910, "TIMEUNIT": "s", "TIMEZERO": 5}, "utc"),
        ("BJD", None, DAYS + 2458000.5, {"TIMEUNIT": "s"}, "tdb"),
        ("BJD", None, DAYS + 1000.5, {"BJDREFI": 2457000, "TIMEUNIT": "s"}, "tdb"),
        ("BJD_TDB", None, DAYS + 2458000.5, {"TIMESYS": "UTC"}, "tdb"),
    ],
)
def test_fits_keywords(tmp_path, name, unit, numbers, header, scale):
    table = Table({name: numbers, "RATE": RATE}, units={name: unit}, meta=header)
    table.write(tmp_path / "a.fits")
    time = read_light_curve(tmp_path / "a.fits").time
    assert time.scale == scale
    assert_allclose(time.mjd, 58000 + DAYS, rtol=0, atol=1e-8)


def test_sources_on_different_scales_are_put_on_the_first():
    early, late = (Time(start + DAYS, format="mjd", scale="tdb") for start in (58000, 58010))
    tables = [Table({"time": time, "flux": RATE}) for time in (early, late.utc)]
    time = read_light_curve(tables).time
    assert_allclose(time.tdb.mjd, [*early.mjd, *late.mjd], rtol=0, atol=1e-7)


@pytest.mark.parametrize(
    ("name", "numbers"),
    [
        *((name, DAYS) for name in ("a", "A", "s", "h", "time_a")),
        *((name, SECONDS) for name in ("t_s", "seconds", "elapsed_s", "x (s)")),
        ("t [a]", DAYS / 365.25),
    ],
)
def test_a_letter_that_names_a_column_is_not_its_unit(name, numbers):
    time = read_light_curve(Table({name: numbers, "b": RATE})).time
    assert_allclose(time.value, DAYS, rtol=0, atol=1e-8)
