"""The covariance and the resolution of an adaptive fit, for each cell of its lattice."""

import numpy as np
from scipy.spatial import KDTree

from strainkit._types import Array

from .calibration import Calibration
from .learning import Learned, SplineProblem
from .peaks import unresolved_covariance

FREEDOM_PER_COPY, COPIES_TO_RESOLVE = 0.25, 24  # a uniform velocity gradient takes six degrees of freedom


class Resolution:
    """The radius within which some points spend six degrees of freedom."""

    def __init__(self, points: Array, freedom: Array) -> None:
        self._copies = KDTree(_points_repeated_by_leverage(points, freedom))

    def at(self, points: Array) -> Array:
        return self._copies.query(points, k=[min(COPIES_TO_RESOLVE, self._copies.n)])[0][:, 0]


class Uncertainty:
    """A spline is stiffer at some places in a cell than at others, so the covariance is a cell's mean."""

    def __init__(
        self, problem: SplineProblem, learned: Learned, calibration: Calibration, widen_peaks: bool
    ) -> None:
        self._lattice = lattice = problem.lattice
        self.calibration = calibration
        self.resolution = Resolution(learned.points, learned.freedom)
        posterior = lattice.mean_covariance(learned.solution.inverse).reshape(-1, 6, 6)
        resolution = self.resolution.at(centres := lattice.centres.reshape(-1, 2))
        if problem.is_small:  # nothing shows that the field is smooth between the stations
            share = np.ones(len(centres))
        else:
            sparseness = _sparseness(problem, learned, posterior, centres, resolution)
            share = _strain_share(resolution**2 / lattice.integrals.area.ravel(), sparseness)
        roots = np.sqrt(np.column_stack([np.ones((len(share), 2)), *[share] * 4]))
        covariance = posterior * roots[:, :, None] * roots[:, None]
        covariance[:, 2:, 2:] += np.multiply.outer(1 - share, _of_uniform_gradient(problem, learned))
        covariance *= calibration.variance
        if widen_peaks and not problem.is_small:
            first = np.unique(problem.site, return_index=True)[1]
            data = np.vstack([problem.points[first], learned.points[len(problem.points) :]])
            of_gradient = covariance[:, 2:, 2:]
            of_gradient += unresolved_covariance(lattice, learned.solution.coefficients, data, of_gradient)
        self._table = np.column_stack([covariance.reshape(-1, 36), resolution, share])

    def at(self, points: Array) -> tuple[Array, Array, Array]:
        """The covariance of velocity and its gradient, the resolution, and the share of strain's variance kept."""
        values = self._lattice.between_cells(points) @ self._table
        return values[:, :36].reshape(-1, 6, 6), values[:, 36], values[:, 37]


def _sparseness(
    problem: SplineProblem, learned: Learned, posterior: Array, centres: Array, resolution: Array
) -> Array:
    """In each cell, the variance of the field's velocity over that of a station's, and at most 1."""
    noise = np.median(np.einsum("nii->n", learned.noise.covariance(problem.stated)))
    ratio = np.minimum((posterior[:, 0, 0] + posterior[:, 1, 1]) / noise, 1)
    if not len(of_insar := learned.points[len(problem.points) :]):
        return ratio
    # That ratio is the degrees of freedom over the data to spare. InSAR adds data in one direction of two.
    seen = KDTree(of_insar).query_ball_point(centres, resolution, return_length=True)
    return np.sqrt(ratio * np.minimum(ratio, 6 / np.maximum(seen - 6, 6)))


def _strain_share(cells_per_resolution_area: Array, sparseness: Array) -> Array:
    """The share of the gradient's posterior variance to keep; see docs/methods.md."""
    # The fourth power of the knots' wavenumber over the resolved one.
    beyond = (np.pi**2 / 6 * cells_per_resolution_area) ** 2 + 1e-6
    from_noise = beyond / (1 + beyond) / np.log1p(beyond)
    return from_noise + (1 - from_noise) * sparseness


def _of_uniform_gradient(problem: SplineProblem, learned: Learned) -> Array:
    """The covariance (4, 4) that is left if strain is known to be uniform. No fit can have less."""
    design = np.column_stack([np.ones(len(problem.points)), problem.points - problem.points.mean(axis=0)])
    normal = np.einsum("nab,ni,nj->aibj", learned.precision, design, design, optimize=True).reshape(6, 6)
    return np.linalg.pinv(normal, hermitian=True)[np.ix_(*[[1, 2, 4, 5]] * 2)]


def _points_repeated_by_leverage(points: Array, freedom: Array) -> Array:
    """The stations, each repeated once for every FREEDOM_PER_COPY of the degrees of freedom that it spends."""
    order = np.lexsort(points.T)
    copies = np.diff(np.round(np.cumsum(np.maximum(freedom[order], 0)) / FREEDOM_PER_COPY), prepend=0)
    return np.repeat(points[order], copies.astype(int), axis=0)
