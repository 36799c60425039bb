"""A spline whose smoothing varies in space, with heavy-tailed errors: this project's own. See docs/methods.md."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree
from threadpoolctl import threadpool_limits

from strainkit._types import Array
from strainkit.earth import spacing
from strainkit.fields.field import Estimate
from strainkit.io.lines import Polylines, polylines
from strainkit.strain.method import Method, NetworkField, Run
from strainkit.strain.network import Network

from .jumps import Jumps
from .lattice import Lattice
from .learning import ROUNDS, Calibration, Learned, Problem
from .system import Rows

DISTRUSTED_BEYOND = 5.0  # standard deviations from what the other stations predict
GRAIN, GRAINS_TO_RESOLVE = 0.25, 24  # a uniform velocity gradient takes six degrees of freedom


@dataclass(frozen=True, kw_only=True, repr=False)
class AdaptiveSpline(Method["AdaptiveField"]):
    """Splines that are sharp across faults and quiet in stable crust, with nothing to tune. The default.

    The smoothing, the stations' true scatter and the coupling of east and north are all learned from the data,
    and outliers are named and given next to no weight.
    """

    name = "adaptive"
    _title = "Adaptive spline"
    _most_stations = 3000  # beyond this, the knots could not keep up with the stations

    barriers: Polylines = polylines(help="creeping faults, across which velocity may jump")

    @property
    def _resists_outliers(self) -> bool:
        return True

    def _fit(self, network: Network, run: Run) -> "AdaptiveField":
        fine, coarse = (Lattice(network, with_region=bool(self.region), fineness=each) for each in (1, 0.7))
        points, jumps = np.column_stack(network.xy), Jumps(network, self.barriers)
        problem = Problem(points, *network.observations(), fine, jumps, network.spacing())
        steps = iter(np.arange(2 * ROUNDS) / (2 * ROUNDS))

        def tick() -> None:
            run.progress("Learning the smoothing and the errors", next(steps))

        with threadpool_limits(1):  # more threads gain little on bands this narrow, and change the rounding
            calibration = replace(problem, lattice=coarse).calibrate(spacing.sites(*network.lon_lat), tick)
            return AdaptiveField(network, problem, problem.learn(tick), calibration)


class AdaptiveField(NetworkField):
    """A field with a `resolution` variable, whose `residuals()` say which stations are `distrusted`."""

    uncertainty = "posterior"

    def __init__(
        self, network: Network, problem: Problem, learned: Learned, calibration: Calibration
    ) -> None:
        super().__init__(network)
        self._lattice, self._jumps, self._solution = problem.lattice, problem.jumps, learned.solution
        self._noise, self._calibration = learned.noise, calibration
        self._grains = KDTree(_grains(problem.points, learned.freedom))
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
        return Estimate(mean, covariance * np.outer(shares, shares), {"resolution": resolution})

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
