import numpy as np
import pytest
from astropy.table import Table
from numpy.testing import assert_allclose

from astropy_aovtr import read_light_curve

RNG = np.random.default_rng(1)
N = 120
DAYS = 1700 + np.arange(N) / 48
FLUX = RNG.normal(1, 0.002, N)
RAW = RNG.normal(1, 0.02, N)  # in every column that must not be chosen
BAD = np.arange(N) % 12 == 0
HARMLESS = np.arange(N) % 12 == 1
NONE = np.zeros(N, bool)
ERROR = np.full(N, 0.002)
TESS = 32 * BAD + 1024 * HARMLESS  # a momentum dump, and a cosmic ray
BTJD, BKJD, GAIA = 2457000, 2454833, 2455197.5


def mag(flux):
    return 12 - 2.5 * np.log10(flux)


MAG_ERROR = 2.5 / np.log(10) * ERROR / FLUX

# The columns of each product, and the zero point of DAYS in it.
# fmt: off
PRODUCTS = {
    "TGLC": ({
        "time": DAYS, "psf_flux": 90 * RAW, "aperture_flux": 90 * RAW, "cal_psf_flux": FLUX,
        "cal_aper_flux": RAW, "TESS_flags": 32 * (BAD & (DAYS < 1701)),
        "TGLC_flags": 1 * (BAD & (DAYS >= 1701)),
    }, BTJD),
    "TGLC at the edge of a chip": ({
        "time": DAYS, "cal_psf_flux": np.nan * RAW, "cal_aper_flux": FLUX, "TESS_flags": 32 * BAD,
    }, BTJD),
    "CDIPS": ({
        "TMID_UTC": DAYS + BTJD - 0.004, "TMID_BJD": DAYS + BTJD, "IFL1": 900 * RAW,
        "IRM1": mag(RAW), "IRE1": RAW, "IRE2": MAG_ERROR, "PCA1": mag(RAW), "PCA2": mag(FLUX),
        "IRQ1": np.where(HARMLESS, "X", "G"), "IRQ2": np.where(BAD, "X", "G"),
    }, BTJD),
    "PATHOS": ({
        "TIME": DAYS, "PSF_FLUX_RAW": 90 * RAW, "PSF_FLUX_COR": 90 * FLUX, "AP1_FLUX_COR": 90 * RAW,
        "DQUALITY": TESS,
    }, BTJD),
    "TASOC": ({
        "TIME": DAYS, "FLUX_RAW": 90 * RAW, "FLUX_RAW_ERR": ERROR, "FLUX_CORR": 1e6 * (FLUX - 1),
        "FLUX_CORR_ERR": 1e6 * ERROR, "QUALITY": 4 * HARMLESS + (BAD & (DAYS < 1701)),
        "PIXEL_QUALITY": TESS * (DAYS >= 1701),
    }, BTJD),
    "TASOC, uncorrected": ({
        "TIME": DAYS, "FLUX_RAW": 90 * FLUX, "FLUX_RAW_ERR": 90 * ERROR, "FLUX_CORR": np.nan * RAW,
        "QUALITY": 0 * TESS, "PIXEL_QUALITY": TESS,
    }, BTJD),
    "QLP": ({
        "TIME": DAYS, "SAP_FLUX": RAW, "DET_FLUX": FLUX, "DET_FLUX_ERR": ERROR, "DET_FLUX_SML": RAW,
        "QUALITY": 2**30 * BAD + 1024 * HARMLESS, "ORBITID": np.full(N, 9),
    }, BTJD),
    "eleanor": ({
        "TIME": DAYS, "RAW_FLUX": 90 * RAW, "CORR_FLUX": 90 * FLUX, "PCA_FLUX": 90 * RAW,
        "FLUX_ERR": 90 * ERROR, "QUALITY": 2**17 * BAD + 1024 * HARMLESS,
    }, BTJD),
    "K2SFF": ({"T": DAYS, "FRAW": RAW, "FCOR": FLUX, "ARCLENGTH": RAW, "MOVING": 1 * BAD}, BKJD),
    "EVEREST": ({
        "CADN": np.arange(N), "FLUX": 90 * RAW, "FRAW": 90 * RAW, "FRAW_ERR": 90 * ERROR,
        "TIME": DAYS, "QUALITY": 2**20 * BAD + 2**24 * HARMLESS, "FCOR": 90 * FLUX,
    }, BKJD),
    "data validation": ({
        "BTJD": np.where(BAD, np.nan, DAYS), "PHASE": DAYS % 1, "LC_INIT": FLUX - 1,
        "LC_INIT_ERR": ERROR, "LC_WHITE": RAW, "LC_DETREND": RAW - 1, "MODEL_INIT": RAW - 1,
    }, BTJD),
    "Gaia": ({
        "source_id": np.full(N, 2328619740476096384), "transit_id": (DAYS * 5e13).astype(int),
        "g_transit_time": DAYS, "g_transit_flux": 6e4 * FLUX, "g_transit_flux_error": 6e4 * ERROR,
        "bp_obs_time": DAYS + 0.001, "bp_flux": 3e4 * RAW, "variability_flag_g_reject": BAD,
        "variability_flag_bp_reject": HARMLESS,
    }, GAIA),
    "Gaia by band": ({
        "transit_id": (DAYS * 5e13).astype(int), "band": ["G"] * N, "time": DAYS, "mag": mag(FLUX),
        "flux": 6e4 * FLUX, "flux_error": 6e4 * ERROR, "flux_over_error": FLUX / ERROR,
        "rejected_by_photometry": NONE, "rejected_by_variability": BAD,
    }, GAIA),
    "Gaia from VizieR": ({
        "TransitID": (DAYS * 5e13).astype(int), "TimeG": DAYS, "FG": 6e4 * FLUX,
        "e_FG": 6e4 * ERROR, "TimeBP": DAYS + 0.001, "FBP": 3e4 * RAW, "GrVFlag": 1 * BAD,
        "BPrVFlag": 1 * HARMLESS,
    }, GAIA),
    "ATLAS": ({
        "MJD": DAYS + 57000, "m": -mag(RAW), "dm": ERROR, "uJy": 9e3 * FLUX, "duJy": 9e3 * ERROR,
        "F": ["o"] * N, "err": 1 * BAD,
    }, 2457000.5 + 15 / 86400),  # to the middle of the exposure
    "ZTF": ({
        "oid": np.full(N, 686103400067717), "hjd": DAYS + BTJD, "mjd": DAYS + 56999.497,
        "mag": mag(FLUX), "magerr": MAG_ERROR, "catflags": 32768 * BAD, "limitmag": mag(RAW),
    }, BTJD),
}
# fmt: on


