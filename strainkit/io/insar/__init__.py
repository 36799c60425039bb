"""InSAR line-of-sight velocities, from the files of the usual processors."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from strainkit._types import Array, PathLike
from strainkit.data import SYNTHETIC
from strainkit.data.insar import LOOK, as_track, look_vector
from strainkit.data.kinds import DISPLACEMENTS, outward
from strainkit.data.units import MM, MM_PER_YEAR, factor
from strainkit.data.variables import SPEED
from strainkit.errors import InputError, Notes, unknown
from strainkit.io import grids, netcdf
from strainkit.io.insar import formats
from strainkit.io.insar.mintpy import from_mintpy, is_mintpy
from strainkit.io.insar.siblings import label_of, velocity_file
from strainkit.io.tables.headings import length_unit, units_mentioned
from strainkit.io.tables.table import is_placeholder
from strainkit.settings import is_blank, to_number

UNITS = MM_PER_YEAR | MM
LEAST_SCATTER = 0.05  # mm/yr; velocities that vary by less are in metres
POLAR = 75.0  # degrees of latitude, beyond which an orbit turns to run east or west


def read_insar(
    path: PathLike,
    heading: Any = None,
    incidence: Any = None,
    units: str | None = None,
    *,
    look: Any = None,
    mask: PathLike | None = None,
    sigma: PathLike | None = None,
) -> xr.Dataset:
    """Read the line-of-sight velocities of one InSAR track, or the displacements of one interferogram.

    A warning says what was assumed about their sign, their unit and the viewing geometry.

    Parameters
    ----------
    path : str or path
        A GeoTIFF of LiCSBAS or COMET, a MintPy HDF5 file, a GMT grid, or the folder that holds one of these. The files
        of look vectors, sigmas and mask that lie beside it are read too. Or a table with lon, lat and the velocity, and
        perhaps its sigma and the look vector.
    heading : float or path, optional
        The direction of flight in degrees clockwise from north, such as -12 for an ascending track of Sentinel-1; or a
        grid of it. The radar is taken to look to the right, unless the file says otherwise.
    incidence : float or path, optional
        The angle in degrees between the vertical and the line of sight; or a grid of it. These two replace the
        file's own geometry, and are needed if it has none.
    units : str, optional
        mm/yr, cm/yr or m/yr; or mm, cm or m for an interferogram. By default it is the unit that the file states,
        or else a rate that is judged from the numbers.
    look : list of three paths, optional
        Grids of the look vector's east, north and up components, in place of any that lie beside the file.
    mask : str or path, optional
        A grid that is above 0 at the pixels to keep, likewise.
    sigma : str or path, optional
        A grid of the velocities' sigmas, likewise.

    Returns
    -------
    xarray.Dataset
        `lon`, `lat`, `los`, `sigma`, `look_east`, `look_north` and `look_up`, over the pixels that are not masked.
        `los` is in mm/yr, or in mm for an interferogram. It is positive towards the satellite, and
        the look vector points from the ground to the satellite.
        A synthetic track that `save` wrote as CSV keeps its attribute `synthetic`.

    Examples
    --------
    >>> import pandas as pd
    >>> import strainkit as sk
    >>> pixels = {"lon": [33.0, 33.1, 33.0, 33.1], "lat": [40.0, 40.0, 40.1, 40.1], "los": [4.1, 3.8, 2.9, 3.2]}
    >>> pd.DataFrame(pixels).to_csv("track.csv", index=False)
    >>> track = sk.read_insar("track.csv", heading=-12, incidence=39, units="mm/yr")
    >>> round(float(track.look_up[0]), 2)
    0.78
    """
    if units not in (None, *UNITS):
        raise unknown("unit", units, UNITS)
    if netcdf.is_ours(path):
        return as_track(netcdf.load(path))
    given, remarks, notes = Path(path).expanduser(), list[str](), Notes()
    try:
        file = velocity_file(given, remarks)
        layers, stated = _layers(file, _named_files(look, mask, sigma), remarks)
        for name, value in ("heading", heading), ("incidence", incidence):
            if not is_blank(value):
                layers[name] = _angle(name, value, layers) + (
                    layers.get("turn", 0) if name == "heading" else 0
                )
        vectors = _look(layers, not (is_blank(heading) and is_blank(incidence)), remarks)
        los = _measured(layers, remarks)
        scale, is_rate = (UNITS[units], units not in MM) if units else _scale(stated, file.name, los, remarks)
        columns = {"los": scale * los, "sigma": scale * layers.get("sigma", np.nan)}
        columns |= {"lon": layers["lon"], "lat": layers["lat"], **dict(zip(LOOK, vectors, strict=True))}
        track = as_track(columns)
        track = track if is_rate else outward(track.assign_attrs(kind=DISPLACEMENTS))
    except InputError as error:
        raise InputError(
            f"Cannot read {path}: {str(error).replace('The ', 'the ', 1).replace('Every ', 'every ', 1)}"
        ) from None
    is_generic = given.is_dir() or re.fullmatch(r"(geo_)?vel(ocity)?([._](filt|mskd|geo))*", file.stem)
    name = file.resolve().parent.name if is_generic else file.name
    sign = f"took positive {'velocities' if is_rate else 'displacements'} to be towards the satellite"
    notes.add(f"Reading {name}: {'; '.join([sign, *remarks])}.")
    for doubt in _doubts_of_look(track, file, bool(layers.get("turn"))):
        notes.add(f"Check {name}. {doubt}")
    if layers.get("synthetic"):
        track.attrs["synthetic"] = SYNTHETIC
    return track.assign_attrs(source=name, **notes.attrs)


def _named_files(look: Any, mask: Any, sigma: Any) -> dict[str, Path]:
    if look is not None and (isinstance(look, str | Path) or len(look) != 3):
        raise InputError(f"`look` must be three files, of east, north and up; got {look!r}.")
    files = {"mask": mask, "sigma": sigma, **dict(zip(LOOK, look or (), strict=False))}
    return {role: Path(each).expanduser() for role, each in files.items() if not is_blank(each)}


def _layers(file: Path, named: dict[str, Path], remarks: list[str]) -> tuple[formats.Layers, str]:
    roles = set(named) | ({"shadow"} if "mask" in named else set())
    roles |= {"heading", "azimuth", "incidence"} if "look_up" in named else set()
    if is_mintpy(file):
        layers, unit = from_mintpy(file, roles, remarks)
    elif grids.signature(file).startswith(grids.NETCDF + grids.TIFF):
        layers, unit = formats.from_grids(file, roles, remarks)
    else:
        layers, unit = formats.from_table(file, remarks)
    return layers | {role: formats.matching(each, layers) for role, each in named.items()}, unit


def _measured(layers: formats.Layers, remarks: list[str]) -> Array:
    """The velocities, with NaN where they are masked, hold a placeholder, or have no position."""
    los = np.where(layers.get("mask", 1) > 0, layers["los"], np.nan)
    if (is_blank_value := is_placeholder(los) | (np.abs(los) > 1e12)).any():
        remarks.append(f"took 9999 and the like for missing values, at {is_blank_value.sum():,} pixels")
    if (is_nowhere := (layers["lon"] == 0) & (layers["lat"] == 0) & np.isfinite(los)).any():
        remarks.append(f"left out {is_nowhere.sum():,} pixels whose position is 0°, 0°")
    if not np.isfinite(los := np.where(is_blank_value | is_nowhere, np.nan, los)).any():
        raise InputError("every pixel is masked or has no value.")
    return los


def _angle(name: str, value: Any, layers: formats.Layers) -> Array:
    if isinstance(value, str | Path) and Path(value).expanduser().is_file():
        return formats.matching(Path(value).expanduser(), layers)
    try:
        return np.array(to_number(value))
    except InputError:
        raise InputError(f"`{name}` must be a number of degrees or a grid's file; got {value!r}.") from None


def _look(layers: dict[str, Array], from_angles: bool, remarks: list[str]) -> list[Array]:
    if "look_east" in layers and "look_north" in layers and "look_up" not in layers:
        level = layers["look_east"] ** 2 + layers["look_north"] ** 2
        layers["look_up"] = np.sqrt(np.where((level > 0) & (level < 1), 1 - level, np.nan))
        remarks.append("took the look vectors' up from their east and north, as pointing at the satellite")
    if all(name in layers for name in LOOK):
        east, north, up = (np.where(layers["look_up"] == 0, np.nan, layers[name]) for name in LOOK)
        if np.isfinite(up).any() and np.nanmedian(up) < 0:
            remarks.append("reversed the look vectors, which pointed down from the satellite")
            east, north, up = -east, -north, -up
        if not from_angles:
            return [east, north, up]
        layers.setdefault("heading", np.degrees(np.arctan2(north, -east)))
        layers.setdefault("incidence", np.degrees(np.arccos(np.minimum(up, 1))))
    if lacking := [f"`{name}`" for name in ("heading", "incidence") if name not in layers]:
        raise InputError(
            f"it has no viewing geometry. Give {' and '.join(lacking)} in degrees, or the files of its `look`, "
            "or put those beside it with names such as E.geo.tif, N.geo.tif and U.geo.tif."
        )
    heading, incidence = layers["heading"], np.where(layers["incidence"] == 0, np.nan, layers["incidence"])
    if not np.isfinite(incidence).any() or not 5 < np.nanmedian(incidence) < 80:
        raise InputError("the incidence must be in degrees from the vertical, between 5 and 80.")
    if not np.ndim(flown := heading - layers.get("turn", 0)) and not incidence.ndim:
        remarks.append(f"took a heading of {flown:g}° and an incidence of {incidence:.3g}° for every pixel")
    return look_vector(heading, incidence)


def _doubts_of_look(track: xr.Dataset, file: Path, looks_left: bool) -> list[str]:
    east, north = float(track.look_east.median()), float(track.look_north.median())
    if abs(north) > abs(east) and abs(track.lat).median() < POLAR:
        return [
            "Its look direction is mostly north-south, as no satellite's is. An angle may be counted from "
            "another axis than expected. Give its `heading`, clockwise from north."
        ]
    if not looks_left and label_of(file) & {"A", "D"} == {"A" if east > 0 else "D"}:
        return [
            "Its look vectors are those of the other direction of flight than its name gives. Check its `look`."
        ]
    return []


def _scale(stated: str, name: str, los: Array, remarks: list[str]) -> tuple[float, bool]:
    """mm or mm/yr for each unit of the values, by what is stated or by their size; and whether they are rates."""
    words = stated.lower().replace("_", " ")
    if re.search(r"(?<![a-z])rad(ians?)?(?![a-z])", words):
        raise InputError(
            f"its unit is {stated!r}, a phase in radians. Multiply it by the radar's wavelength over 4π, with the "
            "sign that makes motion towards the satellite positive, and give the track's `units`."
        )
    for unit in [*re.findall(r"[(\[]([^)\]]*)", words), words]:
        with suppress(InputError):
            return factor("los", unit, SPEED), True
    said = f"{words} {name}".lower()
    is_named_rate = bool(units_mentioned(words, per_year=True) or re.search("vel|rate", said))
    if length := length_unit(words):
        return MM[length], is_named_rate
    if not is_named_rate and re.search("disp|unw|coseis|offset", said):
        raise InputError(
            "its name is that of an interferogram, but it states no unit. Give the track's `units`, such as mm or m."
        )
    unit = "m/yr" if np.nanmedian(np.abs(los - np.nanmedian(los))) < LEAST_SCATTER else "mm/yr"
    remarks.append(f"no unit is given, so {unit} was assumed from the size of the numbers")
    return MM_PER_YEAR[unit], True
