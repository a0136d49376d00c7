"""A stand-in for lightkurve's ``lc.to_periodogram("bls")``. Importing this patches nothing."""

import copy
import warnings
from functools import cached_property
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import Table
from astropy.time import Time, TimeDelta
from astropy.utils.exceptions import AstropyUserWarning

from .core.finished_search import FORMAT
from .core.observations import Observations, in_unit, plain, unit_of
from .core.plotting import POWER_LABELS, literal, with_unit
from .core.trials import spans_of, whole_number
from .periodogram import AoVTransitPeriodogram
from .results import AoVTransitResults
from .utilities.extras import require

require("lightkurve", "lightkurve")

from lightkurve import LightCurve  # noqa: E402
from lightkurve.periodogram import BoxLeastSquaresPeriodogram  # noqa: E402

__all__ = ["AoVPeriodogram", "to_periodogram"]

# lightkurve's defaults, so that a notebook keeps its trial periods.
_DURATIONS = (0.05, 0.10, 0.15, 0.20, 0.25, 0.33)
_FREQUENCY_FACTOR = 10

# Times this much closer than the longest step are one time: folding brings them to within rounding.
_ROUNDING = 1e-9

_GRID_KEYWORDS = (
    *("minimum_period", "maximum_period", "minimum_n_transit"),
    *("frequency_factor", "grid", "season"),
)
_AVERAGES: dict[str, Any] = {"mean": np.mean, "median": np.median, "max": np.max}


def _on_demand(key: str, description: str) -> Any:
    """Make an attribute that is a key of the results, computed when it is first read."""

    def read(self: "AoVPeriodogram") -> Any:
        return self._results[key]

    read.__doc__ = description
    return cached_property(read)


