"""A light curve as datasets of weighted points, and the time bins in which it is searched."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from ...reading.photometry import Photometry
from ...statistics.robust import scatter
from .regressors import standardised, without_regressors
from .sampling import (
    DOWNLINK_GAP,
    LONG_RUN,
    NIGHT_GAP,
    SEASON_GAP,
    Dataset,
    Sampling,
    cadence_of,
    exposure_of,
    labels,
    runs,
    sample,
    split_datasets,
)

# Data whose scatter is under the first share of their range are a model's. The misfit of ours, the
# second share, must then pass for noise.
_NOISELESS, _MISFIT = 1e-5, 1e-3
# Pointing jitter comes and goes in hours, and this many points measure its variance to a third.
_PATCH, PATCH_POINTS = 0.1, 30


@dataclass(frozen=True)
class Points:
    """Exposures, or their means in time bins: dataset after dataset, each in time order."""

    t: np.ndarray
    flux: np.ndarray
    """Relative flux less 1."""
    variance: np.ndarray
    exposure: np.ndarray
    """The days that each spans; 0 if that is not known."""
    count: np.ndarray
    """The number of exposures in each."""
    dataset: np.ndarray
    group: np.ndarray
    """The file, camera or filter."""
    start: np.ndarray
    """The time of the last gap or jump, after which the level is new."""
    regressors: np.ndarray
    """The user's; then the time, in one night; then the log of the stated error, in nights."""

    def select(self, rows: np.ndarray | slice) -> "Points":
        """Return some of the points."""
        return Points(*(getattr(self, column.name)[rows] for column in fields(self)))

    def binned(self, first: np.ndarray) -> "Points":
        """Average each run of points, given the index at which it begins."""
        if first.size == self.t.size:
            return self
        weight, sizes = 1 / self.variance, np.append(first[1:], self.t.size) - first
        variance, begins = 1 / np.add.reduceat(weight, first), self.t[first]
        regressors = np.zeros((first.size, self.regressors.shape[1]))
        for k, column in enumerate(self.regressors.T):
            if column.any():
                regressors[:, k] = np.add.reduceat(weight * column, first) * variance
        return Points(
            self.t[0] + np.add.reduceat(weight * (self.t - self.t[0]), first) * variance,
            np.add.reduceat(weight * self.flux, first) * variance,
            variance,
            self.t[first + sizes - 1] - begins + self.exposure[first],
            sizes,
            self.dataset[first],
            self.group[first],
            self.start[first],
            regressors,
        )

    def slices(self, count: int) -> list[slice]:
        """Return the rows of each of so many datasets."""
        edges = self.dataset.searchsorted(np.arange(count + 1)).tolist()
        return [slice(*ends) for ends in pairwise(edges)]

    @cached_property
    def spans(self) -> np.ndarray:
        """The first time of each dataset, and the last."""
        edges = self.dataset.searchsorted(np.arange(self.dataset[-1] + 2))
        return self.t[[edges[:-1], edges[1:] - 1]]

    @cached_property
    def _end_to_end(self) -> tuple[np.ndarray, np.ndarray]:
        first, last = self.spans
        shifts = np.cumsum(last - first + 2) - last
        return self.t + shifts[self.dataset], shifts

    def rows_at(self, dataset: np.ndarray, times: np.ndarray) -> np.ndarray:
        """Return the first row of each dataset that is not before each time."""
        (first, last), (t, shifts) = self.spans[:, dataset], self._end_to_end
        return t.searchsorted(np.minimum(np.maximum(times, first), last + 1) + shifts[dataset])


def _least_noise(flux: np.ndarray) -> float:
    """Return the scatter to assume of data that are coarsely rounded, or have no noise at all."""
    steps, span = np.abs(np.diff(flux)), np.ptp(flux)
    if 2 * np.count_nonzero(steps) < steps.size:
        return max(steps[steps > 0].min(initial=span) / np.sqrt(12), _MISFIT * span)
    exact = scatter(np.diff(flux[:3000], 3)) < _NOISELESS * span
    return span * (_MISFIT if exact else _NOISELESS * _MISFIT)


