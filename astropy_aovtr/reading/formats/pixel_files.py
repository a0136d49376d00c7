"""Target pixel files and cut-outs: a FITS table with an image in each row."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..raw_table import Column, Frames

_CUBES = ("FLUX", "FLUX_ERR", "FLUX_BKG")
_WCS_KEYS = {"CTYP": "CTYPE", "CRPX": "CRPIX", "CRVL": "CRVAL", "CDLT": "CDELT"}


def holds_images(header: Any, headings: list[str]) -> bool:
    """Tell whether a table's flux is an image."""
    shapes = (
        header.get(f"TDIM{n}") for n, name in enumerate(headings, 1) if name.upper() == "FLUX"
    )
    return any(re.fullmatch(r"\(\s*\d+\s*,\s*\d+\s*\)", str(shape).strip()) for shape in shapes)


def image_wcs(keywords: Mapping[str, Any], number: int) -> dict[str, Any]:
    """Return the map of the sky of a column of images, under the keywords that an image has."""
    names = {f"{i}{short}": f"{long}{i}" for short, long in _WCS_KEYS.items() for i in (1, 2)}
    names |= {f"{i}{j}PC": f"PC{i}_{j}" for i in (1, 2) for j in (1, 2)}
    found = {name: keywords.get(f"{key}{number}") for key, name in names.items()}
    return {name: value for name, value in found.items() if value is not None}


def records_in(hdu: Any, content: bytes) -> np.ndarray:
    """Return the rows as a view of the file, if they can be: astropy would copy them all."""
    header, dtype = hdu.header, hdu.columns.dtype.newbyteorder(">")
    if dtype.itemsize != header["NAXIS1"] or any(key[:5] in ("TSCAL", "TZERO") for key in header):
        return hdu.data
    return np.ndarray(header["NAXIS2"], dtype, content, hdu.fileinfo()["datLoc"])


def columns_and_frames(records: np.ndarray, header: Any, mask: Any) -> tuple[list[Column], Frames]:
    """Return copies of the plain columns, and views of the images."""
    names = records.dtype.names or ()
    columns = [
        Column.of(name, np.array(records[name]))
        for name in names
        if records.dtype[name].shape == () and records.dtype[name].kind in "iuf"
    ]
    for column in columns:
        column.unit = header.get(f"TUNIT{names.index(column.heading) + 1}") or None
    cubes = {name.upper(): records[name] for name in names if name.upper() in _CUBES}
    flux = cubes["FLUX"]
    error, background = (
        cubes[name] if name in cubes and cubes[name].shape == flux.shape else None
        for name in _CUBES[1:]
    )
    return columns, Frames(flux, error, background, mask)
