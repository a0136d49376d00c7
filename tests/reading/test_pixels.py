"""Pixel files as a source, and beside one."""

import tracemalloc

import numpy as np
import pytest
from astropy.io import fits
from astropy.wcs import WCS
from pixel_files import DEC, RA, TARGET, Field, T, saved, transits

from astropy_aovtr import read_light_curve
from astropy_aovtr.reading import added_pixels
from astropy_aovtr.reading.apertures import choose_aperture
from astropy_aovtr.reading.hints import Hints
from astropy_aovtr.reading.sky_grid import displaced, sky_grid
from astropy_aovtr.reading.sources import Sources

FIELD = Field(on_target=0.01)


def photometry(source, **options):
    return Sources(source, Hints(**options)).photometry()


@pytest.fixture
def pixels(tmp_path):
    return saved(FIELD.pixel_file(), tmp_path / "star_tp.fits")


@pytest.fixture
def curve(tmp_path):
    return saved(FIELD.light_curve_file(), tmp_path / "star_lc.fits")


@pytest.mark.parametrize("name", ["star_tp.fits", "star_tp.fits.gz"])
def test_the_light_curve_is_the_sum_of_the_files_aperture(tmp_path, name):
    series = read_light_curve(saved(FIELD.pixel_file(), tmp_path / name))
    level = np.median(FIELD.flux)
    np.testing.assert_allclose(series["flux"], FIELD.flux / level, rtol=1e-6)
    error = np.linalg.norm(FIELD.error[:, FIELD.aperture], axis=1)
    np.testing.assert_allclose(series["flux_err"], error / level, rtol=1e-5)
    np.testing.assert_allclose(series.time.jd, T + 2457000, rtol=0, atol=1e-8)


def test_the_pointing_is_a_regressor_except_where_its_fit_failed(tmp_path):
    hdus = FIELD.pixel_file()
    hdus[1].data["POS_CORR1"][5] = -690
    found = photometry(saved(hdus, tmp_path / "a.fits")).regressors
    assert list(found) == ["POS_CORR1", "POS_CORR2"]
    assert np.flatnonzero(np.isnan(found["POS_CORR1"])).tolist() == [5]


def test_flagged_and_empty_frames_and_dead_pixels_are_left_out(tmp_path):
    hdus = FIELD.pixel_file()
    rows = hdus[1].data
    rows["QUALITY"][3], rows["FLUX"][4], rows["FLUX"][5], rows["TIME"][6] = 1, np.nan, 0, np.nan
    rows["FLUX"][:, 4, 6] = rows["FLUX"][9, 0, 0] = np.nan
    data = photometry(saved(hdus, tmp_path / "a.fits"))
    np.testing.assert_allclose(data.t - 2457000, np.delete(T, [3, 4, 5, 6]), rtol=0, atol=1e-8)
    images = data.detectors[0].images
    assert images.aperture.sum() == FIELD.aperture.sum() - 1
    assert np.isfinite(images.cube).all()


def test_a_cut_out_gets_an_aperture_and_loses_its_sky(tmp_path):
    alone = Field(on_target=0.01, neighbour=(300, 0), jitter=0)
    data = photometry(saved(alone.cut_out(), tmp_path / "a.fits"))
    assert np.std(data.flux - transits(T, 0.01)) < 1e-3  # the sky varies by a quarter of the star
    assert not data.regressors
    assert "chose an aperture, and subtracted the sky" in data.notes


def test_coordinates_choose_the_star_in_a_cut_out(tmp_path):
    field = Field(on_neighbour=0.1, neighbour=(70, 30), jitter=0)
    path = saved(field.cut_out(), tmp_path / "a.fits")
    assert photometry(path).flux.min() > 0.99
    assert photometry(path, coordinates=field.neighbour).flux.min() < 0.92
    with pytest.raises(ValueError, match="outside the pixels"):
        photometry(path, coordinates=(RA, DEC + 1))


def test_an_aperture_grows_with_the_star_and_follows_a_saturated_column():
    row, column = np.mgrid[:15, :15]
    shape, none = (1 + ((row - 7) ** 2 + (column - 7) ** 2) / 2) ** -2, np.zeros((15, 15), bool)
    faint, bright = (choose_aperture(k * shape, k * shape + 100, (7, 7), none) for k in (10, 1e5))
    assert faint.sum() == 9 < 25 < bright.sum()
    assert choose_aperture(shape, shape + 100, (7, 7), column == 7)[:, 6:9].all()


def test_a_wide_cut_out_keeps_only_the_pixels_near_its_star(tmp_path):
    hdus = FIELD.cut_out()
    wide = np.pad(hdus[1].data["FLUX"][:50], [(0, 0), (20, 11), (15, 15)], constant_values=150)
    columns = (
        fits.Column("TIME", "D", array=T[:50]),
        fits.Column("FLUX", "1600E", dim="(40,40)", array=wide),
    )
    hdus[1], hdus[2].data = fits.BinTableHDU.from_columns(columns), np.ones((40, 40), "i4")
    hdus[2].header["CRPIX1"] += 15
    hdus[2].header["CRPIX2"] += 20
    images = photometry(saved(hdus, tmp_path / "a.fits")).detectors[0].images
    assert images.cube.shape == (50, 15, 15)
    assert images.mean[tuple(np.rint(images.grid.target[::-1]).astype(int))] == images.mean.max()


