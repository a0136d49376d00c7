"""Find the names of the columns in the lines above a text table."""

import re

from ..cells import is_datum
from ..labels import Label
from .separators import split_cells

_NUMBERED = re.compile(r"(?:col(?:umn)?\.?\s*)?(\d+)\s*[-:.=)]?\s+([A-Za-z].*)", re.IGNORECASE)
_UNITS = re.compile(r"[(\[].*[)\]]|d|days?|s|sec|m?mag|ppm|ppt|m?jy|e-/s|-*|", re.IGNORECASE)
_OPENING = re.compile(r"^\s*[#%!\\/]+\s*(columns?\s*[:=])?", re.IGNORECASE)
_WORD_AND_UNIT = re.compile(r"[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?")  # "Time (d)"
_OUTER_COMMA = re.compile(r"\s*,\s*(?![^(\[]*[)\]])")  # not that in "Time (BJD, TDB)"


def _fitted(names: list[str], first_row: list[str]) -> list[str]:
    """Return a name for each column, or none; only columns that are empty may go without."""
    width, count = len(first_row), len(names)
    if count < 2 or any(names[width:]) or any(first_row[count:]):
        return []
    return (names + [""] * width)[:width]


def _listed(lines: list[str], first_row: list[str]) -> list[str]:
    """Return the names from a list such as ``# 000 - rjd - time`` or ``# col 01 - BJD``."""
    runs: list[dict[int, str]] = []
    for match in filter(None, (_NUMBERED.fullmatch(line.strip(",; \t")) for line in lines)):
        if not runs or int(match[1]) != max(runs[-1]) + 1:
            runs.append({})
        runs[-1][int(match[1])] = re.split(r"\s+-\s|[:,;]\s|\s\s", match[2])[0].strip()
    fitted = (_fitted(list(run.values()), first_row) for run in reversed(runs) if min(run) <= 1)
    return next(filter(None, fitted), [])


def _in_line(line: str, delimiter: str, first_row: list[str]) -> list[str]:
    """Return the names in a line, which need not be separated as the rows are; none in a remark."""
    own, is_alike = split_cells(line, delimiter), delimiter in line
    if is_alike and 1 < len(own) == len(first_row) - 1 and first_row[0] in ("0", "1"):
        own = ["", *own] if first_row[-1] else own  # R does not name its row numbers
    # A name may be several words, so none of those is taken for that of an empty column.
    words = split_cells(line, " "), _WORD_AND_UNIT.findall(line)
    is_parted = delimiter in ",;|" and re.search(
        rf"\S[{delimiter}]\S", re.sub(r"\(.*?\)", "_", line)
    )
    by_word = (cells for cells in words if any(first_row[len(cells) - 1 :]) and not is_parted)
    splits = own, _OUTER_COMMA.split(line), *by_word, re.split(r"\s\s+|\t", line)
    names = next(filter(None, (_fitted(cells, first_row) for cells in splits)), [])
    is_remark = any(name == "=" or name.endswith(":") for name in names)
    return [] if is_remark or (all if is_alike else any)(": " in n for n in names) else names


def _merit(names: list[str]) -> int:
    """Rate names as a header: 2 for a time among them, and 1 for a brightness."""
    labels = [Label.parse(name) for name in names]
    timed = any(label.time_rank is not None for label in labels)
    return 2 * timed + any(label.correction is not None for label in labels)


def _quantities(line: str, delimiter: str) -> list[str]:
    """Return the names in a line of any length; none in a sentence."""
    if delimiter != " " and delimiter in line.rstrip(",; "):
        return split_cells(line.rstrip(",; "), delimiter)
    # Between spaces a name may be several words, so only those that name a quantity are counted.
    names = [word for word in _WORD_AND_UNIT.findall(line) if Label.parse(word).names_a_quantity]
    if _merit(names[1:2]) == 2 and names[0].lower() in ("time", "date"):  # "Time BJD"
        del names[0]
    return names if _merit([n for n in names if not Label.parse(n).is_ancillary][:1]) == 2 else []


def find_header(above: list[str], delimiter: str, first: list[str]) -> tuple[list[str], list[str]]:
    """Return a name for each cell of the first row, or else the names of a header that misfits."""
    lines = [_OPENING.sub("", line).strip(" ") for line in above]
    if listed := _listed(lines, first):
        return listed, []
    lines = [
        line
        for line, whole in zip(lines, above, strict=True)
        if re.search(r"[^\W\d_]", line) and not is_datum([*split_cells(whole, delimiter), ""][0])
    ]
    fitted = [_in_line(line, delimiter, first) for line in ("", "", *lines)]
    earlier, last = fitted[:-1], fitted[-1]
    if last and earlier[-1] and all(map(_UNITS.fullmatch, last)):
        pairs = zip(earlier[-1], (unit.strip("()[]-") for unit in last), strict=True)
        return [f"{name} [{unit}]" if unit else name for name, unit in pairs], []
    # The last line is the header, unless an earlier one names a time and does much better.
    best = max(reversed(earlier), key=_merit)
    if names := best if _merit(best) > _merit(last) + 1 else last:
        return names, []
    misfits = (_quantities(line, delimiter) for line in reversed(lines[-3:]))
    return [], next((names for names in misfits if len(names) > 1 and _merit(names) >= 2), [])
