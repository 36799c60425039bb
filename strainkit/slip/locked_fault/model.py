"""Two rigid blocks that meet at a vertical fault, which is locked above some depth (Savage and Burford 1973)."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import xarray as xr
from scipy.special import log_ndtr, ndtr

from strainkit._types import Array
from strainkit.earth import sphere
from strainkit.earth.nodes import as_point, section_distances
from strainkit.errors import InputError
from strainkit.settings import Settings, angle, flag, number, numbers

HALF_WIDTH = 50.0  # km
USUAL_DEPTH = 12.0  # km: the mode of a Rayleigh prior, whose mean is 15 km, with 90% between 4 and 29
FEWEST_ON_A_SIDE = 2  # stations, since one alone could be an outlier
MOST_OBLIQUE = 75.0  # degrees between the section and the normal to the fault
# The prior σ of one block's motion past the other: along the fault and across it in mm/yr, and its spin in
# mm/yr per km. The last is about a degree in a million years, as for a small, fast plate.
RELATIVE_MOTION = np.array([50.0, 2.0, 0.02])


@dataclass(frozen=True)
class Faults:
    """Many trial faults. The end of the section lies to the right of their strike."""

    position: Array
    lon: Array
    lat: Array
    strike: Array
    locking_depth: Array
    creep_share: Array  # of the slip rate
    creep_depth: Array

    def __getitem__(self, index: Any) -> Self:
        return type(self)(*(each[index] for each in vars(self).values()))

    def mean(self) -> Self:
        return type(self)(*(each.mean(keepdims=True) for each in vars(self).values()))

    @property
    def axes(self) -> tuple[Array, Array, Array]:
        """Earth-centred unit vectors where each crosses the section: along its strike, to its right, and up."""
        east, north, up = sphere.local_axes(self.lon, self.lat)
        sin, cos = np.sin(np.radians(self.strike))[:, None], np.cos(np.radians(self.strike))[:, None]
        return sin * east + cos * north, cos * east - sin * north, up

    @property
    def rotations(self) -> Array:
        """The (faults, 3, 3) rotations, in mm/yr on the surface, that are one σ of each `RELATIVE_MOTION`.

        The first moves the right block along the strike, which is left-lateral, and the second opens the fault.
        """
        along, right, up = self.axes
        return np.stack([-right, along, sphere.RADIUS * up], axis=1) * RELATIVE_MOTION[:, None]

    def distances(self, points: Array) -> Array:
        """The km by which unit vectors lie to the right of each trace, as (faults, points)."""
        return sphere.RADIUS * self.axes[1] @ points.T

    def directions(self, points: Array) -> Array:
        """The (2, points, 3) unit vectors along one fault and to the right of it."""
        along = np.cross(points, self.axes[1])
        along /= np.linalg.norm(along, axis=1, keepdims=True)
        return np.stack([along, np.cross(along, points)])

    def shares(self, points: Array) -> Array:
        """The share of the blocks' relative motion at each point, from −1/2 on the left to 1/2 on the right."""
        x = self.distances(points)
        angles = np.arctan(x / self.locking_depth[:, None])
        if self.creep_share.any():
            angles += self.creep_share[:, None] * np.arctan(self.creep_depth[:, None] / (x + 1e-30))
        return angles / np.pi


@dataclass(frozen=True, kw_only=True, repr=False)
class LockedFault(Settings):
    """The arguments of `fit_locked_fault`, which describes them."""

    start: tuple[float, float] = numbers("lon", "lat", unit="degrees", help="", check=as_point)
    end: tuple[float, float] = numbers("lon", "lat", unit="degrees", help="", check=as_point)
    half_width: float = number(HALF_WIDTH, usual=(10, 100), unit="km", help="")
    strike: float | None = angle(help="")
    position: float | None = number(None, usual=(0, 500), unit="km", help="")
    creep: bool = flag(help="")

    def __post_init__(self) -> None:
        super().__post_init__()
        if not (self.start and self.end):
            raise InputError("A section needs a `start` and an `end`, each as (lon, lat).")
        if (self.position or 0) >= self.length:
            raise InputError(f"`position` must lie on the section, which is {self.length:.0f} km long.")

    @property
    def length(self) -> float:
        return float(section_distances(self.start, self.end, None)[-1])

    def coordinates(self, stations: xr.Dataset) -> tuple[Array, Array]:
        """Km along the section, and to the left of it."""
        return sphere.track_coordinates(stations.lon.values, stations.lat.values, self.start, self.end)

    def square_strike(self, lon: Array, lat: Array) -> Array:
        """The strike of a fault that crosses the section squarely at these points."""
        return np.degrees(np.arctan2(*sphere.along_and_across(lon, lat, self.start, self.end)[1]))

    def obliquity(self, strike: Array | float, lon: Array, lat: Array) -> Array:
        return (strike - self.square_strike(lon, lat) + 90) % 180 - 90

    @property
    def unknowns(self) -> int:
        return 1 + (self.position is None) + (self.strike is None) + 2 * self.creep

    def faults(self, scores: Array, span: tuple[float, float]) -> Faults:
        """Turn (faults, unknowns) normal scores into draws of the prior, with positions within a `span`."""
        uniform, count = iter(ndtr(scores.T[1:])), len(scores)
        depth = USUAL_DEPTH * np.sqrt(1e-12 - 2 * log_ndtr(-scores[:, 0]))
        km = np.full(count, self.position) if self.position else span[0] + np.ptp(span) * next(uniform)
        lon, lat = sphere.along_great_circle(self.start, self.end, km)
        strike = np.unwrap(self.square_strike(lon, lat), period=360)
        if self.strike is None:
            strike += MOST_OBLIQUE * (2 * next(uniform) - 1)
        else:
            strike += self.obliquity(self.strike, lon, lat)
        share, extent = uniform if self.creep else np.zeros((2, count))
        return Faults(km, lon, lat, strike, depth, share, extent * depth)
