"""A field as a radar sees it, and what a track has left when that is taken away."""

from collections.abc import Callable

import numpy as np
import xarray as xr
from scipy.interpolate import RegularGridInterpolator

from strainkit._types import Array
from strainkit.data.insar import LOOK, as_track, check_kind
from strainkit.data.kinds import outward
from strainkit.data.variables import described
from strainkit.earth import sphere
from strainkit.earth.plane import Plane
from strainkit.earth.region import Region
from strainkit.errors import InputError

Sample = Callable[[Array, Array], dict[str, Array]]  # a field's variables at some lon and lat

NODES_PER_SIDE = 250  # a track with more pixels than this grid has nodes is interpolated from it


def line_of_sight(track: xr.Dataset, sample: Sample, region: Region, kind: str) -> xr.Dataset:
    track = as_track(track, ("lon", "lat", *LOOK))
    if track.los.notnull().any():
        check_kind([track], kind)
    track.attrs |= {"kind": kind} if kind else {}
    motion = _motion(sample, track.lon.values, track.lat.values)
    predicted = sum(track[name].values * each for name, each in zip(LOOK, motion, strict=False))
    if np.isnan(predicted).all():
        raise InputError(f"The field has no value at any pixel of the track. Its stations cover {region}.")
    values = {"los_predicted": predicted}
    if np.isfinite(difference := track.los.values - predicted).sum() >= 3:
        centre = sphere.centroid(track.lon.values, track.lat.values)
        design = np.column_stack([np.ones(len(difference)), *Plane(centre).project(track.lon, track.lat)])
        offset, east, north = plane = _robust_plane(design, difference)
        values |= {"ramp": design @ plane, "los_residual": difference - design @ plane}
        track.attrs |= {"ramp_origin": centre, "ramp_offset": offset, "ramp_east": east, "ramp_north": north}
    return outward(track.assign(described("pixel", values)))


def _motion(sample: Sample, lon: Array, lat: Array) -> list[Array]:
    """East and north, and up if the field has it."""
    if len(lon) <= NODES_PER_SIDE**2:
        found = sample(lon, lat)
        return [found[name] for name in ("ve", "vn", "vu") if name in found]
    lon = sphere.wrap(lon, lon[0])
    limits = [np.linspace(each.min(), each.max() + 1e-9, NODES_PER_SIDE) for each in (lon, lat)]
    nodes = _motion(sample, *(each.ravel() for each in np.meshgrid(*limits, indexing="ij")))
    gridded = np.reshape(np.transpose(nodes), (NODES_PER_SIDE, NODES_PER_SIDE, -1))
    return list(RegularGridInterpolator(limits, gridded)((lon, lat)).T)


def _robust_plane(design: Array, values: Array) -> Array:
    """By least absolute residuals, so that a subsiding basin does not tilt it."""
    known = np.flatnonzero(np.isfinite(values))
    known = known[:: len(known) // 50_000 + 1]
    design, values, weights = design[known], values[known], np.ones(len(known))
    for _ in range(20):
        plane = np.linalg.lstsq(design * weights[:, None], values * weights)[0]
        sizes = np.abs(values - design @ plane)
        weights = (sizes + np.median(sizes) / 10 + 1e-12) ** -0.5
    return plane
