"""Strain-rate results on the live map: sampled afresh for the view, with graphs of a section and of a posterior."""

import html
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import ipywidgets as w
import numpy as np
import xarray as xr

from strainkit._types import Progress
from strainkit.data.kinds import inner_name
from strainkit.data.variables import NEVER_NEGATIVE
from strainkit.data.velocities import change_frame
from strainkit.earth.region import Region, round_number
from strainkit.earth.sphere import wrap
from strainkit.errors import InputError
from strainkit.jobs.code import given
from strainkit.plots.colours import LINE_COLOURS
from strainkit.plots.figure import credit_of, label_of
from strainkit.plots.finishing import overlay_credits
from strainkit.plots.mapping import RESIDUAL_COLOUR, residual_vectors
from strainkit.plots.sections import VELOCITIES, stations_beside
from strainkit.reports.strain import map_arguments
from strainkit.slip.locked_fault.result import DISTRUSTED, headline
from strainkit.strain.methods.transdimensional.posterior import Posterior
from strainkit.widgets import packing
from strainkit.widgets.controls import paragraph
from strainkit.widgets.live_map import Canvas, panels_of
from strainkit.widgets.status import Latest
from strainkit.widgets.strain_state import Shown, with_own

HALF_WIDTH = 15.0  # km on each side of a section, as in `plots.sections`
HINT = "Click a station to leave it out, or to put it back."


class StrainView:
    """`shown` is what the `canvas` shows. `changed` is called when the view has changed it."""

    shown: Shown

    def __init__(self, lock: Any, changed: Callable[[], None]) -> None:
        self.canvas, self.background = Canvas(), Latest()
        self.fault_remarks = w.HTML()
        self._lock, self._changed = lock, changed
        self._point: list[float] | None = None
        self.canvas._tools = ["move", "lasso", "section", "barrier", "polygon"]
        self.canvas.observe(lambda _: self.background.run("view", self._sample_view), "_view")
        self.canvas.listeners |= {"value": self._probe, "point": self._take_point}

    def show(self, shown: Shown, *, swiped: bool) -> None:
        earlier = getattr(self, "shown", None)
        same = earlier is not None and earlier.results == shown.results
        shown = replace(shown, view=earlier.view, details=earlier.details) if earlier and same else shown
        canvas, result = self.canvas, shown.current
        with canvas.hold_sync():
            self._colour(shown)
            self.shown, canvas._swiped = shown, swiped
            canvas._overlays = [packing.overlay(name) for name in shown.options.get("overlays", [])]
            dots = "stations" in shown.options
            if not (earlier and same and dots == ("stations" in earlier.options)):
                canvas._stations = packing.stations(result.stations, result.stations.state.values, dots=dots)
            overlaid = overlay_credits(shown.options.get("overlays", []))
            canvas._credit = credit_of([each.grid.attrs for each in shown.results.values()] + overlaid)
            sampled = isinstance(result.field, Posterior)
            canvas._hint = (
                "Click a station to leave it out, or elsewhere for the distribution." if sampled else HINT
            )
            self._point = self._point if sampled else None
            shapes = {"section": shown.job.section, "polygon": shown.job.polygon, "barriers": shown.barriers}
            canvas._shapes = given(shapes | {"point": self._point})
            if not earlier or earlier.current.place != result.place:
                canvas._open_on(result.field.region)
        if not same:
            self.background.run("view", self._sample_view)
        self.background.run("graphs", self._draw_graphs)

    def clear_point(self) -> None:
        self._point = None

    def _colour(self, shown: Shown) -> None:
        options, quantity, titles = shown.options, shown.quantity, shown.titles
        grids = {
            titles[prefix]: [*([shown.details[prefix]] if shown.details else []), result.grid]
            for prefix, result in shown.results.items()
        }
        mask, log, finest = options.get("mask", "supported"), "log" in options, grids[titles[""]][0]
        panels = panels_of(grids, quantity, mask, options.get("limit"), log)
        if shown.uncertainty:
            panels += panels_of({"σ": grids[titles[""]]}, f"{quantity}_std", mask, None, log)
        if layer := " ".join(options.get("track", ())):
            panels += panels_of({layer: [shown.current.layers[layer][1]]}, "los", None, None, False)
        arguments = map_arguments(shown.current.field, options | {"track": None}, shown.current.stations)
        arrows = packing.principal_axes(finest) if "principal_axes" in options else []
        if (vectors := arguments.get("arrows")) is not None:
            vectors, frame = finest if vectors is True else vectors, arguments.get("frame")
            arrows.append(packing.arrows(change_frame(vectors, frame) if frame else vectors, "#1a1a1a"))
        if (residuals := arguments.get("residuals")) is not None:
            arrows.append(packing.arrows(residual_vectors(residuals), RESIDUAL_COLOUR, "residual"))
        self.canvas._panels, self.canvas._arrows = panels, arrows

    def _sample_view(self, progress: Progress) -> None:
        view, results, own = self.canvas._view, self.shown.results, self.shown.own
        box = (
            None
            if not view or view["home"]
            else _part_in_view(Region(*view["bounds"]), results[""].field.region)
        )
        details = {}
        with suppress(InputError):  # the field has no value in the view
            details = {
                prefix: with_own(each.field.grid(box, progress=progress), own)
                for prefix, each in results.items()
                if box
            }
        with self._lock:
            if self.shown.results == results:
                self.shown = replace(self.shown, view=box if details else None, details=details)
                with self.canvas.hold_sync():
                    self._colour(self.shown)
                self._changed()

    def _probe(self, message: dict[str, Any]) -> None:
        def answer(_: Progress) -> None:
            shown = self.shown
            names = shown.quantity, f"{shown.quantity}_std"
            found = [
                with_own(each.field.predict(*message["place"], workers=1), shown.own)
                for each in shown.results.values()
            ]
            values = [[each[name].item() for name in names if name in each] for each in found]
            finite = [[value if np.isfinite(value) else None for value in each] for each in values]
            self.canvas.send(message | {"values": finite})

        self.background.run("value", answer)

    def _take_point(self, message: dict[str, Any]) -> None:
        if isinstance(self.shown.current.field, Posterior):
            self._point = message["place"]
            self.canvas._shapes = self.canvas._shapes | {"point": self._point}
            self.background.run("graphs", self._draw_graphs)

    def _draw_graphs(self, _: Progress) -> None:
        shown = self.shown
        graphs = _section_graphs(shown) if shown.job.section else []
        if self._point and isinstance(field := shown.current.field, Posterior):
            graphs += _distribution(with_own(field.samples(*self._point), shown.own), shown.quantity)
        fitted, remarks = self._fit_fault(shown) if shown.fault_half_width else ([], [])
        self.canvas._graphs = fitted + graphs
        self.fault_remarks.value = paragraph("<br>".join(map(html.escape, remarks))) if remarks else ""

    def _fit_fault(self, shown: Shown) -> tuple[list[packing.Packed], list[str]]:
        """The graph of a locked fault, and what there is to say of it. It is exported only once it is fitted."""
        try:
            fault = shown.fault()
        except InputError as error:
            return [], [f"No locked fault was fitted. {error}"]
        with self._lock:
            if all(
                getattr(self.shown, name) == getattr(shown, name)
                for name in ("job", "results", "fault_half_width")
            ):
                self.shown = replace(self.shown, has_fault=True)
                self._changed()
        earlier = shown.current.field.velocities.attrs.get("notes", "").splitlines()
        notes = [f"⚠ {note}" for note in fault.attrs.get("notes", "").splitlines() if note not in earlier]
        return [_fault_graph(fault)], [f"{headline(fault)}.", *notes]


