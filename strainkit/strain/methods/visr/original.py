"""The geometry of the Fortran VISR program, for `match_original`."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from strainkit._types import Array
from strainkit.earth import spacing, sphere
from strainkit.earth.plane import NANOSTRAIN, Plane
from strainkit.earth.region import Region, enclosing_region
from strainkit.errors import Notes
from strainkit.strain.network import Network, check_layout, keep

EQUATORIAL_RADIUS, FLATTENING = 6378.137, 1 / 298.2572
KM_PER_DEGREE = 110.0


@dataclass(frozen=True)
class OrthographicPlane(Plane):
    """East and north are taken for x and y everywhere, with no curvature terms and no correlation."""

    def project(self, lon: ArrayLike, lat: ArrayLike) -> tuple[Array, Array]:
        eccentricity2 = FLATTENING * (2 - FLATTENING)
        latitude_term = 1 - eccentricity2 * np.sin(np.radians(self.origin[1])) ** 2
        radius = EQUATORIAL_RADIUS * np.sqrt(1 - eccentricity2) / latitude_term
        east, north, up = self._in_origin_axes(sphere.unit_vectors(lon, lat))
        far_side = np.where(up < 0, 1e6, 0.0)  # or it would fold onto the near side
        return radius * east + far_side, radius * north

    def flatten(self, lon: Array, lat: Array, velocity: Array, covariance: Array) -> tuple[Array, Array]:
        return velocity, covariance * np.eye(2)

    def lift(self, lon: Array, lat: Array) -> tuple[Array, Array]:
        matrix = np.eye(6)
        matrix[2:, 2:] = NANOSTRAIN * np.array(
            [[1, 0, 0, 0], [0, 0.5, 0.5, 0], [0, 0, 0, 1], [0, -0.5, 0.5, 0]]
        )
        return np.broadcast_to(matrix, (len(lon), 6, 6)), np.zeros((len(lon), 6))


def original_network(
    velocities: xr.Dataset, notes: Notes, box: Region | None, support_radius: float | None, reach: float
) -> Network:
    """The stations within `reach` km of the grid box, on a plane about their mean longitude and latitude."""
    lon, lat = velocities.lon.values, velocities.lat.values
    if box is None:
        body = spacing.main_body(lon, lat)
        check_layout(velocities.isel(station=body), "The network holds")
        box = enclosing_region(lon[body], lat[body])
    taller = reach / KM_PER_DEGREE
    wider = taller / np.cos(np.radians(box.north))
    used = Region(box.west - wider, box.east + wider, box.south - taller, box.north + taller).contains(
        lon, lat
    )
    place = f"more than {reach:.0f} km outside the region"
    stations = keep(velocities, used, notes, place, f"The region {box}, with its margin, holds")
    origin = float(sphere.wrap(lon[used], box.centre[0]).mean()), float(lat[used].mean())
    support_radius = support_radius or spacing.default_support_radius(lon[used], lat[used])
    return Network(stations, OrthographicPlane(origin), box, support_radius, notes)
