"""Where a fault goes on beyond its model, and on which side of it the stations are."""

from typing import NamedTuple, Self

import numpy as np
from scipy.spatial import KDTree

from strainkit._types import Array
from strainkit.data.patches import ALONG_STRIKE, Patches
from strainkit.earth import sphere
from strainkit.earth.mesh import MeshFault
from strainkit.earth.surface import SURFACE

REACH, PAST_THE_ENDS = 400.0, 100.0  # km from the fault, and along its strike, within which stations are used
STRIP_LENGTH = 200.0  # km
# An upper edge above this depth is a trench or a range front, where a ramp of at least this dip meets the ground.
FRONT_DEPTH, RAMP_DIP = 15.0, 20.0
# A smaller share of stations on the footwall is left out. They are mostly islands, on blocks that move by themselves.
LEAST_ON_FOOTWALL = 0.05


class Places(NamedTuple):
    """Where some points are in relation to a fault."""

    nearest: Array  # patch
    is_footwall: Array
    is_usable: Array

    @classmethod
    def of(cls, patches: Patches, lon: Array, lat: Array) -> Self:
        """Past an end the fault may bend, so a point that seems to be on the footwall there may not be."""
        points = sphere.positions(lon, lat)
        distance, nearest = KDTree(patches.positions).query(points)
        axes = sphere.local_axes(patches.middles.lon[nearest], patches.middles.lat[nearest])
        east, north = (np.vecdot(points, axis) for axis in axes[:2])
        cos, sin = (each(np.radians(patches.strike[nearest])) for each in (np.cos, np.sin))
        past_end, up_dip = np.abs(sin * east + cos * north), sin * north - cos * east
        is_footwall = up_dip > (patches.middles.depth / np.tan(_dip_to_ground(patches)))[nearest]
        abreast = up_dip / 4 + np.sqrt(patches.area[nearest])
        is_usable = (distance < REACH) & (past_end < np.where(is_footwall, abreast, PAST_THE_ENDS))
        if np.sum(is_usable & is_footwall) < LEAST_ON_FOOTWALL * np.sum(is_usable):
            is_usable &= ~is_footwall
        return cls(nearest, is_footwall, is_usable)


def continuation(patches: Patches) -> tuple[MeshFault, Array]:
    """Strips past both ends and from a buried upper edge to the ground, and the patch that each triangle adjoins."""
    corners, (upper, others) = patches.corners, patches.rim
    along, down, depth = corners.along.ravel(), corners.down.ravel(), corners.depth.ravel()
    run, drop = np.ptp(along[others], axis=1), np.ptp(down[others], axis=1)
    upper = upper[depth[upper].min(axis=1) > SURFACE]
    sides = np.vstack([upper, others[run <= ALONG_STRIKE * np.hypot(run, drop)]])
    owners, is_upper = sides[:, :1] // corners.lon.shape[1], np.arange(len(sides))[:, None] < len(upper)

    outwards = np.sign(along[sides].mean(axis=1, keepdims=True) - patches.middles.along[owners])
    km = np.where(is_upper, depth[sides] / np.tan(_dip_to_ground(patches)[owners]), outwards * STRIP_LENGTH)
    azimuth = np.radians(patches.strike[owners] - 90 * is_upper)[..., None]
    near = np.stack([each.ravel()[sides] for each in corners[:3]], axis=-1)
    east, north, up = sphere.local_axes(near[..., 0], near[..., 1])
    moved = sphere.RADIUS * up + km[..., None] * (np.sin(azimuth) * east + np.cos(azimuth) * north)
    far = np.stack([*sphere.lon_lat(moved), np.where(is_upper, 0, depth[sides])], axis=-1)
    triangles = np.vstack([np.hstack([near, far[:, :1]]), np.hstack([far, near[:, 1:]])])
    return MeshFault(triangles), np.tile(owners[:, 0], 2)


def _dip_to_ground(patches: Patches) -> Array:
    """The dip in radians at which the fault would rise from each patch to the ground."""
    return np.radians(np.maximum(patches.dip, np.where(patches.middles.depth < FRONT_DEPTH, RAMP_DIP, 1)))
