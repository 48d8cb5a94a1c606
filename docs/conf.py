"""Sphinx configuration. The build needs no network."""

import inspect
import re

from docutils import nodes
from latex2mathml.converter import convert
from stonesoup.base import Base, Property

import stonesoup_ext

project = "stonesoup-ext"
copyright = "the stonesoup-ext developers"
release = stonesoup_ext.__version__

extensions = ["sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx_gallery.gen_gallery"]
exclude_patterns = ["_build", "examples", "upstream/**"]
html_math_renderer = "mathml"
html_theme = "sphinx_rtd_theme"
html_static_path = ["_static"]
html_css_files = ["tables.css"]
autodoc_member_order = "bysource"
# Show the methods that come from this package's private bases, but not all of Stone Soup's.
autodoc_default_options = {
    "members": True,
    "inherited-members": "Base,DataAssociator,Updater,Model,GaussianModel,LinearModel,Reader",
}
autodoc_typehints = "none"
sphinx_gallery_conf = {
    "examples_dirs": "examples",
    "gallery_dirs": "auto_examples",
    "abort_on_example_error": True,
    "download_all_examples": False,
    "write_computation_times": False,
}


def _list_properties(app, what, name, component, options, lines):
    """Document a component's properties as its parameters, as Stone Soup's manual does."""
    if inspect.isclass(component) and issubclass(component, Base):
        lines.append("")
        for key, each in component.properties.items():
            lines.append(f":param {key}: " + re.sub(r"\s+", " ", each.doc or ""))


def _skip_properties(app, what, name, member, skip, options):
    return skip or isinstance(member, Property) or member is None


def _mathml(translator, node):
    """Write an equation as MathML, which browsers draw with no script or font to fetch."""
    latex, block = node.astext(), isinstance(node, nodes.math_block)
    if "&=" in latex:
        latex = rf"\begin{{align*}}{latex}\end{{align*}}"
    text = convert(latex, display="block" if block else "inline")
    translator.body.append(f'<div class="equation">{text}</div>' if block else text)
    raise nodes.SkipNode


def setup(app):
    app.add_html_math_renderer("mathml", (_mathml, None), (_mathml, None))
    app.connect("autodoc-process-docstring", _list_properties)
    app.connect("autodoc-skip-member", _skip_properties)
