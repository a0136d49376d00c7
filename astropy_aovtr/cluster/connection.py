"""Connect to the user's Dask cluster, or start one on this machine."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from ..utilities.extras import require

_THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


def worker_environment() -> dict[str, str]:
    """Return the environment of a local worker, which has one core and this process's modules."""
    path = os.pathsep.join(map(os.path.abspath, sys.path))  # it may hold a detrender's module
    return os.environ | dict.fromkeys(_THREAD_LIMITS, "1") | {"PYTHONPATH": path}


def check_client(client: Any, workers: int | None) -> None:
    """Refuse what `connected` cannot use."""
    distributed = require("distributed", "dask")
    if client is not None and workers is not None:
        raise ValueError("workers sizes a local cluster; leave it out with a client or a scheduler")
    if not (isinstance(client, str | distributed.Client | None) or hasattr(client, "scale")):
        raise TypeError(f"client must be a Dask client, cluster or address; got {client!r}")


@contextmanager
def _local_scheduler(workers: int) -> Iterator[str]:
    """Start a cluster in a process of its own, and yield its address."""
    with (
        tempfile.TemporaryFile() as log,
        subprocess.Popen(
            [sys.executable, "-P", "-m", f"{__package__}.local_cluster", str(workers)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            env=worker_environment(),
            start_new_session=True,  # Ctrl-C is for this process, which then closes the pipe
        ) as process,
    ):
        assert process.stdout is not None
        address = process.stdout.readline().decode().strip()
        if not address:
            process.wait()
            log.seek(0)
            lines = log.read().decode(errors="replace").strip().splitlines() or ["it was killed"]
            raise ChildProcessError(f"the local Dask cluster did not start: {lines[-1]}")
        try:
            yield address
        finally:
            process.communicate(b"\n")  # closing is not enough if a forked child holds the pipe


@contextmanager
def connected(client: Any, workers: int) -> Iterator[Any]:
    """Yield a Dask client. Only what was opened here is closed afterwards."""
    distributed = require("distributed", "dask")
    if isinstance(client, distributed.Client):
        yield client
        return
    with ExitStack() as stack:
        address = stack.enter_context(_local_scheduler(workers)) if client is None else client
        try:
            # A client would keep its last thousand messages, some megabytes, for debugging.
            with require("dask", "dask").config.set({"distributed.admin.low-level-log-length": 0}):
                opened = distributed.Client(address, set_as_default=False)
        except OSError as error:
            raise ConnectionError(
                f"no Dask scheduler answers at {address} ({error}); check the address"
            ) from None
        yield stack.enter_context(opened)
