import json

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from astropy_aovtr import read_light_curve


def test_light_curves_are_read_as_their_manifest_says(data_folder):
    for entry in json.loads((data_folder / "manifest.json").read_text()):
        path, columns = data_folder / entry["file"], entry["columns"]
        found = read_light_curve(path)
        told = read_light_curve(
            path,
            **{key: columns[key] for key in ("time_column", "value_column", "error_column")},
            magnitudes=columns["value_type"] == "magnitude",
        )
        if entry["survey"] == "HATSouth":  # any aperture of the trend-filtered magnitudes will do
            assert found.meta["sources"][0]["value_column"].startswith("atf")
        else:
            assert found.colnames == told.colnames
            assert_array_equal(found["flux"], told["flux"])


@pytest.fixture
def archived(data_folder):
    def archived(pattern):
        paths = list((data_folder.parent / "formats").glob(pattern))
        if not paths:
            pytest.skip("there is no folder of formats beside the light curves")
        if paths[0].suffix == ".parquet":
            pytest.importorskip("pyarrow")
        return read_light_curve(paths[0])

    return archived


@pytest.mark.parametrize(
    ("pattern", "columns", "points", "data_sets", "start"),
    [
        ("*dvt*", ("TIME", "LC_INIT", "LC_INIT_ERR"), 11236, 1, 2459447.70),
        ("*tglc*", ("time", "cal_psf_flux", None), 1048, 1, 2458491.95),
        ("*cdips*", ("TMID_BJD", "PCA1", "IRE1"), 985, 1, 2458468.29),
        ("*k2sff*", ("BJD - 2454833", "Corrected Flux", None), 3449, 1, 2457393.70),
        ("ASASSN*", ("MJD", "uJy", "duJy"), 1010, 2, 2458038.14),
        ("gaia*", ("time", "flux", "flux_error"), 249, 3, 2456903.44),
    ],
)
def test_each_archive_gives_its_best_columns(archived, pattern, columns, points, data_sets, start):
    series = archived(pattern)
    choice = series.meta["sources"][0]
    assert tuple(choice[f"{role}_column"] for role in ("time", "value", "error")) == columns
    assert (len(series), choice["data_sets"]) == (points, data_sets)
    assert series.time.jd[0] == pytest.approx(start, abs=0.01)


@pytest.mark.parametrize(
    ("pattern", "period"),
    [("*dvt*", 0.280316), ("*tglc*", 1.26523), ("*.npz", 1.54493), ("*.parquet", 0.88206)],
)
def test_the_known_planet_is_a_dip_in_the_fold(archived, pattern, period):
    series = archived(pattern)
    phase = (series.time.jd / period % 1 * 25).astype(int)
    flux, counts = np.asarray(series["flux"]), np.bincount(phase)
    significance = (np.bincount(phase, flux) / counts - flux.mean()) * np.sqrt(counts) / flux.std()
    assert significance.min() < -max(3.5, significance.max())


def test_headers_in_text_describe_the_star(data_folder):
    mearth = read_light_curve(next(data_folder.glob("2MASS*"))).meta
    assert mearth["STAR"] == "2MASS J10145184-4709244"
    assert (mearth["RA"], mearth["DEC"]) == pytest.approx((153.7157, -47.1567), abs=1e-4)
    wasp = read_light_curve(next(data_folder.glob("1SWASP_J19*"))).meta
    assert (wasp["STAR"], wasp["MAGNITUDE"]) == ("1SWASP J191704.59+411353.8", 13.8717)
