"""Choosing InSAR tracks: a named set, uploaded files, or a path."""

import html
from pathlib import Path
from typing import Any

import ipywidgets as w

from strainkit.data.units import MM_PER_YEAR
from strainkit.errors import InputError
from strainkit.widgets.controls import WIDE, Changed, button, dropdown, hint, text_box, watch
from strainkit.widgets.files import UPLOADS, store_upload, unused
from strainkit.widgets.status import Status
from strainkit.widgets.strain_state import Track


class TrackPicker(w.VBox):
    """`tracks` are those that have been added. One is read before it is added, so a mistake costs no fit."""

    def __init__(self, status: Status, changed: Changed) -> None:
        self._status, self._changed = status, changed
        self.tracks: tuple[Track, ...] = ()
        self.controls = {
            "insar": text_box("Track", "a path, or anatolia_insar"),
            "heading": text_box("Heading", "degrees, if its files lack it"),
            "incidence": text_box("Incidence", "degrees, if its files lack it"),
            "insar_units": dropdown("Units", [("auto", ""), *zip(MM_PER_YEAR, MM_PER_YEAR, strict=True)]),
        }
        self.upload = w.FileUpload(description="Upload one track's files", multiple=True, layout=WIDE)
        self._list, self._remove = w.HTML(), button("Remove the tracks", self._clear, "trash")
        watch(self.controls.values(), self._add)
        watch([self.upload], self._take_upload)
        about = hint(
            "are fitted by the adaptive spline. Choose the velocities and their look vectors together.",
            "Tracks",
        )
        super().__init__([about, self.upload, *self.controls.values(), self._list, self._remove])
        self.keep(())

    def keep(self, tracks: tuple[Track, ...]) -> None:
        self.tracks = tracks
        self._list.value = "<br>".join(html.escape(each.where) for each in tracks)
        self._remove.layout.display = None if tracks else "none"

    def _add(self) -> None:
        where, *values = (control.value.strip() for control in self.controls.values())
        with self._status.reporting("upload"):
            if not where:
                return
            track = Track(
                where,
                tuple(
                    pair for pair in zip(("heading", "incidence", "units"), values, strict=True) if pair[1]
                ),
            )
            if any(each.where == where for each in self.tracks):
                raise InputError(f"{where} has been added already.")
            _ = track.data  # raises if the files cannot be read
            self.keep((*self.tracks, track))
            for control in self.controls.values():
                control.value = ""
            self._changed()

    def _take_upload(self) -> None:
        """Each track gets a folder, since the files of different tracks have the same names."""
        uploads: Any = self.upload.value
        with self._status.reporting("upload"):
            folder = unused(UPLOADS / "track")
            paths: list[Path] = [store_upload(each, folder) for each in uploads]
        if uploads and folder.exists():
            self.controls["insar"].value = (paths[0] if len(uploads) == 1 else folder).as_posix()

    def _clear(self) -> None:
        self.keep(())
        self._changed()
