"""A planar fault cut into patches, and how slip on it moves the ground (Fukuda et al. 2008, Appendix A)."""

from dataclasses import asdict, dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from strainkit._types import Array
from strainkit.earth.okada import okada
from strainkit.earth.plane import Plane
from strainkit.earth.surface import MOST_PATCHES, FaultSurface, Points
from strainkit.errors import InputError
from strainkit.settings import to_number

STATIONS_AT_ONCE = 16


@dataclass(frozen=True)
class Fault(FaultSurface):
    """A rectangle whose upper edge starts at `lon`, `lat`, `depth` km down, and runs `length` km along `strike`.

    It dips to the right of that, for `width` km, and is cut into patches of about `patch_size` km. Left-lateral
    and reverse slip are positive.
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
        """The km down dip, and along strike, at which patches meet."""
        return np.linspace(0, self.width, self.shape[0] + 1), np.linspace(0, self.length, self.shape[1] + 1)

    @property
    def centres(self) -> tuple[Array, Array]:
        down, along = ((edges[1:] + edges[:-1]) / 2 for edges in self.edges)
        return down, along

    @property
    def patch_area(self) -> float:
        return self.length * self.width / (self.shape[0] * self.shape[1])

    @property
    def area(self) -> Array:
        """Of each patch, in km²."""
        return np.full(self.shape, self.patch_area)

    @property
    def _dims(self) -> tuple[str, ...]:
        return "down_dip", "along_strike"

    @property
    def _middles(self) -> Points:
        return self._points(*self.centres)

    @property
    def _corners(self) -> Points:
        return self._points(*self.edges)

    @property
    def _strike_and_dip(self) -> tuple[Array, Array]:
        return np.full(self.shape, self.strike), np.full(self.shape, self.dip)

    @property
    def _rim(self) -> tuple[list[Array], list[Array]]:
        nodes = np.arange(np.prod(np.add(self.shape, 1))).reshape(np.add(self.shape, 1))
        return [nodes[0]], [nodes[-1], nodes[:, 0], nodes[:, -1]]

    @property
    def _coords(self) -> dict[str, tuple[Any, Array]]:
        axes = {name: (name, each) for name, each in zip(self._dims, self.centres, strict=True)}
        return axes | super()._coords

    @property
    def _polygons(self) -> Array:
        nodes = super()._polygons
        return np.stack([nodes[:-1, :-1], nodes[1:, :-1], nodes[1:, 1:], nodes[:-1, 1:]], axis=2).reshape(
            -1, 4, 3
        )

    @property
    def _stored(self) -> dict[str, Any]:
        return asdict(self)

    def _points(self, down: Array, along: Array) -> Points:
        along, down = np.meshgrid(along, down)
        return Points(*self.locate(down, along), along, down)

    def locate(self, down_dip: ArrayLike, along_strike: ArrayLike) -> tuple[Array, Array, Array]:
        """The lon, lat and depth of points on the fault's plane, given in km. The arguments broadcast."""
        x, y, depth = self._offsets(*np.broadcast_arrays(down_dip, along_strike))
        lon, lat = Plane((self.lon, self.lat)).unproject(x.ravel(), y.ravel())
        return lon.reshape(x.shape), lat.reshape(x.shape), depth

    def greens_functions(self, lon: ArrayLike, lat: ArrayLike) -> Array:
        """East, north and up motion for unit strike and dip slip, as (station, 3, 2, down_dip, along_strike)."""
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
        """T for one slip component, in 1/km², with slip taken as zero just beyond the edges, as in the paper.

        With `free_surface`, slip is instead level across an edge that lies at the surface.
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
        strike, dip = np.radians([self.strike, self.dip])
        across = down * np.cos(dip)
        x = along * np.sin(strike) + across * np.cos(strike)
        y = along * np.cos(strike) - across * np.sin(strike)
        return x, y, self.depth + down * np.sin(dip)
