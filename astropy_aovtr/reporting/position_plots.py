"""The mean and difference images of a signal, with the aperture, the target and the source."""

import numpy as np

from ..pipeline.position.location import Location
from ..pipeline.vetting.candidate import Candidate
from ..reading.sky_grid import SkyGrid, offset_between
from .plots import BLACK, ORANGE, RED, Image, Layer, Line, Plot, Points

CAPTION = (
    "The light in each pixel, and the light that each loses in transit, in the pixel file that "
    "shows it best. If the target is what dims, the two images have their peak in one place."
)
_CROSS = 0.25  # pixels from its middle to each tip


def _outline(mask: np.ndarray) -> Line:
    """Return the sides of a mask's pixels that face outwards."""
    padded, sides = np.pad(mask, 1), []
    for row, column in np.argwhere(np.diff(padded, axis=1)) - [1, 1 / 2]:
        sides += [(column, row - 1 / 2), (column, row + 1 / 2), (np.nan, np.nan)]
    for row, column in np.argwhere(np.diff(padded, axis=0)) - [1 / 2, 1]:
        sides += [(column - 1 / 2, row), (column + 1 / 2, row), (np.nan, np.nan)]
    x, y = np.transpose(sides)
    return Line(x, y, ORANGE, 2.0, "aperture")


def _marks(grid: SkyGrid, found: Location | str | None) -> list[Layer]:
    x, y = grid.target
    marks: list[Layer] = [Points(np.array([x]), np.array([y]), BLACK, 9.0, "target")]
    if isinstance(found, Location):
        x, y = grid.to_pixels(offset_between(grid.position, found.position))
        arms = _CROSS * np.array([[-1, 1, np.nan, -1, 1], [-1, 1, np.nan, 1, -1]])
        marks.append(Line(x + arms[0], y + arms[1], RED, 2.5, "source"))
    return marks


def position_plots(candidate: Candidate) -> list[Plot]:
    """Return the two images, or none if no pixel file saw a real signal."""
    if not (candidate.is_real and (seen := candidate.origin.images)):
        return []
    record, loss = seen[0]
    assert record.images
    label = "column"
    layers: list[Layer] = [_outline(record.images.aperture)]
    if record.grid:
        layers += _marks(record.grid, candidate.origin.in_images)
        label += f" ({record.grid.scale:.1f} arcsec each)"
    xlim, ylim = ((-1 / 2, size - 1 / 2) for size in loss.shape[::-1])
    plots = []
    for title, values in (("Mean image", record.images.mean), ("Difference image", loss)):
        most = 1.3 * float(np.nanmax(np.abs(values))) or 1.0  # the marks must show on the peak
        image = Image(values, (-most, most), "RdBu")
        plots.append(Plot([image, *layers], xlim, ylim, label, "row", title, square=True))
    return plots
