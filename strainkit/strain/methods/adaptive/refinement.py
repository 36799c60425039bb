"""Finding the places where stations lie closer than the knots, and their residuals agree with each other."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from strainkit._types import Array

from .learning import Learned, SplineProblem
from .local import LocalFit, Sites, fit_locally
from .noise import LeaveOneOut
from .system import Rows
from .uncertainty import Resolution

NEIGHBOURS, MOST_SITES = 8, 60  # the fewest in a disc, and the most
RADIUS = 3.0  # of a disc at most, in cells of the lattice
LEAST_AGREEMENT = 0.02  # at which a disc is tried
LEAST_GAIN = 10.0  # in log-likelihood, at which it is kept
OFF_CENTRE = 0.15  # of the radius. If the free source lies farther out, a disc about it is tried too
RIM = np.array([np.cos(np.arange(8) * np.pi / 4), np.sin(np.arange(8) * np.pi / 4)]).T
SHAPE_ERROR = 0.15  # of the correction's gradient, since few real sources are points


@dataclass(frozen=True)
class Refinement:
    """A local fit, which counts in full within half of its radius and fades out to the rim."""

    fit: LocalFit
    radius: float
    members: Array  # the numbers of its sites, which the fit has before those of the rim
    points: Array  # and their places

    @property
    def centre(self) -> Array:
        return self.fit.basis.centre

    def weight(self, points: Array) -> tuple[Array, Array]:
        """From 0 to 1, and its gradient."""
        offsets = points - self.centre
        distance = np.hypot(*offsets.T) + 1e-9
        inward = np.clip(2 * (1 - distance / self.radius), 0, 1)
        slope = -12 * inward * (1 - inward) / self.radius
        return inward**2 * (3 - 2 * inward), (slope / distance)[:, None] * offsets

    def holds(self, points: Array) -> Array:
        return np.hypot(*(points - self.centre).T) < self.radius

    def rows(self, points: Array, of_splines: Array) -> Array:
        """Those of the basis, faded."""
        rows, (weight, slope) = self.fit.basis.rows(points, of_splines), self.weight(points)
        faded = weight[:, None, None] * rows
        faded[:, 2:] += (rows[:, :2, None] * slope[:, None, :, None]).reshape(faded[:, 2:].shape)
        return faded

    def at(self, points: Array, of_splines: Array, resolution: Array) -> tuple[Array, Array, Array]:
        """What it adds to the splines' mean, to their covariance and to their resolution."""
        rows = self.rows(points, of_splines)
        mean, covariance = rows @ self.fit.mean, rows @ self.fit.covariance @ rows.mT
        shape = SHAPE_ERROR * mean[:, 2:]
        covariance[:, 2:, 2:] += shape[:, :, None] * shape[:, None]
        return (
            mean,
            covariance,
            self.weight(points)[0] * np.minimum(self._resolution.at(points) - resolution, 0),
        )

    @cached_property
    def _resolution(self) -> Resolution:
        return Resolution(self.points, self.fit.freedom[: len(self.points)])


def refinements(problem: SplineProblem, learned: Learned) -> list[Refinement]:
    """The discs in which a local fit predicts left-out sites far better than the splines do."""
    if problem.is_small:
        return []
    sites, tree, near = _sites(problem, learned)
    cell = np.sqrt(problem.lattice.between_cells(sites.points) @ problem.lattice.integrals.area.ravel())
    agreement = _agreement(sites, near) * (sites.spacing < cell)
    sites, found = sites._replace(spacing=np.minimum(sites.spacing, cell)), []

    def around(centre: Array, widest: float) -> Refinement | None:
        apart, members = tree.query(centre, k=min(MOST_SITES, tree.n))
        members = members[apart < (radius := min(apart[-1], widest))]
        if len(members) < NEIGHBOURS:
            return None
        own = sites.only(members)
        rim = _rim(problem, learned, centre + radius * RIM, own)
        fit = fit_locally(Sites(*map(np.concatenate, zip(own, rim, strict=True))), centre, radius)
        return Refinement(fit, radius, members, own.points) if fit else None

    while agreement[seed := agreement.argmax()] > LEAST_AGREEMENT:
        centre, widest = sites.points[near[seed]].mean(axis=0), RADIUS * cell[seed]
        agreement[near[seed]] = agreement[tree.query_ball_point(centre, widest / 3)] = 0
        if not (first := around(centre, widest)) or first.fit.gain < LEAST_GAIN / 3:
            continue
        source = first.fit.basis.source[:2]
        second = np.hypot(*(source - centre)) > OFF_CENTRE * first.radius and around(source, widest)
        found.append(second if second and second.fit.gain > 0.8 * first.fit.gain else first)
    return _apart([each for each in found if each.fit.gain > LEAST_GAIN])


