"""Fill in the templates of web pages, so that users' text stays text."""

from functools import cache
from typing import Any

from .extras import require


@cache  # it keeps the compiled templates
def _environment(package: str) -> Any:
    jinja = require("jinja2", "plot")
    environment = jinja.Environment(
        loader=jinja.PackageLoader(package, ""),
        autoescape=True,
        undefined=jinja.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment


def fill_template(package: str, name: str, /, **values: Any) -> str:
    """Return the page that the package's template makes of these values, all escaped."""
    return _environment(package).get_template(name).render(values)
