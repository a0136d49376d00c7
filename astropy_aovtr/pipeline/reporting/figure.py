"""The one-page figure of a search."""

import os
from typing import Any

import numpy as np

from ...statistics.robust import scatter
from ...utilities.binning import weighted_means
from ...utilities.extras import require
from ...utilities.text import printable
from ...utilities.trapezoid import Transit
from ..detection.candidates import Finding, View
from ..reading.photometry import Photometry

_POINTS = {"ls": "", "marker": ".", "ms": 2, "mew": 0, "color": "0.6", "rasterized": True}
_COLOURS = ("tab:red", "tab:green", "tab:purple", "tab:brown", "tab:pink")
_PPT = 1e3


def _binned(x: np.ndarray, view: View, rows: np.ndarray, width: float) -> tuple[np.ndarray, ...]:
    """Return the centres, weighted means and errors of the bins that hold points."""
    total, centres, means = weighted_means(
        np.rint(x[rows] / width), view.weight[rows], x[rows], view.residual[rows]
    )
    return centres, _PPT * means, _PPT / np.sqrt(total)


def _light_curve(axes: Any, data: Photometry, findings: list[Finding], shown: int) -> None:
    zero = 1000 * (data.t[0] // 1000) if data.t[0] > 1e5 else 0.0
    t, view = data.t - zero, findings[shown].view
    axes.plot(t, data.flux, **_POINTS)
    axes.plot(view.t - zero, view.trend, **_POINTS | {"color": "tab:blue", "ms": 1})
    axes.plot([], [], color="tab:blue", label="trend")
    for number, (candidate, *_) in enumerate(findings):
        if candidate.significant or number == shown:
            transit = candidate.fit.transit
            inside = transit.shape(data.t) > 0.5
            style = {"color": _COLOURS[number % len(_COLOURS)], "ms": 4}
            label = f"in transit, {transit.period:.5g} d"
            axes.plot(t[inside], data.flux[inside], **_POINTS | style, label=label)
    low, high = np.percentile(data.flux, [0.2, 99.8])
    low = min(low, np.median(view.trend) - 1.2 * findings[shown].candidate.fit.transit.depth)
    axes.set_ylim(low - 0.15 * (high - low) - 1e-9, high + 0.35 * (high - low) + 1e-9)
    offset = f" − {zero:.0f}" if zero else ""
    axes.set(xlabel=f"time{offset} (d)", ylabel="relative flux")
    axes.ticklabel_format(useOffset=False)
    axes.legend(loc="upper right", ncols=4, fontsize="small", markerscale=2, frameon=False)


def _spectrum(axes: Any, view: View, transit: Transit) -> None:
    ticker = require("matplotlib.ticker", "plot")
    axes.axvline(transit.period, color="tab:red", lw=5, alpha=0.25)
    for (period, theta), colour, label in zip(
        view.spectra, ("0.15", "tab:blue"), ("short transits", "long transits"), strict=False
    ):
        axes.plot(period, theta, color=colour, lw=0.6, alpha=0.8, label=label)
    if len(view.spectra) > 1:
        axes.legend(loc="best", fontsize="small", frameon=False)
    axes.set(xscale="log", xlabel="period (d)", ylabel="Θ, red noise filtered", ylim=(0, None))
    if period[-1] > 5 * period[0]:
        axes.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_minor_formatter(ticker.NullFormatter())
    else:
        axes.xaxis.set_minor_formatter("{x:g}")
    axes.xaxis.set_major_formatter("{x:g}")


def _orbit(axes: Any, view: View, transit: Transit) -> None:
    phase = (transit.offsets(view.t) / transit.period + 0.25) % 1 - 0.25
    width = max(transit.duration / transit.period / 2, 1 / 300)
    axes.plot(phase, _PPT * view.residual, **_POINTS)
    axes.plot(*_binned(phase, view, np.ones(phase.size, bool), width)[:2], ".", color="k", ms=3)
    axes.set(xlabel="phase", ylabel="detrended flux (ppt)", xlim=(-0.25, 0.75))


def _transit(fold: Any, parity: Any, view: View, transit: Transit) -> None:
    hours = 24 * transit.offsets(view.t)
    reach = 24 * min(2.5 * transit.duration, transit.period / 2)
    near, width = np.abs(hours) < reach, 24 * transit.duration / 6
    fold.plot(hours[near], _PPT * view.residual[near], **_POINTS | {"ms": 3})
    fold.errorbar(*_binned(hours, view, near, width), fmt="o", color="k", ms=3, lw=1)
    odd = transit.epochs(view.t) % 2 == 1
    for rows, label, style in ((odd, "odd", "oC0"), (~odd, "even", "sC1")):
        bins = _binned(hours, view, near & rows, 1.5 * width)
        parity.errorbar(*bins, fmt=style, ms=4, lw=1, label=label)
    grid = np.linspace(-reach, reach, 400)
    for axes in (fold, parity):
        model = _PPT * transit.model(transit.transit_time + grid / 24)
        axes.plot(grid, model, color="tab:red", lw=1.2, zorder=3)
        axes.set(xlabel="hours from mid-transit", xlim=(-reach, reach))
    parity.legend(loc="lower right", fontsize="small")


def draw(figure: Any, name: str, data: Photometry, findings: list[Finding], shown: int) -> Any:
    """Draw the finding numbered ``shown`` in ``figure``, or in a new one."""
    if figure is None:
        figure = require("matplotlib.pyplot", "plot").figure()
    figure.set_size_inches(11, 8.5)
    figure.set_layout_engine("constrained")
    axes = figure.subplot_mosaic([["curve"] * 3, ["spectrum"] * 3, ["orbit", "fold", "parity"]])
    candidate, view, _ = findings[shown]
    transit = candidate.fit.transit
    _light_curve(axes["curve"], data, findings, shown)
    _spectrum(axes["spectrum"], view, transit)
    _orbit(axes["orbit"], view, transit)
    _transit(axes["fold"], axes["parity"], view, transit)
    noise = 3.5 * scatter(view.residual) + 0.15 * transit.depth
    for key, title in (("orbit", "whole orbit"), ("fold", "transit and model")):
        axes[key].set(ylim=(-_PPT * (transit.depth + noise), _PPT * noise), title=title)
    axes["parity"].set_title(f"odd against even: {candidate.odd_even_sigma:.1f} σ")
    verdict = "significant" if candidate.significant else "not significant"
    flags = f" ({', '.join(candidate.flags)})" if candidate.flags else ""
    figure.suptitle(
        f"{printable(os.path.basename(name))}\nperiod {transit.period:.6g} d, depth "
        f"{_PPT * transit.depth:.3g} ppt, S/N {candidate.events.snr:.1f}: {verdict}{flags}",
        parse_math=False,
        usetex=False,
    )
    return figure