def with_refinements(
    left_out: LeaveOneOut, problem: SplineProblem, discs: Sequence[Refinement]
) -> LeaveOneOut:
    """How far the stations lie from the refined field, when each is left out."""
    correction, covariance = np.zeros_like(left_out.residual), np.zeros_like(left_out.field_covariance)
    for disc in discs:
        weight = disc.weight(disc.points)[0][:, None]
        correction[disc.members] += weight * disc.fit.left_out[: len(weight)]
        covariance[disc.members] += weight[:, :, None] ** 2 * disc.fit.left_out_covariance[: len(weight)]
    site = np.unique(problem.site, return_inverse=True)[1]
    return replace(
        left_out,
        residual=left_out.residual - correction[site],
        field_covariance=left_out.field_covariance + covariance[site],
    )


def _sites(problem: SplineProblem, learned: Learned) -> tuple[Sites, KDTree, Array]:
    """The monuments of a site are averaged, so that they cannot vouch for each other."""
    stated = np.einsum("nii->n", problem.stated) / 2
    learned_variance = np.einsum("nii->n", learned.noise.covariance(problem.stated)) / 2
    # A local survey's sigmas may be honest, in a network whose own had to be scaled up.
    variance = np.minimum(learned_variance, np.maximum(stated, np.median(learned_variance)))
    site, residual = np.unique(problem.site, return_inverse=True)[1], learned.left_out.residual
    of_slip = problem.jumps.rows(problem.points)[:, :2] @ learned.solution.slip
    columns = np.column_stack([problem.points, problem.velocity - residual - of_slip, residual, variance])
    sums = np.column_stack([np.bincount(site, column / variance) for column in columns.T])
    points, predicted, residual, variance = np.hsplit(
        sums / np.bincount(site, 1 / variance)[:, None], [2, 4, 6]
    )
    apart, near = (tree := KDTree(points)).query(points, k=NEIGHBOURS)
    return Sites(points, predicted, residual, variance[:, 0], apart[:, 3]), tree, near


def _rim(problem: SplineProblem, learned: Learned, points: Array, sites: Sites) -> Sites:
    """Made-up sites that agree with the splines. Without them, a correction may fade out as a ring of strain."""
    rows = Rows.at(problem.lattice.nearest(points), problem.lattice, problem.jumps)
    mean, covariance = learned.solution.estimate(rows)
    variance = np.median(sites.variance) + np.einsum("nii->n", covariance) / 2
    return Sites(
        points,
        mean - rows.jumps @ learned.solution.slip,
        np.zeros_like(mean),
        variance,
        np.full(len(points), sites.spacing.max()),
    )


def _agreement(sites: Sites, near: Array) -> Array:
    """Around each site, the mean product of residuals and those of their three nearest sites, each shrunk below 1."""
    shrunk = sites.residual / np.sqrt(np.sum(sites.residual**2, axis=1) + 4 * sites.variance)[:, None]
    return np.vecdot(shrunk, shrunk[near[:, 1:4]].mean(axis=1))[near].mean(axis=1)


def _apart(discs: list[Refinement]) -> list[Refinement]:
    """The best of those that overlap, so that their weights add up to no more than about 1."""
    kept: list[Refinement] = []
    for disc in sorted(discs, key=lambda each: -each.fit.gain):
        if all(np.hypot(*(disc.centre - each.centre)) > 0.75 * (disc.radius + each.radius) for each in kept):
            kept.append(disc)
    return kept
