"""Restore the times, masks and units that astropy describes in YAML when it writes a table.

astropy's own readers fail on lightkurve's time formats and units unless lightkurve is imported.
"""

import re
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import yaml
from astropy import units as u
from astropy.time import Time, TimeDelta

from ..cells import to_labels
from ..raw_table import Column, RawTable, upper_keys
from ..time_systems import NAMED_ZEROS

_DESCRIPTIONS = "__SERIALIZED_COLUMNS__"
_LIGHTKURVE_FORMATS = ("btjd", "bkjd")
_CALENDAR = ("year", "month", "day", "hour", "minute", "second")


class _PlainLoader(getattr(yaml, "CSafeLoader", yaml.SafeLoader)):  # type: ignore[misc]
    """Loads a tagged object as its fields, and builds nothing but quantities."""


def _fields(loader: Any, tag: str, node: yaml.Node) -> Any:
    if not isinstance(node, yaml.MappingNode):
        return None
    fields = loader.construct_mapping(node, deep=True)
    if tag.endswith(".Unit"):
        return fields.get("unit")
    if isinstance(fields.get("value"), int | float) and isinstance(fields.get("unit"), str):
        return fields["value"] * u.Unit(fields["unit"], parse_strict="silent")
    return fields


_PlainLoader.add_multi_constructor("", _fields)


def yaml_keywords(header: str) -> dict[str, Any]:
    """Return the ``meta`` of a YAML header, with its keys in upper case."""
    return upper_keys(dict(yaml.load(header, _PlainLoader).get("meta") or {}))


def time_column(name: str, whole: Any, part: Any, scale: str, form: str) -> Column:
    """Return a column of `~astropy.time.Time` from the two parts of Julian dates."""
    missing = ~np.isfinite(whole + part)
    time = Time(*np.where(missing, 0.0, np.broadcast_arrays(whole, part)), format="jd", scale=scale)
    if missing.any():
        time[missing] = np.ma.masked
    if form in Time.FORMATS:
        time.format = form
    return Column.of(name, time)


def _restore_time(name: str, fields: dict[str, Any], columns: dict[str, Column]) -> Column:
    form, scale = fields["format"], fields.get("scale", "utc")
    is_span = fields["__class__"].endswith("Delta")
    whole: Any
    if f"{name}.jd1" in columns:
        whole, part = columns.pop(f"{name}.jd1").numbers, columns.pop(f"{name}.jd2").numbers
    elif is_span:
        whole, part = 0.0, columns[name].numbers / (86400 if form == "sec" else 1)
    elif form in NAMED_ZEROS or form == "jd":
        whole, part = NAMED_ZEROS.get(form, 0.0), columns[name].numbers
        scale = "tdb" if form in _LIGHTKURVE_FORMATS else scale  # whatever the Time's own
    elif form == "ymdhms":
        parts = {key: np.asarray(columns.pop(f"{name}.{key}").cells) for key in _CALENDAR}
        time = Time(parts, format=form, scale=scale)
        whole, part = time.jd1, time.jd2
    else:
        cells = columns[name].cells
        if form.startswith("datetime"):  # written as ISO text
            cells, form = np.char.replace(to_labels(cells), " ", "T"), "isot"
        present = to_labels(cells) != ""
        whole, part = np.full((2, present.size), np.nan)
        time = Time(np.asarray(cells)[present], format=form, scale=scale)
        whole[present], part[present] = time.jd1, time.jd2
    if is_span:
        return Column.of(name, TimeDelta(np.ma.masked_invalid(whole + part), format="jd"))
    return time_column(name, whole, part, scale, form)


def _masked(column: Column, mask: Column) -> Any:
    return np.ma.array(np.asarray(column.cells), mask=mask.numbers == 1)


def restore(table: RawTable, descriptions: dict[str, Any] | None = None) -> RawTable:
    """Put together the columns that astropy took apart to write them."""
    descriptions = (descriptions or table.keywords).get(_DESCRIPTIONS)
    if not descriptions:
        return table
    order = dict.fromkeys(re.sub(r"\.(jd1|year)$", "", column.heading) for column in table.columns)
    columns = {column.heading: column for column in table.columns}
    for name in [name for name in columns if f"{name}.mask" in columns]:
        load = partial(_masked, columns[name], columns.pop(f"{name}.mask"))
        columns[name] = replace(columns[name], load=load)
    for name, fields in descriptions.items():
        if fields.get("__class__", "").endswith((".Time", ".TimeDelta")):
            columns[name] = _restore_time(name, fields, columns)
        elif name in columns and not columns[name].unit:
            columns[name] = replace(columns[name], unit=fields.get("unit"))
    if descriptions.get("time", {}).get("format") in _LIGHTKURVE_FORMATS:
        table = table.from_lightkurve()
    return replace(table, columns=[columns[name] for name in order if name in columns])
