"""Copying the notebooks and the manual out of the package, for someone who has no clone."""

import re
from collections.abc import Iterator
from pathlib import Path

from strainkit.io.files import replacing

NOTEBOOKS = "notebooks/**/*.ipynb", "notebooks/**/*.py"
MANUAL = "*.md", "CITATION.cff", "LICENSE", "docs/**/*.md", "docs/images/*", "docs/examples/*.py"


def copy_notebooks(folder: Path) -> list[Path]:
    """Put the notebooks in `folder`, and the manual in `folder/manual`. It keeps and returns any already there."""
    kept = []
    for source, name in _files():
        if (target := folder / name).exists():
            kept.append(target)
            continue
        with replacing(target) as temporary:
            temporary.write_bytes(_with_links_moved(source))
    return kept


def _files() -> Iterator[tuple[Path, Path]]:
    """Each file, and its place in the copy. A wheel holds them in `bundled`, laid out as they are in a clone."""
    package = Path(__file__).parents[1]
    root = package / "bundled" if (package / "bundled").is_dir() else package.parent
    for pattern in NOTEBOOKS + MANUAL:
        for source in sorted(root.glob(pattern)):
            name = source.relative_to(root)
            if not any(part.startswith(".") or part in ("output", "gallery") for part in name.parts):
                yield source, name.relative_to("notebooks") if pattern in NOTEBOOKS else "manual" / name


def _with_links_moved(source: Path) -> bytes:
    """In a clone the notebooks' folder is inside the manual's. In the copy it is the other way round."""
    content = source.read_bytes()
    if source.suffix == ".md":
        return re.sub(rb"(\]\((?:\.\./)*)notebooks/", rb"\1../", content)
    if source.suffix == ".ipynb":
        return re.sub(rb"(\]\((?:\.\./)*)\.\./(?=docs/|README|CONTRIBUTING)", rb"\1manual/", content)
    return content
