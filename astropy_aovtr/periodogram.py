"""The analysis-of-variance transit periodogram."""

from typing import Any

import numpy as np
from astropy.table import QTable
from astropy.timeseries import BinnedTimeSeries, BoxLeastSquares, TimeSeries

from .core import arguments, box, significance
from .core.coarse_pass import coarse_to_fine_peaks
from .core.finished_search import FinishedSearch, judge_peaks
from .core.observations import Observations, attach
from .core.trials import binnings_for, check_fit, spans_of, whole_number
from .folding.runner import Runner
from .results import AoVTransitResults
from .statistics.variability import NoiseMerit, Variability, noise_merit, variability


def _given(name: str, description: str) -> Any:
    """Make an attribute that, as in BLS, may be replaced between searches."""

    def replace(self: "AoVTransitPeriodogram", value: Any) -> None:
        given = {"t": self.t, "y": self.y, "dy": self.dy, name: value}
        self._data = Observations(given["t"], given["y"], given["dy"], self._data.sign < 0)

    return property(lambda self: getattr(self._data, name), replace, doc=description)


class AoVTransitPeriodogram(BoxLeastSquares):
    """Search a light curve for transits, as Schwarzenberg-Czerny & Beaulieu (2006) do.

    This takes the place of `~astropy.timeseries.BoxLeastSquares`. Its ``power`` is the statistic
    Θ, unless ``objective`` asks for one of BLS's. Points whose time, value or error is NaN,
    infinite or masked are left out.

    Parameters
    ----------
    t : array-like, `~astropy.units.Quantity`, `~astropy.time.Time` or `~astropy.time.TimeDelta`
        Times, in any order. Defaults that depend on physics take bare numbers to be days.
    y : array-like or `~astropy.units.Quantity`
        Fluxes or magnitudes.
    dy : float, array-like or `~astropy.units.Quantity`, optional
        Errors. If all are missing, there are taken to be none.
    magnitudes : bool, optional
        If true, a transit is a rise in ``y``; depths stay positive. By default it is a dip, with a
        warning if ``y`` has a magnitude unit.

    Examples
    --------
    >>> import numpy as np
    >>> from astropy_aovtr import AoVTransitPeriodogram
    >>> t = np.arange(0, 27, 0.01)
    >>> y = np.random.default_rng(1).normal(1, 0.001, t.size) - 0.002 * (t % 3.2 < 0.12)
    >>> results = AoVTransitPeriodogram(t, y).autopower()
    >>> print(f"{results.best.period:.2f}")
    3.20
    >>> bool(results.false_alarm_probability(method="empirical") < 1e-10)
    True
    """

    def __init__(self, t: Any, y: Any, dy: Any = None, *, magnitudes: bool | None = None) -> None:
        self._data = Observations(t, y, dy, magnitudes)

    t = _given("t", "The times, as given.")
    y = _given("y", "The values, as given.")
    dy = _given("dy", "The errors, in the unit of ``y``, or None.")

    @classmethod
    def from_timeseries(
        cls, timeseries: Any, signal_column_name: Any = None, uncertainty: Any = None, **kwargs: Any
    ) -> "AoVTransitPeriodogram":
        """Make a periodogram from columns of a time series.

        Parameters
        ----------
        timeseries : `~astropy.timeseries.TimeSeries` or `~astropy.timeseries.BinnedTimeSeries`
            Bins are placed at their centres.
        signal_column_name : str
            The column of fluxes or magnitudes.
        uncertainty : str, float or `~astropy.units.Quantity`, optional
            The column of errors, or their value.
        **kwargs
            Passed to the constructor: ``magnitudes``.

        Returns
        -------
        AoVTransitPeriodogram
        """
        if signal_column_name is None:
            raise ValueError("signal_column_name should be set to a valid column name")
        if not isinstance(timeseries, TimeSeries | BinnedTimeSeries):
            raise TypeError(
                "Input time series should be an instance of TimeSeries or BinnedTimeSeries"
            )
        t = timeseries.time if isinstance(timeseries, TimeSeries) else timeseries.time_bin_center
        dy = timeseries[uncertainty] if isinstance(uncertainty, str) else uncertainty
        return cls(t, timeseries[signal_column_name], dy=dy, **kwargs)

    def autoperiod(
        self,
        duration: Any = None,
        minimum_period: Any = None,
        maximum_period: Any = None,
        minimum_n_transit: int = 3,
        frequency_factor: float = 1.0,
        *,
        nh: Any = None,
        grid: str | None = None,
        density: Any = None,
        season: Any = None,
    ) -> Any:
        """Choose trial periods.

        Parameters
        ----------
        duration, nh, density : optional
            The trial durations, as in `power`.
        minimum_period : float or `~astropy.units.Quantity`, optional
            By default twice the longest ``duration``, or half a day without one.
        maximum_period : float or `~astropy.units.Quantity`, optional
            By default, the longest at which ``minimum_n_transit`` transits fit in the baseline.
        minimum_n_transit : int, optional
            Sets the default of ``maximum_period``.
        frequency_factor : float, optional
            Multiplies the step.
        grid : {"bls", "optimal", "vernier"}, optional
            ``"bls"``, the default with a ``duration``, is BLS's grid, value for value. On the
            ``"optimal"`` grid, the default otherwise, neighbours drift by a third of the shortest
            duration over the baseline. ``"vernier"`` is the paper's screening grid, with a step in
            frequency of 1 / (4 × season × NH): it finds a signal, but perhaps at a yearly alias.
        season : float or `~astropy.units.Quantity`, optional
            For ``"vernier"``. By default, the longest stretch without a gap of 45 days.

        Returns
        -------
        array or `~astropy.units.Quantity`
            At most 5e7 periods, in the unit of the times.
        """
        durations = arguments.read_durations(self._data.clock, duration, nh, density)
        limits = (minimum_period, maximum_period, minimum_n_transit)
        periods = arguments.period_grid(
            self._data, durations, limits, frequency_factor, nh=nh, grid=grid, season=season
        )
        return attach(periods, self._data.clock.unit)

    def autopower(
        self,
        duration: Any = None,
        objective: str | None = None,
        method: str | None = None,
        oversample: int = 10,
        minimum_n_transit: int = 3,
        minimum_period: Any = None,
        maximum_period: Any = None,
        frequency_factor: float = 1.0,
        *,
        nh: Any = None,
        ncov: int = 2,
        min_count: int = 5,
        grid: str | None = None,
        density: Any = None,
        season: Any = None,
        threads: int | None = None,
        progress: bool | None = None,
    ) -> AoVTransitResults:
        """Compute `power` at the periods of `autoperiod`; the arguments are theirs.

        Returns
        -------
        AoVTransitResults
        """
        limits = (minimum_period, maximum_period, minimum_n_transit, frequency_factor)
        period = self.autoperiod(
            duration, *limits, nh=nh, grid=grid, density=density, season=season
        )
        bins: dict[str, Any] = {"nh": nh, "ncov": ncov, "min_count": min_count, "density": density}
        return self.power(
            period,
            duration,
            objective,
            method,
            oversample,
            threads=threads,
            progress=progress,
            **bins,
        )

    def power(
        self,
        period: Any,
        duration: Any = None,
        objective: str | None = None,
        method: str | None = None,
        oversample: int = 10,
        *,
        nh: Any = None,
        ncov: int = 2,
        min_count: int = 5,
        density: Any = None,
        threads: int | None = None,
        progress: bool | None = None,
    ) -> AoVTransitResults:
        """Find the best transit at each period.

        Parameters
        ----------
        period : float, array-like or `~astropy.units.Quantity`
            Trial periods, in any order. With ``nh``, an infinite period is zero frequency.
        duration : float, array-like or `~astropy.units.Quantity`, optional
            Trial durations. With neither this nor ``nh``, those that ``density`` allows.
        objective : {"theta", "likelihood", "snr", "aov"}, optional
            What ``power`` holds: Θ, the default; either of BLS's objectives; or, with ``nh``, the
            ordinary AoV statistic.
        method : {"fast", "fold", "tree", "slow"}, optional
            ``"fold"`` is exact. ``"tree"`` is exact at the five leading peaks and close elsewhere.
            ``"fast"``, the default, picks between them by cost. ``"slow"`` is ``"fold"`` in plain
            NumPy. With ``nh``, every method is exact.
        oversample : int, optional
            Phase bins in the shortest duration. One period may have up to 1e7 bins.
        nh : int or sequence of int, optional
            Use the paper's procedure, with this many bins a period, in place of durations. Of
            several, each period keeps the best.
        ncov : int, optional
            With ``nh``: the coverages, or sets of bins, each shifted by ``1 / ncov`` of a bin.
        min_count : int, optional
            With ``nh``: a period with fewer points in any bin uses bins of equal count.
        density : float, pair of float or `~astropy.units.Quantity`, optional
            The range of mean stellar densities, in units of the Sun's, whose central transits are
            tried; by default (0.05, 30). One value tries that star's central transit and those
            down to half as long.
        threads : int, optional
            By default, the cores that this process may use. Results are the same for any count.
        progress : bool, optional
            By default, a bar shows on a terminal or in a notebook after two seconds.

        Returns
        -------
        AoVTransitResults
        """
        data = self._data
        durations = arguments.read_durations(data.clock, duration, nh, density)
        periods, order = arguments.ascending(self._periods(period, allow_infinite=nh is not None))
        trials = arguments.make_trials(
            data, periods, durations, objective, method, oversample, (nh, ncov, min_count)
        )
        with Runner(threads, progress) as runner:
            spectrum = trials.run(
                data.unsorted_points if trials.only_folds else data.points, runner
            )
        return AoVTransitResults._of(FinishedSearch(data, trials, spectrum), order)

    def find_peaks(
        self,
        duration: Any = None,
        n: int = 5,
        *,
        minimum_period: Any = None,
        maximum_period: Any = None,
        density: Any = None,
        threads: int | None = None,
        progress: bool | None = None,
        false_alarms: str = "analytic",
    ) -> QTable:
        """Find the best periods without a full spectrum.

        A coarse pass picks the leading peaks, which are then refined on the optimal grid. Each row
        is exactly what `power` with ``method="fold"`` gives at that period. A peak that barely
        rises from the noise can be missed.

        Parameters
        ----------
        duration, density, threads, progress : optional
            As in `power`.
        n : int, optional
            The most peaks to list.
        minimum_period, maximum_period : float or `~astropy.units.Quantity`, optional
            As in `autoperiod`.
        false_alarms : {"analytic", "empirical"}, optional
            The method of the ``false_alarm_probability`` column. Use ``"empirical"`` on real data;
            it judges each peak at its own period and duration.

        Returns
        -------
        `~astropy.table.QTable`
            The table of `AoVTransitResults.peaks`.
        """
        data, count = self._data, whole_number("n", n, 1)
        method = significance.check_choice(false_alarms)
        durations = arguments.read_durations(data.clock, duration, None, density)
        limits = (minimum_period, maximum_period, 3)
        periods = arguments.period_grid(data, durations, limits, 1.0, grid="optimal")
        trials = arguments.make_trials(data, periods, durations)
        with Runner(threads, progress) as runner:
            peaks = coarse_to_fine_peaks(data, trials, count, runner)
        return judge_peaks(peaks, data, trials, method)

    def variability_test(self, nh: int = 30) -> Variability:
        """Test for variability of any kind: the paper's periodogram at zero frequency.

        Parameters
        ----------
        nh : int, optional
            The bins, of equal count and in time order, whose means are compared.

        Returns
        -------
        `~astropy_aovtr.Variability`
            ``theta``, the ordinary AoV statistic, and ``q``, its tail in F(nh − 1, N − nh).
        """
        data = self._data
        (binning,) = binnings_for(whole_number("nh", nh, 2), 1, 1, data.size)
        return variability(data.residual, data.weight, binning.nh)

    def noise_merit(self, nh: int = 30) -> NoiseMerit:
        """Tell whether the noise is Gaussian enough for Q, by the paper's Section 7.

        A deep transit skews the values too, so leave out any that is known. This does not test
        whether the noise is white.

        Parameters
        ----------
        nh : int, optional
            The period over the duration.

        Returns
        -------
        `~astropy_aovtr.NoiseMerit`
            The figures of merit, and ``trusted``. Print it for a plain statement.
        """
        return noise_merit(self._data.residual, self._data.weight, whole_number("nh", nh, 2))

    def model(self, t_model: Any, period: Any, duration: Any, transit_time: Any) -> Any:
        """Fit the levels in and out of a given transit, and evaluate that model.

        Parameters
        ----------
        t_model : array-like, `~astropy.units.Quantity` or `~astropy.time.Time`
            Where to evaluate it. A missing time gets the level out of transit.
        period, duration : float or `~astropy.units.Quantity`
            Of the transit.
        transit_time : float, `~astropy.units.Quantity` or `~astropy.time.Time`
            The middle of any one transit.

        Returns
        -------
        array or `~astropy.units.Quantity`
            Shaped as ``t_model``, in the unit of ``y``.
        """
        transit = self._box(period, duration, transit_time)
        return box.model(self._data, transit, self._data.clock.read("t_model", t_model))

    def transit_mask(self, t: Any, period: Any, duration: Any, transit_time: Any) -> np.ndarray:
        """Tell which times are in transit.

        Parameters
        ----------
        t : array-like, `~astropy.units.Quantity` or `~astropy.time.Time`
            The times. A missing one is out of transit.
        period, duration, transit_time
            As in `model`.

        Returns
        -------
        array of bool
            Shaped as ``t``, and true in transit.
        """
        return self._box(period, duration, transit_time).covers(self._data.clock.read("t", t))

    def compute_stats(self, period: Any, duration: Any, transit_time: Any) -> dict[str, Any]:
        """Compute statistics for vetting a transit.

        Parameters
        ----------
        period, duration, transit_time
            As in `model`.

        Returns
        -------
        dict
            The keys of `astropy.timeseries.BoxLeastSquares.compute_stats`. A depth that no point
            measures is 0 with an infinite error.
        """
        self._periods(period)
        return box.statistics(self._data, self._box(period, duration, transit_time))

    def _periods(self, period: Any, allow_infinite: bool = False) -> np.ndarray:
        return spans_of("period", period, self._data.clock.unit, allow_infinite)

    def _box(self, period: Any, duration: Any, transit_time: Any) -> box.Box:
        durations = spans_of("duration", duration, self._data.clock.unit)
        periods = self._periods(period, allow_infinite=True)
        check_fit(periods, durations)
        centre = self._data.clock.read("transit_time", transit_time)
        if centre.size != 1 or not np.isfinite(centre).all():
            raise ValueError(f"transit_time must be one finite time; got {transit_time}")
        return box.Box(float(periods[0]), float(durations[0]), centre.item())
