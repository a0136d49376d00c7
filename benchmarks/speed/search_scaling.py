"""Time and peak memory of the whole ``aovtr search`` command, by the size of the light curve.

Run as ``python -m benchmarks.speed.search_scaling [SECTORS ...]``, on Linux or macOS.
"""

import argparse
import compileall
import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np

import astropy_aovtr
from astropy_aovtr import search
from astropy_aovtr.simulation.stars import NOISE, planet, red_noise, sector_times, spots

from .timing import race


def python(*arguments: str, **variables: str) -> tuple[float, float]:
    """Return the seconds and megabytes that a new process took."""
    start, command = time.perf_counter(), [sys.executable, *arguments]
    with subprocess.Popen(
        command, stdout=subprocess.DEVNULL, env=os.environ | variables
    ) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise subprocess.CalledProcessError(status, command)
    return time.perf_counter() - start, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def spotted_star(sectors: int, minutes: float = 2.0) -> tuple[np.ndarray, ...]:
    """Return the times, flux and errors of a star with one planet."""
    rng, t = np.random.default_rng(0), sector_times(sectors, minutes)
    flux = rng.normal(1, NOISE, t.size) + spots(rng, t, 6.0) + planet(rng, t, 3.1013, 25)
    return t, flux, np.full(t.size, NOISE)


def calm_star(sectors: int, snr: float) -> tuple[np.ndarray, ...]:
    """Return a star with red noise, and a planet of this S/N in each sector."""
    rng, t = np.random.default_rng(0), sector_times(sectors)
    flux = rng.normal(1, NOISE, t.size) + 0.5 * NOISE * red_noise(rng, t, 2)
    return t, flux + planet(rng, t, 3.1013, snr * sectors**0.5), np.full(t.size, NOISE)


def main() -> None:
    """Time the command at each size, then the search alone."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sectors", type=int, nargs="*", default=[1, 10])
    stars = {sectors: spotted_star(sectors) for sectors in parser.parse_args().sectors}
    compileall.compile_dir(Path(astropy_aovtr.__file__).parent, quiet=1)  # as installing does
    with tempfile.TemporaryDirectory() as folder:
        path, page = (str(Path(folder, name)) for name in ("star.csv", "star.html"))
        command = partial(python, "-m", "astropy_aovtr", "search", path, "--threads", "1")
        for number, (sectors, star) in enumerate(stars.items()):
            np.savetxt(path, np.transpose(star), "%.7f", ",", header="time,flux,flux_err")
            if number == 0:
                print(f"first search, compiling: {command(NUMBA_CACHE_DIR=folder)[0]:.1f} s")
            rivals = {
                "search": command,
                "import": partial(python, "-c", "import astropy.timeseries"),
            }
            ours, astropy = race(rivals, rounds=3).values()
            print(
                f"{sectors} sector(s), {star[0].size} points: the command {ours:.2f} s, "
                f"{ours / astropy:.2f} times astropy's import, and {command()[1]:.0f} MB; "
                f"with --report {command('--report', page)[0]:.1f} s"
            )
    named = {f"{sectors} sector(s)": star for sectors, star in stars.items()}
    named["1 sector at 12 s"] = spotted_star(1, 0.2)
    for sectors in stars:
        named[f"{sectors} sector(s), no spots"] = calm_star(sectors, 25)
        named[f"{sectors} sector(s), no spots or planet"] = calm_star(sectors, 0)
    alone = race({n: partial(search, star, threads=1) for n, star in named.items()}, rounds=3)
    for name, star in named.items():
        tracemalloc.start()
        search(star, threads=1)
        megabytes = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        print(f"{name}, the search alone: {alone[name]:.3f} s, {megabytes:.0f} MB")


if __name__ == "__main__":
    main()
