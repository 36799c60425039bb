"""Every sampled mesh at some points. Compiled."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from strainkit._jit import compiled
from strainkit._types import Array

from . import mesh
from .ensemble import ChainState
from .lattice import NodeLattice
from .predicates import turn


class Meshes(NamedTuple):
    """Triangulations end to end, numbered as one."""

    points: Array
    velocity: Array  # mm/yr
    corners: Array
    across: Array
    first: Array  # each mesh's first triangle
    spacing: float


def triangulate(states: Sequence[ChainState], lattice: NodeLattice) -> Meshes:
    nodes = np.cumsum([0, *(len(state.points) for state in states)])
    first = 2 * nodes - 6 * np.arange(len(nodes))
    corners, across = np.empty((2, first[-1], 3), np.int32)
    for k, state in enumerate(states):
        own = mesh.tables(mesh.build(state.points, len(state.points)))
        corners[first[k] : first[k + 1]] = own[0] + nodes[k]
        across[first[k] : first[k + 1]] = own[1] + first[k]
    velocity = np.vstack([state.values for state in states]) * lattice.half_range + lattice.middle
    return Meshes(
        np.vstack([state.points for state in states]), velocity, corners, across, first[:-1], lattice.spacing
    )


@compiled
def evaluate(meshes: Meshes, points: Array, inside: Array, lift: Array, offset: Array) -> Array:
    """Velocity, strain rate and rotation, then nodes per km², as (7, points, meshes); NaN outside the box."""
    result = np.full((7, len(points), len(meshes.first)), np.nan)
    nodes, corners, across, velocity = meshes.points, meshes.corners, meshes.across, meshes.velocity
    current, on_map = meshes.first.copy(), np.empty(6)
    for p in np.flatnonzero(inside):
        point = points[p, 0], points[p, 1]
        for m in range(len(current)):
            while True:
                i, j, k = corners[current[m], 0], corners[current[m], 1], corners[current[m], 2]
                a, b, c = (nodes[i, 0], nodes[i, 1]), (nodes[j, 0], nodes[j, 1]), (nodes[k, 0], nodes[k, 1])
                u, v, w = turn(b, c, point), turn(c, a, point), turn(a, b, point)
                if (u | v | w) >= 0:
                    break
                current[m] = across[current[m], 0 if u < 0 else 1 if v < 0 else 2]
            per_area = 1 / (u + v + w)
            per_km = per_area / meshes.spacing
            for axis in range(2):
                to_b, to_c = velocity[j, axis] - velocity[i, axis], velocity[k, axis] - velocity[i, axis]
                on_map[axis] = velocity[i, axis] + (v * to_b + w * to_c) * per_area
                on_map[2 + 2 * axis] = (to_b * (c[1] - a[1]) - to_c * (b[1] - a[1])) * per_km
                on_map[3 + 2 * axis] = (to_c * (b[0] - a[0]) - to_b * (c[0] - a[0])) * per_km
            for row in range(6):
                total = offset[p, row]
                for column in range(6):
                    total += lift[p, row, column] * on_map[column]
                result[row, p, m] = total
            result[6, p, m] = per_km / meshes.spacing  # a mesh has two triangles to a node
    return result
