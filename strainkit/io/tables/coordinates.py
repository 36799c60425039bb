"""Station positions given apart from the data."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from strainkit._types import Array, PathLike
from strainkit.data.series import SAME_PLACE
from strainkit.data.velocities import MOST_STATIONS
from strainkit.earth.nodes import as_point
from strainkit.earth.sphere import wrap
from strainkit.errors import InputError, Notes, some_of
from strainkit.io.tables.columns import with_latitude_placed
from strainkit.io.tables.header import Header, find_header
from strainkit.io.tables.headings import SKIP
from strainkit.io.tables.opening import opened
from strainkit.io.tables.rewriting import with_decimal_degrees
from strainkit.io.tables.table import Table, split_table

NAMES = ("station", "lon", "lat")


def locate(rows: pd.DataFrame, source: Any, notes: Notes) -> Array:
    """Each row's lon and lat: its own, or else its station's in `source`, or else NaN.

    `source` is {name: (lon, lat)}, a table with station, lon and lat, or a file of one.
    """
    known, own = _as_table(source, notes).dropna(), rows.reindex(columns=["lon", "lat"])
    lacking = own.isna().any(axis=1).to_numpy()
    names = rows["station"][lacking]
    # A name that is not there as typed may be there in another case.
    exact = set(known["station"]) & set(names)
    names, known["station"] = (
        each.where(each.isin(exact), each.str.upper()) for each in (names, known["station"])
    )
    known = known[known["station"].isin(names)].set_index("station")
    places = known[~known.index.duplicated()]
    if (
        apart := (np.abs(wrap(known.values - places.loc[known.index].values)) > SAME_PLACE).any(axis=1)
    ).any():
        raise InputError(
            f"`coordinates` gives two places for {some_of(known.index[apart].unique())}. Keep one."
        )
    located = own.to_numpy(float, copy=True)
    located[lacking] = places.reindex(names).to_numpy()
    return located


def _as_table(source: Any, notes: Notes) -> pd.DataFrame:
    if isinstance(source, str | os.PathLike):
        return _read(source, notes)
    if isinstance(source, pd.DataFrame) and "station" not in source:
        source = source.assign(station=source.index)
    if isinstance(source, pd.DataFrame | xr.Dataset | Mapping) and all(name in source for name in NAMES):
        names, lon, lat = (np.atleast_1d(source[name]) for name in NAMES)
        pairs = list(zip(names, zip(lon, lat, strict=False), strict=False))
    elif isinstance(source, Mapping):
        pairs = list(source.items())
    else:
        raise InputError(
            "`coordinates` must be a file, a table with station, lon and lat, or {name: (lon, lat)}."
        )
    table = pd.DataFrame([(str(name), *as_point(point)) for name, point in pairs], columns=NAMES)
    return table.astype({"station": str, "lon": float, "lat": float})


def _read(path: PathLike, notes: Notes) -> pd.DataFrame:
    with opened(path) as file:
        table = split_table(with_decimal_degrees(file.text()), file.remarks, MOST_STATIONS)
        header = find_header(table, NAMES) or Header(table, _order(table, file.remarks))
        if "station" not in header and header.names[0] == SKIP:
            header.names[0] = "station"
        header.check(NAMES, remedy="Head them station, lon and lat.")
        known = pd.DataFrame(
            {"station": header.stations()} | {name: header.numbers(name) for name in NAMES[1:]}
        )
    file.report(notes)
    return known


def _order(table: Table, remarks: list[str]) -> list[str]:
    shape = table.shape
    if 0 in shape.decimals:
        names = ["lon", "lat", *[SKIP] * (shape.width - 3), "station"]
    else:  # with a height after them, as NGL's llh has them
        names = (
            ["station", "lat", "lon"]
            if shape.width == 4 and 3 in shape.numbers
            else ["station", "lon", "lat"]
        )
    if shape.width < 3 or names.index("station") in shape.decimals:
        raise InputError("it needs a name, a longitude and a latitude in each row.")
    names = with_latitude_placed(names, table)
    if not np.any(np.abs(table.numbers(names.index("lon"))) > 90):
        remarks.append(f"there is no header, so the columns were taken as {' '.join(names)}")
    return names
