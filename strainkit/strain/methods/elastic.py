"""Sandwell and Wessel (2016): the two components coupled, as forces in a thin elastic sheet would move them."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from strainkit._types import Array
from strainkit.fields.field import Estimate
from strainkit.settings import with_parameters
from strainkit.strain.method import Method, NetworkField, Run, Trials, rounded
from strainkit.strain.network import Network, in_box
from strainkit.strain.settings import ElasticSplineSettings


@with_parameters
class ElasticSpline(ElasticSplineSettings, Method["ElasticField"]):
    """Sandwell and Wessel (2016): elastic Green's functions, as in GMT's gpsgridder and Verde. No uncertainty.

    The velocities are fitted as the response of a thin elastic sheet to a force at each station, which
    couples the east and north components. The settings mean what they do in Verde, with weights of 1/σ². A
    uniform gradient is fitted with the forces and is not damped; `trend=False` gives Verde's own result.

    Examples
    --------
    >>> import strainkit as sk
    >>> velocities = sk.datasets.load("anatolia-synthetic")
    >>> grid = sk.ElasticSpline(damping=1).fit(velocities).grid(step=0.25)
    """

    _title = "Elastic spline"
    _most_stations = 3500  # its dense matrices then take 1.2 GB

    def _trials(self, spacing: float) -> Trials:
        return {"damping": [0.01, 0.1, 1, 10], "min_distance": [rounded(spacing * k) for k in (0.3, 1, 3)]}

    def _fit(self, network: Network, run: Run) -> "ElasticField":
        self._refuse_more_than(2 * self._most_stations, network)
        sheet = Sheet(*network.xy, self.poisson, self.min_distance or rounded(network.spacing()))
        velocity, covariance = network.observations()
        sigma = np.sqrt(np.einsum("nii->in", covariance)).ravel()
        run.progress("Solving for the forces", 0.1)
        planes = np.kron(np.eye(2), _plane_terms(*network.xy)) if self.trend else np.empty((len(sigma), 0))
        forces, trend = _ridge(sheet.response(*network.xy), planes, velocity.T.ravel(), sigma, self.damping)
        field = ElasticField(network, sheet, forces, trend.reshape(2, 3) if self.trend else np.zeros((2, 3)))
        field.summary["min_distance"] = sheet.min_distance
        return field


@dataclass(frozen=True)
class Sheet:
    """Forces at `x`, `y`. With d = r + `min_distance`, the response to one is

    (3 − ν) ln d · I + (1 + ν) / d² · [[y², −xy], [−xy, x²]].
    """

    x: Array
    y: Array
    poisson: float
    min_distance: float

    def response(self, x: Array, y: Array) -> Array:
        """All x velocities then all y velocities, for each x force then each y force."""
        dx, dy = x[:, None] - self.x, y[:, None] - self.y
        distance = np.hypot(dx, dy) + self.min_distance
        alike, coupled = (3 - self.poisson) * np.log(distance), (1 + self.poisson) / distance**2
        cross = -coupled * dx * dy
        return np.block([[alike + coupled * dy**2, cross], [cross, alike + coupled * dx**2]])

    def motion(self, x: Array, y: Array, forces: Array) -> Array:
        """Velocity and its gradient, in map coordinates."""
        from strainkit.numerics.sheet import sheet_motion  # which loads the compiler

        sources = np.column_stack([self.x, self.y, *forces.reshape(2, -1)])
        return sheet_motion(x, y, sources, float(self.poisson), float(self.min_distance))


class ElasticField(NetworkField):
    def __init__(self, network: Network, sheet: Sheet, forces: Array, trend: Array) -> None:
        super().__init__(network)
        self._sheet, self._forces, self._box = sheet, forces, network.box(with_region=True)
        self._trend = trend  # of each component: its value at the origin, and its two slopes

    def _on_plane(self, x: Array, y: Array) -> Estimate:
        inside = in_box(x, y, self._box)
        mean = np.full((len(x), 6), np.nan)
        mean[inside] = self._sheet.motion(x[inside], y[inside], self._forces)
        mean[:, :2] += _plane_terms(x, y) @ self._trend.T
        mean[:, 2:] += self._trend[:, 1:].ravel()
        return Estimate(mean, None, {})


def _plane_terms(x: Array, y: Array) -> Array:
    return np.column_stack([np.ones_like(x), x, y])


def _ridge(damped: Array, free: Array, data: Array, sigma: Array, damping: float) -> list[Array]:
    """Least squares for the unknowns of both matrices. Those of `damped` are in units of their columns' spread.

    By QR, since stations metres apart leave the normal equations with no digits to spare.
    """
    ceiling = np.diag(np.append(np.sqrt(damping) * damped.std(axis=0), np.zeros(free.shape[1] + 1))).T
    rows = np.empty((len(data), len(ceiling)), order="F")
    rows[:, : len(data)], rows[:, len(data) : -1], rows[:, -1] = damped, free, data
    rows /= sigma[:, None]
    block = min(64, len(ceiling))
    upper, *_ = linalg.lapack.dtpqrt(0, block, ceiling, rows, overwrite_a=True, overwrite_b=True)
    return np.split(linalg.solve_triangular(upper[:-1, :-1], upper[:-1, -1], check_finite=False), [len(data)])
