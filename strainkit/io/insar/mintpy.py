"""The layers of a track from MintPy's HDF5 files."""

import re
from collections.abc import Collection
from pathlib import Path

import h5py
import numpy as np

from strainkit.earth.sphere import wrap
from strainkit.errors import InputError
from strainkit.io.grids import check_nodes, in_degrees
from strainkit.io.insar.formats import Layers, check_shape, heading_of

NAMES = {"sigma": "velocityStd", "incidence": "incidenceAngle", "lon": "longitude", "lat": "latitude"}
WANTED = {"velocity", "azimuthAngle", "mask", "waterMask", "shadowMask", *NAMES.values()}
SAME_HEADING = 25.0  # degrees, by which the heading varies across the longest track


def is_mintpy(file: Path) -> bool:
    return h5py.is_hdf5(file) and bool({"FILE_TYPE", "X_FIRST"} & set(_hdf5(file, ())[1]))


def from_mintpy(file: Path, named: set[str], remarks: list[str]) -> tuple[Layers, str]:
    """The layers and the stated unit."""
    content, about = _hdf5(file, WANTED)
    if "velocity" not in content:
        raise InputError(f"it is a MintPy file of the type {about.get('FILE_TYPE')}. Give velocity.h5.")
    los, is_geocoded = content["velocity"], "X_FIRST" in about
    remarks.append("took pixels that are exactly 0 to have no data, as MintPy does")
    wanted = ["geometryGeo.h5", "geo_geometryRadar.h5"] if is_geocoded else ["geometryRadar.h5"]
    if "mask" not in named:
        wanted.append("geo_maskTempCoh.h5" if file.name.startswith("geo_") else "maskTempCoh.h5")
    for other in (folder / name for name in wanted for folder in (file.parent, file.parent / "inputs")):
        if other.is_file():
            remarks.append(f"used {other.name}")
            content = _hdf5(other, WANTED)[0] | content
    for name, values in content.items():
        check_shape(name, values.shape, los.shape)
    layers = {ours: content[theirs] for ours, theirs in NAMES.items() if theirs in content}
    layers["los"] = np.where(los == 0, np.nan, los)
    is_ground = (content.get("mask", 1) > 0) & (content.get("waterMask", 1) > 0)
    layers["mask"] = np.asarray(is_ground & (content.get("shadowMask", 0) == 0))
    try:
        layers = (
            _geometry(content, about, remarks) | layers | (_places(los.shape, about) if is_geocoded else {})
        )
    except (KeyError, ValueError) as error:
        raise InputError(f"one of its attributes is missing or wrong: {error}") from None
    if "lon" not in layers or "lat" not in layers:
        raise InputError("it is in radar coordinates. Geocode it, or put geometryRadar.h5 beside it.")
    return layers, about.get("UNIT", "")


def _geometry(content: Layers, about: dict[str, str], remarks: list[str]) -> Layers:
    layers = {"turn": np.array(180.0 if about.get("ANTENNA_SIDE") == "1" else 0.0)}
    if "HEADING" in about:
        layers["heading"] = float(about["HEADING"]) + layers["turn"]
    if "azimuthAngle" in content:
        own = heading_of(content["azimuthAngle"])
        apart = np.abs(wrap(own - layers.get("heading", own)))
        disagree = np.sum(apart > SAME_HEADING) > np.sum(apart <= SAME_HEADING)
        if (
            disagree and np.nanmedian(np.abs(np.cos(np.radians(own)))) < 0.5
        ):  # no satellite flies so far east or west
            remarks.append("its azimuthAngle contradicts its HEADING, so only the HEADING was used")
        else:
            layers["heading"] = own
            remarks += ["its azimuthAngle was used, although it contradicts its HEADING"] if disagree else []
    if angle := about.get("incidenceAngle") or about.get("CENTER_INCIDENCE_ANGLE"):
        layers["incidence"] = np.array(float(angle))
    return layers


def _places(shape: tuple[int, ...], about: dict[str, str]) -> Layers:
    y, x = (
        float(about[f"{axis}_FIRST"]) + (index + 0.5) * float(about[f"{axis}_STEP"])
        for axis, index in zip("YX", np.indices(shape), strict=True)
    )
    crs = int(about["EPSG"]) if about.get("EPSG", "").isdecimal() else None
    if not crs and (zone := re.fullmatch(r"(\d\d?) ?([NS])", about.get("UTM_ZONE", ""))):
        crs = (32600 if zone[2] == "N" else 32700) + int(zone[1])
    is_projected = not about.get("X_UNIT", "degrees" if np.abs(y).max() <= 90 else "m").startswith("deg")
    return dict(
        zip(("lon", "lat"), in_degrees(np.asarray(x), np.asarray(y), is_projected and crs), strict=True)
    )


def _hdf5(file: Path, wanted: Collection[str]) -> tuple[Layers, dict[str, str]]:
    try:
        with h5py.File(file) as content:
            about = {
                name: each.decode(errors="replace") if isinstance(each, bytes) else str(each)
                for name, each in content.attrs.items()
            }
            found = {name: content[name] for name in wanted if getattr(content.get(name), "ndim", 0) == 2}
            for each in found.values():
                check_nodes(each.shape)
            return {name: each[:].astype(float) for name, each in found.items()}, about
    except (OSError, KeyError, RuntimeError, TypeError):
        raise InputError(f"{file.name} is not a whole HDF5 file.") from None
