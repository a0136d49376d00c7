"""Tell the marks that group thousands or begin decimals from those that separate cells."""

import re
from itertools import pairwise

import numpy as np

from ..cells import is_datum, uses_decimal_comma
from .separators import full_rows, split_cells, time_merit, two_readings

_LEADING_GROUP = re.compile(r"[-+]?[1-9]\d{0,2}")
_LATER_GROUP = re.compile(r"\d{3}(\.\d*)?")
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_POINTS_GROUP = re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(\.\d{3}|,\d+)")
_POINT_IS_DECIMAL = re.compile(r"[-+]?\d*\.\d*([eEdD][-+]?\d+)?")
_UNDER_A_THOUSAND = re.compile(r"[-+]?[1-9]\d\d(,\d+)?")
_INTEGERS = re.compile(r"\s*[-+]?\d+(,[-+]?\d+){2,},?\s*")
_PAIR = re.compile(r"([-+]?\d+),(\d+)")
_JULIAN = re.compile(r"24\d{5}|[56]\d{4}")  # as JD or as MJD


def join_decimals(line: str) -> str:
    """Turn ``1325,25,0,998`` into ``1325.25,0.998``."""
    return _PAIR.sub(r"\1.\2", line)


def has_split_decimals(lines: list[str], headings: int | None) -> bool:
    """Whether commas both separate the cells of these consecutive rows and mark their decimals.

    ``headings`` counts the names in a header that is too narrow for the rows, if there is one.
    """
    line = lines[0]
    cells = split_cells(line, ",")
    if not all(map(_INTEGERS.fullmatch, lines)):
        return False
    rows = [split_cells(line.strip().rstrip(","), ",") for line in lines]
    whole = [row[0] for row in rows]
    is_date = all(map(_JULIAN.fullmatch, whole))
    padded = any(re.match(r"0\d", row[1]) for row in rows)
    repeats = len(set(whole)) <= len(whole) / 2 and (is_date or len(set(whole)) > 1)
    if not (headings or padded or repeats or is_date):
        return False
    paired = all(len(row) == 2 * (headings or len(rows[0]) // 2) for row in rows)
    if paired and (headings or padded or repeats):
        return True
    if not (padded or repeats or is_date):
        return False
    raise two_readings(line, cells, split_cells(join_decimals(line), ","))


def _is_one_number(leading: tuple[str, ...], later: tuple[str, ...]) -> bool:
    """Whether two columns vary no more as one number than the second does alone."""
    joined = np.array([first + second for first, second in zip(leading, later, strict=True)], float)
    together, alone = (np.abs(np.diff(x)).sum() for x in (joined, np.array(later, float)))
    return bool(together <= alone + 1e-6)


def check_split_numbers(lines: list[str], delimiter: str, headings: int | None) -> None:
    """Refuse rows without names in which the delimiter also seems to group a number's digits.

    ``headings`` counts the names in a header that is too narrow for the rows, if there is one.
    """
    rows = full_rows([split_cells(line, delimiter) for line in lines])
    columns = list(zip(*rows, strict=True))
    for start, (leading, later) in enumerate(pairwise(columns)):
        if not all(map(_LEADING_GROUP.fullmatch, leading)):
            continue
        if not all(map(_LATER_GROUP.fullmatch, later)):
            continue
        cells = rows[0]
        line = next(line for line in lines if split_cells(line, delimiter) == cells)
        if delimiter.join(cells[start : start + 2]) not in line:  # set apart by further spaces
            continue
        # After the time and the value, a constant is likelier a flag; after the error, all is.
        before = sum("." in cell for cell in cells[:start])
        padded = any(cell.startswith("0") for cell in later)
        if headings or (padded and before <= 2) or (before <= 1 and _is_one_number(leading, later)):
            end = start + 2
            while end < len(cells) and "." not in cells[end - 1]:
                if not _LATER_GROUP.fullmatch(cells[end]):
                    break
                end += 1
            other = [*cells[:start], "".join(cells[start:end]), *cells[end:]]
            remedy = "name each column in a header, or separate them with tabs or semicolons"
            raise two_readings(line, cells, other, remedy)


def without_points(cell: str) -> str:
    """Turn ``10.013`` into ``10013``, and leave a cell of any other form."""
    return cell.replace(".", "") if _EITHER_WAY.fullmatch(cell) else cell


def _may_be_grouped(column: tuple[str, ...]) -> bool:
    pointed = [cell for cell in column if _POINT_IS_DECIMAL.fullmatch(cell)]
    return bool(pointed) and all(map(_EITHER_WAY.fullmatch, pointed))


def choose_marks(rows: list[list[str]]) -> tuple[bool, list[int]]:
    """Return whether commas mark decimals, and the columns in which ``10.013`` is 10013."""
    cells = [cell for row in rows for cell in row if is_datum(cell)]
    comma = uses_decimal_comma(cells)
    if not any("," in cell for cell in cells):
        return comma, []
    rows = full_rows(rows)
    columns = list(zip(*rows, strict=True))
    grouped = [index for index, column in enumerate(columns) if _may_be_grouped(column)]
    if not grouped:
        return comma, []
    whole = [[without_points(cell) for cell in row] for row in rows]
    if not comma:
        # In 325,304;10.013 either mark could be the decimal one, and only the times can tell.
        marked = (cell for cell in cells if "," in cell or "." in cell)
        if all(map(_EITHER_WAY.fullmatch, marked)) and time_merit(whole) > time_merit(rows):
            return True, grouped
        return False, []
    if not any(map(_POINTS_GROUP.fullmatch, cells)):
        for index in grouped:
            if not any(map(_UNDER_A_THOUSAND.fullmatch, columns[index])):
                row = next(row for row in rows if "." in row[index])
                other = [*row[:index], without_points(row[index]), *row[index + 1 :]]
                remedy = "use one decimal mark throughout, and none for thousands"
                raise two_readings(" ".join(row), row, other, remedy)
    return True, grouped
