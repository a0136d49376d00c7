"""Coarse spectra that nominate periods, and the best box near each nominee."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from ...core import arguments, grids
from ...core.finished_search import analytic_false_alarms
from ...core.observations import Observations
from ...folding.runner import Runner, Task
from ...folding.spectrum import Spectrum
from ...periodogram import AoVTransitPeriodogram
from ...statistics.robust import scatter
from ...statistics.theta import theta_from_share
from ...utilities.trapezoid import Transit
from ..cleaning.clean import Cleaned

# A spectrum only nominates peaks, each of which is then recomputed, so it can be coarse.
COARSE = {"frequency_factor": 2.5, "oversample": 3}
_NOMINEES = 40


@dataclass(frozen=True)
class SearchRange:
    """What to search, and with what means."""

    periods: tuple[float, float]
    """The range of the spectrum."""
    limits: tuple[float, float]
    """The range within which a peak may move to its alias."""
    durations: np.ndarray | grids.Physical
    threads: int | None
    report: Callable[[str, float], None]
    """Takes the name of the step in hand, and the share of one step just done."""


class _ReportingRunner(Runner):
    def __init__(self, scope: SearchRange) -> None:
        super().__init__(scope.threads, progress=False)
        self._report = scope.report

    def _do(self, task: Task, share: float) -> None:
        task.work()
        self._report("searching", share)

    def run(self, tasks: Sequence[Task]) -> None:
        total = 2 * sum(task.cost for task in tasks)
        super().run([Task(partial(self._do, task, task.cost / total), task.cost) for task in tasks])


class Scan:
    """The spectrum of one weighting of a light curve, over one range of durations."""

    def __init__(
        self,
        arrays: tuple[np.ndarray, np.ndarray, np.ndarray],
        durations: np.ndarray | grids.Physical,
        scope: SearchRange,
    ) -> None:
        self._scope, self.durations = scope, durations
        self._periodogram = AoVTransitPeriodogram(*arrays)
        self._data = data = Observations(*arrays, False)
        limits, factor = (*scope.periods, 3), COARSE["frequency_factor"]
        self.period = arguments.period_grid(data, durations, limits, factor, grid="optimal")
        self._trials = arguments.make_trials(
            data, self.period, durations, oversample=COARSE["oversample"]
        )
        # Unlike ``power``, this does not make the top of the spectrum exact: where there is only
        # noise, thousands of periods are that near the top.
        spectrum = Spectrum(data.points, self.period, self._trials.bands)
        with _ReportingRunner(scope) as runner:
            spectrum.compute("fast", runner)
        self.theta = theta_from_share(spectrum.height() ** 2, data.size)

    @cached_property
    def false_alarm_probability(self) -> Callable[[np.ndarray], np.ndarray]:
        """The chance that white noise reaches a given Θ anywhere in this scan."""
        return analytic_false_alarms(self._data, self._trials).probability

    def nominees(self) -> np.ndarray:
        """Return the periods of the highest peaks, outright and relative to their surroundings."""
        height = np.sqrt(self.theta)
        padded = np.pad(height, 1)
        tops = np.flatnonzero((height >= padded[:-2]) & (height >= padded[2:]))
        relative = np.zeros(tops.size)
        band = (np.log(self.period[tops] / self.period[0]) / 0.3).astype(int)
        floor = 0.02 * np.median(height) + 1e-30
        for members in np.split(np.arange(tops.size), np.flatnonzero(np.diff(band)) + 1):
            heights = height[tops[members]]
            relative[members] = (heights - np.median(heights)) / (scatter(heights) + floor)
        chosen: list[int] = []
        for count, order in ((_NOMINEES // 2, -height[tops]), (_NOMINEES, -relative)):
            for index in tops[np.argsort(order, kind="stable")[:2000]]:
                if len(chosen) < count and all(abs(index - other) > 8 for other in chosen):
                    chosen.append(index)
        return self.period[chosen]

    def boxes_near(self, periods: np.ndarray, reach: float = 0.75) -> list[Transit]:
        """Return the best box within ``reach`` steps of the grid from each period."""
        keywords: dict[str, Any] = {"duration": self.durations}
        if isinstance(self.durations, grids.Physical):
            keywords = {"density": self.durations[:2]}
        index = np.clip(np.searchsorted(self.period, periods), 0, self.period.size - 1)
        before = np.maximum(index - 2, 0)
        step = np.log(
            self.period[np.minimum(before + 1, self.period.size - 1)] / self.period[before]
        )
        offsets = np.linspace(-reach, reach, int(8 * reach) + 1)
        trials = np.clip(periods[:, None] * np.exp(step[:, None] * offsets), *self._scope.limits)
        exact = self._periodogram.power(
            trials.ravel(), method="fold", threads=self._scope.threads, progress=False, **keywords
        )
        rows = np.reshape(exact.power, trials.shape).argmax(axis=1)
        rows += offsets.size * np.arange(periods.size)
        boxes = zip(exact.period[rows], exact.transit_time[rows], exact.duration[rows], strict=True)
        return [Transit(*box) for box in boxes]


def filtered_scans(cleaned: Cleaned, scope: SearchRange) -> list[Scan]:
    """Scan with a filter matched to the red noise, for short and for long transits.

    Red noise weighs the two differently, and long transits need a far coarser grid.
    """
    durations = scope.durations
    ranges: list[tuple[np.ndarray | grids.Physical, float]]
    if isinstance(durations, np.ndarray):
        ranges = [(durations, float(np.median(durations)))]
    elif durations.densest < 30 * durations.lightest:
        ranges = [(durations, 0.1)]
    else:
        middle = np.sqrt(durations.lightest * durations.densest)
        ranges = [
            (durations._replace(lightest=2 * middle), 0.07),
            (durations._replace(densest=middle), 0.25),
        ]
    good = ~cleaned.outlier
    scans = []
    for tried, typical in ranges:
        weight = cleaned.noise.effective_weight(typical)[good]
        arrays = (cleaned.t[good], cleaned.filtered[good] / weight, weight**-0.5)
        scans.append(Scan(arrays, tried, scope))
    return scans


def plain_scan(cleaned: Cleaned, like: Scan, scope: SearchRange) -> Scan:
    """Scan without the filter, which underrates a transit that fills a night."""
    good = ~cleaned.outlier
    arrays = (cleaned.t[good], cleaned.residual[good], cleaned.noise.weight[good] ** -0.5)
    return Scan(arrays, like.durations, scope)
