"""The prior: how rough the field may be in each cell, and in which way.

A cell's six second derivatives have the precision `shape / amplitude`. Both are estimated from the last fit in
ever smaller windows, each drawn towards the wider one unless it holds enough degrees of freedom of its own.
"""

import numpy as np
from scipy import ndimage

from strainkit._types import Array
from strainkit.numerics.banded import Diagonals

from .lattice import Lattice

# What a wider window's estimate counts for, in degrees of freedom.
AMPLITUDE_INERTIA, SHAPE_INERTIA = 2.0, 10.0
ISOTROPIC_SHARE = 0.005  # of the roughness, allowed in each direction whatever the data show
STIFFEST, SLACKEST = 1e7, 1e-3  # a cell's penalty over a station's weight; beyond these, rounding takes over


class Roughness:
    def __init__(self, lattice: Lattice, amplitude: float) -> None:
        self._lattice = lattice
        self._index, self._rows, area = lattice.curvature_rows()
        self._area = area.reshape(lattice.shape)
        self._amplitude = np.full(lattice.shape, amplitude)
        self._shape = np.broadcast_to(np.eye(6), (*lattice.shape, 6, 6))

    def penalty(self, variance: float) -> Diagonals:
        """The prior's precision matrix. `variance` is that of a usual station."""
        amplitude = np.clip(
            self._amplitude, variance / self._area / STIFFEST, variance / self._area / SLACKEST
        )
        precision = (self._shape / amplitude[..., None, None]).reshape(-1, 1, 6, 6)
        blocks = self._rows.reshape(-1, 24, 32).mT @ (precision @ self._rows).reshape(-1, 24, 32)
        return Diagonals.summed(self._index, blocks, self._lattice.offsets, self._lattice.size)

    def update(self, coefficients: Array, freedom: Array) -> None:
        """MacKay's rule, window by window: the penalty should equal the degrees of freedom that the fit used."""
        curvature = np.einsum("cqki,ci->cqk", self._rows, coefficients[self._index])
        moments = (curvature.mT @ curvature).reshape(self._shape.shape) + 1e-30 * np.eye(6)
        # In cells, halving from about a quarter of the lattice to one.
        widths = 2.0 ** np.arange(int(np.log2(np.sqrt(self._area.size) / 3)), -1, -1)
        self._shape = _shape(moments / self._amplitude[..., None, None], freedom, widths)
        rough = np.einsum("xyij,xyij->xy", moments, self._shape)
        self._amplitude = np.full(rough.shape, rough.sum() / freedom.sum())
        for width in widths:
            penalty, used = _window(rough / self._amplitude, width), _window(freedom, width)
            self._amplitude *= (penalty + AMPLITUDE_INERTIA) / (used + AMPLITUDE_INERTIA)

    @property
    def coupling(self) -> float:
        """How firmly the prior ties the components' curvatures, from 0 to 1: their largest canonical correlation.

        It is the median over the cells.
        """
        roots = [
            np.linalg.inv(np.linalg.cholesky(self._shape[..., part, part]))
            for part in (slice(3), slice(3, 6))
        ]
        return float(np.median(np.linalg.svdvals(roots[0] @ self._shape[..., :3, 3:] @ roots[1].mT)[..., 0]))


def _shape(moments: Array, freedom: Array, widths: Array) -> Array:
    def unit(tensors: Array) -> Array:
        return tensors / np.einsum("...ii", tensors)[..., None, None]

    mixture = unit(freedom.sum() * unit(moments.sum(axis=(0, 1))) + SHAPE_INERTIA * np.eye(6) / 6)
    for width in widths:
        used = _window(freedom, width)[..., None, None]
        mixture = unit(used * unit(_window(moments, width)) + SHAPE_INERTIA * mixture)
    shape = np.linalg.inv(mixture + ISOTROPIC_SHARE * np.eye(6))
    return shape / np.linalg.det(shape)[..., None, None] ** (1 / 6)


def _window(values: Array, width: float) -> Array:
    """Sums under a Gaussian window of height 1."""
    return 2 * np.pi * width**2 * ndimage.gaussian_filter(values, width, mode="constant", axes=(0, 1))
