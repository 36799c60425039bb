"""The layers of a track, from GeoTIFFs, GMT grids, MintPy's HDF5 files and tables.

Layers are arrays of one shape, or single numbers, by name: lon, lat and los, and whichever of sigma, mask, heading,
incidence and the look vector's three components the files hold. A table's `synthetic` says whether it is marked so.
"""

import re
import warnings
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from strainkit._types import Array
from strainkit.data.insar import LOOK
from strainkit.errors import InputError
from strainkit.io import netcdf
from strainkit.io.insar.siblings import siblings
from strainkit.io.tables.header import is_synthetic, preamble_headings
from strainkit.io.tables.opening import InputFile
from strainkit.io.tables.table import split_table

Layers = dict[str, Array]
MOST_ROWS = 3_000_000
HEADINGS = {
    "lon": r"lon\w*|x",
    "lat": r"lat\w*|y",
    "look_east": r"(look|los|unit|lkv|l|u|s)?_?(e|east)",
    "look_north": r"(look|los|unit|lkv|l|u|s)?_?(n|north)",
    "look_up": r"(look|los|unit|lkv|l|u|s)?_?(u|up)",
    "sigma": r"\w*(sig|std|err|unc)\w*",
    "los": r"(mean_?)?(v_?)?(los|vel|rate)\w*",
    "heading": r"head\w*",
    "incidence": r"inc\w*",
    "mask": r"mask",
}


def read(file: Path, remarks: list[str]) -> tuple[Layers, str | None]:
    """The layers, and the unit that the file states."""
    if h5py.is_hdf5(file) and (mintpy := _mintpy(file, remarks)):
        return mintpy
    if not _signature(file).startswith((b"II*\0", b"MM\0*", b"II+\0", b"MM\0+", b"CDF", b"\x89HDF")):
        return _table(file, remarks)
    lon, lat, los, unit = _grid(file)
    beside = siblings(file)
    layers = {role: matching(each, los.shape, (lon, lat)) for role, each in beside.items()}
    if beside:
        remarks.append(f"used {', '.join(each.name for each in beside.values())} beside it")
    return {"lon": lon, "lat": lat, "los": _without_blank_zeros(los, remarks), **layers}, _unit(unit)


def matching(file: Path, shape: tuple[int, ...], places: tuple[Array, Array] | None = None) -> Array:
    """Read a grid, which must have the same nodes as the velocities."""
    lon, lat, values, _ = _grid(file)
    _check_shape(file.name, values.shape, shape)
    for own, theirs in zip((lon, lat), places or (), strict=False):
        if np.abs(own - theirs).max() > np.ptp(theirs) / max(shape):
            raise InputError(f"{file.name} covers another area than the velocities do.")
    return values


def _check_shape(name: str, own: tuple[int, ...], shape: tuple[int, ...]) -> None:
    if own != shape:
        sizes = [" by ".join(map(str, each)) for each in (own, shape)]
        raise InputError(
            f"its grids have unequal shapes: {name} is {sizes[0]}, and the velocities are {sizes[1]}."
        )


def _signature(file: Path) -> bytes:
    try:
        with file.open("rb") as stream:
            return stream.read(4)
    except OSError as error:
        raise InputError(f"{error.strerror}.") from None


def _grid(file: Path) -> tuple[Array, Array, Array, str]:
    """Lon, lat and values with north at the top, and the stated unit."""
    if _signature(file).startswith((b"CDF", b"\x89HDF")):
        grid = netcdf.only_grid(file.read_bytes(), r"z$|vel|los")
        grid = grid.sortby(grid.dims[0], ascending=False)
        lon, lat = np.meshgrid(*(grid[name].values for name in grid.dims[::-1]))
        return lon, lat, grid.values.astype(float), str(grid.attrs.get("units", ""))
    import rasterio

    try:
        with warnings.catch_warnings(action="ignore"), rasterio.open(file, driver="GTiff") as image:
            values, place, crs = (
                image.read(1, masked=True).astype(float).filled(np.nan),
                image.transform,
                image.crs,
            )
            values, unit = values * image.scales[0] + image.offsets[0], image.units[0] or ""
    except (OSError, rasterio.errors.RasterioError):
        raise InputError(f"{file.name} is not a whole GeoTIFF.") from None
    if place.is_identity:
        raise InputError(f"{file.name} has no map coordinates. Geocode it first.")
    rows, columns = np.indices(values.shape) + 0.5
    x, y = place.a * columns + place.b * rows + place.c, place.d * columns + place.e * rows + place.f
    return (*_in_degrees(x, y, crs if crs and crs.is_projected else None), values, unit)


def _in_degrees(x: Array, y: Array, crs: Any) -> tuple[Array, Array]:
    from pyproj import Transformer

    return Transformer.from_crs(crs, 4326, always_xy=True).transform(x, y) if crs else (x, y)


def _without_blank_zeros(los: Array, remarks: list[str]) -> Array:
    """One exact zero is the reference pixel. Many are pixels with no data."""
    if np.sum(los == 0) <= max(0.002 * los.size, 1):
        return los
    remarks.append(f"took the {np.sum(los == 0):,} pixels that are exactly 0 to have no data")
    return np.where(los == 0, np.nan, los)


