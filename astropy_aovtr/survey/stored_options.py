"""The options of a survey, as each version of the checkpoint stores them."""

import functools
import hashlib
import inspect
import os
from collections.abc import Mapping
from typing import Any

import astropy.units as u
import numpy as np
from astropy.coordinates import BaseCoordinateFrame, SkyCoord
from astropy.table import Table

from ..pipeline.known import check_known
from ..pipeline.options import SearchOptions
from .fingerprints import digest, fingerprint

# Version 1 stored only what differed from the defaults of its day. The others are today's.
_VERSION_1_DEFAULTS = {"max_candidates": 3}
_VERSION_1_AS_GIVEN = ("max_candidates", "duration")  # one duration was not made a list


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


def _described(value: Any) -> Any:
    """Return any option in JSON's types: a plain one as it is, and a bulky one as a digest."""
    if isinstance(value, SkyCoord | BaseCoordinateFrame):  # their caches would change a digest
        place = SkyCoord(value).icrs
        return _setting([place.ra.deg, place.dec.deg])
    if isinstance(value, Table):
        value = value.columns
    if isinstance(value, Mapping):
        return {str(name): digest(np.ma.asarray(cells).tolist()) for name, cells in value.items()}
    if isinstance(value, list | tuple):
        return [_described(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if callable(value):
        return fingerprint(value)
    plain = _setting(value)
    is_plain = value is None or plain is not None
    return plain if is_plain else f"{type(value).__name__}#{digest(value)}"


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
    """The keywords of `~astropy_aovtr.search` that the user gave, and the choice of ``by_star``.

    ``injections`` are the options that choose the planets, in a survey that injects them.
    """

    def __init__(
        self, given: dict[str, Any], by_star: bool, injections: dict[str, Any] | None = None
    ) -> None:
        self.injections = injections or {}
        self._defaults = SearchOptions.defaults()
        if unknown := sorted(given.keys() - self._defaults.keys()):
            raise TypeError(f"{unknown[0]!r} is not an option of run_survey or search")
        self._checked = SearchOptions(**given)  # before a bad one makes every file an error row
        known = given.get("known")
        self.tables = [
            os.path.expanduser(item)
            for item in (known if isinstance(known, list | tuple) else [known])
            if isinstance(item, str | os.PathLike)
        ]
        """The paths among the ephemerides."""
        # A table of ephemerides is read once, and not for each star.
        self._given, self.by_star = (
            given | {"known": check_known(self._checked.known)},
            bool(by_star),
        )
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
        values = vars(self._checked) | {"known": self._given["known"]}
        if values["known"] is not None:
            values["known"] = f"ephemerides#{digest(str(values['known']))}"
        if version == 1:
            given = self.keywords(1)
            values |= {name: given.get(name) for name in _VERSION_1_AS_GIVEN}
            if callable(values["detrend"]):
                values["detrend"] = _version_1_fingerprint(values["detrend"])
        described = {name: _described(values[name]) for name in self._defaults}
        injections = {name: _described(value) for name, value in self.injections.items()}
        return described | {"by_star": self.by_star} | injections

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
