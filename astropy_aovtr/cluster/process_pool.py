"""Share work between this process and helpers on the same machine, without Dask.

The pools of the standard library either fork, which is unsafe beside threads, or import the main
script again, which would rerun one that has no ``__main__`` guard. Here the helpers' main script is
this module. This process works too, so a short job does not wait for them to start, and whatever
a helper fails to do is done here, where an error has its own traceback.
"""

import os
import pickle
import queue
import subprocess
import sys
import threading
import warnings
from collections import deque
from collections.abc import Callable, Generator, Sequence
from contextlib import ExitStack, suppress
from typing import IO, Any

from astropy.utils.exceptions import AstropyUserWarning

from .connection import worker_environment

_AHEAD = 2  # items that a helper holds, so that it never waits for this busy process
_FEWEST_ITEMS = 4  # for each process, or it is not worth its start


def _pickled(task: Callable[[Any], Any]) -> bytes:
    """Pickle a task with the lambdas and the functions of a script or notebook that it holds."""
    try:
        from numba.cloudpickle import dumps
    except ImportError:
        return pickle.dumps(task)
    return dumps(task)


def _send(message: Any, stream: IO[bytes]) -> None:
    pickle.dump(message, stream)
    stream.flush()


class _Helper:
    """A process, and the thread that feeds it from ``waiting`` and reports to ``events``."""

    def __init__(self, task: bytes, waiting: deque[Any], events: queue.SimpleQueue[Any]) -> None:
        self._waiting, self._events = waiting, events
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=worker_environment(),
            start_new_session=True,  # Ctrl-C is for this process
        )
        self._thread = threading.Thread(target=self._feed, args=(task,), daemon=True)
        self._thread.start()

    def _feed(self, task: bytes) -> None:
        requests, answers = self._process.stdin, self._process.stdout
        assert requests is not None and answers is not None
        held: deque[Any] = deque()
        try:
            _send(task, requests)
            pickle.load(answers)  # it is ready
            while held or self._waiting:
                with suppress(IndexError):
                    while len(held) < _AHEAD:
                        held.append(self._waiting.popleft())
                        _send(held[-1], requests)
                if held:
                    self._events.put([pickle.load(answers)])
                    held.popleft()
        except Exception:
            self._waiting.extend(held)
            self._events.put([])

    def stop(self) -> None:
        self._process.kill()
        self._thread.join()
        with suppress(OSError), self._process:  # closes the pipes, and waits
            pass


def share_out(
    task: Callable[[Any], Any], items: Sequence[Any], processes: int
) -> Generator[Any, None, None]:
    """Yield the result of ``task`` for each item, as they finish."""
    waiting, left = deque(items), len(items)
    events: queue.SimpleQueue[list[Any]] = queue.SimpleQueue()  # a result, or none for a failure
    failures = 0
    with ExitStack() as stack:
        if (helpers := min(processes, left // _FEWEST_ITEMS) - 1) > 0:
            try:
                pickled = _pickled(task)
                for _ in range(helpers):
                    stack.callback(_Helper(pickled, waiting, events).stop)
            except Exception:  # what cannot be pickled or started can still be done here
                failures += 1
        while left:
            results = None
            if events.empty():
                try:
                    item = waiting.popleft()
                except IndexError:
                    pass
                else:
                    results = [task(item)]
            results = results or events.get()
            failures += not results
            left -= len(results)
            yield from results
    if failures:
        warnings.warn(
            "not every core could be used: a worker process died, or could not be given the "
            "detrend function. The results are complete",
            AstropyUserWarning,
            stacklevel=2,
        )


def _serve() -> None:
    """Answer requests until standard input ends, as it does however the parent ends."""
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what the task prints must not be taken for an answer
    task = pickle.loads(pickle.load(requests))
    _send(None, answers)
    while requests.peek(1):
        _send(task(pickle.load(requests)), answers)


if __name__ == "__main__":
    _serve()
