import numpy as np
import pytest
from astropy import units as u
from astropy.coordinates import SkyCoord
from astropy.table import Table
from numpy.testing import assert_allclose, assert_array_equal

from astropy_aovtr.reading.hints import Hints
from astropy_aovtr.reading.sources import Sources

T = 2459000 + np.arange(40) / 100
FLUX = np.random.default_rng(0).normal(1, 1e-3, T.size)


def read(source, **options):
    return Sources(source, Hints(**options)).photometry()


def night(start=0.0, meta=None, **columns):
    return Table({"BJD_TDB": T + start, "flux": FLUX, **columns}, meta=meta)


@pytest.mark.parametrize("as_arrays", [False, True])
def test_regressors_follow_their_rows_through_flags_sorting_and_joining(as_arrays):
    late = night(3, quality=1 * (np.arange(40) % 7 == 0), **{"FWHM(pix)": 2 * (T + 3)})[::-1]
    early = night(**{"FWHM(pix)": 2 * T})
    given = {"fwhm": np.r_[late["FWHM(pix)"], early["FWHM(pix)"]]} if as_arrays else ["fwhm"]
    data = read([late, early], regressors=given)
    assert data.t.size == 74
    assert_array_equal(data.regressors["fwhm"], 2 * data.t)
    assert_array_equal(data.select(data.t > T[50 - 40]).regressors["fwhm"], 2 * data.t[11:])


def test_a_regressor_is_nan_where_it_is_missing():
    airmass = np.where(np.arange(40) == 3, -999, 1 + T % 1)
    data = read([night(airmass=airmass), night(1)], regressors="airmass")
    assert_array_equal(np.flatnonzero(np.isnan(data.regressors["airmass"])), [3, *range(40, 80)])


@pytest.mark.parametrize("states", [(0, 1), ("EAST", "WEST"), (False, True)])
def test_a_meridian_flip_is_a_step(states):
    data = read(night(flip=np.repeat(states, [15, 25])), regressors="flip")
    assert_array_equal(data.regressors["flip"], np.repeat([0, 1], [15, 25]))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"regressors": ["seeing"]}, "no regressor 'seeing'.*'BJD_TDB', 'flux', 'airmass'"),
        ({"regressors": ["flux"]}, "the photometry itself"),
        ({"regressors": {"x": np.ones(39)}}, "39 values for the 40 rows"),
        ({"dilution": [0.1, 0.2]}, "2 values for 1 dataset"),
        ({"time_system": ["BTJD", None]}, "2 names for 1 source"),
    ],
)
def test_an_option_that_does_not_fit_the_source_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        read(night(airmass=T % 1), **options)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("dilution", value) for value in (1, -0.1, np.nan, "most", [], [[0.1]], 1 * u.m)),
        *(("coordinates", value) for value in ("Vega", (400, 0), (1, 95), 3.0, (1, 2) * u.m)),
        *(("regressors", value) for value in (np.ones(3), {"x": 1.0}, {"x": ["a", "b"]}, 1.5)),
        *(("time_system", value) for value in ("UTC", "BJD_XYZ", 2457000, [])),
    ],
)
def test_a_bad_option_is_refused_before_any_file_is_read(name, value):
    with pytest.raises(ValueError, match=name[:-1].replace("_", ".")):
        Hints(**{name: value}).checked()


@pytest.mark.parametrize(
    "position",
    [
        (292.5, -0.5),
        ["292.5", "-0.5"],
        "292.5, -0.5",
        "19:30:00 -00:30:00",
        "19 30 00 -00 30 00",
        ("19h30m", "-0d30m"),
        (19.5 * u.hourangle, -30 * u.arcmin),
        SkyCoord(292.5, -0.5, unit="deg").galactic,
    ],
)
def test_each_form_of_a_position_gives_degrees(position):
    hints = Hints(coordinates=position, dilution=[0.1], regressors="x", time_system=["BTJD"])
    assert_allclose(hints.checked().coordinates, (292.5, -0.5))
    assert hints.checked().checked() == hints.checked()


def test_only_uncorrected_flux_is_diluted_by_default():
    table = Table({"TIME": T, "SAP_FLUX": FLUX, "PDCSAP_FLUX": FLUX}, meta={"CROWDSAP": 0.75})
    assert read(table).dilution == (0.0,)
    raw = read(table, value_column="SAP_FLUX")
    assert raw.dilution == (0.25,)
    assert "25.0% of the light is other stars'" in raw.notes[0]
    assert read(table, value_column="SAP_FLUX", dilution=0).dilution == (0.0,)


def test_each_data_set_has_its_label_exposure_and_dilution(tmp_path):
    band = np.array(["g", "i"] * 19 + ["g", "B"])  # too few points in B
    night(filter=band, exptime=np.where(band == "g", 90, 30)).write(path := tmp_path / "a.csv")
    tables = [path, night(2, {"TIMEDEL": 0.02}), night(4)]
    data = read(tables, dilution=[0.1, 0.2, 0.3, 0.4])
    assert data.labels == ("a.csv, filter g", "a.csv, filter i", "table (1)", "table (2)")
    assert data.exposure == pytest.approx((90 / 86400, 30 / 86400, 0.02, None))
    assert data.dilution == (0.1, 0.2, 0.3, 0.4)
    assert_array_equal(np.bincount(data.group), [20, 19, 40, 40])
