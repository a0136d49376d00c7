"""Weigh the exposures by their own scatter, and average them into the cells that are searched."""

import copy
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ...reading.photometry import Photometry
from ...statistics.robust import scatter
from ...utilities.binning import weighted_means
from ...utilities.trapezoid import Transit
from .sampling import NIGHT_GAP, Sampling, cadence_of, labels, runs

# Below this, in relative flux, scatter is rounding and not noise.
NOISE_FLOOR = 1e-9
# Data whose scatter is under the first share of their range are a model's. The misfit of ours, the
# second share, must then pass for noise.
_NOISELESS, _MISFIT = 1e-5, 1e-3
# The shortest transit, of a white dwarf, is eight minutes: three exposures this far apart.
_SPIKE_CADENCE = 2.5 / 1440
_SPIKE_SIGMA = 5.0
# Pointing jitter comes and goes in hours, and this many points measure its variance to a third.
_PATCH, _PATCH_POINTS = 0.1, 30
# One model of the noise serves a TESS sector or a Kepler quarter, and no gap of over ten days.
_BLOCK_CELLS, _BLOCK_GAP = 2500, 10.0


@dataclass(frozen=True)
class Cells:
    """Means of neighbouring exposures, in time order."""

    t: np.ndarray
    flux: np.ndarray
    """Relative flux less 1."""
    variance: np.ndarray
    exposure: np.ndarray
    """The days that each spans. That of one exposure from the ground is not known, and is 0."""
    stretch: np.ndarray
    """Labels of the runs whose trends are independent."""
    group: np.ndarray
    conditions: np.ndarray
    """The logarithm of the stated error, which stands in for seeing, cloud and moonlight."""

    def select(self, rows: np.ndarray | slice) -> "Cells":
        """Return some of the cells."""
        return Cells(*(column[rows] for column in vars(self).values()))

    def merged(self, label: np.ndarray) -> "Cells":
        """Average the neighbours that share an ascending label."""
        first = np.flatnonzero(np.diff(label, prepend=-1))
        weight, elapsed, flux = weighted_means(
            label, 1 / self.variance, self.t - self.t[0], self.flux
        )
        span = self.t[np.append(first[1:], 0) - 1] - self.t[first] + self.exposure[first]
        kept = (span, self.stretch[first], self.group[first], self.conditions[first])
        return Cells(self.t[0] + elapsed, flux, 1 / weight, *kept)


