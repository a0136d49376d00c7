"""The user's table of stars: what it says of each, found by name."""

import csv
import gzip
import os
import re
import zlib
from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal
from itertools import chain, takewhile
from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import Table

from ..pipeline.host_star import HostStar
from ..reading.cells import is_datum, to_labels
from ..reading.formats.opening import read_keywords, read_table
from ..reading.formats.text_files import decode
from ..reading.hints import read_position
from ..reading.identity import catalogue_names, star_of
from ..reading.raw_table import MAX_BYTES, Column, RawTable, check_bytes, check_size
from ..reading.sources import blaming
from .records import Listed, Target

# Headings without their case, spaces, marks and bracketed units, best first: those of the TIC and
# the KIC, of Gaia's archive, of VizieR, of ExoFOP and of the NASA Exoplanet Archive.
_NUMBERED = {
    **dict.fromkeys(["tic", "ticid", "tid"], "TIC"),
    **dict.fromkeys(["kic", "kicid", "kepid", "keplerid"], "KIC"),
    **dict.fromkeys(["epic", "epicid", "epicnumber"], "EPIC"),
    **dict.fromkeys(["gaiadr3", "gaiadr3id", "gaiadr2", "gaiadr2id", "gaiaid", "gaia"], "Gaia"),
    "sourceid": "Gaia",
}
_NAMED = ["star", "name", "starname", "designation", "object", "target", "targetid", "hostname"]
_NAMED += ["mainid", "file", "filename", "path", "source", "id"]
_FACTS = {
    "stellar_radius": "stellarradius radius rad strad rstar radiusflame radflame radiusgspphot "
    "radiusval",
    "stellar_radius_err": "stellarradiuserr radiuserr erad straderr1",
    "stellar_mass": "stellarmass mass stmass mstar massflame",
    "stellar_mass_err": "stellarmasserr masserr emass stmasserr1",
    "stellar_temperature": "stellartemperature temperature teff stteff stellarefftemp teffgspphot "
    "teffgspspec teffval",
    "magnitude": "magnitude tmag tessmag sttmag sytmag kepmag kp photgmeanmag gaiamag gmag "
    "vmag mag",
}
_UNITS = {"radius": u.R_sun, "mass": u.M_sun, "temperature": u.K}
_POSITIONS = [("ra", "dec"), ("radeg", "decdeg"), ("raobj", "decobj")]
_POSITIONS += [("raj2000", "dej2000"), ("raicrs", "deicrs")]
_USED = {*_NUMBERED, *_NAMED, *" ".join(_FACTS.values()).split(), *chain(*_POSITIONS)}
_SHOWN = 12  # headings, in an error
_LONGEST_CELL = 500  # NumPy gives every cell the width of the longest
_MAGNITUDES = (-2, 35)  # outside these, a value is a placeholder
_SELF_DESCRIBING = (b"SIMPLE  =", b"PAR1", b"<", b"# %ECSV", b"\\", b"|")
_WHOLE_NUMBER = re.compile(r"\d+(\.0*)?|\d\.\d+[eE]\+\d\d")


def _plain(heading: str) -> str:
    return re.sub(r"[(\[].*?[)\]]|[\W_]", "", heading.lower())


def _key(name: str) -> str:
    """Spell a name so that "TIC 25155310" and "tic_025155310" agree, as do Gaia's releases."""
    name = re.sub(r"^gaia[\s_-]*e?dr[23]", "gaia", name.lower())
    return re.sub(r"(?<![\d.])0+(?=\d)|\s|(?<=[a-z])[_-]", "", name)


