"""List the transits of ephemerides between two dates."""

from collections.abc import Sequence
from datetime import date
from typing import Any, NamedTuple

import numpy as np
from astropy import units as u
from astropy.table import MaskedColumn, QTable
from astropy.time import Time

from ..reading.time_conversion import BJD_TDB, Position, offline
from ..reading.time_systems import TimeSystem, is_date
from .ephemeris import Ephemeris
from .epochs import converted, dated, doubt_between
from .visibility import at_the_earth, check_site

MAX_TRANSITS = 200_000


def in_days(name: str, value: Any) -> Any:
    """Return a date of the calendar or a `Time` as a Julian date in TDB, and a number in days."""
    try:
        with offline():
            if isinstance(value, str | date | np.datetime64):
                value = Time(str(value) if type(value) is date else value, scale="utc")
            if isinstance(value, Time):
                days = float(value.tdb.jd if is_date(value.jd) else value.jd)
            else:
                days = float(u.Quantity(value, u.day).value)
    except (TypeError, ValueError):
        days = np.nan
    if not np.isfinite(days):
        raise ValueError(
            f"{name} must be one Time, number of days, or date such as 2027-01-31T22:00, "
            f"not {value!r}"
        )
    if days > 1e6 and not is_date(days):
        raise ValueError(f"{name} must be between the years 1600 and 2130, not {value}")
    return days


def _check_count(count: float) -> None:
    if count > MAX_TRANSITS:
        raise ValueError(
            f"at least {count:,.0f} transits are over the limit of {MAX_TRANSITS:,}; ask for a "
            "shorter span"
        )


class _Transits(NamedTuple):
    """Those of one ephemeris."""

    orbit: np.ndarray
    time: np.ndarray
    """On ``clock``."""
    error: np.ndarray
    bjd: np.ndarray
    """NaN if ``clock`` has no zero point."""
    clock: TimeSystem
    notes: list[str]


def _between(ephemeris: Ephemeris, span: np.ndarray, position: Position | None) -> _Transits:
    epoch, clock = ephemeris._epoch, ephemeris._clock or TimeSystem()
    notes: list[str] = []
    if clock.zero is None and (is_date(epoch) or is_date(span[1]) or position):
        clock, notes = dated(epoch, position)
    offset, doubt = np.nan, 0.0
    if clock.zero is not None:  # it is in BJD_TDB that the transits are evenly spaced
        offset = converted([epoch], clock, BJD_TDB, position)[0] - epoch
        doubt, remarks = doubt_between(clock, BJD_TDB, position)
        notes += remarks
    first, last = span - offset if is_date(span[1]) else ephemeris._on_own_clock(span, "start")
    _check_count((last - first) / ephemeris.period)
    orbits = np.arange(ephemeris._orbits(first) - 1, ephemeris._orbits(last) + 2)
    times, errors = ephemeris._predict(orbits)
    within = (first - 1e-8 <= times) & (times <= last + 1e-8)
    times, bjd = times[within], times[within] + offset
    if clock.zero is not None and position and clock.place != BJD_TDB.place:
        times = converted(bjd, BJD_TDB, clock, position)
    errors = np.hypot(errors[within], doubt)
    return _Transits(orbits[within].astype(int), times, errors, bjd, clock, notes)


def _span(start: Any, stop: Any) -> np.ndarray:
    span = np.array([in_days("start", start), in_days("stop", stop)])
    if is_date(span[0]) != is_date(span[1]):
        raise ValueError("start and stop must both be dates, or both in the source's own numbers")
    if span[0] > span[1]:
        raise ValueError(f"start ({start}) is after stop ({stop})")
    return span


def _days(values: np.ndarray) -> Any:
    missing = np.isnan(values)
    return MaskedColumn(values, mask=missing, unit=u.day) if missing.any() else values * u.day


def _table(columns: dict[str, Any], clock: TimeSystem, notes: list[str]) -> QTable:
    return QTable(columns, meta={"time_system": clock.describe(), "notes": notes})


def _check_place(site: Any, position: Position | None, whose: str = "the star's") -> None:
    if site is not None:
        check_site(site)
        if position is None:
            raise ValueError(f"altitudes at a site need {whose} coordinates; give them")


def transits_of(
    ephemeris: Ephemeris, start: Any, stop: Any, site: Any, position: Position | None
) -> QTable:
    """Do what `Ephemeris.transits` does."""
    _check_place(site, position := position or ephemeris._position)
    found, duration = (
        _between(ephemeris, _span(start, stop), position),
        ephemeris.duration or np.nan,
    )
    as_time = isinstance(ephemeris.transit_time, Time)
    form = ephemeris._as_given if as_time else _days
    columns = {
        "epoch": found.orbit,
        "transit_time": form(found.time),
        "transit_time_err": _days(found.error),
        "ingress": form(found.time - duration / 2),
        "egress": form(found.time + duration / 2),
    }
    if position:
        columns |= at_the_earth(found.bjd, duration, position, site)
    return _table(columns, found.clock, found.notes)


def schedule(
    ephemerides: Sequence[Ephemeris], start: Any, stop: Any, site: Any, position: Position | None
) -> QTable:
    """List the transits of many planets in order of time, in BJD_TDB if their dates are known."""
    span, parts, notes = _span(start, stop), [], []
    _check_count(sum(np.ptp(span) / each.period for each in ephemerides))
    places = [position or each._position for each in ephemerides]
    for each, place in zip(ephemerides, places, strict=True):
        _check_place(site, place, f"{each.name}'s" if each.name else "the star's")
        parts.append(_between(each, span, place))
        notes += parts[-1].notes
    clocks = {BJD_TDB if part.clock.zero is not None else part.clock for part in parts}
    if len(clocks) > 1:
        raise ValueError("some of the ephemerides have dates and some have none; list them apart")
    clock = clocks.pop()
    times = np.concatenate([part.bjd if clock == BJD_TDB else part.time for part in parts])
    order = np.argsort(times, kind="stable")
    planet = np.repeat(np.arange(len(parts)), [part.orbit.size for part in parts])[order]
    times, duration = times[order], np.array([e.duration or np.nan for e in ephemerides])[planet]
    columns = {
        "name": np.array([e.name or f"{e.period:.5g} d" for e in ephemerides])[planet],
        "epoch": np.concatenate([part.orbit for part in parts])[order],
        "transit_time": times * u.day,
        "transit_time_err": _days(np.concatenate([part.error for part in parts])[order]),
        "ingress": _days(times - duration / 2),
        "egress": _days(times + duration / 2),
    }
    if all(places):
        columns |= at_the_earth(times, duration, np.array(places)[planet], site)
    return _table(columns, clock, list(dict.fromkeys(notes)))
