"""The default method against an exact fold of every period, which shows any peak that it missed.

Each light curve is searched on the optimal grid and on BLS's. A grid whose exact fold would visit
more than --most points is cut to a range of consecutive periods, which both methods then search.
"""

import argparse
import warnings
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from astropy_aovtr import AoVTransitPeriodogram
from astropy_aovtr.simulation.workloads import SURVEYS, simulate

_SNRS = (0, 6.5, 0, 15)  # by turns; noise, with its many near equals, is the hardest
_STAR_DURATIONS = np.array([0.05, 0.1, 0.2])

Search = tuple[str, str, AoVTransitPeriodogram, np.ndarray, np.ndarray]


def _cut(periods: np.ndarray, middle: float, most: int) -> np.ndarray:
    start = np.clip(periods.searchsorted(middle) - most // 2, 0, max(periods.size - most, 0))
    return periods[start : start + most]


def simulated(names: list[str], seeds: range, snrs: list[float], most: float) -> Iterator[Search]:
    """Yield searches of the workloads, with a planet anywhere in the range, or none."""
    for name in names:
        limits = np.log([SURVEYS[name].minimum_period, SURVEYS[name].maximum_period])
        for seed in seeds:
            period = float(np.exp(np.random.default_rng([3, seed]).uniform(*limits)))
            job = simulate(name, snrs[seed % len(snrs)], seed, period)
            periodogram, count = AoVTransitPeriodogram(*job[:3]), int(most / job.t.size)
            for grid in ("optimal", "bls"):
                periods = periodogram.autoperiod(job.durations, **job.limits, grid=grid)
                periods = _cut(periods, period, count)
                yield f"{name}, {grid}", f"seed {seed}", periodogram, periods, job.durations


def real(folder: Path, most: float) -> Iterator[Search]:
    """Yield searches of the ``time``, ``flux`` and ``flux_err`` in each .npz file, as they are."""
    random = np.random.default_rng(0)
    for path in sorted(folder.glob("*.npz")):
        with np.load(path) as file:
            arrays = [
                file[key].astype(float) for key in ("time", "flux", "flux_err") if key in file
            ]
        periodogram = AoVTransitPeriodogram(*arrays)
        middle = float(np.exp(random.uniform(np.log(0.5), np.log(13))))
        for grid in ("optimal", "bls"):
            # On a baseline of years, the whole of BLS's grid would be over the limit on periods.
            limits = (0.5, 13) if np.ptp(arrays[0]) < 365 else (middle / 1.2, middle * 1.2)
            periods = periodogram.autoperiod(_STAR_DURATIONS, *limits, grid=grid)
            periods = _cut(periods, middle, int(most / arrays[0].size))
            yield f"real stars, {grid}", path.stem, periodogram, periods, _STAR_DURATIONS


def main() -> None:
    """Print each miss, and a row for each kind of search."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workloads", nargs="*", choices=SURVEYS, default=list(SURVEYS))
    parser.add_argument("--seeds", type=int, default=40)
    parser.add_argument("--first", type=int, default=100, help="the first seed")
    parser.add_argument("--snr", type=float, nargs="+", default=_SNRS, help="0 for pure noise")
    parser.add_argument("--most", type=float, default=5e8, help="points times periods")
    parser.add_argument("--stars", type=Path, help="a folder of .npz light curves, instead")
    args = parser.parse_args()
    seeds = range(args.first, args.first + args.seeds)
    searches = simulated(args.workloads, seeds, args.snr, args.most)
    if args.stars:
        searches = real(args.stars, args.most)
    rows = defaultdict(list)
    for kind, name, periodogram, periods, durations in searches:
        with warnings.catch_warnings(action="ignore"):
            fast, exact = (
                periodogram.power(periods, durations, method=method, threads=1, progress=False)
                for method in ("fast", "fold")
            )
        same = fast.best == exact.best and fast.power.argmax() == exact.power.argmax()
        if not same:
            print(f"missed in {kind}, {name}: {fast.best} for {exact.best}", flush=True)
        rows[kind].append((same, periods.size, np.corrcoef(fast.power, exact.power)[0, 1]))
    print(f"{'':22} searches same best   periods  correlation: median lowest")
    for kind, found in rows.items():
        same, sizes, correlations = np.transpose(found)
        print(
            f"{kind:22} {same.size:8} {same.sum():9.0f} {np.median(sizes):9.0f} "
            f"{np.median(correlations):20.3f} {correlations.min():6.3f}"
        )


if __name__ == "__main__":
    main()
