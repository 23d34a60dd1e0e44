"""The settings of the website. `make docs` builds it, and fails on a broken link."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent))

from references import write_references

from arboreal_store import __version__

project = "Arboreal Store"
release = __version__
html_title = f"{project} {release}"
html_theme = "furo"
html_static_path = ["static"]
html_css_files = ["tables.css"]
html_show_copyright = False
html_show_sourcelink = False

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 3
smartquotes = False  # which would turn the two dashes of an option into one

default_role = "py:obj"  # so that a name in single backticks becomes a link
add_module_names = False
autodoc_member_order = "alphabetical"
autodoc_typehints = "none"  # the docstrings give the types, in words
autodoc_preserve_defaults = False
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

write_references(Path(__file__).with_name("generated"))
