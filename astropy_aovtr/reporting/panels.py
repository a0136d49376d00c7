"""The plots from which the figure and the page of a search are made."""

from typing import Any

import numpy as np
from scipy.ndimage import maximum_filter1d

from ..pipeline.findings import Findings
from ..pipeline.vetting.candidate import Candidate
from ..reading.archives import TimeSystem
from ..statistics.robust import scatter
from ..utilities.binning import weighted_means
from ..utilities.extras import require
from .curves import Curves, model_of
from .source_text import as_given, time_system_text

_POINTS = {"ls": "", "marker": ".", "mew": 0, "color": "0.6", "rasterized": True}
_COLOURS = (
    "tab:red",
    "tab:green",
    "tab:purple",
    "tab:orange",
    "tab:brown",
    "tab:pink",
    "tab:olive",
    "tab:cyan",
)
_LIKELY = 0.98  # the probability beyond which long periods are not drawn
_FINE_BINS_SNR = 20
_SLICES = 1500  # of the spectrum, in log period
_OTHER_PEAKS, _PEAK_ROOM = 3, 60  # that are labelled, and the slices that a label needs


def _dots(axes: Any, x: np.ndarray, y: np.ndarray, **style: Any) -> None:
    """Draw measurements, the smaller the more there are."""
    axes.plot(x, y, **_POINTS | {"ms": np.clip(30 / (x.size + 1) ** 0.28, 1.5, 5)} | style)


def _log_periods(axes: Any) -> None:
    ticker = require("matplotlib.ticker", "plot")
    axes.set(xscale="log", xlabel="period (d)")
    low, high = axes.get_xlim()
    if high > 5 * low:
        axes.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_minor_formatter(ticker.NullFormatter())
    else:
        axes.xaxis.set_minor_formatter("{x:g}")
    axes.xaxis.set_major_formatter("{x:g}")


