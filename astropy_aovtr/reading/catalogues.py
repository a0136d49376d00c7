"""A list of planets, and the rows in it that belong to one star."""

import hashlib
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import erfa
import numpy as np

from .catalogues_columns import PlanetColumns, open_list
from .sources import blaming

# Positions of one star agree to this many arcseconds, and its motion over this many years.
_SAME_PLACE, _YEARS = 6.0, 25.0
_NEARBY = 120.0  # arcseconds within which a star that does not match is worth a mention
_NUMBERED = re.compile(r"(tic|kic|epic|gaia dr [23]) \d+")
_PLANET_SUFFIX = re.compile(r"(\.\d\d| ?[b-z])$")


class NoMatch(ValueError):
    """A table has no ephemeris for this star."""


class Entry(NamedTuple):
    """One planet, in days and degrees. What is not known is None."""

    name: str | None
    star: str
    """Its name, or the file that a survey searched; empty if the table does not say."""
    time_system: str
    period: float
    transit_time: float
    duration: float | None
    period_err: float | None
    transit_time_err: float | None
    depth: float | None
    ttv_amplitude: float | None
    ra: float | None
    dec: float | None


def _words(name: str) -> list[str]:
    """Split a name so that "WASP-18 b" and "wasp018b" are alike."""
    return [word.lstrip("0") or "0" for word in re.findall(r"[^\W\d_]+|\d+", name.lower())]


def _key(name: str) -> str:
    return " ".join(_words(re.sub(r"^K(?=\d{5})", "KOI", name)))  # K00137.01 is KOI-137.01


def _keys(columns: Iterable[Sequence[str]], rows: int) -> np.ndarray:
    """Return a row of compact keys for each column of names."""
    keys = [[_key(name).encode() if name else b"" for name in names] for names in columns]
    return np.array(keys, "S").reshape(len(keys), rows)


def _left_out(
    columns: PlanetColumns, numbers: Mapping[str, np.ndarray], picked: bool
) -> np.ndarray:
    """Return why each row is no ephemeris to use; empty for one that is."""
    disposition = columns.text("disposition")
    unsure = np.isin(np.char.lower(columns.text("significant")), ("false", "0", "f"))
    found = (columns.text("name") == "") & (disposition != "not observed") & (not picked)
    reasons = {
        "no period": np.isnan(numbers["period"]),
        "no time of transit": np.isnan(numbers["transit_time"]),
        "not known to transit": columns.numbers("tran_flag") == 0,
        "a single transit, of unknown period": found & (disposition == "single transit"),
        "not significant": found & unsure,
    }
    return np.select(list(reasons.values()), list(reasons), "").astype("S")


