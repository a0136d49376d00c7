"""The table of a survey: one row a file, with the best candidates first."""

import os
from collections.abc import Iterable
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import Column, MaskedColumn, Table

from ..utilities.output import FORMAT_VERSION
from .checkpoint import Record
from .task import figure_name

_IN_DAYS = (
    *("period", "period_err", "transit_time", "transit_time_err"),
    *("duration", "duration_err", "ingress"),
)
_PURE_NUMBERS = (
    *("depth", "depth_err", "theta", "q", "false_alarm_probability", "snr"),
    *("odd_even_sigma", "secondary_depth"),
)
_MEASURED = (*_IN_DAYS, *_PURE_NUMBERS, "n_transits")
# NumPy gives every row the width of the longest text. The checkpoint keeps all of it.
_LONGEST_MESSAGE = 200


def _shortened(message: str) -> str:
    return message if len(message) <= _LONGEST_MESSAGE else message[: _LONGEST_MESSAGE - 3] + "..."


def build_table(files: dict[str, str], records: Iterable[Record], figures: str | None) -> Table:
    """Tabulate the last record of each file; ``files`` maps paths to the user's names for them."""
    rows = {path: row for row, path in enumerate(files)}
    numbers = np.full((len(_MEASURED), len(rows)), np.nan)
    failed = np.ones(len(rows), bool)
    significant = np.zeros(len(rows), bool)
    signals = np.zeros(len(rows), int)
    texts = {name: [""] * len(rows) for name in ("message", "flags", "time_system")}
    for record in records:
        row = rows.get(record["path"])
        if row is None or not failed[row]:
            continue
        texts["message"][row] = _shortened(record["message"])
        if record["status"] == "ok":
            best = record["candidates"][0]
            numbers[:, row] = [best[name] for name in _MEASURED]
            failed[row], significant[row] = False, best["significant"]
            signals[row] = sum(candidate["significant"] for candidate in record["candidates"])
            texts["flags"][row], texts["time_system"][row] = best["flags"], record["time_system"]

    snr = np.nan_to_num(numbers[_MEASURED.index("snr")], nan=-np.inf)
    order = np.lexsort((-snr, ~significant, failed))
    columns: dict[str, Any] = {
        "source": list(files.values()),
        "status": np.where(failed, "error", "ok"),
        "message": texts["message"],
    }
    for name, values in zip(_MEASURED, numbers, strict=True):
        values = np.nan_to_num(values).astype(int) if name == "n_transits" else values
        column = Column(values, unit=u.day if name in _IN_DAYS else None)
        columns[name] = MaskedColumn(column, mask=failed) if failed.any() else column
    columns |= {"significant": significant, "flags": texts["flags"], "n_significant": signals}
    columns["time_system"] = texts["time_system"]
    if figures is not None:
        drawn = set(os.listdir(figures))
        columns["figure"] = [name if name in drawn else "" for name in map(figure_name, files)]
    return Table(columns, meta={"format_version": FORMAT_VERSION}, copy=False)[order]
