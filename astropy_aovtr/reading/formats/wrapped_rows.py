"""Undo what a spreadsheet saves when it has taken each row of a table for one cell."""

import re
from collections.abc import Callable

from ..cells import is_datum
from .separators import DELIMITERS, choose_delimiter, data_rows, split_cells


def _wrapped(line: str, outer: str) -> list[str]:
    """Split a line whose first cell is in quotes, or ended by ``outer``; no other has cells."""
    is_wrapped = re.match(rf'"[^"]*"\s*({outer}|$)|[^"{outer}]*{outer}', line)
    return split_cells(line, outer) if is_wrapped else []


def _is_a_row(cells: list[str]) -> bool:
    """Whether the first cell holds two or more numbers, and the others only remarks."""
    if not cells or is_datum(cells[0]) or any(re.match(r"[-+<>.]*\d", c) for c in cells[1:]):
        return False
    return any(data_rows(cells[:1], delimiter) for delimiter in DELIMITERS)


def unwrapper(sample: list[str]) -> Callable[[str], str] | None:
    """If most lines are wrapped, return what turns one into a row, with its remarks as columns."""
    for outer in ",;":
        rows = [cells for line in sample if _is_a_row(cells := _wrapped(line, outer))]
        if 2 * len(rows) > len(sample):
            break
    else:
        return None
    inner = choose_delimiter([cells[0] for cells in rows])
    used = max(index for cells in rows for index, cell in enumerate(cells) if cell)

    def unwrap(line: str) -> str:
        row, *remarks = (_wrapped(line, outer) or [line]) + [""] * used
        if any(remarks[used:]) and not _is_a_row([row]):  # a header with its own separator
            return line
        return inner.join([row, *(re.sub(r"\W", "_", cell) or "nan" for cell in remarks[:used])])

    return unwrap
