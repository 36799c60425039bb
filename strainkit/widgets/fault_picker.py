"""Choosing a fault: the numbers of a plane, or a file with a grid or a mesh."""

import json
from dataclasses import astuple, fields
from typing import Any

import ipywidgets as w
import numpy as np

from strainkit.earth.fault import Fault
from strainkit.earth.surface import FaultSurface
from strainkit.errors import InputError
from strainkit.settings import to_numbers
from strainkit.widgets.controls import WIDE, hint, text_box, watch
from strainkit.widgets.files import store_upload
from strainkit.widgets.status import Status

LABELS = (
    "Lon (°E)",
    "Lat (°N)",
    "Depth (km)",
    "Length (km)",
    "Width (km)",
    "Strike (°)",
    "Dip (°)",
    "Patch (km)",
)


class FaultPicker(w.VBox):
    """`text` holds the fault as `slip_inputs` takes it, or nothing for a data set's own. The fields write it."""

    def __init__(self, fault: Any, status: Status) -> None:
        self._status, self._filling = status, False
        self.text, self.file = w.Text(), text_box("Fault file", "a grid, a mesh, or cascadia_slab")
        self.numbers = {
            field.name: text_box(label, "") for field, label in zip(fields(Fault), LABELS, strict=True)
        }
        self.upload = w.FileUpload(description="Upload a fault", layout=WIDE)
        for box in self.numbers.values():
            box.style.description_width = "80px"
        watch([self.text], self._fill)
        watch(self.numbers.values(), self._take_numbers)
        watch([self.file], lambda: self._write(self.file.value))
        watch([self.upload], self._take_upload)
        self.text.value = "" if fault is None else _typed(fault)
        grid = w.GridBox(
            [*self.numbers.values()], layout={"grid_template_columns": "repeat(2, minmax(0, 1fr))"}
        )
        about = hint(
            "Its place and depth are those of the start of its upper edge. It dips to the right.", "A plane"
        )
        super().__init__([about, grid, hint("", "Or a curved fault"), self.file, self.upload])

    def show_chosen(self, fault: FaultSurface) -> None:
        """Let the empty fields show the plane in use, so that one number can be changed alone."""
        values = astuple(fault) if isinstance(fault, Fault) else [None] * len(self.numbers)
        for box, value in zip(self.numbers.values(), values, strict=True):
            box.placeholder = "" if value is None else f"{value:.10g}"

    def _take_numbers(self) -> None:
        words = [box.value.strip() or box.placeholder.strip("\u200b") for box in self.numbers.values()]
        if not any(box.value.strip() for box in self.numbers.values()):
            self._write("")
        elif all(words[:-1]):
            self._write(
                json.dumps({name: word for name, word in zip(self.numbers, words, strict=True) if word})
            )

    def _take_upload(self) -> None:
        with self._status.reporting("upload"):
            for upload in self.upload.value:
                self.file.value = store_upload(upload).as_posix()

    def _write(self, text: str) -> None:
        if not self._filling:
            try:
                text = " ".join(f"{value:.10g}" for value in to_numbers(json.loads(text).values()))
            except (ValueError, AttributeError):
                text = text.strip()
            self.text.value = text

    def _fill(self) -> None:
        text = self.text.value
        try:
            numbers = [f"{value:.10g}" for value in to_numbers(text)]
        except InputError:
            numbers = []
        if text.startswith('{"lon"'):  # a field holds a mistake, which stays to be corrected
            return
        self._filling = True
        for box, number in zip(self.numbers.values(), numbers + [""] * len(LABELS), strict=False):
            box.value = number
        self.file.value = "" if numbers else text
        self._filling = False


def _typed(fault: Any) -> str:
    if isinstance(fault, Fault):
        return " ".join(f"{value:.10g}" for value in astuple(fault))
    if isinstance(fault, dict):
        return json.dumps(fault, default=str)
    return str(fault.tolist() if isinstance(fault, np.ndarray) else fault)
