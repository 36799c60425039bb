"""What lies under every map: its projection, coasts, borders and degree ticks."""

from functools import lru_cache
from typing import Any

import cartopy.crs as ccrs
import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from strainkit._types import Array
from strainkit.datasets import coast
from strainkit.earth.region import Region
from strainkit.earth.sphere import wrap
from strainkit.plots.figure import FONT_SIZE

LAND, WATER = "0.84", "white"
LETTER = 0.068  # inches, in a tick's label


class Basemap:
    """Mercator; but equidistant cylindrical for much of the globe, and stereographic near a pole."""

    def __init__(self, region: Region) -> None:
        self.region = region
        lon, lat = region.centre
        polar, tall = max(-region.south, region.north) > 72, region.north - region.south > 60
        self.cylindrical = tall or not polar
        if tall:
            self.crs = ccrs.PlateCarree(lon)
        else:
            self.crs = ccrs.Stereographic(lat, lon) if polar else ccrs.Mercator(lon, latitude_true_scale=lat)
        outline = self.project(*region.outline())
        self.low, self.high = outline.min(axis=0), outline.max(axis=0)
        self.width, self.height = self.high - self.low

        # A stereographic map's corners show more than the region.
        self._seen = (
            region
            if self.cylindrical
            else Region(lon - 180, lon + 180, *sorted([np.sign(lat) * 40, np.sign(lat) * 90]))
        )
        span = max(region.north - region.south, (region.east - region.west) * np.cos(np.radians(lat)))
        shapes, shores, borders = coast.ground(self._seen, span)
        self._ground = [(self.project(*points.T), LAND if dry else WATER) for points, dry in shapes]
        self._shores, self._borders = self._projected(shores), self._projected(borders)
        self.km = None if tall else 1000.0  # map units in a km at the centre, if the scale is about uniform

    def project(self, lon: ArrayLike, lat: ArrayLike) -> Array:
        """Map coordinates, along a new last axis."""
        lon, lat = np.broadcast_arrays(np.atleast_1d(lon).astype(float), np.clip(lat, -90, 90))
        centre = self.region.centre[0]
        lon = np.clip(wrap(lon, centre), centre - 180 + 1e-9, centre + 180 - 1e-9)
        return self.crs.transform_points(self.crs.as_geodetic(), lon, lat)[..., :2]

    def turn(self, lon: Array, lat: Array) -> Array:
        """The matrices (n, 2, 2) that take east and north to the map's axes."""
        step = self.project(lon, np.minimum(lat + 1e-4, 90)) - self.project(lon, np.maximum(lat - 1e-4, -90))
        x, y = (step / np.linalg.norm(step, axis=1, keepdims=True)).T
        return np.stack([y, x, -x, y], axis=-1).reshape(-1, 2, 2)

    def project_lines(self, lines: list[Array]) -> list[Array]:
        """The parts of polylines that are on the map, in its coordinates."""
        return self._projected(coast.lines_within(lines, self._seen))

    def draw(self, axes: Any, lon_labels: bool, lat_labels: bool) -> None:
        axes.set(xlim=(self.low[0], self.high[0]), ylim=(self.low[1], self.high[1]), autoscale_on=False)
        on_map = {"transform": axes.transData}
        shapes, colours = zip(*self._ground, strict=True) if self._ground else ((), ())
        axes.add_collection(PolyCollection(shapes, facecolors=colours, linewidths=0, zorder=0, **on_map))
        axes.add_collection(LineCollection(self._borders, colors="0.45", linewidths=0.35, zorder=2, **on_map))
        axes.add_collection(LineCollection(self._shores, colors="0.15", linewidths=0.5, zorder=2, **on_map))
        if not self.cylindrical:
            sides = [side for side, wanted in (("bottom", lon_labels), ("left", lat_labels)) if wanted]
            style = {"size": FONT_SIZE - 1}
            axes.gridlines(
                draw_labels=sides,
                linewidth=0.4,
                rotate_labels=False,
                xlabel_style=style,
                ylabel_style=style,
                x_inline=False,
                y_inline=False,
            )
            return
        width, height = axes.get_position().size * axes.figure.get_size_inches()
        west, east, south, north = self.region
        lon, lat = _lon_ticks(west, east, width), _ticks(south, north, height / 0.55)
        axes.set_xticks(self.project(lon, self.region.centre[1])[:, 0])
        axes.set_yticks(self.project(self.region.centre[0], lat)[:, 1])
        axes.set_xticklabels([_degrees(value, "WE") for value in wrap(lon)])
        axes.set_yticklabels([_degrees(value, "SN") for value in lat])
        axes.tick_params(labelsize=FONT_SIZE - 1, length=3, labelbottom=lon_labels, labelleft=lat_labels)

    def _projected(self, lines: list[Array]) -> list[Array]:
        ends = np.cumsum([len(line) for line in lines])
        return np.split(self.project(*np.vstack(lines).T), ends[:-1]) if lines else []


basemap_of = lru_cache(maxsize=8)(Basemap)


def _ticks(low: float, high: float, most: float) -> Array:
    steps = [1, 2, 5, 10] if high - low < 60 else [1, 1.5, 2, 3, 6, 10]
    ticks = np.asarray(MaxNLocator(max(int(most), 2), steps=steps).tick_values(low, high))
    return np.round(ticks[(ticks >= low - 1e-9) & (ticks <= high + 1e-9)], 9)


def _lon_ticks(west: float, east: float, inches: float) -> Array:
    """Choose as many longitude ticks as fit with a gap between their labels."""
    for most in range(max(int(inches / 0.56), 2), 1, -1):
        ticks = _ticks(west, east, most)
        letters = max((len(_degrees(value, "WE")) for value in wrap(ticks)), default=0)
        if len(ticks) < 2 or (ticks[1] - ticks[0]) / (east - west) * inches > (letters + 1.5) * LETTER:
            return ticks
    return ticks[::2]


def _degrees(value: float, sides: str) -> str:
    return f"{abs(value):.7g}°" + ("" if abs(value) in (0, 180) else sides[int(value > 0)])
