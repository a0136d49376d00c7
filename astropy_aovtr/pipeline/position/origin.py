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

_SIGMAS = 4.0  # the benefit of the doubt, in the background's change, whose noise has long tails


def _distinct(records: Sequence[Detector]) -> list[Detector]:
    """Leave out a file that was given twice."""
    return list({(each.t[0], each.t.size, not each.images): each for each in records}.values())


def _of_background(signal: Signal, record: Detector) -> Response | None:
    """Measure what was subtracted from the light curve for the sky, which the pointing leaves."""
    if record.background is None or record.group is None:
        return None
    plain = record._replace(pointing=record.pointing[:, :0], frames=None, centroids=None)
    return respond(signal, plain, record.background[:, None])


class Origin:
    """The tests of a signal's position, each made when it is first needed.

    A test gives a `Location`, or the reason that it has none, or None if no file has its data.
    ``limit`` is the significance from which an offset counts.
    """

    def __init__(self, signal: Signal, limit: float) -> None:
        self._signal, self._limit = signal, limit
        self._records = _distinct(signal.residuals.curve.detectors) if signal.is_fitted else []

    @cached_property
    def _pixels(self) -> list[tuple[Detector, Response | None]]:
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
        records = self._records
        shifts = [
            (r, respond(self._signal, r, r.centroids)) for r in records if r.centroids is not None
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
        responses = (_of_background(self._signal, each) for each in self._records)
        found = [(each.value[0], each.red_error[0]) for each in responses if each]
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
