"""Choose the columns of a table that hold time, photometry and errors."""

import operator
import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from astropy.table import Table
from astropy.time import Time, TimeDelta

from ...statistics.robust import point_scatter
from .cells import holds_dates, time_to_jd, to_numbers
from .labels import Label

# What surveys write for a point that they missed.
_MISSING = (99.0, 99.9, 99.99, 99.999, 99.9999, 999.0, 999.9, 999.99, 999.999, 9999.0, 99999.0)
_MISSING_MAGNITUDE = (9.999, 9.9999, 29.999)
_NOT_MEASURED = re.compile(r"(unnamed.*|index|id|n|no|row|frame|cadence.*|phase|airmass|fwhm|x)")


@dataclass(eq=False)
class Column:
    """One column of a table, with its name understood and its cells converted on demand."""

    index: int
    heading: str
    cells: Any
    decimal_comma: bool

    @cached_property
    def label(self) -> Label:
        """The words and the unit of the heading."""
        return Label.parse(self.heading, getattr(self.cells, "unit", None))

    @property
    def name(self) -> str | int:
        """The heading, or the position of a column without one."""
        return self.heading or self.index

    @cached_property
    def numbers(self) -> np.ndarray:
        """The cells as floats, NaN where empty."""
        if isinstance(self.cells, Time):
            return time_to_jd(self.cells)
        if isinstance(self.cells, TimeDelta):
            return to_numbers(self.cells.jd)
        if np.ndim(self.cells) != 1:
            return np.full(len(self.cells), np.nan)
        return to_numbers(self.cells, self.decimal_comma)

    @cached_property
    def measurements(self) -> np.ndarray:
        """The numbers, with NaN for the placeholders of missed points."""
        values = self.numbers.copy()
        marked = np.abs(values) > 1e29
        for mark in (0.0, *_MISSING, *_MISSING_MAGNITUDE):
            marked |= np.abs(np.abs(values) - mark) <= 1e-7 * mark
        others = values[~marked & np.isfinite(values)]
        if others.size:
            # A placeholder's value amid the data is a measurement: a flux can be 99.99.
            low, high = np.percentile(others, [1, 99])
            margin = high - low or 0.5 * abs(high)
            values[marked & ((values < low - margin) | (values > high + margin))] = np.nan
        return values

    @cached_property
    def finite(self) -> np.ndarray:
        """The measurements that are present."""
        return self.measurements[np.isfinite(self.measurements)]

    @property
    def varies(self) -> bool:
        """Whether the column holds at least two different numbers."""
        return self.finite.size > 1 and np.ptp(self.finite) > 0

    @property
    def is_counter(self) -> bool:
        """Whether the column only numbers the rows."""
        steps = np.diff(np.sort(self.finite))
        return self.varies and bool(np.all(steps % 1 == 0) and np.median(steps) == 1)

    @property
    def is_calendar(self) -> bool:
        """Whether the cells are dates in text."""
        return not isinstance(self.cells, Time | TimeDelta) and holds_dates(self.cells)


def list_columns(table: Table) -> list[Column]:
    """Wrap each column of a table."""
    headings = table.meta.get("headings", table.colnames)
    comma = table.meta.get("decimal_comma", False)
    return [
        Column(index, heading, cells, comma)
        for index, (heading, cells) in enumerate(zip(headings, table.itercols(), strict=True))
    ]


def _listing(columns: list[Column]) -> str:
    names = [repr(column.name) for column in columns]
    return ", ".join(names[:20]) + (", ..." if len(names) > 20 else "")


def find_column(columns: list[Column], key: str | int) -> Column:
    """Return the column that the user named, or counted from 0."""
    if isinstance(key, str):
        for matches in (
            [column for column in columns if column.heading == key],
            [column for column in columns if column.label.words == Label.parse(key).words != ""],
        ):
            if matches:
                return _only(matches)
    position = int(key) if isinstance(key, str) and key.strip().isdecimal() else key
    if not isinstance(position, str) and 0 <= operator.index(position) < len(columns):
        return columns[position]
    raise ValueError(f"there is no column {key!r}; the columns are {_listing(columns)}")


def _only(ranked: list[Column]) -> Column:
    """Return the first column, unless another has the same name and different numbers."""
    first = ranked[0]
    for other in ranked[1:]:
        if other.label == first.label and not np.array_equal(other.finite, first.finite):
            raise ValueError(
                f"columns {first.index} and {other.index} are both named {first.name!r}; "
                "choose one by its number"
            )
    return first


