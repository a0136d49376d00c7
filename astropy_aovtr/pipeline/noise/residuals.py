"""A light curve less the transits that are known, under the model of its noise."""

import copy
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...statistics.robust import finite_median
from ...utilities.trapezoid import Transit
from ..levels import SURROUNDINGS
from .covariance import LOWEST_QUALITY, SETTLING, Covariance, Process
from .light_curve import LightCurve, Points
from .sampling import LONG_RUN, SEASON_GAP, runs, sample

LEFT_OUT = 1e7  # an outlier keeps its place in the arrays, with this many times its variance
# The ingress of a trial transit, over its duration. Limb darkening makes it look this slow.
USUAL_INGRESS = 0.25
_BINS_IN_TRANSIT = 30  # that show its shape
_FEWEST_AROUND = 100  # bins near a transit that a fit needs, for each sinusoid
_JITTER = 2.5  # the factor by which the variance rises where the pointing is lost
_FREQUENCY_ERROR = 0.3  # of a sinusoid, in cycles over a dataset or a season
# What changes more slowly than this, in cycles a day, is shown as a trend and not as noise.
_TREND_FREQUENCY, _NIGHTLY_TREND_FREQUENCY = 0.7, 0.2


class Subtracted(NamedTuple):
    """A model of transits or of a flare, at the points in and next to them."""

    rows: np.ndarray
    change: np.ndarray
    variance: np.ndarray | float
    """What the model's own error adds to that of each point."""


class Flare(NamedTuple):
    """A sudden change of flux that decays exponentially, or else never does."""

    dataset: int
    time: float
    height: float
    decay: float

    @property
    def is_jump(self) -> bool:
        """Whether it is a jump in level."""
        return self.decay == np.inf


