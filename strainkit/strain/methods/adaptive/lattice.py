"""The splines of an adaptive fit: a box along the network, with knots that crowd where the stations do."""

from functools import cached_property

import numpy as np
from scipy import linalg, sparse
from scipy.spatial import KDTree

from strainkit._types import Array
from strainkit.numerics.banded import Diagonals
from strainkit.numerics.basis import Axis, Basis
from strainkit.strain.network import Network

from .integrals import CellIntegrals, Orders

MOST_CELLS, MOST_CELLS_PER_STATION, FEWEST_PER_SIDE = 7000, 7, 12
KNOTS_PER_SPACING, CELLS_PER_STATION = 2, 3
FEWEST_WHEN_THINNED = 4
NO_CELLS = np.zeros((0, 2))
SLABS = 30  # along an axis, within each of which the stations' spacing is averaged
VALUE, SLOPES = [(0, 0)], [(1, 0), (0, 1)]


class KnotLattice:
    """Coefficient 2m + c belongs to spline m and velocity component c, which keeps the matrices banded.

    The lattice's axes are the columns of `turn`. The second has the fewer knots.
    """

    def __init__(self, turn: Array, knots: list[Array]) -> None:
        if len(knots[0]) <= len(knots[1]):
            turn, knots = turn[:, ::-1], knots[::-1]
        if len(knots[0]) == len(knots[1]):
            knots = [_divided(knots[0], len(knots[0])), knots[1]]  # one more
        self._turn, self._knots = turn, knots
        self.basis = Basis(*map(Axis, knots))
        self.size = 2 * self.basis.size
        self.offsets = np.unique(np.abs(2 * self.basis.offsets[:, None] + np.arange(-1, 2)))
        self.shape = len(knots[0]) - 1, len(knots[1]) - 1
        self._thinned: dict[tuple[int, int], KnotLattice] = {}

    @classmethod
    def over(cls, network: Network, *, with_region: bool, cells: Array = NO_CELLS) -> "KnotLattice":
        """`cells` are the places of InSAR's data. A few of them count as a station."""
        points = np.vstack([np.column_stack(network.xy), cells[::CELLS_PER_STATION]])
        turn = np.linalg.eigh(np.cov(points.T))[1]
        box = np.reshape(network.box(with_region=with_region, turn=turn), (2, 2))
        if len(cells):
            along, margin = cells @ turn, np.ptp(cells, axis=0).max() / 20
            box = np.column_stack(
                [
                    np.minimum(box[:, 0], along.min(axis=0) - margin),
                    np.maximum(box[:, 1], along.max(axis=0) + margin),
                ]
            )
        return cls(turn, _knots(points @ turn, box))

    def thinned(self, share: float) -> "KnotLattice":
        """The same box and axes, with a share of the knots along each."""
        short = max(round(share * self.shape[1]), FEWEST_WHEN_THINNED)
        counts = max(round(share * self.shape[0]), short + 1), short
        if counts[1] >= self.shape[1]:
            return self
        if counts not in self._thinned:
            self._thinned[counts] = KnotLattice(self._turn, list(map(_divided, self._knots, counts)))
        return self._thinned[counts]

    @cached_property
    def integrals(self) -> CellIntegrals:
        return CellIntegrals(self.basis, self.offsets)

    @property
    def centres(self) -> Array:
        """The map positions of the cells, (*shape, 2)."""
        return np.stack(np.meshgrid(*self._middles, indexing="ij"), axis=-1) @ self._turn.T

    @property
    def _middles(self) -> list[Array]:
        return [(knots[1:] + knots[:-1]) / 2 for knots in self._knots]

    def nearest(self, points: Array) -> Array:
        """The points of the box that are nearest to some map positions."""
        low, high = np.array([knots[[0, -1]] for knots in self._knots]).T
        along = points @ self._turn
        return points + (np.clip(along, low, high) - along) @ self._turn.T

    def by_cell(self, points: Array, values: Array) -> Array:
        """The sum of the points' values in each cell."""
        return np.histogramdd(points @ self._turn, self._knots, weights=values)[0]

    def between_cells(self, points: Array) -> sparse.csr_array:
        """The matrix that interpolates the cells' values bilinearly."""
        index, weights = [], []
        for along, middles in zip((points @ self._turn).T, self._middles, strict=True):
            place = np.interp(along, middles, np.arange(len(middles)))
            first = np.minimum(place.astype(int), len(middles) - 2)
            index.append(np.column_stack([first, first + 1]))
            weights.append(np.column_stack([first + 1 - place, place - first]))
        cells = index[0][:, :, None] * self.shape[1] + index[1][:, None]
        entries = (weights[0][:, :, None] * weights[1][:, None]).ravel(), cells.ravel()
        return sparse.csr_array(
            (*entries, 4 * np.arange(len(points) + 1)), (len(points), np.prod(self.shape))
        )

    def rows(self, points: Array) -> tuple[Array, Array]:
        """The coefficients (n, 32) at each point, and the rows (n, 2, 32) that give its velocity."""
        index, values = self._local(points, VALUE)
        return (2 * index[:, :, None] + np.arange(2)).reshape(-1, 32), for_both_components(values)

    def evaluate(self, points: Array, coefficients: Array) -> Array:
        """Velocity and its gradient in map coordinates (n, 6, k), for k columns of coefficients."""
        index, values = self._local(points, VALUE + SLOPES)
        found = values @ coefficients.reshape(self.basis.size, -1).take(index, axis=0)
        found = found.reshape(len(points), 6, coefficients.shape[1])
        return np.tensordot(found, self._to_plane[:, [0, 3, 1, 4, 2, 5]], (1, 1)).mT

    def mean_covariance(self, of_coefficients: Diagonals) -> Array:
        """The covariance of velocity and its gradient, averaged over each cell: (*shape, 6, 6)."""
        own = self.integrals.mean_covariance(of_coefficients, VALUE + SLOPES)
        return self._to_plane @ own @ self._to_plane.T

    def _local(self, points: Array, orders: Orders) -> tuple[Array, Array]:
        return self.basis.local(points @ self._turn[:, 0], points @ self._turn[:, 1], orders)

    @cached_property
    def _to_plane(self) -> Array:
        """From each component's value and slopes along the lattice's axes, to those along the map's."""
        return np.kron(np.eye(2), linalg.block_diag(1, self._turn))[[0, 3, 1, 2, 4, 5]]


