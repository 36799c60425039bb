"""Which nodes of a grid are shown, and a smooth edge around them in place of a staircase of cells."""

from typing import Any

import numpy as np
import xarray as xr
from contourpy import contour_generator
from matplotlib.path import Path
from scipy import ndimage

from strainkit._types import Array

FEWEST_NODES = 60  # along the longer side; on a coarser grid each cell matters


def masked(grid: xr.Dataset, name: str, mask: str | None) -> xr.DataArray:
    """Give a variable with NaN outside a mask. If the grid lacks that mask, `supported` is used."""
    mask = mask if mask is None or mask in grid else "supported"
    mask = (
        "vu_supported"
        if mask == "supported" and name in ("vu", "vu_std", "du", "du_std") and "vu_supported" in grid
        else mask
    )
    if mask not in grid or name in (mask, "reason"):
        return grid[name]
    return grid[name].copy(data=np.where(grid[mask].transpose(*grid[name].dims), grid[name], np.nan))


def softened(shown: Array) -> Array:
    """Blur a mask into values from 0 to 1, whose contour at 0.5 is the smooth edge."""
    return ndimage.gaussian_filter(1.0 * shown, 0.9 * (max(shown.shape) >= FEWEST_NODES), mode="nearest")


def with_rim(values: Array) -> Array:
    """Extend values by one cell into the NaNs, so that colour reaches the smooth edge everywhere."""
    distance, nearest = ndimage.distance_transform_edt(np.isnan(values), return_indices=True)
    return np.where(distance < 1.5, values[tuple(nearest)], np.nan)


def outline_of(shown: Array, corners: Array) -> Path | None:
    """The smooth edge, given the map coordinates of the cells' corners. None if there is nothing to smooth."""
    if shown.all() or max(shown.shape) < FEWEST_NODES:
        return None
    at_corners = ndimage.uniform_filter(np.pad(softened(shown), (0, 1), "edge"), 2, mode="nearest")
    contours: Any = contour_generator(corners[..., 0], corners[..., 1], at_corners, fill_type="OuterCode")
    points, codes = contours.filled(0.5, 2)
    return Path(np.concatenate(points), np.concatenate(codes)) if points else None
