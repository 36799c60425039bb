"""Where a fault is drawn on a map, and the region that holds it."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from strainkit._types import Array
from strainkit.data.patches import Patches, Points
from strainkit.earth import sphere
from strainkit.earth.region import Region, enclosing_region


def around(faults: Iterable[Patches], stations: Mapping[Any, Any]) -> Region:
    """Find the region that holds some faults, as they are drawn, and the stations."""
    places = [from_above(patches, patches.corners) for patches in faults]
    places.append((stations.get("lon", []), stations.get("lat", [])))
    return enclosing_region(*np.hstack([np.reshape(each, (2, -1)) for each in places]))


def from_above(patches: Patches, points: Points) -> tuple[Array, Array]:
    """The lon and lat at which points of a fault are drawn."""
    if not patches.is_steep:
        return points.lon, points.lat
    strike, dip = np.radians([patches.strike, patches.dip])
    east, north, up = sphere.local_axes(points.lon, points.lat)
    right = np.cos(strike).mean() * east - np.sin(strike).mean() * north
    lon, lat = sphere.lon_lat(sphere.RADIUS * up + (1 - np.cos(dip).mean()) * points.down[..., None] * right)
    return sphere.wrap(lon, points.lon.flat[0]), lat


def widened(box: Region) -> Region:
    """Add a margin to a region, for arrows and names at its edge."""
    x, y = 0.06 * (box.east - box.west), 0.06 * (box.north - box.south)
    return Region(box.west - x, box.east + x, max(box.south - y, -90), min(box.north + y, 90))
