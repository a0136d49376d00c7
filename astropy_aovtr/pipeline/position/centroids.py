"""Locate the light that dims from how a light curve's centroid moves in transit.

The centroid moves by the depth times its distance from the source. It is the centre of all the
light in the aperture, so in a crowded one it also moves for a planet on the target.
"""

from collections.abc import Sequence

import numpy as np

from ...reading.detector import Detector
from .location import NO_SKY, NO_TRANSIT, SATURATED, Location, error_along, verdict
from .regression import Response

# Pixels. An aperture cuts off a star's wings unevenly, and the sky in it is not quite 0.
_FLOOR = 0.2
# The depth in the centroid's aperture, and so the distance found, is known to about this share.
_DEPTH_ERROR = 0.15
# A saturated star loses half of its light from the ends of the filled column, which can move the
# source by a quarter of that length. The floor, as a share of the length, lets that pass. Beyond
# so many pixels, other columns fill too and nothing can be said.
_BLEED_FLOOR, _LONGEST_BLEED = 1 / 14, 10


def _on_sky(record: Detector, shift: Response) -> tuple[np.ndarray, ...]:
    """Return one file's source and centre of light, the source's covariance, and its floor."""
    assert record.grid and record.centroids is not None
    matrix, centre = record.grid.matrix, record.grid.to_sky(np.nanmedian(record.centroids, axis=0))
    floor = _FLOOR**2 + np.array([0, _BLEED_FLOOR * record.bleed]) ** 2
    covariances = (matrix * each @ matrix.T for each in (shift.red_error**2, floor))
    return centre + matrix @ shift.value, centre, *covariances


def locate_by_centroids(
    measured: Sequence[tuple[Detector, Response | None]], limit: float
) -> Location | str:
    """Combine the files on the sky, or say why they cannot be."""
    if not (measured := [each for each in measured if each[0].grid]):
        return NO_SKY
    if not (measured := [each for each in measured if each[0].bleed < _LONGEST_BLEED]):
        return SATURATED
    if not (files := [_on_sky(record, shift) for record, shift in measured if shift]):
        return NO_TRANSIT
    sources, centres, covariances, floors = map(np.array, zip(*files, strict=True))
    weights = np.linalg.inv(covariances + floors)
    shares = np.linalg.solve(weights.sum(axis=0), weights)
    source, centre = (np.einsum("fij,fj->i", shares, each) for each in (sources, centres))
    scatter = np.einsum("fi,fij,fj->", sources - source, weights, sources - source)
    covariance = np.sum(shares @ covariances @ shares.transpose(0, 2, 1), axis=0)
    covariance *= max(scatter / max(2 * len(files) - 2, 1), 1)
    covariance += floors.mean(axis=0) + _DEPTH_ERROR**2 * np.outer(centre, centre)
    inverse, grid = np.linalg.inv(covariance), measured[0][0].grid

    def seen_from(target: np.ndarray) -> Location:
        assert grid
        offset = source - target
        error = error_along(offset, covariance)
        return Location(grid, source, target, error, float(np.hypot(*offset) / error))

    # Kepler's centroids take in more stars than its flux does. That makes the dip shallower than
    # we suppose, and puts the target's own transits between it and the centre of light.
    along = np.clip(centre @ inverse @ source / (centre @ inverse @ centre + 1e-30), 0, 1)
    return verdict(seen_from(np.zeros(2)), seen_from(along * centre), limit)
