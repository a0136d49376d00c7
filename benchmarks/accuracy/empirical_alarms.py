"""How often the empirical false-alarm probability is small, for noise, quiet stars and planets.

Run as ``python -m benchmarks.accuracy.empirical_alarms``, for simulated noise; or add
``--stars FOLDER``, for the real TESS sectors that `real_survey` reads.
"""

import argparse
import time
import warnings
import zlib
from collections import defaultdict
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import lightkurve as lk
import numpy as np

from astropy_aovtr import AoVTransitPeriodogram, AoVTransitResults
from astropy_aovtr.kernels.transits.limb_darkening import Orbit
from astropy_aovtr.pipeline.host_star import scaled_axis
from astropy_aovtr.simulation.empty_searches import noise_searches

from .real_survey import Sector, load

_SPACE = {"duration": [0.05, 0.1, 0.2], "minimum_period": 0.5, "grid": "optimal"}
_GROUND = {"duration": [0.06, 0.09, 0.13], "grid": "optimal"}
_WIDE = {"minimum_period": 0.8, "maximum_period": 10}
_SHORT = {"minimum_period": 1.5, "maximum_period": 3}

# (sampling, arguments of autopower, red noises as (scatter, timescale in days))
CASES: list[tuple[str, dict[str, Any], list[tuple[float, float] | None]]] = [
    ("1 sector", _SPACE, [None, (0.3, 0.04), (1, 0.02), (1, 0.1), (0.5, 1)]),
    ("1 sector", {"nh": 30, **_WIDE}, [None, (0.5, 0.06)]),
    ("3 seasons", _GROUND | _SHORT, [None, (0.5, 0.05), (1, 0.1), (0.5, 0.5)]),
    ("3 seasons", {"nh": 30, **_SHORT}, [None, (0.5, 0.05)]),
    ("1 season", _GROUND | _WIDE, [None, (0.5, 0.05), (1, 0.1)]),
    ("1 a night", _GROUND | _SHORT, [None, (1, 3)]),
]
# The S/N of each planet that is added to a star, in turn.
PLANETS = (11, 11, 11, 11, 11, 100)


def judged(results: AoVTransitResults) -> list[float]:
    """Return the empirical and analytic probabilities, whether that warned, and the seconds."""
    start = time.perf_counter()
    empirical = results.false_alarm_probability(method="empirical")
    seconds = time.perf_counter() - start
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        analytic = results.false_alarm_probability()
    return [empirical, analytic, bool(caught), seconds]


def listing_seconds(results: AoVTransitResults) -> list[float]:
    """Time a list of five peaks with empirical probabilities, and with analytic ones."""
    seconds = []
    for method in ("empirical", "analytic"):
        with warnings.catch_warnings(action="ignore"):
            start = time.perf_counter()
            results.peaks(5, false_alarms=method)
            seconds.append(time.perf_counter() - start)
    return seconds


def show(name: str, rows: list[list[float]]) -> None:
    """Print the shares of a set of searches."""
    empirical, analytic, warned, seconds = np.transpose(rows)
    shares = np.mean([empirical < 0.1, empirical < 0.01, analytic < 0.01, warned], axis=1)
    print(
        f"{name:44} {len(rows):8}",
        *(f"{share:9.3f}" for share in shares),
        f"{1e3 * np.median(seconds):5.1f}",
        flush=True,
    )


def simulated(cases: list[int], searches: int, seed: int) -> None:
    """Print a row for each kind of search and noise."""
    for number in cases:
        sampling, options, noises = CASES[number]
        for kind, red in enumerate(noises):
            found = noise_searches(sampling, red, options, [seed, number, kind])
            name = f"{sampling}, {'nh' if 'nh' in options else 'durations'}, {red or 'white'}"
            show(name, [judged(results) for results in islice(found, searches)])


def searched(sector: Sector) -> AoVTransitResults:
    """Search a sector, flattened as in lightkurve's tutorial and clipped to keep deep transits."""
    lc = lk.LightCurve(time=sector.t, flux=sector.flux, flux_err=sector.error)
    lc = lc.flatten(window_length=901).remove_outliers(sigma_upper=5, sigma_lower=20)
    periodogram = AoVTransitPeriodogram(lc.time.value, lc.flux.value, lc.flux_err.value)
    return periodogram.autopower(**_SPACE, threads=1, progress=False)


def orbits(sector: Sector, random: np.random.Generator) -> Iterator[Orbit]:
    """Yield small planets of dwarf stars, that have the middles of three transits observed."""
    while True:
        period, density = np.exp(random.uniform(np.log([0.6, 0.3]), np.log([10, 5])))
        middles = np.arange(sector.t[0] + random.uniform(0, period), sector.t[-1], period)
        if np.sum(sector.t[sector.t.searchsorted(middles)] - middles < 0.01) >= 3:
            axis = scaled_axis(period, density)
            yield Orbit(period, middles[0], 0.03, random.uniform(0, 0.8), axis)


def real(folder: Path, seed: int) -> None:
    """Print rows for the stars on which the constants were chosen, and for the others."""
    rows, lists = defaultdict(list), []
    for sector in load(folder, "quiet"):
        part = "tuning" if zlib.crc32(f"TIC{sector.tic}".encode()) % 3 else "held out"
        rows["quiet", part].append(judged(searched(sector)))
        lists.append(listing_seconds(searched(sector)))
        rows["upside down", part].append(judged(searched(sector._replace(flux=2 - sector.flux))))
        random = np.random.default_rng([seed, sector.tic])
        for snr, orbit in zip(PLANETS, orbits(sector, random), strict=False):
            results = searched(sector.dimmed(orbit, sector.share_for(orbit, snr)))
            if abs(results.best.period / orbit.period - 1) < 3e-3:
                rows[f"highest peak is a planet of S/N {snr}", part].append(judged(results))
    for key in sorted(rows):
        show(", ".join(key), rows[key])
    empirical, analytic = 1e3 * np.median(lists, axis=0)
    print(f"five peaks: {empirical:.0f} ms; with analytic probabilities, {analytic:.0f} ms")


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stars", type=Path)
    parser.add_argument("--searches", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--cases", type=int, nargs="+", default=range(len(CASES)))
    args = parser.parse_args()
    print(f"{'':44} searches      <0.1     <0.01  analytic    warned    ms")
    if args.stars:
        real(args.stars, args.seed)
    else:
        simulated(args.cases, args.searches, args.seed)


if __name__ == "__main__":
    main()
