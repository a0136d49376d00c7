"""Place the epoch of an ephemeris on the clock of a light curve."""

import re
import time
from collections.abc import Mapping
from typing import Any, NamedTuple

import erfa
import numpy as np

from ..reading.time_conversion import BJD_TDB, Position, convert, position_in, remaining_error
from ..reading.time_systems import (
    BARYCENTRE,
    MJD_ZERO,
    NAMED_ZEROS,
    OBSERVATORY,
    TimeSystem,
    is_date,
)

_BTJD, _BKJD = NAMED_ZEROS["btjd"], NAMED_ZEROS["bkjd"]
_NAMES = {_BTJD: "BTJD", _BKJD: "BKJD", 2450000.0: "JD - 2450000", MJD_ZERO: "MJD"}
_NAMES |= {2400000.0: "JD - 2400000"}
_MISSION_ZEROS = {"TESS": _BTJD, "Kepler": _BKJD, "K2": _BKJD}
# In each mission's own numbers.
_KEPLER_YEARS, _K2_YEARS, _TESS_BEGAN = (100, 1600), (1860, 3600), 1325
_KEPLER_FIELD, _KEPLER_RADIUS = (290.667, 44.5), 8.5  # degrees
_ECLIPTIC_POLE, _K2_LATITUDE = (270.0, 66.56), 15.0
_NEGLIGIBLE = 120  # seconds: more than TDB - UTC, and less than the light's travel time
_FURTHEST = 40 * 365.25  # no ephemeris is older than this, in days


class Observed(NamedTuple):
    """When a light curve was taken, and of what."""

    first: float
    last: float
    clock: TimeSystem
    header: Mapping[str, Any]

    @property
    def written_zero(self) -> float | None:
        """The zero point of the source's numbers, which for a mission are read as full dates."""
        by_format = NAMED_ZEROS.get(self.clock.format or "")
        by_mission = self.clock.mission_zero or _MISSION_ZEROS.get(self.header.get("MISSION", ""))
        return self.clock.zero or by_format or by_mission

    def holds(self, days: float, margin: float) -> bool:
        """Tell whether a time is within ``margin`` of the data."""
        return self.first - margin <= days <= self.last + margin


def _usual_zeros(number: float, header: Mapping[str, Any]) -> list[float]:
    """Return the zero points with which a number is a date on which the star could be observed."""
    next_year = time.time() / 86400 + 2440587.5 + 365
    mission, position = header.get("MISSION"), position_in(header)
    if position:
        field, pole = (
            np.degrees(erfa.seps(*np.radians([*position, *place])))
            for place in (_KEPLER_FIELD, _ECLIPTIC_POLE)
        )
        by_kepler, by_k2 = field < _KEPLER_RADIUS, abs(pole - 90) < _K2_LATITUDE
    else:
        by_kepler, by_k2 = mission not in ("TESS", "K2"), mission not in _MISSION_ZEROS
    spans: list[tuple[float, float, float]] = []
    spans += [(_BKJD, *_KEPLER_YEARS)] * bool(by_kepler or mission == "Kepler")
    spans += [(_BKJD, *_K2_YEARS)] * bool(by_k2 or mission == "K2")
    spans += [(_BTJD, _TESS_BEGAN, next_year - _BTJD)]
    spans += [(2450000.0, next_year - _BTJD, next_year - 2450000)]
    spans += [(zero, 40000, next_year - zero) for zero in (MJD_ZERO, 2400000.0)]
    return [zero for zero, first, last in spans if first < number < last]


def _choices(zeros: list[float]) -> str:
    return f"could be {' or '.join(_NAMES[zero] for zero in zeros)}" if zeros else "fit no system"


def _zero_of_epoch(epoch: float, period: float, data: Observed) -> float:
    """Return the zero point of a short epoch, for a light curve whose own is known."""
    assert data.clock.zero is not None
    own, start = data.written_zero, data.clock.zero
    among_data = [
        zero for zero in (own, *_NAMES) if zero and data.holds(zero - start + epoch, period)
    ]
    if own and own in among_data:
        return own
    fits = list(dict.fromkeys(among_data)) or _usual_zeros(epoch, data.header)
    # A mission's numbers cover known years; a survey's may be any.
    elsewhere = fits and own not in fits and (among_data or own in _MISSION_ZEROS.values())
    if own and not elsewhere and data.holds(own - start + epoch, _FURTHEST):
        return own
    if len(fits) != 1:
        raise ValueError(
            f"transit_time {epoch:.10g} is not on the light curve's clock, and its digits "
            f"{_choices(fits)}; give it as a full Julian date"
        )
    return fits[0]


def _zero_of_data(date: float, period: float, data: Observed) -> float:
    """Return the zero point of a light curve that states none, given the date of a transit."""
    usual = _usual_zeros((data.first + data.last) / 2, data.header)
    fits = [zero for zero in _NAMES if data.holds(date - zero, period)] or usual
    if (own := data.written_zero) and own in fits:
        return own
    if len(fits) != 1:
        raise ValueError(
            f"transit_time is the date {date:.10g}, but the light curve's times, from "
            f"{data.first:.10g}, have no stated zero point and {_choices(fits)}; give "
            "transit_time in the light curve's own numbers, or name its time_system"
        )
    return fits[0]


