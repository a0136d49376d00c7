"""The first page of a survey's report: counts, a plot, and a table that sorts and filters."""

import math
import os
from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from ...reporting.schema import DISPOSITIONS
from ...utilities.output import replacing
from ...utilities.templates import fill_template
from ...utilities.text import printable
from .ranked_table import Ranking

INDEX = "index.html"

_UNVETTED, _FAILED = "not vetted", "not searched"
_KINDS = (*DISPOSITIONS, _UNVETTED, _FAILED)
_MOST_ROWS = 20_000  # 15 MB, which a browser still opens in seconds
_MOST_ERRORS = 100
_FAINTEST = 1.0  # ppm, at which the plot shows a depth that is not positive


class _Axis(NamedTuple):
    """A logarithmic axis over whole decades, drawn from one pixel to another."""

    low: int
    high: int
    start: float
    end: float

    @classmethod
    def around(cls, values: list[float], start: float, end: float) -> "_Axis":
        low = math.floor(math.log10(min(values, default=1)))
        high = math.floor(math.log10(max(values, default=1))) + 1
        return cls(low, high, start, end)

    def pixel(self, value: float) -> float:
        share = (math.log10(value) - self.low) / (self.high - self.low)
        return round(self.start + share * (self.end - self.start), 1)

    def ticks(self) -> list[tuple[float, str]]:
        steps = (1, 2, 5) if self.high - self.low < 4 else (1,)
        values = [step * 10.0**power for power in range(self.low, self.high) for step in steps]
        return [(self.pixel(value), f"{value:,.7g}") for value in (*values, 10.0**self.high)]


def _plain(ranking: Ranking, chosen: np.ndarray) -> list[dict[str, Any]]:
    """Return rows of the table as Python's own types, with None for what is masked."""
    table = ranking.rows(chosen)
    return [
        {
            name: printable(cell) if isinstance(cell, str) else cell
            for name, cell in zip(table.colnames, cells, strict=True)
        }
        for cells in zip(*(column.tolist() for column in table.itercols()), strict=True)
    ]


def write_index(path: str, title: str, ranking: Ranking) -> None:
    """Write the page, which lists every significant signal and single transit."""
    catalogue = ranking.catalogue
    searched = catalogue.stars["searched"][catalogue.candidates["star"]]
    kinds = catalogue.candidates["disposition"].copy()
    kinds[kinds == ""] = _UNVETTED
    kinds[~searched] = _FAILED
    signals = ranking.ordered[catalogue.signals[ranking.ordered]]
    signals = signals[np.argsort([_KINDS.index(kind) for kind in kinds[signals]], kind="stable")]
    rows = _plain(ranking, signals[:_MOST_ROWS])
    for row, kind in zip(rows, kinds[signals[:_MOST_ROWS]], strict=True):
        row |= {"disposition": kind, "ppm": 1e6 * row["depth"], "hours": 24 * row["duration"]}
        row |= {"height": max(row["ppm"], _FAINTEST), "file": os.path.basename(row["source"])}
    failed = ranking.best[~searched[ranking.best]]
    stars, listed = Counter(kinds[ranking.best]), Counter(kinds[signals])

    page = fill_template(
        __package__,
        "survey_index.html",
        title=printable(title),
        n_stars=len(ranking.best),
        counts=[(kind, stars[kind], listed[kind]) for kind in _KINDS if stars[kind] + listed[kind]],
        rows=rows,
        n_signals=len(signals),
        errors=_plain(ranking, failed[:_MOST_ERRORS]),
        n_errors=len(failed),
        x=_Axis.around([row["period"] for row in rows], 80, 700),
        y=_Axis.around([row["height"] for row in rows], 330, 12),
    )
    with replacing(path) as scratch:
        scratch.write_text(page, "utf-8")
