"""A curved fault made of triangles, and how slip on it moves the ground (Nikkhoo and Walter 2015)."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.linalg import spsolve

from strainkit._types import Array
from strainkit.earth import sphere, triangles
from strainkit.earth.plane import Plane
from strainkit.earth.surface import MOST_PATCHES, FaultSurface
from strainkit.errors import InputError

POISSON = 0.25
CORNER_NAMES = "corner_lon", "corner_lat", "corner_depth"
# A mesh within this many km is projected about the start of its upper edge, exactly as a `Fault` is.
SMALL_EXTENT = 500
LEVEL = 1e-6  # the slope under which a triangle has no strike of its own
NEAR_VERTICAL = 1e-3  # radians. The solution loses precision for a side this near to vertical


class MeshFault(FaultSurface):
    """A fault of any shape, made of triangles. It is taken wherever a `Fault` is. `read_fault` makes one from a file.

    Neighbouring triangles are oriented alike, with the hanging wall above. Each has its own strike, with the dip to
    the right of it. Left-lateral and reverse slip are positive. A vertical fault strikes away from the end at which
    its first triangle lies.

    Parameters
    ----------
    corners : array of shape (patches, 3, 3)
        For each triangle, the longitude, latitude and depth in km of its corners, in either winding.

    Examples
    --------
    >>> import strainkit as sk
    >>> a, b, c, d = (140, 35, 5), (140, 35.5, 5), (140.5, 35.5, 20), (140.5, 35, 20)
    >>> fault = sk.MeshFault([(a, b, c), (a, c, d)])
    >>> fault.corners.shape, fault.area.shape
    ((2, 3, 3), (2,))
    """

    def __init__(self, corners: ArrayLike) -> None:
        corners = checked_corners(corners)
        if len(corners) > MOST_PATCHES:
            raise InputError(
                f"The mesh has over {MOST_PATCHES:,} triangles. Give `read_fault` a `patch_size`."
            )
        if (highest := corners[..., 2].min()) < -1e-6:
            raise InputError(
                f"The fault reaches {-highest:.3g} km above ground. Cut it with `depths`, starting at 0 km."
            )
        corners[..., 2] = np.maximum(corners[..., 2], 0)
        if not corners[..., 2].max(axis=1).all():
            raise InputError("A triangle of the fault lies flat on the ground. Are its depths missing?")
        centre = Plane(sphere.centroid(*corners.reshape(-1, 3).T[:2]))
        xyz = projected(corners, centre)
        if (slivers := np.flatnonzero(triangles.are_slivers(xyz))).size:
            lon, lat, _ = corners[slivers[0], 0]
            raise InputError(
                f"Triangle {slivers[0]}, at ({lon:g}, {lat:g}), has no area: its corners are in a line."
            )
        backwards = triangles.wound_backwards(xyz)
        corners[backwards], xyz[backwards] = corners[backwards, ::-1], xyz[backwards, ::-1]
        corners.flags.writeable = False
        self._given = corners

        points, strike = xyz.reshape(-1, 3), triangles.mean_strike(xyz)
        upper = np.flatnonzero(points[:, 2] > points[:, 2].max() - 1e-6)
        start = corners.reshape(-1, 3)[upper[np.argmin(points[upper] @ strike)]]
        self._plane = Plane((start[0], start[1])) if np.ptp(points, axis=0).max() < SMALL_EXTENT else centre
        self._xyz = projected(corners, self._plane)

    def __repr__(self) -> str:
        depth = self.corners[..., 2]
        return f"<MeshFault of {len(depth):,} triangles, {depth.min():.3g} to {depth.max():.3g} km deep>"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, MeshFault) and np.array_equal(self.corners, other.corners)

    def __hash__(self) -> int:
        return hash(self.corners.tobytes())

    @property
    def corners(self) -> Array:
        """The longitude, latitude and depth of each triangle's corners, anticlockwise from the hanging wall."""
        return self._given

    @property
    def area(self) -> Array:
        """The area of each triangle in km²."""
        return np.linalg.norm(triangles.normals(self._xyz), axis=1)

    def greens_functions(self, lon: ArrayLike, lat: ArrayLike) -> Array:
        """Compute how slip on each triangle moves some stations, in an elastic half-space.

        Parameters
        ----------
        lon, lat : float or array
            The longitudes and latitudes of the stations, in degrees.

        Returns
        -------
        array of shape (stations, 3, 2, triangles)
            The east, north and up displacement for a unit of strike slip and for a unit of dip slip.

        Examples
        --------
        >>> import strainkit as sk
        >>> a, b, c, d = (140, 35, 5), (140, 35.5, 5), (140.5, 35.5, 20), (140.5, 35, 20)
        >>> fault = sk.MeshFault([(a, b, c), (a, c, d)])
        >>> fault.greens_functions([140.2], [35.2]).shape
        (1, 3, 2, 2)
        """
        from cutde.halfspace import disp_matrix

        lon, lat = np.atleast_1d(lon), np.atleast_1d(lat)
        # The solution is singular right above a corner, so each station is moved by a hundredth of a millimetre.
        stations = np.column_stack([*self._plane.project(lon, lat), np.zeros(len(lon))]) + np.array(
            [7e-9, 9e-9, 0]
        )
        result = disp_matrix(stations, self._regularised(), POISSON)[..., :2].transpose(0, 1, 3, 2).copy()
        if (lost := ~np.isfinite(result).all(axis=(1, 2, 3))).any():
            raise InputError(
                f"The station at ({lon[lost][0]:g}, {lat[lost][0]:g}) stands on the fault's trace."
            )
        result[:, :2] = np.einsum("nji,nj...->ni...", self._plane.turn(lon, lat), result[:, :2])
        return result

    def laplacian(self, free_surface: bool = False) -> sparse.csc_array:
        """Build the Laplacian that measures how rough slip is, by finite volumes.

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
        >>> a, b, c, d = (140, 35, 5), (140, 35.5, 5), (140.5, 35.5, 20), (140.5, 35, 20)
        >>> fault = sk.MeshFault([(a, b, c), (a, c, d)])
        >>> fault.laplacian().shape
        (2, 2)
        """
        xyz, (owner, ends, neighbour) = self._xyz, triangles.sides(self._nodes)
        points, middles = xyz.reshape(-1, 3)[ends], xyz.mean(axis=1)
        length = np.linalg.norm(points[:, 0] - points[:, 1], axis=1)
        # A middle is a third of the triangle's height from a side. Beyond an edge lies its mirror image.
        reach = 2 * self.area / 3
        weight = length**2 / (reach[owner] + reach[np.where(neighbour < 0, owner, neighbour)])
        weight[(neighbour < 0) & free_surface & self._at_surface(-points[..., 2].min(axis=1))] = 0
        inner, size = neighbour >= 0, len(middles)
        between = sparse.coo_array((weight[inner], (owner[inner], neighbour[inner])), shape=(size, size))
        own = sparse.diags_array(np.bincount(owner, weight))
        return sparse.csc_array(sparse.diags_array(1 / self.area) @ (between - own))

    def _regularised(self) -> Array:
        """Tilt level triangles to give them a strike, and make nearly vertical sides exactly vertical."""
        xyz, level = self._xyz.copy(), self._level
        down = np.cross(self._strikes[level], [0, 0, 1])
        xyz[level, :, 2] = xyz[level, :1, 2] - LEVEL * np.einsum(
            "nkj,nj->nk", xyz[level] - xyz[level, :1], down
        )
        for one, other in (0, 1), (1, 2), (0, 2):
            side = xyz[:, other] - xyz[:, one]
            vertical = np.hypot(*side.T[:2]) < NEAR_VERTICAL * np.abs(side[:, 2])
            xyz[vertical, other, :2] = xyz[vertical, one, :2]
        return xyz

    @cached_property
    def _nodes(self) -> Array:
        return triangles.node_numbers(self._xyz)

    @property
    def _level(self) -> Array:
        return np.hypot(*triangles.normals(self._xyz).T[:2]) < LEVEL * self.area

    @cached_property
    def _strikes(self) -> Array:
        """The strike of each triangle, as a unit vector on the plane."""
        strikes = np.cross([0, 0, 1], triangles.normals(self._xyz))
        strikes[self._level] = triangles.mean_strike(self._xyz)
        return strikes / np.linalg.norm(strikes, axis=1, keepdims=True)

    def _distances(self) -> list[Array]:
        """The km along strike and down dip of the middles, which agree best with every triangle's own directions."""
        xyz, nodes = self._xyz, self._nodes
        normals = triangles.normals(xyz) / self.area[:, None]
        rows, sides = np.arange(nodes.size), np.roll(xyz, -1, axis=1) - xyz
        step = sparse.csr_array(
            (
                np.repeat([1.0, -1], nodes.size),
                (np.tile(rows, 2), np.append(np.roll(nodes, -1, axis=1), nodes)),
            )
        )
        places = xyz.reshape(-1, 3)[np.unique(nodes, return_index=True)[1]]
        # This faint pull towards a straight axis places pieces that do not touch.
        normal, distances = (step.T @ step + 1e-9 * sparse.eye_array(len(places))).tocsc(), []
        for directions in self._strikes, np.cross(self._strikes, normals):
            straight = places @ np.average(directions, axis=0, weights=self.area)
            km = spsolve(
                normal, step.T @ np.einsum("nkj,nj->nk", sides, directions).ravel() + 1e-9 * straight
            )
            distances.append((km - km.min())[nodes].mean(axis=1))
        return distances

    @cached_property
    def _coordinates(self) -> dict[str, tuple[Any, Array]]:
        (lon, lat), (along, down) = self._plane.unproject(*self._xyz.mean(axis=1).T[:2]), self._distances()
        east, north = np.einsum("nji,nj->in", self._plane.turn(lon, lat), self._strikes[:, :2])
        on_patches = {
            "patch_lon": lon,
            "patch_lat": lat,
            "depth": self.corners[..., 2].mean(axis=1),
            "along_strike": along,
            "down_dip": down,
            "area": self.area,
            "strike": np.degrees(np.arctan2(east, north)) % 360,
            "dip": np.degrees(np.arccos(np.clip(triangles.normals(self._xyz)[:, 2] / self.area, -1, 1))),
        }
        corners = {name: (("patch", "corner"), self.corners[..., k]) for k, name in enumerate(CORNER_NAMES)}
        return {name: ("patch", values) for name, values in on_patches.items()} | corners


