"""One map of a figure, and the layers that can be drawn on it."""

from collections.abc import Mapping, Sequence
from textwrap import fill
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.cm import ScalarMappable
from matplotlib.collections import Collection, EllipseCollection, LineCollection, PolyCollection, QuadMesh
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrow
from matplotlib.patheffects import withStroke
from matplotlib.quiver import Quiver
from numpy.typing import ArrayLike

from strainkit._types import Array
from strainkit.data.velocities import covariance_of
from strainkit.earth.nodes import as_point, section_distances
from strainkit.earth.region import as_region, round_number
from strainkit.earth.sphere import along_great_circle
from strainkit.plots import symbols
from strainkit.plots.basemap import Basemap
from strainkit.plots.figure import FONT_SIZE
from strainkit.plots.legend import Legend
from strainkit.plots.masks import outline_of, with_rim
from strainkit.plots.relief import shading
from strainkit.plots.symbols import SYMBOLS_ACROSS, Symbols

ELLIPSE_95 = np.sqrt(-2 * np.log(0.05))  # in sigmas
HALO = [withStroke(linewidth=2.2, foreground="white")]
OUTLINED = {
    "color": "white",
    "linewidth": 0.8,
    "path_effects": [withStroke(linewidth=1.7, foreground="black")],
}


class Panel:
    """One map of a `MapFigure`. Its methods add layers, and take positions as longitude and latitude in degrees.

    Attributes
    ----------
    axes : cartopy.mpl.geoaxes.GeoAxes
        The axes of the map, for anything that the methods do not draw.
    """

    def __init__(self, axes: Any, basemap: Basemap) -> None:
        self.axes, self._map = axes, basemap
        self._size = max(basemap.width, basemap.height)
        self._layers: list[Artist] = []
        self._legend = Legend(axes, basemap)
        self.title("")

    def clear(self) -> None:
        for layer in self._layers:
            layer.remove()
        self._legend.remove()
        self._layers, self._legend = [], Legend(self.axes, self._map)
        self.title("")

    def title(self, text: str) -> None:
        """Set the title, which stands above the left corner of the map.

        Parameters
        ----------
        text : str
            The title. A long one is set smaller, on up to two lines.

        Examples
        --------
        >>> from strainkit import plots
        >>> panel = plots.blank_maps((31, 38, 39, 42.5)).panels[0]
        >>> panel.title("The North Anatolian fault")
        """
        letters = int(12.5 * self.axes.get_position(original=True).width * self.axes.figure.get_figwidth())
        size = FONT_SIZE + 1 if len(text) <= letters else FONT_SIZE - 2
        text = fill(text, letters * (FONT_SIZE + 1) // size, max_lines=2, placeholder=" …")
        self.axes.set_title(text, loc="left", y=1.0, pad=4, fontsize=size, parse_math=False)

    def colour(self, values: xr.DataArray, scale: ScalarMappable) -> None:
        """Colour the cells of a grid; NaN stays clear. On a fine grid the edge of what is shown is made smooth."""
        lon, lat = (_edges(values[name].values) for name in ("lon", "lat"))
        centre = self._map.region.centre[0]
        lon = np.clip(lon - 360 * np.round((lon.mean() - centre) / 360), centre - 180, centre + 180)
        (lon, lat), cells = np.meshgrid(lon, lat), values.transpose("lat", "lon").values.astype(float)
        self.cells(lon, lat, cells, scale)
        shown, corners = np.isfinite(cells), self._map.project(lon, lat)
        if (outline := outline_of(shown, corners)) is not None:
            self._add(coloured_cells(corners, np.where(shown, np.nan, with_rim(cells)), scale))
            for layer in self._layers[-2:]:
                layer.set_clip_path(outline, self.axes.transData)
                # The outline has replaced the frame as the clip path.
                layer.set_clip_box(self.axes.bbox)

    def relief(self) -> None:
        """Shade the slopes, over the colours."""
        lon, lat, shade = shading(self._map.region)
        shadows = ScalarMappable(
            Normalize(0, 1), ListedColormap([(0, 0, 0, each / 64) for each in range(36)])
        )
        self._add(coloured_cells(self._map.project(lon, lat), shade, shadows))

    def distance_scale(self) -> None:
        """A bar in the legend, true at the middle of the map. A map of much of the globe has none."""
        if self._map.km:
            km = round_number(self._size / self._map.km / 9)
            half, tick = km * self._map.km / 2, self._size / 200
            bar = Line2D([-half, -half, half, half], [tick, 0, 0, tick], color="0.1", linewidth=0.9)
            self._legend.add(bar, f"{km:g} km", 2 * half)

    def section(self, start: ArrayLike, end: ArrayLike, letter: str = "A") -> None:
        """The great circle between two (lon, lat), with its ends marked as A and A′."""
        first, last = as_point(start), as_point(end)
        self.lines(
            [np.column_stack(along_great_circle(first, last, section_distances(first, last, None)))],
            linewidth=1.2,
        )
        for point, name in (first, letter), (last, f"{letter}′"):
            self.points(*point, markersize=3.5)
            self.text(*point, f" {name}", ha="left", va="bottom", fontweight="bold")

    def cells(self, lon: Array, lat: Array, values: Array, scale: ScalarMappable) -> None:
        """Colour patches, given the corners of them all."""
        corners = self._map.project(lon, lat)
        self._add(coloured_cells(corners, values, scale))
        last = corners[1:, 1:] if values.ndim == 2 else corners[:, -1]
        self._legend.avoid(last[np.isfinite(values)][::10])

    def lines(self, lines: Sequence[ArrayLike], label: str = "", **style: Any) -> None:
        """Draw lines, such as fault traces.

        Parameters
        ----------
        lines : list of arrays
            The (lon, lat) of the points of each line, in degrees.
        label : str, optional
            The entry in the legend. Without one, the layer is not listed there.
        **style
            Matplotlib's `color`, `linewidth` or `linestyle`.

        Examples
        --------
        >>> from strainkit import plots
        >>> panel = plots.blank_maps((31, 38, 39, 42.5)).panels[0]
        >>> panel.lines([[(32, 40.8), (34, 41), (36, 40.8)]], label="fault", color="red")
        """
        style = {"color": "0.1", "linewidth": 0.5, **style}
        self._add(
            LineCollection(
                self._map.project_lines([np.array(line, float) for line in lines]), zorder=3, **style
            )
        )
        if label:
            self._legend.add(Line2D([-self._size / 50, self._size / 50], [0, 0], **style), label)

    def box(self, region: ArrayLike, label: str = "") -> None:
        """Draw the outline of a region.

        Parameters
        ----------
        region : (west, east, south, north)
            The limits in degrees.
        label : str, optional
            The words to write inside the upper left corner.

        Examples
        --------
        >>> from strainkit import plots
        >>> panel = plots.blank_maps((31, 38, 39, 42.5)).panels[0]
        >>> panel.box((33, 35, 40, 41.5), label="Fig. 2")
        """
        box = as_region(region)
        self.lines([np.column_stack(box.outline())], linewidth=0.8)
        self.text(box.west, box.north, f" {label}", ha="left", va="top")

    def points(self, lon: ArrayLike, lat: ArrayLike, label: str = "", **style: Any) -> None:
        """Draw markers, such as stations or epicentres.

        Parameters
        ----------
        lon, lat : float or array
            The longitudes and latitudes of the points, in degrees.
        label : str, optional
            The entry in the legend. Without one, the layer is not listed there.
        **style
            Matplotlib's `marker`, `markersize`, `color` or other properties of markers.

        Examples
        --------
        >>> from strainkit import plots
        >>> panel = plots.blank_maps((31, 38, 39, 42.5)).panels[0]
        >>> panel.points(32.85, 39.93, label="Ankara", marker="*", markersize=10)
        """
        style = {
            "marker": "o",
            "markersize": 1.6,
            "color": "0.1",
            "markeredgewidth": 0,
            "linestyle": "",
            **style,
        }
        self._add(Line2D(*self._map.project(lon, lat).T, zorder=4, **style))
        if label:
            self._legend.add(Line2D([0], [0], **style), label)

    def text(self, lon: float, lat: float, text: str, **style: Any) -> None:
        """Write words with a white halo. Nothing is written if their place is off the map.

        Parameters
        ----------
        lon, lat : float
            The place in degrees.
        text : str
            The words.
        **style
            Matplotlib's properties of text, such as `fontsize`, `color` or `ha`.

        Examples
        --------
        >>> from strainkit import plots
        >>> panel = plots.blank_maps((31, 38, 39, 42.5)).panels[0]
        >>> panel.text(34.5, 42.3, "Black Sea", fontstyle="italic")
        """
        style = {"fontsize": FONT_SIZE, "ha": "center", "va": "center", "path_effects": HALO, **style}
        if self._map.region.contains(np.array(lon), np.array(lat)):
            place = self._map.project(lon, lat)[0]
            self._layers.append(self.axes.text(*place, text, zorder=7, parse_math=False, **style))

    def arrows(
        self,
        vectors: xr.Dataset,
        *,
        ellipses: bool = False,
        speed: float | None = None,
        color: str = "0.1",
        label: str = "",
    ) -> None:
        """Draw velocities as arrows, with a scale arrow in the legend.

        Parameters
        ----------
        vectors : Dataset
            Stations or a grid, with `ve` and `vn` in mm/yr. A grid is thinned, and its unsupported nodes are
            left out.
        ellipses : bool, default False
            Whether to draw 95% confidence ellipses, where the sigmas are known.
        speed : float, optional
            The speed of the scale arrow in mm/yr. A larger one makes all arrows shorter.
        color : str, default "0.1"
            A matplotlib colour.
        label : str, optional
            The words that follow the speed in the legend.

        Examples
        --------
        >>> import strainkit as sk
        >>> from strainkit import plots
        >>> panel = plots.blank_maps((31, 38, 39, 42.5)).panels[0]
        >>> panel.arrows(sk.datasets.load("anatolia-synthetic"), ellipses=True, speed=20)
        """
        points = symbols.shown(vectors, "ve", self._map.region)
        self._arrows(symbols.arrows(points), speed, color, label, _covariances(points) if ellipses else None)

    def _arrows(
        self, arrows: Symbols, speed: float | None, color: str, label: str, covariances: Array | None = None
    ) -> None:
        lon, lat, velocity, typical, unit = arrows
        stretch = self._size / 22 / (speed or typical)
        start, turn = self._map.project(lon, lat), stretch * self._map.turn(lon, lat)
        shaft = np.einsum("nij,nj->ni", turn, velocity)
        in_map_units: Any = {
            "angles": "xy",
            "scale_units": "xy",
            "scale": 1,
            "units": "inches",
            "width": 0.008,
        }
        if len(lon):
            self._add(
                Quiver(self.axes, *start.T, *shaft.T, color=color, headwidth=3.5, zorder=5, **in_map_units)
            )
        self._legend.avoid(np.vstack([start, start + shaft]))
        label = f" {label}".rstrip()
        if covariances is not None and (known := np.isfinite(covariances).all(axis=(1, 2))).any():
            self._ellipses((turn @ covariances @ turn.mT)[known], (start + shaft)[known], color)
            label += ", 95% ellipses"
        speed, head = speed or round_number(typical), self._size / 110
        arrow = FancyArrow(
            -speed * stretch / 2,
            0,
            speed * stretch,
            0,
            head_width=head * 0.7,
            head_length=head,
            length_includes_head=True,
            color=color,
            linewidth=0.7,
        )
        self._legend.add(arrow, f"{speed:g} {unit}{label}", speed * stretch)

    def directions(self, rows: Array) -> None:
        """Draw arrows that all have one length, to show directions.

        Parameters
        ----------
        rows : array of shape (arrows, 3)
            The longitude and latitude of each arrow's centre, and its azimuth clockwise from north, all in
            degrees.

        Examples
        --------
        >>> import numpy as np
        >>> from strainkit import plots
        >>> panel = plots.blank_maps((31, 38, 39, 42.5)).panels[0]
        >>> panel.directions(np.array([(33, 40, 270), (35, 40, 280)]))
        """
        if len(rows):
            lon, lat, azimuth = rows.T
            heading = np.einsum(
                "nij,jn->in",
                self._map.turn(lon, lat),
                [np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))],
            )
            style: Any = {
                "pivot": "middle",
                "units": "inches",
                "width": 0.009,
                "scale": 26,
                "scale_units": "width",
            }
            self._add(
                Quiver(self.axes, *self._map.project(lon, lat).T, *heading, color="0.1", zorder=5, **style)
            )

    def principal_axes(
        self,
        strain: xr.Dataset,
        *,
        rate: float | None = None,
        across: int = SYMBOLS_ACROSS,
        colors: tuple[str, str] | None = None,
    ) -> None:
        """Draw the principal strain rates as crosses, whose bars show extension and shortening.

        Parameters
        ----------
        strain : Dataset
            A result of `grid` or `predict`. Unsupported points are left out.
        rate : float, optional
            The strain rate of the bar in the legend, in nanostrain/yr. A larger one makes the crosses
            smaller.
        across : int, default 30
            About how many crosses are drawn along the longer side of a grid.
        colors : (str, str), optional
            The colours of extension and of shortening. By default they are white with an outline, and black.

        Examples
        --------
        >>> import strainkit as sk
        >>> from strainkit import plots
        >>> field = sk.Abic().fit(sk.datasets.load("anatolia-synthetic"))
        >>> panel = plots.blank_maps(field.region).panels[0]
        >>> panel.principal_axes(field.grid(step=0.25), across=15, colors=("red", "blue"))
        """
        bars = symbols.principal_axes(symbols.shown(strain, "e1", self._map.region, across))
        styles: list[Any] = (
            [{"color": color} for color in colors] if colors else [OUTLINED, {"color": "black"}]
        )
        self._crosses(bars, styles, rate, across)

    def shear_axes(
        self, strain: xr.Dataset, *, rate: float | None = None, across: int = SYMBOLS_ACROSS
    ) -> None:
        """Draw crosses along the strikes of greatest right-lateral and left-lateral shear.

        Parameters
        ----------
        strain : Dataset
            A result of `grid` or `predict`. The bars are as long as its `max_shear`, and unsupported points
            are left out.
        rate : float, optional
            The strain rate of the bar in the legend, in nanostrain/yr. A larger one makes the crosses
            smaller.
        across : int, default 30
            About how many crosses are drawn along the longer side of a grid.

        Examples
        --------
        >>> import strainkit as sk
        >>> from strainkit import plots
        >>> field = sk.Abic().fit(sk.datasets.load("anatolia-synthetic"))
        >>> panel = plots.blank_maps(field.region).panels[0]
        >>> panel.shear_axes(field.grid(step=0.25), across=15)
        """
        bars = symbols.shear_axes(symbols.shown(strain, "e1", self._map.region, across))
        self._crosses(bars, [{"color": "#b2182b"}, {"color": "#e69f00"}], rate, across)

    def _crosses(
        self, kinds: Mapping[str, Symbols], styles: list[Any], rate: float | None, across: int
    ) -> None:
        for (name, (lon, lat, bars, typical, unit)), style in zip(kinds.items(), styles, strict=True):
            stretch, style = 1.3 * self._size / across / (rate or typical), {"linewidth": 1.1} | style
            half = np.einsum("nij,nj->ni", self._map.turn(lon, lat), bars) * stretch / 2
            centre, size = self._map.project(lon, lat), rate or round_number(typical)
            self._add(
                LineCollection(list(np.stack([centre - half, centre + half], axis=1)), zorder=5, **style)
            )
            bar = Line2D([-size * stretch / 2, size * stretch / 2], [0, 0], **style)
            self._legend.add(bar, f"{size:g} {unit} {name}", size * stretch)

    def _ellipses(self, covariances: Array, tips: Array, color: str) -> None:
        variances, directions = np.linalg.eigh(covariances)
        minor, major = 2 * ELLIPSE_95 * np.sqrt(np.maximum(variances, 0)).T
        angle = np.degrees(np.arctan2(directions[:, 1, 1], directions[:, 0, 1]))
        style: Any = {"facecolors": "none", "edgecolors": color, "linewidths": 0.3, "alpha": 0.6, "zorder": 4}
        place: Any = {"units": "xy", "offsets": tips, "offset_transform": self.axes.transData}
        ellipses = EllipseCollection(major, minor, angle, **place, **style)
        self._layers.append(self.axes.add_collection(ellipses, autolim=False))

    def _add(self, layer: Artist) -> None:
        if not isinstance(layer, Quiver):
            layer.set_transform(self.axes.transData)
        self._layers.append(
            self.axes.add_line(layer)
            if isinstance(layer, Line2D)
            else self.axes.add_collection(layer, autolim=False)
        )


def coloured_cells(corners: Array, values: Array, scale: ScalarMappable) -> Collection:
    """Quadrilaterals with a grid of (x, y) corners, or polygons with a row of corners each. NaN stays clear."""
    style: Any = {
        "antialiased": False,
        "cmap": scale.cmap,
        "norm": scale.norm,
        "zorder": 1,
        "rasterized": True,
    }
    cells = (
        QuadMesh(corners, **style)
        if values.ndim == 2
        else PolyCollection(list(corners), linewidths=0, **style)
    )
    cells.set_array(np.ma.masked_invalid(values.astype(float)))
    return cells


def _edges(centres: Array) -> Array:
    half = (centres[1] - centres[0]) / 2 if len(centres) > 1 else 0.05
    return np.append(centres - half, centres[-1] + half)


def _covariances(points: xr.Dataset) -> Array | None:
    """Those of the velocities of stations or of a field, if there are any sigmas."""
    for east, north in ("se", "sn"), ("ve_std", "vn_std"):
        if east in points:
            return covariance_of(points[east].values, points[north].values, np.asarray(points.get("corr", 0)))
    return None
