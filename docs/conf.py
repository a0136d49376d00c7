"""Configuration of the manual."""

import contextlib
import doctest
import io
import os
import shlex
import tempfile
import warnings
from importlib.metadata import version as installed_version

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective
from sphinx_astropy.conf.v2 import *  # noqa: F403
from sphinx_astropy.conf.v2 import exclude_patterns, intersphinx_mapping

from astropy_aovtr.cli.commands import _parser, main
from astropy_aovtr.pipeline.detection import dips
from astropy_aovtr.pipeline.fitting import period, secondary
from astropy_aovtr.pipeline.vetting import thresholds

project = "astropy-aovtr"
author = "The astropy-aovtr developers"
copyright = f"2026, {author}"
release = version = installed_version(project)

exclude_patterns += ["_build"]

# Links to other manuals need a network; only the hosted build uses one.
if not os.environ.get("READTHEDOCS"):
    intersphinx_mapping.clear()

doctest.register_optionflag("IGNORE_WARNINGS")  # pytest-doctestplus's, which plots must parse too
# The guide provokes the first on purpose, and lightkurve gives the second on import.
warnings.filterwarnings("ignore", "the analytic false-alarm probability|Warning: the tpfmodel")
plot_include_source = True
plot_html_show_source_link = plot_html_show_formats = False
plot_formats = [("png", 100)]
_scratch = tempfile.TemporaryDirectory()  # for the files that the examples write

smartquotes_action = "qe"  # or --option would become a dash
autodoc_typehints = "none"
autoclass_content = "class"
html_title = project
html_theme_options = {"header_links_before_dropdown": 4}
html_static_path: list[str] = []
toc_object_entries_show_parents = "hide"

# The manual takes the vetting's numbers from the code, so that they cannot drift apart.
rst_epilog = "".join(
    f"\n.. |{name}| replace:: {value:g}"
    for name, value in (vars(dips) | vars(period) | vars(secondary) | vars(thresholds)).items()
    if isinstance(value, float) and not name.startswith("_")
)


class VettingTests(SphinxDirective):
    """The table of every test of a candidate."""

    def run(self) -> list[nodes.Node]:
        """Return the table."""
        rows = [("Test", "Measures", "Must be", "Or the row is")]
        rows += [
            (
                f"``{name}``",
                test.question,
                f"{'≥' if test.passes_above else '≤'}\N{NO-BREAK SPACE}{test.limit:g}",
                test.failure,
            )
            for name, test in thresholds.THRESHOLDS.items()
        ]
        body = "".join("\n   * - " + "\n     - ".join(row) for row in rows)
        return self.parse_text_to_nodes(f".. list-table::\n   :header-rows: 1\n{body}")


class CommandOptions(SphinxDirective):
    """A command's options as its help gives them, less those that it shares with the search."""

    required_arguments = 1

    def run(self) -> list[nodes.Node]:
        """Return the table."""
        (name,) = self.arguments
        (commands,) = (action.choices for action in _parser()._actions if action.choices)
        shared = {(each.dest, each.help) for each in commands["search"]._actions}
        formatter, body = commands[name]._get_formatter(), ""
        for action in commands[name]._actions:
            is_own = name in ("search", "predict") or (action.dest, action.help) not in shared
            if is_own and action.dest != "help":
                usage = formatter._format_action_invocation(action)
                body += f"\n   * - ``{usage}``\n     - {formatter._expand_help(action)}"
        return self.parse_text_to_nodes(f".. list-table::\n   :widths: 40 60\n{body}")


class Command(SphinxDirective):
    """A command, and what it prints when the manual is built."""

    required_arguments = 1
    final_argument_whitespace = True

    def run(self) -> list[nodes.Node]:
        """Return the session."""
        (line,) = self.arguments
        with contextlib.chdir(_scratch.name), contextlib.redirect_stdout(io.StringIO()) as output:
            if main(shlex.split(line)):
                raise self.error(f"aovtr {line} failed")
        command, printed = f"$ aovtr {' '.join(line.split())}", output.getvalue()
        return [
            nodes.literal_block(command, command, language="console"),
            nodes.literal_block(printed, printed, language="text"),
        ]


def _choose_folder(app: Sphinx, page: str, source: list[str]) -> None:
    """Run the guide's examples in the scratch folder; other pages read files beside them."""
    app.config.plot_working_directory = _scratch.name if page.startswith("guide/") else None


def setup(app: Sphinx) -> None:
    """Add the manual's own directives."""
    app.connect("source-read", _choose_folder)
    app.add_directive("aovtr", Command)
    app.add_directive("vetting-tests", VettingTests)
    app.add_directive("command-options", CommandOptions)
