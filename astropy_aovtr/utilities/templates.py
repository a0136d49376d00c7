"""Fill in the templates of web pages, so that users' text stays text."""

from importlib.resources import files
from typing import Any

from .extras import require


def fill_template(package: str, name: str, /, **values: Any) -> str:
    """Return the page that the package's template makes of these values, all escaped."""
    jinja = require("jinja2", "plot")
    environment = jinja.Environment(
        autoescape=True, undefined=jinja.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    return environment.from_string(files(package).joinpath(name).read_text("utf-8")).render(values)
