"""Where a field is sampled: listed points, the nodes of a grid, or a line."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from strainkit._types import Array
from strainkit.earth import sphere
from strainkit.earth.region import Region, round_number
from strainkit.errors import InputError, Notes
from strainkit.settings import to_number, to_numbers

MAX_NODES = 10_000_000
BYTES_PER_NODE = 420  # half for the grid, and half while it is saved


def as_points(lon: ArrayLike, lat: ArrayLike) -> tuple[Array, Array]:
    try:
        lon, lat = np.broadcast_arrays(np.asarray(lon, dtype=float), np.asarray(lat, dtype=float))
    except (TypeError, ValueError) as error:
        raise InputError(f"lon and lat must be numbers, as many of one as of the other: {error}") from None
    _check_count(lon.size)
    if not (np.isfinite(lon).all() and (np.abs(lat) <= 90).all()):
        raise InputError("Points need a finite longitude and a latitude within ±90°. Longitude comes first.")
    return lon.flatten(), lat.flatten()


def as_point(point: Any) -> tuple[float, float]:
    values = to_numbers(point)
    if len(values) != 2 or abs(values[1]) > 90:
        raise InputError(f"A point is a longitude, then a latitude within ±90°; got {point!r}.")
    return values[0], values[1]


def as_step(step: Any) -> tuple[float, float]:
    """The longitude and latitude steps, from one number or two."""
    try:
        values = to_numbers(step)
    except InputError:
        values = ()
    if len(values) not in (1, 2) or min(values) <= 0:
        raise InputError(f"`step` must be one positive number of degrees, or two (lon, lat); got {step!r}.")
    return values[0], values[-1]


def grid_axes(region: Region, step: Any, notes: Notes, *, keep_step: bool = False) -> tuple[Array, Array]:
    """Longitudes and latitudes with nodes on the region's limits.

    A step that does not divide the region is changed until it does or, with `keep_step`, stops short.
    """
    starts = np.array([region.west, region.south])
    spans = np.array([region.east, region.north]) - starts
    asked = np.array(_default_step(spans, region.centre[1]) if step is None else as_step(step))
    cells = np.floor(spans / asked + 0.01) if keep_step else np.maximum(np.round(spans / asked), 1)
    _check_count(float(cells[0] + 1) * float(cells[1] + 1))
    steps = asked if keep_step else spans / cells
    if step is not None and not np.allclose(steps, asked, rtol=1e-6, atol=0):
        notes.add(
            f"The step does not divide the region {region}: it is {steps[0]:.6g}° in longitude and "
            f"{steps[1]:.6g}° in latitude, so that nodes lie on the limits."
        )
    lon, lat = (np.round(starts[axis] + steps[axis] * np.arange(cells[axis] + 1), 12) for axis in (0, 1))
    return lon, lat


def section_distances(start: tuple[float, float], end: tuple[float, float], step: Any) -> Array:
    """Even distances in km from `start` to `end`, about `step` km apart."""
    length = float(sphere.distance(*end, start))
    if not 1e-6 < length < 179.9 * sphere.KM_PER_DEGREE:
        raise InputError(
            f"A section needs two ends that are neither equal nor opposite; got {start} and {end}."
        )
    if step is not None and not to_number(step) > 0:
        raise InputError(f"A section's `step` must be a positive number of km; got {step!r}.")
    cells = 200 if step is None else max(round(length / to_number(step)), 1)
    _check_count(cells)
    return np.linspace(0, length, cells + 1)


def _default_step(spans: Array, lat: float) -> tuple[float, float]:
    """About 200 cells along the longer side, no more than twice as tall as wide."""
    stretch = 1 if abs(lat) < 60 else round_number(1 / np.cos(np.radians(lat)))
    step = round_number(max(spans[0] / stretch, spans[1]) / 200)
    return step * stretch, step


def _check_count(count: float) -> None:
    if count > MAX_NODES:
        raise InputError(
            f"{count:,.0f} nodes would take {count * BYTES_PER_NODE / 1e9:,.1f} GB of memory, and the limit is "
            f"{MAX_NODES:,} nodes. Use a larger `step` or a smaller `region`."
        )
