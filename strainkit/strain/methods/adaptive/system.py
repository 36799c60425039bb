"""The Gaussian posterior of the splines and the barriers' slip, for given errors and roughness."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from strainkit._types import Array
from strainkit.numerics.banded import Cholesky, Diagonals

from .jumps import Jumps
from .lattice import Lattice


@dataclass(frozen=True)
class Rows:
    """How k numbers at each of n points depend on the unknowns."""

    index: Array  # (n, 32)
    splines: Array  # (n, k, 32)
    jumps: Array  # (n, k, jumps)

    @classmethod
    def at(cls, points: Array, lattice: Lattice, jumps: Jumps, count: int = 6) -> "Rows":
        index, splines = lattice.rows(points)
        return cls(index, splines[:, :count], jumps.rows(points)[:, :count])


class Solution:
    """The splines' normal matrix A is banded. The few jumps are eliminated, through A's Schur complement."""

    def __init__(
        self, rows: Rows, velocity: Array, precision: Array, penalty: Diagonals, slip_prior: Array
    ) -> None:
        size, weighted = penalty.values.shape[1], rows.splines.mT @ precision
        normal = Diagonals.summed(rows.index, weighted @ rows.splines, penalty.offsets, size)
        factor = Cholesky(Diagonals(penalty.offsets, normal.values + penalty.values))
        columns = np.concatenate([velocity[:, :, None], rows.jumps], axis=2)
        load = np.zeros((size, columns.shape[2]))
        np.add.at(load, rows.index, weighted @ columns)
        solved = factor.solve(load)
        reduced = np.tensordot(columns, precision @ columns, axes=([0, 1], [0, 1])) - load.T @ solved

        self._inverse, self._mimics = factor.inverse_diagonals(), solved[:, 1:]
        self.slip_covariance = linalg.pinvh(reduced[1:, 1:] + slip_prior)
        self.slip = self.slip_covariance @ reduced[1:, 0]
        self.coefficients = solved[:, 0] - self._mimics @ self.slip

    def estimate(self, rows: Rows) -> tuple[Array, Array]:
        """The mean (n, k) and the covariance (n, k, k)."""
        mean = np.einsum("nki,ni->nk", rows.splines, self.coefficients[rows.index]) + rows.jumps @ self.slip
        unmimicked = rows.jumps - rows.splines @ self._mimics[rows.index]
        of_splines = rows.splines @ self._inverse.blocks(rows.index) @ rows.splines.mT
        return mean, of_splines + unmimicked @ self.slip_covariance @ unmimicked.mT
