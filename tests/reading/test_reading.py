import bz2
import gzip
import io

import numpy as np
import pytest
from astropy import units as u
from astropy.io import fits
from astropy.table import Table
from astropy.time import Time, TimeDelta
from astropy.timeseries import TimeSeries
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from astropy_aovtr import read_light_curve

RNG = np.random.default_rng(4)
T = np.round(5376.5 + np.sort(RNG.uniform(0, 30, 61)), 5)
MAG = np.round(RNG.normal(15.2, 0.01, T.size), 3)
ERR = np.round(RNG.uniform(0.008, 0.012, T.size), 4)
FLUX = 10 ** (-0.4 * (MAG - np.median(MAG)))
FLUX_ERR = FLUX * ERR * 0.4 * np.log(10)


def rows(template="{t},{m},{e}", end="\n"):
    points = enumerate(zip(T, MAG, ERR, strict=True))
    return "".join(
        template.format(i=i, t=t, m=m, e=e, x=m + 5 * e * (-1) ** i) + end
        for i, (t, m, e) in points
    )


CSV = "HJD,mag,mag_err\n" + rows()


def written(table, kind):
    stream = io.BytesIO() if kind in ("fits", "votable") else io.StringIO()
    table.write(stream, format=kind)
    return stream.getvalue()


TABLE = Table({"HJD": T * u.day, "I": MAG * u.mag, "e_I": ERR * u.mag})
SAME_STAR = {
    "csv": CSV,
    "no header": rows("  {t}   {m} {e}"),
    "no header, other order": rows("{e} {m} {t}"),
    "no header, row numbers": rows("{i} {t} {m} {e}"),
    "no header, and the night's date": rows("{t} {m} {e} 2010-06-29"),
    "trailing delimiter, and another in the header": "# HJD, I mag, err\n" + rows("{t};{m};{e};"),
    "header in a comment": "# my nice star\n# JD Mag Err\n# ---- ---- ----\n" + rows("{t} {m} {e}"),
    "units in the header": "time (d)  I [mag]  error [mag]\n" + rows("{t} {m} {e}"),
    "row of units": "time,I,error\nd,mag,mag\n" + rows(),
    "title and blank rows": "Star 12, season 2\n,,\n\n" + CSV.replace("\n", "\n\n") + "Total\n",
    "upper case, other order": "MAG_ERR,MAG,TIME\n" + rows("{e},{m},{t}"),
    "pandas index": ",time,mag,err\n" + rows("{i},{t},{m},{e}"),
    "pandas default names": "0,1,2\n" + rows(),
    "R row names": '"time" "mag" "err"\n' + rows('"{i}" {t} {m} {e}'),
    "quoted": '"HJD","mag","err"\r\n' + rows('"{t}","{m}","{e}"', "\r\n"),
    "trailing delimiter": "HJD,mag,err\n" + rows("{t},{m},{e},"),
    "old Mac line ends": CSV.replace("\n", "\r"),
    "decimal commas": CSV.replace(",", ";").replace(".", ","),
    "decimal commas and tabs": CSV.replace(",", "\t").replace(".", ","),
    "Fortran exponents": rows("{t}D0 {m}D+00 {e}"),
    "byte-order mark": CSV.encode("utf-8-sig"),
    "UTF-16": CSV.encode("utf-16"),
    "UTF-16 without a mark": CSV.encode("utf-16-be"),
    "code page": ("HJD,mag,err,Beobachter\n" + rows("{t},{m},{e},Müller")).encode("cp1252"),
    "gzip": gzip.compress(CSV.encode()),
    "bzip2": bz2.compress(CSV.encode()),
    "missed points": CSV
    + "5410,99.999,99.999\n5411,,\n5412,#N/A,0.01\n5413,>16.1,0.01\n5414,nan\n",
    "missed error": CSV + "5410,15.9,99.999\n",
    "cut last line": rows("{t} {m} {e}") + "5410.1",
    "HAT from 0": "# FILTERS\n# 1 - r\n# COLUMNS\n# 000 - rjd - time\n# 001 - bjd - time\n"
    "# 002 - aim_000 - raw\n# 003 - aie_000 - error\n# 004 - aiq_000 - flag\n"
    "# 005 - atf_000 - TFA\n" + rows("{t},nan,{x},{e},G,{m}") + "5410,nan,15,0.01,X,15\n",
    "HAT from 1": "".join(
        f"# col {n:02} - {name}\n"
        for n, name in enumerate(["BJD", "IM1", "IE1", "IE2", "EP1", "TF1", "TF2"], 1)
    )
    + rows("{t} {x} {e} 0.02 {x} {m} {x}"),
    "corrected column last": "#BJD Mag e_Mag DMag Corr_Mag\n" + rows("{t} {x} {e} {x} {m}"),
    **{kind: written(TABLE, kind) for kind in ("ascii.ecsv", "ascii.ipac", "fits", "votable")},
    "gzipped FITS": gzip.compress(written(TABLE, "fits")),
}


