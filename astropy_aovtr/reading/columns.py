"""Choose the columns of a table that hold time, photometry and errors."""

import operator
import re
from typing import NamedTuple

import numpy as np

from ..statistics.robust import point_scatter
from .archives import Archive, Brightness
from .cells import holds_clock_times, to_labels
from .hints import Hints
from .labels import Label
from .raw_table import Column, RawTable

# Days; a column that spans more, such as an identifier, is an unlikely time.
_LONGEST_SPAN = 40_000


class Chosen(NamedTuple):
    """The columns to read."""

    time: Column
    value: Column
    error: Column | None
    known: Brightness | None
    """What the archive says of the value."""
    part: str
    """The value's aperture or band, as a regular expression."""


def listing(columns: list[Column], most: int = 20) -> str:
    """Return the names of the columns, for a message."""
    names = [repr(column.name) for column in columns]
    return ", ".join(names[:most]) + (", ..." if len(names) > most else "")


def find_column(columns: list[Column], key: str | int) -> Column | None:
    """Return the column that the user named, or counted from 0, if there is one."""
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
    return None


def _named(columns: list[Column], key: str | int | None) -> Column | None:
    if key is None:
        return None
    if column := find_column(columns, key):
        return column
    raise ValueError(f"there is no column {key!r}; the columns are {listing(columns)}")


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


def _tells_rows_apart(dates: Column, columns: list[Column]) -> bool:
    distinct = np.unique(to_labels(dates.cells)).size > len(dates.cells) / 2
    others = sum(column.varies for column in columns)
    return distinct or others < 2 or any(holds_clock_times(column.cells) for column in columns)


def _time_order(column: Column) -> tuple[int, bool, bool]:
    """Among dates of one kind, put one in TDB first, and then one that at least names its scale."""
    words = column.label.words.split()
    return column.label.time_rank or 0, "tdb" not in words, "utc" not in words


def _choose_time(columns: list[Column]) -> Column:
    """Return the time column: by type, else by name, else by content."""
    for column in columns:
        if column.is_time:
            return column
    named = [column for column in columns if column.label.time_rank is not None]
    if numeric := _well_filled([c for c in named if not c.is_calendar and c.varies]):
        return _only(sorted(numeric, key=_time_order))
    calendar = [column for column in (*named, *columns) if column.is_calendar]
    # Without a name, a date that many rows share is the night's, unless a time of day goes with it.
    if calendar and (calendar[0] in named or _tells_rows_apart(calendar[0], columns)):
        return calendar[0]
    if named:
        raise ValueError(f"the time column {named[0].name!r} does not hold two different times")

    def merit(column: Column) -> tuple[bool, ...]:
        julian = bool(2.4e6 < np.median(column.finite) < 2.5e6)
        steps = np.diff(column.finite)
        ordered = bool(max(np.mean(steps > 0), np.mean(steps < 0)) > 0.9)
        return (
            julian and ordered,
            ordered,
            not column.is_counter,
            np.ptp(column.finite) < _LONGEST_SPAN,
        )

    free = [
        column
        for column in columns
        if column.varies
        and column.label.correction is None
        and not column.label.is_error
        and (column.label.words == "x" or not column.label.is_ancillary)
    ]
    if len(free) > 2:
        free = [column for column in free if not column.is_counter] or free
    if free and (merit(best := max(free, key=merit))[1] or not best.heading):
        return best
    raise ValueError(f"found no time column among {listing(columns)}; name it with time_column")


def _could_be_error(error: Column, value: Column) -> bool:
    """Whether ``error`` is positive and of the size of the scatter in ``value``."""
    if not error.finite.size or np.percentile(error.finite, 5) <= 0:
        return False
    return 0.01 < np.median(error.finite) / (point_scatter(value.finite) or np.inf) < 10


