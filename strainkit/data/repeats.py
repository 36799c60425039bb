"""Rows that give a measurement again. A row repeats an earlier one at its site that has its name or its values."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy.spatial import KDTree

from strainkit._types import Array
from strainkit.earth import sphere
from strainkit.earth.spacing import sites
from strainkit.errors import Notes, some_of

ONE_MONUMENT = 0.001  # km
# In the unit of the data. A change of frame parts equal velocities at one site by less.
SAME_VELOCITY = 0.005


def originals(site: Array, *columns: Array) -> Array:
    """For each row, the first row at its site that agrees with it in some columns. That may be the row itself."""
    return (
        pd.Series(np.arange(len(site))).groupby([site, *columns], dropna=False).transform("first").to_numpy()
    )


def repeats(velocities: xr.Dataset, *, exact: bool = False, names: tuple[str, ...] = ("ve", "vn")) -> Array:
    """The rows that give an earlier row's values again.

    They lie at its site or, if `exact`, at the very same position. In a table with no names, a row within a metre
    of another is of the same monument, whatever its values.
    """
    lon, lat = velocities.lon.values, velocities.lat.values
    if not len(lon):
        return np.zeros(0, bool)
    site, values = (
        sites(lon, lat, 0 if exact else None),
        [velocities[name].fillna(0).values for name in names],
    )
    repeated = originals(site, *values) != np.arange(len(site))
    if exact:
        return repeated
    rest = np.flatnonzero(~repeated)
    alike = KDTree(np.column_stack([site, *values])[rest])
    repeated[rest[alike.query_pairs(SAME_VELOCITY, output_type="ndarray")[:, 1]]] = True
    if all(str(name).isdecimal() for name in velocities.station.values):
        points = sphere.unit_vectors(lon, lat)
        first, later = KDTree(points).query_pairs(sphere.chord(ONE_MONUMENT), output_type="ndarray").T
        # Positions that are equal may only have been rounded.
        repeated[later[np.any(points[first] != points[later], axis=1)]] = True
    return repeated


def without_repeats(velocities: xr.Dataset, notes: Notes, *, exact: bool = False) -> xr.Dataset:
    """A measurement that is given twice would pass for two that agree perfectly."""
    repeated = repeats(velocities, exact=exact)
    if repeated.any():
        names = some_of(velocities.station.values[repeated], "row")
        notes.add(
            f"Left out {names} that repeat an earlier one. Repeats are merged, so that no measurement counts twice."
        )
    return velocities.isel(station=~repeated)
