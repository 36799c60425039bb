"""A Delaunay triangulation of a box, changed locally, in which a change can be undone. Compiled.

Nodes 0 to 3 are the box's corners. Each node has a linked list of the triangle corners that meet at it,
a corner being numbered 4 × triangle + position; that is all the adjacency there is.
"""

from typing import Any, NamedTuple

import numpy as np

from strainkit._jit import compiled, inlined, inner
from strainkit._types import Array

from .predicates import Point, in_circle, turn

NONE = -1
CORNERS = 4
FREE, SETTLED, ADDED, REMOVED = range(4)

NODE = np.dtype(
    [
        ("x", "i8"),
        ("y", "i8"),
        ("velocity", "f8", 2),
        ("prior", "f8", 5),  # the layers of the smooth prior at its place
        ("first", "i4"),
        ("place", "i4"),
    ],
    align=True,
)
TRIANGLE = np.dtype([("node", "u4", 3), ("next", "i4", 3), ("state", "i4")], align=True)
COUNTS = np.dtype([(name, "i8") for name in ("nodes", "spare", "used", "added", "removed")])
LISTS = np.dtype([(name, "i4") for name in ("order", "spare", "added", "removed", "work")])


class Mesh(NamedTuple):
    nodes: Array
    triangles: Array
    lists: Array  # `order` has the nodes in use first; the others list triangles
    counts: Array  # one record: the length of each list, and how many triangles were ever `used`


@compiled
def build(points: Array, capacity: int) -> Mesh:
    """The mesh of (n, 2) points, with room for `capacity`. The first four are the corners, anticlockwise."""
    slots = 6 * capacity + 8
    mesh = Mesh(
        np.zeros(capacity, NODE), np.zeros(slots, TRIANGLE), np.zeros(slots, LISTS), np.zeros(1, COUNTS)
    )
    for n in range(capacity):
        mesh.nodes[n].first = mesh.nodes[n].place = NONE
        mesh.lists[n].order = n
    for n in range(len(points)):
        mesh.nodes[n].x, mesh.nodes[n].y = points[n]
    _add(mesh, 0, 1, 2)
    _add(mesh, 0, 2, 3)
    settle(mesh)
    for n in range(CORNERS, len(points)):
        if not insert(mesh, n, locate(mesh, at(mesh, n), touching(mesh, n - 1))):
            raise ValueError("two nodes of a mesh are at one place")
        settle(mesh)
    mesh.counts[0].nodes = len(points)
    return mesh


@compiled
def tables(mesh: Mesh) -> tuple[Array, Array]:
    """The triangles' nodes (t, 3), and the triangle across from each of those nodes."""
    live = np.array([t for t in range(mesh.counts[0].used) if mesh.triangles[t].state == SETTLED])
    number = np.full(len(mesh.triangles) + 1, NONE, np.int32)
    corners, across = np.empty((len(live), 3), np.int32), np.empty((len(live), 3), np.int32)
    for row, t in enumerate(live):
        number[t] = row
    for row, t in enumerate(live):
        a, b, c = nodes_of(mesh, t)
        corners[row, 0], corners[row, 1], corners[row, 2] = a, b, c
        for i, edge in enumerate(((c, b), (a, c), (b, a))):
            across[row, i] = number[_left_of(mesh, edge[0], edge[1])[0]]
    return corners, across


@inlined
def at(mesh: Mesh, node: int) -> Point:
    return mesh.nodes[node].x, mesh.nodes[node].y


@inlined
def nodes_of(mesh: Mesh, triangle: int) -> tuple[int, int, int]:
    node = mesh.triangles[triangle].node
    return int(node[0]), int(node[1]), int(node[2])


@inlined
def points_of(mesh: Mesh, triangle: int) -> tuple[Point, Point, Point]:
    a, b, c = nodes_of(mesh, triangle)
    return at(mesh, a), at(mesh, b), at(mesh, c)


@inlined
def touching(mesh: Mesh, node: int) -> int:
    """One of the triangles at a node."""
    return mesh.nodes[node].first >> 2


@inlined
def next_corner(mesh: Mesh, corner: int) -> int:
    return mesh.triangles[corner >> 2].next[corner & 3]


@inner
def locate(mesh: Mesh, point: Point, triangle: int) -> int:
    """The triangle that holds a point of the box, found by walking from another."""
    while True:
        a, b, c = nodes_of(mesh, triangle)
        if turn(at(mesh, a), at(mesh, b), point) < 0:
            triangle = _left_of(mesh, b, a)[0]
        elif turn(at(mesh, b), at(mesh, c), point) < 0:
            triangle = _left_of(mesh, c, b)[0]
        elif turn(at(mesh, c), at(mesh, a), point) < 0:
            triangle = _left_of(mesh, a, c)[0]
        else:
            return triangle


