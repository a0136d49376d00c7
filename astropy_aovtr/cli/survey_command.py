"""The ``aovtr survey`` command. Dask and the pipeline are imported on use."""

import argparse
import os
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from ..utilities.text import say, warnings_as_lines

_LISTED = 10
_SMALL_DEPTH = 1e-3  # below this, parts per million are easier to read than a percentage


def add_star_options(parser: Any) -> None:
    """Add the options that say which files are one star's, and what is known of it."""
    parser.add_argument(
        "--by-star",
        action="store_true",
        help="search together the files of one catalogue number (default: each file alone)",
    )
    parser.add_argument(
        "--stars",
        metavar="TABLE",
        help="each star's radius, mass, temperature and position, as from the TIC or Gaia",
    )


def add_retry_option(parser: Any) -> None:
    """Add ``--retry-errors``."""
    parser.add_argument(
        "--retry-errors", action="store_true", help="search again the files that failed before"
    )


@contextmanager
def how_to_resume() -> Iterator[None]:
    """Say, on Ctrl-C, that the work so far is kept."""
    try:
        yield
    except KeyboardInterrupt:
        say("Finished stars are saved; run the same command to resume.", stream=sys.stderr)
        raise


def add_parser(
    subparsers: Any,
    add_search_options: Callable[[argparse.ArgumentParser], None],
    search_keywords: Callable[[argparse.Namespace], dict[str, Any]],
) -> None:
    """Add the command, with the search options that it shares with ``aovtr search``."""
    summary = "search many stars, and rank them in a table"
    parser = subparsers.add_parser(
        "survey",
        help=summary,
        description=summary,
        epilog="Results are saved in TABLE.checkpoint as they arrive; the same command resumes.",
    )
    parser.add_argument(
        "sources", nargs="+", metavar="FOLDER_OR_FILE", help="folders, files or quoted patterns"
    )
    add_star_options(parser)
    add_search_options(parser)
    output = parser.add_argument_group("output")
    output.add_argument(
        "--output", required=True, metavar="TABLE", help="the .ecsv, .csv or .fits table to write"
    )
    output.add_argument(
        "--all-candidates", action="store_true", help="a row for every candidate, not only the best"
    )
    output.add_argument(
        "--report",
        metavar="FOLDER",
        help="write index.html there, and a page for each star with a signal",
    )
    output.add_argument("--figures", metavar="FOLDER", help="draw each significant star there")
    add_retry_option(output)
    output.add_argument(
        "--progress",
        action=argparse.BooleanOptionalAction,
        help="show the stars done and the time left (default: on a terminal)",
    )
    place = parser.add_argument_group("where to search").add_mutually_exclusive_group()
    place.add_argument(
        "--workers", type=int, metavar="N", help="processes on this machine (default: one a core)"
    )
    place.add_argument("--scheduler", metavar="ADDRESS", help="a running Dask scheduler")
    parser.set_defaults(run=partial(_run, search_keywords))


def _listing(found: Any) -> list[str]:
    """List the first significant stars, with planet candidates ahead and artefacts behind."""
    from ..reporting.schema import DISPOSITIONS

    kinds = [kind or "" for kind in found["disposition"].tolist()]
    order = (*DISPOSITIONS, "")
    lines = ["", f"{'period (d)':>11} {'depth':>8} {'S/N':>7}  source"]
    for at in sorted(range(len(found)), key=lambda at: order.index(kinds[at]))[:_LISTED]:
        row = found[at]
        depth = float(row["transit_depth"] or row["depth"])
        size = f"{depth * 1e6:.0f} ppm" if abs(depth) < _SMALL_DEPTH else f"{depth:.3%}"
        remarks = "; ".join(filter(None, [kinds[at], row["flags"]]))
        lines.append(
            f"{float(row['period'].value):11.5f} {size:>8} {row['snr']:7.1f}  "
            + (f"{row['source']} ({remarks})" if remarks else row["source"])
        )
    return lines


def _summary(table: Any) -> list[str]:
    from ..survey.records import BLIND, failed_to_draw

    first = table["source"][1:] != table["source"][:-1]
    stars = table[[True, *first]]  # a star's best candidate leads its rows
    found, failed = stars[stars["significant"]], stars[stars["status"] == "error"]
    counted = f"{len(stars)} file(s)"
    if "n_files" in stars.colnames:
        counted = f"{len(stars)} star(s) in {stars['n_files'].sum()} file(s)"
    lines = [f"{counted}: {len(found)} significant, {len(failed)} could not be searched"]
    incomplete = stars[stars["n_left_out"] > 0] if "n_left_out" in stars.colnames else stars[:0]
    if len(incomplete):
        lines[0] += f"; {incomplete['n_left_out'].sum()} more file(s) could not be read"
    if len(found):
        lines += _listing(found)
    if kinds := Counter(filter(None, stars["disposition"].tolist())):
        lines += ["", "By disposition: " + ", ".join(f"{n} {x}" for x, n in kinds.most_common())]
    if blind := sum(message.startswith(BLIND) for message in stars["message"]):
        lines.append(
            f"{blind} star(s) have no row among the known planets, and were searched blind."
        )
    undrawn = [row for row, text in enumerate(stars["message"]) if failed_to_draw(text)]
    if undrawn:
        example = f"{stars['source'][undrawn[0]]}: {stars['message'][undrawn[0]]}"
        lines.append(f"{len(undrawn)} star(s) could not be drawn, such as {example}")
    if len(failed):
        lines += ["", *(f"{row['source']}: {row['message']}" for row in failed[:_LISTED])]
    if len(incomplete):
        lines += ["", *(f"{row['star']}: {row['message']}" for row in incomplete[:_LISTED])]
    if max(len(found), len(failed), len(incomplete)) > _LISTED:
        lines.append("The rest are in the table.")
    return [*lines, ""]


def _run(
    search_keywords: Callable[[argparse.Namespace], dict[str, Any]], arguments: argparse.Namespace
) -> int:
    from ..survey.run import run_survey

    sources = arguments.sources
    with warnings_as_lines(), how_to_resume():
        table = run_survey(
            sources[0] if len(sources) == 1 else sources,
            arguments.output,
            client=arguments.scheduler,
            workers=arguments.workers,
            figures=arguments.figures,
            by_star=arguments.by_star,
            stars=arguments.stars,
            all_candidates=arguments.all_candidates,
            report=arguments.report,
            retry_errors=arguments.retry_errors,
            progress=arguments.progress,
            **search_keywords(arguments),
        )
    if table["status"][0] == "error":  # errors come last, so every row is one
        raise ValueError(
            f"no file could be searched; {table['source'][0]}: {table['message'][0]} "
            f"({arguments.output} gives each cause)"
        )
    say(*_summary(table), f"Wrote {arguments.output}")
    if arguments.report is not None:
        say(f"Wrote {os.path.join(arguments.report, 'index.html')}")
    return 0
