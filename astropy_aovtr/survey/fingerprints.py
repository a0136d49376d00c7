"""Describe the search options of a survey, so that two runs can be compared."""

import functools
import hashlib
import inspect
from typing import Any

import astropy.units as u
import numpy as np

from ..pipeline.options import SearchOptions


def _setting(value: Any) -> Any:
    """Return a plain value as JSON holds it, and None for anything else."""
    if isinstance(value, u.Quantity):
        in_days = value.unit.is_equivalent(u.day)
        return (
            _setting(value.to_value(u.day)) if in_days else [_setting(value.value), str(value.unit)]
        )
    if isinstance(value, np.ndarray | np.generic):
        return _setting(value.tolist())
    if isinstance(value, list | tuple):
        return [_setting(item) for item in value]
    if isinstance(value, float):
        return float(f"{value:.12g}")  # a change of unit may round the last digit
    return value if isinstance(value, str | int) else None


def _identity(function: Any) -> str:
    """Name a callable, with a digest of its source and of the plain values that it holds."""
    held: dict[Any, Any]
    if isinstance(function, functools.partial):
        name = _identity(function.func)
        source, held = "", dict(enumerate(function.args)) | function.keywords
    elif inspect.isfunction(function):
        name = function.__qualname__
        try:
            source = inspect.getsource(function)
        except OSError:  # typed at a prompt
            source = repr((function.__code__.co_code, _setting(function.__code__.co_consts)))
        used = inspect.getclosurevars(function)
        held = {**used.globals, **used.nonlocals, **(function.__kwdefaults__ or {})}
        held["defaults"] = function.__defaults__
    else:
        name = getattr(function, "__qualname__", type(function).__qualname__)
        source, held = "", getattr(getattr(function, "__self__", function), "__dict__", {})
    values = sorted((str(key), _setting(value)) for key, value in held.items())
    return f"{name}#{hashlib.sha256(repr((source, values)).encode()).hexdigest()[:8]}"


def describe_options(options: dict[str, Any]) -> dict[str, Any]:
    """Return, in JSON's types, the options that differ from their defaults."""
    defaults = SearchOptions.defaults()
    described = {
        name: _identity(value) if callable(value) else _setting(value)
        for name, value in sorted(options.items())
    }
    return {name: value for name, value in described.items() if value != defaults[name]}
