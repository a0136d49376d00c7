"""power beside astropy's BoxLeastSquares.power, on one thread, with accuracy beside speed.

Each is timed from its constructor to having read four columns. astropy does the same work for each
period whatever the others are, so it is timed on an even sample of them unless --full is given.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import astropy.units as u
import numpy as np
from astropy.time import Time
from astropy.timeseries import BoxLeastSquares

from astropy_aovtr import AoVTransitPeriodogram, read_light_curve
from astropy_aovtr.simulation.workloads import SURVEYS, simulate

from .timing import RUNS, laps, spread

Case = tuple[str, tuple[Any, ...], np.ndarray, np.ndarray]

_SAMPLE_COST = 3e7  # points and windows that astropy visits in one round
_EXACT_PERIODS = 10_000  # on which the correlation is measured


def _search(kind: type, light_curve: tuple, periods: Any, durations: Any, **options: Any) -> Any:
    results = kind(*light_curve).power(periods, durations, **options)
    return results.power, results.depth, results.duration, results.transit_time


def measure(case: Case, full: bool, rounds: int) -> None:
    """Print a row."""
    name, light_curve, periods, durations = case
    visits = len(light_curve[0]) + np.mean(periods) / durations.min() * 10 * durations.size
    stride = 1 if full else max(int(periods.size * visits / _SAMPLE_COST), 1)
    ours = {"threads": 1, "progress": False}
    seconds = laps(
        {
            "astropy": lambda: _search(BoxLeastSquares, light_curve, periods[::stride], durations),
            "set-up": lambda: _search(BoxLeastSquares, light_curve, periods[:1], durations),
            "ours": lambda: _search(AoVTransitPeriodogram, light_curve, periods, durations, **ours),
        },
        rounds,
    )
    scale = periods.size / periods[::stride].size
    theirs = (seconds["astropy"] - seconds["set-up"]) * scale + seconds["set-up"]

    periodogram = AoVTransitPeriodogram(*light_curve)
    fast = np.asarray(periodogram.power(periods, durations, progress=False).theta)
    # At random, since an even sample would beat with the tree's blocks of periods.
    sample = np.random.default_rng(0).permutation(periods.size)[: None if full else _EXACT_PERIODS]
    chosen = np.append(sample, fast.argsort()[-2000:])
    exact = np.asarray(periodogram.power(periods[chosen], durations, method="fold").theta)
    same = exact.max() == fast.max() == fast[chosen[exact.argmax()]]
    correlation = (
        np.corrcoef(fast[sample], exact[: sample.size])[0, 1] if sample.size > 1 else np.nan
    )
    print(
        f"{name:28} {len(light_curve[0]):6} {periods.size:7} {np.median(theirs):9.3f} "
        f"{np.median(seconds['ours']):7.4f} {spread(theirs / seconds['ours']):>20} "
        f"{correlation:11.3f} {fast[sample].mean() / exact[: sample.size].mean():6.3f} "
        f"{'yes' if same else 'NO':>9}",
        flush=True,
    )


def workloads(snr: float) -> Iterator[Case]:
    """Yield the four workloads."""
    for name in SURVEYS:
        job = simulate(name, snr)
        yield name, job[:3], job.periods, job.durations


def other_cases(data: Path | None) -> Iterator[Case]:
    """Yield searches that nothing was tuned on."""
    ground, tess = simulate("ground"), simulate("tess")
    yield (
        "tess, astropy's grid",
        tess[:3],
        BoxLeastSquares(*tess[:3]).autoperiod(tess.durations),
        tess.durations,
    )
    grid = BoxLeastSquares(*ground[:3]).autoperiod(ground.durations, 2, 2.5)
    yield "ground, astropy's grid", ground[:3], grid, ground.durations
    for name, job in (("tess", tess), ("ground", ground)):
        times = Time("2019-05-04") + job.t * u.day
        yield f"{name}, UTC Time", (times, job.y, job.dy), job.periods, job.durations
    yield "tess, 60 periods", tess[:3], tess.periods[::110], tess.durations
    yield "ground, 500 periods", ground[:3], ground.periods[::210], ground.durations
    few = tuple(column[::24] for column in ground[:3])
    yield "50 points, 1000 periods", few, ground.periods[::105], ground.durations
    many = np.random.default_rng(0).uniform(0, 1000, (2, 500_000))
    yield (
        "5e5 points, 3 periods",
        (np.sort(many[0]), many[1]),
        np.array([2.0, 3, 5]),
        np.array([0.1]),
    )
    yield "the same, unsorted, 1 period", tuple(many), np.array([3.0]), np.array([0.1])
    for pattern, longest in (("ogle4/OGLE-TR-1001.dat", 10), ("hlsp_tess*", 13)) if data else ():
        series = read_light_curve(next(data.glob(pattern)))
        t = (series.time - series.time[0]).to_value(u.day)
        y, dy = (np.asarray(series[name], float) for name in series.colnames[1:3])
        sign = -1 if "mag" in series.colnames[1] else 1
        durations = np.array([0.06, 0.09, 0.13, 0.2])
        grid = AoVTransitPeriodogram(t, y).autoperiod(durations, 0.8, longest, grid="optimal")
        yield pattern.removeprefix("ogle4/"), (t, sign * y, dy), grid, durations


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--full", action="store_true", help="sample nothing; about half an hour")
    parser.add_argument("--other", action="store_true", help="other grids, times and sizes")
    parser.add_argument("--data", type=Path, help="with --other: the folder of real light curves")
    parser.add_argument("--snr", type=float, default=15, help="of the planet; 0 for pure noise")
    parser.add_argument("--rounds", type=int, default=RUNS)
    args = parser.parse_args()
    print(f"{'':28} points periods astropy s  ours s {'gain':>20} correlation  level same best")
    for case in other_cases(args.data) if args.other else workloads(args.snr):
        measure(case, args.full, args.rounds)


if __name__ == "__main__":
    main()
