"""The place of the light that dims, and its distance from the target."""

from typing import NamedTuple

import numpy as np

from ...reading.sky_grid import SkyGrid, displaced
from ...reading.time_conversion import Position

# Pixels. A larger error could not tell the target from most of the stars in its aperture.
LARGEST_ERROR = 1.0

SATURATED = "the star is saturated"
NO_SKY = "the file has no sky coordinates"
NO_TRANSIT = "the file has too few data in and around the transits"
TOO_WEAK = "the signal is too weak to locate"


class Location(NamedTuple):
    """Where a test puts the light that dims."""

    grid: SkyGrid
    """That of one of the files."""
    source: np.ndarray
    """Arcseconds east and north of the catalogue position."""
    target: np.ndarray
    """The same for the target: 0, unless its own light shows that it is not quite there."""
    error: float
    """Of their distance, in arcseconds."""
    sigma: float
    """The significance of their distance."""

    @property
    def offset(self) -> float:
        """Their distance, in arcseconds."""
        return float(np.hypot(*(self.source - self.target)))

    @property
    def position(self) -> Position:
        """The source's right ascension and declination, in degrees."""
        return displaced(self.grid.position, self.source)


def error_along(offset: np.ndarray, covariance: np.ndarray) -> float:
    """Return the error of an offset's length."""
    if not offset.any():
        return float(np.sqrt(np.trace(covariance) / 2))
    return float(np.sqrt(offset @ offset / (offset @ np.linalg.solve(covariance, offset))))


def verdict(catalogue: Location, starlight: Location | None, limit: float) -> Location | str:
    """Return the offset from the catalogue position, or why it says nothing.

    A catalogue position can be stale, or a map of the sky poor. So an offset only counts if it is
    also one from where the ``starlight`` puts the target.
    """
    found = catalogue
    if starlight and starlight.sigma <= limit < catalogue.sigma:
        found = starlight
    is_vague = found.sigma <= limit and found.error > LARGEST_ERROR * found.grid.scale
    return TOO_WEAK if is_vague else found
