"""What the vernier grid saves and loses on seasonal data, alone and as the screen of a field."""

from functools import partial

import numpy as np

from astropy_aovtr import AoVTransitPeriodogram, search_field
from astropy_aovtr.simulation.stars import dips
from astropy_aovtr.simulation.workloads import INGRESS, simulate

from .timing import laps, spread

_CONSTANT, _PLANETS, _SNRS = 1600, 150, (8, 10, 15)


def main() -> None:
    """Print, for each search, its time and the planets that it finds at each S/N."""
    random, t = np.random.default_rng(0), simulate("ground").t
    y = random.standard_normal((_CONSTANT + _PLANETS * len(_SNRS), t.size))
    truth = np.exp(random.uniform(0, np.log(6), len(y) - _CONSTANT))
    for row, period, snr in zip(y[_CONSTANT:], truth, np.repeat(_SNRS, _PLANETS), strict=True):
        dip = dips(t, period, random.uniform(0, period), period / 30, INGRESS)
        row -= snr * dip / max(np.linalg.norm(dip), 1)

    periodogram = AoVTransitPeriodogram(t, y[0])
    options = {"nh": 30, "minimum_period": 0.8, "maximum_period": 10}
    full, vernier = (periodogram.autopower(**options, grid=g) for g in ("optimal", "vernier"))
    print(f"periods: {full.period.size} on the optimal grid, {vernier.period.size} on the vernier")
    search = partial(search_field, t, threads=1, progress=False)
    searches = {
        "optimal grid": (partial(search, period=full.period), full),
        "vernier grid": (partial(search, period=vernier.period), vernier),
        "two tiers": (partial(search, period=full.period, screen=True), full),
    }
    # Timed on the constant stars, which are nearly all of a real field.
    seconds = laps({name: partial(run, y[:_CONSTANT]) for name, (run, _) in searches.items()})
    print(f"{'':14} {'s':>5} {'gain':>16}  detected / right period, of {_PLANETS} at S/N {_SNRS}")
    for name, (run, grid) in searches.items():
        table = run(y[_CONSTANT:])
        detected = np.array(table["theta"] > grid.false_alarm_level(0.01))
        right = detected & (np.abs(table["period"] / truth - 1) * np.ptp(t) < 2 * truth / 30)
        counts = np.reshape([detected, right], (2, -1, _PLANETS)).sum(axis=2).T
        gain, usual = spread(seconds["optimal grid"] / seconds[name]), np.median(seconds[name])
        print(f"{name:14} {usual:5.2f} {gain:>16}", *(f"{a:5} / {b:3}" for a, b in counts))


if __name__ == "__main__":
    main()
