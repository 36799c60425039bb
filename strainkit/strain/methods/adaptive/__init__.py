"""A spline whose smoothing varies in space, with heavy-tailed errors: this project's own. See docs/methods.md."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree
from threadpoolctl import threadpool_limits

from strainkit._types import Array
from strainkit.earth import spacing
from strainkit.fields.field import Estimate
from strainkit.strain.method import Method, NetworkField, Run
from strainkit.strain.network import Network
from strainkit.strain.settings import AdaptiveSplineSettings

from .cells import reduced
from .jumps import Jumps
from .lattice import NO_CELLS, Lattice
from .learning import FEWEST_TO_TEST, GRADIENT_SHARE, ROUNDS, Calibration, Learned, Problem, Uplift
from .sight import Sight
from .system import Rows

DISTRUSTED_BEYOND = 5.0  # standard deviations from what the other stations predict
GRAIN, GRAINS_TO_RESOLVE = 0.25, 24  # a uniform velocity gradient takes six degrees of freedom


@dataclass(frozen=True, kw_only=True, repr=False)
class AdaptiveSpline(AdaptiveSplineSettings, Method["AdaptiveField"]):
    """Splines that are sharp across faults and quiet in stable crust, with nothing to tune. The default.

    The smoothing, the stations' true scatter and the coupling of east and north are all learned from the data,
    and outliers are named and given next to no weight. It is the one method that takes InSAR tracks, in
    `fit(velocities, insar=[...])`, and the one that maps vertical rates.
    """

    _title = "Adaptive spline"
    _most_stations = 3000  # beyond this, the knots could not keep up with the stations
    _takes_insar = True

    @property
    def _resists_outliers(self) -> bool:
        return True

    def _fit(self, network: Network, run: Run) -> "AdaptiveField":
        tracks = reduced(network.tracks, network.plane)
        cells = np.vstack([NO_CELLS, *(each.points for each in tracks)])
        fine, coarse = (
            Lattice(network, with_region=bool(self.region), fineness=each, cells=cells) for each in (1, 0.7)
        )
        points, jumps, rates = (
            np.column_stack(network.xy),
            Jumps(network, self.barriers),
            self._rates(network, cells),
        )
        sight = Sight.of(tracks, rates) if tracks else None
        problem = Problem(points, *network.observations(), fine, jumps, network.spacing(), sight)
        rounds = problem.rounds + ROUNDS * (not tracks)
        steps = iter(np.arange(rounds) / rounds)

        def tick() -> None:
            run.progress("Learning the smoothing and the errors", next(steps, 0.99))

        with threadpool_limits(1):  # more threads gain little on bands this narrow, and change the rounding
            learned = problem.learn(tick)
            if learned.uplift:  # the many cells leave the prior little room to follow the noise
                calibration = Calibration(
                    gradient_share=GRADIENT_SHARE if len(points) >= FEWEST_TO_TEST else 1
                )
            else:
                calibration = replace(problem, lattice=coarse, sight=None).calibrate(
                    spacing.sites(*network.lon_lat), tick
                )
            if self.vertical and len(rates) and not learned.uplift:
                learned = replace(learned, uplift=Uplift.alone(Sight.of([], rates)))
        for name, (fault, is_sure) in learned.doubts.items():
            action = "Left out" if is_sure else "Kept, but please check,"
            network.notes.add(f"{action} the track {name}: against the GNSS velocities, its {fault}.")
        return AdaptiveField(network, problem, learned, calibration)

    def _rates(self, network: Network, cells: Array) -> Array:
        """The x, y, vertical rate and σ of the stations. Unless uplift is asked for, only those near the tracks."""
        if (rates := network.vertical) is None:
            return np.zeros((0, 4))
        table = np.column_stack([*network.plane.project(rates.lon, rates.lat), rates.vu, rates.su])
        return (
            table if self.vertical else table[KDTree(cells).query(table[:, :2])[0] < network.support_radius]
        )


class AdaptiveField(NetworkField):
    """A field with a `resolution` variable, whose `residuals()` say which stations are `distrusted`."""

    uncertainty = "posterior"

    def __init__(
        self, network: Network, problem: Problem, learned: Learned, calibration: Calibration
    ) -> None:
        super().__init__(network)
        self._lattice, self._jumps, self._solution = problem.lattice, problem.jumps, learned.solution
        self._noise, self._calibration = learned.noise, calibration
        self._grains = KDTree(_grains(learned.points, learned.freedom))
        self._uplift, self._reach = learned.uplift, network.support_radius
        if learned.uplift:
            self._of_uplift = KDTree(learned.uplift.sight.points)
            self._track_noise = learned.uplift.sight.noise
            self.summary |= {"insar_cells": learned.uplift.sight.cells.stop} if self._track_noise else {}
        left_out = learned.left_out.widened(calibration.variance)
        self._verdicts = {
            "trust": np.minimum(learned.noise.weights(left_out), 1),
            "distrusted": learned.noise.surprise(left_out) > DISTRUSTED_BEYOND,
        }
        self.summary |= {
            "basis_size": problem.lattice.basis.size,
            "degrees_of_freedom": float(learned.freedom.sum()),
            "noise_scale": learned.noise.scale,
            "noise_floor": learned.noise.floor,
            "tail_freedom": learned.noise.freedom,
            "blunder_share": learned.noise.blunders,
            "coupling": learned.coupling,
            "std_factor": float(np.sqrt(calibration.variance)),
        }

    def _on_plane(self, x: Array, y: Array) -> Estimate:
        points = np.column_stack([x, y])
        inside = self._lattice.covers(points)
        mean, covariance = np.full((len(x), 6), np.nan), np.full((len(x), 6, 6), np.nan)
        mean[inside], covariance[inside] = self._solution.estimate(
            Rows.at(points[inside], self._lattice, self._jumps)
        )
        resolution = np.where(inside, self._resolution(points), np.nan)
        shares = np.sqrt(
            self._calibration.variance * np.array([1, 1, *[self._calibration.gradient_share] * 4])
        )
        extras = {"resolution": resolution} | self._vertical(points, inside)
        return Estimate(mean, covariance * np.outer(shares, shares), extras)

    def _vertical(self, points: Array, inside: Array) -> dict[str, Array]:
        if not (uplift := self._uplift):
            return {}
        near = self._of_uplift.query(points, k=[min(3, self._of_uplift.n)])[0][:, 0] < self._reach
        mean, variance = np.full((2, len(points)), np.nan)
        mean[inside | near], variance[inside | near] = uplift.sight.uplift(
            points[inside | near], uplift.precision, uplift.left
        )
        return {"vu": mean, "vu_std": np.sqrt(variance), "vu_supported": near}

    def _resolution(self, points: Array) -> Array:
        return self._grains.query(points, k=[min(GRAINS_TO_RESOLVE, self._grains.n)])[0][:, 0]

    def _nearest_velocity(self, points: Array) -> tuple[Array, Array]:
        """The map velocity (n, 2) and its mean variance (n). Beyond the splines they are those of their edge."""
        rows = Rows.at(self._lattice.nearest(points), self._lattice, self._jumps, 2)
        mean, covariance = self._solution.estimate(rows)
        return mean, self._calibration.variance * np.einsum("nii->n", covariance) / 2

    def _predictive_std(self, lon: Array, lat: Array, variance: Array, stated: Array) -> Array:
        return self._calibration.stretch * self._noise.spread(variance, stated)


def _grains(points: Array, freedom: Array) -> Array:
    """The stations, each repeated once for every GRAIN of the degrees of freedom that it spends."""
    order = np.lexsort(points.T)
    grains = np.diff(np.round(np.cumsum(np.maximum(freedom[order], 0)) / GRAIN), prepend=0)
    return np.repeat(points[order], grains.astype(int), axis=0)
