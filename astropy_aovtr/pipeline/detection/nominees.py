"""Fold the single events at every period, pair the strongest, and rank what stands out."""

from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from ...core import grids
from ...folding.runner import Runner
from ...folding.spectrum import Band, RoughSpectrum
from ...kernels.points import CENTRE, SUM, WEIGHT, Points
from ...kernels.windows import Windows
from ...utilities.trapezoid import Transit
from ..cleaning.clean import Cleaned
from .events import Events, usual_tails
from .search_space import SearchSpace
from .single_events import SingleEvents

# Neighbouring periods drift apart by this share of the duration over the baseline, so that no
# transit is misplaced by more than a quarter of it. Each peak is then refined.
_DRIFT = 1.0
_SHIFTS = np.linspace(-0.5, 0.5, 5)  # of the first and of the last transit, in durations
# Peaks that are refined, and that are then measured transit by transit. Bad nights raise many.
_REFINED, _MEASURED, _NIGHTLY_FACTOR = 14, 6, 5
# Two events of this S/N could make a significant pair. No more than this many are paired.
_PAIR_SNR, _PAIRED = 4.0, 10
_SLIGHT = 0.1  # events with this share of the mean information are left to the refinement
_CERTAIN = 9.0  # a merit: a false-alarm probability of 1e-4
# Where a cell shows a dip more clearly than this, only the exact shape would match it.
_CLEAREST = 15.0
_DRAWN = 5000
_MOST_CYCLES = 2000  # between the two of a pair
_HIGHEST_HARMONIC = 24  # of a transit, that may have been taken for a sinusoid
_HARMONICS = ((1 / 5, 0), (1 / 3, 0), (1 / 2, 0), (2, 0), (2, 1))  # ratio, and transits skipped


class Nominee(NamedTuple):
    """An ephemeris, its transits, and its `SearchSpace.merit` if the noise has the usual tails."""

    transit: Transit
    events: Events
    merit: float
    series: SingleEvents
    cleaned: Cleaned


class Dip(NamedTuple):
    """A single event, and the series in which it is strongest."""

    transit: Transit
    snr: float
    series: SingleEvents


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
    if nominee.merit < _CERTAIN:
        return 0.0, nominee.merit
    return nominee.events.others.snr * np.sqrt(size / (size - 1)), nominee.merit


