import sys
from pathlib import Path

import numpy as np
import pytest
from astropy import units as u
from astropy.io import fits
from astropy.table import QTable
from astropy.time import Time
from numpy.testing import assert_allclose, assert_array_equal

from astropy_aovtr import read_light_curve
from astropy_aovtr.reading.formats.opening import read_table

T = 2458325 + np.arange(61) / 48
FLUX = np.random.default_rng(3).normal(1, 0.002, T.size)
FLUX /= np.median(FLUX)
ERROR = np.full(T.size, 0.002)


def check(series):
    assert_allclose(series.time.jd, T, rtol=0, atol=1e-8)
    assert_allclose(series["flux"], FLUX)
    assert_allclose(series["flux_err"], ERROR)


NUMPY = {
    "named": lambda file: np.savez(file, flux_err=ERROR, flux=FLUX, time=T, period=2.0),
    "unnamed": lambda file: np.savez_compressed(file, T, FLUX, ERROR),
    "among others": lambda file: np.savez(file, t=T, f=FLUX, err=ERROR, mask=np.eye(3), meta={}),
    "one array": lambda file: np.savez(file, data=np.c_[T, FLUX, ERROR], sector=1),
    "columns": lambda file: np.save(file, np.c_[T, FLUX, ERROR]),
    "rows": lambda file: np.save(file, [T, FLUX, ERROR]),
    "records": lambda file: np.save(
        file, np.rec.fromarrays([T, FLUX, ERROR], names="bjd,flux,err")
    ),
}


@pytest.mark.parametrize("form", NUMPY)
def test_numpy_files(tmp_path, form):
    with open(tmp_path / "star", "wb") as file:
        NUMPY[form](file)
    check(read_light_curve(tmp_path / "star"))


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_nothing_is_unpickled(tmp_path):
    traps = np.array([Trap(tmp_path / "sprung")] * T.size)
    np.save(tmp_path / "a.npy", traps)
    np.savez(tmp_path / "a.npz", time=T, flux=traps)
    for name in ("a.npy", "a.npz"):
        with pytest.raises(ValueError, match="pickled objects"):
            read_light_curve(tmp_path / name)
    assert not (tmp_path / "sprung").exists()


@pytest.mark.parametrize(
    ("array", "cause"),
    [
        (FLUX, "does not hold both time and flux"),
        (np.ones((200, 200)), "not the light curve of one star"),
        (np.rec.fromarrays([T, 1j * FLUX], names="time,flux"), "'flux' holds no numbers"),
    ],
)
def test_other_arrays_are_refused(tmp_path, array, cause):
    np.save(tmp_path / "a.npy", array)
    with pytest.raises(ValueError, match=cause):
        read_light_curve(tmp_path / "a.npy")


@pytest.mark.parametrize("layout", ["columns", "index", "one row of lists"])
def test_parquet(tmp_path, layout):
    pytest.importorskip("pyarrow")
    pandas = pytest.importorskip("pandas")
    columns = {"time": T, "flux": FLUX, "flux_err": ERROR}
    frame = pandas.DataFrame([columns] if layout == "one row of lists" else columns)
    (frame.set_index("time") if layout == "index" else frame).to_parquet(tmp_path / "a")
    check(read_light_curve(tmp_path / "a"))


def test_parquet_names_its_extra(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(ImportError, match="'parquet' extra"):
        read(b"PAR1....")


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("suffix", ["fits", "ecsv", "parquet"])
@pytest.mark.parametrize("form", ["jd", "mjd", "isot", "unix", "datetime", "datetime64", "ymdhms"])
def test_a_time_column_keeps_its_instants(tmp_path, suffix, form):
    if suffix == "parquet":
        pytest.importorskip("pyarrow")
    time = Time(T, format="jd", scale="tt")
    time.format = form
    rate = 900 * u.electron / u.s
    QTable({"when": time, "flux": FLUX * rate, "flux_err": ERROR * rate}).write(
        path := tmp_path / f"a.{suffix}"
    )
    series = read_light_curve(path)
    assert series.time.scale == "tt"
    check(series)


@pytest.mark.parametrize("suffix", ["fits", "ecsv"])
def test_a_masked_time_is_left_out(tmp_path, suffix):
    time = Time(T, format="jd", scale="tdb")
    time[3] = np.ma.masked
    QTable({"time": time, "flux": FLUX}).write(path := tmp_path / f"a.{suffix}")
    assert_allclose(read_light_curve(path).time.jd, np.delete(T, 3), rtol=0, atol=1e-8)


def test_fits_columns_equal_astropys(tmp_path):
    counts = np.arange(T.size)
    columns = [
        *(fits.Column(f"plain{form}", form, array=counts) for form in ("B", "I", "1J", "K", "E")),
        fits.Column("unsigned", "I", bzero=32768, array=counts.astype("u2") + 40000),
        fits.Column("scaled", "E", bscale=0.5, array=FLUX),
        fits.Column("TIME", "D", array=T),
        fits.Column("text", "3A", array=["abc"] * T.size),
        fits.Column("FLUX", "D", array=FLUX),
    ]
    fits.BinTableHDU.from_columns(columns).writeto(tmp_path / "a.fits")
    expected = fits.getdata(tmp_path / "a.fits")
    found = read_table(str(tmp_path / "a.fits")).columns
    assert [column.heading for column in found] == expected.names
    for column in found:
        assert_array_equal(column.cells, expected[column.heading])
