"""Conventions of surveys and archives: zero points of time, quality flags and instruments."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from astropy import units as u
from astropy.time import Time, TimeDelta

from .cells import dates_to_mjd, holds_clock_times, to_labels
from .columns import Column

MJD_ZERO = 2400000.5

# Bits for a pointing or detector fault. Those that the missions set on outliers and cosmic
# rays stay out, since they also fall on ingress and egress.
_KEPLER_FAULTS = sum(1 << bit for bit in (0, 1, 2, 3, 5, 8, 14, 16, 20))
_TESS_FAULTS = sum(1 << bit for bit in (0, 1, 2, 3, 4, 5, 7, 11, 12, 14, 15, 29, 30))
_FAULTS = {"kepler": _KEPLER_FAULTS, "k2": _KEPLER_FAULTS, "tess": _TESS_FAULTS}
_QUALITY = re.compile(r"(sap )?quality( flags?)?|qual|catflags")
_INSTRUMENT = re.compile(
    r"filters?( ?(id|code|name))?|flt|filt|fid|(pass)?band|cam(era)?( ?id)?|stf|telescope"
    r"|instrument|sector|quarter|campaign|oid|data set"
)
_STAR = re.compile(r"(star|object|target|source)( ?(id|name))?|tic ?(id)?|kic|epic")
_NAMED_ZEROS = {"btjd": 2457000.0, "bkjd": 2454833.0, "mjd": MJD_ZERO}


class TimeSystem(NamedTuple):
    """How a light curve's times relate to the calendar."""

    zero: float | None = None
    """The Julian date of time 0, or None if it is unknown."""
    scale: str = "tdb"
    format: str | None = None
    """The format of the `~astropy.time.Time` in which the times came, if they did."""

    def describe(self) -> str:
        """Name the time system for a reader."""
        if self.zero is None:
            return "the source's own numbers"
        return {0.0: "JD", MJD_ZERO: "MJD"}.get(self.zero, f"JD - {self.zero:.10g}")


def _reference_date(meta: Mapping[str, Any]) -> float | None:
    for key, offset in (("BJDREF", 0.0), ("JDREF", 0.0), ("JD_REF", 0.0), ("MJDREF", MJD_ZERO)):
        parts = [meta.get(key)] if key in meta else [meta.get(key + "I"), meta.get(key + "F", 0)]
        if all(isinstance(part, int | float) for part in parts):
            return offset + sum(parts)  # type: ignore[arg-type]
    return None


def read_times(
    time: Column, columns: list[Column], meta: Mapping[str, Any]
) -> tuple[np.ndarray, TimeSystem]:
    """Return the times in days, and their zero point where the source states it."""
    if isinstance(time.cells, Time):
        if meta.get("time_system") == TimeSystem().describe():
            return time.numbers, TimeSystem(None, time.cells.scale, time.cells.format)
        return time.numbers, TimeSystem(0.0, time.cells.scale, time.cells.format)
    if isinstance(time.cells, TimeDelta):
        return time.numbers, TimeSystem()
    if time.is_calendar:
        clock = next((c.cells for c in columns if holds_clock_times(c.cells)), None)
        if np.char.str_len(to_labels(time.cells)).max() > len("2024-01-31"):
            clock = None
        return dates_to_mjd(time.cells, clock), TimeSystem(MJD_ZERO, "utc")

    label = time.label
    if isinstance(time.cells, u.Quantity) and time.cells.unit != u.one:
        if not time.cells.unit.is_equivalent(u.day):
            raise ValueError(f"the unit of the times is {time.cells.unit}, not a unit of time")
        days = time.cells.unit.to(u.day)
    elif label.words == "tmid" and "JD_REF" in meta:  # SuperWASP counts seconds
        days = 1 / 86400
    else:
        days = label._replace(unit=label.unit or str(meta.get("TIMEUNIT", ""))).days
    t = time.numbers * days
    middle = np.median(t[np.isfinite(t)]) if np.isfinite(t).any() else 0.0
    scale = str(meta.get("TIMESYS", "")).lower()
    scale = scale if scale in Time.SCALES else "tdb"
    if 2.3e6 < middle < 2.6e6:
        return np.where(t > 1e6, t, np.nan), TimeSystem(0.0, scale)
    if (reference := _reference_date(meta)) is not None and middle < 4e4:
        return t + reference, TimeSystem(0.0, scale)
    if stated := re.search(
        r"jd\w*\s*-\s*(24\d{5}(\.\d+)?)", f"{time.heading} {label.unit}".lower()
    ):
        return t, TimeSystem(float(stated[1]), scale)
    zero = next((zero for name, zero in _NAMED_ZEROS.items() if name in label.words.split()), None)
    return t, TimeSystem(zero, "utc" if zero == MJD_ZERO and middle > 37000 else scale)


def flagged_rows(columns: list[Column], value: Column, meta: Mapping[str, Any]) -> np.ndarray:
    """Return the rows that the source's quality column marks as bad."""
    none = np.zeros(len(value.cells), bool)
    aperture = re.sub(r"\D", "", value.label.words) if value.label.is_aperture else None
    for column in columns:
        words = column.label.words
        if not (_QUALITY.fullmatch(words) or re.fullmatch(rf"a?iq ?{aperture}", words)):
            continue
        if not np.isfinite(column.numbers).any():
            grades = np.char.upper(to_labels(column.cells))
            return (grades != "G") & (grades != "") if "G" in grades else none
        flags = np.nan_to_num(column.numbers).astype(np.int64)
        mission = str(meta.get("TELESCOP") or meta.get("MISSION")).lower()
        if mission in _FAULTS:
            return flags & _FAULTS[mission] != 0
        # Without a known convention, 0 means good only if most rows have it.
        return flags != 0 if np.mean(flags == 0) > 0.5 else none
    return none


def instrument_groups(columns: list[Column], usable: np.ndarray) -> np.ndarray:
    """Label the usable rows by filter and camera, each of which has its own zero point."""
    group = np.zeros(usable.sum(), int)
    for column in columns:
        words = column.label.words
        if not (_STAR.fullmatch(words) or _INSTRUMENT.fullmatch(words) or words == "imageid"):
            continue
        labels = to_labels(column.cells)[usable]
        if words == "imageid":  # SuperWASP's begin with the camera's number
            labels = labels.astype("U3") if np.all(np.char.str_len(labels) == 18) else labels[:0]
        names, codes = np.unique(labels, return_inverse=True)
        if _STAR.fullmatch(words):
            if 1 < len({name.lower() for name in names} - {""}) <= group.size / 10:
                raise ValueError(
                    f"the column {column.name!r} names {names.size} stars; give one star at a time"
                )
        elif 1 < names.size <= group.size / 10:
            group = np.unique(group * names.size + codes, return_inverse=True)[1]
    return group
