"""The field of an adaptive fit."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from strainkit._types import Array
from strainkit.fields.field import Estimate
from strainkit.fields.sampling import SAMPLES
from strainkit.strain.method import NetworkField
from strainkit.strain.network import Network
from strainkit.strain.screening import are_named
from strainkit.strain.tracks import with_noise

from .learning import Learned, SplineProblem
from .local import uniform_gradient
from .refinement import Refinement, with_refinements
from .system import Rows, SplineSolution
from .uncertainty import Uncertainty

DISTRUSTED_BEYOND = 5.0  # standard deviations from what the other stations predict


class AdaptiveField(NetworkField):
    """A field with a `resolution` variable, whose `residuals()` say which stations are `distrusted`."""

    uncertainty = "posterior"
    _chunk = 4096

    def __init__(
        self,
        network: Network,
        problem: SplineProblem,
        learned: Learned,
        uncertainty: Uncertainty,
        discs: Sequence[Refinement],
        keep_factor: bool,
    ) -> None:
        noise = learned.uplift.vertical.noise if learned.uplift else {}
        super().__init__(network, with_noise(network.tracks, noise))
        self._uncertainty, calibration = uncertainty, uncertainty.calibration
        self._problem = replace(problem, vertical=None)
        self._learned = learned if keep_factor else None  # for previews; its factor is large
        self._prior, self._precision = learned.prior, learned.precision
        self._take(learned.solution)
        self._noise, self._calibration, self._discs = learned.noise, calibration, discs
        self._uplift, self._reach, self._beyond = learned.uplift, network.support_radius, network.beyond
        if learned.uplift and noise:
            self.summary["insar_cells"] = learned.uplift.vertical.cells.stop
        left_out = with_refinements(learned.left_out.widened(calibration.variance), problem, discs)
        centres = np.reshape([disc.centre for disc in discs], (-1, 2)).T
        self._screening = {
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
            "coupling": learned.prior.roughness.coupling,
            "std_factor": float(np.sqrt(calibration.variance)),
            "strain_variance_share": float(np.median(self._uncertainty.at(problem.points)[2])),
            "refined_at": np.column_stack(network.plane.unproject(*centres)).round(2).tolist(),
        }

    def _take(self, solution: SplineSolution) -> None:
        self._columns = np.column_stack([solution.coefficients, solution.spline_fit_to_jumps])
        self._slip, self._slip_covariance = solution.slip, solution.slip_covariance

    def _without(self, names: Sequence[str]) -> "AdaptiveField | None":
        """Solved again without some stations, but with the smoothing, the weights and the σ that all of them gave."""
        problem, kept = self._problem, ~are_named(self.velocities, names)
        if not self._learned or self._uplift or kept.all() or problem.only(kept).is_small:
            return None
        if any(disc.holds(problem.points[~kept]).any() for disc in self._discs):
            return None
        rows, rest = Rows.at(problem.points[~kept], problem.lattice, problem.jumps), copy.copy(self)
        rest._take(
            self._learned.solution.without(rows, problem.velocity[~kept], self._learned.precision[~kept])
        )
        rest.velocities = self.velocities.isel(station=kept)
        rest._screening = {name: values[kept] for name, values in self._screening.items()}
        rest.summary = self.summary | {"stations": int(kept.sum())}
        return rest

    def _on_plane(self, x: Array, y: Array) -> Estimate:
        points = np.column_stack([x, y])
        step = points - self._problem.lattice.nearest(points)
        distance = np.hypot(*step.T)
        near = distance <= self._beyond + 1e-6
        mean, covariance = np.full((len(x), 6), np.nan), np.full((len(x), 6, 6), np.nan)
        resolution = np.full(len(x), np.nan)
        mean[near], covariance[near], resolution[near] = self._in_box((points - step)[near])
        if (outside := near & (distance > 1e-6)).any():
            mean[outside], covariance[outside] = _extrapolate(
                mean[outside], covariance[outside], step[outside]
            )
        vertical = self._uplift.at(points, self._problem.lattice, self._reach) if self._uplift else {}
        return Estimate(mean, covariance, {"resolution": resolution} | vertical)

    def _in_box(self, points: Array) -> tuple[Array, Array, Array]:
        """The mean, the covariance and the resolution."""
        found = self._problem.lattice.evaluate(points, self._columns)
        mean, (covariance, resolution, _) = found[:, :, 0], self._uncertainty.at(points)
        of_splines = mean.copy()
        if self._slip.size:
            jumps = self._problem.jumps.rows(points)
            mean, jump_residual = mean + jumps @ self._slip, jumps - found[:, :, 1:]
            covariance += (
                self._calibration.variance * jump_residual @ self._slip_covariance @ jump_residual.mT
            )
        for disc in self._discs:
            inside = disc.holds(points)
            changes = disc.at(points[inside], of_splines[inside], resolution[inside])
            for values, change in zip((mean, covariance, resolution), changes, strict=True):
                values[inside] += change
        return mean, covariance, resolution

    @cached_property
    def _drawn(self) -> tuple[Array, Array, list[Array]]:
        """Deviations of the splines' coefficients, the slip and each disc's sources. InSAR is left out."""
        problem, random = self._problem, self._generator()
        rows = Rows.at(problem.points, problem.lattice, problem.jumps)
        solution = self._prior.solved(problem.lattice, rows, problem.velocity, self._precision)
        return *solution.drawn(random, SAMPLES), [disc.fit.drawn(random, SAMPLES) for disc in self._discs]

    def _draws(self, points: Array) -> Array:
        (coefficients, slip, of_discs), points = self._drawn, self._problem.lattice.nearest(points)
        draws = self._problem.lattice.evaluate(points, coefficients) + self._problem.jumps.rows(points) @ slip
        for disc, sources in zip(self._discs, of_discs, strict=True):
            if (inside := disc.holds(points)).any():
                of_splines = self._problem.lattice.evaluate(points[inside], self._columns)[:, :, 0]
                draws[inside] += disc.rows(points[inside], of_splines) @ sources
        return draws

    def _nearest_velocity(self, points: Array) -> tuple[Array, Array]:
        """The map velocity (n, 2) and its mean variance (n). Beyond the splines they are those of their edge."""
        mean, covariance, _ = self._in_box(self._problem.lattice.nearest(points))
        return mean[:, :2], (covariance[:, 0, 0] + covariance[:, 1, 1]) / 2

    def _predictive_std(self, lon: Array, lat: Array, variance: Array, stated: Array) -> Array:
        return self._calibration.stretch * self._noise.spread(variance, stated)


def _extrapolate(mean: Array, covariance: Array, step: Array) -> tuple[Array, Array]:
    """From the nearest points of the box to points a `step` outside it, where velocity stays as it is at the edge.

    The uncertainty is that of extending the edge's gradient instead, plus the difference between the two.
    """
    linear = uniform_gradient(step)
    outward = step[:, :, None] * step[:, None] / np.sum(step**2, axis=1)[:, None, None]
    level = np.column_stack(
        [mean[:, :2], (mean[:, 2:].reshape(-1, 2, 2) @ (np.eye(2) - outward)).reshape(-1, 4)]
    )
    difference = np.einsum("nij,nj->ni", linear, mean) - level
    return level, linear @ covariance @ linear.mT + difference[:, :, None] * difference[:, None]
