"""A spectrum at the periods around those that a coarse search nominates, near its transits."""

from functools import partial

import numpy as np

from ..kernels.fold import fold
from ..kernels.nearby import EPOCH, PERIOD, REACH, fold_near, merged
from ..kernels.points import CENTRE, DURATION, Points
from ..kernels.windows import Windows
from . import planning
from .peaks import distinct_peaks, rival_heights
from .runner import Runner, Task, split
from .spectrum import Spectrum, bands_of

# Where points are needed from more than this share of the period, all of it is folded.
_WIDEST_SHARE = 0.5
# Beyond this many points times periods, a first pass with one point to a bin pays for itself.
_WORTH_MERGING = 1e7
# Merging moves a peak's height by about 3%, so rows within this share of a peak are tried again.
_MERGED_DOUBT = 0.08


class Refinement(Spectrum):
    """Each box is the best window near its nominee's, until `exact_peaks` folds its period."""

    def compute_near(
        self, periods: np.ndarray, boxes: np.ndarray, count: int, runner: Runner
    ) -> None:
        """Fill in the boxes for ``count`` peaks, given the period and box of each row's nominee."""
        guesses, rows, few = self._guesses(periods, boxes), np.arange(periods.size), self.points
        if periods.size * few.time.size > _WORTH_MERGING:
            few = merged(few, self.bands[0].windows.step)
        if few is not self.points:
            self._search(few, rows, guesses, runner)
            height = self.height()
            rival = rival_heights(height, self._peaks(height, count))
            rows = np.flatnonzero(height >= (1 - _MERGED_DOUBT) * rival)
        self._search(self.points, rows, guesses, runner)
        self.exact[:] = False
        self.exact[rows] = np.isinf(guesses[rows, REACH])

    def _guesses(self, periods: np.ndarray, boxes: np.ndarray) -> np.ndarray:
        guesses = np.empty((periods.size, 3))
        guesses[:, PERIOD], guesses[:, EPOCH] = periods, boxes[:, CENTRE]
        drift = np.abs(self.periods - periods) * (self.points.time[-1] / 2 / periods + 1)
        room = _WIDEST_SHARE / 2 * periods - drift
        for start, stop, windows in self.bands:
            shortest, longest = (windows.step * windows.widths.item(k) for k in (0, -1))
            # Windows of up to twice the nominee's duration, which may itself be a bin or two out.
            duration = boxes[start:stop, DURATION]
            reach = np.minimum(duration, np.maximum(longest - duration / 2, longest / 2)) + shortest
            guesses[start:stop, REACH] = np.where(reach < room[start:stop], reach, np.inf)
        return guesses

    def _search(
        self, points: Points, rows: np.ndarray, guesses: np.ndarray, runner: Runner
    ) -> None:
        def work(own: np.ndarray, windows: Windows) -> None:
            near, whole = (own[np.isfinite(guesses[own, REACH]) == side] for side in (True, False))
            boxes = np.empty((own.size, 4))
            if near.size:
                fold_near(points, self.periods[near], guesses[near], windows, boxes)
                self.boxes[near] = boxes[: near.size]
            if whole.size:
                fold(points, self.periods[whole], windows, boxes)
                self.boxes[whole] = boxes[: whole.size]

        tasks = []
        for start, stop, windows in bands_of(self.bands, rows):
            cost = _WIDEST_SHARE * planning.fold_cost(points.time.size, 0.0, windows)
            parts = (rows[part] for part in split(start, stop, cost))
            tasks += [Task(partial(work, own, windows), cost * own.size) for own in parts]
        runner.run(tasks)

    def _peaks(self, height: np.ndarray, count: int) -> list[tuple[int, slice]]:
        durations, baseline = self.boxes[:, DURATION], self.points.time.item(-1)
        return distinct_peaks(self.periods, height, durations, baseline, count)

    def exact_peaks(self, count: int, runner: Runner) -> list[int]:
        """Fold whole periods until the highest distinct peaks are exact, and return their rows."""
        height = self.height()
        while True:
            rows = [row for row, _ in self._peaks(height, count)]
            chosen = np.array(sorted(row for row in rows if not self.exact[row]), np.int64)
            if not chosen.size:
                return rows
            self._fold(chosen, runner)
            near, height[chosen] = height[chosen], self.height(chosen)
            if np.array_equal(near, height[chosen]):
                return rows
