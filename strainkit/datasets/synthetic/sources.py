"""Faults and magma bodies, and the steady field that they make together."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import xarray as xr

from strainkit._types import Array
from strainkit.earth.okada import okada
from strainkit.earth.plane import Plane
from strainkit.earth.region import Region
from strainkit.earth.spacing import SHORTEST_SUPPORT
from strainkit.fields.field import Estimate, PlanarField

Point = tuple[float, float]

FAR = 1e5  # km: as good as infinite


class Patch(NamedTuple):
    """A rectangular dislocation on the plane."""

    x: float
    y: float
    depth: float
    length: float
    width: float
    strike: float
    dip: float
    strike_slip: float = 0.0
    dip_slip: float = 0.0
    opening: float = 0.0


@dataclass(frozen=True)
class BlockBoundary:
    """The block left of `trace` moves at `rate` mm/yr towards `azimuth`, and the boundary is locked near the top.

    A point of the trace is lon, lat and the locking depth in km from there on. The ends run on without limit.
    """

    rate: float
    azimuth: float | None  # None for right-lateral slip along every stretch
    trace: Sequence[tuple[float, float, float]]

    def patches(self, plane: Plane) -> Iterator[Patch]:
        lon, lat, depths = np.transpose(self.trace)
        points = np.column_stack(plane.project(lon, lat))
        for end, inner in (0, 1), (-1, -2):
            points[end] += FAR * (points[end] - points[inner]) / np.linalg.norm(points[end] - points[inner])
        for (start, stop), depth in zip(pairwise(points), depths[:-1], strict=True):
            length, strike = _length_and_strike(start, stop)
            along, across = _components(self.rate, 0 if self.azimuth is None else self.azimuth - strike)
            yield Patch(
                start[0], start[1], depth, length, FAR, strike, 90, strike_slip=-along, opening=-across
            )


@dataclass(frozen=True)
class Megathrust:
    """A locked plate interface, right of the trench from `start` to `end`, by Savage's (1983) back slip.

    It drags the upper plate `rate` mm/yr towards `azimuth`. The locking fades around `width` km down dip.
    """

    start: Point
    end: Point
    dip: float
    width: float
    rate: float
    azimuth: float
    depth: float = 7.0

    def patches(self, plane: Plane) -> Iterator[Patch]:
        start, end = np.column_stack(plane.project(*np.transpose([self.start, self.end])))
        length, strike = _length_and_strike(start, end)
        along, down = _components(self.rate, self.azimuth - strike)
        for width in self.width * np.array([0.7, 0.9, 1.1, 1.3]):
            yield Patch(start[0], start[1], self.depth, length, width, strike, self.dip, along / 4, -down / 4)


@dataclass(frozen=True)
class Sill:
    """A square magma body that opens by `rate` mm/yr."""

    centre: Point
    depth: float
    rate: float
    side: float = 8.0

    def patches(self, plane: Plane) -> Iterator[Patch]:
        x, y = np.array(plane.project(*self.centre)) - self.side / 2
        yield Patch(x, y, self.depth, self.side, self.side, 0, 0, opening=self.rate)


Source = BlockBoundary | Megathrust | Sill


class DislocationField(PlanarField):
    """The exact field of some sources, in a frame where `anchor` moves with the plane's pole."""

    def __init__(
        self, stations: xr.Dataset, plane: Plane, region: Region, sources: Sequence[Source], anchor: Point
    ) -> None:
        super().__init__(stations, plane, region, SHORTEST_SUPPORT)
        # Boundaries that share a stretch add their slip on one patch.
        slips: dict[tuple[float, ...], Array] = {}
        for patch in (patch for source in sources for patch in source.patches(plane)):
            slips[patch[:7]] = slips.get(patch[:7], np.zeros(3)) + patch[7:]
        self._patches = [Patch(*shape, *slip) for shape, slip in slips.items()]
        self._drift = self._sum(*plane.project([anchor[0]], [anchor[1]]), gradient=False)

    def _on_plane(self, x: Array, y: Array) -> Estimate:
        velocity = self._sum(x, y, gradient=False) - self._drift
        return Estimate(np.vstack([velocity, *self._sum(x, y, gradient=True)]).T, None, {})

    def _sum(self, x: Array, y: Array, gradient: bool) -> Array:
        total: Array = np.zeros(())
        for patch in self._patches:
            fault = patch._asdict()
            total = total + okada(x - fault.pop("x"), y - fault.pop("y"), gradient=gradient, **fault)[:2]
        return total


def _length_and_strike(start: Array, end: Array) -> tuple[float, float]:
    east, north = end - start
    return float(np.hypot(east, north)), float(np.degrees(np.arctan2(east, north)))


def _components(rate: float, angle: float) -> tuple[float, float]:
    """Resolve a motion `angle` degrees clockwise from a strike into parts along it and to the right of it."""
    return rate * np.cos(np.radians(angle)), rate * np.sin(np.radians(angle))