class AoVPeriodogram(BoxLeastSquaresPeriodogram):
    """What `to_periodogram` returns: lightkurve's BLS periodogram, with Θ and its significance.

    ``time``, ``flux``, the transit mask and the model have a row for every row of the light
    curve, usable or not. Slicing and `bin` keep all the arrays in step with ``period``.
    """

    _results: AoVTransitResults
    _search: AoVTransitPeriodogram
    _rows: Any  # the trials of the search that slicing or binning has kept

    duration = _on_demand("duration", "The duration of the best transit at each period.")
    depth = _on_demand("depth", "The depth of the best transit at each period.")
    snr = _on_demand("depth_snr", "The depth over its error, at each period.")
    transit_time = _on_demand("transit_time", "The middle of the best transit at each period.")

    def __repr__(self) -> str:
        return f"AoVPeriodogram(ID: {self.label})"

    @staticmethod
    def from_lightcurve(lc: Any, **kwargs: Any) -> "AoVPeriodogram":
        """Search a light curve; the same as `to_periodogram`."""
        return to_periodogram(lc, **kwargs)

    @property
    def results(self) -> AoVTransitResults:
        """The `~astropy_aovtr.AoVTransitResults` of the whole search."""
        return self._results

    @property
    def theta(self) -> u.Quantity:
        """The statistic Θ at each period, whatever the objective."""
        return self._results["theta"][self._rows]

    @property
    def q(self) -> u.Quantity:
        """The paper's nominal probability Q at each period; see `false_alarm_probability`."""
        return self._results["q"][self._rows]

    @property
    def log10_q(self) -> u.Quantity:
        """The logarithm of Q, which is finite where Q underflows."""
        return self._results["log10_q"][self._rows]

    @property
    def theta_at_max_power(self) -> u.Quantity:
        """Θ at the highest peak."""
        return self.theta[np.nanargmax(self.power)]

    @property
    def q_at_max_power(self) -> u.Quantity:
        """Q at the highest peak."""
        return self.q[np.nanargmax(self.power)]

    def peaks(self, n: int = 5, *, false_alarms: str = "analytic") -> Table:
        """List the highest distinct peaks of the whole search, best first.

        Parameters
        ----------
        n : int, optional
            The most peaks to list.
        false_alarms : {"analytic", "empirical"}, optional
            The method of the ``false_alarm_probability`` column. Use ``"empirical"`` on real data;
            it judges each peak at its own period and duration.

        Returns
        -------
        `~astropy.table.QTable`
            The table of `astropy_aovtr.AoVTransitResults.peaks`.
        """
        return self._results.peaks(n, false_alarms=false_alarms)

    def false_alarm_probability(
        self, theta: Any = None, method: str = "analytic", **kwargs: Any
    ) -> Any:
        """Return the probability that noise reaches ``theta`` anywhere in the whole search.

        Parameters
        ----------
        theta : float or array-like, optional
            By default, `theta_at_max_power`.
        method, **kwargs : optional
            As in `astropy_aovtr.AoVTransitResults.false_alarm_probability`. Use
            ``method="empirical"`` on real data.

        Returns
        -------
        float or array
        """
        if theta is None and method == "empirical":  # a slice has a peak of its own
            rows = np.arange(self._results["power"].size)[self._rows]
            return self._results._empirical_probability_at(rows[np.nanargmax(self.power)])
        theta = self.theta_at_max_power if theta is None else theta
        return self._results.false_alarm_probability(theta, method, **kwargs)

    def false_alarm_level(self, probability: Any, method: str = "analytic", **kwargs: Any) -> Any:
        """Return the Θ that noise reaches in the whole search with a given probability.

        Parameters
        ----------
        probability, method, **kwargs
            As in `astropy_aovtr.AoVTransitResults.false_alarm_level`.

        Returns
        -------
        float or array
        """
        return self._results.false_alarm_level(probability, method, **kwargs)

    def _transit(self, period: Any, duration: Any, transit_time: Any) -> tuple[Any, Any, Any]:
        if transit_time is None:
            transit_time = self.transit_time_at_max_power
        elif isinstance(self.time, Time) and not isinstance(transit_time, Time):
            transit_time = Time(transit_time, format=self.time.format, scale=self.time.scale)
        elif np.isscalar(transit_time) and getattr(self.time, "format", None) == "sec":
            transit_time = TimeDelta(transit_time, format="sec")
        return (
            self.period_at_max_power if period is None else period,
            self.duration_at_max_power if duration is None else duration,
            transit_time,
        )

    def compute_stats(
        self, period: Any = None, duration: Any = None, transit_time: Any = None
    ) -> dict[str, Any]:
        """Compute statistics for vetting a transit.

        Parameters
        ----------
        period, duration, transit_time : optional
            As in `get_transit_mask`.

        Returns
        -------
        dict
            That of `astropy_aovtr.AoVTransitPeriodogram.compute_stats`.
        """
        return self._search.compute_stats(*self._transit(period, duration, transit_time))

    def get_transit_model(
        self, period: Any = None, duration: Any = None, transit_time: Any = None
    ) -> LightCurve:
        """Fit a box to a transit.

        Parameters
        ----------
        period, duration, transit_time : optional
            As in `get_transit_mask`.

        Returns
        -------
        ``lightkurve.LightCurve``
            The box at every time of the light curve.
        """
        flux = self._search.model(self.time, *self._transit(period, duration, transit_time))
        return LightCurve(time=self.time, flux=flux, meta={"LABEL": "Transit Model Flux"})

    def get_transit_mask(
        self, period: Any = None, duration: Any = None, transit_time: Any = None
    ) -> np.ndarray:
        """Tell which rows of the light curve are in transit.

        Parameters
        ----------
        period, duration : float or `~astropy.units.Quantity`, optional
            Bare numbers are days. By default, those at the highest peak.
        transit_time : float, `~astropy.time.Time` or `~astropy.time.TimeDelta`, optional
            The middle of one transit, by default that of the highest peak. A bare number has the
            format and scale of the light curve's times.

        Returns
        -------
        array of bool
            True in transit, and as long as the light curve.
        """
        return self._search.transit_mask(self.time, *self._transit(period, duration, transit_time))

    def __getitem__(self, key: Any) -> "AoVPeriodogram":
        part = copy.copy(self)
        for name in ("frequency", "power", "duration", "depth", "snr", "transit_time"):
            setattr(part, name, getattr(self, name)[key].copy())
        part._rows = np.arange(self._results["power"].size)[self._rows][key]
        part.meta = copy.deepcopy(self.meta)
        return part

    def bin(self, binsize: int = 10, method: str = "mean") -> "AoVPeriodogram":
        """Average the power over runs of neighbouring periods.

        Each bin keeps the period, duration, epoch, depth and Θ of its strongest trial, so that
        they still describe one transit. A last, incomplete bin is dropped, as in lightkurve.

        Parameters
        ----------
        binsize : int, optional
            The periods in a bin.
        method : {"mean", "median", "max"}, optional
            How their power is combined. ``"max"`` keeps the height of narrow peaks.

        Returns
        -------
        AoVPeriodogram
        """
        binsize = whole_number("binsize", binsize, 1)
        if binsize > self.power.size:
            raise ValueError(f"binsize is {binsize}, but there are only {self.power.size} periods")
        if str(method).lower() not in _AVERAGES:
            raise ValueError(f"method must be 'mean', 'median' or 'max'; got {method!r}")
        trials = np.arange(self.power.size // binsize * binsize).reshape(-1, binsize)
        power = self.power[trials]
        binned = self[trials[:, 0] + power.argmax(axis=1)]
        binned.power = _AVERAGES[method.lower()](power, axis=1)
        return binned

    def to_table(self) -> Table:
        """Return the spectrum as a table.

        Returns
        -------
        `~astropy.table.Table`
            lightkurve's ``frequency``, ``period`` and ``power``, then ``duration``,
            ``transit_time``, ``depth``, ``snr``, ``theta``, ``q`` and ``log10_q``.
        """
        table = super().to_table()
        for name in ("duration", "transit_time", "depth", "snr", "theta", "q", "log10_q"):
            table[name] = getattr(self, name)
        table.meta.update(aovtr_format=FORMAT, objective=self._results["objective"])
        return table

    def plot(self, **kwargs: Any) -> Any:
        """Draw the spectrum, with the power axis named after the objective.

        Parameters
        ----------
        **kwargs
            Those of lightkurve's ``Periodogram.plot``.

        Returns
        -------
        `matplotlib.axes.Axes`
        """
        if kwargs.get("ylabel") is None:
            kwargs["ylabel"] = with_unit(POWER_LABELS[self._results["objective"]], self.power.unit)
        if self.label is not None:
            kwargs.setdefault("label", literal(self.label))
        return super().plot(**kwargs)


def _errors(lc: Any) -> Any:
    """Return the errors of a light curve, or None where it has only placeholders."""
    errors = plain(lc.flux_err)[np.isfinite(plain(lc.flux))]
    known = np.isfinite(errors)
    if not errors[known].any():
        return None
    if known.mean() < 0.9:
        warnings.warn(
            f"{np.count_nonzero(~known)} of {known.size} points have a flux but no flux_err, and "
            "are left out; fill in their errors, or set every error to NaN to search without them",
            AstropyUserWarning,
            stacklevel=3,
        )
    return lc.flux_err.copy()


def _grid_defaults(data: Observations, duration: Any, grid: dict[str, Any]) -> dict[str, Any]:
    """Return lightkurve's period limits and step, where they apply."""
    if duration is None:
        return {}
    clock, time = data.clock, data.given_time
    time = np.sort(time[np.isfinite(time) & np.isfinite(plain(data.y))])
    steps = np.diff(time)
    if not steps.any():
        return {}
    cadence = np.median(steps)
    if cadence < _ROUNDING * steps.max():
        cadence = np.median(steps[steps >= _ROUNDING * steps.max()])
    longest = spans_of("duration", duration, clock.unit).max()
    defaults = {"minimum_period": max(4 * cadence, longest + cadence)}
    if "minimum_n_transit" not in grid:
        defaults["maximum_period"] = (time[-1] - time[0]) / 3
    if grid.get("grid", "bls") == "bls":
        defaults["frequency_factor"] = _FREQUENCY_FACTOR
    limit = grid.get("maximum_period", defaults.get("maximum_period", np.inf))
    if "minimum_period" not in grid and np.all(in_unit(limit, clock.unit) <= longest):
        raise ValueError(
            f"the longest period, {limit}, is no longer than the longest duration, {longest:g}; "
            "give shorter durations, or a longer maximum_period"
        )
    return defaults


def to_periodogram(
    lc: Any,
    method: str | None = None,
    *,
    period: Any = None,
    time_unit: Any = "day",
    magnitudes: bool | None = None,
    **kwargs: Any,
) -> AoVPeriodogram:
    """Search a light curve for transits, in place of ``lc.to_periodogram("bls", ...)``.

    The default durations and periods are lightkurve's. ``power`` is Θ, unless ``objective`` asks
    for BLS's ``"likelihood"``. Points whose flux or error is missing are left out of the search.

    Parameters
    ----------
    lc : ``lightkurve.LightCurve``
        The light curve, flattened. It may be folded, or have times that are a ``TimeDelta``; epochs
        are then quantities in days.
    method : str, optional
        lightkurve's ``"bls"``, which may stay in the call, or a method of
        `astropy_aovtr.AoVTransitPeriodogram.power`.
    period : array-like or `~astropy.units.Quantity`, optional
        Trial periods. The keywords that shape a grid are then ignored, as in lightkurve.
    time_unit : str, optional
        Kept on the result. As in lightkurve, bare periods and durations are days regardless.
    magnitudes : bool, optional
        If true, ``lc.flux`` holds magnitudes, and a transit is a rise.
    **kwargs
        Those of `astropy_aovtr.AoVTransitPeriodogram.autopower`, which include lightkurve's
        ``duration``, ``minimum_period``, ``maximum_period``, ``frequency_factor``, ``objective``
        and ``oversample``. ``duration=None``, ``density`` or ``nh`` replaces lightkurve's
        durations and periods with the defaults of ``autopower``.

    Returns
    -------
    AoVPeriodogram

    Examples
    --------
    >>> import lightkurve as lk
    >>> import numpy as np
    >>> from astropy_aovtr.lightkurve import to_periodogram
    >>> t = np.arange(0, 27, 0.01)
    >>> flux = np.random.default_rng(1).normal(1, 0.001, t.size) - 0.002 * (t % 3.2 < 0.12)
    >>> periodogram = to_periodogram(lk.LightCurve(time=t, flux=flux))
    >>> print(f"{periodogram.period_at_max_power:.1f}")
    3.2 d
    """
    if not isinstance(lc, LightCurve):
        raise TypeError(
            f"lc must be a lightkurve LightCurve, not a {type(lc).__name__}; stitch a collection, "
            "call to_lightcurve on a pixel file, or give arrays to AoVTransitPeriodogram"
        )
    if unit_of(lc.time) == u.one:
        raise ValueError(
            "the times of lc are phases, which have no unit; fold it with normalize_phase=False"
        )
    if not u.Unit(time_unit, parse_strict="silent").is_equivalent(u.day):
        raise ValueError(f"{time_unit} is not a valid value for `time_unit`; give a unit of time")
    if str(method).lower().replace(" ", "") in ("bls", "boxleastsquares"):
        method = None
    rule = {name: kwargs.pop(name, None) for name in ("nh", "density")}
    duration = kwargs.pop("duration", _DURATIONS if all(v is None for v in rule.values()) else None)
    given = {name: kwargs.pop(name, None) for name in _GRID_KEYWORDS}
    grid = {name: value for name, value in given.items() if value is not None}

    # Copies do not follow later edits of the light curve, and unlike its columns they pickle.
    time, flux = lc.time.copy(), lc.flux.copy()
    search = AoVTransitPeriodogram(time, flux, _errors(lc), magnitudes=magnitudes)
    if period is None:
        grid = _grid_defaults(search._data, duration, grid) | grid
        period = search.autoperiod(duration, **rule, **grid)
    results = search.power(period, duration, method=method, **rule, **kwargs)
    del period  # lightkurve's grid can have 1e7 periods, and the results hold their own copy

    periodogram = AoVPeriodogram(
        frequency=1 / results._unkept("period"),
        power=results["power"],
        time=time,
        flux=flux,
        time_unit=time_unit,
        default_view="period",
        label=lc.meta.get("LABEL"),
        targetid=lc.meta.get("TARGETID"),
        meta={},
        bls_result=results,
        bls_obj=search,
    )
    periodogram._results, periodogram._search, periodogram._rows = results, search, slice(None)
    for name in ("duration", "depth", "snr", "transit_time"):  # which lightkurve has set to None
        delattr(periodogram, name)
    return periodogram
