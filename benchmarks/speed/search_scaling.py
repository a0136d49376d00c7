"""Time and peak memory of the whole ``aovtr search`` command, by the size of the light curve.

Run as ``python -m benchmarks.speed.search_scaling [SECTORS ...]``, on Linux or macOS.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from astropy_aovtr.simulation.stars import NOISE, planet, sector_times, spots


def run(*arguments: str) -> tuple[float, float, float]:
    """Return the seconds and megabytes that a search took, and its best period."""
    start = time.perf_counter()
    command = [sys.executable, "-m", "astropy_aovtr", "search", "--json", *arguments]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        best = json.load(process.stdout)["candidates"][0]
        usage = os.wait4(process.pid, 0)[2]
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return time.perf_counter() - start, megabytes, best["period"]


def main() -> None:
    """Search a spotted star with one planet, at each size."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sectors", type=int, nargs="*", default=[1, 10])
    parser.add_argument("--threads", default="1")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        path, image = (str(Path(folder, name)) for name in ("star.csv", "star.png"))
        for number, sectors in enumerate(arguments.sectors):
            rng, t = np.random.default_rng(0), sector_times(sectors)
            flux = rng.normal(1, NOISE, t.size) + spots(rng, t, 6.0) + planet(rng, t, 3.1013, 25)
            columns = np.c_[t, flux, np.full(t.size, NOISE)]
            np.savetxt(path, columns, "%.7f", ",", header="time,flux,flux_err")
            if number == 0:
                run(path)  # compiles the kernels, if they are not yet cached
            for label, extra in (("", []), (" with --plot", ["--plot", image])):
                seconds, megabytes, period = run(path, "--threads", arguments.threads, *extra)
                print(
                    f"{sectors} sector(s), {t.size} points{label}: {seconds:.1f} s, "
                    f"{megabytes:.0f} MB, period {period:.4f} d"
                )


if __name__ == "__main__":
    main()
