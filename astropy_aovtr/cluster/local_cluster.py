"""The process that holds a local cluster; its one argument is the number of workers.

Python starts a worker by importing the main script again, which would rerun a user's script that
has no ``__main__`` guard. Here the main script is this one. It prints the scheduler's address, and
stops at a line or the end of its standard input, so not even ``kill -9`` of the survey leaves
workers behind.
"""

import logging
import multiprocessing
import os
import shutil
import sys
import tempfile
from typing import NoReturn

# Even without a dashboard, every Dask process opens an HTTP port. Some releases open it on all
# interfaces unless they are given an address.
_ON_LOOPBACK = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}
_SETTINGS = {
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.scheduler.allowed-failures": 1,
    # Results are small, so there is nothing to spill, and a paused worker would never resume.
    "distributed.worker.memory.target": False,
    "distributed.worker.memory.spill": False,
    "distributed.worker.memory.pause": False,
    # Dask would have freed memory returned to the system at once, only to be asked for again.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,
    # These serve the dashboard, and take time from the search.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "5s",
}


def serve(workers: int) -> NoReturn:
    """Run a scheduler and one-thread workers until standard input says to stop."""
    import dask
    from distributed import Nanny, Scheduler, SpecCluster
    from distributed.system import MEMORY_LIMIT

    # What workers print must not fill the pipe, which is read only once.
    announcement = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    scratch = tempfile.mkdtemp(prefix="aovtr-")
    dask.config.set(_SETTINGS | {"temporary-directory": scratch})
    share = {"nthreads": 1, "memory_limit": MEMORY_LIMIT // workers}
    options = _ON_LOOPBACK | share | {"silence_logs": logging.ERROR}
    try:
        cluster = SpecCluster(
            scheduler={"cls": Scheduler, "options": _ON_LOOPBACK | {"port": 0}},
            workers={number: {"cls": Nanny, "options": options} for number in range(workers)},
            silence_logs=logging.ERROR,
        )
        with announcement:
            print(cluster.scheduler_address, file=announcement)
        sys.stdin.readline()
    finally:
        # An orderly close would wait for searches in progress, whose results nobody wants.
        for worker in multiprocessing.active_children():
            worker.kill()
        shutil.rmtree(scratch, ignore_errors=True)
    os._exit(0)


if __name__ == "__main__":
    serve(int(sys.argv[1]))
