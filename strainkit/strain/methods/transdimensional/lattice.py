"""The units that the sampler works in: positions on an integer lattice, velocities from -1 to 1."""

from dataclasses import dataclass

import numpy as np

from strainkit._types import Array

SIDE = 2**26  # the most for which the geometric tests are exact; 2 cm in a box of 1300 km


@dataclass(frozen=True)
class NodeLattice:
    domain: tuple[float, ...]  # x_min, x_max, y_min, y_max in km
    velocity_range: tuple[float, ...]  # the low and high Vx, then Vy, in mm/yr

    @property
    def spacing(self) -> float:
        return float(np.ptp(np.reshape(self.domain, (2, 2)), axis=1).max() / SIDE)

    @property
    def corners(self) -> Array:
        width, height = self.snap(np.array([self.domain[1]]), np.array([self.domain[3]]))[0]
        return np.array([[0, 0], [width, 0], [width, height], [0, height]])

    @property
    def middle(self) -> Array:
        return np.reshape(self.velocity_range, (2, 2)).mean(axis=1)

    @property
    def half_range(self) -> Array:
        return np.ptp(np.reshape(self.velocity_range, (2, 2)), axis=1) / 2

    def snap(self, x: Array, y: Array) -> Array:
        """The nearest lattice points (n, 2). Those of far places are only sure to be outside the box."""
        steps = (np.column_stack([x, y]) - self.domain[::2]) / self.spacing
        return np.round(np.clip(steps, -1, SIDE + 1)).astype(np.int64)

    def in_km(self, points: Array) -> Array:
        return points * self.spacing + self.domain[::2]

    def holds(self, points: Array) -> Array:
        return ((points >= 0) & (points <= self.corners[2])).all(axis=1)

    def observed(self, x: Array, y: Array, velocity: Array, variance: Array) -> tuple[Array, Array, Array]:
        """Stations as the chain takes them: points, velocities and precisions, neighbours mostly in a row."""
        points = self.snap(x, y)
        strip = points[:, 1] // (SIDE // int(np.sqrt(len(points))))
        order = np.lexsort((np.where(strip % 2, -points[:, 0], points[:, 0]), strip))
        return (
            points[order],
            ((velocity - self.middle) / self.half_range)[order],
            (self.half_range**2 / variance)[order],
        )
