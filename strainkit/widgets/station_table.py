"""The stations of a fit as a table, with what became of each."""

import anywidget
import numpy as np
import traitlets as t
import xarray as xr

from strainkit.data.repeats import repeats
from strainkit.data.variables import SPEED
from strainkit.errors import Notes, quietly
from strainkit.fields.field import Field
from strainkit.strain.screening import suspects
from strainkit.widgets import packing
from strainkit.widgets.scripts import STYLE, script


class StationTable(anywidget.AnyWidget):
    """What `js/table.js` shows. It sends the messages `stations` and `select`, as the map does."""

    _esm, _css = script("table.js"), STYLE
    _stations = t.Any(None).tag(sync=True)
    _selected = t.Int(-1).tag(sync=True)

    def show(self, stations: xr.Dataset) -> None:
        """List the stations that `station_states` gives."""
        columns = {
            "residual": np.hypot(stations.ve_residual, stations.vn_residual),
            "east": stations.ve,
            "north": stations.vn,
            "σ": np.hypot(stations.se, stations.sn) / np.sqrt(2),
        }
        self._stations = packing.stations(stations, stations.state.values) | {
            "columns": {name: packing.floats(values) for name, values in columns.items()},
            "unit": SPEED,
        }


def station_states(velocities: xr.Dataset, field: Field, exclude: tuple[str, ...]) -> xr.Dataset:
    """The stations that were fitted or left out by hand, with their residuals and their `state` on the map."""
    fitted = field.residuals()
    with quietly():
        suspect = (
            fitted.distrusted if "distrusted" in fitted else fitted.station.isin(suspects(fitted, Notes()))
        )
    names = ["station", "lon", "lat", "ve", "vn", "se", "sn", "ve_residual", "vn_residual"]
    table = {name: fitted[name].values for name in names}
    table["state"] = np.where(suspect, packing.SUSPECT, packing.USED)
    if exclude:
        velocities = velocities.dropna("station", subset=["ve", "vn"])
        rows = np.isin(velocities.station.values, exclude) & ~repeats(velocities)
        fills = {"ve_residual": np.nan, "vn_residual": np.nan, "state": packing.LEFT_OUT}
        for name, values in table.items():
            more = np.full(rows.sum(), fills[name]) if name in fills else velocities[name].values[rows]
            table[name] = np.append(values, more)
    # In an order that leaving a station out does not change, so that a click on the map before still counts.
    order = np.lexsort([table["station"].astype(str), table["lat"], table["lon"]])
    return xr.Dataset({name: ("row", values[order]) for name, values in table.items()})
