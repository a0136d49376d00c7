"""The strongest single dips, and the periods of those that are too few or too short to fold."""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ...utilities.trapezoid import Transit
from ..levels import SURE_SNR
from ..noise.residuals import Residuals
from .matching import UNLIKE
from .search_space import SearchSpace
from .single_transits import SingleTransits

NEVER = 1e6  # the period that stands for a transit seen once: far longer than any light curve
DEEP = 0.05  # a giant planet hides less of a star like the Sun
_LISTED, _PAIRED, _MOST_CYCLES = 40, 10, 2000


class Dip(NamedTuple):
    """A single dip, and the series in which it is strongest."""

    transit: Transit
    snr: float
    series: SingleTransits


def strongest_dips(every: list[SingleTransits]) -> list[Dip]:
    """Return the distinct dips of any duration, strongest first."""
    peaks = [(series, k) for series in every for k in series.peaks(SURE_SNR)]
    dips: list[Dip] = []
    for series, k in sorted(peaks, key=lambda peak: -peak[0].plain_snr[peak[1]]):
        time, duration = series.times[k], series.duration
        if all(abs(time - dip.transit_time) > max(dip.duration, duration) for dip, *_ in dips):
            depth = series.signal[k] / series.information[k]
            dips.append(Dip(Transit(NEVER, time, duration, depth), series.snr[k], series))
        if len(dips) == _LISTED:
            break
    return sorted(dips, key=lambda dip: -dip.snr)


def deepest_dip(residuals: Residuals, every: list[SingleTransits]) -> Dip:
    """Return the best dip of one short run, whose model will have taken any transit for noise."""
    stiff, dips = residuals.stiffened(), []
    for series in every:
        shape = series.times, series.duration
        signal, information = stiff.dips(*shape)
        k = np.argmax(snr := signal / np.sqrt(information + 1e-300))
        dips.append(
            Dip(Transit(NEVER, shape[0][k], shape[1], signal[k] / information[k]), snr[k], series)
        )
    best = max(dips, key=lambda dip: dip.snr)  # whose S/N, without the red noise, is far too high
    return best._replace(snr=min(best.snr, 2 * SURE_SNR))


def like_pairs(
    dips: list[Dip], space: SearchSpace
) -> Iterator[tuple[float, float, float, SingleTransits]]:
    """Yield the log odds, the period, a time and the series of the best join of two like dips."""
    low, high = max(space.periods[0], space.longest_fold / 2), space.periods[1]
    if high <= space.longest_fold:
        return
    for (a, _, series), (b, *_) in combinations(dips[:_PAIRED], 2):
        apart = abs(a.transit_time - b.transit_time)
        ratios = a.duration / b.duration, a.depth / b.depth
        periods = apart / np.arange(np.ceil(apart / high), min(apart / low, _MOST_CYCLES))
        if periods.size and all(1 / UNLIKE < ratio < UNLIKE for ratio in ratios):
            snr = series.fold_snr(np.full(periods.size, a.transit_time), periods)
            odds = space.log_odds(np.maximum(snr, 0) ** 2, periods, series.duration, apart / 2)
            yield odds.max(), periods[odds.argmax()], a.transit_time, series


def spikes_in_step(residuals: Residuals, space: SearchSpace) -> Transit | None:
    """Return the ephemeris of the single faint points that were left out, if they keep time.

    Only a white dwarf is crossed in one short exposure, and its transits are deep.
    """
    deep = np.flatnonzero(residuals.spikes & (residuals.excess < -DEEP))
    if deep.size <= 3:
        return None
    t, exposure = np.sort(residuals.points.t[deep]), residuals.points.exposure[deep].max()
    steps = np.sort(np.diff(t))
    alike = steps.searchsorted(steps + 2 * exposure) - np.arange(steps.size)
    step = steps[alike.argmax()] + exposure / 2
    if 3 * alike.max() < t.size or not space.periods[0] < step < space.periods[1]:
        return None
    periods = step + exposure * np.linspace(-2, 2, int(10 * np.ptp(t) / step) + 1)
    phases = np.array([np.exp(2j * np.pi * (t - t[0]) / period).sum() for period in periods])
    period, phase = periods[np.abs(phases).argmax()], np.angle(phases[np.abs(phases).argmax()])
    rough = Transit(period, t[0] + period * phase / (2 * np.pi), 2 * exposure)
    late = rough.offsets(t)
    on_time = np.abs(late - np.median(late)) < np.quantile(np.abs(late - np.median(late)), 2 / 3)
    if np.unique(rough.epochs(t[on_time])).size < 3:
        return None
    period, time = np.polyfit(rough.epochs(t[on_time]), t[on_time], 1)
    return Transit(period, time, 1.5 * exposure, -np.median(residuals.excess[deep]))
