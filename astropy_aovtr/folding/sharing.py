"""A spectrum on a grid that is finer than its bins can tell apart, as BLS's is on long baselines.

Periods that drift apart by under a bin over the whole baseline form a run, and share the box of the
middle one. Runs that could hold a leading peak are cut in three, and again, down to single periods.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..kernels.ordered import count_below
from ..kernels.points import WEIGHT, Points
from ..kernels.tree.packing import suits
from ..kernels.windows import Windows
from .runner import Runner
from .spectrum import Band, Spectrum, bands_of, is_worth_a_tree

_RUNS_IN_A_DURATION = 10  # at least; a coarser `oversample` does not lengthen the runs
# Nodes serve more periods here, so the tree can be finer, which makes up for the sharing.
_DRIFT = 1.5
_SAMPLED_GAPS = 50  # of a band; if none is shorter than a run, the band is taken to be coarse
_WORTH_SHARING = 1.5  # periods in the average run


class Runs(NamedTuple):
    """Ranges of a grid, each with the index of the period whose box it takes."""

    start: np.ndarray
    own: np.ndarray
    stop: np.ndarray

    @classmethod
    def between(cls, start: np.ndarray, stop: np.ndarray) -> "Runs":
        """Let the middle period of each range stand for it."""
        return cls(start, (start + stop) // 2, stop)

    def at(self, rows: np.ndarray) -> "Runs":
        """Return some of the runs."""
        return Runs(*(column[rows] for column in self))

    def at_highest_end(self, height: np.ndarray) -> np.ndarray:
        """Raise the height of each run half-way to that of a higher one that it touches."""
        between = (height[:-1] + height[1:]) / 2 * (self.stop[:-1] == self.start[1:])
        return np.maximum(height, np.maximum(np.append(between, 0), np.append(0, between)))

    def in_thirds(self) -> tuple["Runs", "Runs"]:
        """Return the middle thirds, which keep their boxes, and the others that are not empty."""
        start, own, stop = self
        low, high = own - (own - start) // 3, own + 1 + (stop - 1 - own) // 3
        outer = Runs.between(*(np.column_stack(x).ravel() for x in ((start, high), (low, stop))))
        return Runs(low, own, high), outer.at(outer.stop > outer.start)


def _run_drift(windows: Windows) -> float:
    return windows.step * min(1.0, int(windows.widths[0]) / _RUNS_IN_A_DURATION)


def _run_step(periods: np.ndarray, windows: Windows, baseline: float) -> float:
    """Return the length of a run, in the logarithm of the period."""
    # Beyond the baseline a period still moves the windows that wrap round.
    return _run_drift(windows) / max(baseline, float(periods[-1]))


def _seems_fine(periods: np.ndarray, step: float) -> bool:
    sample = np.arange(0, periods.size - 1, periods.size // _SAMPLED_GAPS + 1)
    return bool(np.any(periods[sample + 1] < periods[sample] * (1 + step)))


def _run_starts(periods: np.ndarray, step: float) -> np.ndarray:
    """Return the first index of each run of the ascending periods of one band."""
    count = np.log(periods[-1] / periods[0]) / step
    if count < periods.size:
        edges = periods[0] * np.exp(step * np.arange(int(count) + 1))
        cells = np.empty(edges.size, np.int64)
        count_below(periods, edges, cells)
        return cells[(np.diff(cells, prepend=-1) > 0) & (cells < periods.size)]
    return np.flatnonzero(np.diff(np.floor(np.log(periods / periods[0]) / step), prepend=-1))


def spectrum_for(
    points: Points, periods: np.ndarray, bands: Sequence[Band], method: str
) -> Spectrum:
    """Return a spectrum to compute by ``method``: one that shares boxes, wherever that pays."""
    if method == "tree" or (method == "fast" and is_worth_a_tree(points.time.size, periods, bands)):
        baseline = float(points.time[-1])
        parts = [(a, periods[a:b], _run_step(periods[a:b], w, baseline)) for a, b, w in bands]
        if any(_seems_fine(part, step) for _, part, step in parts) and suits(points):
            starts = np.concatenate([a + _run_starts(part, step) for a, part, step in parts])
            if periods.size > _WORTH_SHARING * starts.size:
                runs = Runs.between(starts, np.append(starts[1:], periods.size))
                return SharedSpectrum(points, periods, bands, runs)
    return Spectrum(points, periods, bands)


class SharedSpectrum(Spectrum):
    """A row for each run of the trial periods."""

    def __init__(
        self, points: Points, periods: np.ndarray, bands: Sequence[Band], runs: Runs
    ) -> None:
        super().__init__(points, periods[runs.own], bands_of(bands, runs.own), _DRIFT)
        self._grid, self._grid_bands, self._runs = periods, bands, runs

    def trials_at(self, rows: Any) -> Any:
        """Return where these rows stand among the trial periods."""
        return self._runs.own[rows]

    def row_for(self, trial: int) -> int:
        """Return the row that holds the box of a trial period."""
        return int(self._runs.stop.searchsorted(trial, "right"))

    def for_every_trial(self, values: Any) -> Any:
        """Turn a value for each row into one for each trial period."""
        counts = self._runs.stop - self._runs.start
        if isinstance(values, np.ndarray):
            return values.repeat(counts, axis=0)
        return values[np.arange(counts.size).repeat(counts)]  # a Time, which has no ``repeat``

    def exact_trials(self) -> np.ndarray:
        """Tell which trial periods have their exact box."""
        exact = np.zeros(self._grid.size, bool)
        exact[self._runs.own] = self.exact
        return exact

    def _trial_boxes(self, trials: np.ndarray, runner: Runner) -> np.ndarray:
        return self._folded(self._grid, self._grid_bands, trials, runner)

    def _measure_errors(self, runner: Runner) -> np.ndarray:
        """Probe at the ends of runs, where the error of sharing adds most to the tree's."""
        runs = self._runs
        probes = self._probes(np.flatnonzero(~self.exact | (runs.stop - runs.start > 1)))
        return self._height_of(self._trial_boxes(runs.start[probes], runner)) - self.height(probes)

    def settle(self, count: int, runner: Runner) -> None:
        """Recompute exactly every period that could be the best, and the ``count`` top peaks."""
        contends = self._fold_contenders(count, runner)
        # A peak that shows only once its run is cut may have its summit in the next.
        rows = np.flatnonzero(np.convolve(contends, np.ones(3, bool))[1:-1])
        self._fold(rows[~self.exact[rows]], runner)
        self._replace(rows, *self._refined(self._runs.at(rows), self.boxes[rows], count, runner))
        super().settle(count, runner)  # a peak that has moved may have uncovered another

    def _refined(
        self, runs: Runs, boxes: np.ndarray, count: int, runner: Runner
    ) -> tuple[Runs, np.ndarray]:
        """Cut up the runs, whose boxes are exact, until none hides a leading peak."""
        grid, baseline = self._grid, max(self.points.time[-1], self._grid[-1])
        stops = [band.stop for band in self._grid_bands]
        reaches = np.array([_run_drift(band.windows) / 2 for band in self._grid_bands])
        while True:
            periods = grid[runs.own]
            apart = np.maximum(periods - grid[runs.start], grid[runs.stop - 1] - periods)
            drift = apart / periods * baseline / reaches[np.searchsorted(stops, runs.own, "right")]
            # Points cross a window's edges at random, so its height wanders as the root of the
            # drift. But it moves by whole points, however small the drift.
            weight = boxes[:, WEIGHT]
            jump = self.points.largest_sum / np.sqrt(np.maximum(weight * (1 - weight), 1e-300))
            share = np.sqrt(np.minimum(drift, 1))
            height = runs.at_highest_end(self._height_of(boxes))
            cut = self._contenders(periods, boxes, height, count, share, jump)
            cut &= runs.stop - runs.start > 1
            if not cut.any():
                return runs, boxes
            middle, outer = runs.at(cut).in_thirds()
            runs.start[cut], runs.stop[cut] = middle.start, middle.stop
            places = runs.own.searchsorted(outer.own)
            runs = Runs(*(np.insert(a, places, b) for a, b in zip(runs, outer, strict=True)))
            boxes = np.insert(boxes, places, self._trial_boxes(outer.own, runner), axis=0)

    def _replace(self, rows: np.ndarray, runs: Runs, boxes: np.ndarray) -> None:
        """Put ``runs``, with their exact boxes, in place of the rows that they were cut from."""
        parents = self._runs.stop.searchsorted(runs.own, "right")
        counts = np.ones(self.periods.size, np.int64)
        counts[rows] = np.bincount(rows.searchsorted(parents), minlength=rows.size)
        places = parents + np.arange(parents.size) - rows.searchsorted(parents)

        def merged(old: np.ndarray, new: np.ndarray | bool) -> np.ndarray:
            values = np.repeat(old, counts, axis=0)
            values[places] = new
            return values

        self._runs = Runs(*map(merged, self._runs, runs))
        self.boxes, self.exact = merged(self.boxes, boxes), merged(self.exact, True)
        self.periods = merged(self.periods, self._grid[runs.own])
        self.bands = bands_of(self._grid_bands, self._runs.own)