def _time_axis(t: np.ndarray, clock: TimeSystem) -> tuple[np.ndarray, str]:
    """Return the times in the user's system, if that counts days, and a label."""
    name = clock.describe() if clock.zero is not None else "time"
    if clock.format:
        ends = as_given(t[0] + np.arange(2), clock).value
        if ends.dtype.kind == "f" and np.isclose(ends[1] - ends[0], 1):
            t, name = (
                t - t[0] + ends[0],
                time_system_text(clock) if clock.zero is not None else name,
            )
    zero = 1000 * (t[0] // 1000) if t[0] > 1e5 else 0.0
    return t - zero, f"{name} − {zero:.0f} (d)" if zero else f"{name} (d)"


def light_curve(axes: Any, curves: Curves, clock: TimeSystem, marked: dict[int, Candidate]) -> None:
    """Draw the flux and its trend, and mark the transits of the numbered candidates."""
    t, label = _time_axis(curves.t, clock)
    _dots(axes, t, curves.flux)
    _dots(axes, t, curves.trend, color="tab:blue", ms=2)
    axes.plot([], [], color="tab:blue", label="trend")
    for number, candidate in marked.items():
        inside = candidate.signal.transit.shape(curves.t) > 0.5
        if candidate.is_real and candidate.secondary.found:
            inside |= candidate.secondary.transit.shape(curves.t) > 0.5
        colour = _COLOURS[number % len(_COLOURS)]
        name = "once" if candidate.signal.is_single else f"{candidate.reported.period:.5g} d"
        _dots(
            axes, t[inside], curves.flux[inside], color=colour, ms=4, label=f"#{number + 1}, {name}"
        )
    low, high = np.percentile(curves.flux, [0.2, 99.8])
    deepest = max((each.transit.depth for each in marked.values()), default=0)
    low = min(low, np.median(curves.trend) - 1.2 * deepest)
    axes.set_ylim(low - 0.15 * (high - low) - 1e-9, high + 0.35 * (high - low) + 1e-9)
    relative = all(each.has_level for each in marked.values())
    axes.set(xlabel=label, ylabel="relative flux" if relative else "1 + flux less its median")
    axes.ticklabel_format(useOffset=False)
    axes.legend(loc="upper right", ncols=5, fontsize="small", markerscale=2, frameon=False)


def spectrum(axes: Any, findings: Findings, shown: Candidate) -> None:
    """Draw the best S/N at each period, in the pass that found a candidate, and label its peaks."""
    period, snr = np.hstack(next(row.spectra for row in findings.rows if row.candidate is shown))
    index = (np.log(period / period.min()) / (np.ptp(np.log(period)) + 1e-12) * _SLICES).astype(int)
    order = np.lexsort((snr, index))
    tops = order[np.diff(index[order], append=_SLICES + 1) > 0]
    period, snr, index = period[tops], snr[tops], index[tops]
    axes.plot(period, snr, color="0.15", lw=0.6)
    labels = [] if shown.signal.is_single else [(shown.reported.period, "tab:red")]
    free = snr == maximum_filter1d(snr, _PEAK_ROOM)
    for own, _ in labels:
        free &= np.abs(index - np.interp(own, period, index)) > _PEAK_ROOM
    while free.any() and len(labels) <= _OTHER_PEAKS:
        best = np.where(free, snr, -np.inf).argmax()
        labels.append((period[best], "0.3"))
        free &= np.abs(index - index[best]) > _PEAK_ROOM
    for at, colour in labels:
        height = snr[np.abs(index - np.interp(at, period, index)) <= 2].max(initial=0)
        if colour == "tab:red":
            axes.vlines(at, 0, height, color=colour, lw=5, alpha=0.25)
        style = {"textcoords": "offset points", "ha": "center", "fontsize": "small"}
        axes.annotate(f"{at:.4g} d", (at, height), (0, 3), color=colour, **style)
    axes.set(ylabel="strength (tempered S/N)", ylim=(0, 1.2 * max(snr.max(), 1)))
    _log_periods(axes)


def shorter_periods(axes: Any, candidate: Candidate) -> None:
    """Draw the chance that the period is below each value; it is level at forbidden ones."""
    periods, _, probability = candidate.aliases
    below = np.append(0, np.cumsum(probability))
    shown = below.searchsorted(_LIKELY) + 1
    axes.step(np.append(0.9 * periods[0], periods)[:shown], below[:shown], "k", where="post")
    axes.set(title="possible periods", ylabel="chance of a shorter period", ylim=(0, 1))
    _log_periods(axes)


class Folds:
    """The detrended flux, seen at one candidate's period."""

    def __init__(self, curves: Curves, candidate: Candidate) -> None:
        self._candidate, self._transit = candidate, candidate.signal.transit
        self._scale, self._unit = (1e3, "ppt") if self._transit.depth >= 1e-3 else (1e6, "ppm")
        if not candidate.has_level:
            self._scale, self._unit = 1.0, "own units"
        good = curves.weight > 0
        self._t, self._weight = (
            candidate.signal.model.on_time(curves.t[good]),
            curves.weight[good] / self._scale**2,
        )
        self._flux = self._scale * curves.detrended(candidate)[good]
        self._exposure = float(np.median(curves.exposure))
        self._reach = 24 * min(2.5 * self._transit.duration, self._transit.period / 2)
        self._width = 24 * self._transit.duration / 6

    def _binned(self, x: np.ndarray, rows: np.ndarray, width: float) -> tuple[np.ndarray, ...]:
        """Return the centres, weighted means and errors of the bins that hold points."""
        total, *means = weighted_means(
            np.rint(x[rows] / width), self._weight[rows], x[rows], self._flux[rows]
        )
        return *means, total**-0.5

    def _spread(self, depth: float, errors: np.ndarray) -> float:
        """Return room for the points or, as faint signals show only in the bins, for those."""
        bins = 7 * np.median(errors) if errors.size else np.inf
        return min(3.5 * scatter(self._flux), max(bins, 0.6 * self._scale * depth))

    def _frame(self, axes: Any, title: str, depth: float, spread: float) -> None:
        depth = self._scale * max(depth, 0)
        room = spread + 0.15 * depth + 1e-9
        axes.set(title=title, ylim=(-depth - room, room), ylabel=f"detrended flux ({self._unit})")

    def _model(self, axes: Any, middle: float) -> None:
        hours = np.linspace(-self._reach, self._reach, 400)
        model = model_of(self._candidate, middle + hours / 24, np.full(hours.size, self._exposure))
        axes.plot(hours, self._scale * model, color="tab:red", lw=1.2, zorder=3)
        axes.set(xlabel="hours from the middle", xlim=(-self._reach, self._reach))

    def _dip(self, axes: Any, title: str, middle: float, depth: float, once: bool = False) -> None:
        hours = 24 * (
            self._t - middle
            if once
            else self._transit._replace(transit_time=middle).offsets(self._t)
        )
        near = np.abs(hours) < self._reach
        _dots(axes, hours[near], self._flux[near])
        centres, means, errors = self._binned(hours, near, self._width * (1 + once))
        axes.errorbar(centres, means, errors, fmt="o", color="k", ms=3, lw=1)
        self._model(axes, middle)
        self._frame(axes, title, depth, self._spread(depth, errors))

    def orbit(self, axes: Any) -> None:
        """Draw every phase."""
        transit = self._transit
        phase = (transit.offsets(self._t) / transit.period + 0.25) % 1 - 0.25
        width = max(transit.duration / transit.period / 2, 1 / 300)
        centres, means, errors = self._binned(phase, np.ones(phase.size, bool), width)
        _dots(axes, phase, self._flux)
        axes.plot(centres, means, ".", color="k", ms=3)
        axes.set(xlabel="phase", xlim=(-0.25, 0.75))
        self._frame(axes, "whole orbit", transit.depth, self._spread(transit.depth, errors))

    def transit(self, axes: Any) -> None:
        """Draw the folded transit and its model."""
        self._dip(axes, "transit and model", self._transit.transit_time, self._transit.depth)

    def one_transit(self, axes: Any, time: float, title: str) -> None:
        """Draw the transit at this time alone."""
        self._dip(axes, title, time, self._transit.depth, once=True)

    def secondary(self, axes: Any) -> None:
        """Draw the second eclipse, or the place where a circular orbit would put it."""
        second, _, found = self._candidate.secondary
        phase = (second.transit_time - self._transit.transit_time) / second.period % 1
        title = f"{'secondary eclipse' if found else 'no secondary'} at phase {phase:.2f}"
        self._dip(axes, title, second.transit_time, second.depth)

    def odd_and_even(self, axes: Any) -> None:
        """Draw alternate transits apart, or the two eclipses that doubled a period."""
        candidate = self._candidate
        signal = candidate.signal
        transit = (
            signal.alternation.transit
            if signal.alternation and signal.secondary
            else signal.transit
        )
        hours, odd = 24 * transit.offsets(self._t), transit.epochs(self._t) % 2 == 1
        near, spread = np.abs(hours) < self._reach, 0.0
        strong = candidate.signal.events.snr > _FINE_BINS_SNR
        for rows, label, style in ((odd, "odd", "oC0"), (~odd, "even", "sC1")):
            centres, means, errors = self._binned(
                hours, near & rows, self._width * (1 if strong else 1.5)
            )
            axes.errorbar(centres, means, errors, fmt=style, ms=4, lw=1, label=label)
            spread = max(spread, 4 * np.median(errors) if errors.size else 0)
        self._model(axes, self._transit.transit_time)
        sigma = candidate.value("odd_even_depth") or 0
        title = f"odd against even: {sigma:.1f} σ"
        if np.unique(odd[np.abs(hours) < 12 * transit.duration]).size < 2:
            title = "odd against even: one kind is unseen"
        self._frame(axes, title, self._transit.depth, spread)
        axes.legend(loc="lower right", fontsize="small")
