"""Run short serial tasks on Python threads, with a progress bar.

Threads live for one batch of tasks, so a forked child inherits none. Python regains control between
tasks, which is what lets Ctrl-C through.
"""

import operator
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from typing import Any, NamedTuple

from ..utilities import progress as progress_bars
from ..utilities.cores import usable_cores

# The estimated nanoseconds that one task should take.
TASK_COST = 2e7

_WORTH_THREADS = 2e6


class Task(NamedTuple):
    """A piece of work, and its estimated nanoseconds."""

    work: Callable[[], object]
    cost: float


def split(start: int, stop: int, cost_each: float, most: float = float("inf")) -> list[slice]:
    """Cut a range into tasks. The cuts ignore the thread count, so results do too."""
    count = stop - start
    pieces = min(count, int(count * max(cost_each / TASK_COST, 1 / most)) + 1)
    return [
        slice(start + count * i // pieces, start + count * (i + 1) // pieces) for i in range(pieces)
    ]


class Runner:
    """Runs the batches of one search under one progress bar; use it in a ``with`` block."""

    def __init__(self, threads: int | None = None, progress: bool | None = None) -> None:
        try:
            self.threads = usable_cores() if threads is None else operator.index(threads)
        except TypeError:
            self.threads = 0
        if self.threads < 1:
            raise ValueError(f"threads must be a whole number from 1 up, or None; got {threads!r}")
        delay = 0.0 if progress else progress_bars.PATIENCE
        self._show_at = time.monotonic() + delay if progress_bars.wanted(progress) else float("inf")
        self._bar: Any = None
        self._done = self._total = self._expected = 0.0

    def __enter__(self) -> "Runner":
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()

    def expect(self, cost: float) -> None:
        """Tell the bar the cost of all the batches to come."""
        self._expected = cost

    def run(self, tasks: Sequence[Task]) -> None:
        """Do all the tasks, in any order."""
        cost = sum(task.cost for task in tasks)
        self._total += cost
        if self.threads == 1 or len(tasks) == 1 or cost < _WORTH_THREADS:
            for task in tasks:
                task.work()
                self._advance(task.cost)
            return
        tasks[0].work()  # any compilation happens here, where Ctrl-C reaches it
        self._advance(tasks[0].cost)
        pool = ThreadPoolExecutor(min(self.threads, len(tasks)))
        try:
            costs = {pool.submit(task.work): task.cost for task in tasks[1:]}
            for future in as_completed(costs):
                future.result()
                self._advance(costs[future])
        except BaseException:
            pool.shutdown(wait=False, cancel_futures=True)
            raise
        pool.shutdown()

    def _advance(self, cost: float) -> None:
        self._done += cost
        if self._bar is None:
            if time.monotonic() < self._show_at:
                return
            layout = "{l_bar}{bar}| {elapsed}<{remaining}"
            self._bar = progress_bars.new_bar(
                total=self._total, desc="Searching", bar_format=layout
            )
        self._bar.total = max(self._total, self._expected)
        self._bar.update(min(self._done, self._total) - self._bar.n)
