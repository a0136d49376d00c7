"""What is known of the star, and what follows from it for a planet."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from astropy import constants
from astropy import units as u

_SUN_TEMPERATURE = 5772.0  # kelvin, the IAU's nominal value
_SUN_LOG_GRAVITY = math.log10((constants.GM_sun / constants.R_sun**2).cgs.value)
_EARTHS_IN_SUN = float(constants.R_sun / constants.R_earth)
_SUN_RADII_IN_AU = float(constants.au / constants.R_sun)
_DAYS_IN_YEAR = 365.2569  # of an orbit at 1 au from the Sun

# Each property's unit, and a range from white and brown dwarfs to supergiants. A value outside it
# is a placeholder, or in other units.
_PLAUSIBLE = {
    "radius": (u.R_sun, 0.003, 2000.0),
    "mass": (u.M_sun, 0.005, 300.0),
    "temperature": (u.K, 200.0, 3e5),
}
# Catalogues give the radii of bright dwarfs to about this share.
_CATALOGUE_RADIUS_ERROR = 0.05

# Quadratic coefficients of dwarfs, to about 0.1, for a band between Kepler's and TESS's.
_TEMPERATURES = (3000.0, 3700.0, 4500.0, 5800.0, 6500.0, 8000.0, 12000.0, 30000.0)
_U1 = (0.25, 0.30, 0.55, 0.38, 0.29, 0.23, 0.16, 0.07)
_U2 = (0.40, 0.36, 0.14, 0.25, 0.30, 0.28, 0.25, 0.20)


def _number(value: Any, unit: u.UnitBase) -> float:
    """Return one number in ``unit``, or NaN for anything else."""
    if isinstance(value, bool | np.bool_) or np.ma.is_masked(value):
        return math.nan
    try:
        quantity = u.Quantity(value, unit)
    except (TypeError, ValueError, OverflowError):
        return math.nan
    return float(quantity.value) if quantity.isscalar and np.isrealobj(quantity) else math.nan


def _plausible(name: str, value: Any) -> float | None:
    unit, low, high = _PLAUSIBLE[name]
    number = _number(value, unit)
    return number if low <= number <= high else None


class HostStar(NamedTuple):
    """A star, in solar units and kelvin; what is not known is None."""

    radius: float | None = None
    mass: float | None = None
    temperature: float | None = None
    from_header: tuple[str, ...] = ()
    """The names of the values that came from a file's header; the user gave the others."""
    radius_err: float | None = None
    mass_err: float | None = None

    @classmethod
    def from_options(
        cls,
        radius: Any = None,
        mass: Any = None,
        temperature: Any = None,
        radius_err: Any = None,
        mass_err: Any = None,
    ) -> "HostStar":
        """Check the user's numbers or quantities."""
        values: dict[str, Any] = {}
        for name, given in {"radius": radius, "mass": mass, "temperature": temperature}.items():
            values[name] = None if given is None else _plausible(name, given)
            if given is not None and values[name] is None:
                unit, low, high = _PLAUSIBLE[name]
                raise ValueError(
                    f"stellar_{name} must be one number from {low:g} to {high:g} ({unit}), or a "
                    f"quantity in that range; got {given!r}"
                )
        for name, given in {"radius": radius_err, "mass": mass_err}.items():
            unit = _PLAUSIBLE[name][0]
            values[f"{name}_err"] = error = None if given is None else _number(given, unit)
            if error is not None and not 0 <= error < math.inf:
                raise ValueError(
                    f"stellar_{name}_err must be one number, 0 or more ({unit}); got {given!r}"
                )
        return cls(**values)

    @classmethod
    def dwarf(cls, density: float) -> "HostStar":
        """Return the smallest ordinary star of this density: a dwarf, or a swollen Sun."""
        return cls(min(density ** (-1 / 2), density ** (-1 / 3)))

    def with_header(self, header: Mapping[str, Any]) -> "HostStar":
        """Fill in what is not known from ``RADIUS``, ``TEFF`` and ``LOGG``, if plausible."""
        radius = _plausible("radius", header.get("RADIUS"))
        found = {"radius": radius, "temperature": _plausible("temperature", header.get("TEFF"))}
        # A catalogue's gravity goes with its own radius: its mass is the surer of the two.
        if size := radius or self.radius:
            with np.errstate(over="ignore"):
                gravity = np.power(10, _number(header.get("LOGG"), u.one) - _SUN_LOG_GRAVITY)
                found["mass"] = _plausible("mass", gravity * size**2)
        new: dict[str, Any] = {
            name: found[name] for name in _PLAUSIBLE if found.get(name) and not getattr(self, name)
        }
        return self._replace(**new, from_header=(*self.from_header, *new))

    @property
    def density(self) -> float | None:
        """The mean density, the Sun's being 1."""
        return self.mass / self.radius**3 if self.mass and self.radius else None

    @property
    def _radius_share(self) -> float:
        """The radius's relative error: as given, or a catalogue's; the user's own is else exact."""
        if self.radius and self.radius_err is not None:
            return self.radius_err / self.radius
        return _CATALOGUE_RADIUS_ERROR * ("radius" in self.from_header)

    @property
    def density_error(self) -> float:
        """The error of the logarithm of the density, as far as the user gave errors."""
        mass = (self.mass_err or 0) / self.mass if self.mass else 0.0
        return math.hypot(mass, 3 * self._radius_share * (self.radius_err is not None))

    @property
    def limb_darkening(self) -> tuple[float, float]:
        """Rough quadratic coefficients; those of the Sun if the temperature is not known."""
        at, known = math.log(self.temperature or _SUN_TEMPERATURE), np.log(_TEMPERATURES)
        return float(np.interp(at, known, _U1)), float(np.interp(at, known, _U2))

    def planet_radius(self, ratio: float, ratio_err: float) -> tuple[float, float] | None:
        """Return a planet's radius and its error, in Earth radii.

        The error allows for that of the star's radius.
        """
        if self.radius is None:
            return None
        earths = self.radius * _EARTHS_IN_SUN
        return ratio * earths, math.hypot(ratio_err, self._radius_share * ratio) * earths

    def insolation(self, period: float, fitted_density: float) -> float | None:
        """Return the light that a planet of ``period`` days receives, the Earth's being 1.

        The density that the transit gives is used only if the star's mass is not known.
        """
        if self.radius is None or self.temperature is None:
            return None
        distance = scaled_axis(period, self.density or fitted_density) / _SUN_RADII_IN_AU
        return (self.temperature / _SUN_TEMPERATURE) ** 4 / distance**2


def scaled_axis(period: float, density: float) -> float:
    """Return the semi-major axis in radii of the star, from days and a density in solar units."""
    return _SUN_RADII_IN_AU * (density * (period / _DAYS_IN_YEAR) ** 2) ** (1 / 3)
