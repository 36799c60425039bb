"""Station positions given apart from the data."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from strainkit.data import columns
from strainkit.data.files import decode, read_bytes
from strainkit.data.nodes import as_point
from strainkit.data.table import cells_of, numbers_of, split_table
from strainkit.errors import InputError, Notes


def as_coordinates(source: Any, notes: Notes) -> dict[str, tuple[float, float]]:
    """(lon, lat) by station: from such a mapping, a table with station, lon and lat, or a file of one."""
    if isinstance(source, str | os.PathLike):
        try:
            source = _read(decode(read_bytes(source), source), notes)
        except InputError as error:
            raise InputError(f"Cannot read the coordinates in {source}: {error}") from None
    if isinstance(source, pd.DataFrame) and "station" not in source:
        source = source.assign(station=source.index)
    if isinstance(source, pd.DataFrame | xr.Dataset | Mapping) and all(
        name in source for name in ("station", "lon", "lat")
    ):
        names, lon, lat = (np.asarray(source[name]) for name in ("station", "lon", "lat"))
        source = dict(zip(names, zip(lon, lat, strict=True), strict=True))
    if not isinstance(source, Mapping):
        raise InputError(
            "`coordinates` must be a file, a table with station, lon and lat, or {name: (lon, lat)}."
        )
    return {str(name): as_point(point) for name, point in source.items()}


def _read(text: str, notes: Notes) -> dict[str, Any]:
    table = split_table(text, fewest_numbers=2)
    headers = ([columns.name_of(cell) for cell in row.cells] for row in reversed(table.preamble))
    names = next((names for names in headers if {"lon", "lat"} <= set(names)), None)
    if names is None:
        first, second = (
            np.nanmax(np.abs(numbers_of(table.rows, column, "a coordinate"))) for column in (1, 2)
        )
        lat_first = first <= 90 and (second > 90 or len(table.rows[0].cells) == 4)  # as NGL's llh has them
        names = ["station", "lat", "lon"] if lat_first else ["station", "lon", "lat"]
        if max(first, second) <= 90:
            notes.add(f"The coordinates have no header, so their columns were taken as {' '.join(names)}.")
    stations = cells_of(table.rows, names.index("station") if "station" in names else 0)
    return {"station": stations} | {
        name: numbers_of(table.rows, names.index(name), name) for name in ("lon", "lat")
    }
