"""The outcome of the trials, as a table, a grid, text and a figure."""

import os
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import MaskedColumn, QTable

from ..core.plotting import literal
from ..core.trials import whole_number
from ..utilities.extras import require
from ..utilities.output import FORMAT_VERSION, PathLike, write_table
from ..utilities.text import printable
from .planets import Range

_DAYS = ("period", "transit_time", "total_duration", "ttv_amplitude", "ttv_period")
_UNITS = dict.fromkeys(_DAYS, u.day) | {"radius": u.R_earth}
_BLANKS = {"disposition": "", "snr": np.nan}
_TRIALS_PER_CELL = 20  # a share is then good to about a tenth
_MOST_BINS = 12
_MOST_PRINTED_BINS = 6  # what a terminal's line holds
_SINGLE_VALUE = 1.1  # the factor either way of the one bin that a range without width gets


def _edges(ends: Range, bins: int) -> np.ndarray:
    low, high = ends
    if low == high:
        return np.array([low / _SINGLE_VALUE, high * _SINGLE_VALUE])
    return np.geomspace(low, high, bins + 1)


def _rounded(value: float) -> str:
    return f"{float(f'{value:.3g}'):,.10g}"


def trials_table(columns: Mapping[str, Sequence[Any]], meta: dict[str, Any]) -> QTable:
    """Give columns of plain values their units, and mask what is None."""
    table = QTable(meta={"format_version": FORMAT_VERSION} | meta)
    for name, values in columns.items():
        if name in _BLANKS:
            filled = [_BLANKS[name] if value is None else value for value in values]
            table[name] = MaskedColumn(filled, mask=[value is None for value in values])
        else:
            table[name] = np.asarray(values) * _UNITS[name] if name in _UNITS else values
    return table


