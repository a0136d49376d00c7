"""Find the layout of a delimited text table, so that astropy's reader can take it."""

import csv
import re
from collections import Counter

from astropy.io import ascii
from astropy.table import Table

from .cells import is_datum, uses_decimal_comma
from .labels import Label

_COMMENT = ("#", "%", "!", "\\", "//")
_DELIMITERS = ("\t", ";", ",", "|", " ")
_NUMBERED = re.compile(r"(?:col(?:umn)?\.?\s*)?(\d+)\s*[-:.=)]?\s+([A-Za-z].*)", re.IGNORECASE)
_DATE_THEN_CLOCK = re.compile(r"(\d{4}[-/]\d\d[-/]\d\d) (?=\d\d?:\d\d)")
_UNITS = re.compile(r"[(\[].*[)\]]|d|days?|s|sec|m?mag|ppm|ppt|m?jy|e-/s|-*|", re.IGNORECASE)
_SAMPLE_ROWS = 200


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = _DATE_THEN_CLOCK.sub(r"\1T", line)
        if '"' not in line:
            return line.split()
        line = " ".join(line.split())
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        cells = [line]
    return [cell.strip() for cell in cells]


def _count_data(cells: list[str]) -> int:
    return sum(map(is_datum, cells))


def _choose_delimiter(sample: list[str]) -> str:
    def merit(delimiter: str) -> tuple[int, float]:
        rows = [cells for line in sample if _count_data(cells := _split(line, delimiter)) >= 2]
        return len(rows), sum(_count_data(cells) / len(cells) for cells in rows)

    merits = {delimiter: merit(delimiter) for delimiter in _DELIMITERS}
    most = max(rows for rows, _ in merits.values())
    if not most:
        raise ValueError(
            "found no rows with two or more numbers; a light curve needs time and flux"
        )
    fitting = [delimiter for delimiter in _DELIMITERS if 2 * merits[delimiter][0] > most]
    # Commas and spaces also occur inside cells; tabs and semicolons do not.
    if (
        fitting[0] == "\t"
        and merits[" "][1] > merits["\t"][1]
        and not any(re.search(r"\t\t|\t$|^\t", line) for line in sample)
    ):
        return " "
    return fitting[0] if fitting[0] in "\t;" else max(fitting, key=lambda d: merits[d][1])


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
        cells = _split(line, separator)
        if separator == " " and len(cells) != width:
            cells = re.findall(r"[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?", line)
        if separator == " " and len(cells) != width:
            cells = re.split(r"\s\s+|\t", line.strip())
        while len(cells) > width and not cells[-1]:
            cells.pop()
        if len(cells) == width:
            return cells
        # R leaves out the heading of its row names; a trailing delimiter adds an empty column.
        if len(cells) == width - 1 and separator == delimiter:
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


def _regular_rows(rows: list[tuple[int, str]], delimiter: str, width: int) -> tuple[list[str], int]:
    """Return the rows that fit the table, tab-separated, and the count of those cut short."""
    regular, short = [], []
    for number, line in rows:
        cells = _split(line, delimiter)
        while len(cells) > width and not cells[-1]:
            cells.pop()
        if len(cells) > width and _count_data(cells) >= 2:
            raise ValueError(f"line {number} has {len(cells)} cells where the others have {width}")
        if len(cells) == width or (2 <= len(cells) < width and delimiter != " "):
            cells += [""] * (width - len(cells))
            regular.append("\t".join(cell.replace("\t", " ").strip('"') or "nan" for cell in cells))
        elif _count_data(cells):
            short.append(number)
    if len(short) > len(regular) / 4:
        raise ValueError(f"line {short[0]} and {len(short) - 1} more have fewer than {width} cells")
    return regular, len(short)


def _parse(lines: list[str], delimiter: str) -> Table:
    # The fast reader takes ASCII only; other letters can matter only as labels.
    text = "\n".join([*lines, ""]).encode("ascii", "backslashreplace").decode()
    return ascii.read(text, format="no_header", delimiter=delimiter, comment=None, guess=False)


def read_delimited(lines: list[str]) -> Table:
    """Read CSV or whitespace-separated lines, whatever stands above and between them."""
    rows = [
        (number, line.partition(" #")[0])
        for number, line in enumerate(lines, 1)
        if line.strip(' \t,;"') and not line.lstrip(' \t"').startswith(_COMMENT)
    ]
    sample = [line for _, line in rows[:: len(rows) // _SAMPLE_ROWS + 1]]
    delimiter = _choose_delimiter(sample)
    split = [cells for line in sample if _count_data(cells := _split(line, delimiter)) >= 2]
    width = Counter(map(len, split)).most_common(1)[0][0]
    usual = Counter(map(_count_data, split)).most_common(1)[0][0]

    def is_data(line: str) -> bool:
        cells = _split(line, delimiter)
        counting = [cell for cell in cells if cell] == [
            str(i) for i in range(sum(map(bool, cells)))
        ]
        fits = len(cells) >= width or (delimiter != " " and _count_data(cells) == len(cells))
        return fits and _count_data(cells) >= max(2, usual // 2) and not counting

    start = next((i for i, (_, line) in enumerate(rows) if is_data(line)), 0)
    rows = rows[start:]
    preamble = [
        line
        for line in lines[: rows[0][0] - 1]
        if line.lstrip().startswith(_COMMENT) or not is_datum([*_split(line, delimiter), ""][0])
    ]
    first_row = [*_split(rows[0][1], delimiter), *[""] * width][:width]
    names = _numbered_names(lines[: rows[0][0] - 1], first_row) or _header_names(
        preamble, delimiter, first_row
    )

    short = 0
    try:
        table = _parse([line for _, line in rows], delimiter)
    except ValueError:
        table = Table()
    if len(table.columns) != width or len(table) != len(rows):
        regular, short = _regular_rows(rows, delimiter, width)
        table = _parse(regular, "\t")
    table.meta = {
        "headings": names or [""] * width,
        "decimal_comma": uses_decimal_comma(cell for cells in split for cell in cells),
        "short_rows": short,
    }
    return table
