"""Curved faults from files: depth grids, gmsh meshes, GeoJSON and tables of points."""

from typing import Any

import numpy as np

from strainkit._types import Array, PathLike
from strainkit.earth import sphere, triangles
from strainkit.earth.mesh import MeshFault, check_degrees, checked_corners, projected
from strainkit.earth.meshing import SampledSurface, WholeInterface, grid_triangles, scattered_triangles
from strainkit.earth.plane import Plane
from strainkit.earth.region import as_region
from strainkit.earth.surface import MOST_PATCHES
from strainkit.errors import InputError, Notes, counted
from strainkit.io.fault_formats import Samples, samples_of
from strainkit.io.tables.opening import opened
from strainkit.io.tables.table import is_placeholder
from strainkit.settings import is_blank, to_number, to_numbers

DEEPEST = 1000  # km. Larger depths are in metres


def read_fault(
    path: PathLike, region: Any = None, depths: Any = None, patch_size: float | None = None
) -> MeshFault:
    """Read a curved fault.

    Parameters
    ----------
    path : str or path
        A depth grid in netCDF or text, such as Slab2's; a gmsh mesh of version 2 or 4; GeoJSON triangles or
        contours; patches as GMT's segments or as a GOCAD surface; a saved slip history; or a table of points with lon,
        lat and depth. Depths may have either sign, and are taken to be in metres if they pass 1000.
    region : (west, east, south, north), optional
        The part to keep, in degrees. A grid or a table with no region is cut later, by the slip method, to the part
        that the stations can see.
    depths : (float, float), optional
        The shallowest and the deepest km to keep.
    patch_size : float, optional
        The side of a triangle in km. By default a mesh keeps its own triangles, and anything else gets about 1,500.

    Returns
    -------
    MeshFault

    Examples
    --------
    >>> import pandas as pd
    >>> import strainkit as sk
    >>> points = [(140 + i / 10, 35 + j / 10, 5 + 3 * i) for i in range(8) for j in range(8)]
    >>> pd.DataFrame(points, columns=["lon", "lat", "depth"]).to_csv("slab.csv", index=False)
    >>> fault = sk.read_fault("slab.csv", region=(140, 140.7, 35, 35.7), depths=(8, 20), patch_size=10)
    """
    limits = None if is_blank(region) else as_region(region), _depths(depths), _size(patch_size)
    with opened(path) as file:
        samples = samples_of(file, path)
        surface = SampledSurface(_corners(samples, file.remarks), *limits)
        if samples.is_mesh and not surface.patch_size and len(surface.cut().corners) <= MOST_PATCHES:
            fault = surface.as_given()
        elif samples.is_mesh or surface.region:
            fault = MeshFault(surface.cut().meshed())
            if samples.is_mesh and not surface.patch_size:
                file.remarks.append("it has too many triangles, so it was coarsened")
        else:
            fault = WholeInterface(surface.cut())
    file.report(Notes())
    return fault


def _depths(value: Any) -> tuple[float, float] | None:
    if is_blank(value):
        return None
    ends = to_numbers(value)
    if len(ends) != 2 or abs(ends[0]) == abs(ends[1]) or min(ends) < 0 < max(ends):
        raise InputError(
            f"`depths` is the shallowest and the deepest km to keep, as in (10, 60); got {value!r}."
        )
    return min(np.abs(ends).tolist()), max(np.abs(ends).tolist())


def _size(value: Any) -> float | None:
    if not is_blank(value) and not to_number(value) > 0:
        raise InputError("The fault's `patch_size` must be above 0 km.")
    return None if is_blank(value) else to_number(value)


def _corners(samples: Samples, remarks: list[str]) -> Array:
    """Triangles in degrees and km down, without those that have no area or are listed twice."""
    points = np.where(np.isinf(samples.points), np.nan, samples.points)
    if not samples.is_mesh and (blank := is_placeholder(points[..., 2])).any():
        remarks.append(f"took 999 and the like for missing depths, at {counted(int(blank.sum()), 'point')}")
        points[blank, 2] = np.nan
    known = points[np.isfinite(points).all(axis=-1)]
    if len(known) < 3:
        raise InputError("it has no surface: fewer than three points have a depth.")
    check_degrees(known[:, 0], known[:, 1])
    points[..., 0] = sphere.wrap(points[..., 0], sphere.centroid(*known.T[:2])[0])
    sizes = np.abs(known[:, 2])
    if sizes.max() > DEEPEST > 10 * np.quantile(sizes, 0.9):
        raise InputError(
            f"most of its depths seem to be in km, but some reach {sizes.max():g}. Remove those."
        )
    points[..., 2] *= (-1 if known[:, 2].mean() < 0 else 1) / (1000 if sizes.max() > DEEPEST else 1)
    if points.ndim == 3 and not samples.is_mesh:  # whose columns may start again at 180°
        points = points[:, np.argsort(points[0, :, 0], kind="stable")]
    if not samples.is_mesh:
        points = (
            grid_triangles(points)
            if points.ndim == 3
            else scattered_triangles(np.unique(points[np.isfinite(points).all(axis=1)], axis=0))
        )
    corners = checked_corners(points)
    xyz = projected(corners, Plane(sphere.centroid(*known.T[:2])))
    normals, span = triangles.normals(xyz), np.ptp(xyz, axis=(0, 1))
    if span.max() > 1000 and np.median(np.hypot(*normals.T[:2]) - 0.015 * np.abs(normals[:, 2])) < 0:
        raise InputError(
            f"it would be {span.max():,.0f} km across and nearly level. Its coordinates may be projected km, but a "
            "fault needs longitude and latitude in degrees."
        )
    if not samples.is_mesh:
        return corners
    kept = np.sort(np.unique(np.sort(triangles.node_numbers(xyz)), axis=0, return_index=True)[1])
    kept = kept[~triangles.are_slivers(xyz[kept])]
    if not len(kept):
        raise InputError("none of its triangles has any area.")
    if dropped := len(corners) - len(kept):
        remarks.append(
            f"left out {dropped} of {len(corners)} triangles, which have no area or are listed twice"
        )
    return corners[kept]
