"""The analysis-of-variance transit periodogram, as a swap-in for ``BoxLeastSquares``."""

import importlib
from typing import Any

# Loaded on first use, so that a script pays only for the layers that it touches.
_HOMES = {
    "AoVTransitPeriodogram": "periodogram",
    "AoVTransitResults": "results",
    "NoiseMerit": "statistics.variability",
    "Variability": "statistics.variability",
    "read_light_curve": "pipeline",
    "search": "pipeline",
    "search_field": "survey",
    "run_survey": "survey",
}

__all__ = [*_HOMES]


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
