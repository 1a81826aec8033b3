"""Sphinx's settings. Build the site with ``sphinx-build -W docs build/site``."""

import npext

project = "npext"
release = npext.__version__

extensions = ["myst_parser", "numpydoc", "sphinx.ext.autodoc", "sphinx.ext.autosummary"]
templates_path = ["templates"]
exclude_patterns = ["templates"]
default_role = "py:obj"
myst_heading_anchors = 3

# The docstrings give the types in words.
autodoc_typehints = "none"
numpydoc_show_class_members = False

html_theme = "pydata_sphinx_theme"
html_show_copyright = False
html_show_sourcelink = False
# A second sidebar would leave too little room for the examples' lines.
html_theme_options = {"navbar_center": [], "secondary_sidebar_items": []}
html_sidebars = {"**": ["contents"]}
