"""Find the layout of a delimited text table, so that astropy's reader can take it."""

import re
from collections import Counter
from itertools import takewhile

import numpy as np
from astropy.io import ascii
from astropy.table import Table

from ..cells import is_datum
from ..labels import Label
from ..raw_table import MAX_POINTS, Column, RawTable, check_size, names_a_time
from .separators import (
    COMMENT,
    LOOSE,
    choose_delimiter,
    count_data,
    data_rows,
    has_split_decimals,
    join_decimals,
    split_cells,
    with_tabs,
)
from .thousands import check_split_numbers, choose_marks, without_points
from .wrapped_rows import Wrapping

_NUMBERED = re.compile(r"(?:col(?:umn)?\.?\s*)?(\d+)\s*[-:.=)]?\s+([A-Za-z].*)", re.IGNORECASE)
_UNITS = re.compile(r"[(\[].*[)\]]|d|days?|s|sec|m?mag|ppm|ppt|m?jy|e-/s|-*|", re.IGNORECASE)
_TWO_NUMBERS = re.compile(r"\d[^\d.]+\d")
_TWO_LEADING = re.compile(r"\W*\d+[.,]\d+[^\d.]+\d")
_SAMPLE_ROWS = 200
# A few lines this wide each hold a whole column, as numpy.savetxt(path, (t, flux)) writes them.
_MOST_LINES_ACROSS = 5
_FEWEST_CELLS_ACROSS = 50
_MOST_COLUMNS = 10_000


def _numbered_names(preamble: list[str], first_row: list[str]) -> list[str] | None:
    """Return the names from a list such as ``# 000 - rjd - time`` or ``# col 01 - BJD``."""
    runs: list[dict[int, str]] = []
    for line in preamble:
        if match := _NUMBERED.fullmatch(line.lstrip("#%!\\/ \t").rstrip(",; \t")):
            number = int(match[1])
            if not runs or number != max(runs[-1]) + 1:
                runs.append({})
            runs[-1][number] = re.split(r"\s+-\s|[:,;]\s|\s\s", match[2])[0].strip()
    for run in reversed(runs):
        if min(run) <= 1 and len(run) <= len(first_row) and not any(first_row[len(run) :]):
            return [*run.values(), *first_row[len(run) :]]
    return None


def _heading_cells(line: str, delimiter: str, width: int) -> list[str] | None:
    line = re.sub(r"^\s*[#%!\\/]+\s*(columns?\s*[:=])?", "", line, flags=re.IGNORECASE)
    for separator in (delimiter, ",", " "):
        cells = split_cells(line, separator)
        if separator == "," and len(cells) > width:  # as in "Time (BJD, TDB)"
            cells = [cell.strip() for cell in re.split(r",(?![^(\[]*[)\]])", line)]
        if separator == " " and len(cells) != width:
            cells = re.findall(r"[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?", line)
        if separator == " " and len(cells) != width:
            cells = re.split(r"\s\s+|\t", line.strip())
        while len(cells) > width and not cells[-1]:
            cells.pop()
        if len(cells) == width:
            return cells
        # R leaves out the heading of its row names; a trailing delimiter adds an empty column.
        if 1 < len(cells) == width - 1 and separator == delimiter:
            return cells
    return None


def _header_names(preamble: list[str], delimiter: str, first_row: list[str]) -> list[str] | None:
    """Return the names on the line above the data that looks most like a header."""
    width = len(first_row)
    best: tuple[int, list[str] | None] = (0, None)
    below: list[str] | None = None
    lines = [line for line in preamble if re.search(r"[^\W\d_]", line)]
    for distance, line in enumerate(reversed(lines)):
        cells = _heading_cells(line, delimiter, width)
        if cells and len(cells) < width:
            counted = first_row[0] in ("0", "1")
            cells = [*cells, ""] if not first_row[-1] else ["", *cells] if counted else None
        if cells and not any(cell in ("=", ":") or cell.endswith(":") for cell in cells):
            labels = [Label.parse(cell) for cell in cells]
            timed = any(label.time_rank is not None for label in labels)
            merit = 2 * timed + any(label.correction is not None for label in labels)
            units = bool(below) and all(map(_UNITS.fullmatch, below or []))
            if distance == 1 and units and below:
                pairs = zip(cells, (unit.strip("()[]-") for unit in below), strict=True)
                best = (merit + 1, [f"{name} [{unit}]" if unit else name for name, unit in pairs])
            elif distance == 0:
                best = (merit + 1, cells)
            elif timed and merit > best[0]:
                best = (merit, cells)
        below = cells
    return best[1]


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


def _narrow_header(preamble: list[str], delimiter: str, width: int) -> int | None:
    """Count the names on the line above the rows, if it is a header with too few."""
    cells = split_cells(preamble[-1].rstrip(", "), delimiter) if preamble else []
    return len(cells) if 1 < len(cells) < width and names_a_time(cells) else None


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
    if delimiter == LOOSE:
        return read_delimited([(number, with_tabs(line)) for number, line in lines])
    if len(rows) <= _MOST_LINES_ACROSS and (across := _read_across(sample, delimiter)):
        return across
    split = data_rows(sample, delimiter)
    width = Counter(map(len, split)).most_common(1)[0][0]
    if width > _MOST_COLUMNS:
        raise ValueError(f"{width:,} columns are over the limit of {_MOST_COLUMNS:,}")
    usual = Counter(map(count_data, split)).most_common(1)[0][0]

    def is_data(line: str) -> bool:
        cells = split_cells(line, delimiter)
        counting = [cell for cell in cells if cell] == [
            str(i) for i in range(sum(map(bool, cells)))
        ]
        fits = len(cells) >= width or (delimiter != " " and count_data(cells) == len(cells))
        return fits and count_data(cells) >= max(2, usual // 2) and not counting

    start = next((i for i, (_, line) in enumerate(rows) if is_data(line)), 0)
    rows = rows[start:]
    above = [line for _, line in takewhile(lambda item: item[0] < rows[0][0], lines)]
    preamble = [
        line
        for line in above
        if line.lstrip().startswith(COMMENT) or not is_datum([*split_cells(line, delimiter), ""][0])
    ]
    first_row = [*split_cells(rows[0][1], delimiter), *[""] * width][:width]
    names = _numbered_names(above, first_row) or _header_names(preamble, delimiter, first_row)
    if delimiter in (",", " ") and names is None:
        headings = _narrow_header(preamble, delimiter, width)
        check_split_numbers([line for line in sample if is_data(line)], delimiter, headings)
        first = [line for _, line in rows[:_SAMPLE_ROWS] if is_data(line)]
        if delimiter == "," and first and has_split_decimals(first, headings):
            return read_delimited([(number, join_decimals(line)) for number, line in lines])

    if len(rows) > MAX_POINTS:  # before they are parsed, which takes far more memory
        check_size(sum(1 for _, line in rows if _TWO_NUMBERS.search(line)))
    comma, grouped = choose_marks(split)
    short = 0
    try:
        table = _parse([line for _, line in rows], delimiter)
    except ValueError:
        table = Table()
    if grouped or len(table.columns) != width or len(table) != len(rows):
        regular, short = _regular_rows(rows, delimiter, width, grouped)
        table = _parse(regular, "\t")
    pairs = zip(names or [""] * width, table.itercols(), strict=True)
    return RawTable([Column.of(*pair, comma) for pair in pairs], len(table), short_rows=short)
