"""Sphinx's settings.

``sphinx-build -W docs build/site`` builds the site, and draws its plots.
``sphinx-build -W -b doctest docs build/doctest`` checks the output of every example.
"""

import doctest
from pathlib import Path

import numpy as np
from sphinx.application import Sphinx
from sphinx.ext.doctest import DoctestDirective

import npext

project = "npext"
release = npext.__version__

extensions = [
    "matplotlib.sphinxext.plot_directive",
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.doctest",
    "sphinx_copybutton",
]
templates_path = ["templates"]
exclude_patterns = ["templates"]
default_role = "py:obj"
myst_heading_anchors = 3

# The docstrings give the types in words, and the class template makes the tables of methods.
autodoc_typehints = "none"
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"
# The pages of these classes leave out what NumPy or Python documents.
autosummary_context = {
    "documented_elsewhere": {
        "Generator": dir(np.random.Generator),
        "RandomState": dir(np.random.RandomState),
        "AccuracyWarning": dir(Warning),
    }
}

myst_fence_as_directive = ["pycon"]
doctest_default_flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
# Docstrings take np and npext for granted. Examples read the example data, and write files.
examples = str(Path(__file__).with_name("examples"))
doctest_global_setup = f"""
import contextlib, shutil, tempfile
import numpy as np
import npext
_scratch = contextlib.ExitStack()
_scratch.enter_context(contextlib.chdir(_scratch.enter_context(tempfile.TemporaryDirectory())))
shutil.copytree({examples!r}, ".", dirs_exist_ok=True)
"""
doctest_global_cleanup = """
import matplotlib.pyplot
matplotlib.pyplot.close("all")
_scratch.close()
"""

plot_working_directory = examples
plot_include_source = True
plot_formats = [("png", 100)]
plot_html_show_formats = False
plot_html_show_source_link = False
plot_rcparams = {"figure.figsize": (7, 3), "figure.constrained_layout.use": True}
plot_apply_rcparams = True

copybutton_prompt_text = r">>> |\.\.\. "
copybutton_prompt_is_regexp = True

html_theme = "pydata_sphinx_theme"
html_title = f"npext {release}"
html_show_copyright = False
html_show_sourcelink = False
html_static_path = ["static"]
html_css_files = ["wide.css"]
html_theme_options = {
    "navbar_center": [],
    "secondary_sidebar_items": ["page-toc"],
    "show_toc_level": 2,
}
html_sidebars = {"**": ["contents"]}


class Pycon(DoctestDirective):
    """Sphinx's `doctest` directive, under a name that other Markdown readers highlight."""

    def run(self) -> list:
        self.name = "doctest"
        return super().run()


def setup(app: Sphinx) -> None:
    app.add_directive("pycon", Pycon)
