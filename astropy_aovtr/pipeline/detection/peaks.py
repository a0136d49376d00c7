"""One pass over a light curve: fold its single transits, and rank the peaks."""

from typing import Any, NamedTuple

import numpy as np

from ...core import grids
from ...folding.runner import Runner
from ...utilities.trapezoid import Transit
from ..levels import DEEP_SNR, SURE_ANYWHERE_SNR
from ..noise.residuals import Residuals
from .combs import combs
from .dips import deepest_dip, like_pairs, spikes_in_step, strongest_dips
from .event_folding import fold_events, thinned
from .events import Events, usual_tails
from .matching import same_transits
from .search_space import SearchSpace
from .single_transits import SingleTransits

Spectra = list[tuple[np.ndarray, np.ndarray]]
"""For each trial duration, the periods and their S/N."""

# Neighbouring periods drift apart by this share of the duration over the baseline, and the tree's
# nodes by this many bins. Each peak is then refined. The costliest folds take the second.
_DRIFTS, _COARSE_DRIFTS = (0.7, 1.5), (1.1, 3.0)
# Peaks that are measured transit by transit, of twice as many refined.
# A long baseline raises more.
_MEASURED, _LONG_FACTOR, _LONG_BASELINE = 6, 5, 100.0
# In log odds: a peak that a fit could make significant, and one that is beyond doubt.
_WORTH_A_FIT, _CERTAIN = 2.25, 9.0
# On a long baseline, the shortest durations and the longest periods are nearly all of the work.
_COARSE_DURATION, _COARSE_SHARE = 0.1, 1 / 6
_MANY_SINUSOIDS = 5
_RESOLVED = 1.25  # exposures; a shorter transit looks no different


class Peak(NamedTuple):
    """An ephemeris, its transits, and its log odds if the noise has the usual tails."""

    transit: Transit
    events: Events
    log_odds: float
    series: SingleTransits
    hidden: bool = False
    """Whether it shows only without the noise model's sinusoids."""

    @property
    def is_deep(self) -> bool:
        """Whether two of its dips or more stand far above the noise, and could be alike."""
        return self.log_odds > -_WORTH_A_FIT and self.events.others.snr > DEEP_SNR

    @property
    def worth_a_fit(self) -> bool:
        """Whether it might prove significant."""
        return self.is_deep or self.log_odds > _WORTH_A_FIT

    @property
    def precedence(self) -> tuple[float, float]:
        """Of the peaks that are beyond doubt, the one whose transits hide most comes first."""
        size = self.events.epoch.size
        if size < 2 or (self.log_odds < _CERTAIN and not self.is_deep):
            return 0.0, self.log_odds
        return self.events.others.snr * np.sqrt(size / (size - 1)), self.log_odds


class _Trial(NamedTuple):
    log_odds: float
    period: float
    time: float
    series: SingleTransits
    residuals: Residuals


def trial_series(
    residuals: Residuals, space: SearchSpace, shortest: float = 0.0
) -> list[SingleTransits]:
    """Return the single transits of each trial duration that the exposures resolve."""
    shortest = max(_RESOLVED * residuals.exposures[1], shortest)
    durations = [duration for duration, *_ in space.trial_durations]
    return [
        SingleTransits(residuals, each)
        for each in [d for d in durations if d > shortest] or durations[-1:]
    ]


