"""The prior: how rough the field may be in each cell, and in which way.

A cell's six second derivatives have the precision `shape / amplitude`. Both are estimated from the last fit in
ever smaller windows, each drawn towards the wider one unless it holds enough degrees of freedom of its own.
"""

from dataclasses import dataclass

import numpy as np

from strainkit._types import Array
from strainkit.numerics.banded import Diagonals

from .lattice import KnotLattice

CURVATURES = [(2, 0), (1, 1), (0, 2)]
TWICE_MIXED = np.sqrt(np.outer([1, 2, 1] * 2, [1, 2, 1] * 2))  # ∂xy stands for ∂yx too
# What a wider window's estimate counts for, in degrees of freedom.
AMPLITUDE_INERTIA, SHAPE_INERTIA = 1.0, 20.0
OVERSHOOT = 1.3  # MacKay's rule converges slowly, so its step is lengthened
ISOTROPIC_SHARE = 0.005  # of the roughness, allowed in each direction whatever the data show
STIFFEST, SLACKEST = 1e7, 1e-3  # a cell's penalty over a station's weight; beyond these, rounding takes over


@dataclass(frozen=True)
class Roughness:
    """The amplitude and the shape in each cell of some lattice. They are resampled to serve any other of its box."""

    amplitude: Array
    shape: Array

    @classmethod
    def uniform(cls, amplitude: float) -> "Roughness":
        return cls(np.full((1, 1), amplitude), np.eye(6)[None, None])

    def on(self, lattice: KnotLattice) -> "Roughness":
        if self.amplitude.shape == lattice.shape:
            return self
        matrices = list(map(_resampling, self.amplitude.shape, lattice.shape))
        return Roughness(np.exp(_applied(matrices, np.log(self.amplitude))), _applied(matrices, self.shape))

    def penalty(self, lattice: KnotLattice, variance: float) -> Diagonals:
        """The prior's precision matrix. `variance` is that of a usual station."""
        own, usual = self.on(lattice), variance / lattice.integrals.area
        amplitude = np.clip(own.amplitude, usual / STIFFEST, usual / SLACKEST)
        return lattice.integrals.matrix(TWICE_MIXED * own.shape / amplitude[..., None, None], CURVATURES)

    def refitted(
        self, lattice: KnotLattice, coefficients: Array, freedom: Array, widths: Array
    ) -> "Roughness":
        """MacKay's rule, window by window: the penalty should equal the degrees of freedom that the fit used.

        The windows' `widths` are in cells, the widest first.
        """
        before = self.on(lattice).amplitude
        moments = TWICE_MIXED * lattice.integrals.moments(coefficients, CURVATURES) + 1e-30 * np.eye(6)
        windows = [[_gaussian(count, width) for count in lattice.shape] for width in widths]
        shape = _shape(moments / before[..., None, None], freedom, windows)
        rough = np.einsum("xyij,xyij->xy", moments, shape)
        amplitude = np.full(rough.shape, rough.sum() / freedom.sum())
        for window in windows:
            penalty, used = _applied(window, rough / amplitude), _applied(window, freedom)
            amplitude *= (penalty + AMPLITUDE_INERTIA) / (used + AMPLITUDE_INERTIA)
        return Roughness(before * (amplitude / before) ** OVERSHOOT, shape)

    @property
    def coupling(self) -> float:
        """How firmly the prior ties the components' curvatures, from 0 to 1: their largest canonical correlation.

        It is the median over the cells.
        """
        roots = [
            np.linalg.inv(np.linalg.cholesky(self.shape[::2, ::2, part, part]))
            for part in (slice(3), slice(3, 6))
        ]
        return float(
            np.median(np.linalg.svdvals(roots[0] @ self.shape[::2, ::2, :3, 3:] @ roots[1].mT)[..., 0])
        )


def _shape(moments: Array, freedom: Array, windows: list[list[Array]]) -> Array:
    def unit(tensors: Array, times: Array | float = 1.0) -> Array:
        return tensors * (times / np.einsum("...ii", tensors))[..., None, None]

    mixture = unit(unit(moments.sum(axis=(0, 1)), freedom.sum()) + SHAPE_INERTIA * np.eye(6) / 6)
    for window in windows:
        mixture = unit(unit(_applied(window, moments), _applied(window, freedom) / SHAPE_INERTIA) + mixture)
    mixture += ISOTROPIC_SHARE * np.eye(6)
    return np.linalg.inv(mixture) * np.linalg.det(mixture)[..., None, None] ** (1 / 6)


def _gaussian(count: int, width: float) -> Array:
    """The matrix that sums under a Gaussian window of height 1. Its floor avoids slow, subnormal numbers."""
    return np.exp(-np.minimum(0.5 * ((np.arange(count)[:, None] - np.arange(count)) / width) ** 2, 100))


def _resampling(old: int, new: int) -> Array:
    """The matrix that interpolates between the middles of `old` cells, at those of `new` ones."""
    places = np.clip((np.arange(new) + 0.5) * old / new - 0.5, 0, old - 1)
    return np.maximum(1 - np.abs(places[:, None] - np.arange(old)), 0)


def _applied(matrices: list[Array], values: Array) -> Array:
    """One matrix along each of the first two axes."""
    first, second = matrices
    halfway = (first @ values.reshape(len(values), -1)).reshape(len(first), values.shape[1], -1)
    return (second @ halfway).reshape(len(first), len(second), *values.shape[2:])
