"""The strongest single events, and the pairs of them that are too far apart to be folded."""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ...utilities.trapezoid import Transit
from .search_space import SearchSpace
from .single_events import SingleEvents

# Two events of this S/N could make a significant pair, if neither depth nor duration differs by
# more than this factor.
_PAIR_SNR, _UNLIKE = 4.0, 2.5
_LISTED, _PAIRED = 40, 10
_MOST_CYCLES = 2000  # between the two of a pair


class Dip(NamedTuple):
    """A single event, and the series in which it is strongest."""

    transit: Transit
    snr: float
    series: SingleEvents


def strongest_dips(every: list[SingleEvents]) -> list[Dip]:
    """Return the distinct events of any duration, strongest first."""
    peaks = [(series, k) for series in every for k in series.peaks(_PAIR_SNR)]
    dips: list[Dip] = []
    for series, k in sorted(peaks, key=lambda peak: -peak[0].plain_snr[peak[1]]):
        time, duration = series.times[k], series.duration
        if all(abs(time - dip.transit_time) > max(dip.duration, duration) for dip, *_ in dips):
            depth = series.signal[k] / series.information[k]
            dips.append(Dip(Transit(np.inf, time, duration, depth), series.snr[k], series))
        if len(dips) == _LISTED:
            break
    return sorted(dips, key=lambda dip: -dip.snr)


def like_pairs(
    dips: list[Dip], space: SearchSpace
) -> Iterator[tuple[float, float, float, SingleEvents]]:
    """Yield the merit, the period, a time and the series of the best join of each two like dips."""
    low, high = max(space.periods[0], space.longest_fold / 2), space.periods[1]
    if high <= space.longest_fold:
        return
    for (a, _, series), (b, *_) in combinations(dips[:_PAIRED], 2):
        apart, ratios = (
            abs(a.transit_time - b.transit_time),
            (a.duration / b.duration, a.depth / b.depth),
        )
        periods = apart / np.arange(np.ceil(apart / high), min(apart / low, _MOST_CYCLES))
        if periods.size and all(1 / _UNLIKE < ratio < _UNLIKE for ratio in ratios):
            snr = series.fold_snr(np.full(periods.size, a.transit_time), periods)
            merit = space.merit(np.maximum(snr, 0) ** 2, periods, series.duration, apart / 2)
            yield merit.max(), periods[merit.argmax()], a.transit_time, series
