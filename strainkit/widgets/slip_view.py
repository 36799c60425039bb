"""Slip histories on the live map, which plays them, with graphs of the moment rate, a patch and a station."""

from typing import Any

import ipywidgets as w
import numpy as np
import xarray as xr

from strainkit import plots
from strainkit._types import Array
from strainkit.data.history import stations_by_motion
from strainkit.data.patches import Patches
from strainkit.earth.region import Region, enclosing_region
from strainkit.earth.surface import FaultSurface
from strainkit.plots.colours import LINE_COLOURS
from strainkit.plots.fault_view import around, from_above, widened
from strainkit.plots.figure import credit_of, label_of
from strainkit.plots.slip import draw_outline, slip_scale, with_sign
from strainkit.widgets import packing
from strainkit.widgets.controls import dropdown, relist, watch
from strainkit.widgets.live_map import Canvas

QUANTITIES = {
    "slip rate": "slip_rate",
    "slip": "slip",
    "σ of slip rate": "slip_rate_std",
    "σ of slip": "slip_std",
}
STEEP = (
    "The fault is too steep to see from above, so it is drawn swung up about its upper edge, the thick line."
)
SLIPPED = 0.1  # of the largest slip
MOST_VALUES = 4_000_000  # days times patches that are sent to the browser; a longer history skips days


