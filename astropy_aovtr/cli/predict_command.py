"""The ``aovtr predict`` command. The pipeline is imported on use."""

import argparse
import math
from datetime import UTC, datetime
from typing import Any

from ..utilities.text import say
from .arguments import Ephemerides, add_coordinates, ephemerides_in, number_or_text, tables_in

_DAYS = 30


def add_parser(subparsers: Any) -> None:
    """Add the command."""
    summary = "list the coming transits of known planets, and those that a site can see"
    parser = subparsers.add_parser("predict", help=summary, description=summary)
    parser.add_argument(
        "known",
        nargs="+",
        action=Ephemerides,
        metavar="TABLE",
        help="our results, or a list of TOIs, KOIs or planets; or P T0 [T14], in days",
    )
    parser.add_argument(
        "--name",
        action="extend",
        nargs="+",
        default=[],
        help="only these planets or stars of the table, such as TOI-114 or 'Kepler-18 c'",
    )
    for flag, name, meaning in (
        ("--from", "start", "such as 2027-01-31 or 2027-01-31T22:00, in UTC (default: now)"),
        ("--to", "stop", f"likewise, or a Julian date (default: {_DAYS} days later)"),
    ):
        parser.add_argument(flag, dest=name, type=number_or_text, metavar="DATE", help=meaning)
    parser.add_argument(
        "--site",
        type=float,
        nargs=3,
        metavar=("LAT", "LON", "HEIGHT"),
        help="the observatory, in degrees north, degrees east and metres",
    )
    add_coordinates(parser)
    parser.add_argument(
        "--observable", action="store_true", help="only the transits that are observable throughout"
    )
    parser.add_argument("--output", metavar="TABLE", help="write a .ecsv, .csv or .fits table")
    parser.set_defaults(run=_run)


def _site(latitude: float, longitude: float, height: float) -> Any:
    from astropy.coordinates import EarthLocation

    if not (abs(latitude) <= 90 and abs(longitude) <= 360 and -500 < height < 5e4):
        raise ValueError(
            f"--site {latitude:g} {longitude:g} {height:g} is not on the Earth; give the latitude "
            "(to ±90°), the longitude east (to ±360°) and the height in metres, in that order"
        )
    return EarthLocation.from_geodetic(longitude, latitude, height)


def _plain(table: Any) -> Any:
    """Return the table with its times in UTC as text."""
    import numpy as np
    from astropy.table import Table

    from ..reading.time_conversion import offline

    plain = Table(table, meta={"time_system": table.meta["time_system"]})
    plain["time_system"] = np.full(len(table), table.meta["time_system"])  # CSV has no header
    for name in table.colnames:
        if name.endswith("_utc"):
            with offline():
                text = table[name].isot if len(table) else np.array([], str)
            plain[name] = np.where(table[name].mask, "", np.asarray(text))
    return plain


def _numbers(column: Any, form: str, size: float = 1.0) -> list[str]:
    cells = column.tolist()
    return ["-" if x is None or math.isnan(x) else format(x * size, form) for x in cells]


def _lines(table: Any) -> list[str]:
    """Lay the transits out in columns."""
    columns = {"name": table["name"].tolist()}
    columns["mid-time"] = _numbers(table["transit_time"], ".5f")
    columns["± min"] = _numbers(table["transit_time_err"], ".1f", 1440)
    if "transit_time_utc" in table.colnames:
        for heading, name in (
            ("ingress", "ingress"),
            ("mid-time", "transit_time"),
            ("egress", "egress"),
        ):
            first = 0 if heading == "mid-time" else len("2027-01-31 ")
            cells = table[f"{name}_utc"].tolist()
            columns[f"{heading} (UTC)"] = [x[first:].replace("T", " ") or "-" for x in cells]
    else:
        columns |= {name: _numbers(table[name], ".5f") for name in ("ingress", "egress")}
    if "observable" in table.colnames:
        columns["altitude"] = _numbers(table["altitude"], ".0f")
        columns["Sun"] = _numbers(table["sun_altitude"], ".0f")
        columns["observable"] = [
            "yes" if share == 1 else f"{share:.0%} of it" if share else "no"
            for share in table["coverage"].tolist()
        ]
    padded = []
    for heading, cells in columns.items():
        width = max(map(len, [heading, *cells]))
        pad = str.ljust if heading in ("name", "observable") else str.rjust
        padded.append([pad(cell, width) for cell in (heading, *cells)])
    return ["  ".join(row).rstrip() for row in zip(*padded, strict=True)]


def _run(arguments: argparse.Namespace) -> int:
    from ..pipeline.known import chosen_from
    from ..pipeline.prediction import in_days, schedule
    from ..reading.hints import read_position
    from ..utilities.output import check_output, write_table

    if arguments.output is not None:
        check_output(arguments.output, tables_in(arguments.known))
    if arguments.observable and not arguments.site:
        raise ValueError("--observable needs --site")
    site = arguments.site and _site(*arguments.site)
    position = arguments.coordinates and read_position(arguments.coordinates)
    start = in_days("--from", datetime.now(UTC) if arguments.start is None else arguments.start)
    stop = start + _DAYS if arguments.stop is None else in_days("--to", arguments.stop)
    if stop < start:
        raise ValueError("--to is before --from, whose default is now")
    given = ephemerides_in(arguments.known)
    chosen, notes = chosen_from(given, lambda table: table.named(arguments.name, start))
    if position and len({star for _, star in chosen} - {""}) > 1:
        raise ValueError("--coordinates are one star's, but the table has several; add --name")
    table = schedule([ephemeris for ephemeris, _ in chosen], start, stop, site, position)
    notes += table.meta["notes"]
    counted = f"{len(table)} transit(s) in {stop - start:.4g} d"
    if site is not None:
        counted += f"; {table['observable'].sum()} observable throughout"
        counted += " (star above 20°, Sun below -12°)"
    table = _plain(table[table["observable"]] if arguments.observable else table)
    if arguments.output is not None:
        write_table(table, arguments.output)
    say(*notes, f"{counted}. The time system is {table.meta['time_system']}.")
    if len(table):
        say("", *_lines(table))
    if "transit_time_utc" not in table.colnames:
        say("Add --coordinates RA DEC for the times in UTC at the Earth.")
    if arguments.output is not None:
        say(f"Wrote {arguments.output}")
    return 0
