"""The splines and their roughness. Neither depends on the data or on α², so fits on the same knots share them."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from strainkit._types import Array
from strainkit.numerics.banded import Cholesky, Diagonals
from strainkit.numerics.basis import Axis, Basis


class Knots(NamedTuple):
    corner: tuple[float, float]
    spacing: float
    cells: tuple[int, int]
    truncated: bool


class Penalty(NamedTuple):
    basis: Basis
    roughness: Diagonals
    nullity: int  # how many fields have no roughness
    log_pseudo_determinant: float


@lru_cache(2)
def penalty_on(knots: Knots) -> Penalty:
    x, y = (
        Axis(low + knots.spacing * np.arange(count + 1), knots.truncated)
        for low, count in zip(knots.corner, knots.cells, strict=True)
    )
    basis = Basis(x, y)
    roughness, planes = Diagonals.of(basis.roughness, basis.offsets), basis.null_space()
    return Penalty(basis, roughness, planes.shape[1], _log_pseudo_determinant(basis, roughness, planes))


def _log_pseudo_determinant(basis: Basis, roughness: Diagonals, planes: Array) -> float:
    """log of the product of R's non-zero eigenvalues, without finding them.

    With Z its null space, and a weight w on the diagonal at three corners p to make it regular, that is
    log|R + w Σ e_p e_pᵀ| + log|ZᵀZ| − 2 log|Z_p| − 3 log w.
    """
    corners = [0, basis.row_length - 1, basis.size - 1][: planes.shape[1]]
    values = roughness.values.copy()
    pin = values[0].max()
    values[0, corners] += pin
    pinned = Cholesky(Diagonals(roughness.offsets, values)).log_determinant
    gram, at_corners = np.linalg.slogdet(planes.T @ planes)[1], np.linalg.slogdet(planes[corners])[1]
    return float(pinned + gram - 2 * at_corners - len(corners) * np.log(pin))
