"""Fitting the field, the stations' errors and the roughness in turn."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np
from scipy import optimize, special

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

# The share of the knots along each axis, in each round. Time goes as its fourth power, and the early rounds lose
# nothing by being coarse. More rounds would let the roughness follow single stations.
ROUNDS, ROUNDS_OF_CALIBRATION = (0.4, 0.4, 0.7, 1.0), (0.4, 0.4, 0.4, 0.6)
ROUNDS_BEFORE_INSAR, ROUNDS_WITH_INSAR = (0.4, 0.7), (0.7, 0.7, 1.0, 1.0)
LENIENCY = 0.9  # a power on the weights: a station at odds with its neighbours often holds some real signal
HELD_OUT_EVERY, FEWEST_TO_TEST = 5, 20  # sites


@dataclass(frozen=True)
class Learned:
    solution: Solution
    precision: Array  # of the stations, in that solution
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
    is_dense_enough: bool = True  # to show that the field is smooth between the stations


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
    def rounds(self) -> tuple[float, ...]:
        return ROUNDS_BEFORE_INSAR + ROUNDS_WITH_INSAR if self.sight else ROUNDS

    def learn(self, rounds: tuple[float, ...], tick: Callable[[], None]) -> Learned:
        velocity, stated, jumps = self.velocity, self.stated, self.jumps
        usual = float(np.median(np.einsum("nii->n", stated))) / 2
        noise, weights = Noise(1.0, np.sqrt(usual) / 2), _first_weights(self.points, velocity, usual)
        roughness = Roughness.uniform(max(4 * usual, 32 * self._misfit_of_few(weights)) / self.spacing**2)
        widest_slip = 400 * np.var(velocity[weights >= np.median(weights) / 2], axis=0).sum() + 100 * usual
        slip_step = widest_slip / 1e4
        sight, uplift, doubts = self.sight, None, dict[str, tuple[str, bool]]()
        rows_on = cache(lambda lattice: Rows.at(self.points, lattice, jumps))
        for rounds_left, share in zip(reversed(range(len(rounds))), rounds, strict=True):
            tick()
            lattice = self.lattice.thinned(share)
            precision = weights[:, None, None] * np.linalg.inv(noise.covariance(stated))
            penalty = roughness.penalty(lattice, noise.scale**2 * usual + noise.floor**2)
            slip_prior = (
                jumps.differences.T @ jumps.differences / slip_step + np.eye(jumps.size) / widest_slip
            )
            solution = Solution(rows_on(lattice), velocity, precision, penalty, slip_prior)
            points, of_cells = self.points, np.zeros(0)
            if sight and rounds_left == len(ROUNDS_WITH_INSAR) - 1:
                sight, doubts = self._agreeing(sight, solution, lattice)
            if sight and rounds_left < len(ROUNDS_WITH_INSAR):
                update = self._update(sight, solution, lattice)
                sight = sight.refitted(update.left, update.of_field, 3 if uplift else 6)
                of_cells = np.maximum(update.apply(of_sight := sight.precision(update.of_splines)), 0)
                points, uplift = (
                    np.vstack([points, sight.points[sight.cells]]),
                    Uplift(sight, of_sight, update.left),
                )
                del update
            left_out, leverage = self._left_out(*solution.estimate(rows_on(lattice)), precision)
            freedom = np.append(leverage, of_cells)
            if rounds_left:
                noise = noise.refitted(left_out)
                weights = noise.weights(left_out) ** LENIENCY
                unpenalised = 6 + jumps.size - np.sum(solution.slip_covariance * slip_prior)
                penalised = lattice.by_cell(points, freedom * max(1 - unpenalised / freedom.sum(), 1e-3))
                roughness = roughness.refitted(
                    lattice, solution.coefficients, penalised, self._widths(lattice)
                )
                slip_step = _slip_step(solution, jumps.differences, slip_step)
        return Learned(
            solution, precision, noise, left_out, points, freedom, roughness.coupling, uplift, doubts
        )

    def _misfit_of_few(self, weights: Array) -> float:
        """The variance about a uniform gradient, in a network too small to tell noise from signal.

        The first round takes it for signal. Taken for noise it would stay so, and the uncertainties would be too small.
        """
        if len(self.points) >= FEWEST_TO_TEST:
            return 0.0
        root = np.sqrt(weights)[:, None]
        design = root * np.column_stack([np.ones(len(root)), self.points])
        left = root * self.velocity - design @ np.linalg.lstsq(design, root * self.velocity)[0]
        return float(np.sum(left**2) / max(2 * weights.sum() - 6, 1))

    def _left_out(self, mean: Array, of_field: Array, precision: Array) -> tuple[LeaveOneOut, Array]:
        """How each station would fare without itself, and the degrees of freedom that it spends."""
        # A lone station's leverage is 1, and rounding could take it beyond.
        half, determinant = (
            np.einsum("nij,nji->n", of_field, precision) / 2,
            np.linalg.det(of_field @ precision),
        )
        largest = half + np.sqrt(np.maximum(half**2 - determinant, 0))
        of_field = of_field / np.maximum(largest + 1e-6, 1)[:, None, None]
        leverage = of_field @ precision
        without = np.linalg.inv(np.eye(2) - leverage)
        residual = np.einsum("nij,nj->ni", without, self.velocity - mean)
        return LeaveOneOut(residual, without @ of_field, self.stated), np.einsum("nii->n", leverage)

    def _widths(self, lattice: Lattice) -> Array:
        """In cells of a thinned lattice. They halve from about half of the box to two cells of the finest."""
        finest, own = (np.sqrt(np.prod(each.shape)) for each in (self.lattice, lattice))
        return 2.0 ** np.arange(int(np.log2(finest / 3)) + 1, 0, -1) * own / finest

    def _update(self, sight: Sight, solution: Solution, lattice: Lattice) -> Update:
        rows = Rows.at(sight.points[sight.cells], lattice, self.jumps).along(sight.look[sight.cells, :2])
        return Update(solution, rows, sight.values)

    def _agreeing(
        self, sight: Sight, solution: Solution, lattice: Lattice
    ) -> tuple[Sight | None, dict[str, tuple[str, bool]]]:
        """Without the tracks whose sign or unit surely disagrees with the stations alone."""
        update = self._update(sight, solution, lattice)
        doubts = sight.disagreements(sight.values - update.left, update.of_field)
        kept = [track for track in sight.tracks if not doubts.get(track.name, ("", False))[1]]
        return Sight.of(kept, sight.stations) if kept else None, doubts

    def calibrate(self, site: Array, tick: Callable[[], None]) -> Calibration:
        """Learn everything again without a fifth of the sites, and see how those fare.

        The prior is estimated from the same stations, so the uncertainties would otherwise be too small. With too
        few sites to spare any, Student's t allows for that instead. Three sites are spent on a uniform gradient.
        """
        if (sites := int(site.max()) + 1) < FEWEST_TO_TEST:
            factor = special.stdtrit(max(2 * sites - 6, 1), 0.95) / NINETY_PERCENT
            return Calibration(float(factor) ** 2, is_dense_enough=False)
        from_centre = np.hypot(*(self.points - self.points.mean(axis=0)).T)
        distance = np.bincount(site, from_centre) / np.bincount(site)
        test = (distance.argsort().argsort() % HELD_OUT_EVERY == HELD_OUT_EVERY // 2)[site]
        rest = replace(
            self,
            points=self.points[~test],
            velocity=self.velocity[~test],
            stated=self.stated[~test],
            sight=None,
        )
        learned, lattice = (
            rest.learn(ROUNDS_OF_CALIBRATION, tick),
            self.lattice.thinned(ROUNDS_OF_CALIBRATION[-1]),
        )
        mean, of_field = learned.solution.estimate(Rows.at(self.points[test], lattice, self.jumps))
        left_out, noise = LeaveOneOut(self.velocity[test] - mean, of_field, self.stated[test]), learned.noise

        def cost(log: float) -> float:
            return log**2 / 2 - noise.log_likelihood(left_out.widened(np.exp(log)))[0]

        found = optimize.minimize_scalar(cost, bounds=(0, 4), method="bounded", options={"xatol": 0.01})
        variance = float(np.exp(found.x))
        spread = noise.spread(
            variance * np.einsum("nii->ni", of_field), np.einsum("nii->ni", left_out.data_covariance)
        )
        stretch = max(
            np.quantile(np.abs(left_out.residual) / spread, 0.9, method="weibull") / NINETY_PERCENT, 0.1
        )
        stretch **= test.sum() / (test.sum() + FEWEST_TO_TEST)
        return Calibration(variance, float(stretch))


def _first_weights(points: Array, velocity: Array, variance: float) -> Array:
    """Next to nothing for a station at odds with all its neighbours: a fit that has bent to one may stay bent."""
    difference, nearest = disagreement(points, velocity)
    ratio = difference / (np.median(difference[nearest], axis=1) + np.sqrt(variance))
    return 1 / (1 + (ratio / 2) ** 4)


def _slip_step(solution: Solution, differences: Array, last: float) -> float:
    """The variance of the change in slip from node to node, by MacKay's rule again."""
    used = len(differences) - np.sum(differences @ solution.slip_covariance * differences) / last
    return float(np.sum((differences @ solution.slip) ** 2) + last) / float(used + 1)
