"""The analysis-of-variance transit periodogram, as a swap-in for ``BoxLeastSquares``.

The names in ``__all__``, and the module ``astropy_aovtr.lightkurve``, are the public interface.
Every other module is internal.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from . import sensitivity
    from .field.field_search import search_field
    from .injection.campaign import completeness
    from .injection.recovery_map import Completeness
    from .injection.survey_campaign import survey_completeness
    from .injection.survey_map import SurveyCompleteness
    from .periodogram import AoVTransitPeriodogram
    from .pipeline.ephemeris import Ephemeris
    from .pipeline.noise_model import NoiseModel, fit_noise
    from .pipeline.searching import search, vet
    from .reading.sources import read_light_curve
    from .reporting.report import SearchReport
    from .results import AoVTransitResults
    from .statistics.variability import NoiseMerit, Variability
    from .survey.run import run_survey

__all__ = [
    "AoVTransitPeriodogram",
    "AoVTransitResults",
    "Completeness",
    "Ephemeris",
    "NoiseMerit",
    "NoiseModel",
    "SearchReport",
    "SurveyCompleteness",
    "Variability",
    "completeness",
    "fit_noise",
    "read_light_curve",
    "run_survey",
    "search",
    "search_field",
    "sensitivity",
    "survey_completeness",
    "vet",
]

# Loaded on first use, so that a script pays only for the layers that it touches.
_HOMES = {
    "AoVTransitPeriodogram": "periodogram",
    "AoVTransitResults": "results",
    "Completeness": "injection.recovery_map",
    "Ephemeris": "pipeline.ephemeris",
    "NoiseMerit": "statistics.variability",
    "NoiseModel": "pipeline.noise_model",
    "SearchReport": "reporting.report",
    "SurveyCompleteness": "injection.survey_map",
    "Variability": "statistics.variability",
    "completeness": "injection.campaign",
    "fit_noise": "pipeline.noise_model",
    "read_light_curve": "reading.sources",
    "run_survey": "survey.run",
    "search": "pipeline.searching",
    "search_field": "field.field_search",
    "survey_completeness": "injection.survey_campaign",
    "vet": "pipeline.searching",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
    if name in ("sensitivity", "lightkurve"):
        return importlib.import_module(f"{__name__}.{name}")
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("astropy-aovtr")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
