"""The steps of lightkurve's transit tutorial on real stars, with its BLS and with Θ.

Run as ``python -m benchmarks.accuracy.lightkurve_tutorial FOLDER``. The folder holds the TESS
sector 1 light curve of WASP-126 and three Kepler quarters of Kepler-90, under their archive names.
"""

import argparse
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import lightkurve as lk
import numpy as np

from astropy_aovtr.lightkurve import to_periodogram


class Star(NamedTuple):
    """A star's files, and its periods in the Open Exoplanet Catalogue."""

    pattern: str
    known: tuple[float, ...]


class Step(NamedTuple):
    """One search, and the depth that folding on its result shows."""

    periodogram: Any
    period: float
    folded_depth: float
    seconds: float


# The grid and the flattening window are the tutorial's own.
GRID = np.linspace(1, 20, 10_000)
WINDOW = 901
STARS = {
    "WASP-126": Star("hlsp_*25155310-s01*_lc.fits", (3.28883,)),
    "Kepler-90": Star("kplr011442793-*_llc.fits", (7.008151, 8.719375, 14.44912, 59.73667)),
}
# Star, window and searches. At Kepler's long cadence the tutorial's window spans 18 days, so
# Kepler-90 is also flattened over two.
CASES = (("WASP-126", WINDOW, 2), ("Kepler-90", WINDOW, 2), ("Kepler-90", 101, 3))


def flattened(folder: Path, star: Star, window: int = WINDOW) -> Any:
    """Read, stitch and flatten a star's light curves."""
    paths = sorted(folder.glob(star.pattern))
    if not paths:
        raise SystemExit(f"{folder} holds no file named {star.pattern}")
    stitched = lk.LightCurveCollection([lk.read(str(path)) for path in paths]).stitch()
    return stitched.flatten(window_length=window).remove_outliers()


def tutorial(lc: Any, search: Callable[..., Any], rounds: int = 2) -> list[Step]:
    """Search, fold, mask the transits, and search again."""
    steps = []
    for _ in range(rounds):
        start = time.perf_counter()
        found = search(lc, period=GRID, frequency_factor=500)
        period, epoch = found.period_at_max_power, found.transit_time_at_max_power
        seconds = time.perf_counter() - start
        duration = found.duration_at_max_power
        folded = lc.fold(period=period, epoch_time=epoch)
        inside = np.abs(folded.time.value) < duration.value / 2
        depth = float(folded.flux[~inside].mean() - folded.flux[inside].mean())
        steps.append(Step(found, period.value, depth, seconds))
        lc = lc[~found.get_transit_mask(period=period, duration=duration, transit_time=epoch)]
    return steps


def main() -> None:
    """Print a line for each star, method and search."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    arguments = parser.parse_args()
    methods = {
        "BLS": partial(lk.LightCurve.to_periodogram, method="bls"),
        "AoV": partial(to_periodogram, threads=1, progress=False),
    }
    for name, window, rounds in CASES:
        lc = flattened(arguments.folder, STARS[name], window)
        print(f"{name}, window {window}: {len(lc)} points; catalogue {STARS[name].known}")
        tutorial(lc, methods["AoV"])  # loads or compiles the kernels
        for method, search in methods.items():
            for number, step in enumerate(tutorial(lc, search, rounds), 1):
                line = (
                    f"  {method} search {number}: {step.period:8.4f} d  "
                    f"{1e6 * step.folded_depth:5.0f} ppm  {step.seconds:6.3f} s"
                )
                if method == "AoV":
                    theta = step.periodogram.max_power
                    chance = step.periodogram.false_alarm_probability(method="empirical")
                    line += f"  Θ {theta:.1f}  FAP {chance:.2g}"
                print(line, flush=True)


if __name__ == "__main__":
    main()
