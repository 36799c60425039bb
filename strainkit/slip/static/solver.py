"""Slip as a sum of the smoothest modes of a fault: the choice of smoothing by ABIC, and the solution within bounds."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy import linalg, optimize

from strainkit._types import Array
from strainkit.data.patches import Patches
from strainkit.earth.surface import SURFACE, FaultSurface

STEPS = 250  # of the search within the bounds


class Modes(NamedTuple):
    """The eigenvectors of a fault's Laplacian, smoothest first. They are orthonormal under the weights `area`."""

    shapes: Array  # (patches, modes)
    curvatures: Array  # in 1/km²
    area: Array  # of each patch, over the mean

    @classmethod
    def of(cls, fault: FaultSurface, count: int, *, all_edges_free: bool = False) -> Self:
        """Slip is free at the upper edge, which may be a trench or the ground, and is zero beyond the others."""
        area, patches = fault.area.ravel() / fault.area.mean(), Patches(fault)
        laplacian = fault.laplacian(free_surface=True).toarray()
        upper = np.unique(patches.rim[0] // patches.corners.lon.shape[1])
        upper = upper[patches.corners.depth[upper].min(axis=1) > SURFACE]  # since the others are free already
        free = np.arange(len(area)) if all_edges_free else upper
        laplacian[free, free] -= laplacian[free].sum(axis=1)
        operator = -np.sqrt(area)[:, None] * laplacian / np.sqrt(area)
        values, vectors = linalg.eigh((operator + operator.T) / 2, driver="evd")
        return cls(vectors[:, :count] / np.sqrt(area)[:, None], np.maximum(values[:count], 0), area)

    def first(self, count: int) -> "Modes":
        return Modes(self.shapes[:, :count], self.curvatures[:count], self.area)


class Smoothing(NamedTuple):
    """The penalty is α² times the sum over the patches of the square of (∇² − 1/length²) slip."""

    alpha2: float
    length: float

    @classmethod
    def giving(cls, std: float, length: float, area: float) -> Self:
        """That whose prior has about this σ, on patches of this area."""
        return cls(area * length**2 / (4 * np.pi * std**2), length)

    def with_length(self, length: float) -> "Smoothing":
        """With about the same prior σ."""
        return Smoothing(self.alpha2 * (length / self.length) ** 2, length)


@dataclass(frozen=True)
class NormalEquations:
    """For the amplitudes of the modes in each direction of slip, from whitened data."""

    modes: Modes
    shares: Array  # the prior σ in each direction, over that in the first
    matrix: Array
    load: Array
    # (amplitudes, k). The prior also has each of these, times a standard normal.
    patterns: Array | None = None

    @classmethod
    def of(cls, modes: Modes, shares: Array, design: Array, data: Array) -> Self:
        return cls(modes, shares, design.T @ design, data @ design)

    def prior(self, smoothing: Smoothing) -> Array:
        """The precision of each amplitude."""
        of_modes = smoothing.alpha2 * (self.modes.curvatures + smoothing.length**-2) ** 2
        return np.outer(self.shares**-2, of_modes).ravel()

    def solved(self, smoothing: Smoothing) -> "Solution":
        prior = self.prior(smoothing)
        # Scaled by the prior, so that no choice of smoothing makes the matrix singular.
        scaled = self.matrix / np.sqrt(prior) / np.sqrt(prior)[:, None]
        scaled[np.diag_indices(len(prior))] += 1 + 1e-13 * np.trace(scaled)
        log_prior = np.log(prior).sum() / 2
        if self.patterns is not None:
            directions, sizes, _ = linalg.svd(np.sqrt(prior)[:, None] * self.patterns, full_matrices=False)
            scaled -= directions * sizes**2 / (1 + sizes**2) @ directions.T
            log_prior -= np.log1p(sizes**2).sum() / 2
        lower = linalg.cholesky(scaled, lower=True, overwrite_a=True, check_finite=False)
        return Solution(self, smoothing, np.sqrt(prior)[:, None] * lower, log_prior)

    def best(
        self, start: Smoothing, alpha2: float | None, lengths: tuple[float, float], leeway: float = np.inf
    ) -> "Solution":
        """The solution of least ABIC, with the length within limits and `alpha2` fixed if it is given.

        The logarithms of the prior's σ and length are expected to be within about `leeway` of those of `start`.
        """
        start = start.with_length(float(np.clip(start.length, *lengths)))

        def smoothing_of(logs: Array) -> Smoothing:
            moved = start.with_length(float(np.clip(start.length * np.exp(logs[1]), *lengths)))
            return moved._replace(alpha2=alpha2 or moved.alpha2 * np.exp(2 * logs[0]))

        if alpha2 and lengths[0] == lengths[1]:
            return self.solved(Smoothing(alpha2, lengths[0]))
        options = {"initial_simplex": -0.7 * np.eye(3, 2, -1), "xatol": 1e3, "fatol": 0.2, "maxfev": 60}
        found = optimize.minimize(
            lambda logs: logs @ logs / leeway**2 / 2 - self.solved(smoothing_of(logs)).gain,
            [0, 0],
            method="Nelder-Mead",
            options=options,
        )
        return self.solved(smoothing_of(found.x))


@dataclass(frozen=True)
class Solution:
    equations: NormalEquations
    smoothing: Smoothing
    lower: Array  # the Cholesky factor of the posterior precision
    log_prior: float  # the logarithm of the determinant of the prior precision's Cholesky factor

    @cached_property
    def amplitudes(self) -> Array:
        return linalg.cho_solve((self.lower, True), self.equations.load, check_finite=False)

    @property
    def gain(self) -> float:
        """The log-likelihood over that of no slip. It is −ABIC/2, less a constant."""
        log_ratio = np.log(np.diag(self.lower)).sum() - self.log_prior
        return float(self.equations.load @ self.amplitudes / 2 - log_ratio)

    @cached_property
    def root(self) -> Array:
        """The covariance of the amplitudes is rootᵀ root."""
        return linalg.lapack.dtrtri(self.lower, lower=True)[0]

    @property
    def fields(self) -> Array:
        """The value on each patch, (directions, patches)."""
        return self._on_patches(self.amplitudes)

    def scatter(self) -> Array:
        """Rows (n, directions, patches) whose products sum to the covariance of the fields."""
        return self._on_patches(self.root)

    def share_resolved(self) -> Array:
        """Of the prior variance of the first field, on each patch."""
        shapes = self.equations.modes.shapes
        before = shapes**2 @ (1 / self.equations.prior(self.smoothing)[: shapes.shape[1]])
        return 1 - np.sum((self.root[:, : shapes.shape[1]] @ shapes.T) ** 2, axis=0) / before

    def within(self, projected: Callable[[Array], Array], noise: Array | None = None) -> Array:
        """The likeliest fields in a convex set, by the alternating direction method of multipliers.

        Each row of standard normal `noise` disturbs the data and the prior by their errors, and gives its own fields.
        """
        modes = self.equations.modes
        load = self.equations.load + (0 if noise is None else noise @ self.lower.T)
        allowed = projected(self._on_patches(load @ self.root.T @ self.root))
        stiffness, pull = 1 / np.median(np.sum(self.root**2, axis=0)), np.zeros_like(allowed)
        inverse = linalg.inv(self.lower @ self.lower.T + stiffness * np.eye(len(self.lower)))
        for _ in range(STEPS):
            towards = ((allowed - pull) * modes.area).reshape(-1, len(modes.area)) @ modes.shapes
            fields = self._on_patches((load + stiffness * towards.reshape(load.shape)) @ inverse)
            fields = 1.6 * fields - 0.6 * allowed  # a longer step converges sooner
            allowed = projected(fields + pull)
            pull += fields - allowed
        return allowed

    def _on_patches(self, amplitudes: Array) -> Array:
        shapes = self.equations.modes.shapes
        flat = amplitudes.reshape(-1, shapes.shape[1]) @ shapes.T
        return flat.reshape(*amplitudes.shape[:-1], -1, len(shapes))


def within_angle(fields: Array, degrees: float) -> Array:
    """The nearest vectors that lie within an angle of the first direction."""
    if len(fields) == 1:
        return np.maximum(fields, 0)
    own = np.arctan2(fields[1], fields[0])
    angle = np.clip(own, -np.radians(degrees), np.radians(degrees))
    return np.hypot(*fields) * np.maximum(np.cos(own - angle), 0) * np.array([np.cos(angle), np.sin(angle)])
