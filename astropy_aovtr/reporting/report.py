"""The outcome of a search, as tables, as text and as plain numbers."""

import operator
import os
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from astropy import units as u
from astropy.table import MaskedColumn, QTable, Table

from ..pipeline.ephemeris import Ephemeris
from ..pipeline.findings import Findings, Row
from ..pipeline.fitting.dataset_depths import depths_by_dataset
from ..pipeline.fitting.transit_times import own_times
from ..pipeline.vetting.candidate import Candidate
from ..pipeline.vetting.thresholds import THRESHOLDS
from ..reading.photometry import Photometry
from ..reading.sources import as_time_series
from ..reading.time_conversion import position_in
from ..utilities.output import FORMAT_VERSION, TABLE_FORMATS, check_output, replacing, write_table
from ..utilities.text import encodable, printable, spelled_out
from . import source_text
from .ctoi import write_ctoi
from .curves import Curves
from .notes import notes_on
from .rows import ephemeris_of, plain_row
from .schema import CANDIDATE_COLUMNS
from .summary import dataset_names, summary_lines

if TYPE_CHECKING:
    from astropy.timeseries import TimeSeries

PAGE_ENDINGS = (".html", ".htm")


def _column(values: list[Any], unit: u.UnitBase | None = None, kind: type = float) -> Any:
    """Return a column in which None is masked."""
    unknown = [value is None for value in values]
    if any(unknown) and kind is str:
        return MaskedColumn([value or "" for value in values], mask=unknown)
    if any(unknown):
        return MaskedColumn(np.array(values, float), mask=unknown, unit=unit)
    return np.array(values) if unit is None else values * unit


