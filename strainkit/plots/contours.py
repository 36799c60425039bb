"""Contour lines of a grid or of a fault, and their labels."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from contourpy import contour_generator
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator
from matplotlib.tri import Triangulation

from strainkit._types import Array
from strainkit.data.history import on_last_date
from strainkit.data.patches import Patches
from strainkit.earth import sphere, triangles
from strainkit.errors import InputError
from strainkit.plots.fault_view import from_above
from strainkit.plots.figure import numbers_of
from strainkit.plots.labels import Label
from strainkit.plots.masks import masked

Levels = Sequence[float] | None
Contoured = str | Sequence[str] | Mapping[str, Levels]
Contours = dict[float, list[Array]]  # the lines at each level

# The pale edge lets a line show on dark colours too.
STYLE: dict[str, Any] = {
    "color": "0.15",
    "linewidth": 0.5,
    "path_effects": [withStroke(linewidth=1.1, foreground="white", alpha=0.45)],
}
# A halo would let the line show between the words.
BACKED: dict[str, Any] = {
    "bbox": {"boxstyle": "round, pad=0.1", "facecolor": "white", "alpha": 0.85, "linewidth": 0},
    "path_effects": [],
}
PLACES_TRIED = 25  # along a line, for its label


def levels_by_name(contours: Contoured) -> dict[str, Levels]:
    if isinstance(contours, Mapping):
        return dict(contours)
    if not isinstance(contours, str | Sequence):
        raise InputError(
            f"`contours` names variables, or gives the levels of each in a dict; got {contours!r}."
        )
    return dict.fromkeys([contours] if isinstance(contours, str) else contours)


def contours_of(dataset: xr.Dataset, quantity: str, levels: Levels) -> Contours:
    """The contours of a grid, or of a fault as it is drawn from above, in lon and lat."""
    if {"lon", "lat"} == set(dataset[quantity].dims):
        grid = masked(dataset, quantity, "supported").transpose("lat", "lon").astype(float)
        generator: Any = contour_generator(grid.lon, grid.lat, np.ma.masked_invalid(grid.values))
        return {level: generator.lines(level) for level in _levels(grid.values, levels, tails=0.02)}
    if "patch_lon" not in dataset.variables or not (patches := Patches(dataset)).holds(dataset[quantity]):
        raise InputError(f"Contours need a grid over lat and lon, or a fault; {quantity} is on neither.")
    lon, lat = from_above(patches, patches.corners)
    corners = np.stack([sphere.wrap(lon, lon.flat[0]), lat], axis=-1)
    last = on_last_date(dataset) if "time" in dataset.dims else dataset
    return fault_contours(
        patches, corners, None if quantity == "depth" else patches.flat(last[quantity]), levels
    )


def fault_contours(patches: Patches, corners: Array, values: Array | None, levels: Levels) -> Contours:
    """The contours of a value on each patch, or else of depth, for `corners` (patches, sides, 2) as drawn."""
    nodes = triangles.node_numbers(sphere.positions(*patches.corners[:3]))
    at_corners = patches.corners.depth if values is None else np.broadcast_to(values[:, None], nodes.shape)
    x, y, z = (
        np.append(np.bincount(nodes.ravel(), each.ravel()) / np.bincount(nodes.ravel()), each.mean(axis=1))
        for each in (corners[..., 0], corners[..., 1], at_corners)
    )
    # Each patch is a fan of triangles about its middle, so the lines end at the fault's own edge.
    middles = np.broadcast_to(nodes.max() + 1 + np.arange(len(nodes))[:, None], nodes.shape)
    fans = np.stack([middles, nodes, np.roll(nodes, -1, axis=1)], axis=-1).reshape(-1, 3)
    if not (chosen := _levels(z, levels, tails=0)):
        return {}
    mesh = Triangulation(x, y, fans, mask=np.isnan(z[fans]).any(axis=1))
    found = Figure().add_subplot().tricontour(mesh, z, levels=chosen).allsegs
    return {
        level: [line for line in lines if len(line) > 1] for level, lines in zip(chosen, found, strict=True)
    }


def contour_labels(
    words: str, lines: list[Array], size: float, downward: bool = False, **style: Any
) -> list[Label]:
    """Labels that lie along the longest line of a level, and along any other that is long for a panel of this size."""
    distances = [np.append(0, np.cumsum(np.hypot(*np.diff(line, axis=0).T))) for line in lines]
    longest, labels = max((along[-1] for along in distances), default=0), []
    for line, along in zip(lines, distances, strict=True):
        if along[-1] >= np.clip(longest, size / 12, size / 2):
            tried = np.linspace(0.05, 0.95, PLACES_TRIED) * along[-1] + np.array([[-1], [0], [1]]) * size / 40
            before, anchors, after = np.stack([np.interp(tried, along, each) for each in line.T], axis=-1)
            east, north = (after - before).T
            angles = (np.degrees(np.arctan2(-north if downward else north, east)) + 80) % 180 - 80
            labels.append(
                Label(words.replace("-", "−"), anchors, angles=angles, optional=True, **BACKED, **style)
            )
    return labels


def _levels(values: Array, levels: Levels, tails: float) -> list[float]:
    """The levels that the values pass. By default they are round numbers, whatever the `tails` of the values do."""
    chosen: Any = np.unique(numbers_of("levels", () if levels is None else levels))
    if not (known := values[np.isfinite(values)]).size:
        return []
    if levels is None:
        chosen = MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(*np.quantile(known, [tails, 1 - tails]))
    margin = 1e-3 * np.ptp(known)
    return [float(level) + 0.0 for level in chosen if known.min() + margin < level < known.max() - margin]
