"""Turn one table into relative flux, and join several."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from astropy.table import Table

from ...statistics.robust import group_medians, point_scatter, scatter
from .archives import TimeSystem, flagged_rows, instrument_groups, read_times
from .columns import Column, choose_error, choose_time, choose_value, find_column, list_columns
from .formats import check_size
from .identity import join_headers, star_header
from .labels import Label

_FLUX_PER_MAGNITUDE = 0.4 * np.log(10)
# A filter or camera with fewer points has no trustworthy zero point.
_SMALLEST_GROUP = 5
# Flux around 0 with no unit, and less scatter than this, is normalised flux less 1.
_RELATIVE_SCATTER = 0.05


class Hints(NamedTuple):
    """What the user said about the columns."""

    time_column: str | int | None = None
    value_column: str | int | None = None
    error_column: str | int | None = None
    magnitudes: bool | None = None


@dataclass(frozen=True)
class Photometry:
    """A light curve in time order, finite, with each data set normalised to 1."""

    t: np.ndarray
    flux: np.ndarray
    error: np.ndarray | None
    group: np.ndarray
    clock: TimeSystem = field(default_factory=TimeSystem)
    choices: tuple[dict[str, Any], ...] = ()
    """For each source, the columns that were read and how."""
    has_level: bool = True
    """False if the flux had no known level, so that depths are in the source's own units."""
    header: dict[str, Any] = field(default_factory=dict)
    """What the sources say of the star: those that are known of RADIUS (solar), TEFF, LOGG, RA
    and DEC (degrees), MAGNITUDE, STAR (a catalogue name), MISSION, SECTOR, CAMERA and CCD."""

    @property
    def sign_is_unclear(self) -> bool:
        """Whether some source could hold either fluxes or magnitudes."""
        return any(choice["decided_by"] == "guess" for choice in self.choices)

    def select(self, rows: np.ndarray) -> "Photometry":
        """Return the given rows."""
        error = None if self.error is None else self.error[rows]
        return replace(
            self, t=self.t[rows], flux=self.flux[rows], error=error, group=self.group[rows]
        )


def _decide_magnitudes(value: Column, values: np.ndarray) -> tuple[bool, str]:
    """Return whether the values are magnitudes, and on what evidence."""
    if value.label.unit_is_magnitude is not None:
        return value.label.unit_is_magnitude, "unit"
    level, spread = np.median(values), scatter(values)
    stellar = 3 < level < 25 and spread < 1.5
    low, high = np.percentile(values, [1, 99]) - level
    dips_to_lower_numbers = -low > 1.25 * high
    if value.label.name_is_magnitude is not None:
        if stellar and not value.label.name_is_magnitude:
            return not dips_to_lower_numbers, "guess"
        return value.label.name_is_magnitude, "name"
    if stellar:
        return True, "guess" if dips_to_lower_numbers else "values"
    if level > 30 or (abs(level - 1) < 0.05 and spread < 0.3):
        return False, "values"
    return bool(level < -3 or high > -low), "guess"


def _relative_flux(
    values: np.ndarray, group: np.ndarray, magnitudes: bool, label: Label
) -> tuple[np.ndarray, np.ndarray, bool]:
    """Return flux with a median of 1 in each group, its slope, and whether it is relative."""
    fraction = label.fraction
    level = group_medians(values, group, group.max() + 1)[group]
    offset = values - level
    if magnitudes and scatter(offset) * (fraction or 1) < 3:
        slope = _FLUX_PER_MAGNITUDE * (fraction or 1)
        flux = np.exp(np.clip(-slope * offset, -20, 20))
        return flux, slope * flux, True
    # Values that straddle zero have had their level subtracted: nothing is left to divide by.
    has_level = np.median(level) > 2 * scatter(offset) and level.min() > 0
    slopes = 1 / level if has_level else np.full(values.size, fraction or 1.0)
    less_one = label.unit_is_magnitude is None and scatter(offset) < _RELATIVE_SCATTER
    relative = bool(has_level or fraction or less_one)
    return 1 + (-offset if magnitudes else offset) * slopes, slopes, relative


def _usable_errors(error: Column | None, values: np.ndarray, rows: np.ndarray) -> np.ndarray | None:
    """Return the errors, NaN where missing, or None if the column only holds a placeholder."""
    if error is None:
        return None
    errors = np.where(error.measurements > 0, error.measurements, np.nan)
    present = errors[rows & np.isfinite(errors)]
    if present.size <= rows.sum() / 2:
        return None
    placeholder = np.all(present == 1) and not 0.3 < point_scatter(values[rows]) < 3
    return None if placeholder else errors


