"""Results as CF netCDF."""

import dataclasses
import io
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import xarray as xr

from strainkit._types import PathLike
from strainkit._version import __version__
from strainkit.data.kinds import kind_of, worded
from strainkit.data.patches import migrated
from strainkit.data.units import CF_UNITS
from strainkit.errors import InputError
from strainkit.io.files import replacing
from strainkit.settings import Settings

FORMAT_VERSION = 1
CONVENTIONS = "CF-1.11"
INHERITED_ATTRS = ("source", "source_sha256", "references", "synthetic")  # from the data to their results
HISTORY = "Made by strainkit. The attributes method and settings say how."
NO_LEAP_SECONDS = {"units_metadata": "leap_seconds: none"}
LARGE = 10_000_000  # values. Such variables are written one at a time, since they may be computed on demand
CRS = "crs"
WGS84 = {
    "units": "1",
    "long_name": "coordinate reference system",
    "grid_mapping_name": "latitude_longitude",
    "semi_major_axis": 6378137.0,
    "inverse_flattening": 298.257223563,
    "crs_wkt": 'GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],'
    'PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433],AUTHORITY["EPSG","4326"]]',
}


def inherited(attrs: Mapping[str, Any]) -> dict[str, Any]:
    return {key: attrs[key] for key in INHERITED_ATTRS if key in attrs}


def provenance(subject: str, name: str, method: Settings, data: xr.Dataset, digest: str) -> dict[str, Any]:
    """How a result was made: by which method, with which settings, from which data."""
    source = f" from {data.attrs['source']}" if "source" in data.attrs else ""
    return {
        "title": f"{worded(subject, kind_of(data))}{source} by {type(method).__name__}",
        "method": name,
        "settings": json.dumps(dataclasses.asdict(method)),
        "input_sha256": digest,
        **inherited(data.attrs),
    }


def file_attrs(attrs: dict[str, Any], summary: dict[str, Any]) -> dict[str, Any]:
    """A result's own attributes, with those that every result has."""
    versions = {"strainkit_version": __version__, "format_version": FORMAT_VERSION}
    return {"Conventions": CONVENTIONS, **attrs, "summary": json.dumps(summary), **versions}


def check_name(path: PathLike) -> None:
    if Path(path).suffix.lower() not in (".nc", ".nc4"):
        raise InputError(f"Results are saved as netCDF: give {path} a name that ends in .nc.")


def save(result: xr.Dataset, path: PathLike) -> Path:
    """Save a result that only netCDF can hold, and refuse a name with any other ending."""
    check_name(path)
    with replacing(path) as temporary:
        write(result, temporary)
    return Path(path).expanduser()


def write(result: xr.Dataset, path: Path) -> None:
    stored = result.drop_encoding().copy()
    for name in [name for name, variable in stored.variables.items() if variable.dtype.kind == "M"]:
        dates = xr.coders.CFDatetimeCoder().encode(stored.variables[name].to_base_variable())
        stored[name] = (
            dates.dims,
            dates.values,
            dates.attrs | NO_LEAP_SECONDS,
        )  # so that its units become characters
    for name, variable in stored.variables.items():
        if (unit := variable.attrs.get("units")) in CF_UNITS:
            variable.attrs |= {"units": CF_UNITS[unit], "comment": unit}
        if name in stored.indexes and variable.dtype.kind in "UO":
            variable.encoding["dtype"] = "S1"  # CF allows labels only as arrays of characters
        if name in stored.coords:
            variable.encoding["_FillValue"] = None
        elif variable.ndim > 1:
            variable.encoding |= {"zlib": True, "complevel": 1, "shuffle": True}
    stored.attrs = {"Conventions": CONVENTIONS, "history": HISTORY} | stored.attrs
    if {"lat", "lon"} <= set(stored.indexes):
        stored = _georeferenced(stored)
    for attrs in (stored.attrs, *(variable.attrs for variable in stored.variables.values())):
        attrs.update({key: _as_characters(value) for key, value in attrs.items()})
    records = {"time"} & set(stored.dims)  # CF puts time first only if it is the record dimension
    large = [name for name in stored if stored[name].size > LARGE]
    # HDF5 can crash the process when a write fails, so it writes to memory.
    stored.drop_vars(large).to_netcdf(content := io.BytesIO(), engine="h5netcdf", unlimited_dims=records)
    for name in large:
        stored[[name]].compute().to_netcdf(content, mode="a", engine="h5netcdf")
    path.write_bytes(content.getbuffer())