class SlipView:
    """`histories` are those on show, by title. `day` counts from their first date."""

    def __init__(self, lock: Any) -> None:
        self.canvas, self.histories = Canvas(), dict[str, xr.Dataset]()
        self.quantity, self.station = dropdown("Quantity", list(QUANTITIES.items())), dropdown("Station", [])
        self.day, self._series = w.IntText(), xr.Dataset()
        self._fault: Patches | None = None
        self._lock, self._patch, self._stride, self.is_listing = lock, 0, 1, False
        self.canvas._hint = "Click a station or a patch for its graph."
        self.canvas.listeners |= {"stations": self._take_station, "point": self._take_patch}
        w.link(
            (self.day, "value"),
            (self.canvas, "day"),
            (lambda day: day // self._stride, lambda at: at * self._stride),
        )
        watch([self.quantity], self._colour)
        watch([self.station], self._draw_graphs)

    @property
    def first(self) -> xr.Dataset:
        return next(iter(self.histories.values()))

    @property
    def date(self) -> str:
        times = self.first.time.values
        played = np.clip(self.day.value, 0, len(times) - 1) // self._stride * self._stride
        return str(np.datetime_as_string(times[played], "auto"))

    @property
    def remarks(self) -> list[str]:
        return [STEEP] if self._fault and self._fault.is_steep else []

    def figure(self, plots: Any = plots, histories: Any = None) -> Any:
        """What is on show or, given the `Code` of the module and of the histories, the call that draws it."""
        if self.histories:
            return plots.slip_maps(histories or self.histories, self.quantity.value, self.date, signed=True)
        figure = plots.blank_maps(self.canvas._home, "Not fitted yet", data=self._series)
        figure.panels[0].points(self._series.lon, self._series.lat, marker="^", markersize=3)
        if self._fault:
            draw_outline(figure.panels[0], self._fault, *from_above(self._fault, self._fault.corners))
        return figure

    def preview(self, series: xr.Dataset, fault: FaultSurface | None) -> None:
        """The stations and the fault, before any fit."""
        canvas = self.canvas
        with self._lock, canvas.hold_sync():
            self.histories = {}
            canvas._panels = []
            canvas._graphs, canvas._days, canvas._shapes, canvas._selected = [], [], {}, ""
            self._lay_out(series, Patches(fault) if fault else None)
            canvas._open_on(widened(around([self._fault] if self._fault else [], series)))

    def show(
        self, histories: dict[str, xr.Dataset], event: Any = None, slip: xr.DataArray | None = None
    ) -> None:
        """New days open on the fastest of an `event`, and on the patch with most of its `slip`."""
        canvas, first = self.canvas, next(iter(histories.values()))
        with self._lock, canvas.hold_sync():
            same_days = bool(self.histories) and self.first.time.equals(first.time)
            self.histories, self._stride, self.is_listing = (
                histories,
                first.slip.size // MOST_VALUES + 1,
                True,
            )
            names, fault = stations_by_motion(first), Patches(first)
            final = fault.flat(first.slip.isel(time=-1) if slip is None else slip)
            relist(self.station, [(name, name) for name in names])
            if not same_days or self._patch >= final.size:
                is_during = (first.time >= event.start) & (first.time <= event.end) if event else True
                self._patch, self.station.value = int(final.argmax()), names[0]
                self.day.value = int(first.moment_rate.where(is_during, -np.inf).values.argmax())
            canvas._days = np.datetime_as_string(first.time.values[:: self._stride], "auto").tolist()
            canvas.day, self.is_listing = self.day.value // self._stride, False
            self._lay_out(first, fault)
            canvas._open_on(_around_slip(fault, final, first))
            self._colour()

    def _lay_out(self, series: xr.Dataset, fault: Patches | None) -> None:
        self._series, self._fault = series, fault
        self.canvas._patches = packing.patches(fault, series) if fault else None
        self.canvas._stations, self.canvas._credit = packing.stations(series), credit_of([series.attrs])

    @property
    def _played(self) -> dict[str, xr.Dataset]:
        days = {"time": slice(None, None, self._stride)}
        return {
            title: with_sign(each.isel(days), self.quantity.value) for title, each in self.histories.items()
        }

    def _colour(self) -> None:
        with self._lock:
            if self.histories:
                played, name = self._played, self.quantity.value
                colours, _ = slip_scale(name, played.values(), None)
                scale = packing.scale(colours, self.first[name])
                self.canvas._panels = [
                    {"title": title, "scale": scale, "days": packing.floats(each[name])}
                    for title, each in played.items()
                ]
                self._draw_graphs()

    def _take_station(self, message: dict[str, Any]) -> None:
        if self.histories and message["names"][0] in self.first.station:
            self.station.value = message["names"][0]

    def _take_patch(self, message: dict[str, Any]) -> None:
        if self.histories and message["patch"] >= 0:
            self._patch = message["patch"]
            self._draw_graphs()

    def _draw_graphs(self) -> None:
        with self._lock:
            if not self.histories or self.is_listing:
                return
            played, name, station = self._played, self.quantity.value, self.station.value
            first = next(iter(played.values()))
            patch = Patches(first).indexers(self._patch)
            component = np.ptp(first.from_slip.sel(station=station).values[:, :2], axis=0).argmax()
            own = first.sel(station=station).isel(component=component)
            moment, here, series = (
                [],
                [],
                [packing.curve(own.displacement - own.common_mode, "#888", dots=True)],
            )
            for (title, each), colour in zip(played.items(), LINE_COLOURS, strict=False):
                moment.append(
                    packing.curve(each.moment_rate / 1e15, colour, title, std=each.moment_rate_std / 1e15)
                )
                at_patch, fitted = each.isel(patch), each.sel(station=station).isel(component=component)
                here.append(packing.curve(at_patch[name], colour, std=at_patch.get(f"{name}_std")))
                series.append(packing.curve(fitted.from_slip + fitted.random_walk, colour))
            measured = f"{station}, {own.component.item()} ({own.from_slip.units})"
            self.canvas._graphs = [
                {"title": f"Moment rate (10¹⁵ {first.moment_rate.units})", "curves": moment},
                {"title": f"{label_of(first[name])} at the ring on the fault", "curves": here},
                {"title": f"{measured}, less its trend and the common mode", "curves": series},
            ]
            corners = np.frombuffer(self.canvas._patches["corners"], "<f4").reshape(first.slip[0].size, -1, 2)
            self.canvas._shapes = {"point": corners[self._patch].mean(axis=0).tolist()}
            self.canvas._selected = station


def _around_slip(fault: Patches, slip: Array, stations: xr.Dataset) -> Region:
    """The fault and its stations or, if the slip would be lost in all that, the patches that slipped."""
    whole, slipped = widened(around([fault], stations)), slip >= SLIPPED * slip.max()
    part = enclosing_region(*(each[slipped].ravel() for each in from_above(fault, fault.corners)))
    across, up = (0.5 * (part.east - part.west), 0.5 * (part.north - part.south))
    if across > (whole.east - whole.west) / 6 or up > (whole.north - whole.south) / 6:
        return whole
    return Region(part.west - across, part.east + across, max(part.south - up, -90), min(part.north + up, 90))
