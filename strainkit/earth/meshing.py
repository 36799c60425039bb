"""From the samples of a surface to a fault of even triangles. Points are rows of lon, lat and depth in km."""

from dataclasses import dataclass, replace

import numpy as np
import shapely
from scipy.interpolate import LinearNDInterpolator
from scipy.spatial import Delaunay, KDTree, QhullError

from strainkit._types import Array
from strainkit.earth import sphere, triangles
from strainkit.earth.mesh import MeshFault, projected
from strainkit.earth.plane import Plane
from strainkit.earth.region import Region
from strainkit.earth.surface import MOST_PATCHES, FaultSurface
from strainkit.errors import InputError

DEFAULT_PATCH_COUNT = 1500
EQUILATERAL = np.sqrt(3) / 4  # the area of a triangle with sides of 1
LEAST_SENSITIVITY = 0.25  # of the stations' typical sensitivity to slip, above which the surface is kept
TOO_COARSE = "The `patch_size` is larger than the fault. It is in km."
GAP = 3.0  # between contours, times the usual one, beyond which there is no surface


@dataclass(frozen=True)
class SampledSurface:
    """A surface as its file samples it, with the limits and the patch size that the user gave."""

    corners: Array  # (triangles, 3, 3)
    region: Region | None = None
    depths: tuple[float, float] | None = None
    patch_size: float | None = None

    def as_given(self) -> MeshFault:
        """The file's own triangles whose middles are within the limits."""
        levels = self._levels(self.corners.mean(axis=1))
        return MeshFault(self._not_empty(self.corners[np.all(levels >= 0, axis=0)]))

    def cut(self) -> "SampledSurface":
        corners = self.corners
        for limit in range(len(self._levels(corners[:1]))):
            corners = triangles.clipped(corners, self._levels(corners)[limit])
        return replace(self, corners=self._not_empty(corners))

    def cropped_to_network(self, lon: Array, lat: Array) -> "SampledSurface":
        """Keep the part of the surface to which the stations are sensitive, judged by distance alone."""
        points, same = np.unique(self.corners.reshape(-1, 3), axis=0, return_inverse=True)
        places, stations = sphere.positions(*points.T), sphere.positions(lon, lat)
        distances = KDTree(stations).query(places, np.arange(min(len(stations), 30)) + 1)[0]
        # The nearest station is passed over, lest one that stands on the fault set the scale.
        sensitivity = np.sqrt(
            np.sum(np.maximum(distances, distances[:, :2].max(axis=1, keepdims=True)) ** -4.0, axis=1)
        )
        level = np.log(
            sensitivity
            / (
                LEAST_SENSITIVITY
                * np.quantile(sensitivity, 0.5, weights=sensitivity**2, method="inverted_cdf")
            )
        )
        return replace(self, corners=triangles.clipped(self.corners, level[same].reshape(-1, 3)))

    def near(self, lon: Array, lat: Array, km: float, deepest: float) -> "SampledSurface":
        """Keep the part within some km of the stations, and above a depth unless the user gave depths."""
        corners = replace(self, depths=self.depths or (0.0, deepest)).cut().corners
        distance = KDTree(sphere.positions(lon, lat)).query(sphere.positions(*np.moveaxis(corners, -1, 0)))[0]
        return replace(self, corners=triangles.clipped(corners, km + distance.min() - distance))

    def meshed(self) -> Array:
        """Even triangles, laid out on the plane that faces the surface and then lifted onto it."""
        plane = Plane(sphere.centroid(*self.corners.reshape(-1, 3).T[:2]))
        xyz = projected(self.corners, plane)
        normals = triangles.normals(xyz)
        area = np.linalg.norm(normals, axis=1)
        size = self.patch_size or float(np.sqrt(area.sum() / DEFAULT_PATCH_COUNT / EQUILATERAL))
        if area.sum() / (EQUILATERAL * size**2) > MOST_PATCHES:
            raise InputError(
                f"The fault would have over {MOST_PATCHES:,} patches. Use a larger `patch_size`."
            )
        if size > 2 * np.linalg.norm(np.ptp(xyz, axis=(0, 1))):
            raise InputError(TOO_COARSE)
        facing = np.linalg.eigh((normals / np.maximum(area, 1e-30)[:, None]).T @ normals)[1][:, -1]
        if np.median(np.abs(normals[area > 0, 2]) / area[area > 0]) > 0.5:  # a dip under 60°
            facing = np.array([0, 0, 1.0])
        along = np.cross([0, 0, 1], facing) if abs(facing[2]) < 1 else np.array([1.0, 0, 0])
        axes = np.array([along, np.cross(facing, along)]) / np.linalg.norm(along)

        if not (seen := np.abs(normals @ facing) > 1e-9).any():
            raise InputError("The surface has no area. Its points may lie in a line.")
        footprints = shapely.polygons(xyz[seen] @ axes.T)
        outline = shapely.union_all(shapely.buffer(_joined(footprints), size / 1000, join_style="mitre"))
        if shapely.area(footprints).sum() > 1.02 * outline.area:
            raise InputError(
                "The surface folds over itself, so it cannot be meshed afresh. Cut it to a simpler part."
            )
        if not len(flat := _lattice(outline, size * np.sqrt(outline.area / area.sum())).reshape(-1, 2)):
            raise InputError(TOO_COARSE)
        if facing[2] == 1:
            points = np.unique(xyz.reshape(-1, 3), axis=0)
            x, y, height = _lifted(points @ axes.T, points, flat, axes).T
        else:  # A steep fault is sampled sparsely and bends sharply, so only its own triangles say where it is.
            own = shapely.STRtree(footprints).query_nearest(shapely.points(flat), all_matches=False)[1]
            normal, placed = normals[seen][own], flat @ axes
            away = np.vecdot(xyz[seen][own, 0] - placed, normal) / (normal @ facing)
            x, y, height = (placed + away[:, None] * facing).T
        depth = np.clip(-height, self.corners[..., 2].min(), self.corners[..., 2].max())
        corners = np.column_stack([*plane.unproject(x, y), depth]).reshape(-1, 3, 3)
        return corners[~triangles.are_slivers(projected(corners, plane))]

    def _levels(self, points: Array) -> Array:
        """For each limit, a number that is not negative within it."""
        lon, lat, depth = np.moveaxis(points, -1, 0)
        levels = [np.ones(lon.shape)]
        if self.region:
            west, east, south, north = self.region
            lon = lon - 360 * np.round((self.corners[..., 0].mean() - self.region.centre[0]) / 360)
            levels += [lon - west, east - lon, lat - south, north - lat]
        return np.array(levels + ([depth - self.depths[0], self.depths[1] - depth] if self.depths else []))

    def _not_empty(self, corners: Array) -> Array:
        if not len(corners):
            (west, south, top), (east, north, bottom) = (
                self.corners.min(axis=(0, 1)),
                self.corners.max(axis=(0, 1)),
            )
            given = {"region": self.region, "depths": self.depths}
            limits = [f"the {name} {value}" for name, value in given.items() if value]
            raise InputError(
                f"Nothing of the fault lies within {' and '.join(limits)}. It spans longitudes {west:.1f} to "
                f"{east:.1f}, latitudes {south:.1f} to {north:.1f}, and depths of {top:.0f} to {bottom:.0f} km."
            )
        return corners


