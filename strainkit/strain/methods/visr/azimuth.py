"""The azimuth that each station spans, the θ of the paper's equation 5a. Compiled.

The directions from a point are sorted once, and linked in a ring. As the search lets go of the farthest
stations or takes them back, only the spans beside theirs change.
"""

from typing import NamedTuple

import numpy as np

from strainkit._jit import inlined, inner
from strainkit._types import Array

from .neighbours import TOUCHING, Neighbours, StationMap, insertion_sort
from .series import quadrant_angle

SAME_DIRECTION = 1e-9  # radians
SECTORS = 4  # for each station, in the sort


class Ring(NamedTuple):
    """Work space. Directions are numbered anticlockwise from 1; a station at the point itself has 0."""

    direction: Array  # of each station
    angle: Array  # this and the next four are of each direction
    before: Array
    after: Array
    members: Array
    share: Array  # θ/4π, for each member
    held: Array  # one number: how many of the nearest stations are in the ring
    sector_ends: Array

    @classmethod
    def empty(cls, stations: int) -> "Ring":
        direction, before, after, members = np.zeros((4, stations + 1), np.uint32)
        angle, share = np.zeros((2, stations + 1))
        ends = np.zeros(SECTORS * stations + 2, np.uint32)
        return cls(direction, angle, before, after, members, share, np.zeros(1, np.int64), ends)


@inner
def link(
    ring: Ring, near: Neighbours, layout: StationMap, x: float, y: float, n: int, original: bool
) -> None:
    """Make the ring of the first `n` stations."""
    angles, by_angle = near.dx, near.candidate
    _sort_by_angle(ring.sector_ends, near, layout, x, y, n, original)
    last, previous = 0, -np.inf
    ring.members[0] = 0
    for k in range(n):
        if angles[k] - previous >= SAME_DIRECTION:
            last, previous = last + 1, angles[k]
            ring.angle[last], ring.members[last] = previous, 0
            ring.before[last], ring.after[last] = last - 1, last + 1
        ring.direction[by_angle[k]] = last
        ring.members[last] += 1
    ring.before[1], ring.after[last], ring.held[0] = last, 1, n
    for direction in range(1, last + 1):
        _measure(ring, np.uint32(direction), original)


@inlined
def _sort_by_angle(
    ends: Array, near: Neighbours, layout: StationMap, x: float, y: float, n: int, original: bool
) -> None:
    """Leave the angles in `near.dx` and their stations in `near.candidate`. No direction is −∞."""
    sectors = SECTORS * n
    for sector in range(sectors + 2):
        ends[sector] = 0
    for k in range(n):
        near.dx[k], near.dy[k] = layout.x[near.station[k]] - x, layout.y[near.station[k]] - y
    for k in range(n):
        angle = _angle(near.dx[k], near.dy[k])
        near.dy[k] = angle if original or near.squared[k] >= TOUCHING**2 else -np.inf
    for k in range(n):
        near.bucket[k] = np.int32(max(near.dy[k], 0.0) * (sectors / (2 * np.pi)))
        ends[near.bucket[k] + np.uint32(1)] += 1
    running = 0
    for sector in range(sectors + 1):
        running += ends[sector]
        ends[sector] = running
    for k in range(n):
        place = ends[near.bucket[k]]
        ends[near.bucket[k]] += 1
        near.dx[place], near.candidate[place] = near.dy[k], near.station[k]
    insertion_sort(near.dx, near.candidate, 0, n)


@inlined
def _angle(x: float, y: float) -> float:
    """Anticlockwise from south. A station at the point itself is east of it, as in the original."""
    angle = np.pi / 2 + np.copysign(quadrant_angle(x, y), y)
    return 2 * np.pi - angle if (x < 0) & (angle > SAME_DIRECTION) else angle


@inlined
def _hold(ring: Ring, stations: Array, n: int, original: bool) -> None:
    """Keep only the first `n` stations. A direction keeps its links, since the last to leave is first to return."""
    held, ring.held[0] = ring.held[0], n
    afresh = 3 * abs(n - held) > n  # quicker than to measure three spans at each change
    for step in range(abs(n - held)):
        joins = held < n
        direction = ring.direction[stations[np.uint64(held + step if joins else held - 1 - step)]]
        ring.members[direction] += 1 if joins else -1
        before, after = ring.before[direction], ring.after[direction]
        if ring.members[direction] == joins:
            ring.after[before], ring.before[after] = (direction, direction) if joins else (after, before)
        if not afresh:
            for each in before, direction, after:
                _measure(ring, each, original)
    for k in range(n if afresh else 0):
        _measure(ring, ring.direction[stations[k]], original)


@inlined
def _measure(ring: Ring, direction: np.uint32, original: bool) -> None:
    """Stations in one direction share their θ. In the original each takes 0.8 of it, and no gap exceeds π."""
    before, after = ring.before[direction], ring.after[direction]
    behind = ring.angle[direction] - ring.angle[before] + 2 * np.pi * (before >= direction)
    ahead = ring.angle[after] - ring.angle[direction] + 2 * np.pi * (after <= direction)
    if original:
        ring.share[direction] = 0.8 * (min(behind, np.pi) + min(ahead, np.pi)) / (4 * np.pi)
    else:
        ring.share[direction] = (behind + ahead) / (4 * np.pi * ring.members[direction])


@inlined
def weigh(ring: Ring, near: Neighbours, n: int, original: bool) -> tuple[float, float]:
    """Multiply the first `n` weights by θ/4π. Returns their sum, and the factor that makes Z of θ/4π.

    A station at the point itself has Z = 1. The original adds 0.2 to each Z.
    """
    _hold(ring, near.station, n, original)
    size = max(float(n) - ring.members[0], 1.0)
    ring.share[0], floor, total = 1 / size, 0.2 * original / n, 0.0
    for k in range(n):
        near.weight[k] *= ring.share[ring.direction[near.station[k]]] + floor
        total += near.weight[k]
    return total, size
