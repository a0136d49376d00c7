"""Choose a signal's period. Every step that needs it chosen has it chosen here."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...utilities.trapezoid import Transit
from ..detection.events import DEPTH_SPREAD
from ..detection.matching import same_period
from ..levels import CLEARANCE, SURE_ANYWHERE_SNR, SURE_SNR
from .alternation import ODD_EVEN_DEPTH, ODD_EVEN_TIME, depth_floor, depths_differ, times_differ
from .model import TransitModel
from .secondary import Secondary
from .signal import Alternation, Signal

_NEARBY_COUNTS = 12  # of many transits, only counts of orbits this near the fitted one are in doubt
_LONGEST, _MOST_PERIODS = 30.0, 200_000  # of a single transit, in baselines
_HIGHEST_MULTIPLE = 5
_ALONE = 0.88  # of the S/N; half of a true period's transits have 0.71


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
    if signal.secondary:
        cost *= np.abs(signal.secondary.outline.offsets(series.times)) > CLEARANCE * series.duration
    if signal.model.variations:
        cost = np.interp(series.times + signal.model.late(series.times), series.times, cost)
    # No sum comes back from so far above that of the fitted period.
    period, time = np.array(signal.transit[:2])[:, None]
    own = series.fold_values(cost, time, period, np.inf)[0]
    return series.fold_values(cost, times, periods, max(own, 0) + 2 * seen.size + 6 * SURE_SNR**2)


def _repeating(signal: Signal, low: float, high: float) -> tuple[np.ndarray, ...]:
    """Return the periods that join the first transit and the last, their times and their χ²."""
    events, (offset, weight), period = signal.events, signal.timing, signal.transit.period
    cycles = events.epoch[-1] - events.epoch[0]
    counts = np.arange(1, min(cycles * period / low + 1, _MOST_PERIODS // 10))
    if events.epoch.size > _NEARBY_COUNTS:
        counts = np.append(
            cycles + np.arange(-_NEARBY_COUNTS, _NEARBY_COUNTS + 1),
            cycles * np.array([1 / 3, 1 / 2, 2, 3, 5, 7]) // 1,
        )
    counts = np.union1d(counts[counts > 0], cycles)[::-1]
    trial = cycles * period / counts
    trial = trial[(counts == cycles) | ((trial >= low) & (trial <= high))]

    first = signal.transit.transit_time + period * events.epoch[0]
    time = period * (events.epoch - events.epoch[0]) + offset
    epoch, share = np.rint((time - offset) / trial[:, None]), weight / weight.sum()
    epoch -= (epoch * share).sum(axis=1, keepdims=True)
    middle = np.sum(time * share)
    periods = (epoch * share * time).sum(axis=1) / (epoch**2 * share).sum(axis=1)
    misses = (time - middle - periods[:, None] * epoch) ** 2 * weight
    # Times that wander widen the errors; and a transit that is missed is lost, and no more.
    misses /= max(misses.sum(axis=1).min() / events.epoch.size, 1)
    lost = (np.maximum(events.depth, 0) ** 2 + signal.transit.depth**2) * events.weight
    nearest = epoch[np.arange(periods.size), np.abs(epoch).argmin(axis=1)]
    times = first + middle + periods * nearest
    return periods, times, np.minimum(misses, lost).sum(axis=1) + _missing(signal, times, periods)


def _range(signal: Signal) -> tuple[float, float]:
    low, high = signal.target.space.periods
    if signal.prior:
        return signal.transit.period / _HIGHEST_MULTIPLE, signal.transit.period * _HIGHEST_MULTIPLE
    return low, high


def _alike(signal: Signal, depth: float, error: float) -> bool:
    own, events = signal.transit.depth, signal.events
    floor = depth_floor(2 * events.epoch.size, 2) * own
    return abs(own - depth) < ODD_EVEN_DEPTH * np.sqrt(
        error**2 + 1 / events.weight.sum() + floor**2
    )


def possible_periods(signal: Signal, secondary: Secondary) -> Aliases:
    """Weigh each period by the data, by how common such planets are, and by the star's density.

    A period that was given is the only one, unless the data rule it out.
    """
    transit, (space, star, _) = signal.transit, signal.target
    own = Aliases._make(np.array([*transit[:2], 1.0])[:, None])
    if signal.events.epoch.size > 1:
        periods, times, cost = _repeating(signal, *_range(signal))
        widths, is_own = (
            np.ones(periods.size),
            np.isclose(periods, periods[np.abs(periods - transit.period).argmin()], 0, 0),
        )
        second, error, found = secondary
        # No period may take a secondary eclipse for a transit, unless the two are alike.
        if found and (signal.alternation or not _alike(signal, second.depth, error)):
            apart = (second.transit_time - times + periods / 2) % periods - periods / 2
            cost[(np.abs(apart) < 2 * transit.duration) & ~is_own] = np.inf
        elif found:  # and then it would be chance that made them so
            cost[is_own] += SURE_SNR**2
        if signal.prior and cost[is_own].min() < cost.min() + SURE_SNR**2:
            return own
    elif signal.prior or not signal.events.epoch.size:
        return own
    else:
        baseline = space.sampling.baseline
        shortest = min(max(space.periods[0], 4 * transit.duration), baseline / 1.01)
        step = max(transit.duration / baseline / 2, np.log(baseline / shortest) / _MOST_PERIODS)
        within = np.exp(np.arange(np.log(shortest), np.log(baseline), step))
        periods = np.append(within, baseline * np.geomspace(1, _LONGEST, 100))
        times, widths = np.full(periods.size, signal.events.time[0]), np.gradient(np.log(periods))
        cost = np.maximum(_missing(signal, times, periods), 0)
    allowed = cost < cost.min() + SURE_SNR**2
    # The longer the period, the less likely that a transit fell at just this time.
    height = space.log_prior(periods, transit.duration, star.density or 1.0) - np.log(periods)
    height -= cost / 2
    probability = (widths * np.exp(height - height.max()))[allowed] + 1e-300
    return Aliases(periods[allowed], times[allowed], probability / probability.sum())


class Choice(NamedTuple):
    """The eclipses to fit at another period: the deeper first."""

    eclipses: list[Transit | TransitModel]
    alternation: Alternation | None = None
    least_snr: float = 0.0
    """What the fit must reach, if the transits alone did not show that it is better."""


def _multiplied(signal: Signal) -> Choice | None:
    """Return a multiple of the period, if the eclipses take turns."""
    transit, events = signal.transit, signal.events
    for count in range(2, min(int(_range(signal)[1] / transit.period), _HIGHEST_MULTIPLE) + 1):
        (sigma, depths), late, alternation = (
            depths_differ(events, count, signal.sampling_error),
            np.zeros(count),
            None,
        )
        if count == 2:
            timing = times_differ(signal)
            alternation = Alternation(transit, sigma, timing.sigma)
            if timing.sigma > ODD_EVEN_TIME:
                sigma, late = np.inf, timing.means
        if sigma > (SURE_ANYWHERE_SNR if count > 2 else ODD_EVEN_DEPTH):
            times = transit.transit_time + np.arange(count) * transit.period + late
            first, second = (
                Transit(
                    count * transit.period, times[k], transit.duration, depths[k], transit.ingress
                )
                for k in np.argsort(-depths)[:2]
            )
            seen = second.depth > SURE_SNR * np.sqrt(count / events.weight.sum())
            return Choice([first, second], alternation) if seen else Choice([first])
    return None


def _halves(signal: Signal) -> Choice | None:
    """Return twice the period, if the odd or the even transits alone are about as strong as all."""
    transit, events = signal.transit, signal.events
    for parity in (0, 1):
        half = events.select(events.epoch % 2 == parity)
        few = 2 * half.weight.sum() < 1.2 * events.weight.sum()
        if half.epoch.size > 1 and few and half.snr > _ALONE * events.snr:
            time, period = transit.transit_time + parity * transit.period, 2 * transit.period
            doubled = Transit(period, time, transit.duration, half.mean_depth)
            least = np.hypot(events.snr, 2)  # noise has more tries at the longer period
            return Choice([doubled], None, least) if period <= _range(signal)[1] else None
    return None


def better_period(signal: Signal, secondary: Secondary) -> Choice | None:
    """Return a multiple, a fraction or an alias of the fitted period, if one is likelier."""
    transit = signal.transit
    # Eclipses that take turns raise the harmonics of twice the period.
    simpler = signal.residuals.without_harmonics(2 * transit.period)
    shown = signal if simpler is signal.residuals else replace(signal, residuals=simpler)
    if choice := _multiplied(shown):
        return choice
    periods, times, probability = possible_periods(signal, secondary)
    best = probability.argmax()
    alias = transit._replace(period=periods[best], transit_time=times[best])
    baseline = signal.target.space.sampling.baseline
    return _halves(signal) if same_period(alias, transit, 2 * baseline) else Choice([alias])
