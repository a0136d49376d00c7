"""From a light curve to vetted transit candidates."""

import importlib
from typing import Any

__all__ = ["SearchReport", "read_light_curve", "search"]


def __getattr__(name: str) -> Any:
    """Give the public names that programs have imported from here."""
    if name in __all__:
        return getattr(importlib.import_module("astropy_aovtr"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
