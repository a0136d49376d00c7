"""Find the rows that a source marks as bad, and the filter or camera of the others."""

import re

import numpy as np

from .archives import ANY, QUALITY, Archive, Rule
from .cells import to_labels
from .raw_table import Column, RawTable

SMALLEST_DATA_SET = 5
"""A filter or camera with fewer points has no trustworthy zero point."""
_TRUE = ("TRUE", "T", "YES", "Y")
# lightkurve's usual masks remove every cadence with one of these bits, in Kepler and TESS alike.
_REMOVED_BY_LIGHTKURVE = 0b101111
_FILTER = r"filters?(_?(id|code|name))?|flt|filt|fid|(pass)?band|data_set"
_INSTRUMENT = r"cam(era)?(_?id)?|stf|telescope|instrument|sector|quarter|campaign|oid"
_STAR = r"(star|object|target|source)(_?(id|name))?|tic_?(id)?|kic|epic"
# A column whose values each hold for fewer rows than this describes exposures, not datasets.
_ROWS_PER_INSTRUMENT = 10
_ROWS_PER_FILTER = 3
_EXACT_IN_A_FLOAT = 2**53


def is_binned(table: RawTable, by_lightkurve: bool) -> bool:
    """Whether the rows are averages of cadences, whose averaged flags mean nothing."""
    if table.matching("time_bin_(start|size)"):
        return True
    if not by_lightkurve:
        return False
    for cadence in table.matching("cadenceno"):
        if cadence.varies and np.median(np.abs(np.diff(cadence.finite))) > 1:
            return True
    masked = str(table.keywords.get("QUALITY_BITMASK")) in ("default", "hard", "hardest")
    return masked and any(
        _marked(c, _REMOVED_BY_LIGHTKURVE).any() for c in table.matching("quality")
    )


def _as_bits(flags: np.ndarray) -> np.ndarray:
    """Read flags that were printed in base 2, as a mission's header has astropy write them."""
    raised = np.unique(flags[flags != 0]).tolist()
    exact = {flag: str(flag) for flag in raised if flag < _EXACT_IN_A_FLOAT}
    if max(exact, default=0) < 10 or set("".join(exact.values())) - set("01"):
        return flags
    bits = np.zeros_like(flags)
    for flag, text in exact.items():
        bits[flags == flag] = int(text, 2)
    return bits


def _marked(column: Column, rule: Rule) -> np.ndarray:
    """Return the rows that break a rule."""
    numbers = column.numbers
    if isinstance(rule, tuple):
        return (numbers <= rule[0]) | (numbers >= rule[1])
    missing = np.isnan(numbers)
    if missing.all() or (isinstance(rule, str) and missing.any()):
        words = np.char.upper(to_labels(column.cells))
        if isinstance(rule, str):
            return ~np.isin(words, [*rule, "", "NAN"])
        return np.isin(words, _TRUE)
    numbers = np.where(missing | (np.abs(numbers) >= 2.0**63), 0, numbers)
    flags = numbers.astype(np.int64)
    if np.any(flags != numbers):  # averaged or interpolated: these are bits no longer
        return np.zeros(flags.size, bool)
    return flags != 0 if isinstance(rule, str) or rule == ANY else _as_bits(flags) & rule != 0


def _marked_by_custom(column: Column) -> np.ndarray:
    """Without a known convention, G means good if it occurs, and 0 if most rows have it."""
    graded = not column.finite.size and "G" in np.char.upper(to_labels(column.cells))
    marked = _marked(column, "G" if graded else ANY)
    return marked if graded or marked.mean() < 0.5 else np.zeros(marked.size, bool)


def flagged_rows(table: RawTable, archive: Archive, part: str, by_lightkurve: bool) -> np.ndarray:
    """Return the rows that the source marks as bad; ``part`` is the aperture or band in use."""
    flagged = np.zeros(table.rows, bool)
    if is_binned(table, by_lightkurve):
        return flagged
    if archive.flags is None:
        for column in table.matching(QUALITY):
            flagged |= _marked_by_custom(column)
        return flagged
    for pattern, rule in archive.flags.items():
        for column in table.matching(pattern.format(part)):
            flagged |= _marked(column, rule)
    return flagged


def check_one_star(table: RawTable, usable: np.ndarray) -> None:
    """Refuse a table with a column that names several stars."""
    for column in table.matching(_STAR):
        names = {name.lower() for name in np.unique(to_labels(column.cells)[usable])}
        # One star's number may be text in some rows, with zeros before it or a fraction after.
        stars = {re.sub(r"^(tic|kic|epic)?[ _-]?0*(?=\d)|\.0$", "", name) for name in names}
        if 1 < len(stars := stars - {"", "nan", "none"}) <= usable.sum() / _ROWS_PER_INSTRUMENT:
            raise ValueError(
                f"the column {column.name!r} names {len(stars)} stars; give one star at a time"
            )


def _without_slips(labels: np.ndarray) -> np.ndarray:
    """Spell a rare label as the common one that it resembles. Many rows of r and R stay apart."""
    names, codes, counts = np.unique(labels, return_inverse=True, return_counts=True)
    plain = [name.lower().strip(".,;") for name in names.tolist()]
    commonest = {plain[at]: names[at] for at in np.argsort(counts)}
    usual = np.array([commonest[name] for name in plain])
    return np.where(counts < SMALLEST_DATA_SET, usual, names)[codes]


def data_sets(
    table: RawTable, archive: Archive, usable: np.ndarray
) -> tuple[np.ndarray, list[str]]:
    """Return the filter and camera of each usable row as a number, and a name for each number."""
    kinds = {c: _ROWS_PER_INSTRUMENT for c in table.matching(_INSTRUMENT)}
    kinds |= {c: _ROWS_PER_FILTER for c in table.matching(_FILTER)}
    kinds |= {c: _ROWS_PER_FILTER for c in table.matching("f") if not c.finite.size}  # not a flux
    widths = {c: width for name, width in archive.data_sets.items() for c in table.matching(name)}
    group = np.zeros(np.count_nonzero(usable), int)
    telling = []
    for column in sorted({*kinds, *widths}, key=lambda column: column.index):
        labels = _without_slips(to_labels(column.cells)[usable])
        if width := widths.get(column):
            labels = labels.astype(f"U{width}")
        names, codes = np.unique(labels, return_inverse=True)
        if column in widths or names.size <= group.size / kinds[column]:
            group = np.unique(group * names.size + codes, return_inverse=True)[1]
            telling += [(column.heading, labels)] * (names.size > 1)
    firsts = np.unique(group, return_index=True)[1] if telling else [0]
    return group, [", ".join(f"{name} {cells[i]}" for name, cells in telling) for i in firsts]