def _read_text(text: str) -> RawTable:
    """Read delimited text as words, since a float would lose the last digits of Gaia's numbers."""
    lines = [line for line in text.split("\n") if re.search(r"[^-\s]", line)]  # VizieR has dashes
    comments = [line.lstrip("# ") for line in takewhile(lambda line: line[0] == "#", lines)]
    lines = [line for line in lines if line[0] != "#"]
    if not lines:
        raise ValueError("the file is empty")
    check_size(len(lines) - 1)
    if comments and any(map(is_datum, re.split(r"[\s|;,]", lines[0]))):
        lines.insert(0, comments[-1])  # the headings, as numpy.savetxt writes them
    delimiter = next((mark for mark in "\t|;," if mark in lines[0]), " ")
    reader = csv.reader((x.strip(" ") for x in lines), delimiter=delimiter, skipinitialspace=True)
    headings = next(reader)
    rows: list[list[str]] = []
    kept = [at for at, name in enumerate(headings) if at < _SHOWN or _plain(name) in _USED]
    for row in reader:
        if len(row) != len(headings):
            raise ValueError(f"row {len(rows) + 1} has {len(row)} cells, not {len(headings)}")
        rows.append([row[at][:_LONGEST_CELL] for at in kept])
    cells = (np.array([row[at] for row in rows], str) for at in range(len(kept)))
    columns = [
        Column.of(headings[at], x, delimiter != ",") for at, x in zip(kept, cells, strict=True)
    ]
    return RawTable(columns, len(rows))


def _opened(source: Any) -> RawTable:
    if hasattr(source, "to_records"):
        source = source.to_records(index=source.index.name is not None)
    if not isinstance(source, str):
        return RawTable.of(Table(source, copy=False))
    try:
        with gzip.open(source) if source.lower().endswith(".gz") else open(source, "rb") as stream:
            content = stream.read(MAX_BYTES + 1)
        check_bytes(len(content))
        is_described = content.lstrip().startswith(_SELF_DESCRIBING)
        return read_table(source) if is_described else _read_text(decode(content))
    except (csv.Error, EOFError, zlib.error) as error:
        raise ValueError(f"the file is damaged ({error})") from None


