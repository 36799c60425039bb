"""Grids that other programs wrote, as GeoTIFF or netCDF, with what they say of themselves."""

import io
import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from strainkit._types import Array
from strainkit.errors import InputError
from strainkit.io.files import note_input

MOST_NODES = 50_000_000
NETCDF, TIFF = (b"CDF", b"\x89HDF"), (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_OLD_GMT = {"z", "x_range", "y_range", "spacing", "dimension"}


class Grid(NamedTuple):
    """Arrays of one shape, with north at the top."""

    lon: Array
    lat: Array
    values: Array
    unit: str
    about: str  # the words that describe the values
    others: dict[str, Array]  # the file's other layers, by name


def check_nodes(shape: tuple[int, ...]) -> None:
    """A small compressed file can declare any size."""
    if np.prod(shape, dtype=float) > MOST_NODES:
        size = " by ".join(f"{each:,}" for each in shape)
        raise InputError(
            f"its grid is {size}, which is over the limit of {MOST_NODES:,} nodes. Thin it first."
        )


def signature(file: Path) -> bytes:
    note_input(file)
    try:
        with file.open("rb") as stream:
            return stream.read(4)
    except OSError as error:
        raise InputError(f"{error.strerror}.") from None


def in_degrees(x: Array, y: Array, crs: Any) -> tuple[Array, Array]:
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    try:
        return Transformer.from_crs(crs, 4326, always_xy=True).transform(x, y) if crs else (x, y)
    except ProjError:
        raise InputError(f"its map projection is not known: {str(crs)[:60]}.") from None


def geotiff(file: Path) -> Grid:
    import rasterio

    try:
        with warnings.catch_warnings(action="ignore"), rasterio.open(file, driver="GTiff") as image:
            check_nodes(image.shape)
            values = (
                image.read(1, masked=True).astype(float).filled(np.nan) * image.scales[0] + image.offsets[0]
            )
            place, crs, about = image.transform, image.crs, image.descriptions[0] or ""
            unit = image.units[0] or _unit_among(image.tags() | image.tags(1))
    except (OSError, UnicodeError, rasterio.errors.RasterioError, rasterio.errors.CRSError):
        raise InputError(f"{file.name} is not a whole GeoTIFF.") from None
    if place.is_identity:
        raise InputError(f"{file.name} has no map coordinates. Geocode it first.")
    rows, columns = np.indices(values.shape) + 0.5
    x, y = place.a * columns + place.b * rows + place.c, place.d * columns + place.e * rows + place.f
    return Grid(*in_degrees(x, y, crs if crs and crs.is_projected else None), values, unit, about, {})


def netcdf_grid(content: bytes, wanted: tuple[str, ...]) -> Grid:
    """Of several grids, the one whose name matches the first pattern that any does."""
    engine = "scipy" if content.startswith(b"CDF") else "h5netcdf"
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            xr.open_dataset(
                io.BytesIO(content), engine=engine, decode_times=False, create_default_indexes=False
            ) as file,
        ):
            return _chosen(_from_old_gmt(file) if set(file.data_vars) >= _OLD_GMT else file, wanted)
    except InputError:
        raise
    except (OSError, ValueError, TypeError, LookupError, RuntimeError, OverflowError, MemoryError):
        raise InputError("it is not a whole netCDF file.") from None


def _chosen(file: xr.Dataset, wanted: tuple[str, ...]) -> Grid:
    maps = {str(name).lower(): each.squeeze() for name, each in file.items() if each.squeeze().ndim == 2}
    matches = ([name for name in maps if re.fullmatch(pattern, name)] for pattern in (*wanted, ".*"))
    names = next(filter(None, matches), [])
    if len(names) != 1 or not set(maps[names[0]].dims) <= set(file.coords):
        held = f" It has {', '.join(maps)}." if len(maps) > 1 else ""
        raise InputError(f"it does not hold one grid over longitude and latitude.{held}")
    main = maps.pop(names[0])
    check_nodes(main.shape)
    rows, columns = main.dims[:: -1 if re.match(r"lon|x$|east", str(main.dims[0]).lower()) else 1]
    order = np.argsort(-file[rows].values.astype(float), kind="stable")

    def values_of(layer: xr.DataArray) -> Array:
        return layer.transpose(rows, columns).values.astype(float)[order]

    x, y = np.meshgrid(file[columns].values.astype(float), file[rows].values[order].astype(float))
    mapping = file.get(main.attrs.get("grid_mapping", ""), xr.DataArray()).attrs
    is_projected = mapping.get("grid_mapping_name", "latitude_longitude") != "latitude_longitude"
    about = f"{names[0]} {main.attrs.get('long_name', '')}"
    small = {
        name: each for name, each in maps.items() if set(each.dims) == {rows, columns} and len(maps) < 40
    }
    others = {name: values_of(each) for name, each in small.items() if each.dtype.kind in "biuf"}
    lon, lat = in_degrees(x, y, mapping.get("crs_wkt") if is_projected else None)
    return Grid(lon, lat, values_of(main), _unit_among(main.attrs), about, others)


def _from_old_gmt(file: xr.Dataset) -> xr.Dataset:
    """GMT 3 and 4 wrote the rows one after another from the north, with the limits of the nodes or of their cells."""
    check_nodes(file.z.shape)
    axes, (columns, rows) = {}, file.dimension.values.astype(int).tolist()
    values = file.z.values.reshape(rows, columns)
    for name, count, step in zip("xy", (columns, rows), file.spacing.values, strict=True):
        low, high = file[f"{name}_range"].values
        half = step / 2 if round((high - low) / step) == count else 0
        axes[name] = np.linspace(low + half, high - half, count)
    return xr.Dataset({"z": (("y", "x"), values[::-1], {"units": file.z_range.attrs.get("units", "")})}, axes)


def _unit_among(attributes: Mapping[Any, Any]) -> str:
    return next((str(value) for name, value in attributes.items() if name.lower() in ("unit", "units")), "")
