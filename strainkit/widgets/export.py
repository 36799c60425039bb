"""The Export tab: buttons that save files, and the code that repeats what is on show."""

import base64
import html
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import ipywidgets as w

from strainkit.jobs import files
from strainkit.jobs.code import papermill_command
from strainkit.widgets.controls import WIDE, hint

IMPORTS = ["import strainkit as sk", "from strainkit import batch, plots", ""]
LARGEST_LINK = 50e6  # bytes that a page can hold

Writers = Mapping[str, Callable[[Path], Any]]


class Export(w.VBox):
    def __init__(self, buttons: list[w.Widget]) -> None:
        self.link = w.HTML()
        self.python, self.command = (w.Textarea(rows=rows, layout=WIDE) for rows in (12, 6))
        python = (
            hint("gives these numbers and this figure", "Python"),
            self.python.add_class("strainkit-code"),
        )
        command = hint("makes a report; run it in this notebook's folder", "Command"), self.command
        super().__init__([self.link, *buttons, *python, *command])

    def offer(self, lines: list[str], notebook: str, parameters: Mapping[str, Any] | None) -> None:
        """Without `parameters`, no batch notebook gives what is on show."""
        self.python.value = "\n".join([*IMPORTS, *lines, "figure"])
        self.command.value = "# A quantity of your own needs the Python above."
        if parameters is not None:
            folder = report_folder()
            report = files.unused(Path(f"{folder.name}.ipynb")).name
            self.command.value = papermill_command(
                notebook, report, {**parameters, "output_dir": folder.as_posix()}
            )

    def refuse(self, reason: str) -> None:
        self.python.value = self.command.value = f"# {reason}"

    def save(self, writers: Writers) -> None:
        paths = {files.unused(files.RESULTS / name): write for name, write in writers.items()}
        for path, write in paths.items():
            write(path)
        self.link.value = "<br>".join(map(_download_link, paths))


def report_folder() -> Path:
    """Where a batch notebook can write without replacing anything."""
    return files.unused(files.RESULTS / "report")


def _download_link(path: Path) -> str:
    """HTML that says where a file is and offers it to the browser, which may be on another machine."""
    saved = f"Saved as <code>{html.escape(path.as_posix())}</code>."
    if path.stat().st_size > LARGEST_LINK:
        return saved
    address = "data:application/octet-stream;base64," + base64.b64encode(path.read_bytes()).decode()
    style = "color:var(--jp-content-link-color,#0b62c4);text-decoration:underline"
    return f'{saved} <a download="{html.escape(path.name)}" href="{address}" style="{style}">Download it</a>'