def _unit(text: str) -> str | None:
    found = re.search(r"(?<![a-z])(mm|cm|m)(?:/|[ _]per[ _]|[ _]?)(?:yr?|year|a)(?![a-z])", text.lower())
    return f"{found[1]}/yr" if found else None


def _mintpy(file: Path, remarks: list[str]) -> tuple[Layers, str | None] | None:
    """Read MintPy's layers and unit, or return None if the HDF5 file is a netCDF grid."""
    content, about = _hdf5(file)
    if "FILE_TYPE" not in about and "X_FIRST" not in about:
        return None
    if "velocity" not in content:
        raise InputError(f"it is a MintPy file of the type {about.get('FILE_TYPE')}. Give velocity.h5.")
    los, is_geocoded = content["velocity"], "X_FIRST" in about
    layers = {"los": np.where(los == 0, np.nan, los), "sigma": content.get("velocityStd", np.array(np.nan))}
    remarks.append("took pixels that are exactly 0 to have no data, as MintPy does")
    wanted = ["geometryGeo.h5", "geo_geometryRadar.h5"] if is_geocoded else ["geometryRadar.h5"]
    wanted.append("geo_maskTempCoh.h5" if file.name.startswith("geo_") else "maskTempCoh.h5")
    for other in (folder / name for name in wanted for folder in (file.parent, file.parent / "inputs")):
        if other.is_file():
            remarks.append(f"used {other.name}")
            for name, values in _hdf5(other)[0].items():
                _check_shape(other.name, values.shape, los.shape)
                content.setdefault(name, values)
    names = {"mask": "mask", "incidence": "incidenceAngle", "lon": "longitude", "lat": "latitude"}
    layers |= {ours: content[theirs] for ours, theirs in names.items() if theirs in content}
    if "azimuthAngle" in content:  # of the look vector, anticlockwise from north
        layers["heading"] = 90 - content["azimuthAngle"]
    elif "HEADING" in about:
        layers["heading"] = np.array(float(about["HEADING"]) + 180 * (about.get("ANTENNA_SIDE") == "1"))
    if angle := about.get("incidenceAngle") or about.get("CENTER_INCIDENCE_ANGLE"):
        layers.setdefault("incidence", np.array(float(angle)))
    if is_geocoded:
        y, x = (
            float(about[f"{axis}_FIRST"]) + (index + 0.5) * float(about[f"{axis}_STEP"])
            for axis, index in zip("YX", np.indices(los.shape), strict=True)
        )
        crs = None if about.get("X_UNIT", "degrees").startswith("deg") else about.get("EPSG")
        layers["lon"], layers["lat"] = _in_degrees(np.asarray(x), np.asarray(y), crs and int(crs))
    elif "lon" not in layers:
        raise InputError("it is in radar coordinates. Geocode it, or put geometryRadar.h5 beside it.")
    return layers, _unit(about.get("UNIT", ""))


def _hdf5(file: Path) -> tuple[Layers, dict[str, str]]:
    try:
        with h5py.File(file) as content:
            about = {
                name: each.decode() if isinstance(each, bytes) else str(each)
                for name, each in content.attrs.items()
            }
            return {
                name: each[:].astype(float) for name, each in content.items() if getattr(each, "ndim", 0) == 2
            }, about
    except (OSError, KeyError, RuntimeError):
        raise InputError(f"{file.name} is not a whole HDF5 file.") from None


def _table(path: Path, remarks: list[str]) -> tuple[Layers, str | None]:
    table = split_table(InputFile(path).text(), remarks, MOST_ROWS)
    for _, cells in preamble_headings(table):
        words = [
            re.sub(r"[\s_]*[(\[].*|[\s_]*(mm|cm|m)[_/]?y(ea)?r$", "", cell.lower()).replace(" ", "_")
            for cell in cells
        ]
        names = [
            next((name for name, marks in HEADINGS.items() if re.fullmatch(marks, word)), "")
            for word in words
        ]
        if len(cells) == table.shape.width and {"lon", "lat", "los"} <= set(names):
            layers = {name: table.numbers(names.index(name), name) for name in HEADINGS if name in names}
            return layers | {"synthetic": np.array(is_synthetic(table))}, _unit(cells[names.index("los")])
    rest = [table.numbers(column) for column in range(table.shape.width)]
    look = next(
        (
            k
            for k in range(3, len(rest) - 2)
            if abs(np.nanmedian(np.sum(np.square(rest[k : k + 3]), axis=0)) - 1) < 0.02
        ),
        0,
    )
    names = ["lon", "lat", "los", "sigma"] if len(rest) == (7 if look else 4) else ["lon", "lat", "los"]
    names[look:look] = LOOK if look else ()
    if len(names) != len(rest):
        raise InputError(
            f"its columns are not known. Name them in a header, as in: lon lat los sigma {' '.join(LOOK)}."
        )
    remarks.append(f"took its columns to be {' '.join(names)}")
    return dict(zip(names, rest, strict=True)), None
