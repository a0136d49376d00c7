"""The columns of a candidate, in their order, as every table and the JSON give them."""

from typing import NamedTuple

from astropy import units as u

# From the most to the least worth a look. The first two are the significant rows.
DISPOSITIONS = (
    *("planet candidate", "eclipsing binary", "single transit"),
    *("variable star", "artefact", "noise"),
)


class Field(NamedTuple):
    """The Python type of a column's values, and their unit in tables."""

    kind: type = float
    unit: u.UnitBase | None = None


# A value that is not known is None in a row, and masked in a table. New columns go at the end.
CANDIDATE_COLUMNS = {
    "period": Field(unit=u.day),
    "period_err": Field(unit=u.day),
    "transit_time": Field(unit=u.day),
    "transit_time_err": Field(unit=u.day),
    "duration": Field(unit=u.day),
    "duration_err": Field(unit=u.day),
    "ingress": Field(unit=u.day),
    "depth": Field(),
    "depth_err": Field(),
    "theta": Field(),
    "q": Field(),
    "false_alarm_probability": Field(),
    "snr": Field(),
    "odd_even_sigma": Field(),
    "secondary_depth": Field(),
    "n_transits": Field(int),
    "significant": Field(bool),
    "flags": Field(str),
    "disposition": Field(str),
    "radius_ratio": Field(),
    "radius_ratio_err": Field(),
    "impact": Field(),
    "impact_err": Field(),
    "stellar_density": Field(),
    "stellar_density_err": Field(),
    "planet_radius": Field(unit=u.earthRad),
    "planet_radius_err": Field(unit=u.earthRad),
    "insolation": Field(),
}