@dataclass(frozen=True, eq=False)
class Residuals:
    """What is left to search or to fit. Each change returns another, with the same processes."""

    curve: LightCurve
    width: float
    """About how many days a time bin spans."""
    detrend: bool
    points: Points
    first: np.ndarray
    """The first point of each time bin."""
    processes: tuple[Process, ...]
    excess: np.ndarray
    """How far each outlier lies from what the other points predict; 0 for the rest."""
    spikes: np.ndarray
    """Which outliers are single points, which their next neighbours contradict."""
    subtracted: Mapping[Hashable, Subtracted] = field(default_factory=dict)
    fitted_without: Mapping[Hashable, Subtracted] = field(default_factory=dict)
    """The models that were subtracted when the processes were fitted."""
    sudden: tuple[Flare, ...] = ()
    """The flares, and the jumps in level."""
    eventful: bool = True
    """False once it is known that nothing changes suddenly, be it flare, jump or transit."""
    altered: frozenset[int] = frozenset()
    """The datasets whose processes were changed by hand, and so need fitting again."""

    @cached_property
    def white(self) -> np.ndarray:
        """The variance of each point's white noise."""
        factors = np.array([process.white for process in self.processes])
        return self.points.variance * factors[self.points.dataset]

    def flux_and_variance(self) -> tuple[np.ndarray, np.ndarray]:
        """Return those of the points, less the subtracted models and with those models' errors."""
        flux, variance = self.points.flux.copy(), self.white.copy()
        for rows, change, error in self.subtracted.values():
            flux[rows] -= change
            variance[rows] += error
        return flux, variance

    @cached_property
    def bins(self) -> Points:
        """The time bins."""
        flux, variance = self.flux_and_variance()
        variance[self.excess != 0] *= LEFT_OUT
        return replace(self.points, flux=flux, variance=variance).binned(self.first)

    @cached_property
    def white_in_bins(self) -> np.ndarray:
        """The variance that each bin would have with no outlier and no transit."""
        return 1 / np.add.reduceat(1 / self.white, self.first)

    @cached_property
    def used(self) -> np.ndarray:
        """False for the bins that outliers or strong transits leave of little weight."""
        return self.bins.variance < 3 * self.white_in_bins

    @cached_property
    def observed(self) -> tuple[np.ndarray, np.ndarray]:
        """Running counts of the exposures, and of those free of jitter; each dataset's variance."""
        count, noise = self.bins.count, self.white_in_bins * self.bins.count
        usual = np.array([finite_median(sample(noise[rows], 100)) for rows, _ in self.parts])
        totals = np.zeros((2, count.size + 1))
        np.cumsum(
            [count, count * (noise <= _JITTER * usual[self.bins.dataset])], 1, out=totals[:, 1:]
        )
        return totals, usual

    def at_points(self, values: np.ndarray) -> np.ndarray:
        """Give each point the value of its bin."""
        return np.repeat(values, self.bins.count)

    @property
    def parts(self) -> Iterator[tuple[slice, Process]]:
        """The bins and the process of each dataset."""
        return zip(self.bins.slices(len(self.processes)), self.processes, strict=True)

    @cached_property
    def covariance(self) -> Covariance:
        """The covariance of the bins."""
        return Covariance.of(self.bins, self.processes)

    @cached_property
    def whitened(self) -> np.ndarray:
        """The flux as unit white noise, if it holds nothing else."""
        return self.covariance.whiten(self.bins.flux)

    @cached_property
    def filtered(self) -> np.ndarray:
        """The flux times the inverse covariance, whose sum over a window detects a dip."""
        return self.covariance.filter(self.whitened)

    def dips(
        self, middles: np.ndarray, duration: Any, sharpness: float = USUAL_INGRESS
    ) -> np.ndarray:
        """Return the signal and the information of dips; ``sharpness`` is ingress over duration."""
        ingress = np.minimum(np.maximum(self.exposures[1], sharpness * duration), duration)
        return self.covariance.dips(self.filtered, middles, duration, ingress)

    def white_snr(self, dip: Transit) -> float:
        """Return the S/N that a dip would have in the white noise alone."""
        return dip.depth * np.sqrt(np.sum(dip.shape(self.bins.t) / self.bins.variance))

    def release(self) -> None:
        """Free the covariance, which is most of the memory. It is factored again if needed."""
        vars(self).pop("covariance", None)

    @cached_property
    def exposures(self) -> tuple[float, float]:
        """The days that the shortest bins span, and that most do."""
        ordered = np.sort(sample(self.bins.exposure))
        return float(ordered[ordered.size // 100]), float(ordered[ordered.size // 2])

    def uneventful(self) -> "Residuals":
        """Return them, with all that has been worked out of them, as no longer `eventful`."""
        other = copy.copy(self)
        vars(other)["eventful"] = False
        return other

    def subtracting(self, models: Mapping[Hashable, Subtracted]) -> "Residuals":
        """Return the residuals of these transit models as well."""
        return replace(self, subtracted={**self.subtracted, **models})

    def restoring(self, *keys: Hashable) -> "Residuals":
        """Return them with these models back in the flux."""
        kept = {key: model for key, model in self.subtracted.items() if key not in keys}
        return self if len(kept) == len(self.subtracted) else replace(self, subtracted=kept)

    def showing(self, transit: Transit, t: np.ndarray) -> "Residuals":
        """Return them in bins fine enough to show a transit, given the points' times ``t``.

        Outliers that the transit could have made, by coming or by failing to, are given back.
        """
        points, other = self.points, self
        wild = np.flatnonzero(self.excess)
        excess, spike = self.excess[wild], self.spikes[wild]
        brief = transit.duration < 3 * np.maximum(points.exposure[wild], self.width * ~spike)
        own = np.where(brief, excess, np.abs(excess)) < 2 * transit.depth
        own &= transit.covers(t[wild]) & (brief | ~spike)
        if own.any():
            other = replace(self, excess=self.excess.copy())
            other.excess[wild[own]] = 0
        width = transit.duration / _BINS_IN_TRANSIT
        if self.first.size == t.size or self.width < 2 * width:
            return other
        near = np.abs(transit.offsets(t[self.first])) < transit.duration + self.width
        sizes = np.diff(self.first, append=t.size)
        rows = np.flatnonzero(np.repeat(near, sizes))
        since = points.t[rows] - np.repeat(points.t[self.first[near]], sizes[near])
        begins = np.zeros(t.size, bool)
        begins[self.first] = True
        begins[rows[1:]] |= np.diff(np.floor(since / width + 0.01)) > 0
        return replace(other, first=np.flatnonzero(begins))

    def around(self, transit: Transit, t: np.ndarray) -> tuple[Points, Covariance]:
        """Return the bins, of times ``t``, that tell of a transit and of the trend beneath it."""
        reach = max(SURROUNDINGS * transit.duration, 2 * SETTLING)
        near = np.abs(transit.offsets(t)) < reach
        fewest = _FEWEST_AROUND * (1 + max(len(each.sinusoids) for each in self.processes))
        if not fewest < np.count_nonzero(near) < t.size / 2 - 1000:  # or it would save nothing
            return self.bins, self.covariance
        bins = self.bins.select(near)
        return bins, Covariance.of(bins, self.processes)

    @property
    def sinusoids(self) -> np.ndarray:
        """A row (variance, frequency) for each sinusoid of each dataset."""
        return np.concatenate([process.sinusoids for process in self.processes])

    @cached_property
    def frequency_error(self) -> float:
        """How far a sinusoid's frequency may be out, in cycles a day."""
        longest = 1e-9
        for rows in self.points.slices(len(self.processes)):
            t = self.points.t[rows]
            edges = runs(t, SEASON_GAP)  # between seasons, a sinusoid may be a cycle a year out
            longest = max(longest, np.max(t[edges[1:] - 1] - t[edges[:-1]]))
        return _FREQUENCY_ERROR / longest

    @cached_property
    def _frequencies(self) -> list[np.ndarray]:
        return [
            np.append(each.sinusoids[:, 1], each.terms[each.narrow & (not dataset.nightly), 1])
            for each, dataset in zip(self.processes, self.curve.datasets, strict=True)
        ]

    @property
    def frequencies(self) -> np.ndarray:
        """Those of the sinusoids, and of continuous data's narrow peaks."""
        return np.concatenate(self._frequencies)

    def comb_odds(self, frequencies: np.ndarray, periods: np.ndarray) -> np.ndarray:
        """Return the log odds that dips of each period raised several of these frequencies."""
        numbers = np.sort(self.harmonic(frequencies, periods[:, None]), axis=1)
        teeth = np.count_nonzero(np.diff(numbers, prepend=0), axis=1)
        # A transit shows about half of its harmonics; by chance, one is matched this rarely.
        chance = 2 * self.frequency_error * periods
        return (teeth > 1) * (-(teeth - 1) * np.log(chance) - numbers[:, -1] * np.log(2) / 2)

    def has_comb(self, period: float) -> bool:
        """Tell whether one dataset's `frequencies` hold a comb of this period's harmonics."""
        several = (each for each in self._frequencies if each.size > 1)
        return any(self.comb_odds(each, np.array([period]))[0] > 0 for each in several)

    def without_frequencies(self, chosen: Callable[[np.ndarray], np.ndarray]) -> "Residuals":
        """Return them under a model that lets the chosen `frequencies` pass for signals."""
        if not chosen(self.frequencies).any():
            return self
        processes = tuple(
            each._replace(
                sinusoids=each.sinusoids[~chosen(each.sinusoids[:, 1])],
                terms=each.terms[~(each.narrow & chosen(each.terms[:, 1])) | dataset.nightly],
            )
            for each, dataset in zip(self.processes, self.curve.datasets, strict=True)
        )
        changed = np.flatnonzero(
            [a.size != b.size for a, b in zip(processes, self.processes, strict=True)]
        )
        return replace(self, processes=processes, altered=self.altered.union(changed.tolist()))

    def harmonic(self, frequency: np.ndarray, period: np.ndarray | float) -> np.ndarray:
        """Return which harmonic of a period each frequency is; 0 if it is none."""
        number = np.rint(frequency * period)
        return number * (np.abs(frequency - number / period) < self.frequency_error)

    def without_harmonics(self, period: float, kept: Sequence[float] = (1, 2)) -> "Residuals":
        """Return them without any comb of this period's harmonics, which its dips could raise.

        By default the lowest two are kept: spots, tides and phase curves make those.
        """
        if not self.has_comb(period):
            return self
        return self.without_frequencies(
            lambda each: ~np.isin(self.harmonic(each, period), (0, *kept))
        )

    def stiffened(self) -> "Residuals":
        """Return them without the red noise and the curves that could follow a night's transit."""
        spans = np.diff(self.points.spans, axis=0)[0]
        processes = tuple(
            each._replace(
                terms=each.terms[each.terms[:, 1] * span < 1 / 4],
                regressors=tuple(term for term in each.regressors if len(term) == 1),
            )
            if span < LONG_RUN
            else each
            for span, each in zip(spans, self.processes, strict=True)
        )
        return replace(self, processes=processes) if min(spans) < LONG_RUN else self

    def with_faint_outliers(self) -> "Residuals":
        """Return them with the faint outliers, if there are several: they could be transits."""
        faint = (self.excess < 0) & ~self.spikes
        if np.count_nonzero(faint[self.first]) < 3:
            return self
        return replace(self, excess=self.excess * ~faint)

    @cached_property
    def trend(self) -> np.ndarray:
        """The slow and the nearly periodic parts of the flux, and the regressors', at the bins."""
        if not self.detrend:
            return np.zeros(self.first.size)
        parts, variance = [], self.bins.variance.copy()
        limit = _NIGHTLY_TREND_FREQUENCY if self.curve.sampling.nightly else _TREND_FREQUENCY
        for rows, process in self.parts:
            slow = (
                process.terms[:, 2]
                < max(limit, self.curve.is_one_run / self.curve.sampling.baseline) / LOWEST_QUALITY
            )
            parts.append(process._replace(terms=process.terms[slow]))
            variance[rows] += process.terms[~slow, 0].sum()
        smooth = Covariance.of(self.bins, parts, variance)
        return self.bins.flux - variance * smooth.filter(smooth.whiten(self.bins.flux))

    def trend_at_points(self) -> np.ndarray:
        """Return the trend, with the flares."""
        points, count = self.points, len(self.processes)
        trend = np.zeros(points.t.size)
        for flare in (self.subtracted[each] for each in self.sudden if not each.is_jump):
            trend[flare.rows] += flare.change
        for own, rows in zip(points.slices(count), self.bins.slices(count), strict=True):
            trend[own] += np.interp(points.t[own], self.bins.t[rows], self.trend[rows])
        return trend
