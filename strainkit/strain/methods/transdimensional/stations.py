"""Which stations each triangle holds, and the sums through which they act on its three nodes. Compiled."""

from typing import Any, NamedTuple

import numpy as np

from strainkit._jit import compiled, inlined, inner
from strainkit._types import Array

from .mesh import NONE, SETTLED, Mesh, locate, nodes_of, points_of, touching
from .predicates import Point, turn

STATION = np.dtype(
    [
        ("x", "i8"),
        ("y", "i8"),
        ("velocity", "f8", 2),
        ("precision", "f8", 2),
        ("trust", "f8"),  # the latent weight that makes Student-t errors Gaussian
        ("triangle", "i4"),
        ("next", "i4"),
        ("next_triangle", "i4"),  # its triangle if the pending change is kept
    ],
    align=True,
)
# With b a station's barycentric coordinates, w its weight and d its velocity: Σ w b bᵀ and Σ w b d.
SUMS = np.dtype(
    [("normal", "f8", (3, 3, 2)), ("load", "f8", (3, 2)), ("first", "i4"), ("size", "i4")], align=True
)


class Data(NamedTuple):
    stations: Array
    sums: Array  # a record for each triangle


@compiled
def attach(mesh: Mesh, points: Array, velocity: Array, precision: Array) -> Data:
    """Assign stations to their triangles. `tally` must follow."""
    data = Data(np.zeros(len(points), STATION), np.zeros(len(mesh.triangles), SUMS))
    for t in range(len(data.sums)):
        data.sums[t].first = NONE
    triangle = touching(mesh, 0)
    for s in range(len(points)):
        station = data.stations[s]
        station.x, station.y = points[s]
        station.trust = 1.0
        for c in range(2):
            station.velocity[c], station.precision[c] = velocity[s, c], precision[s, c]
        triangle = locate(mesh, (station.x, station.y), triangle)
        _list(data, s, triangle)
    return data


@inner
def tally(mesh: Mesh, data: Data) -> None:
    """Make every triangle's sums afresh."""
    for t in range(mesh.counts[0].used):
        if mesh.triangles[t].state == SETTLED:
            _clear(data.sums[t])
    for station in data.stations:
        _count(
            data.sums[station.triangle],
            station,
            _shares(points_of(mesh, station.triangle), (station.x, station.y)),
        )


@inner
def reassign(mesh: Mesh, data: Data) -> None:
    """Sum the stations of the removed triangles into the added ones, changing nothing that `undo` needs."""
    counts = mesh.counts[0]
    for k in range(counts.added):
        _clear(data.sums[mesh.lists[k].added])
        data.sums[mesh.lists[k].added].first = NONE
    k, corners = 0, points_of(mesh, mesh.lists[0].added)
    for old in range(counts.removed):
        s = data.sums[mesh.lists[old].removed].first
        while s != NONE:
            station = data.stations[s]
            point = station.x, station.y
            while not holds(corners, point):
                k = k + 1 if k + 1 < counts.added else 0
                corners = points_of(mesh, mesh.lists[k].added)
            station.next_triangle = mesh.lists[k].added
            _count(data.sums[station.next_triangle], station, _shares(corners, point))
            s = station.next


@inner
def keep_assignment(mesh: Mesh, data: Data) -> None:
    """Finish `reassign`, just before the mesh settles."""
    for old in range(mesh.counts[0].removed):
        s = data.sums[mesh.lists[old].removed].first
        while s != NONE:
            following = data.stations[s].next
            _list(data, s, data.stations[s].next_triangle)
            s = following


@inlined
def misfit(mesh: Mesh, station: Any) -> float:
    """A station's χ², by its stated sigmas."""
    nodes = nodes_of(mesh, station.triangle)
    share = _shares(points_of(mesh, station.triangle), (station.x, station.y))
    total = 0.0
    for c in range(2):
        residual = station.velocity[c]
        for i in range(3):
            residual -= share[i] * mesh.nodes[nodes[i]].velocity[c]
        total += station.precision[c] * residual**2
    return total


@inlined
def holds(corners: tuple[Point, Point, Point], point: Point) -> bool:
    a, b, c = corners
    return (turn(a, b, point) | turn(b, c, point) | turn(c, a, point)) >= 0


@inlined
def _shares(corners: tuple[Point, Point, Point], point: Point) -> tuple[float, float, float]:
    a, b, c = corners
    per_area = 1 / turn(a, b, c)
    return turn(b, c, point) * per_area, turn(c, a, point) * per_area, turn(a, b, point) * per_area


@inlined
def _list(data: Data, s: int, triangle: int) -> None:
    data.stations[s].triangle, data.stations[s].next = triangle, data.sums[triangle].first
    data.sums[triangle].first = s


@inlined
def _clear(sums: Any) -> None:
    sums.size = 0
    for i in range(3):
        for c in range(2):
            sums.load[i, c] = sums.normal[i, 0, c] = sums.normal[i, 1, c] = sums.normal[i, 2, c] = 0.0


@inlined
def _count(sums: Any, station: Any, share: tuple[float, float, float]) -> None:
    sums.size += 1
    x, y = station.trust * station.precision[0], station.trust * station.precision[1]
    load_x, load_y = x * station.velocity[0], y * station.velocity[1]
    for i in range(3):
        sums.load[i, 0] += load_x * share[i]
        sums.load[i, 1] += load_y * share[i]
        for j in range(3):
            sums.normal[i, j, 0] += x * (share[i] * share[j])
            sums.normal[i, j, 1] += y * (share[i] * share[j])
