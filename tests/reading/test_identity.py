import numpy as np
import pytest
from astropy import units as u
from astropy.table import Table

from astropy_aovtr import read_light_curve
from astropy_aovtr.reading.identity import star_of
from astropy_aovtr.reading.photometry import Hints
from astropy_aovtr.reading.sources import Sources

T = 1325 + np.arange(100) / 48
NOISE = np.random.default_rng(0).normal(0, 1, T.size)


def star(later=0, **meta):
    return Table({"time": T + later, "flux": 1000 + NOISE}, meta=meta)


def photometry(source):
    return Sources(source, Hints()).photometry()


NAMES = {
    "tess2018206045859-s0001-0000000025155310-0120-s_lc.fits": "TIC 25155310",
    "tess2021233042500-s0042-s0042-0000000301235044-00517_dvt.fits.gz": "TIC 301235044",
    "hlsp_qlp_tess_ffi_s0011-0000000277554109_tess_v01_llc.fits": "TIC 277554109",
    "hlsp_tess-spoc_tess_phot_0000000025155310-s0001_tess_v1_lc.fits": "TIC 25155310",
    "hlsp_pathos_tess_lightcurve_tic-0039291805-s0001_tess_v1_llc.fits": "TIC 39291805",
    "hlsp_tglc_tess_ffi_gaiaid-5707485527450614656-s0007-cam2.fits": "Gaia DR3 5707485527450614656",
    "kplr000757076-2009166043257_llc.fits": "KIC 757076",
    "ktwo201367065-c01_llc.fits": "EPIC 201367065",
    "hlsp_everest_k2_llc_201367065-c01_kepler_v2.0_lc.fits": "EPIC 201367065",
    "TIC-1528696.parquet": "TIC 1528696",
    "synthetic12.csv": None,
}


@pytest.mark.parametrize("name", NAMES)
def test_the_star_of_a_name_needs_no_file(name):
    assert star_of(f"tic5/{name}") == NAMES[name]


@pytest.mark.parametrize("suffix", ["fits", "fits.gz"])
def test_the_header_names_the_star_alike_for_surveys_and_searches(tmp_path, suffix):
    path = tmp_path / f"hlsp_tglc_tess_ffi_gaiaid-57-s0007.{suffix}"
    star(GAIADR3=57, TICID="0042").write(path)
    assert star_of(path) == photometry(path).header["STAR"] == "TIC 42"


def test_a_bad_file_has_no_star(tmp_path):
    (tmp_path / "a.fits").write_bytes(b"SIMPLE  = nonsense")
    assert star_of(tmp_path / "a.fits") is star_of(tmp_path) is star_of("a\0") is None


def test_the_header_is_tidied_and_survives_reading():
    table = star(
        KEPLERID=201367065, TELESCOP="Kepler", CAMPAIGN=1, RA_OBJ="172.3", DEC_OBJ=-1.5,
        radius=0.5 * u.R_sun, TEFF=-999, LOGG=np.nan, KEPMAG=11.6,
    )  # fmt: skip
    expected = {"STAR": "EPIC 201367065", "MISSION": "K2", "SECTOR": 1, "RA": 172.3, "DEC": -1.5}
    expected |= {"RADIUS": 0.5, "MAGNITUDE": 11.6}
    assert photometry(table).header == photometry(read_light_curve(table)).header == expected


def test_joined_files_keep_a_sector_only_if_they_agree():
    tables = [star(SECTOR=1, CAMERA=4), star(27, SECTOR=2, CAMERA=4, TEFF=5800)]
    assert photometry(tables).header == {"CAMERA": 4, "TEFF": 5800}


@pytest.mark.parametrize(
    ("name", "flux", "has_level"),
    [
        ("flux", 1000 + NOISE, True),
        ("flux", 50 * NOISE, False),
        ("flux (ppm)", 50 * NOISE, True),
        ("flux", 1e-3 * NOISE, True),
        ("flux (Jy)", 1e-3 * NOISE, False),
    ],
)
def test_whether_the_flux_has_a_level(name, flux, has_level):
    table = Table({"time": T, name: flux})
    assert photometry(table).has_level is has_level
    assert photometry(read_light_curve(table)).has_level is has_level
    assert np.allclose(photometry(read_light_curve(table)).flux, photometry(table).flux)


@pytest.mark.parametrize("spelling", ["25155310", "0025155310", "TIC 25155310", 25155310.0])
def test_one_star_however_its_number_is_written(spelling):
    assert len(read_light_curve([star(TICID=25155310), star(27, TICID=spelling)])) == 200
    with pytest.raises(ValueError, match="different stars, TIC 5 and TIC 25155310"):
        read_light_curve([star(TICID=5), star(27, TICID=spelling)])


@pytest.mark.parametrize(
    "comments",
    [
        "# twomass = 10145184-4709244\n# ra = 10:15:00.0 hr\n# dec = -47:30:00 deg\n# radius = 6\n",
        "# hatid = HAT-1; twomassid = 10145184-4709244\n# ra = 153.75; decl = -47.5\n",
    ],
)
def test_comments_describe_the_star(tmp_path, comments):
    path = tmp_path / "star.txt"
    path.write_text(comments + "".join(f"{t} {flux}\n" for t, flux in star()))
    assert photometry(path).header == {"STAR": star_of(path), "RA": 153.75, "DEC": -47.5}
    assert star_of(path) == "2MASS J10145184-4709244"


def test_an_archives_file_name_gives_the_mission(tmp_path):
    star().write(path := tmp_path / "hlsp_k2sff_k2_lightcurve_220132548-c08_kepler_v1_llc.csv")
    assert photometry(path).header == {"STAR": "EPIC 220132548", "MISSION": "K2"}


def test_products_that_overlap_stay_apart():
    fast = Table({"time": T[:50] + 1e-4, "flux": 50 + NOISE[:50]})
    assert np.bincount(photometry([star(), fast]).group).tolist() == [100, 50]
