"""Decode a text file, and tell which kind of table it holds."""

import codecs
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import replace
from itertools import takewhile
from typing import Any

from ..raw_table import RawTable, check_size, upper_keys
from .observer_files import with_conventions
from .separators import COMMENT

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_TYPOGRAPHY = {"\ufeff": "", "\x1a": "", "\r\n": "\n", "\r": "\n"}
_TYPOGRAPHY |= dict.fromkeys("\u2010\u2012\u2013\u2014\u2212", "-")  # hyphen, dashes and minus
_KEYWORD = re.compile(r"""[#\\]\s*([A-Z][A-Z\d_-]*)\s*=\s*(?:["']([^"']*)|([^\s/]*))""")
# More lines than any header has. Comments after them are dropped, and rows may exceed the limit
# by as many before the exact count is known.
_HEADER_LINES = 20_000
_LONGEST_LINE = 10_000_000
_PIECE = 1 << 20
# Drops what a blank line may hold, and turns the marks that open a comment or a tag into #, and
# all else into 0.
_BLANKS = b' \t,;"\0'
_OUTLINE = bytes(
    ord("\n" if byte in b"\r\n" else "#" if byte in b"#%!\\/<" else "0") for byte in range(256)
)
# As HAT and MEarth write them. Other lower-case words, such as radius, may not be the star's.
_LOWER_KEYWORD = re.compile(r"[#;]\s*(ra|dec|decl|vmag|twomass|twomassid)\s*=\s*([^\s;]+)")


class RowCounter:
    """Counts the rows of a text as it is unpacked, to stop one with too many early."""

    def __init__(self) -> None:
        self._rows = 0
        self._is_xml: bool | None = None

    def add(self, piece: bytes) -> None:
        """Count the lines that are neither blank nor comments, or the rows of a VOTable."""
        if self._is_xml is None:
            self._is_xml = _is_xml(decode(piece[:4000]))
        if self._is_xml:
            self._rows += piece.replace(b"\0", b"").count(b"<TR>")
            check_size(self._rows, exact=False)
        else:
            self._rows += piece.translate(_OUTLINE, _BLANKS).count(b"\n0")
            check_size(self._rows - _HEADER_LINES, exact=False)


def _is_xml(text: str) -> bool:
    return text[:1000].lstrip().lower().startswith(("<?xml", "<votable"))


def decode(content: bytes) -> str:
    """Return the text, in plain characters and with plain line ends."""
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("this is a spreadsheet; save it as CSV")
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
        raise ValueError("this is neither FITS nor a text table, nor a NumPy or Parquet file")
    return text.replace("\0", " ")


def _pieces(text: str) -> Iterator[str]:
    """Yield runs of whole lines, so that millions of blank ones are never all in a list."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _PIECE)
        end = len(text) if end < 0 else end
        if end - start > _PIECE + _LONGEST_LINE:
            raise ValueError(f"a line is over the limit of {_LONGEST_LINE:,} characters")
        yield text[start:end]
        start = end + 1


def _filled_lines(text: str) -> list[tuple[int, str]]:
    """Return the lines that are not blank, with their numbers."""
    lines: list[tuple[int, str]] = []
    number = 1
    for piece in _pieces(text):
        if not piece.isspace():
            new = [item for item in enumerate(piece.split("\n"), number) if item[1].strip(' \t,;"')]
            room = max(_HEADER_LINES - len(lines), 0)
            lines += new[:room]
            lines += [item for item in new[room:] if not item[1].lstrip().startswith(COMMENT)]
        number += piece.count("\n") + 1
        check_size(len(lines) - _HEADER_LINES, exact=False)
    return lines


def _is_ecsv(lines: list[str]) -> bool:
    return bool(lines) and lines[0].lstrip().lower().startswith("# %ecsv")


def _comments(lines: list[str]) -> list[str]:
    return list(takewhile(lambda line: line.startswith(("#", "\\")), lines))


def text_keywords(lines: list[str]) -> dict[str, Any]:
    """Return the metadata of ECSV, or the comments above a table that read ``KEY = value``."""
    if _is_ecsv(lines):
        from .serialized import yaml_keywords

        header = [line[2:] for line in _comments(lines)[1:] if not line.startswith("##")]
        return yaml_keywords("\n".join(header))
    comments = _comments(lines) or _comments(lines[1:_HEADER_LINES])  # below a title, or "sep=,"
    keywords = upper_keys(dict(_LOWER_KEYWORD.findall("\n".join(comments))))
    matches = filter(None, map(_KEYWORD.match, comments))
    return keywords | {match[1]: (match[2] or match[3] or "").strip() for match in matches}


def _read_ecsv(lines: list[str]) -> RawTable:
    from astropy.table import Table

    from .serialized import restore

    header = _comments(lines)
    # Without its metadata, astropy reads the plain columns.
    plain = re.sub(r"(?m)^# meta:.*\n(#( [ -].*)?\n)*", "", "\n".join([*header, ""]))
    rows = [line for line in lines[len(header) :] if not line.startswith("#")]
    check_size(len(rows) - 1)
    gaps = [("", "0"), ("null", "0")]
    table = Table.read([*plain.splitlines(), *rows], format="ascii.ecsv", fill_values=gaps)
    return restore(replace(RawTable.of(table), keywords=text_keywords(header)))


def read_text(content: bytes) -> RawTable:
    """Read ECSV, a VOTable, a CDS or IPAC table, or delimited text."""
    text = decode(content)
    if _is_xml(text):
        from .votables import read_votable

        return read_votable(text)
    from astropy.io import ascii

    from .delimited import read_delimited

    numbered = _filled_lines(text)
    lines = [line for _, line in numbered]
    if not lines:
        raise ValueError("the file is empty")
    if _is_ecsv(lines):
        return _read_ecsv(lines)
    if lines[0].lstrip().lower().startswith(("<!doctype html", "<html")):
        raise ValueError("this is a web page, not a light curve; fetch the file again")
    if any(line.startswith("Byte-by-byte Description") for line in lines[:200]):
        return RawTable.of(ascii.read(lines, format="cds", guess=False))
    if any(line.startswith("|") for line in lines[:500]) and "|" not in lines[-1]:
        start = next(i for i, line in enumerate(lines) if line.startswith(("\\", "|")))
        check_size(sum(not line.startswith(("\\", "|")) for line in lines[start:]))
        ipac = ascii.read(lines[start:], format="ipac", guess=False)
        keywords = {key: item["value"] for key, item in ipac.meta.get("keywords", {}).items()}
        return replace(RawTable.of(ipac), keywords=upper_keys(keywords))
    table = replace(read_delimited(numbered), keywords=text_keywords(lines))
    return with_conventions(table, lines)