class Peaks:
    """The peaks of one pass. A ``coarse`` pass leaves out short durations and long periods."""

    def __init__(
        self,
        residuals: Residuals,
        space: SearchSpace,
        runner: Runner,
        coarse: bool = False,
        wanted: int = 0,
    ) -> None:
        self.residuals, self.space, self._runner, self.coarse = residuals, space, runner, coarse
        sampling = space.sampling
        self._breadth = _LONG_FACTOR if sampling.baseline > _LONG_BASELINE and not coarse else 1
        self._breadth = max(self._breadth, -(-wanted // _MEASURED) * 2 - 1)
        costly = coarse or sampling.nightly or sampling.coverage > _LONG_BASELINE
        self._drift, self._node_drift = _COARSE_DRIFTS if costly else _DRIFTS
        self._longest = space.longest_fold * (_COARSE_SHARE if coarse else 1)
        self._series = trial_series(residuals, space, _COARSE_DURATION * coarse)
        self._ranges = [limits for _, *limits in space.trial_durations[-len(self._series) :]]
        # The shortest duration stands in for those that were left out.
        shortest = max(space.periods[0], 2 * self._series[0].duration)
        self._ranges[0][0] = min(shortest, self._ranges[0][0])
        self.spectra: Spectra = []
        self.dips = strongest_dips(self._series)
        """The strongest single dips."""
        if residuals.curve.is_one_run:
            self.dips = [deepest_dip(residuals, self._series), *self.dips]
        pairs = [_Trial(*pair, residuals) for pair in like_pairs(self.dips, space)]
        peaks = self._measured(self._refined(self._folds()) + pairs, _MEASURED * self._breadth)
        peaks += self._measured(self._refined(self._folds_at_combs()), 2)
        peaks += [
            peak._replace(hidden=True)
            for peak in self._measured(self._refined(self._folds_without_sinusoids()), 2)
        ]
        self.ranked = sorted(peaks, key=lambda peak: peak.precedence, reverse=True)
        # The filter rings at long durations beside a deep transit, and pairs of those come first.
        self.ranked[1:] = sorted(self.ranked[1:], key=lambda peak: peak.log_odds < 2 * _CERTAIN)
        if coarse:
            self.ranked = list(filter(self._is_plain, self.ranked[:1]))
        elif transit := spikes_in_step(residuals, space):
            events = Events.measure(residuals, transit, self._series[0])
            self.ranked.insert(0, Peak(transit, events, _CERTAIN, self._series[0]))

    @classmethod
    def cheapest(cls, residuals: Residuals, space: SearchSpace, runner: Runner) -> "Peaks":
        """Return a coarse pass if that shows a plain signal, and else a full one."""
        if space.sampling.baseline > _LONG_BASELINE:
            if (peaks := cls(residuals, space, runner, coarse=True)).ranked:
                return peaks
            del peaks  # to free its memory for the full pass
        return cls(residuals, space, runner)

    def _is_plain(self, peak: Peak) -> bool:
        """Tell whether a peak is beyond doubt, and no fraction of a period that was not folded."""
        # The strongest such fraction would lie in the upper half of those that were.
        folded = peak.transit.period < self._longest / 2 and peak.log_odds > 2 * _CERTAIN
        return folded or (peak.is_deep and peak.transit.period > self._longest)

    def _log_odds(self, snr: np.ndarray, periods: np.ndarray, duration: float) -> Any:
        spread = self.space.sampling.baseline / np.sqrt(12)
        return self.space.log_odds(np.maximum(snr, 0) ** 2, periods, duration, spread)

    def _periods(self, series: SingleTransits, low: float, high: float) -> np.ndarray:
        step = self._drift * series.duration / self.space.sampling.baseline
        count = np.log(high / low) / step
        grids.check_count(count, "raise minimum_period, or lower maximum_period")
        return low * np.exp(step * np.arange(int(count) + 1))

    def _tops(
        self, series: SingleTransits, periods: np.ndarray, snr: np.ndarray, times: np.ndarray
    ) -> list[tuple[float, float, float]]:
        """Return the log odds, the period and the time of the best peaks of a spectrum."""
        padded = np.concatenate([[0], snr, [0]])
        tops = np.flatnonzero((snr >= padded[:-2]) & (snr >= padded[2:]))
        odds = self._log_odds(snr[tops], periods[tops], series.duration)
        best = np.argsort(-odds)[: _MEASURED * self._breadth]
        return list(zip(odds[best], periods[tops[best]], times[tops[best]], strict=True))

    def _folds(self) -> list[_Trial]:
        trials, faint = [], self.residuals.with_faint_outliers()
        for series, (low, high) in zip(self._series, self._ranges, strict=True):
            if low < min(high, self._longest) or series is self._series[0]:
                periods = self._periods(series, low, max(min(high, self._longest), low))
                residuals = faint if series.duration < 3 * faint.exposures[1] else self.residuals
                if residuals is not self.residuals:
                    series = SingleTransits(residuals, series.duration)
                snr, times = fold_events(series, periods, self._node_drift, self._runner)
                self.spectra.append(thinned(periods, snr))
                trials += [
                    _Trial(*row, series, residuals)
                    for row in self._tops(series, periods, snr, times)
                ]
        return trials

    def _folds_at_combs(self) -> list[_Trial]:
        """Fold again at each period whose harmonics the model has taken for sinusoids."""
        trials = []
        for period, error, longest in combs(self.residuals, self.space):
            if (simpler := self.residuals.without_harmonics(period, kept=())) is self.residuals:
                continue
            for known, (low, high) in zip(self._series, self._ranges, strict=True):
                if low <= period <= high and known.duration < longest:
                    series = SingleTransits(simpler, known.duration)
                    periods = self._periods(
                        series, max(period - error, low), min(period + error, high)
                    )
                    folded = fold_events(series, periods, self._node_drift, self._runner)
                    trials += [
                        _Trial(*row, series, simpler)
                        for row in self._tops(series, periods, *folded)[:1]
                    ]
        return trials

    def _folds_without_sinusoids(self) -> list[_Trial]:
        """Fold again if the model's many sinusoids add up to sharp dips, as gaps let them."""
        if max(len(each.sinusoids) for each in self.residuals.processes) < _MANY_SINUSOIDS:
            return []
        simpler, trials = self.residuals.without_frequencies(np.isfinite), []
        for known, (low, high) in list(zip(self._series, self._ranges, strict=True))[::2]:
            if low < (high := min(high, self._longest)):
                series = SingleTransits(simpler, known.duration)
                if series.peaks(SURE_ANYWHERE_SNR).size > 2:
                    periods = self._periods(series, low, high)
                    folded = fold_events(series, periods, self._node_drift, self._runner)
                    trials += [
                        _Trial(*row, series, simpler)
                        for row in self._tops(series, periods, *folded)
                    ]
        return trials

    def _refined(self, trials: list[_Trial]) -> list[_Trial]:
        """Move each of the best peaks to its top, by shifting its first and its last transit."""
        refined, shifts = [], np.linspace(-0.5, 0.5, 5)
        early, late = (grid.ravel() for grid in np.meshgrid(shifts, shifts))
        for trial in sorted(trials, key=lambda each: -each.log_odds)[
            : 2 * _MEASURED * self._breadth
        ]:
            duration = trial.series.duration
            cycles = max(self.space.sampling.baseline / trial.period - 1, 1)
            times = trial.time + duration * early
            periods = (trial.period + duration * (late - early) / cycles).clip(*self.space.periods)
            snr = trial.series.fold_snr(times, periods)
            best = snr.argmax()
            odds = self._log_odds(snr[best], periods[best], duration)
            refined.append(trial._replace(log_odds=odds, period=periods[best], time=times[best]))
        return refined

    def _measured(self, trials: list[_Trial], count: int) -> list[Peak]:
        """Measure the best distinct trials transit by transit."""
        peaks: list[Peak] = []
        for trial in sorted(trials, key=lambda each: -each.log_odds):
            transit = Transit(trial.period, trial.time, trial.series.duration)
            if any(same_transits(transit, p.transit, self.space.sampling.baseline) for p in peaks):
                continue
            events = Events.measure(trial.residuals, transit, trial.series)
            evidence = events.evidence(usual_tails(transit.duration))
            odds = self.space.log_odds(evidence, trial.period, transit.duration, events.spread)
            peaks.append(
                Peak(transit._replace(depth=events.mean_depth), events, odds, trial.series)
            )
            if len(peaks) == count:
                break
        return peaks
