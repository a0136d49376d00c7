"""A fitted transit, the light curve without it, and what can be measured of its transits."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...utilities.products import dot
from ...utilities.trapezoid import Transit
from ..cleaning.clean import Cleaned
from .events import Events, fitted_tails
from .fit import Fit, model_and_slopes
from .single_events import STEPS_PER_DURATION, SingleEvents

# The period that stands for a transit seen once: far longer than any light curve.
NEVER = 1e6
# What a fit leaves of a transit lies within this many durations of its middle.
CLEARANCE = 1.5
# Spots and earlier detrending change a transit's duration by about the first share, and artefacts
# that could pass for one another differ by the second.
_DURATION_SPREADS, _ARTEFACT_SNR = (0.07, 0.5), 5.0
# Every point measures the white noise. The level of the rest is known as well as from one window
# in this many, and each mode of oscillation adds to that. Both are fitted to simulated stars.
_RED_DOUBT, _DOUBT_PER_MODE = 3.5, 0.6
_UNEVEN_SNR = 4.0  # the most that one phase counts


class Offsets(NamedTuple):
    """How far each observed transit is from the fit, in days, and the inverse variance of that."""

    offset: np.ndarray
    weight: np.ndarray


@dataclass(frozen=True)
class Signal:
    """A dip, periodic or single, in one light curve."""

    fit: Fit
    data: Cleaned
    """The light curve with the dip, under a noise model that was fitted without it."""
    series: SingleEvents
    """The single events of the light curve without it."""
    rough: bool = False
    """True for a peak of the noise, which is too weak to bend the model or the series."""

    @property
    def transit(self) -> Transit:
        """The fitted trapezoid."""
        return self.fit.transit

    @property
    def is_single(self) -> bool:
        """Whether it was fitted as a lone event."""
        return self.transit.period == NEVER

    @cached_property
    def _templates(self) -> np.ndarray:
        """The model at the cells, and its derivatives by the time of transit and the duration."""
        return model_and_slopes(self.transit, self.data.cells.t)[[0, 2, 3]]

    @cached_property
    def _whitened(self) -> np.ndarray:
        return self.data.covariance.whiten(self._templates)

    @cached_property
    def residual(self) -> Cleaned:
        """The light curve without the dip."""
        return self.data.less_at_cells(self._templates[0])

    def release(self) -> None:
        """Free the memory that only further measurements need."""
        self.data.release()
        self.residual.release()

    @property
    def trend(self) -> np.ndarray:
        """The trend beneath the dip, at the cells."""
        return (self.data if self.rough else self.residual).trend

    @cached_property
    def power(self) -> float:
        """How far the dip lowers χ²."""
        return float(dot(self._whitened[0], 2 * self.data.whitened - self._whitened[0]))

    @cached_property
    def events(self) -> Events:
        """Each observed transit."""
        depth = self.transit.depth
        # Noise that keeps time with the transits hides more of their sum than of each.
        information = dot(self._whitened[0], self._whitened[0]) / depth**2
        return Events.measure(self.residual, self.transit, self.series, depth, information)

    def _offsets(self, row: int) -> Offsets:
        """Return what each of the `events` makes of one parameter, to first order."""
        epoch = self.transit.epochs(self.data.cells.t).astype(int)
        slot, rows = epoch - epoch[0], self.events.epoch - epoch[0]
        pull = np.bincount(slot, self._templates[row] * self.residual.filtered)[rows]
        weight = np.bincount(slot, self._whitened[row] ** 2)[rows] + self.transit.duration**-2
        return Offsets(pull / weight, weight / self.series.variance_at(self.events.time))

    @cached_property
    def timing(self) -> Offsets:
        """How late each of the `events` is."""
        return self._offsets(1)

    @cached_property
    def evidence(self) -> float:
        """That of the `events`, given the star's own tails and how alike their durations are."""
        events, (longer, weight), duration = self.events, self._offsets(2), self.transit.duration
        alike, unrelated = (1 / weight + (share * duration) ** 2 for share in _DURATION_SPREADS)
        likeness = np.log(unrelated / alike) - longer**2 * (1 / alike - 1 / unrelated)
        # Only a strong event can be an artefact with a duration of its own; and one sets the norm.
        strong = events.depth * np.sqrt(events.weight) > _ARTEFACT_SNR
        norm = np.log(unrelated / alike)[strong].max(initial=0)
        evidence = events.evidence(fitted_tails(self.series)) + likeness[strong].sum() - norm
        # As in Student's t, few windows give only a rough level of the noise. It is rougher where
        # the star oscillates: beside the modes that the model has, there are weaker ones.
        modes = 0 if self.data.exposures.sampling.nightly else self.data.modes(1 / duration)
        if_white = np.sum(self._templates[0] ** 2 / self.data.covariance.variance)
        red = 1 - dot(self._whitened[0], self._whitened[0]) / (if_white + 1e-300)
        freedom = self.series.independent / (_RED_DOUBT * red + _DOUBT_PER_MODE * modes + 1e-9)
        return np.clip(evidence, 0, freedom * np.log1p(events.snr**2 / freedom))

    @cached_property
    def other_phases(self) -> tuple[np.ndarray, np.ndarray]:
        """Times through one orbit, clear of the transit, and the S/N of a like dip at each."""
        period, time, duration = self.transit[:3]
        if self.is_single:
            clear = np.abs(self.series.times - time) > CLEARANCE * duration
            return np.append(self.series.times[clear], time), np.append(self.series.snr[clear], 0)
        reach = max(period / 2 - CLEARANCE * duration, 0)
        half = np.arange(0, reach + 1e-9, duration / STEPS_PER_DURATION)
        times = time + period / 2 + np.append(-half[:0:-1], half)
        return times, self.series.fold_snr(times, np.full(times.size, period))

    @cached_property
    def fold_variance(self) -> float:
        """The variance of the S/N at other phases, where that is plainly over 1.

        Modes of oscillation that happen to be harmonics of one period add up to a dip, but leave
        the rest of the fold uneven. Only brightenings are counted: other dips may be eclipses.
        """
        snr = self.other_phases[1]
        variance = 2 * np.mean(np.clip(snr, -_UNEVEN_SNR, 0) ** 2)
        return max(variance / (1 + np.sqrt(STEPS_PER_DURATION / snr.size)), 1.0)

    def events_at(self, time: float) -> Events:
        """Return the events of a like dip at another phase."""
        return Events.measure(self.residual, self.transit._replace(transit_time=time), self.series)

    def depth_at(self, time: float) -> tuple[float, float]:
        """Return the depth of a like dip at another phase, and its error."""
        return self.depth_of(self.transit._replace(transit_time=time).shape(self.data.cells.t))

    def depth_of(self, shape: np.ndarray) -> tuple[float, float]:
        """Return the depth of another dip, given at the cells, and its error."""
        white = self.data.covariance.whiten(shape)
        information = dot(white, white) + self.transit.depth**-2
        return -dot(shape, self.residual.filtered) / information, information**-0.5
