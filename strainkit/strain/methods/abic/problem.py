"""The penalised least-squares problem of Okazaki et al., and the search for its α². Equation numbers are theirs."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize, sparse

from strainkit._types import Array
from strainkit.errors import InputError
from strainkit.numerics.banded import Cholesky, Diagonals

from .penalty import Penalty

HYPERPARAMETERS = 2


@dataclass(frozen=True)
class AbicSolution:
    alpha2: float
    coefficients: Array  # (M, 2)
    variance: float  # σ²
    roughness: float
    abic: float
    factors: list[Cholesky]  # one for both components, or one each


class AbicProblem:
    """Two velocity components on one basis, with (n, 2) `weights`: inverse variances up to the factor σ².

    The map stretched each velocity by `scale`. ABIC takes that out, to be the likelihood of what was measured.
    """

    def __init__(
        self, penalty: Penalty, x: Array, y: Array, velocity: Array, weights: Array, scale: Array
    ) -> None:
        basis, self._roughness, nullity, log_determinant = penalty
        self._basis, self._weights = basis, weights
        self._design = basis.design(x, y)
        offsets = basis.offsets
        distinct = weights.T[:1] if np.array_equal(*weights.T) else weights.T
        self._normals = [
            Diagonals.of(self._design.T @ sparse.diags_array(weight) @ self._design, offsets)
            for weight in distinct
        ]

        self._velocity = velocity
        self._load = self._design.T @ (weights * velocity)
        self._rank = basis.size - nullity
        self._freedom = 2 * (len(x) - nullity)
        log_weights = np.log(weights * scale[:, None] ** 2).sum()
        self._constant = self._freedom + 2 * HYPERPARAMETERS - log_weights - 2 * log_determinant

    def solve(self, alpha2: float) -> AbicSolution:
        """Equations 28 to 31."""
        offsets, penalty = self._roughness.offsets, alpha2 * self._roughness.values
        try:
            factors = [Cholesky(Diagonals(offsets, normal.values + penalty)) for normal in self._normals]
        except np.linalg.LinAlgError:
            raise InputError(
                f"`alpha2` = {alpha2:g} is too extreme for these stations to be solved."
            ) from None
        loads = np.split(self._load, len(factors), axis=1)
        coefficients = np.hstack([factor.solve(load) for factor, load in zip(factors, loads, strict=True)])
        roughness = max(float(np.sum(coefficients * (self._basis.roughness @ coefficients))), 0.0)
        misfit = float(np.sum(self._weights * (self._velocity - self._design @ coefficients) ** 2))
        variance = max((misfit + alpha2 * roughness) / self._freedom, 1e-30)
        log_determinants = factors[0].log_determinant + factors[-1].log_determinant
        abic = (
            self._freedom * np.log(2 * np.pi * variance) - 2 * self._rank * np.log(alpha2) + log_determinants
        )
        return AbicSolution(alpha2, coefficients, variance, roughness, float(abic + self._constant), factors)


def best_alpha2(abic: Callable[[float], float], guess: float, limits: tuple[float, float]) -> float:
    """The α² of least ABIC: downhill from `guess` a decade at a time, then by Brent's method to 0.1%.

    If ABIC is still falling at one of the `limits`, that limit is returned.
    """
    seen: dict[float, float] = {}

    def at(decades: float) -> float:
        if decades not in seen:
            seen[decades] = abic(limits[0] * 10**decades)
        return seen[decades]

    last = float(np.ceil(np.log10(limits[1] / limits[0])))
    here = float(np.clip(np.round(np.log10(guess / limits[0])), 1, last - 1))
    direction = 1 if at(here + 1) < at(here) else -1
    while at(here + direction) <= at(here):
        here += direction
        if here in (0, last):
            return limits[0] if here == 0 else limits[1]
    if at(here - direction) > at(here):
        here = optimize.brent(at, brack=(here - 1, here, here + 1), tol=4e-4 / here)
    return float(limits[0] * 10**here)
