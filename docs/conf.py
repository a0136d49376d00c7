"""Configuration of the manual."""

import os
from importlib.metadata import version as installed_version

from sphinx_astropy.conf.v2 import *  # noqa: F403
from sphinx_astropy.conf.v2 import exclude_patterns, intersphinx_mapping

project = "astropy-aovtr"
author = "The astropy-aovtr developers"
copyright = f"2026, {author}"
release = version = installed_version(project)

exclude_patterns += ["_build"]

# Links to other manuals need a network; only the hosted build uses one.
if not os.environ.get("READTHEDOCS"):
    intersphinx_mapping.clear()

plot_include_source = True
plot_html_show_source_link = plot_html_show_formats = False
plot_formats = [("png", 100)]

autodoc_typehints = "none"
autoclass_content = "class"
html_title = project
html_theme_options = {"header_links_before_dropdown": 4}
html_static_path: list[str] = []
toc_object_entries_show_parents = "hide"