class WholeInterface(MeshFault):
    """All of a depth grid. A slip method meshes afresh the part that its stations can see."""

    def __init__(self, surface: SampledSurface) -> None:
        super().__init__(surface.meshed())
        self.surface = surface


def cropped_to_network(fault: FaultSurface, lon: Array, lat: Array) -> FaultSurface:
    """The fault on which a slip method works, for stations at these places."""
    if isinstance(fault, WholeInterface):
        return MeshFault(fault.surface.cropped_to_network(lon, lat).meshed())
    return fault


def grid_triangles(points: Array) -> Array:
    """Triangulate a (rows, columns, 3) grid, wherever it has depths."""
    a, b, c, d = points[:-1, :-1], points[:-1, 1:], points[1:, 1:], points[1:, :-1]
    corners = np.concatenate([np.stack(each, axis=2).reshape(-1, 3, 3) for each in ((a, b, c), (a, c, d))])
    return corners[np.isfinite(corners).all(axis=(1, 2))]


def scattered_triangles(points: Array) -> Array:
    """Triangulate scattered points, without the long triangles that would span a bay in their outline."""
    xyz = projected(points, Plane(sphere.centroid(*points.T[:2])))
    try:
        nodes = Delaunay(xyz[:, :2]).simplices
    except (QhullError, ValueError):
        raise InputError(
            "its points do not cover an area from above. Give a vertical fault as a mesh."
        ) from None
    longest = np.linalg.norm(xyz[nodes] - np.roll(xyz[nodes], 1, axis=1), axis=2).max(axis=1)
    # A triangle whose corners are all on the shallowest contour, or all on the deepest, lies outside the surface.
    depth, ends = points[nodes, 2], points[:, 2].min() < points[:, 2].max()
    outside = ends & ((depth == points[:, 2].min()).all(axis=1) | (depth == points[:, 2].max()).all(axis=1))
    return points[nodes[~outside & (longest < GAP * np.quantile(longest, 0.9))]]


