"""A small map in the corner of a large one, which shows where its region is."""

from typing import Any

import numpy as np
from matplotlib.transforms import Bbox, BboxTransformTo

from strainkit._types import Array
from strainkit.earth.region import Region
from strainkit.plots.basemap import basemap_of
from strainkit.plots.ink import Ink
from strainkit.plots.legend import INSET, corner_boxes

RED = "#c1121f"


class LocatorMap:
    """It goes in the corner that is named, or else in the one where it hides least."""

    def __init__(self, parent: Any, region: Region, corner: str | None) -> None:
        (lon, lat), self._corner = region.centre, corner
        shrinking = max(np.cos(np.radians(lat)), 0.2)
        half = np.clip(
            1.5 * max(region.north - region.south, (region.east - region.west) * shrinking), 15, 90
        )
        wide = min(half / shrinking, 180)
        around = basemap_of(Region(lon - wide, lon + wide, max(lat - half, -90), min(lat + half, 90)))
        self._shape, self.box = np.array([around.width, around.height]), Bbox.unit()
        self.axes = parent.inset_axes((0, 0, 1, 1), transform=BboxTransformTo(self.box) + parent.transAxes)
        self.axes.set(xticks=[], yticks=[], zorder=8)
        self.axes.spines[:].set_linewidth(0.5)
        around.draw_land(self.axes, "0.7")
        outline = around.project(*region.outline())
        if np.ptp(outline, axis=0).max() > around.width / 25:
            self.axes.plot(*outline.T, color=RED, linewidth=0.8)
        else:
            self.axes.plot(*around.project(lon, lat).T, "s", color=RED, markersize=2.5)

    def place(self, inches: Array, ink: Ink, taken: str | None) -> None:
        """Go to a corner of a map of this size, though not to one that is taken."""
        side = min(np.clip(inches.max() / 5, 0.55, 0.9), 0.42 * inches.min())
        boxes = corner_boxes(side * self._shape / self._shape.max() / inches, INSET / inches)
        free = [name for name in reversed(boxes) if name != taken]
        self.box.set_points(boxes[self._corner or min(free, key=lambda name: ink.under(boxes[name]).mean())])
