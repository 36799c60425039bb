"""The stations' errors: Student's t, scaled by their own sigmas and a floor, and a few blunders.

Student's t is a Gaussian whose precision is multiplied by a gamma-distributed weight. The weight is summed over
a fixed list of values, so that an error plus the field's Gaussian uncertainty is a mixture of Gaussians.
Blunders have a share of their own, so that they do not make the tails heavy for the sound stations too.
"""

from collections.abc import Iterator
from dataclasses import astuple, dataclass

import numpy as np
from scipy import optimize, special

from strainkit._types import Array
from strainkit.fields.statistics import NINETY_PERCENT

LOGS = np.append(np.arange(-15, -5, 1.5), np.arange(-4.5, 2.6, 0.5))
WEIGHTS, STEPS = np.exp(LOGS), np.gradient(LOGS)
# A blunder is an error of any size that is tenfold or more.
OF_BLUNDERS = STEPS * (WEIGHTS < 0.01) / STEPS[WEIGHTS < 0.01].sum()
FREEDOM_LIMITS, SCALE_LIMITS, BLUNDER_LIMITS = (4.0, 30.0), (0.05, 20.0), (1e-4, 0.08)


@dataclass(frozen=True)
class LeaveOneOut:
    """How far stations lie from a field that was fitted without them."""

    residual: Array  # (n, 2)
    field_covariance: Array  # (n, 2, 2)
    data_covariance: Array  # (n, 2, 2)

    def widened(self, factor: float) -> "LeaveOneOut":
        return LeaveOneOut(self.residual, factor * self.field_covariance, self.data_covariance)


@dataclass(frozen=True)
class StationErrors:
    scale: float
    floor: float
    freedom: float = 4.0
    blunders: float = 0.003  # their share of the stations

    def covariance(self, stated: Array) -> Array:
        return self.scale**2 * stated + self.floor**2 * np.eye(2)

    def refitted(self, left_out: LeaveOneOut) -> "StationErrors":
        """The likeliest four numbers. A weak prior constrains them in a small network."""
        usual = float(np.sqrt(np.median(left_out.data_covariance[:, 0, 0])))

        def cost(logs: Array) -> tuple[float, Array]:
            off = (logs - np.log(astuple(StationErrors(1, usual / 2)))) / 1.5
            value, gradient = StationErrors(*np.exp(logs)).log_likelihood(left_out)
            return (off @ off / 2 - value) / len(left_out.residual), (off / 1.5 - gradient) / len(
                left_out.residual
            )

        limits = np.log([SCALE_LIMITS, (usual / 100, usual * 1e4), FREEDOM_LIMITS, BLUNDER_LIMITS])
        # Given as `bounds`, they make SciPy before 1.16 warn whenever rounding oversteps one.
        within = optimize.LinearConstraint(np.eye(4), *limits.T)
        found = optimize.minimize(
            cost, np.log(astuple(self)), jac=True, method="SLSQP", constraints=within, options={"ftol": 1e-4}
        )
        return StationErrors(*np.exp(found.x).tolist())

    def log_likelihood(self, left_out: LeaveOneOut) -> tuple[float, Array]:
        """Less a constant; and its gradient in the logarithms of the four numbers."""
        density, by_covariance = self._densities(left_out)
        total = density @ self._shares
        chances = density * self._shares / total[:, None]
        xx, xy, yy = ((chances * each) @ (1 / WEIGHTS) for each in by_covariance)
        stated, by_share = left_out.data_covariance, (1 / total) @ density
        student, exponent = self._student, self.freedom / 2 * (LOGS - WEIGHTS)
        gradient = [
            self.scale**2 * (xx @ stated[:, 0, 0] + 2 * xy @ stated[:, 0, 1] + yy @ stated[:, 1, 1]),
            self.floor**2 * np.sum(xx + yy),
            (1 - self.blunders) * by_share @ (student * (exponent - student @ exponent)),
            self.blunders * by_share @ (OF_BLUNDERS - student),
        ]
        return float(np.log(total).sum()), np.array(gradient)

    def weights(self, left_out: LeaveOneOut) -> Array:
        """Each station's expected weight: about 1, and near 0 for an outlier."""
        density, _ = self._densities(left_out)
        return density @ (self._shares * WEIGHTS) / (density @ self._shares)

    def surprise(self, left_out: LeaveOneOut) -> Array:
        """How many standard deviations each station is off by, were the errors Gaussian."""
        scaled = np.linalg.solve(
            left_out.field_covariance + self.covariance(left_out.data_covariance),
            left_out.residual[:, :, None],
        )
        return np.sqrt(np.maximum(np.einsum("ni,ni->n", left_out.residual, scaled[:, :, 0]), 0))

    def spread(self, field_variance: Array, stated: Array) -> Array:
        """The σ of the Gaussian that has the same central 90% as an error plus the field's `field_variance`."""
        variance = self.scale**2 * stated + self.floor**2
        stds = np.sqrt(field_variance[..., None] + variance[..., None] / WEIGHTS)
        shares = self._shares
        limit = np.sqrt(field_variance + variance)
        for _ in range(8):  # Newton's method, which climbs a concave function without overshooting
            held = special.erf(limit[..., None] / stds / np.sqrt(2)) @ shares
            slope = np.sqrt(2 / np.pi) * (np.exp(-0.5 * (limit[..., None] / stds) ** 2) / stds) @ shares
            limit = limit + (0.9 - held) / slope
        return limit / NINETY_PERCENT

    @property
    def _student(self) -> Array:
        density = STEPS * np.exp(self.freedom / 2 * (LOGS - WEIGHTS))
        return density / density.sum()

    @property
    def _shares(self) -> Array:
        return (1 - self.blunders) * self._student + self.blunders * OF_BLUNDERS

    def _densities(self, left_out: LeaveOneOut) -> tuple[Array, Iterator[Array]]:
        """Of each residual under each weight, (n, weights); and twice their logs' derivatives by xx, xy and yy."""
        covariance, (east, north) = self.covariance(left_out.data_covariance), left_out.residual.T[:, :, None]
        xx, xy, yy = (
            left_out.field_covariance[:, i, j, None] + covariance[:, i, j, None] / WEIGHTS
            for i, j in ((0, 0), (0, 1), (1, 1))
        )
        inverse = 1 / (xx * yy - xy**2)
        a, b = (yy * east - xy * north) * inverse, (xx * north - xy * east) * inverse
        distance = a * east + b * north
        # A residual that even the least weight cannot explain is taken as just beyond its reach.
        distance -= np.maximum(distance[:, :1] - 100, 0)
        density = np.sqrt(inverse) * np.exp(-np.minimum(distance, 600) / 2)
        return density, (p * q - other * inverse for p, q, other in ((a, a, yy), (a, b, -xy), (b, b, xx)))
