"""A coarse picture of how much there is to see in each part of a panel, so that words can keep off it."""

from collections.abc import Sequence

import numpy as np
import shapely
from matplotlib.cm import ScalarMappable
from scipy.spatial import KDTree

from strainkit._types import Array

CELLS = 72  # along each side
# What it costs to hide a shore, a line or a pale colour, and a symbol or a black one.
SHORE, PALE, SYMBOL = 0.05, 0.25, 1.0


class Ink:
    """The cost of hiding each cell of a frame, which runs from `low` to `high` in the coordinates of the drawing."""

    def __init__(self, low: Array, high: Array) -> None:
        self._low, self._size = low, high - low
        self._costs = np.zeros((CELLS, CELLS))

    def points(self, points: Array, cost: float = SYMBOL) -> None:
        cells = (points.reshape(-1, 2) - self._low) / self._size * CELLS
        x, y = np.minimum(cells[((cells >= 0) & (cells <= CELLS)).all(axis=1)].astype(int), CELLS - 1).T
        self._costs[x, y] = np.maximum(self._costs[x, y], cost)

    def lines(self, lines: Sequence[Array], cost: float = PALE) -> None:
        if len(lines):
            owners = np.repeat(np.arange(len(lines)), [len(line) for line in lines])
            shapes = shapely.linestrings(np.vstack(lines), indices=owners)
            self.points(shapely.get_coordinates(shapely.segmentize(shapes, self._size.min() / CELLS)), cost)

    def cells(self, corners: Array, values: Array, scale: ScalarMappable) -> None:
        """Coloured cells, as `coloured_cells` takes them. The darker cost more."""
        if values.ndim == 2:
            rows, columns = (
                np.linspace(0, count, min(count, CELLS // 2) + 1).astype(int) for count in values.shape
            )
            nodes, values = corners[np.ix_(rows, columns)], values[np.ix_(*map(_between, (rows, columns)))]
            corners = np.stack([nodes[:-1, :-1], nodes[1:, 1:]], axis=2).reshape(-1, 2, 2)
        shown = np.isfinite(values.ravel()) & np.isfinite(corners).all(axis=(1, 2))
        if not shown.any():
            return
        corners, middles = corners[shown], corners[shown].mean(axis=1)
        darkness = 1 - scale.to_rgba(values.ravel()[shown])[:, :3].mean(axis=1)
        reach = np.linalg.norm(corners - middles[:, None], axis=2).max(axis=1)
        places = self._low + (np.moveaxis(np.indices((CELLS, CELLS)), 0, -1) + 0.5) / CELLS * self._size
        distance, nearest = KDTree(middles).query(places, distance_upper_bound=reach.max())
        nearest = np.minimum(nearest, len(reach) - 1)
        self._costs = np.maximum(self._costs, (distance <= reach[nearest]) * (PALE + darkness[nearest]))

    def under(self, box: Array) -> Array:
        """The costs under a box, whose two corners are given as shares of the frame."""
        (left, bottom), (right, top) = np.clip(box * CELLS, 0, CELLS - 1).astype(int)
        return self._costs[left : right + 1, bottom : top + 1]


def _between(edges: Array) -> Array:
    return (edges[:-1] + edges[1:]) // 2
