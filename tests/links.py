"""The links of Markdown pages and of notebooks' text."""

import json
import re
from urllib.parse import unquote


def broken_links(pages):
    """Those that lead to no file, or to no heading of it. Web addresses are not followed."""
    return [
        f"{page.name}: {link}"
        for page in pages
        for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", _prose(page))
        if not _opens(page, *unquote(link).split("#"))
    ]


def _opens(page, name, heading=None):
    target = page.parent / name if name else page
    if not (heading and target.exists()):
        return target.exists()
    titles = re.findall(r"(?m)^#+ (.*)", _prose(target))
    return heading in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]


def _prose(page):
    text = page.read_text("utf-8")
    if page.suffix == ".ipynb":
        cells = json.loads(text)["cells"]
        text = "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "markdown")
    return re.sub(r"(?s)```.*?```", "", text)
