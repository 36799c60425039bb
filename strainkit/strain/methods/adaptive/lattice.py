"""The splines of an adaptive fit: a box along the network, with knots that crowd where the stations do."""

import numpy as np
from scipy.spatial import KDTree

from strainkit._types import Array
from strainkit.numerics.basis import Axis, Basis
from strainkit.strain.network import Network

MOST_CELLS, MOST_CELLS_A_STATION, FEWEST_A_SIDE = 6000, 7, 12
KNOTS_A_SPACING, CELLS_A_STATION = 2, 3
NO_CELLS = np.zeros((0, 2))
SLABS = 30  # along an axis, within each of which the stations' spacing is averaged
VALUE, SLOPES, CURVATURES = [(0, 0)], [(1, 0), (0, 1)], [(2, 0), (1, 1), (0, 2)]


class Lattice:
    """Coefficient 2m + c belongs to spline m and velocity component c, which keeps the matrices banded."""

    def __init__(
        self, network: Network, *, with_region: bool, fineness: float = 1.0, cells: Array = NO_CELLS
    ) -> None:
        """`cells` are the places of InSAR's data. A few of them count as a station."""
        points = np.vstack([np.column_stack(network.xy), cells[::CELLS_A_STATION]])
        self._turn = np.linalg.eigh(np.cov(points.T))[1]
        box = np.reshape(network.box(with_region=with_region, turn=self._turn), (2, 2))
        if len(cells):
            along, margin = cells @ self._turn, np.ptp(cells, axis=0).max() / 20
            box = np.column_stack(
                [
                    np.minimum(box[:, 0], along.min(axis=0) - margin),
                    np.maximum(box[:, 1], along.max(axis=0) + margin),
                ]
            )
        self.basis = Basis(*(Axis(knots) for knots in _knots(points @ self._turn, box, fineness)))
        self.size = 2 * self.basis.size
        self.offsets = np.unique(np.abs(2 * self.basis.offsets[:, None] + np.arange(-1, 2)))
        self.shape = len(self.basis.x.knots) - 1, len(self.basis.y.knots) - 1

    def turned(self, points: Array) -> Array:
        """Map positions (n, 2) along the lattice's axes."""
        return points @ self._turn

    def covers(self, points: Array) -> Array:
        return self.basis.covers(*self.turned(points).T)

    def nearest(self, points: Array) -> Array:
        """The points of the box that are nearest to some map positions."""
        low, high = np.array([axis.knots[[0, -1]] for axis in (self.basis.x, self.basis.y)]).T
        return np.clip(self.turned(points), low + 1e-6, high - 1e-6) @ self._turn.T

    def by_cell(self, points: Array, values: Array) -> Array:
        """The sum of the points' values in each cell."""
        knots = [self.basis.x.knots, self.basis.y.knots]
        return np.histogramdd(self.turned(points), knots, weights=values)[0]

    def rows(self, points: Array) -> tuple[Array, Array]:
        """The coefficients (n, 32) at each point, and the rows (n, 6, 32) that give the plane's six numbers."""
        x, y = self.turned(points).T
        index, values = self.basis.local(x, y, VALUE + SLOPES)
        values[:, 1:] = self._turn @ values[:, 1:]
        return _interleaved(index), for_both_components(values)[:, [0, 3, 1, 2, 4, 5]]

    def curvature_rows(self) -> tuple[Array, Array, Array]:
        """Each cell's coefficients (cells, 32), rows (cells, 4, 6, 32) at four Gauss points, and area.

        The rows give ∂xx, √2 ∂xy and ∂yy of each component, scaled so that their squares sum to the cell's integral.
        """
        (x, dx), (y, dy) = self.basis.x.quadrature(2), self.basis.y.quadrature(2)
        x, y = np.broadcast_arrays(x[:, None, :, None], y[None, :, None, :])
        weights = (dx[:, None, :, None] * dy[None, :, None, :]).reshape(-1, 4)
        index, values = self.basis.local(x.ravel(), y.ravel(), CURVATURES)
        values *= np.sqrt(weights.reshape(-1, 1, 1) * np.array([1, 2, 1])[:, None])
        return (
            _interleaved(index[::4]),
            for_both_components(values).reshape(-1, 4, 6, 32),
            weights.sum(axis=1),
        )


def for_both_components(values: Array) -> Array:
    """Rows (n, k, m) for one component, as rows (n, 2k, 2m): the first component's, then the second's."""
    count, k, m = values.shape
    rows = np.zeros((count, 2 * k, 2 * m))
    rows[:, :k, 0::2] = rows[:, k:, 1::2] = values
    return rows


def _interleaved(index: Array) -> Array:
    return (2 * index[:, :, None] + np.arange(2)).reshape(-1, 32)


def _knots(points: Array, box: Array, fineness: float) -> list[Array]:
    """Along each axis, knots follow the spacing of the stations that lie level with them."""
    extent = np.ptp(box, axis=1).max()
    spacing = KDTree(points).query(points, k=[min(6, len(points))])[0][:, 0] * np.sqrt(3 / 5)
    spacing = np.maximum(spacing, max(np.median(spacing) / 4, extent / 1000))
    places, counts = np.linspace(box[:, 0], box[:, 1], 201).T, []
    for along, position in zip(places, points.T, strict=True):
        nearness = np.exp(-0.5 * ((along[:, None] - position) / (np.ptp(along) / SLABS)) ** 2)
        density = KNOTS_A_SPACING * np.sqrt(nearness @ spacing**-2 / (nearness.sum(axis=1) + 1))
        density = np.maximum(density, max(density.max() / 8, FEWEST_A_SIDE / np.ptp(along)))
        counts.append(np.append(0, np.cumsum((density[1:] + density[:-1]) / 2 * np.diff(along))))
    most = np.clip(MOST_CELLS_A_STATION * len(points), 2 * FEWEST_A_SIDE**2, MOST_CELLS)
    thinning = fineness * min(np.sqrt(most / (counts[0][-1] * counts[1][-1])), 1)
    return [
        np.interp(np.linspace(0, count[-1], max(round(count[-1] * thinning), 4) + 1), count, along)
        for count, along in zip(counts, places, strict=True)
    ]
