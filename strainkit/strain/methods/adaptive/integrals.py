"""Integrals over the cells of a lattice. The splines are products, so each integral is taken one axis at a time."""

from itertools import product

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse

from strainkit._types import Array
from strainkit.numerics.banded import Diagonals
from strainkit.numerics.basis import Axis, Basis

Orders = list[tuple[int, int]]  # of derivatives, along the two axes
GAUSS_POINTS = 2  # along each side of a cell


class CellIntegrals:
    """For two components whose coefficients alternate, on a basis whose second axis is the shorter.

    On the way to a matrix, its entries lie in an array over the step between two splines along y, the first
    spline's place along y, the same two along x, and the two components.
    """

    def __init__(self, basis: Basis, offsets: Array) -> None:
        self._offsets, self._size = offsets, (basis.x.size, basis.y.size)
        self._x, self._y = _samples(basis.x), _samples(basis.y)
        self._along_x, self._along_y = _products(self._x, 0), _products(self._y, -3)
        self._places = [
            (np.searchsorted(offsets, offset), down, across, first, second)
            for down, across, first, second in np.ndindex(4, 7, 2, 2)
            if (offset := 2 * (down * basis.y.size + across - 3) + first - second) >= 0
        ]
        self.area = np.outer(np.diff(basis.x.knots), np.diff(basis.y.knots))

    def moments(self, coefficients: Array, orders: Orders) -> Array:
        """∬ q qᵀ in each cell, where q holds the derivatives of the first component and then of the second."""
        rows = sliding_window_view(coefficients.reshape(self._size[0], -1), 4, axis=0).mT
        samples = []
        for i, j in orders:
            columns = (self._x[i] @ rows).reshape(-1, self._size[1], 2).swapaxes(0, 1)
            samples.append(self._y[j] @ sliding_window_view(columns.reshape(len(columns), -1), 4, axis=0).mT)
        q = np.reshape(samples, (len(orders), -1, GAUSS_POINTS, len(self.area), GAUSS_POINTS, 2))
        q = q.transpose(3, 1, 2, 4, 5, 0).reshape(*self.area.shape, -1, 2 * len(orders))
        return q.mT @ q

    def matrix(self, weights: Array, orders: Orders) -> Diagonals:
        """The matrix of the sum over the cells of ∬ qᵀ W q, where each cell has its W in `weights`."""
        pairs = list(product(enumerate(orders), repeat=2))
        by_pair = weights.reshape(*self.area.shape, 2, len(orders), 2, len(orders))
        halfway = [
            (self._along_x[i, k] @ by_pair[:, :, :, a, :, b].reshape(len(by_pair), -1))
            .reshape(-1, self.area.shape[1], 4)
            .swapaxes(0, 1)
            for (a, (i, _)), (b, (k, _)) in pairs
        ]
        along_y = sparse.hstack([self._along_y[j, m] for (_, (_, j)), (_, (_, m)) in pairs], format="csr")
        entries = along_y @ np.reshape(halfway, (along_y.shape[1], -1))
        entries = entries.reshape(7, self._size[1], 4, self._size[0], 2, 2)
        values = np.zeros((len(self._offsets), *self._size, 2))
        for diagonal, down, across, first, second in self._places:
            values[diagonal, :, :, second] += entries[across, :, down, :, first, second].T
        return Diagonals(self._offsets, values.reshape(len(values), -1))

    def mean_covariance(self, of_coefficients: Diagonals, orders: Orders) -> Array:
        """The covariance of q, averaged over each cell. It is `matrix` transposed."""
        values = of_coefficients.values.reshape(-1, *self._size, 2)
        entries: Array = np.zeros((7, self._size[1], 4, self._size[0], 2, 2))
        for diagonal, down, across, first, second in self._places:
            entries[across, :, down, :, first, second] = values[diagonal, :, :, second].T / (
                1 + (not diagonal)
            )
        entries = entries.reshape(7 * self._size[1], -1)
        lower: Array = np.empty((*self.area.shape, 2, len(orders), 2, len(orders)))
        for (a, (i, j)), (b, (k, m)) in product(enumerate(orders), repeat=2):
            halfway = (self._along_y[j, m].T @ entries).reshape(self.area.shape[1], -1, 4).swapaxes(0, 1)
            whole = self._along_x[i, k].T @ halfway.reshape(len(halfway), -1)
            lower[:, :, :, a, :, b] = whole.reshape(*self.area.shape, 2, 2)
        lower = lower.reshape(*self.area.shape, 2 * len(orders), -1)
        return (lower + lower.mT) / self.area[..., None, None]


def _samples(axis: Axis) -> Array:
    """The derivatives (order, cell, point, 4) of each cell's splines, times the root of the point's weight."""
    points, weights = axis.quadrature(GAUSS_POINTS)
    return (axis.local(points.ravel())[1] * np.sqrt(weights).ravel()).mT.reshape(3, *points.shape, 4)


def _products(samples: Array, least_step: int) -> dict[tuple[int, int], sparse.csr_array]:
    """For each two orders, every cell's ∫ B[s + step] B[s], in a matrix over (step, s) and cell."""
    cells = samples.shape[1]
    cell, a, b = np.indices((cells, 4, 4))
    kept = a - b >= least_step
    places = ((a - b - least_step) * (cells + 3) + cell + b)[kept], cell[kept]
    shape = (4 - least_step) * (cells + 3), cells
    return {
        (i, k): sparse.csr_array(((samples[i].mT @ samples[k])[kept], places), shape)
        for i, k in np.ndindex(3, 3)
    }
