"""Tell the marks that group thousands or begin decimals from those that separate cells.

``headings`` counts the names of a header that is too narrow for its rows, or is 0.
"""

import re
from itertools import pairwise

import numpy as np

from ..cells import is_datum, uses_decimal_comma
from .separators import full_rows, split_cells, time_merit, two_readings

_TWO_GROUPS = re.compile(r"[-+]?[1-9]\d{0,2} \d{3}(\.\d*)?")
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_POINTS_GROUP = re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(\.\d{3}|,\d+)")
_POINT_IS_DECIMAL = re.compile(r"[-+]?\d*\.\d*([eEdD][-+]?\d+)?")
_UNDER_A_THOUSAND = re.compile(r"[-+]?[1-9]\d\d(,\d+)?")
_INTEGERS = re.compile(r"\s*[-+]?\d+(,[-+]?\d+){2,},?\s*")
_JULIAN = re.compile(r"24\d{5}|[56]\d{4}")  # as JD or as MJD


def join_decimals(line: str) -> str:
    """Turn ``1325,25,0,998`` into ``1325.25,0.998``."""
    return re.sub(r"(\d+),(\d+)", r"\1.\2", line)


def has_split_decimals(lines: list[str], headings: int) -> bool:
    """Whether commas both separate the cells of these consecutive rows and mark their decimals."""
    if not lines or not all(map(_INTEGERS.fullmatch, lines)):
        return False
    rows = [re.findall(r"[-+]?\d+", line) for line in lines]
    days = {row[0] for row in rows}
    is_date = all(map(_JULIAN.fullmatch, days))
    padded = any(re.match(r"0\d", row[1]) for row in rows)
    is_split = padded or (2 * len(days) <= len(rows) and (is_date or len(days) > 1))
    if (is_split or headings) and set(map(len, rows)) == {2 * (headings or len(rows[0]) // 2)}:
        return True
    if is_split or is_date:
        raise two_readings(lines[0], rows[0], split_cells(join_decimals(lines[0]), ","))
    return False


def check_thousands(lines: list[str], delimiter: str, headings: int) -> None:
    """Refuse rows without names in which the delimiter also seems to group a number's digits."""
    rows = full_rows([split_cells(line, delimiter) for line in lines])
    for start, (leading, later) in enumerate(pairwise(zip(*rows, strict=True))):
        pairs = list(map(" ".join, zip(leading, later, strict=True)))
        line = next(line for line in lines if split_cells(line, delimiter) == rows[0])
        if (
            not all(map(_TWO_GROUPS.fullmatch, pairs))
            or delimiter.join(pairs[0].split()) not in line
        ):
            continue
        # One number that was split varies no more than its last digits do.
        joined, alone = np.array([[pair.replace(" ", "") for pair in pairs], later], float)
        is_smooth = np.abs(np.diff(joined)).sum() <= np.abs(np.diff(alone)).sum() + 1e-6
        # After the time and the value, a constant is likelier a flag; after the error, all is.
        before = sum("." in cell for cell in rows[0][:start])
        padded = any(cell.startswith("0") for cell in later)
        if headings or (padded and before <= 2) or (is_smooth and before <= 1):
            number = re.match(r"\S+( \d{3}\b)+", rest := " ".join(rows[0][start:]))
            other = rest.replace(" ", "", number[0].count(" ") if number else 1).split()
            remedy = "name each column in a header, or separate them with tabs or semicolons"
            raise two_readings(line, rows[0], rows[0][:start] + other, remedy)


def without_points(cell: str) -> str:
    """Turn ``10.013`` into ``10013``, and leave a cell of any other form."""
    return cell.replace(".", "") if _EITHER_WAY.fullmatch(cell) else cell


def choose(rows: list[list[str]]) -> tuple[bool, list[int]]:
    """Return whether commas mark decimals, and the columns in which ``10.013`` is 10013."""
    cells = [cell for row in rows for cell in row if is_datum(cell)]
    if not any("," in cell for cell in cells):
        return False, []
    columns = list(zip(*(rows := full_rows(rows)), strict=True))
    pointed = (list(filter(_POINT_IS_DECIMAL.fullmatch, column)) for column in columns)
    grouped = [i for i, own in enumerate(pointed) if own and all(map(_EITHER_WAY.fullmatch, own))]
    whole = [list(map(without_points, row)) for row in rows]
    if not uses_decimal_comma(cells):
        # In 325,304;10.013 either mark could be the decimal one, and only the times can tell.
        is_open = all(_EITHER_WAY.fullmatch(cell) for cell in cells if "," in cell or "." in cell)
        return (True, grouped) if is_open and time_merit(whole) > time_merit(rows) else (False, [])
    for index in () if any(map(_POINTS_GROUP.fullmatch, cells)) else grouped:
        if not any(map(_UNDER_A_THOUSAND.fullmatch, columns[index])):
            row, other = next(
                pair for pair in zip(rows, whole, strict=True) if "." in pair[0][index]
            )
            remedy = "use one decimal mark throughout, and none for thousands"
            raise two_readings(" ".join(row), row, other, remedy)
    return True, grouped
