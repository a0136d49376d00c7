"""One pass over a light curve: gather its peaks and its pairs, and rank what stands out."""

from typing import Any, NamedTuple

import numpy as np

from ...core import grids
from ...folding.runner import Runner
from ...utilities.trapezoid import Transit
from ..cleaning.clean import Cleaned
from .event_folding import fold_events, thinned
from .events import Events, usual_tails
from .lone_dips import Dip, like_pairs, strongest_dips
from .search_space import SearchSpace, false_alarm_probability
from .single_events import SingleEvents

# Neighbouring periods drift apart by this share of the duration over the baseline, and the tree's
# nodes by this many bins. Each peak is then refined. The costliest folds take the second.
_DRIFTS, _COARSE_DRIFTS = (0.7, 1.5), (1.1, 3.0)
_SHIFTS = np.linspace(-0.5, 0.5, 5)  # of the first and of the last transit, in durations
# Peaks that are refined, and then measured transit by transit. A long baseline raises more.
_REFINED, _MEASURED, _LONG_FACTOR, _LONG_BASELINE = 14, 6, 5, 100.0
# A peak is examined if its false-alarm probability is under this; a fit can gain a factor of 100.
_WORTH_A_FIT = 0.1
_CERTAIN = 9.0  # a merit: a false-alarm probability of 1e-4
# Two deep dips are worth a fit from a far lower merit: only their shapes can show that they match.
_DEEP_SNR, _DEEP_MERIT = 15.0, -3.0
# On a long baseline the shortest durations and the longest periods are nearly all of the work. A
# glance leaves them out, and is enough if it shows a signal of this merit.
_GLANCE_DURATION, _GLANCE_SHARE, _PLAIN = 0.1, 1 / 6, 18.0
_RESOLVED = 1.25  # exposures; a shorter transit looks no different
# Where a cell shows a dip more clearly than this, only the exact shape would match it.
_CLEAREST = 15.0
_HIGHEST_HARMONIC = 24  # of a transit, that may have been taken for a sinusoid
_HARMONICS = ((1 / 5, 0), (1 / 3, 0), (1 / 2, 0), (2, 0), (2, 1))  # ratio, and transits skipped


class Nominee(NamedTuple):
    """An ephemeris, its transits, and its `SearchSpace.merit` if the noise has the usual tails."""

    transit: Transit
    events: Events
    merit: float
    series: SingleEvents
    bare: Cleaned
    """The light curve as it was folded: under a model without sinusoids, if they hid the peak."""
    cleaned: Cleaned

    @property
    def is_deep(self) -> bool:
        """Whether two of its dips or more stand far above the noise, and could be alike."""
        return self.merit > _DEEP_MERIT and self.events.others.snr > _DEEP_SNR

    @property
    def worth_a_fit(self) -> bool:
        """Whether it might prove significant."""
        return self.is_deep or false_alarm_probability(self.merit) <= _WORTH_A_FIT


class _Trial(NamedTuple):
    merit: float
    period: float
    time: float
    series: SingleEvents
    cleaned: Cleaned


def drifts_apart(a: Transit, b: Transit, baseline: float, multiple: float = 1.0) -> bool:
    """Tell whether ``multiple`` periods of ``a`` and one of ``b`` part ways within the baseline."""
    drift = abs(multiple * a.period - b.period) * baseline / b.period
    return drift > max(a.duration, b.duration)


def _precedence(nominee: Nominee) -> tuple[float, float]:
    """Of the peaks that are beyond doubt, put first the one whose transits hide most."""
    size = nominee.events.epoch.size
    if nominee.merit < _CERTAIN and not nominee.is_deep:
        return 0.0, nominee.merit
    return nominee.events.others.snr * np.sqrt(size / (size - 1)), nominee.merit


