"""Fit the noise model of a light curve, and find the points that it cannot explain."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...statistics.robust import scatter
from ...utilities.trapezoid import Transit
from .continuum import refit_continuum
from .covariance import LOWEST_QUALITY, Basis, Covariance, NoiseModel
from .exposures import Cells, Exposures
from .lines import MOST_LINES, new_lines
from .nights import nightly_terms, refit_variances, systematics

# A cell that is left out keeps its place in the arrays, with this many times its variance.
LEFT_OUT = 1e7
# Noise passes the first once in 150,000 cells. A neighbour that passes the second goes with it.
_WILD_SIGMA, _WING_SIGMA = 4.5, 2.0
# Points further apart than this need not share a transit.
_NEIGHBOURHOOD = 0.035
_CELLS_IN_TRANSIT = 30
# The days of data that a transit needs on each side, however short it is; and the share of the time
# before it, in each half of it and after it that must be observed.
_SETTLING, _LEAST_HELD = 0.1, 0.3
# Where the pointing is lost, the variance rises by the first factor, and the light falls by less
# than the second times the usual scatter.
_JITTER, _BEYOND_JITTER = 2.5, 10.0
_LINE_ERROR = 0.3  # in cycles over a block, or a season
_SURROUNDINGS, _FEWEST_AROUND = 4.0, 100  # durations on either side of a transit; cells
MANY_CELLS = 8000  # it then pays to factor the covariance again, for those around the transits
_LEAST_WHITE = 0.03  # of the variance from point to point, which red noise can swell
_LINE_FREEDOM = 4.0  # a sinusoid's variance in the model, over that which was seen
_NARROW = 3.0  # a peak's frequency over its width
_MOST_ROUNDS = 7
_SETTLED = 8.0  # a gain in log likelihood that changes no S/N by a per cent
_NIGHTLY_STEP = 1 / 48  # of the grid on which sinusoids are sought
# What changes more slowly than this, in cycles a day, is shown as a trend and not as noise.
_TREND_FREQUENCY, _NIGHTLY_TREND_FREQUENCY = 0.7, 0.2


@dataclass(frozen=True)
class Cleaned:
    """A light curve, less any transits already known, under the model of its noise."""

    exposures: Exposures
    cells: Cells
    """Their variances are the model's white noise, and their flux is free of systematics."""
    masks: np.ndarray
    """For each cell, the number of known transits that hide it."""
    excess: np.ndarray
    """How far each outlier lies from what the other cells predict; 0 for the rest."""
    models: list[tuple[slice, NoiseModel]]
    conditions: bool
    """Whether a trend with the size of the errors was removed."""
    detrend: bool
    faults: int = 0
    """How many strong lone dips were masked."""

    @cached_property
    def used(self) -> np.ndarray:
        """False for the cells that are masked, or outliers."""
        return (self.masks == 0) & (self.excess == 0)

    @cached_property
    def covariance(self) -> Covariance:
        """The covariance of the cells."""
        variance = self.cells.variance * np.where(self.used, 1, LEFT_OUT)
        return Covariance(self.cells.t, variance, Basis.of(self.cells, self.models))

    @cached_property
    def whitened(self) -> np.ndarray:
        """The flux as unit white noise, if it holds nothing else."""
        return self.covariance.whiten(self.cells.flux)

    @cached_property
    def filtered(self) -> np.ndarray:
        """The flux times the inverse covariance, whose sum over a window detects a dip."""
        return self.covariance.filter(self.whitened)

    def release(self) -> None:
        """Free the covariance, which is most of the memory. It is factored again if needed."""
        vars(self).pop("covariance", None)

    @property
    def lines(self) -> np.ndarray:
        """A row (variance, frequency) for each sinusoid of each block."""
        return np.concatenate([model.lines for _, model in self.models])

    @cached_property
    def shortest_exposure(self) -> float:
        """The days that the finer cells span."""
        exposure = np.sort(self.cells.exposure[:: self.cells.t.size // 2000 | 1])
        return float(exposure[exposure.size // 100])

    def less(self, transit: Transit) -> "Cleaned":
        """Return the light curve without a transit, under the same noise model."""
        exposures = self.exposures.less(transit.model(self.exposures.points.t))
        return self.less_at_cells(self.exposures.cells.flux - exposures.cells.flux, exposures)

    def less_at_cells(self, model: np.ndarray, exposures: Exposures | None = None) -> "Cleaned":
        """Return the light curve without a model that is given at the cells."""
        cells = replace(self.cells, flux=self.cells.flux - model)
        other = replace(self, exposures=exposures or self.exposures, cells=cells)
        if "covariance" in vars(self):
            vars(other)["covariance"] = self.covariance
        return other

    def restoring(self, transit: Transit, masked: bool) -> "Cleaned":
        """Return the light curve with a transit that had been subtracted, and perhaps masked."""
        other = self.less(transit._replace(depth=-transit.depth))
        if not masked:
            return other
        inside = self.exposures.covered(transit)
        # What a trapezoid leaves of a strong transit, or a missing one, is no outlier.
        excess = np.where(inside & (np.abs(self.excess) < 2 * transit.depth), 0, self.excess)
        return replace(other, masks=self.masks - inside, excess=excess)

    def resolving(self, transit: Transit) -> "Cleaned":
        """Return the light curve with cells fine enough, around a transit, to show its shape."""
        width, before = transit.duration / _CELLS_IN_TRANSIT, self.exposures.cells
        if self.exposures.exposure < 1.5 * max(width, self.exposures.sampling.cadence):
            return self
        near = np.abs(transit.offsets(before.t)) < transit.duration + before.exposure
        exposures, old = self.exposures.divided(near, width)
        flux = exposures.cells.flux + (self.cells.flux - before.flux)[old]
        variance = exposures.cells.variance * (self.cells.variance / before.variance)[old]
        return self._at(old, exposures, replace(exposures.cells, flux=flux, variance=variance))

    def around(self, transit: Transit) -> "Cleaned":
        """Return only the cells that tell of a transit and of the trend beneath it."""
        reach = max(_SURROUNDINGS * transit.duration, 2 * _SETTLING)
        kept = np.flatnonzero((np.abs(transit.offsets(self.cells.t)) < reach) & self.used)
        if kept.size < _FEWEST_AROUND * (1 + len(self.lines)):  # too few to tell the sinusoids
            kept = np.flatnonzero(self.used)
        return self._at(kept, self.exposures, self.cells.select(kept))

    def _at(self, old: np.ndarray, exposures: Exposures, cells: Cells) -> "Cleaned":
        """Return the same model on other cells, each of which is, or is part of, an old one."""
        models = [
            (slice(*old.searchsorted((rows.start, rows.stop))), model)
            for rows, model in self.models
        ]
        flags = {"masks": self.masks[old], "excess": self.excess[old]}
        return replace(self, exposures=exposures, cells=cells, models=models, **flags)

    def beside_gap(self, times: np.ndarray, duration: float, depth: float) -> np.ndarray:
        """Tell which transits lack calm data before, during or after, as a fault would."""
        if self.exposures.sampling.nightly:
            return np.zeros(times.size, bool)
        reach = max(duration, _SETTLING, 2 * self.exposures.exposure)
        width = max(duration, 4 * self.shortest_exposure)
        edges = np.array([-reach, 0, width / 2, width, width + reach]) - width / 2
        index = self.cells.t.searchsorted(times[:, None] + edges)
        begins, ends = self.cells.stretch.take(index[:, [1, 3]] - (0, 1), mode="clip").T
        every, calm, point_scatter = self._observed
        # Jitter loses about as much light as it scatters. A far deeper dip raises its own scatter.
        observed = every if depth > _BEYOND_JITTER * point_scatter else calm
        sparse = np.diff(observed[index]) < np.diff(edges) * _LEAST_HELD
        return sparse.any(axis=1) | (begins != ends)

    @cached_property
    def _observed(self) -> tuple[np.ndarray, np.ndarray, float]:
        """Running totals of the days observed, and of those without jitter; a point's scatter."""
        exposure, noise = self.cells.exposure, self.cells.variance * self.cells.exposure
        usual = np.empty(noise.size)
        for rows, _ in self.models:
            usual[rows] = np.median(noise[rows][:: noise[rows].size // 200 + 1])
        every, calm = (
            np.append(0, np.cumsum(days))
            for days in (exposure, exposure * (noise <= _JITTER * usual))
        )
        return every, calm, np.sqrt(usual.min() / (self.exposures.sampling.cadence or 1))

    def with_floor(self, variance: float) -> "Cleaned":
        """Return the light curve as if no cell were more precise than this."""
        cells = replace(self.cells, variance=np.maximum(self.cells.variance, variance))
        return replace(self, cells=cells)

    def without_lines(self, chosen: Callable[[np.ndarray], np.ndarray] = np.isfinite) -> "Cleaned":
        """Return it under a model that lets sinusoids of chosen frequencies pass for signals."""
        if not chosen(self.lines[:, 1]).any():
            return self
        bare = [
            (rows, model._replace(lines=model.lines[~chosen(model.lines[:, 1])]))
            for rows, model in self.models
        ]
        return replace(self, models=bare)

    def modes(self, highest: float) -> float:
        """Return how many narrow peaks a block has, from a cycle a day to this frequency."""
        terms = np.concatenate([model.terms for _, model in self.models])
        peaks = np.append(terms[terms[:, 1] > _NARROW * terms[:, 2], 1], self.lines[:, 1])
        return np.count_nonzero((peaks > 1) & (peaks < highest)) / len(self.models)

    @cached_property
    def line_error(self) -> float:
        """How far a sinusoid's frequency may be out, in cycles a day."""
        t = self.cells.t
        spans = [rows for rows, _ in self.models]
        if self.exposures.sampling.nightly:  # a sinusoid may be a cycle a year out
            spans = [self.cells.stretch == season for season in np.unique(self.cells.stretch)]
        return _LINE_ERROR / max(np.ptp(t[rows]) + 1e-9 for rows in spans)

    @cached_property
    def trend(self) -> np.ndarray:
        """The slow and the nearly periodic parts of the flux, at the cells."""
        if not self.detrend:
            return np.zeros(self.cells.t.size)
        limit = _NIGHTLY_TREND_FREQUENCY if self.exposures.sampling.nightly else _TREND_FREQUENCY
        models, variance = [], self.cells.variance.copy()
        for rows, model in self.models:
            slow = model.terms[:, 2] < limit / LOWEST_QUALITY
            models.append((rows, model._replace(terms=model.terms[slow])))
            variance[rows] += model.terms[~slow, 0].sum()
        smooth = replace(self, cells=replace(self.cells, variance=variance), models=models)
        return self.cells.flux - smooth.covariance.variance * smooth.filtered


class _Block(NamedTuple):
    model: NoiseModel
    flux: np.ndarray
    excess: np.ndarray
    conditions: bool


def _first_guess(cells: Cells, nightly: bool, detrend: bool) -> NoiseModel:
    """Return a model that is supple enough to leave no trend in the whitened light curve."""
    white, total = np.median(cells.variance), scatter(cells.flux[:: cells.t.size // 500 + 1]) ** 2
    excess = max(total - white, white / 10)
    slow = np.array([[excess, 0.3, 0.3 / LOWEST_QUALITY]])
    terms = nightly_terms(excess, detrend) if nightly else slow
    level = 25 * max(total, white)
    return NoiseModel(1.0, terms, np.empty((0, 2)), level, 0.0 if nightly else 100 * white)


def _surprises(cells: Cells, covariance: Covariance, whitened: np.ndarray) -> np.ndarray:
    """Return how many σ each cell lies from what all the others predict, or 0 if that is few."""
    diagonal = covariance.inverse.diagonal
    variance = np.maximum(1 / diagonal - covariance.variance, 0) + cells.variance
    z = covariance.filter(whitened) / diagonal / np.sqrt(variance)
    z /= max(scatter(z[:: z.size // 1000 + 1]), 1.0)
    side = np.where(np.abs(z) > _WING_SIGMA, np.sign(z), 0)
    run = np.cumsum(np.diff(side, prepend=0) != 0)
    return z * (np.bincount(run, np.abs(z) > _WILD_SIGMA)[run] > 0)


def _calm(whitened: np.ndarray) -> np.ndarray:
    """Return the cells away from any transit or flare that is strong enough to pass for noise."""
    total, calm = np.append(0, np.cumsum(whitened)), np.ones(whitened.size, bool)
    for width in (1, 3, 9, 27, 81):
        if 20 * width < whitened.size:
            sums = np.abs(total[width:] - total[:-width])
            sample = np.sort(sums[:: max(width, sums.size // 300)])
            typical = max(sample[int(0.68 * sample.size)], width**0.5)
            for start in np.flatnonzero(sums > _WILD_SIGMA * typical):
                calm[start : start + width + width // 2] = False
    return calm


def _contradicted(t: np.ndarray, z: np.ndarray) -> np.ndarray:
    """Return the faint outliers whose close neighbours are not faint too."""
    close, faint = np.diff(t) < _NEIGHBOURHOOD, z < 0
    checked = np.append(False, close) | np.append(close, False)
    shared = np.append(False, close & faint[:-1]) | np.append(close & faint[1:], False)
    return faint & checked & ~shared


def _fit_block(
    cells: Cells, masked: np.ndarray, model: NoiseModel, width: float | None, detrend: bool
) -> _Block:
    """Alternate between the model and the cells that it should ignore; nightly has no width."""
    nightly, flux, conditions = width is None, cells.flux, False
    wild, unit = np.zeros(flux.size, bool), 1 / np.mean(1 / cells.variance)
    if width is not None:
        index = np.cumsum(np.rint(np.diff(cells.t, prepend=cells.t[0]) / width).astype(int))
    for _ in range(_MOST_ROUNDS):
        ignored, basis = wild | masked, Basis.of(cells, [(slice(None), model)])
        variance = cells.variance * np.where(ignored, LEFT_OUT, 1)
        covariance = Covariance(cells.t, variance * model.white, basis)
        if nightly:
            offsets, conditions = systematics(cells, covariance, ~ignored, detrend)
            flux = cells.flux - offsets
        whitened = covariance.whiten(flux)
        z = _surprises(replace(cells, variance=cells.variance * model.white), covariance, whitened)
        z *= np.mean(z != 0) < 0.5  # or it is the model that is wild
        changed, wild = np.count_nonzero(wild != (z != 0)), z != 0
        used = ~(ignored | wild) & _calm(whitened)
        room = detrend * min(MOST_LINES, flux.size // 50) - len(model.lines)
        lines, whitened = new_lines(
            covariance, whitened, used, width or _NIGHTLY_STEP, room, nightly
        )
        if width is not None:
            model, gain = refit_continuum(model, whitened, used, index, unit, width, detrend)
        elif not lines.size:
            weighed = replace(cells, flux=flux, variance=variance)
            model, gain = refit_variances(model, weighed, used, basis)
        every = np.vstack([model.lines, lines * (_LINE_FREEDOM, 1)])
        model = model._replace(white=max(model.white, _LEAST_WHITE), lines=every)
        if not lines.size and gain < _SETTLED and changed <= 0.2 * wild.sum() + 1:
            break
    outlier = (z > 0) | (nightly & _contradicted(cells.t, z))
    return _Block(model, flux, outlier * z * np.sqrt(cells.variance * model.white), conditions)


def _is_as_before(rows: slice, own: Cells, masks: np.ndarray, start: Cleaned) -> bool:
    same_masks = np.array_equal(masks[rows], start.masks[rows])
    return same_masks and np.array_equal(own.flux, start.exposures.cells.flux[rows])


def clean(exposures: Exposures, masks: np.ndarray, detrend: bool, start: Cleaned | None) -> Cleaned:
    """Fit the noise of a light curve from which any known transits have been subtracted.

    The fit begins at the model ``start``, but finds its own sinusoids: those may have been the
    harmonics of a transit. Without ``detrend`` it has none.
    """
    nightly, cells, blocks = exposures.sampling.nightly, exposures.cells, []
    for number, (rows, width) in enumerate(exposures.blocks):
        own = cells.select(rows)
        if start and _is_as_before(rows, own, masks, start):
            kept = start.cells.flux[rows], start.excess[rows], start.conditions
            blocks.append(_Block(start.models[number][1], *kept))
            continue
        model = start.models[number][1] if start else _first_guess(own, nightly, detrend)
        model = model._replace(lines=model.lines[:0])
        blocks.append(_fit_block(own, masks[rows] > 0, model, None if nightly else width, detrend))
    models, fluxes, excesses, conditions = zip(*blocks, strict=True)
    white = np.repeat([model.white for model in models], [flux.size for flux in fluxes])
    cells = replace(cells, flux=np.concatenate(fluxes), variance=cells.variance * white)
    placed = [(rows, model) for (rows, _), model in zip(exposures.blocks, models, strict=True)]
    return Cleaned(
        exposures, cells, masks, np.concatenate(excesses), placed, any(conditions), detrend
    )
