"""Points, directions and distances on a spherical Earth."""

import numpy as np
from numpy.typing import ArrayLike

from strainkit._types import Array

RADIUS = 6371.0
KM_PER_DEGREE = RADIUS * np.pi / 180
LONGEST_SEGMENT = 100.0  # km of a great circle that may be taken as straight on a plane


def wrap(lon: ArrayLike, centre: float = 0.0) -> Array:
    """Longitudes moved by whole turns to within 180° of `centre`; those already there are untouched."""
    lon = np.asarray(lon, dtype=float)
    return lon - 360 * np.round((lon - centre) / 360)


def unit_vectors(lon: ArrayLike, lat: ArrayLike) -> Array:
    """Earth-centred unit vectors, along a new last axis."""
    lam, phi = np.broadcast_arrays(np.radians(lon), np.radians(lat))
    across = np.cos(phi)
    return np.stack([across * np.cos(lam), across * np.sin(lam), np.sin(phi)], axis=-1)


def lon_lat(vectors: Array) -> tuple[Array, Array]:
    """Where Earth-centred vectors of any length point."""
    x, y, z = np.moveaxis(vectors, -1, 0)
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))


def local_axes(lon: ArrayLike, lat: ArrayLike) -> tuple[Array, Array, Array]:
    """The Earth-centred unit vectors of east, north and up."""
    lam, phi = np.broadcast_arrays(np.radians(lon), np.radians(lat))
    cos, sin, across, along = np.cos(lam), np.sin(lam), np.cos(phi), np.sin(phi)
    east = np.stack([-sin, cos, np.zeros_like(lam)], axis=-1)
    north = np.stack([-along * cos, -along * sin, across], axis=-1)
    return east, north, np.stack([across * cos, across * sin, along], axis=-1)


def centroid(lon: ArrayLike, lat: ArrayLike) -> tuple[float, float]:
    """The mean direction of points, which moves rigidly with them."""
    centre_lon, centre_lat = lon_lat(unit_vectors(lon, lat).mean(axis=0))
    return float(centre_lon), float(centre_lat)


def arc(chord: ArrayLike) -> Array:
    """The great-circle distance in km between unit vectors that are `chord` apart."""
    return 2 * RADIUS * np.arcsin(np.minimum(np.asarray(chord) / 2, 1))


def chord(distance: float) -> float:
    """The inverse of `arc`."""
    return float(2 * np.sin(min(distance / RADIUS, np.pi) / 2))


def distance(lon: ArrayLike, lat: ArrayLike, point: tuple[float, float]) -> Array:
    """Great-circle distances in km from `point`."""
    return arc(np.linalg.norm(unit_vectors(lon, lat) - unit_vectors(*point), axis=-1))


def _heading(start: tuple[float, float], end: tuple[float, float]) -> tuple[Array, Array, Array]:
    """Unit vectors of `start`, of the direction from it towards `end`, and of the left of that."""
    first = unit_vectors(*start)
    left = np.cross(first, unit_vectors(*end))
    left /= np.linalg.norm(left)
    return first, np.cross(left, first), left


def along_great_circle(
    start: tuple[float, float], end: tuple[float, float], km: Array
) -> tuple[Array, Array]:
    """The points that lie `km` from `start` on the way to `end`."""
    first, ahead, _ = _heading(start, end)
    angle = km[:, None] / RADIUS
    lon, lat = lon_lat(np.cos(angle) * first + np.sin(angle) * ahead)
    return wrap(lon, start[0]), lat


def with_short_segments(line: ArrayLike) -> Array:
    """A polyline of (lon, lat) with points added along great circles, so that it is the same on any plane."""
    line = np.asarray(line, dtype=float)
    lengths = arc(np.linalg.norm(np.diff(unit_vectors(*line.T), axis=0), axis=1))
    for index in np.flatnonzero(lengths > LONGEST_SEGMENT)[::-1]:
        km = np.linspace(0, lengths[index], int(lengths[index] / LONGEST_SEGMENT) + 2)[1:-1]
        added = along_great_circle(tuple(line[index]), tuple(line[index + 1]), km)
        line = np.insert(line, index + 1, np.column_stack(added), axis=0)
    return line


def track_coordinates(
    lon: ArrayLike, lat: ArrayLike, start: tuple[float, float], end: tuple[float, float]
) -> tuple[Array, Array]:
    """Distances in km along the great circle from `start` to `end`, and to the left of it."""
    first, ahead, left = _heading(start, end)
    points = unit_vectors(lon, lat)
    along, across = np.arctan2(points @ ahead, points @ first), np.arcsin(np.clip(points @ left, -1, 1))
    return RADIUS * along, RADIUS * across


def along_and_across(
    lon: ArrayLike, lat: ArrayLike, start: tuple[float, float], end: tuple[float, float]
) -> Array:
    """At each point, the east and north parts of the unit vectors along a great circle and to the left of it."""
    east, north, up = local_axes(lon, lat)
    ahead = np.cross(_heading(start, end)[2], up)
    ahead /= np.linalg.norm(ahead, axis=-1, keepdims=True)
    return np.array(
        [[np.vecdot(each, east), np.vecdot(each, north)] for each in (ahead, np.cross(up, ahead))]
    )


def positions(lon: ArrayLike, lat: ArrayLike, depth: ArrayLike = 0) -> Array:
    """Points in km from the Earth's centre."""
    return (RADIUS - np.asarray(depth)[..., None]) * unit_vectors(lon, lat)
