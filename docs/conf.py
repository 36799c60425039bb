"""The settings of the site that `make docs` builds."""

import os
import pkgutil
import re
import shutil
from logging import WARNING, getLogger
from pathlib import Path

from sphinx.util import logging
from sphinx_gallery.scrapers import figure_rst

import strainkit

DOCS = Path(__file__).resolve().parent
ROOT = DOCS.parent

# The theme turns on all logging, and embedding a font in a PDF file would then fill the screen.
getLogger("fontTools").setLevel(WARNING)

project = "strainkit"
release = strainkit.__version__
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "sphinx_gallery.gen_gallery",
]
exclude_patterns = ["examples", "_templates"]
templates_path = ["_templates"]
default_role = "literal"
highlight_language = "python"
myst_heading_anchors = 4
smartquotes_action = "D"  # dashes only, so that quoted values can be copied

html_theme = "furo"
html_title = f"strainkit {release}"
html_show_copyright = html_copy_source = False

autodoc_typehints = "none"  # the docstrings give the types, in plainer words
napoleon_google_docstring = napoleon_use_param = napoleon_use_rtype = False
napoleon_use_ivar = True


def public_members(full_name):
    """The methods and properties of a class that the record of the interface lists."""
    name = full_name.rpartition(".")[2]
    record = (ROOT / "tests/interface.txt").read_text(encoding="utf-8")
    members = dict.fromkeys(re.findall(rf"^(?:\w+\.)?{name}\.(\w+)", record, re.MULTILINE))
    kind = pkgutil.resolve_name(full_name)
    return [each for each in members if callable(found := getattr(kind, each)) or isinstance(found, property)]


def saved_pictures(block, variables, settings):
    """Move the pictures that an example has saved into the gallery, and link to any PDF file of them."""
    folder = Path(variables["src_file"]).parent
    moved = [
        shutil.move(path, next(variables["image_path_iterator"])) for path in sorted(folder.glob("*.png"))
    ]
    text = figure_rst(moved, settings["src_dir"], fig_titles="The figure that this example saves")
    for path in sorted(folder.glob("*.pdf")):
        shutil.move(path, Path(moved[0]).with_name(path.name))
        text += f"\n:download:`The same figure as a PDF file <images/{path.name}>`\n"
    return text


autosummary_context = {"public_members": public_members}
sphinx_gallery_conf = {
    "examples_dirs": "examples",
    "gallery_dirs": "gallery",
    "filename_pattern": r"\.py$",
    "within_subsection_order": "FileNameSortKey",
    "image_scrapers": (saved_pictures,),
    "reset_modules": (),
    "capture_repr": (),
    "download_all_examples": False,
    "write_computation_times": False,
    "min_reported_time": float("inf"),
    "show_signature": False,
}
# The settings above hold functions, so Sphinx cannot keep them between builds.
suppress_warnings = ["config.cache"]


def adapt_links(app, name, source):
    """Pages link to the repository's other files as a git host shows them. On the site those become downloads."""
    page = DOCS / f"{name}.md"
    if not page.exists():
        return
    origin = ROOT / "README.md" if name == "overview" else page

    def adapted(link):
        words, path, anchor = link.groups("")
        target = (origin.parent / path).resolve()
        target = DOCS / "overview.md" if target == ROOT / "README.md" else target
        relative = Path(os.path.relpath(target, page.parent)).as_posix()
        if target.is_dir():
            return words
        return (
            f"[{words}]({relative}{anchor})" if target.is_relative_to(DOCS) else f"[{words}](path:{relative})"
        )

    source[0] = re.sub(
        r"\[([^][]*)\]\((?!\w+:)([^)#]+)(#[^)]*)?\)", adapted, origin.read_text(encoding="utf-8")
    )


def check_offline(app, error):
    """Warn of a page that would fetch a script, a style or a picture from elsewhere."""
    for page in Path(app.outdir).rglob("*.html"):
        if found := re.search(
            r'<(?:script|link|img)\b[^>]*"(?:https?:)?//[^"]*', page.read_text(encoding="utf-8")
        ):
            logging.getLogger(__name__).warning("%s needs the network: %s", page, found[0])


def setup(app):
    app.connect("source-read", adapt_links)
    app.connect("build-finished", check_offline)
