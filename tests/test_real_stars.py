"""Catalogue periods from real light curves, with no cleaning."""

import astropy.units as u
import numpy as np
import pytest
from astropy.table import Table
from astropy.timeseries import TimeSeries

from astropy_aovtr import AoVTransitPeriodogram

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
