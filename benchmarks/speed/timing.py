"""Time rivals in turn, so that a change in the machine's speed meets them all."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np


def race(rivals: dict[str, Callable[[], Any]], rounds: int = 5) -> dict[str, float]:
    """Return each rival's median seconds, after a round that compiles and warms the caches."""
    seconds: dict[str, list[float]] = {name: [] for name in rivals}
    for _ in range(rounds + 1):
        for name, run in rivals.items():
            start = time.perf_counter()
            run()
            seconds[name].append(time.perf_counter() - start)
    return {name: float(np.median(times[1:])) for name, times in seconds.items()}
