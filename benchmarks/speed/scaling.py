"""How the time of power changes with the points, the periods, the baseline and the threads."""

from functools import partial

import numpy as np

from astropy_aovtr import AoVTransitPeriodogram
from astropy_aovtr.simulation.workloads import simulate

from .timing import laps, spread


def _search(t: np.ndarray, periods: np.ndarray, durations: np.ndarray, threads: int = 1) -> None:
    y = np.random.default_rng(0).standard_normal(t.size)
    y -= 15 * (t % 3.1 < 0.09) / np.sqrt(0.03 * t.size)
    AoVTransitPeriodogram(t, y).power(periods, durations, threads=threads, progress=False)


def main() -> None:
    """Print each time as a multiple of that for one sector."""
    tess, kepler = simulate("tess"), simulate("kepler")
    t, periods = np.linspace(0, 27, 20_000), tess.periods
    finer = np.geomspace(periods[0], periods[-1], 10 * periods.size)
    cases = {
        "one sector": (t, periods),
        "10 times the points": (np.linspace(0, 27, 200_000), periods),
        "10 times the periods": (t, finer),
        "10 times the baseline": (10 * t, periods),
        "10 times all three": (np.linspace(0, 270, 200_000), finer),
    }
    seconds = laps({name: partial(_search, *case, tess.durations) for name, case in cases.items()})
    for name, value in seconds.items():
        print(f"{name:24} {np.median(value):7.3f} s {spread(value / seconds['one sector'])}")
    search = partial(_search, kepler.t, kepler.periods, kepler.durations)
    one, two = laps({"one": search, "two": partial(search, threads=2)}).values()
    print(f"kepler: {spread(one, 2)} s on one thread; two gain {spread(one / two)}")


if __name__ == "__main__":
    main()