@pytest.mark.parametrize("form", SAME_STAR)
def test_every_form_gives_the_same_light_curve(read, form):
    series = read(SAME_STAR[form])
    assert_allclose(series.time.value, T, rtol=0, atol=1e-8)
    assert_allclose(series["flux"], FLUX)
    assert_allclose(series["flux_err"], FLUX_ERR)


@given(st.permutations(range(T.size)), st.permutations(["HJD", "I", "e_I"]))
def test_order_of_rows_and_columns_is_immaterial(order, names):
    assert_allclose(read_light_curve(TABLE[names][list(order)])["flux"], FLUX)


@pytest.mark.parametrize("placeholder", ["0", "1", "nan", ""])
def test_placeholder_errors_are_no_errors(read, placeholder):
    series = read("HJD,mag,mag_err\n" + rows("{t},{m}," + placeholder))
    assert series.colnames == ["time", "flux"]
    assert_allclose(series["flux"], FLUX)


@pytest.mark.parametrize(
    ("header", "between", "delimiter"),
    [("date", "T", ","), ("date", " ", " "), ("date,time", ",", ",")],
)
def test_iso_dates(read, header, between, delimiter):
    dates = Time(T + 50000, format="mjd").isot
    lines = [f"{d.replace('T', between)}{delimiter}{m}" for d, m in zip(dates, MAG, strict=True)]
    series = read("\n".join([f"{header}{delimiter}mag", *lines]))
    assert series.time.scale == "utc"
    assert_allclose(series.time.mjd, T + 50000, rtol=0, atol=1e-7)


@pytest.mark.parametrize(
    ("name", "level", "magnitudes", "evidence"),
    [
        ("flux [mag]", 15, True, "unit"),
        ("signal (e-/s)", 15, False, "unit"),
        ("mag", 0, True, "name"),
        ("flux", 5000, False, "name"),
        ("Flux", 15, False, "guess"),
        ("y", 15, True, "guess"),
        ("y", 1, False, "values"),
        ("y", -12, True, "guess"),
    ],
)
def test_flux_or_magnitudes(name, level, magnitudes, evidence):
    table = Table({"time": T, name: level + 0.01 * np.sin(np.arange(T.size))})
    choice = read_light_curve(table).meta["sources"][0]
    assert (choice["magnitudes"], choice["decided_by"]) == (magnitudes, evidence)
    forced = read_light_curve(table, magnitudes=not magnitudes)
    assert np.corrcoef(forced["flux"], table[name])[0, 1] * (1 if magnitudes else -1) > 0.99


@pytest.mark.parametrize(
    ("name", "factor"), [("flux (ppm)", 1e6), ("flux", 1), ("dmag_mmag", -1086)]
)
def test_relative_units(name, factor):
    series = read_light_curve(Table({"time": T, name: factor * (FLUX - 1)}))
    assert_allclose(series["flux"], FLUX, atol=1e-3)


def test_a_flux_near_a_placeholder_is_kept():
    flux = np.round(100 * FLUX, 2)
    flux[3] = 99.99
    assert len(read_light_curve(Table({"time": T, "flux": flux}))) == T.size


def test_a_flux_in_whole_counts_is_no_row_number(read):
    counts = np.random.default_rng(0).poisson(400, T.size)
    assert np.median(np.diff(np.sort(counts))) == 1
    series = read("".join(f"{t} {n} {n**0.5:.2f}\n" for t, n in zip(T, counts, strict=True)))
    assert_allclose(series["flux"], counts / np.median(counts))


