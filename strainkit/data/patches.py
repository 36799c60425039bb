"""Where the patches of a Dataset on a fault are. Only its coordinates say so, and they follow any selection."""

import json
from dataclasses import asdict
from functools import cached_property
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from strainkit._types import Array
from strainkit.data.variables import attributes
from strainkit.earth import sphere, triangles
from strainkit.earth.fault import RECTANGLE, Fault, offsets
from strainkit.earth.mesh import CORNER_NAMES
from strainkit.earth.plane import Plane
from strainkit.earth.surface import SURFACE, FaultSurface
from strainkit.errors import InputError

STEEP = 70  # degrees of dip
ALONG_STRIKE = 0.8  # the cosine of the angle within which a side of a patch runs along strike
MIDDLES = "patch_lon", "patch_lat", "depth", "along_strike", "down_dip"
# A rectangle's corners, anticlockwise from the hanging wall, as shares of its width and of its length.
CORNERS_DOWN, CORNERS_ALONG = np.array([-0.5, 0.5, 0.5, -0.5]), np.array([-0.5, -0.5, 0.5, 0.5])


class Points(NamedTuple):
    """Points on a fault. All but `lon` and `lat` are in km."""

    lon: Array
    lat: Array
    depth: Array
    along: Array  # the distance along strike
    down: Array  # the distance down dip from the upper edge


