"""Symmetric positive-definite band matrices: factor, solve, determinant, and the needed part of the inverse."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

from strainkit._types import Array

BLOCK = 48  # columns inverted at a time
SLIDES = 6  # blocks by which a window moves before it is copied back


@dataclass(frozen=True)
class Diagonals:
    """The lower diagonals of a symmetric matrix that matter: `values[k, j]` is its entry (j + offsets[k], j)."""

    offsets: Array
    values: Array

    @classmethod
    def of(cls, matrix: sparse.sparray, offsets: Array) -> "Diagonals":
        lower = sparse.tril(matrix, format="coo")
        values = np.zeros((len(offsets), matrix.shape[0]))
        np.add.at(values, (np.searchsorted(offsets, lower.row - lower.col), lower.col), lower.data)
        return cls(offsets, values)

    @classmethod
    def summed(cls, index: Array, blocks: Array, offsets: Array, size: int) -> "Diagonals":
        """The sum of (n, k, k) blocks, each at its k rows in `index`. All are one pattern of rows, shifted."""
        a, b = np.nonzero(index[0, :, None] >= index[0])
        place = (
            index[:, :1]
            - index[0, 0]
            + np.searchsorted(offsets, index[0, a] - index[0, b]) * size
            + index[0, b]
        )
        lower = blocks.reshape(len(index), -1).take(a * index.shape[1] + b, axis=1)
        values = np.bincount(place.ravel(), lower.ravel(), len(offsets) * size)
        return cls(offsets, values.reshape(-1, size))

    def subtract_products(self, rows: Array) -> None:
        """Subtract `rows` `rows`ᵀ in place, for blocks of rows that stay in the cache."""
        for start in range(0, len(rows), BLOCK):
            for offset, diagonal in zip(self.offsets, self.values, strict=True):
                below = rows[start + offset : start + offset + BLOCK]
                diagonal[start : start + len(below)] -= np.vecdot(below, rows[start : start + len(below)])

    def blocks(self, index: Array) -> Array:
        """The (n, k, k) submatrices for n sets of k rows, whose differences are all among the offsets."""
        size = self.values.shape[1]
        start = np.zeros(self.offsets[-1] + 1, dtype=np.intp)
        start[self.offsets] = np.arange(len(self.offsets)) * size
        is_shifted = (index - index[:, :1] == index[:1] - index[:1, :1]).all()
        a = (index[:1] if is_shifted else index)[:, :, None]
        places = start[np.abs(a - a.mT)] + np.minimum(a, a.mT)
        return self.values.take(places + (index[:, :1, None] - a[:, :1]))


class Cholesky:
    """L Lᵀ of a band matrix. Raises LinAlgError if the matrix is not positive definite."""

    def __init__(self, matrix: Diagonals) -> None:
        self._offsets = matrix.offsets
        band = np.zeros((matrix.offsets[-1] + 1, matrix.values.shape[1]), order="F")
        band[matrix.offsets] = matrix.values
        self._band = linalg.cholesky_banded(band, lower=True, overwrite_ab=True, check_finite=False)

    @property
    def log_determinant(self) -> float:
        return 2 * float(np.log(self._band[0]).sum())

    def solve(self, right: Array) -> Array:
        return linalg.cho_solve_banded((self._band, True), right, check_finite=False)

    def forward(self, right: Array) -> Array:
        """L⁻¹ times many columns, in place. LAPACK would take them one at a time, which is ten times slower."""
        for start in range(0, len(right), BLOCK):
            root, under = self._panel(start, stop := min(start + BLOCK, len(right)))
            right[start:stop] = root @ right[start:stop]
            if (below := right[stop : stop + len(under)].T).size:
                below[:] = linalg.blas.dgemm(-1.0, right[start:stop].T, under.T, 1.0, below, overwrite_c=True)
        return right

    def backward(self, right: Array) -> Array:
        """L⁻ᵀ times many columns, in place."""
        for stop in range(len(right), 0, -BLOCK):
            root, under = self._panel(start := max(stop - BLOCK, 0), stop)
            right[start:stop] = root.T @ (right[start:stop] - under.T @ right[stop : stop + len(under)])
        return right

    def inverse_diagonals(self) -> Diagonals:
        """The inverse on the matrix's own diagonals, by Takahashi's recurrence in blocks.

        Going up from the last column, with I a block of columns and J the band's width of rows below it:
        Z_JI = −Z_JJ L_JI L_II⁻¹, and Z_II = L_II⁻ᵀ L_II⁻¹ − (L_JI L_II⁻¹)ᵀ Z_JI. Only Z_JJ is carried along.
        """
        width, size = self._band.shape[0] - 1, self._band.shape[1]
        values = np.zeros((len(self._offsets), size))
        room = SLIDES * BLOCK
        window, top = np.zeros((width + room, width + room)), room
        places = np.arange(BLOCK) * (len(window) + 1) + self._offsets[:, None]
        for stop in range(size, 0, -BLOCK):
            start = max(stop - BLOCK, 0)
            n, below = stop - start, min(width, size - stop)
            if top < n:
                window[room:, room:], top = window[top : top + width, top : top + width], room
            own, rest, top = slice(top - n, top), slice(top, top + below), top - n
            root, under = self._panel(start, stop)
            link = -root.T @ under.T
            cross = np.matmul(link, window[rest, rest], out=window[own, rest])
            corner = root.T @ root + cross @ link.T
            # Any asymmetry from rounding would grow block by block.
            window[own, own] = (corner + corner.T) / 2
            window[rest, own] = cross.T
            values[:, start:stop] = window.take(top * (len(window) + 1) + places[:, :n])
        return Diagonals(self._offsets, values)

    def _panel(self, start: int, stop: int) -> tuple[Array, Array]:
        """Some columns of L: the inverse of their block on the diagonal, and the part of the band below it."""
        n, width, size = stop - start, self._band.shape[0] - 1, self._band.shape[1]
        # Rows one longer than the panel's shift each column of the band down to its place.
        sheared = np.zeros((n, width + n + 1))
        sheared[:, : width + 1] = self._band[:, start:stop].T
        panel = sheared.ravel()[: n * (width + n)].reshape(n, -1).T
        return linalg.lapack.dtrtri(panel[:n], lower=True)[0], panel[n : n + min(width, size - stop)]