class StarTable:
    """A table, or the path of one, with a row for each star."""

    def __init__(self, source: Any) -> None:
        is_path = isinstance(source, str | bytes | os.PathLike)
        self.path = os.path.expanduser(os.fsdecode(source)) if is_path else None
        self.name = self.path or "the table of stars"
        with blaming(self.name):
            table = _opened(self.path or source)
            self._columns = {_plain(column.heading): column for column in reversed(table.columns)}
            if "tmag" in self._columns and "id" in self._columns:  # the TIC itself
                self._columns.setdefault("tic", self._columns.pop("id"))
            self._facts = {fact: self._numbers(fact, table.rows) for fact in _FACTS}
            self._positions = [
                [self._angles(self._columns[heading]) for heading in pair]
                for pair in _POSITIONS
                if self._columns.keys() >= set(pair)
            ]
            self._index_names()
            self._check(table)

    def _check(self, table: RawTable) -> None:
        found = ", ".join(repr(column.heading) for column in table.columns[:_SHOWN])
        if not table.rows:
            raise ValueError("the table has no rows")
        if not self._rows:
            raise ValueError(
                f"no column names the stars; call it TIC, KIC, EPIC, source_id, name or file "
                f"(there are {found})"
            )
        if not self._positions and np.isnan(list(self._facts.values())).all():
            raise ValueError(
                f"no column gives a radius, mass, teff, or ra and dec (there are {found})"
            )

    def _numbers(self, fact: str, rows: int) -> np.ndarray:
        """Return each row's value from the first of the fact's columns that has one."""
        unit = _UNITS.get(fact.removeprefix("stellar_").removesuffix("_err"))
        values = np.full(rows, np.nan)
        for column in filter(None, map(self._columns.get, _FACTS[fact].split())):
            numbers = column.numbers
            if unit and column.unit:
                stated = u.Unit(column.unit, parse_strict="silent")
                if not (isinstance(stated, u.UnrecognizedUnit) or stated.is_equivalent(unit)):
                    raise ValueError(f"the column {column.heading!r} is in {stated}, not {unit}")
                numbers = numbers * (stated.to(unit) if stated.is_equivalent(unit) else 1)
            low, high = (0, np.inf) if unit else _MAGNITUDES
            values = np.where(
                np.isnan(values) & (numbers > low) & (numbers < high), numbers, values
            )
        return values

    @staticmethod
    def _angles(column: Column) -> np.ndarray:
        """Return a column as text that `read_position` takes."""
        text, stated = to_labels(column.cells), u.Unit(column.unit or "", parse_strict="silent")
        degrees = column.numbers * (stated.to(u.deg) if stated.is_equivalent(u.deg) else 1)
        # "10 00 00" is sexagesimal, and not a number with its thousands spaced.
        is_number = np.isfinite(degrees) & (np.char.find(text, " ") < 0)
        return np.where(is_number, to_labels(degrees), text)

    def _index_names(self) -> None:
        """Map every name to the first row that has it, and note each row's catalogue name."""
        self._rows: dict[str, int] = {}
        self._names: dict[int, str] = {}
        for heading in filter(self._columns.__contains__, (*_NUMBERED, *_NAMED)):
            for row, cell in enumerate(to_labels(self._columns[heading].cells).tolist()):
                if cell in ("", "nan", "None"):
                    continue
                number = int(Decimal(cell)) if _WHOLE_NUMBER.fullmatch(cell) else None
                name = f"{_NUMBERED.get(heading, '')} {number}".strip() if number else cell
                self._rows.setdefault(_key(name), row)
                if heading in _NUMBERED:
                    self._names.setdefault(row, name)
                    if number:  # a file may be named by the number alone
                        self._rows.setdefault(f"number {number}", row)
                else:  # "a01" and "a1" may be two files, so the very name comes first
                    place = os.path.abspath if cell.startswith("..") else os.path.normpath
                    self._rows.setdefault(f"file {place(cell)}", row)

    def _keys(self, path: str) -> Iterator[str]:
        """Yield the names of a file's star, from the surest; the file is opened only if need be."""
        name, folders = os.path.basename(path), path.split(os.sep)
        stem = os.path.splitext(re.sub(r"\.(gz|bz2|xz)$", "", name))[0]
        yield from (f"file {os.sep.join(folders[at:])}" for at in range(len(folders)))
        if star := star_of(path):
            yield _key(star)
        keywords = read_keywords(path)
        stars = [*filter(None, [star]), *catalogue_names(keywords)]
        yield from map(_key, stars)
        yield from (_key(str(keywords[key])) for key in ("OBJECT", "STAR") if key in keywords)
        yield from (f"file {stem}", _key(stem))
        # A column such as "id" does not say whose numbers it holds, unless another names it.
        for catalogue, _, number in (star.rpartition(" ") for star in stars):
            if not any(
                _NUMBERED.get(heading) == catalogue.partition(" ")[0] for heading in self._columns
            ):
                yield number
        if not stars:
            yield f"number {_key(stem)}"

    def find(self, target: Target) -> Listed | None:
        """Return what is known of the star of these files, or None if no row is its."""
        keys = (key for path in target for key in self._keys(path))
        if (row := next((self._rows[key] for key in keys if key in self._rows), None)) is None:
            return None
        listed = {fact: float(x[row]) for fact, x in self._facts.items() if np.isfinite(x[row])}
        for name in _UNITS:
            try:
                HostStar.from_options(**{name: listed[f"stellar_{name}"]})
            except (KeyError, ValueError):  # it is missing, or a placeholder
                listed = {fact: value for fact, value in listed.items() if name not in fact}
        found: Listed = listed | ({"name": self._names[row]} if row in self._names else {})
        for ra, dec in reversed(self._positions):
            with suppress(ValueError):
                found["coordinates"] = list(read_position((str(ra[row]), str(dec[row]))))
        return found
