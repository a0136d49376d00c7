"""The time of `search` on real stars, beside another release's and wotan's with astropy's BLS.

Run as ``python -m benchmarks.speed.search_speed SPACE OGLE CLONE [CASE ...]``, with the ``peers``
extra. ``SPACE`` holds ``stars.json``, ``OGLE`` the OGLE-IV files, and ``CLONE`` the other release.
"""

import argparse
import json
import os
import pickle
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..accuracy.peer_searches import with_bls
from ..accuracy.real_survey import load

# Each release runs in a process of its own, and they take each star in turn.
_WORKER = """
import pickle, sys, time
from astropy_aovtr import search
while sys.stdin.buffer.peek(1):
    source, options = pickle.load(sys.stdin.buffer)
    start = time.process_time()
    search(source, threads=1, progress=False, **options).to_dict()
    print(time.process_time() - start, flush=True)
"""
CASES = ("quiet", "planet", "kepler", "ogle")


def stars(case: str, space: Path, ogle: Path) -> Iterator[tuple[Any, dict[str, float]]]:
    """Yield the source and the options of each search."""
    if case == "ogle":
        for path in sorted(ogle.glob("*.dat"))[::10]:
            yield path.resolve(), {"minimum_period": 0.5, "maximum_period": 70}
    elif case == "kepler":
        for star in json.loads((space / "stars.json").read_text()):
            if (star["set"], star["product"]) == ("raw", "Kepler"):
                with np.load(space / "stars" / f"{star['name']}.npz") as file:
                    yield tuple(file[key].astype(float) for key in ("time", "flux", "flux_err")), {}
    else:
        for sector in (
            load(space, "quiet")[::3] if case == "quiet" else load(space, "flattened")[::8]
        ):
            yield sector[2:], {}


def timed(worker: subprocess.Popen, job: tuple[Any, dict[str, float]]) -> float:
    """Return the seconds that a worker takes for one search."""
    pickle.dump(job, worker.stdin)
    worker.stdin.flush()
    return float(worker.stdout.readline())


def main() -> None:
    """Print the median seconds of each case."""
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("space", "ogle", "clone"):
        parser.add_argument(name, type=Path)
    parser.add_argument("cases", nargs="*", help=f"any of {', '.join(CASES)} (default: all)")
    arguments = parser.parse_args()
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    workers = [
        subprocess.Popen([sys.executable, "-c", _WORKER], cwd=folder, env=environment, **pipes)
        for folder in (Path(__file__).parents[2], arguments.clone)
    ]
    for worker in workers:
        timed(worker, next(stars("planet", arguments.space, arguments.ogle)))
    for case in arguments.cases or CASES:
        jobs = stars(case, arguments.space, arguments.ogle)
        seconds = np.array([[timed(worker, job) for worker in workers] for job in jobs])
        ours, theirs = np.median(seconds, axis=0)
        line = f"{case}, {len(seconds)} stars: {ours:.3f} s against {theirs:.3f} s"
        line += f", {theirs / ours:.1f}x"
        if case == "kepler":  # its few stars are unlike
            line += "".join(f"; {a:.2f} s against {b:.2f} s, {b / a:.1f}x" for a, b in seconds)
        if case == "quiet":
            peer = []
            for sector in load(arguments.space, "quiet")[::3]:
                start = time.process_time()
                with_bls(sector)
                peer.append(time.process_time() - start)
            line += f"; wotan with BLS {np.median(peer):.3f} s, {np.median(peer) / ours:.1f}x"
        print(line, flush=True)
    for worker in workers:
        worker.communicate()


if __name__ == "__main__":
    main()