class Completeness:
    """Which of the planets that `~astropy_aovtr.completeness` injected were found again.

    Printing it gives the summary that ``aovtr inject`` shows.

    Attributes
    ----------
    trials : `~astropy.table.QTable`
        One row a planet: its ``period`` and ``depth``, and whether it was ``recovered``, which
        means that a significant row of the search has its period and its times of transit. The
        manual's page on completeness lists the other columns.
    notes : list of str
        What was masked, and what was assumed of the star.
    """

    def __init__(
        self,
        name: str,
        trials: QTable,
        ranges: Mapping[str, Range],
        notes: Sequence[str],
        inputs: Sequence[str],
    ) -> None:
        self._name, self._ranges, self._inputs = name, ranges, inputs
        self._size = "radius" if "radius" in ranges else "depth"
        self.trials, self.notes = trials, list(notes)

    def _cells(
        self, bins: int | None, most: int = _MOST_BINS, values: Any = None
    ) -> tuple[np.ndarray, ...]:
        """Return the edges in period and size, and each cell's trials and mean of ``values``.

        By default that is the share recovered.
        """
        if bins is None:
            bins = int(np.clip(np.sqrt(len(self.trials) / _TRIALS_PER_CELL), 2, most))
        bins = whole_number("bins", bins, 1)
        edges = [_edges(ends, bins) for ends in self._ranges.values()]
        # Rounding can put a radius just outside its range.
        x, y = (np.clip(x, e[0], e[-1]) for x, e in zip(self._points(), edges, strict=True))
        trials, found = (
            np.histogram2d(x, y, bins=edges, weights=weights)[0]
            for weights in (None, self.trials["recovered"] if values is None else values)
        )
        return *edges, trials.astype(int), found / np.where(trials, trials, np.nan)

    def _points(self) -> list[np.ndarray]:
        return [np.asarray(self.trials[name]) for name in self._ranges]

    def _size_scale(self) -> tuple[float, str]:
        return (1, "Radius (Earths)") if self._size == "radius" else (1e6, "Depth (ppm)")

    def grid(self, bins: int | None = None) -> QTable:
        """Tabulate the share recovered, by period and by depth or radius, whichever was drawn.

        Parameters
        ----------
        bins : int, optional
            The cells along each axis, evenly spaced in the logarithm. The default leaves about
            twenty trials in each.

        Returns
        -------
        `~astropy.table.QTable`
            One row a cell: ``period_low``, ``period_high``, the same for ``depth`` or ``radius``,
            the count of ``trials``, and the ``share`` recovered, which is NaN if there were none.
        """
        periods, sizes, trials, share = self._cells(bins)
        across, up = np.indices(trials.shape).reshape(2, -1)
        sizes = sizes * u.R_earth if self._size == "radius" else sizes
        columns: dict[str, Any] = {}
        for name, edges, cell in (("period", periods * u.day, across), (self._size, sizes, up)):
            columns |= {f"{name}_low": edges[cell], f"{name}_high": edges[cell + 1]}
        return QTable(columns | {"trials": trials.ravel(), "share": share.ravel()})

    def plot(self, bins: int | None = None, *, figure: Any = None) -> Any:
        """Draw the share recovered in each cell of `grid`, under a mark for each trial.

        Parameters
        ----------
        bins : int, optional
            As for `grid`.
        figure : `matplotlib.figure.Figure`, optional
            An empty figure to draw in. The default is a new one from pyplot.

        Returns
        -------
        `matplotlib.figure.Figure`
        """
        figure = figure or require("matplotlib.pyplot", "plot").figure()
        figure.set_layout_engine("constrained")
        self._draw(figure, bins)
        return figure

    def _map(self, axes: Any, cells: tuple[np.ndarray, ...], label: str, **scaling: Any) -> None:
        """Colour the cells by their mean, as a percentage."""
        (periods, sizes, _, means), (scale, size_label) = cells, self._size_scale()
        axes.set_facecolor("0.8")  # shows through cells without a trial
        mesh = axes.pcolormesh(periods, scale * sizes, 100 * means.T, cmap="Blues", **scaling)
        axes.figure.colorbar(mesh, label=label)
        axes.set(xscale="log", yscale="log", xlabel="Period (days)", ylabel=size_label)
        axes.set(xlim=periods[[0, -1]], ylim=scale * sizes[[0, -1]])
        for axis, edges in ((axes.xaxis, periods), (axes.yaxis, scale * sizes)):
            axis.set_ticks(edges, list(map(_rounded, edges)))
            axis.set_ticks([], minor=True)

    def _draw(self, figure: Any, bins: int | None) -> None:
        figure.set_size_inches(8, 6)
        axes, (scale, _) = figure.add_subplot(), self._size_scale()
        self._map(axes, self._cells(bins), "Recovered (%)", vmin=0, vmax=100)
        (x, y), found = self._points(), np.asarray(self.trials["recovered"])
        marks = {"ms": 3.5 if len(x) <= 2000 else 1.5, "ls": "", "rasterized": len(x) > 2000}
        axes.plot(x[found], scale * y[found], "wo", mec="0.2", mew=0.4, label="found", **marks)
        axes.plot(x[~found], scale * y[~found], "x", c="C1", mew=0.8, label="missed", **marks)
        axes.set_title(literal(printable(self._headline(os.path.basename(self._name)))), size=10)
        figure.legend(loc="outside lower center", ncols=2, frameon=False, markerscale=2)

    def write(self, path: PathLike) -> None:
        """Write ``trials`` to a file whose name ends in ``.ecsv``, ``.fits`` or ``.csv``."""
        write_table(self.trials, path, self._inputs)

    def _headline(self, name: str) -> str:
        found, count = np.count_nonzero(self.trials["recovered"]), len(self.trials)
        return f"{name}: {found} of {count} planets recovered ({found / count:.0%})"

    def _printed(self, values: Any = None, form: str = ".0%") -> list[str]:
        """Return the lines of a table of each cell's mean."""
        periods, sizes, _, share = self._cells(None, _MOST_PRINTED_BINS, values)
        scale, label = self._size_scale()
        across, up = (
            [f"{_rounded(low)}-{_rounded(high)}" for low, high in pairwise(edges)]
            for edges in (periods, scale * sizes)
        )
        cells = [[label, *across]] + [
            [name, *("-" if np.isnan(value) else format(value, form) for value in row)]
            for name, row in zip(up[::-1], share.T[::-1], strict=True)
        ]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        heading = " " * (widths[0] + 2) + "Period (days)"
        return [heading, *("  ".join(map(str.rjust, row, widths)) for row in cells)]

    def _tables(self) -> list[str]:
        return self._printed()

    def __str__(self) -> str:
        lines = [self._headline(self._name), *(f"  {note}" for note in self.notes), ""]
        return "\n".join(map(printable, lines + self._tables()))

    __repr__ = __str__
