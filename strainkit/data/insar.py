"""The Dataset of an InSAR track: what it holds, and how it is checked."""

import hashlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from strainkit._types import Array
from strainkit.data.kinds import DISPLACEMENTS, kind_of, outward
from strainkit.data.units import check_position_units, factors, states_a_length, unitless, with_bare_headings
from strainkit.data.variables import LENGTH, SPEED, axes, described
from strainkit.earth import sphere
from strainkit.errors import InputError

LOOK = ("look_east", "look_north", "look_up")
REQUIRED = ("lon", "lat", "los", *LOOK)
NOISE = ("noise_std", "correlation_length", "white_std")  # the attributes of a track that was fitted
FEWEST_PIXELS = 20
NODES_PER_SIDE = 300  # at most, of a track that is drawn


def as_track(table: Any, required: Sequence[str] = REQUIRED) -> xr.Dataset:
    """A checked Dataset over `pixel`, without the pixels that lack a value. An unknown `sigma` is NaN."""
    if not isinstance(table, pd.DataFrame | Mapping):
        raise InputError(
            f"A track must be a Dataset, not {type(table).__name__}. Read one with `read_insar`."
        )
    check_position_units(table := with_bare_headings(table))
    if missing := [name for name in required if name not in table]:
        raise InputError(f"The track lacks {', '.join(missing)}; it needs {', '.join(required)}.")
    given = {name: np.asarray(table[name], float) for name in (*REQUIRED, "sigma") if name in table}
    kind = kind_of(table) or (DISPLACEMENTS if states_a_length(table, "los") else "")
    scales = factors(table, {"los": "sigma"}, LENGTH if kind else SPEED)
    given |= {name: scale * given[name] for name, scale in scales.items()}
    if uneven := [
        name for name, values in given.items() if values.ndim and values.shape != given["lon"].shape
    ]:
        raise InputError(
            f"The track's lon has the shape {given['lon'].shape}, but its {uneven[0]} has {given[uneven[0]].shape}."
        )
    columns = {
        name: np.broadcast_to(given.get(name, np.nan), given["lon"].shape).ravel()
        for name in (*REQUIRED, "sigma")
    }
    kept = np.logical_and.reduce([np.isfinite(columns[name]) for name in required])
    if not kept.any():
        raise InputError("Every pixel of the track is masked or has no value.")
    columns = {name: values[kept] for name, values in columns.items()}
    if np.abs(columns["lat"]).max() > 90 or np.abs(columns["lon"]).max() > 360:
        raise InputError("The track's positions must be longitude and latitude, in degrees.")
    if np.abs(sum(columns[name] ** 2 for name in LOOK) - 1).max() > 0.1 or columns["look_up"].min() <= 0:
        raise InputError(
            "The track's look vectors must have a length of 1, and point from the ground up to the satellite."
        )
    columns["lon"] = sphere.wrap(columns["lon"])
    attrs = unitless(table) | ({"kind": kind} if kind else {})
    return outward(xr.Dataset(described("pixel", columns, kind="track"), attrs=attrs))


def as_tracks(insar: Any) -> tuple[xr.Dataset, ...]:
    """Checked tracks, from none, one or a list. Each has a `source` of its own, by which it is named."""
    if insar is None:
        return ()
    listed = insar if isinstance(insar, list | tuple) else [insar]
    tracks: list[xr.Dataset] = []
    for number, each in enumerate(listed, start=1):
        name = str(getattr(each, "attrs", {}).get("source", f"track {number}"))
        if any(name == earlier.source for earlier in tracks):
            name += f" ({number})"
        try:
            tracks.append(track := as_track(each).assign_attrs(source=name))
        except InputError as error:
            raise InputError(f"In `insar`, {name}: {error}") from None
        if track.sizes["pixel"] < FEWEST_PIXELS:
            raise InputError(
                f"In `insar`, {name} has under {FEWEST_PIXELS} pixels, too few to learn its noise from."
            )
        if any(track.equals(earlier) for earlier in tracks[:-1]):
            raise InputError(f"In `insar`, {name} repeats an earlier track, and would count twice.")
    return tuple(tracks)


def check_kind(tracks: Sequence[xr.Dataset], kind: str) -> None:
    """Rates and displacements are never mixed."""
    for track in (each for each in tracks if kind_of(each) != kind):
        own, needed = ("velocities", "displacements") if kind else ("displacements", "velocities")
        raise InputError(
            f"In the InSAR, {track.attrs.get('source', 'a track')} holds {own}, and {needed} are needed here. "
            f"If its unit is wrong, give the track's `units` as {LENGTH if kind else SPEED} or the like."
        )


def some_pixels(tracks: Sequence[xr.Dataset], most: int = 20_000) -> Array:
    """The lon and lat (2, n) of enough pixels to show where the tracks lie."""
    parts = [
        np.array([each.lon.values, each.lat.values])[:, :: each.sizes["pixel"] // most + 1] for each in tracks
    ]
    return np.hstack([np.zeros((2, 0)), *parts])


def look_vector(heading: ArrayLike, incidence: ArrayLike) -> list[Array]:
    """East, north and up, from the ground to a radar that flies towards `heading` and looks to its right."""
    heading, incidence = np.radians(heading), np.radians(incidence)
    return [-np.sin(incidence) * np.cos(heading), np.sin(incidence) * np.sin(heading), np.cos(incidence)]


def fingerprint(tracks: Sequence[xr.Dataset]) -> str:
    digest = hashlib.sha256()
    for track in tracks:
        for name in REQUIRED:
            digest.update(np.ascontiguousarray(track[name].values, "<f8").data)
    return digest.hexdigest()


def views(track: xr.Dataset) -> dict[str, xr.Dataset]:
    """Grid a track's observed, fitted and residual velocities."""
    fitted, residual = (track.los_predicted - track.los_predicted.mean()).values, track.los_residual.values
    values = {"observed": fitted + residual, "fitted": fitted, "residual": residual}
    return {view: gridded(track, each) for view, each in values.items()}


def gridded(track: xr.Dataset, values: Array) -> xr.Dataset:
    """The mean of some values of the pixels in the cells of a grid, as its variable `los`, for drawing."""
    lon, lat = sphere.wrap(track.lon.values, float(track.lon[0])), track.lat.values
    side = int(np.clip(np.sqrt(len(lon)) * 0.7, 2, NODES_PER_SIDE))
    known = np.isfinite(values)
    counts, *edges = np.histogram2d(lat, lon, side, weights=known)
    means = np.histogram2d(lat, lon, edges, weights=np.where(known, values, 0))[0] / np.where(
        counts, counts, np.nan
    )
    lat, lon = ((each[1:] + each[:-1]) / 2 for each in edges)
    return outward(xr.Dataset(described(("lat", "lon"), {"los": means}), axes(lat=lat, lon=lon), track.attrs))
