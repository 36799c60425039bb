"""The controls for how a strain-rate result is shown."""

from dataclasses import replace
from os import PathLike
from typing import Any

import ipywidgets as w
import numpy as np
import xarray as xr

from strainkit import datasets
from strainkit.data.kinds import kind_of, outer_name, worded
from strainkit.data.velocities import fit_euler_pole
from strainkit.earth import sphere
from strainkit.earth.euler import EulerPole
from strainkit.errors import InputError
from strainkit.io.lines import as_polylines
from strainkit.jobs.code import given
from strainkit.jobs.strain import StrainJob
from strainkit.plots.colours import colour_scale
from strainkit.plots.finishing import OVERLAY_STYLES
from strainkit.settings import to_numbers
from strainkit.slip.locked_fault.model import HALF_WIDTH, LockedFault
from strainkit.strain.screening import are_named
from strainkit.widgets.controls import Changed, checkbox, dropdown, hint, relist, show, text_box, watch
from strainkit.widgets.status import Status
from strainkit.widgets.strain_state import Quantities, Result, Shown

MASKS = {"supported points": "supported", "every point": "", "where σ is under 3 mm/yr": "constrained"}
FIRST_QUANTITIES = ("dilatation", "max_shear", "second_invariant", "rotation", "e1", "e2", "e1_azimuth")
FRAMES = {"the file's": "file", "rigid motion removed": "rigid", "relative to a station": "station"}
SECTIONS = {"east and north": ["ve", "vn"], "along and across": ["v_along", "v_across"]}
NO_LAYER = ("none", "")


