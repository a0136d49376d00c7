"""The cells of a table, as people type them, turned into numbers and dates."""

import re
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
from astropy.time import Time, TimeDelta

from .dates import CLOCK, DATE, parse_dates

_GROUPING = str.maketrans("", "", " '_\u2019")
_NUMBER = re.compile(
    r"""[-+<>]?(
        \d+([.,]\d+|\.)? | [.,]\d+
      | \d{1,3}(,\d\d)*(,\d{3})+(\.\d*)?                    # 2,458,325.5
      | \d{1,3}(\.\d{3})+(,\d+)?                             # 2.458.325,5
      | \d{1,3}([ '\u2019]\d{3})+([.,]\d+)?                  # 2 458 325,5
      | \d+([ ]\d{3})*[.,]\d{3}([ ]\d{3})*([ ]\d{1,3})       # 0.998 25
    )([eEdD][-+]?\d+)?""",
    re.VERBOSE,
)
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}(,\d\d)*(,\d{3})+(\.\d*)?")
_UNIX_MJD = 40587


def is_datum(cell: str) -> bool:
    """Whether a cell is a number or a date, as opposed to a name or a gap."""
    return bool(_NUMBER.fullmatch(cell) or DATE.fullmatch(cell))


def uses_decimal_comma(cells: Iterable[str]) -> bool:
    """Whether the commas in a file's numbers mark decimals rather than thousands."""
    numbers = [cell for cell in cells if _NUMBER.fullmatch(cell)]
    with_comma = [cell for cell in numbers if "," in cell]
    if not all(_THOUSANDS.fullmatch(cell) for cell in with_comma):
        return True
    # 1,325 alone is more likely a fraction than a whole number of days.
    return bool(with_comma) and not any("." in cell or cell.count(",") > 1 for cell in numbers)


def _number(cell: str, decimal_comma: bool) -> float:
    cell = cell.translate(_GROUPING).lower().replace("d", "e")
    if not _NUMBER.fullmatch(cell) and "," in cell:
        return np.nan
    if decimal_comma and ("," in cell or cell.count(".") > 1):
        cell = cell.replace(".", "").replace(",", ".")
    try:
        return float(cell.replace(",", ""))
    except ValueError:
        return np.nan


def _texts(column: Any) -> np.ndarray:
    return np.char.strip(np.asarray(column).astype(str))


def _mask(column: Any) -> Any:
    mask = getattr(column, "mask", False)
    return False if callable(mask) else mask  # in pandas, it is a method


def to_numbers(column: Any, decimal_comma: bool = False) -> np.ndarray:
    """Return a column as float64, with NaN for every cell that is not a finite number."""
    if isinstance(column, np.ndarray) and column.dtype.kind == "m":
        column = np.asarray(column) / np.timedelta64(1, "D")
    try:
        with np.errstate(invalid="ignore"):  # FITS files hold signalling NaNs
            values = np.array(getattr(column, "unmasked", column), dtype=float)
    except (TypeError, ValueError):
        values = np.array([_number(cell, decimal_comma) for cell in _texts(column).tolist()])
    values[_mask(column) | ~np.isfinite(values)] = np.nan
    return values


def to_labels(column: Any) -> np.ndarray:
    """Return a column as trimmed text, empty where masked."""
    return np.where(_mask(column), "", _texts(column))


def _mostly(form: re.Pattern[str], column: Any) -> bool:
    if np.asarray(column[:1]).dtype.kind not in "USOM":
        return False
    sample = [cell for cell in to_labels(column[:: len(column) // 50 + 1]) if cell]
    return 2 * sum(bool(form.fullmatch(cell)) for cell in sample) > len(sample)


def holds_dates(column: Any) -> bool:
    """Whether a column holds calendar dates, in any order of day, month and year."""
    return _mostly(DATE, column)


def holds_clock_times(column: Any) -> bool:
    """Whether a column holds times of day, such as 23:05:10."""
    return _mostly(CLOCK, column)


def dates_to_mjd(column: Any, clock: Any = None) -> np.ndarray:
    """Return dates as modified Julian dates; ``clock`` may hold their times of day."""
    if np.asarray(column).dtype.kind == "M" and clock is None:
        days = (np.asarray(column) - np.datetime64(0, "s")) / np.timedelta64(1, "D") + _UNIX_MJD
        return np.where(_mask(column), np.nan, days)
    cells = to_labels(column).tolist()
    if clock is not None:
        days = (match["date"] if (match := DATE.fullmatch(cell)) else "" for cell in cells)
        cells = [f"{day} {hour}" for day, hour in zip(days, to_labels(clock), strict=True)]
    return parse_dates(cells)


def time_to_jd(time: Time | TimeDelta) -> np.ndarray:
    """Return Julian dates on the `~astropy.time.Time`'s own scale, NaN where masked."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # "dubious year", for times without a zero point
        return to_numbers(time.jd)
