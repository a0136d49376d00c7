"""Find the peaks of a cleaned light curve and rank them by the evidence that repeats."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..periodogram import AoVTransitPeriodogram
from .clean import Cleaned
from .events import Events, Transit
from .robust import scatter
from .sampling import SIDEREAL_DAY, Sampling

# The spectrum only nominates peaks, each of which is then recomputed, so it can be coarse.
COARSE = {"frequency_factor": 2.0, "oversample": 3}
_PEAKS = 30
_TYPICAL_DURATION = 0.1
_RATIOS = (2, 3, 4, 5, 3 / 2, 1 / 2, 1 / 3, 1 / 4, 1 / 5, 2 / 3)
# What is left of the score of a dip that always falls at the same hour of the night.
_SAME_HOUR_DISCOUNT = 0.6


@dataclass(frozen=True)
class Scope:
    """What to search, and with what means."""

    periods: tuple[float, float]
    """The range of the spectrum."""
    limits: tuple[float, float]
    """The range within which a peak may move to its alias."""
    duration: np.ndarray | None
    options: dict[str, Any]
    """Keywords that set the trial durations."""
    threads: int | None
    progress: bool | None


class Peak(NamedTuple):
    """A box, its transits, and its rank."""

    transit: Transit
    events: Events
    merit: float


def day_ratio(period: float, baseline: float) -> float | None:
    """Return the simple ratio of a period to the day, solar or sidereal, if it is near one."""
    for ratio in (1, 1 / 2, 1 / 3, 1 / 4, 1 / 5, 2, 3):
        # The seasons shift a daily pattern by a cycle a year, either way.
        tolerance = 2 * (1 - SIDEREAL_DAY) + min(0.25 * period / baseline, 0.01)
        if abs(period / ratio - (1 + SIDEREAL_DAY) / 2) < tolerance:
            return ratio
    return None


def at_same_hour(period: float, sampling: Sampling) -> bool:
    """Whether nightly systematics would repeat with this period."""
    return sampling.nightly and (day_ratio(period, sampling.baseline) or np.inf) <= 1


def drifts_apart(a: Transit, b: Transit, baseline: float, multiple: float = 1.0) -> bool:
    """Whether ``multiple`` periods of ``a`` and one of ``b`` part ways within the baseline."""
    drift = abs(multiple * a.period - b.period) * baseline / b.period
    return drift > 2 * max(a.duration, b.duration)


def _nominees(period: np.ndarray, theta: np.ndarray) -> np.ndarray:
    """Return the indices of the highest peaks, outright and relative to their surroundings."""
    height = np.sqrt(np.maximum(theta, 0))
    padded = np.pad(height, 1)
    tops = np.flatnonzero((height >= padded[:-2]) & (height >= padded[2:]))
    relative = np.zeros(tops.size)
    band = (np.log(period[tops] / period[0]) / 0.3).astype(int)
    for members in np.split(np.arange(tops.size), np.flatnonzero(np.diff(band)) + 1):
        heights = height[tops[members]]
        relative[members] = (heights - np.median(heights)) / (scatter(heights) + 0.1)
    chosen: list[int] = []
    for count, order in ((_PEAKS, -height[tops]), (3 * _PEAKS // 2, -relative)):
        for index in tops[np.argsort(order, kind="stable")[:2000]]:
            if len(chosen) < count and all(abs(index - other) > 8 for other in chosen):
                chosen.append(index)
    return np.array(chosen)


class Ranking:
    """One pass over a cleaned light curve."""

    def __init__(self, cleaned: Cleaned, sampling: Sampling, scope: Scope) -> None:
        self.cleaned, self.sampling, self.scope = cleaned, sampling, scope
        # With these values and weights, the periodogram's box sums are those of a filter
        # matched to the red noise.
        good = ~cleaned.outlier
        weight = cleaned.noise.effective_weight(_TYPICAL_DURATION)[good]
        self._periodogram = AoVTransitPeriodogram(
            cleaned.t[good], cleaned.filtered[good] / weight, weight**-0.5
        )
        shortest, longest = scope.periods
        self.spectrum = self._periodogram.autopower(
            scope.duration,
            minimum_period=shortest,
            maximum_period=longest,
            grid="optimal",
            threads=scope.threads,
            progress=scope.progress,
            **COARSE,
            **scope.options,
        )
        self._grid = np.asarray(self.spectrum.period)
        nominees = self._grid[_nominees(self._grid, np.asarray(self.spectrum.power))]
        self.peaks = self._refine(nominees, reach=1.0)

    def _step(self, period: np.ndarray) -> np.ndarray:
        """Return the spectrum's spacing, continued past its ends."""
        grid = self._grid
        if grid.size < 2:
            return period * _TYPICAL_DURATION / self.sampling.baseline
        index = np.clip(np.searchsorted(grid, period), 1, grid.size - 1)
        return (grid[index] - grid[index - 1]) * period / grid[index]

    def _refine(self, periods: np.ndarray, reach: float) -> list[Peak]:
        """Return the best box within ``reach`` steps of each period, best first."""
        offsets = np.linspace(-reach, reach, int(8 * reach) + 1)
        trials = np.clip(
            periods[:, None] + self._step(periods)[:, None] * offsets, *self.scope.limits
        )
        exact = self._periodogram.power(
            trials.ravel(),
            self.scope.duration,
            method="fold",
            threads=self.scope.threads,
            progress=False,
            **self.scope.options,
        )
        best = np.reshape(exact.power, trials.shape).argmax(axis=1)
        rows = best + offsets.size * np.arange(periods.size)
        boxes = zip(exact.period[rows], exact.transit_time[rows], exact.duration[rows], strict=True)
        peaks = [self.weigh(Transit(*box)) for box in boxes]
        return sorted(peaks, key=lambda peak: (-peak.merit, -peak.events.snr))

    def weigh(self, transit: Transit) -> Peak:
        """Measure the transits of a box."""
        events = Events.measure(self.cleaned, transit)
        discount = _SAME_HOUR_DISCOUNT if at_same_hour(transit.period, self.sampling) else 1.0
        return Peak(transit, events, discount * events.score)

    def aliases(self, peak: Peak) -> list[Peak]:
        """Return the peaks at simple multiples of a period, and at its daily aliases."""
        period = peak.transit.period
        periods = [period * ratio for ratio in _RATIOS]
        if self.sampling.nightly:
            beats = [abs(1 / period + k / day) for k in (-2, -1, 1, 2) for day in (1, SIDEREAL_DAY)]
            periods += [1 / beat for beat in beats if beat > 0]
        shortest, longest = self.scope.limits
        allowed = np.array([trial for trial in periods if shortest <= trial <= longest])
        return self._refine(allowed, reach=1.5) if allowed.size else []

    def settle(self, peak: Peak) -> tuple[Peak, list[Peak]]:
        """Move to the best alias of a peak; return it, and its rivals."""
        for _ in range(3):
            family = [peak, *self.aliases(peak)]
            best = max(family, key=lambda member: member.merit)
            # Gaps can hide every transit that would tell two periods apart. The shorter is
            # then the likelier: it is more often aligned to transit.
            tied = [member for member in family if member.merit >= 0.995 * best.merit > 0]
            best = min(tied or [peak], key=lambda member: member.transit.period)
            if best is peak:
                break
            peak = best
        return peak, [member for member in family if member is not peak]
