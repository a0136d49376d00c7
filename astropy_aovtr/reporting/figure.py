"""The one-page figure of a search, drawn with matplotlib."""

import math
import os
from typing import TYPE_CHECKING, Any

from ..utilities.extras import require
from ..utilities.text import printable
from . import panels
from .folds import Folds
from .night import is_one_night, night_plots
from .plots import Bands, Layer, Line, Plot, Points, Text, round_numbers
from .timing_plots import timing_plots
from .wording import depth_text, is_marginal

if TYPE_CHECKING:
    from .report import SearchReport

_POINTS_IN_PIXEL = 0.75
_PLAIN = {"parse_math": False, "usetex": False}  # for text that may be the user's


def _draw_layer(axes: Any, layer: Layer, plot: Plot) -> Any:
    if isinstance(layer, Points):
        style = {"color": layer.colour, "ms": _POINTS_IN_PIXEL * layer.size, "mew": 0, "zorder": 2}
        if layer.error is not None:
            return axes.errorbar(layer.x, layer.y, layer.error, fmt="o", lw=1, **style)
        return axes.plot(layer.x, layer.y, "o", rasterized=True, label=layer.label, **style)[0]
    if isinstance(layer, Line):
        style = {"color": layer.colour, "lw": _POINTS_IN_PIXEL * layer.width}
        return axes.plot(layer.x, layer.y, "--" if layer.dashed else "-", **style)[0]
    if isinstance(layer, Bands):
        spans = list(zip(layer.start, layer.stop - layer.start, strict=True))
        style = {"color": layer.colour, "alpha": 0.2, "transform": axes.get_xaxis_transform()}
        return axes.broken_barh(spans, (0, 1), **style)
    if isinstance(layer, Text):
        style = {"textcoords": "offset points", "ha": "center", "fontsize": "small"}
        return axes.annotate(layer.text, layer[:2], (0, 3), color=layer.colour, **style | _PLAIN)
    style = {"origin": "lower", "extent": (*plot.xlim, *plot.ylim), "aspect": "auto"}
    return axes.imshow(layer.values, layer.colours, clim=layer.limits, **style)


def draw_plot(axes: Any, plot: Plot) -> None:
    """Draw a plot in matplotlib's axes."""
    drawn = [(_draw_layer(axes, each, plot), getattr(each, "label", "")) for each in plot.layers]
    axes.ticklabel_format(useOffset=False)
    if plot.log_x:
        ticks = round_numbers(*plot.xlim, log=True)
        axes.set_xscale("log")
        axes.set_xticks(ticks, [f"{each:g}" for each in ticks])
        axes.tick_params(which="minor", labelbottom=False)
    axes.set(xlim=plot.xlim, ylim=plot.ylim, xlabel=plot.xlabel, ylabel=plot.ylabel)
    axes.set_aspect("equal" if plot.square else "auto")
    axes.set_title(plot.title, fontsize="medium", **_PLAIN)
    if keys := [each for each in drawn if each[1]]:
        columns, (low, high) = min(len(keys), 5), plot.ylim
        axes.set_ylim(low, high + 0.14 * (high - low) * -(-len(keys) // columns))
        style = {"fontsize": "small", "markerscale": 1.5, "edgecolor": "none", "ncols": columns}
        for text in axes.legend(*zip(*keys, strict=True), loc="upper right", **style).get_texts():
            text.set(**_PLAIN)


def _lines_of_plots(report: "SearchReport", number: int) -> list[list[Plot]]:
    found, findings, curves = report._found(number), report._findings, report._curves
    if (shown := found.candidate) is None:
        assert found.prior is not None
        return [[panels.missed_transits(curves, report._data.clock, findings, found.prior)]]
    if is_one_night(findings):
        *upper, last = night_plots(report._data, curves, findings, found)
        return [*([each._replace(xlabel="")] for each in upper), [last]]
    folds = Folds(curves, shown)
    if shown.signal.is_single:
        views = [folds.transit(), panels.shorter_periods(shown)]
    else:
        others = [folds.transit()]
        if not (found.prior and shown.is_noise):
            others.append(folds.odd_and_even())
        views = [folds.orbit(), *(each._replace(ylabel="") for each in others)]
    whole = panels.light_curve(curves, report._data.clock, findings, shown)
    lines = [[each] for each in (whole, panels.spectrum(findings, found)) if each]
    return [*lines, views, *filter(None, [timing_plots(report, number)])]


def _title(report: "SearchReport", number: int) -> str:
    (shown, _, prior, *_), row = report._found(number), report._rows[number]
    name = printable(": ".join(filter(None, (os.path.basename(report._name), row["name"]))))
    single = shown and shown.signal.is_single
    parts = [f"period over {row['period']:.4g} d" if single else f"period {row['period']:.6g} d"]
    verdict = row["disposition"] + (f" ({row['flags'].replace(',', ', ')})" if row["flags"] else "")
    if shown and prior and shown.is_noise:
        verdict = f"a depth over {depth_text(shown.depth_limit, shown.has_level)} is ruled out"
    elif shown:
        hours = 24 * (row["total_duration"] or row["duration"] + row["ingress"])
        depth = depth_text(row["transit_depth"] or row["depth"], shown.has_level)
        parts += [f"depth {depth}", f"{hours:.2f} h", f"S/N {row['snr']:.1f}"]
        verdict = "possible " * is_marginal(shown) + verdict
    return f"{name}\n{', '.join(parts)}: {verdict}"


def draw(figure: Any, report: "SearchReport", number: int) -> Any:
    """Draw one row of a report in ``figure``, or in a new one."""
    lines = _lines_of_plots(report, number)
    if figure is None:
        figure = require("matplotlib.pyplot", "plot").figure()
    bands = report._data.group.max() if is_one_night(report._findings) else 0
    figure.set_size_inches(11, 1 + len(lines) * (2.5 + 0.4 * min(bands, 4)))
    figure.set_layout_engine("constrained")
    columns = math.lcm(*map(len, lines))
    grid = figure.add_gridspec(len(lines), columns)
    for k, line in enumerate(lines):
        for start, plot in zip(range(0, columns, span := columns // len(line)), line, strict=True):
            draw_plot(figure.add_subplot(grid[k, start : start + span]), plot)
    figure.suptitle(_title(report, number), **_PLAIN)
    return figure
