"""A correction to the splines within one disc, as a sum of buried point sources. See docs/methods.md."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from strainkit._types import Array
from strainkit.fields.sampling import matrix_power

from .noise import FREEDOM_LIMITS

TAIL_FREEDOM = FREEDOM_LIMITS[0]
ROUNDS = 8
DEPTHS = 0.7, 2.0  # of the sources under each site, over its spacing
TRIAL_DEPTHS = 0.5, 1, 2, 4  # of the free source, likewise
SHALLOWEST = 0.8  # the free source's depth, over its distance from the third nearest site
SHIFT, LONGEST_STEP = 0.4, 0.3  # the prior σ of a step of the free source and its limit, over the depth
FAINTEST = 1e-9  # of its strengths. One that the data do not need would otherwise fall to exactly 0
FAR_OFF = 4.0  # standard deviations
MOST_UNEXPLAINED = 0.3  # the share of the sites that may stay so far off, with over half of their residual
LEAST_NOISE = 0.25  # the lowest factor on the sites' variances
# The columns are the free source's strength and three steps, a uniform gradient, the splines, and the fixed sources.
FREE_SOURCE, OF_SPLINES, FIXED_SOURCES = slice(4), 10, slice(11, None)


class Sites(NamedTuple):
    points: Array  # (n, 2)
    predicted: Array  # (n, 2), by the splines when each site is left out, without the barriers' slip
    residual: Array  # (n, 2), of each site when it is left out
    variance: Array  # (n), of each component
    spacing: Array  # (n), the distance to the third neighbour

    def only(self, index: Array) -> "Sites":
        return Sites(*(each[index] for each in self))


@dataclass(frozen=True)
class LocalBasis:
    centre: Array
    source: Array  # x, y and depth of the one that is free to move
    fixed: Array  # (k, 3), the same of the others

    def rows(self, points: Array, of_splines: Array) -> Array:
        """Velocity and its gradient (n, 6, columns), given the splines' own (n, 6)."""
        step = 1e-3
        free = _swellings(points, self.source + step * self.source[2] * np.eye(4, 3, -1))
        free[..., 1:] = (free[..., 1:] - free[..., :1]) / step
        swellings = _swellings(points, self.fixed)
        swirls = swellings[:, [1, 0, 4, 5, 2, 3]] * np.array([-1, 1, -1, -1, 1, 1])[:, None]
        uniform = uniform_gradient(points - self.centre)
        return np.concatenate([free, uniform, of_splines[:, :, None], swellings, swirls], axis=2)


@dataclass(frozen=True)
class LocalFit:
    basis: LocalBasis
    mean: Array
    covariance: Array
    left_out: Array  # (n, 2), the correction at each site when it is left out
    left_out_covariance: Array  # (n, 2, 2)
    freedom: Array  # (n), each site's share of the degrees of freedom
    gain: float  # in the log-likelihood of left-out sites, without the site that gains most

    def drawn(self, random: np.random.Generator, count: int) -> Array:
        """Deviations from the mean, (columns, count)."""
        return matrix_power(self.covariance, 0.5) @ random.normal(size=(len(self.mean), count))


def fit_locally(sites: Sites, centre: Array, radius: float) -> LocalFit | None:
    """Estimate the sources, their prior and the sites' errors in turn. Give up if they are no help."""
    count, size = len(sites.points), np.hypot(*sites.residual.T)
    tree = KDTree(sites.points)
    level = np.median(size[tree.query(sites.points, k=5)[1]], axis=1)
    # A site that moves far more than its neighbours starts with little weight.
    noise, factor = sites.variance + (level / 3) ** 2 + np.maximum(size - 2 * level, 0) ** 2, 1.0
    source, strength = _likeliest_source(sites, noise, centre, radius)
    fixed = np.vstack([np.column_stack([sites.points, each * sites.spacing]) for each in DEPTHS])
    basis, of_splines = LocalBasis(centre, source, fixed), np.pad(sites.predicted, ((0, 0), (0, 4)))
    diffuse = 100 * np.mean(sites.predicted**2 + sites.residual**2) / np.repeat([1, radius**2], [2, 4])
    prior = np.concatenate([np.zeros(4), diffuse, [1], np.full(2 * len(fixed), np.mean(level**2) / 3)])
    design = basis.rows(sites.points, of_splines)[:, :2].reshape(2 * count, -1)
    for rounds_done in range(ROUNDS):
        prior[FREE_SOURCE] = strength**2 * np.array([1, SHIFT, SHIFT, SHIFT]) ** 2
        precision = np.linalg.inv(design * prior @ design.T + np.diag(np.repeat(noise, 2)))
        weighted = (precision @ sites.residual.ravel()).reshape(count, 2)
        mean, gains = prior * (weighted.ravel() @ design), precision @ design * prior
        blocks = np.einsum("ninj->nij", precision.reshape(count, 2, count, 2))
        residual = np.linalg.solve(blocks, weighted[:, :, None])[:, :, 0]
        of_field = np.linalg.inv(blocks) - noise[:, None, None] * np.eye(2)
        spare = np.einsum("nii->n", blocks) * noise  # of a site's two degrees of freedom
        gain = _gain(sites.residual, residual, factor * sites.variance)
        if rounds_done and gain < 0:
            return None
        if rounds_done == ROUNDS - 1:
            break
        prior[FIXED_SOURCES] *= _mackay_factors(mean**2 / prior, np.vecdot(design.T, gains.T), count)
        weights = _weights(residual, of_field, factor * sites.variance)
        factor = max((factor * noise @ np.sum(weighted**2, axis=1) + 2) / (spare.sum() + 2), LEAST_NOISE)
        noise = factor * sites.variance / weights
        strength = mean[0] if abs(mean[0]) > FAINTEST else FAINTEST
        source = source + source[2] * np.clip(mean[1:4] / strength, -LONGEST_STEP, LONGEST_STEP)
        source[2] = np.clip(source[2], SHALLOWEST * tree.query(source[:2], k=[3])[0][0], radius)
        basis = replace(basis, source=source)
        moved = replace(basis, fixed=fixed[:0]).rows(sites.points, of_splines)
        design[:, FREE_SOURCE] = moved[:, :2, FREE_SOURCE].reshape(2 * count, -1)
    # Among many blunders, a few can always be found that agree with some source.
    unexplained = np.hypot(*residual.T) > np.maximum(size / 2, FAR_OFF * np.sqrt(sites.variance))
    if unexplained.mean() > MOST_UNEXPLAINED:
        return None
    # A prediction that left a site out is low where that site's error is high, so turning it over would seem to help.
    if mean[OF_SPLINES] < -1.5:
        return None
    covariance = np.diag(prior) - (design * prior).T @ gains
    return LocalFit(basis, mean, covariance, sites.residual - residual, of_field, 2 - spare, gain)