@pytest.mark.parametrize("suffix", ["fits", "csv"])
@pytest.mark.parametrize("product", PRODUCTS)
def test_each_product_gives_its_time_best_flux_and_good_rows(tmp_path, product, suffix):
    columns, zero = PRODUCTS[product]
    Table(columns).write(path := tmp_path / f"star.{suffix}")
    series = read_light_curve(path)
    assert_allclose(series.time.jd, DAYS[~BAD] + zero, rtol=0, atol=1e-8)
    assert_allclose(series["flux"], FLUX[~BAD] / np.median(FLUX[~BAD]), atol=1e-5)
    if product.split()[0] in ("TGLC", "PATHOS", "K2SFF"):
        assert "flux_err" not in series.colnames
    else:
        assert_allclose(series["flux_err"], 0.002, rtol=0.01)


def test_flags_hold_even_on_most_rows():
    table = Table(PRODUCTS["ZTF"][0] | {"catflags": 32768 * ~BAD})
    assert_allclose(read_light_curve(table).time.jd, DAYS[BAD] + BTJD, rtol=0, atol=1e-8)
    table["catflags"] = 1
    with pytest.raises(ValueError, match="every row is empty or flagged"):
        read_light_curve(table)


def test_the_flags_and_time_follow_a_chosen_column():
    series = read_light_curve(Table(PRODUCTS["Gaia"][0]), value_column="bp_flux")
    assert_allclose(series.time.jd, DAYS[~HARMLESS] + GAIA + 0.001, rtol=0, atol=1e-8)
    assert series.time.scale == "tcb"


@pytest.mark.parametrize("with_flux", [True, False])
def test_the_filters_of_atlas_are_normalised_apart(with_flux):
    cyan = np.arange(N) % 3 == 0
    flux = FLUX * np.where(cyan, 0.5, 1)
    table = Table({"MJD": DAYS + 57000, "m": mag(flux), "dm": ERROR, "F": np.where(cyan, "c", "o")})
    if with_flux:
        table["uJy"], table["duJy"] = 9e3 * flux, 18.0
    series = read_light_curve(table)
    assert_allclose(series["flux"], FLUX, atol=1e-3)
    assert np.array_equal(series["data_set"] == 0, cyan)


@pytest.mark.parametrize(
    ("quality", "kept"),
    [
        (TESS, ~BAD),
        ([int(f"{flag:b}") for flag in TESS], ~BAD),  # printed in base 2
        (TESS / 7, ~NONE),  # averaged
    ],
)
def test_flags_are_bits_unless_they_were_averaged(quality, kept):
    table = Table({"time": DAYS, "flux": FLUX, "quality": quality}, meta={"MISSION": "TESS"})
    assert_allclose(read_light_curve(table).time.value, DAYS[kept])


def test_an_identifier_is_never_the_time():
    table = Table({"transit_id": (DAYS * 5e13).astype(int), "when": DAYS, "flux": FLUX})
    assert read_light_curve(table).meta["sources"][0]["time_column"] == "when"
