import subprocess
import sys

import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time
from numpy.testing import assert_allclose

from astropy_aovtr import read_light_curve

pytestmark = pytest.mark.filterwarnings("ignore")

RNG = np.random.default_rng(2)
DAYS = 1325 + np.arange(600) / 720
FLUX = RNG.normal(15, 0.01, DAYS.size)  # where magnitudes also lie


@pytest.fixture
def curve():
    lightkurve = pytest.importorskip("lightkurve")
    curve = lightkurve.TessLightCurve(
        time=Time(DAYS, format="btjd"),
        flux=FLUX,
        flux_err=np.full(DAYS.size, 0.01),
        targetid=42,
        meta={"MISSION": "TESS", "TELESCOP": "TESS", "TICID": 42, "RADIUS": 0.8, "SECTOR": 1},
    )
    curve["quality"] = 1024 * (np.arange(DAYS.size) % 7 == 0)  # cosmic rays, which it keeps
    curve["quality"].info.format = "b"  # as a mission's file asks
    curve["cadenceno"] = np.arange(DAYS.size)
    curve["pdcsap_flux"] = FLUX[::-1]
    return curve


WRITERS = {
    "to_fits": lambda curve, path: curve.to_fits(path),
    "to_csv": lambda curve, path: curve.to_csv(path),
    "ECSV": lambda curve, path: curve.write(path, format="ascii.ecsv"),
    "FITS": lambda curve, path: curve.write(path, format="fits"),
    "pandas CSV": lambda curve, path: curve.to_pandas().to_csv(path),
    "pandas Parquet": lambda curve, path: curve.to_pandas().to_parquet(path),
}


@pytest.mark.parametrize("binned", [False, True])
@pytest.mark.parametrize("writer", WRITERS)
def test_a_written_file_is_read_as_its_light_curve(curve, tmp_path, writer, binned):
    if "Parquet" in writer:
        pytest.importorskip("pyarrow")
    if binned:  # the mean of the flags is a whole number with bits of faults
        curve["quality"] = np.where(np.arange(DAYS.size) % 10 == 0, 320, 0)
        curve = curve.bin(time_bin_size=20 * u.min)
    WRITERS[writer](curve, path := str(tmp_path / "star"))
    flux = np.asarray(curve.flux)
    for series in (read_light_curve(curve), read_light_curve(path)):
        assert_allclose(series["flux"], flux / np.median(flux), rtol=1e-6)
        zero = 2457000 * ("unknown" in series.meta["time_system"])
        assert_allclose(series.time.jd + zero, curve.time.jd, rtol=0, atol=1e-7)


def test_the_metadata_describes_the_star(curve):
    meta = read_light_curve(curve).meta
    assert [meta[key] for key in ("STAR", "RADIUS", "SECTOR")] == ["TIC 42", 0.8, 1]


@pytest.mark.parametrize("suffix", ["fits", "ecsv"])
def test_a_folded_light_curve(curve, tmp_path, suffix):
    folded = curve.fold(0.3)
    folded.write(tmp_path / f"a.{suffix}")
    assert_allclose(
        read_light_curve(tmp_path / f"a.{suffix}").time.value, folded.time.jd, atol=1e-9
    )


def test_its_files_are_read_without_it(curve, tmp_path):
    curve.write(tmp_path / "a.ecsv")
    code = (
        "import sys, astropy_aovtr as a; time = a.read_light_curve(sys.argv[1]).time;"
        "print(time.jd[0], {'lightkurve', 'pandas', 'matplotlib'} & set(sys.modules))"
    )
    command = [sys.executable, "-c", code, tmp_path / "a.ecsv"]
    assert subprocess.check_output(command, text=True) == "2458325.0 set()\n"
