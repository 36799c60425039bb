"""The stations' errors: Student's t, scaled by their own sigmas and a floor, and a few blunders.

Student's t is a Gaussian whose precision is multiplied by a gamma-distributed weight. The weight is summed over
a fixed list of values, so that an error plus the field's Gaussian uncertainty is a mixture of Gaussians.
Blunders have a share of their own, so that they do not make the tails heavy for the sound stations too.
"""

from dataclasses import astuple, dataclass

import numpy as np
from scipy import optimize, special

from strainkit._types import Array
from strainkit.fields.statistics import NINETY_PERCENT

WEIGHTS = np.exp(np.arange(-15, 2.6, 0.5))
OF_BLUNDERS = (WEIGHTS < 0.01) / np.sum(WEIGHTS < 0.01)  # errors tenfold or more, and of any size
FREEDOM_LIMITS, SCALE_LIMITS, BLUNDER_LIMITS = (2.0, 30.0), (0.05, 20.0), (1e-4, 0.08)


@dataclass(frozen=True)
class LeaveOneOut:
    """How far stations lie from a field that was fitted without them."""

    residual: Array  # (n, 2)
    field_covariance: Array  # (n, 2, 2)
    data_covariance: Array  # (n, 2, 2)

    def widened(self, factor: float) -> "LeaveOneOut":
        return LeaveOneOut(self.residual, factor * self.field_covariance, self.data_covariance)


@dataclass(frozen=True)
class Noise:
    scale: float
    floor: float
    freedom: float = 4.0
    blunders: float = 0.003  # their share of the stations

    def covariance(self, stated: Array) -> Array:
        return self.scale**2 * stated + self.floor**2 * np.eye(2)

    def refitted(self, left_out: LeaveOneOut) -> "Noise":
        """The likeliest four numbers. A weak prior constrains them in a small network."""
        usual = float(np.sqrt(np.median(left_out.data_covariance[:, 0, 0])))

        def cost(logs: Array) -> float:
            prior = np.sum((logs - np.log(astuple(Noise(1, usual / 2)))) ** 2) / (2 * 1.5**2)
            return (prior - Noise(*np.exp(logs)).log_likelihood(left_out)) / len(left_out.residual)

        limits = np.log([SCALE_LIMITS, (usual / 100, usual * 1e4), FREEDOM_LIMITS, BLUNDER_LIMITS])
        start = np.log(astuple(self))
        found = optimize.minimize(cost, start, method="SLSQP", bounds=limits, options={"ftol": 1e-6})
        return Noise(*np.exp(found.x).tolist())

    def log_likelihood(self, left_out: LeaveOneOut) -> float:
        terms = self._log_terms(left_out)
        peak = terms.max(axis=1, keepdims=True)
        return float(peak.sum() + np.log(np.exp(terms - peak).sum(axis=1)).sum())

    def weights(self, left_out: LeaveOneOut) -> Array:
        """Each station's expected weight: about 1, and near 0 for an outlier."""
        return special.softmax(self._log_terms(left_out), axis=1) @ WEIGHTS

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
        shares = np.exp(self._log_shares)
        limit = np.sqrt(field_variance + variance)
        for _ in range(8):  # Newton's method, which climbs a concave function without overshooting
            held = special.erf(limit[..., None] / stds / np.sqrt(2)) @ shares
            slope = np.sqrt(2 / np.pi) * (np.exp(-0.5 * (limit[..., None] / stds) ** 2) / stds) @ shares
            limit = limit + (0.9 - held) / slope
        return limit / NINETY_PERCENT

    @property
    def _log_shares(self) -> Array:
        of_student = special.softmax(self.freedom / 2 * (np.log(WEIGHTS) - WEIGHTS))
        return np.log((1 - self.blunders) * of_student + self.blunders * OF_BLUNDERS)

    def _log_terms(self, left_out: LeaveOneOut) -> Array:
        """log of the density of each residual and each weight together, (n, weights), less a constant."""
        covariance, (east, north) = self.covariance(left_out.data_covariance), left_out.residual.T[:, :, None]
        xx, xy, yy = (
            left_out.field_covariance[:, i, j, None] + covariance[:, i, j, None] / WEIGHTS
            for i, j in ((0, 0), (0, 1), (1, 1))
        )
        determinant = xx * yy - xy**2
        distance = (yy * east**2 - 2 * xy * east * north + xx * north**2) / determinant
        return self._log_shares - (distance + np.log(determinant)) / 2
