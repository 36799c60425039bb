"""The posterior of a locked fault, by adaptive importance sampling with all that is linear integrated out."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
import xarray as xr
from scipy import special

from strainkit._types import Array
from strainkit.data.velocities import rigid_motion

from .misfit import Misfit, Motions, spin_of_flanks
from .model import FEWEST_ON_A_SIDE, Faults, LockedFault

ROUNDS, TRIALS, LAST_TRIALS, SAMPLES = 10, 384, 4096, 2000
FEWEST_EFFECTIVE = 25  # trials, from which the next round's proposal is made
TAILS = 5  # the degrees of freedom of the proposal, which is Student's t
# The fault is found first, before the smooth field can take its place. The flanks are then known too.
SEARCH_ROUNDS = 3


@dataclass(frozen=True)
class Draws:
    """Samples of the posterior, and the misfit of their mean fault."""

    faults: Faults
    motion: Array  # (samples, 3), as multiples of `RELATIVE_MOTION`
    misfit: Misfit


def draw(section: LockedFault, stations: xr.Dataset, covariance: Array, others: xr.Dataset) -> Draws:
    """The posterior from the `stations` of a section. The `others` only help to find how the region turns."""
    along, across = section.coordinates(stations)
    # With their own rotation removed, velocities in every frame give the same numbers from here on.
    pole = rigid_motion(stations)
    misfit, count = Misfit(Motions(stations, pole), covariance, along, across), section.unknowns

    span = tuple(np.sort(along)[[FEWEST_ON_A_SIDE - 1, -FEWEST_ON_A_SIDE]])

    def faults_at(scores: Array) -> Faults:
        return section.faults(scores, span)

    centre = np.zeros(count)
    root: Array = np.eye(count)
    misfit.turn_to(faults_at(centre[None]))
    for done, trials in enumerate([4 * TRIALS, *[TRIALS] * ROUNDS, LAST_TRIALS]):
        steps, log_proposal = _student(trials, count)
        scores = centre + steps @ root.T
        log_posterior, motion, precision = misfit.likelihood(faults := faults_at(scores))
        log_posterior -= np.sum(scores**2, axis=1) / 2
        weights, peak = _tempered(log_posterior - log_proposal), np.argmax(log_posterior)
        centre = weights @ scores
        root = np.linalg.cholesky(np.atleast_2d(np.cov(scores.T, aweights=weights)) + root @ root.T / 100)
        if trials == LAST_TRIALS:
            break
        best = faults[[peak]]
        if done == SEARCH_ROUNDS:
            misfit.fields[:] = np.sqrt(np.mean(misfit.variance))
            misfit.spin, misfit.spin_std = spin_of_flanks(Motions(others, pole), best)
        misfit.turn_to(best)
        misfit.learn(best, _slopes(misfit, faults_at, scores[peak], motion[peak]))
    chosen = np.searchsorted(np.cumsum(weights), (np.arange(SAMPLES) + 0.5) / SAMPLES)
    normal = special.ndtri(_even(SAMPLES, 3))[..., None]
    scatter = np.linalg.solve(np.linalg.cholesky(precision[chosen]).mT, normal)[..., 0]
    misfit.turn_to(faults[chosen].mean())
    return Draws(faults[chosen], motion[chosen] + scatter, misfit)


def _slopes(misfit: Misfit, faults_at: Callable[[Array], Faults], scores: Array, motion: Array) -> Array:
    """How the velocities change with each of a fault's normal scores."""
    step = 1e-6
    faults = faults_at(scores + step * np.eye(len(scores) + 1, len(scores), -1))
    velocities = faults.shares(misfit.motions.points).T * (misfit.rigid @ (motion @ faults.rotations).T)
    return (velocities[..., 1:] - velocities[..., :1]) / step


def _tempered(log_weights: Array) -> Array:
    """Weights that sum to 1, flattened if they would rest on too few trials."""
    while np.sum((weights := special.softmax(log_weights)) ** 2) > 1 / FEWEST_EFFECTIVE:
        log_weights = 0.7 * log_weights
    return weights


def _even(count: int, dimensions: int) -> Array:
    """Points that fill the unit cube evenly, so that a fit needs no seed."""
    return np.outer(np.arange(1, count + 1), np.sqrt([2, 3, 5, 7, 11, 13])[:dimensions]) % 1


@cache
def _student(count: int, dimensions: int) -> tuple[Array, Array]:
    """Even draws of the standard proposal, and their log density but for a constant."""
    uniform = _even(count, dimensions + 1)
    steps = special.ndtri(uniform[:, 1:]) * np.sqrt(TAILS / special.chdtri(TAILS, uniform[:, :1]))
    return steps, -(TAILS + dimensions) / 2 * np.log1p(np.sum(steps**2, axis=1) / TAILS)
