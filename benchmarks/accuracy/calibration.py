"""How often pure noise gets a false-alarm probability under 0.1, and under 0.01."""

import argparse
from typing import Any

import numpy as np

from astropy_aovtr.simulation.empty_searches import SAMPLINGS, noise_peaks

_SEVERAL = [0.06, 0.09, 0.13, 0.2]
_SHORT = {"minimum_period": 2, "maximum_period": 3, "grid": "optimal"}
_WIDE = {"minimum_period": 0.8, "maximum_period": 10}

# (sampling, description, arguments of autopower)
CASES: list[tuple[str, str, dict[str, Any]]] = [
    ("1 sector", "1 duration, optimal grid", {"duration": 0.1, "grid": "optimal"}),
    ("1 sector", "1 duration, BLS's grid", {"duration": 0.15}),
    ("1 sector", "4 durations, optimal grid", {"duration": _SEVERAL, "grid": "optimal"}),
    ("1 sector", "4 durations, BLS's grid", {"duration": _SEVERAL}),
    (
        "1 sector",
        "4 durations, sparse grid",
        {"duration": _SEVERAL, "grid": "optimal", "frequency_factor": 10},
    ),
    (
        "1 sector",
        "16 durations, optimal grid",
        {"duration": np.linspace(0.1, 0.25, 16), "grid": "optimal"},
    ),
    ("1 sector", "physical durations", {}),
    ("1 sector", "nh=30, optimal grid", {"nh": 30}),
    (
        "1 sector",
        "nh=(15, 30), 10 times finer",
        {"nh": (15, 30), "minimum_period": 5, "frequency_factor": 0.1},
    ),
    (
        "5 sectors",
        "4 durations, optimal grid",
        {"duration": _SEVERAL, **_SHORT, "maximum_period": 2.5},
    ),
    (
        "3 seasons",
        "4 durations, optimal grid",
        {"duration": _SEVERAL, **_SHORT, "maximum_period": 2.5},
    ),
    ("3 seasons", "1 duration, vernier grid", {"duration": 0.1, **_WIDE, "grid": "vernier"}),
    (
        "3 seasons",
        "1 duration, BLS's grid",
        {"duration": 0.1, "minimum_period": 2, "maximum_period": 2.01},
    ),
    ("3 seasons", "nh=30, optimal grid", {"nh": 30, **_SHORT}),
    ("3 seasons", "nh=30, sparse grid", {"nh": 30, **_WIDE, "frequency_factor": 20}),
    ("1 season", "1 duration, BLS's grid", {"duration": 0.13, "minimum_period": 2}),
    ("1 season", "4 durations, optimal grid", {"duration": _SEVERAL, **_WIDE, "grid": "optimal"}),
    ("1 season", "nh=30, optimal grid", {"nh": 30, **_WIDE}),
    ("1 season", "nh=15, 30 times finer", {"nh": 15, **_SHORT, "frequency_factor": 1 / 30}),
    ("1 a night", "4 durations, optimal grid", {"duration": _SEVERAL, **_SHORT}),
    ("1 a night", "nh=(15, 30), optimal grid", {"nh": (15, 30), **_SHORT}),
]


def main() -> None:
    """Print a row for each kind of search."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--searches", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--cases", type=int, nargs="+", default=range(len(CASES)))
    args = parser.parse_args()
    print(f"{'sampling':10} {'search':28} {'periods':>7} {'<0.1':>6} {'<0.01':>6}")
    for number in args.cases:
        name, description, options = CASES[number]
        random = np.random.default_rng([args.seed, number])
        results, highest = noise_peaks(SAMPLINGS[name](random), options, args.searches, random)
        alarms = results.false_alarm_probability(highest)
        shares = f"{np.mean(alarms < 0.1):6.3f} {np.mean(alarms < 0.01):6.3f}"
        print(f"{name:10} {description:28} {results.period.size:7} {shares}", flush=True)


if __name__ == "__main__":
    main()
