"""Where a detector's pixels lie on the sky, close to one star."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .identity import star_header
from .raw_table import keyword_number
from .time_conversion import Position

_ARCSECOND = np.radians(1 / 3600)
_J2000, _YEAR = 2451545.0, 365.25
_PROPER_MOTION_UNITS = {"TESS": 1e-3, "Kepler": 1.0, "K2": 1.0}  # in arcseconds a year


def _axes(position: Position) -> np.ndarray:
    """Return unit vectors to the east, to the north, and towards a position."""
    (sin_ra, sin_dec), (cos_ra, cos_dec) = (f(np.radians(position)) for f in (np.sin, np.cos))
    east, north = [-sin_ra, cos_ra, 0], [-sin_dec * cos_ra, -sin_dec * sin_ra, cos_dec]
    return np.array([east, north, [cos_dec * cos_ra, cos_dec * sin_ra, sin_dec]])


def offset_between(origin: Position, other: Position) -> np.ndarray:
    """Return arcseconds east and north, in the plane that touches the sky at ``origin``."""
    seen = _axes(origin) @ _axes(other)[2]
    return seen[:2] / max(seen[2], 1e-9) / _ARCSECOND


def displaced(origin: Position, offset: np.ndarray) -> Position:
    """Return the position so many arcseconds east and north of another."""
    x, y, z = np.append(offset * _ARCSECOND, 1) @ _axes(origin)
    return float(np.degrees(np.arctan2(y, x)) % 360), float(
        np.degrees(np.arctan2(z, np.hypot(x, y)))
    )


class SkyGrid(NamedTuple):
    """A linear map between pixels and the sky."""

    position: Position
    """The target's, in degrees, at the date of the exposures."""
    target: np.ndarray
    """Its column and row; the first pixel's centre is at 0."""
    matrix: np.ndarray
    """From columns and rows to arcseconds east and north."""

    @property
    def scale(self) -> float:
        """The arcseconds in a pixel."""
        return float(np.sqrt(abs(np.linalg.det(self.matrix))))

    def to_sky(self, pixels: np.ndarray) -> np.ndarray:
        """Return arcseconds east and north of the target, for pairs of column and row."""
        return (pixels - self.target) @ self.matrix.T

    def to_pixels(self, offsets: np.ndarray) -> np.ndarray:
        """Undo `to_sky`."""
        return self.target + offsets @ np.linalg.inv(self.matrix).T

    def aimed_at(self, position: Position) -> "SkyGrid":
        """Return the map with another star for its target."""
        target = self.to_pixels(offset_between(self.position, position))
        return SkyGrid(position, target, self.matrix)


def _matrix(wcs: Mapping[str, Any]) -> np.ndarray:
    def square(name: str, default: np.ndarray) -> np.ndarray:
        rows = [[wcs.get(f"{name}{i + 1}_{j + 1}", default[i, j]) for j in (0, 1)] for i in (0, 1)]
        return np.array(rows, float)

    if "CD1_1" in wcs or "CD1_2" in wcs:
        return 3600 * square("CD", np.zeros((2, 2)))
    steps = np.array([[wcs.get("CDELT1", 1)], [wcs.get("CDELT2", 1)]], float)
    return 3600 * steps * square("PC", np.eye(2))


def _target_position(keywords: Mapping[str, Any]) -> Position | None:
    """Return the catalogue position, moved from 2000 to the file's date."""
    header = star_header(keywords)
    if "RA" not in header or "DEC" not in header:
        return None
    zero, start = (keyword_number(keywords, key) for key in ("BJDREF", "TSTART"))
    years = (zero + start - _J2000) / _YEAR if zero and start else 0.0
    motion = np.nan_to_num([keyword_number(keywords, key) or 0.0 for key in ("PMRA", "PMDEC")])
    unit = _PROPER_MOTION_UNITS.get(header.get("MISSION", ""), 0.0)
    return displaced((header["RA"], header["DEC"]), motion * unit * years)


def sky_grid(wcs: Mapping[str, Any], keywords: Mapping[str, Any]) -> SkyGrid | None:
    """Return the map in an image's header, or None if it has none.

    The missions and TESScut give a plain tangent plane that touches the sky among the pixels.
    Importing `astropy.wcs` to read that would take longer than a search does.
    """
    try:
        if (wcs["CTYPE1"], wcs["CTYPE2"]) != ("RA---TAN", "DEC--TAN"):
            return None
        origin = float(wcs["CRVAL1"]), float(wcs["CRVAL2"])
        pixel, matrix = np.array([wcs["CRPIX1"], wcs["CRPIX2"]], float) - 1, _matrix(wcs)
    except (KeyError, TypeError, ValueError):
        return None
    grid = SkyGrid(origin, pixel, matrix)
    # A header whose solution failed keeps the standard's default, a degree to the pixel.
    if not (np.isfinite([*origin, *pixel, *matrix.ravel()]).all() and 0 < grid.scale < 1000):
        return None
    return grid.aimed_at(_target_position(keywords) or origin)
