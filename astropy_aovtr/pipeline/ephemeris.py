"""When a planet transits."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import QTable
from astropy.time import Time, TimeDelta

from ..reading.hints import read_position
from ..reading.time_conversion import BJD_TDB, Position
from ..reading.time_systems import TimeSystem, is_date
from .epochs import Observed, converted, match_clocks
from .timing_line import fit_line


def _days(name: str, value: Any) -> np.ndarray:
    """Return finite days."""
    try:
        if isinstance(value, bool | Time) or np.any(getattr(value, "mask", False)):
            raise TypeError
        days = value.jd if isinstance(value, TimeDelta) else u.Quantity(value, u.day).value
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be in days or a unit of time, not {value!r}") from None
    if not np.all(np.isfinite(days)):
        raise ValueError(f"{name} must be finite, not {value}")
    return np.asarray(days, float)


def _one(name: str, days: np.ndarray) -> float:
    if days.size != 1:
        raise ValueError(f"{name} must be one number, not {days.size}; use a list of ephemerides")
    return days.item()


def _optional(name: str, value: Any) -> float | None:
    """Return days that are not negative, or None for what a table has masked."""
    if value is None or np.all(getattr(value, "mask", False)):
        return None
    if (days := _one(name, _days(name, value))) < 0:
        raise ValueError(f"{name} must not be negative, but is {value}")
    return days


def _clock_of(time: Time) -> TimeSystem:
    """Return the clock of a `Time`, which may only hold a source's own numbers."""
    dates = np.ma.filled(time.jd, np.nan)
    if not is_date(np.fmax.reduce(np.ravel(dates), initial=0)):
        return TimeSystem()
    return BJD_TDB._replace(scale=time.scale, format=time.format)


def _dates(name: str, value: Any) -> tuple[np.ndarray, TimeSystem | None]:
    """Return times in days, and their clock if they are not bare numbers."""
    if isinstance(value, list | tuple) and value and isinstance(value[0], Time):
        value = Time(value)
    if isinstance(value, Time):
        return _days(name, value.jd), _clock_of(value)
    return _days(name, value), None


