"""Arrows and crosses as vectors on the ground. The figures and the live map both draw these."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from strainkit._types import Array
from strainkit.data.kinds import inward
from strainkit.data.units import converted
from strainkit.earth.region import Region

SYMBOLS_ACROSS = 30  # arrows or crosses along the longer side of a grid


class Symbols(NamedTuple):
    """Arrows, or bars that are centred on their points."""

    lon: Array
    lat: Array
    vectors: Array  # (n, 2), east and north
    typical: float  # the size by which they are scaled
    unit: str


def shown(dataset: xr.Dataset, needed: str, region: Region, across: int = SYMBOLS_ACROSS) -> xr.Dataset:
    """The supported points in a region, as a list in the usual units. A grid is thinned to about square cells."""
    dataset = inward(dataset)
    if "lat" in dataset.dims:
        shrinking = {"lon": np.cos(np.radians(region.centre[1])), "lat": 1}
        apart = max((region.east - region.west) * shrinking["lon"], region.north - region.south) / across
        for name, share in shrinking.items():
            step = share * np.ptp(dataset[name].values[:2]) or apart
            every = max(round(apart / step), 1)
            dataset = dataset.isel({name: slice(every // 2, None, every)})
        dataset = dataset.stack(node=("lat", "lon"), create_index=False)
    kept = region.contains(dataset.lon.values, dataset.lat.values)
    kept &= np.isfinite(dataset[needed].values) & np.asarray(dataset.get("supported", True), bool)
    points = dataset.isel({dataset[needed].dims[0]: kept})
    return converted(points, "ve", "vn", "se", "sn", "ve_std", "vn_std", "e1", "e2", "max_shear")


def arrows(points: xr.Dataset) -> Symbols:
    vectors = np.column_stack([points.ve, points.vn])
    return Symbols(
        points.lon.values, points.lat.values, vectors, _typical(np.hypot(*vectors.T)), points.ve.units
    )


def principal_axes(points: xr.Dataset) -> dict[str, Symbols]:
    rates = np.array([points.e1, points.e2])
    return _crosses(
        points, points.e1_azimuth.values, rates, {"extension": rates > 0, "shortening": rates < 0}
    )


def shear_axes(points: xr.Dataset) -> dict[str, Symbols]:
    rates = np.array([points.max_shear] * 2)
    first = np.broadcast_to([[True], [False]], rates.shape)
    return _crosses(
        points, points.e1_azimuth.values + 45, rates, {"right-lateral": first, "left-lateral": ~first}
    )


def _crosses(points: xr.Dataset, azimuth: Array, rates: Array, kinds: dict[str, Array]) -> dict[str, Symbols]:
    """Bars along `azimuth` and across it, as long as the two rows of `rates`, by the kinds that choose among them."""
    angles, typical = np.radians([azimuth, azimuth + 90]), _typical(np.abs(rates).max(axis=0))
    bars = rates[..., None] * np.stack([np.sin(angles), np.cos(angles)], axis=-1)
    lon, lat = np.tile(points.lon, (2, 1)), np.tile(points.lat, (2, 1))
    return {
        name: Symbols(lon[own], lat[own], bars[own], typical, points.e1.units) for name, own in kinds.items()
    }


def _typical(sizes: Array) -> float:
    return float(np.quantile(sizes[sizes > 0], 0.9)) if np.any(sizes > 0) else 1.0