def _well_filled(columns: list[Column]) -> list[Column]:
    most = max((column.finite.size for column in columns), default=0)
    return [column for column in columns if column.finite.size > most / 2]


def choose_time(columns: list[Column]) -> Column:
    """Return the time column: by type, else by name, else by content."""
    for column in columns:
        if isinstance(column.cells, Time | TimeDelta):
            return column
    named = [column for column in columns if column.label.time_rank is not None]
    if numeric := _well_filled([c for c in named if not c.is_calendar and c.varies]):
        return _only(sorted(numeric, key=lambda column: column.label.time_rank or 0))
    if calendar := [column for column in (*named, *columns) if column.is_calendar]:
        return calendar[0]
    if named:
        raise ValueError(f"the time column {named[0].name!r} does not hold two different times")

    def merit(column: Column) -> tuple[bool, bool, bool]:
        julian = bool(2.4e6 < np.median(column.finite) < 2.5e6)
        steps = np.diff(column.finite)
        ordered = bool(max(np.mean(steps > 0), np.mean(steps < 0)) > 0.9)
        return julian and ordered, ordered, not column.is_counter

    free = [
        column
        for column in columns
        if column.varies
        and column.label.correction is None
        and not column.label.is_error
        and (column.label.words == "x" or not _NOT_MEASURED.fullmatch(column.label.words))
    ]
    if len(free) > 2:
        free = [column for column in free if not column.is_counter] or free
    if free and (merit(best := max(free, key=merit))[1] or not best.heading):
        return best
    raise ValueError(f"found no time column among {_listing(columns)}; name it with time_column")


def _could_be_error(error: Column, value: Column) -> bool:
    """Whether ``error`` is positive and of the size of the scatter in ``value``."""
    if not error.finite.size or np.percentile(error.finite, 5) <= 0:
        return False
    return 0.01 < np.median(error.finite) / (point_scatter(value.finite) or np.inf) < 10


def choose_value(columns: list[Column], taken: list[Column]) -> Column:
    """Return the most corrected photometry, or the first column that could be photometry."""
    free = [column for column in columns if column not in taken]
    named = [column for column in free if column.label.correction is not None]
    if filled := _well_filled(named):
        filled = [column for column in filled if column.varies] or filled
        filled.sort(key=lambda c: (-(c.label.correction or 0), not c.label.name_is_magnitude))
        best = _only(filled)
        if not best.label.is_aperture:
            return best
        peers = [column for column in filled if column.label.correction == best.label.correction]
        return min(peers, key=lambda column: point_scatter(column.finite))
    if named:
        raise ValueError(f"the column {named[0].name!r} holds no numbers")
    free = [
        column
        for column in free
        if column.finite.size
        and not column.label.is_error
        and column.label.time_rank is None
        and not _NOT_MEASURED.fullmatch(column.label.words)
    ]
    free = [column for column in free if column.varies and not column.is_counter] or free
    if (
        len(free) > 1
        and _could_be_error(free[0], free[1])
        and not _could_be_error(free[1], free[0])
    ):
        free = free[1:]
    if not free or (len(free) > 2 and free[0].heading):
        raise ValueError(
            f"cannot tell which of {_listing(columns)} holds the flux or magnitude; "
            "name it with value_column"
        )
    return free[0]


def choose_error(columns: list[Column], time: Column, value: Column) -> Column | None:
    """Return the column with the uncertainties of ``value``, if there is one."""
    free = [column for column in columns if column not in (time, value)]
    named = [column for column in free if column.label.is_error and column.finite.size]
    if not named:
        unnamed = [c for c in free if not c.heading or value.label.correction is None]
        return next((column for column in unnamed[:2] if _could_be_error(column, value)), None)

    stem = value.label.words.replace(" ", "")
    digits = re.findall(r"\d+", stem)

    def merit(column: Column) -> tuple[bool, bool, bool, int]:
        words = column.label.words
        rest = re.sub(r"err(ors?)?|\b(e|sigma|sig|unc|uncertainty)\b| ", "", words)
        return (
            rest == stem,
            re.findall(r"\d+", words) == digits,
            column.label.name_is_magnitude == value.label.name_is_magnitude,
            -abs(column.index - value.index - 0.5).__ceil__(),
        )

    for column in sorted(named, key=merit, reverse=True):
        unrelated = re.search(r"centr?|pos|bkg|sky|time|jd|\b(ra|dec|x|y)\b", column.label.words)
        if merit(column)[0] or (not unrelated and _could_be_error(column, value)):
            return column
    return None
