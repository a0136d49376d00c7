"""Feed files to a Dask cluster a few at a time, and outlive the deaths of its workers."""

import itertools
import queue
import time
import uuid
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from typing import Any

from astropy.utils.exceptions import AstropyUserWarning

from ..utilities.extras import require
from .checkpoint import stamp
from .task import Searched, failure

# Enough tasks in flight that no worker waits for the driver.
_TASKS_PER_THREAD = 4
_POLL_SECONDS = 1.0
_PATIENCE_SECONDS = 60.0  # without any worker, before saying so

_KILLED = (
    "every worker that searched this file died, perhaps for lack of memory; "
    "retry it with fewer workers, or more memory for each"
)


class Dispatcher:
    """Runs ``task`` on files through a client; a ``local`` cluster gains no workers by waiting."""

    def __init__(self, client: Any, task: Callable[[str], Searched], local: bool) -> None:
        self._client, self._task, self._local = client, task, local
        self._killed_worker = require("distributed", "dask").KilledWorker
        self._threads = 0
        self._polled = float("-inf")
        self._staffed = time.monotonic()

    def results(self, paths: Iterable[str]) -> Generator[Searched, None, None]:
        """Yield one result for each path, as they finish."""
        # Dask blames a death on every task that the worker held, so the accused run again alone.
        suspects = []
        try:
            for path, result in self._stream(iter(paths)):
                if result is None:
                    suspects.append(path)
                else:
                    yield result
            for suspect in suspects:
                for path, result in self._stream(iter([suspect])):
                    yield result or failure(path, _KILLED, stamp(path))
        except (OSError, CancelledError) as error:
            cause = str(error).partition("\n")[0] or type(error).__name__
            raise ConnectionError(
                f"the Dask cluster was lost ({cause}); finished stars are saved, so run the same "
                "command to resume"
            ) from error

    def _room(self) -> int:
        """Return how many tasks may be in flight, for the cluster's present size."""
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
                message = "the Dask cluster has no workers; the survey is waiting for some"
                warnings.warn(message, AstropyUserWarning, stacklevel=1)
                self._staffed = float("inf")
        # A few tasks wait even on an empty cluster, as that is what makes an adaptive one grow.
        return _TASKS_PER_THREAD * max(self._threads, 2)

    def _stream(self, paths: Iterator[str]) -> Iterator[tuple[str, Searched | None]]:
        """Yield each path with its result, or with None if workers died on it."""
        flying: dict[Any, str] = {}
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        try:
            while True:
                batch = list(itertools.islice(paths, max(self._room() - len(flying), 0)))
                if batch:
                    keys = [f"aovtr-search-{uuid.uuid4().hex}" for _ in batch]
                    futures = self._client.map(self._task, batch, key=keys)
                    flying.update(zip(futures, batch, strict=True))
                    for future in futures:
                        future.add_done_callback(finished.put)
                if not flying:
                    return
                try:
                    done = [finished.get(timeout=_POLL_SECONDS)]
                except queue.Empty:
                    continue
                done += [finished.get() for _ in range(finished.qsize())]
                for future, result in zip(done, self._gather(done), strict=True):
                    future.release()
                    yield flying.pop(future), result
        finally:
            for future in flying:
                future.release()

    def _gather(self, futures: list[Any]) -> list[Searched | None]:
        try:
            return self._client.gather(futures)
        except self._killed_worker:
            if len(futures) == 1:
                return [None]
            return [result for future in futures for result in self._gather([future])]
