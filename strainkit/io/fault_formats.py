"""The points of a fault's surface, from each kind of file."""

import contextlib
import io
import re
import tempfile
from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from strainkit._types import Array, PathLike
from strainkit.data.patches import Patches
from strainkit.errors import InputError
from strainkit.io import grids, netcdf
from strainkit.io.geojson import Shape, shapes_of
from strainkit.io.lines import split_segments
from strainkit.io.tables.columns import with_latitude_placed
from strainkit.io.tables.header import Header, find_header
from strainkit.io.tables.headings import SKIP
from strainkit.io.tables.opening import InputFile
from strainkit.io.tables.table import Table
from strainkit.settings import to_number

DEPTH = r"(slab)?_?dep(th)?_?(km|m)?", r"z(km|m)?", r"(elev|height|contour|level)\w*", r"\w*depth(km|m)?"
COLUMNS = {"lon": (r"lon\w*|x|east\w*",), "lat": (r"lat\w*|y|north\w*",), "depth": DEPTH}
_NOT_DEPTH = re.compile(r"(?<![a-z])(dips?|str|strike|thk|thickness|unc|uncertainty|degrees?)(?![a-z])")
GMSH_CORNERS = {"2": 3, "9": 3, "3": 4, "10": 4, "16": 4}  # by the type of an element


class Samples(NamedTuple):
    """Rows of lon, lat and the file's third coordinate: a grid of them, a list, or the corners of a mesh."""

    points: Array
    is_mesh: bool = False


def samples_of(file: InputFile, path: PathLike) -> Samples:
    if netcdf.is_ours(path):
        return _mesh(np.stack(Patches(netcdf.load(path)).corners[:3], axis=-1))
    if file.content.startswith(grids.NETCDF):
        grid = grids.netcdf_grid(file.content, DEPTH)
        _check_is_depth(f"{grid.about} {grid.unit}", file.name)
        return Samples(np.stack([grid.lon, grid.lat, grid.values], axis=-1)[::-1])
    if re.match(rb"\$MeshFormat\s+\S+ 1 ", file.content):
        return _binary_gmsh(file.content)
    text = file.text()
    if text.lstrip().startswith("$"):
        return _text_gmsh(text)
    if re.search(r"(?m)^P?VRTX ", text):
        return _gocad(text)
    return _geojson(text) if text.lstrip().startswith("{") else _table(text, file)


def _check_is_depth(stated: str, name: str) -> None:
    """Slab2 has grids of dip, strike, thickness and uncertainty, in the same form as its depths."""
    words = f"{stated} {name if 'slab' in name.lower() else ''}".lower()
    if (found := _NOT_DEPTH.search(words)) and "dep" not in words:
        raise InputError(f"the word {found[1]!r} says that it does not hold depths. Give the file of depths.")


def _mesh(rings: Sequence[Array] | Array) -> Samples:
    rings = [ring[:-1] if len(ring) > 3 and np.array_equal(ring[0], ring[-1]) else ring for ring in rings]
    if not rings or any(len(ring) not in (3, 4) for ring in rings):
        raise InputError("it has no patches, or they are not all triangles or quadrilaterals.")
    return Samples(np.array([ring[[0, k, k + 1]] for ring in rings for k in range(1, len(ring) - 1)]), True)


def _text_gmsh(text: str) -> Samples:
    """meshio fails on version 4.0 and on a file that holds every element, and trusts the counts that a file gives."""
    try:
        parts = dict(re.findall(r"(?ms)^\$(\w+)\s*\n(.*?)^\$End\1", text))
        version = float(parts["MeshFormat"].split()[0])
        nodes, elements = (
            iter(map(str.split, parts[name].strip().split("\n")[1:])) for name in ("Nodes", "Elements")
        )
        points, rings = dict[str, list[str]](), list[list[str]]()
        if version < 4:
            points = {row[0]: row[1:4] for row in nodes}
            rings = [row[3 + int(row[2]) :][: GMSH_CORNERS.get(row[1], 0)] for row in elements]
        for *_, count in nodes:  # Version 4 has blocks. From 4.1 a block's numbers come before its positions.
            rows = list(islice(nodes, int(count)))
            places = islice(nodes, int(count)) if version > 4 else (row[1:] for row in rows)
            points |= {row[0]: place[:3] for row, place in zip(rows, places, strict=True)}
        for *_, kind, count in elements:
            rings += [row[1:][: GMSH_CORNERS.get(kind, 0)] for row in islice(elements, int(count))]
        corners = [
            np.array([points[node] for node in ring], float).reshape(len(ring), 3) for ring in rings if ring
        ]
    except (LookupError, ValueError):
        raise InputError("it is not a whole gmsh file of version 2 or 4.") from None
    return _mesh(corners)


