"""Sphinx's settings for `make docs`.

The source folder is the repository's root, so a relative link means the same here as on GitHub.
"""

import sys
from pathlib import Path

import mmsbkit

sys.path.insert(0, str(Path(__file__).parent))

project = "mmsbkit"
release = mmsbkit.__version__
extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx_copybutton",
    "sphinx-mathjax-offline",
    "navigation",
    "reference",
]

root_doc = "README"
include_patterns = ["README.md", "docs/**.md", "docs/reference/*.rst", "notebooks/*"]
exclude_patterns = [".*", "build", "**/.ipynb_checkpoints"]

myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
myst_dmath_double_inline = True
myst_heading_anchors = 4
nb_execution_mode = "off"  # The tests run the notebooks; the site shows their stored outputs.
highlight_language = "none"
smartquotes_action = "D"  # Dashes only: quotes here are mostly those of Python strings.

default_role = "py:obj"
autodoc_default_options = {
    "members": True,
    "undoc-members": True,
    "inherited-members": "object,tuple,BaseException",
}
autodoc_member_order = "bysource"
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented_params"
python_use_unqualified_type_names = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"mmsbkit {release}"
html_static_path = ["static"]
html_css_files = ["manual.css"]
html_copy_source = False
html_show_copyright = False
copybutton_exclude = ".linenos, .gp, .go"
