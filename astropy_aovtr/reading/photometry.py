"""Turn one table into relative flux."""

import os
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..statistics.robust import finite_median, point_scatter
from .archives import KEPLER_FAULTS, QUALITY, TESS_FAULTS, Archive, recognise
from .brightness import STELLAR, decide_magnitudes, relative_flux
from .columns import Chosen, choose_columns
from .conditions import (
    exposures,
    position_in_rows,
    regressors_of,
    stated_dilution,
    typical_exposures,
)
from .detector import Detector, detector_of, pointing_of
from .flags import SMALLEST_DATA_SET, check_one_star, data_sets, flagged_rows, is_binned
from .hints import Hints
from .identity import star_header
from .labels import Label
from .raw_table import Column, RawTable
from .time_systems import TimeSystem
from .times import as_told, read_times

__all__ = ["Hints", "Photometry", "TimeSystem", "from_table"]

# The columns that lightkurve adds, or keeps from a mission's file.
_LIGHTKURVE_COLUMNS = "cadenceno|centroid_col|(pdc)?sap_flux|time_bin_start"


@dataclass(frozen=True)
class Photometry:
    """A light curve in time order, finite, with each dataset normalised to 1."""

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
    regressors: dict[str, np.ndarray] = field(default_factory=dict)
    """Those that the user asked for, with a value for each point, or NaN."""
    dilution: tuple[float, ...] = ()
    """For each dataset, the share of its light that is other stars'. Empty if unknown."""
    exposure: tuple[float | None, ...] = ()
    """For each dataset, the exposure in days, if its source states it. Empty if unknown."""
    labels: tuple[str, ...] = ()
    """For each dataset, a short name. Empty if unknown."""
    notes: tuple[str, ...] = ()
    """For the report: conversions that were made, errors that remain, and what was unclear."""
    detectors: tuple[Detector, ...] = ()
    """For the tests of position, what each mission's file records, at times of its own."""

    @property
    def sign_is_unclear(self) -> bool:
        """Whether some source could hold either fluxes or magnitudes."""
        return any(choice["decided_by"] == "guess" for choice in self.choices)

    def select(self, rows: np.ndarray) -> "Photometry":
        """Return the given rows."""
        error = None if self.error is None else self.error[rows]
        regressors = {name: values[rows] for name, values in self.regressors.items()}
        t, flux, group = self.t[rows], self.flux[rows], self.group[rows]
        return replace(self, t=t, flux=flux, error=error, group=group, regressors=regressors)


def _usable_errors(error: Column | None, values: np.ndarray, rows: np.ndarray) -> np.ndarray | None:
    """Return the errors, NaN where missing, or None if the column only holds a placeholder."""
    if error is None:
        return None
    errors = np.where(error.measurements > 0, error.measurements, np.nan)
    present = errors[rows & np.isfinite(errors)]
    if present.size <= np.count_nonzero(rows) / 2:
        return None
    placeholder = np.all(present == 1) and not 0.3 < point_scatter(values[rows]) < 3
    return None if placeholder else errors


def _is_from_lightkurve(table: RawTable, archive: Archive) -> bool:
    """Whether ``flux`` is the user's own choice among the columns, as in a ``LightCurve``."""
    if not table.matching("flux"):
        return False
    creator = str(table.keywords.get("CREATOR", ""))
    if creator.startswith("lightkurve") or "FLUX_ORIGIN" in table.keywords:
        return True
    leading = [column for column in table.columns if column.heading][:3]
    if [column.heading for column in leading] != ["time", "flux", "flux_err"]:
        return False
    # lightkurve writes a column of errors even where it has none.
    return bool(archive.name or table.matching(_LIGHTKURVE_COLUMNS) or not leading[2].finite.size)


def _is_known_as_magnitudes(
    table: RawTable, archive: Archive, chosen: Chosen, by_lightkurve: bool, median: float
) -> bool | None:
    """Return what the archive, or the program that wrote the table, says of the values."""
    if chosen.value.key.endswith("flux") and (by_lightkurve or "TIME_SYSTEM" in table.keywords):
        # lightkurve also calls CDIPS's magnitudes "flux".
        in_magnitudes = any(kind.magnitudes for kind in archive.photometry)
        return in_magnitudes and STELLAR[0] < median < STELLAR[1]
    return chosen.known.magnitudes if chosen.known else None


def _errors_in_unit_of(value: Label, error: Label, errors: np.ndarray) -> np.ndarray:
    if error.fraction and error.unit != value.unit:
        return errors * error.fraction / (value.fraction or 1)
    return errors


