"""The paper's procedure, for one star and for a field, beside a plain numba loop."""

import numba
import numpy as np

from astropy_aovtr import AoVTransitPeriodogram, search_field
from astropy_aovtr.simulation.workloads import simulate

from .timing import laps, spread


@numba.njit
def plain_loop(t: np.ndarray, y: np.ndarray, frequencies: np.ndarray, nh: int, ncov: int) -> float:
    """Return the most variance that a bin explains: no weights, and no elastic bins."""
    subbins, best = nh * ncov, 0.0
    sums, counts = np.empty(subbins), np.empty(subbins)
    for frequency in frequencies:
        sums[:] = counts[:] = 0
        for i in range(t.size):
            turns = t[i] * frequency
            k = min(int((turns - np.floor(turns)) * subbins), subbins - 1)
            sums[k] += y[i]
            counts[k] += 1
        lowest, inside = 0.0, 0.0
        for k in range(subbins):
            total = count = 0.0
            for other in range(k, k + ncov):
                own = other - subbins if other >= subbins else other
                total, count = total + sums[own], count + counts[own]
            if count and total / count < lowest:
                lowest, inside = total / count, count
        best = max(best, lowest**2 * inside * t.size / (t.size - inside))
    return best


def one_star() -> None:
    """Print nanoseconds for each point and period."""
    ground, tess = simulate("ground"), simulate("tess")
    cases = {
        "ground": (ground, ground.periods[::5]),
        "ground, near 1 d": (ground, np.linspace(0.9998, 1.0002, 10000)),
        "tess": (tess, tess.periods[::4]),
    }
    print(f"{'one star, nh=30':18} {'elastic':>8} {'ns':>16} {'plain loop':>16}")
    for name, (job, periods) in cases.items():

        def ours(job=job, periods=periods):  # noqa: ANN001, ANN202
            return AoVTransitPeriodogram(job.t, job.y, job.dy).power(periods, nh=30, threads=1)

        def plain(job=job, periods=periods):  # noqa: ANN001, ANN202
            return plain_loop(job.t, job.y - job.y.mean(), 1 / periods, 30, 2)

        mine, theirs = (
            1e9 * s / job.t.size / periods.size for s in laps({"": ours, " ": plain}).values()
        )
        print(f"{name:18} {ours().elastic.mean():8.0%} {spread(mine):>16} {spread(theirs):>16}")


def field(stars: int = 1024, sampled: int = 16) -> None:
    """Print the time for a field of 1e3 points and 1e4 frequencies, against a sample of stars."""
    random = np.random.default_rng(0)
    t = np.sort(random.choice(simulate("ground").t, 1000, replace=False))
    frequencies = np.linspace(0.1, 1.25, 10_000)
    dy = random.uniform(0.8, 1.25, (stars, t.size))
    y = dy * random.standard_normal(dy.shape)
    gappy = np.where(random.random(y.shape) < 0.05, np.nan, y)
    options = {"period": 1 / frequencies, "threads": 1, "progress": False}
    seconds = laps(
        {
            "plain loop": lambda: [plain_loop(t, row, frequencies, 30, 2) for row in y[:sampled]],
            "search_field": lambda: search_field(t, y, **options),
            "with errors": lambda: search_field(t, y, dy, **options),
            "with errors and NaNs": lambda: search_field(t, gappy, dy, **options),
        },
    )
    seconds["plain loop"] *= stars / sampled
    print(f"\n{f'{stars} stars':22} {'s':>6} {'gain':>18} {'hours for 1e7':>14}")
    for name, value in seconds.items():
        gain, usual = spread(seconds["plain loop"] / value), np.median(value)
        print(f"{name:22} {usual:6.2f} {gain:>18} {usual / stars * 1e7 / 3600:14.1f}")


if __name__ == "__main__":
    one_star()
    field()
