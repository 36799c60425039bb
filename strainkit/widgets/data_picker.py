"""Choosing velocities: a named set, an uploaded file, or a path."""

import html
from contextlib import suppress
from pathlib import Path

import ipywidgets as w
import xarray as xr

from strainkit import datasets
from strainkit._types import PathLike, Progress
from strainkit.data.units import MM_PER_YEAR
from strainkit.datasets.sets import SETS
from strainkit.errors import InputError, quietly
from strainkit.io.tables.columns import FORMATS
from strainkit.reports import check
from strainkit.widgets.controls import WIDE, Changed, button, dropdown, text_box, watch
from strainkit.widgets.files import store_upload
from strainkit.widgets.status import Status
from strainkit.widgets.strain_state import Source


class DataPicker(w.VBox):
    """The real sets that are on this machine, the synthetic ones, and the user's files with what is read from them."""

    def __init__(self, first: PathLike, status: Status, changed: Changed) -> None:
        self._status, self._changed, self._listing = status, changed, False
        start = _opening_choice(first)
        self._files = [start] if isinstance(start, Path) else []
        self.choice = dropdown("Data", [])
        self.upload = w.FileUpload(description="Upload velocities", layout=WIDE)
        self.fetch = button("Download the real data", lambda: status.start(self._download), "download")
        self.options = {
            "format": dropdown("Format", [("auto", ""), *zip(FORMATS, FORMATS, strict=True)]),
            "columns": text_box("Columns", "auto, or: station lon lat ve vn se sn"),
            "units": dropdown("Units", [("auto", ""), *zip(MM_PER_YEAR, MM_PER_YEAR, strict=True)]),
            "coordinates": text_box("Positions", "a file, if the velocities lack them"),
        }
        self.upload_positions = w.FileUpload(description="Upload positions", layout=WIDE)
        self.report = w.HTML()
        self._reading = w.VBox([*self.options.values(), self.upload_positions, self.report])
        self._list(start)
        self._describe()
        watch([self.choice], self._take_choice)
        watch(self.options.values(), self._picked)
        watch([self.upload], self._take_upload)
        watch([self.upload_positions], self._take_positions)
        super().__init__([self.choice, self.upload, self._reading, self.fetch])

    @property
    def source(self) -> Source:
        given = tuple((name, text) for name, box in self.options.items() if (text := box.value.strip()))
        return Source(self.choice.value, given if isinstance(self.choice.value, Path) else ())

    def _list(self, chosen: str | Path) -> None:
        present = [name for name in datasets.names("velocities") if datasets.is_present(name)]
        self._listing = True
        self.choice.options = [(name, name) for name in present] + [(path.name, path) for path in self._files]
        self.choice.value = chosen
        self._listing = False
        complete = present == datasets.names("velocities") and datasets.is_present("overlays")
        self.fetch.layout.display = "none" if complete else None

    def _picked(self) -> None:
        if not self._listing:
            self._changed()
            self._describe()

    def _describe(self) -> None:
        """What `strainkit check` prints. If the file cannot be read, the fit says why."""
        self.report.value, source = "", self.source
        self._reading.layout.display = None if isinstance(source.where, Path) else "none"
        if isinstance(source.where, Path):
            with suppress(InputError), quietly():
                self.report.value = _report(source.read())

    def _take_choice(self) -> None:
        """The options of one file would misread the next."""
        if not self._listing:
            self._listing = True
            for box in self.options.values():
                box.value = ""
            self._listing = False
            self._picked()

    def _take_upload(self) -> None:
        with self._status.reporting("upload"):
            for upload in self.upload.value:
                path = store_upload(upload)
                self._files = [*(known for known in self._files if known != path), path]
                self._list(path)
                self._take_choice()

    def _take_positions(self) -> None:
        with self._status.reporting("upload"):
            for upload in self.upload_positions.value:
                self.options["coordinates"].value = store_upload(upload).as_posix()

    def _download(self, progress: Progress) -> None:
        datasets.fetch(progress=progress)
        real = {each.stand_in: name for name, each in SETS.items()}
        self._list(real.get(self.choice.value, self.choice.value))
        self._changed()


def _opening_choice(first: PathLike) -> str | Path:
    if not isinstance(first, str | Path):
        raise InputError(
            f"The explorer opens on a data set's name or a file's path, not a {type(first).__name__}."
        )
    if not datasets.is_name(name := str(first), "velocities"):
        return Path(first)
    if not datasets.is_present(name) and (stand_in := SETS[name].stand_in):
        return stand_in
    if not datasets.is_present(name):
        datasets.paths(name)  # which says how to fetch it
    return name


def _report(velocities: xr.Dataset) -> str:
    def paragraphs(lines: list[str]) -> str:
        return "".join(f'<div style="margin-top:4px">{html.escape(line)}</div>' for line in lines)

    rows = html.escape(check.first_rows(velocities))
    return (
        '<details open style="line-height:1.3;font-size:.92em"><summary><b>What was read</b></summary>'
        f"{paragraphs(check.overview(velocities))}"
        f'<div style="white-space:pre;font:11px monospace;overflow-x:auto;width:0;min-width:100%">{rows}</div>'
        f"{paragraphs(check.findings(velocities))}</details>"
    )