def _georeferenced(grid: xr.Dataset) -> xr.Dataset:
    """Add the datum for GDAL, and the ranges from which GMT knows that nodes lie on the limits."""
    grid = grid.transpose(..., "lat", "lon")
    if unsorted := [name for name in ("lat", "lon") if not grid.indexes[name].is_monotonic_increasing]:
        grid = grid.sortby(unsorted)  # which copies every value
    for name, variable in grid.variables.items():
        is_map = variable.dims[-2:] == ("lat", "lon")
        if is_map:
            variable.attrs["grid_mapping"] = CRS
        if (is_map or name in ("lat", "lon")) and variable.dtype.kind in "bfi" and variable.notnull().any():
            stored_as = np.int8 if variable.dtype == bool else variable.dtype
            variable.attrs["actual_range"] = np.array([variable.min(), variable.max()], stored_as)
    return grid.assign_coords({CRS: ((), np.int8(0), WGS84)})


def _as_characters(value: Any) -> Any:
    """GMT reads text attributes only if they are arrays of characters, not netCDF-4's strings."""
    if not (isinstance(value, str) and value):
        return value
    return np.array(raw := value.encode(errors="replace"), h5py.string_dtype("utf-8", len(raw)))


def is_ours(path: Any) -> bool:
    """Whether a path is that of a netCDF-4 file with a table of stations, pixels or patches, as `save` writes."""
    try:
        with h5py.File(Path(path).expanduser()) as file:
            return bool({"station", "pixel", "patch_lon"} & set(file))
    except (OSError, TypeError, RuntimeError, ValueError):
        return False


def load(path: PathLike) -> xr.Dataset:
    """Read a netCDF file that `save` wrote.

    Parameters
    ----------
    path : str or path
        The file.

    Returns
    -------
    Dataset
        The result as it was saved, with its units and the attributes that say how it was made.

    Examples
    --------
    >>> import strainkit as sk
    >>> field = sk.Abic().fit(sk.datasets.load("anatolia-synthetic"))
    >>> path = sk.save(field.grid(step=0.5), "strain.nc")
    >>> sk.load(path).method
    'abic'
    """
    try:
        content = io.BytesIO(Path(path).expanduser().read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    try:
        result = xr.load_dataset(content, engine="h5netcdf")
    except (OSError, ValueError):
        raise InputError(
            f"{path} is not a whole netCDF-4 file. For a table of velocities, use `read_velocities`."
        ) from None
    if result.attrs.get("format_version", FORMAT_VERSION) > FORMAT_VERSION:
        raise InputError(f"{path} was written by a later strainkit, in a newer format. Upgrade to read it.")
    if result.attrs.get("history") == HISTORY:
        del result.attrs["history"]
    if "format_version" not in result.attrs:  # data, and not a result that records how it was made
        result.attrs.pop("Conventions", None)
    labels = [name for name in result.indexes if result[name].dtype == object]
    result = result.assign_coords({name: result[name].astype(str) for name in labels})
    for variable in result.variables.values():
        if NO_LEAP_SECONDS.items() <= variable.attrs.items():
            del variable.attrs["units_metadata"]
        if variable.attrs.get("comment") in CF_UNITS:
            variable.attrs["units"] = variable.attrs.pop("comment")
    if CRS not in result or result[CRS].attrs != WGS84:
        return migrated(result)
    for variable in result.variables.values():
        for key in ("grid_mapping", "actual_range"):
            variable.attrs.pop(key, None)
    return result.drop_vars(CRS)
