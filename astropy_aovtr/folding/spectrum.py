"""A search over windows: run the planned kernels, then make the leading peaks exact."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ..kernels import tree
from ..kernels.fold import fold
from ..kernels.points import DURATION, SUM, Points, merit
from ..kernels.running_sums import suits, tabulate
from ..kernels.windows import Windows
from . import planning, reference
from .peaks import distinct_peaks
from .runner import Runner, Task, split

# Under this many nanoseconds, "fast" takes the exact answer: nobody would notice the saving.
_NEGLIGIBLE = 1e7
FEW_PERIODS = 128  # these are folded in the time that it takes to sort points and prepare a tree
_PROBES = (10, 32)  # the fewest and most periods at which the tree's error is measured


class Band(NamedTuple):
    """A range of the ascending periods, and the windows tried there."""

    start: int
    stop: int
    windows: Windows


class Spectrum:
    """The best box at each of the ascending ``periods``."""

    def __init__(self, points: Points, periods: np.ndarray, bands: Sequence[Band]) -> None:
        self.points, self.periods, self.bands = points, periods, bands
        self.boxes = np.empty((periods.size, 4))
        self.exact = np.ones(periods.size, bool)
        self._errors: np.ndarray | None = None

    def compute(self, method: str, runner: Runner) -> None:
        """Fill in the boxes by ``method``; "cheapest" is "fast" with no liking for exactness."""
        size = self.points.time.size
        whole_cost = sum(
            (stop - start) * planning.fold_cost(size, self.periods[(start + stop) // 2], windows)
            for start, stop, windows in self.bands
        )
        if method == "fast" and (whole_cost < _NEGLIGIBLE or self.periods.size < FEW_PERIODS):
            method = "fold"
        if method in ("fold", "slow") or not suits(self.points):
            self._fold(np.arange(self.periods.size), runner, slow=method == "slow")
            return
        runner.run([task for band in self.bands for task in self._tasks(band, method == "tree")])

    def _tasks(self, band: Band, prefer_tree: bool) -> list[Task]:
        time, windows = self.points.time, band.windows
        periods, boxes = self.periods[band.start : band.stop], self.boxes[band.start : band.stop]
        copies = planning.table_copies(time, windows)
        stretches = planning.plan(time, periods, windows, prefer_tree) if copies else []
        trees = [stretch for stretch in stretches if stretch.shape is not None]
        saving = sum(
            (stop - start) * (planning.fold_cost(time.size, periods[stop - 1], windows) - cost)
            for start, stop, _, cost in trees
        )
        if not trees or not (prefer_tree or saving > planning.table_cost(time, windows)):
            return self._fold_tasks(periods, windows, boxes)

        padding = max(
            tree.padding_for(time[-1], periods[start:stop], windows, shape)
            for start, stop, shape, _ in stretches
            if shape is not None
        )
        table = tabulate(self.points, windows.step, padding, copies)
        tasks = []
        for start, stop, shape, cost in stretches:
            if shape is None:
                tasks += self._fold_tasks(periods[start:stop], windows, boxes[start:stop])
                continue
            self.exact[band.start + start : band.start + stop] = False
            for part in split(start, stop, cost):
                work = partial(tree.sweep, table, periods[part], windows, shape, boxes[part])
                tasks.append(Task(work, cost * (part.stop - part.start)))
        return tasks

    def _fold_tasks(
        self, periods: np.ndarray, windows: Windows, boxes: np.ndarray, slow: bool = False
    ) -> list[Task]:
        cost = float(planning.fold_cost(self.points.time.size, periods[-1], windows))
        search = fold
        if slow:
            search, cost = reference.fold, 20 * cost + 1e5
        return [
            Task(
                partial(search, self.points, periods[part], windows, boxes[part]),
                cost * (part.stop - part.start),
            )
            for part in split(0, periods.size, cost)
        ]

    def _fold(self, chosen: np.ndarray, runner: Runner, slow: bool = False) -> None:
        """Compute the boxes at the ascending indices ``chosen`` exactly."""
        periods, boxes = self.periods[chosen], np.empty((chosen.size, 4))
        tasks = []
        for band in self.bands:
            part = slice(*chosen.searchsorted((band.start, band.stop)))
            if part.stop > part.start:
                tasks += self._fold_tasks(periods[part], band.windows, boxes[part], slow)
        runner.run(tasks)
        self.boxes[chosen], self.exact[chosen] = boxes, True

    def height(self, rows: np.ndarray | slice = slice(None)) -> np.ndarray:
        """Return the root of the merit, which is proportional to a signal-to-noise ratio."""
        return np.sqrt(merit(self.boxes[rows], self.bands[0].windows.likelihood))

    def _doubt(self, height: np.ndarray, best: int) -> float:
        """Return how far the tree may fall short of an exact height near the highest."""
        assert self._errors is not None
        # From the noise, as the probes measured it on this very light curve.
        noise = max(6 * np.sqrt(np.mean(self._errors**2)), 2 * np.abs(self._errors).max())
        # From a signal, whose transits are misplaced by a bin or so.
        blur = min(1.2 / self.bands[0].windows.widths[0], 0.5)
        # From a few points that carry the peak, and may each fall outside the tree's window. If one
        # is worth half of it, the tree says nothing, and every period is folded.
        heaviest = np.abs(self.points.sums).max() / max(-self.boxes[best, SUM], 1e-300)
        return float(max(noise, height[best] * max(blur, 4 * min(heaviest, 1) ** 2)))

    def settle(self, count: int, runner: Runner) -> None:
        """Recompute exactly every period that could be the best, and the ``count`` top peaks."""
        if self.exact.all():
            return
        height = self.height()
        if self._errors is None:
            rough = np.flatnonzero(~self.exact)
            probes = rough[:: -(-rough.size // np.clip(rough.size // 100, *_PROBES))]
            self._fold(probes, runner)
            self._errors = self.height(probes) - height[probes]
            height[probes] = self.height(probes)
        while True:
            durations, baseline = self.boxes[:, DURATION], self.points.time[-1]
            peaks = distinct_peaks(self.periods, height, durations, baseline, count)
            top, last = height[peaks[0][0]], height[peaks[-1][0]]
            doubt = self._doubt(height, peaks[0][0])
            # Lesser peaks must be exact, but need not be the very best of their near equals.
            lesser = 1 - min(0.4 * doubt / (top or 1.0), 0.1)
            doubtful = height > max(min(top - doubt, last * lesser), 0)
            for index, owned in reversed(peaks):
                doubtful[owned] = height[owned] > max(min(top - doubt, height[index] * lesser), 0)
                doubtful[max(index - 1, 0) : index + 2] = True
            chosen = np.flatnonzero(doubtful & ~self.exact)
            if not chosen.size:
                return
            self._fold(chosen, runner)
            height[chosen] = self.height(chosen)
