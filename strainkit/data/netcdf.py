"""Results as CF netCDF."""

import dataclasses
import io
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from strainkit._types import PathLike
from strainkit._version import __version__
from strainkit.data.files import read_bytes, replacing
from strainkit.data.variables import STRAIN_RATE
from strainkit.errors import InputError
from strainkit.settings import Settings

FORMAT_VERSION = 1
INHERITED_ATTRS = ("source", "source_sha256", "references", "synthetic")  # from the data to their results
# CF takes its units from UDUNITS, which has no word for strain.
CF_STRAIN_RATE = "1e-9/yr"


def inherited(attrs: Mapping[str, Any]) -> dict[str, Any]:
    return {key: attrs[key] for key in INHERITED_ATTRS if key in attrs}


def provenance(subject: str, name: str, method: Settings, data: xr.Dataset, digest: str) -> dict[str, Any]:
    """How a result was made: by which method, with which settings, from which data."""
    source = f" from {data.attrs['source']}" if "source" in data.attrs else ""
    return {
        "title": f"{subject}{source} by {type(method).__name__}",
        "method": name,
        "settings": json.dumps(dataclasses.asdict(method)),
        "input_sha256": digest,
        **inherited(data.attrs),
    }


def file_attrs(attrs: dict[str, Any], summary: dict[str, Any]) -> dict[str, Any]:
    """A result's own attributes, with those that every result has."""
    versions = {"strainkit_version": __version__, "format_version": FORMAT_VERSION}
    return {"Conventions": "CF-1.11", **attrs, "summary": json.dumps(summary), **versions}


def check_name(path: PathLike) -> None:
    if Path(path).suffix.lower() not in (".nc", ".nc4"):
        raise InputError(f"Results are saved as netCDF: give {path} a name that ends in .nc.")


def save(result: xr.Dataset, path: PathLike) -> Path:
    """Write a grid, section or table to a `.nc` file. An earlier file stays whole if the write fails."""
    if not isinstance(result, xr.Dataset):
        raise InputError(f"`save` takes a Dataset, such as `field.grid()`; got {type(result).__name__}.")
    check_name(path)
    stored = result.drop_encoding().copy()
    for name, variable in stored.variables.items():
        if variable.attrs.get("units") == STRAIN_RATE:
            variable.attrs |= {"units": CF_STRAIN_RATE, "comment": STRAIN_RATE}
        if name in stored.coords:
            variable.encoding["_FillValue"] = None
        elif variable.ndim > 1:
            variable.encoding |= {"zlib": True, "complevel": 1, "shuffle": True}
    with replacing(path) as temporary:
        stored.to_netcdf(temporary, engine="h5netcdf")
    return Path(path)


def load(path: PathLike) -> xr.Dataset:
    """Read back what `save` wrote."""
    content = io.BytesIO(read_bytes(path))
    try:
        result = xr.load_dataset(content, engine="h5netcdf")
    except (OSError, ValueError):
        raise InputError(
            f"{path} is not a whole netCDF-4 file. For a table of velocities, use `read_velocities`."
        ) from None
    if result.attrs.get("format_version", FORMAT_VERSION) > FORMAT_VERSION:
        raise InputError(f"{path} was written by a later strainkit, in a newer format. Upgrade to read it.")
    for variable in result.variables.values():
        if variable.attrs.get("comment") == STRAIN_RATE:
            variable.attrs["units"] = variable.attrs.pop("comment")
    return result
