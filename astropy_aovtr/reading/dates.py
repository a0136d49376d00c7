"""Calendar dates in text, as people and spreadsheets write them."""

import re
from datetime import date
from typing import Any

import numpy as np

_MONTHS = ["january", "february", "march", "april", "may", "june", "july", "august", "september"]
_MONTHS += ["october", "november", "december"]
_NUMBERS = {name[:size]: n for n, name in enumerate(_MONTHS, 1) for size in (3, 4, None)}
_MONTH = rf"(?:{'|'.join(sorted(_NUMBERS, key=len, reverse=True))})\.?"
_DAY = r"\d\d?(?:st|nd|rd|th|\.)?"
_FRACTION = r"(?P<fraction>\.\d+)?"
CLOCK = re.compile(
    r"(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+|\.)?))?"
    r"(?: ?(?P<half>[ap])\.?m\b\.?)?(?:z| ?(?:utc?|gmt)\b)?"
    r"(?P<zone>[-+]\d\d(?::?\d\d)?| [-+]\d\d:\d\d)?",
    re.IGNORECASE,
)
DATE = re.compile(
    rf"""(?P<date>
        \d{{4}} (?: [-/]\d\d?[-/] | \.\d\d\. | [-/ ]{_MONTH}[-/ ] ) \d\d?
      | {_DAY} [-/ ]? {_MONTH} [-/ ]? \d\d(?:\d\d)?
      | {_MONTH} [-/ ] {_DAY} (?:,[ ]?|[-/ ]) \d{{4}}
      | \d\d? (?P<mark>[-/.]) \d\d? (?P=mark) \d\d(?:\d\d)?
    ){_FRACTION} (?: (?:T|,?[ ]+) (?-x:{CLOCK.pattern}) )?""",
    re.IGNORECASE | re.VERBOSE,
)
_MJD_DAY = date(1858, 11, 17).toordinal()


def _day(text: str, day_first: bool) -> float:
    """Return the MJD on which a date begins; NaN if there is no such date, or no century."""
    fields = re.findall(rf"\d+|{_MONTH}", text.lower())
    named = [field for field in fields if not field.isdigit()]
    if len(fields[0]) == 4 and fields[0].isdigit():
        year, month, day = fields
    elif fields[1] in named or (day_first and not named):
        day, month, year = fields
    else:
        month, day, year = fields
    try:
        number = _NUMBERS.get(month.rstrip(".")) or int(month)
        return date(int(year) * (len(year) == 4), number, int(day)).toordinal() - _MJD_DAY
    except ValueError:
        return np.nan


def _time_of_day(match: re.Match[str]) -> float:
    """Return the days since midnight at Greenwich; NaN for a time that no clock shows."""
    if match["hour"] is None:
        return float(match["fraction"] or 0)
    hour, minute = int(match["hour"]), int(match["minute"])
    second = float((match["second"] or "0").replace(",", "."))
    if hour > (12 if match["half"] else 24) or minute > 59 or second >= 61:
        return np.nan
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"].lower() == "p")
    if zone := (match["zone"] or "").strip().replace(":", ""):
        minute -= int(zone[0] + "1") * (60 * int(zone[1:3]) + int(zone[3:] or 0))
    return (3600 * hour + 60 * minute + second) / 86400


def parse_dates(cells: Any) -> np.ndarray:
    """Return dates as modified Julian dates, NaN for a cell that is not one.

    Day and month may come in either order, if only one of them gives the more real dates.
    """
    matches = [DATE.fullmatch(cell) for cell in cells]
    written = list(dict.fromkeys(match["date"] for match in matches if match))
    one, other = (np.array([_day(text, first) for text in written]) for first in (True, False))
    real = np.isfinite(one).sum(), np.isfinite(other).sum()
    short = written and not any(re.search(r"\d{4}", text) for text in written)
    if short or (real[0] == real[1] and not np.array_equal(one, other, equal_nan=True)):
        example = next(match[0] for match in matches if match)
        raise ValueError(
            f"dates such as {example!r} are written differently from place to place; "
            "write them as 2024-01-31T23:59:00 or as Julian dates"
        )
    days = dict(zip(written, (one if real[0] > real[1] else other).tolist(), strict=True))
    return np.array([days[m["date"]] + _time_of_day(m) if m else np.nan for m in matches])
