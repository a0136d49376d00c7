"""The columns of lists of planets: ours, ExoFOP's, the TESS team's and the Exoplanet Archive's."""

import csv
import io
import json
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import Table

from ..utilities.output import FORMAT_VERSION
from .cells import to_labels, to_numbers
from .formats.opening import _content, read_table
from .formats.text_files import decode
from .raw_table import Column, RawTable, upper_keys
from .time_systems import NAMED_ZEROS

MAX_ROWS = 1_000_000

# Headings are in lower case, best first. Each has the size of its unit, in days or as a fraction.
_HOUR, _PPM = 1 / 24, 1e-6
_PERIODS = dict.fromkeys(
    ["period", "koi_period", "pl_orbper", "period (days)"]
    + [f"orbital period{unit} value" for unit in ("", " (days)")],
    1.0,
)
_DURATIONS = {"total_duration": 1.0} | dict.fromkeys(
    ["koi_duration", "pl_trandurh", "pl_trandur", "duration (hours)", "duration (hrs)"]
    + [f"transit duration{unit} value" for unit in ("", " (hours)")],
    _HOUR,
)
_DEPTHS = {"transit_depth": 1.0, "depth": 1.0, "pl_trandep": 0.01} | dict.fromkeys(
    ["koi_depth", "depth (ppm)", "depth ppm", "transit depth value"], _PPM
)
# With the Julian date from which each counts.
_EPOCHS = {
    "transit_time": None,
    "koi_time0bk": NAMED_ZEROS["bkjd"],
    **dict.fromkeys(["orbital epoch value", "epoch value"], NAMED_ZEROS["btjd"]),
    **dict.fromkeys(["koi_time0", "pl_tranmid", "epoch (bjd)", "transit epoch (bjd)"], 0.0),
}
_ERROR_ENDINGS = ("_err", "_err1", "_err2", "err1", "err2", " err", " error")
_TIME_SYSTEMS = ("time_system", "pl_tsystemref", "pl_tranmid_systemref")
# With what goes before a bare number.
_PLANETS = {"name": "", "pl_name": "", "kepler_name": "", "kepoi_name": ""}
_PLANETS |= {"toi": "TOI-", "full toi id": "TOI-", "ctoi": "TIC "}
_STARS = {"star": "", "kepid": "KIC ", "epic_hostname": "EPIC ", "gaia_id": ""}
_STARS |= dict.fromkeys(["tic_id", "tic id", "tid", "tic"], "TIC ")
_STARS |= {"gaia_dr2_id": "Gaia DR2 ", "gaia_dr3_id": "Gaia DR3 "}
_HOSTS = ("hostname", "pl_hostname", "hd_name", "hip_name")
_RIGHT_ASCENSIONS = ("ra", "tic right ascension", "rastr", "ra_str")
_DECLINATIONS = ("dec", "tic declination", "decstr", "dec_str")
_MOTIONS = ("sy_pmra", "sy_pmdec", "st_pmra", "st_pmdec", "pm ra (mas/yr)", "pm dec (mas/yr)")
_OTHERS = ["duration", "ingress", "ttv_amplitude", "significant", "disposition", "tran_flag"]
_OTHERS += ["source", "status", "format_version"]
_SEXAGESIMAL = re.compile(r"([-+]?)(\d+)[:hd ]\s*(\d+)[:m ]\s*([\d.]+)s?")


def _errors_of(heading: str) -> list[str]:
    return [heading.removesuffix(" value") + ending for ending in _ERROR_ENDINGS]


_USED = {
    *(*_PERIODS, *_EPOCHS, *_DURATIONS, *_DEPTHS, *_TIME_SYSTEMS, *_PLANETS, *_STARS, *_HOSTS),
    *(*_RIGHT_ASCENSIONS, *_DECLINATIONS, *_MOTIONS, *_OTHERS),
    *(error for heading in (*_PERIODS, *_EPOCHS) for error in _errors_of(heading)),
}


def _check_rows(count: int) -> None:
    if count > MAX_ROWS:
        raise ValueError(f"the list is over the limit of {MAX_ROWS:,} rows; cut it to your stars")


