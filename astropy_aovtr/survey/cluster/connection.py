"""Connect to the user's Dask cluster, or start one on this machine."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from ...utilities.extras import require

_THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


@contextmanager
def _local_scheduler(workers: int) -> Iterator[str]:
    """Start a cluster in a process of its own, and yield its address."""
    environment = os.environ | dict.fromkeys(_THREAD_LIMITS, "1")
    # Workers must find what this process can import, such as the module of a detrender.
    environment["PYTHONPATH"] = os.pathsep.join(map(os.path.abspath, sys.path))
    with (
        tempfile.TemporaryFile() as log,
        subprocess.Popen(
            [sys.executable, "-P", "-m", f"{__package__}.local_cluster", str(workers)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            env=environment,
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
