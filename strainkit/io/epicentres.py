"""Catalogues of tremor or earthquakes, which figures draw beside slip."""

import io
from collections.abc import Iterable
from typing import Any

import pandas as pd
import xarray as xr

from strainkit._types import PathLike
from strainkit.data.dates import as_dates
from strainkit.data.variables import described
from strainkit.errors import InputError
from strainkit.io.tables.opening import opened

HEADINGS = {"longitude": "lon", "latitude": "lat", "date": "time", "starttime": "time"}


def read_epicentres(paths: Iterable[PathLike]) -> xr.Dataset:
    """Read CSV files whose header names a time, a longitude and a latitude."""
    tables = []
    for path in paths:
        with opened(path) as file:
            text = file.text()
            separator = max(",;\t", key=text[:10_000].count)
            try:
                table = pd.read_csv(io.StringIO(text), sep=separator, skipinitialspace=True, comment="#")
                tables.append(table.dropna(how="all"))
            except ValueError as error:
                raise InputError(f"{path} is not a CSV table: {error}") from None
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
    columns = {**places.to_dict("series"), "time": as_dates(table.time.to_numpy())}
    return xr.Dataset(described("epicentre", columns), attrs=attrs).sortby("time")
