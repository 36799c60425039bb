"""Choosing a fault: the numbers of a plane, or a file with a grid or a mesh."""

import json
from dataclasses import astuple, fields

import ipywidgets as w

from strainkit.earth.fault import Fault
from strainkit.earth.surface import FaultSurface
from strainkit.errors import InputError
from strainkit.settings import to_number
from strainkit.widgets.controls import as_text, hint, text_box, watch, with_upload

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

    def __init__(self, text: w.Text) -> None:
        self._text, self._is_writing = text, False
        self.numbers = {
            field.name: text_box(label, "") for field, label in zip(fields(Fault), LABELS, strict=True)
        }
        for box in self.numbers.values():
            box.style.description_width = "initial"
        watch(self.numbers.values(), self._take_numbers)
        grid = w.GridBox(
            [*self.numbers.values()], layout={"grid_template_columns": "repeat(2, minmax(0, 1fr))"}
        )
        about = hint(
            "Its place and depth are those of the start of its upper edge. It dips to the right.", "A plane"
        )
        super().__init__(
            [about, grid, hint("is a depth grid or a mesh.", "A curved fault"), with_upload(text)]
        )

    def write(self, fault: FaultSurface | None) -> None:
        """Show the numbers of the plane in use, so that one can be changed alone."""
        self._is_writing = True
        values = astuple(fault) if isinstance(fault, Fault) else [None] * len(LABELS)
        for box, value in zip(self.numbers.values(), values, strict=True):
            box.value = as_text(value)
        self._is_writing = False

    def _take_numbers(self) -> None:
        words = {name: word for name, box in self.numbers.items() if (word := box.value.strip())}
        if not self._is_writing and words.keys() >= set(list(self.numbers)[:-1]):
            try:
                self._text.value = as_text(tuple(map(to_number, words.values())))
            except InputError:
                self._text.value = json.dumps(words)  # so that the error names the field
