"""From a table of velocities to the stations that a method fits, laid out on their plane."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from strainkit._types import Array
from strainkit.data.velocities import covariances, horizontal, rigid_motion
from strainkit.earth import spacing, sphere
from strainkit.earth.plane import Plane
from strainkit.earth.region import Region, enclosing_region
from strainkit.errors import InputError, Notes, counted, some_of
from strainkit.io.lines import Polylines

PLANE_LIMIT = 45 * sphere.KM_PER_DEGREE  # map distances are stretched by 17% there
SHORTEST_MARGIN = 100.0  # km
UNTURNED = np.eye(2)


@dataclass(frozen=True)
class Network:
    """The stations of one fit."""

    velocities: xr.Dataset
    plane: Plane
    region: Region
    support_radius: float
    notes: Notes
    tracks: tuple[xr.Dataset, ...] = ()  # of InSAR
    vertical: xr.Dataset | None = None  # the stations that have a vertical rate, if the fit needs them
    beyond: float = 0.0  # km outside its box that a station of the main body may lie; none for a tile

    @property
    def lon_lat(self) -> tuple[Array, Array]:
        return self.velocities.lon.values, self.velocities.lat.values

    @property
    def xy(self) -> tuple[Array, Array]:
        return self.plane.project(*self.lon_lat)

    @property
    def radius(self) -> float:
        """Km from the plane's origin to the farthest station."""
        return float(sphere.distance(*self.lon_lat, self.plane.origin).max())

    def spacing(self, quantile: float = 0.5) -> float:
        """The distance in km from a site to its third neighbour: the median, or another quantile."""
        return spacing.site_spacing(*self.lon_lat, quantile)

    def box(self, *, with_region: bool, turn: Array = UNTURNED) -> tuple[float, float, float, float]:
        """x_min, x_max, y_min and y_max of the stations with as much around them as they can support.

        The box's axes are the columns of `turn`.
        """
        x, y = turn.T @ self.xy
        margin = min(self.support_radius, max(np.ptp(x), np.ptp(y)) / 2)
        x, y = np.append(x - margin, x + margin), np.append(y - margin, y + margin)
        if with_region:
            edge_x, edge_y = turn.T @ self.plane.project(*self.region.outline())
            x, y = np.append(x, edge_x), np.append(y, edge_y)
        return float(x.min()), float(x.max()), float(y.min()), float(y.max())

    def on_plane(self, lines: Polylines) -> list[Array]:
        return [np.column_stack(self.plane.project(*sphere.with_short_segments(line).T)) for line in lines]

    def report_distant(self, barriers: Polylines) -> None:
        if not barriers:
            return
        lon, lat = np.vstack([sphere.with_short_segments(line) for line in barriers]).T
        if not self.region.contains(lon, lat, SHORTEST_MARGIN).any():
            self.notes.add(
                "No barrier lies near the stations. Their points must be longitude, then latitude."
            )

    def observations(self, *, weighted: bool = True, sigma_floor: float = 0.0) -> tuple[Array, Array]:
        """Map velocities (n, 2) and their covariances (n, 2, 2), which are identities unless `weighted`."""
        identity = np.tile(np.eye(2), (self.velocities.sizes["station"], 1, 1))
        covariance = covariances(self.velocities, self.notes, sigma_floor) if weighted else identity
        velocity, covariance = self.plane.flatten(*self.lon_lat, horizontal(self.velocities), covariance)
        return velocity, covariance if weighted else identity


def select_network(
    velocities: xr.Dataset,
    notes: Notes,
    region: Region | None,
    origin: tuple[float, float] | None,
    support_radius: float | None,
    reach: float,
) -> Network:
    """The stations in and around `region`, or the main body of the network, with rigid motion removed.

    The margin around a region is at least `reach` km, the distance at which the method still uses a station.
    """
    lon, lat = velocities.lon.values, velocities.lat.values
    if region is None:
        inside = used = not_remote(lon, lat)
        place = "far from the main body of the network; give `region` to choose the area"
        stations = keep(velocities, used, notes, place, "The network holds")
        region = enclosing_region(lon[used], lat[used])
        origin = origin or sphere.centroid(lon[used], lat[used])
    else:
        inside = region.contains(lon, lat)
        margin = max(SHORTEST_MARGIN, reach, 2 * (support_radius or _support(lon, lat, inside)))
        used = region.contains(lon, lat, margin)
        place = f"more than {margin:.0f} km outside the region"
        stations = keep(velocities, used, notes, place, f"The region {region}, with its margin, holds")
        origin = origin or region.centre

    plane = Plane(origin, rigid_motion(stations))
    radius = support_radius or _support(lon, lat, inside)
    beyond = float(np.clip(3 * radius, spacing.SHORTEST_GAP, spacing.LONGEST_GAP))
    return Network(stations, plane, region, radius, notes, beyond=beyond)


def not_remote(lon: Array, lat: Array) -> Array:
    """The main body of a network. No site is remote from one that spans continents."""
    body = spacing.main_body(lon, lat)
    return np.ones_like(body) if body.any() and _radius(lon[body], lat[body]) > PLANE_LIMIT else body


def keep(velocities: xr.Dataset, used: Array, notes: Notes, place: str, holder: str) -> xr.Dataset:
    """The `used` stations, checked. The rest are reported as lying in `place`."""
    stations = velocities.isel(station=used)
    try:
        check_layout(stations, holder)
    except InputError as error:
        if used.all():
            raise
        whole = enclosing_region(velocities.lon.values, velocities.lat.values)
        raise InputError(f"{error} All the stations together cover {whole}.") from None
    if not used.all():
        notes.add(f"Left out {some_of(velocities.station.values[~used])} {place}.")
    return stations


def check_layout(stations: xr.Dataset, holder: str) -> None:
    """Refuse a layout that cannot show strain in two dimensions."""
    lon, lat = stations.lon.values, stations.lat.values
    places = len(np.unique(np.round(sphere.unit_vectors(lon, lat), 9), axis=0))
    if places < 3:
        shared = f" at only {counted(places, 'place')}" if places < len(lon) else ""
        raise InputError(
            f"{holder} {counted(len(lon), 'station')}{shared}; strain needs at least three, "
            "at different places and not in a line."
        )
    centre = sphere.centroid(lon, lat)
    on_map = np.column_stack(Plane(centre).project(lon, lat))
    in_degrees = np.column_stack([sphere.wrap(lon, centre[0]) * np.cos(np.radians(centre[1])), lat])
    if min(_thickness(on_map), _thickness(in_degrees)) < 0.003:
        raise InputError(
            f"{holder} {len(lon)} stations that are collinear, so strain across their line is unknown. "
            "Add stations off the line."
        )


def _radius(lon: Array, lat: Array) -> float:
    return float(sphere.distance(lon, lat, sphere.centroid(lon, lat)).max())


def _thickness(points: Array) -> float:
    longest, shortest = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
    return float(shortest / longest)


def _support(lon: Array, lat: Array, inside: Array) -> float:
    return spacing.default_support_radius(lon[inside], lat[inside])


def in_box(x: Array, y: Array, box: tuple[float, float, float, float]) -> Array:
    """Which points lie in a box of `Network.box`, to within a millimetre."""
    x_min, x_max, y_min, y_max = box
    return (x >= x_min - 1e-6) & (x <= x_max + 1e-6) & (y >= y_min - 1e-6) & (y <= y_max + 1e-6)
