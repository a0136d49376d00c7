"""Find the names of the columns in the lines above a text table."""

import re
from collections.abc import Iterator

from ..labels import Label
from .separators import split_cells

_NUMBERED = re.compile(r"(?:col(?:umn)?\.?\s*)?(\d+)\s*[-:.=)]?\s+([A-Za-z].*)", re.IGNORECASE)
_UNITS = re.compile(r"[(\[].*[)\]]|d|days?|s|sec|m?mag|ppm|ppt|m?jy|e-/s|-*|", re.IGNORECASE)
_OPENING = re.compile(r"^\s*[#%!\\/]+\s*(columns?\s*[:=])?", re.IGNORECASE)


def numbered_names(above: list[str], first_row: list[str]) -> list[str] | None:
    """Return the names from a list such as ``# 000 - rjd - time`` or ``# col 01 - BJD``."""
    runs: list[dict[int, str]] = []
    for line in above:
        if match := _NUMBERED.fullmatch(line.lstrip("#%!\\/ \t").rstrip(",; \t")):
            number = int(match[1])
            if not runs or number != max(runs[-1]) + 1:
                runs.append({})
            runs[-1][number] = re.split(r"\s+-\s|[:,;]\s|\s\s", match[2])[0].strip()
    for run in reversed(runs):
        if min(run) <= 1 and len(run) <= len(first_row) and not any(first_row[len(run) :]):
            return [*run.values(), *first_row[len(run) :]]
    return None


def _splits(line: str, delimiter: str) -> Iterator[list[str]]:
    """Yield the ways to part a header, which need not be separated as its rows are."""
    line = _OPENING.sub("", line)
    yield split_cells(line, delimiter)
    yield [cell.strip() for cell in re.split(r",(?![^(\[]*[)\]])", line)]  # "Time (BJD, TDB)"
    yield split_cells(line, " ")
    yield re.findall(r"[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?", line)  # "Time (d)  Flux"
    yield re.split(r"\s\s+|\t", line.strip())


def _fitting(line: str, delimiter: str, first_row: list[str]) -> list[str] | None:
    """Return a name for each column, unless the line has another number or is a remark."""
    width = len(first_row)
    is_alike = delimiter in _OPENING.sub("", line).strip()
    if not is_alike and width > 2 and not first_row[-1]:  # the rows end with their delimiter
        names = _fitting(line, delimiter, first_row[:-1])
        return names and [*names, ""]
    for cells in _splits(line, delimiter):
        is_short = is_alike and 1 < len(cells) == width - 1
        if is_short and (not first_row[-1] or first_row[0] in ("0", "1")):
            # A trailing delimiter adds an empty column; R does not name that of its row numbers.
            cells = ["", *cells] if first_row[-1] else [*cells, ""]
        if len(cells) >= width and not any(cells[width:]):
            is_remark = any(cell == "=" or cell.endswith(":") for cell in cells)
            is_remark |= (all if is_alike else any)(": " in cell for cell in cells)
            return None if is_remark else cells[:width]
    return None


def _merit(names: list[str]) -> int:
    labels = [Label.parse(name) for name in names]
    timed = any(label.time_rank is not None for label in labels)
    return 2 * timed + any(label.correction is not None for label in labels)


def header_names(lines: list[str], delimiter: str, first_row: list[str]) -> list[str] | None:
    """Return the names on the last line, unless an earlier one names a time and does better."""
    fitting = [[], [], *(_fitting(line, delimiter, first_row) or [] for line in lines)]
    earlier, last = fitting[:-1], fitting[-1]
    if last and (names := earlier[-1]) and all(map(_UNITS.fullmatch, last)):
        units = (unit.strip("()[]-") for unit in last)
        return [f"{a} [{unit}]" if unit else a for a, unit in zip(names, units, strict=True)]
    best = max(reversed(earlier), key=_merit)
    return best if _merit(best) > (_merit(last) + 1 if last else 1) else last or None


def unmatched_names(lines: list[str], delimiter: str) -> list[str]:
    """Return the names of the nearest header that has too many or too few for its rows.

    Between spaces a name may be several words, so only those that name a quantity are counted.
    """
    for line in reversed(lines[-3:]):
        names = split_cells(_OPENING.sub("", line).rstrip(",; "), delimiter)
        if delimiter == " " or len(names) == 1:
            words = list(_splits(line, delimiter))[3]
            names = [word for word in words if Label.parse(word).names_a_quantity]
            if _merit(names[1:2]) == 2 and names[0].lower() in ("time", "date"):  # "Time BJD"
                del names[0]
            if (
                _merit([name for name in names if not Label.parse(name).is_ancillary][:1]) != 2
            ):  # a sentence, and no header
                continue
        if len(names) > 1 and _merit(names) >= 2:
            return names
    return []
