"""NumPy's ``.npy`` and ``.npz`` files. Nothing in them is ever unpickled."""

import io
import math
import re
import zipfile
from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import IO, Any, NamedTuple

import numpy as np

from ..labels import Label
from ..raw_table import Column, RawTable, check_bytes, check_size

# An array with more columns than this is an image, or the light curves of many stars.
_MOST_COLUMNS = 100


class _Stored(NamedTuple):
    """An array of which only the header has been read."""

    shape: tuple[int, ...]
    dtype: np.dtype
    opener: Callable[[], IO[bytes]]

    @classmethod
    def at(cls, opener: Callable[[], IO[bytes]]) -> "_Stored":
        with opener() as stream:
            if np.lib.format.read_magic(stream) == (1, 0):
                shape, _, dtype = np.lib.format.read_array_header_1_0(stream)
            else:
                shape, _, dtype = np.lib.format.read_array_header_2_0(stream)
        return cls(shape, dtype, opener)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def is_table(self) -> bool:
        return bool(self.dtype.names) or (len(self.shape) == 2 and min(self.shape) > 1)

    def read(self) -> np.ndarray:
        if self.dtype.hasobject:
            raise ValueError(
                "the file holds pickled objects, which are not safe to load; "
                "save plain arrays, as in np.savez(path, time=t, flux=flux)"
            )
        check_bytes(self.size * self.dtype.itemsize)
        with self.opener() as stream:
            return np.lib.format.read_array(stream, allow_pickle=False)

    def vector(self) -> np.ndarray:
        return self.read().ravel()


def _table_in_one_array(stored: _Stored, keywords: dict[str, Any]) -> RawTable:
    if not stored.dtype.hasobject and (not stored.is_table or min(stored.shape, default=0) == 0):
        raise ValueError(f"an array of shape {stored.shape} does not hold both time and flux")
    if not stored.dtype.names and min(stored.shape, default=0) > _MOST_COLUMNS:
        raise ValueError(f"an array of shape {stored.shape} is not the light curve of one star")
    check_size(max(stored.shape, default=1))
    array = stored.read()
    if array.dtype.names:
        columns = [Column.of(name, array.ravel()[name]) for name in array.dtype.names]
        return RawTable(columns, array.size, keywords)
    across = array.T if array.shape[0] >= array.shape[1] else array
    return RawTable([Column.of("", cells) for cells in across], across.shape[1], keywords)


def read_npy(content: bytes) -> RawTable:
    """Read a structured array, or a plain one with a column or a row for each quantity."""
    return _table_in_one_array(_Stored.at(partial(io.BytesIO, content)), {})


def _members(stream: IO[bytes]) -> dict[str, _Stored]:
    try:
        archive = zipfile.ZipFile(stream)
    except zipfile.BadZipFile:
        raise ValueError(
            "this is a damaged zip archive or spreadsheet; fetch it again, or save it as CSV"
        ) from None
    names = [name for name in archive.namelist() if name.endswith(".npy")]
    if not names:
        raise ValueError("this is a zip archive or a spreadsheet; unpack it or save it as CSV")
    return {name[:-4]: _Stored.at(partial(archive.open, name)) for name in names}


def _scalars(members: dict[str, _Stored]) -> dict[str, Any]:
    return {
        name.upper(): stored.read().item()
        for name, stored in members.items()
        if stored.size == 1 and stored.dtype.kind in "biufU"
    }


def npz_keywords(stream: IO[bytes]) -> dict[str, Any]:
    """Return the single values in an archive."""
    return _scalars(_members(stream))


def read_npz(content: bytes) -> RawTable:
    """Read the arrays that are as long as the time, with the single values as a header."""
    members = _members(io.BytesIO(content))
    keywords = _scalars(members)
    vectors = {
        name: stored
        for name, stored in members.items()
        if stored.size > 1 and stored.size in stored.shape and not stored.dtype.names
    }
    ranks = {name: rank for name in vectors if (rank := Label.parse(name).time_rank) is not None}
    tables = [stored for stored in members.values() if stored.is_table]
    if not ranks and (tables or not vectors):
        largest = max(tables or members.values(), key=lambda stored: stored.size)
        return _table_in_one_array(largest, keywords)
    if ranks:
        rows = vectors[min(ranks, key=ranks.__getitem__)].size
    else:
        rows = Counter(stored.size for stored in vectors.values()).most_common(1)[0][0]
    columns = [
        Column("" if re.fullmatch(r"arr_\d+", name) else name, stored.vector)
        for name, stored in vectors.items()
        if stored.size == rows and not stored.dtype.hasobject
    ]
    if len(columns) < 2:
        for stored in members.values():
            if stored.dtype.hasobject:
                stored.read()  # raises, with the advice
        shapes = ", ".join(f"{name} {stored.shape}" for name, stored in list(members.items())[:20])
        raise ValueError(f"found no time and flux of one length among {shapes}")
    return RawTable(columns, rows, keywords)
