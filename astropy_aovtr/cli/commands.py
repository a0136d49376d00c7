"""The ``aovtr`` command. The pipeline is imported on use, so that ``--help`` answers at once."""

import argparse
import json
import os
import re
import sys
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NoReturn

from ..utilities.extras import require
from ..utilities.text import say
from . import inject_command, predict_command, survey_command
from .arguments import Ephemerides, Files, add_coordinates, ephemerides_in, tables_in

_SEARCH_KEYWORDS = (
    *("minimum_period", "maximum_period", "max_candidates", "density", "detrend"),
    *("time_column", "value_column", "error_column", "magnitudes"),
    *("stellar_radius", "stellar_mass", "stellar_temperature"),
    *("stellar_radius_err", "stellar_mass_err", "ttv"),
    *("time_system", "coordinates", "regressors", "dilution", "pixels"),
)


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        # No option begins with a digit, and a declination such as -69:13:35 must not pass for one.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        say(f"{self.prog}: error: {message}; see {self.prog} --help", stream=sys.stderr)
        self.exit(2)


class _Version(argparse.Action):
    """Looks the release up only when it is asked for."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option: str | None = None) -> None:
        from .. import __version__

        say(__version__)
        parser.exit()


def _add_limits(scope: Any) -> None:
    scope.add_argument(
        "--minimum-period", type=float, metavar="D", help="shortest period in days (default: 0.15)"
    )
    scope.add_argument(
        "--maximum-period",
        type=float,
        metavar="D",
        help="longest period in days (default: the baseline, at most 100 from the ground)",
    )
    scope.add_argument(
        "--max-candidates",
        type=int,
        metavar="N",
        help="rows for a star (default: every significant signal, up to 8, and at least 3 rows)",
    )
    scope.add_argument(
        "--density",
        type=float,
        nargs=2,
        metavar=("LOW", "HIGH"),
        help="range of the star's density in solar units, which sets the trial durations",
    )


def add_search_options(parser: argparse.ArgumentParser, blind: bool = True) -> None:
    """Add the options that `search_keywords` reads; only a ``blind`` search has limits."""
    scope = parser.add_argument_group("what to search")
    scope.add_argument(
        "--known",
        action=Ephemerides,
        nargs="+",
        required=not blind,
        metavar="SIGNAL",
        help="P T0 [T14], a period, mid-transit time and duration in days; or a TABLE of our "
        "results, TOIs, KOIs or planets; repeat the option for more",
    )
    if blind:
        _add_limits(scope)
    scope.add_argument(
        "--ttv",
        action="store_true",
        default=None,
        help="also search for planets that timing variations hide",
    )
    scope.add_argument(
        "--no-detrend", dest="detrend", action="store_false", help="leave trends in the light curve"
    )
    scope.add_argument(
        "--regress",
        dest="regressors",
        action="extend",
        nargs="+",
        metavar="NAME",
        help="columns on which the flux depends, such as airmass, to fit with the transit",
    )
    scope.add_argument(
        "--pixels",
        action=Files,
        nargs="+",
        metavar="FILE",
        help="the star's target pixel files, to test whether a signal is on the target",
    )
    star = parser.add_argument_group("the star (default: from the file's header)")
    for name, unit in (
        ("radius", "solar radii"),
        ("mass", "solar masses"),
        ("temperature", "kelvin"),
    ):
        star.add_argument(
            f"--stellar-{name}", type=float, metavar=name[0].upper(), help=f"its {name}, in {unit}"
        )
    for name in ("radius", "mass"):
        star.add_argument(
            f"--stellar-{name}-err", type=float, metavar="E", help=f"the error of its {name}"
        )
    add_coordinates(star)
    star.add_argument(
        "--dilution",
        type=float,
        nargs="+",
        metavar="SHARE",
        help="the share of the light that is other stars'; one, or one for each dataset",
    )
    reading = parser.add_argument_group("columns, by name or counted from 0 (default: found)")
    for role, meaning in (("time", "times"), ("value", "flux or magnitudes"), ("error", "errors")):
        reading.add_argument(f"--{role}-column", metavar="C", help=f"the column of {meaning}")
    reading.add_argument(
        "--time-system",
        nargs="+",
        metavar="NAME",
        help="such as BJD_TDB, JD_UTC, BTJD or 'HJD_UTC - 2450000'; one, or one for each file",
    )
    sign = reading.add_mutually_exclusive_group()
    for flag, value in (("magnitudes", True), ("flux", False)):
        sign.add_argument(
            f"--{flag}",
            dest="magnitudes",
            action="store_const",
            const=value,
            help=f"the values are {flag}",
        )


def search_keywords(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return the keywords of `~astropy_aovtr.search` that the options set."""
    given = {name: getattr(arguments, name, None) for name in _SEARCH_KEYWORDS}
    keywords = {
        name: tuple(value) if isinstance(value, list) else value
        for name, value in given.items()
        if value is not None
    }
    if arguments.known:
        from ..utilities.output import check_output

        if arguments.output is not None:
            check_output(arguments.output, tables_in(arguments.known))
        keywords["known"] = ephemerides_in(arguments.known)
    return keywords


