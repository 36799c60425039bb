"""Choosing velocities: a named set, an uploaded file, or a path."""

from pathlib import Path

import ipywidgets as w

from strainkit._types import PathLike, Progress
from strainkit.data import datasets
from strainkit.data.columns import MM_PER_YEAR
from strainkit.errors import InputError, unknown
from strainkit.widgets.controls import WIDE, Changed, button, dropdown, text_box, watch
from strainkit.widgets.files import store_upload
from strainkit.widgets.recipe import Source
from strainkit.widgets.status import Status


class DataPicker(w.VBox):
    """The real sets that are on this machine, the synthetic ones, and the user's files."""

    def __init__(self, first: PathLike, status: Status, changed: Changed) -> None:
        self._status, self._changed, self._listing = status, changed, False
        if not isinstance(first, str | Path):
            raise InputError(
                f"The explorer opens on a data set's name or a file's path, not a {type(first).__name__}."
            )
        if str(first) not in datasets.names("velocities") and not Path(first).expanduser().is_file():
            raise InputError(
                f"There is no file {first}. {unknown('data set', str(first), datasets.names('velocities'))}"
            )
        start = str(first) if str(first) in datasets.names("velocities") else Path(first)
        self._files = [start] if isinstance(start, Path) else []
        self.choice = dropdown("Data", [])
        self.upload = w.FileUpload(description="Upload velocities", layout=WIDE)
        self.fetch = button("Download the real data", lambda: status.start(self._download), "download")
        self.columns = text_box("Columns", "auto, or: station lon lat ve vn se sn")
        self.units = dropdown("Units", ["auto", *MM_PER_YEAR])
        self._reading = w.VBox([self.columns, self.units])
        self._list(start if isinstance(start, Path) or datasets.is_present(start) else f"{start}-synthetic")
        watch([self.choice, self.columns, self.units], self._picked)
        watch([self.upload], self._take_upload)
        super().__init__([self.choice, self._reading, self.upload, self.fetch])

    @property
    def source(self) -> Source:
        options = {"columns": self.columns.value.strip(), "units": self.units.value.removeprefix("auto")}
        given = tuple(item for item in options.items() if item[1])
        return Source(self.choice.value, given if isinstance(self.choice.value, Path) else ())

    def _list(self, chosen: str | Path) -> None:
        present = [name for name in datasets.names("velocities") if datasets.is_present(name)]
        self._listing = True
        self.choice.options = [(name, name) for name in present] + [(path.name, path) for path in self._files]
        self.choice.value = chosen if isinstance(chosen, Path) or chosen in present else present[0]
        self._listing = False
        self._reading.layout.display = None if isinstance(chosen, Path) else "none"
        complete = present == datasets.names("velocities") and datasets.is_present("overlays")
        self.fetch.layout.display = "none" if complete else None

    def _picked(self) -> None:
        if not self._listing:
            self._reading.layout.display = None if isinstance(self.choice.value, Path) else "none"
            self._changed()

    def _take_upload(self) -> None:
        with self._status.reporting("upload"):
            for upload in self.upload.value:
                path = store_upload(upload)
                self._files = [*(known for known in self._files if known != path), path]
                self._listing = True
                self.columns.value, self.units.value = "", "auto"
                self._list(path)
                self._changed()

    def _download(self, progress: Progress) -> None:
        datasets.fetch(progress=progress)
        chosen = self.choice.value
        self._list(chosen if isinstance(chosen, Path) else chosen.removesuffix("-synthetic"))
        self._changed()
