"""Find the layout of a delimited text table, so that astropy's reader can take it."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from itertools import takewhile

import numpy as np
from astropy.io import ascii
from astropy.table import Table

from ..cells import is_datum
from ..raw_table import MAX_POINTS, Column, RawTable, check_size
from .header_lines import header_names, numbered_names, unmatched_names
from .number_marks import (
    check_split_numbers,
    choose_marks,
    has_split_decimals,
    join_decimals,
    without_points,
)
from .separators import COMMENT, LOOSE_COMMA, choose_delimiter, count_data, data_rows, split_cells
from .wrapped_rows import Wrapping

_TWO_NUMBERS = re.compile(r"\d[^\d.]+\d")
_TWO_LEADING = re.compile(r"\W*\d+[.,]\d+[^\d.]+\d")
_SAMPLE_ROWS = 200
# A few lines this wide each hold a whole column, as numpy.savetxt(path, (t, flux)) writes them.
_MOST_LINES_ACROSS = 5
_FEWEST_CELLS_ACROSS = 50
_MOST_COLUMNS = 10_000


def _regular_rows(
    rows: list[tuple[int, str]], delimiter: str, width: int, grouped: list[int]
) -> tuple[list[str], int]:
    """Return the rows that fit the table, tab-separated, and the count of those cut short.

    The ``grouped`` columns lose the points between their thousands.
    """
    regular, short = [], []
    for number, line in rows:
        cells = split_cells(line, delimiter)
        while len(cells) > width and not cells[-1]:
            cells.pop()
        if len(cells) > width and count_data(cells) >= 2:
            raise ValueError(f"line {number} has {len(cells)} cells where the others have {width}")
        if len(cells) == width or (2 <= len(cells) < width and delimiter != " "):
            cells += [""] * (width - len(cells))
            for index in grouped:
                cells[index] = without_points(cells[index])
            regular.append("\t".join(cell.replace("\t", " ").strip('"') or "nan" for cell in cells))
        elif count_data(cells):
            short.append(number)
    if len(short) > len(regular) / 4:
        raise ValueError(f"line {short[0]} and {len(short) - 1} more have fewer than {width} cells")
    return regular, len(short)


def _parse(lines: list[str], delimiter: str) -> Table:
    # The fast reader takes ASCII only; other letters can matter only as labels.
    text = "\n".join([*lines, ""]).encode("ascii", "backslashreplace").decode()
    return ascii.read(text, format="no_header", delimiter=delimiter, comment=None, guess=False)


def _read_across(lines: list[str], delimiter: str) -> RawTable | None:
    """Read a file with a line for each quantity; None if it is not one."""
    rows = data_rows(lines, delimiter)
    if len(rows) < 2 or {len(cells) for cells in rows} != {len(rows[0])}:
        return None
    named = not any(is_datum(cells[0]) for cells in rows)
    if len(rows[0]) < _FEWEST_CELLS_ACROSS or not (named or len(rows) == len(lines)):
        return None
    sample = zip(*(cells[named:_SAMPLE_ROWS] for cells in rows), strict=True)
    comma, grouped = choose_marks([list(point) for point in sample])
    for index in grouped:
        rows[index] = [without_points(cell) for cell in rows[index]]
    columns = [Column.of(cells[0] * named, np.array(cells[named:]), comma) for cells in rows]
    return RawTable(columns, len(rows[0]) - named)


def _is_data(cells: list[str], width: int, usual: int, delimiter: str) -> bool:
    """Whether cells are a row of a table that has ``usual`` numbers in ``width`` columns."""
    filled = [cell for cell in cells if cell]
    counting = filled == [str(i) for i in range(len(filled))]  # pandas's names
    fits = len(cells) >= width or (delimiter != " " and count_data(cells) == len(cells))
    return fits and count_data(cells) >= max(2, usual // 2) and not counting


def _read_rows(
    rows: list[tuple[int, str]], delimiter: str, names: list[str], split: list[list[str]]
) -> RawTable:
    """Parse the rows as they are if astropy can, and else rewritten; ``split`` is a sample."""
    if len(rows) > MAX_POINTS:  # before they are parsed, which takes far more memory
        check_size(sum(1 for _, line in rows if _TWO_NUMBERS.search(line)))
    comma, grouped = choose_marks(split)
    table, short = Table(), 0
    sample = (line for _, line in rows[:: len(rows) // _SAMPLE_ROWS + 1])
    if not grouped and not (delimiter == " " and any(map(LOOSE_COMMA.search, sample))):
        with suppress(ValueError):
            table = _parse([line for _, line in rows], delimiter)
    if len(table.columns) != len(names) or len(table) != len(rows):
        regular, short = _regular_rows(rows, delimiter, len(names), grouped)
        table = _parse(regular, "\t")
    pairs = zip(names, table.itercols(), strict=True)
    return RawTable([Column.of(*pair, comma) for pair in pairs], len(table), short_rows=short)


def read_delimited(lines: list[tuple[int, str]]) -> RawTable:
    """Read numbered lines of CSV or whitespace-separated text, whatever stands between them."""
    rows = [
        (number, line.partition(" #")[0])
        for number, line in lines
        if not line.lstrip(' \t"').startswith(COMMENT)
    ]
    sample = [line for _, line in rows[:: len(rows) // _SAMPLE_ROWS + 1]]
    if len(rows) > MAX_POINTS:  # before any is rewritten; a heading may hold numbers too
        check_size(sum(1 for _, line in rows if _TWO_LEADING.match(line)), exact=False)
    if wrapping := Wrapping.of(sample):
        return read_delimited([(number, wrapping.undo(line)) for number, line in lines])
    delimiter = choose_delimiter(sample)
    if len(rows) <= _MOST_LINES_ACROSS and (across := _read_across(sample, delimiter)):
        return across
    split = data_rows(sample, delimiter)
    width = Counter(map(len, split)).most_common(1)[0][0]
    if width > _MOST_COLUMNS:
        raise ValueError(f"{width:,} columns are over the limit of {_MOST_COLUMNS:,}")
    usual = Counter(map(count_data, split)).most_common(1)[0][0]

    def is_data(line: str) -> bool:
        return _is_data(split_cells(line, delimiter), width, usual, delimiter)

    start = next((i for i, (_, line) in enumerate(rows) if is_data(line)), 0)
    rows = rows[start:]
    above = [line for _, line in takewhile(lambda item: item[0] < rows[0][0], lines)]
    worded = [
        line
        for line in above
        if re.search(r"[^\W\d_]", line) and not is_datum([*split_cells(line, delimiter), ""][0])
    ]
    first_row = [*split_cells(rows[0][1], delimiter), *[""] * width][:width]
    if names := numbered_names(above, first_row) or header_names(worded, delimiter, first_row):
        return _read_rows(rows, delimiter, names, split)

    unmatched = unmatched_names(worded, delimiter)
    headings = len(unmatched) if 0 < len(unmatched) < width else None
    if delimiter in (",", " "):
        check_split_numbers([line for line in sample if is_data(line)], delimiter, headings)
    first = [line for _, line in rows[:_SAMPLE_ROWS] if is_data(line)] if delimiter == "," else []
    if first and has_split_decimals(first, headings):
        return read_delimited([(number, join_decimals(line)) for number, line in lines])
    return replace(_read_rows(rows, delimiter, [""] * width, split), unmatched=unmatched)