class Nomination:
    """One pass over a cleaned light curve."""

    def __init__(
        self, cleaned: Cleaned, space: SearchSpace, runner: Runner, glance: bool = False
    ) -> None:
        self.cleaned, self.space, self._runner, self.glance = cleaned, space, runner, glance
        thorough = space.sampling.baseline > _LONG_BASELINE and not glance
        self._breadth = _LONG_FACTOR if thorough else 1
        coarse = glance or space.sampling.nightly or space.sampling.coverage > _LONG_BASELINE
        self._drift, self._node_drift = _COARSE_DRIFTS if coarse else _DRIFTS
        self._longest = space.longest_fold * (_GLANCE_SHARE if glance else 1)
        shortest = max(_RESOLVED * cleaned.exposures.exposure, _GLANCE_DURATION * glance)
        self._rungs = [rung for rung in space.rungs if rung[0] > shortest] or space.rungs[-1:]
        duration, start, stop = self._rungs[0]
        self._rungs[0] = (duration, min(max(space.periods[0], 2 * duration), start), stop)
        self.series = [SingleEvents(cleaned, duration) for duration, *_ in self._rungs]
        self.spectra: list[tuple[np.ndarray, np.ndarray]] = []
        """For each duration, the periods and their S/N."""
        self.dips = dips = strongest_dips(self.series)
        """The strongest single events."""
        floor = (self.dips[1].transit.depth / _CLEAREST) ** 2 if len(self.dips) > 1 else 0.0
        if floor > 4 * np.median(cleaned.cells.variance):
            self.cleaned = cleaned.with_floor(floor)
            self.series = [SingleEvents(self.cleaned, duration) for duration, *_ in self._rungs]
            dips = strongest_dips(self.series)
        trials = self._refined(self._peaks()) + self._pairs(dips)
        self.nominees = self._measured(trials, _MEASURED * self._breadth)
        self.nominees += self._measured(self._refined(self._peaks_at_lines()), 2)
        self.nominees.sort(key=lambda nominee: -nominee.merit)
        if self.nominees and self.nominees[0].merit > 0:
            self.nominees += self._measured(self._harmonics(self.nominees[0]), len(_HARMONICS))
        self.nominees.sort(key=_precedence, reverse=True)
        if glance:
            self.nominees = list(filter(self._is_plain, self.nominees[:1]))

    @classmethod
    def cheapest(cls, cleaned: Cleaned, space: SearchSpace, runner: Runner) -> "Nomination":
        """Return a glance if that shows a plain signal, and else the whole pass."""
        if space.sampling.baseline > _LONG_BASELINE:
            glance = cls(cleaned, space, runner, glance=True)
            if glance.nominees:
                return glance
            del glance  # to free its memory for the whole pass
        return cls(cleaned, space, runner)

    def _is_plain(self, nominee: Nominee) -> bool:
        """Tell whether a peak is beyond doubt, and no fraction of a period that was not folded."""
        # The strongest such fraction would lie in the upper half of those that were.
        folded = nominee.transit.period < self._longest / 2 and nominee.merit > _PLAIN
        return folded or (nominee.is_deep and nominee.transit.period > self._longest)

    def _periods(self, duration: float, low: float, high: float) -> np.ndarray:
        step = self._drift * duration / self.space.sampling.baseline
        count = np.log(min(high, max(self._longest, 1.01 * low)) / low) / step
        grids.check_count(count, "raise minimum_period, or lower maximum_period")
        return low * np.exp(step * np.arange(int(count) + 1))

    def _merit(self, snr: np.ndarray, periods: np.ndarray, duration: float) -> Any:
        spread = self.space.sampling.baseline / np.sqrt(12)
        return self.space.merit(np.maximum(snr, 0) ** 2, periods, duration, spread)

    def _tops(self, series: SingleEvents, cleaned: Cleaned, periods: np.ndarray) -> list[_Trial]:
        snr, times = fold_events(series, periods, self._node_drift, self._runner)
        if cleaned is self.cleaned:
            self.spectra.append(thinned(periods, snr))
        padded = np.concatenate([[0], snr, [0]])
        tops = np.flatnonzero((snr >= padded[:-2]) & (snr >= padded[2:]))
        merit = self._merit(snr[tops], periods[tops], series.duration)
        best = np.argsort(-merit)[: _REFINED * self._breadth // 2]
        rows = zip(merit[best], periods[tops[best]], times[tops[best]], strict=True)
        return [_Trial(*row, series, cleaned) for row in rows]

    def _peaks(self) -> list[_Trial]:
        return [
            trial
            for series, rung in zip(self.series, self._rungs, strict=True)
            if rung[1] < self._longest or series is self.series[0]
            for trial in self._tops(series, self.cleaned, self._periods(*rung))
        ]

    def _peaks_at_lines(self) -> list[_Trial]:
        """Fold again where the model's sinusoids could be the harmonics of a transit."""
        sampling = self.space.sampling
        lines = np.array([f for f in self.cleaned.lines[:, 1] if not sampling.at_same_hour(1 / f)])
        if lines.size < 2:
            return []
        harmonic = np.tile(np.arange(1, _HIGHEST_HARMONIC + 1), lines.size)
        line = np.repeat(lines, _HIGHEST_HARMONIC)
        centres, doubt = harmonic / line, self.cleaned.line_error / line  # the latter is relative
        cycles = np.outer(lines, centres)
        in_step = np.abs(cycles - np.rint(cycles)) < doubt * (cycles + harmonic)
        in_step &= (np.rint(cycles) != harmonic) & (cycles > 0.5)
        bare, trials = self.cleaned.without_lines(), []
        for duration, low, high in self._rungs:
            # A transit has harmonics up to about the inverse of its duration.
            chosen = in_step[lines * duration < 1].any(axis=0) & (line * duration < 1)
            chosen &= (centres > low) & (centres < min(high, self._longest))
            if chosen.any():
                step = self._drift * duration / sampling.baseline
                ends = np.log(centres[chosen] / low) + np.outer((-1, 1), doubt[chosen])
                index = np.unique(
                    np.concatenate([np.arange(a, b + 2) for a, b in (ends.T // step)])
                )
                periods = np.unique(np.clip(low * np.exp(step * index), low, high))
                trials += self._tops(SingleEvents(bare, duration), bare, periods)
        return trials

    def _refined(self, trials: list[_Trial]) -> list[_Trial]:
        """Move each of the best peaks to the top of its own hill."""
        refined, (first, last) = [], self.cleaned.cells.t[[0, -1]]
        early, late = (grid.ravel() for grid in np.meshgrid(_SHIFTS, _SHIFTS))
        for trial in sorted(trials, key=lambda each: -each.merit)[: _REFINED * self._breadth]:
            duration, cycles = trial.series.duration, max((last - first) / trial.period - 1, 1)
            times = trial.time + duration * early
            periods = np.clip(
                trial.period + duration * (late - early) / cycles, *self.space.periods
            )
            snr = trial.series.fold_snr(times, periods)
            best = snr.argmax()
            merit = self._merit(snr[best], periods[best], duration)
            refined.append(trial._replace(merit=merit, period=periods[best], time=times[best]))
        return refined

    def _harmonics(self, best: Nominee) -> list[_Trial]:
        """Return the fractions and the multiples of a period, which strong transits also raise."""
        (period, time, *_), (low, high) = best.transit, self.space.periods
        return [
            _Trial(0.0, period * ratio, time + period * shift, best.series, best.bare)
            for ratio, shift in _HARMONICS
            if low <= period * ratio <= high
        ]

    def _pairs(self, dips: list[Dip]) -> list[_Trial]:
        return [_Trial(*pair, self.cleaned) for pair in like_pairs(dips, self.space)]

    def _measured(self, trials: list[_Trial], count: int) -> list[Nominee]:
        nominees: list[Nominee] = []
        baseline = self.space.sampling.baseline
        for trial in sorted(trials, key=lambda each: -each.merit):
            transit = Transit(trial.period, trial.time, trial.series.duration)
            if any(
                not drifts_apart(transit, other, baseline)
                and abs(other.offsets(np.array(trial.time))) < other.duration
                for other, *_ in nominees
            ):
                continue
            events = Events.measure(trial.cleaned, transit, trial.series)
            evidence = events.evidence(usual_tails(transit.duration))
            merit = self.space.merit(evidence, trial.period, transit.duration, events.spread)
            nominees.append(
                Nominee(
                    transit._replace(depth=events.mean_depth),
                    events,
                    merit,
                    *trial[3:],
                    self.cleaned,
                )
            )
            if len(nominees) == count:
                break
        return nominees
