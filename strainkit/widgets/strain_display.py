"""The controls for how a strain-rate result is shown, and the plots that they ask for."""

from typing import Any

import ipywidgets as w
import numpy as np

from strainkit import datasets, plots
from strainkit.earth.nodes import as_point
from strainkit.errors import InputError
from strainkit.plots.figure import Figure, method_of
from strainkit.plots.mapping import OVERLAY_STYLES
from strainkit.plots.sheet import MapFigure
from strainkit.settings import to_numbers
from strainkit.widgets.controls import Changed, checkbox, dropdown, hint, relist, text_box, watch
from strainkit.widgets.recipe import Name, Result, call

MASKS = {"supported points": "supported", "every point": "", "where σ is under 3 mm/yr": "constrained"}
FIRST_QUANTITIES = ("dilatation", "max_shear", "second_invariant", "rotation", "e1", "e2", "e1_azimuth")


class StrainDisplay(w.VBox):
    def __init__(self, changed: Changed) -> None:
        self.quantity = dropdown("Quantity", FIRST_QUANTITIES)
        self.limit = text_box("Colour limit", "auto, the top, or: low high")
        self.arrows = dropdown("Arrows", ["none", "stations", "field"])
        self.uncertainty = checkbox("uncertainty beside it")
        self.logarithmic = checkbox("logarithmic colours, for magnitudes")
        self.principal_axes = checkbox("principal axes")
        self.stations = checkbox("stations")
        self.mask = dropdown("Show", list(MASKS.items())[:2], value="supported")
        self.overlays = {
            name: checkbox(name.replace("_", " ").replace("us ", "US ")) for name in OVERLAY_STYLES
        }
        self.start, self.end = text_box("From", "lon, lat"), text_box("To", "lon, lat")
        self._figure: MapFigure | None = None
        self._offering = False
        names = (
            "quantity",
            "limit",
            "arrows",
            "mask",
            "uncertainty",
            "logarithmic",
            "principal_axes",
            "stations",
        )
        self.controls = {name: getattr(self, name) for name in (*names, "start", "end")} | self.overlays
        watch(self.controls.values(), lambda: None if self._offering else changed())
        super().__init__(
            [
                *(self.controls[name] for name in names),
                hint("come with the real data", "Overlays"),
                *self.overlays.values(),
                hint("give both ends, then press Enter", "Cross-section"),
                self.start,
                self.end,
            ]
        )

    def offer(self, result: Result) -> None:
        """List the result's quantities, and the overlays that are on this machine."""
        names = [
            str(name) for name in result.grid.data_vars if name not in (*MASKS.values(), "reason", "corr")
        ]
        names = [
            *FIRST_QUANTITIES,
            *(name for name in names if name not in FIRST_QUANTITIES and "_std" not in name),
        ]
        self._offering = True
        relist(self.quantity, [(result.grid[name].long_name, name) for name in names])
        relist(self.mask, [(words, name) for words, name in MASKS.items() if not name or name in result.grid])
        self._offering = False
        for name, box in self.overlays.items():
            box.disabled = not datasets.is_present(name)

    def draw(self, results: dict[str, Result]) -> tuple[MapFigure, Figure | None, list[str]]:
        """The maps, the section if there is one, and their code. Results come by the prefix of their names."""
        titles = _titles(results)
        current, quantity = results[""], self.quantity.value
        options = self._options()
        uses_stations = ["stations"] * self.stations.value + ["arrows"] * (self.arrows.value == "stations")
        with_std = self.uncertainty.value and any(f"{quantity}_std" in each.grid for each in results.values())
        draw = plots.uncertainty if with_std else plots.maps
        ends = self._section_ends()
        profiles = {titles[prefix]: result.field.profile(*ends) for prefix, result in results.items() if ends}

        if ends:
            track = profiles[titles[""]].isel(distance=slice(None, None, 50))
            line = np.column_stack([track.lon, track.lat]).round(3).tolist()
            options["overlays"] = [*options.get("overlays", []), [line]]

        grids = {titles[prefix]: result.grid for prefix, result in results.items()}
        stations: dict[str, Any] = dict.fromkeys(uses_stations, current.field.velocities)
        self._figure = figure = draw(grids, quantity, **options, **stations, reuse=self._figure)
        named = {titles[prefix]: Name(f"{prefix}grid") for prefix in results}
        options |= dict.fromkeys(uses_stations, Name("field.velocities"))
        code = ["figure = " + call(f"plots.{draw.__name__}", named, quantity, **options)]
        if not ends:
            return figure, None, code

        quantities = list(dict.fromkeys(["ve", "vn", quantity]))
        named = {titles[prefix]: Name(call(f"{prefix}field.profile", *ends)) for prefix in results}
        code.append(
            "section = " + call("plots.sections", named, quantities, stations=Name("field.velocities"))
        )
        return figure, plots.sections(profiles, quantities, stations=current.field.velocities), code

    def _options(self) -> dict[str, Any]:
        try:
            limit = to_numbers(self.limit.value.replace("auto", ""))
        except InputError as error:
            raise InputError(f"The colour limit {error}") from None
        options = {
            "limit": limit[0] if len(limit) == 1 else limit or None,
            "log": self.logarithmic.value,
            "arrows": self.arrows.value == "field",
            "principal_axes": self.principal_axes.value,
            "overlays": [name for name, box in self.overlays.items() if box.value],
        }
        mask = {} if self.mask.value == "supported" else {"mask": self.mask.value or None}
        return {name: value for name, value in options.items() if value} | mask

    def _section_ends(self) -> tuple[Any, ...]:
        texts = self.start.value.strip(), self.end.value.strip()
        return tuple(map(as_point, texts)) if all(texts) else ()


def _titles(results: dict[str, Result]) -> dict[str, str]:
    one_source = len({result.source for result in results.values()}) == 1
    return {
        prefix: ("Pinned: " if prefix else "")
        + method_of(result.grid)
        + ("" if one_source else f", {result.grid.source}")
        for prefix, result in results.items()
    }
