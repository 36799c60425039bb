"""Rigid motion on the sphere."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from strainkit._types import Array
from strainkit.earth.sphere import RADIUS, local_axes, lon_lat, unit_vectors
from strainkit.errors import InputError

_NANORADIAN_PER_YEAR = np.radians(1) * 1e3  # in one degree/Myr


@dataclass(frozen=True, kw_only=True)
class EulerPole:
    """A rigid rotation of the Earth's surface. `-pole` is the opposite rotation.

    Parameters
    ----------
    lon, lat : float
        The position of the pole in degrees.
    rate : float
        The rate of rotation in degrees/Myr, positive anticlockwise as seen from above the pole.
    covariance : array of shape (3, 3), optional
        The covariance of `vector` in (nanoradian/yr)². `fit_euler_pole` gives one.

    Examples
    --------
    >>> import strainkit as sk
    >>> pole = sk.EulerPole(lon=0, lat=90, rate=1)
    >>> pole.vector.round(2)
    array([ 0.  ,  0.  , 17.45])
    """

    lon: float
    lat: float
    rate: float
    covariance: Array | None = field(default=None, repr=False, compare=False)

    def __post_init__(self) -> None:
        if not (np.isfinite([self.lon, self.rate]).all() and abs(self.lat) <= 90):
            raise InputError(f"{self} needs finite numbers and a latitude within ±90°.")

    @classmethod
    def from_vector(cls, vector: ArrayLike, covariance: Array | None = None) -> Self:
        """Make a pole from an angular velocity.

        Parameters
        ----------
        vector : array of shape (3,)
            The Earth-centred x, y and z components, in nanoradian/yr.
        covariance : array of shape (3, 3), optional
            Their covariance in (nanoradian/yr)².

        Returns
        -------
        EulerPole
            The same rotation, as a position and a rate that is not negative.

        Examples
        --------
        >>> import strainkit as sk
        >>> sk.EulerPole.from_vector([0, 0, 5]).lat
        90.0
        """
        vector = np.asarray(vector, dtype=float)
        lon, lat = lon_lat(vector)
        rate = np.linalg.norm(vector) / _NANORADIAN_PER_YEAR
        return cls(lon=float(lon), lat=float(lat), rate=float(rate), covariance=covariance)

    @property
    def vector(self) -> Array:
        """The Earth-centred x, y and z components of the angular velocity, in nanoradian/yr."""
        return self.rate * _NANORADIAN_PER_YEAR * unit_vectors(self.lon, self.lat)

    def velocity(self, lon: ArrayLike, lat: ArrayLike) -> tuple[Array, Array]:
        """Compute the velocity that the rotation gives to points on the surface.

        Parameters
        ----------
        lon, lat : float or array
            The longitudes and latitudes of the points, in degrees.

        Returns
        -------
        east, north : array
            The velocity in mm/yr.

        Examples
        --------
        >>> import strainkit as sk
        >>> east, north = sk.EulerPole(lon=0, lat=90, rate=1).velocity(30, 0)
        >>> round(float(east))
        111
        """
        velocity = rotation_design(lon, lat) @ self.vector
        return velocity[..., 0], velocity[..., 1]

    def __neg__(self) -> "EulerPole":
        return EulerPole(lon=self.lon, lat=self.lat, rate=-self.rate, covariance=self.covariance)


def fit_pole(lon: Array, lat: Array, velocity: Array, covariance: Array | None = None) -> EulerPole:
    """The least-squares pole of (n, 2) velocities, weighted by their (n, 2, 2) covariances if given.

    The pole's own covariance is scaled by the misfit, since real networks are not rigid.
    """
    system = np.concatenate([rotation_design(lon, lat), velocity[..., None]], axis=-1)
    if covariance is not None:
        system = np.linalg.solve(np.linalg.cholesky(covariance), system)
    design, observed = system[..., :3].reshape(-1, 3), system[..., 3].ravel()
    inverse = np.linalg.pinv(design)
    vector = inverse @ observed
    variance = np.sum((observed - design @ vector) ** 2) / (len(observed) - 3)
    return EulerPole.from_vector(vector, variance * inverse @ inverse.T)


def velocity_std(pole: EulerPole, lon: ArrayLike, lat: ArrayLike) -> Array:
    """The σ of a velocity's component that comes from the `covariance` of a fitted pole."""
    design = rotation_design(lon, lat)
    return np.sqrt(np.einsum("nij,jk,nik->n", design, np.asarray(pole.covariance), design) / 2)


def rotation_design(lon: ArrayLike, lat: ArrayLike) -> Array:
    """The (..., 2, 3) matrices that turn an angular velocity into east and north velocity."""
    east, north, _ = local_axes(lon, lat)
    return np.stack([north, -east], axis=-2) * RADIUS * 1e-3
