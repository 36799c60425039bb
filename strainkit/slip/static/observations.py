"""Stations' offsets and InSAR scenes as one list of measurements, in blocks whose errors are independent."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr
from scipy.spatial import KDTree

from strainkit._types import Array
from strainkit.data.insar import LOOK
from strainkit.data.kinds import kind_of, outer_name
from strainkit.data.patches import Patches
from strainkit.data.variables import described
from strainkit.data.velocities import SIGMA_OF
from strainkit.earth import sphere
from strainkit.earth.plane import Plane
from strainkit.earth.surface import FaultSurface
from strainkit.errors import InputError

MOST_CELLS = 1000  # of one scene
POINTS_AT_ONCE = 200
MOST_PATCHES, MOST_STATIONS, MOST_PAIRS = 5000, 3000, 30_000_000  # pairs of a measurement and a patch


@dataclass(frozen=True)
class Block:
    """One component at the stations that have it, or the cells of one scene."""

    name: str  # that of the component, such as de or vu, or that of the scene
    index: Array  # of its stations or cells
    points: Array  # (n, 3), km from the Earth's centre
    values: Array
    sigma: Array  # 0 where it is not known
    greens: Array  # (n, 2, patches)
    trend: Array  # (n, k), of which any amount may be added

    @property
    def is_scene(self) -> bool:
        return bool(self.trend.size)


def station_blocks(stations: xr.Dataset, fault: FaultSurface) -> list[Block]:
    lon, lat = stations.lon.values, stations.lat.values
    sigma_of = {outer_name(name) if kind_of(stations) else name: sigma for name, sigma in SIGMA_OF.items()}
    names = [name for name in sigma_of if name in stations and stations[name].notnull().any()]
    directions = np.eye(3)[[name in names for name in sigma_of]]
    greens = _greens(fault, lon, lat, np.tile(directions, (len(lon), 1, 1)))
    blocks = []
    for name, own in zip(names, greens, strict=True):
        index = np.flatnonzero(stations[name].notnull().values)
        sigma = np.nan_to_num(stations.get(sigma_of[name], 0 * stations[name]).values[index])
        points, values = sphere.positions(lon[index], lat[index]), stations[name].values[index]
        own = own if len(index) == len(lon) else own[index]
        blocks.append(Block(name, index, points, values, sigma, own, np.zeros((len(index), 0))))
    return blocks


def with_fits(
    stations: xr.Dataset, fits: Iterable[tuple[Block, Array, dict[str, Array]]], kind: str
) -> xr.Dataset:
    """Add each block's named parts, such as `de_residual`, and each station's least trust in any block."""
    count = stations.sizes["station"]
    values = {"trust": np.ones(count)}
    for block, trust, parts in fits:
        values["trust"][block.index] = np.minimum(values["trust"][block.index], trust)
        for part, each in parts.items():
            values[f"{block.name}_{part}"] = column = np.full(count, np.nan)
            column[block.index] = each
    return stations.assign(described("station", values, kind=kind))


def scene_block(scene: xr.Dataset, fault: FaultSurface) -> Block:
    lon, lat = scene.lon.values, scene.lat.values
    (greens,) = _greens(fault, lon, lat, np.column_stack([scene[name] for name in LOOK])[:, None])
    x, y = Plane(sphere.centroid(lon, lat)).project(lon, lat)
    trend = np.column_stack([np.ones(len(x)), x, y])
    sigma, points = np.nan_to_num(scene.sigma.values), sphere.positions(lon, lat)
    return Block(scene.source, np.arange(len(x)), points, scene.los.values, sigma, greens, trend)


def downsampled(scene: xr.Dataset, fault: FaultSurface) -> xr.Dataset:
    """The medians of square cells, whose size grows with their distance from the fault."""
    if scene.sizes["pixel"] <= MOST_CELLS:
        return scene
    lon, lat = scene.lon.values, scene.lat.values
    plane, patches = Plane(sphere.centroid(lon, lat)), Patches(fault)
    distance = KDTree(patches.positions).query(sphere.positions(lon, lat))[0] + np.sqrt(
        np.median(patches.area)
    )
    x, y = plane.project(lon, lat)
    for share in np.geomspace(0.02, 100, 40):
        level = np.floor(np.log2(share * distance))
        cell = pd.factorize((level * 1e5 + np.floor(x / 2**level)) * 1e5 + np.floor(y / 2**level))[0]
        if cell.max() < MOST_CELLS:
            break
    medians = scene.to_dataframe().assign(lon=sphere.wrap(lon, plane.origin[0])).groupby(cell).median()
    cells = scene.isel(pixel=slice(len(medians)))
    return cells.copy(data={name: medians[name].to_numpy() for name in cells.data_vars})


def _greens(fault: FaultSurface, lon: Array, lat: Array, directions: Array) -> Sequence[Array]:
    """For each of the k directions (n, k, 3) at some points, the motion (n, 2, patches) by unit slip."""
    greens = [np.empty((len(lon), 2, fault.area.size)) for _ in range(directions.shape[1])]
    for start in range(0, len(lon), POINTS_AT_ONCE):
        some = slice(start, start + POINTS_AT_ONCE)
        motion = fault.greens_functions(lon[some], lat[some])
        projected = directions[some] @ motion.reshape(len(motion), 3, -1)
        for each, own in zip(greens, projected.swapaxes(0, 1), strict=True):
            each[some] = own.reshape(len(own), 2, -1)
    return greens


def check_size(stations: xr.Dataset, cells: Sequence[xr.Dataset], fault: FaultSurface) -> None:
    count = stations.sizes["station"]
    measurements = 3 * count + sum(each.sizes["pixel"] for each in cells)
    if fault.area.size > MOST_PATCHES or count > MOST_STATIONS or measurements * fault.area.size > MOST_PAIRS:
        raise InputError(
            f"{count:,} stations on {fault.area.size:,} patches are too many. The limits are {MOST_STATIONS:,} "
            f"stations, {MOST_PATCHES:,} patches, and {MOST_PAIRS:,} measurements times patches. Use a larger "
            "`patch_size`, or leave out distant stations."
        )
