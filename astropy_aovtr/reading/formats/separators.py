"""Decide what separates the cells of a text table, where a comma may also be part of a number."""

import csv
import re
from collections import Counter

import numpy as np

from ..cells import is_datum, to_numbers, uses_decimal_comma
from ..dates import DATE

COMMENT = ("#", "%", "!", "\\", "//")
DELIMITERS = ("\t", ";", ",", "|", " ")
LOOSE_COMMA = re.compile(r",(\s|$)")
"""Between spaces, such a comma separates cells too; any other is inside a number."""
_CLOCK_OR_MONTH = re.compile(r":\d|[A-Za-z]{3}\.? \d")
_SPACED_DATE = re.compile(rf"(?<!\S)(?:{DATE.pattern})(?![^\s,])", DATE.flags)
_TABS = "separate the columns with tabs or semicolons"
# The share of steps that go one way, in a column that is in order.
_ORDERED = 0.9


def split_cells(line: str, delimiter: str) -> list[str]:
    """Return the cells of a line, trimmed and without their quotes."""
    if delimiter == " ":
        if '"' not in line and _CLOCK_OR_MONTH.search(line):
            line = _SPACED_DATE.sub(lambda date: f'"{date[0].replace(", ", " ")}"', line)
        if "," in line:
            line = LOOSE_COMMA.sub(" ", re.sub(r",\s+(?=,)", ", nan", line))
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


def two_readings(line: str, first: list[str], second: list[str], remedy: str = _TABS) -> ValueError:
    """Return the error for a row that can be read in two ways."""
    one, other = (" | ".join(cells[:6]) for cells in (first, second))
    row = line.strip()[:80]
    return ValueError(f"the row {row!r} can be read as {one} or as {other}; {remedy}")


def _share_of_data(rows: list[list[str]]) -> float:
    return sum(count_data(cells) / sum(c not in ("", "nan") for c in cells) for cells in rows)


def choose_delimiter(sample: list[str]) -> str:
    """Return the delimiter that gives plausible times, and of two such, the least text."""
    rows = {delimiter: data_rows(sample, delimiter) for delimiter in DELIMITERS}
    if not (most := max(map(len, rows.values()))):
        raise ValueError(
            "found no rows with two or more numbers; a light curve needs time and flux"
        )
    best = [delimiter for delimiter in DELIMITERS if 2 * len(rows[delimiter]) > most]
    # Commas and spaces also occur inside cells. Semicolons do not, nor do tabs around a gap.
    if best[0] == ";" or (best[0] == "\t" and any("" in cells for cells in rows["\t"])):
        return best[0]
    for merit in (lambda rows: time_merit(rows) >= 2, _share_of_data, time_merit):
        if len(best) > 1:
            merits = {delimiter: merit(rows[delimiter]) for delimiter in best}
            least = 0.95 * max(merits.values())  # a few odd rows do not decide
            best = [delimiter for delimiter in best if merits[delimiter] >= least]
    last = [rows[delimiter][-1] for delimiter in best]
    if best[0] != "\t" and count_data(last[0]) != count_data(last[-1]):
        line = next(line for line in reversed(sample) if data_rows([line], best[0]))
        raise two_readings(line, last[0], last[-1])
    return best[0]
