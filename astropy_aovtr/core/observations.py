"""Turn ``t``, ``y`` and ``dy`` into clean arrays, once, and put units back on what is found."""

import warnings
from functools import cached_property
from typing import Any

import astropy.units as u
import numpy as np
from astropy.time import Time, TimeDelta
from astropy.utils.exceptions import AstropyUserWarning

from ..kernels.points import Points

FEWEST_POINTS = 3

# A point with this much more weight than most already pins the model. Any more would round the
# others away.
_HEAVIEST = 1e9


def _gather(values: Any) -> Any:
    """Join a list of scalar Times or Quantities, and make Times or days of other kinds of time."""
    dates = getattr(getattr(values, "dtype", None), "kind", None)
    if dates == "M":  # as floats, these would silently be nanoseconds
        known = ~np.isnat(values := np.asarray(values))
        filled = np.where(known, values, np.datetime64("2000"))
        return Time(filled if known.all() else np.ma.array(filled, mask=~known))
    if dates == "m":
        return np.asarray(values) / np.timedelta64(1, "D") * u.day
    objects = isinstance(values, np.ndarray) and values.dtype == object and values.ndim == 1
    if (objects or isinstance(values, list | tuple)) and len(values):
        for kind in (TimeDelta, Time, u.Quantity):
            if isinstance(values[0], kind):
                values = kind(list(values))
                break
    return values.to(u.day) if isinstance(values, TimeDelta) else values


def unit_of(values: Any) -> Any:
    """Return the unit of a Quantity or a column, or None."""
    return getattr(values, "unit", None)


def plain(values: Any) -> np.ndarray:
    """Return native float64 numbers without units, and NaN where ``values`` is masked."""
    if isinstance(values, np.ma.MaskedArray):
        data, mask = values.data, values.mask
        return np.where(mask, np.nan, np.asarray(data, float))
    if hasattr(values, "unmasked"):
        return np.where(values.mask, np.nan, np.asarray(values.unmasked, float))
    return np.asarray(values, float)


def in_unit(values: Any, unit: Any) -> np.ndarray:
    """Return numbers in ``unit``, which bare numbers are taken to have; None is dimensionless."""
    values = _gather(values)
    own = unit_of(values)
    if own is None or (unit is not None and own == unit):
        return plain(values)
    return np.asarray(own.to(u.one if unit is None else unit, plain(values)))


def attach(values: Any, unit: Any) -> Any:
    """Give numbers a unit, if there is one."""
    return values if unit is None else np.asarray(values) << unit


def difference_unit(unit: Any) -> Any:
    """Return the unit of a depth or an error: ``mag`` for a light curve in ``ABmag``."""
    return getattr(unit, "function_unit", unit)


def _as_given(values: Any, shape: tuple[int, ...]) -> Any:
    if not isinstance(values, np.ndarray | Time):
        values = np.asarray(values)
    return values if values.shape == shape else np.broadcast_to(values, shape, subok=True)


def choose_sign(unit: Any, magnitudes: bool | None) -> int:
    """Return -1 if a transit raises the values and 1 if it lowers them."""
    if magnitudes is None and unit is not None and u.mag.is_equivalent(difference_unit(unit)):
        warnings.warn(
            f"y is in {unit}, where a transit is a rise, but a dip is searched for, as in "
            "BoxLeastSquares; pass magnitudes=True, or magnitudes=False to keep the dip",
            AstropyUserWarning,
            stacklevel=4,
        )
    return -1 if magnitudes else 1


