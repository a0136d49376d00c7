"""Undo what a spreadsheet saves when it has taken each row of a table for one cell."""

import re
from typing import NamedTuple

from .separators import choose_delimiter, is_a_row, split_cells

# Such a cell is a column or the rest of a number, and so no remark.
_NUMERIC = re.compile(r"[-+<>.]*\d")


def _cells(line: str, outer: str) -> list[str]:
    """Split a line whose first cell is in quotes, or ended by ``outer``; no other has cells."""
    is_wrapped = re.match(rf'"[^"]*"\s*({outer}|$)|[^"{outer}]*{outer}', line)
    return split_cells(line, outer) if is_wrapped else []


class Wrapping(NamedTuple):
    """Rows in quotes, or followed by another separator and cells without numbers."""

    outer: str
    inner: str
    remarks: int
    """How many of the cells after the row are in use."""

    @classmethod
    def of(cls, sample: list[str]) -> "Wrapping | None":
        """Return how most of these lines are wrapped, if they are."""
        for outer in ",;":
            rows = [
                cells
                for cells in (_cells(line, outer) for line in sample)
                if cells and not any(map(_NUMERIC.match, cells[1:])) and is_a_row(cells[0])
            ]
            if 2 * len(rows) > len(sample):
                used = (index for cells in rows for index, cell in enumerate(cells) if cell)
                return cls(outer, choose_delimiter([cells[0] for cells in rows]), max(used))
        return None

    def undo(self, line: str) -> str:
        """Return the row, with its remarks as further columns."""
        row, *others = _cells(line, self.outer) or [line]
        if any(others[self.remarks :]) and not is_a_row(row):  # a heading with its own separator
            return line
        remarks = [*others, *[""] * self.remarks][: self.remarks]
        return self.inner.join([row, *(re.sub(r"\W", "_", cell) or "nan" for cell in remarks)])
