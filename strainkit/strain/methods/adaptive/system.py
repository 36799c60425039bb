"""The Gaussian posterior of the splines and the barriers' slip, for given errors and roughness."""

import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg, sparse

from strainkit._types import Array
from strainkit.fields.sampling import matrix_power
from strainkit.numerics.banded import Cholesky, Diagonals
from strainkit.numerics.process import Precision

from .jumps import Jumps
from .lattice import KnotLattice


@dataclass(frozen=True)
class Rows:
    """How k numbers at each of n points depend on the unknowns."""

    index: Array  # (n, 32)
    splines: Array  # (n, k, 32)
    jumps: Array  # (n, k, jumps)

    @classmethod
    def at(cls, points: Array, lattice: KnotLattice, jumps: Jumps) -> "Rows":
        """For the two velocities."""
        return cls(*lattice.rows(points), jumps.rows(points)[:, :2])

    def along(self, directions: Array) -> "Rows":
        """Rows of the two velocities, projected on one direction (n, 2) at each point."""
        return Rows(self.index, directions[:, None] @ self.splines, directions[:, None] @ self.jumps)


class SplineSolution:
    """The splines' normal matrix A is banded. The few jumps are eliminated, through A's Schur complement."""

    def __init__(
        self, rows: Rows, velocity: Array, precision: Array, penalty: Diagonals, slip_prior: Array
    ) -> None:
        size, weighted = penalty.values.shape[1], rows.splines.mT @ precision
        normal = Diagonals.summed(rows.index, weighted @ rows.splines, penalty.offsets, size)
        factor = Cholesky(Diagonals(penalty.offsets, normal.values + penalty.values))
        columns = np.concatenate([velocity[:, :, None], rows.jumps], axis=2)
        count = rows.index.size
        scatter = sparse.csc_array((np.ones(count), rows.index.ravel(), np.arange(count + 1)), (size, count))
        load = scatter @ (weighted @ columns).reshape(count, -1)
        solved = factor.solve(load)
        reduced = np.tensordot(columns, precision @ columns, axes=([0, 1], [0, 1])) - load.T @ solved

        reduced[1:, 1:] += slip_prior
        self._factor = factor
        self._settle(solved, reduced)

    def _settle(self, solved: Array, reduced: Array) -> None:
        """`solved` is the splines' fit to the data and each jump. `reduced` holds the products of what they leave."""
        self._solved, self._reduced, self.spline_fit_to_jumps = solved, reduced, solved[:, 1:]
        self.slip_covariance = linalg.pinvh(reduced[1:, 1:])
        self.slip = self.slip_covariance @ reduced[1:, 0]
        self.coefficients = solved[:, 0] - self.spline_fit_to_jumps @ self.slip

    @cached_property
    def inverse(self) -> Diagonals:
        """The covariance of the splines' coefficients, were the slip known."""
        return self._factor.inverse_diagonals()

    def drawn(self, random: np.random.Generator, count: int) -> tuple[Array, Array]:
        """Deviations from the mean: of the coefficients (size, count), and of the slip."""
        slip = matrix_power(self.slip_covariance, 0.5) @ random.normal(size=(len(self.slip), count))
        given_slip = self._factor.backward(random.normal(size=(len(self.coefficients), count)))
        return given_slip - self.spline_fit_to_jumps @ slip, slip

    def without(self, rows: Rows, velocity: Array, precision: Array) -> "SplineSolution":
        """The mean, had some of the stations not been there. By Woodbury's identity, with their variances negated."""
        count = 2 * len(velocity)
        design = np.zeros((len(self.coefficients), count))
        design[rows.index[:, None], np.arange(count).reshape(-1, 2, 1)] = rows.splines
        gain = self._factor.solve(design)
        residual = np.concatenate([velocity[:, :, None], rows.jumps], axis=2).reshape(count, -1)
        residual -= design.T @ self._solved
        weights = np.linalg.solve(design.T @ gain - linalg.block_diag(*np.linalg.inv(precision)), residual)
        rest = copy.copy(self)
        rest._settle(self._solved + gain @ weights, self._reduced + residual.T @ weights)
        return rest

    def estimate(self, rows: Rows) -> tuple[Array, Array]:
        """The mean (n, k) and the covariance (n, k, k)."""
        mean = np.einsum("nki,ni->nk", rows.splines, self.coefficients[rows.index]) + rows.jumps @ self.slip
        jump_residual = rows.jumps - rows.splines @ self.spline_fit_to_jumps[rows.index]
        of_splines = rows.splines @ self.inverse.blocks(rows.index) @ rows.splines.mT
        return mean, of_splines + jump_residual @ self.slip_covariance @ jump_residual.mT


class Update:
    """More data for a solution, whose errors are correlated, so that they would fill the band. By Woodbury's identity.

    `rows` give one number at each of the first points. Any further `values` do not depend on the unknowns.
    """

    def __init__(self, solution: SplineSolution, rows: Rows, values: Array) -> None:
        self._solution, count = solution, len(rows.index)
        starts, shape = (
            np.minimum(np.arange(len(values) + 1), count),
            (len(values), len(solution.coefficients)),
        )
        design = sparse.csr_array(
            (rows.splines.ravel(), rows.index.ravel(), starts * rows.index.shape[1]), shape
        )
        self._gain = solution._factor.backward(solution._factor.forward(design.T.toarray(order="C")))
        self._left = np.zeros((len(values), 1 + len(solution.slip)))
        self._left[:, 0], self._left[:count, 1:] = values, rows.jumps[:, 0]
        self._left[:count] -= (rows.splines @ solution._solved[rows.index])[:, 0]
        # The covariance that the splines give the first values; and that with the jumps'.
        self.of_splines = (design @ self._gain)[:count, :count]
        self.of_field = (
            self.of_splines + self._left[:count, 1:] @ solution.slip_covariance @ self._left[:count, 1:].T
        )

    @property
    def residual(self) -> Array:
        """The values, less what the splines made of them before the update, and less the slip."""
        return self._left[:, 0] - self._left[:, 1:] @ self._solution.slip

    def apply(self, precision: Precision) -> Array:
        """Update the solution, and return the degrees of freedom that each of the first values spends.

        `precision` is that of the errors and `of_splines` together.
        """
        solution, count = self._solution, len(self.of_splines)
        weights = precision.times(self._left)
        solved = solution._solved + self._gain @ weights
        solution.inverse.subtract_products(precision.whitened(self._gain.T).T)
        solution._settle(solved, solution._reduced + self._left.T @ weights)
        return np.vecdot(self.of_splines, precision.matrix()[:count, :count])