def match_clocks(
    epoch: float, clock: TimeSystem | None, period: float, data: Observed
) -> tuple[TimeSystem, TimeSystem, str | None]:
    """Return the clocks of an epoch and of the data, and a note if a zero point was inferred.

    ``clock`` is None for a bare number. Either both clocks have a zero point, or neither has.
    """
    if clock is None or clock.zero is None:
        if is_date(epoch):
            clock = BJD_TDB
        elif data.clock.zero is not None:
            zero = _zero_of_epoch(epoch, period, data)
            if zero == data.written_zero:
                return data.clock._replace(zero=zero), data.clock, None
            found = BJD_TDB if zero in _MISSION_ZEROS.values() else data.clock
            note = f"transit_time {epoch:.10g} was taken as {_NAMES[zero]}"
            return found._replace(zero=zero), data.clock, note
        elif data.holds(epoch, _FURTHEST):
            return data.clock, data.clock, None
        else:
            raise ValueError(
                f"transit_time {epoch:.10g} is decades from the light curve's times, which begin "
                f"at {data.first:.10g}; give it in the light curve's own numbers"
            )
    if data.clock.zero is not None:
        return clock, data.clock, None
    assert clock.zero is not None
    if clock.zero and data.holds(epoch, period):
        return clock, clock, None
    zero = _zero_of_data(clock.zero + epoch, period, data)
    note = f"the light curve's times were taken as {_NAMES[zero]}, to place transit_time"
    return clock, data.clock._replace(zero=zero), note


def clock_named(name: str, epoch: float) -> TimeSystem | None:
    """Return the clock that a table names for an epoch; None if it names none."""
    if not name:
        return None
    if re.fullmatch(r"JD( - [\d.]+)?|MJD", name):  # the Archive and our earlier tables mean any
        name += " (scale and place unknown)"
    try:
        clock = TimeSystem.parse(name)
    except ValueError:
        clock = TimeSystem()
    return clock._replace(zero=0.0) if is_date(epoch) else clock


def dated(epoch: float, position: Position | None) -> tuple[TimeSystem, list[str]]:
    """Return the clock of an epoch that came without one, and a note if that was inferred."""
    if is_date(epoch):
        return BJD_TDB, []
    zeros = _usual_zeros(epoch, dict(zip(("RA", "DEC"), position or (), strict=False)))
    if len(zeros) != 1 or not position:
        raise ValueError(
            f"transit_time {epoch:.10g} has no known zero point, and so no place in the calendar; "
            "give it as a full Julian date"
        )
    return BJD_TDB._replace(zero=zeros[0]), [f"transit_time was taken as {_NAMES[zeros[0]]}"]


def _placed(clock: TimeSystem) -> TimeSystem:
    """Take a time in TDB as barycentric: nobody uses that scale for any other."""
    is_tdb = clock.place is None and clock.scale_is_known and clock.scale == "tdb"
    return clock._replace(place=BARYCENTRE) if is_tdb else clock


def converted(t: Any, clock: TimeSystem, wanted: TimeSystem, position: Position | None) -> Any:
    """Return an array of times on another of the clocks that `match_clocks` gives."""
    t = np.array(t, float)
    if clock.zero is None or clock == wanted:
        return t
    return convert(t, _placed(clock), _placed(wanted), position)


def _most_seconds(clock: TimeSystem, position: Position | None) -> float:
    """Return how far off a time can be as BJD_TDB. A plain "JD" may be heliocentric in truth."""
    is_plain = clock.place == OBSERVATORY and not clock.scale_is_known
    return remaining_error(clock, None if is_plain else position)


def doubt_between(
    clock: TimeSystem, wanted: TimeSystem, position: Position | None
) -> tuple[float, list[str]]:
    """Return a standard error in days for `converted`, and a note if it is large."""
    pair = [_placed(each)._replace(zero=0.0) for each in (clock, wanted)]
    if pair[0].describe() == pair[1].describe():
        return 0.0, []
    if pair[0].place is not None and pair[0].place == pair[1].place:
        position = position or (0.0, 0.0)  # none is needed
    most = max(_most_seconds(each, position) for each in pair)
    note = (
        f"the ephemeris is in {clock.describe()}, which may be {most / 60:.0f} minutes from "
        f"{wanted.describe()}; its error allows for that"
    )
    return most / 2 / 86400, [note] * (most > _NEGLIGIBLE)


def in_bjd_tdb(days: float, clock: TimeSystem, position: Position | None) -> float:
    """Return a source's time as a full BJD_TDB, or raise `ValueError` if too little is known."""
    if _most_seconds(clock := _placed(clock), position) > _NEGLIGIBLE:
        remedy = "time_system, such as BJD_TDB"
        if clock.zero is not None and clock.place == OBSERVATORY:
            remedy = "time_system, such as JD_UTC" if position else "the star's coordinates"
        raise ValueError(
            f"the time system is {clock.describe()}, which cannot be turned into BJD_TDB; "
            f"give {remedy}"
        )
    return float(convert(days, clock, BJD_TDB, position))
