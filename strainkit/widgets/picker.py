"""Choosing data of any kind: a named set, uploaded files or a path, and how to read them."""

import html
import re
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import ipywidgets as w
import xarray as xr

from strainkit import datasets
from strainkit._types import Progress
from strainkit.data.kinds import DISPLACEMENTS
from strainkit.data.units import MM, MM_PER_YEAR
from strainkit.datasets.sets import SETS
from strainkit.errors import InputError, unknown
from strainkit.io.tables.columns import FORMATS
from strainkit.jobs.code import given
from strainkit.jobs.source import Source
from strainkit.reports import check
from strainkit.widgets.controls import as_text, button, dropdown, show, text_box, watch, with_upload
from strainkit.widgets.status import Status
from strainkit.widgets.uploader import Uploader

FETCH = "Download the real data"
LABELS = {
    "format": "Format",
    "columns": "Columns",
    "units": "Units",
    "coordinates": "Positions",
    "heading": "Heading",
    "incidence": "Incidence",
}
# For each kind of data, the options of its reader: the choices of a menu, or the hint in an empty box.
OPTIONS: dict[str, dict[str, Any]] = {
    "velocities": {"format": FORMATS, "columns": "such as: station lon lat ve vn", "units": MM_PER_YEAR | MM},
    "series": {"columns": "such as: station date east north", "units": MM},
    "insar": dict.fromkeys(("heading", "incidence"), "degrees, if its files lack it")
    | {"units": MM_PER_YEAR | MM},
}
UPLOADS = {"velocities": "Upload velocities", "series": "Upload series", "insar": "Upload one track's files"}


def for_the_page(text: str) -> str:
    """Advice to give an argument or to run a command, as advice to use the control that does so."""
    text = re.sub(rf"`({'|'.join(LABELS)})=?`", lambda found: f"“{LABELS[found[1]]}”", text)
    return re.sub("Run `strainkit fetch[^`]*`", f"Press “{FETCH}”", text)


def opening_source(kind: str, where: Any) -> Source:
    """A real set that is not on this machine gives way to its synthetic stand-in."""
    source = Source.of(kind, where)
    if source.name and not datasets.is_present(source.name):
        if stand_in := _stand_in(source.name):
            return Source.of(kind, stand_in)
        datasets.paths(source.name)  # which says how to fetch it
    return source


