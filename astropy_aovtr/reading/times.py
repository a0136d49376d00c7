"""Turn a column of times into days, and find their system."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from astropy import units as u
from astropy.time import TimeDelta

from .cells import dates_to_mjd, holds_clock_times, to_labels
from .dates import DATE
from .labels import days_in
from .raw_table import Column, RawTable, keyword_number
from .time_systems import (
    BARYCENTRE,
    MISSION_DATES,
    MJD_ZERO,
    NAMED_ZEROS,
    OBSERVATORY,
    SCALES,
    SUN,
    TimeSystem,
    is_date,
    place_in_name,
    usual_scale,
)

# The archives with a zero point of their own all began after this Julian date, in 1995.
_FIRST_ARCHIVE = 2.45e6
_LAST_DATE = 2.5e6
# No light curve lies this many days after its reference date, so a larger count is of seconds.
_MOST_DAYS = 1e5
_FIRST_UTC = 37000  # the MJD of 1960
# A spreadsheet counts days from the end of 1899. These are its years 2000 to 2040, which as MJDs
# would be 1958 to 1998.
_SPREADSHEET_ZERO, _SPREADSHEET_DAYS = 2415018.5, (36526, 51136)
_REFERENCES = {"BJDREF": 0.0, "MJDREF": MJD_ZERO, "JDREF": 0.0, "JD_REF": 0.0}
# The first letters of the values of TIMEREF (OGIP) and TREFPOS (the FITS standard).
_PLACES = {"sol": BARYCENTRE, "bar": BARYCENTRE, "hel": SUN}
_PLACES |= dict.fromkeys(["loc", "top", "geo"], OBSERVATORY)
_OFFSET = re.compile(
    r"(?:j\.?d\.?|time|\bt)\w*?(?:[ (]+\w{2,3}\)?)?[-\s_.]*(2[, ]?4\d\d[, ]?\d{3}(?:\.\d+)?)"
)
_DATE_NAME = re.compile(r"jd|j d\b|julian")


def middle(t: np.ndarray) -> float:
    """Return a typical value of ``t``, cheaply; 0 if there is none."""
    sample = t[:: t.size // 100 + 1]
    if not (finite := sample[np.isfinite(sample)]).size:
        finite = t[np.isfinite(t)]
    return float(np.sort(finite)[finite.size // 2]) if finite.size else 0.0


def _reference_date(keywords: Mapping[str, Any]) -> float | None:
    for key, zero in _REFERENCES.items():
        if (value := keyword_number(keywords, key)) is not None:
            return zero + value
    if "DATEREF" in keywords:
        return MJD_ZERO + dates_to_mjd([keywords["DATEREF"]])[0]
    return None


def _scale_in(text: str) -> str | None:
    words = re.findall(r"[a-z]+1?", text.lower())
    return next((SCALES[word] for word in words if word in SCALES), None)


def _written_system(keywords: Mapping[str, Any]) -> TimeSystem | None:
    """Return the system that this package, or an AAVSO report, names in a header."""
    name = keywords.get("TIME_SYSTEM") or keywords.get("DATE_TYPE")
    if name is None or ("TIME_SYSTEM" in keywords and re.fullmatch(r"M?JD( - [\d.]+)?", str(name))):
        return None  # earlier releases called every date a JD
    try:
        return TimeSystem.parse(str(name))
    except ValueError:
        return None


def _scale_and_place(time: Column, keywords: Mapping[str, Any], usual: TimeSystem) -> TimeSystem:
    """Return the system without its zero point: by the heading, else the header or the archive."""
    heading = f"{time.heading} {time.label.unit}"
    own = _scale_in(re.sub(r"(?i)local|(?<![a-z])et(?![a-z])", "", heading))
    named = place_in_name(heading)
    if (written := _written_system(keywords)) and named in (None, written.place):
        if not written.scale_is_known and own is None:
            return written._replace(zero=None)
        usual = written
    system = str(keywords.get("TIMESYS", ""))
    scale = own or _scale_in(system) or (usual.scale if usual.scale_is_known else None)
    if isinstance(time.cells, TimeDelta):
        scale = None
    elif time.is_time:
        scale = time.cells.scale
        named = named or place_in_name(time.cells.format)
    is_plain_date = time.is_calendar or bool(_DATE_NAME.search(time.label.words))
    # JD_UTC is an observatory's, whatever the header says of another column.
    if named is None and own == "utc" and scale != _scale_in(system) and not written:
        named = OBSERVATORY
    stated = str(keywords.get("TREFPOS") or keywords.get("TIMEREF") or "").strip().lower()
    place = named or _PLACES.get(stated[:3]) or place_in_name(system) or usual.place
    if place is None and "BJDREFI" in keywords:
        place = BARYCENTRE
    if place is None and is_plain_date and scale in (None, "utc"):
        place = OBSERVATORY
    if time.is_calendar or re.search("(?i)b[tk]jd|tbjd", heading):
        scale = scale or ("utc" if time.is_calendar else "tdb")
    start = usual.marks_start and place == usual.place
    return TimeSystem(None, scale or usual_scale(place), None, scale is not None, place, start)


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
    offset = keyword_number(keywords, "TIMEZERO") or keyword_number(keywords, "TIMEOFFS") or 0.0
    if (stamp := keyword_number(keywords, "TIMEPIXR")) is not None:  # to the middle of the exposure
        offset += (0.5 - stamp) * (keyword_number(keywords, "TIMEDEL") or 0.0)
    typical = middle(time.numbers)
    if not (unit := unit or header_unit):
        late = abs(typical + offset) > _MOST_DAYS and not is_date(typical + offset)
        unit = 1 / 86400 if late and _reference_date(keywords) is not None else 1.0
    if is_date(typical * unit):  # the offset is already in it
        offset = 0.0
    return time.numbers * unit + offset * (header_unit or unit)


def _from_time_object(
    time: Column, table: RawTable, clock: TimeSystem
) -> tuple[np.ndarray, TimeSystem]:
    t, cells = time.numbers, time.cells
    if time.key == "time_bin_start":
        for size in table.matching("time_bin_size"):
            t = t + size.numbers * (_own_unit(size) or 1.0) / 2
    if isinstance(cells, TimeDelta):
        return t, TimeSystem()
    clock = clock._replace(scale=cells.scale, format=cells.format)
    if _written_system(table.keywords) and not is_date(middle(t)):
        return t, clock
    # lightkurve labels the full Julian dates of some archives as BTJD.
    if is_date(middle(t) - NAMED_ZEROS["btjd"]):
        t = t - NAMED_ZEROS["btjd"]
    return t, clock._replace(zero=0.0)


def _from_numbers(
    time: Column, keywords: Mapping[str, Any], clock: TimeSystem, usual: TimeSystem
) -> tuple[np.ndarray, TimeSystem]:
    t = _days(time, keywords)
    typical = middle(t)
    if is_date(typical):
        return np.where(t > 1e6, t, np.nan), clock._replace(zero=0.0)
    zero, reference = _stated_zero(time, keywords), _reference_date(keywords)
    if zero is None and (written := _written_system(keywords)):
        zero = written.zero
    if zero is not None and zero + typical > _LAST_DATE:
        zero = None
    if zero == NAMED_ZEROS["rjd"] and typical < _FIRST_UTC and "rjd" in time.key:
        zero = None  # some reduce their dates by 2450000
    # A heading that gives a date by itself outranks the header, which may describe another column.
    dated = zero is not None and (zero != MJD_ZERO or typical > _FIRST_UTC)
    if reference is not None and is_date(reference + typical) and (not dated or zero == reference):
        mission = reference if reference in MISSION_DATES else None
        return t + reference, clock._replace(zero=0.0, mission_zero=mission)
    if zero is None and usual.zero and _FIRST_ARCHIVE < usual.zero + typical < _LAST_DATE:
        zero = usual.zero
    is_serial = _SPREADSHEET_DAYS[0] < typical < _SPREADSHEET_DAYS[1] and clock.place is None
    if zero is None and is_serial and re.fullmatch("(ut |obs )?date( ?time)?", time.label.words):
        return t, clock._replace(zero=_SPREADSHEET_ZERO, scale="utc", place=OBSERVATORY)
    if zero == MJD_ZERO and typical < _FIRST_UTC and not clock.scale_is_known:
        clock = TimeSystem()  # there was no UTC then: the numbers are not really MJDs
    return t, clock._replace(zero=zero)


def read_times(
    time: Column, table: RawTable, usual: TimeSystem | None
) -> tuple[np.ndarray, TimeSystem]:
    """Return the times in days, and their system; ``usual`` is that of the table's archive."""
    usual = usual or TimeSystem()
    clock = _scale_and_place(time, table.keywords, usual)
    if time.is_time:
        return _from_time_object(time, table, clock)
    if not time.is_calendar:
        return _from_numbers(time, table.keywords, clock, usual)
    hours = None
    dates = map(DATE.fullmatch, to_labels(time.cells))
    if not any(date and (date["hour"] or date["fraction"]) for date in dates):
        hours = next((c.cells for c in table.columns if holds_clock_times(c.cells)), None)
    return dates_to_mjd(time.cells, hours), clock._replace(zero=MJD_ZERO)


def as_told(t: np.ndarray, clock: TimeSystem, name: str) -> TimeSystem:
    """Return the system that the user names for times that were read as in ``clock``."""
    told = TimeSystem.parse(name)
    typical = middle(t)
    if told.zero is None or is_date(typical):
        told = told._replace(zero=clock.zero, mission_zero=clock.mission_zero)
    elif not is_date(told.zero + typical):
        raise ValueError(f"times near {typical:.0f} cannot be {name}: that would be no date")
    if not told.scale_is_known and clock.scale_is_known and told.place == clock.place:
        told = told._replace(scale=clock.scale, scale_is_known=True)
    start = told.marks_start or (clock.marks_start and told.place == clock.place)
    return told._replace(
        format=clock.format if told.zero == clock.zero else None, marks_start=start
    )
