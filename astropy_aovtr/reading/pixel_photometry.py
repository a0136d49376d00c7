"""Turn the frames of a pixel file into a light curve, and keep the images around the star."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .apertures import choose_aperture, grown, sky_pixels
from .detector import NO_SATURATION, SATURATION, Images
from .identity import star_header
from .raw_table import Column, Frames, RawTable
from .sky_grid import SkyGrid, sky_grid
from .time_conversion import Position

_IN_APERTURE = 2  # the bit, in the missions' masks
_REACH = 7  # pixels from the target that are kept; a wide cut-out has many more
_SAMPLE, _CHUNK = 200, 1 << 17  # frames that give the mean image; values copied at a time


class UnusablePixels(ValueError):
    """A sound pixel file that can tell nothing of this star."""


def _chunks(cube: np.ndarray) -> Iterator[slice]:
    step = _CHUNK // cube[0].size + 1
    return (slice(start, start + step) for start in range(0, len(cube), step))


def _has_light(cube: np.ndarray) -> np.ndarray:
    """Tell which frames are not empty, as those of a gap are: all NaN, or all 0."""
    return np.concatenate([(np.abs(cube[rows]) > 0).any(axis=(1, 2)) for rows in _chunks(cube)])


def _typical(cube: np.ndarray, frames: np.ndarray) -> np.ndarray:
    """Return the median image of some frames; NaN for a pixel that most of them lack."""
    sample = cube[frames[:: frames.size // _SAMPLE + 1]].astype(np.float32)
    sample[np.isinf(sample)] = np.nan
    count = np.isfinite(sample).sum(axis=0)
    sample.sort(axis=0)
    middle = np.take_along_axis(sample, (count // 2)[None] % len(sample), axis=0)[0]
    return np.where(2 * count > len(sample), middle, np.nan).astype(float)


def is_among(pixel: np.ndarray, shape: tuple[int, ...]) -> bool:
    """Tell whether a column and row lie on an image."""
    return bool(np.all((pixel > -1) & (pixel < shape[::-1])))


def _stated_aperture(frames: Frames) -> np.ndarray:
    shape = frames.flux.shape[1:]
    if frames.mask is None or frames.mask.shape != shape:
        return np.zeros(shape, bool)
    return np.nan_to_num(frames.mask).astype(int) & _IN_APERTURE > 0


def _cropped(frames: Frames, grid: SkyGrid | None) -> tuple[Frames, np.ndarray, np.ndarray]:
    """Return the frames near the target, their aperture, and the target's place in them."""
    aperture = _stated_aperture(frames)
    target = grid.target if grid else (np.array(aperture.shape[::-1]) - 1) / 2
    if not is_among(target, aperture.shape):
        raise UnusablePixels("the star's position is outside the pixels")
    row, column = np.indices(aperture.shape)
    near = np.maximum(abs(column - target[0]), abs(row - target[1])) < _REACH + 1 / 2
    rows, columns = (slice(at.min(), at.max() + 1) for at in np.nonzero(near | aperture))
    error, background = (None if cube is None else cube[:, rows, columns] for cube in frames[1:3])
    kept = Frames(frames.flux[:, rows, columns], error, background, None)
    corner = np.array([columns.start, rows.start])
    return kept, aperture[rows, columns], target - corner


def _summed(cube: np.ndarray, aperture: np.ndarray, power: int = 1) -> np.ndarray:
    parts = ((cube[rows][:, aperture].astype(float) ** power).sum(axis=1) for rows in _chunks(cube))
    return np.concatenate(list(parts))


def _less_sky(flux: np.ndarray, mean: np.ndarray, sky: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return a copy with no gaps and with each frame's sky subtracted, and that sky."""
    cube, level = np.empty(flux.shape, np.float32), np.zeros(len(flux))
    for rows in _chunks(cube):
        part = cube[rows]
        part[:] = flux[rows]
        known = np.isfinite(part)
        if sky.any():
            change = np.where(known[:, sky], part[:, sky] - mean[sky], 0)
            level[rows] = np.median(change, axis=1) + np.median(mean[sky])
            part -= level[rows, None, None]
        usual = mean - (np.median(mean[sky]) if sky.any() else 0)
        part[:] = np.where(np.isfinite(mean), np.where(known, part, usual), 0)
    return cube, level


@np.errstate(invalid="ignore", over="ignore")
def extract(table: RawTable, position: Position | None = None) -> tuple[RawTable, str]:
    """Return a pixel file as a mission's light curve with its images, and how it was made."""
    assert table.frames is not None
    grid, header = sky_grid(table.image_keywords, table.keywords), star_header(table.keywords)
    if grid and position:
        grid = grid.aimed_at(position)
    if not table.frames.flux.size:
        raise UnusablePixels("the pixel file has no frames")
    frames, aperture, target = _cropped(table.frames, grid)
    lit = np.flatnonzero(_has_light(frames.flux))
    if not lit.size or not np.isfinite(mean := _typical(frames.flux, lit)).any():
        raise UnusablePixels("every frame of the pixel file is empty")
    limit = SATURATION.get(header.get("MISSION", ""), NO_SATURATION)
    aperture &= np.isfinite(mean)
    is_stated, has_sky = aperture.any(), table.keywords.get("BACKAPP") is False
    sky = sky_pixels(mean) & (has_sky or not is_stated)
    light = mean - (np.median(mean[sky]) if sky.any() else 0)
    if not is_stated:
        variance = np.abs(mean) if frames.error is None else _typical(frames.error, lit) ** 2
        variance = np.where(variance > 0, variance, np.nanmax(np.abs(mean)) or 1)
        aperture = choose_aperture(light, variance, target, mean > limit.rate)
    cube, level = _less_sky(frames.flux, mean, sky)

    flux, background = np.full(table.rows, np.nan), level * aperture.sum()
    flux[lit] = (_summed(frames.flux, aperture) - background)[lit]
    if frames.background is not None:
        background = background + np.nan_to_num(_summed(frames.background, aperture))
    made = {"SAP_FLUX": flux, "SAP_BKG": background}
    if frames.error is not None:
        made["SAP_FLUX_ERR"] = np.sqrt(_summed(frames.error, aperture, 2))
    is_saturated = header.get("MAGNITUDE", np.inf) < limit.magnitude
    is_saturated |= bool(np.any(mean[grown(aperture)] > limit.rate))
    images = Images(cube, light, aperture, grid and grid._replace(target=target), is_saturated)
    columns = [*table.columns, *(Column.of(name, cells) for name, cells in made.items())]
    note = "summed the pixels of the file's aperture" if is_stated else "chose an aperture"
    note += ", and subtracted the sky" if sky.any() else ""
    return replace(table, columns=columns, frames=None, images=images), note
