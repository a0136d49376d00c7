"""Candidates in ExoFOP's format for the bulk upload of planet parameters."""

import math
import os
import re
from collections.abc import Mapping, Sequence
from typing import Any

from astropy import constants
from astropy import units as u

from ..pipeline.epochs import in_bjd_tdb
from ..reading.photometry import Photometry
from ..reading.time_conversion import position_in
from ..utilities.output import check_output, replacing

ENDINGS = (".txt", ".csv", ".psv", ".dat", ".ctoi")
COLUMNS = (
    *("target", "flag", "disp", "discovery", "candname", "period", "period_unc", "epoch"),
    *("epoch_unc", "depth", "depth_unc", "duration", "duration_unc", "inc", "inc_unc", "imp"),
    *("imp_unc", "r_planet", "r_planet_err", "ar_star", "ar_star_err", "radius", "radius_unc"),
    *("mass", "mass_unc", "temp", "temp_unc", "insol", "insol_unc", "dens", "dens_unc", "sma"),
    *("sma_unc", "ecc", "ecc_unc", "arg_peri", "arg_peri_err", "time_peri", "time_peri_unc"),
    *("vsa", "vsa_unc", "tag", "group", "prop_period", "paper", "notes"),
)
_LONGEST_TEXT = 120
_SOLAR_DENSITY = (constants.M_sun / (4 / 3 * math.pi * constants.R_sun**3)).to_value(u.g / u.cm**3)
_LISTED = re.compile(r"(TOI|TIC)[ -]?(\d+\.\d\d)", re.IGNORECASE)


def _text(text: str) -> str:
    """Return ASCII that can neither end a cell nor start a formula."""
    return re.sub(r"[^ -{}~]|[\"\\]", " ", text).lstrip(" =+-@")[:_LONGEST_TEXT].strip()


def _measurements(row: Mapping[str, Any], epoch: float) -> dict[str, str]:
    """Return a row's numbers in ExoFOP's units; each error is in the column after its value."""
    fitted = {key: row[key] is not None for key in ("transit_depth", "total_duration")}
    row = {**row, "transit_time": epoch, "duration": row["duration"] + row["ingress"]}
    wanted = [
        ("epoch", "transit_time", 1, ".6f"),
        ("depth", "transit_depth" if fitted["transit_depth"] else "depth", 1e6, ".1f"),
        ("duration", "total_duration" if fitted["total_duration"] else "duration", 24, ".4f"),
        ("imp", "impact", 1, ".3f"),
        ("r_planet", "radius_ratio", 1, ".5f"),
        ("radius", "planet_radius", 1, ".3f"),
        ("insol", "insolation", 1, ".3f"),
        ("dens", "stellar_density", _SOLAR_DENSITY, ".4f"),
    ]
    if row["disposition"] != "single transit":  # whose period is only the least possible
        wanted.append(("period", "period", 1, ".9f"))
    cells = {}
    for column, key, size, form in wanted:
        if row[key] is not None:
            cells[column] = format(row[key] * size, form)
            if (error := row.get(f"{key}_err")) is not None:
                cells[COLUMNS[COLUMNS.index(column) + 1]] = format(error * size, form)
    return cells


def _lines(rows: Sequence[Mapping[str, Any]], data: Photometry) -> list[str]:
    if not data.has_level:
        raise ValueError("the flux has no known level, so its depths cannot be given in ppm")
    rows = [row for row in rows if row["disposition"] in ("planet candidate", "single transit")]
    if not rows:
        raise ValueError("there is no planet candidate or single transit to submit")
    star, mission = str(data.header.get("STAR", "")), str(data.header.get("MISSION", ""))
    tic = star.replace(" ", "") if star.startswith("TIC ") else ""
    listed = [_LISTED.fullmatch(row["name"] or "") for row in rows]
    taken = {int(match[2][-2:]) for match in listed if match}
    numbers = (number for number in range(1, 1000) if number not in taken)
    blank = ["target (as TIC12345678.01)"] * (not tic) + ["discovery"] * (not mission)
    lines = [
        "\\ ExoFOP takes this file under the name params_planet_YYYYMMDD_001.txt.",
        f"\\ Fill in: {', '.join([*blank, 'tag', 'paper'])}.",
        "\\ Check on ExoFOP that the number after a new target's point is free.",
        "\\ epoch is BJD_TDB, period in days, depth in ppm and duration in hours.",
        "|".join(COLUMNS),
    ]
    for row, match in zip(rows, listed, strict=True):
        epoch = in_bjd_tdb(row["transit_time"], data.clock, position_in(data.header))
        notes = [star * (not tic), f"S/N {row['snr']:.1f} in {row['n_transits']} transit(s)"]
        notes += [f"{data.clock.scale.upper()} assumed"] * (not data.clock.scale_is_known)
        cells = _measurements(row, epoch) | {"disp": "PC", "prop_period": "0"}
        cells["notes"] = _text("; ".join(filter(None, ["astropy-aovtr", *notes, row["flags"]])))
        if match:
            cells |= {"target": match[1].upper() + match[2], "flag": "newparams"}
        else:
            cells |= {"target": tic and f"{tic}.{next(numbers):02d}", "flag": "newctoi"}
            cells |= {"discovery": _text(mission), "candname": _text(row["name"] or "")}
        lines.append("|".join(cells.get(column, "") for column in COLUMNS))
    return lines


def write_ctoi(
    path: str | os.PathLike[str], rows: Sequence[Mapping[str, Any]], data: Photometry
) -> None:
    """Write the planet candidates and single transits among a report's rows."""
    check_output(path, [choice["source"] for choice in data.choices], ENDINGS)
    try:
        lines = _lines(rows, data)
    except ValueError as error:
        raise ValueError(f"{os.fspath(path)} was not written: {error}") from None
    with replacing(path) as scratch:
        scratch.write_text("\n".join([*lines, ""]), "ascii", newline="\n")
