"""VOTables."""

import io
import math
import re

from ..raw_table import RawTable, check_size, names_a_time
from ..time_systems import MJD_ZERO

_BYTES = {"boolean": 1, "unsignedByte": 1, "char": 1, "short": 2, "unicodeChar": 2}
_BYTES |= {"int": 4, "float": 4, "long": 8, "double": 8}
_ORIGINS = {"JD-origin": 0.0, "MJD-origin": MJD_ZERO}


def _binary_rows(text: str) -> int:
    """Count the rows of a base64 table from its length, if they have a fixed width; else 0."""
    start, end = text.find("<STREAM"), text.find("</STREAM")
    if start < 0:
        return 0
    fields = re.findall(r"<FIELD\s[^>]*", text[max(text.rfind("<TABLE", 0, start), 0) : start])
    width = math.ceil(len(fields) / 8) if "<BINARY2" in text[:start] else 0
    for field in fields:
        given = dict(re.findall(r"""(\w+)=["']([^"']*)""", field))
        if given.get("datatype") not in _BYTES or not given.get("arraysize", "1").isdecimal():
            return 0
        width += _BYTES[given["datatype"]] * int(given.get("arraysize", 1))
    start = text.find(">", start) + 1
    letters = end - start - sum(text.count(space, start, end) for space in " \n\t")
    return letters * 3 // 4 // width if width else 0


def read_votable(text: str) -> RawTable:
    """Read the first table with a time, with its parameters as a header."""
    from astropy.io import votable

    check_size(_binary_rows(text))
    # The text is decoded already, and astropy would reserve as many rows as ``nrows`` claims.
    text = re.sub(r"^\s*(<\?xml[^>]*>)?", "", text, count=1)
    text = re.sub(r"""(<TABLE\s[^>]*?)\bnrows=["']\d+["']""", r"\1", text)
    document = votable.parse(io.BytesIO(text.encode()), verify="ignore")
    tables = list(document.iter_tables())
    if not tables:
        raise ValueError("the VOTable holds no table")
    timed = (table for table in tables if names_a_time(field.name for field in table.fields))
    chosen = next(timed, tables[0])
    by_id = names_a_time(field.ID for field in chosen.fields)
    table = chosen.to_table(use_names_over_ids=not by_id)
    table.meta.update({param.name: param.value for param in chosen.params})
    for system in document.iter_timesys():
        if any(field.ref == system.ID for field in chosen.fields):
            origin = _ORIGINS.get(system.timeorigin, system.timeorigin)
            table.meta.update(TIMESYS=system.timescale, JDREF=origin, TREFPOS=system.refposition)
    return RawTable.of(table)