@inner
def insert(mesh: Mesh, node: int, triangle: int) -> bool:
    """Join in a node that lies in a triangle, by Bowyer and Watson's cavity. False if another is at its place."""
    point, stack = at(mesh, node), mesh.lists
    a, b, c = nodes_of(mesh, triangle)
    if not in_circle(at(mesh, a), at(mesh, b), at(mesh, c), point):
        return False
    _cut(mesh, triangle)
    # The cavity's rim runs from `a` through the stack, top first.
    stack[0].work, stack[1].work, stack[2].work = a, c, b
    top = 2
    while top >= 0:
        b = int(stack[top].work)
        beyond, c = _left_of(mesh, b, a)
        if beyond != NONE and in_circle(at(mesh, b), at(mesh, a), at(mesh, c), point):
            _cut(mesh, beyond)
            top += 1
            stack[top].work = c
        else:
            _add(mesh, a, b, node)
            a = b
            top -= 1
    return True


@inner
def remove(mesh: Mesh, node: int) -> None:
    """Take a node out, and fill the hole by clipping ears whose circles are empty."""
    ring, size = mesh.lists, 0
    corner = mesh.nodes[node].first
    neighbour = int(mesh.triangles[corner >> 2].node[((corner & 3) + 1) % 3])
    while mesh.nodes[node].first != NONE:
        ring[size].work = neighbour
        size += 1
        triangle, neighbour = _left_of(mesh, node, neighbour)
        _cut(mesh, triangle)

    tip = 0
    while size > 2:
        tip = tip if tip < size else 0
        before, after = tip - 1 if tip else size - 1, tip + 1 if tip + 1 < size else 0
        a, b, c = at(mesh, ring[before].work), at(mesh, ring[tip].work), at(mesh, ring[after].work)
        is_ear = turn(a, b, c) > 0
        for k in range(size):
            if is_ear and k != before and k != tip and k != after:
                is_ear = not in_circle(a, b, c, at(mesh, ring[k].work))
        if is_ear:
            _add(mesh, int(ring[before].work), int(ring[tip].work), int(ring[after].work))
            size -= 1
            for k in range(tip, size):
                ring[k].work = ring[k + 1].work
        else:
            tip += 1


@inner
def settle(mesh: Mesh) -> None:
    """Keep the changes made since the last `settle` or `undo`."""
    counts = mesh.counts[0]
    for k in range(counts.added):
        mesh.triangles[mesh.lists[k].added].state = SETTLED
    for k in range(counts.removed):
        _release(mesh, int(mesh.lists[k].removed))
    counts.added = counts.removed = 0


@inner
def undo(mesh: Mesh) -> None:
    counts = mesh.counts[0]
    for k in range(counts.added):
        _unlink(mesh, int(mesh.lists[k].added))
        _release(mesh, int(mesh.lists[k].added))
    for k in range(counts.removed):
        _link(mesh, int(mesh.lists[k].removed), SETTLED)
    counts.added = counts.removed = 0


@inlined
def _left_of(mesh: Mesh, a: int, b: int) -> tuple[int, int]:
    """The triangle left of the edge from a to b, and its third node."""
    corner = mesh.nodes[a].first
    while corner != NONE:
        node, i = mesh.triangles[corner >> 2].node, corner & 3
        if node[i + 1 if i < 2 else 0] == b:
            return corner >> 2, int(node[i - 1 if i else 2])
        corner = next_corner(mesh, corner)
    return NONE, NONE


@inner
def _add(mesh: Mesh, a: int, b: int, c: int) -> None:
    counts = mesh.counts[0]
    if counts.spare:
        counts.spare -= 1
        triangle = int(mesh.lists[counts.spare].spare)
    else:
        triangle = counts.used
        counts.used += 1
    node = mesh.triangles[triangle].node
    node[0], node[1], node[2] = a, b, c
    _link(mesh, triangle, ADDED)
    mesh.lists[counts.added].added = triangle
    counts.added += 1


@inner
def _cut(mesh: Mesh, triangle: int) -> None:
    counts = mesh.counts[0]
    _unlink(mesh, triangle)
    if mesh.triangles[triangle].state == ADDED:
        counts.added -= 1
        for k in range(counts.added):
            if mesh.lists[k].added == triangle:
                mesh.lists[k].added = mesh.lists[counts.added].added
        _release(mesh, triangle)
    else:
        mesh.triangles[triangle].state = REMOVED
        mesh.lists[counts.removed].removed = triangle
        counts.removed += 1


@inlined
def _release(mesh: Mesh, triangle: int) -> None:
    mesh.triangles[triangle].state = FREE
    mesh.lists[mesh.counts[0].spare].spare = triangle
    mesh.counts[0].spare += 1


@inlined
def _link(mesh: Mesh, triangle: int, state: int) -> None:
    record: Any = mesh.triangles[triangle]
    record.state = state
    for i in range(3):
        node = mesh.nodes[record.node[i]]
        record.next[i], node.first = node.first, 4 * triangle + i


@inlined
def _unlink(mesh: Mesh, triangle: int) -> None:
    record: Any = mesh.triangles[triangle]
    for i in range(3):
        node = mesh.nodes[record.node[i]]
        corner = node.first
        if corner == 4 * triangle + i:
            node.first = record.next[i]
            continue
        while next_corner(mesh, corner) != 4 * triangle + i:
            corner = next_corner(mesh, corner)
        mesh.triangles[corner >> 2].next[corner & 3] = record.next[i]