class Picker(w.VBox):
    """It calls `picked` with a `Source` whenever the user chooses one. `write` shows one without doing so."""

    def __init__(self, kind: str, status: Status, picked: Callable[[Source], None]) -> None:
        self._kind, self._status, self._picked, self._is_writing = kind, status, picked, False
        self.source: Source | None = None
        self._sets: dict[str, Source] = {}  # the user's, by their labels
        self.choice, self.path = dropdown("Data", []), text_box("Path", "a file or a folder")
        is_track = kind == "insar"
        upload = Uploader(UPLOADS[kind], self._take_upload, multiple=kind != "velocities", apart=is_track)
        more = Uploader("Add more files", lambda new: self._take_files([*self._places, *new]), multiple=True)
        self.options = {
            name: text_box(LABELS[name], each)
            if isinstance(each, str)
            else dropdown(LABELS[name], [("auto", ""), *zip(each, each, strict=True)])
            for name, each in OPTIONS[kind].items()
        }
        rows, self.report = list(self.options.values()), w.HTML()
        if not is_track:
            self.options["coordinates"] = text_box("Positions", "a file of them")
            rows.append(with_upload(self.options["coordinates"]))
        self._reading = w.VBox([*([more] if kind == "series" else []), *rows, self.report])
        self._fetch = button(FETCH, lambda: status.then(self._download))
        watch([self.choice], partial(self._typed, lambda: self.choose(self.choice.value)))
        watch([self.path], partial(self._typed, lambda: self._take_files([self.path.value])))
        watch(self.options.values(), partial(self._typed, lambda: self._take_files(self._places)))
        super().__init__([self.choice, upload, self.path, self._reading, self._fetch])
        self.write(None)

    def choose(self, where: Any) -> None:
        """Choose a set by its name or label, or anything else that a `Source` is made of."""
        source = self._sets.get(where) if isinstance(where, str) else None
        source = source or Source.of(self._kind, where)
        if isinstance(where, str) and not (where in self._sets or source.name or source.modified):
            raise unknown("data", where, self.choice.options)
        self._take(Source.of(self._kind, source.where, source.options))

    def write(self, source: Source | None, label: str = "") -> None:
        self.report.value = self.report.value if source and source == self.source else ""
        self._is_writing, self.source = True, source
        if source and not (label or source.places[0] in SETS):
            count = f" and {len(source.places) - 1} more" if source.places[1:] else ""
            labels = (key for key, each in self._sets.items() if each.places == source.places)
            label = next(labels, source.places[0] + count)
        if source and label:
            self._sets[label] = source
        known = datasets.names(self._kind) + datasets.names(DISPLACEMENTS) * (self._kind == "velocities")
        present = list(filter(datasets.is_present, known))
        self.choice.options = [*present, *self._sets]
        chosen = label or (source.places[0] if source else "")
        self.choice.value = chosen if chosen in self.choice.options else None
        self.path.value = self._places[0] if label and len(self._places) == 1 else ""
        for name, control in self.options.items():
            control.value = as_text(source.options.get(name) if source else None)
        show(bool(label) or self._kind == "insar", self._reading)
        show(present != known or not datasets.is_present("overlays"), self._fetch)
        self._is_writing = False

    def describe(self, source: Source) -> None:
        """Show what `strainkit check` prints of a file of velocities, if that is the one chosen."""
        if source == self.source and not source.name and not self.report.value:
            self.report.value = _report(source.data)

    @property
    def _places(self) -> tuple[str, ...]:
        return self.source.places if self.source else ()

    def _typed(self, take: Callable[[], None]) -> None:
        if not self._is_writing:
            try:
                take()
            except InputError as error:
                self._status.say("change", str(error))

    def _take_upload(self, paths: list[str]) -> None:
        self._take_files([Path(paths[0]).parent.as_posix()] if self._kind == "insar" and paths[1:] else paths)

    def _take_files(self, paths: Sequence[str]) -> None:
        """The options of other files would misread these. Those of a track may have been typed in advance."""
        if places := list(dict.fromkeys(filter(None, map(str.strip, paths)))):
            apply = places[0] not in SETS and (self._kind == "insar" or set(places) & set(self._places))
            options = {name: control.value.strip() for name, control in self.options.items() if apply}
            self._take(Source.of(self._kind, places, given(options)))

    def _take(self, source: Source) -> None:
        self.write(source)
        self._picked(source)

    def _download(self, progress: Progress) -> None:
        datasets.fetch(progress=progress)
        real = [name for name in datasets.names(self._kind) if _stand_in(name) == self.choice.value]
        if real or self.choice.value:
            self.choose(real[0] if real else self.choice.value)
        else:
            self.write(None)


def _stand_in(name: str) -> str | None:
    return SETS[name].record_stand_in or SETS[name].stand_in


def _report(velocities: xr.Dataset) -> str:
    def paragraphs(lines: list[str]) -> str:
        return "".join(f'<p style="margin:4px 0">{html.escape(for_the_page(line))}</p>' for line in lines)

    rows = html.escape(check.first_rows(velocities))
    return (
        '<details open style="line-height:1.3;font-size:.92em"><summary><b>What was read</b></summary>'
        f"{paragraphs(check.overview(velocities))}"
        f'<div style="white-space:pre;font:11px monospace;overflow-x:auto;width:0;min-width:100%">{rows}</div>'
        f"{paragraphs(check.findings(velocities))}</details>"
    )
