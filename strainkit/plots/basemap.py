"""What lies under every map: its projection, coasts, borders and degree ticks."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import cartopy.crs as ccrs
import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.font_manager import FontProperties
from matplotlib.ticker import Locator, MaxNLocator
from numpy.typing import ArrayLike

from strainkit._types import Array
from strainkit.datasets import coast
from strainkit.earth.region import Region
from strainkit.earth.sphere import wrap
from strainkit.plots.lettering import FONT_SIZE, TICK_GAP, width_of

LAND, WATER = "0.84", "white"
OVERHANG = 0.15  # inches, of a label beyond the end of its map
TICK_SIZE = FONT_SIZE - 1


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
        self._ground = [(self.project(*points.T), dry) for points, dry in shapes]
        self.shores, self._borders = self._projected(shores), self._projected(borders)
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

    def draw_land(self, axes: Any, land: str = LAND) -> None:
        axes.set(xlim=(self.low[0], self.high[0]), ylim=(self.low[1], self.high[1]), autoscale_on=False)
        shapes, colours = (
            [shape for shape, _ in self._ground],
            [land if dry else WATER for _, dry in self._ground],
        )
        ground = PolyCollection(shapes, facecolors=colours, linewidths=0, zorder=0, transform=axes.transData)
        axes.add_collection(ground)

    def draw_lines(self, axes: Any) -> list[LineCollection]:
        """Draw the borders and the shores."""
        return [
            axes.add_collection(LineCollection(lines, colors=colour, zorder=2, transform=axes.transData))
            for lines, colour in ((self._borders, "0.45"), (self.shores, "0.15"))
        ]

    def margin(self, height: float) -> float:
        """The inches that the labels take on the left of a map of this height."""
        if not self.cylindrical:
            return 0.5
        return max(0.1 + max(map(_label_width, self.lat_ticks(height).values()), default=0), OVERHANG)

    def lat_ticks(self, inches: float) -> dict[float, str]:
        """The labels of a side of this length, by their places on it."""
        lat = _ticks(self.region.south, self.region.north, max(inches / 0.55, 3 if inches > 0.6 else 1))
        labels = [_degrees(value, "SN") for value in lat]
        return dict(zip(self.project(self.region.centre[0], lat)[:, 1], labels, strict=True))

    def lon_ticks(self, inches: float) -> dict[float, str]:
        """As many labels as stay clear of each other, and of those of the next map."""
        (west, east, *_), choices = self.region, []
        for most in range(2, max(int(inches / 0.56), 3) + 3):
            lon = _ticks(west, east, most)
            labels = np.array([_degrees(value, "WE") for value in wrap(lon)])
            places, widths = (lon - west) / (east - west) * inches, np.array([*map(_label_width, labels)])
            inside = np.flatnonzero(np.minimum(places, inches - places) + OVERHANG >= widths / 2)
            is_clear = len(inside) < 2 or np.diff(places).min() > widths.max() + 1.5 * TICK_GAP
            kept = inside if is_clear else inside[len(inside) // 2 :][:1]
            choices.append((lon[kept], labels[kept]))
        lon, labels = max(choices, key=lambda choice: min(len(choice[0]), max(inches / 0.7, 2)))
        return dict(zip(self.project(lon, self.region.centre[1])[:, 0], labels, strict=True))

    def draw_ticks(self, axes: Any, lat_labels: bool) -> None:
        if not self.cylindrical:
            style = {"size": TICK_SIZE}
            axes.gridlines(
                draw_labels=["bottom", "left"] if lat_labels else ["bottom"],
                linewidth=0.4,
                rotate_labels=False,
                xlabel_style=style,
                ylabel_style=style,
                x_inline=False,
                y_inline=False,
            )
            return
        for axis, ticks in (axes.xaxis, self.lon_ticks), (axes.yaxis, self.lat_ticks):
            degrees = _Degrees(ticks)
            axis.set(visible=True, major_locator=degrees, major_formatter=degrees.label)
        axes.tick_params(labelsize=TICK_SIZE, length=3, labelleft=lat_labels)

    def _projected(self, lines: list[Array]) -> list[Array]:
        ends = np.cumsum([len(line) for line in lines])
        return np.split(self.project(*np.vstack(lines).T), ends[:-1]) if lines else []


basemap_of = lru_cache(maxsize=8)(Basemap)


class _Degrees(Locator):
    """The ticks of one side of a map, which are chosen afresh whenever its length changes."""

    axis: Any

    def __init__(self, ticks_at: Callable[[float], dict[float, str]]) -> None:
        self._ticks_at, self._inches, self._labels = ticks_at, 0.0, dict[float, str]()

    def __call__(self) -> list[float]:
        size = self.axis.axes.get_position(original=True).size * self.axis.axes.figure.inches
        if (inches := round(size[int(self.axis.axis_name == "y")], 6)) != self._inches:
            self._inches, self._labels = inches, self._ticks_at(inches)
        return list(self._labels)

    def label(self, place: float, _: Any) -> str:
        return self._labels.get(place, "")


def _ticks(low: float, high: float, most: float) -> Array:
    steps = [1, 2, 5, 10] if high - low < 60 else [1, 1.5, 2, 3, 6, 10]
    ticks = np.asarray(MaxNLocator(max(int(most), 2), steps=steps).tick_values(low, high))
    return np.round(ticks[(ticks >= low - 1e-9) & (ticks <= high + 1e-9)], 9)


def _label_width(label: str) -> float:
    return width_of(label, FontProperties(size=TICK_SIZE))


def _degrees(value: float, sides: str) -> str:
    return f"{abs(value):.7g}°" + ("" if abs(value) in (0, 180) else sides[int(value > 0)])
