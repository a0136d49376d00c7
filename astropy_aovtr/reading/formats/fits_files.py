"""FITS tables."""

import io
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import partial
from itertools import islice
from typing import IO, Any

import numpy as np
from astropy.io import fits
from astropy.time import Time

from ..raw_table import Column, RawTable, check_size, names_a_time
from ..sky_grid import sky_grid
from .pixel_files import columns_and_frames, holds_images, image_wcs, records_in

_YAML_MARKS = ("--BEGIN-ASTROPY-SERIALIZED-COLUMNS--", "--END-ASTROPY-SERIALIZED-COLUMNS--")
_CODES = {"B": "u1", "I": ">i2", "J": ">i4", "K": ">i8", "E": ">f4", "D": ">f8"}
_NUMBERS = {form: np.dtype(code) for form, code in _CODES.items()}


class _Keywords(Mapping[str, Any]):
    """Several headers as one, the first having priority; a card is parsed only if asked for."""

    def __init__(self, *headers: fits.Header) -> None:
        self._headers = headers

    def __getitem__(self, key: str) -> Any:
        for header in self._headers:
            try:
                if key in header and isinstance(value := header[key], str | int | float):
                    return value
            except fits.VerifyError:
                continue
        raise KeyError(key)

    def __iter__(self) -> Iterator[str]:
        keys = dict.fromkeys(key.upper() for header in self._headers for key in header)
        return (key for key in keys if key in self)

    def __len__(self) -> int:
        return sum(1 for _ in self)


def _headings(header: fits.Header) -> list[str]:
    return [str(header.get(f"TTYPE{n + 1}", "")) for n in range(header["TFIELDS"])]


def _light_curve_hdu(hdus: fits.HDUList, size: int) -> Any:
    """Return the first table with a time, or else the first table."""
    first = None
    for hdu in hdus:
        if isinstance(hdu, fits.BinTableHDU | fits.TableHDU):
            if names_a_time(_headings(hdu.header)):
                return hdu
            first = hdu if first is None else first
    if first is None:
        # astropy drops a header that breaks off, so the file seems to end before its table.
        last = hdus[-1].fileinfo()
        has_image = any(hdu.size for hdu in hdus)
        if not has_image or size < last["datLoc"] + hdus[-1].size:
            raise ValueError("the FITS file is cut short before any table; fetch it again")
        raise ValueError("the FITS file holds no table; an image needs photometry first")
    return first


def _plain_columns(hdu: Any, content: bytes) -> dict[int, np.ndarray]:
    """Return views of the leading columns that hold one unscaled number in a row.

    astropy takes longer to describe a mission's columns than all the rest of reading does.
    """
    header, views = hdu.header, {}
    start, used = hdu.fileinfo()["datLoc"], 0
    rows, width = header["NAXIS2"], header["NAXIS1"]
    is_plain = type(hdu) is fits.BinTableHDU and rows > 0
    for index in range(header["TFIELDS"] if is_plain else 0):
        dtype = _NUMBERS.get(str(header[f"TFORM{index + 1}"]).removeprefix("1"))
        if dtype is None or used + dtype.itemsize > width:
            break
        if f"TSCAL{index + 1}" not in header and f"TZERO{index + 1}" not in header:
            views[index] = np.ndarray(rows, dtype, content, start + used, (width,))
        used += dtype.itemsize
    return views


def _cells(hdu: Any, index: int, view: np.ndarray | None) -> Any:
    cells = np.asarray(hdu.data.field(index)) if view is None else view
    if cells.dtype.kind in "iu" and isinstance(null := hdu.header.get(f"TNULL{index + 1}"), int):
        return np.ma.masked_equal(cells, null)
    return cells


def _column(
    hdu: Any, index: int, heading: str, view: np.ndarray | None, keywords: _Keywords
) -> Column:
    header, number = hdu.header, index + 1
    unit = header.get(f"TUNIT{number}") or header.get(f"TCUNI{number}") or None
    load = partial(_cells, hdu, index, view)
    scale = str(header.get(f"TCTYP{number}", "")).lower()
    if header[f"TFORM{number}"] == "2D" and (scale in Time.SCALES or names_a_time([heading])):
        # A time in two parts, for precision. astropy writes Julian dates so.
        whole, part = load().astype(float).T
        if scale in Time.SCALES and keywords.get("JDREF") == 0:
            from .serialized import time_column

            return time_column(heading, whole, part, scale, "jd")
        return Column(heading, partial(np.add, whole, part), unit)
    return Column(heading, load, unit)


def _with_descriptions(table: RawTable, header: fits.Header) -> RawTable:
    """Apply the YAML that astropy leaves in comments, in which a backslash continues a line."""
    comments = list(header.get("COMMENT", ()))
    if not all(mark in comments for mark in _YAML_MARKS):
        return table
    from .serialized import restore, yaml_keywords

    start, end = map(comments.index, _YAML_MARKS)
    lines = comments[start + 1 : end]
    text = "".join(line[:70] if line[70:71] == "\\" else line + "\n" for line in lines)
    return restore(table, yaml_keywords(text))


def _aperture_hdu(hdus: fits.HDUList) -> Any:
    """Return the image of a mission's aperture, or None if the file ends before it."""
    with suppress(KeyError, OSError):
        return hdus["APERTURE"]
    return None


def pixel_table(hdus: fits.HDUList, hdu: Any, records: np.ndarray) -> RawTable:
    """Return the rows of a pixel file, with their frames."""
    aperture = _aperture_hdu(hdus)
    try:
        mask = None if aperture is None else aperture.data
    except (TypeError, ValueError):
        raise ValueError("the FITS file is cut short; fetch it again") from None
    columns, frames = columns_and_frames(records, hdu.header, mask)
    keywords = _Keywords(hdu.header, hdus[0].header)
    number = [name.upper() for name in _headings(hdu.header)].index("FLUX") + 1
    # lightkurve's cutout moves only the column's map, and early TESScut has only the aperture's.
    wcs: Mapping[str, Any] = image_wcs(keywords, number)
    if aperture is not None and (not sky_grid(wcs, {}) or "MAST" in str(keywords.get("ORIGIN"))):
        wcs = _Keywords(aperture.header)
    return RawTable(columns, len(records), keywords, image_keywords=wcs, frames=frames)


def read_fits(content: bytes) -> RawTable:
    """Read the light curve in a FITS file."""
    hdus = fits.open(io.BytesIO(content))  # left open for the columns; it holds only memory
    hdu = _light_curve_hdu(hdus, len(content))
    rows = hdu.header["NAXIS2"]
    check_size(rows)
    if hdu.fileinfo()["datLoc"] + hdu.size > len(content):
        raise ValueError("the FITS file is cut short; fetch it again")
    headings = _headings(hdu.header)
    if holds_images(hdu.header, headings):
        return pixel_table(hdus, hdu, records_in(hdu, content))
    keywords = _Keywords(hdu.header, hdus[0].header)
    views = _plain_columns(hdu, content)
    columns = [
        _column(hdu, index, heading, views.get(index), keywords)
        for index, heading in enumerate(headings)
    ]
    table = RawTable(columns, rows, keywords)
    if "MOM_CENTR1" in headings and (aperture := _aperture_hdu(hdus)) is not None:
        table.image_keywords = _Keywords(aperture.header)
    return _with_descriptions(table, hdu.header)


def fits_keywords(stream: IO[bytes]) -> Mapping[str, Any]:
    """Return the keywords of the primary header and the first extension."""
    with fits.open(stream) as hdus:
        return _Keywords(*reversed([hdu.header for hdu in islice(hdus, 2)]))
