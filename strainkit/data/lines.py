"""Polylines, for barriers and overlays."""

import json
import os
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from strainkit._types import Array, PathLike
from strainkit.data.files import decode, read_bytes
from strainkit.errors import InputError
from strainkit.settings import from_text

Polylines = tuple[tuple[tuple[float, float], ...], ...]


def read_lines(path: PathLike) -> list[Array]:
    """Polylines as (n, 2) arrays of lon, lat.

    The file is GeoJSON, a shapefile, GMT text (lon lat, with `>` between lines) or VISR's creep file
    (lon lat lon lat, a segment a row).
    """
    raw = read_bytes(path)
    try:
        if Path(path).suffix.lower() == ".shp":
            lines = _shapefile_lines(raw)
        elif (text := decode(raw, path)).lstrip().startswith("{"):
            lines = list(_geojson_lines(json.loads(text)))
        else:
            lines = _text_lines(text)
        if not lines:
            raise InputError("it holds none.")
        return [_checked(line) for line in lines]
    except (ValueError, KeyError, TypeError, struct.error) as error:
        raise InputError(f"Cannot read polylines from {path}: {error}") from None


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


def _checked(line: Any) -> Array:
    points = np.asarray(line, dtype=float)
    if points.ndim != 2 or points.shape[1] != 2 or len(points) < 2:
        raise InputError(f"a polyline needs two (lon, lat) points or more; got {points.tolist()}.")
    if not (np.abs(points) <= (360, 90)).all():
        raise InputError("points must be in degrees, longitude first, with latitude within ±90°.")
    return points


def _text_lines(text: str) -> list[Any]:
    lines: list[Any] = [[]]
    for number, row in enumerate(text.splitlines(), start=1):
        words = row.split("#")[0].replace(",", " ").split()
        if not words:
            continue
        if words[0].startswith(">"):
            lines.append([])
            continue
        try:
            values = [float(word) for word in words]
        except ValueError:
            values = []
        if len(values) == 4:
            lines += [[values[:2], values[2:]], []]
        elif len(values) in (2, 3):
            lines[-1].append(values[:2])
        else:
            raise InputError(f"line {number} is neither `lon lat` nor `lon lat lon lat`: {row.strip()!r}.")
    return [line for line in lines if line]


def _geojson_lines(item: dict[str, Any] | None) -> Iterator[list[Any]]:
    if item is None:
        return
    for member in [item.get("geometry"), *item.get("features", []), *item.get("geometries", [])]:
        yield from _geojson_lines(member)
    lines = item.get("coordinates", [])
    if item["type"] == "LineString":
        lines = [lines]
    elif item["type"] == "MultiPolygon":
        lines = [ring for polygon in lines for ring in polygon]
    elif item["type"] not in ("MultiLineString", "Polygon"):
        return
    yield from ([point[:2] for point in line] for line in lines)


def _shapefile_lines(raw: bytes) -> list[Any]:
    import io

    import shapefile

    try:
        shapes = shapefile.Reader(shp=io.BytesIO(raw)).shapes()
    except shapefile.ShapefileException as error:
        raise InputError(str(error)) from None
    parts = (
        np.split(np.array(shape.points), list(shape.parts)[1:]) for shape in shapes if shape and shape.points
    )
    return [line[:, :2] for lines in parts for line in lines if len(line) > 1]
