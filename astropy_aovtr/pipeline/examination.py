"""Take one peak to a verdict: fit it, fit the noise without it, and settle its true period."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..utilities.products import dot
from ..utilities.trapezoid import Transit
from .cleaning.clean import Cleaned, clean
from .detection.fit import fit_transit
from .detection.nominees import Nominee, drifts_apart
from .detection.search_space import SearchSpace
from .detection.signal import NEVER, Signal
from .detection.single_events import SingleEvents
from .vetting.alternation import depths_differ, times_differ
from .vetting.secondary import Secondary
from .vetting.thresholds import MULTIPLE_SIGMA, SECONDARY_SNR, THRESHOLDS
from .vetting.verdict import Candidate

# What a trapezoid leaves of a transit above this S/N shows, so its cells are masked too.
_MASKED_SNR = 5.0
_MASK_MARGIN = 1.3  # for a fault, whose duration is known only to half a step
_HIGHEST_MULTIPLE, _MOST_MOVES = 5, 2
_ODD_EVEN_DEPTH, _ODD_EVEN_TIME = (THRESHOLDS[f"odd_even_{of}"].limit for of in ("depth", "time"))
# Beyond this error in a line's cycles over one orbit, any line would seem in step with the orbit.
_CHANCE_IN_STEP = 0.15
_EQUAL_SIGMA = 3.0  # of the secondary's error, within which two eclipses are one transit


class Removal(NamedTuple):
    """A transit to subtract, and whether to mask it as well."""

    transit: Transit
    masked: bool
    fault: bool = False

    @classmethod
    def of_fault(cls, dip: Transit) -> "Removal":
        """Mask a dip of unknown shape."""
        return cls(dip._replace(depth=0.0, duration=_MASK_MARGIN * dip.duration), True, True)

    @classmethod
    def of(cls, transit: Transit, series: SingleEvents) -> "Removal":
        """Mask a transit only if it is strong: a weak one may overlap another planet's."""
        snr = transit.depth * np.sqrt(series.usual * transit.duration / series.duration)
        return cls(transit, bool(snr > _MASKED_SNR))


class Examined(NamedTuple):
    """A candidate, and the light curve that is left."""

    candidate: Candidate
    removals: list[Removal]
    """Its transit, and any secondary eclipse."""
    without: Cleaned
    evidence_before: float
    """Its squared S/N under the noise model that was fitted with it in the data."""

    def release(self) -> None:
        """Free the memory that only further measurements need."""
        self.candidate.signal.release()
        self.without.release()


def without(cleaned: Cleaned, removals: Sequence[Removal]) -> Cleaned:
    """Subtract transits, and fit the noise again: they had passed for some of it."""
    exposures, masks = cleaned.exposures, cleaned.masks
    for transit, masked, _ in removals:
        masks = masks + exposures.covered(transit) if masked else masks
        exposures = exposures.less(transit.model(exposures.points.t))
    faults = cleaned.faults + sum(each.fault for each in removals)
    return replace(clean(exposures, masks, cleaned.detrend, cleaned), faults=faults)


