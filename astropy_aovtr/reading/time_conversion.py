"""Move times from one system to another, with no network.

The observer is put at the Earth's centre, which is wrong by at most 21 ms.
"""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
from astropy import units as u
from astropy.time import Time

from .time_systems import BARYCENTRE, OBSERVATORY, SUN, TimeSystem, is_date

Position = tuple[float, float]
"""A star's right ascension and declination, in degrees."""

BJD_TDB = TimeSystem(0.0, "tdb", None, True, BARYCENTRE)
_BODIES = {OBSERVATORY: "earth", SUN: "sun"}
# Between nodes this close, a straight line follows the Earth's orbit to 5 ms.
_NODES_PER_DAY = 2


def position_in(header: Mapping[str, Any]) -> Position | None:
    """Return the position in a `Photometry.header`, if it has one."""
    return (header["RA"], header["DEC"]) if "RA" in header and "DEC" in header else None


@contextmanager
def offline() -> Iterator[None]:
    """Use the leap seconds that astropy has, and fetch none."""
    from astropy.utils import iers

    with warnings.catch_warnings(), iers.conf.set_temp("auto_download", False):
        warnings.simplefilter("ignore")  # of leap seconds to come, which nobody knows
        yield


def _scale_shift(jd: np.ndarray, scale: str, wanted: str) -> np.ndarray:
    """Return the days to add to Julian dates on one scale, to have them on another."""
    # UT1 is within 0.9 s of UTC, and would need tables of the Earth's rotation.
    scale, wanted = ("utc" if name == "ut1" else name for name in (scale, wanted))
    if scale == wanted or "local" in (scale, wanted):
        return np.zeros(jd.shape)
    # The difference changes by under 2 ms in a day, and a leap second falls at midnight.
    days, day = np.unique(np.round(jd), return_inverse=True)
    with offline():
        moved = getattr(Time(days, format="jd", scale=scale), wanted)
    return (moved.jd1 - days + moved.jd2)[day]


def _light_time(jd: np.ndarray, place: str | None, position: Position | None) -> np.ndarray:
    """Return the days by which a star's light reaches the barycentre later than ``place``."""
    if place not in _BODIES or position is None:
        return np.zeros(jd.shape)
    from astropy.constants import c
    from astropy.coordinates import UnitSphericalRepresentation, get_body_barycentric

    before = np.unique(np.floor(jd * _NODES_PER_DAY))
    nodes = np.union1d(before, before + 1) / _NODES_PER_DAY
    with offline():
        body = get_body_barycentric(
            _BODIES[place], Time(nodes, format="jd", scale="tdb"), ephemeris="builtin"
        )
    towards = UnitSphericalRepresentation(*(position * u.deg)).to_cartesian()
    return np.interp(jd, nodes, (body.dot(towards) / c).to_value(u.day))


def _has_scale(clock: TimeSystem) -> bool:
    """Whether the scale is stated, or follows from the kind of date by custom."""
    return clock.scale_is_known or clock.place is not None


def convert(t: Any, clock: TimeSystem, wanted: TimeSystem, position: Position | None) -> Any:
    """Return times in the system ``wanted``, as far as what is known allows.

    The light's travel time is left out unless the position and both places are known, and the
    scale stays unless both are known or customary. Raises `ValueError` for an unknown zero point.
    """
    if clock.zero is None or wanted.zero is None:
        raise ValueError(
            "the zero point of the times is not known; "
            "give time_system, such as BTJD or 'HJD_UTC - 2450000'"
        )
    moved = np.array(t, float, ndmin=1)
    finite = np.isfinite(moved)
    jd = moved[finite] + clock.zero
    shift = np.zeros(jd.shape)
    if jd.size and _has_scale(clock) and _has_scale(wanted):
        shift += _scale_shift(jd, clock.scale, wanted.scale)
    if jd.size and clock.place and wanted.place and clock.place != wanted.place:
        tdb = jd + _scale_shift(jd, clock.scale, "tdb")
        to_barycentre = _light_time(tdb, clock.place, position)
        back = np.zeros(jd.shape)
        for _ in range(2):  # the Earth moves on while the light travels
            back = _light_time(tdb + to_barycentre - back, wanted.place, position)
        shift += to_barycentre - back
    moved[finite] += shift
    return (moved + (clock.zero - wanted.zero)).reshape(np.shape(t))[()]


def to_bjd_tdb(t: Any, clock: TimeSystem, position: Position | None) -> Any:
    """Return a source's times as full BJD_TDB; `remaining_error` says how well that is done."""
    return convert(t, clock, BJD_TDB, position)


def from_bjd_tdb(bjd: Any, clock: TimeSystem, position: Position | None) -> Any:
    """Return full BJD_TDB in a source's own numbers: the inverse of `to_bjd_tdb`."""
    return convert(bjd, BJD_TDB, clock, position)


def remaining_error(clock: TimeSystem, position: Position | None) -> float:
    """Return the most seconds by which `to_bjd_tdb` can be wrong; infinite without a zero point."""
    if clock.zero is None:
        return np.inf
    # The Earth is at most 513 light seconds from the barycentre, and the Sun 5. TDB - UTC is 69 s.
    light = {None: 513.0, OBSERVATORY: 513.0, SUN: 5.0, BARYCENTRE: 0.0}[clock.place]
    is_corrected = clock.place is not None and position is not None
    return (0.0 if is_corrected else light) + (0.0 if clock.scale_is_known else 69.0)


def on_source_clock(time: Time, clock: TimeSystem) -> Any:
    """Return a `~astropy.time.Time` in a source's own numbers.

    A ``Time`` does not say where the light arrives, so it is taken to be at the source's place.
    If the source's zero point is unknown, only the times that `read_light_curve` gave for it can
    be read, and a real date raises `ValueError`.
    """
    with offline():
        days = np.ma.filled((time.jd1 - (clock.zero or 0.0)) + time.jd2, np.nan)
    days = np.asarray(days, float)
    if clock.zero is None and not any(map(is_date, days[np.isfinite(days)][:1])):
        return days[()]
    return convert(days, clock._replace(scale=time.scale, scale_is_known=True), clock, None)
