"""The plane that methods work on, and the exact way back to the sphere.

A method sees map coordinates x, y in km and map velocities V. It returns six numbers a point:
Vx, Vy, ∂Vx/∂x, ∂Vx/∂y, ∂Vy/∂x, ∂Vy/∂y. `Plane.lift` turns them into ve, vn, exx, exy, eyy and rotation.
"""

from dataclasses import dataclass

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
        lon, lat = lon_lat(along_origin_axes @ np.array(local_axes(*self.origin)))
        return wrap(lon, self.origin[0]), lat

    def scale(self, lon: Array, lat: Array) -> Array:
        """k, a length on the map over the same length on the sphere."""
        return _scale(unit_vectors(lon, lat) @ unit_vectors(*self.origin))

    def turn(self, lon: Array, lat: Array) -> Array:
        """The rotations (n, 2, 2) from east and north to the map's axes."""
        return self._distortion(lon, lat)[1]

    def flatten(self, lon: Array, lat: Array, velocity: Array, covariance: Array) -> tuple[Array, Array]:
        """East-north velocities (n, 2) and their covariances (n, 2, 2) in map axes, less the rigid part."""
        scale, turn, _ = self._distortion(lon, lat)
        to_map = scale[:, None, None] * turn
        relative = velocity - np.column_stack(self.pole.velocity(lon, lat))
        return np.einsum("nij,nj->ni", to_map, relative), to_map @ covariance @ to_map.mT

    def lift(self, lon: Array, lat: Array) -> tuple[Array, Array]:
        """The matrices (n, 6, 6) and offsets (n, 6) that take a method's six numbers to the sphere's.

        With G the map gradient and k the scale factor, strain = sym G − (V·∇ln k) I and
        rotation = ½(Gyx − Gxy) − (Vy ∂x ln k − Vx ∂y ln k); both then turn to east and north.
        """
        scale, turn, slope = self._distortion(lon, lat)
        east, north = turn[:, :, 0], turn[:, :, 1]

        def component(a: Array, b: Array) -> Array:
            return (a[:, :, None] * b[:, None, :]).reshape(-1, 4)

        matrix = np.zeros((len(lon), 6, 6))
        matrix[:, :2, :2] = turn.mT / scale[:, None, None]
        matrix[:, 2, 2:] = component(east, east)
        matrix[:, 3, 2:] = (component(east, north) + component(north, east)) / 2
        matrix[:, 4, 2:] = component(north, north)
        matrix[:, 5, 2:] = 0, -0.5, 0.5, 0
        matrix[:, 2, :2] = matrix[:, 4, :2] = -slope
        matrix[:, 5, 0], matrix[:, 5, 1] = slope[:, 1], -slope[:, 0]
        matrix[:, 2:] *= NANOSTRAIN

        offset = np.zeros((len(lon), 6))
        offset[:, 0], offset[:, 1] = self.pole.velocity(lon, lat)
        offset[:, 5] = unit_vectors(lon, lat) @ self.pole.vector
        return matrix, offset

    def _in_origin_axes(self, vectors: Array) -> Array:
        return np.einsum("ij,...j->i...", np.array(local_axes(*self.origin)), vectors)

    def _distortion(self, lon: Array, lat: Array) -> tuple[Array, Array, Array]:
        """The scale factor k, the rotation (n, 2, 2) from east-north to map axes, and ∇ln k (n, 2)."""
        east, _, up = (self._in_origin_axes(axis) for axis in local_axes(lon, lat))
        scale = _scale(up[2])
        cos, sin = east[:2] - scale / 2 * east[2] * up[:2]
        turn = np.stack([cos, -sin, sin, cos], axis=-1).reshape(-1, 2, 2)
        return scale, turn, up[:2].T / (2 * RADIUS)


def _scale(cos_angle: Array) -> Array:
    # The floor keeps the antipode, far outside every method's domain, finite.
    return 2 / np.maximum(1 + cos_angle, 1e-12)
