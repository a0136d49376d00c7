"""find_peaks beside other transit searches on PyPI: time, and faint planets recovered.

transitleastsquares takes many minutes on ``kepler``. Install the peers with the ``peers`` extra;
any that is missing is left out. All get one thread. The trials are cut in five runs, each of which
gives a ratio of times.
"""

import argparse
import importlib.util
import os
import time
import warnings
from collections.abc import Callable
from functools import partial

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", NUMBA_NUM_THREADS="1")

import numpy as np

from astropy_aovtr import AoVTransitPeriodogram
from astropy_aovtr.simulation.workloads import SURVEYS, Workload, simulate

from .timing import RUNS, spread

Search = Callable[[Workload], float]

_SLOW = ("cuperiod", "transitleastsquares")  # these stop when their budget is spent


def find_peaks(job: Workload) -> float:
    """Return the best period by our coarse pass."""
    periodogram = AoVTransitPeriodogram(job.t, job.y, job.dy)
    peaks = periodogram.find_peaks(job.durations, **job.limits, threads=1, progress=False)
    return peaks["period"][0]


def power(job: Workload) -> float:
    """Return the best period of our full spectrum."""
    periodogram = AoVTransitPeriodogram(job.t, job.y, job.dy)
    return periodogram.power(job.periods, job.durations, threads=1, progress=False).best.period


def gerbls(job: Workload, bins: int) -> float:
    """Return the best period by GERBLS, downsampled to ``bins`` in the shortest duration."""
    import gerbls

    data = gerbls.pyDataContainer()
    data.store(job.t, job.y, job.dy, convert_to_flux=False)
    search = gerbls.pyFastBLS()
    search.setup(
        data,
        *job.limits.values(),
        t_samp=job.durations[0] / bins,
        duration_mode="constant",
        durations=list(job.durations),
        downsample=True,
        verbose=False,
    )
    search.run(verbose=False)
    spectrum = gerbls.pyBLSAnalyzer(search)
    return spectrum.P[np.argmax(spectrum.dchi2)]


def _binned(job: Workload) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Average the points in thirds of the shortest duration, for peers that visit every point."""
    number = np.unique((job.t / (job.durations[0] / 3)).astype(int), return_inverse=True)[1]
    weight = np.bincount(number, job.dy**-2)
    t, y = (np.bincount(number, values / job.dy**2) / weight for values in (job.t, job.y))
    return t, y, weight**-0.5


def cuperiod(job: Workload) -> float:
    """Return the best period by cuPeriod's CPU kernel, at every second period."""
    from cuperiod.methods._bls_core import bls_power

    periods = job.periods[::2]
    found = bls_power(*_binned(job), periods, job.durations, 3, backend="numba")
    return periods[np.argmax(found.power)]


def transitleastsquares(job: Workload) -> float:
    """Return the best period by TLS, which chooses its own periods and durations."""
    from transitleastsquares import transitleastsquares as model

    low, high = job.limits.values()
    quiet = {"verbose": False, "show_progress_bar": False}
    with warnings.catch_warnings(action="ignore"):
        search = model(*_binned(job), verbose=False)
        return search.power(period_min=low, period_max=high, use_threads=1, **quiet).period


def faint_planet(name: str, seed: int) -> Workload:
    """Return a light curve with a planet of S/N 6 to 7.5, anywhere in the range of periods."""
    random, survey = np.random.default_rng([7, seed]), SURVEYS[name]
    limits = np.log([1.05 * survey.minimum_period, 0.95 * survey.maximum_period])
    return simulate(name, random.uniform(6, 7.5), seed, float(np.exp(random.uniform(*limits))))


def compare(name: str, searches: dict[str, Search], args: argparse.Namespace) -> None:
    """Run the searches in turn on the same planets, and print a row for each."""
    seconds: dict[str, list[float]] = {label: [] for label in searches}
    found: dict[str, list[bool]] = {label: [] for label in searches}
    for seed in range(args.first, args.first + args.trials):
        job = faint_planet(name, seed)
        for label, search in searches.items():
            if label not in _SLOW or sum(seconds[label]) < args.budget:
                start = time.perf_counter()
                period = search(job)
                seconds[label].append(time.perf_counter() - start)
                found[label].append(job.is_recovered(period))
    ours = np.array(found["find_peaks"])
    for label, hits in found.items():
        same, runs = ours[: len(hits)], np.array_split(np.arange(len(hits)), min(RUNS, len(hits)))
        theirs, own = np.array(seconds[label]), np.array(seconds["find_peaks"])
        ratios = [np.median(theirs[run]) / np.median(own[run]) for run in runs]
        print(
            f"{name:10} {label:20} {np.median(theirs):8.4f} {spread(ratios):>24} "
            f"{len(hits):7} {sum(hits):6} {same.sum():11} {np.sum(same & hits):5}",
            flush=True,
        )


def main() -> None:
    """Print the comparison."""
    peers: dict[str, dict[str, Search]] = {
        "gerbls": {f"gerbls {bins} bins": partial(gerbls, bins=bins) for bins in (2, 3, 5)},
        "cuperiod": {"cuperiod": cuperiod},
        "transitleastsquares": {"transitleastsquares": transitleastsquares},
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workloads", nargs="+", choices=SURVEYS, default=SURVEYS)
    parser.add_argument("--peers", nargs="*", choices=peers, default=peers)
    parser.add_argument("--trials", type=int, default=100)
    parser.add_argument("--first", type=int, default=5000, help="the seed of the first trial")
    parser.add_argument("--budget", type=float, default=10, help="seconds for each slow peer")
    args = parser.parse_args()
    searches: dict[str, Search] = {"find_peaks": find_peaks, "power": power}
    for name in filter(importlib.util.find_spec, args.peers):
        searches |= peers[name]
    for search in searches.values():
        search(simulate("tess"))  # compiles
    print(f"workload   {'search':20} median s {'ratio':>24}  trials  found  find_peaks  both")
    for name in args.workloads:
        compare(name, searches, args)


if __name__ == "__main__":
    main()
