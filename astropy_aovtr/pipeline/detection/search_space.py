"""The periods and durations that are searched, how likely each is, and what chance gives there."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...core import grids
from ..noise.sampling import NIGHT_GAP, WIDEST_BIN, Sampling, near_day
from ..options import SearchOptions

_SHORTEST_PERIOD, _SHORTEST_NIGHT = 0.15, 0.1
_LONGEST_NIGHTLY = 100.0  # from the ground, longer periods are too rarely caught
_FIRST_RELEASE_SHORTEST = 0.5

# A central transit of the Sun at a period of one day. It grows as the cube root of the period
# over the density.
_SOLAR_DURATION = 0.0758
# From a red giant to a grazing transit of an M dwarf. Shorter transits, as of white dwarfs, are
# deep enough to be found at the shortest trial duration.
_DENSITIES = (0.001, 50.0)
_SHORTEST_DURATION, _LONGEST_DURATION = 0.015, 3.0
# Over years of nights, the shortest durations would take most of the time for the fewest planets.
_NIGHTLY_DENSITIES, _NIGHTLY_SHORTEST_DURATION = (0.001, 6.0), 0.03
_WIDEST_DUTY = 0.2
# A transit half-way between two trial durations keeps 95% of its S/N until it is fitted.
_DURATION_STEP = 1.55

# Known transits are even in log period between these, and rarer by these powers beyond them.
_COMMON_PERIODS, _PERIOD_SLOPES = (0.7, 8.0), (2.0, -0.7)
# They last this long at one day, give or take a factor whose logarithm has one of two spreads:
# that of dwarfs, and that of all other stars, which have this share.
_DURATIONS, _UNUSUAL_SHARE = (0.07, (0.45, 1.2)), 0.15
# Surveys from the ground look at more distant stars, which are larger.
_NIGHTLY_DURATIONS = (0.1, (0.6, 1.2))
# The Euler characteristic of a Gaussian field in phase, log period and log duration, at a level z,
# is z² exp(-z²/2) / 4π² times the root of the determinant of its slopes. For a trapezoid those are
# about 3 / duration for a shift and 1.4 for a stretch. A search meets only a part of those peaks
# at their very tops; the share is fitted to simulated noise.
SHIFT_SLOPE, STRETCH_SLOPE = 3.0, 1.4
_PEAK_DENSITY = 0.7 * SHIFT_SLOPE**2 * STRETCH_SLOPE / (4 * np.pi**2)
# In nightly data, aliases share their transits and so rise together, and the coarser grid meets
# fewer tops. This share of the peaks is left; it too is fitted to simulated noise.
_NIGHTLY_PEAKS = 0.4
# What the model leaves of nightly systematics raises the log odds at a day by about this much, and
# those at two or three days by their share of it.
_SAME_HOUR = 15.0


def usual_duration(period: float, density: float) -> float:
    """Return the days that a central transit of a star of this density lasts."""
    return _SOLAR_DURATION * (period / density) ** (1 / 3)


def _period_range(sampling: Sampling, options: SearchOptions) -> tuple[float, float]:
    baseline, shortest, longest = sampling.baseline, options.minimum_period, options.maximum_period
    if shortest is not None and shortest >= baseline:
        raise ValueError(
            f"minimum_period ({shortest:g} d) is not below the baseline ({baseline:.4g} d)"
        )
    if shortest is None and longest is None and not options.known and baseline < _SHORTEST_NIGHT:
        raise ValueError(
            f"the light curve spans only {baseline:.3g} d, too short to find a transit in; "
            "check that the times are in days, or give an ephemeris to vet"
        )
    low, high = _SHORTEST_PERIOD, _LONGEST_NIGHTLY if sampling.nightly else baseline
    if options.first_release_periods:
        low = _FIRST_RELEASE_SHORTEST
        high = min(baseline / 2, high if sampling.nightly else sampling.coverage)
    if shortest is not None:
        high = max(high, 2 * shortest)
    high = min(longest or high, baseline)
    if options.duration is not None:
        low = max(low, 2 * options.duration.max())
    return shortest or min(low, high / 2), high


@dataclass(frozen=True)
class SearchSpace:
    """Where to look, in one light curve."""

    sampling: Sampling
    periods: tuple[float, float]
    durations: np.ndarray | None
    densities: tuple[float, float] | None
    """The user's trial durations, or the range of stellar density that sets them, or neither."""
    can_repeat: bool = True
    """False if the data are too short to hold two transits, unless the user says otherwise."""

    @classmethod
    def of(cls, sampling: Sampling, options: SearchOptions) -> "SearchSpace":
        """Fill in what the options leave open."""
        periods, given = _period_range(sampling, options), options.durations
        grids.check_count(sampling.baseline / periods[0] / _WIDEST_DUTY, "raise minimum_period")
        if isinstance(given, grids.Physical):
            can_repeat = sampling.baseline > 2 * _SHORTEST_PERIOD
            densities = None if options.density is None else given[:2]
            return cls(
                sampling, periods, None, densities, bool(can_repeat or options.minimum_period)
            )
        if given.max() >= periods[0]:
            raise ValueError("The maximum transit duration must be shorter than the minimum period")
        grids.check_count(3 * sampling.baseline / given.min(), "raise the shortest duration")
        return cls(sampling, periods, np.unique(given), None)

    @property
    def bin_width(self) -> float:
        """The days over which exposures are averaged for the search."""
        return min(WIDEST_BIN, self.trial_durations[0][0] / 2, self.sampling.baseline / 500)

    @cached_property
    def trial_durations(self) -> list[tuple[float, float, float]]:
        """Each trial duration, with the shortest and the longest period at which it is folded.

        Where the second is not the longer, the duration serves only for single transits.
        """
        low, high = self.periods
        if self.durations is not None:
            return [(duration, low, high) for duration in self.durations]
        nightly = self.sampling.nightly and self.densities is None
        lightest, densest = self.densities or (_NIGHTLY_DENSITIES if nightly else _DENSITIES)
        first = _NIGHTLY_SHORTEST_DURATION if nightly else _SHORTEST_DURATION
        first = max(usual_duration(low, densest), first)
        first = min(first, _WIDEST_DUTY * low)
        baseline = self.sampling.baseline  # a transit may fill half of one night
        last = min(_LONGEST_DURATION, max(baseline / 6, min(baseline / 2, NIGHT_GAP)))
        durations = first * _DURATION_STEP ** np.arange(
            max(np.log(last / first) / np.log(_DURATION_STEP), 0) + 0.5
        )
        # The period at which the Sun's transit is this long, and half a step either way.
        solar, slack = (durations / _SOLAR_DURATION) ** 3, _DURATION_STEP**1.5
        starts = np.maximum(solar * lightest / slack, durations / _WIDEST_DUTY).clip(low)
        # At least up to the period at which the next duration begins, whatever the density.
        stops = np.maximum(solar * densest * slack, _DURATION_STEP * durations / _WIDEST_DUTY).clip(
            max=high
        )
        starts[0], stops[0] = low, min(max(stops[0], _DURATION_STEP * low), high)
        return list(zip(durations.tolist(), starts.tolist(), stops.tolist(), strict=True))

    @property
    def longest_fold(self) -> float:
        """Beyond this period transits are few, and are found by pairing single events."""
        sampling = self.sampling
        return (
            self.periods[1] if sampling.nightly else min(sampling.baseline / 2, sampling.coverage)
        )

    @cached_property
    def _period_total(self) -> float:
        periods = np.geomspace(*self.periods, 50)
        return np.mean(self._period_weight(periods)) * np.log(periods[-1] / periods[0])

    @staticmethod
    def _period_weight(period: Any) -> Any:
        (low, high), (rise, fall) = _COMMON_PERIODS, _PERIOD_SLOPES
        return np.minimum(np.minimum(period / low, 1) ** rise, np.exp(fall * np.log(period / high)))

    def log_prior(self, period: Any, duration: Any, density: float = 1.0) -> Any:
        """Return the log density of planets in log period and log duration, for such a star."""
        if self.durations is not None:
            shape = 1 / np.log(_DURATION_STEP**2 * self.durations[-1] / self.durations[0])
        elif self.densities is not None:
            shape = 1 / np.log(
                _DURATION_STEP**2 * (self.densities[1] / self.densities[0]) ** (1 / 3)
            )
        else:
            usual, spreads = _NIGHTLY_DURATIONS if self.sampling.nightly else _DURATIONS
            unusual = (np.log(duration / usual) - np.log(period / density) / 3) ** 2 / 2
            common, rare = (np.exp(-unusual / spread**2) / spread for spread in spreads)
            shape = ((1 - _UNUSUAL_SHARE) * common + _UNUSUAL_SHARE * rare) / np.sqrt(2 * np.pi)
        return np.log(self._period_weight(period) * shape / self._period_total + 1e-300)

    def log_odds(self, evidence: Any, period: Any, duration: Any, spread: Any) -> Any:
        """Return minus the log of the number of peaks of noise that are expected to look as good.

        The false alarms allowed are shared out by the prior: so a peak needs more evidence where
        noise has many tries, or planets are few. ``spread`` is that of the times of the transits.
        """
        tries = _PEAK_DENSITY * period * np.maximum(spread, duration) / duration**2
        level = np.log(tries * np.maximum(evidence, 1))
        if self.sampling.nightly:
            nights = np.maximum(np.rint(period), 1)
            level += _SAME_HOUR / nights * near_day(period, self.sampling.baseline)
            level += np.log(_NIGHTLY_PEAKS)
        return evidence / 2 - level + self.log_prior(period, duration)


def false_alarm_probability(log_odds: float) -> float:
    """Return the chance that noise gives a peak of these log odds anywhere in the search."""
    return float(-np.expm1(-np.exp(np.clip(-log_odds, -700, 50))))
