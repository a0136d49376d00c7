"""A survey's records as arrays, compact enough for a million stars."""

import math
import sys
from array import array
from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...reporting.schema import CANDIDATE_COLUMNS
from ..records import Record, Target, is_signal, left_out_of, target_of
from ..short_names import short_names

Columns = dict[str, np.ndarray]

UNLISTED = "not in the table of stars"

_NUMBERS = [name for name, field in CANDIDATE_COLUMNS.items() if field.kind is not str]
_TEXTS = [name for name, field in CANDIDATE_COLUMNS.items() if field.kind is str]
_HEADER_NUMBERS = ("RA", "DEC", "MAGNITUDE", "CAMERA", "CCD")
# NumPy gives every row the width of the longest text. The checkpoint keeps all of it.
_LONGEST_MESSAGE = 200


@dataclass
class Catalogue:
    """Unknown numbers are NaN, and unknown text is empty. ``star`` is a row of ``stars``."""

    stars: Columns
    candidates: Columns
    """By star, then by ``candidate``. A star that failed has one, of which nothing is known."""
    observed: Columns
    """The ``start`` and ``end`` of each unbroken run of a star's data, in its own time system."""
    dips: Columns
    """The ``time`` of each clear dip of a star."""
    left_out: dict[int, dict[str, str]]
    """For a star that was searched without some of its files, the path and the fault of each."""

    def reject(self, rows: np.ndarray, flag: str) -> None:
        """Flag these candidates, and call them artefacts."""
        flags = self.candidates["flags"]
        flags[rows] = [f"{old},{flag}" if old else flag for old in flags[rows]]
        self.candidates["disposition"][rows] = "artefact"

    @property
    def signals(self) -> np.ndarray:
        """Whether each candidate is significant or a single transit, by its star's own search."""
        return self.candidates["signal"] == 1


class _Rows:
    """Rows that grow record by record. Each notes its record, as a later one may replace it."""

    def __init__(self, numbers: Iterable[str], texts: Iterable[str] = ()) -> None:
        self._number_names, self._text_names = ["star", "serial", *numbers], list(texts)
        self._numbers = array("d")
        self._texts: list[str] = []

    def add(
        self, star: int, serial: int, numbers: Iterable[Any], texts: Iterable[Any] = ()
    ) -> None:
        self._numbers.fromlist([star, serial, *[math.nan if x is None else x for x in numbers]])
        self._texts += [sys.intern(text or "") for text in texts]

    def columns(self, latest: np.ndarray) -> Columns:
        """Return the rows of each star's latest record, in the order of the stars."""
        numbers = np.frombuffer(self._numbers).reshape(-1, len(self._number_names))
        texts = np.array(self._texts, object).reshape(len(numbers), len(self._text_names))
        star = numbers[:, 0].astype(int)
        rows = np.flatnonzero(latest[star] == numbers[:, 1])
        rows = rows[np.argsort(star[rows], kind="stable")]
        columns = {name: numbers[rows, at] for at, name in enumerate(self._number_names) if at > 1}
        columns |= {name: texts[rows, at] for at, name in enumerate(self._text_names)}
        return columns | {"star": star[rows]}


def _shortened(message: str, target: Target) -> str:
    if message and len(target) > 1:  # long paths would leave no room for the cause
        for path, name in short_names(target).items():
            message = message.replace(path, name)
    return message if len(message) <= _LONGEST_MESSAGE else message[: _LONGEST_MESSAGE - 3] + "..."


def _facts(record: Record) -> dict[str, Any]:
    """Return the header, with the name and magnitude that it lacks from the table of stars."""
    header, listed = record.get("header", {}), record.get("listed")
    if not listed:
        return header
    return {"STAR": listed.get("name"), "MAGNITUDE": listed.get("magnitude")} | header


def read_catalogue(
    targets: Mapping[Target, str],
    records: Iterable[Record],
    all_candidates: bool,
    unlisted: Container[Target] = (),
) -> Catalogue:
    """Gather the last record of each target, which maps to the name of its star if that is known.

    An error does not replace a result. Rows of noise after a star's first are kept only on request.
    The ``unlisted`` targets are those that the user's table of stars lacks.
    """
    rows = {target: row for row, target in enumerate(targets)}
    latest, searched = np.full(len(rows), -1), np.zeros(len(rows), bool)
    stars = _Rows(
        ["time_zero", "n_significant", *map(str.lower, _HEADER_NUMBERS)],
        ["message", "time_system", "name", "mission"],
    )
    candidates = _Rows(["candidate", "signal", *_NUMBERS], _TEXTS)
    observed, dips = _Rows(["start", "end"]), _Rows(["time"])
    left_out: dict[int, dict[str, str]] = {}

    def add(serial: int, target: Target, record: Record) -> None:
        star, found, header = rows[target], record.get("candidates", []), _facts(record)
        latest[star], searched[star] = serial, bool(found)
        count = sum(row["significant"] for row in found)
        name = header.get("STAR") or targets[target]
        remarks = [record["message"], UNLISTED if found and target in unlisted else ""]
        message = _shortened("; ".join(filter(None, remarks)), target)
        left_out.pop(star, None)
        if record.get("left_out"):
            left_out[star] = left_out_of(record)
        stars.add(
            *(star, serial),
            [record.get("time_zero"), count, *map(header.get, _HEADER_NUMBERS)],
            [message, record.get("time_system"), name, header.get("MISSION")],
        )
        for number, row in enumerate(found or [{"significant": False}]):
            signal = is_signal(row)
            if all_candidates or not number or signal or row.get("disposition") == "variable star":
                numbers = [number if found else None, signal, *map(row.get, _NUMBERS)]
                candidates.add(star, serial, numbers, map(row.get, _TEXTS))
        for span in record.get("observed", ()):
            observed.add(star, serial, span)
        for time in record.get("dips", ()):
            dips.add(star, serial, [time])

    for serial, record in enumerate(records):
        target = target_of(record)
        if target in rows and (record["status"] == "ok" or not searched[rows[target]]):
            add(serial, target, record)
    for target in rows:
        if latest[rows[target]] < 0:
            add(0, target, {"message": "its result is missing from the checkpoint; run again"})
    return Catalogue(
        stars.columns(latest) | {"searched": searched},
        candidates.columns(latest),
        observed.columns(latest),
        dips.columns(latest),
        dict(sorted(left_out.items())),
    )