def _read_csv(text: str) -> RawTable | None:
    """Read the columns that are used, if the first line after the comments names a period.

    The light curves' reader looks for rows of numbers, and a list's may be mostly text or blank.
    """
    header = re.search(r"^(?!\"?#).*\S.*$", text, re.MULTILINE)
    for delimiter in ",|\t" if header else "":
        assert header is not None
        names = [
            name.strip().lower() for name in next(csv.reader([header[0]], delimiter=delimiter))
        ]
        if _PERIODS.keys().isdisjoint(names):
            continue
        _check_rows(text.count("\n", header.end()) - 1)
        kept, rows = [at for at, name in enumerate(names) if name in _USED], []
        for row in csv.reader(io.StringIO(text[header.end() :]), delimiter=delimiter):
            if len(row) >= len(names) and not any(row[len(names) :]):
                rows.append([row[at][:200] for at in kept])
            elif any(row) and not row[0].startswith("#"):
                raise ValueError(f"row {len(rows) + 1} has {len(row)} cells, not {len(names)}")
        cells = [np.array([row[at] for row in rows], str) for at in range(len(kept))]
        return RawTable(
            [Column.of(names[at], x) for at, x in zip(kept, cells, strict=True)], len(rows)
        )
    return None


def _of_json(report: Any) -> RawTable:
    rows = report.get("candidates")
    if not (isinstance(rows, list) and rows and all(isinstance(row, dict) for row in rows)):
        raise ValueError("this JSON has no candidates; it is not the output of --json")
    texts = {
        key: ["" if row.get(key) is None else str(row[key]) for row in rows] for key in rows[0]
    }
    columns = [Column.of(key, np.array(cells)) for key, cells in texts.items()]
    return RawTable(columns, len(rows), upper_keys(report))


def open_list(source: Any) -> RawTable:
    """Open a path, a table, a DataFrame, or a report as `dict`."""
    if isinstance(source, Mapping) and "candidates" in source:
        return _of_json(source)
    if isinstance(source, Mapping):
        source = {name: np.atleast_1d(cells) for name, cells in source.items()}
    if hasattr(source, "to_records"):
        source = Table(source.to_records(index=source.index.name is not None))
    if not isinstance(source, str):
        return RawTable.of(Table(source, copy=False))
    content = _content(source)
    start = content[:100].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")
    if start.startswith(b"{"):
        return _of_json(json.loads(decode(content)))
    if start.startswith((b"SIMPLE", b"PAR1", b"<", b"# %ECSV", b"\\", b"|")):
        return read_table(source)
    try:
        return _read_csv(decode(content)) or read_table(source)
    except csv.Error as error:
        raise ValueError(f"the file is damaged ({error})") from None


