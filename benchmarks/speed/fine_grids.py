"""What a changed import runs: autopower on BLS's own grid, and lightkurve's defaults.

astropy would take hours on these grids, so it is timed on an even sample of their periods. Our
system time is that of being handed fresh memory, which on a virtual machine can exceed the search.
"""

import argparse
import os
import tracemalloc
import warnings
from typing import Any

import numpy as np
from astropy.timeseries import BoxLeastSquares

from astropy_aovtr import AoVTransitPeriodogram
from astropy_aovtr.simulation.workloads import Workload, sampling, simulate

from .timing import RUNS, laps, spread

_COLUMNS = ("period", "power", "depth", "duration", "transit_time")
_BEST = ("period", "duration", "transit_time")
_SAMPLE_POINTS = 5e7  # that astropy folds in one round
_EXACT_PERIODS = 4000  # on which the correlation is measured


def _read(results: Any) -> list[Any]:
    return [results[name] for name in _COLUMNS]


def _ours(job: Workload) -> list[Any]:
    periodogram = AoVTransitPeriodogram(*job[:3])
    return _read(periodogram.autopower(job.durations, **job.limits, threads=1, progress=False))


def _correlation(job: Workload) -> float:
    periods, power, *_ = _ours(job)
    sample = slice(None, None, periods.size // _EXACT_PERIODS)
    exact = AoVTransitPeriodogram(*job[:3]).power(periods[sample], job.durations, method="fold")
    return float(np.corrcoef(power[sample], exact.power)[0, 1])


def against_astropy(name: str, rounds: int) -> None:
    """Print a row for one workload."""
    job = simulate(name)
    periods = BoxLeastSquares(*job[:3]).autoperiod(job.durations, **job.limits)
    count, sample = periods.size, periods[:: int(periods.size * job.t.size / _SAMPLE_POINTS)].copy()
    del periods
    noise = simulate(name, snr=0)
    system: list[float] = []

    def ours() -> None:
        before = os.times().system
        _ours(job)
        system.append(os.times().system - before)

    seconds = laps(
        {
            "astropy": lambda: _read(BoxLeastSquares(*job[:3]).power(sample, job.durations)),
            "set-up": lambda: _read(BoxLeastSquares(*job[:3]).power(sample[:1], job.durations)),
            "ours": ours,
            "noise": lambda: _ours(noise),
        },
        rounds,
    )
    theirs = (seconds["astropy"] - seconds["set-up"]) * count / sample.size
    tracemalloc.start()
    _ours(job)
    memory = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    print(
        f"{name:10} {count:8.2g} {np.median(theirs):9.0f} {np.median(seconds['ours']):6.2f} "
        f"{np.median(system[1:]):8.2f} "
        f"{spread(theirs / seconds['ours'], 0):>20} {spread(theirs / seconds['noise'], 0):>20} "
        f"{memory / count:6.0f} "
        f"{_correlation(job):11.3f} {_correlation(noise):8.3f}",
        flush=True,
    )


def lightkurve_defaults(rounds: int) -> None:
    """Print the time and the process's peak memory, for two sectors four years apart."""
    import resource

    with warnings.catch_warnings(action="ignore"):
        from lightkurve import LightCurve

    from astropy_aovtr.lightkurve import to_periodogram

    random = np.random.default_rng(0)
    sector = sampling("tess", random)
    t = np.concatenate([sector, sector + 4 * 365.25])
    flux = random.normal(1, 1e-3, t.size) - 4e-4 * (t % 3.1013 < 0.1)
    lc = LightCurve(time=t, flux=flux, flux_err=np.full(t.size, 1e-3))
    rows = []

    def search() -> None:
        found = to_periodogram(lc, threads=1, progress=False)
        best = [getattr(found, f"{name}_at_max_power") for name in _BEST]
        rows.append((found.power.size, best[0]))

    seconds = laps({"search": search}, rounds)["search"]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9  # in kiB, on Linux
    print("{:.2g} periods; the best is {:.5f}".format(*rows[-1]))
    print(f"{spread(seconds)} s; {peak:.2f} GB")


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lightkurve", action="store_true", help="time the stand-in instead")
    parser.add_argument("--rounds", type=int, default=RUNS)
    args = parser.parse_args()
    if args.lightkurve:
        lightkurve_defaults(args.rounds)
        return
    print(
        f"workload    periods astropy s ours s system s {'gain':>20} {'in noise':>20} "
        " bytes correlation in noise"
    )
    for name in ("ground", "tess_gaps"):
        against_astropy(name, args.rounds)


if __name__ == "__main__":
    main()
