"""Small light curves on disk, a cluster, and a detrender that misbehaves on its workers."""

import json
import os
import time
from pathlib import Path

import numpy as np
import pytest

OPTIONS = {"minimum_period": 1.2, "maximum_period": 2.0, "max_candidates": 1, "duration": 0.15}
POINTS = 300  # star number n has POINTS + n, by which a detrender knows it


def write_star(path, number, depth=0.01):
    t = np.linspace(0, 9, POINTS + number)
    flux = np.random.default_rng(number).normal(1, 1e-3, t.size)
    flux -= depth * ((t - 0.4) % (1.3 + 0.03 * number) < 0.15)
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    np.savetxt(path, np.c_[t, flux], delimiter=",", header="time,flux", comments="")
    return str(path)


def write_stars(folder, count):
    """Write stars of which the even ones have a transit, deeper for each."""
    return [
        write_star(folder / f"star{n:02}.csv", n, 0.0 if n % 2 else 0.004 + 0.001 * n)
        for n in range(count)
    ]


def one_worker_cluster(processes=False):
    """Start a cluster that listens on loopback only, by default within this process."""
    return pytest.importorskip("distributed").LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        processes=processes,
        host="127.0.0.1",
        protocol="tcp",
        memory_limit=None,
        dashboard_address=None,
        worker_dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    )


def saved(output):
    """Return the whole records of a survey's checkpoint."""
    path = Path(f"{output}.checkpoint")
    lines = path.read_text().split("\n")[1:-1] if path.exists() else []
    return [json.loads(line) for line in lines]


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.05)


def logged(log):
    """Return the numbers of the stars that `meddle` has seen."""
    return [int(word) for word in Path(log).read_text().split()] if Path(log).exists() else []


def meddle(t, flux, log, kills=(), kills_once=(), waits_after=None):
    """Log the star; then kill the worker, or wait for the file ``log.go``, as asked."""
    number = t.size - POINTS
    earlier = logged(log)
    with open(log, "a") as stream:
        stream.write(f"{number}\n")
    if number in kills or (number in kills_once and number not in earlier):
        os.kill(os.getpid(), 9)
    if waits_after is not None and len(earlier) >= waits_after:
        Path(f"{log}.waiting{os.getpid()}").touch()
        wait_for(Path(f"{log}.go").exists)
    return flux
