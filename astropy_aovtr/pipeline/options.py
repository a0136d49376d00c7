"""The options of a search, checked before any file is read."""

import operator
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from astropy import units as u

from ..core import grids
from ..core.arguments import read_durations
from ..core.observations import Clock
from ..folding.runner import Runner
from ..reading.photometry import Hints
from .host_star import HostStar
from .known import check_known


def in_days(name: str, value: Any) -> np.ndarray:
    """Return an option's positive numbers or quantities, in days."""
    try:
        days = np.atleast_1d(u.Quantity(value, u.day).value)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be in days or a unit of time, not {value!r}") from None
    if not (days.size and np.all(np.isfinite(days) & (days > 0))):
        raise ValueError(f"{name} must be positive and finite, not {value}")
    return days


@dataclass(kw_only=True)
class SearchOptions:
    """The keywords of `~astropy_aovtr.search`; once made, they are valid, and in plain days."""

    minimum_period: Any = None
    maximum_period: Any = None
    max_candidates: int | None = None
    time_column: str | int | None = None
    value_column: str | int | None = None
    error_column: str | int | None = None
    magnitudes: bool | None = None
    detrend: bool | Callable[..., Any] | None = True
    duration: Any = None
    density: tuple[float, float] | None = None
    stellar_radius: Any = None
    stellar_mass: Any = None
    stellar_temperature: Any = None
    threads: int | None = None
    time_system: Any = None
    coordinates: Any = None
    regressors: Any = None
    dilution: Any = None
    pixels: Any = None
    known: Any = None
    stellar_radius_err: Any = None
    stellar_mass_err: Any = None
    ttv: bool = False
    first_release_periods: bool = False
    """No keyword: a survey begun by release 0.1 keeps that release's default range of periods."""

    def __post_init__(self) -> None:
        for name in ("minimum_period", "maximum_period"):
            if getattr(self, name) is not None:
                setattr(self, name, in_days(name, getattr(self, name)).item())
        shortest, longest = self.minimum_period, self.maximum_period
        if shortest is not None and longest is not None and shortest >= longest:
            raise ValueError(
                f"minimum_period ({shortest:g}) must be below maximum_period ({longest:g})"
            )
        if self.max_candidates is not None and operator.index(self.max_candidates) < 1:
            raise ValueError(f"max_candidates must be at least 1, not {self.max_candidates}")
        if not (callable(self.detrend) or self.detrend in (True, False, None)):
            raise ValueError(f"detrend must be True, False or a callable, not {self.detrend!r}")
        if not isinstance(self.ttv, bool | np.bool_):
            raise ValueError(f"ttv must be True or False, not {self.ttv!r}")
        self.duration = None if self.duration is None else in_days("duration", self.duration)
        given = self.stellar_radius, self.stellar_mass, self.stellar_temperature
        self.star = HostStar.from_options(*given, self.stellar_radius_err, self.stellar_mass_err)
        self.stellar_radius_err, self.stellar_mass_err = self.star.radius_err, self.star.mass_err
        self.known = check_known(self.known)
        self.stellar_radius, self.stellar_mass, self.stellar_temperature = self.star[:3]
        self.threads = Runner(self.threads).threads
        durations = read_durations(Clock(np.zeros(1)), self.duration, None, self.density)
        assert durations is not None
        self.durations: np.ndarray | grids.Physical = durations

    @classmethod
    def from_keywords(cls, caller: str, /, **keywords: Any) -> "SearchOptions":
        """Make them from the ``**options`` of a public function."""
        if unknown := keywords.keys() - cls.defaults().keys():
            raise TypeError(f"{caller}() got an unexpected keyword argument {min(unknown)!r}")
        return cls(**keywords)

    def over(self, earlier: "SearchOptions") -> "SearchOptions":
        """Return those with which a noise model was fitted, changed where these are set."""
        defaults = self.defaults()
        names = [name for name in defaults if getattr(self, name) is not defaults[name]]
        if fixed := [name for name in (*Hints._fields, "detrend") if name in names]:
            raise ValueError(f"{fixed[0]} is part of the noise model; give it to fit_noise instead")
        return replace(earlier, **{name: getattr(self, name) for name in names})

    @classmethod
    def defaults(cls) -> dict[str, Any]:
        """Return each keyword's default."""
        return {
            field.name: field.default
            for field in fields(cls)
            if field.name != "first_release_periods"
        }

    @property
    def hints(self) -> Hints:
        """What the reader needs."""
        return Hints(**{name: getattr(self, name) for name in Hints._fields})