def from_table(table: Table, source: str, hints: Hints, other_sign: bool = False) -> Photometry:
    """Read one table; with ``other_sign``, take the second guess at flux or magnitudes."""
    check_size(len(table))
    if len(table) == 0:
        raise ValueError("the table has no rows")
    columns = list_columns(table)
    time, value, error = (None if key is None else find_column(columns, key) for key in hints[:3])
    time = time or choose_time([column for column in columns if column not in (value, error)])
    value = value or choose_value(columns, [time, error] if error else [time])
    error = error or choose_error(columns, time, value)
    if time is value or error in (time, value):
        raise ValueError("the time, value and error columns must be different columns")

    t, clock = read_times(time, columns, table.meta)
    for column, numbers in ((time, t), (value, value.measurements)):
        if not np.isfinite(numbers).any():
            raise ValueError(f"the column {column.name!r} holds no numbers")
    present = np.isfinite(t) & np.isfinite(value.measurements)
    flagged = present & flagged_rows(columns, value, table.meta)
    rows = present & ~flagged
    if not rows.any():
        raise ValueError("every row is empty or flagged as bad")
    errors = _usable_errors(error, value.measurements, rows)
    if errors is not None and error is not None:
        rows &= ~(np.abs(error.numbers) > 0) | np.isfinite(errors)  # 99.999 or -1: a missed point
        errors[np.isnan(errors)] = np.nanmedian(errors[rows])
    group = instrument_groups(columns, rows)
    if (large := np.bincount(group)[group] >= _SMALLEST_GROUP).any():
        rows[rows] = large
        group = np.unique(group[large], return_inverse=True)[1]

    values = value.measurements[rows]
    if hints.magnitudes is None:
        magnitudes, evidence = _decide_magnitudes(value, values)
        magnitudes ^= other_sign and evidence == "guess"
    else:
        magnitudes, evidence = bool(hints.magnitudes), "option"
    flux, slope, has_level = _relative_flux(values, group, magnitudes, value.label)
    if errors is not None and error is not None:
        if error.label.fraction and error.label.unit != value.label.unit:
            errors = errors * error.label.fraction / (value.label.fraction or 1)
        errors = errors[rows] * slope
    choice = {
        "source": source,
        "time_column": time.name,
        "value_column": value.name,
        "error_column": error.name if error and errors is not None else None,
        "magnitudes": magnitudes,
        "decided_by": evidence,
        "points": int(rows.sum()),
        "flagged": int(flagged.sum()),
        "unusable": int(np.sum(~rows & ~flagged)) + table.meta.get("short_rows", 0),
        "data_sets": int(group.max()) + 1,
    }
    has_level &= table.meta.get("has_level", True)
    header = star_header({str(key).upper(): item for key, item in table.meta.items()}, source)
    return Photometry(t[rows], flux, errors, group, clock, (choice,), has_level, header)


def join(parts: Sequence[Photometry]) -> Photometry:
    """Put the parts on one clock and in time order."""
    check_size(sum(part.t.size for part in parts))
    clock, times = parts[0].clock, [part.t for part in parts]
    zeros = {part.clock.zero for part in parts}
    if len(zeros) > 1 and None not in zeros:
        clock = clock._replace(zero=0.0)
        times = [part.t + (part.clock.zero or 0.0) for part in parts]
    elif len(zeros) > 1:
        clock = TimeSystem()
    middles = [np.median(t) for t in times]
    if np.ptp(middles) > 40000:
        early, late = (
            parts[int(pick(middles))].choices[0]["source"] for pick in (np.argmin, np.argmax)
        )
        raise ValueError(
            f"{early} and {late} count time from different zero points "
            f"(near {min(middles):.0f} and {max(middles):.0f}); convert them to one"
        )
    error = None
    if any(part.error is not None for part in parts):
        error = np.concatenate(
            [
                np.full(part.t.size, point_scatter(part.flux) or 1.0)
                if part.error is None
                else part.error
                for part in parts
            ]
        )
    firsts = np.cumsum([0] + [part.group.max() + 1 for part in parts])
    joined = Photometry(
        np.concatenate(times),
        np.concatenate([part.flux for part in parts]),
        error,
        np.concatenate([part.group + first for part, first in zip(parts, firsts, strict=False)]),
        clock,
        tuple(choice for part in parts for choice in part.choices),
        all(part.has_level for part in parts),
        join_headers([part.header for part in parts]),
    )
    order = np.lexsort((joined.flux, joined.t))
    if len(parts) > 1:  # a file given twice must not count as twice the evidence
        repeated = (np.diff(joined.t[order]) == 0) & (np.diff(joined.flux[order]) == 0)
        order = order[np.append(True, ~repeated)]
    return joined.select(order)
