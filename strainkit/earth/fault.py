"""A planar fault cut into patches, and how slip on it moves the ground (Fukuda et al. 2008, Appendix A)."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from strainkit._types import Array
from strainkit.earth.okada import okada
from strainkit.earth.plane import Plane
from strainkit.earth.surface import MOST_PATCHES, FaultSurface
from strainkit.errors import InputError
from strainkit.settings import to_number

STATIONS_AT_ONCE = 16
# The coordinates that give a patch its outline. It is a rectangle on the map about the origin, not on the sphere.
RECTANGLE = "area", "strike", "dip", "patch_length", "patch_width", "origin_lon", "origin_lat"
PLANE_NUMBERS = (
    "eight numbers: lon, lat, depth, length, width, strike, dip and patch size. The last may be left out"
)
ASK_FOR_FAULT = f"Give the `fault`: a file, a name such as chile_slab, or a plane's {PLANE_NUMBERS}."


@dataclass(frozen=True)
class Fault(FaultSurface):
    """A rectangular fault, cut into equal patches. Left-lateral and reverse slip on it are positive.

    Parameters
    ----------
    lon, lat : float
        The corner at which the upper edge starts, in degrees.
    depth : float
        The depth of the upper edge in km.
    length, width : float
        The size of the fault along strike and down dip, in km.
    strike : float
        The direction in which the upper edge runs from that corner, in degrees clockwise from north.
    dip : float
        The dip in degrees, from 0 to 90. The fault dips to the right of its strike.
    patch_size : float, default 4
        About how long the side of a patch is, in km.

    Examples
    --------
    >>> import strainkit as sk
    >>> fault = sk.Fault(lon=140, lat=35, depth=5, length=40, width=20, strike=0, dip=30, patch_size=10)
    >>> fault.shape, fault.patch_area, float(fault.area.sum())
    ((2, 4), 100.0, 800.0)
    >>> fault.edges[0], fault.centres[0]
    (array([ 0., 10., 20.]), array([ 5., 15.]))
    """

    lon: float
    lat: float
    depth: float
    length: float
    width: float
    strike: float
    dip: float
    patch_size: float = 4.0

    def __post_init__(self) -> None:
        for field in fields(self):
            try:
                object.__setattr__(self, field.name, to_number(getattr(self, field.name)))
            except InputError as error:
                raise InputError(f"The fault's `{field.name}` {error}") from None
        if abs(self.lat) > 90:
            raise InputError(f"The fault's latitude is {self.lat:g}. Longitude comes first.")
        if not self.patch_size > 0:
            raise InputError("The fault's `patch_size` must be above 0 km.")
        okada(1, 1, depth=self.depth, length=self.length, width=self.width, strike=self.strike, dip=self.dip)
        if self.depth == 0 == self.dip:
            raise InputError("The fault lies flat on the ground: give it a `depth` or a `dip`.")
        if self.length * self.width / self.patch_size**2 > MOST_PATCHES:
            raise InputError(
                f"The fault would have over {MOST_PATCHES:,} patches. Use a larger `patch_size`."
            )

    @property
    def shape(self) -> tuple[int, int]:
        """The number of patches down dip and along strike."""
        return max(round(self.width / self.patch_size), 1), max(round(self.length / self.patch_size), 1)

    @property
    def edges(self) -> tuple[Array, Array]:
        """The distances in km at which the patches begin and end, as one array down dip and one along strike."""
        return np.linspace(0, self.width, self.shape[0] + 1), np.linspace(0, self.length, self.shape[1] + 1)

    @property
    def centres(self) -> tuple[Array, Array]:
        """The distances in km to the centres of the patches, as one array down dip and one along strike."""
        down, along = ((edges[1:] + edges[:-1]) / 2 for edges in self.edges)
        return down, along

    @property
    def patch_area(self) -> float:
        """The area of one patch in km²."""
        return self.length * self.width / (self.shape[0] * self.shape[1])

    @property
    def area(self) -> Array:
        """The area of every patch in km², as an array of the fault's `shape`."""
        return np.full(self.shape, self.patch_area)

    @property
    def _coordinates(self) -> dict[str, tuple[Any, Array]]:
        (down, along), (width, length) = self.centres, (edges[1] for edges in self.edges)
        lon, lat, depth = self.locate(down[:, None], along)
        on_patches = {"patch_lon": lon, "patch_lat": lat, "depth": depth}
        shared = self.patch_area, self.strike, self.dip, length, width, self.lon, self.lat
        on_patches |= {
            name: np.full(self.shape, value) for name, value in zip(RECTANGLE, shared, strict=True)
        }
        axes: dict[str, Any] = {"down_dip": ("down_dip", down), "along_strike": ("along_strike", along)}
        return axes | {name: (tuple(axes), values) for name, values in on_patches.items()}

    def locate(self, down_dip: ArrayLike, along_strike: ArrayLike) -> tuple[Array, Array, Array]:
        """Find where points on the fault's plane lie.

        Parameters
        ----------
        down_dip, along_strike : float or array
            The distances in km from the corner at which the upper edge starts. The two broadcast.

        Returns
        -------
        lon, lat : array
            The positions in degrees.
        depth : array
            The depths in km.

        Examples
        --------
        >>> import strainkit as sk
        >>> fault = sk.Fault(lon=140, lat=35, depth=5, length=40, width=20, strike=0, dip=30, patch_size=10)
        >>> lon, lat, depth = fault.locate(down_dip=20, along_strike=0)
        >>> round(float(depth))
        15
        """
        x, y, depth = self._offsets(*np.broadcast_arrays(down_dip, along_strike))
        lon, lat = Plane((self.lon, self.lat)).unproject(x.ravel(), y.ravel())
        return lon.reshape(x.shape), lat.reshape(x.shape), depth

    def greens_functions(self, lon: ArrayLike, lat: ArrayLike) -> Array:
        """Compute how slip on each patch moves some stations, in an elastic half-space.

        Parameters
        ----------
        lon, lat : float or array
            The longitudes and latitudes of the stations, in degrees.

        Returns
        -------
        array of shape (stations, 3, 2, patches down dip, patches along strike)
            The east, north and up displacement for a unit of strike slip and for a unit of dip slip.

        Examples
        --------
        >>> import strainkit as sk
        >>> fault = sk.Fault(lon=140, lat=35, depth=5, length=40, width=20, strike=0, dip=30, patch_size=10)
        >>> fault.greens_functions([140.1], [35.2]).shape
        (1, 3, 2, 2, 4)
        """
        lon, lat = np.atleast_1d(lon), np.atleast_1d(lat)
        plane, (down, along) = Plane((self.lon, self.lat)), self.edges
        x, y, depth = self._offsets(down[:-1, None], along[None, :-1])
        patch = {"depth": depth, "length": along[1], "width": down[1], "strike": self.strike, "dip": self.dip}
        unit = np.eye(2)[:, :, None, None]
        result = np.empty((len(lon), 3, 2, *self.shape))
        for start in range(0, len(lon), STATIONS_AT_ONCE):
            some = slice(start, start + STATIONS_AT_ONCE)
            east, north = (axis[:, None, None, None] for axis in plane.project(lon[some], lat[some]))
            result[some] = np.moveaxis(
                okada(east - x, north - y, strike_slip=unit[0], dip_slip=unit[1], **patch), 0, 1
            )
        result[:, :2] = np.einsum("nji,nj...->ni...", plane.turn(lon, lat), result[:, :2])
        return result

    def laplacian(self, free_surface: bool = False) -> sparse.csc_array:
        """Build the Laplacian that measures how rough slip is. It is T in Fukuda et al. (2008).

        Parameters
        ----------
        free_surface : bool, default False
            Whether slip may reach an edge that lies at the surface. Beyond every other edge it is taken as
            zero.

        Returns
        -------
        scipy.sparse.csc_array
            A square matrix in 1/km², with a row for each patch. It acts on one component of slip.

        Examples
        --------
        >>> import strainkit as sk
        >>> fault = sk.Fault(lon=140, lat=35, depth=5, length=40, width=20, strike=0, dip=30, patch_size=10)
        >>> fault.laplacian().shape
        (8, 8)
        """
        down, along = (
            sparse.diags_array([1.0, -2.0, 1.0], offsets=[-1, 0, 1], shape=(count, count)) / edges[1] ** 2
            if count > 1
            else sparse.csc_array([[-2 / edges[1] ** 2]])
            for count, edges in zip(self.shape, self.edges, strict=True)
        )
        if free_surface and self._at_surface(self.depth):
            down += sparse.coo_array(([1 / self.edges[0][1] ** 2], ([0], [0])), shape=down.shape)
        return sparse.csc_array(sparse.kronsum(along, down))

    def _offsets(self, down: Array, along: Array) -> tuple[Array, Array, Array]:
        x, y, drop = offsets(down, along, self.strike, self.dip)
        return x, y, self.depth + drop


def offsets(down: Array, along: Array, strike: ArrayLike, dip: ArrayLike) -> tuple[Array, Array, Array]:
    """Turn km down dip and along strike into km east, north and down."""
    strike, dip = np.radians(strike), np.radians(dip)
    across = down * np.cos(dip)
    x = along * np.sin(strike) + across * np.cos(strike)
    y = along * np.cos(strike) - across * np.sin(strike)
    return x, y, down * np.sin(dip)
