"""Builds the manual: sphinx-build -W docs build/manual"""

import re

import threshenv
from threshenv_agents.registry import AGENTS

project, release = "threshenv", threshenv.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme, html_title, html_show_copyright = "furo", f"threshenv {release}", False
myst_heading_anchors = 3
default_role = "code"  # docstrings put code between single backticks, as Markdown does
autodoc_member_order, autodoc_typehints = "bysource", "none"
napoleon_use_ivar, add_module_names = True, False


def _headings_as_rubrics(app, what, name, thing, options, lines):
    lines[:] = re.sub(r"(?m)^## (.*)", r".. rubric:: \1\n", "\n".join(lines)).split("\n")


def _list_agents(app, page, source):
    entries = (
        f".. rubric:: {name}\n\n.. autoclass:: threshenv_agents{home.replace(':', '.')}\n"
        for name, home in AGENTS.items()
    )
    source[0] = source[0].replace("AGENTS_BY_NAME", "\n".join(entries))


def setup(app):
    app.connect("source-read", _list_agents)
    app.connect("autodoc-process-docstring", _headings_as_rubrics, priority=100)