def _kinks(flux: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """Return the second differences over their stated errors: a trend does not raise them."""
    return np.diff(flux, 2) / np.sqrt(variance[:-2] + 4 * variance[1:-1] + variance[2:])


def _measured_variance(points: Points, nightly: bool, floor: float) -> np.ndarray:
    """Scale the stated variances of one instrument to its scatter, patch by patch."""
    t, stated = points.t, points.variance
    # An error far below the rest is more often a fault than a superb measurement.
    stated = np.maximum(stated, np.quantile(sample(stated), 0.1, method="lower"))
    kinks = _kinks(without_regressors(points.flux, points.regressors[:, :-2]), stated)
    overall = max(scatter(sample(kinks, 3000)) ** 2, floor**2 / stated.mean())
    patch = ((t - t[0]) / max(_PATCH, PATCH_POINTS * cadence_of(t))).astype(int)
    if nightly:  # whole nights, but enough of them that a transit's edges are few among the points
        nights = runs(t, NIGHT_GAP)
        patch = (nights[:-1] // PATCH_POINTS)[labels(nights)]
    squares = np.concatenate([kinks[:1], kinks, kinks[-1:]]) ** 2 / overall
    sizes, local = np.bincount(patch) + 1e-9, np.ones(patch[-1] + 1)
    for _ in range(3):  # the edges of a transit count as 3σ at most
        total = np.bincount(patch, np.minimum(squares, 9 * local[patch]))
        # A patch must exceed the rest by its own error, or the weights would only add noise.
        local = np.maximum(total / (sizes + 2 * np.sqrt(sizes)), 1)
    return stated * overall * local[patch]


class LightCurve:
    """The weighted points of every dataset, and the time bins that hold them."""

    def __init__(self, data: Photometry) -> None:
        self.datasets: list[Dataset] = split_datasets(data.t, data.group)
        self.sampling = Sampling.of(data.t, self.datasets)
        self.is_one_run = not self.sampling.nightly and all(each.nightly for each in self.datasets)
        """Whether it is a night or two."""
        self.regressors = tuple(data.regressors)
        """Their names."""
        self.dilution = np.array(data.dilution or [0.0] * (data.group.max() + 1))
        """For each group, the share of the light that is other stars'."""
        self.rows = np.concatenate([dataset.rows for dataset in self.datasets])
        """Where each point is in the source."""
        self.detectors = data.detectors
        """What the missions' files record for the tests of position."""
        self._data = data

    @cached_property
    def points(self) -> Points:
        """The exposures, each with the variance that its neighbours show."""
        data, rows = self._data, self.rows
        t, sizes = data.t[rows], [dataset.rows.size for dataset in self.datasets]
        stated = np.ones(t.size) if data.error is None else data.error[rows] ** 2
        regressors = np.column_stack([*data.regressors.values(), np.zeros((data.t.size, 2))])[rows]
        points = Points(
            *(t, data.flux[rows] - 1, stated, np.zeros(t.size), np.ones(t.size, int)),
            *(np.repeat(np.arange(len(sizes)), sizes), data.group[rows], t.copy(), regressors),
        )
        floor, variance = _least_noise(points.flux), np.zeros(t.size)
        for dataset, place in zip(self.datasets, points.slices(len(sizes)), strict=True):
            own = points.select(place)
            edges = runs(own.t, SEASON_GAP if dataset.nightly else DOWNLINK_GAP)
            own.start[:] = own.t[edges[labels(edges)]]
            own.regressors[:, -2] = own.t * (np.ptp(own.t) < LONG_RUN)
            own.regressors[:, :-1] = standardised(own.t, own.regressors[:, :-1])
            if dataset.nightly:  # the stated errors stand in for seeing, cloud and moonlight
                log_error = np.log(own.variance) / 2
                own.regressors[:, -1] = np.clip(log_error - np.median(log_error), -1, 1)
            groups = np.flatnonzero(np.bincount(own.group))
            for group in groups:
                some = own.group == group if groups.size > 1 else slice(None)
                given = data.exposure[group] if data.exposure else None
                own.exposure[some] = max(exposure_of(own.t[some]), given or 0)
                if 2 * own.t[some].size >= PATCH_POINTS:
                    measured = _measured_variance(own.select(some), dataset.nightly, floor)
                    variance[place][some] = measured
        if not variance.all():  # a few points cannot show their own scatter
            variance = np.where(variance > 0, variance, _pooled_variance(points, floor))
        return replace(points, variance=variance)

    def bin_widths(self, width: float) -> list[float]:
        """Return for each dataset the nearest to ``width`` that holds whole exposures."""
        return [
            width if each.nightly else each.cadence * max(round(width / each.cadence), 1)
            for each in self.datasets
        ]

    def bin_edges(self, width: float) -> np.ndarray:
        """Return the index of the first point of each time bin."""
        points = self.points
        widths = np.array(self.bin_widths(width))[points.dataset]
        lead = np.array([width if each.nightly else each.cadence for each in self.datasets]) / 2
        tick = np.floor((points.t - points.start + lead[points.dataset]) / widths)
        apart = (np.diff(tick) != 0) | (np.diff(points.start) != 0) | (np.diff(points.dataset) > 0)
        return np.flatnonzero(np.append(True, apart))


def _pooled_variance(points: Points, floor: float) -> np.ndarray:
    overall = scatter(_kinks(points.flux, points.variance)) ** 2
    return points.variance * max(overall, floor**2 / points.variance.mean())
