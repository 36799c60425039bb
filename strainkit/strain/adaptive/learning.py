"""Fitting the field, the stations' errors and the roughness in turn."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from strainkit._types import Array
from strainkit.strain.adaptive.jumps import Jumps
from strainkit.strain.adaptive.lattice import Lattice
from strainkit.strain.adaptive.noise import Misses, Noise
from strainkit.strain.adaptive.roughness import Roughness
from strainkit.strain.adaptive.system import Rows, Solution
from strainkit.strain.screening import disagreement

ROUNDS = 5
UNIFORM = 0
LAST=1
NU=1.5


@dataclass(frozen=True)
class Learned:
    solution: Solution
    noise: Noise
    misses: Misses  # of each station, left out in turn
    freedom: Array  # each station's share of the fit's degrees of freedom


def learn(
    points: Array, velocity: Array, stated: Array, lattice: Lattice, jumps: Jumps, spacing: float, tick: Callable[[], None]
) -> Learned:
    rows, cells = Rows.at(points, lattice, jumps, 2), lattice.cell_of(points)
    usual = float(np.median(stated[:, 0, 0]))
    noise, weights = Noise(1.0, np.sqrt(usual) / 2, 4.0), _first_weights(points, velocity, usual)
    roughness = Roughness(lattice, 4 * usual / spacing**2)
    widest_slip = 4 * np.var(velocity[weights > 0.5], axis=0).sum() + usual
    slip_step = widest_slip / 100
    for done in range(ROUNDS):
        covariance = noise.covariance(stated)
        precision = weights[:, None, None] * np.linalg.inv(covariance)
        slip_prior = jumps.differences.T @ jumps.differences / slip_step + np.eye(jumps.size) / widest_slip / 100
        solution = Solution(rows, velocity, precision, roughness.penalty(float(np.median(covariance[:, 0, 0])), LAST if done==ROUNDS-1 else 1), slip_prior)
        mean, doubt = solution.estimate(rows)
        leverage = doubt @ precision
        without = np.linalg.inv((1 + 1e-6) * np.eye(2) - leverage)
        misses = Misses(np.einsum("nij,nj->ni", without, velocity - mean), without @ doubt, stated)
        freedom = np.einsum("nii->n", leverage)
        tick()
        if done < ROUNDS - 1:
            noise = noise.refitted(misses)
            weights = noise.weights(misses)
            by_cell = np.zeros(lattice.shape)
            unpenalised = 6 + jumps.size - np.sum(solution.slip_covariance * slip_prior)
            np.add.at(by_cell, cells, freedom * max(1 - unpenalised / freedom.sum(), 1e-3))
            roughness.update(solution.coefficients, by_cell, locally=done >= UNIFORM)
            slip_step = _slip_step(solution, jumps.differences, slip_step)
    return Learned(solution, noise, misses, freedom)


def _first_weights(points: Array, velocity: Array, variance: float) -> Array:
    """Next to nothing for a station at odds with all its neighbours: a fit that has bent to one may stay bent."""
    difference, nearest = disagreement(points, velocity)
    ratio = difference / (np.median(difference[nearest], axis=1) + np.sqrt(variance))
    return 1 / (1 + (ratio / 2) ** 4)


def _slip_step(solution: Solution, differences: Array, last: float) -> float:
    """The variance of the change in slip from node to node, by MacKay's rule again."""
    used = len(differences) - np.sum(differences @ solution.slip_covariance * differences) / last
    return float(np.sum((differences @ solution.slip) ** 2) + last) / float(used + 1)
