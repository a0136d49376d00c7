"""Time rivals in turn, so that a change in the machine's speed meets them all."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

RUNS = 5


def laps(rivals: dict[str, Callable[[], Any]], rounds: int = RUNS) -> dict[str, np.ndarray]:
    """Return each rival's seconds in every round, after one that compiles and warms the caches."""
    seconds: dict[str, list[float]] = {name: [] for name in rivals}
    for _ in range(rounds + 1):
        for name, run in rivals.items():
            start = time.perf_counter()
            run()
            seconds[name].append(time.perf_counter() - start)
    return {name: np.array(times[1:]) for name, times in seconds.items()}


def race(rivals: dict[str, Callable[[], Any]], rounds: int = RUNS) -> dict[str, float]:
    """Return each rival's median seconds."""
    return {name: float(np.median(times)) for name, times in laps(rivals, rounds).items()}


def spread(values: Any, digits: int = 1) -> str:
    """Return the median of some runs, with their range."""
    low, middle, high = (f"{value:.{digits}f}" for value in np.quantile(values, (0, 0.5, 1)))
    return f"{middle} ({low}-{high})"