class Examiner(NamedTuple):
    """Fits and judges the peaks of one search."""

    space: SearchSpace
    judge: Callable[..., Candidate]
    """`Candidate`, with what it needs to know of the star."""

    def _limits(self, transit: Transit) -> tuple[float, float]:
        return (NEVER, NEVER) if transit.period == NEVER else self.space.periods

    def _judged(
        self,
        removals: list[Removal],
        left: Cleaned,
        before: float,
        halved: Candidate | None,
        secondary: Secondary | None = None,
    ) -> Examined:
        """Fit and vet the first of the removals, under a noise model that owes it nothing."""
        first = removals[0].transit

        def is_overtone(frequency: np.ndarray) -> np.ndarray:
            """Tell which sinusoids may be the work of a secondary eclipse not yet found."""
            harmonic = np.rint(frequency * first.period)
            in_step = np.abs(frequency - harmonic / first.period) < left.line_error
            return in_step & (harmonic > 2) & (frequency * first.duration < 1)

        rare = left.line_error * first.period < _CHANCE_IN_STEP
        model = left.without_lines(is_overtone) if rare and secondary is None else left
        data = model.restoring(first, removals[0].masked).resolving(first)
        fit = fit_transit(data, first, self._limits(first))
        signal = Signal(fit, data, SingleEvents(model, fit.transit.duration))
        evidence = max(signal.events.snr**2 if signal.is_single else signal.evidence, 0)
        # The likelihood ratio lies midway between what the two noise models make of the dip.
        evidence = min(evidence, np.sqrt(evidence * before))
        return Examined(self.judge(signal, evidence, halved, secondary), removals, left, before)

    def examine(
        self,
        start: Transit,
        cleaned: Cleaned,
        series: SingleEvents,
        halved: Candidate | None = None,
        bare: Cleaned | None = None,
    ) -> Examined:
        """Judge the transit nearest to ``start``, at that period; fit it under ``bare``."""
        transit = fit_transit(bare or cleaned, start, self._limits(start)).transit
        shape = transit.shape(cleaned.cells.t)
        white = cleaned.covariance.whiten(shape)
        variance = dot(shape, series.variance_at(cleaned.cells.t)) / (shape.sum() or 1)
        before = dot(white, cleaned.whitened) ** 2 / (dot(white, white) * variance + 1e-300)
        removals = [Removal.of(transit, series)]
        return self._judged(removals, without(cleaned, removals), before, halved)

    def _multiplied(self, examined: Examined, nominee: Nominee) -> Examined | None:
        """Judge it at a multiple of its period, if its eclipses take turns."""
        signal = examined.candidate.signal
        period, time = signal.transit[:2]
        for count in range(2, min(int(self.space.periods[1] / period), _HIGHEST_MULTIPLE) + 1):
            (sigma, depths), late = depths_differ(signal.events, count), np.zeros(count)
            if count == 2 and (timing := times_differ(signal)).sigma > _ODD_EVEN_TIME:
                sigma, late = np.inf, timing.means
            if sigma > (MULTIPLE_SIGMA if count > 2 else _ODD_EVEN_DEPTH):
                break
        else:
            return None
        first, second = (
            signal.transit._replace(
                period=count * period, transit_time=time + k * period + late[k], depth=depths[k]
            )
            for k in np.argsort(-depths)[:2]
        )
        halved, error = (
            examined.candidate if count == 2 else None,
            signal.fit.error.depth * count**0.5,
        )
        if not second.depth > SECONDARY_SNR * error:
            return self._with_secondary(first, nominee, halved)
        pair = first, Secondary(second, error, True)
        return self._binary(*pair, nominee.cleaned, signal.series, examined.evidence_before, halved)

    def _divided(self, candidate: Candidate) -> Transit | None:
        """Return the transit at half its period or at an alias, if either is likelier."""
        transit, (second, error, found) = candidate.transit, candidate.secondary
        period, _, duration, depth, _ = transit
        opposite = abs(transit.offsets(np.array(second.transit_time))) > period / 2 - duration / 4
        equal = found and opposite and depth - second.depth < _EQUAL_SIGMA * error
        if equal and not candidate.halved and period / 2 >= self.space.periods[0]:
            return transit._replace(period=period / 2)
        periods, times, probability = candidate.aliases
        best = probability.argmax()
        alias = transit._replace(period=periods[best], transit_time=times[best])
        return alias if drifts_apart(alias, transit, 2 * self.space.sampling.baseline) else None

    def _binary(
        self,
        first: Transit,
        second: Secondary,
        cleaned: Cleaned,
        series: SingleEvents,
        before: float,
        halved: Candidate | None,
    ) -> Examined:
        """Judge a transit with its secondary eclipse out of the way."""
        removals = [Removal.of(each, series) for each in (first, second.transit)]
        return self._judged(removals, without(cleaned, removals), before, halved, second)

    def _with_secondary(
        self, start: Transit, nominee: Nominee, halved: Candidate | None = None
    ) -> Examined:
        """Judge a transit, and look for its secondary eclipse."""
        examined = self.examine(start, nominee.cleaned, nominee.series, halved, nominee.bare)
        candidate, signal = examined.candidate, examined.candidate.signal
        if candidate.fails("false_alarm_probability") or not candidate.secondary.found:
            return examined
        # The slow recovery from a fault, or another spot, passes for a secondary eclipse.
        if candidate.fails("larger_wave") or candidate.fails("symmetry"):
            return examined
        held = signal.transit.period, signal.transit.period
        second = fit_transit(signal.residual, candidate.secondary.transit, held).transit
        pair = signal.transit, candidate.secondary._replace(transit=second)
        return self._binary(*pair, nominee.cleaned, signal.series, examined.evidence_before, halved)

    def settle(self, nominee: Nominee) -> Examined:
        """Judge a peak at its true period."""
        examined = self._with_secondary(nominee.transit, nominee)
        for _ in range(_MOST_MOVES):
            if examined.candidate.fails("false_alarm_probability"):
                break
            other = self._multiplied(examined, nominee)
            if other is None and (moved := self._divided(examined.candidate)):
                other = self._with_secondary(moved, nominee)
            if other is None or other.candidate.fails("false_alarm_probability"):
                break
            examined = other
        return examined

    def again(self, examined: Examined, left: Cleaned) -> Candidate:
        """Judge a signal once more, now that the others are out of its way."""
        before, removals, _, evidence = examined
        secondary = before.secondary if len(removals) > 1 else None
        after = self._judged(removals, left, evidence, before.halved, secondary).candidate
        return after if after.is_real else before

    def roughly(self, nominee: Nominee) -> Candidate:
        """Fit a peak of the noise by a step or two, and leave the noise model as it is."""
        fit = fit_transit(nominee.bare, nominee.transit, self.space.periods, evaluations=3)
        signal = Signal(fit, nominee.bare, nominee.series, rough=True)
        return self.judge(signal, signal.evidence)