@pytest.mark.parametrize("name", ["flux_detrend", "flux_skysub", "background_subtracted_flux"])
def test_a_flux_may_be_named_after_what_was_taken_out(name):
    table = Table({"time": T, "raw_flux": FLUX**2, "flux_trend": FLUX**3, name: FLUX})
    assert_allclose(read_light_curve(table)["flux"], FLUX)


@pytest.mark.parametrize(("name", "day"), [("JD_H", 1), ("HJD_min", 1), ("time_h", 24)])
def test_the_last_word_of_a_julian_date_is_no_unit(name, day):
    assert_allclose(read_light_curve(Table({name: day * T, "flux": FLUX})).time.value, T)


def test_columns_by_name_or_number(read):
    text = "a,b,c,d\n" + rows("{x},{e},{t},{m}")
    for keys in (("C", "d", "b"), (2, 3, 1), ("2", "3", "1")):
        series = read(text, time_column=keys[0], value_column=keys[1], error_column=keys[2])
        assert_allclose(series["flux_err"], FLUX_ERR)


def test_filters_are_normalised_apart(read):
    shifted = [f"{t + 0.001},{m + 2:.3f},{e},g" for t, m, e in zip(T, MAG, ERR, strict=True)]
    series = read("HJD,mag,err,Filter\n" + rows("{t},{m},{e},V") + "\n".join(shifted))
    assert_allclose(series["flux"], np.repeat(FLUX, 2))
    assert set(series["data_set"]) == {0, 1}


@pytest.mark.parametrize("slip", ["r", "R."])
def test_a_filter_that_is_misspelt_once_is_no_other_filter(read, slip):
    text = "HJD,mag,err,filter\n" + rows("{t},{m},{e},R").replace(",R", f",{slip}", 1)
    assert_allclose(read(text)["flux"], FLUX)
    sloan = "".join(f"{t + 0.001},{m + 2:.3f},0.01,r\n" for t, m in zip(T, MAG, strict=True))
    assert set(read(text + sloan)["data_set"]) == {0, 1}


def mission_file(path, telescope, zero, level=1000.0, star=1):
    quality = np.zeros(T.size, int)
    quality[:3] = 32, 1024 if telescope == "TESS" else 128, 1
    corrected = np.where(np.arange(T.size) == 5, np.nan, level * FLUX)
    table = Table(
        [T - 5000, T * 0, level * FLUX**3, ERR, corrected, level * FLUX_ERR, quality],
        names=[
            "TIME",
            "TIMECORR",
            *(f"{kind}SAP_FLUX{end}" for kind in ("", "PDC") for end in ("", "_ERR")),
            "QUALITY",
        ],
        meta={"BJDREFI": zero, "BJDREFF": 0.0, "TIMESYS": "TDB"},
    )
    primary = fits.PrimaryHDU(header=fits.Header({"TELESCOP": telescope, "TICID": star}))
    fits.HDUList([primary, fits.table_to_hdu(table)]).writeto(path)
    return path


@pytest.mark.parametrize(("telescope", "zero"), [("Kepler", 2454833), ("TESS", 2457000)])
def test_mission_files_lose_faults_and_keep_cosmic_ray_flags(tmp_path, telescope, zero):
    series = read_light_curve(mission_file(tmp_path / "a.fits", telescope, zero))
    kept = np.delete(np.arange(T.size), [0, 2, 5])
    assert_allclose(series.time.jd, T[kept] - 5000 + zero, rtol=0, atol=1e-8)
    assert_allclose(series["flux"], FLUX[kept] / np.median(FLUX[kept]))
    assert_allclose(series["flux_err"], FLUX_ERR[kept] / np.median(FLUX[kept]))


def test_files_are_joined_on_one_clock_and_only_once(tmp_path):
    tess = mission_file(tmp_path / "a.fits", "TESS", 2457000)
    kepler = mission_file(tmp_path / "b.fits", "Kepler", 2454833, level=7e4)
    series = read_light_curve([tess, kepler, tess])
    early, late = np.split(series["flux"], 2)
    assert_allclose(early, late)
    assert series.time.jd[early.size] - series.time.jd[0] == pytest.approx(2457000 - 2454833)
    with pytest.raises(ValueError, match="different stars"):
        read_light_curve([tess, mission_file(tmp_path / "c.fits", "TESS", 2457000, star=2)])
    with pytest.raises(ValueError, match="different zero points"):
        read_light_curve([tess, TABLE])
    stated = Table({"BJD-2450000": T, "mag": MAG})
    assert read_light_curve([tess, stated]).time.jd[0] == pytest.approx(2450000 + T[0], abs=1e-8)


