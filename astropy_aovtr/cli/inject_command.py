"""The ``aovtr inject`` command. The pipeline is imported on use."""

import argparse
import os
from collections.abc import Callable
from functools import partial
from typing import Any

from ..utilities.extras import require
from ..utilities.text import say, warnings_as_lines
from .arguments import Files, tables_in
from .survey_command import add_retry_option, add_star_options, how_to_resume


def add_parser(
    subparsers: Any,
    add_search_options: Callable[[argparse.ArgumentParser], None],
    search_keywords: Callable[[argparse.Namespace], dict[str, Any]],
) -> None:
    """Add the command, with the search options that it shares with ``aovtr search``."""
    summary = "put planets into a star or a survey, and map the share that a search finds"
    parser = subparsers.add_parser("inject", help=summary, description=summary)
    parser.add_argument(
        "files",
        nargs="+",
        action=Files,
        metavar="FILE",
        help="one star's files, or a survey's folder",
    )
    planets = parser.add_argument_group("what to inject")
    size = planets.add_mutually_exclusive_group()
    for group, flag, meaning in (
        (planets, "--period", "periods in days (default: 0.5 to half the baseline; survey: 20)"),
        (size, "--depth", "depths, as 0.001 for 0.1%% (default: around the limit of the noise)"),
        (size, "--radius", "radii in Earth radii, if the star's radius is known (survey: 1 16)"),
        (planets, "--ttv-amplitude", "amplitudes of timing variations, in days (default: none)"),
        (planets, "--ttv-period", "their periods in days (default: 10 to 100 orbits)"),
    ):
        group.add_argument(flag, type=float, nargs=2, metavar=("LOW", "HIGH"), help=meaning)
    planets.add_argument(
        "--trials", type=int, metavar="N", help="planets for each star (default: 1000; survey: 20)"
    )
    planets.add_argument(
        "--seed", type=int, default=0, metavar="N", help="chooses the planets (default: 0)"
    )
    survey = parser.add_argument_group(
        "a survey",
        "A folder, --by-star or --stars makes the files a survey. It needs --output, saves each "
        "star in TABLE.checkpoint, and resumes with the same command.",
    )
    add_star_options(survey)
    add_retry_option(survey)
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


def _in_star(arguments: argparse.Namespace, keywords: dict[str, Any]) -> Any:
    from ..injection.campaign import completeness

    return completeness(arguments.files, **keywords)


def _in_survey(arguments: argparse.Namespace, keywords: dict[str, Any]) -> Any:
    from ..injection.survey_campaign import survey_completeness

    if arguments.output is None:
        raise ValueError("a survey needs --output TABLE, beside which it keeps its checkpoint")
    shared = {name: getattr(arguments, name) for name in ("stars", "by_star", "retry_errors")}
    with how_to_resume():
        return survey_completeness(arguments.files, arguments.output, **shared, **keywords)


def _run(
    search_keywords: Callable[[argparse.Namespace], dict[str, Any]], arguments: argparse.Namespace
) -> int:
    from ..utilities.output import IMAGE_ENDINGS, check_output, write_figure

    inputs = [*arguments.files, *tables_in(getattr(arguments, "known", None))]
    if arguments.output is not None:
        check_output(arguments.output, inputs)
    if arguments.plot is not None:
        check_output(arguments.plot, inputs, IMAGE_ENDINGS)
        require("matplotlib", "plot")
    own = ["period", "depth", "radius", "ttv_amplitude", "ttv_period"]
    own += ["trials", "seed", "workers", "progress"]
    keywords = {name: value for name in own if (value := getattr(arguments, name)) is not None}
    keywords |= search_keywords(arguments) | {"client": arguments.scheduler}
    has_folder = any(os.path.isdir(os.path.expanduser(path)) for path in arguments.files)
    is_survey = has_folder or arguments.by_star or arguments.stars is not None
    with warnings_as_lines():
        result = (_in_survey if is_survey else _in_star)(arguments, keywords)
    try:
        if arguments.output is not None and not is_survey:
            result.write(arguments.output)
        if arguments.plot is not None:
            write_figure(result.plot, arguments.plot)
    finally:  # a full disk must not cost the result, nor a closed pipe the files
        say(*str(result).split("\n"))
    for path in filter(None, (arguments.output, arguments.plot)):
        say(f"Wrote {path}")
    return 0