def _part_in_view(view: Region, whole: Region) -> Region | None:
    """Find the part of a region in view, with round limits. It is None if most or none of it is in view."""
    shift = float(wrap(view.centre[0], whole.centre[0])) - view.centre[0]
    unit = round_number((view.east - view.west) / 50)
    low, high = np.array([[view.west + shift, view.south], [view.east + shift, view.north]]) / unit
    around = whole.east - whole.west == 360 and view.east - view.west < 300
    west, south = np.maximum(np.floor(low) * unit, [-np.inf if around else whole.west, whole.south])
    east, north = np.minimum(np.ceil(high) * unit, [np.inf if around else whole.east, whole.north])
    shares = (east - west) / (whole.east - whole.west), (north - south) / (whole.north - whole.south)
    part = Region(*np.round([west, east, south, north], 8).tolist())
    return part if min(shares) > 0 and min(shares) < 0.85 else None


def _section_graphs(shown: Shown) -> list[packing.Packed]:
    profiles = list(reversed(shown.profiles().values()))
    km, near = stations_beside(profiles[0], shown.current.field.velocities, HALF_WIDTH)
    graphs = []
    for name in shown.sectioned:
        curves = [
            packing.curve(
                each[name].where(each.supported), colour, label, x=each.distance, std=each.get(f"{name}_std")
            )
            | {"positive": name in NEVER_NEGATIVE}
            for each, colour, label in zip(profiles, LINE_COLOURS, ("", "pinned"), strict=False)
            if name in each
        ]
        if inner_name(name) in VELOCITIES:
            curves.append(packing.curve(near[inner_name(name)], "#222", x=km, dots=True))
        graphs.append({"title": label_of(profiles[0][name]), "curves": curves, "xLabel": "km from A"})
    return graphs


def _fault_graph(fault: xr.Dataset) -> packing.Packed:
    x, distrusted = fault.station_distance, fault.trust < DISTRUSTED
    curves = [
        packing.curve(fault.curve, LINE_COLOURS[0], x=fault.distance, std=fault.curve_std),
        packing.curve(fault.v_parallel.where(~distrusted), "#222", x=x, dots=True),
        packing.curve(fault.v_parallel.where(distrusted), LINE_COLOURS[1], x=x, dots=True) | {"stray": True},
    ]
    return {"title": label_of(fault.v_parallel), "curves": curves, "xLabel": "km from the fault"}


def _distribution(samples: xr.Dataset, quantity: str) -> list[packing.Packed]:
    variable = samples.get(quantity, samples.second_invariant)
    if not np.isfinite(values := variable.values[0]).all():
        return []
    low, high = np.quantile(values, [0.05, 0.95])
    counts, edges = np.histogram(values, 30, tuple(np.quantile(values, [0.005, 0.995], method="nearest")))
    steps = packing.curve(
        np.repeat(100 * counts / len(values), 2), LINE_COLOURS[0], x=np.repeat(edges, 2)[1:-1]
    )
    title = f"Samples (%) of {variable.long_name} at the ring; nine in ten lie from {low:.3g} to {high:.3g}"
    return [{"title": title, "curves": [steps], "xLabel": variable.units}]
