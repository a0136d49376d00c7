"""The options of a survey, as each version of the checkpoint stores them."""

import functools
import hashlib
import inspect
from typing import Any

import astropy.units as u
import numpy as np

from ..pipeline.options import SearchOptions
from .fingerprints import fingerprint

# Version 1 stored only what differed from the defaults of its day. The others are today's.
_VERSION_1_DEFAULTS = {"max_candidates": 3}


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


def _version_1_fingerprint(function: Any) -> str:
    """Name a callable as version 1 did: by its source and the plain values that it holds."""
    held: dict[Any, Any]
    if isinstance(function, functools.partial):
        name = _version_1_fingerprint(function.func)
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


def _comparable(value: Any) -> Any:
    """Drop the name of a function, which does not change its work."""
    return value.rpartition("#")[2] if isinstance(value, str) else value


def _shown(value: Any) -> str:
    return "unset" if value is None else str(value)


class StoredOptions:
    """The keywords of `~astropy_aovtr.search` that the user gave, and the choice of ``by_star``."""

    def __init__(self, given: dict[str, Any], by_star: bool) -> None:
        self._defaults = SearchOptions.defaults()
        if unknown := sorted(given.keys() - self._defaults.keys()):
            raise TypeError(f"{unknown[0]!r} is not an option of run_survey or search")
        self._checked = SearchOptions(**given)  # before a bad one makes every file an error row
        self._given, self._by_star = given, bool(by_star)
        del self._defaults["threads"]  # results do not depend on it

    def keywords(self, version: int) -> dict[str, Any]:
        """Return the fields of `SearchOptions` for a survey that began in this version."""
        if version > 1:
            return self._given
        unset = {
            name: old for name, old in _VERSION_1_DEFAULTS.items() if self._given.get(name) is None
        }
        return self._given | unset | {"first_release_periods": True}

    def describe(self, version: int) -> dict[str, Any]:
        """Return every option in JSON's types."""
        if version > 1:
            values, identify = vars(self._checked), fingerprint
        else:
            values, identify = self._defaults | self.keywords(1), _version_1_fingerprint
        return {
            name: identify(values[name]) if callable(values[name]) else _setting(values[name])
            for name in self._defaults
        } | {"by_star": self._by_star}

    def changes(self, stored: dict[str, Any], version: int) -> list[str]:
        """Say how these options differ from a checkpoint's; one that it lacks had its default."""
        now = self.describe(version)
        then = StoredOptions({}, False).describe(version) | stored
        different = [name for name in sorted(then) if then[name] != now.get(name)]
        if version > 1 and _comparable(then["detrend"]) == _comparable(now["detrend"]):
            different = [name for name in different if name != "detrend"]
        return [
            f"{name} was {_shown(then[name])} and is now {_shown(now.get(name))}"
            for name in different
        ]
