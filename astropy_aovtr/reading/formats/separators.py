"""Decide what separates the cells of a text table, where a comma may also be part of a number."""

import csv
import re
from collections import Counter

import numpy as np

from ..cells import is_datum, to_numbers, uses_decimal_comma

COMMENT = ("#", "%", "!", "\\", "//")
LOOSE = ", "
"""Stands for spaces, with or without a comma before them; any other comma is inside a number."""
_DELIMITERS = ("\t", ";", ",", "|", " ")
_DATE_THEN_CLOCK = re.compile(r"(\d{4}[-/]\d\d[-/]\d\d) (?=\d\d?:\d\d)")
_INTEGERS = re.compile(r"\s*[-+]?\d+(,[-+]?\d+){2,},?\s*")
_PAIR = re.compile(r"([-+]?\d+),(\d+)")
_JULIAN = re.compile(r"24\d{5}|[56]\d{4}")  # as JD or as MJD
# The share of steps that go one way, in a column that is in order.
_ORDERED = 0.9


def split_cells(line: str, delimiter: str) -> list[str]:
    """Return the cells of a line, trimmed and without their quotes."""
    if delimiter == LOOSE:
        line = re.sub(r",\s+(?=,)", ", nan", line)
        line, delimiter = re.sub(r",(\s|$)", " ", line), " "
    if delimiter == " ":
        line = _DATE_THEN_CLOCK.sub(r"\1T", line)
        if '"' not in line:
            return line.split()
        line = " ".join(line.split())
    if '"' not in line:
        return [cell.strip() for cell in line.split(delimiter)]
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        cells = [line]
    return [cell.strip() for cell in cells]


def count_data(cells: list[str]) -> int:
    """Count the numbers and dates."""
    return sum(map(is_datum, cells))


def data_rows(lines: list[str], delimiter: str) -> list[list[str]]:
    """Return the cells of the lines that have two or more numbers."""
    split = (
        split_cells(line, delimiter) for line in lines if delimiter == " " or delimiter in line
    )
    return [cells for cells in split if count_data(cells) >= 2]


def is_a_row(text: str) -> bool:
    """Whether some delimiter parts the text into two or more numbers."""
    return not is_datum(text) and any(data_rows([text], delimiter) for delimiter in _DELIMITERS)


def full_rows(rows: list[list[str]]) -> list[list[str]]:
    """Return the rows that have the usual number of cells."""
    width = Counter(map(len, rows)).most_common(1)[0][0] if rows else 0
    return [cells for cells in rows if len(cells) == width]


def time_merit(rows: list[list[str]]) -> int:
    """Rate the likeliest time: 1 for being in order, 2 if with fractions, 3 if Julian dates."""
    comma = uses_decimal_comma(cell for cells in rows for cell in cells)
    merit = 0
    for cells in zip(*full_rows(rows), strict=True):
        numbers = to_numbers(np.array(cells), comma)
        numbers = numbers[np.isfinite(numbers)]
        steps = np.diff(numbers)
        filled = 2 * numbers.size > len(cells) and steps.size
        if filled and max(np.mean(steps > 0), np.mean(steps < 0)) > _ORDERED:
            julian = bool(np.any((numbers > 2.4e6) & (numbers < 2.5e6)))
            merit = max(merit, (2 + julian) if np.any(numbers % 1 > 0) else 1)
    return merit


def two_readings(
    line: str,
    first: list[str],
    second: list[str],
    remedy: str = "separate the columns with tabs or semicolons",
) -> ValueError:
    """Return the error for a row that can be read in two ways."""
    one, other = (" | ".join(cells[:6]) for cells in (first, second))
    row = line.strip()[:80]
    return ValueError(f"the row {row!r} can be read as {one} or as {other}; {remedy}")


def choose_delimiter(sample: list[str]) -> str:
    """Return the delimiter that makes the most numbers, or of two such, the plausible times."""
    rows = {delimiter: data_rows(sample, delimiter) for delimiter in _DELIMITERS}
    best = _best_single(sample, rows) if any(rows.values()) else None
    strict, loose = rows[best] if best else [], data_rows(sample, LOOSE)
    if 2 * len(loose) > len(strict) and time_merit(loose) > time_merit(strict):
        return LOOSE
    if best is None:
        raise ValueError(
            "found no rows with two or more numbers; a light curve needs time and flux"
        )
    return best


def _best_single(sample: list[str], rows: dict[str, list[list[str]]]) -> str:
    most = max(map(len, rows.values()))
    fitting = [delimiter for delimiter in _DELIMITERS if 2 * len(rows[delimiter]) > most]
    if len(fitting) == 1:
        return fitting[0]
    merits = {
        delimiter: sum(count_data(cells) / len(cells) for cells in rows[delimiter])
        for delimiter in fitting
    }
    # Commas and spaces also occur inside cells; tabs and semicolons do not.
    if (
        fitting[0] == "\t"
        and merits.get(" ", 0) > merits["\t"]
        and not any(re.search(r"\t\t|\t$|^\t", line) for line in sample)
    ):
        return " "
    if fitting[0] in "\t;":
        return fitting[0]
    best, *others = sorted(fitting, key=lambda delimiter: -merits[delimiter])
    if merits[others[0]] < merits[best] or rows[best] == rows[others[0]]:
        return best
    first, second = time_merit(rows[best]), time_merit(rows[others[0]])
    if first == second:
        line = next(line for line in reversed(sample) if data_rows([line], best))
        raise two_readings(line, split_cells(line, best), split_cells(line, others[0]))
    return best if first > second else others[0]


def with_tabs(line: str) -> str:
    """Separate a loosely separated row of numbers by tabs."""
    cells = split_cells(line.partition(" #")[0], LOOSE)
    return "\t".join(cells) if count_data(cells) >= 2 and not line.startswith(COMMENT) else line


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