@dataclass(frozen=True, init=False, repr=False)
class Ephemeris:
    """The times of a planet's transits: what `vet` tests, and what a report predicts.

    Plain numbers are days, and a `~astropy.units.Quantity` may be in any unit of time.

    Parameters
    ----------
    period : float or `~astropy.units.Quantity`
        The time between transits.
    transit_time : float, `~astropy.units.Quantity` or `~astropy.time.Time`
        The middle of any transit: a barycentric `~astropy.time.Time`, a full Julian date in
        BJD_TDB, or in the light curve's own numbers.
    duration : float or `~astropy.units.Quantity`, optional
        From first to fourth contact.
    period_err, transit_time_err : float or `~astropy.units.Quantity`, optional
        Standard errors. `vet` looks for the transits within them.
    name : str, optional
        For the ``name`` column of a report.

    Attributes
    ----------
    period, transit_time, duration, period_err, transit_time_err : float or None
        In days. ``transit_time`` is a `~astropy.time.Time` if it was given as one.
    name : str or None

    Examples
    --------
    >>> from astropy import units as u
    >>> from astropy_aovtr import Ephemeris
    >>> ephemeris = Ephemeris(3.5, 1.0, 3 * u.hour, name="b")
    >>> ephemeris
    Ephemeris(3.5, 1.0, 0.125, name='b')
    >>> ephemeris.mask([4.4, 4.5, 4.6])
    array([False,  True, False])
    """

    period: float
    transit_time: Any = field(compare=False)
    duration: float | None
    period_err: float | None
    transit_time_err: float | None
    name: str | None
    _epoch: float
    _clock: TimeSystem | None
    _correlation: float = 0.0
    _position: Position | None = None
    _wander: float = 0.0  # the scatter of the true times about the line
    _times: tuple[float, ...] = ()
    _time_errors: tuple[float, ...] = ()
    _depth: float | None = None

    def __init__(
        self,
        period: Any,
        transit_time: Any,
        duration: Any = None,
        *,
        period_err: Any = None,
        transit_time_err: Any = None,
        name: str | None = None,
    ) -> None:
        if (days := _one("period", _days("period", period))) <= 0:
            raise ValueError(f"period must be positive, not {period}")
        dates, clock = _dates("transit_time", transit_time)
        epoch, length = _one("transit_time", dates), _optional("duration", duration)
        if length == 0:
            raise ValueError("duration must be positive, not 0; leave it out if it is not known")
        if length is not None and length > days / 2:
            raise ValueError(
                f"duration ({length:g} d) is over half of the period ({days:g} d); plain numbers "
                "are days, so divide hours by 24"
            )
        if is_date(days):
            raise ValueError(f"period ({days:.10g}) is a date; give it first, then transit_time")
        if not (name is None or isinstance(name, str)):
            raise ValueError(f"name must be text, not {name!r}")
        self._set(
            period=days,
            transit_time=transit_time.reshape(()).copy() if clock else epoch,
            duration=length,
            period_err=_optional("period_err", period_err),
            transit_time_err=_optional("transit_time_err", transit_time_err),
            name=None if name is None else str(name),
            _epoch=epoch,
            _clock=clock,
        )

    def _set(self, **values: Any) -> "Ephemeris":
        vars(self).update(values)
        return self

    @classmethod
    def _fitted(
        cls,
        period: float,
        transit_time: float,
        duration: float | None,
        covariance: Any,
        *,
        clock: TimeSystem | None,
        name: str | None = None,
        position: Position | None = None,
        ttv_amplitude: float | None = None,
        depth: float | None = None,
        times: Any = (),
        errors: Any = (),
    ) -> "Ephemeris":
        """Make an ephemeris of numbers on a source's clock; a variance that is NaN is unknown."""
        matrix = np.full((2, 2), np.nan) if covariance is None else np.asarray(covariance, float)
        own = {"_times": tuple(map(float, times)), "_time_errors": tuple(map(float, errors))}
        errors = [
            float(np.sqrt(each)) if 0 <= each < np.inf else None for each in matrix.diagonal()
        ]
        self = cls(
            period, transit_time, period_err=errors[0], transit_time_err=errors[1], name=name
        )
        if errors[0] and errors[1] and np.isfinite(matrix[0, 1]):
            self._set(_correlation=float(np.clip(matrix[0, 1] / errors[0] / errors[1], -1, 1)))
        self._set(
            duration=None if duration is None else float(duration),
            _clock=clock,
            _depth=depth,
            _position=None if position is None else (float(position[0]), float(position[1])),
            _wander=float(np.nan_to_num(ttv_amplitude or 0.0) / np.sqrt(2)),
            **own,
        )
        return self._set(transit_time=self._as_given(self._epoch))

    @classmethod
    def from_times(
        cls, times: Any, errors: Any = None, duration: Any = None, name: str | None = None
    ) -> "Ephemeris":
        """Fit a line through measured transit times, and keep them.

        The period is the longest that explains the times, so two times alone are taken as
        successive transits. `mask` and `transits` use a measured time where there is one.

        Parameters
        ----------
        times : array, `~astropy.units.Quantity` or `~astropy.time.Time`
            The middles of two or more transits, as for ``transit_time``. Orbits may be missing.
        errors : float, array or `~astropy.units.Quantity`, optional
            Their standard errors, which are widened if the times scatter by more. By default
            the scatter gives them.
        duration : float or `~astropy.units.Quantity`, optional
            From first to fourth contact.
        name : str, optional
            For the ``name`` column of a report.

        Returns
        -------
        `Ephemeris`
            Its ``transit_time`` is the transit nearest the weighted mean of the times.

        Examples
        --------
        >>> from astropy_aovtr import Ephemeris
        >>> round(Ephemeris.from_times([1.0, 8.0, 18.5], errors=0.001).period, 6)
        3.5
        """
        days, clock = _dates("times", times)
        if days.ndim != 1 or days.size < 2:
            raise ValueError(f"times must be a list of two or more, but has the shape {days.shape}")
        order, sigma = np.argsort(days), None
        if errors is not None:
            sigma = _days("errors", errors)
            if sigma.shape not in ((), days.shape):
                raise ValueError(f"there are {days.size} times, but {sigma.size} errors")
            if np.any(sigma <= 0):
                raise ValueError(f"errors must be positive, but one is {sigma.min():g}")
            sigma = np.broadcast_to(sigma, days.shape)[order]
        line = fit_line(days[order], sigma)
        duration = cls(line.period, line.transit_time, duration).duration
        self = cls._fitted(*line[:2], duration, line.covariance, clock=clock, name=name)
        return self._set(
            _wander=line.excess,
            _times=tuple(days[order].tolist()),
            _time_errors=() if sigma is None else tuple(sigma.tolist()),
        )

    @property
    def covariance(self) -> np.ndarray | None:
        """The 2 × 2 covariance of ``period`` and ``transit_time`` in d², if both have errors."""
        if self.period_err is None or self.transit_time_err is None:
            return None
        errors, shared = np.array([self.period_err, self.transit_time_err]), self._correlation
        return np.outer(errors, errors) * [[1, shared], [shared, 1]]

    def _as_given(self, days: Any) -> Any:
        """Return times on the ephemeris's clock as a `Time`, if that is how they came."""
        clock = self._clock
        if clock is None or clock.zero is None or not clock.format:
            return days
        missing = np.isnan(days)
        times = Time(
            clock.zero, np.where(missing, self._epoch, days), format="jd", scale=clock.scale
        )
        if missing.any():
            times[missing] = np.ma.masked
        times.format = clock.format
        return times

    def _orbits(self, days: Any) -> np.ndarray:
        """Return the number of the nearest transit."""
        return np.round((np.asarray(days) - self._epoch) / self.period)

    def _predict(self, orbits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the times of some transits and their errors, which are NaN if none is known."""
        times = self._epoch + orbits * self.period
        drift, start = orbits * (self.period_err or 0.0), self.transit_time_err or 0.0
        variance = start**2 + drift**2 + 2 * self._correlation * start * drift
        errors = np.sqrt(np.maximum(variance, 0) + self._wander**2)
        if self.period_err is None and self.transit_time_err is None:
            errors = errors * np.nan
        if not self._times:
            return times, errors
        seen, group = np.unique(self._orbits(self._times), return_inverse=True)
        weight = np.array(self._time_errors or np.ones(group.size)) ** -2
        total = np.bincount(group, weight)
        nearest = np.searchsorted(seen, orbits).clip(max=seen.size - 1)
        measured = seen[nearest] == orbits
        times = np.where(
            measured, (np.bincount(group, weight * self._times) / total)[nearest], times
        )
        if self._time_errors:
            errors = np.where(measured, total[nearest] ** -0.5, errors)
        return times, errors

    def _on_own_clock(self, time: Any, name: str = "time") -> np.ndarray:
        """Return times of any kind in the numbers of ``_epoch``; NaN where they are masked."""
        clock = _clock_of(time) if isinstance(time, Time) else None
        try:
            numbers = time.jd if isinstance(time, Time | TimeDelta) else time
            missing = getattr(numbers, "mask", False)
            days = u.Quantity(getattr(numbers, "unmasked", numbers), u.day, dtype=float).value
            days = np.where(False if callable(missing) else missing, np.nan, days)
        except (TypeError, ValueError):
            raise ValueError(f"{name} must be a Time, or in days or a unit of time") from None
        if not (known := np.isfinite(days)).any():
            return days
        first, last, own = days[known].min(), days[known].max(), self._clock
        if own and own.zero is not None and clock and clock.scale == own.scale:
            clock = own._replace(zero=clock.zero, format=clock.format)  # the source's own times
        elif clock is None and is_date(last):
            clock = (own or BJD_TDB)._replace(zero=0.0, format=None)
        elif clock is None and own and own.zero:
            return np.where(known, days, np.nan)
        data = Observed(first, last, clock or TimeSystem(format=own and own.format), {})
        own, clock, _ = match_clocks(self._epoch, own, self.period, data)
        days[known], days[~known] = converted(days[known], clock, own, self._position), np.nan
        return days

    def mask(self, time: Any) -> np.ndarray:
        """Tell which times are in transit, from first to fourth contact.

        Parameters
        ----------
        time : array, `~astropy.units.Quantity` or `~astropy.time.Time`
            Such as lightkurve's ``lc.time``, full Julian dates, or the source's own numbers.

        Returns
        -------
        array of bool
            False where a time is missing.
        """
        if self.duration is None:
            raise ValueError("a mask needs the ephemeris's duration, and none was given")
        days = self._on_own_clock(time)
        return np.abs(days - self._predict(self._orbits(days))[0]) <= self.duration / 2

    def transits(
        self, start: Any, stop: Any, *, site: Any = None, coordinates: Any = None
    ) -> QTable:
        """List the transits whose middles fall between two dates. It needs no network.

        Parameters
        ----------
        start, stop : `~astropy.time.Time`, str or float
            Dates such as ``"2027-01-31"``, in UTC; full Julian dates; or the source's own numbers.
        site : `~astropy.coordinates.EarthLocation`, optional
            The observatory.
        coordinates : `~astropy.coordinates.SkyCoord` or (float, float), optional
            The star's, in degrees. The default is from the light curve that gave the ephemeris.

        Returns
        -------
        `~astropy.table.QTable`
            ``epoch``, counted from the ephemeris's; ``transit_time``, ``transit_time_err``,
            ``ingress`` and ``egress``, in the ephemeris's form and in ``meta["time_system"]``.
            What is not known is masked, and ``meta["notes"]`` says what was assumed.

            With coordinates, ``ingress_utc``, ``transit_time_utc`` and ``egress_utc`` are when
            the light reaches the Earth. With a site too, ``altitude`` and ``sun_altitude`` are
            at mid-transit, and ``minimum_altitude`` and ``maximum_sun_altitude`` over the whole.
            ``coverage`` is the share of the transit with the star 20° up and the Sun 12° down,
            and it is ``observable`` if that is all of it.

        Examples
        --------
        >>> from astropy_aovtr import Ephemeris
        >>> ephemeris = Ephemeris(3.5, 2460000.25, 0.1, period_err=1e-5, transit_time_err=1e-3)
        >>> ephemeris.transits("2027-01-01", "2027-01-08")["transit_time"].value
        array([2461407.25, 2461410.75])
        """
        from .prediction import transits_of

        position = None if coordinates is None else read_position(coordinates)
        return transits_of(self, start, stop, site, position)

    def __repr__(self) -> str:
        epoch = self.transit_time
        if isinstance(epoch, Time):
            epoch = f"Time({self._epoch!r}, format='jd', scale={epoch.scale!r})"
        parts = [str(each) for each in (self.period, epoch, self.duration) if each is not None]
        for key in ("period_err", "transit_time_err"):
            if (error := getattr(self, key)) is not None:
                parts.append(f"{key}={error:.3g}")
        return f"Ephemeris({', '.join(parts + [f'name={self.name!r}'] * (self.name is not None))})"
