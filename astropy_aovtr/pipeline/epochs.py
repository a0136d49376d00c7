"""Place the epoch of an ephemeris on the clock of a light curve."""

import time
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from astropy.coordinates import angular_separation

from ..reading.time_conversion import convert
from ..reading.time_systems import MJD_ZERO, NAMED_ZEROS, TimeSystem

Position = tuple[float, float]
"""Right ascension and declination, in degrees."""

BJD_TDB = TimeSystem(0.0, "tdb", scale_is_known=True)
_BTJD, _BKJD = NAMED_ZEROS["btjd"], NAMED_ZEROS["bkjd"]
_NAMES = {_BTJD: "BTJD", _BKJD: "BKJD", 2450000.0: "JD - 2450000", MJD_ZERO: "MJD"}
_NAMES |= {2400000.0: "JD - 2400000"}
_MISSION_ZEROS = {"TESS": _BTJD, "Kepler": _BKJD, "K2": _BKJD}
# In each mission's own numbers.
_KEPLER_YEARS, _K2_YEARS, _TESS_BEGAN = (0, 1600), (1860, 3600), 1325
_KEPLER_FIELD, _KEPLER_RADIUS = (290.667, 44.5), 8.5  # degrees
_FURTHEST = 40 * 365.25  # no ephemeris is older than this, in days


def is_julian(days: float) -> bool:
    """Tell whether a number is a full Julian date."""
    return 2.3e6 < days < 2.5e6


def position_in(header: Mapping[str, Any]) -> Position | None:
    """Return the star's position, if the header has it."""
    return (header["RA"], header["DEC"]) if {"RA", "DEC"} <= header.keys() else None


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
        return self.clock.zero or by_format or _MISSION_ZEROS.get(self.header.get("MISSION", ""))

    def holds(self, days: float, margin: float) -> bool:
        """Tell whether a time is within ``margin`` of the data."""
        return self.first - margin <= days <= self.last + margin


def _usual_zeros(number: float, header: Mapping[str, Any]) -> list[float]:
    """Return the zero points with which a number is a date on which the star could be observed."""
    next_year = time.time() / 86400 + 2440587.5 + 365
    mission, position = header.get("MISSION"), position_in(header)
    if position:
        apart = np.degrees(angular_separation(*np.radians([*position, *_KEPLER_FIELD])))
        by_kepler = apart < _KEPLER_RADIUS
    else:
        by_kepler = mission not in ("TESS", "K2")
    by_k2 = mission == "K2" or (mission not in _MISSION_ZEROS and not (position and by_kepler))
    spans: list[tuple[float, float, float]] = []
    spans += [(_BKJD, *_KEPLER_YEARS)] * bool(by_kepler or mission == "Kepler")
    spans += [(_BKJD, *_K2_YEARS)] * by_k2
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
        if is_julian(epoch):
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


def converted(t: Any, clock: TimeSystem, wanted: TimeSystem, position: Position | None) -> Any:
    """Return an array of times on another of the clocks that `match_clocks` gives."""
    t = np.asarray(t, float)
    return t if clock.zero is None else convert(t, clock, wanted, position)
