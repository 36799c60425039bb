"""Polylines, for barriers and overlays."""

import io
import os
import re
import unicodedata
import warnings
from statistics import median_low
from typing import Any

import numpy as np

from strainkit._types import Array, PathLike
from strainkit.earth.sphere import wrap
from strainkit.errors import InputError, Notes, some_of
from strainkit.io.geojson import shapes_of
from strainkit.io.tables.cells import numbered_lines
from strainkit.io.tables.columns import with_latitude_placed
from strainkit.io.tables.header import Header, find_header, preamble_headings
from strainkit.io.tables.headings import SKIP, meanings
from strainkit.io.tables.opening import opened
from strainkit.io.tables.table import Table, split_table
from strainkit.settings import from_text

Polylines = tuple[tuple[tuple[float, float], ...], ...]

LONGEST_SEGMENT = 20.0  # degrees: beyond this, a row's third and fourth numbers are no second point
_BREAK = re.compile(r'^[ \t"]*(?:>|nan[ \t,;]+nan\b).*', re.MULTILINE | re.IGNORECASE)  # GMT's, or MATLAB's
_LINE_NAME = re.compile("fault|segment|line|trace|feature|fid|part", re.IGNORECASE)
_SHAPEFILE = (9994).to_bytes(4, "big")


def read_lines(path: PathLike) -> list[Array]:
    """Read lines such as fault traces, to use as barriers or to draw on a map.

    Parameters
    ----------
    path : str or path
        A GeoJSON or KML file, a shapefile, GMT text (lon and lat, with `>` between lines), a table with a name
        beside each point, or VISR's creep file (lon, lat, lon and lat of one segment in each row). It may be
        compressed.

    Returns
    -------
    list of arrays
        An array of shape (points, 2) for each line, with longitude and latitude in degrees.

    Examples
    --------
    >>> import numpy as np
    >>> import strainkit as sk
    >>> np.savetxt("trace.txt", [(32.0, 40.8), (34.0, 41.0), (36.0, 40.8)])
    >>> [line.shape for line in sk.read_lines("trace.txt")]
    [(3, 2)]
    """
    with opened(path) as file:
        if file.content.startswith(_SHAPEFILE):
            lines = _shapefile_lines(file.content)
        elif (text := file.text()).lstrip().startswith("{"):
            lines = [part[:, :2] for each in shapes_of(text) if each.kind != "point" for part in each.parts]
        elif "<kml" in text[:2000]:
            lines = _kml_lines(text)
        else:
            lines = _text_lines(text, file.remarks)
        if not lines:
            raise InputError("it holds no polyline.")
        lines = [_checked(line) for line in lines]
    file.report(Notes())
    return lines


def as_polylines(value: Any) -> Polylines:
    """Polylines as tuples, from a file's path, a list of polylines, or one polyline of (lon, lat) points."""
    if isinstance(value, str) and value.lstrip().startswith(("[", "(")):
        value = from_text(value)
    if isinstance(value, str | os.PathLike):
        value = read_lines(value)
    try:
        lines = [np.asarray(line, dtype=float) for line in value]
        if lines and all(line.shape in ((), (2,)) for line in lines):
            lines = [np.array(lines)]
    except (TypeError, ValueError):
        raise InputError(
            f"give a file, or a list of polylines of (lon, lat) points; got {value!r}."
        ) from None
    lines = [line.reshape(2, 2) if line.shape == (4,) else line for line in lines]
    return tuple(tuple((lon, lat) for lon, lat in _checked(line).tolist()) for line in lines)


def _checked(points: Array) -> Array:
    if points.ndim != 2 or points.shape[1] != 2 or len(points) < 2:
        raise InputError(f"a polyline needs two (lon, lat) points or more; got {points[:3].tolist()}.")
    if not (np.abs(points) <= (360, 90)).all():
        raise InputError("points must be in degrees, longitude first, with latitude within ±90°.")
    return points


def _kml_lines(text: str) -> list[Array]:
    listed = (re.sub(r"\s*,\s*", ",", each).split() for each in re.findall(r"<coordinates>([^<]*)<", text))
    try:
        return [np.array([point.split(",")[:2] for point in line], float) for line in listed if len(line) > 1]
    except ValueError:
        raise InputError("it is KML, but its coordinates are not all numbers.") from None