def _binary_gmsh(content: bytes) -> Samples:
    import meshio

    # meshio reads only real files, and prints remarks on tags that a fault does not need.
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stderr(io.StringIO()):
        (path := Path(folder) / "mesh.msh").write_bytes(content)
        try:
            mesh = meshio.gmsh.read(path)
            sides = [(each, 3 + each.type.startswith("quad")) for each in mesh.cells if each.dim == 2]
            rings = [ring for each, count in sides for ring in mesh.points[each.data[:, :count]]]
        except Exception:  # meshio lets through whatever its unpacking raises
            raise InputError("it is not a whole gmsh file of version 2 or 4.") from None
    if b"$EndElements" not in content:
        raise InputError("it is a gmsh file that is cut short.")
    return _mesh(rings)


def _gocad(text: str) -> Samples:
    points, corners = dict[str, list[float]](), []
    try:
        for kind, *words in (line.split() for line in text.split("\n") if line.strip()):
            if kind in ("VRTX", "PVRTX", "ATOM"):
                points[words[0]] = (
                    points[words[1]] if kind == "ATOM" else [float(words[k]) for k in (1, 2, 3)]
                )
            elif kind == "TRGL":
                corners.append([points[words[k]] for k in range(3)])
    except (ValueError, LookupError):
        raise InputError("it is not a whole GOCAD surface.") from None
    return Samples(np.reshape(corners, (-1, 3, 3)), True)


def _geojson(text: str) -> Samples:
    shapes = [each for each in shapes_of(text) if each.parts]
    if rings := [_with_depths(each) for each in shapes if each.kind == "polygon"]:
        return _mesh(rings)
    return Samples(np.vstack([np.zeros((0, 3)), *map(_with_depths, shapes)]))


def _with_depths(shape: Shape) -> Array:
    """The points of a line, or of a polygon's outer ring. A contour's depth may be among its properties."""
    points = shape.parts[0]
    named = [value for name, value in shape.properties.items() if re.match("|".join(DEPTH), name.lower())]
    if named and shape.kind != "polygon" and not np.nan_to_num(points[:, 2]).any():
        points[:, 2] = to_number(named[0])
    if np.isnan(points[:, 2]).any():
        raise InputError("its points have no depth.")
    return points


def _table(text: str, file: InputFile) -> Samples:
    """GMT's segments may be contours, whose depth is in a header such as `> -Z20`, or the outlines of patches."""
    table, breaks = split_segments(text, file.remarks)
    levels = [re.search(r"-Z\s*(-?\d+\.?\d*)", line) for line in breaks.values()]
    header = find_header(table, COLUMNS) or Header(table, _order(table, file))
    has_levels = any(levels) and ("depth" not in header or table.shape.width == 2)
    header.names = [SKIP if has_levels and name == "depth" else name for name in header.names]
    header.check(list(COLUMNS)[: 3 - has_levels], remedy="Head them lon, lat and depth.")
    segment = np.searchsorted(list(breaks), [row.line for row in table.rows])
    lon, lat = (table.numbers(header.names.index(name), name) for name in ("lon", "lat"))
    if np.nanmax(np.abs([lon, lat]), initial=0) <= 360:  # or else the error is that they are projected
        lon, lat = header.numbers("lon"), header.numbers("lat")
    if has_levels:
        depth = np.array([np.nan, *(float(each[1]) if each else np.nan for each in levels)])[segment]
    else:
        depth = header.numbers("depth")
    points = np.column_stack([lon, lat, depth])
    rings = np.split(points, np.flatnonzero(np.diff(segment)) + 1)
    if breaks and all(3 <= len(ring) <= 5 for ring in rings) and any(np.ptp(ring[:, 2]) for ring in rings):
        return _mesh(rings)
    (lon, column), (lat, row) = (np.unique(each, return_inverse=True) for each in points.T[:2])
    if not (min(len(lon), len(lat)) > 1 and len(lon) * len(lat) == len(points)):
        return Samples(points)
    grid = np.stack([*np.meshgrid(lon, lat), np.full((len(lat), len(lon)), np.nan)], axis=-1)
    grid[row, column] = points
    return Samples(grid)


def _order(table: Table, file: InputFile) -> list[str]:
    """lon, lat and depth, after any name or number of each row."""
    _check_is_depth("", file.name)
    first = table.shape.numbers[0]
    is_count = (
        len(table.rows) > 3 and np.all(np.diff(table.numbers(first)) == 1) and table.shape.width > first + 3
    )
    if is_count:
        file.remarks.append("took the first column for the number of each row")
    names = [SKIP] * (first + int(is_count)) + list(COLUMNS)
    if (placed := with_latitude_placed(names, table)) != names:
        file.remarks.append("took latitude to be first, as the second column is beyond ±90°")
    return placed