def for_both_components(values: Array) -> Array:
    """Rows (n, k, m) for one component, as rows (n, 2k, 2m): the first component's, then the second's."""
    count, k, m = values.shape
    rows = np.zeros((count, 2 * k, 2 * m))
    rows[:, :k, 0::2] = rows[:, k:, 1::2] = values
    return rows


def _divided(knots: Array, cells: int) -> Array:
    """Another number of cells, which crowd in the same places."""
    return np.interp(np.linspace(0, len(knots) - 1, cells + 1), np.arange(len(knots)), knots)


def _knots(points: Array, box: Array) -> list[Array]:
    """Along each axis, knots follow the spacing of the stations that lie level with them."""
    extent = np.ptp(box, axis=1).max()
    spacing = KDTree(points).query(points, k=[min(6, len(points))])[0][:, 0] * np.sqrt(3 / 5)
    spacing = np.maximum(spacing, max(np.median(spacing) / 4, extent / 1000))
    places, counts = np.linspace(box[:, 0], box[:, 1], 201).T, []
    for along, position in zip(places, points.T, strict=True):
        nearness = np.exp(-0.5 * ((along[:, None] - position) / (np.ptp(along) / SLABS)) ** 2)
        density = KNOTS_PER_SPACING * np.sqrt(nearness @ spacing**-2 / (nearness.sum(axis=1) + 1))
        density = np.maximum(density, max(density.max() / 8, FEWEST_PER_SIDE / np.ptp(along)))
        counts.append(np.append(0, np.cumsum((density[1:] + density[:-1]) / 2 * np.diff(along))))
    most = np.clip(MOST_CELLS_PER_STATION * len(points), 2 * FEWEST_PER_SIDE**2, MOST_CELLS)
    thinning = min(np.sqrt(most / (counts[0][-1] * counts[1][-1])), 1)
    return [
        np.interp(np.linspace(0, count[-1], max(round(count[-1] * thinning), 4) + 1), count, along)
        for count, along in zip(counts, places, strict=True)
    ]
