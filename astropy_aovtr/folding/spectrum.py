"""A search over windows: run the planned kernels, then make the leading peaks exact."""

import copy
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from ..kernels.points import DURATION, SUM, Points, merit
from ..kernels.tree.packing import suits
from ..kernels.windows import Windows
from . import planning
from .peaks import distinct_peaks, rival_heights
from .runner import Runner, Task
from .tasks import Care, Part, cheapest_tasks, fold_tasks

# Under this many nanoseconds, "fast" takes the exact answer: nobody would notice the saving.
_NEGLIGIBLE = 1e7
FEW_PERIODS = 128  # these are folded in the time that it takes to sort points and prepare a tree
_PROBES = (10, 32)  # the fewest and most periods at which the tree's error is measured


class Band(NamedTuple):
    """A range of the ascending periods, and the windows tried there."""

    start: int
    stop: int
    windows: Windows


def bands_of(bands: Sequence[Band], indices: np.ndarray) -> list[Band]:
    """Return the bands of the periods at the ascending ``indices``."""
    parts = [
        Band(int(indices.searchsorted(a)), int(indices.searchsorted(b)), w) for a, b, w in bands
    ]
    return [band for band in parts if band.stop > band.start]


def is_worth_a_tree(size: int, periods: np.ndarray, bands: Sequence[Band]) -> bool:
    """Tell whether anyone would notice the time of an exact fold of ``size`` points."""
    cost = sum(
        (stop - start) * planning.fold_cost(size, periods[(start + stop) // 2], windows)
        for start, stop, windows in bands
    )
    return bool(cost >= _NEGLIGIBLE) and periods.size >= FEW_PERIODS


class Spectrum:
    """The best box at each of the ascending ``periods``."""

    def __init__(
        self,
        points: Points,
        periods: np.ndarray,
        bands: Sequence[Band],
        drift: float = planning.DRIFT,
        highest_snr: float = np.inf,
    ) -> None:
        """``drift`` and ``highest_snr`` are as in `Care`."""
        self.points, self.periods, self.bands = points, periods, bands
        self._care = Care(drift, highest_snr)
        self.boxes = np.empty((periods.size, 4))
        self.exact = np.ones(periods.size, bool)
        self._errors: np.ndarray | None = None
        self._shortfall = 0.0  # the most that folding a contender has raised it

    def copy(self) -> Self:
        """Return a spectrum that can be settled further without changing this one."""
        other = copy.copy(self)
        other.boxes, other.exact = self.boxes.copy(), self.exact.copy()
        return other

    def trials_at(self, rows: Any) -> Any:
        """Return where these rows stand among the trial periods."""
        return rows

    def row_for(self, trial: int) -> int:
        """Return the row that holds the box of a trial period."""
        return trial

    def for_every_trial(self, values: Any) -> Any:
        """Turn a value for each row into one for each trial period."""
        return values

    def exact_trials(self) -> np.ndarray:
        """Tell which trial periods have their exact box."""
        return self.exact

    def compute(self, method: str, runner: Runner) -> None:
        """Fill in the boxes by ``method``; "cheapest" is "fast" with no liking for exactness."""
        size = self.points.time.size
        if method == "fast" and not is_worth_a_tree(size, self.periods, self.bands):
            method = "fold"
        if method in ("fold", "slow") or not suits(self.points):
            runner.run(self._exact_tasks(self.periods, self.bands, self.boxes, method == "slow"))
        else:
            runner.run([task for band in self.bands for task in self._tasks(band, method)])

    def _tasks(self, band: Band, method: str) -> list[Task]:
        rows = slice(band.start, band.stop)
        part = Part(self.periods[rows], self.boxes[rows], self.exact[rows])
        return cheapest_tasks(self.points, part, band.windows, self._care, method)

    def _exact_tasks(
        self, periods: np.ndarray, bands: Sequence[Band], boxes: np.ndarray, slow: bool = False
    ) -> list[Task]:
        return [
            task
            for start, stop, windows in bands
            for task in fold_tasks(
                self.points, periods[start:stop], windows, boxes[start:stop], slow
            )
        ]

    def _folded(
        self, periods: np.ndarray, bands: Sequence[Band], chosen: np.ndarray, runner: Runner
    ) -> np.ndarray:
        """Return the exact boxes at the ascending indices ``chosen`` of a grid."""
        boxes = np.empty((chosen.size, 4))
        runner.run(self._exact_tasks(periods[chosen], bands_of(bands, chosen), boxes))
        return boxes

    def _fold(self, rows: np.ndarray, runner: Runner) -> None:
        self.boxes[rows] = self._folded(self.periods, self.bands, rows, runner)
        self.exact[rows] = True

    def _height_of(self, boxes: np.ndarray) -> np.ndarray:
        return np.sqrt(merit(boxes, self.bands[0].windows.likelihood))

    def height(self, rows: np.ndarray | slice = slice(None)) -> np.ndarray:
        """Return the root of the merit, which is proportional to a signal-to-noise ratio."""
        return self._height_of(self.boxes[rows])

    @staticmethod
    def _probes(rows: np.ndarray) -> np.ndarray:
        return rows[:: -(-rows.size // min(max(rows.size // 100, _PROBES[0]), _PROBES[1]))]

    def _measure_errors(self, runner: Runner) -> np.ndarray:
        """Return by how much a sample of the boxes misses the exact height."""
        probes = self._probes(np.flatnonzero(~self.exact))
        rough = self.height(probes)
        self._fold(probes, runner)
        return self.height(probes) - rough

    def _doubt(self, top: float, box: np.ndarray) -> float:
        """Return how far the tree may fall short of an exact height near the highest."""
        assert self._errors is not None
        # From the noise, as the probes measured it on this very light curve.
        noise = max(6 * np.sqrt(np.mean(self._errors**2)), 2 * np.abs(self._errors).max())
        noise = max(noise, 2 * self._shortfall)  # the probes are too few to show a long tail
        # From a signal, whose transits are misplaced by a bin or so.
        blur = min(1.2 / self.bands[0].windows.widths[0], 0.5)
        # From a few points that carry the peak, and may each fall outside the tree's window. If one
        # is worth half of it, the tree says nothing, and every period is folded.
        heaviest = self.points.largest_sum / max(-box[SUM], 1e-300)
        return float(max(noise, top * max(blur, 4 * min(heaviest, 1) ** 2)))

    def _contenders(
        self,
        periods: np.ndarray,
        boxes: np.ndarray,
        height: np.ndarray,
        count: int,
        share: np.ndarray | float = 1.0,
        jump: np.ndarray | float = 0.0,
    ) -> np.ndarray:
        """Tell which rows could be the best, or one of the ``count`` top peaks.

        Each is in doubt by its ``share`` of the tree's error, and by ``jump`` more for the best.
        """
        peaks = distinct_peaks(periods, height, boxes[:, DURATION], self.points.time[-1], count)
        top = height[peaks[0][0]]
        doubt = self._doubt(top, boxes[peaks[0][0]])
        rival = rival_heights(height, peaks)
        # Lesser peaks must be exact, but need not be the very best of their near equals.
        rival *= 1 - min(0.4 * doubt / (top or 1.0), 0.1) * share
        contends = height > rival
        contends |= height > np.maximum(top - np.minimum(doubt * share + jump, doubt), 0)
        for index, _ in peaks:
            contends[max(index - 1, 0) : index + 2] = True
        return contends

    def settle(self, count: int, runner: Runner) -> None:
        """Recompute exactly every period that could be the best, and the ``count`` top peaks."""
        if not self.exact.all():
            self._fold_contenders(count, runner)

    def _fold_contenders(self, count: int, runner: Runner) -> np.ndarray:
        """Fold until every contender is exact, and tell which rows those are."""
        if self._errors is None:
            self._errors = self._measure_errors(runner)
        height = self.height()
        while True:
            contends = self._contenders(self.periods, self.boxes, height, count)
            chosen = np.flatnonzero(contends & ~self.exact)
            if not chosen.size:
                return contends
            self._fold(chosen, runner)
            exact = self.height(chosen)
            self._shortfall = max(self._shortfall, float(np.max(exact - height[chosen])))
            height[chosen] = exact
