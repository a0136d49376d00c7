"""The periods that a dip could have, where gaps hide some of its transits or it was seen once."""

from typing import NamedTuple

import numpy as np

from .events import DEPTH_SPREAD
from .search_space import SearchSpace
from .signal import CLEARANCE, Signal

# A period is ruled out if it puts transits where the data lack them by this much χ²: 4σ.
_RULED_OUT = 16.0
_HOPELESS = 100.0  # from so much more χ² than the fitted period can have, no sum comes back
# With many transits, only these counts of cycles around the fitted one can be in doubt.
_FEW_TRANSITS, _NEARBY_COUNTS, _MOST_COUNTS = 12, 12, 20_000
# A lone transit's periods are listed up to this many times the baseline, or the shortest.
_LONGEST, _MOST_PERIODS = 30.0, 200_000


class Aliases(NamedTuple):
    """Ascending periods, the middle of one transit for each, and their probabilities."""

    period: np.ndarray
    transit_time: np.ndarray
    probability: np.ndarray


def _missing(signal: Signal, times: np.ndarray, periods: np.ndarray) -> np.ndarray:
    """Return the χ² that each ephemeris pays for its transits, other than those observed."""
    series, seen, depth = signal.series, signal.events.time, signal.transit.depth
    after = np.minimum(seen.searchsorted(series.times), seen.size - 1)
    away = np.minimum(np.abs(series.times - seen[after]), np.abs(series.times - seen[after - 1]))
    cost = depth * (depth * series.information - 2 * series.signal)
    cost /= 1 + (DEPTH_SPREAD * depth) ** 2 * series.information
    cost *= away > CLEARANCE * series.duration
    return series.fold_values(cost, times, periods, _HOPELESS + seen.size)


def _repeating(signal: Signal, space: SearchSpace) -> tuple[np.ndarray, ...]:
    """Return the periods that join the first transit and the last, their times and their χ²."""
    events, (offset, weight), period = signal.events, signal.timing, signal.transit.period
    cycles = events.epoch[-1] - events.epoch[0]
    counts = np.arange(1, min(cycles * period / space.periods[0] + 1, _MOST_COUNTS))
    if events.epoch.size > _FEW_TRANSITS:
        counts = np.append(
            cycles + np.arange(-_NEARBY_COUNTS, _NEARBY_COUNTS + 1),
            cycles * np.array([1 / 3, 1 / 2, 2, 3]) // 1,
        )
    counts = np.union1d(counts[counts > 0], cycles)[::-1]
    trial = cycles * period / counts
    trial = trial[(counts == cycles) | ((trial >= space.periods[0]) & (trial <= space.periods[1]))]

    time = events.time + offset - events.time[0]
    epoch, share = np.rint((time - offset) / trial[:, None]), weight / weight.sum()
    epoch -= (epoch * share).sum(axis=1, keepdims=True)
    middle = np.sum(time * share)
    periods = (epoch * share * time).sum(axis=1) / (epoch**2 * share).sum(axis=1)
    misses = (time - middle - periods[:, None] * epoch) ** 2 * weight
    # Times that wander widen the errors; and a transit that is missed is lost, and no more.
    misses /= max(misses.sum(axis=1).min() / events.epoch.size, 1)
    lost = (np.maximum(events.depth, 0) ** 2 + signal.transit.depth**2) * events.weight
    nearest = epoch[np.arange(periods.size), np.abs(epoch).argmin(axis=1)]
    times = events.time[0] + middle + periods * nearest
    return periods, times, np.minimum(misses, lost).sum(axis=1) + _missing(signal, times, periods)


def possible_periods(
    signal: Signal, space: SearchSpace, density: float | None, secondary: float | None
) -> Aliases:
    """Weigh each period by the data, by how common such planets are, and by the star's density.

    ``secondary`` is the time of a second eclipse, which no period may take for a transit.
    """
    transit, baseline = signal.transit, space.sampling.baseline
    if signal.events.epoch.size > 1:
        periods, times, cost = _repeating(signal, space)
        widths = np.ones(periods.size)
        if secondary is not None:
            apart = np.abs((secondary - times + periods / 2) % periods - periods / 2)
            own = np.arange(periods.size) == np.abs(periods - transit.period).argmin()
            cost[(apart < 2 * transit.duration) & ~own] = np.inf
    else:
        shortest = min(max(space.periods[0], 4 * transit.duration), baseline)
        step = max(transit.duration / baseline / 2, np.log(baseline / shortest) / _MOST_PERIODS)
        within = np.exp(np.arange(np.log(shortest), np.log(baseline), step))
        periods = np.append(within, baseline * np.geomspace(1, _LONGEST, 100))
        times, widths = np.full(periods.size, transit.transit_time), np.gradient(np.log(periods))
        cost = np.maximum(_missing(signal, times, periods), 0)
    allowed = cost < cost.min() + _RULED_OUT
    # The longer the period, the less likely that a transit fell at just this time.
    height = space.log_prior(periods, transit.duration, density or 1.0) - np.log(periods) - cost / 2
    probability = (widths * np.exp(height - height.max()))[allowed] + 1e-300
    return Aliases(periods[allowed], times[allowed], probability / probability.sum())
