"""Find the layout of a delimited text table, so that astropy's reader can take it.

A file in an odd shape is first rewritten as an ordinary table, and read again.
"""

import re
from collections import Counter
from contextlib import suppress

from astropy.io import ascii
from astropy.table import Table

from ..cells import is_datum
from ..raw_table import Column, RawTable, check_size
from . import number_marks as marks
from .header_lines import find_header
from .separators import COMMENT, LOOSE_COMMA, choose_delimiter, count_data, data_rows, split_cells
from .wrapped_rows import unwrapper

Lines = list[tuple[int, str]]
"""Lines of text, each with its number in the file."""

_SUMMARY = re.compile(r'\W*(grand )?(totals?|sum|mean|average|median):?"?[,;|\s]+[-+."\d]', re.I)
_SAMPLE_ROWS = 200
# A few lines this wide each hold a whole column, as numpy.savetxt(path, (t, flux)) writes them.
_MOST_LINES_ACROSS, _FEWEST_ACROSS = 5, 50
_MOST_COLUMNS = 10_000


def _aligned(rows: Lines, delimiter: str, width: int, grouped: list[int]) -> tuple[list[str], int]:
    """Return the rows that fit the table, tab-separated, and the count of those cut short."""
    aligned, short = [], []
    for number, line in rows:
        cells = split_cells(line, delimiter)
        if any(cells[width:]) and count_data(cells) >= 2:
            raise ValueError(f"line {number} has {len(cells)} cells where the others have {width}")
        if len(cells) >= (width if delimiter == " " else 2) and not any(cells[width:]):
            cells = (cells + [""] * width)[:width]
            for index in grouped:
                cells[index] = marks.without_points(cells[index])
            aligned.append("\t".join(cell.replace("\t", " ").strip('"') or "nan" for cell in cells))
        elif count_data(cells):
            short.append(number)
    if len(short) > len(aligned) / 4:
        raise ValueError(f"line {short[0]} and {len(short) - 1} more have fewer than {width} cells")
    return aligned, len(short)


def _parse(lines: list[str], delimiter: str) -> Table:
    # The fast reader takes ASCII only; other letters can matter only as labels.
    text = "\n".join([*lines, ""]).encode("ascii", "backslashreplace").decode()
    return ascii.read(text, format="no_header", delimiter=delimiter, comment=None, guess=False)


def _is_data(cells: list[str], width: int, numbers: int, delimiter: str) -> bool:
    """Whether cells are a row of a table that usually has so many numbers in ``width`` columns."""
    filled = [cell for cell in cells if cell]
    counting = filled == [str(i) for i in range(len(filled))]  # pandas's names
    fits = len(cells) >= width or (delimiter != " " and count_data(cells) == len(cells))
    return fits and count_data(cells) >= max(2, numbers // 2) and not counting


def _lies_across(split: list[list[str]], lines: int) -> bool:
    """Whether each line is a quantity; a line of names above them would make each a point."""
    is_wide = len(split) > 1 and len(set(map(len, split))) == 1 and len(split[0]) >= _FEWEST_ACROSS
    return is_wide and (len(split) == lines or not any(is_datum(cells[0]) for cells in split))


def read_delimited(lines: Lines) -> RawTable:
    """Read CSV or whitespace-separated text, whatever stands above and between its rows."""
    rows = [
        (number, line.partition(" #")[0])
        for number, line in lines
        if not line.lstrip(' \t"').startswith(COMMENT) and not _SUMMARY.match(line)
    ]
    sample = [line for _, line in rows[:: len(rows) // _SAMPLE_ROWS + 1]]
    if unwrap := unwrapper(sample):
        return read_delimited([(number, unwrap(line)) for number, line in lines])
    delimiter = choose_delimiter(sample)
    split = data_rows(sample, delimiter)
    width, numbers = (Counter(map(size, split)).most_common(1)[0][0] for size in (len, count_data))
    if len(rows) <= _MOST_LINES_ACROSS and _lies_across(split, len(rows)):
        check_size(width - 1, exact=False)
        return read_delimited(list(enumerate(map(";".join, zip(*split, strict=True)), 1)))
    if width > _MOST_COLUMNS:
        raise ValueError(f"{width:,} columns are over the limit of {_MOST_COLUMNS:,}")

    def is_data(line: str) -> bool:
        return _is_data(split_cells(line, delimiter), width, numbers, delimiter)

    rows = rows[next((i for i, (_, line) in enumerate(rows) if is_data(line)), 0) :]
    above = [line for number, line in lines if number < rows[0][0]]
    first_row = (split_cells(rows[0][1], delimiter) + [""] * width)[:width]
    names, unmatched = find_header(above, delimiter, first_row)
    if not names and delimiter in ", ":
        headings = len(unmatched) * (len(unmatched) < width)
        marks.check_thousands(list(filter(is_data, sample)), delimiter, headings)
        if marks.has_split_decimals(
            [line for _, line in rows[:_SAMPLE_ROWS] if is_data(line)], headings
        ):
            return read_delimited([(number, marks.join_decimals(line)) for number, line in lines])

    comma, grouped = marks.choose(split)
    table, short = Table(), 0
    if not grouped and not (delimiter == " " and any(map(LOOSE_COMMA.search, sample))):
        with suppress(ValueError):  # most files need no more than this
            table = _parse([line for _, line in rows], delimiter)
    if (len(table), len(table.columns)) != (len(rows), width):
        aligned, short = _aligned(rows, delimiter, width, grouped)
        table = _parse(aligned, "\t")
    pairs = zip(names or [""] * width, table.itercols(), strict=True)
    columns = [Column.of(name, cells, comma) for name, cells in pairs]
    return RawTable(columns, len(table), short_rows=short, unmatched=unmatched)
