"""Turn a column of times into days, and find their zero point and scale."""

import re
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from astropy import units as u
from astropy.time import Time, TimeDelta

from .archives import MJD_ZERO, NAMED_ZEROS, TimeSystem
from .cells import dates_to_mjd, holds_clock_times, to_labels
from .labels import days_in
from .raw_table import Column, RawTable

# Julian dates from the years 1585 to 2132: a number outside them is not one.
_DATES = (2.3e6, 2.5e6)
# The archives with a zero point of their own all began after this Julian date, in 1995.
_FIRST_ARCHIVE = 2.45e6
# No light curve lies this many days after its reference date, so a larger count is of seconds.
_MOST_DAYS = 1e5
_FIRST_UTC = 37000  # the MJD of 1960
_REFERENCES = {"BJDREF": 0.0, "MJDREF": MJD_ZERO, "JDREF": 0.0, "JD_REF": 0.0}
_SCALES = {scale: scale for scale in Time.SCALES}
_SCALES |= {"tdt": "tt", "et": "tt", "iat": "tai", "gmt": "utc"}
_OFFSET = re.compile(
    r"(?:j\.?d\.?|time|\bt)\w*(?:[ (]+\w{2,3}\)?)?\s*-\s*(2[, ]?4\d\d[, ]?\d{3}(?:\.\d+)?)"
)
_DATE_NAME = re.compile(r"jd|j d\b|julian")


