"""Files in and out of the browser. They are kept beside the notebook, and never replace one another."""

import base64
import html
from collections.abc import Mapping
from itertools import count
from pathlib import Path, PureWindowsPath
from typing import Any

from strainkit.io.files import replacing

UPLOADS, RESULTS = Path("uploads"), Path("output")
LARGEST_LINK = 50e6  # bytes that a page can hold


def unused(path: Path) -> Path:
    numbered = (path.with_stem(f"{path.stem}_{number}") if number > 1 else path for number in count(1))
    return next(candidate for candidate in numbered if not candidate.exists())


def store_upload(upload: Mapping[str, Any], folder: Path = UPLOADS) -> Path:
    path = folder / (PureWindowsPath(upload["name"]).name.strip(". ") or "upload")
    content = bytes(upload["content"])
    if not (path.is_file() and path.read_bytes() == content):
        with replacing(path := unused(path)) as temporary:
            temporary.write_bytes(content)
    return path


def download_link(path: Path) -> str:
    """HTML that says where a file is and offers it to the browser, which may be on another machine."""
    saved = f"Saved as <code>{html.escape(path.as_posix())}</code>."
    if path.stat().st_size > LARGEST_LINK:
        return saved
    address = "data:application/octet-stream;base64," + base64.b64encode(path.read_bytes()).decode()
    style = "color:var(--jp-content-link-color,#0b62c4);text-decoration:underline"
    return f'{saved} <a download="{html.escape(path.name)}" href="{address}" style="{style}">Download it</a>'
