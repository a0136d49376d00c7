"""All that a light curve's files can tell of where a signal comes from."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ...reading.detector import Detector
from ..fitting.signal import Signal
from .centroids import locate_by_centroids
from .difference_image import DifferenceImage, locate_in_images
from .location import Location
from .regression import Response, respond

_SIGMAS = 3.0  # the benefit of the doubt, in the background's change

Measured = list[tuple[Detector, Response | None]]


def _distinct(records: Sequence[Detector]) -> list[Detector]:
    """Leave out a file that was given twice."""
    return list({(each.t[0], each.t.size, not each.images): each for each in records}.values())


class Origin:
    """The tests of a signal's position, each made when it is first needed.

    A test gives a `Location`, or the reason that it has none, or None if no file has its data.
    ``limit`` is the significance from which an offset counts.
    """

    def __init__(self, signal: Signal, limit: float) -> None:
        self._signal, self._limit = signal, limit
        self._records = _distinct(signal.residuals.curve.detectors) if signal.is_fitted else []

    @cached_property
    def _columns(self) -> Measured:
        """The response of each file's centroids, if it has them, and then of its background."""
        measured: Measured = []
        for record in self._records:
            columns = [each for each in (record.centroids, record.background) if each is not None]
            if columns and record.group is not None:
                series = np.column_stack(columns)
                measured.append(
                    (record, respond(self._signal, record._replace(frames=None), series))
                )
        return measured

    @cached_property
    def _pixels(self) -> Measured:
        cubes = [(record, record.images.cube) for record in self._records if record.images]
        return [(r, respond(self._signal, r, cube.reshape(len(cube), -1))) for r, cube in cubes]

    @cached_property
    def in_images(self) -> Location | str | None:
        """The difference-image test."""
        return locate_in_images(self._pixels, self._limit) if self._pixels else None

    @cached_property
    def by_centroids(self) -> Location | str | None:
        """The centroid test, which is only made if the better one was not."""
        if isinstance(self.in_images, Location):
            return None
        shifts = [
            (record, response and response.select(slice(2)))
            for record, response in self._columns
            if record.centroids is not None
        ]
        return locate_by_centroids(shifts, self._limit) if shifts else None

    @property
    def location(self) -> Location | None:
        """That of whichever test has one."""
        found = (each for each in (self.in_images, self.by_centroids) if isinstance(each, Location))
        return next(found, None)

    @cached_property
    def background_share(self) -> float | None:
        """The least change of the background in transit, as a share of the light that is lost."""
        found = [
            (response.value[-1], response.red_error[-1])
            for record, response in self._columns
            if response and record.background is not None
        ]
        if not found:
            return None
        change, weight = np.array(found)[:, 0], np.array(found)[:, 1] ** -2
        mean = np.average(change, weights=weight)
        return max(abs(mean) - _SIGMAS / np.sqrt(weight.sum()), 0.0)

    @property
    def images(self) -> list[DifferenceImage]:
        """Those of the pixel files that saw a transit, the clearest first."""
        seen = [(r, r.images.mean, each) for r, each in self._pixels if each and r.images]
        seen.sort(key=lambda each: -np.max(each[2].value / each[2].red_error))
        depth = self._signal.transit.depth
        return [
            DifferenceImage(r, depth * r.dimming * each.value.reshape(mean.shape) + 0 * mean)
            for r, mean, each in seen
        ]


def significance(found: Location | str | None) -> float | None:
    """Return that of a test's offset, or None if the test was not made."""
    return found.sigma if isinstance(found, Location) else None