def _choose_value(columns: list[Column], taken: list[Column]) -> Column:
    """Return the most corrected photometry, or the first column that could be photometry."""
    free = [column for column in columns if column not in taken]
    named = [column for column in free if column.label.correction is not None]
    if filled := _well_filled(named):
        filled = [column for column in filled if column.varies] or filled
        filled.sort(key=lambda c: (-(c.label.correction or 0), not c.label.name_is_magnitude))
        return _only(filled)
    if named:
        raise ValueError(f"the column {named[0].name!r} holds no numbers")
    free = [
        column
        for column in free
        if column.finite.size
        and not column.label.is_error
        and column.label.time_rank is None
        and not column.label.is_ancillary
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
            f"cannot tell which of {listing(columns)} holds the flux or magnitude; "
            "name it with value_column"
        )
    return free[0]


def _choose_error(columns: list[Column], time: Column, value: Column) -> Column | None:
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


def _best_of_archive(
    table: RawTable, archive: Archive, taken: list[Column | None]
) -> Column | None:
    """Return the archive's best photometry that is not mostly empty."""
    kinds = [
        [column for column in table.matching(kind.column) if column not in taken]
        for kind in archive.photometry
    ]
    if (
        kinds
        and len(kinds[0]) == 1
        and kinds[0][0].finite.size > table.rows / 2
        and kinds[0][0].varies
    ):
        return kinds[0][0]  # without converting the others
    filled = _well_filled([column for kind in kinds for column in kind])
    for kind in kinds:
        if peers := [column for column in kind if column in filled and column.varies]:
            _only(peers)
            return min(peers, key=lambda column: point_scatter(column.finite))
    return None


def _described(value: Column | None, archive: Archive) -> tuple[Brightness | None, str]:
    for kind in archive.photometry:
        if value and (match := re.fullmatch(kind.column, value.key)):
            return kind, match[1] if match.lastindex else ""
    return None, ""


def _check_against_header(table: RawTable, chosen: Chosen) -> None:
    """Refuse columns that were chosen by content, if the header that was set aside disagrees."""
    labels = [Label.parse(name) for name in table.unmatched]
    times = [index for index, label in enumerate(labels) if label.time_rank is not None]
    values = [index for index, label in enumerate(labels) if label.correction is not None]
    values = values or [
        index for index, label in enumerate(labels) if index > times[0] and not label.is_ancillary
    ]
    agrees = not values or chosen.value.index - chosen.time.index == values[0] - times[0]
    # Decimal commas among commas leave the whole days of the times in a column of their own.
    agrees &= chosen.time.is_calendar or np.unique(chosen.time.finite).size > table.rows / 10
    following = table.columns[chosen.value.index + 1 :][:1]
    has_errors = values and any(label.is_error for label in labels[values[0] + 1 :][:1])
    misplaced = any(column.varies and column is not chosen.error for column in following)
    if not agrees or (has_errors and misplaced):
        raise ValueError(
            f"the header's names ({', '.join(table.unmatched[:20])}) do not match the "
            f"{len(table.columns)} columns; mend it, or give value_column as a number from 0"
        )


def choose_columns(table: RawTable, archive: Archive, hints: Hints) -> Chosen:
    """Take each column from the user, else from the archive, else by its name and content."""
    columns = table.columns
    time, value, error = (_named(columns, key) for key in hints[:3])
    value = value or _best_of_archive(table, archive, [time, error])
    known, part = _described(value, archive)

    def usual(pattern: str | None) -> Column | None:
        matches = table.matching(pattern.format(part)) if pattern else []
        return next((column for column in matches if column.finite.size), None)

    free = [column for column in columns if column not in (value, error)]
    time = time or usual(archive.time) or _choose_time(free)
    value = value or _choose_value(columns, [time, error] if error else [time])
    error = error or (usual(known.error) if known else None)
    if error is None and (known is None or known.error):
        error = _choose_error(columns, time, value)
    if time is value or error in (time, value):
        raise ValueError("the time, value and error columns must be different columns")
    chosen = Chosen(time, value, error, known, part)
    if table.unmatched and hints.value_column is None:
        _check_against_header(table, chosen)
    return chosen
