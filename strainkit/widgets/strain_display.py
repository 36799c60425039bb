"""The controls for how a strain-rate result is shown."""

from typing import Any

import ipywidgets as w
import numpy as np
import xarray as xr

from strainkit import datasets
from strainkit.data.velocities import fit_euler_pole
from strainkit.earth import sphere
from strainkit.earth.euler import EulerPole
from strainkit.errors import InputError
from strainkit.plots.mapping import OVERLAY_STYLES
from strainkit.settings import to_numbers
from strainkit.widgets.controls import Changed, checkbox, dropdown, hint, relist, text_box, watch
from strainkit.widgets.strain_state import Result

MASKS = {"supported points": "supported", "every point": "", "where σ is under 3 mm/yr": "constrained"}
FIRST_QUANTITIES = ("dilatation", "max_shear", "second_invariant", "rotation", "e1", "e2", "e1_azimuth")
FRAMES = {"the file's": "file", "rigid motion removed": "rigid", "relative to a station": "station"}
NO_LAYER = ("none", "")


class StrainDisplay(w.VBox):
    """`quantity` and `compare` are laid out by the explorer, where they are always in view."""

    def __init__(self, changed: Changed) -> None:
        self.quantity = dropdown("Quantity", FIRST_QUANTITIES)
        self.compare = dropdown("Compare", ["side by side", "swipe"])
        self.overlays = {
            name: checkbox(name.replace("_", " ").replace("us ", "US ")) for name in OVERLAY_STYLES
        }
        own = {
            "limit": text_box("Colour limit", "auto, the top, or: low high"),
            "mask": dropdown("Show", list(MASKS.items())[:2], value="supported"),
            "layer": dropdown("InSAR", [NO_LAYER]),
            "arrows": dropdown("Arrows", ["none", "stations", "field", "residuals"]),
            "frame": dropdown("Frame", list(FRAMES.items())),
            "reference": text_box("Station", "its name, or choose it in the table"),
            "uncertainty": checkbox("uncertainty beside it"),
            "logarithmic": checkbox("logarithmic colours, for magnitudes"),
            "principal_axes": checkbox("principal axes"),
            "stations": checkbox("stations"),
            "relief": checkbox("relief, in saved figures"),
        }
        own["stations"].value, self._offering = True, False
        self.controls = {"quantity": self.quantity, "compare": self.compare} | own | self.overlays
        watch(self.controls.values(), lambda: None if self._offering else changed())
        super().__init__(
            [*own.values(), hint("come with the real data", "Overlays"), *self.overlays.values()]
        )

    def offer(self, result: Result) -> None:
        """List the result's quantities, and the overlays that are on this machine."""
        names = [
            str(name)
            for name in result.grid.data_vars
            if name not in (*MASKS.values(), "reason", "corr", "vu_supported")
        ]
        names = [
            *FIRST_QUANTITIES,
            *(name for name in names if name not in FIRST_QUANTITIES and "_std" not in name),
        ]
        self._offering = True
        relist(self.quantity, [(result.grid[name].long_name, name) for name in names])
        relist(
            self.controls["mask"],
            [(words, name) for words, name in MASKS.items() if not name or name in result.grid],
        )
        relist(self.controls["layer"], [NO_LAYER, *zip(result.layers, result.layers, strict=True)])
        self.controls["layer"].layout.display = None if result.layers else "none"
        self._offering = False
        for name, box in self.overlays.items():
            box.disabled = not datasets.is_present(name)

    def forget_station(self) -> None:
        self._offering = True
        self.controls["reference"].value = ""
        self._offering = False

    def options(self, stations: xr.Dataset) -> dict[str, Any]:
        """Give the options that differ from the defaults, as `map_arguments` takes them."""
        values = {name: control.value for name, control in self.controls.items()}
        moving = values["arrows"] in ("stations", "field")
        for name, shown in ("frame", moving), ("reference", moving and values["frame"] == "station"):
            self.controls[name].layout.display = None if shown else "none"
        try:
            limit = to_numbers(values["limit"].replace("auto", ""))
        except InputError as error:
            raise InputError(f"The colour limit {error}") from None
        options = {
            "limit": limit[0] if len(limit) == 1 else limit,
            "log": values["logarithmic"],
            "arrows": values["arrows"].removesuffix("none"),
            "frame": moving and _frame(values["frame"], values["reference"].strip(), stations),
            **{name: values[name] for name in ("principal_axes", "stations", "relief")},
            "overlays": [name for name in self.overlays if values[name]],
        }
        mask = {} if values["mask"] == "supported" else {"mask": values["mask"] or None}
        return {name: value for name, value in options.items() if value} | mask


def _frame(kind: str, name: str, stations: xr.Dataset) -> list[float] | None:
    """The lon, lat and rate of a pole. That of a station is the slowest rotation which holds the station still."""
    if kind == "file" or (kind == "station" and not name):
        return None
    if kind == "rigid":
        pole = fit_euler_pole(stations)
    elif (found := np.flatnonzero(stations.station.values == name)).size:
        station = stations.isel(station=found[0])
        east, north, _ = sphere.local_axes(station.lon.values, station.lat.values)
        pole = EulerPole.from_vector(
            1e3 / sphere.RADIUS * (float(station.ve) * north - float(station.vn) * east)
        )
    else:
        raise InputError(f"No station of this fit is named {name!r}.")
    return [round(value, 6) for value in (pole.lon, pole.lat, pole.rate)]
