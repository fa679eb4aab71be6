"""Sphinx settings for `make docs`. The reference documents the installed package."""

import dataclasses
import re

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.util import logging
from sphinx_gallery.sorting import ExplicitOrder

import mcps2

project = "mcps2"
author = "the mcps2 developers"
copyright = author
release = mcps2.__version__

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "sphinx_gallery.gen_gallery",
]
templates_path = ["_templates"]
exclude_patterns = ["_templates"]

EXAMPLES = "image ecg credible_sets prediction equations arrivals path global_minimum paper"
sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "gallery",
    "ignore_pattern": r"quickstart\.py",
    "within_subsection_order": ExplicitOrder([f"plot_{name}.py" for name in EXAMPLES.split()]),
    # Each page of the reference lists the examples that use it, and their code links back.
    "backreferences_dir": "reference/generated/uses",
    "doc_module": ("mcps2",),
    "reference_url": {"mcps2": None},
    "abort_on_example_error": True,
    "capture_repr": (),  # show only what an example prints
    "download_all_examples": False,
    "write_computation_times": False,
}

# Links to headings and formulas are written as GitHub reads them, so the files serve there too.
myst_heading_anchors = 3
myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
smartquotes_action = "D"  # only dashes

# In a docstring, `name` links to that object if there is one, and is plain code otherwise.
default_role = "py:obj"
autodoc_default_options = {
    "members": True,
    # Methods of our private base classes are listed, and those of scikit-learn and Python are not.
    "inherited-members": "BaseEstimator,RegressorMixin,_MetadataRequester,BaseException,str,tuple",
    "exclude-members": "set_fit_request,set_score_request",
}
autodoc_typehints = "none"
# These differ from a function's name only in case, which some file systems ignore.
autosummary_filename_map = {
    name: f"{name}-class" for name in ("mcps2.Path", "mcps2.Subsets", "mcps2.theory.Report")
}
napoleon_google_docstring = False
# The default style drops the underscore of `coef_`, and garbles several names on one line.
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_param = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"mcps2 {release}"
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_copy_source = False
html_math_renderer = "mathml"


# The pages write these as characters, to be readable. The converter would space them as letters.
OPERATORS = {
    "≤": r"\le ",
    "≥": r"\ge ",
    "⪰": r"\succeq ",
    "←": r"\leftarrow ",
    "∈": r"\in ",
    "∝": r"\propto ",
}
# It makes operators of bars and slashes, which browsers would then set apart.
BAR_OR_SLASH = re.compile(r"<mo[^>]*>(&#x0007C;|&#x0002F;)</mo>")


def mathml(latex, display):
    converted = convert(latex.translate(str.maketrans(OPERATORS)), display=display)
    if "\\" in converted:
        logging.getLogger(__name__).warning("unknown command in the formula %s", latex)
    # It takes \sim for a letter too, and sets no space between a logarithm and its argument.
    converted = converted.replace("<mi>&#x0007E;</mi>", "<mo>&#x0223C;</mo>")
    converted = converted.replace("<mi>log</mi><mi>", '<mi>log</mi><mspace width="0.17em"/><mi>')
    return BAR_OR_SLASH.sub(r"<mi>\1</mi>", converted)


def inline_formula(writer, node):
    writer.body.append(mathml(node.astext(), "inline"))
    raise nodes.SkipNode


def block_formula(writer, node):
    """Sets each line of the source on a line of its own."""
    lines = (line.removesuffix(r"\\") for line in node.astext().splitlines())
    formulas = "".join(mathml(line, "block") for line in lines if line.strip())
    writer.body.append(f'<div class="formula">{formulas}</div>')
    raise nodes.SkipNode


def link_to_gallery(app, name, source):
    """Points a link to an example's script, which serves in the plain files, to its page."""
    text = source[0].replace("](../examples/README.rst)", "](/gallery/index.rst)")
    source[0] = re.sub(r"\]\(\.\./examples/(\w+)\.py\)", r"](/gallery/\1.rst)", text)


def hide_constructor(app, what, name, item, options, signature, returned):
    """Only the package makes a result, and its constructor has private fields."""
    return ("", None) if dataclasses.is_dataclass(item) else None


def setup(app):
    app.connect("autodoc-process-signature", hide_constructor)
    app.connect("source-read", link_to_gallery)
    # Browsers typeset MathML by themselves, so a formula needs no script and no network.
    app.add_html_math_renderer("mathml", (inline_formula, None), (block_formula, None))
