"""Locate the light that dims in the difference images of pixel files, all together on the sky."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from ...reading.detector import Detector
from ...reading.sky_grid import SkyGrid
from .location import NO_SKY, NO_TRANSIT, SATURATED, TOO_WEAK, Location, error_along, verdict
from .regression import Response

# Pixels: the 2.5 arcseconds that the TESS pipeline adds, for real stars' uneven images.
_FLOOR = 0.12
_WIDTHS = np.geomspace(0.35, 1.4, 7)  # of the Gaussians that stand for a star, in pixels
_SHAPE_ERROR = 0.03  # by which a pixel of a real star differs from those, over the brightest
_LEAST_SNR = 5.0  # noise makes a star of S/N 4 somewhere in one image of a hundred
_REACH, _STEPS = 7.0, 10  # pixels from the target that are tried, and trials to each side
_FIRST_STEPS, _ZOOMS = 18, 3
# Pixels by which a catalogue position may miss its star. It may miss by more if the header gives
# the star so large a share of the light that no other could be mistaken for it.
_STALE, _STALE_IF_ALONE, _ALONE = 1.0, 2.0, 0.8
_STAR_RADIUS = 1.5  # pixels around a star that show where it is

Misfit = Callable[[np.ndarray], np.ndarray]


class DifferenceImage(NamedTuple):
    """One pixel file's view of a signal."""

    record: Detector
    loss: np.ndarray
    """The light that each pixel loses at mid-transit; NaN where it was not read."""


class _StarFit:
    """The χ² of one star on a level sky, for an image, as a function of the star's place."""

    def __init__(self, grid: SkyGrid, used: np.ndarray, image: Response) -> None:
        self._grid, self._used = grid, used
        self._error = np.hypot(image.error, _SHAPE_ERROR * np.abs(image.value).max())
        # Variable stars and jitter move many pixels together. Their patterns are those of the
        # controls that stand above the largest which white noise gives (Marchenko & Pastur).
        count = max(len(image.controls), 1)
        controls = image.controls / self._error / np.sqrt(count)
        power, mixtures = np.linalg.eigh(np.einsum("im,jm->ij", controls, controls))
        strong = power > (1 + np.sqrt(self._error.size / count)) ** 2
        self._patterns = np.einsum(
            "ik,im->km", mixtures[:, strong] / power[strong] ** 0.5, controls
        )
        self._shrink = 1 - power[strong] ** -0.5
        self._level = np.zeros(self._error.size)
        level = self._whiten(np.ones((1, self._error.size)))[0]
        self._level = level / np.linalg.norm(level)
        self._image = self._whiten(image.value[None])[0]
        self.power = float(np.sum(self._image**2))
        """The χ² of no star."""
        self.freedom = max(self._error.size - 5, 1)

    def _whiten(self, images: np.ndarray) -> np.ndarray:
        images = images / self._error
        parts = np.einsum("nm,km->nk", images, self._patterns) * self._shrink
        images -= np.einsum("nk,km->nm", parts, self._patterns)
        return images - np.einsum("nm,m->n", images, self._level)[:, None] * self._level

    def __call__(self, places: np.ndarray) -> np.ndarray:
        """Return the χ² at each place, in arcseconds east and north, for the best width."""
        pixels, best = self._grid.to_pixels(places), np.zeros(len(places))
        edges = [np.arange(size + 1) - 1 / 2 for size in self._used.shape[::-1]]
        rows, columns = np.nonzero(self._used)
        for width in _WIDTHS:
            x, y = (np.diff(ndtr((edges[k] - pixels[:, k, None]) / width)) for k in (0, 1))
            stars = self._whiten(x[:, columns] * y[:, rows])
            norm = np.sqrt(np.einsum("nm,nm->n", stars, stars)) + 1e-150
            best = np.maximum(best, np.einsum("nm,m->n", stars, self._image) / norm)
        return self.power - best**2


