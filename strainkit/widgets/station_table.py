"""The stations of a fit as a table, with what became of each."""

from collections.abc import Mapping
from typing import Any

import anywidget
import numpy as np
import traitlets as t
import xarray as xr

from strainkit.data.kinds import inward, kind_attrs
from strainkit.data.repeats import repeats
from strainkit.errors import Notes, quietly
from strainkit.fields.field import Field
from strainkit.strain.screening import are_named, labels, suspects
from strainkit.widgets import packing
from strainkit.widgets.live_map import Canvas
from strainkit.widgets.scripts import STYLE, script


class StationTable(anywidget.AnyWidget):
    """What `js/table.js` shows. It sends the messages `stations` and `select`, as the map does."""

    _esm, _css = script("table.js"), STYLE
    _stations = t.Any(None).tag(sync=True)
    _selected = t.Unicode().tag(sync=True)

    def __init__(self, canvas: Canvas) -> None:
        super().__init__()
        self.on_msg(lambda _, message, __: canvas._receive(message))
        t.dlink((canvas, "_selected"), (self, "_selected"))

    def show(self, stations: xr.Dataset, columns: Mapping[str, Any], about: str, ticks: bool = True) -> None:
        """List stations by the first of the `columns`, the largest first. With `ticks` they can be left out."""
        packed = {name: packing.floats(values) for name, values in columns.items()}
        more = {"columns": packed, "about": about, "ticks": ticks}
        self._stations = packing.stations(stations, stations.state.values) | more


def station_states(velocities: xr.Dataset, field: Field, exclude: tuple[str, ...]) -> xr.Dataset:
    """The stations that were fitted or left out by hand, with their residuals and their `state` on the map."""
    velocities, fitted = inward(velocities), inward(field.residuals())
    with quietly():
        suspect = (
            fitted.distrusted if "distrusted" in fitted else fitted.station.isin(suspects(fitted, Notes()))
        )
    names = ["station", "lon", "lat", "ve", "vn", "se", "sn", "ve_residual", "vn_residual"]
    table = {name: fitted[name].values for name in names}
    table["state"] = np.where(suspect, packing.SUSPECT, packing.USED)
    if exclude:
        measured = velocities.dropna("station", subset=["ve", "vn"])
        rows = are_named(measured, exclude) & ~repeats(measured)
        fills = {"ve_residual": np.nan, "vn_residual": np.nan, "state": packing.LEFT_OUT}
        for name, values in table.items():
            more = np.full(rows.sum(), fills[name]) if name in fills else measured[name].values[rows]
            table[name] = np.append(values, more)
    # Among all the rows, since a namesake may lie outside the region.
    everywhere = xr.Dataset({name: ("row", np.append(table[name], velocities[name])) for name in names[:3]})
    table["station"] = labels(everywhere)[: len(table["lon"])]
    return xr.Dataset({name: ("row", values) for name, values in table.items()}, attrs=kind_attrs(fitted))


def residual_columns(stations: xr.Dataset) -> dict[str, Any]:
    residual = np.hypot(stations.ve_residual, stations.vn_residual)
    sigma = np.hypot(stations.se, stations.sn) / np.sqrt(2)
    return {"residual": residual, "east": stations.ve, "north": stations.vn, "σ": sigma}


def toggled(exclude: tuple[str, ...], chosen: list[str], velocities: xr.Dataset) -> list[str]:
    """Leave stations out or, if they all are, put them back. A station's repeats go with it."""
    measured = np.isfinite((velocities := inward(velocities)).ve.values)
    names, stations = labels(velocities)[measured], velocities.isel(station=measured)
    is_hidden = repeats(stations) & ~np.isin(names, names[~repeats(stations)])
    was_out, is_chosen = are_named(stations, exclude) & ~is_hidden, np.isin(names, chosen)
    out = was_out & ~is_chosen if was_out[is_chosen].all() else was_out | is_chosen
    while not out.all() and (uncovered := is_hidden[~out] & ~repeats(stations.isel(station=~out))).any():
        out[np.flatnonzero(~out)[uncovered]] = True
    others = [name for name in exclude if not are_named(stations, [name]).any()]  # with only a vertical rate
    return list(dict.fromkeys([*others, *names[out].tolist()]))
