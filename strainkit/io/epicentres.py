"""Catalogues of tremor or earthquakes, which figures draw beside slip."""

from collections.abc import Iterable
from typing import Any

import pandas as pd
import xarray as xr

from strainkit._types import PathLike
from strainkit.data.dates import as_dates
from strainkit.data.variables import described
from strainkit.errors import InputError, Notes
from strainkit.io.series.times import DATES, times_of
from strainkit.io.tables.header import find_header
from strainkit.io.tables.opening import opened
from strainkit.io.tables.table import split_table

HEADINGS = {"longitude": "lon", "latitude": "lat", "date": "time", "starttime": "time"}
COLUMNS: dict[str, tuple[str, ...]] = {
    "lon": (),
    "lat": (),
    "depth": (r"depth(km)?",),
    **dict.fromkeys(DATES, ()),
}
COLUMNS["date"] = r"(start|origin|event)(time|date)", r"\w*(datetime|timestamp)\w*"


def read_epicentres(paths: Iterable[PathLike]) -> xr.Dataset:
    """Read tables whose header names a time, a longitude and a latitude."""
    tables = []
    for path in paths:
        with opened(path) as file:
            if not (header := find_header(split_table(file.text(), file.remarks), COLUMNS)):
                raise InputError("it needs a header that names the columns time, lon and lat.")
            header.check(["lon", "lat"], remedy="Head them time, lon and lat.")
            columns = {name: header.numbers(name) for name in ("lon", "lat", "depth") if name in header}
            tables.append(pd.DataFrame(columns | {"time": times_of(header)}))
        file.report(Notes())
    return as_epicentres(pd.concat(tables))


def as_epicentres(table: Any) -> xr.Dataset:
    """A Dataset over `epicentre`, in order of time, from a DataFrame or a Dataset."""
    attrs = table.attrs if isinstance(table, xr.Dataset) else {}
    table = table.to_dataframe().reset_index() if isinstance(table, xr.Dataset) else pd.DataFrame(table)
    table = table.rename(columns=lambda name: str(name).strip().lower()).rename(columns=HEADINGS)
    if missing := [name for name in ("time", "lon", "lat") if name not in table]:
        raise InputError(
            f"The epicentres have no {' or '.join(missing)}. They need the columns time, lon and lat."
        )
    try:
        places = table[[name for name in ("lon", "lat", "depth") if name in table]].astype(float)
    except ValueError as error:
        raise InputError(f"The epicentres' positions must be numbers: {error}.") from None
    if places.lat.abs().max() > 90:
        raise InputError("An epicentre's latitude is beyond ±90°. Are lon and lat swapped?")
    times = table.time.to_numpy()
    columns = {**places.to_dict("series"), "time": times if times.dtype == "<M8[ns]" else as_dates(times)}
    return xr.Dataset(described("epicentre", columns), attrs=attrs).sortby("time")
