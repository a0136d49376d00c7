"""The outcome of the trials, as a table, a grid, text and a figure."""

import os
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import MaskedColumn, QTable

from ..core.plotting import literal
from ..core.trials import whole_number
from ..reporting.report import SearchReport
from ..utilities.extras import require
from ..utilities.output import FORMAT_VERSION, PathLike, write_table
from ..utilities.text import printable
from .experiment import Outcome
from .planets import Planet, Population, Range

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


def _optional(values: Sequence[Any], blank: Any) -> MaskedColumn:
    filled = [blank if value is None else value for value in values]
    return MaskedColumn(filled, mask=[value is None for value in values])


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
        report: SearchReport,
        notes: Sequence[str],
        population: Population,
        seed: int,
        planets: Sequence[Planet],
        outcomes: Sequence[Outcome],
    ) -> None:
        self._name, self._population = report._name, population
        self._inputs = [choice["source"] for choice in report.sources]
        self._size = "radius" if population.by_radius else "depth"
        orbits = [planet.orbit for planet in planets]
        columns: dict[str, Any] = {
            "period": [orbit.period for orbit in orbits] * u.day,
            "depth": [planet.depth for planet in planets],
            "recovered": [outcome.recovered for outcome in outcomes],
            "transit_time": [orbit.transit_time for orbit in orbits] * u.day,
            "total_duration": [orbit.total_duration for orbit in orbits] * u.day,
            "radius_ratio": np.array([orbit.radius_ratio for orbit in orbits]),
            "impact": [orbit.impact for orbit in orbits],
            "n_transits": [outcome.n_transits for outcome in outcomes],
            "disposition": _optional([outcome.disposition for outcome in outcomes], ""),
            "snr": _optional([outcome.snr for outcome in outcomes], np.nan),
        }
        if star := population.star.radius:
            columns["radius"] = (columns["radius_ratio"] * star * u.R_sun).to(u.R_earth)
        meta = {"format_version": FORMAT_VERSION, "time_system": report._data.clock.describe()}
        self.trials = QTable(columns, meta=meta | {"seed": seed})
        assumed = f"the durations are for a star of {population.density:.2g} solar densities"
        self.notes = [*notes, assumed]

    def _cells(self, bins: int | None, most: int = _MOST_BINS) -> tuple[np.ndarray, ...]:
        """Return the edges in period and size, and each cell's trials and share recovered."""
        if bins is None:
            bins = int(np.clip(np.sqrt(len(self.trials) / _TRIALS_PER_CELL), 2, most))
        bins = whole_number("bins", bins, 1)
        edges = [_edges(ends, bins) for ends in (self._population.periods, self._population.sizes)]
        # Rounding can put a radius just outside its range.
        x, y = (np.clip(x, e[0], e[-1]) for x, e in zip(self._points(), edges, strict=True))
        trials, found = (
            np.histogram2d(x, y, bins=edges, weights=weights)[0]
            for weights in (None, self.trials["recovered"])
        )
        return *edges, trials.astype(int), found / np.where(trials, trials, np.nan)

    def _points(self) -> list[np.ndarray]:
        return [np.asarray(self.trials[name]) for name in ("period", self._size)]

    def _size_scale(self) -> tuple[float, str]:
        return (1, "Radius (Earths)") if self._population.by_radius else (1e6, "Depth (ppm)")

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
        sizes = sizes * u.R_earth if self._population.by_radius else sizes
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
        periods, sizes, _, share = self._cells(bins)
        scale, label = self._size_scale()
        figure = figure or require("matplotlib.pyplot", "plot").figure()
        figure.set_size_inches(8, 6)
        figure.set_layout_engine("constrained")
        axes = figure.add_subplot(facecolor="0.8")  # shows through cells without a trial
        sizes = scale * sizes
        mesh = axes.pcolormesh(periods, sizes, 100 * share.T, cmap="Blues", vmin=0, vmax=100)
        figure.colorbar(mesh, label="Recovered (%)")
        (x, y), found = self._points(), np.asarray(self.trials["recovered"])
        marks = {"ms": 3.5 if len(x) <= 2000 else 1.5, "ls": "", "rasterized": len(x) > 2000}
        axes.plot(x[found], scale * y[found], "wo", mec="0.2", mew=0.4, label="found", **marks)
        axes.plot(x[~found], scale * y[~found], "x", c="C1", mew=0.8, label="missed", **marks)
        axes.set(xscale="log", yscale="log", xlabel="Period (days)", ylabel=label)
        axes.set(xlim=periods[[0, -1]], ylim=sizes[[0, -1]])
        for axis, edges in ((axes.xaxis, periods), (axes.yaxis, sizes)):
            axis.set_ticks(edges, list(map(_rounded, edges)))
            axis.set_ticks([], minor=True)
        axes.set_title(literal(printable(self._headline(os.path.basename(self._name)))), size=10)
        figure.legend(loc="outside lower center", ncols=2, frameon=False, markerscale=2)
        return figure

    def write(self, path: PathLike) -> None:
        """Write ``trials`` to a file whose name ends in ``.ecsv``, ``.fits`` or ``.csv``."""
        write_table(self.trials, path, self._inputs)

    def _headline(self, name: str) -> str:
        found, count = np.count_nonzero(self.trials["recovered"]), len(self.trials)
        return f"{name}: {found} of {count} planets recovered ({found / count:.0%})"

    def __str__(self) -> str:
        periods, sizes, _, share = self._cells(None, _MOST_PRINTED_BINS)
        scale, label = self._size_scale()
        across, up = (
            [f"{_rounded(low)}-{_rounded(high)}" for low, high in pairwise(edges)]
            for edges in (periods, scale * sizes)
        )
        cells = [[label, *across]] + [
            [name, *("-" if np.isnan(value) else f"{value:.0%}" for value in row)]
            for name, row in zip(up[::-1], share.T[::-1], strict=True)
        ]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        lines = [self._headline(self._name), *(f"  {note}" for note in self.notes), ""]
        lines.append(" " * (widths[0] + 2) + "Period (days)")
        lines += ["  ".join(map(str.rjust, row, widths)) for row in cells]
        return "\n".join(map(printable, lines))

    __repr__ = __str__