def _joined(footprints: Array) -> Array:
    """Polygons that cover the same as many triangles. Joining those that share sides exactly is much the faster."""
    try:
        joined = shapely.coverage_union_all(shapely.set_precision(footprints, 1e-6, mode="pointwise"))
    except shapely.GEOSException:
        return footprints
    return shapely.get_parts(joined) if joined.is_valid else footprints


def _lattice(outline: shapely.Geometry, size: float) -> Array:
    """Triangles with sides of about `size` that fill a polygon, as (triangles, 3, 2)."""
    parts = [
        shapely.Polygon(
            part.exterior, [hole for hole in part.interiors if shapely.Polygon(hole).area > size**2]
        )
        for part in shapely.get_parts(outline)
    ]
    largest = max(part.area for part in parts)
    outline = shapely.MultiPolygon([part for part in parts if part.area >= min(largest, 2 * size**2)])
    outline = outline.buffer(-size / 1000, join_style="mitre").simplify(size / 5)
    (left, bottom, right, top), rim = outline.bounds, shapely.get_coordinates(outline.segmentize(1.2 * size))
    x, y = np.meshgrid(
        np.arange(left, right + size, size), np.arange(bottom, top + size, 2 * EQUILATERAL * size)
    )
    x[::2] += size / 2
    inner = shapely.contains_xy(outline.buffer(-0.55 * size), x, y)
    points = np.vstack([np.unique(rim, axis=0), np.column_stack([x[inner], y[inner]])])
    corners = points[Delaunay(points).simplices]
    return corners[shapely.contains_xy(outline.buffer(-size / 100), *corners.mean(axis=1).T)]


def _lifted(known: Array, points: Array, wanted: Array, axes: Array) -> Array:
    """The points of a surface that lie over some places on a plane with these `axes`."""
    normal = np.cross(*axes)
    height = LinearNDInterpolator(known, points @ normal)(wanted)
    # The simplified outline strays a little beyond the surface, which is extrapolated there at its own slope.
    beyond = np.flatnonzero(np.isnan(height))
    for index, near in zip(beyond, KDTree(known).query(wanted[beyond], min(12, len(known)))[1], strict=True):
        design = np.column_stack([np.ones(len(near)), known[near] - wanted[index]])
        height[index] = np.linalg.lstsq(design, points[near] @ normal, rcond=1e-3)[0][0]
    return wanted @ axes + height[:, None] * normal