def test_lightkurves_objects_are_read_as_their_files_are(pixels, curve):
    lightkurve = pytest.importorskip("lightkurve")
    tpf = lightkurve.TessTargetPixelFile(str(pixels))
    np.testing.assert_array_equal(photometry(tpf).flux, photometry(pixels).flux)
    assert photometry(tpf[100:300]).t.size == 200
    both = lightkurve.TargetPixelFileCollection([tpf[:300], tpf[300:]])
    assert [each.t.size for each in photometry(curve, pixels=both).detectors[1:]] == [
        300,
        T.size - 300,
    ]
    tpf.hdu.close()


@pytest.mark.parametrize("form", ["PC", "CD"])
@pytest.mark.parametrize("centre", [(80.0, -50.0), (359.999, 85.0)])
def test_the_map_of_the_sky_agrees_with_astropys(form, centre):
    header = FIELD.wcs.to_header()
    header["CRVAL1"], header["CRVAL2"] = centre
    del header["LATPOLE"]
    if form == "CD":
        for (i, j), value in np.ndenumerate(FIELD.wcs.pixel_scale_matrix):
            header[f"CD{i + 1}_{j + 1}"] = value
        del header["PC*"], header["CDELT*"]
    grid, pixel = sky_grid(dict(header), {}), np.array([8.0, 1.0])
    found = displaced(grid.position, grid.to_sky(pixel))
    np.testing.assert_allclose(found, WCS(header).pixel_to_world_values(*pixel), rtol=0, atol=1e-8)


@pytest.mark.parametrize(("mission", "motion"), [("TESS", 500.0), ("Kepler", 0.5)])
def test_the_target_is_moved_by_its_proper_motion(mission, motion):
    keywords = {"TELESCOP": mission, "RA_OBJ": RA, "DEC_OBJ": DEC, "PMRA": motion, "PMDEC": -motion}
    keywords |= {"BJDREFI": 2451545, "TSTART": 20 * 365.25}
    grid = sky_grid(dict(FIELD.wcs.to_header()), keywords)
    np.testing.assert_allclose(grid.to_sky(TARGET), [-10, 10], atol=1e-3)


def test_pixels_beside_their_light_curve_are_not_counted_twice(pixels, curve):
    data = photometry([pixels, curve])
    np.testing.assert_array_equal(data.flux, photometry(curve).flux)
    assert [each.images is not None for each in data.detectors] == [False, True]


def test_pixels_of_another_sector_join_a_light_curve(curve, tmp_path):
    later = saved(Field(t=T + 30).pixel_file(), tmp_path / "later.fits")
    data = photometry([curve, later])
    assert data.t.size == data.regressors["POS_CORR1"].size == 2 * T.size
    assert [each.group for each in data.detectors] == [0, 1]


@pytest.mark.parametrize("zero", [0, 2457000])
def test_pixels_take_the_times_of_plain_arrays(pixels, zero):
    data = photometry((T + zero, FIELD.flux), pixels=pixels)
    np.testing.assert_allclose(data.detectors[0].t, data.t, rtol=0, atol=1e-8)


def emptied():
    hdus = FIELD.pixel_file()
    hdus[1].data["FLUX"] = np.nan
    return hdus


def elsewhere():
    hdus = FIELD.cut_out(DEC_OBJ=DEC + 1)
    hdus[2].header["CRVAL2"] += 1
    return hdus


USELESS = {
    "another star than TIC 1": lambda: FIELD.pixel_file(TICID=2),
    "other dates": lambda: Field(t=T + 30).pixel_file(),
    "every frame of the pixel file is empty": emptied,
    "outside the pixels": elsewhere,
}


@pytest.mark.parametrize("reason", USELESS)
def test_pixels_that_cannot_serve_get_a_note_and_the_flux_is_kept(curve, tmp_path, reason):
    data = photometry(curve, pixels=saved(USELESS[reason](), tmp_path / "other.fits"))
    assert data.notes[-1].startswith("did not use other.fits: ")
    assert reason in data.notes[-1]
    assert (data.t.size, len(data.detectors)) == (T.size, 1)


def test_an_empty_pixel_file_does_not_cost_a_stars_other_files(curve, tmp_path):
    empty = saved(emptied(), tmp_path / "empty.fits")
    assert "did not use empty.fits: every frame" in photometry([empty, curve]).notes[-1]


def test_what_is_no_pixel_file_is_refused(curve, pixels, tmp_path):
    with pytest.raises(ValueError, match=r"star_lc\.fits: this is not a target pixel file"):
        photometry(curve, pixels=curve)
    with pytest.raises(FileNotFoundError, match=r"missing\.fits"):
        photometry(curve, pixels=tmp_path / "missing.fits")
    with pytest.raises(ValueError, match="pixels must be target pixel files"):
        photometry(curve, pixels=FIELD.cube)
    for end in (100_000, -2800):
        (tmp_path / "cut.fits").write_bytes(pixels.read_bytes()[:end])
        with pytest.raises(ValueError, match="cut short"):
            photometry(curve, pixels=tmp_path / "cut.fits")


def test_too_many_pixels_are_refused(curve, pixels, monkeypatch):
    monkeypatch.setattr(added_pixels, "MAX_VALUES", FIELD.cube.size + 1)
    with pytest.raises(ValueError, match="which is the limit; give fewer"):
        photometry(curve, pixels=[pixels, pixels])


def test_reading_takes_under_twice_the_files_size(tmp_path):
    path = saved(Field(t=2115 + np.arange(0, 26, 1 / 720)).pixel_file(), tmp_path / "a.fits")
    photometry(path)
    tracemalloc.start()
    photometry(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 * path.stat().st_size
