"""The manual as a site: sphinx-build -W docs docs/_build"""

import sys
from pathlib import Path

from plr_notebook import __version__

sys.path.insert(0, str(Path(__file__).parent))

project = html_title = "plr-notebook"
release = __version__
copyright = "2026, the plr-notebook contributors"

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "notebook_pages"]
exclude_patterns = ["_build"]
html_theme = "furo"
html_copy_source = False
html_static_path = ["_static"]
html_css_files = ["notebooks.css"]
html_math_renderer = "mathml"
myst_heading_anchors = 3
myst_enable_extensions = ["dollarmath"]

default_role = "literal"
add_module_names = False
toc_object_entries_show_parents = "hide"
autodoc_typehints = "none"
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_rtype = False


def _only_listed_members(app, what, name, member, skip, options):
    """A step's, fault's or panel's methods are for the runner, and its settings are in its docstring."""
    return True if what == "class" and options.imported_members else None


def setup(app):
    app.connect("autodoc-skip-member", _only_listed_members)