class Catalogue:
    """The ephemerides in a table, read once and small enough to send to each worker.

    ``picked`` keeps even a row of ours that is not significant, since the user chose it.
    """

    def __init__(self, source: Any, picked: bool = False) -> None:
        is_path = isinstance(source, str | os.PathLike)
        self.source = os.fsdecode(source) if is_path else "the table of ephemerides"
        with blaming(self.source):
            columns = PlanetColumns(
                open_list(os.path.expanduser(self.source) if is_path else source)
            )
            self._numbers = columns.ephemerides() | columns.positions()
        rows, planets = columns.rows, list(columns.planet_names())
        self._left_out = _left_out(columns, self._numbers, picked)
        self._systems, self._system = np.unique(columns.time_systems(), return_inverse=True)
        self._names = [
            next(filter(None, names), "") for names in zip([""] * rows, *planets, strict=True)
        ]
        self._has_solutions = bool(columns.has("pl_name"))  # a row for each paper on a planet
        self._of_any_star = not columns.names_stars
        self._files = columns.text("source").tolist() if columns.has("status") else [""] * rows
        numbered = list(columns.star_numbers())
        hosts = [*columns.host_names()]
        hosts += [[_PLANET_SUFFIX.sub("", name) for name in names] for names in planets]
        self._stars = [
            next(filter(None, names), "")
            for names in zip([""] * rows, *numbered, *hosts, self._files, strict=True)
        ]
        self._numbered, self._hosts = _keys(numbered, rows), _keys(hosts, rows)
        self._planets = _keys(planets, rows)

    def __repr__(self) -> str:
        """Return a text that changes with the content, and not with the path."""
        arrays = [
            *self._numbers.values(),
            self._left_out,
            self._system,
            self._numbered,
            self._hosts,
        ]
        texts = repr((self._names, self._files, self._systems.tolist())).encode()
        content = b"".join([texts, *(np.nan_to_num(array).tobytes() for array in arrays)])
        return f"Catalogue({hashlib.sha256(content).hexdigest()[:16]})"

    def _called(self, names: Iterable[str], *columns: np.ndarray) -> np.ndarray:
        keys = [key.encode() for key in map(_key, names) if key]
        return np.isin(np.vstack(columns), np.array(keys, "S")).sum(axis=0) > 0

    def _by_number(self, star: str) -> tuple[np.ndarray, np.ndarray]:
        """Return the rows of a numbered star, and those that the same catalogue calls another."""
        same = self._called([star], self._numbered, self._hosts)
        if not (match := _NUMBERED.fullmatch(_key(star))):
            return same, np.zeros_like(same)
        return same, ~same & np.char.startswith(self._numbered, match[1].encode()).any(axis=0)

    def _arcseconds_from(self, header: Mapping[str, Any]) -> np.ndarray:
        here = header.get("RA", np.nan), header.get("DEC", np.nan)
        there = self._numbers["ra"], self._numbers["dec"]
        return 3600 * np.degrees(erfa.seps(*map(np.radians, (*here, *there))))

    def _by_file(self, files: Sequence[str]) -> np.ndarray:
        """Return the rows of a survey that came from these files, or from the one of their name."""
        for form in (os.path.abspath, os.path.basename):
            wanted = set(map(form, files))
            sources = {file for file in self._files if file and form(file) in wanted}
            if sources and len(sources) <= len(files):
                return np.isin(self._files, list(sources))
        return np.zeros(len(self._files), bool)

    def _by_file_name(self, files: Sequence[str]) -> np.ndarray:
        """Return the rows of the host with the longest name that a file's name holds."""
        names = [_words(os.path.basename(file)) for file in files]
        for size in range(6, 1, -1):
            runs = [" ".join(n[at : at + size]) for n in names for at in range(len(n) - size + 1)]
            if (rows := self._called(runs, self._hosts, self._numbered)).any():
                break
        return rows

    def _rows_of(self, header: Mapping[str, Any], files: Sequence[str]) -> tuple[np.ndarray, str]:
        """Return a star's rows, and how they were matched."""
        star = header.get("STAR", "")
        same, others = self._by_number(star)
        if same.any():
            return same, f"for {star}"
        apart = self._arcseconds_from(header)
        close = ~others & (apart < _SAME_PLACE + _YEARS * self._numbers["motion"])
        if close.any():
            nearest = int(np.argmin(np.where(close, apart, np.inf)))
            name = self._stars[nearest]
            rows = close & (np.array(self._stars) == name)
            return rows, f"for {name or 'the star'}, {apart[nearest]:.1f} arcsec from this position"
        possible = ~others & np.isnan(apart)
        # A ground telescope's header may give where it pointed, which is within a degree.
        for rows, how in (
            (self._by_file(files) & possible, "the file"),
            (self._by_file_name(files) & ~others & ~(apart > 3600), "the file's name"),
        ):
            if rows.any():
                return rows, f"for {self._stars[np.argmax(rows)]}, matched by {how}"
        if possible.all() and len(set(self._stars)) == 1 and not any(self._files):
            return possible, f"for {self._stars[0] or 'a star'}, which is taken to be this one"
        raise NoMatch(f"{self.source} has no row for {self._sought(header, apart)}")

    def _sought(self, header: Mapping[str, Any], apart: np.ndarray) -> str:
        text = header.get("STAR", "this star")
        if "RA" not in header or "DEC" not in header:
            missing = "position" if "STAR" in header else "catalogue name or position"
            return f"{text}, whose light curve gives no {missing}; give its coordinates"
        text += f" at RA {header['RA']:.4f}, Dec {header['DEC']:+.4f}"
        if (apart < _NEARBY).any():
            at = np.nanargmin(apart)
            name = self._names[at] or self._stars[at]
            text += f"; the nearest is {name}, {apart[at]:.0f} arcsec away"
        return text

    def _best_solutions(self, rows: np.ndarray, date: float) -> list[list[int]]:
        """Group the rows by planet; the ephemeris that is most precise at ``date`` is first."""
        if not self._has_solutions:
            return [[row] for row in rows]
        period, epoch, period_err, epoch_err = (
            self._numbers[key]
            for key in ("period", "transit_time", "period_err", "transit_time_err")
        )
        orbits = np.nan_to_num((date - epoch) / period)
        error = np.nan_to_num(np.hypot(epoch_err, orbits * period_err), nan=np.inf)
        groups: dict[str, list[int]] = {}
        for row in rows:
            groups.setdefault(self._names[row] or str(row), []).append(row)
        return [
            sorted(group, key=lambda row: (bool(self._left_out[row]), error[row], abs(orbits[row])))
            for group in groups.values()
        ]

    def _entry(self, rows: list[int]) -> Entry:
        """Return the first row, with what it lacks of the transit's shape taken from the others."""
        values: dict[str, Any] = {}
        for key in Entry._fields[3:]:
            cells = self._numbers[key][rows if key in ("duration", "depth") else rows[:1]]
            values[key] = next((float(cell) for cell in cells if np.isfinite(cell)), None)
        system = str(self._systems[self._system[rows[0]]])
        return Entry(self._names[rows[0]] or None, self._stars[rows[0]], system, **values)

    def _entries(self, rows: np.ndarray, date: float, whose: str) -> tuple[list[Entry], list[str]]:
        entries: list[Entry] = []
        skipped: dict[str, list[str]] = {}
        for group in self._best_solutions(np.flatnonzero(rows), date):
            if reason := self._left_out[group[0]].decode():
                skipped.setdefault(reason, []).append(self._names[group[0]])
            else:
                entries.append(self._entry(group))
        counted = [
            f"{names[0] if len(names) == 1 and names[0] else f'{len(names)} row(s)'} ({reason})"
            for reason, names in skipped.items()
        ]
        left_out = f"; left out {', '.join(counted)}" if counted else ""
        if not entries:
            raise NoMatch(f"{self.source} has no ephemeris {whose}".strip() + left_out)
        return entries, [f"{self.source}: {len(entries)} signal(s) {whose}".strip() + left_out]

    def for_star(
        self, header: Mapping[str, Any], files: Sequence[str], date: float
    ) -> tuple[list[Entry], list[str]]:
        """Return the planets of a light curve's star, and notes; raise `NoMatch` if it has none."""
        if self._of_any_star or not self._names:
            return self.named((), date)
        rows, whose = self._rows_of(header, files)
        return self._entries(rows, date, whose)

    def named(self, names: Sequence[str], date: float) -> tuple[list[Entry], list[str]]:
        """Return the planets with these names or these stars' names, or else all; and notes."""
        if not names:
            return self._entries(np.ones(len(self._names), bool), date, "")
        rows = self._called(names, self._planets, self._hosts, self._numbered)
        return self._entries(rows, date, f"for {' or '.join(names)}")
