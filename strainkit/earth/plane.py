"""The plane that methods work on, and the exact way back to the sphere.

A method sees map coordinates x, y in km and map velocities V. It returns the velocity and its gradient:
Vx, Vy, ∂Vx/∂x, ∂Vx/∂y, ∂Vy/∂x, ∂Vy/∂y. `Plane.lift` turns them into ve, vn, exx, exy, eyy and rotation.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from strainkit._types import Array
from strainkit.earth.euler import EulerPole
from strainkit.earth.sphere import RADIUS, local_axes, lon_lat, unit_vectors, wrap

NANOSTRAIN = 1e3  # in one mm/km
NO_ROTATION = EulerPole(lon=0, lat=90, rate=0)


@dataclass(frozen=True)
class Plane:
    """The stereographic projection about `origin`, in a frame that turns with `pole`."""

    origin: tuple[float, float]
    pole: EulerPole = NO_ROTATION

    def project(self, lon: ArrayLike, lat: ArrayLike) -> tuple[Array, Array]:
        east, north, up = self._in_origin_axes(unit_vectors(lon, lat))
        return RADIUS * _scale(up) * east, RADIUS * _scale(up) * north

    def unproject(self, x: Array, y: Array) -> tuple[Array, Array]:
        along_origin_axes = np.column_stack([x, y, RADIUS - (x**2 + y**2) / (4 * RADIUS)])
        lon, lat = lon_lat(along_origin_axes @ self._axes)
        return wrap(lon, self.origin[0]), lat

    def scale(self, lon: Array, lat: Array) -> Array:
        """k, a length on the map over the same length on the sphere."""
        return _scale(unit_vectors(lon, lat) @ self._axes[2])

    def turn(self, lon: Array, lat: Array) -> Array:
        """The rotations (n, 2, 2) from east and north to the map's axes."""
        _, (cos, sin), _ = self._distortion(local_axes(lon, lat))
        return np.stack([cos, -sin, sin, cos], axis=-1).reshape(-1, 2, 2)

    def flatten(self, lon: Array, lat: Array, velocity: Array, covariance: Array) -> tuple[Array, Array]:
        """East-north velocities (n, 2) and their covariances (n, 2, 2) in map axes, less the rigid part."""
        to_map = self.scale(lon, lat)[:, None, None] * self.turn(lon, lat)
        relative = velocity - np.column_stack(self.pole.velocity(lon, lat))
        return np.einsum("nij,nj->ni", to_map, relative), to_map @ covariance @ to_map.mT

    def lift(self, lon: Array, lat: Array) -> tuple[Array, Array]:
        """The matrices (n, 6, 6) and offsets (n, 6) that take velocity and its gradient from the map to the sphere.

        With G the map gradient and k the scale factor, strain = sym G − (V·∇ln k) I and
        rotation = ½(Gyx − Gxy) − (Vy ∂x ln k − Vx ∂y ln k); both then turn to east and north.
        """
        east, north, up = axes = local_axes(lon, lat)
        scale, (cos, sin), slope = self._distortion(axes)
        cos2, sin2, both = NANOSTRAIN * cos**2, NANOSTRAIN * sin**2, NANOSTRAIN * cos * sin
        by_x, by_y = NANOSTRAIN * slope
        zero, half, shear = np.zeros_like(cos), np.full_like(cos, NANOSTRAIN / 2), (cos2 - sin2) / 2
        matrix = np.array(
            [
                [cos / scale, sin / scale, zero, zero, zero, zero],
                [-sin / scale, cos / scale, zero, zero, zero, zero],
                [-by_x, -by_y, cos2, both, both, sin2],
                [zero, zero, -both, shear, shear, both],
                [-by_x, -by_y, sin2, -both, -both, cos2],
                [by_y, -by_x, zero, -half, half, zero],
            ]
        )
        spin, offset = self.pole.vector, np.zeros((len(lon), 6))
        offset[:, 0], offset[:, 1] = RADIUS / NANOSTRAIN * np.array([north @ spin, -east @ spin])
        offset[:, 5] = up @ spin
        return np.ascontiguousarray(matrix.transpose(2, 0, 1)), offset

    @cached_property
    def _axes(self) -> Array:
        return np.array(local_axes(*self.origin))

    def _in_origin_axes(self, vectors: Array) -> Array:
        return np.einsum("ij,...j->i...", self._axes, vectors)

    def _distortion(self, axes: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        """At points with these local axes: k, the direction of east on the map (2, n), and ∇ln k (2, n)."""
        east, up = self._in_origin_axes(axes[0]), self._in_origin_axes(axes[2])
        scale = _scale(up[2])
        return scale, east[:2] - scale / 2 * east[2] * up[:2], up[:2] / (2 * RADIUS)


def _scale(cos_angle: Array) -> Array:
    # The floor keeps the antipode, far outside every method's domain, finite.
    return 2 / np.maximum(1 + cos_angle, 1e-12)
