"""Figures from plain arrays. matplotlib is imported on use."""

from typing import Any

import numpy as np

from ..utilities.binning import weighted_means
from ..utilities.extras import require

POWER_LABELS = {
    "theta": "Θ",
    "snr": "Depth signal-to-noise",
    "likelihood": "Log likelihood",
    "aov": "AoV statistic",
}

# A level more than this many times as high as the spectrum is named, but would flatten it if shown.
_HIGHEST_LEVEL = 4


def literal(text: object) -> str:
    """Escape text so that matplotlib draws it as it is, not as mathematics."""
    return str(text).replace("$", r"\$")


def with_unit(label: str, unit: object) -> str:
    """Add a unit, if there is one, to an axis label."""
    return f"{label} ({literal(unit)})" if unit is not None and str(unit) else label


def two_panels() -> Any:
    """Return the axes of a new figure with one panel above another."""
    pyplot = require("matplotlib.pyplot", "plot")
    return pyplot.subplots(2, 1, figsize=(8, 6), layout="constrained")[1]


def draw_spectrum(axes: Any, periods: np.ndarray, power: np.ndarray, best: float) -> None:
    """Draw a spectrum over ascending periods, with the best period marked."""
    finite = np.isfinite(periods)
    axes.plot(
        periods[finite], power[finite], color="0.15", lw=0.6, marker="." * int(finite.sum() < 50)
    )
    if np.isfinite(best):
        axes.axvline(best, color="C1", lw=4, alpha=0.35, zorder=0)
    if finite.any() and periods[finite][-1] > 4 * periods[0]:
        ticker = require("matplotlib.ticker", "plot")
        axes.set_xscale("log")
        if periods[finite][-1] < 1e4 * periods[0]:
            axes.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
        axes.xaxis.set_minor_formatter(ticker.NullFormatter())
    axes.margins(x=0.01)


def draw_level(axes: Any, level: float, chance: float) -> None:
    """Draw the height that noise reaches with the empirical probability ``chance``."""
    label = f"{chance:.0%} false alarms (empirical): Θ = {level:.3g}"
    bottom, top = axes.get_ylim()
    axes.axhline(level, color="C0", lw=1, ls="--", label=label)
    top = max(top, level) if level < _HIGHEST_LEVEL * top else top
    axes.set_ylim(bottom, top + 0.2 * (top - bottom))  # the legend must not hide a peak
    axes.legend(loc="upper right", framealpha=0.8)


def draw_fold(
    axes: Any,
    offset: np.ndarray,
    values: np.ndarray,
    weight: np.ndarray,
    duration: float,
    levels: tuple[float, float],
) -> None:
    """Draw the points near mid-transit, their binned means, and a box with (in, out) levels."""
    reach = min(4 * duration, np.abs(offset).max()) or duration
    near = np.abs(offset) <= reach
    offset, values, weight = offset[near], values[near], weight[near]
    axes.plot(offset, values, ".", color="0.7", ms=2, rasterized=True, label="data")
    number = np.minimum(((offset + reach) / (2 * reach) * 48).astype(int), 47)
    means = weighted_means(number, weight, offset, values)[1:]
    axes.plot(*means, "o", color="C0", ms=4, label="binned")
    edges = np.clip([-reach, -duration / 2, duration / 2, reach], -reach, reach)
    axes.stairs(
        [levels[1], levels[0], levels[1]],
        edges,
        baseline=None,
        color="C1",
        lw=2,
        zorder=3,
        label="model",
    )
    axes.set_xlim(-reach, reach)
    axes.legend(loc="lower right", frameon=False)