def checked_corners(corners: ArrayLike) -> Array:
    """Check the corners of triangles, and return a copy whose longitudes do not jump at 180°."""
    try:
        corners = np.array(corners, float)
    except (TypeError, ValueError):
        corners = np.zeros(0)
    if corners.shape[1:] != (3, 3) or not len(corners) or not np.isfinite(corners).all():
        raise InputError(
            "A mesh is one triangle or more, each of three corners with a finite lon, lat and depth."
        )
    check_degrees(corners[..., 0], corners[..., 1])
    middle = sphere.centroid(*corners.reshape(-1, 3).T[:2])[0]
    if np.abs(corners[..., 0] - middle).max() > 180:
        corners[..., 0] = sphere.wrap(corners[..., 0], middle)
    return corners


def check_degrees(lon: Array, lat: Array) -> None:
    if np.abs(lon).max() > 360 or np.abs(lat).max() > 360:
        raise InputError(
            f"The coordinates reach {max(np.abs(lon).max(), np.abs(lat).max()):.7g}, so they are projected metres or "
            "km. A fault needs longitude and latitude in degrees: convert them first."
        )
    if np.abs(lat).max() > 90:
        raise InputError("A latitude is beyond ±90°. Are lon and lat swapped, or are they projected km?")


def projected(points: Array, plane: Plane) -> Array:
    """Rows of lon, lat and depth as x, y and height in km."""
    return np.stack([*plane.project(points[..., 0], points[..., 1]), -points[..., 2]], axis=-1)
