"""Integrals over the cells of a lattice. The splines are products, so each integral is taken one axis at a time."""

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
        down, across, first, second = np.indices((4, 7, 2, 2)).reshape(4, -1)
        offset = 2 * (down * basis.y.size + across - 3) + first - second
        places = np.column_stack([np.searchsorted(offsets, offset), down, across, first, second])
        self._places = places[offset >= 0].tolist()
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
        along_x, along_y = self._products(orders)
        by_pair = weights.reshape(*self.area.shape, 2, len(orders), 2, len(orders)).transpose(
            3, 5, 0, 1, 2, 4
        )
        halfway = along_x @ by_pair.reshape(along_x.shape[1], -1)
        halfway = halfway.reshape(len(orders) ** 2, -1, self.area.shape[1], 4).swapaxes(1, 2)
        entries = along_y @ halfway.reshape(along_y.shape[1], -1)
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
        along_x, along_y = self._products(orders)
        halfway = along_y.T @ entries.reshape(along_y.shape[0], -1)
        halfway = halfway.reshape(len(orders) ** 2, self.area.shape[1], -1, 4).swapaxes(1, 2)
        by_pair = along_x.T @ halfway.reshape(along_x.shape[0], -1)
        lower = by_pair.reshape(len(orders), len(orders), *self.area.shape, 2, 2).transpose(2, 3, 4, 0, 5, 1)
        lower = lower.reshape(*self.area.shape, 2 * len(orders), -1)
        return (lower + lower.mT) / self.area[..., None, None]

    def _products(self, orders: Orders) -> tuple[sparse.csc_array, sparse.csc_array]:
        """Along x the pairs of orders are kept apart, and along y they are summed."""
        x, y = np.transpose(orders)
        return _products(self._x[x], 0, apart=True), _products(self._y[y], -3, apart=False)


def _samples(axis: Axis) -> Array:
    """The derivatives (order, cell, point, 4) of each cell's splines, times the root of the point's weight."""
    points, weights = axis.quadrature(GAUSS_POINTS)
    return (axis.local(points.ravel())[1] * np.sqrt(weights).ravel()).mT.reshape(3, *points.shape, 4)


def _products(samples: Array, least_step: int, *, apart: bool) -> sparse.csc_array:
    """Every cell's ∫ B[s + step] B[s], for each pair of orders.

    Columns run over pair and cell. Rows run over step and s, and first over the pairs too if they are kept `apart`.
    """
    pairs, cells = len(samples) ** 2, samples.shape[1]
    a, b = np.nonzero(np.arange(4)[:, None] - np.arange(4) >= least_step)
    height = (4 - least_step) * (cells + 3)
    rows = (a - b - least_step) * (cells + 3) + b + np.arange(cells)[:, None]
    rows = rows + apart * height * np.arange(pairs)[:, None, None]
    values = (samples[:, None].mT @ samples)[..., a, b]
    shape = height * (pairs if apart else 1), pairs * cells
    return sparse.csc_array((values.ravel(), rows.ravel(), len(a) * np.arange(shape[1] + 1)), shape)
