"""Boxes in longitude and latitude."""

from typing import Any, NamedTuple

import numpy as np

from strainkit._types import Array
from strainkit.earth.sphere import KM_PER_DEGREE, centroid, wrap
from strainkit.errors import InputError
from strainkit.settings import to_numbers

STEPS_PER_SIDE = 32  # of an outline, which is curved on a map


class Region(NamedTuple):
    """Limits in degrees. `east` exceeds `west`, and passes 180 where the box crosses that meridian."""

    west: float
    east: float
    south: float
    north: float

    def __str__(self) -> str:
        return "({:g}, {:g}, {:g}, {:g})".format(*self)

    @property
    def centre(self) -> tuple[float, float]:
        return (self.west + self.east) / 2, (self.south + self.north) / 2

    def contains(self, lon: Array, lat: Array, margin: float = 0.0) -> Array:
        """Which points are inside the box, or within about `margin` km of it. The limits are inside."""
        degrees = margin / KM_PER_DEGREE
        lon, wider = wrap(lon, self.centre[0]), degrees / np.cos(np.radians(lat))
        between_meridians = (lon >= self.west - wider) & (lon <= self.east + wider)
        return between_meridians & (lat >= self.south - degrees) & (lat <= self.north + degrees)

    def outline(self) -> tuple[Array, Array]:
        """Points around the edge, anticlockwise from the south-west corner."""
        along = np.linspace(0, 4, 4 * STEPS_PER_SIDE + 1)
        west, east, south, north = self
        return (
            np.interp(along, range(5), [west, east, east, west, west]),
            np.interp(along, range(5), [south, south, north, north, south]),
        )


def as_region(limits: Any) -> Region:
    """Four numbers as a checked Region. (170, -170, ...) is the 20° that cross the 180th meridian."""
    try:
        west, east, south, north = to_numbers(limits)
    except ValueError:
        raise InputError(f"A region is four numbers, west, east, south and north; got {limits!r}.") from None
    given = Region(west, east, south, north)
    if west - east > 180:
        east += 360
    if not (np.isfinite(given).all() and min(south, north) >= -90 and max(south, north) <= 90):
        problem = "needs finite limits and latitudes within ±90°"
    elif west == east or south == north:
        problem = "is empty: two opposite limits are equal"
    elif west > east or south > north:
        problem = "is reversed: west must be less than east, and south less than north"
    elif east - west > 360:
        problem = "is more than 360° wide"
    else:
        return Region(west, east, south, north)
    raise InputError(f"The region {given} {problem}. The order is west, east, south, north.")


def enclosing_region(lon: Array, lat: Array) -> Region:
    """The smallest box with round limits that has the points strictly inside."""
    lon = wrap(lon, centroid(lon, lat)[0])
    if np.ptp(lon) > 180 and (lat.min() > 50 or lat.max() < -50):  # around a pole
        unit = round_number((90 - np.abs(lat).min()) / 10 + 1e-4)
        edge = round(float(np.ceil(np.abs(lat).min() / unit) - 1) * unit, 10)
        return Region(-180.0, 180.0, *((edge, 90.0) if lat[0] > 0 else (-90.0, -edge)))
    if np.ptp(lon) > 330:
        return Region(-180.0, 180.0, -90.0, 90.0)
    unit = round_number(max(np.ptp(lon), np.ptp(lat), 1e-3) / 20)
    west, south = (np.ceil(np.array([lon.min(), lat.min()]) / unit) - 1) * unit
    east, north = (np.floor(np.array([lon.max(), lat.max()]) / unit) + 1) * unit
    if west < -180:
        west, east = west + 360, east + 360
    limits = west, min(east, west + 360), max(south, -90), min(north, 90)
    return Region(*(round(float(limit), 10) + 0.0 for limit in limits))


def round_number(value: float) -> float:
    """The nearest of 1, 2 or 5 times a power of ten."""
    exponent = int(np.floor(np.log10(value)))
    candidates = [float(f"{digit}e{exponent}") for digit in (1, 2, 5, 10)]
    return min(candidates, key=lambda candidate: abs(np.log(candidate / value)))
