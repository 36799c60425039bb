"""Groups of stations to leave out in turn."""

from typing import Any

import numpy as np
import xarray as xr

from strainkit._types import Array
from strainkit.data.velocities import VelocityTable, as_motion
from strainkit.earth import spacing, sphere
from strainkit.errors import InputError, Notes
from strainkit.fields.field import Field
from strainkit.running import no_progress
from strainkit.settings import to_number
from strainkit.strain.method import Method, check_method
from strainkit.strain.screening import without


def assign_folds(stations: xr.Dataset, folds: int, seed: int, block_size: float | None) -> Array:
    """Each station's fold, from 0. Sites, or blocks of sites, are shuffled and dealt out like cards."""
    if not (to_number(seed).is_integer() and to_number(seed) >= 0):
        raise InputError(f"`seed` must be a whole number, 0 or more; got {seed!r}.")
    if stations.sizes["station"] < 4:
        raise InputError(f"Leaving stations out needs at least four; got {stations.sizes['station']}.")
    lon, lat, random = stations.lon.values, stations.lat.values, np.random.default_rng(int(seed))
    group, kind = spacing.sites(lon, lat), "sites"
    if block_size is not None:
        first = np.unique(group, return_index=True)[1]
        group, kind = _blocks(lon[first], lat[first], to_number(block_size), random)[group], "blocks"
    count = int(group.max()) + 1
    if to_number(folds) not in range(2, count + 1):
        raise InputError(
            f"`folds` must be a whole number from 2 to the {count} {kind} there are; got {folds!r}."
        )
    return random.permutation(count)[group] % int(folds)


def stations_of(method: Method, velocities: VelocityTable) -> xr.Dataset:
    """The stations that are dealt into folds. Those that the method excludes are neither fitted nor scored."""
    check_method(method)
    stations = as_motion(velocities, vertical=method._maps_uplift)
    notes = Notes(stations.attrs.get("notes", ""))
    return without(stations, method.exclude, notes).assign_attrs(notes.attrs)


def fit_without(method: Method, stations: xr.Dataset, held_out: Array, insar: Any = None) -> Field:
    """The `stations` are those of `stations_of`."""
    method = method._for_subset()
    try:
        return method.fit(stations.isel(station=~held_out), insar=insar, workers=1, progress=no_progress)
    except InputError as error:
        raise InputError(f"With {held_out.sum()} of the {len(held_out)} stations held out: {error}") from None


def _blocks(lon: Array, lat: Array, size: float, random: np.random.Generator) -> Array:
    """Squares of about `size` km, in rows along parallels, with their corners shifted at random."""
    if size <= 0:
        raise InputError(f"`block_size` must be above 0 km; got {size:g}.")
    step, shift = size / sphere.KM_PER_DEGREE, random.uniform(size=2)
    row = np.floor(lat / step + shift[0])
    east = sphere.wrap(lon - sphere.centroid(lon, lat)[0]) * np.cos(np.radians((row + 0.5 - shift[0]) * step))
    return np.unique([row, np.floor(east / step + shift[1])], axis=1, return_inverse=True)[1].ravel()
