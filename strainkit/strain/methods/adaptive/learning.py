"""Fitting the field, the stations' errors and the roughness in turn."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import optimize

from strainkit._types import Array
from strainkit.fields.statistics import NINETY_PERCENT
from strainkit.numerics.process import Precision
from strainkit.strain.screening import disagreement

from .jumps import Jumps
from .lattice import Lattice
from .noise import LeaveOneOut, Noise
from .roughness import Roughness
from .sight import Sight
from .system import Rows, Solution, Update

ROUNDS = 5  # more would let the roughness follow single stations
ROUNDS_BEFORE_INSAR, ROUNDS_WITH_INSAR = 2, 4
HELD_OUT_EVERY, FEWEST_TO_TEST = 5, 20  # sites
# The prior is rough at every scale, but crust that is locked at depth is smooth between stations.
GRADIENT_SHARE = 0.5


@dataclass(frozen=True)
class Learned:
    solution: Solution
    noise: Noise
    left_out: LeaveOneOut
    points: Array  # of the stations, and then of InSAR's cells
    freedom: Array  # each point's share of the fit's degrees of freedom
    coupling: float
    uplift: "Uplift | None" = None
    doubts: dict[str, tuple[str, bool]] = field(default_factory=dict)  # as `Sight.disagreements` gives them


@dataclass(frozen=True)
class Uplift:
    """The data that see vertical motion, solved."""

    sight: Sight
    precision: Precision
    left: Array

    @classmethod
    def alone(cls, sight: Sight) -> "Uplift":
        """With no tracks, uplift has nothing to do with horizontal motion."""
        for steps in 3, 4, 8:
            sight = sight.refitted(sight.values, np.zeros((0, 0)), steps)
        return cls(sight, sight.precision(np.zeros((0, 0))), sight.values)


@dataclass(frozen=True)
class Calibration:
    variance: float = 1.0  # the likeliest factor on the field's variance
    stretch: float = 1.0  # the further factor on a predictive σ that makes its 90% interval hold 90%
    gradient_share: float = 1.0  # of the posterior variance of the velocity gradient


@dataclass(frozen=True)
class Problem:
    points: Array  # (n, 2)
    velocity: Array  # (n, 2)
    stated: Array  # (n, 2, 2), the stations' covariances
    lattice: Lattice
    jumps: Jumps
    spacing: float
    sight: Sight | None = None  # if there are tracks

    @property
    def rounds(self) -> int:
        return ROUNDS_BEFORE_INSAR + ROUNDS_WITH_INSAR if self.sight else ROUNDS

    def learn(self, tick: Callable[[], None]) -> Learned:
        velocity, stated, jumps = self.velocity, self.stated, self.jumps
        rows = Rows.at(self.points, self.lattice, jumps, 2)
        usual = float(np.median(np.einsum("nii->n", stated))) / 2
        noise, weights = Noise(1.0, np.sqrt(usual) / 2), _first_weights(self.points, velocity, usual)
        roughness = Roughness(self.lattice, 4 * usual / self.spacing**2)
        widest_slip = 400 * np.var(velocity[weights >= np.median(weights) / 2], axis=0).sum() + 100 * usual
        slip_step = widest_slip / 1e4
        sight, uplift, doubts = self.sight, None, dict[str, tuple[str, bool]]()
        for rounds_left in reversed(range(self.rounds)):
            tick()
            covariance = noise.covariance(stated)
            precision = weights[:, None, None] * np.linalg.inv(covariance)
            slip_prior = (
                jumps.differences.T @ jumps.differences / slip_step + np.eye(jumps.size) / widest_slip
            )
            penalty = roughness.penalty(noise.scale**2 * usual + noise.floor**2)
            solution = Solution(rows, velocity, precision, penalty, slip_prior)
            points, of_cells = self.points, np.zeros(0)
            if sight and rounds_left == ROUNDS_WITH_INSAR - 1:
                sight, doubts = self._agreeing(sight, solution)
            if sight and rounds_left < ROUNDS_WITH_INSAR:
                update = self._update(sight, solution)
                sight = sight.refitted(update.left, update.of_field, 3 if uplift else 6)
                of_cells = np.maximum(update.apply(of_sight := sight.precision(update.of_splines)), 0)
                points, uplift = (
                    np.vstack([points, sight.points[sight.cells]]),
                    Uplift(sight, of_sight, update.left),
                )
                del update
            mean, of_field = solution.estimate(rows)
            # A lone station's leverage is 1, and rounding could take it beyond.
            largest = np.abs(np.linalg.eigvals(of_field @ precision)).max(axis=1)
            of_field /= np.maximum(largest + 1e-6, 1)[:, None, None]
            leverage = of_field @ precision
            without = np.linalg.inv(np.eye(2) - leverage)
            left_out = LeaveOneOut(
                np.einsum("nij,nj->ni", without, velocity - mean), without @ of_field, stated
            )
            freedom = np.append(np.einsum("nii->n", leverage), of_cells)
            if rounds_left:
                noise = noise.refitted(left_out)
                weights = noise.weights(left_out)
                unpenalised = 6 + jumps.size - np.sum(solution.slip_covariance * slip_prior)
                penalised = freedom * max(1 - unpenalised / freedom.sum(), 1e-3)
                roughness.update(solution.coefficients, self.lattice.by_cell(points, penalised))
                slip_step = _slip_step(solution, jumps.differences, slip_step)
        return Learned(
            solution.finished(), noise, left_out, points, freedom, roughness.coupling, uplift, doubts
        )

    def _update(self, sight: Sight, solution: Solution) -> Update:
        rows = Rows.at(sight.points[sight.cells], self.lattice, self.jumps, 2).along(
            sight.look[sight.cells, :2]
        )
        return Update(solution, rows, sight.values)

    def _agreeing(self, sight: Sight, solution: Solution) -> tuple[Sight | None, dict[str, tuple[str, bool]]]:
        """Without the tracks whose sign or unit surely disagrees with the stations alone."""
        update = self._update(sight, solution)
        doubts = sight.disagreements(sight.values - update.left, update.of_field)
        kept = [track for track in sight.tracks if not doubts.get(track.name, ("", False))[1]]
        return Sight.of(kept, sight.stations) if kept else None, doubts

    def calibrate(self, site: Array, tick: Callable[[], None]) -> Calibration:
        """Learn everything again without a fifth of the sites, and see how those fare.

        The prior is estimated from the same stations, so the uncertainties would otherwise be too small.
        """
        if site.max() + 1 < FEWEST_TO_TEST:
            return Calibration()
        from_centre = np.hypot(*(self.points - self.points.mean(axis=0)).T)
        distance = np.bincount(site, from_centre) / np.bincount(site)
        test = (distance.argsort().argsort() % HELD_OUT_EVERY == HELD_OUT_EVERY // 2)[site]
        rest = replace(
            self, points=self.points[~test], velocity=self.velocity[~test], stated=self.stated[~test]
        )
        learned = rest.learn(tick)
        mean, of_field = learned.solution.estimate(Rows.at(self.points[test], self.lattice, self.jumps, 2))
        left_out, noise = LeaveOneOut(self.velocity[test] - mean, of_field, self.stated[test]), learned.noise

        def cost(log: float) -> float:
            return log**2 / 2 - noise.log_likelihood(left_out.widened(np.exp(log)))

        variance = float(np.exp(optimize.minimize_scalar(cost, bounds=(-3, 4), method="bounded").x))
        spread = noise.spread(
            variance * np.einsum("nii->ni", of_field), np.einsum("nii->ni", left_out.data_covariance)
        )
        stretch = max(
            np.quantile(np.abs(left_out.residual) / spread, 0.9, method="weibull") / NINETY_PERCENT, 0.1
        )
        stretch **= test.sum() / (test.sum() + FEWEST_TO_TEST)
        return Calibration(variance, float(stretch), GRADIENT_SHARE)


def _first_weights(points: Array, velocity: Array, variance: float) -> Array:
    """Next to nothing for a station at odds with all its neighbours: a fit that has bent to one may stay bent."""
    difference, nearest = disagreement(points, velocity)
    ratio = difference / (np.median(difference[nearest], axis=1) + np.sqrt(variance))
    return 1 / (1 + (ratio / 2) ** 4)


def _slip_step(solution: Solution, differences: Array, last: float) -> float:
    """The variance of the change in slip from node to node, by MacKay's rule again."""
    used = len(differences) - np.sum(differences @ solution.slip_covariance * differences) / last
    return float(np.sum((differences @ solution.slip) ** 2) + last) / float(used + 1)
