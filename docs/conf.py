"""Sphinx's settings. `make docs` builds the site into build/site."""

import sys
from importlib import metadata
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent))
from generate import write_reference

project = "schelling-sweep"
release = metadata.version(project)
copyright = "The schelling-sweep authors"
extensions = ["myst_parser", "numpydoc", "sphinx.ext.autodoc"]
html_theme = "furo"
default_role = "py:obj"
myst_heading_anchors = 3
autodoc_typehints = "none"  # the docstrings give the types in words
autodoc_member_order = "bysource"
numpydoc_show_class_members = False

write_reference(Path(__file__).with_name("generated"))
