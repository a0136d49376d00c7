"""The first page of a survey's report: counts, a plot, and a table that sorts and filters.

The rows go into the page as data, of which its script lays out only those that are shown.
"""

from collections import Counter
from typing import Any

import numpy as np

from ...pipeline.vetting.thresholds import THRESHOLDS
from ...reporting.schema import DISPOSITIONS
from ...utilities.output import replacing
from ...utilities.templates import fill_template
from ...utilities.text import printable
from ..attachments import PAGE
from .ranked_table import Ranking

INDEX = "index.html"

_UNVETTED, _FAILED = "not vetted", "not searched"
_KINDS = (*DISPOSITIONS, _UNVETTED, _FAILED)
_SURE = THRESHOLDS["false_alarm_probability"].limit  # single transits are listed beyond it
_MOST_ROWS = 250_000  # about 25 MB, which a browser still opens in seconds
_NUMBERS = ("period", "depth", "duration", "planet_radius", "snr", "n_transits")
_AS_ON_PAGE = {"depth": "transit_depth", "duration": "total_duration"}  # if they were fitted

Line = tuple[Any, ...]
"""The fields that ``survey_index.js`` unpacks, in its order."""


def _text(text: str) -> str:
    return text if text.isprintable() else printable(text)


def _rounded(value: float) -> float | None:
    return float(f"{value:.8g}") if np.isfinite(value) else None


class _Lines:
    """Makes the lines of the page's table."""

    def __init__(self, ranking: Ranking) -> None:
        self._ranking, self._catalogue = ranking, ranking.catalogue
        self._stars, self._rows = ranking.catalogue.stars, ranking.catalogue.candidates
        self._pages = next(folder for folder in ranking.folders if folder.kind is PAGE)

    def _line(self, star: int, kind: str, paths: Any, note: str, *signal: Any) -> Line:
        files = [_text(self._ranking.file_names[path]) for path in paths]
        name, magnitude = _text(self._stars["name"][star]), _rounded(self._stars["magnitude"][star])
        return name, _KINDS.index(kind), files, _text(note), magnitude, *signal

    def of_candidate(self, row: int, kind: str) -> Line:
        """Return a signal with its numbers, or a star that has none."""
        rows, star = self._rows, self._rows["star"][row]
        target, left_out = self._ranking.targets[star], self._catalogue.left_out.get(star, {})
        used = [path for path in target if path not in left_out]
        notes, signal = [rows["name"][row], self._stars["message"][star]], []
        if rows["signal"][row] == 1:
            flags = rows["flags"][row].replace(",", ", ")
            neighbour = self._ranking.neighbour(row)
            doubtful = rows["false_alarm_probability"][row] > _SURE
            notes[1:1] = [
                "may be noise" * bool(doubtful),
                flags,
                neighbour and f"the light of {neighbour}",
            ]
            signal = [self._pages.find(target), int(rows["candidate"][row])]
            signal += [int(rows["significant"][row] != 1)]
            signal += [
                _rounded(rows[_AS_ON_PAGE.get(name, name)][row]) or _rounded(rows[name][row])
                for name in _NUMBERS
            ]
        return self._line(star, kind, used, "; ".join(filter(None, notes)), *signal)

    def of_files_left_out(self) -> list[Line]:
        """Return a line for each file that its star's search did without."""
        return [
            self._line(star, _FAILED, [path], f"left out: {cause}")
            for star, causes in self._catalogue.left_out.items()
            for path, cause in causes.items()
        ]


def write_index(path: str, title: str, ranking: Ranking) -> None:
    """Write the page, which lists every signal, every star without one, and every failed file."""
    catalogue, best, lines = ranking.catalogue, ranking.best, _Lines(ranking)
    searched = catalogue.stars["searched"][catalogue.candidates["star"]]
    kinds = catalogue.candidates["disposition"].copy()
    kinds[kinds == ""] = _UNVETTED
    kinds[~searched] = _FAILED
    is_signal = catalogue.signals
    signals = ranking.ordered[is_signal[ranking.ordered]]
    signals = signals[np.argsort([_KINDS.index(kind) for kind in kinds[signals]], kind="stable")]
    failed, quiet = best[~searched[best]], best[searched[best] & ~is_signal[best]]

    left_out = lines.of_files_left_out()
    listed = [lines.of_candidate(row, kinds[row]) for row in np.r_[signals, failed][:_MOST_ROWS]]
    listed += left_out[: _MOST_ROWS - len(listed)]
    listed += [lines.of_candidate(row, kinds[row]) for row in quiet[: _MOST_ROWS - len(listed)]]
    stars, found = Counter(kinds[best]), Counter(kinds[signals])
    unread = sum(len(ranking.targets[star]) for star in catalogue.candidates["star"][failed])
    page = fill_template(
        __package__,
        "survey_index.html",
        title=printable(title),
        n_stars=len(best),
        counts=[(kind, stars[kind], found[kind]) for kind in _KINDS if stars[kind] + found[kind]],
        kinds=_KINDS,
        offered=[_KINDS[number] for number in sorted({line[1] for line in listed})],
        lines=listed,
        n_lines=len(signals) + len(failed) + len(left_out) + len(quiet),
        n_signals=len(signals),
        n_unread=unread + len(left_out),
    )
    with replacing(path) as scratch:
        scratch.write_text(page, "utf-8")