def _excess_variance(
    flux: np.ndarray, variance: np.ndarray, patch: np.ndarray, floor: float
) -> np.ndarray:
    """Return how far the variance of one data set exceeds the stated one, patch by patch."""
    kinks = np.diff(flux, 2) / np.sqrt(variance[:-2] + 4 * variance[1:-1] + variance[2:])
    overall = max(scatter(kinks[:: kinks.size // 3000 + 1]) ** 2, floor**2 / variance.mean())
    squares, local = np.pad(kinks**2 / overall, 1, "edge"), np.ones(patch[-1] + 1)
    points = np.bincount(patch)
    for _ in range(3):  # the edges of a transit count as 3σ at most
        total = np.bincount(patch, np.minimum(squares, 9 * local[patch]))
        # A patch must exceed the rest by its own error, or the weights would only add noise.
        local = np.maximum(total / (points + 2 * np.sqrt(points) + 1e-9), 1)
    return overall * local[patch]


def _least_noise(flux: np.ndarray) -> float:
    """Return the scatter to assume of data that are coarsely rounded, or have no noise at all."""
    steps, span = np.abs(np.diff(flux)), np.ptp(flux)
    if np.mean(steps == 0) > 0.5:
        rounding = steps[steps > 0].min(initial=span) / np.sqrt(12)
        return max(rounding, _MISFIT * span, NOISE_FLOOR)
    exact = scatter(np.diff(flux[:3000], 3)) < _NOISELESS * span
    return max(_MISFIT * span * exact, NOISE_FLOOR)


def _spikes(t: np.ndarray, flux: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """Return the indices of wild points that their close neighbours contradict."""
    wild = np.diff(flux, 2) ** 2 > 4 * _SPIKE_SIGMA**2 * variance[1:-1]
    index = np.flatnonzero(wild[3:-3] & (t[5:-3] - t[3:-5] < 2 * _SPIKE_CADENCE)) + 4
    around = flux[index[:, None] + np.arange(-4, 5)]
    offset = around - np.sort(around)[:, 4:5]
    alone = (offset[:, [3, 5]] * offset[:, 4:5]).max(axis=1) < offset[:, 4] ** 2 / 4
    return index[alone & (offset[:, 4] ** 2 > _SPIKE_SIGMA**2 * variance[index])]


class Exposures:
    """A light curve's weighted points, its cells, and the blocks that share a noise model."""

    def __init__(self, data: Photometry, sampling: Sampling, width: float) -> None:
        self.sampling = sampling
        self.points = points = self._weighed(data)
        edges = np.flatnonzero(np.diff(points.stretch, prepend=-1, append=-1))
        widths, ticks = np.empty(edges.size - 1), np.empty(points.t.size)
        for number, (start, stop) in enumerate(pairwise(edges)):
            t, group = points.t[start:stop], points.group[start:stop]
            # Overlapping products of one sector share their noise, so must share their cells.
            sets = [t[group == each] for each in np.unique(group)] if data.group.any() else [t]
            cadence = width if sampling.nightly else max(map(cadence_of, sets)) or width
            points.exposure[start:stop] = 0 if sampling.nightly else cadence
            widths[number] = cadence * max(round(width / cadence), 1)
            ticks[start:stop] = (t - t[0] + cadence / 2) / widths[number]
        apart = np.diff(np.floor(ticks)) != 0
        if sampling.nightly:
            apart |= np.diff(points.group) != 0
        self.cell = np.append(0, np.cumsum(apart | (np.diff(points.stretch) > 0)))
        self.cells = points.merged(self.cell)
        self.blocks = self._blocks(widths)
        """Slices of the cells, each with the width of its cells."""
        self.exposure = float(np.median(self.cells.exposure[:: self.cells.t.size // 100 + 1]))
        """The days that a cell usually spans."""

    def _weighed(self, data: Photometry) -> Cells:
        t, flux, sampling = data.t, data.flux - 1, self.sampling
        variance = np.ones(t.size) if data.error is None else data.error**2
        conditions = np.log(variance) / 2 if sampling.nightly else np.zeros(t.size)
        floor = _least_noise(flux)
        sizes, keep = np.bincount(data.group), np.ones(t.size, bool)
        sets = [np.flatnonzero(data.group == group) for group in np.flatnonzero(sizes >= 10)]
        for rows in sets if sizes.size > 1 and sizes.min() >= 10 else [slice(None)]:
            # An error far below the rest is more often a fault than a superb measurement.
            own = variance[rows]
            own = np.maximum(own, np.sort(own[:: own.size // 500 + 1])[min(own.size, 500) // 10])
            length = max(_PATCH, _PATCH_POINTS * cadence_of(t[rows]))
            patch = ((t[rows] - t[0]) / length).astype(int)
            if sampling.nightly:
                patch = labels(runs(t[rows], NIGHT_GAP))
            variance[rows] = own * _excess_variance(flux[rows], own, patch, floor)
            keep[np.arange(t.size)[rows][_spikes(t[rows], flux[rows], variance[rows])]] = False
        stretch = labels(sampling.stretches(t, data.group))
        points = Cells(t, flux, variance, np.zeros(t.size), stretch, data.group, conditions)
        return points if keep.all() else points.select(keep)

    def _blocks(self, widths: np.ndarray) -> list[tuple[slice, float]]:
        t = self.cells.t
        edges = np.flatnonzero(np.diff(self.cells.stretch, prepend=-1))
        blocks, start, width = [], 0, widths[0]
        for edge, own in zip(edges[1:], widths[1:], strict=True):
            full = t[edge - 1] - t[start] > _BLOCK_CELLS * width
            other = t[edge] - t[edge - 1] > _BLOCK_GAP or abs(own / width - 1) > 0.1
            if (full or other) and not self.sampling.nightly:
                blocks.append((slice(start, edge), width))
                start, width = edge, own
        return [*blocks, (slice(start, t.size), width)]

    def covered(self, transit: Transit) -> np.ndarray:
        """Tell which cells hold any point in or next to a transit."""
        return np.bincount(self.cell, transit.covers(self.points.t)) > 0

    def less(self, model: np.ndarray) -> "Exposures":
        """Return the light curve without a model that is given at the points."""
        other = copy.copy(self)
        mean = np.bincount(self.cell, model / self.points.variance) * self.cells.variance
        other.points = replace(self.points, flux=self.points.flux - model)
        other.cells = replace(self.cells, flux=self.cells.flux - mean)
        return other

    def divided(self, chosen: np.ndarray, width: float) -> tuple["Exposures", np.ndarray]:
        """Cut the chosen cells into parts of this width; return those, and each one's old cell."""
        other, t = copy.copy(self), self.points.t
        first = np.flatnonzero(np.diff(self.cell, prepend=-1))
        part = chosen[self.cell] * np.floor((t - t[first][self.cell]) / width + 0.01)
        begins = np.append(True, (np.diff(self.cell) > 0) | (np.diff(part) > 0))
        other.cell = np.cumsum(begins) - 1
        other.cells = self.points.merged(other.cell)
        return other, self.cell[begins]