class Clock:
    """Converts between the user's times and days, or the user's unit, from the first point."""

    def __init__(self, t: Any) -> None:
        self.epoch: Time | None = None
        self.unit = unit_of(t)
        self.zero = 0.0
        if isinstance(t, Time):
            self.unit = u.day
            known = np.flatnonzero(~np.broadcast_to(t.mask, t.shape))
            self.epoch = t.ravel()[known[0]] if known.size else Time(2451545.0, format="jd")

    @property
    def day(self) -> float:
        """The length of a day; bare numbers are taken to be days."""
        return 1.0 if self.unit in (None, u.one) else float(u.day.to(self.unit))

    def read(self, name: str, times: Any) -> np.ndarray:
        """Return times as numbers from the first point."""
        times = _gather(times)
        absolute = isinstance(times, Time)
        if absolute != (self.epoch is not None):
            given, held = ("an absolute", "relative") if absolute else ("a relative", "absolute")
            raise TypeError(
                f"{name} was provided as {given} time but the BoxLeastSquares class was "
                f"initialized with {held} times."
            )
        numbers = in_unit(times - self.epoch if absolute else times, self.unit)
        return numbers - self.zero if self.zero else numbers

    def write(self, times: np.ndarray) -> Any:
        """Return numbers from the first point as the kind of time that the user gave."""
        times = times + self.zero
        if self.epoch is None:
            return attach(times, self.unit)
        if np.size(times) > 100 and self.epoch.scale == "utc":
            # astropy adds to UTC by way of TAI, which takes longer than the search. Where no leap
            # second intervenes, adding to the Julian date is the same.
            ends = np.array([times.min(), times.max()])
            found = self.epoch + ends * u.day
            moved = (found.jd1 - self.epoch.jd1) + (found.jd2 - self.epoch.jd2)
            if np.abs(moved - ends).max() < 1e-11:
                return self._on_julian_dates(times, found)
        return self.epoch + times * u.day

    def _on_julian_dates(self, days: np.ndarray, like: Time) -> Time:
        assert self.epoch is not None
        whole = np.rint(days)
        jd1, jd2 = float(self.epoch.jd1) + whole, float(self.epoch.jd2) + (days - whole)
        result = Time(jd1, jd2, format="jd", scale="utc", location=like.location)
        result.format, result.precision = like.format, like.precision
        result.out_subfmt = like.out_subfmt
        return result


