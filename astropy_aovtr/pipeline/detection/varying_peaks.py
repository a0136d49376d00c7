"""Find the peaks that timing variations smear: fold loosely, then follow each along a sinusoid."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...folding.runner import Runner
from ..noise.residuals import Residuals
from .event_folding import fold_events
from .peaks import Spectra, trial_series
from .river import River, Track
from .search_space import SearchSpace, usual_duration
from .single_transits import STEPS_PER_DURATION, SingleTransits

# Variations grow with the period: under the first, in days, they are far shorter than a transit.
_SHORTEST_PERIOD, _FEWEST_TRANSITS = 2.0, 6
_DURATIONS = (0.4, 1.8)  # over that of a central transit of the star, or else of the Sun
_TRIAL_SNR = 11.0  # of all transits together: about the least that could prove significant
_WINDOWS = (2, 4, 8)  # durations, within which a loose fold lets each transit fall
_DRIFTS = (0.7, 1.5)  # as in the plain search, but of the window
# Loose peaks that are followed, for each day of data; and the steps by which they may be out.
_FOLLOWED_PER_DAY, _FOLLOWED, _LINE_REACH = 0.15, (20, 200), 5
_WALKED = 5  # only transits that stand out can be followed further, and they raise the best peaks


class _Windows(SingleTransits):
    """The log likelihood ratio of one transit anywhere within so many durations of each time."""

    def __init__(self, river: River, width: int) -> None:
        from scipy.ndimage import uniform_filter1d  # slow, and few searches need it

        series = river.series
        self.duration, self.step = width * series.duration, width * series.step
        self.origin, self.ticks = series.origin, np.unique(series.ticks // width)
        self._size = self.ticks[-1] + 2
        ratio = np.exp(river.height.astype(float).clip(max=20))
        ratio = uniform_filter1d(ratio, STEPS_PER_DURATION * width + 1)
        self.capped = np.log(ratio[width * self.ticks])
        self.information = np.ones(self.ticks.size)


class _Loose(NamedTuple):
    log_odds: float
    river: River
    period: float
    time: float


def _octaves(series: SingleTransits, space: SearchSpace, density: float) -> Iterator[np.ndarray]:
    """Yield the ranges of periods at which a duration is tried."""
    low, high = space.periods
    low, high = max(low, _SHORTEST_PERIOD), min(high, space.sampling.baseline / _FEWEST_TRANSITS)
    if space.durations is None:
        lightest, densest = space.densities or density * np.power(_DURATIONS[::-1], -3)
        solar = (series.duration / usual_duration(1.0, 1.0)) ** 3
        low, high = max(low, solar * lightest), min(high, solar * densest)
    low = max(low, 3 * _WINDOWS[0] * series.duration)
    if low < high:
        yield from map(np.array, pairwise(np.geomspace(low, high, int(np.log2(high / low)) + 2)))


def _loose_peaks(
    series: SingleTransits, ends: np.ndarray, space: SearchSpace, count: int, runner: Runner
) -> Iterator[_Loose]:
    """Yield the best peaks between two periods."""
    information = series.information.sum() * series.step / np.sqrt(ends.prod())
    river, baseline = River(series, _TRIAL_SNR / np.sqrt(information)), space.sampling.baseline
    low, high = np.log(ends)
    for width in _WINDOWS:
        if 3 * width * series.duration > ends[0]:
            break
        windows = _Windows(river, width)
        periods = np.exp(np.arange(low, high, _DRIFTS[0] * windows.duration / baseline))
        snr, times = fold_events(windows, periods, _DRIFTS[1], runner)
        padded = np.pad(snr, 1)
        tops = np.flatnonzero((snr >= padded[:-2]) & (snr >= padded[2:]))
        tops = tops[np.argsort(-snr[tops])[:count]]
        periods, times = periods[tops], times[tops]
        odds = windows.fold_values(windows.capped, times, periods, np.inf)
        odds += space.log_prior(periods, series.duration)
        odds -= np.log(periods * baseline / windows.duration**2)
        yield from map(_Loose, odds, [river] * odds.size, periods, times)


def varying_peaks(
    residuals: Residuals, space: SearchSpace, density: float | None, runner: Runner
) -> tuple[list[Track], Spectra]:
    """Return tracks of transits, the best first, and the S/N that each has at its period."""
    count = int(np.clip(_FOLLOWED_PER_DAY * space.sampling.coverage, *_FOLLOWED))
    loose = [
        peak
        for series in trial_series(residuals, space)
        for ends in _octaves(series, space, density or 1.0)
        for peak in _loose_peaks(series, ends, space, count, runner)
    ]
    loose = sorted(loose, key=lambda peak: -peak.log_odds)[:count]
    tracks = [river.along_sinusoid(period, time, _LINE_REACH) for _, river, period, time in loose]
    tracks += [river.along_walk(period, time) for _, river, period, time in loose[:_WALKED]]
    found = sorted(filter(None, tracks), key=lambda track: -track.height)
    spectrum = sorted((each.transit.period, np.sqrt(2 * max(each.height, 0))) for each in found)
    periods, snr = np.reshape(spectrum, (-1, 2)).T
    return found, [(periods, snr)]