def uniform_gradient(offsets: Array) -> Array:
    """The matrices (n, 6, 6) that carry a velocity and a uniform gradient over some offsets."""
    linear = np.tile(np.eye(6), (len(offsets), 1, 1))
    linear[:, 0, 2:4] = linear[:, 1, 4:] = offsets
    return linear


def _swellings(points: Array, sources: Array) -> Array:
    """Velocity and its gradient (n, 6, k) over point sources of pressure (Mogi 1958), at x, y and a depth."""
    depth = sources[:, 2]
    x, y = (points[:, :, None] - sources[:, :2].T).swapaxes(0, 1) / depth
    inverse = 1 / (x * x + y * y + 1)
    decay = inverse * np.sqrt(inverse)
    even, radial = decay / depth, -3 * decay * inverse / depth
    shear = radial * x * y
    return np.stack(
        [decay * x, decay * y, even + radial * x * x, shear, shear, even + radial * y * y], axis=1
    )


def _likeliest_source(sites: Sites, noise: Array, centre: Array, radius: float) -> tuple[Array, float]:
    """The place and the strength of the one that best explains the residuals, of those on a grid."""
    spacing = np.median(sites.spacing[np.argsort(np.hypot(*(sites.points - centre).T))[:8]])
    across = np.linspace(-radius, radius, 11) / 3
    grid = np.meshgrid(centre[0] + across, centre[1] + across, spacing * np.array(TRIAL_DEPTHS))
    trials = np.reshape(grid, (3, -1)).T
    motion = _swellings(sites.points, trials)[:, :2]
    weighted = motion / noise[:, None, None]
    strength = np.einsum("ni,nik->k", sites.residual, weighted) / np.einsum("nik,nik->k", motion, weighted)
    misfit = np.sum((sites.residual[:, :, None] - strength * motion) ** 2, axis=1) / sites.variance[:, None]
    best = np.log1p(misfit / TAIL_FREEDOM).sum(axis=0).argmin()
    return trials[best], strength[best]


def _mackay_factors(penalty: Array, freedom: Array, count: int) -> Array:
    """For the prior variances of the fixed sources. Those of one depth and kind, `count` of them, share one."""
    penalty, freedom = (each[FIXED_SOURCES].reshape(-1, count).sum(axis=1) for each in (penalty, freedom))
    return np.repeat((penalty + 0.1) / (freedom + 0.1), count)


def _weights(residual: Array, of_field: Array, variance: Array) -> Array:
    """Those of Student's t, from left-out residuals. A blunder must count for less than the field's uncertainty too."""
    spread = of_field + variance[:, None, None] * np.eye(2)
    misfit = np.vecdot(residual, np.linalg.solve(spread, residual[:, :, None])[:, :, 0])
    beyond = np.maximum(misfit / 12 - 1, 0) * np.einsum("nii->n", of_field) / variance
    return 1 / ((TAIL_FREEDOM + misfit) / (TAIL_FREEDOM + 2) + beyond)


def _gain(before: Array, after: Array, variance: Array) -> float:
    costs = [np.log1p(np.sum(each**2, axis=1) / variance / TAIL_FREEDOM) for each in (before, after)]
    gains = (TAIL_FREEDOM + 2) / 2 * (costs[0] - costs[1])
    return float(gains.sum() - gains.max())