def test_objects_in_memory():
    time = Time(T + 50000, format="mjd")
    sources = [
        (T, MAG, ERR),
        [T * u.day, MAG * u.mag, ERR * u.mag],
        (24 * T * u.hour, 900 * FLUX, 900 * FLUX_ERR),
        (TimeDelta(T * u.day), FLUX, FLUX_ERR),
        {"time": T, "mag": MAG, "mag_err": ERR},
        read_light_curve(TABLE),
    ]
    for source in sources:
        series = read_light_curve(source)
        assert_allclose(series.time.value, T)
        assert_allclose(series["flux_err"], FLUX_ERR)
    series = read_light_curve(TimeSeries(time=time, data={"flux": np.ma.masked_less(FLUX, 1)}))
    assert_allclose(series.time.value, time.value[FLUX >= 1], rtol=0, atol=1e-8)
    assert_array_equal(read_light_curve((T, FLUX, 0.01))["flux_err"], 0.01)


@pytest.mark.filterwarnings("ignore")
def test_lightkurve_keeps_the_users_flux():
    lightkurve = pytest.importorskip("lightkurve")
    curve = lightkurve.LightCurve(time=Time(T, format="btjd"), flux=15 * FLUX)
    curve["pdcsap_flux"] = FLUX[::-1]
    series = read_light_curve(curve)
    assert series.colnames == ["time", "flux"]
    assert_allclose(series["flux"], FLUX)
    assert_allclose(series.time.value, T)


def image():
    stream = io.BytesIO()
    fits.PrimaryHDU(np.zeros((3, 3))).writeto(stream)
    return stream.getvalue()


BROKEN = {
    "is empty": "",
    "no rows with two or more numbers": "time,flux\n",
    "neither FITS nor a text table": bytes(range(256)),
    "save it as CSV": b"PK\x03\x04...",
    "web page": "<!DOCTYPE html><p>404</p>",
    "compressed file is damaged": gzip.compress(CSV.encode())[:-40],
    "cut short": written(TABLE, "fits")[:6000],
    "holds no table": image(),
    "every frame": written(Table({"TIME": T, "FLUX": np.zeros((T.size, 2, 2))}), "fits"),
    "line 63 has 4 cells": CSV + "5410,15,1,0.01\n",
    "both named 'mag'": "time,mag,mag\n" + rows("{t},{m},{x}"),
    "name it with value_column": "time,a,b,c\n" + rows("{t},{m},{x},{x}"),
    "name it with time_column": "mag,err\n" + rows("{m},{e}"),
    "'flux' holds no numbers": "time,flux,airmass\n" + rows("{t},,{m}"),
    "'01/02/2024'": "date,mag\n" + rows("01/02/2024,{m}"),
    "names 2 stars": "star,time,mag\n" + rows("a,{t},{m}") + rows("b,{t},{x}"),
}


@pytest.mark.parametrize("cause", BROKEN)
def test_a_broken_file_gets_one_line_with_its_name_and_the_cause(read, cause):
    with pytest.raises(ValueError, match=rf"^[^\n]*star\.dat: [^\n]*{cause}[^\n]*$"):
        read(BROKEN[cause])


@pytest.mark.parametrize(
    ("source", "keywords", "cause"),
    [
        (TABLE, {"value_column": "V"}, "no column 'V'; the columns are 'HJD', 'I', 'e_I'"),
        (TABLE, {"value_column": 3}, "no column 3"),
        (TABLE, {"value_column": 0, "time_column": 0}, "different columns"),
        ((T, MAG[1:]), {}, "of one length"),
        ((T * u.m, MAG), {}, "not a unit of time"),
        ((T,), {}, "expected"),
        ([], {}, "no light curve"),
        (3, {}, "object of type int"),
    ],
)
def test_bad_arguments(source, keywords, cause):
    with pytest.raises(ValueError, match=cause):
        read_light_curve(source, **keywords)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"gone\.csv: No such file"):
        read_light_curve(tmp_path / "gone.csv")
