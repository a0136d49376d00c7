"""When transits reach the Earth, and whether a site can see them.

ERFA's models of the Earth's orbit and rotation are used directly. astropy's frames would fetch
tables of the rotation, or fail past their end, for a correction of under 0.01 degrees.
"""

from typing import Any

import erfa
import numpy as np
from astropy import units as u
from astropy.time import Time

from ..reading.time_conversion import offline

LOWEST_ALTITUDE = 20.0  # degrees: airmass 3
HIGHEST_SUN = -12.0  # nautical twilight
_MOMENTS = np.linspace(-0.5, 0.5, 21)  # of the duration


def check_site(site: Any) -> None:
    """Refuse what is not one place on the Earth."""
    from astropy.coordinates import EarthLocation  # slow, and no search needs it

    if not (isinstance(site, EarthLocation) and site.isscalar and np.isfinite(site.x)):
        raise ValueError(f"site must be one astropy.coordinates.EarthLocation, not {site!r}")


def _utc(tdb: np.ndarray) -> Time:
    """Return Julian dates in TDB as UTC, masked where they are NaN."""
    missing = np.isnan(tdb)
    with offline():
        times = Time(np.where(missing, erfa.DJ00, tdb), format="jd", scale="tdb", precision=0).utc
    times = times.copy(format="iso")
    if missing.any():
        times[missing] = np.ma.masked
    return times


def _altitudes(directions: np.ndarray, rotation: np.ndarray, site: Any) -> np.ndarray:
    """Return degrees without refraction, from directions on the equator of the date."""
    place = site.to_geodetic()
    zenith = erfa.s2c(rotation + place.lon.rad, place.lat.rad)
    return 90 - np.degrees(erfa.sepp(directions, zenith))


def at_the_earth(bjd: np.ndarray, duration: Any, position: Any, site: Any) -> dict[str, Any]:
    """Return the columns of transits in UTC and, for a site, of their altitudes.

    ``bjd`` is in TDB. A duration may be NaN, and a position is in degrees; either may be one for
    each transit.
    """
    duration = np.broadcast_to(duration, bjd.shape)
    star = np.broadcast_to(erfa.s2c(*np.radians(np.transpose(position))), (*bjd.shape, 3))
    with offline():
        from_sun, from_barycentre = erfa.epv00(bjd, 0.0)
    # The Earth moves 0.05 light-seconds while the light crosses its orbit.
    middle = bjd - np.sum(from_barycentre["p"] * star, axis=-1) / erfa.DC
    columns = {
        f"{name}_utc": _utc(middle + share * duration if share else middle)
        for name, share in (("ingress", -0.5), ("transit_time", 0), ("egress", 0.5))
    }
    if site is None:
        return columns
    utc, later = columns["transit_time_utc"], np.nan_to_num(duration)[:, None] * _MOMENTS
    rotation = erfa.era00(utc.jd1[:, None], utc.jd2[:, None] + later)
    to_date = erfa.c2i00b(middle, 0.0)[:, None]
    sun = -(from_sun["p"][:, None] + later[..., None] * from_sun["v"][:, None])
    height, sun_height = (
        _altitudes(erfa.rxp(to_date, body), rotation, site) for body in (star[:, None], sun)
    )
    seen = (height >= LOWEST_ALTITUDE) & (sun_height <= HIGHEST_SUN)
    return columns | {
        "altitude": height[:, _MOMENTS.size // 2] * u.deg,
        "sun_altitude": sun_height[:, _MOMENTS.size // 2] * u.deg,
        "minimum_altitude": height.min(axis=1) * u.deg,
        "maximum_sun_altitude": sun_height.max(axis=1) * u.deg,
        "coverage": seen.mean(axis=1),
        "observable": seen.all(axis=1),
    }