class SearchReport:
    """What `~astropy_aovtr.search` or `~astropy_aovtr.vet` found, and how.

    Printing a report gives the summary that ``aovtr search`` shows.

    Attributes
    ----------
    sources : list of dict
        For each source, the columns that were read, and whether as magnitudes.
    notes : list of str
        How the noise was modelled, and what was searched.
    """

    def __init__(
        self, name: str, data: Photometry, searched: Photometry, findings: Findings
    ) -> None:
        self._name, self._data, self._searched, self._findings = name, data, searched, findings
        self._middle = (data.t[0] + data.t[-1]) / 2
        self._rows = [plain_row(row, self._middle) for row in findings.rows]
        self.sources = [
            choice | {"decided_by": "both signs"} if choice["decided_by"] == "guess" else choice
            for choice in data.choices
        ]
        self.notes = [*data.notes, *notes_on(findings)]

    def _found(self, number: int) -> Row:
        if not -len(self._rows) <= operator.index(number) < len(self._rows):
            raise ValueError(f"there is no candidate {number}; there are {len(self._rows)}")
        return self._findings.rows[number]

    def _candidate(self, number: int) -> Candidate:
        if (candidate := self._found(number).candidate) is None:
            raise ValueError(f"candidate {number} was not observed: there are no data in transit")
        return candidate

    def _times(self, days: np.ndarray) -> Any:
        clock = self._data.clock
        return source_text.as_given(days, clock) if clock.format else days * u.day

    def _table(self) -> Table:
        columns = {
            name: _column([row[name] for row in self._rows], field.unit, field.kind)
            for name, field in CANDIDATE_COLUMNS.items()
        }
        meta = {"format_version": FORMAT_VERSION, "time_system": self._data.clock.describe()}
        return Table(columns, meta=meta | self._position())

    def _position(self) -> dict[str, float]:
        """Return the star's ``ra`` and ``dec`` if they are known, for predictions at a site."""
        return dict(zip(("ra", "dec"), position_in(self._data.header) or (), strict=False))

    @cached_property
    def candidates(self) -> QTable:
        """A `~astropy.table.QTable` with one row a candidate, best first.

        ``transit_time`` is a `~astropy.time.Time` if the source's times were, and otherwise in
        days, in the system that ``meta["time_system"]`` names. Depths are in relative flux. What
        is not known is masked.
        """
        table = QTable(self._table())
        table["transit_time"] = self._times(table["transit_time"].value)
        return table

    @cached_property
    def _curves(self) -> Curves:
        return Curves.of(self._data, self._searched, self._findings)

    @cached_property
    def light_curve(self) -> "TimeSeries":
        """A `~astropy.timeseries.TimeSeries` at the observed times.

        ``flux`` is as `~astropy_aovtr.read_light_curve` gives it, and ``flux / trend`` is flat.
        ``model`` holds the significant signals and single transits, and is 1 outside them. Where
        the flux has no known level, subtract the trend instead.
        """
        series, curves = as_time_series(self._data), self._curves
        series["trend"] = curves.trend
        series["model"] = sum(curves.models.values(), np.ones(curves.t.size))
        return series

    def ephemeris(self, candidate: int = 0) -> Ephemeris:
        """Return a candidate's ephemeris, to predict its transits or to vet it in other data.

        Parameters
        ----------
        candidate : int, optional
            The row of ``candidates``.

        Returns
        -------
        `~astropy_aovtr.Ephemeris`
            It has the covariance of the period and the time, and the light curve's time system.
            That of a single transit has the least period that the data allow. That of a row
            flagged ``ttv`` keeps the fitted time of each observed transit.
        """
        period, time, covariance = ephemeris_of(found := self._found(candidate), self._middle)
        row = self._rows[candidate]
        duration = row["total_duration"] or (found.prior and found.prior.duration)
        if not duration and found.candidate:
            duration = row["duration"] + row["ingress"]
        measured = {}
        if found.candidate and row["ttv_amplitude"] is not None:
            signal = found.candidate.signal
            measured = {"times": signal.events.time, "errors": signal.timing.weight**-0.5}
        return Ephemeris._fitted(
            *(period, time, duration, covariance),
            clock=self._data.clock,
            name=row["name"],
            position=position_in(self._data.header),
            ttv_amplitude=row["ttv_amplitude"],
            **measured,
            depth=row["transit_depth"],
        )

    def depths(self, candidate: int = 0) -> QTable:
        """Measure a candidate's depth in each file, camera or filter that saw a transit.

        Parameters
        ----------
        candidate : int, optional
            The row of ``candidates``.

        Returns
        -------
        `~astropy.table.QTable`
            ``dataset``, and ``transit_depth`` and ``transit_depth_err`` as in ``candidates``, so
            corrected for any dilution.
        """
        seen, depth, error = depths_by_dataset(self._candidate(candidate).signal)
        names = np.array(dataset_names(self._data))[seen]
        return QTable({"dataset": names, "transit_depth": depth, "transit_depth_err": error})

    def transits(self, candidate: int = 0) -> QTable:
        """Measure each observed transit of a candidate on its own.

        Parameters
        ----------
        candidate : int, optional
            The row of ``candidates``.

        Returns
        -------
        `~astropy.table.QTable`
            ``epoch``, counted from the candidate's ``transit_time``; the fitted ``transit_time``,
            its ``transit_time_err`` and its ``offset`` from the ephemeris; and ``depth``,
            ``depth_err`` and ``snr`` at the time that the model gives it. Each time is fitted
            alone, with the candidate's limb-darkened shape.
        """
        chosen = self._candidate(candidate)
        events, (late, error) = chosen.signal.events, own_times(chosen.signal)
        period, time, _, depth, _ = chosen.reported
        scale = depth / events.mean_depth if events.mean_depth > 0 else 1.0  # to the trapezoid's
        columns = {
            "epoch": events.epoch,
            "transit_time": self._times(events.time + late),
            "transit_time_err": error * u.day,
            "offset": (events.time + late - time - period * events.epoch) * u.day,
            "depth": scale * events.depth,
            "depth_err": scale * events.weight**-0.5,
            "snr": events.depth * np.sqrt(events.weight),
        }
        return QTable(columns, meta={"time_system": self._data.clock.describe()})

    def possible_periods(self, candidate: int = 0) -> QTable:
        """List the periods that the data allow.

        Parameters
        ----------
        candidate : int, optional
            The row of ``candidates``.

        Returns
        -------
        `~astropy.table.QTable`
            Ascending ``period``, and ``probability``, which adds up to 1. For a single transit
            the rows are the allowed steps of a fine grid.
        """
        periods, _, probability = self._candidate(candidate).aliases
        return QTable({"period": periods * u.day, "probability": probability})

    def tests(self, candidate: int = 0) -> QTable:
        """List the tests behind a candidate's disposition.

        Parameters
        ----------
        candidate : int, optional
            The row of ``candidates``.

        Returns
        -------
        `~astropy.table.QTable`
            ``name``, ``value``, ``threshold``, ``outcome`` and ``description``. The outcome is
            ``pass``, ``fail`` or, with a masked value, ``not applicable``. The first test that
            fails gives the disposition.
        """
        chosen = self._candidate(candidate)
        values = [chosen.value(name) for name in THRESHOLDS]
        outcomes = [
            "not applicable" if value is None else "fail" if chosen.fails(name) else "pass"
            for name, value in zip(THRESHOLDS, values, strict=True)
        ]
        return QTable(
            {
                "name": list(THRESHOLDS),
                "value": _column(values),
                "threshold": [test.limit for test in THRESHOLDS.values()],
                "outcome": outcomes,
                "description": [spelled_out(test.question) for test in THRESHOLDS.values()],
            }
        )

    def to_dict(self) -> dict[str, Any]:
        """Return the report as plain numbers and text, with times in days, ready for JSON."""
        return {
            "format_version": FORMAT_VERSION,
            "candidates": [dict(row) for row in self._rows],
            "time_system": self._data.clock.describe(),
            "sources": [dict(choice) for choice in self.sources],
            "notes": list(self.notes),
            **self._position(),
        }

    def _html(self) -> str:
        from .page import render

        return render(self)

    def write(self, path: str | os.PathLike[str], format: str | None = None) -> None:
        """Write the candidates, or a page about them, replacing any file at ``path``.

        Parameters
        ----------
        path : path
            Its ending chooses the format. ``.ecsv``, ``.csv`` and ``.fits`` give the table, with
            times in days. ``.html`` gives one page that stands alone, and needs the ``plot`` extra.
        format : {"ctoi"}, optional
            Write the planet candidates for :ref:`upload to ExoFOP <ctoi>` instead.
        """
        if format is not None:
            if format != "ctoi":
                raise ValueError(f"format must be 'ctoi', or left to the ending, not {format!r}")
            write_ctoi(path, self._rows, self._data)
            return
        inputs = [choice["source"] for choice in self.sources]
        inputs += [each.source for each in self._data.detectors]
        check_output(path, inputs, (*TABLE_FORMATS, *PAGE_ENDINGS))
        if not os.fspath(path).lower().endswith(PAGE_ENDINGS):
            write_table(self._table(), path, inputs)
            return
        with replacing(path) as scratch:
            scratch.write_text(self._html(), "utf-8")

    def plot(self, candidate: int = 0, *, figure: Any = None) -> Any:
        """Draw the light curve, the spectrum, the fold and odd against even transits.

        A single transit is drawn beside its possible periods, and a given signal has no spectrum.
        One night is drawn as measured, detrended and as residuals, with the predicted times.

        Parameters
        ----------
        candidate : int, optional
            The row of ``candidates`` to show.
        figure : `matplotlib.figure.Figure`, optional
            An empty figure to draw in. The default is a new one from pyplot.

        Returns
        -------
        `matplotlib.figure.Figure`
        """
        from .figure import draw

        return draw(figure, self, candidate)

    def __str__(self) -> str:
        clock = self._data.clock
        lines = [line for choice in self.sources for line in source_text.reading_lines(choice)]
        epochs = {number: row["transit_time"] for number, row in enumerate(self._rows, 1)}
        lines += [f"  {note}" for note in (*self.notes, source_text.time_line(clock, epochs))]
        summary = summary_lines(self._findings, self._rows, self._data)
        return encodable("\n".join([*map(printable, lines), "", *map(spelled_out, summary)]))

    __repr__ = __str__
