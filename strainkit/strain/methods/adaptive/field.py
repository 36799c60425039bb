"""The field of an adaptive fit."""

import copy
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from strainkit._types import Array
from strainkit.fields.field import Estimate
from strainkit.strain.method import NetworkField
from strainkit.strain.network import Network

from .calibration import Calibration
from .learning import Learned, Problem
from .system import Rows, Solution
from .uncertainty import Uncertainty

DISTRUSTED_BEYOND = 5.0  # standard deviations from what the other stations predict


class AdaptiveField(NetworkField):
    """A field with a `resolution` variable, whose `residuals()` say which stations are `distrusted`."""

    uncertainty = "posterior"
    _chunk = 4096

    def __init__(
        self,
        network: Network,
        problem: Problem,
        learned: Learned,
        calibration: Calibration,
        keep_factor: bool,
    ) -> None:
        super().__init__(network)
        self._uncertainty = Uncertainty(problem, learned, calibration)
        self._problem = replace(problem, vertical=None)
        self._learned = learned if keep_factor else None  # for previews; its factor is large
        self._take(learned.solution)
        self._noise, self._calibration = learned.noise, calibration
        self._uplift, self._reach, self._beyond = learned.uplift, network.support_radius, network.beyond
        if learned.uplift:
            self._of_uplift = KDTree(learned.uplift.vertical.points)
            self._track_noise = learned.uplift.vertical.noise
            self.summary |= {"insar_cells": learned.uplift.vertical.cells.stop} if self._track_noise else {}
        left_out = learned.left_out.widened(calibration.variance)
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
            "coupling": learned.coupling,
            "std_factor": float(np.sqrt(calibration.variance)),
            "strain_variance_share": float(np.median(self._uncertainty.at(problem.points)[2])),
        }

    def _take(self, solution: Solution) -> None:
        self._columns = np.column_stack([solution.coefficients, solution.mimics])
        self._slip, self._slip_covariance = solution.slip, solution.slip_covariance

    def _without(self, names: Sequence[str]) -> "AdaptiveField | None":
        """Solved again without some stations, but with the smoothing, the weights and the σ that all of them gave."""
        problem, kept = self._problem, ~np.isin(self.velocities.station.values, names)
        if not self._learned or self._uplift or kept.all() or problem.only(kept).is_small:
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
            mean[outside], covariance[outside] = _carried_on(
                mean[outside], covariance[outside], step[outside]
            )
        return Estimate(
            mean, covariance, {"resolution": resolution} | self._vertical(points, distance <= 1e-6)
        )

    def _in_box(self, points: Array) -> tuple[Array, Array, Array]:
        """The mean, the covariance and the resolution."""
        found = self._problem.lattice.evaluate(points, self._columns)
        mean, (covariance, resolution, _) = found[:, :, 0], self._uncertainty.at(points)
        if self._slip.size:
            jumps = self._problem.jumps.rows(points)
            mean, unmimicked = mean + jumps @ self._slip, jumps - found[:, :, 1:]
            covariance += self._calibration.variance * unmimicked @ self._slip_covariance @ unmimicked.mT
        return mean, covariance, resolution

    def _vertical(self, points: Array, inside: Array) -> dict[str, Array]:
        if not (uplift := self._uplift):
            return {}
        near = self._of_uplift.query(points, k=[min(3, self._of_uplift.n)])[0][:, 0] < self._reach
        mean, variance = np.full((2, len(points)), np.nan)
        mean[inside | near], variance[inside | near] = uplift.vertical.uplift(
            points[inside | near], uplift.precision, uplift.left
        )
        return {"vu": mean, "vu_std": np.sqrt(variance), "vu_supported": near}

    def _nearest_velocity(self, points: Array) -> tuple[Array, Array]:
        """The map velocity (n, 2) and its mean variance (n). Beyond the splines they are those of their edge."""
        mean, covariance, _ = self._in_box(self._problem.lattice.nearest(points))
        return mean[:, :2], (covariance[:, 0, 0] + covariance[:, 1, 1]) / 2

    def _predictive_std(self, lon: Array, lat: Array, variance: Array, stated: Array) -> Array:
        return self._calibration.stretch * self._noise.spread(variance, stated)


def _carried_on(mean: Array, covariance: Array, step: Array) -> tuple[Array, Array]:
    """From the nearest points of the box to points a `step` outside it, where velocity stays as it is at the edge.

    The uncertainty is that of carrying the edge's gradient on instead, plus the difference between the two.
    """
    linear = np.tile(np.eye(6), (len(step), 1, 1))
    linear[:, 0, 2:4] = linear[:, 1, 4:] = step
    outward = step[:, :, None] * step[:, None] / np.sum(step**2, axis=1)[:, None, None]
    level = np.column_stack(
        [mean[:, :2], (mean[:, 2:].reshape(-1, 2, 2) @ (np.eye(2) - outward)).reshape(-1, 4)]
    )
    difference = np.einsum("nij,nj->ni", linear, mean) - level
    return level, linear @ covariance @ linear.mT + difference[:, :, None] * difference[:, None]
