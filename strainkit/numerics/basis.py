"""Bicubic B-splines on a box: their values, derivatives and exact roughness."""

from dataclasses import dataclass
from functools import cached_property
from math import factorial

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy import sparse
from scipy.interpolate import BSpline, PPoly

from strainkit._types import Array


@dataclass(frozen=True)
class Axis:
    """Cubic B-splines between `knots`. Unless `truncated`, those that cross an end are left out."""

    knots: Array
    truncated: bool = True

    @property
    def size(self) -> int:
        return len(self.knots) + (2 if self.truncated else -4)

    def covers(self, position: Array) -> Array:
        return (position >= self.knots[0] - 1e-6) & (position <= self.knots[-1] + 1e-6)

    def local(self, position: Array) -> tuple[Array, Array]:
        """The four splines (4, n) at each position, and their derivatives of order 0 to 2 (3, 4, n).

        A spline that was left out has the value zero, and the index of the nearest one kept.
        """
        position = np.clip(position, self.knots[0], self.knots[-1])
        first = np.searchsorted(self.knots[1:-1], position, side="right")
        index = first + np.arange(4)[:, None] - (0 if self.truncated else 3)
        return np.clip(index, 0, self.size - 1), self._pieces(position).transpose(1, 2, 0).copy()

    def quadrature(self, count: int) -> tuple[Array, Array]:
        """Gauss's points and weights, each (cells, count)."""
        points, weights = leggauss(count)
        widths = np.diff(self.knots)[:, None]
        return self.knots[:-1, None] + widths * (points + 1) / 2, widths * weights / 2

    def grams(self) -> list[sparse.csr_array]:
        """∫ B⁽ᵏ⁾ᵢ B⁽ᵏ⁾ⱼ for k = 0, 1, 2. Four Gauss points a cell are exact for products of cubics."""
        points, weights = self.quadrature(4)
        index, values = self.local(points.ravel())
        samples = (_rows(index.T, (value * np.sqrt(weights).ravel()).T, self.size) for value in values)
        return [sample.T @ sample for sample in samples]

    @cached_property
    def _pieces(self) -> PPoly:
        """In each cell, the polynomials (3, 4) that `local` evaluates."""
        before, after = np.diff(self.knots)[[0, -1], None] * np.arange(1, 4)
        knots = np.concatenate([self.knots[0] - before[::-1], self.knots, self.knots[-1] + after])
        # Four sums of every fourth spline. Those of one sum never overlap, so each sum shows one at a time.
        combs = BSpline(knots, np.eye(4)[np.arange(len(knots) - 4) % 4], 3)
        index = np.arange(len(self.knots) - 1)[:, None] + np.arange(4)
        kept = self.truncated | ((index >= 3) & (index < self.size + 3))
        taylor = np.zeros((4, len(index), 3, 4))
        for order in range(3):
            for power in range(4 - order):
                slopes = np.take_along_axis(combs(self.knots[:-1], order + power), index % 4, axis=1)
                taylor[3 - power, :, order] = kept * slopes / factorial(power)
        return PPoly(taylor, self.knots)


@dataclass(frozen=True)
class Basis:
    """Products of the splines of two axes, numbered along the shorter one so that matrices are banded."""

    x: Axis
    y: Axis

    @property
    def size(self) -> int:
        return self.x.size * self.y.size

    @property
    def row_length(self) -> int:
        return min(self.x.size, self.y.size)

    @property
    def bandwidth(self) -> int:
        return min(3 * self.row_length + 3, self.size - 1)

    @property
    def _strides(self) -> tuple[int, int]:
        return (1, self.x.size) if self.x.size <= self.y.size else (self.y.size, 1)

    @property
    def offsets(self) -> Array:
        """The diagonals on which two overlapping functions can meet."""
        offsets = np.unique(np.abs(np.arange(4)[:, None] * self.row_length + np.arange(-3, 4)))
        return offsets[offsets <= self.bandwidth]

    def covers(self, x: Array, y: Array) -> Array:
        return self.x.covers(x) & self.y.covers(y)

    def local(self, x: Array, y: Array, orders: list[tuple[int, int]]) -> tuple[Array, Array]:
        """The 16 functions (n, 16) at each point, and their derivatives (n, orders, 16) by x and y."""
        index, values = self.columns(x, y, orders)
        return np.ascontiguousarray(index.T), np.ascontiguousarray(values.transpose(2, 0, 1))

    def columns(self, x: Array, y: Array, orders: list[tuple[int, int]]) -> tuple[Array, Array]:
        """As `local`, but (16, n) and (orders, 16, n). With the points last, NumPy's loops are long and fast."""
        (i, along_x), (j, along_y) = self.x.local(x), self.y.local(y)
        index = i[:, None] * self._strides[0] + j * self._strides[1]
        values = np.empty((len(orders), 4, 4, len(x)))
        for product, (a, b) in zip(values, orders, strict=True):
            np.multiply(along_x[a, :, None], along_y[b], out=product)
        return index.reshape(16, -1), values.reshape(len(orders), 16, -1)

    def design(self, x: Array, y: Array) -> sparse.csr_array:
        """H, the paper's equation 12."""
        index, values = self.local(x, y, [(0, 0)])
        return _rows(index, values[:, 0], self.size)

    @cached_property
    def roughness(self) -> sparse.csr_array:
        """R = ∬ Φxxᵀ Φxx + 2 Φxyᵀ Φxy + Φyyᵀ Φyy, the paper's equation 16."""
        fast, slow = self.x.grams(), self.y.grams()
        if self._strides[0] != 1:
            fast, slow = slow, fast
        terms = [sparse.kron(slow[2 - order], fast[order], format="csr") for order in range(3)]
        return terms[0] + 2 * terms[1] + terms[2]

    def null_space(self) -> Array:
        """On even knots, the coefficients (M, 3) of the planes; (M, 0) if the edges are held at zero."""
        row, column = np.divmod(np.arange(self.size), self.row_length)
        planes = np.column_stack([np.ones(self.size), row / max(row.max(), 1), column / self.row_length])
        return planes[:, : 3 * self.x.truncated]


def _rows(index: Array, values: Array, width: int) -> sparse.csr_array:
    row = np.repeat(np.arange(len(index)), index.shape[1])
    return sparse.coo_array((values.ravel(), (row, index.ravel())), shape=(len(index), width)).tocsr()
