"""What a mission's file records beside the flux: pointing, background, centroids or images."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..statistics.robust import finite_median
from .raw_table import Column, RawTable, keyword_number
from .sky_grid import SkyGrid, sky_grid

# Pixels. Where its fit of the pointing failed, Kepler's pipeline gives a motion of hundreds.
_LARGEST_MOTION = 20


class Saturation(NamedTuple):
    """Where a mission's pixels begin to fill."""

    rate: float
    """In electrons a second: a full well over the time between readings."""
    magnitude: float


_KEPLER = Saturation(1.7e5, 11.3)
SATURATION = {"TESS": Saturation(9e4, 6.8), "Kepler": _KEPLER, "K2": _KEPLER}
NO_SATURATION = Saturation(np.inf, -np.inf)
_BRIGHTEST_COLUMN = 0.5  # its share of a star's light


class Images(NamedTuple):
    """The pixels around a star, less the sky."""

    cube: np.ndarray
    """By frame, row and column; 0 where a pixel was not read."""
    mean: np.ndarray
    """NaN where a pixel was not read."""
    aperture: np.ndarray
    grid: SkyGrid | None
    is_saturated: bool


class Detector(NamedTuple):
    """One file's record, at its usable times."""

    source: str
    t: np.ndarray
    exposure: float
    group: int | None
    """The dataset of its flux; None if the light curve does not use that."""
    pointing: np.ndarray
    """A column for each axis along which it was measured, in pixels."""
    own_share: float | None
    """The target's share of the light in the aperture, if the header gives it."""
    dimming: float
    """The depth of a dip in the aperture's light, over its depth in the light curve."""
    grid: SkyGrid | None
    background: np.ndarray | None = None
    """What was subtracted for the sky, as a share of the aperture's light."""
    centroids: np.ndarray | None = None
    """Column and row, as the grid counts them."""
    bleed: float = 0.0
    """About how many pixels of a column the star fills."""
    images: Images | None = None
    frames: np.ndarray | None = None
    """Which of the images is at each time."""

    def select(self, rows: np.ndarray) -> "Detector":
        """Return the record at some of its times."""
        names = ("t", "pointing", "background", "centroids", "frames")
        columns = {name: getattr(self, name) for name in names}
        return self._replace(**{k: v[rows] for k, v in columns.items() if v is not None})


def pointing_of(table: RawTable) -> dict[str, np.ndarray]:
    """Return the columns of a mission's pointing that were filled in, with NaN where it failed."""
    columns = {c.heading: c.numbers for c in table.matching("pos_corr[12]")}
    sound = {k: np.where(np.abs(v) < _LARGEST_MOTION, v, np.nan) for k, v in columns.items()}
    return {name: values for name, values in sound.items() if _varies(values)}


def _varies(values: np.ndarray) -> bool:
    known = values[np.isfinite(values)]
    return 2 * known.size > values.size and np.ptp(known) > 0


def _side_by_side(columns: Iterable[np.ndarray], rows: np.ndarray) -> np.ndarray:
    varying = [own for column in columns if _varies(own := column[rows])]
    return np.reshape(varying, (len(varying), np.count_nonzero(rows))).T


def _series(table: RawTable, rows: np.ndarray, *keys: str) -> np.ndarray:
    """Return those of the named columns that are mostly filled and vary, side by side."""
    return _side_by_side((c.numbers for key in keys for c in table.matching(key)[:1]), rows)


def _centroids(table: RawTable, rows: np.ndarray) -> np.ndarray | None:
    centroids = _series(table, rows, "mom_centr1", "mom_centr2")
    if centroids.shape[1] < 2:
        return None
    # They count from the corner of the CCD, and the map of the sky from that of the aperture.
    first = [keyword_number(table.image_keywords, f"CRVAL{axis}P") for axis in (1, 2)]
    return centroids - np.array(first, float)


def detector_of(
    table: RawTable, source: str, t: np.ndarray, rows: np.ndarray, value: Column, exposure: float,
    header: Mapping[str, Any],
) -> Detector | None:  # fmt: skip
    """Return the record of a pixel file or a mission's light curve; None for any other table."""
    images, raw = table.images, table.matching("sap_flux")
    # Other pipelines use these names too, but not the same unit for the flux and the background.
    if not (raw and (images or table.matching("pdcsap_flux"))):
        return None
    light = raw[0].numbers[rows]
    if not np.isfinite(light).any() or not (level := finite_median(light[np.isfinite(light)])) > 0:
        level = np.nan
    own = keyword_number(table.keywords, "CROWDSAP")
    own = own if own and 0 < own <= 1 else None
    origin = table.keywords.get("FLUX_ORIGIN") if value.key == "flux" else value.key
    dimming = own if own and str(origin).lower() == "pdcsap_flux" else 1.0
    background = _series(table, rows, "sap_bkg") / level
    pointing = _side_by_side(pointing_of(table).values(), rows)
    record = Detector(
        *(source, t[rows], exposure, 0, pointing, own, dimming),
        grid=images.grid if images else sky_grid(table.image_keywords, table.keywords),
        background=background[:, 0] if np.isfinite(background).any() else None,
    )
    if images:
        return record._replace(images=images, frames=np.flatnonzero(rows))
    full = SATURATION.get(header.get("MISSION", ""), NO_SATURATION).rate
    filled = _BRIGHTEST_COLUMN * level / full
    return record._replace(centroids=_centroids(table, rows), bleed=filled if filled > 1 else 0.0)
