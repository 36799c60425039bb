"""Correcting the uncertainties of an adaptive fit, by testing them on stations that it has not seen."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from strainkit._types import Array
from strainkit.fields.statistics import NINETY_PERCENT

from .learning import FEWEST_TO_TEST, SplineProblem
from .noise import LeaveOneOut
from .system import Rows

ROUNDS_OF_CALIBRATION = 0.4, 0.4, 0.4, 0.6  # shares of the knots, as in `learning.ROUNDS`
HELD_OUT_EVERY = 5  # sites


@dataclass(frozen=True)
class Calibration:
    variance: float = 1.0  # the likeliest factor on the field's variance
    stretch: float = 1.0  # the further factor on a predictive σ that makes its 90% interval hold 90%


def calibrate(problem: SplineProblem, tick: Callable[[], None]) -> Calibration:
    """Learn everything again without a fifth of the sites, and see how well those are predicted.

    The prior is estimated from the same stations, so the uncertainties would otherwise be too small. With too
    few sites to spare any, Student's t allows for that instead. Three sites are spent on a uniform gradient.
    """
    if problem.is_small:
        freedom = max(2 * len(np.unique(problem.site)) - 6, 1)
        return Calibration(float(special.stdtrit(freedom, 0.95) / NINETY_PERCENT) ** 2)
    test = _held_out(problem.points, problem.site)
    learned = problem.only(~test).learn(ROUNDS_OF_CALIBRATION, tick)
    rows = Rows.at(problem.points[test], problem.lattice.thinned(ROUNDS_OF_CALIBRATION[-1]), problem.jumps)
    mean, of_field = learned.solution.estimate(rows)
    left_out = LeaveOneOut(problem.velocity[test] - mean, of_field, problem.stated[test])

    def cost(log: float) -> float:
        return log**2 / 2 - learned.noise.log_likelihood(left_out.widened(np.exp(log)))[0]

    found = optimize.minimize_scalar(cost, bounds=(0, 4), method="bounded", options={"xatol": 0.01})
    variance = float(np.exp(found.x))
    spread = learned.noise.spread(
        variance * np.einsum("nii->ni", of_field), np.einsum("nii->ni", left_out.data_covariance)
    )
    ninetieth = np.quantile(np.abs(left_out.residual) / spread, 0.9, method="weibull")
    reliability = test.sum() / (test.sum() + FEWEST_TO_TEST)
    return Calibration(variance, float(max(ninetieth / NINETY_PERCENT, 0.1) ** reliability))


def _held_out(points: Array, site: Array) -> Array:
    """Which stations are at every fifth site, counting outwards from the middle of the network."""
    from_centre = np.hypot(*(points - points.mean(axis=0)).T)
    distance = np.bincount(site, from_centre) / np.bincount(site)
    return (distance.argsort().argsort() % HELD_OUT_EVERY == HELD_OUT_EVERY // 2)[site]
