"""A fitted transit in its light curve, and what can be measured of each of its transits."""

import copy
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...utilities.products import dot
from ...utilities.trapezoid import Transit
from ..detection.dips import NEVER
from ..detection.events import Events
from ..detection.single_transits import STEPS_PER_DURATION, SingleTransits
from ..known import Prior
from ..levels import CLEARANCE
from ..noise.residuals import Residuals
from ..target import Target
from .model import TransitModel
from .problem import FitData, Limits

_PHASE_BINS = 24  # in which the folded residuals are compared with the noise


class Offsets(NamedTuple):
    """How far each observed transit is from the fit, and the inverse variance of that."""

    offset: np.ndarray
    weight: np.ndarray


class Alternation(NamedTuple):
    """Eclipses at half a binary's period, and by how many σ odd and even ones differed."""

    transit: Transit
    depth: float
    time: float


@dataclass(frozen=True, eq=False)
class Signal:
    """A dip, periodic or single."""

    model: TransitModel
    residuals: Residuals
    """The light curve without it, under a noise model that was fitted without it."""
    target: Target
    evidence_before: float = np.inf
    """Its squared S/N under the noise model that took it for noise."""
    prior: Prior | None = None
    secondary: TransitModel | None = None
    alternation: Alternation | None = None
    known_series: SingleTransits | None = field(default=None, repr=False)

    @property
    def transit(self) -> Transit:
        """The model's outline."""
        return self.model.outline

    @property
    def models(self) -> list[TransitModel]:
        """The transit, and any secondary eclipse."""
        return [self.model, self.secondary] if self.secondary else [self.model]

    @property
    def is_single(self) -> bool:
        """Whether it was fitted as one transit."""
        return self.transit.period == NEVER

    @property
    def is_fitted(self) -> bool:
        """False for a peak of the noise, which is too weak to be worth a fit or to subtract."""
        return self.model in self.residuals.subtracted

    @property
    def limits(self) -> Limits:
        """Those on its ephemeris."""
        return Limits(prior=self.prior) if self.prior else Limits(self.target.space.periods)

    @cached_property
    def series(self) -> SingleTransits:
        """The single transits of the residuals."""
        return self.known_series or SingleTransits(self.residuals, self.transit.duration)

    @cached_property
    def data(self) -> Residuals:
        """The light curve with the dip, in bins that show its shape."""
        if not self.is_fitted and self.prior is None:
            return self.residuals
        t = self.model.on_time(self.residuals.points.t)
        return self.residuals.restoring(self.model).showing(self.transit, t)

    @property
    def nearby(self) -> FitData:
        """The part of `data` that a fit needs."""
        return FitData.around(self.data, self.transit, self.model.on_time)

    def first_seen_at(self, evidence: float) -> "Signal":
        """Return it with its `evidence_before`, and with all that has been measured of it."""
        other = copy.copy(self)
        vars(other)["evidence_before"] = evidence
        return other

    def release(self) -> None:
        """Free the memory that only further measurements need."""
        self.data.release()
        self.residuals.release()

    @cached_property
    def t(self) -> np.ndarray:
        """The times of the bins of `data`, less how late each transit came."""
        return self.model.on_time(self.data.bins.t)

    @cached_property
    def templates(self) -> np.ndarray:
        """The model at the bins, and its derivative by the time of transit."""
        return self.model.at(self.data.bins)

    @cached_property
    def _white(self) -> np.ndarray:
        return self.data.covariance.whiten(self.templates)

    @cached_property
    def whitened(self) -> np.ndarray:
        """What the model leaves of the bins, as unit white noise."""
        return self.data.whitened - self._white[0]

    @cached_property
    def filtered(self) -> np.ndarray:
        """What the model leaves, times the inverse covariance."""
        return self.data.covariance.filter(self.whitened)

    @property
    def information(self) -> float:
        """The squared S/N that the model should have."""
        return float(dot(self._white[0], self._white[0]))

    @cached_property
    def power(self) -> float:
        """How far the dip lowers χ²."""
        return float(dot(self._white[0], 2 * self.data.whitened - self._white[0]))

    def sums(self, label: np.ndarray, row: int = 0) -> np.ndarray:
        """Return how hard the bins under each label pull on a template, and their information."""
        pull = np.bincount(label, self.templates[row] * self.filtered)
        return np.array([pull, np.bincount(label, self._white[row] ** 2)])

    @cached_property
    def _epochs(self) -> tuple[np.ndarray, int]:
        epoch = self.transit.epochs(self.t).astype(int)
        return epoch - epoch.min(), epoch.min()

    @cached_property
    def events(self) -> Events:
        """Each observed transit."""
        (slot, first), (period, time, duration, depth, ingress) = self._epochs, self.transit
        epoch = first + np.arange(slot.max() + 1)
        times = time + period * epoch + self.model.late(time + period * epoch)
        ingress = min(np.hypot(ingress * duration, self.data.exposures[0]), duration)
        left, weight = self.data.covariance.dips(self.filtered, times, duration, ingress)
        # Noise that keeps time with the transits hides more of their sum than of each.
        share = self.information / (depth**2 * weight.sum() or 1)
        columns = epoch, times, share * (left + depth * weight), share * weight
        events = Events.of(self.data, self.series, columns, duration)
        # One point could be any outlier.
        loss, count = self.templates[0], self.data.bins.count
        total, squares = (np.bincount(slot, count * loss**k)[events.epoch - first] for k in (1, 2))
        return replace(events, doubtful=events.doubtful | (total**2 < 1.5 * squares))

    @cached_property
    def timing(self) -> Offsets:
        """How much later than the model each of the `events` is, to first order."""
        slot, first = self._epochs
        pull, weight = self.sums(slot, 1)[:, self.events.epoch - first]
        weight = weight + self.transit.duration**-2
        return Offsets(pull / weight, weight / self.series.variance_at(self.events.time))

    @cached_property
    def noise_excess(self) -> float:
        """How far the variance near the transits exceeds the noise model's."""
        times = self.events.time
        return float(self.series.variance_at(times).mean()) if times.size else 1.0

    @cached_property
    def misfit(self) -> float:
        """The χ² of the folded residuals in and next to the transit, beyond what noise gives."""
        phase = self.transit.offsets(self.t) / (2 * self.transit.duration) + 1 / 2
        near = (phase > 0) & (phase < 1)
        index, root = (phase[near] * _PHASE_BINS).astype(int), self.data.covariance.root_precision
        total = np.bincount(index, self.whitened[near] * root[near])
        weight = np.bincount(index, root[near] ** 2)
        squares = total[weight > 0] ** 2 / weight[weight > 0] / self.noise_excess
        return max(squares.sum() - squares.size - 3 * np.sqrt(2 * squares.size), 0.0)

    @property
    def misfit_share(self) -> float:
        """The share of the folded dip that the model leaves, beyond the noise."""
        return np.sqrt(self.misfit / (self.information + 1))

    @property
    def sampling_error(self) -> float:
        """The share by which that misfit changes a depth, where few exposures fall in a transit."""
        cadence = max(each.cadence for each in self.data.curve.datasets)
        return self.misfit_share * min(4 * cadence / self.transit.duration, 1)

    @cached_property
    def unexplained(self) -> float:
        """The share of the signal by which the transits differ from the model, beyond noise."""
        events, (late, weight) = self.events, self.timing
        squares = np.sum(
            (events.depth - self.transit.depth) ** 2 * events.weight + late**2 * weight
        )
        return np.sqrt((max(squares - 2 * late.size, 0) + self.misfit) / (self.information + 1))

    def other_phases(self, series: SingleTransits) -> tuple[np.ndarray, np.ndarray]:
        """Return times through one orbit, clear of the transit, and the S/N of a dip at each."""
        period, time, duration = self.transit[:3]
        if self.is_single:
            clear = np.abs(series.times - time) > CLEARANCE * duration
            return np.append(series.times[clear], time), np.append(series.snr[clear], 0)
        reach = max(period / 2 - CLEARANCE * duration, 0)
        half = np.arange(0, reach + 1e-9, duration / STEPS_PER_DURATION)
        times = time + period / 2 + np.append(-half[:0:-1], half)
        return times, series.fold_snr(times, np.full(times.size, period))

    def depth_of(self, shape: np.ndarray) -> tuple[float, float]:
        """Return the depth of another dip, given at the bins, and its error."""
        white = self.data.covariance.whiten(shape)
        information = dot(white, white) + self.transit.depth**-2
        return -dot(shape, self.filtered) / information, information**-0.5