def _add_output_options(parser: argparse.ArgumentParser) -> None:
    output = parser.add_argument_group("output")
    output.add_argument("--json", action="store_true", help="print JSON in place of the summary")
    output.add_argument("--output", metavar="TABLE", help="write a .ecsv, .csv or .fits table")
    output.add_argument("--plot", metavar="IMAGE", help="draw a .png, .pdf, .svg or .jpg figure")
    output.add_argument("--report", metavar="PAGE", help="write an .html page that stands alone")
    output.add_argument("--ctoi", metavar="FILE", help="write the candidates for upload to ExoFOP")
    output.add_argument("--no-progress", action="store_true", help="never show a progress bar")
    parser.add_argument("--threads", type=int, metavar="N", help="cores to use (default: all)")


def _run_and_report(
    run: Callable[..., Any], inputs: Sequence[str], arguments: argparse.Namespace
) -> None:
    """Check the outputs, then call ``run``, which is `search` or `vet` with its source."""
    from ..reporting import ctoi
    from ..reporting.report import PAGE_ENDINGS
    from ..utilities.output import IMAGE_ENDINGS, check_output, write_figure

    inputs = [*inputs, *(getattr(arguments, "pixels", None) or ())]
    if arguments.output is not None:
        check_output(arguments.output, inputs)
    if arguments.plot is not None:
        check_output(arguments.plot, inputs, IMAGE_ENDINGS)
        require("matplotlib.figure", "plot")
    if arguments.report is not None:
        check_output(arguments.report, inputs, PAGE_ENDINGS)
        for module in ("matplotlib.figure", "jinja2"):
            require(module, "plot")
    if arguments.ctoi is not None:
        check_output(arguments.ctoi, inputs, ctoi.ENDINGS)
    progress = False if arguments.no_progress else None
    report = run(threads=arguments.threads, progress=progress)
    try:
        for path in filter(None, (arguments.output, arguments.report)):
            report.write(path)
        if arguments.plot is not None:
            write_figure(report.plot, arguments.plot)
        if arguments.ctoi is not None:  # last, as it may be refused
            report.write(arguments.ctoi, format="ctoi")
    finally:  # a full disk must not cost the result
        text = json.dumps(report.to_dict(), indent=2) if arguments.json else str(report)
        say(*text.split("\n"))
    if not arguments.json:
        for path in filter(
            None, (arguments.output, arguments.report, arguments.plot, arguments.ctoi)
        ):
            say(f"Wrote {path}")
        if arguments.plot is None and arguments.report is None:
            say("Add --report FILE.html or --plot FILE.png to see it.")


def _run_search(arguments: argparse.Namespace) -> int:
    from ..pipeline.searching import search

    run = partial(search, arguments.files, **search_keywords(arguments))
    _run_and_report(run, [*arguments.files, *tables_in(arguments.known)], arguments)
    return 0


def _run_vet(arguments: argparse.Namespace) -> int:
    from ..pipeline.searching import vet

    keywords = search_keywords(arguments)
    ephemerides = keywords.pop("known")
    run = partial(vet, arguments.files, ephemerides, **keywords)
    _run_and_report(run, [*arguments.files, *tables_in(arguments.known)], arguments)
    return 0


def _run_demo(arguments: argparse.Namespace) -> int:
    from ..pipeline.searching import search
    from ..simulation.demo import PLANETS, spotted_star

    if not arguments.json:
        periods = " and ".join(f"{planet.period} d" for planet in PLANETS)
        say(f"Simulating 27 days of a spotted star with planets at {periods}.", "")
    _run_and_report(partial(search, spotted_star()), [], arguments)
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="aovtr", description="Search light curves for transiting planets.")
    parser.add_argument("--version", action=_Version, nargs=0, help="show the release and exit")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")

    summary = "search a simulated star with two planets"
    demo = commands.add_parser("demo", help=summary, description=summary)
    _add_output_options(demo)
    demo.set_defaults(run=_run_demo)

    for name, run, summary in (
        ("search", _run_search, "search the light curve of one star and vet what is found"),
        ("vet", _run_vet, "fit and vet known signals in the light curve of one star"),
    ):
        star = commands.add_parser(name, help=summary, description=summary)
        star.add_argument(
            "files", nargs="+", action=Files, metavar="FILE", help="one or more files of the star"
        )
        add_search_options(star, blind=name == "search")
        _add_output_options(star)
        star.set_defaults(run=run)

    survey_command.add_parser(commands, add_search_options, search_keywords)
    inject_command.add_parser(commands, add_search_options, search_keywords)
    predict_command.add_parser(commands)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit status."""
    parser = _parser()
    arguments = parser.parse_args(argv)
    if "run" not in arguments:
        parser.print_help(sys.stderr)
        return 2
    try:
        return arguments.run(arguments)
    except BrokenPipeError:  # the reader of a pipe has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except KeyboardInterrupt:
        say("aovtr: interrupted", stream=sys.stderr)
        return 130
    except (ValueError, OSError, ImportError, MemoryError) as error:
        say(f"aovtr: error: {str(error) or 'out of memory'}", stream=sys.stderr)
        return 1
