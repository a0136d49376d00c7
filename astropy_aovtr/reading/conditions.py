"""What a table says beside time and light: exposure, crowding, position and regressors."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..statistics.robust import finite_median
from .archives import Archive
from .cells import to_labels
from .columns import Chosen, find_column
from .identity import star_header
from .labels import days_in
from .raw_table import Column, RawTable, keyword_number
from .times import middle

_SECOND = 1 / 86400
_EXPOSURE_COLUMN = r"t?_?exp(osure)?(_?time)?(_(s|sec|min))?"


def _stated_exposure(keywords: Mapping[str, Any]) -> float | None:
    # TGLC's TIMEDEL is the mean step, gaps included. The missions' EXPOSURE is the whole file's.
    unit = days_in(str(keywords.get("TIMEUNIT", "")).strip().lower()) or 1.0
    units = {"XPTIME": _SECOND, "TIMEDEL": unit, "EXPTIME": _SECOND, "EXPOSURE_TIME": _SECOND}
    days = ((keyword_number(keywords, key) or 0) * size for key, size in units.items())
    return next(filter(None, days), None)


def exposures(table: RawTable, archive: Archive, is_binned: bool) -> np.ndarray:
    """Return each row's exposure in days, NaN where it is not stated."""
    columns = table.matching("time_bin_size" if is_binned else _EXPOSURE_COLUMN)
    if column := next((column for column in columns if column.finite.size), None):
        unit = days_in(column.label.unit or column.key.rpartition("_")[2])
        days = column.measurements * (unit or (1.0 if is_binned else _SECOND))
    else:
        usual = None if is_binned else _stated_exposure(table.keywords) or archive.exposure
        days = np.full(table.rows, usual or np.nan)
    return np.where((days > 0) & (days < 1), days, np.nan)


def typical_exposures(days: np.ndarray, group: np.ndarray) -> tuple[float | None, ...]:
    """Return the median exposure of each dataset, or None."""
    stated = np.isfinite(days)
    each = (days[stated & (group == number)] for number in range(group.max() + 1))
    return tuple(float(finite_median(own)) if own.size else None for own in each)


def stated_dilution(table: RawTable, value: Column) -> float:
    """Return the share of other stars' light that a mission's header says is still in the flux.

    ``CROWDSAP`` is the target's share of ``SAP_FLUX``. ``PDCSAP_FLUX`` has had the rest removed.
    """
    origin = table.keywords.get("FLUX_ORIGIN") if value.key == "flux" else value.key
    own = keyword_number(table.keywords, "CROWDSAP")
    return 1 - own if str(origin).lower() == "sap_flux" and own and 0 < own <= 1 else 0.0


def position_in_rows(table: RawTable, archive: Archive) -> dict[str, Any]:
    """Return the header's RA and DEC from an archive that repeats them on each row."""
    columns = table.matching("ra|dec") if archive.has_position else []
    return star_header({c.key.upper(): middle(c.finite) for c in columns if c.finite.size})


def _regressor(column: Column) -> np.ndarray:
    if column.finite.size:
        return np.where(column.numbers == 0, 0.0, column.measurements)  # 0 is no placeholder here
    labels = to_labels(column.cells)
    states = sorted(set(labels.ravel().tolist()) - {"", "nan", "None"})
    if labels.ndim != 1 or len(states) > 2:
        raise ValueError(f"the regressor {column.name!r} holds neither numbers nor two states")
    # Such as the side of the pier, before and after a meridian flip.
    return np.where(np.isin(labels, states), np.isin(labels, states[1:]), np.nan)


def regressors_of(table: RawTable, chosen: Chosen, wanted: Any) -> dict[str, np.ndarray]:
    """Return the user's arrays, or the named columns; NaN for one that this table lacks."""
    if isinstance(wanted, Mapping):
        return dict(wanted)
    found = {}
    for name in wanted or ():
        column = find_column(table.columns, name)
        if column is chosen.value:
            raise ValueError(f"the regressor {name!r} is the photometry itself")
        found[str(name)] = _regressor(column) if column else np.full(table.rows, np.nan)
    return found
