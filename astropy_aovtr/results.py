"""What a search returns."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from astropy.table import QTable
from astropy.timeseries import BoxLeastSquaresResults

from .core import box, plotting, significance
from .core.finished_search import FORMAT, FinishedSearch, judge_peaks, table_meta
from .core.observations import in_unit, plain, unit_of
from .core.quantities import BEST
from .core.trials import one_of, whole_number
from .folding.runner import Runner
from .utilities.deferred_dict import DeferredDict

_KEYS = (
    *("period", "power", "depth", "depth_err", "duration", "transit_time", "depth_snr"),
    *("log_likelihood", "theta", "q", "log10_q", "elastic"),
)
_METHODS = ["analytic", "empirical", "bootstrap"]
_PLOTTED_CHANCE = 0.01


class Peak(NamedTuple):
    """The best box at one period, in the units of the light curve."""

    period: Any
    duration: Any
    transit_time: Any
    depth: Any
    depth_err: Any
    theta: Any
    q: Any


def _column(search: FinishedSearch, order: np.ndarray | slice, key: str) -> Any:
    values = search.column(key)
    if isinstance(order, slice):  # in order, or reversed
        return values[order].copy() if order.step else values
    return values[order]


class AoVTransitResults(DeferredDict, BoxLeastSquaresResults):
    """The results of `AoVTransitPeriodogram.power`.

    Every key of `~astropy.timeseries.BoxLeastSquaresResults` keeps its meaning and unit. Each key
    is also an attribute, and all but ``objective`` are shaped as ``period``. These are added:

    ``theta``
        The paper's statistic Θ, which follows F(1, N − 2) for one window of white noise.
    ``q``, ``log10_q``
        The paper's nominal probability for one period, and its logarithm, which does not underflow.
        For the whole search, use `false_alarm_probability`.
    ``elastic``
        Where the paper's procedure (``nh=``) used bins of equal count.
    """

    _search: FinishedSearch
    _order: np.ndarray | slice

    @classmethod
    def _of(cls, search: FinishedSearch, order: np.ndarray | slice) -> "AoVTransitResults":
        """Wrap a finished search; ``order`` takes its ascending periods to the user's."""
        results = cls()
        results["objective"] = search.trials.objective
        results.__dict__.update(_search=search, _order=order)
        for key in _KEYS:
            results._defer(key, partial(_column, search, order, key))
        return results

    def _unkept(self, key: str) -> Any:
        """Compute a key, and leave it to the caller alone."""
        return _column(self._search, self._order, key)

    def __reduce__(self) -> tuple[Any, ...]:
        state: dict[str, Any] = {"format": FORMAT, "keys": list(self), "items": self._computed()}
        if "_search" in vars(self):
            state.update(self._search.to_state(), order=self._order)
        return _restore, (state,)

    def __dir__(self) -> list[str]:
        return [*self, *(name for name in vars(AoVTransitResults) if not name.startswith("_"))]

    @property
    def best(self) -> Peak:
        """The highest peak of ``power``.

        It has the attributes ``period``, ``duration``, ``transit_time``, ``depth``, ``depth_err``,
        ``theta`` and ``q``.
        """
        search = self._search
        columns = search.columns([search.spectrum.row_for(search.best_index)])
        return Peak(*(columns[name][0] for name in BEST))

    def _search_to_judge(self) -> FinishedSearch:
        if "_search" not in vars(self):
            raise ValueError(
                "these results hold no light curve, which a false-alarm probability needs; search "
                "it again with AoVTransitPeriodogram"
            )
        return self._search

    def _best_box(self) -> box.Box:
        return self._search.box(self._search.best_index)

    def model(self, t: Any = None) -> Any:
        """Evaluate the best box model.

        Parameters
        ----------
        t : array-like, `~astropy.units.Quantity` or `~astropy.time.Time`, optional
            By default, all the times that were given, usable or not.

        Returns
        -------
        array or `~astropy.units.Quantity`
            The model, shaped as the times and in the unit of ``y``.
        """
        data = self._search.data
        time = data.given_time if t is None else data.clock.read("t", t)
        return box.model(data, self._best_box(), time)

    def peaks(self, n: int = 5, *, false_alarms: str = "analytic") -> QTable:
        """List the highest distinct peaks, best first, with exact values.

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
            The attributes of `best`, then ``log10_q``, ``power`` and
            ``false_alarm_probability``. ``harmonic`` marks a period in a simple ratio to that of a
            higher peak, and ``harmonic_of`` gives that peak's row, or -1.
        """
        search, method = self._search_to_judge(), significance.check_choice(false_alarms)
        peaks = search.peaks(whole_number("n", n, 1))
        return judge_peaks(peaks, search.data, search.trials, method)

    def _empirical_probability_at(self, row: int) -> Any:
        """Return the empirical probability of the box at one of the user's periods."""
        index = np.arange(self._search.trials.periods.size)[self._order][row]
        theta = plain(self["theta"][row])
        return self._search.empirical_false_alarms(index).probability(theta)[()]

    def _warn_unless_white(self, probability: Any) -> None:
        significance.warn_unless_white(self._search.data, self._best_box(), probability, "method")

    def _resampled(self, n_bootstraps: int, seed: Any, threads: int | None) -> np.ndarray:
        with Runner(threads) as runner:
            count = whole_number("n_bootstraps", n_bootstraps, 1)
            return self._search.bootstrap(count, seed, runner)

    def false_alarm_probability(
        self,
        theta: Any = None,
        method: str = "analytic",
        *,
        seed: Any = None,
        n_bootstraps: int = 1000,
        threads: int | None = None,
    ) -> Any:
        """Return the probability that noise reaches ``theta`` anywhere in this search.

        Parameters
        ----------
        theta : float or array-like, optional
            Values of Θ, whatever the objective. By default, that of the highest peak.
        method : {"analytic", "empirical", "bootstrap"}, optional
            Use ``"empirical"`` on real data: it measures the noise of the light curve, at the
            period and duration of the highest peak. ``"analytic"`` assumes white Gaussian noise,
            and warns if it gives 0.01 or less where the noise is plainly not white.
            ``"bootstrap"`` assumes white noise of any distribution; it repeats the search on
            resampled values, and cannot go below ``1 / (n_bootstraps + 1)``.
        seed : int or `numpy.random.Generator`, optional
            Makes the bootstrap repeatable.
        n_bootstraps : int, optional
            The number of resampled searches.
        threads : int, optional
            For the bootstrap; by default, the cores that this process may use.

        Returns
        -------
        float or array
            Shaped as ``theta``.
        """
        search, method = self._search_to_judge(), one_of(method, _METHODS)
        theta = in_unit(self.best.theta if theta is None else theta, None)
        if np.isnan(theta).any():
            raise ValueError("theta must be a number, but is NaN")
        if method == "empirical":
            return search.empirical_false_alarms(search.best_index).probability(theta)[()]
        if method == "analytic":
            probability = search.false_alarms.probability(theta)
            self._warn_unless_white(probability)
            return probability[()]
        highest = self._resampled(n_bootstraps, seed, threads)
        return (highest.size - highest.searchsorted(theta) + 1) / (highest.size + 1)

    def false_alarm_level(
        self,
        probability: Any,
        method: str = "analytic",
        *,
        seed: Any = None,
        n_bootstraps: int = 1000,
        threads: int | None = None,
    ) -> Any:
        """Return the Θ that noise reaches in this search with a given probability.

        Parameters
        ----------
        probability : float or array-like
            Between 0 and 1, exclusive.
        method, seed, n_bootstraps, threads : optional
            As in `false_alarm_probability`, of which this is the inverse. The empirical level
            holds at the period and duration of the highest peak.

        Returns
        -------
        float or array
            Shaped as ``probability``.
        """
        search, method = self._search_to_judge(), one_of(method, _METHODS)
        probability = in_unit(probability, None)
        if not np.all((probability > 0) & (probability < 1)):
            raise ValueError(f"probability must lie between 0 and 1, exclusive; got {probability}")
        if method == "empirical":
            return search.empirical_false_alarms(search.best_index).level(probability)[()]
        if method == "analytic":
            self._warn_unless_white(probability)
            return search.false_alarms.level(probability)[()]
        if np.any(probability * (whole_number("n_bootstraps", n_bootstraps, 1) + 1) < 1):
            raise ValueError(
                f"{n_bootstraps} bootstraps cannot resolve a probability of {probability.min():g}; "
                "raise n_bootstraps, or use method='analytic'"
            )
        highest = self._resampled(n_bootstraps, seed, threads)
        return np.quantile(highest, 1 - probability, method="weibull")

    def to_table(self) -> QTable:
        """Return the spectrum as a table.

        Returns
        -------
        `~astropy.table.QTable`
            A row for each period. ``meta`` has the objective as ``POWER``, and the version of the
            format as ``FORMATV``.
        """
        meta = table_meta(self["objective"])
        return QTable({key: self[key] for key in _KEYS if key in self}, meta=meta)

    def plot(self, axes: Any = None) -> Any:
        """Draw the spectrum, and the light curve folded on its highest peak.

        A spectrum of Θ has a line at the empirical false-alarm probability of 0.01. This needs the
        ``plot`` extra.

        Parameters
        ----------
        axes : pair of `matplotlib.axes.Axes`, optional
            Where to draw; by default, in a new figure.

        Returns
        -------
        `matplotlib.figure.Figure`
        """
        above, below = plotting.two_panels() if axes is None else axes
        data, found, power = self._search.data, self._best_box(), self["power"]
        periods = in_unit(self["period"], data.clock.unit)
        order = periods.argsort()
        plotting.draw_spectrum(above, periods[order], plain(power)[order], found.period)
        if self["objective"] == "theta":
            level = self.false_alarm_level(_PLOTTED_CHANCE, "empirical")
            plotting.draw_level(above, level, _PLOTTED_CHANCE)
        above.set_xlabel(plotting.with_unit("Period", data.clock.unit))
        above.set_ylabel(
            plotting.with_unit(plotting.POWER_LABELS[self["objective"]], unit_of(power))
        )
        above.set_title(f"Period {found.period:.7g}, Θ = {float(self.best.theta):.4g}")

        values = data.mean + data.sign * data.spread * data.residual
        levels = box.levels(data, found)
        plotting.draw_fold(
            below, found.offset(data.time), values, data.weight, found.duration, levels
        )
        below.set_xlabel(plotting.with_unit("Time from mid-transit", data.clock.unit))
        below.set_ylabel(plotting.with_unit("Flux" if data.sign > 0 else "Magnitude", data.y_unit))
        below.yaxis.set_inverted(data.sign < 0)
        return above.figure


def _restore(state: dict[str, Any]) -> AoVTransitResults:
    """Rebuild pickled results. Pickles name this function, so it stays here under this name."""
    if state["format"] > FORMAT:
        raise ValueError(
            f"these results were stored in format {state['format']}, and this release reads up to "
            f"{FORMAT}; upgrade astropy-aovtr"
        )
    results = AoVTransitResults()
    if "boxes" in state:
        results = AoVTransitResults._of(FinishedSearch.from_state(state), state["order"])
    results.update(state["items"])
    for key in set(results) - set(state["keys"]):
        del results[key]
    return results