def _square(centre: np.ndarray, reach: float, steps: int) -> np.ndarray:
    side = np.linspace(-reach, reach, 2 * steps + 1)
    return centre + np.stack(np.meshgrid(side, side), axis=-1).reshape(-1, 2)


def _best_place(misfit: Misfit, reach: float, steps: int) -> tuple[np.ndarray, float, np.ndarray]:
    """Return the place of least χ², that χ², and the likelihood's covariance about it."""
    place = np.zeros(2)
    for _ in range(_ZOOMS):
        places, step = _square(place, reach, steps), reach / steps
        chi2 = misfit(places)
        place, likelihood = places[chi2.argmin()], np.exp((chi2.min() - chi2) / 2)
        spread = (places - place).T * likelihood @ (places - place) / likelihood.sum()
        closer = max(4 * np.sqrt(spread.diagonal().max()), 1.5 * step)
        if closer > reach / 2:
            break
        reach, steps = closer, _STEPS
    return place, float(chi2.min()), spread + step**2 / 12 * np.eye(2)


def _star_place(record: Detector) -> np.ndarray | None:
    """Return where the mean image puts the target, if its light can be told from others'."""
    images, grid = record.images, record.grid
    assert images and grid
    if record.own_share is not None and record.own_share < 1 / 2:
        return None
    reach = _STALE_IF_ALONE if (record.own_share or 0) > _ALONE else _STALE
    row, column = np.indices(images.mean.shape)
    distance = np.hypot(column - grid.target[0], row - grid.target[1])
    near = np.isfinite(images.mean) & (distance < _STAR_RADIUS + reach)
    light = images.mean[near]
    if light.size < 6 or not light.max() > 0:
        return None
    fit = _StarFit(grid, near, Response(light, 0 * light, np.zeros((0, light.size))))
    place = _best_place(fit, 2 * reach * grid.scale, _STEPS)[0]
    return place if np.hypot(*place) < reach * grid.scale else None


def locate_in_images(
    measured: Sequence[tuple[Detector, Response | None]], limit: float
) -> Location | str:
    """Fit one star to the difference images of all files, or say why that cannot be done."""
    if not (measured := [each for each in measured if each[0].grid]):
        return NO_SKY
    if not (measured := [m for m in measured if m[0].images and not m[0].images.is_saturated]):
        return SATURATED
    fits, records = [], []
    for record, response in measured:
        if response and record.grid and record.images:
            read = np.isfinite(record.images.mean)
            fits.append(_StarFit(record.grid, read, response.select(read.ravel())))
            records.append(record)
    if not fits:
        return NO_TRANSIT
    grid = max((record.grid for record in records if record.grid), key=lambda each: each.scale)

    def total(places: np.ndarray) -> np.ndarray:
        return np.sum([fit(places) for fit in fits], axis=0)

    source, least, covariance = _best_place(total, _REACH * grid.scale, _FIRST_STEPS)
    excess = max(least / sum(fit.freedom for fit in fits), 1)  # the files disagree, or fit poorly
    if (sum(fit.power for fit in fits) - least) / excess - len(fits) < _LEAST_SNR**2:
        return TOO_WEAK
    floor = _FLOOR * grid.scale
    covariance = excess * covariance + floor**2 * np.eye(2)

    def seen_from(target: np.ndarray) -> Location:
        # A source near the edge is ill placed, yet plainly not at the target. So compare the
        # likelihoods, with the target free to move by the floor.
        path = target + np.linspace(0, 1, 101)[:, None] * (source - target)
        places = np.vstack([path, _square(target, 4 * floor, _STEPS)])
        chi2 = (total(places) - least) / excess + np.sum((places - target) ** 2, axis=1) / floor**2
        error = error_along(source - target, covariance)
        return Location(grid, source, target, error, float(np.sqrt(max(chi2.min(), 0))))

    catalogue = seen_from(np.zeros(2))
    stars = [_star_place(record) for record in records] if catalogue.sigma > limit else []
    places = [place for place in stars if place is not None]
    return verdict(catalogue, seen_from(np.mean(places, axis=0)) if places else None, limit)
