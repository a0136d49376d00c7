"""Catalogue periods and radii from real light curves."""

import astropy.units as u
import numpy as np
import pytest
from astropy.table import Table
from astropy.timeseries import TimeSeries

from astropy_aovtr import AoVTransitPeriodogram, search

pytestmark = [
    pytest.mark.compiled,
    pytest.mark.filterwarnings("ignore::astropy.utils.exceptions.AstropyWarning"),
]


@pytest.mark.parametrize(
    ("name", "period"), [("OGLE-TR-10.dat", 3.10129), ("OGLE-TR-111.csv", 4.01451)]
)
@pytest.mark.parametrize(
    "options", [{}, {"nh": 30}, {"duration": [0.08, 0.12], "grid": "optimal"}], ids=str
)
def test_ogle(data_folder, name, period, options):
    table = Table.read(data_folder / name, format="ascii")
    periodogram = AoVTransitPeriodogram(*table.columns.values(), magnitudes=True)
    best = periodogram.autopower(minimum_period=1.05, maximum_period=10, **options).best
    assert best.period == pytest.approx(period, rel=1e-3)
    assert best.theta > 15


@pytest.mark.parametrize(
    ("pattern", "kind", "period"),
    [("kplr010666592*", "kepler.fits", 2.204737), ("hlsp_tess*", "tess.fits", 3.28883)],
)
def test_missions(data_folder, pattern, kind, period):
    series = TimeSeries.read(next(data_folder.glob(pattern)), format=kind)
    if kind == "tess.fits":
        series = series[series["quality"] == 0]
    periodogram = AoVTransitPeriodogram.from_timeseries(series, "pdcsap_flux", "pdcsap_flux_err")
    for found in (periodogram.autopower().best.period, periodogram.find_peaks()["period"][0]):
        assert found.to_value(u.day) == pytest.approx(period, rel=2e-3)


def test_wasp_18(data_folder):
    table = Table.read(data_folder / "wasp18b_flat_lightcurve.csv")
    periodogram = AoVTransitPeriodogram(table["time"], table["flux"], table["flux_err"])
    assert periodogram.autopower(np.array([0.05, 0.08])).best.period == pytest.approx(
        0.94145, rel=1e-3
    )


@pytest.mark.parametrize(
    ("name", "periods"),
    [
        ("OGLE-TR-111.csv", [4.01451]),
        ("2MASSJ10145184-4709244_tel13_2014-2015.txt", [1.628931]),
        ("EPIC201367065.csv", [10.054626, 24.646582]),
        ("1SWASP_J191704.59+411353.8_lc.tbl", []),
        ("kplr000757076-2009166043257_llc.fits", []),
    ],
)
def test_the_search(data_folder, name, periods):
    found = search(data_folder / name, max_candidates=2).candidates
    assert found["period"][found["significant"]].value == pytest.approx(periods, rel=1e-3)


@pytest.mark.parametrize(
    ("pattern", "period", "jupiters"),
    [("hlsp_tess*", 3.28883, 0.96), ("kplr010666592*", 2.204737, 1.51)],
    ids=["WASP-126 b", "HAT-P-7 b"],
)
def test_published_radii_from_the_header_alone(data_folder, pattern, period, jupiters):
    report = search(next(data_folder.glob(pattern)))
    first, second, _ = report.candidates
    assert (first["disposition"], second["significant"]) == ("planet candidate", False)
    assert first["period"].value == pytest.approx(period, rel=1e-3)
    assert float(first["planet_radius"] / u.R_jup) == pytest.approx(jupiters, rel=0.1)
    assert "(from the header)" in str(report)


def test_two_giant_single_transits_hide_none_of_the_small_planets_of_kepler_90(data_folder):
    found = search(sorted(data_folder.glob("kplr011442793*"))).candidates
    periods = np.sort(found["period"][found["significant"]].value)
    assert periods == pytest.approx([7.008, 8.719, 59.737], rel=1e-3)
    assert np.sum((found["disposition"] == "single transit") & (found["snr"] > 30)) == 2
