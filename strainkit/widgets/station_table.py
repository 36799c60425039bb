"""The stations of a fit as a table, with what became of each."""

import anywidget
import numpy as np
import pandas as pd
import traitlets as t
import xarray as xr

from strainkit.fields.field import Field
from strainkit.strain.screening import repeats
from strainkit.widgets import packing
from strainkit.widgets.scripts import STYLE, script


class StationTable(anywidget.AnyWidget):
    """What `js/table.js` shows. It sends the messages `stations` and `select`, as the map does."""

    _esm, _css = script("table.js"), STYLE
    _stations = t.Any(None).tag(sync=True)
    _selected = t.Int(-1).tag(sync=True)

    def show(self, stations: xr.Dataset) -> None:
        """From what `fates` gives."""
        columns = {
            "residual": np.hypot(stations.ve_residual, stations.vn_residual),
            "east": stations.ve,
            "north": stations.vn,
            "σ": np.hypot(stations.se, stations.sn) / np.sqrt(2),
        }
        self._stations = packing.stations(stations, stations.state.values) | {
            "columns": {name: packing.floats(values) for name, values in columns.items()}
        }


def fates(velocities: xr.Dataset, field: Field, exclude: tuple[str, ...]) -> xr.Dataset:
    """The stations that were fitted or left out by hand, with their residuals and their `state` on the map."""
    fitted = field.residuals()
    suspect = fitted.get("distrusted", fitted.station.isin(field._suspects))
    fitted = fitted.assign(state=xr.where(suspect, packing.SUSPECT, packing.USED))
    velocities = velocities.dropna("station", subset=["ve", "vn"])
    left_out = velocities.isel(station=velocities.station.isin(exclude).values & ~repeats(velocities))
    tables = [fitted.to_dataframe(), left_out.to_dataframe().assign(state=packing.LEFT_OUT)]
    names = ["lon", "lat", "ve", "vn", "se", "sn", "ve_residual", "vn_residual", "state"]
    table = pd.concat([each for each in tables if len(each)])[names]
    # In an order that leaving a station out does not change, so that a click on the map before still counts.
    return table.sort_values(["lon", "lat", "station"]).reset_index().rename_axis("row").to_xarray()