def _thinned(periods: np.ndarray, snr: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Keep the highest of each run of neighbours, where there are more than a figure can show."""
    run = periods.size // _DRAWN + 1
    kept = snr[: snr.size // run * run].reshape(-1, run).argmax(axis=1)
    kept += run * np.arange(kept.size)
    return periods[kept], snr[kept]


def _fold(series: SingleEvents, periods: np.ndarray, runner: Runner) -> tuple[np.ndarray, ...]:
    """Return the highest S/N at each period, and the time of one of its transits.

    The periodogram's kernels do this: each event is a point, and the window is one bin wide.
    """
    kept = series.information > _SLIGHT * series.information.mean()
    signal, information = series.tempered[kept], series.information[kept]
    total = information.sum()
    rise = signal.sum() / total - signal / information
    norm = np.sqrt(np.sum(information * rise**2)) or 1.0
    time = series.step * (series.ticks[kept] + 0.5)
    points = Points(time, rise * (np.sqrt(total) / norm), information / total)
    windows = Windows(series.step, np.ones(1, np.int64), False)
    spectrum = RoughSpectrum(points, periods, [Band(0, periods.size, windows)])
    spectrum.compute("cheapest", runner)
    boxes = spectrum.boxes
    snr = -norm * boxes[:, SUM] / np.sqrt(boxes[:, WEIGHT] + 1e-300)
    return snr, series.origin + boxes[:, CENTRE] - series.step / 2


class Nomination:
    """One pass over a cleaned light curve."""

    def __init__(self, cleaned: Cleaned, space: SearchSpace, runner: Runner) -> None:
        self.cleaned, self.space, self._runner = cleaned, space, runner
        self._breadth = _NIGHTLY_FACTOR if space.sampling.nightly else 1
        exposure = cleaned.exposures.exposure
        self._rungs = [rung for rung in space.rungs if rung[0] > exposure] or space.rungs[-1:]
        duration, start, stop = self._rungs[0]
        self._rungs[0] = (duration, min(max(space.periods[0], 2 * duration), start), stop)
        self.series = [SingleEvents(cleaned, duration) for duration, *_ in self._rungs]
        self.spectra: list[tuple[np.ndarray, np.ndarray]] = []
        """For each duration, the periods and their S/N."""
        self.dips = self._strongest_dips()
        """The strongest single events."""
        floor = (self.dips[1].transit.depth / _CLEAREST) ** 2 if len(self.dips) > 1 else 0.0
        if floor > 4 * np.median(cleaned.cells.variance):
            self.cleaned = cleaned.with_floor(floor)
            self.series = [SingleEvents(self.cleaned, duration) for duration, *_ in self._rungs]
        trials = self._refined(self._peaks()) + self._pairs()
        self.nominees = self._measured(trials, _MEASURED * self._breadth)
        self.nominees += self._measured(self._refined(self._peaks_at_lines()), 2)
        self.nominees.sort(key=lambda nominee: -nominee.merit)
        if self.nominees and self.nominees[0].merit > 0:
            self.nominees += self._measured(self._harmonics(self.nominees[0]), len(_HARMONICS))
            self.nominees.sort(key=_precedence, reverse=True)

    def _periods(self, duration: float, low: float, high: float) -> np.ndarray:
        step = _DRIFT * duration / self.space.sampling.baseline
        count = np.log(min(high, max(self.space.longest_fold, 1.01 * low)) / low) / step
        grids.check_count(count, "raise minimum_period, or lower maximum_period")
        return low * np.exp(step * np.arange(int(count) + 1))

    def _merit(self, snr: np.ndarray, periods: np.ndarray, duration: float) -> Any:
        spread = self.space.sampling.baseline / np.sqrt(12)
        return self.space.merit(np.maximum(snr, 0) ** 2, periods, duration, spread)

    def _tops(self, series: SingleEvents, cleaned: Cleaned, periods: np.ndarray) -> list[_Trial]:
        snr, times = _fold(series, periods, self._runner)
        if cleaned is self.cleaned:
            self.spectra.append(_thinned(periods, snr))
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
            if rung[1] < self.space.longest_fold or series is self.series[0]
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
            chosen &= (centres > low) & (centres < min(high, self.space.longest_fold))
            if chosen.any():
                step = _DRIFT * duration / sampling.baseline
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
            _Trial(0.0, period * ratio, time + period * shift, best.series, best.cleaned)
            for ratio, shift in _HARMONICS
            if low <= period * ratio <= high
        ]

    def _strongest_dips(self) -> list[Dip]:
        found = [
            (series.snr[k], series.times[k], series.signal[k] / series.information[k], series)
            for series in self.series
            for k in series.peaks(_PAIR_SNR)
        ]
        dips: list[Dip] = []
        for snr, time, depth, series in sorted(found, key=lambda each: -each[0]):
            reach = (
                abs(time - dip.transit_time) / max(dip.duration, series.duration)
                for dip, *_ in dips
            )
            if all(apart > 1 for apart in reach):
                dips.append(Dip(Transit(np.inf, time, series.duration, depth), snr, series))
            if len(dips) == 4 * _PAIRED:
                break
        return dips

    def _pairs(self) -> list[_Trial]:
        """Return, for each two like events, the best of the periods that join them."""
        trials: list[_Trial] = []
        if self.space.periods[1] <= self.space.longest_fold:
            return trials
        dips = (
            self._strongest_dips()
            if self.dips and self.dips[0].series not in self.series
            else self.dips
        )
        for (a, _, series), (b, *_) in combinations(dips[:_PAIRED], 2):
            if (
                max(
                    a.duration / b.duration,
                    b.duration / a.duration,
                    a.depth / b.depth,
                    b.depth / a.depth,
                )
                < 2.5
            ):
                periods, merit = joining(series, self.space, a.transit_time, b.transit_time)
                if periods.size:
                    best = merit.argmax()
                    trials.append(
                        _Trial(merit[best], periods[best], a.transit_time, series, self.cleaned)
                    )
        return trials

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
                Nominee(transit._replace(depth=events.mean_depth), events, merit, *trial[3:])
            )
            if len(nominees) == count:
                break
        return nominees


def joining(
    series: SingleEvents, space: SearchSpace, one: float, other: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the periods at which both times are transits, and the merit of each."""
    apart, high = abs(other - one), space.periods[1]
    low = max(space.periods[0], space.longest_fold / 2)
    cycles = np.arange(np.ceil(apart / high), min(apart / low, _MOST_CYCLES))
    periods = apart / cycles
    snr = series.fold_snr(np.full(periods.size, one), periods)
    return periods, space.merit(np.maximum(snr, 0) ** 2, periods, series.duration, apart / 2)
