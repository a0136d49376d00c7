"""What the user says about a light curve, checked before any file is read."""

import os
import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from astropy import units as u

from .cells import to_numbers
from .time_conversion import Position
from .time_systems import TimeSystem


class Hints(NamedTuple):
    """The options of reading. `checked` gives the last five the forms described here."""

    time_column: str | int | None = None
    value_column: str | int | None = None
    error_column: str | int | None = None
    magnitudes: bool | None = None
    time_system: Any = None
    """A name that `TimeSystem.parse` reads, or a tuple with a name or None for each source."""
    coordinates: Any = None
    """Right ascension and declination, in degrees."""
    regressors: Any = None
    """A tuple of columns, or a dict of arrays with a value for each row of the sources."""
    dilution: Any = None
    """A number, or a tuple with one for each dataset."""
    pixels: Any = None
    """A tuple of paths, or of lightkurve's pixel files."""

    def checked(self) -> "Hints":
        """Return the options in their plain forms, or raise `ValueError`. It can be repeated."""
        checks: dict[str, Callable[[Any], Any]] = {
            "time_system": _time_system,
            "coordinates": read_position,
            "regressors": _regressors,
            "dilution": _dilution,
            "pixels": _pixels,
        }
        given = {name: value for name in checks if (value := getattr(self, name)) is not None}
        return self._replace(**{name: checks[name](value) for name, value in given.items()})


def _time_system(value: Any) -> str | tuple[str | None, ...]:
    names = list(value) if isinstance(value, list | tuple) else [value]
    if not names or not all(name is None or isinstance(name, str) for name in names):
        raise ValueError(
            f"time_system must be a name such as 'BJD_TDB', or one for each source, not {value!r}"
        )
    for name in names:
        if name is not None:
            TimeSystem.parse(name)
    return names[0] if len(names) == 1 else tuple(names)


def _degrees(angle: Any, sexagesimal: u.UnitBase) -> float:
    """Read an angle; ``sexagesimal`` is the unit of the first of three fields without one."""
    if isinstance(angle, u.Quantity):
        return float(angle.to_value(u.deg))
    try:
        return float(angle)
    except ValueError:
        from astropy.coordinates import Angle

        return float(Angle(angle, None if re.search("[a-z°]", angle) else sexagesimal).deg)


def read_position(value: Any) -> Position:
    """Return degrees from a ``SkyCoord``, two angles, or text with both."""
    if hasattr(value, "icrs") and value.size == 1:
        return float(value.icrs.ra.deg.item()), float(value.icrs.dec.deg.item())
    try:
        angles = value
        if isinstance(value, str):
            words = value.replace(",", " ").split()
            angles = [" ".join(words[:3]), " ".join(words[3:])] if len(words) == 6 else words
        first, second = angles
        ra, dec = _degrees(first, u.hourangle), _degrees(second, u.deg)
    except (TypeError, ValueError, u.UnitsError):
        raise ValueError(
            "coordinates must be one SkyCoord, or a right ascension and a declination in degrees "
            f"or as '19:28:59.3 +47:58:10', not {value!r}"
        ) from None
    if not (0 <= ra <= 360 and -90 <= dec <= 90):
        raise ValueError(
            f"coordinates ({ra:g}, {dec:g}) are off the sky: the right ascension runs from 0 to "
            "360 degrees, and the declination from -90 to 90"
        )
    return ra, dec


def _regressor(name: str, values: Any) -> np.ndarray:
    if np.ndim(values) != 1:
        raise ValueError(
            f"the regressor {name!r} must have one value a row, not the shape {np.shape(values)}"
        )
    numbers = to_numbers(values)
    if np.asarray(values).dtype.kind in "US" and not np.isfinite(numbers).any():
        raise ValueError(f"the regressor {name!r} holds no numbers")
    return numbers


def _regressors(value: Any) -> tuple[str | int, ...] | dict[str, np.ndarray] | None:
    if isinstance(value, Mapping) or hasattr(value, "columns"):  # also a table or a DataFrame
        return {str(name): _regressor(name, value[name]) for name in list(value.keys())} or None
    names = list(value) if np.iterable(value) and not isinstance(value, str) else [value]
    if not all(isinstance(name, str) or type(name) is int for name in names):
        raise ValueError(
            "regressors must be names of columns, or a mapping of names to arrays, "
            "such as {'airmass': airmass}"
        )
    return tuple(dict.fromkeys(names)) or None


def is_pixel_object(value: Any) -> bool:
    """Tell whether a value is one of lightkurve's pixel files."""
    return any(kind.__name__ == "TargetPixelFile" for kind in type(value).__mro__)


def _pixels(value: Any) -> tuple[Any, ...] | None:
    def is_one(item: Any) -> bool:
        return isinstance(item, str | os.PathLike) or is_pixel_object(item)

    items = [value] if is_one(value) or not np.iterable(value) else list(value)
    if wrong := [item for item in items if not is_one(item)]:
        raise ValueError(
            "pixels must be target pixel files, as paths or lightkurve's objects, not of type "
            f"{type(wrong[0]).__name__}"
        )
    return tuple(item if is_pixel_object(item) else os.fsdecode(item) for item in items) or None


def _dilution(value: Any) -> float | tuple[float, ...]:
    try:
        shares = np.atleast_1d(u.Quantity(value, u.one).value)
    except (TypeError, ValueError):
        shares = np.empty(0)
    if shares.ndim != 1 or not shares.size or not np.all((shares >= 0) & (shares < 1)):
        raise ValueError(
            "dilution is the share of the light that is other stars', from 0 to below 1: "
            f"a number, or one for each dataset, not {value!r}"
        )
    return shares.item() if shares.size == 1 else tuple(shares.tolist())