class Observations:
    """A light curve: as given, and as its usable points in time order.

    At those, ``y = mean + sign * spread * residual``.
    """

    def __init__(self, t: Any, y: Any, dy: Any, magnitudes: bool | None) -> None:
        t, y, dy = _gather(t), _gather(y), _gather(dy)
        shapes = [np.shape(values) for values in (t, y, dy) if values is not None]
        try:
            shape = np.broadcast_shapes(*shapes)
        except ValueError:
            raise ValueError(f"t, y and dy must have one length; got shapes {shapes}") from None
        if len(shape) != 1:
            raise ValueError("Inputs (t, y, dy) must be 1-dimensional")
        self.t, self.y = _as_given(t, shape), _as_given(y, shape)
        self.y_unit = unit_of(y)
        self.depth_unit = difference_unit(self.y_unit)
        errors = None if dy is None else np.broadcast_to(in_unit(dy, self.depth_unit), shape)
        self.dy = None
        if dy is not None:
            same = unit_of(dy) == self.depth_unit
            self.dy = _as_given(dy, shape) if same else attach(errors, self.depth_unit)
        self.sign = choose_sign(self.y_unit, magnitudes)

        self.clock = Clock(self.t)
        time, values = self.clock.read("t", self.t), plain(self.y)
        usable = np.isfinite(time) & np.isfinite(values)
        if errors is not None and (complete := usable & np.isfinite(errors)).any():
            usable = complete
            check_errors(errors, usable)
        else:
            errors = None
        self.size = int(np.count_nonzero(usable))
        if self.size < FEWEST_POINTS:
            raise ValueError(
                f"too few usable points: {self.size} of {shape[0]} are finite and not masked, and "
                f"a search needs at least {FEWEST_POINTS}; check the columns given as t, y and dy"
            )
        self._usable: Any = slice(None) if self.size == shape[0] else np.flatnonzero(usable)
        first, last = float(time[self._usable].min()), float(time[self._usable].max())
        self.clock.zero, self.baseline = first, last - first
        self.given_time = time - first  # a copy, whatever the user does with theirs
        self._time = self.given_time[self._usable]
        self.has_errors = errors is not None
        self._standardise(values[self._usable], None if errors is None else errors[self._usable])

        kind = getattr(self.t, "dtype", np.dtype(float))
        largest = max(abs(first), abs(last))
        narrow = kind.kind == "f" and kind.itemsize < 8
        self.time_resolution = float(np.spacing(kind.type(largest))) if narrow else 0.0

    def _standardise(self, values: np.ndarray, errors: np.ndarray | None) -> None:
        # Every square is taken of a ratio near 1, so no scale of y can overflow. The work is done
        # in place, since at a few periods it costs more than the search.
        if errors is None:
            least, total, heaviest = 1.0, float(self.size), 0
            weight = np.full(self.size, 1 / self.size)
        else:
            heaviest = int(errors.argmin())
            least = errors[heaviest]
            if errors.max() > least * np.sqrt(_HEAVIEST):
                least = max(least, np.quantile(errors, 0.1, method="higher") / np.sqrt(_HEAVIEST))
                errors = np.maximum(errors, least)
            weight = least / errors
            total = np.square(weight, out=weight).sum()
            weight *= 1 / total
        level = values[heaviest]  # leaves a constant light curve exactly zero
        residual = values - level
        offset = np.einsum("i,i", weight, residual)
        residual -= offset
        scale = max(residual.max(), -residual.min()) or 1.0
        residual /= scale
        deviation = np.sqrt(np.einsum("i,i,i", weight, residual, residual))
        residual *= self.sign / (deviation or 1.0)
        self._weight, self._residual = weight, residual
        self.mean, self.spread = float(level + offset), float(scale * deviation)
        self.mean_error = float(least / np.sqrt(total))

    @cached_property
    def _order(self) -> Any:
        # Sorting waits until something needs it: it takes as long as folding a hundred periods.
        time = self._time
        if np.all(time[1:] >= time[:-1]):
            return slice(None)
        order = time.argsort()
        return order if np.diff(time[order]).all() else time.argsort(kind="stable")

    @cached_property
    def rows(self) -> np.ndarray:
        """Where the usable points stand in what was given."""
        return np.arange(self.given_time.size)[self._usable][self._order]

    @cached_property
    def time(self) -> np.ndarray:
        """The time since the first usable point."""
        return self._time[self._order]

    @cached_property
    def weight(self) -> np.ndarray:
        """The weights, which add up to 1."""
        return self._weight[self._order]

    @cached_property
    def residual(self) -> np.ndarray:
        """The values, with weighted mean 0 and variance 1, signed so that a transit is a dip."""
        return self._residual[self._order]

    @cached_property
    def unsorted_points(self) -> Points:
        """The light curve as the exact fold takes it."""
        return Points(self._time, self._residual, self._weight)

    @cached_property
    def points(self) -> Points:
        """The light curve as every kernel takes it."""
        return self.unsorted_points.reordered(self._order)

    @property
    def likelihood_unit(self) -> Any:
        """The unit that BLS gives a log likelihood."""
        if self.depth_unit is None:
            return None
        return u.one if self.has_errors else self.depth_unit**2

    def warn_if_unresolved(self, duration: float) -> None:
        """Warn if the times were stored too coarsely for a transit this short."""
        if self.time_resolution > duration / 10:
            warnings.warn(
                f"the times are {self.t.dtype.name}, in steps of {self.time_resolution:.3g}, and "
                f"cannot resolve a duration of {duration:.3g}; read them as float64, or subtract "
                "a zero point before narrowing them",
                AstropyUserWarning,
                stacklevel=4,
            )


def check_errors(errors: np.ndarray, usable: np.ndarray, first_row: int = 0) -> None:
    """Refuse an error of zero or less on a point that would be used."""
    bad = usable & (errors <= 0)
    if bad.any():
        where = np.unravel_index(bad.argmax(), bad.shape)
        index = ", ".join(map(str, (where[0] + first_row, *where[1:])))
        raise ValueError(
            f"dy must be positive, but dy[{index}] is {errors[where]:g}; set errors that are zero "
            "or negative to NaN to leave those points out, or pass dy=None"
        )
