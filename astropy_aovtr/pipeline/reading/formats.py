"""Open a file, tell its format from its content, and read it as a table."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import unicodedata
import warnings
import zlib
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from astropy.io import ascii, fits
from astropy.table import Table

from .delimited import read_delimited
from .labels import Label

MAX_BYTES = 500_000_000
MAX_POINTS = 2_000_000

_COMPRESSED: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_TYPOGRAPHY = {"\ufeff": "", "\x1a": "", "\u2212": "-"}


def check_size(points: int) -> None:
    """Refuse a light curve that is over the size limit."""
    if points > MAX_POINTS:
        raise ValueError(
            f"{points:,} rows are over the limit of {MAX_POINTS:,}; bin or split the light curve"
        )


def _content(path: str) -> bytes:
    too_large = ValueError(f"the file is over the limit of {MAX_BYTES // 10**6} MB; split it")
    if os.path.getsize(path) > MAX_BYTES:
        raise too_large
    with open(path, "rb") as stream:
        content = stream.read(MAX_BYTES + 1)
    for magic, opener in _COMPRESSED.items():
        if content.startswith(magic):
            try:
                content = opener(io.BytesIO(content)).read(MAX_BYTES + 1)
            except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
                raise ValueError(f"the compressed file is damaged ({error})") from None
    if len(content) > MAX_BYTES:
        raise too_large
    return content


def _decode(content: bytes) -> str:
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ValueError("this is a zip archive or a spreadsheet; unpack it or save it as CSV")
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), "utf-8")
    head = content[:2000]
    if encoding == "utf-8" and head.count(0) > len(head) / 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        # Every code page agrees on digits and on the names that we look for.
        text = content.decode("cp1252" if encoding == "utf-8" else encoding, "replace")
    text = unicodedata.normalize("NFKC", text)  # full-width digits, no-break spaces
    for typed, plain in _TYPOGRAPHY.items():
        text = text.replace(typed, plain)
    text = text.rstrip("\0")
    if len(re.findall(r"[\x00-\x08]", text[:2000])) > 3:
        raise ValueError("this is neither FITS nor a text table")
    return text.replace("\0", " ")


def _keywords(*headers: fits.Header) -> dict[str, Any]:
    keywords = {}
    for card in (card for header in headers for card in header.cards):
        with suppress(fits.VerifyError):
            if isinstance(card.value, str | int | float):
                keywords[card.keyword.upper()] = card.value
    return keywords


def read_keywords(path: str) -> dict[str, Any]:
    """Return the keywords in a file's header; none if it has no header or is damaged."""
    with warnings.catch_warnings(), suppress(Exception):
        warnings.simplefilter("ignore")
        with open(path, "rb") as stream, fits.open(stream) as hdus:
            return _keywords(*(hdu.header for hdu in hdus[:2]))
    return {}


def _read_fits(content: bytes) -> Table:
    with fits.open(io.BytesIO(content)) as hdus:
        tables = [hdu for hdu in hdus if isinstance(hdu, fits.BinTableHDU | fits.TableHDU)]
        if not tables:
            raise ValueError("the FITS file holds no table; an image needs photometry first")
        timed = (
            hdu
            for hdu in tables
            if any(Label.parse(name).time_rank is not None for name in hdu.columns.names)
        )
        hdu = next(timed, tables[0])
        check_size(hdu.header["NAXIS2"])
        if hdu.fileinfo()["datLoc"] + hdu.size > len(content):
            raise ValueError("the FITS file is cut short; fetch it again")
        table = Table.read(hdu, unit_parse_strict="silent", mask_invalid=False)
        if any(c.ndim == 3 and c.name.upper() == "FLUX" for c in table.itercols()):
            raise ValueError("this is a target pixel file; extract a light curve from it first")
        if len(table) == 1:  # a whole light curve as one row of arrays
            table = Table({c.name: c[0] for c in table.itercols() if c.ndim == 2} or table)
        table.meta = _keywords(hdus[0].header, hdu.header)
        return table


def _read_text(text: str) -> Table:
    lines = text.replace("\r\n", "\n").replace("\r", "\n").split("\n")
    filled = [line for line in lines if line.strip()]
    if not filled:
        raise ValueError("the file is empty")
    if len(filled) > MAX_POINTS:
        check_size(sum(not line.startswith(("#", "\\", "|")) for line in filled) - 1)
    opening = filled[0].lstrip().lower()
    if opening.startswith("# %ecsv"):
        return Table.read(filled, format="ascii.ecsv")
    if opening.startswith(("<!doctype html", "<html")):
        raise ValueError("this is a web page, not a light curve; fetch the file again")
    if opening.startswith(("<?xml", "<votable")):
        return Table.read(io.BytesIO(text.strip().encode()), format="votable")
    if any(line.startswith("Byte-by-byte Description") for line in filled[:200]):
        return ascii.read(filled, format="cds", guess=False)
    if any(line.startswith("|") for line in filled[:500]) and "|" not in filled[-1]:
        start = next(i for i, line in enumerate(filled) if line.startswith(("\\", "|")))
        table = ascii.read(filled[start:], format="ipac", guess=False)
        table.meta = {key: item["value"] for key, item in table.meta.get("keywords", {}).items()}
        return table
    return read_delimited(lines)


def read_table(path: str) -> Table:
    """Read any supported file, raising `ValueError` for content that is not a table."""
    content = _content(path)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # archives break the standards in harmless ways
        try:
            if content.startswith(b"SIMPLE  ="):
                return _read_fits(content)
            return _read_text(_decode(content))
        except (ValueError, MemoryError):
            raise
        except Exception as error:  # astropy's readers raise many kinds on a damaged file
            raise ValueError(f"the file is damaged ({error})") from error
