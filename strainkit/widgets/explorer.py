"""What the explorers share: controls on the left, pictures on the right, and a way to take the result along."""

import html
import threading
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import ipywidgets as w
import xarray as xr

from strainkit.errors import unknown
from strainkit.plots.figure import Figure
from strainkit.reports.markdown import readable
from strainkit.widgets import files
from strainkit.widgets.controls import WIDE, button, hint, picture
from strainkit.widgets.status import Status

IMPORTS = ["import strainkit as sk", "from strainkit import plots", ""]


class Explorer(w.HBox):
    figure: Figure  # the map on show

    def __init__(self) -> None:
        super().__init__()
        self._status, self._drawing = Status(), threading.RLock()
        self._map, self._remarks, self._link = picture(), w.HTML(), w.HTML()
        self._python, self._command = (w.Textarea(rows=rows, layout=WIDE) for rows in (12, 6))
        self._python.add_class("strainkit-code")
        # The map stays in view with its colour bar, on a laptop too.
        self._map.layout.max_height, self._map.layout.object_fit = "max(100vh - 200px, 420px)", "contain"

    def set(self, **values: Any) -> None:
        """Set controls by name, in order, as a user would, and wait for the pictures."""
        for name, value in values.items():
            controls = self._controls()
            if name not in controls:
                raise unknown("control", name, controls)
            control = controls[name]
            if isinstance(control, w.Dropdown):
                options = [option if isinstance(option, str) else option[1] for option in control.options]
                if value not in options:
                    raise unknown(name, value, map(str, options))
            control.value = str(value) if isinstance(control, w.Text) else value
            self.wait()

    def wait(self) -> None:
        """Return when the pictures are up to date."""
        self._status.wait()

    def _controls(self) -> dict[str, w.Widget]:
        raise NotImplementedError

    def _lay_out(self, controls: list[w.Widget], pictures: list[w.Widget]) -> None:
        self.children = [
            w.VBox(controls, layout={"width": "350px", "flex": "none"}),
            w.VBox([self._status, *pictures], layout={"flex": "1 1 0", "margin": "0 0 0 8px"}),
        ]

    def _export_page(self, *save_numbers: w.Button) -> w.VBox:
        return w.VBox(
            [
                *save_numbers,
                button("Save the map as PNG", lambda: self._save({"map.png": self.figure.save})),
                self._link,
                hint("gives these numbers and this map", "Python"),
                self._python,
                w.HTML("<style>.strainkit-code textarea {white-space: pre; font-size: 12px}</style>"),
                hint("makes a report; run it in this notebook's folder", "Command"),
                self._command,
            ]
        )

    def _write_python(self, lines: list[str]) -> None:
        self._python.value = "\n".join([*IMPORTS, *lines, "figure"])

    def _describe(self, result: xr.Dataset, summary: Mapping[str, Any]) -> None:
        facts = "; ".join(f"{name.replace('_', ' ')} {readable(value)}" for name, value in summary.items())
        lines = [f"<b>{html.escape(result.synthetic)}</b>"] if "synthetic" in result.attrs else []
        lines += [f"⚠ {html.escape(note)}" for note in result.attrs.get("notes", "").splitlines()]
        lines.append(f'<span style="opacity:.7">{html.escape(facts)}</span>')
        self._remarks.value, self._link.value = f'<div style="line-height:1.4">{"<br>".join(lines)}</div>', ""

    def _save(self, writers: Mapping[str, Callable[[Path], Path]]) -> None:
        with self._drawing, self._status.reporting("export"):
            paths = [write(files.unused(files.RESULTS / name)) for name, write in writers.items()]
            self._link.value = "<br>".join(map(files.download_link, paths))