def _text_lines(text: str, remarks: list[str]) -> list[Array]:
    table, breaks = split_segments(text, remarks)
    for names in (_ends(cells) for _, cells in preamble_headings(table)):
        if names.count("lon") == names.count("lat") == 2 and len(names) == table.shape.width:
            return _segments(table, names)
    if (header := find_header(table, ("station", "lon", "lat"))) is None:
        names = _order(table, remarks)
        if not breaks and {len(names), len(names) + 1} <= set(table.shape.numbers):
            return _segments(table, names + names[-2:])
        header = Header(table, names)
    header.check(["lon", "lat"], remedy="Head them lon and lat.")
    points, numbers = _points(header), np.array([row.line for row in table.rows])

    # A new line starts after a break, after a line of words, and where the name changes.
    starts = np.diff(np.searchsorted(sorted([*breaks, *table.skipped]), numbers)) > 0
    if labels := _labels(header):
        starts |= np.array(labels[1:]) != labels[:-1]
    alone = np.append(True, starts) & np.append(starts, True)
    table.refuse(alone, header.names.index("lon"), "as the only point of a polyline, which needs two")
    hops = np.linalg.norm(np.diff(points, axis=0), axis=1)
    if (leaps := ~starts & (np.diff(numbers) > 1) & (hops > 5 * median_low(hops))).any():
        where = some_of(numbers[1:][leaps], "line")
        remarks.append(f"joined far points across the gap above {where}; `>` would part them")
    return np.split(points, np.flatnonzero(starts) + 1)


def split_segments(text: str, remarks: list[str]) -> tuple[Table, dict[int, str]]:
    """A table, and by their numbers the lines that break it into segments."""
    breaks = {number: line for number, line in numbered_lines(text) if _BREAK.match(line)}
    return split_table(_BREAK.sub("", text), remarks), breaks


def _order(table: Table, remarks: list[str]) -> list[str]:
    """lon and lat, after any name or whole number that tells the lines apart."""
    first = table.shape.numbers[0]
    if {first + 1, first + 2} <= set(table.shape.decimals) and "".join(table.cells(first)).isdecimal():
        remarks.append("took the first column for the number of each line")
        first += 1
    names = [SKIP] * (first - 1) + ["station", "lon", "lat"] if first else ["lon", "lat"]
    if (placed := with_latitude_placed(names, table)) != names:
        remarks.append("took latitude to be first, as the second column is beyond ±90°")
    return placed


def _labels(header: Header) -> list[str]:
    """The name of each point's line, if a column has them. One that differs in every row is of the points."""
    named = [column for column, cell in enumerate(header.cells) if _LINE_NAME.search(cell)]
    named += [header.names.index("station")] if "station" in header else header.table.shape.words
    for column in named:
        labels = [""]
        for cell in header.table.cells(column):  # a name may be written only once
            labels.append(unicodedata.normalize("NFKC", cell).casefold().strip(". ") or labels[-1])
        if any(labels) and len(set(labels[1:])) < len(labels[1:]):
            return labels[1:]
    return []


def _ends(cells: list[str]) -> list[str]:
    """lon and lat for headings such as lon1 and start_lat."""
    bare = [re.sub(r"(?i)start|end|from|to\b|[012]", "", cell) for cell in cells]
    return [meanings([cell], ("lon", "lat"))[0].name for cell in bare]


def _segments(table: Table, names: list[str]) -> list[Array]:
    columns = [[index for index, each in enumerate(names) if each == name] for name in ("lon", "lat")]
    table.check_widths(max(map(max, columns)) + 1)
    ends = [
        _points(Header(table, [name if index in pair else SKIP for index, name in enumerate(names)]))
        for pair in zip(*columns, strict=True)
    ]
    far = np.abs(wrap(ends[1] - ends[0])).max(axis=1) > LONGEST_SEGMENT
    problem = (
        "too far off for a segment's other end. If each row is one point, start the file with a line of `>`"
    )
    table.refuse(far, columns[0][1], problem)
    return list(np.stack(ends, axis=1))


def _points(header: Header) -> Array:
    points = np.column_stack([header.numbers("lon"), header.numbers("lat")])
    for axis, name in enumerate(("lon", "lat")):
        header.table.refuse(np.isnan(points[:, axis]), header.names.index(name), f"where {name} should be")
    return points


def _shapefile_lines(content: bytes) -> list[Array]:
    import shapefile

    if 2 * int.from_bytes(content[24:28], "big") > len(content):
        raise InputError("it is a shapefile that is cut short.")
    try:
        with warnings.catch_warnings(action="ignore"):
            shapes = shapefile.Reader(shp=io.BytesIO(content)).shapes()
        shapes = [shape for shape in shapes if shape and "POLY" in shape.shapeTypeName and shape.points]
        parts = [np.split(np.array(shape.points)[:, :2], list(shape.parts)[1:]) for shape in shapes]
    except Exception as error:  # pyshp lets through whatever its unpacking raises
        raise InputError(f"it is not a whole .shp file ({error}).") from None
    return [line for lines in parts for line in lines if len(line) > 1]
