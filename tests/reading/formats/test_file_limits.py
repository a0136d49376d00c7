import gzip
import io
import tracemalloc

import numpy as np
import pytest
from astropy.table import Table

from astropy_aovtr.reading import raw_table

TABLE = Table({"time": np.arange(200) / 48, "flux": np.random.default_rng(0).normal(1, 0.01, 200)})
CSV = "time,flux\n" + "".join(f"{t},{flux}\n" for t, flux in TABLE)


def written(kind):
    stream = io.StringIO() if kind.startswith("ascii") else io.BytesIO()
    if kind == "gzip":
        return gzip.compress(CSV.encode())
    if kind == "npy":
        np.save(stream, TABLE.as_array())
    elif kind == "npz":
        np.savez(stream, **TABLE.columns)
    elif kind == "parquet":
        pyarrow, parquet = map(pytest.importorskip, ("pyarrow", "pyarrow.parquet"))
        parquet.write_table(pyarrow.table({c.name: c.value for c in TABLE.itercols()}), stream)
    else:
        TABLE.write(stream, format=kind)
    return stream.getvalue()


@pytest.mark.parametrize(
    "kind",
    ["ascii.csv", "ascii.ecsv", "ascii.ipac", "gzip", "fits", "votable", "npy", "npz", "parquet"],
)
def test_every_format_is_read_up_to_the_limits(read, monkeypatch, kind):
    content = written(kind)
    monkeypatch.setattr(raw_table, "MAX_POINTS", 200)
    assert len(read(content)) == 200
    monkeypatch.setattr(raw_table, "MAX_POINTS", 199)
    with pytest.raises(ValueError, match="200 rows are over the limit of 199"):
        read(content)
    monkeypatch.setattr(raw_table, "MAX_BYTES", 3000)
    with pytest.raises(ValueError, match="the file is over the limit"):
        read(content)


def test_rows_are_counted_and_not_lines(read, monkeypatch):
    monkeypatch.setattr(raw_table, "MAX_POINTS", 200)
    assert len(read(CSV.replace("\n", "\r\n" + "# frame 1, 2\r\n\r\n" * 1500))) == 200


@pytest.fixture
def peak_bytes():
    tracemalloc.start()
    yield lambda: tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()


@pytest.mark.parametrize("row", ["2458325.5,1.01\n", "a/b,2458325.5,1.01\r", "nan,nan\n"])
def test_too_many_rows_are_refused_before_all_are_unpacked(read, peak_bytes, row):
    bomb = gzip.compress(row.encode() * 100_000) * 250  # 200 MB or more
    with pytest.raises(ValueError, match="rows are over the limit"):
        read(bomb)
    assert peak_bytes() < 80e6


def test_a_small_file_reserves_little(read, peak_bytes):
    read(CSV)  # imports its reader
    tracemalloc.clear_traces()
    read(CSV)
    assert peak_bytes() < 10e6
