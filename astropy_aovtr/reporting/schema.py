"""The columns of a candidate, in their order, as every table and the JSON give them."""

from typing import NamedTuple

from astropy import units as u

# From the most to the least worth a look. The first three are the significant rows.
DISPOSITIONS = (
    *("planet candidate", "eclipsing binary", "off target", "single transit"),
    *("variable star", "artefact", "noise", "not observed"),
)


class ColumnSpec(NamedTuple):
    """The Python type of a column's values, and their unit in tables."""

    kind: type = float
    unit: u.UnitBase | None = None


# A value that is not known is None in a row, and masked in a table. New columns go at the end.
CANDIDATE_COLUMNS = {
    "period": ColumnSpec(unit=u.day),
    "period_err": ColumnSpec(unit=u.day),
    "transit_time": ColumnSpec(unit=u.day),
    "transit_time_err": ColumnSpec(unit=u.day),
    "duration": ColumnSpec(unit=u.day),
    "duration_err": ColumnSpec(unit=u.day),
    "ingress": ColumnSpec(unit=u.day),
    "depth": ColumnSpec(),
    "depth_err": ColumnSpec(),
    "theta": ColumnSpec(),
    "q": ColumnSpec(),
    "false_alarm_probability": ColumnSpec(),
    "snr": ColumnSpec(),
    "odd_even_sigma": ColumnSpec(),
    "secondary_depth": ColumnSpec(),
    "n_transits": ColumnSpec(int),
    "significant": ColumnSpec(bool),
    "flags": ColumnSpec(str),
    "disposition": ColumnSpec(str),
    "radius_ratio": ColumnSpec(),
    "radius_ratio_err": ColumnSpec(),
    "impact": ColumnSpec(),
    "impact_err": ColumnSpec(),
    "stellar_density": ColumnSpec(),
    "stellar_density_err": ColumnSpec(),
    "planet_radius": ColumnSpec(unit=u.earthRad),
    "planet_radius_err": ColumnSpec(unit=u.earthRad),
    "insolation": ColumnSpec(),
    "name": ColumnSpec(str),
    "total_duration": ColumnSpec(unit=u.day),
    "total_duration_err": ColumnSpec(unit=u.day),
    "transit_depth": ColumnSpec(),
    "transit_depth_err": ColumnSpec(),
    "ttv_amplitude": ColumnSpec(unit=u.day),
    "ttv_amplitude_err": ColumnSpec(unit=u.day),
    "offset": ColumnSpec(unit=u.arcsec),
    "offset_err": ColumnSpec(unit=u.arcsec),
}
