"""Curved faults from files: depth grids, gmsh meshes, GeoJSON and tables of points."""

import contextlib
import io
import re
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from strainkit._types import Array, PathLike
from strainkit.earth import sphere, triangles
from strainkit.earth.mesh import MeshFault, check_degrees, checked_corners, projected
from strainkit.earth.meshing import SampledSurface, WholeInterface, grid_triangles, scattered_triangles
from strainkit.earth.plane import Plane
from strainkit.earth.region import as_region
from strainkit.earth.surface import MOST_PATCHES
from strainkit.errors import InputError, Notes
from strainkit.io import netcdf
from strainkit.io.geojson import Shape, shapes_of
from strainkit.io.tables.opening import InputFile, opened
from strainkit.settings import is_blank, to_number, to_numbers

DEEPEST = 1000  # km. Larger depths are in metres
HEADINGS = r"lon|x$|east", r"lat|y$|north", r"dep|z|elev|height|contour|level"


class Samples(NamedTuple):
    """Rows of lon, lat and the file's third coordinate: a grid of them, a list, or the corners of a mesh."""

    points: Array
    is_mesh: bool = False


def read_fault(
    path: PathLike, region: Any = None, depths: Any = None, patch_size: float | None = None
) -> MeshFault:
    """Read a curved fault.

    Parameters
    ----------
    path : str or path
        A depth grid in netCDF or text, such as Slab2's; a gmsh mesh of version 2 or 4; GeoJSON triangles or
        contours; or a table of points with lon, lat and depth. Depths may have either sign, and are taken to be in
        metres if they pass 1000.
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
        samples = _samples(file)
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
    points = samples.points.astype(float)
    known = points[np.isfinite(points).all(axis=-1)]
    if len(known) < 3:
        raise InputError("it has no surface: fewer than three points have a depth.")
    check_degrees(known[:, 0], known[:, 1])
    points[..., 0] = sphere.wrap(points[..., 0], sphere.centroid(*known.T[:2])[0])
    points[..., 2] *= (-1 if known[:, 2].mean() < 0 else 1) / (
        1000 if np.abs(known[:, 2]).max() > DEEPEST else 1
    )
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


def _samples(file: InputFile) -> Samples:
    if file.content.startswith((b"\x89HDF", b"CDF")):
        return Samples(_netcdf(file.content))
    if file.content.startswith(b"$MeshFormat") and re.match(rb"\S+\s+\S+ 1 ", file.content):
        return Samples(_gmsh(file.content), True)
    text = file.text().lstrip()
    if text.startswith("$"):
        return Samples(_gmsh(f"{text}\n".encode()), True)
    return _geojson(text) if text.startswith("{") else _table(text)


def _netcdf(content: bytes) -> Array:
    depth = netcdf.only_grid(content, HEADINGS[2])
    return np.stack([*np.meshgrid(*(depth[name] for name in depth.dims[::-1])), depth], axis=-1)


def _gmsh(content: bytes) -> Array:
    import meshio

    # meshio reads only real files, and prints remarks on tags that a fault does not need.
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stderr(io.StringIO()):
        (path := Path(folder) / "mesh.msh").write_bytes(content)
        try:
            mesh = meshio.gmsh.read(path)
            cells = [each.data[:, :3] for each in mesh.cells if each.type.startswith("triangle")]
            cells += [
                each.data[:, half]
                for each in mesh.cells
                if each.type.startswith("quad")
                for half in ([0, 1, 2], [0, 2, 3])
            ]
            corners = [mesh.points[each] for each in cells]
        except (meshio.ReadError, ValueError, LookupError, AssertionError, TypeError, UnboundLocalError):
            raise InputError("it is not a whole gmsh file of version 2 or 4.") from None
    if not corners or b"$EndElements" not in content:
        raise InputError("it has no triangles, or is cut short.")
    return np.concatenate(corners)


def _geojson(text: str) -> Samples:
    shapes = [each for each in shapes_of(text) if each.parts]
    rings = [_with_depths(each) for each in shapes if each.kind == "polygon"]
    rings = [ring[:-1] if np.array_equal(ring[0], ring[-1]) else ring for ring in rings]
    if any(len(ring) not in (3, 4) for ring in rings):
        raise InputError("its polygons are not all triangles or quadrilaterals.")
    if rings:
        return Samples(
            np.array([ring[[0, k, k + 1]] for ring in rings for k in range(1, len(ring) - 1)]), True
        )
    return Samples(np.vstack([np.zeros((0, 3)), *map(_with_depths, shapes)]))


def _with_depths(shape: Shape) -> Array:
    """The points of a line, or of a polygon's outer ring. A contour's depth may be among its properties."""
    points = shape.parts[0]
    named = [value for name, value in shape.properties.items() if re.match(HEADINGS[2], name.lower())]
    if named and shape.kind != "polygon" and not np.nan_to_num(points[:, 2]).any():
        points[:, 2] = to_number(named[0])
    if np.isnan(points[:, 2]).any():
        raise InputError("its points have no depth.")
    return points


def _table(text: str) -> Samples:
    """Read rows of points. GMT's segment headers may give a contour's depth, as in `> -Z20`."""
    rows, order, level = list[list[float]](), [0, 1, 2], []
    for number, line in enumerate(text.splitlines(), 1):
        if line.startswith(">"):
            level = [float(each) for each in re.findall(r"-Z\s*(-?\d+\.?\d*)", line)]
            continue
        decimal_commas = (
            re.search(r"[;\t ]", line.strip()) and "." not in line and not re.search(r",\s", line)
        )
        cells = re.findall(r"[^\s,;\"]+", line.replace(",", ".") if decimal_commas else line)
        try:
            values = [float(cell) for cell in cells] + level * (len(cells) == 2)
        except ValueError:
            names = re.findall(r"[^\s,;\"#%]+", re.sub(r"\(.*?\)|\[.*?\]", "", line.lower()))
            found = [[k for k, name in enumerate(names) if re.match(pattern, name)] for pattern in HEADINGS]
            if rows and not line.lstrip().startswith(("#", "%")):
                raise InputError(f"line {number} is not a row of numbers: {line[:60]!r}.") from None
            order = [each[0] for each in found] if all(found) and not rows and len(names) < 9 else order
            continue
        if values and len(values) <= max(order):
            # A grid's empty nodes may lack their last cell.
            if len(values) != 2 or not line.rstrip().endswith((",", ";")):
                raise InputError(f"line {number} needs a longitude, a latitude and a depth: {line[:60]!r}.")
            values.append(np.nan)
        rows += [[values[k] for k in order]] if values else []
    points = np.array(rows).reshape(-1, 3)
    (lon, column), (lat, row) = (np.unique(each, return_inverse=True) for each in points.T[:2])
    if not (min(len(lon), len(lat)) > 1 and len(lon) * len(lat) == len(points)):
        return Samples(points)
    grid = np.full((len(lat), len(lon), 3), np.nan)
    grid[row, column] = points
    return Samples(grid[:, np.argsort(sphere.wrap(lon, sphere.centroid(lon, 0 * lon)[0]))])
