"""Synthetic velocities, made from dislocations and block motion."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import xarray as xr

from strainkit.data import SYNTHETIC
from strainkit.data.velocities import VelocityTable, as_velocities
from strainkit.datasets.synthetic.layout import StationLayout
from strainkit.datasets.synthetic.places import ANATOLIA, JAPAN, SAN_ANDREAS, WESTERN_US
from strainkit.datasets.synthetic.sources import DislocationField, Point, Source
from strainkit.earth.euler import EulerPole
from strainkit.earth.plane import NO_ROTATION, Plane
from strainkit.earth.region import Region
from strainkit.fields.field import Field

SIGMA_SPREAD = 0.45  # of the logarithm of the stations' sigmas


@dataclass(frozen=True, kw_only=True)
class SyntheticVelocities:
    name: str
    layout: StationLayout
    sources: Sequence[Source]
    plane: Plane  # its pole is the motion of `anchor`
    anchor: Point
    sigma: float  # the median, in mm/yr

    def truth(self, stations: VelocityTable | None = None) -> Field:
        """Build the exact field, which is supported around the stations and holds their noise-free velocities."""
        stations = self._stations if stations is None else _layout_of(stations, self.sigma)
        stations = stations.drop_attrs(deep=False).assign_attrs(source=self.name, synthetic=SYNTHETIC)
        field = DislocationField(stations, self.plane, self.layout.region, self.sources, self.anchor)
        field.attrs = {"title": f"True strain rate of {self.name}", **stations.attrs}
        exact = field.predict(stations.lon, stations.lat)
        field.velocities = stations.assign(
            {name: stations[name].copy(data=exact[name]) for name in ("ve", "vn")}
        )
        return field

    def simulate(self, noise: float, seed: int, stations: VelocityTable | None = None) -> xr.Dataset:
        """The truth with Gaussian noise of `noise` times the stated sigmas."""
        velocities = self.truth(stations).velocities.copy(deep=True)
        east, north = noise * np.random.default_rng([1, seed]).normal(size=(2, velocities.sizes["station"]))
        velocities["ve"].values += east * velocities.se.values
        velocities["vn"].values += north * velocities.sn.values
        return velocities

    @cached_property
    def _stations(self) -> xr.Dataset:
        random = np.random.default_rng(0)
        lon, lat = self.layout.draw(random)
        site = self.sigma * random.lognormal(0, SIGMA_SPREAD, len(lon))
        se, sn = np.round(site * random.lognormal(0, 0.1, (2, len(lon))), 3)
        names = [f"S{number:04}" for number in range(1, len(lon) + 1)]
        table = {"station": names, "lon": lon, "lat": lat, "ve": 0 * lon, "vn": 0 * lon, "se": se, "sn": sn}
        return as_velocities(table)


def _layout_of(stations: VelocityTable, sigma: float) -> xr.Dataset:
    """The names, places and sigmas of some stations; `sigma` for those that have none."""
    given = {name: stations[name] for name in ("station", "lon", "lat", "se", "sn") if name in stations}
    layout = as_velocities(given | dict.fromkeys(("ve", "vn"), np.zeros(np.shape(given.get("lon", ())))))
    return layout.assign({name: layout[name].where(layout[name] > 0, sigma) for name in ("se", "sn")})


_EURASIA = EulerPole(lon=-99, lat=55, rate=0.26)
_NORTH_AMERICA = EulerPole(lon=-88, lat=-5, rate=0.19)
_LOS_ANGELES, _PARKFIELD, _BAY_AREA = (-118.1, 34.1), (-120.45, 35.9), (-122.1, 37.6)
_SALTON_SEA, _MOJAVE, _COLORADO_PLATEAU = (-115.9, 33.2), (-116.6, 34.4), (-108.0, 37.0)

_JAPAN = SyntheticVelocities(
    name="japan-synthetic",
    layout=StationLayout(
        region=Region(128, 146, 30, 45.6),
        count=1200,
        clusters=[
            (138.2, 34.9, 60, 2.5),
            (139.6, 35.4, 80, 1.5),
            (135.3, 34.6, 90, 0.6),
            (131, 32.5, 200, 0.4),
        ],
        evenness=1.0,
        largest_land=300_000,
    ),
    sources=JAPAN,
    plane=Plane((137, 38), _EURASIA),
    anchor=(128.0, 38.0),
    sigma=0.6,
)
_SOUTHERN_CALIFORNIA = SyntheticVelocities(
    name="southern_california-synthetic",
    layout=StationLayout(
        region=Region(-123, -114, 32, 38),
        count=1100,
        clusters=[
            (*_LOS_ANGELES, 75, 55),
            (*_MOJAVE, 70, 30),
            (*_SALTON_SEA, 75, 22),
            (*_PARKFIELD, 25, 70),
            (-119.6, 34.7, 90, 14),
            (-117.6, 35.7, 70, 10),
            (-121.4, 36.7, 60, 12),
        ],
        evenness=0.2,
    ),
    sources=WESTERN_US,
    plane=Plane((-118, 36), NO_ROTATION),
    anchor=_COLORADO_PLATEAU,
    sigma=0.65,
)
_SOUTHWEST_US = SyntheticVelocities(
    name="southwest_us-synthetic",
    layout=StationLayout(
        region=Region(-124, -110, 31, 43),
        count=1900,
        clusters=[
            (*_LOS_ANGELES, 85, 70),
            (*_BAY_AREA, 80, 45),
            (*_SALTON_SEA, 100, 25),
            (*_PARKFIELD, 70, 28),
            (-118.8, 37.9, 70, 25),
            (-119.6, 39.3, 160, 14),
            (-122.5, 40.0, 150, 6),
            (-116.5, 36.6, 90, 10),
            (-111.9, 40.6, 90, 9),
        ],
        evenness=0.5,
    ),
    sources=WESTERN_US,
    plane=Plane((-118, 36), _NORTH_AMERICA),
    anchor=_COLORADO_PLATEAU,
    sigma=0.25,
)
_SAN_ANDREAS = replace(
    _SOUTHWEST_US, name="san_andreas-synthetic", sources=SAN_ANDREAS, plane=Plane((-118, 36))
)
ANATOLIAN_VELOCITIES = SyntheticVelocities(
    name="anatolia-synthetic",
    layout=StationLayout(region=Region(31, 38, 39, 42.5), count=40, clusters=[], evenness=0.5),
    sources=ANATOLIA,
    plane=Plane((34.5, 40.75)),
    anchor=(34.5, 44.0),
    sigma=0.6,
)
VELOCITY_SETS = [_JAPAN, _SOUTHERN_CALIFORNIA, _SOUTHWEST_US, _SAN_ANDREAS, ANATOLIAN_VELOCITIES]
