"""What the explorers share: controls on the left, pictures on the right, and a way to take the result along."""

import html
import threading
import time
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import ipywidgets as w
import xarray as xr

from strainkit.errors import InputError, unknown
from strainkit.plots.figure import Figure
from strainkit.reports.markdown import readable
from strainkit.widgets import files
from strainkit.widgets.controls import WIDE, button, button_row, hint
from strainkit.widgets.live_map import with_picture
from strainkit.widgets.status import Status

IMPORTS = ["import strainkit as sk", "from strainkit import plots", ""]


class Explorer(w.HBox):
    def __init__(self) -> None:
        super().__init__()
        self._status, self._drawing = Status(), threading.RLock()
        self._remarks, self._link = w.HTML(), w.HTML()
        self._python, self._command = (w.Textarea(rows=rows, layout=WIDE) for rows in (12, 6))
        self._python.add_class("strainkit-code")

    def set(self, **values: Any) -> None:
        """Set controls as a user would, one after another, and wait for the pictures.

        Parameters
        ----------
        **values
            The new value of each control by its name, such as `data`, `method`, `region`, `quantity`, or a
            setting of the method on show. The error for an unknown name lists them all.
        """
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
        """Wait until the pictures are up to date with the controls."""
        self._status.wait()

    def _controls(self) -> dict[str, w.Widget]:
        raise NotImplementedError

    def _present_figure(self) -> Figure:
        """The map as it is now, even if a better one is on its way."""
        raise NotImplementedError

    def _repr_mimebundle_(self, **options: Any) -> Any:
        return with_picture(super()._repr_mimebundle_(**options), self._present_figure)

    def _wait_for(self, ready: Callable[[], bool]) -> None:
        """Return when something is ready, or raise the error that kept the work from making it."""
        while not ready():
            if self._status.idle:
                self._status.wait()
                if not ready():
                    raise InputError(self._status.error)
            time.sleep(0.02)

    def _lay_out(self, controls: list[w.Widget], pictures: list[w.Widget]) -> None:
        self.children = [
            w.VBox(controls, layout={"width": "330px", "flex": "none"}),
            w.VBox(
                [self._status, *pictures], layout={"flex": "1 1 0", "min_width": "0", "margin": "0 0 0 8px"}
            ),
        ]

    def _export_page(self, *savers: w.Widget) -> w.VBox:
        def save_map(ending: str) -> None:
            self._save({f"map.{ending}": lambda path: self._present_figure().save(path)})

        maps = [button(kind, partial(save_map, kind.lower())) for kind in ("PNG", "PDF", "SVG")]
        return w.VBox(
            [
                self._link,
                button_row("Save the map as", maps),
                *savers,
                hint("gives these numbers and this map", "Python"),
                self._python,
                hint("makes a report; run it in this notebook's folder", "Command"),
                self._command,
            ]
        )

    def _write_python(self, lines: list[str]) -> None:
        self._python.value = "\n".join([*IMPORTS, *lines, "figure"])

    def _describe(
        self, result: xr.Dataset, headline: str, summary: Mapping[str, Any], warnings: Iterable[str] = ()
    ) -> None:
        facts = "; ".join(f"{name.replace('_', ' ')} {readable(value)}" for name, value in summary.items())
        lines = [html.escape(headline)]
        lines += [f"<b>{html.escape(result.synthetic)}</b>"] if "synthetic" in result.attrs else []
        latest_first = reversed(result.attrs.get("notes", "").splitlines())  # those of the fit matter most
        lines += [f"⚠ {html.escape(note)}" for note in (*warnings, *latest_first)]
        more = (
            f'<details style="opacity:.8"><summary>What the fit chose</summary>{html.escape(facts)}</details>'
        )
        self._remarks.value = f'<div style="line-height:1.4">{"<br>".join(lines)}{more}</div>'
        self._link.value = ""

    def _save(self, writers: Mapping[str, Callable[[Path], Path]]) -> None:
        with self._drawing, self._status.reporting("export"):
            paths = [write(files.unused(files.RESULTS / name)) for name, write in writers.items()]
            self._link.value = "<br>".join(map(files.download_link, paths))
