"""A table as its source holds it, with each column converted only when it is needed."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from astropy.table import Table
from astropy.time import Time, TimeDelta

from .cells import holds_dates, time_to_jd, to_numbers
from .labels import Label

if TYPE_CHECKING:
    from .detector import Images

MAX_BYTES = 500_000_000
MAX_POINTS = 2_000_000

# What surveys write for a point that they missed.
_MISSING = (
    99.0,
    99.9,
    99.99,
    99.999,
    99.9999,
    99.99999,
    999.0,
    999.9,
    999.99,
    999.999,
    9999.0,
    99999.0,
)
_MISSING_MAGNITUDE = (9.999, 9.9999, 9.99999, 29.999)
_HUGE = 1e29


def check_size(points: int, exact: bool = True) -> None:
    """Refuse a light curve with too many rows."""
    if points > MAX_POINTS:
        raise ValueError(
            f"{'' if exact else 'at least '}{points:,} rows are over the limit of "
            f"{MAX_POINTS:,}; bin or split the light curve"
        )


def check_bytes(size: int) -> None:
    """Refuse a file, or a part of one, that is too large once unpacked."""
    if size > MAX_BYTES:
        raise ValueError(f"the file is over the limit of {MAX_BYTES // 10**6} MB; split it")


@dataclass(eq=False)
class Column:
    """One column of a table, with its name understood."""

    heading: str
    load: Callable[[], Any]
    unit: Any = None
    decimal_comma: bool = False
    is_time: bool = False
    """Whether the cells are a `~astropy.time.Time` or a `~astropy.time.TimeDelta`."""
    index: int = 0

    @classmethod
    def of(cls, heading: str, cells: Any, decimal_comma: bool = False) -> "Column":
        """Wrap cells that are already in memory."""
        unit, is_time = getattr(cells, "unit", None), isinstance(cells, Time | TimeDelta)
        return cls(heading, partial(_same, cells), unit, decimal_comma, is_time)

    @cached_property
    def cells(self) -> Any:
        """The cells as the source holds them."""
        return self.load()

    @cached_property
    def label(self) -> Label:
        """The words and the unit of the heading."""
        return Label.parse(self.heading, self.unit)

    @cached_property
    def key(self) -> str:
        """The heading as the table of archives spells it."""
        return self.label.words.replace(" ", "_")

    @property
    def name(self) -> str | int:
        """The heading, or the position of a column without one."""
        return self.heading or self.index

    @cached_property
    def numbers(self) -> np.ndarray:
        """The cells as floats, NaN where empty."""
        if self.is_time:
            return time_to_jd(self.cells)
        if np.ndim(self.cells) != 1 or np.iscomplexobj(self.cells):
            return np.full(len(self.cells), np.nan)
        return to_numbers(self.cells, self.decimal_comma)

    @cached_property
    def measurements(self) -> np.ndarray:
        """The numbers, with NaN for the placeholders of missed points."""
        sizes = np.abs(self.numbers)
        least, most = np.fmin.reduce(sizes, initial=np.inf), np.fmax.reduce(sizes, initial=0)
        marked = sizes > _HUGE
        for mark in (0.0, *_MISSING, *_MISSING_MAGNITUDE):
            slack = 1e-7 * mark  # single precision
            if least - slack <= mark <= most + slack:
                marked |= np.abs(sizes - mark) <= slack
        if not marked.any() or not (others := self.numbers[~marked & np.isfinite(sizes)]).size:
            return self.numbers
        # A placeholder's value amid the data is a measurement: a flux can be 99.99.
        low, high = np.percentile(others, [1, 99])
        margin = high - low or 0.5 * abs(high)
        far = (self.numbers < low - margin) | (self.numbers > high + margin)
        return np.where(marked & far, np.nan, self.numbers)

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
        if not self.varies or np.any(steps % 1):
            return False
        # Shuffled rows still have each number once; a flux in whole counts has not.
        return bool(np.mean((steps if steps.all() else np.diff(self.finite)) == 1) >= 0.5)

    @cached_property
    def is_calendar(self) -> bool:
        """Whether the cells are dates in text."""
        return not self.is_time and holds_dates(self.cells)


def _same(cells: Any) -> Any:
    return cells


def upper_keys(meta: Mapping[Any, Any]) -> dict[str, Any]:
    """Spell a table's metadata as a FITS header would."""
    return {str(key).upper(): value for key, value in meta.items()}


def keyword_number(keywords: Mapping[str, Any], key: str) -> float | None:
    """Return a keyword's value, which FITS may split into an integer and a fraction."""
    for whole, part in ((key[:7] + "I", key[:7] + "F"), (key, None)):
        try:
            return float(keywords[whole]) + (float(keywords.get(part) or 0) if part else 0)
        except (KeyError, TypeError, ValueError):
            continue
    return None


class Frames(NamedTuple):
    """The images of a pixel file, by frame, row and column."""

    flux: np.ndarray
    error: np.ndarray | None
    background: np.ndarray | None
    mask: np.ndarray | None
    """The mission's bits for each pixel."""


@dataclass
class RawTable:
    """The columns and the header of one source."""

    columns: list[Column]
    rows: int
    keywords: Mapping[str, Any] = field(default_factory=dict)
    """The header, with its keys in upper case."""
    short_rows: int = 0
    """The count of lines that were left out for being cut short."""
    unmatched: list[str] = field(default_factory=list)
    """The names in a header that was set aside for having too many or too few."""
    image_keywords: Mapping[str, Any] = field(default_factory=dict)
    """The header of a mission's aperture, which places the pixels on the sky."""
    frames: Frames | None = None
    """Those of a pixel file, until its photometry is done."""
    images: "Images | None" = None
    """What is kept of them after that."""

    def __post_init__(self) -> None:
        check_size(self.rows)
        for index, column in enumerate(self.columns):
            column.index = index

    @classmethod
    def of(cls, table: Table) -> "RawTable":
        """Wrap an astropy table."""
        columns = [Column.of(name, cells) for name, cells in table.columns.items()]
        return cls(columns, len(table), upper_keys(table.meta))

    def from_lightkurve(self) -> "RawTable":
        """Return the table, marked as a ``LightCurve``."""
        return replace(self, keywords={**self.keywords, "CREATOR": "lightkurve"})

    def matching(self, pattern: str) -> list[Column]:
        """Return the columns whose key matches a regular expression."""
        form = re.compile(pattern)
        return [column for column in self.columns if form.fullmatch(column.key)]

    def unnested(self) -> "RawTable":
        """Return a row for each point, where the source has a row of arrays for each star."""
        times = (c for c in self.columns if c.label.time_rank is not None and not c.is_time)
        sizes = next(filter(None, (_array_sizes(column.cells) for column in times)), None)
        if sizes is None or (self.rows > 1 and max(sizes) <= 2):
            return self

        def flat(column: Column) -> Any:
            if (own := _array_sizes(column.cells)) is None:
                return column.cells[np.repeat(np.arange(self.rows), sizes)]
            return np.ma.concatenate(list(column.cells)) if own == sizes else np.full(total, np.nan)

        total = sum(sizes)
        columns = [Column(c.heading, partial(flat, c), c.unit) for c in self.columns]
        return RawTable(columns, total, self.keywords)


def _array_sizes(cells: Any) -> list[int] | None:
    """Return the length of each cell, if the cells are arrays."""
    if len(cells) and np.ndim(cells[0]) == 1:
        return [np.size(cell) for cell in cells]
    return None


def names_a_time(headings: Iterable[str]) -> bool:
    """Whether one of the headings is that of a time."""
    return any(Label.parse(heading).time_rank is not None for heading in headings)