def from_table(table: RawTable, source: str, hints: Hints, other_sign: bool = False) -> Photometry:
    """Read one table; with ``other_sign``, take the second guess at flux or magnitudes."""
    if table.rows == 0:
        raise ValueError("the table has no rows")
    header = star_header(table.keywords, source)
    archive = recognise(tuple(column.key for column in table.columns), header.get("MISSION"))
    header = position_in_rows(table, archive) | header
    by_lightkurve = _is_from_lightkurve(table, archive)
    if by_lightkurve and hints.value_column is None:
        hints = hints._replace(value_column="flux")
    if by_lightkurve and archive.flags is None and table.matching("(pdc)?sap_flux"):
        archive = archive._replace(flags={QUALITY: KEPLER_FAULTS & TESS_FAULTS})  # either mission
    chosen = choose_columns(table, archive, hints)
    time, value, error, known, part = chosen

    t, clock = read_times(time, table, archive.clock)
    if hints.time_system is not None:
        clock = as_told(t, clock, hints.time_system)
    exposure = exposures(table, archive, is_binned(table, by_lightkurve))
    if clock.marks_start and np.isfinite(exposure).any():
        t = t + np.nan_to_num(exposure, nan=np.nanmedian(exposure)) / 2
        clock = clock._replace(marks_start=False)
    for column, numbers in ((time, t), (value, value.measurements)):
        if not np.isfinite(numbers).any():
            raise ValueError(f"the column {column.name!r} holds no numbers")
    present = np.isfinite(t) & np.isfinite(value.measurements)
    flagged = present & flagged_rows(table, archive, part, by_lightkurve)
    rows = present & ~flagged
    if not rows.any():
        raise ValueError("every row is empty or flagged as bad")
    errors = _usable_errors(error, value.measurements, rows)
    if errors is not None and error is not None and (missing := np.isnan(errors)).any():
        rows &= ~(missing & (np.abs(error.numbers) > 0))  # 99.999 or -1: a missed point
        errors[missing] = np.nanmedian(errors[rows])
    check_one_star(table, rows)
    group, names = data_sets(table, archive, rows)
    if group.any() and (large := np.bincount(group)[group] >= SMALLEST_DATA_SET).any():
        rows[rows] = large
        kept, group = np.unique(group[large], return_inverse=True)
        names = [names[number] for number in kept]

    values = value.measurements[rows]
    median = finite_median(values)
    if hints.magnitudes is None:
        kind = _is_known_as_magnitudes(table, archive, chosen, by_lightkurve, median)
        magnitudes, evidence = decide_magnitudes(value.label, kind, values, median)
        magnitudes ^= other_sign and evidence == "guess"
    else:
        magnitudes, evidence = bool(hints.magnitudes), "option"
    fraction = value.label.fraction or (known.fraction if known else None)
    flux, slope, has_level, note = relative_flux(
        values, median, group, magnitudes, value.label, fraction
    )
    notes = [note]
    if magnitudes and evidence == "values":
        notes.append("values with no name were taken for magnitudes; say so if they are flux")
    if table.unmatched:
        notes.append("the header has too many or too few names, so the columns go by number")
    if errors is not None and error is not None:
        errors = _errors_in_unit_of(value.label, error.label, errors[rows]) * slope
    choice = {
        "source": source,
        "time_column": time.name,
        "value_column": value.name,
        "error_column": error.name if error and errors is not None else None,
        "magnitudes": magnitudes,
        "decided_by": evidence,
        "points": values.size,
        "flagged": int(np.count_nonzero(flagged)),
        "unusable": int(np.count_nonzero(~rows & ~flagged)) + table.short_rows,
        "data_sets": int(group.max()) + 1,
    }
    has_level = has_level and bool(table.keywords.get("HAS_LEVEL", True))
    regressors = regressors_of(table, chosen, hints.regressors)
    if table.images:
        named = {name.lower() for name in regressors}
        regressors |= {k: v for k, v in pointing_of(table).items() if k.lower() not in named}
    typical = typical_exposures(exposure[rows], group)
    detector = detector_of(table, source, t, rows, value, typical[0] or 0.0, header)
    return Photometry(
        t[rows],
        flux,
        errors,
        group,
        clock,
        (choice,),
        has_level,
        header,
        regressors={name: values[rows] for name, values in regressors.items()},
        dilution=(stated_dilution(table, value),) * len(names),
        exposure=typical,
        labels=tuple(", ".join(filter(None, [os.path.basename(source), name])) for name in names),
        notes=tuple(filter(None, notes)),
        detectors=(detector,) if detector else (),
    )
