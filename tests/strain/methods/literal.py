"""The papers' equations as printed: dense, slow and plain."""

import numpy as np
from scipy.integrate import newton_cotes
from scipy.interpolate import BSpline
from scipy.linalg import block_diag

from tests.helpers import CENTRE, EARTH, axes, covariance_of

LOCAL = ["ve", "vn", "exx", "exy", "eyy", "rotation"]


def on_plane(velocities, origin=CENTRE):
    """Stereographic x, y, velocities and covariances, less the best rigid rotation; and that rotation."""
    frame = axes(velocities.lon.values, velocities.lat.values) @ axes(*origin).T

    def project(points):
        points = points / np.linalg.norm(points, axis=1, keepdims=True)
        return 2 * EARTH * points[:, :2] / (1 + points[:, 2:])

    rigid = np.stack(
        [np.einsum("nij,nj->ni", frame[:, :2], np.cross(w, EARTH * frame[:, 2])) for w in np.eye(3)], -1
    )
    observed = np.column_stack([velocities.ve, velocities.vn])
    spin = np.linalg.lstsq(rigid.reshape(-1, 3), observed.ravel())[0]
    h = 1e-5
    jacobian = np.stack(
        [
            (project(frame[:, 2] + h * frame[:, k]) - project(frame[:, 2] - h * frame[:, k]))
            / (2 * h * EARTH)
            for k in (0, 1)
        ],
        -1,
    )
    velocity = np.einsum("nij,nj->ni", jacobian, observed - rigid @ spin)
    at_origin = np.array([EARTH * spin[1], -EARTH * spin[0], 0, 0, 0, 1e3 * spin[2]])
    return *project(frame[:, 2]).T, velocity, jacobian @ covariance_of(velocities) @ jacobian.mT, at_origin


def local_fit(velocities, weight_of):
    """The six unknowns of Shen's model at CENTRE and their covariance, stations weighted by `weight_of(x, y)`."""
    x, y, velocity, covariance, rigid = on_plane(velocities)
    rows = [[[1, 0, dx, dy, 0, -dy], [0, 1, 0, dx, dy, dx]] for dx, dy in zip(x / 1e3, y / 1e3, strict=True)]
    design = np.vstack(rows)
    weights = block_diag(*(weight_of(x, y)[:, None, None] * np.linalg.inv(covariance)))
    inverse = np.linalg.inv(design.T @ weights @ design)
    return inverse @ design.T @ weights @ velocity.ravel() + rigid, inverse


class DenseAbic:
    """Equations 9 to 33 of Okazaki et al. (2021), with optional (n, 2) variances."""

    def __init__(self, x, y, velocity, domain, spacing, truncated=True, variances=None):
        self.splines = [self._splines(*limits, spacing, truncated) for limits in (domain[:2], domain[2:])]
        self.H, self.d = self.basis(x, y), velocity
        self.E = np.ones_like(velocity) if variances is None else variances
        gx, gy = (
            [self._gram(spline, order, *limits, spacing) for order in range(3)]
            for spline, limits in zip(self.splines, (domain[:2], domain[2:]), strict=True)
        )
        self.R = np.kron(gx[2], gy[0]) + 2 * np.kron(gx[1], gy[1]) + np.kron(gx[0], gy[2])
        eigenvalues = np.linalg.eigvalsh(self.R)
        self.nonzero = eigenvalues[eigenvalues > 1e-11 * eigenvalues.max()]

    @staticmethod
    def _splines(low, high, spacing, truncated):
        knots = np.arange(low - 3 * spacing, high + 3.5 * spacing, spacing)
        kept = np.eye(len(knots) - 4)
        return BSpline(knots, kept if truncated else kept[:, 3:-3], 3)

    @staticmethod
    def _gram(spline, order, low, high, spacing):
        weights = newton_cotes(6, equal=1)[0] * spacing / 6  # exact to degree 7
        cells = (
            spline(start + np.linspace(0, spacing, 7), nu=order) for start in np.arange(low, high, spacing)
        )
        return sum(cell.T @ (weights[:, None] * cell) for cell in cells)

    def basis(self, x, y, dx=0, dy=0):
        along_x, along_y = self.splines[0](x, nu=dx), self.splines[1](y, nu=dy)
        return (along_x[:, :, None] * along_y[:, None, :]).reshape(len(along_x), -1)

    def solve(self, alpha2):
        """The coefficients, their covariances, σ², the roughness and ABIC."""
        (n, m), p = self.H.shape, len(self.nonzero)
        normals = [self.H.T @ (self.H / e[:, None]) + alpha2 * self.R for e in self.E.T]
        a = np.column_stack([np.linalg.solve(normals[k], self.H.T @ (self.d / self.E)[:, k]) for k in (0, 1)])
        roughness = np.trace(a.T @ self.R @ a)
        s = np.sum((self.d - self.H @ a) ** 2 / self.E) + alpha2 * roughness
        abic = (
            2 * (n + p - m) * np.log(np.pi / (n + p - m) * s)
            - 2 * p * np.log(alpha2)
            + sum(np.linalg.slogdet(normal)[1] for normal in normals)
            - 2 * np.log(self.nonzero).sum()
            + 2 * (n + p - m)
            + 2 * 2
            + np.log(self.E).sum()
        )
        sigma2 = s / (2 * (n + p - m))
        return a, [sigma2 * np.linalg.inv(normal) for normal in normals], sigma2, roughness, abic