class StrainDisplay(w.VBox):
    """`quantity` and `compare` are laid out by the explorer, where they are always in view."""

    def __init__(self, changed: Changed, status: Status, overlays: Any) -> None:
        listed = [overlays] if isinstance(overlays, str | PathLike) else list(overlays)
        self._status = status
        self._own_overlays = [as_polylines(each) for each in listed if str(each) not in OVERLAY_STYLES]
        self.quantity = dropdown("Quantity", FIRST_QUANTITIES)
        self.compare = dropdown("Compare", ["side by side", "swipe"])
        self.overlays = {
            name: checkbox(name.replace("_", " ").replace("us ", "US ")) for name in OVERLAY_STYLES
        }
        own = {
            "limit": text_box("Colour limit", "the top, or: low high"),
            "mask": dropdown("Show", list(MASKS.items())[:2], value="supported"),
            "layer": dropdown("InSAR", [NO_LAYER]),
            "arrows": dropdown("Arrows", ["none", "stations", "field", "residuals"]),
            "frame": dropdown("Frame", list(FRAMES.items())),
            "reference": text_box("Station", "a name, or pick it under Stations"),
            "section_velocities": dropdown("Section", list(SECTIONS)),
            "locked_fault": checkbox("fit a locked fault across the section"),
            "half_width": text_box("Half width", f"{HALF_WIDTH:g} km"),
            "uncertainty": checkbox("uncertainty beside it"),
            "logarithmic": checkbox("logarithmic colours, for magnitudes"),
            "principal_axes": checkbox("principal axes"),
            "stations": checkbox("stations"),
            "relief": checkbox("relief, in saved figures"),
        }
        own["stations"].value, self._offering = True, False
        for name in OVERLAY_STYLES.keys() & map(str, listed):
            datasets.overlay(name)  # which says if it has not been downloaded
            self.overlays[name].value = True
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
            if name not in (*MASKS.values(), "reason", "corr", "vu_supported", "du_supported")
        ]
        names = [
            *FIRST_QUANTITIES,
            *(name for name in names if name not in FIRST_QUANTITIES and "_std" not in name),
        ]
        self._offering = True
        relist(self.quantity, [(result.grid[name].long_name, name) for name in names])
        relist(
            self.controls["mask"],
            [
                (worded(words, kind_of(result.grid)), name)
                for words, name in MASKS.items()
                if not name or name in result.grid
            ],
        )
        relist(self.controls["layer"], [NO_LAYER, *zip(result.layers, result.layers, strict=True)])
        show(bool(result.layers), self.controls["layer"])
        self._offering = False
        for name, box in self.overlays.items():
            box.disabled = not datasets.is_present(name)

    def forget_station(self) -> None:
        self._offering = True
        self.controls["reference"].value = ""
        self._offering = False

    def shown(self, job: StrainJob, results: dict[str, Result], own: Quantities) -> Shown:
        """What to show of some results. A control that could do nothing is disabled, and one in error is ignored."""
        controls, result, is_alone = self.controls, results[""], len(results) == 1
        controls["uncertainty"].disabled = not (is_alone and f"{self.quantity.value}_std" in result.grid)
        controls["layer"].disabled, self.compare.disabled = not is_alone, is_alone
        controls["section_velocities"].disabled = not job.section or result.job.statistic != "mean"
        controls["locked_fault"].disabled = not job.section or bool(kind_of(result.grid))
        values: dict[str, Any] = {
            name: not control.disabled and control.value for name, control in controls.items()
        }
        moving = values["arrows"] in ("stations", "field") and not kind_of(
            result.grid
        )  # frames are for rates
        show(moving, controls["frame"])
        show(moving and values["frame"] == "station", controls["reference"])
        show(not is_alone, self.compare)
        show(values["locked_fault"], controls["half_width"])
        options = {
            "log": values["logarithmic"],
            "arrows": values["arrows"].removesuffix("none"),
            **{name: values[name] for name in ("principal_axes", "stations", "relief")},
            "overlays": [name for name in self.overlays if values[name]] + self._own_overlays,
            "track": values["layer"] and result.layers[values["layer"]][0],
        }
        with self._status.reporting("limit"):
            options["limit"] = _limit(values["limit"], result.grid[values["quantity"]], options["log"])
        with self._status.reporting("frame"):
            options["frame"] = moving and _frame(values["frame"], values["reference"].strip(), result)
        options = given(options) | ({} if values["mask"] == "supported" else {"mask": values["mask"] or None})
        motion = SECTIONS.get(values["section_velocities"], ["ve", "vn"])
        sectioned = dict.fromkeys(
            [*(map(outer_name, motion) if kind_of(result.grid) else motion), values["quantity"]]
        )
        shown = Shown(job, results, values["quantity"], options, values["uncertainty"], list(sectioned), own)
        with self._status.reporting("half_width"):
            if values["locked_fault"]:
                half_width = LockedFault.declared()["half_width"].parse("Half width", values["half_width"])
                shown = replace(shown, fault_half_width=half_width)
        return shown


def _limit(text: str, variable: xr.DataArray, log: bool) -> Any:
    try:
        ends = to_numbers(text.replace("auto", ""))
    except InputError as error:
        raise InputError(f"The colour limit {error}") from None
    limit: Any = ends[0] if len(ends) == 1 else ends or None
    colour_scale(str(variable.name), [variable.values], limit, log)
    return limit


def _frame(kind: str, name: str, result: Result) -> list[float] | None:
    """The lon, lat and rate of a pole. That of a station is the slowest rotation which holds the station still."""
    if kind == "file" or (kind == "station" and not name):
        return None
    if kind == "rigid":
        pole = fit_euler_pole(result.field.velocities)
    elif (found := np.flatnonzero(are_named(result.field.velocities, [name]))).size:
        station = result.field.velocities.isel(station=found[0])
        east, north, _ = sphere.local_axes(station.lon.values, station.lat.values)
        pole = EulerPole.from_vector(
            1e3 / sphere.RADIUS * (float(station.ve) * north - float(station.vn) * east)
        )
    else:
        raise InputError(f"No station of this fit is named {name!r}.")
    return [round(value, 6) for value in (pole.lon, pole.lat, pole.rate)]
