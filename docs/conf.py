"""Sphinx's settings for the manual. docs/development.md has the command that builds it."""

import sys
from pathlib import Path

from qolfast import __version__

sys.path.insert(0, str(Path(__file__).parent / "_site"))

project = "qolfast"
release = __version__
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "sphinx_click",
    # In _site/:
    "navigation",
    "reference",
    "mentions",
]

myst_heading_anchors = 3
smartquotes = False  # they would turn an option's two hyphens into a dash
highlight_language = "none"

default_role = "py:obj"
autosummary_generate = False
autodoc_typehints = "none"
autodoc_preserve_defaults = True
napoleon_google_docstring = False
napoleon_use_param = False  # keeps parameters that share a description together
napoleon_use_rtype = False
napoleon_custom_sections = [("Attributes", "params_style")]
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = "qolfast"
html_static_path = ["_site/manual.css"]
html_css_files = ["manual.css"]
html_show_copyright = False
html_copy_source = False
html_use_index = False
html_domain_indices = False