class Patches:
    """The patches of a fault or of a Dataset, as one list. Every array here has a row for each patch."""

    def __init__(self, source: xr.Dataset | FaultSurface) -> None:
        self._dataset = geometry_of(source) if isinstance(source, FaultSurface) else migrated(source)
        if not {*MIDDLES, "area", "strike", "dip"} <= set(self._dataset.variables):
            raise InputError(
                "This is not a slip history, such as a slip filter's `fit` returns, or it has lost the coordinates "
                "of its patches."
            )
        self.dims, self.shape = self._dataset.patch_lon.dims, self._dataset.patch_lon.shape
        if 0 in self.shape:
            raise InputError("The selection holds no patch of the fault.")
        self.middles = Points(*map(self._column, MIDDLES))
        self.area, self.strike, self.dip = map(self._column, ("area", "strike", "dip"))
        self.positions = sphere.positions(*self.middles[:3])
        self.is_steep = bool(np.median(self.dip) > STEEP)

    def holds(self, variable: xr.DataArray) -> bool:
        """Whether a variable has one value for each patch, at each time if it has any."""
        of_whole_fault = str(variable.name).startswith(("moment", "magnitude"))
        return set(variable.dims) - {"time"} == set(self.dims) and not of_whole_fault

    def flat(self, variable: xr.DataArray) -> Array:
        """A variable's values, with the patches along the last axis."""
        others = {name: size for name, size in variable.sizes.items() if name not in self.dims}
        spread = variable.variable.set_dims(others | dict(zip(self.dims, self.shape, strict=True)))
        return spread.values.reshape(*others.values(), np.prod(self.shape, dtype=int))

    def nearest(self, along: float, down: float) -> int:
        return int(np.hypot(self.middles.along - along, self.middles.down - down).argmin())

    def indexers(self, patch: int) -> dict[str, int]:
        """What `isel` takes to select one patch."""
        return dict(zip(map(str, self.dims), map(int, np.unravel_index(patch, self.shape)), strict=True))

    @cached_property
    def corners(self) -> Points:
        """The three or four corners of each patch, anticlockwise from the hanging wall."""
        if set(RECTANGLE) <= set(self._dataset.variables):
            return self._rectangles()
        if set(CORNER_NAMES) <= set(self._dataset.variables) and self._dataset.sizes.get("corner") == 3:
            return self._triangles()
        raise InputError(
            f"This history has lost its triangles. Keep {', '.join(CORNER_NAMES)} when you select from it."
        )

    @cached_property
    def rim(self) -> tuple[Array, Array]:
        """The sides on the upper edge and those on the other edges, as pairs of indices into the flattened corners."""
        nodes = triangles.node_numbers(sphere.positions(*self.corners[:3]))
        starts = np.arange(nodes.size).reshape(nodes.shape)
        sides = np.column_stack([starts.ravel(), np.roll(starts, -1, axis=1).ravel()])
        _, first, count = np.unique(
            np.sort(nodes.ravel()[sides]), axis=0, return_index=True, return_counts=True
        )
        sides = sides[first[count == 1]]
        along, down = self.corners.along.ravel()[sides], self.corners.down.ravel()[sides]
        run, drop = np.ptp(along, axis=1), np.ptp(down, axis=1)
        above_middle = down.mean(axis=1) < self.corners.down.mean(axis=1)[sides[:, 0] // nodes.shape[1]]
        upper = above_middle & (run > ALONG_STRIKE * np.hypot(run, drop))
        return sides[upper], sides[~upper]

    @cached_property
    def at_buried_edge(self) -> Array:
        """Which patches touch an edge of the fault that is not at the ground surface."""
        sides, depth = np.vstack(self.rim), self.corners.depth
        buried = sides[depth.ravel()[sides].max(axis=1) > SURFACE]
        return np.isin(np.arange(len(depth)), buried // depth.shape[1])

    def along_strike_under(self, lon: Array, lat: Array) -> Array:
        """The km along strike of the fault below some points, and NaN where it is not below them."""
        points = sphere.positions(lon, lat)
        east, north, up = sphere.local_axes(self.middles.lon, self.middles.lat)
        distance, nearest = KDTree(sphere.RADIUS * up).query(points)
        strike = np.radians(self.strike)[:, None]
        ahead = np.sum(points * (np.sin(strike) * east + np.cos(strike) * north)[nearest], axis=1)
        return np.where(distance < np.sqrt(self.area[nearest]), self.middles.along[nearest] + ahead, np.nan)

    def _column(self, name: str) -> Array:
        return self.flat(self._dataset[name])

    def _rectangles(self) -> Points:
        down = self._column("patch_width")[:, None] * CORNERS_DOWN
        along = self._column("patch_length")[:, None] * CORNERS_ALONG
        east, north, drop = offsets(down, along, self.strike[:, None], self.dip[:, None])
        origins, corners = np.column_stack([*map(self._column, RECTANGLE[-2:])]), np.empty((2, *down.shape))
        for origin in np.unique(origins, axis=0):
            own, plane = (origins == origin).all(axis=1), Plane(tuple(origin))
            x, y = plane.project(self.middles.lon[own, None], self.middles.lat[own, None])
            places = plane.unproject((x + east[own]).ravel(), (y + north[own]).ravel())
            corners[:, own] = np.reshape(places, (2, -1, len(CORNERS_DOWN)))
        depth = np.maximum(self.middles.depth[:, None] + drop, 0)
        return Points(
            corners[0],
            corners[1],
            depth,
            self.middles.along[:, None] + along,
            self.middles.down[:, None] + down,
        )

    def _triangles(self) -> Points:
        """Each triangle is laid out face on about its middle, and neighbours then meet at their mean corners."""
        lon, lat, depth = (self._column(name).T for name in CORNER_NAMES)
        axes, up = sphere.local_axes(self.middles.lon, self.middles.lat), sphere.unit_vectors(lon, lat)
        east, north = (sphere.RADIUS * np.einsum("nkj,nj->nk", up, axis) for axis in axes[:2])
        steps = np.array([east, north, depth - self.middles.depth[:, None]])
        nodes, distances = triangles.node_numbers(sphere.positions(lon, lat, depth)), []
        for middle, down, along in (self.middles.along, 0, 1), (self.middles.down, 1, 0):
            direction = offsets(np.array(down), np.array(along), self.strike, self.dip)
            km = middle[:, None] + np.einsum("jnk,jn->nk", steps, direction)
            distances.append((np.bincount(nodes.ravel(), km.ravel()) / np.bincount(nodes.ravel()))[nodes])
        return Points(lon, lat, depth, *distances)


def geometry_of(fault: FaultSurface) -> xr.Dataset:
    """A Dataset with a fault's coordinates, to which variables on it can be added."""
    coords = {name: (dims, values, attributes(name)) for name, (dims, values) in fault._coordinates.items()}
    described = asdict(fault) if isinstance(fault, Fault) else {"triangles": fault.area.size}
    return xr.Dataset(coords=coords, attrs={"fault": json.dumps(described)})


def migrated(dataset: xr.Dataset) -> xr.Dataset:
    """Add the coordinates of the patches to a history that has its plane only in the attribute `fault`."""
    if "origin_lon" in dataset.variables or not {"down_dip", "along_strike"} <= set(dataset.coords):
        return dataset
    try:
        whole = geometry_of(Fault(**json.loads(dataset.attrs["fault"])))
    except (KeyError, TypeError, ValueError):
        return dataset
    own = whole.sel({name: dataset[name].variable for name in whole.dims}, method="nearest")
    return dataset.assign_coords({name: own[name].variable for name in own.coords if name not in dataset})
