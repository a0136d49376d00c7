"""Open a file, unpack it, and tell its format from its content.

Each format's reader is imported on use, since most programs need only one.
"""

import bz2
import gzip
import io
import lzma
import os
import warnings
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import IO, Any

import numpy as np

from ..raw_table import RawTable, check_bytes
from .text_files import RowCounter, decode, read_text, text_keywords

_COMPRESSED: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_FITS, _NPY, _ZIP, _PARQUET = b"SIMPLE  =", b"\x93NUMPY", b"PK\x03\x04", b"PAR1"
# Bytes read at a time: enough for a sector of TESS, and less than the fewest that too many rows
# fill.
_PIECE = 1 << 22
_TEXT_HEADER = 1 << 18


@contextmanager
def _unpacked(path: str) -> Iterator[IO[bytes]]:
    with open(path, "rb") as stream:
        start = stream.peek(8)
        opener = next((use for mark, use in _COMPRESSED.items() if start.startswith(mark)), None)
        if opener is None:
            yield stream
            return
        try:
            with opener(stream) as unpacked:
                yield unpacked
        except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
            raise ValueError(f"the compressed file is damaged ({error})") from None


def _content(path: str) -> bytes:
    """Return the unpacked bytes, stopping as soon as they are over a limit."""
    check_bytes(os.path.getsize(path))
    with _unpacked(path) as stream:
        piece = stream.read(_PIECE)
        check_bytes(len(piece))
        if len(piece) < _PIECE:
            return piece
        counter = None if piece.startswith((_FITS, _NPY, _ZIP, _PARQUET)) else RowCounter()
        content = io.BytesIO()
        while piece:
            if counter:
                counter.add(piece)
            check_bytes(content.tell() + len(piece))
            content.write(piece)
            piece = stream.read(_PIECE)
        return content.getvalue()


@contextmanager
def _parsing() -> Iterator[None]:
    """Turn the many errors that libraries raise on a damaged file into `ValueError`."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # archives break the standards in harmless ways
        try:
            yield
        except (ValueError, MemoryError, ImportError):
            raise
        except Exception as error:
            raise ValueError(f"the file is damaged ({error})") from error


def _reader(content: bytes) -> Callable[[bytes], RawTable]:
    if content.startswith(_FITS):
        from .fits_files import read_fits

        return read_fits
    if content.startswith((_NPY, _ZIP)):
        from .numpy_files import read_npy, read_npz

        return read_npy if content.startswith(_NPY) else read_npz
    if content.startswith(_PARQUET):
        from .parquet_files import read_parquet

        return read_parquet
    return read_text


def read_table(path: str) -> RawTable:
    """Read any supported file, raising `ValueError` for content that is not a table."""
    content = _content(path)
    with _parsing():
        table = _reader(content)(content).unnested()
    for column in table.columns:
        column.load = _parsing()(column.load)
    return table


def read_pixel_object(pixels: Any) -> RawTable:
    """Read one of lightkurve's pixel files, at the cadences that it keeps."""
    from .fits_files import pixel_table

    with _parsing():
        hdu = pixels.hdu[1]
        return pixel_table(pixels.hdu, hdu, np.asarray(hdu.data)[pixels.quality_mask])


def read_keywords(path: str) -> Mapping[str, Any]:
    """Return the keywords in a file's header; none if it has no header or is damaged."""
    with suppress(Exception), _parsing():
        if not os.path.isfile(path):  # reading a pipe would use it up
            return {}
        with _unpacked(path) as stream:
            start = stream.read(len(_FITS))
            stream.seek(0)
            if start == _FITS:
                from .fits_files import fits_keywords

                return fits_keywords(stream)
            if start.startswith(_ZIP):
                from .numpy_files import npz_keywords

                return npz_keywords(stream)
            if start.startswith(_PARQUET):
                from .parquet_files import parquet_keywords

                return parquet_keywords(stream)
            first = decode(stream.read(_PIECE // 1024))
            if first.lstrip().startswith(("#", "\\")):
                stream.seek(0)
                lines = decode(stream.read(_TEXT_HEADER)).split("\n")
                return text_keywords([line for line in lines if line.strip()])
    return {}
