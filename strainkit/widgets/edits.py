"""What is done by hand on the strain map. Each edit is text in a box, so it can be typed too, and taken back."""

import json
from collections.abc import Iterable
from functools import partial
from typing import Any

import ipywidgets as w
import xarray as xr

from strainkit.data.repeats import repeats
from strainkit.earth.nodes import as_point
from strainkit.errors import InputError
from strainkit.io.lines import Polylines, as_polylines
from strainkit.settings import is_blank, to_names
from strainkit.widgets.controls import Changed, hint, text_box, watch

NEED_A_REFIT = ("exclude", "drawn_barriers")


class Edits(w.VBox):
    def __init__(self, refit: Changed, redraw: Changed) -> None:
        self.controls = {
            "exclude": text_box("Left out", "names of stations"),
            "start": text_box("Section from", "lon, lat"),
            "end": text_box("to", "lon, lat"),
            "drawn_barriers": text_box("Barriers", "[[[lon, lat], [lon, lat], …], …]"),
            "polygon": text_box("Moment area", "[[lon, lat], [lon, lat], …]"),
        }
        self._refit, self._redraw = refit, redraw
        self._history: list[dict[str, str]] = []
        self._setting = self._dragging = False
        for name, box in self.controls.items():
            watch([box], partial(self._typed, name))
        super().__init__([hint("Do these on the map, or type them.", "By hand"), *self.controls.values()])

    @property
    def exclude(self) -> tuple[str, ...]:
        return to_names(self.controls["exclude"].value)

    @property
    def barriers(self) -> Polylines:
        return self._lines("drawn_barriers")

    @property
    def polygon(self) -> list[tuple[float, float]]:
        rings = self._lines("polygon")
        if len(rings) > 1 or any(len(ring) < 3 for ring in rings):
            raise InputError("The area for a moment rate is one list of three corners or more.")
        return list(rings[0]) if rings else []

    @property
    def section(self) -> list[tuple[float, float]]:
        texts = [self.controls[name].value.strip() for name in ("start", "end")]
        return list(map(as_point, texts)) if all(texts) else []

    def toggle(self, names: Iterable[str], velocities: xr.Dataset) -> None:
        """Leave stations out or, if they all are, put them back. A station's repeats go with it."""
        chosen, out = dict.fromkeys(names), dict.fromkeys(self.exclude)
        hidden = set(velocities.station.values[repeats(velocities)].tolist()) - set(
            velocities.station.values[~repeats(velocities)].tolist()
        )
        kept = (
            [name for name in out if name not in chosen] if chosen.keys() <= out.keys() else [*(out | chosen)]
        )
        kept = [name for name in kept if name not in hidden]
        while True:
            rest = velocities.isel(station=~velocities.station.isin(kept).values)
            if not (
                uncovered := [name for name in rest.station.values[~repeats(rest)].tolist() if name in hidden]
            ):
                break
            kept += uncovered
        plain = all(name.isalnum() and not is_blank(name) for name in kept)
        self._edit(exclude=", ".join(kept) if plain else json.dumps(kept, ensure_ascii=False))

    def take(self, message: dict[str, Any]) -> None:
        """Take a section, a barrier or a polygon from the map. A whole drag is one edit."""
        points, remember = message["points"], not self._dragging
        self._dragging = bool(message.get("dragging"))
        if message["type"] == "section":
            start, end = (f"{lon}, {lat}" for lon, lat in points)
            self._edit(remember, start=start, end=end)
        elif message["type"] == "barrier":
            self._edit(drawn_barriers=json.dumps([*self.barriers, points]))
        else:
            self._edit(polygon=json.dumps(points))

    def undo(self) -> None:
        if self._history:
            self._edit(False, **self._history.pop())

    def erase(self) -> None:
        """Erase all that was drawn. Stations that were left out stay out."""
        self._edit(True, **{name: "" for name in self.controls if name != "exclude"})

    def forget(self) -> None:
        """Clear the edits and their history without a refit, since new data are about to be fitted."""
        self._history.clear()
        self._write(dict.fromkeys(self.controls, ""))

    def _edit(self, remember: bool = True, **texts: str) -> None:
        before = {name: self.controls[name].value for name in texts}
        if changed := [name for name in texts if texts[name] != before[name]]:
            if remember:
                self._history.append(before)
            self._write(texts)
            self._redraw()
            if set(changed) & set(NEED_A_REFIT):
                self._refit()

    def _write(self, texts: dict[str, str]) -> None:
        self._setting = True
        for name, text in texts.items():
            self.controls[name].value = text
        self._setting = False

    def _typed(self, name: str) -> None:
        if self._setting:
            return
        if name in NEED_A_REFIT:
            self._refit()
        else:
            self._redraw()

    def _lines(self, name: str) -> Polylines:
        return () if is_blank(text := self.controls[name].value) else as_polylines(text)
