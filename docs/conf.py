"""Settings of the site. Its source is the whole repository, so that links work in both."""

import sys
from pathlib import Path

from patchwave import __version__

sys.path.insert(0, str(Path(__file__).parent / "_site"))

project = "patchwave"
author = "The patchwave developers"
copyright = "the patchwave developers. MIT licence"
release = __version__

extensions = [
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "numpydoc",
    "myst_nb",
    "reference_pages",
    "navigation",
]
root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/**"]
exclude_patterns = [".*", "build", "patchwave*", "tests", "**/.ipynb_checkpoints"]

myst_heading_anchors = 4
# The tests run the tutorial, and `make tutorial` stores its outputs.
nb_execution_mode = "off"
default_role = "literal"
smartquotes = False
add_module_names = False
autodoc_typehints = "none"
autosummary_generate = False
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"

templates_path = ["_site/templates"]
html_theme = "pydata_sphinx_theme"
html_title = f"patchwave {release}"
html_static_path = ["_site/static"]
html_css_files = ["site.css"]
html_copy_source = False
html_sidebars = {"**": ["contents.html"]}
html_theme_options = {
    "navbar_center": [],
    "secondary_sidebar_items": ["page-toc"],
    "show_toc_level": 2,
    "footer_start": ["copyright"],
    "footer_end": [],
}
