"""InSAR line-of-sight velocities, from the files of the usual processors."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from strainkit._types import Array, PathLike
from strainkit.data import SYNTHETIC
from strainkit.data.insar import LOOK, as_track, look_vector
from strainkit.data.units import MM_PER_YEAR
from strainkit.errors import InputError, Notes, unknown
from strainkit.io.insar import formats
from strainkit.io.insar.siblings import velocity_file
from strainkit.settings import is_blank, to_number

LEAST_SCATTER = 0.05  # mm/yr; velocities that vary by less are in metres


def read_insar(
    path: PathLike, heading: Any = None, incidence: Any = None, units: str | None = None
) -> xr.Dataset:
    """Read the line-of-sight velocities of one InSAR track.

    A warning says what was assumed about their sign, their unit and the viewing geometry.

    Parameters
    ----------
    path : str or path
        A GeoTIFF of LiCSBAS or COMET, a MintPy HDF5 file, a GMT grid, or the folder that holds one of these. The files
        of look vectors, sigmas and mask that lie beside it are read too. Or a table with lon, lat and the velocity, and
        perhaps its sigma and the look vector.
    heading : float or path, optional
        The direction of flight in degrees clockwise from north, such as -12 for an ascending track of Sentinel-1; or a
        grid of it. The radar is taken to look to the right.
    incidence : float or path, optional
        The angle in degrees between the vertical and the line of sight; or a grid of it. These two replace the
        file's own geometry, and are needed if it has none.
    units : str, optional
        mm/yr, cm/yr or m/yr. By default it is the unit that the file states, or else is judged from the numbers.

    Returns
    -------
    xarray.Dataset
        `lon`, `lat`, `los`, `sigma`, `look_east`, `look_north` and `look_up`, over the pixels that are not masked.
        `los` is in mm/yr, positive towards the satellite, and the look vector points from the ground to the satellite.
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
    if units not in (None, *MM_PER_YEAR):
        raise unknown("unit", units, MM_PER_YEAR)
    given, remarks, notes = Path(path).expanduser(), list[str](), Notes()
    try:
        file = velocity_file(given, remarks)
        layers, stated = formats.read(file, remarks)
        for name, value in ("heading", heading), ("incidence", incidence):
            if not is_blank(value):
                layers[name] = _angle(name, value, layers["los"].shape)
        look = _look(layers, not (is_blank(heading) and is_blank(incidence)), remarks)
        los = np.where(layers.get("mask", 1) > 0, layers["los"], np.nan)
        if not np.isfinite(los).any():
            raise InputError("every pixel is masked or has no value.")
        factor = MM_PER_YEAR[units or stated or _likely_unit(los, remarks)]
        columns = {"los": factor * los, "sigma": factor * layers.get("sigma", np.nan)}
        track = as_track(
            {"lon": layers["lon"], "lat": layers["lat"], **columns, **dict(zip(LOOK, look, strict=True))}
        )
    except InputError as error:
        raise InputError(f"Cannot read {path}: {str(error)[0].lower()}{str(error)[1:]}") from None
    is_generic = given.is_dir() or re.fullmatch(r"(geo_)?vel(ocity)?([._](filt|mskd|geo))*", file.stem)
    name = file.resolve().parent.name if is_generic else file.name
    notes.add(
        f"Reading {name}: {'; '.join(['took positive velocities to be towards the satellite', *remarks])}."
    )
    if layers.get("synthetic"):
        track.attrs["synthetic"] = SYNTHETIC
    return track.assign_attrs(source=name, **notes.attrs)


def _angle(name: str, value: Any, shape: tuple[int, ...]) -> Array:
    if isinstance(value, str | Path) and Path(value).expanduser().is_file():
        return formats.matching(Path(value).expanduser(), shape)
    try:
        return np.array(to_number(value))
    except InputError:
        raise InputError(f"`{name}` must be a number of degrees or a grid's file; got {value!r}.") from None


def _look(layers: dict[str, Array], from_angles: bool, remarks: list[str]) -> list[Array]:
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
            f"it has no viewing geometry. Give {' and '.join(lacking)} in degrees, or put the look vectors beside it, "
            "in files named as E.geo.tif, N.geo.tif and U.geo.tif."
        )
    heading, incidence = layers["heading"], np.where(layers["incidence"] == 0, np.nan, layers["incidence"])
    if not np.isfinite(incidence).any() or not 5 < np.nanmedian(incidence) < 80:
        raise InputError("the incidence must be in degrees from the vertical, between 5 and 80.")
    if not heading.ndim and not incidence.ndim:
        remarks.append(f"took a heading of {heading:g}° and an incidence of {incidence:.3g}° for every pixel")
    return look_vector(heading, incidence)


def _likely_unit(los: Array, remarks: list[str]) -> str:
    unit = "m/yr" if np.nanmedian(np.abs(los - np.nanmedian(los))) < LEAST_SCATTER else "mm/yr"
    remarks.append(f"no unit is given, so {unit} was assumed from the size of the numbers")
    return unit
