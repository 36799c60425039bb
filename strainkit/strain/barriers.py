"""Barriers on the plane, and the one rule that closes the gaps between them."""

import heapq

import numpy as np
import shapely
from scipy.sparse.csgraph import connected_components
from shapely import LineString, MultiLineString

from strainkit._types import Array
from strainkit.io.lines import Polylines
from strainkit.strain.network import Network, in_box

JOINED = 1e-6  # km


def without_gaps(network: Network, lines: list[Array]) -> list[Array]:
    """Lines on the plane, and pieces that join each end to any other line within half a station spacing.

    A station seen through a gap would bring the fault's whole slip into a local fit, and in a spline a gap of
    a metre would act as a locked patch.
    """
    return lines + _bridges(lines, network.spacing() / 2, network.box(with_region=True)) if lines else []


def barrier_segments(network: Network, barriers: Polylines, *, close_gaps: bool) -> Array:
    """Rows of x1, y1, x2, y2."""
    lines = without_gaps(network, network.on_plane(barriers)) if close_gaps else network.on_plane(barriers)
    segments = np.vstack([np.zeros((0, 4)), *(np.hstack([line[:-1], line[1:]]) for line in lines)])
    return segments[(segments[:, :2] != segments[:, 2:]).any(axis=1)]


def _bridges(lines: list[Array], reach: float, box: tuple[float, float, float, float]) -> list[Array]:
    """The pieces that close the gaps in `box`. The shortest come first, so that a dashed trace gains no chords."""
    walls = shapely.get_parts(shapely.line_merge(MultiLineString(lines)))
    ends = shapely.get_coordinates(shapely.boundary(walls))
    waiting = [(0.0, x, y) for x, y in ends[in_box(ends[:, 0], ends[:, 1], box)]]
    heapq.heapify(waiting)
    bridges = []
    while waiting:
        least, x, y = heapq.heappop(waiting)
        if (bridge := _shortest_bridge(walls, x, y, reach)) is None:
            continue
        if bridge.length <= least:
            walls = np.append(walls, bridge)
            bridges.append(shapely.get_coordinates(bridge))
        heapq.heappush(waiting, (bridge.length, x, y))
    return bridges


def _shortest_bridge(walls: Array, x: float, y: float, reach: float) -> LineString | None:
    """From an end to the nearest wall within `reach`, of those that it is not joined to close by."""
    end, window = shapely.Point(x, y), (x - 2 * reach, y - 2 * reach, x + 2 * reach, y + 2 * reach)
    near = walls[shapely.intersects(walls, shapely.box(*window))]
    parts = shapely.get_parts(shapely.clip_by_rect(near, *window))
    group = connected_components(shapely.distance(*np.meshgrid(parts, parts)) < JOINED)[1]
    gaps = shapely.distance(end, parts)
    gaps[group == group[gaps.argmin()]] = np.inf
    return shapely.shortest_line(end, parts[gaps.argmin()]) if gaps.min() < reach else None
