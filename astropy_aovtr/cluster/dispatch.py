"""Feed items of work to a Dask cluster a few at a time, and outlive the deaths of its workers."""

import math
import pickle
import queue
import time
import uuid
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import CancelledError
from typing import Any, NamedTuple

from astropy.utils.exceptions import AstropyUserWarning

from ..utilities.extras import require
from .releases import check_cluster, guarded_runner, installed, refusal

# Enough tasks in flight that no worker waits for the driver.
_TASKS_PER_THREAD = 4
# A fifth of what the driver and the scheduler can handle. A faster cluster gets items in batches.
_TASKS_PER_SECOND = 50
_LARGEST_BATCH = 64  # the work that a worker's death can undo
_MEMORY = 0.9  # of the running mean of an item's time, from one task to the next
_LARGE_TASK = 100_000  # bytes, beyond which a task is sent once and not with every batch
_POLL_SECONDS = 1.0
_PATIENCE_SECONDS = 60.0  # without any worker, before saying so


class Fatal(NamedTuple):
    """Stands for the result of an item on which every worker died."""

    item: Any


class ClusterLostError(ConnectionError):
    """The scheduler, or the connection to it, ended before the work did."""


def batch_size(threads: int, seconds: float, left: int) -> int:
    """Return how many of the items that are left, at ``seconds`` each, go into one task."""
    wanted = math.ceil(threads / (seconds * _TASKS_PER_SECOND)) if seconds else 1
    # Batches shrink towards the end, so that the workers finish together.
    return max(min(wanted, _LARGEST_BATCH, left // threads), 1)


class Dispatcher:
    """Runs ``task`` on items through a client; a ``local`` cluster gains no workers by waiting."""

    def __init__(self, client: Any, task: Callable[[Any], Any], local: bool) -> None:
        self._client, self._local = client, local
        self._task = require("distributed.protocol.pickle", "dask").dumps(task)
        self._shared: Any = self._task
        self._killed_worker = require("distributed", "dask").KilledWorker
        self._threads = 0
        self._seconds = 0.0  # for one item
        self._polled = float("-inf")
        self._staffed = time.monotonic()

    def results(self, items: Iterable[Any]) -> Generator[Any, None, None]:
        """Yield one result, or `Fatal`, for each item, as they finish."""
        try:
            self._count_threads()
            if not self._local:
                check_cluster(self._client, self._task)
            if len(self._task) > _LARGE_TASK:  # unlike scattered data, this outlives any worker
                self._shared = self._client.submit(bytes, self._task, pure=False)
            # Dask blames a death on every task that the worker held. The accused run again, first
            # each in a task of its own, then with nothing else in flight.
            lost = yield from self._stream(deque(items), batched=True)
            batched = deque(item for batch in lost if len(batch) > 1 for item in batch)
            suspects = [batch for batch in lost if len(batch) == 1]
            suspects += yield from self._stream(batched)
            for (suspect,) in suspects:
                if (yield from self._stream(deque([suspect]))):
                    yield Fatal(suspect)
        except (OSError, CancelledError) as error:
            cause = str(error).partition("\n")[0] or type(error).__name__
            raise ClusterLostError(f"the Dask cluster was lost ({cause})") from error
        finally:
            self._shared = self._task

    def _count_threads(self) -> int:
        """Return how many threads to keep busy, for the cluster's present size."""
        now = time.monotonic()
        if now - self._polled >= _POLL_SECONDS:
            if self._client.status != "running":
                raise ConnectionError(f"the client is {self._client.status}")
            self._threads, self._polled = sum(self._client.nthreads().values()), now
            if self._threads:
                self._staffed = now
            elif now - self._staffed > _PATIENCE_SECONDS:
                if self._local:
                    raise ConnectionError("its workers did not restart")
                message = "the Dask cluster has no workers; waiting for some"
                warnings.warn(message, AstropyUserWarning, stacklevel=1)
                self._staffed = float("inf")
        # A few tasks wait even on an empty cluster, as that is what makes an adaptive one grow.
        return max(self._threads, 2)

    def _submit(self, batches: list[list[Any]]) -> list[Any]:
        count = len(batches)
        return self._client.map(
            guarded_runner(),
            [None if self._local else installed()] * count,
            [self._shared] * count,
            [pickle.dumps(batch) for batch in batches],
            key=[f"aovtr-search-{uuid.uuid4().hex}" for _ in batches],
        )

    def _stream(
        self, waiting: deque[Any], batched: bool = False
    ) -> Generator[Any, None, list[list[Any]]]:
        """Yield the results of the waiting items, and return the batches on which workers died."""
        flying: dict[Any, list[Any]] = {}
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        lost = []
        try:
            while waiting or flying:
                threads = self._count_threads()
                batches: list[list[Any]] = []
                while waiting and len(flying) + len(batches) < _TASKS_PER_THREAD * threads:
                    size = batch_size(threads, self._seconds, len(waiting)) if batched else 1
                    batches.append([waiting.popleft() for _ in range(size)])
                for future, batch in zip(
                    self._submit(batches) if batches else [], batches, strict=True
                ):
                    flying[future] = batch
                    future.add_done_callback(finished.put)
                try:
                    done = [finished.get(timeout=_POLL_SECONDS)]
                except queue.Empty:
                    continue
                done += [finished.get() for _ in range(finished.qsize())]
                for future, answer in zip(done, self._gather(done), strict=True):
                    future.release()
                    batch = flying.pop(future)
                    if answer is None:
                        lost.append(batch)
                    elif isinstance(answer, str):
                        raise refusal(answer)
                    else:
                        seconds, results = answer
                        memory = _MEMORY if self._seconds else 0
                        self._seconds = memory * self._seconds + (1 - memory) * seconds / len(batch)
                        yield from results
        finally:
            for future in flying:
                future.release()
        return lost

    def _gather(self, futures: list[Any]) -> list[Any]:
        """Return the answer of each task, or None if workers died on it."""
        try:
            return self._client.gather(futures)
        except self._killed_worker:
            if len(futures) == 1:
                return [None]
            return [answer for future in futures for answer in self._gather([future])]