class PlanetColumns:
    """A list's columns in days and fractions; NaN or empty text where a cell is missing."""

    def __init__(self, table: RawTable) -> None:
        _check_rows(table.rows)
        self._columns = {column.heading.strip().lower(): column for column in table.columns}
        self.rows, self.keywords = table.rows, table.keywords
        stated = [self.keywords.get(key) for key in ("FORMAT_VERSION", "FORMATV")]
        if (to_numbers([*stated, *self.numbers("format_version")[:1]]) > FORMAT_VERSION).any():
            raise ValueError(
                "a newer release of astropy-aovtr wrote this table; upgrade to read it"
            )
        for headings, what in ((_PERIODS, "period"), (_EPOCHS, "time of transit")):
            if not self.has(*headings):
                raise ValueError(
                    f"no column gives a {what}; a list of planets needs one of "
                    + ", ".join(map(repr, headings))
                )
        self._period, self._epoch = self.has(*_PERIODS), self.has(*_EPOCHS)

    def has(self, *headings: str) -> str:
        """Return the first of the headings that the table has, or empty text."""
        return next((heading for heading in headings if heading in self._columns), "")

    def text(self, heading: str) -> np.ndarray:
        """Return a column as text."""
        if heading not in self._columns:
            return np.full(self.rows, "")
        cells = to_labels(self._columns[heading].cells)
        return np.where(np.isin(cells, ("nan", "None", "null")), "", cells)

    def numbers(self, heading: str, size: float = 1.0, unit: Any = u.day) -> np.ndarray:
        """Return a column in ``unit``; an archive's heading outranks the unit beside it."""
        if (column := self._columns.get(heading)) is None:
            return np.full(self.rows, np.nan)
        if column.unit and size == 1 and not column.is_time and not heading.startswith("pl_"):
            stated = u.Unit(column.unit, parse_strict="silent")
            if stated.is_equivalent(unit):
                size = stated.to(unit)
            elif not isinstance(stated, u.UnrecognizedUnit):
                raise ValueError(
                    f"the column {heading!r} is in {stated}, not in {unit or 'a ratio'}"
                )
        return column.numbers * size

    def _first(self, sizes: Mapping[str, float], unit: Any = u.day) -> np.ndarray:
        """Return, for each row, the first of these columns that is positive."""
        values = np.full(self.rows, np.nan)
        for heading in reversed(list(sizes)):
            numbers = self.numbers(heading, sizes[heading], unit)
            values = np.where(numbers > 0, numbers, values)
        return values

    def _error(self, heading: str) -> np.ndarray:
        """Return the larger of the two errors. Lists write 0 for one that is not known."""
        larger = np.fmax.reduce([np.abs(self.numbers(name)) for name in _errors_of(heading)])
        return np.where(larger > 0, larger, np.nan)

    def ephemerides(self) -> dict[str, np.ndarray]:
        """Return the numbers that describe each transit."""
        # The Archive's retired table had days, and its list of TOIs has ppm.
        durations = _DURATIONS | ({"pl_trandur": 1.0} if self.has("pl_hostname") else {})
        depths = _DEPTHS | ({"pl_trandep": _PPM} if self.has("pl_trandurh", "toi", "tid") else {})
        duration, epoch = self._first(durations), self.numbers(self._epoch)
        trapezoid = self.numbers("duration") + np.nan_to_num(self.numbers("ingress"))
        if (zero := _EPOCHS[self._epoch]) is not None:  # some rows have a full date, and some 0
            epoch = np.where(epoch > 2e6, epoch, np.where(epoch > 0, epoch + zero, np.nan))
        return {
            "period": self._first({self._period: 1.0}),
            "transit_time": epoch,
            "duration": np.where(
                duration > 0, duration, np.where(trapezoid > 0, trapezoid, np.nan)
            ),
            "period_err": self._error(self._period),
            "transit_time_err": self._error(self._epoch),
            "depth": self._first(depths, u.one),
            "ttv_amplitude": self._first({"ttv_amplitude": 1.0}),
        }

    def time_systems(self) -> np.ndarray:
        """Return what each row's time system is called; empty if that is not said."""
        if self._columns[self._epoch].is_time:
            scale = self._columns[self._epoch].cells.scale.upper()
            stated = str(self.keywords.get("TIME_SYSTEM") or f"BJD_{scale}")
        elif self._epoch == "transit_time":
            stated = str(self.keywords.get("TIME_SYSTEM") or self.keywords.get("TIMEZPT") or "")
        else:  # the missions' lists say BJD, and mean BJD_TDB
            stated = "BJD_TDB"
        named = self.text(self.has(*_TIME_SYSTEMS))
        return np.where(named == "", stated, named)

    def _prefixed(self, heading: str, prefix: str, form: str) -> list[str]:
        cells = self.text(heading).tolist()
        for at, cell in enumerate(cells if prefix else ()):
            if re.fullmatch(r"\d+(\.\d*)?", cell):
                cells[at] = prefix + (format(float(cell), form) if "." in cell else cell)
        return cells

    def planet_names(self) -> Iterable[list[str]]:
        """Yield the columns that name planets, best first."""
        return (self._prefixed(key, _PLANETS[key], ".2f") for key in _PLANETS if self.has(key))

    def star_numbers(self) -> Iterable[list[str]]:
        """Yield the columns of names such as "TIC 25155310"."""
        return (self._prefixed(key, _STARS[key], ".0f") for key in _STARS if self.has(key))

    def host_names(self) -> Iterable[list[str]]:
        """Yield the columns of names such as "WASP-126"."""
        return (self.text(key).tolist() for key in _HOSTS if self.has(key))

    def _degrees(self, headings: tuple[str, ...], in_a_unit: int) -> np.ndarray:
        heading = self.has(*headings)
        if not heading:
            return np.full(self.rows, to_numbers([self.keywords.get(headings[0].upper())])[0])
        degrees = self.numbers(heading, unit=u.deg)
        for at, cell in enumerate(self.text(heading).tolist()):
            if match := _SEXAGESIMAL.fullmatch(cell):
                size = int(match[2]) + int(match[3]) / 60 + to_numbers([match[4]])[0] / 3600
                degrees[at] = size * in_a_unit * (-1 if match[1] == "-" else 1)
        return degrees

    def positions(self) -> dict[str, np.ndarray]:
        """Return ``ra`` and ``dec`` in degrees, and the proper ``motion`` in arcseconds a year."""
        rates = [self._columns[key].numbers / 1000 for key in _MOTIONS if self.has(key)]
        motion = np.hypot.reduce(np.nan_to_num([np.zeros(self.rows), *rates]))
        ra, dec = self._degrees(_RIGHT_ASCENSIONS, 15), self._degrees(_DECLINATIONS, 1)
        return {"ra": ra, "dec": dec, "motion": motion}

    @property
    def names_stars(self) -> bool:
        """Whether the rows say which star they belong to, as one star's candidates do not."""
        return bool(self.has(*_STARS, *_HOSTS, *_RIGHT_ASCENSIONS, "status", *list(_PLANETS)[1:]))
