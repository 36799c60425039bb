"""Fitting the field, the stations' errors and the roughness in turn."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np

from strainkit._types import Array
from strainkit.strain.screening import disagreement

from .jumps import Jumps
from .lattice import KnotLattice
from .noise import LeaveOneOut, StationErrors
from .roughness import Roughness
from .system import Rows, SplineSolution, Update
from .uplift import Uplift
from .vertical import Disagreements, VerticalData

# The share of the knots along each axis, in each round. Time goes as its fourth power, and the early rounds lose
# nothing by being coarse. More rounds would let the roughness follow single stations.
ROUNDS = 0.4, 0.4, 0.7, 1.0
ROUNDS_BEFORE_INSAR, ROUNDS_WITH_INSAR = (0.4, 0.7), (0.4, 0.7, 0.7, 1.0)
# The steps of Newton's method for the tracks' noise and the uplift, in each of the rounds with InSAR.
STEPS_WITH_INSAR = 6, 2, 1, 1
LENIENCY = 0.9  # a power on the weights: a station at odds with its neighbours often holds some real signal
FEWEST_TO_TEST = 20  # sites
# The prior σ of the slip on a barrier, over the scatter of the velocities and over their σ. It is so wide that the
# data alone set the slip, even in a network that hardly moves. The slip starts nearly uniform along a barrier.
SLIP_OVER_SIGNAL, SLIP_OVER_NOISE, SLIP_OVER_STEP = 20, 10, 100


@dataclass(frozen=True)
class Prior:
    roughness: Roughness
    variance: float  # of a usual station
    of_slip: Array  # its precision

    def solved(self, lattice: KnotLattice, rows: Rows, velocity: Array, precision: Array) -> SplineSolution:
        penalty = self.roughness.penalty(lattice, self.variance)
        return SplineSolution(rows, velocity, precision, penalty, self.of_slip)


@dataclass(frozen=True)
class Learned:
    solution: SplineSolution
    precision: Array  # of the stations, in that solution
    noise: StationErrors
    left_out: LeaveOneOut
    points: Array  # of the stations, and then of InSAR's cells
    freedom: Array  # each point's share of the fit's degrees of freedom
    prior: Prior
    uplift: Uplift | None = None
    disagreements: Disagreements = field(default_factory=dict)


@dataclass(frozen=True)
class SplineProblem:
    points: Array  # (n, 2)
    velocity: Array  # (n, 2)
    stated: Array  # (n, 2, 2), the stations' covariances
    site: Array  # (n), a number that the monuments of one site share
    lattice: KnotLattice
    jumps: Jumps
    spacing: float
    vertical: VerticalData | None = None  # if there are tracks

    @property
    def rounds(self) -> tuple[float, ...]:
        return ROUNDS_BEFORE_INSAR + ROUNDS_WITH_INSAR if self.vertical else ROUNDS

    @property
    def is_small(self) -> bool:
        """Whether there are too few sites to tell noise from signal, or to spare any for a test."""
        return len(np.unique(self.site)) < FEWEST_TO_TEST

    def only(self, kept: Array) -> "SplineProblem":
        """With some of the stations, and no tracks."""
        parts = {name: getattr(self, name)[kept] for name in ("points", "velocity", "stated", "site")}
        return replace(self, **parts, vertical=None)

    def learn(self, rounds: tuple[float, ...], tick: Callable[[], None]) -> Learned:
        velocity, stated, jumps = self.velocity, self.stated, self.jumps
        median_variance = float(np.median(np.einsum("nii->n", stated))) / 2
        noise, weights = (
            StationErrors(1.0, np.sqrt(median_variance) / 2),
            _first_weights(self.points, velocity, median_variance),
        )
        roughness = Roughness.uniform(
            max(4 * median_variance, 32 * self._misfit_of_few(weights)) / self.spacing**2
        )
        of_signal = np.var(velocity[weights >= np.median(weights) / 2], axis=0).sum()
        widest_slip = SLIP_OVER_SIGNAL**2 * of_signal + SLIP_OVER_NOISE**2 * median_variance
        slip_step = widest_slip / SLIP_OVER_STEP**2
        vertical, uplift, disagreements = self.vertical, None, Disagreements()
        rows_on = cache(lambda lattice: Rows.at(self.points, lattice, jumps))
        for rounds_left, share in zip(reversed(range(len(rounds))), rounds, strict=True):
            tick()
            lattice = self.lattice.thinned(share)
            precision = weights[:, None, None] * np.linalg.inv(noise.covariance(stated))
            slip_prior = (
                jumps.differences.T @ jumps.differences / slip_step + np.eye(jumps.size) / widest_slip
            )
            prior = Prior(roughness, noise.scale**2 * median_variance + noise.floor**2, slip_prior)
            solution = prior.solved(lattice, rows_on(lattice), velocity, precision)
            points, of_cells = self.points, np.zeros(0)
            if vertical and rounds_left == len(ROUNDS_WITH_INSAR) - 1:
                vertical, disagreements = self._agreeing(vertical, solution, lattice)
            if vertical and rounds_left < len(ROUNDS_WITH_INSAR):
                update = self._update(vertical, solution, lattice)
                vertical = vertical.refitted(
                    update.residual, update.of_field, STEPS_WITH_INSAR[-1 - rounds_left]
                )
                of_cells = np.maximum(update.apply(of_vertical := vertical.precision(update.of_splines)), 0)
                points = np.vstack([points, vertical.points[vertical.cells]])
                uplift = Uplift(vertical, of_vertical, update.residual)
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
        return Learned(solution, precision, noise, left_out, points, freedom, prior, uplift, disagreements)

    def _misfit_of_few(self, weights: Array) -> float:
        """The variance about a uniform gradient, in a small network.

        The first round takes it for signal. Taken for noise it would stay so, and the uncertainties would be too small.
        """
        if not self.is_small:
            return 0.0
        root = np.sqrt(weights)[:, None]
        design = root * np.column_stack([np.ones(len(root)), self.points])
        residual = root * self.velocity - design @ np.linalg.lstsq(design, root * self.velocity)[0]
        return float(np.sum(residual**2) / max(2 * weights.sum() - 6, 1))

    def _left_out(self, mean: Array, of_field: Array, precision: Array) -> tuple[LeaveOneOut, Array]:
        """How each station would fare without itself, and the degrees of freedom that it spends."""
        # A lone station's leverage is 1, and rounding could take it beyond.
        leverage = of_field @ precision
        half = np.einsum("nii->n", leverage) / 2
        largest = half + np.sqrt(np.maximum(half**2 - np.linalg.det(leverage), 0))
        excess = np.maximum(largest + 1e-6, 1)[:, None, None]
        of_field, leverage = of_field / excess, leverage / excess
        without = np.linalg.inv(np.eye(2) - leverage)
        residual = np.einsum("nij,nj->ni", without, self.velocity - mean)
        return LeaveOneOut(residual, without @ of_field, self.stated), np.einsum("nii->n", leverage)

    def _widths(self, lattice: KnotLattice) -> Array:
        """In cells of a thinned lattice. They halve from about half of the box to two cells of the finest."""
        finest, own = (np.sqrt(np.prod(each.shape)) for each in (self.lattice, lattice))
        return 2.0 ** np.arange(int(np.log2(finest / 3)) + 1, 0, -1) * own / finest

    def _update(self, vertical: VerticalData, solution: SplineSolution, lattice: KnotLattice) -> Update:
        rows = Rows.at(vertical.points[vertical.cells], lattice, self.jumps).along(
            vertical.look[vertical.cells, :2]
        )
        return Update(solution, rows, vertical.values)

    def _agreeing(
        self, vertical: VerticalData, solution: SplineSolution, lattice: KnotLattice
    ) -> tuple[VerticalData | None, Disagreements]:
        """Without the tracks whose sign or unit surely disagrees with the stations alone."""
        update = self._update(vertical, solution, lattice)
        disagreements = vertical.disagreements(vertical.values - update.residual, update.of_field)
        kept = [track for track in vertical.tracks if not disagreements.get(track.name, ("", False))[1]]
        return VerticalData.of(kept, vertical.stations) if kept else None, disagreements


def _first_weights(points: Array, velocity: Array, variance: float) -> Array:
    """Next to nothing for a station at odds with all its neighbours: a fit that has bent to one may stay bent."""
    difference, nearest = disagreement(points, velocity)
    ratio = difference / (np.median(difference[nearest], axis=1) + np.sqrt(variance))
    return 1 / (1 + (ratio / 2) ** 4)


def _slip_step(solution: SplineSolution, differences: Array, last: float) -> float:
    """The variance of the change in slip from node to node, by MacKay's rule again."""
    used = len(differences) - np.sum(differences @ solution.slip_covariance * differences) / last
    return float(np.sum((differences @ solution.slip) ** 2) + last) / float(used + 1)
