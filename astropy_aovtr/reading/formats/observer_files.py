"""What observers' programs state above their tables: AAVSO exoplanet reports, and Muniwin."""

import re
from dataclasses import replace

from ..raw_table import RawTable

_MEASUREMENTS = {"rflux": "relative flux", "rnflux": "relative flux", "dmag": "mag"}


def _aavso_report(table: RawTable, header: str) -> RawTable:
    """Name the columns by their order, if no line does, and give the values their unit."""
    kind = str(table.keywords.get("MEASUREMENT_TYPE", ""))
    if kind and kind.lower() not in _MEASUREMENTS:
        raise ValueError(f"MEASUREMENT_TYPE is {kind!r}, and not Rflux, Rnflux or Dmag")
    names = ["DATE", "DIFF", "ERR", *(f"DETREND_{n + 1}" for n in range(len(table.columns)))]
    if table.matching("diff"):
        names = [column.heading for column in table.columns]
    unit = _MEASUREMENTS.get(kind.lower())
    columns = [
        replace(column, heading=name, unit=unit if name.upper() == "DIFF" else None)
        for column, name in zip(table.columns, names, strict=False)
    ]
    # The other columns go by the names that the header lists too, such as AIRMASS.
    listed = re.search(r"(?m)^#\s*DETREND_PARAMETERS\s*=(.*)", header)
    others = [column for column in columns if column.key.startswith("detrend")]
    pairs = zip(others, listed[1].split(",") if listed else [], strict=False)
    columns += [replace(column, heading=name.strip()) for column, name in pairs if name.strip()]
    return replace(table, columns=columns, unmatched=[])


def with_conventions(table: RawTable, lines: list[str]) -> RawTable:
    """Apply the conventions of the program that wrote these lines, if they are known."""
    header = "\n".join(lines[:200])
    if str(table.keywords.get("TYPE")).upper() == "EXOPLANET" and len(table.columns) > 1:
        return _aavso_report(table, header)
    if place := re.search(r"(?m)^\W*Aperture: .*\bJD: (geocentric|heliocentric)", header):
        return replace(table, keywords={**table.keywords, "TIMEREF": place[1], "TIMESYS": "UTC"})
    return table
