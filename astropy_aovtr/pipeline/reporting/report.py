"""The outcome of a search, as a table, as text and as plain numbers."""

import os
from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import QTable
from astropy.time import Time

from ...utilities.output import FORMAT_VERSION, write_table
from ...utilities.text import printable
from ..cleaning.sampling import Sampling
from ..detection.candidates import Finding
from ..detection.vet import Candidate
from ..reading.photometry import Photometry
from .figure import draw

_IN_DAYS = ("period", "transit_time", "duration", "ingress")
_EVIDENCE = {
    "unit": "from the unit",
    "name": "from the name",
    "values": "from the values",
    "option": "as told",
    "both signs": "unclear, so both were searched",
}
_BINARY_FLAGS = {"odd_even", "deep", "v_shaped"}


def _row(candidate: Candidate) -> dict[str, Any]:
    transit, error = candidate.fit
    numbers = {
        "period": transit.period,
        "period_err": error.period,
        "transit_time": transit.transit_time,
        "transit_time_err": error.transit_time,
        "duration": transit.duration,
        "duration_err": error.duration,
        "ingress": transit.ingress * transit.duration,
        "depth": transit.depth,
        "depth_err": error.depth,
        "theta": candidate.theta,
        "q": candidate.q,
        "false_alarm_probability": candidate.false_alarm_probability,
        "snr": candidate.events.snr,
        "odd_even_sigma": candidate.odd_even_sigma,
        "secondary_depth": candidate.secondary.transit.depth,
    }
    return {name: float(value) for name, value in numbers.items()} | {
        "n_transits": int(candidate.events.epoch.size),
        "significant": candidate.significant,
        "flags": ",".join(candidate.flags),
    }


def _with_error(value: float, error: float) -> str:
    """Format a value to the second digit of its error."""
    digits = int(np.clip(1 - np.floor(np.log10(max(error, 1e-9))), 0, 8))
    return f"{value:.{digits}f} +/- {error:.{digits}f}"


def _reading(choice: dict[str, Any]) -> list[str]:
    kind = "magnitudes" if choice["magnitudes"] else "flux"
    errors = "no errors" if choice["error_column"] is None else f"errors {choice['error_column']!r}"
    counts = [f"{choice['points']} points"]
    counts += [f"{choice[key]} {key}" for key in ("flagged", "unusable") if choice[key]]
    if choice["data_sets"] > 1:
        counts.append(f"{choice['data_sets']} filters or cameras joined")
    return [
        f"{choice['source']}: {', '.join(counts)}",
        f"  columns: time {choice['time_column']!r}, {kind} {choice['value_column']!r} "
        f"({_EVIDENCE[choice['decided_by']]}), {errors}",
    ]


class SearchReport:
    """What `~astropy_aovtr.search` found, and how.

    Printing a report gives the summary that ``aovtr search`` shows.

    Attributes
    ----------
    candidates : `~astropy.table.QTable`
        One row a candidate, best first. ``transit_time`` is a `~astropy.time.Time` if the
        source's times were, and otherwise in days, in the system that ``meta["time_system"]``
        names. Depths are in relative flux.
    sources : list of dict
        For each source, the columns that were read, and whether as magnitudes.
    notes : list of str
        How the light curve was cleaned and searched.
    """

    def __init__(
        self,
        name: str,
        data: Photometry,
        sampling: Sampling,
        periods: tuple[float, float],
        findings: list[Finding],
    ) -> None:
        self._name, self._data, self._findings = name, data, findings
        self._rows = [_row(finding.candidate) for finding in findings]
        self.sources = [
            choice | {"decided_by": "both signs"} if choice["decided_by"] == "guess" else choice
            for choice in data.choices
        ]
        self.notes = [
            f"{'nightly' if sampling.nightly else 'continuous'} sampling over "
            f"{sampling.baseline:.1f} d; searched {periods[0]:.4g} to {periods[1]:.4g} d",
            *findings[0].notes,
        ]
        self.candidates = self._table()
        if data.clock.format:
            times = Time(self.candidates["transit_time"].value, format="jd", scale=data.clock.scale)
            times.format = data.clock.format
            self.candidates["transit_time"] = times

    def _table(self) -> QTable:
        meta = {"format_version": FORMAT_VERSION, "time_system": self._data.clock.describe()}
        table = QTable(self._rows, meta=meta)
        for name in table.colnames:
            if name.removesuffix("_err") in _IN_DAYS:
                table[name] = table[name] * u.day
        return table

    def to_dict(self) -> dict[str, Any]:
        """Return the report as plain numbers and text, with times in days, ready for JSON."""
        return {
            "format_version": FORMAT_VERSION,
            "candidates": [dict(row) for row in self._rows],
            "time_system": self._data.clock.describe(),
            "sources": [dict(choice) for choice in self.sources],
            "notes": list(self.notes),
        }

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write the candidates, with times in days, replacing any file at ``path``.

        Parameters
        ----------
        path : path
            Its ending chooses the format: ``.ecsv``, ``.csv`` or ``.fits``.
        """
        write_table(self._table(), path, inputs=[choice["source"] for choice in self.sources])

    def plot(self, candidate: int = 0, *, figure: Any = None) -> Any:
        """Draw the light curve, the spectrum, the fold and odd against even transits.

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
        if not -len(self._rows) <= candidate < len(self._rows):
            raise ValueError(f"there is no candidate {candidate}; there are {len(self._rows)}")
        return draw(figure, self._name, self._data, self._findings, candidate % len(self._rows))

    def _verdict(self) -> str:
        best = self._findings[0].candidate
        if not best.significant:
            return "No significant transit."
        count = sum(row["significant"] for row in self._rows)
        period = best.fit.transit.period
        verdict = f"{count} significant signal(s); the best has a period of {period:.6g} d"
        # A hot planet's own occultation is a secondary eclipse too, but a shallow one.
        strong_secondary = best.secondary.transit.depth > 0.1 * best.fit.transit.depth
        if _BINARY_FLAGS & set(best.flags) or (
            "secondary_eclipse" in best.flags and strong_secondary
        ):
            twins = "" if "secondary_eclipse" in best.flags else ", perhaps of twice that period"
            return f"{verdict} and may be an eclipsing binary{twins}."
        return verdict + "."

    def __str__(self) -> str:
        cells = [
            [
                "#",
                "period (d)",
                "transit time",
                "hours",
                "depth",
                "S/N",
                "N",
                "FAP",
                "significant",
                "flags",
            ]
        ]
        for number, row in enumerate(self._rows, 1):
            probability = row["false_alarm_probability"]
            cells.append(
                [
                    str(number),
                    _with_error(row["period"], row["period_err"]),
                    f"{row['transit_time']:.4f}",
                    f"{24 * row['duration']:.2f}",
                    f"{row['depth']:.3%}",
                    f"{row['snr']:.1f}",
                    str(row["n_transits"]),
                    f"{probability:.1g}" if probability > 1e-99 else "<1e-99",
                    "yes" if row["significant"] else "no",
                    row["flags"],
                ]
            )
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        lines = [line for choice in self.sources for line in _reading(choice)]
        lines += [f"  {note}" for note in (*self.notes, f"times are {self._data.clock.describe()}")]
        lines += ["", *("  ".join(map(str.ljust, line, widths)).rstrip() for line in cells)]
        return "\n".join(map(printable, [*lines, "", self._verdict()]))

    __repr__ = __str__