def middle(t: np.ndarray) -> float:
    """Return a typical value of ``t``, cheaply; 0 if there is none."""
    sample = t[:: t.size // 100 + 1]
    if not (finite := sample[np.isfinite(sample)]).size:
        finite = t[np.isfinite(t)]
    return float(np.sort(finite)[finite.size // 2]) if finite.size else 0.0


def _is_date(days: float) -> bool:
    return _DATES[0] < days < _DATES[1]


def _number(keywords: Mapping[str, Any], key: str) -> float | None:
    """Return a keyword's value, which FITS may split into an integer and a fraction."""
    for whole, part in ((key[:7] + "I", key[:7] + "F"), (key, None)):
        try:
            return float(keywords[whole]) + (float(keywords.get(part) or 0) if part else 0)
        except (KeyError, TypeError, ValueError):
            continue
    return None


def _reference_date(keywords: Mapping[str, Any]) -> float | None:
    for key, zero in _REFERENCES.items():
        if (value := _number(keywords, key)) is not None:
            return zero + value
    if "DATEREF" in keywords:
        return MJD_ZERO + dates_to_mjd([keywords["DATEREF"]])[0]
    return None


def _stated_scale(time: Column, keywords: Mapping[str, Any]) -> str | None:
    """Return the scale in the column's heading, such as BJD_TDB, or else the header's."""
    words = re.findall(r"[a-z]+1?", f"{time.heading} {time.label.unit}".lower())
    words = [word for word in words if word not in ("local", "et")]
    words += re.findall(r"[a-z]+1?", str(keywords.get("TIMESYS", "")).lower())
    return next((_SCALES[word] for word in words if word in _SCALES), None)


def _stated_zero(time: Column, keywords: Mapping[str, Any]) -> float | None:
    """Return the zero point in a heading or unit such as "BJD - 2457000" or "MJD"."""
    text = f"{time.heading} {time.label.unit}".lower()
    if offset := _OFFSET.search(text):
        return float(re.sub("[, ]", "", offset[1]))
    if re.search(r"jd\w*\s*-\s*\d", text):  # "MJD - 55000"
        offset = re.search(r"mjd\w*\s*-\s*(\d{5}(\.\d+)?)", text)
        return MJD_ZERO + float(offset[1]) if offset else None
    words = re.findall("[a-z]+", text)
    if not _DATE_NAME.search(text):
        words.append(str(keywords.get("TIMESYS", "")).lower())
    return next((NAMED_ZEROS[word] for word in words if word in NAMED_ZEROS), None)


def _own_unit(column: Column) -> float | None:
    """Return the length in days of the unit that the column itself states."""
    if isinstance(column.unit, u.UnitBase) and column.unit.is_equivalent(u.day):
        return float(column.unit.to(u.day))
    if isinstance(column.cells, u.Quantity) and column.unit != u.one:
        raise ValueError(f"the unit of the times is {column.unit}, not a unit of time")
    words, unit = column.label
    if unit:
        return days_in(unit)
    # The last word of JD_H or MJD_MIN is no unit, nor is a letter that only tells columns apart.
    last = words.rpartition(" ")[2]
    is_a_tag = len(words) == 1 or last == "a"
    return None if is_a_tag or _DATE_NAME.search(words) else days_in(last)


def _days(time: Column, keywords: Mapping[str, Any]) -> np.ndarray:
    """Return the numbers in days. The header's unit and offset are not for a Julian date."""
    unit = _own_unit(time)
    if _DATE_NAME.search(time.label.words):
        return time.numbers * (unit or 1.0)
    if unit is None and _DATE_NAME.search(time.label.unit):
        unit = 1.0
    header_unit = days_in(str(keywords.get("TIMEUNIT", "")).strip().lower())
    offset = _number(keywords, "TIMEZERO") or _number(keywords, "TIMEOFFS") or 0.0
    if (stamp := _number(keywords, "TIMEPIXR")) is not None:  # to the middle of the exposure
        offset += (0.5 - stamp) * (_number(keywords, "TIMEDEL") or 0.0)
    typical = middle(time.numbers)
    if not (unit := unit or header_unit):
        late = abs(typical + offset) > _MOST_DAYS and not _is_date(typical + offset)
        unit = 1 / 86400 if late and _reference_date(keywords) is not None else 1.0
    if _is_date(typical * unit):  # the offset is already in it
        offset = 0.0
    return time.numbers * unit + offset * (header_unit or unit)


def _from_time_object(time: Column, table: RawTable) -> tuple[np.ndarray, TimeSystem]:
    t, cells = time.numbers, time.cells
    if time.key == "time_bin_start":
        for size in table.matching("time_bin_size"):
            t = t + size.numbers * (_own_unit(size) or 1.0) / 2
    if isinstance(cells, TimeDelta):
        return t, TimeSystem()
    if table.keywords.get("TIME_SYSTEM") == TimeSystem().describe():
        return t, TimeSystem(None, cells.scale, cells.format)
    # lightkurve labels the full Julian dates of some archives as BTJD.
    if _is_date(middle(t) - NAMED_ZEROS["btjd"]):
        t = t - NAMED_ZEROS["btjd"]
    return t, TimeSystem(0.0, cells.scale, cells.format, scale_is_known=True)


def read_times(
    time: Column, table: RawTable, usual: TimeSystem | None
) -> tuple[np.ndarray, TimeSystem]:
    """Return the times in days, and their system; ``usual`` is that of the table's archive."""
    if time.is_time:
        return _from_time_object(time, table)
    keywords = table.keywords
    stated = _stated_scale(time, keywords)
    if time.is_calendar:
        hours = None
        if np.char.str_len(to_labels(time.cells)).max() <= len("2024-01-31"):
            hours = next((c.cells for c in table.columns if holds_clock_times(c.cells)), None)
        return dates_to_mjd(time.cells, hours), TimeSystem(MJD_ZERO, stated or "utc", None, True)

    t = _days(time, keywords)
    typical = middle(t)
    stated = stated or (usual.scale if usual else None)
    clock = TimeSystem(0.0, stated or "tdb", scale_is_known=stated is not None)
    if _is_date(typical):
        return np.where(t > 1e6, t, np.nan), clock
    zero, reference = _stated_zero(time, keywords), _reference_date(keywords)
    if zero is not None and zero + typical > _DATES[0] and not _is_date(zero + typical):
        zero = None
    # A heading that gives a date by itself outranks the header, which may describe another column.
    dated = zero is not None and (zero != MJD_ZERO or typical > _FIRST_UTC)
    if reference is not None and _is_date(reference + typical) and (not dated or zero == reference):
        return t + reference, clock
    if zero is None and usual and usual.zero:
        zero = usual.zero if _FIRST_ARCHIVE < usual.zero + typical < _DATES[1] else None
    if zero == MJD_ZERO and typical > _FIRST_UTC and not stated and "bmjd" not in time.key:
        clock = clock._replace(scale="utc")
    return t, clock._replace(zero=zero)


def on_clock(t: np.ndarray, clock: TimeSystem, wanted: TimeSystem) -> np.ndarray:
    """Count the times from the zero point of ``wanted``, and on its scale if both are known."""
    zero = wanted.zero or 0.0
    t = t + ((clock.zero or 0.0) - zero)
    scales = {clock.scale, wanted.scale}
    known = clock.scale_is_known and wanted.scale_is_known
    if len(scales) == 1 or not known or scales & {"local", "ut1"}:
        return t
    from astropy.utils import iers

    # The difference changes by under 2 ms in a day, and a leap second falls at midnight.
    days, day = np.unique(np.round(t + zero), return_inverse=True)
    with warnings.catch_warnings(), iers.conf.set_temp("auto_download", False):
        warnings.simplefilter("ignore")
        moved = getattr(Time(days, format="jd", scale=clock.scale), wanted.scale)
    return t + (moved.jd1 - days + moved.jd2)[day]
