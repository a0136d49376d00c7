"""The ``aovtr inject`` command. The pipeline is imported on use."""

import argparse
from collections.abc import Callable
from functools import partial
from typing import Any

from ..utilities.extras import require
from ..utilities.text import say, warnings_as_lines
from .arguments import Files


def add_parser(
    subparsers: Any,
    add_search_options: Callable[[argparse.ArgumentParser], None],
    search_keywords: Callable[[argparse.Namespace], dict[str, Any]],
) -> None:
    """Add the command, with the search options that it shares with ``aovtr search``."""
    summary = "put planets into a star's light curve, and map the share that a search finds"
    parser = subparsers.add_parser("inject", help=summary, description=summary)
    parser.add_argument(
        "files", nargs="+", action=Files, metavar="FILE", help="one or more files of the star"
    )
    planets = parser.add_argument_group("what to inject")
    size = planets.add_mutually_exclusive_group()
    for group, flag, meaning in (
        (planets, "--period", "periods in days (default: 0.5 to half the baseline)"),
        (size, "--depth", "depths, as 0.001 for 0.1%% (default: around the limit of the noise)"),
        (size, "--radius", "radii in Earth radii, if the star's radius is known"),
    ):
        group.add_argument(flag, type=float, nargs=2, metavar=("LOW", "HIGH"), help=meaning)
    planets.add_argument(
        "--trials", type=int, default=1000, metavar="N", help="planets to inject (default: 1000)"
    )
    planets.add_argument(
        "--seed", type=int, default=0, metavar="N", help="chooses the planets (default: 0)"
    )
    add_search_options(parser)
    output = parser.add_argument_group("output")
    output.add_argument("--output", metavar="TABLE", help="write the trials: .ecsv, .csv or .fits")
    output.add_argument("--plot", metavar="IMAGE", help="draw the map: .png, .pdf, .svg or .jpg")
    output.add_argument(
        "--progress",
        action=argparse.BooleanOptionalAction,
        help="show the trials done and the time left (default: on a terminal)",
    )
    place = parser.add_argument_group("where to search").add_mutually_exclusive_group()
    place.add_argument(
        *("--workers", "--threads"), type=int, metavar="N", help="cores to use (default: all)"
    )
    place.add_argument("--scheduler", metavar="ADDRESS", help="a running Dask scheduler")
    parser.set_defaults(run=partial(_run, search_keywords))


def _run(
    search_keywords: Callable[[argparse.Namespace], dict[str, Any]], arguments: argparse.Namespace
) -> int:
    from ..injection.campaign import completeness
    from ..utilities.output import IMAGE_ENDINGS, check_output, write_figure

    if arguments.output is not None:
        check_output(arguments.output, arguments.files)
    if arguments.plot is not None:
        check_output(arguments.plot, arguments.files, IMAGE_ENDINGS)
        require("matplotlib", "plot")
    own = ("period", "depth", "radius", "trials", "seed", "workers", "progress")
    keywords = {name: getattr(arguments, name) for name in own} | search_keywords(arguments)
    with warnings_as_lines():
        result = completeness(arguments.files, client=arguments.scheduler, **keywords)
    try:
        if arguments.output is not None:
            result.write(arguments.output)
        if arguments.plot is not None:
            write_figure(result.plot, arguments.plot)
    finally:  # a full disk must not cost the result, nor a closed pipe the files
        say(*str(result).split("\n"))
    for path in filter(None, (arguments.output, arguments.plot)):
        say(f"Wrote {path}")
    return 0
