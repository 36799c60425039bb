"""One map of a figure, and the layers that can be drawn on it."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, cast

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.cm import ScalarMappable
from matplotlib.collections import Collection, EllipseCollection, PolyCollection, QuadMesh
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke
from matplotlib.quiver import Quiver
from numpy.typing import ArrayLike

from strainkit._types import Array
from strainkit.data.velocities import covariance_of
from strainkit.earth.nodes import as_point, section_distances
from strainkit.earth.region import Region, as_region, round_number
from strainkit.earth.sphere import along_great_circle
from strainkit.plots import contours, symbols
from strainkit.plots.basemap import Basemap
from strainkit.plots.figure import label_of, labelled, quantities_of
from strainkit.plots.ink import SHORE, Ink
from strainkit.plots.labels import AROUND, Haloed, Label, place_labels
from strainkit.plots.layers import IN_MAP_UNITS, Arrows, Crosses, Dots, Layer, Scale, Traces
from strainkit.plots.legend import Key, Legend
from strainkit.plots.lettering import FONT_SIZE, size_of
from strainkit.plots.locator import LocatorMap
from strainkit.plots.masks import outline_of, with_rim
from strainkit.plots.relief import shading
from strainkit.plots.symbols import SYMBOLS_ACROSS, Symbols

LINE: dict[str, Any] = {"color": "0.1", "linewidth": 0.5, "zorder": 3}
DOT: dict[str, Any] = {"marker": "o", "color": "0.1", "markeredgewidth": 0, "linestyle": "", "zorder": 4}
BORDER_WIDTH, SHORE_WIDTH, DOT_SIZE = 0.35, 0.5, 1.8  # points, on a large map


class Panel:
    """One map of a `MapFigure`. Its methods add layers, and take positions as longitude and latitude in degrees.

    Attributes
    ----------
    axes : cartopy.mpl.geoaxes.GeoAxes
        The axes of the map, for anything that the methods do not draw.
    """

    def __init__(self, axes: Any, basemap: Basemap, width: float) -> None:
        self.axes, self._map = axes, basemap
        self._extent, self._size = basemap.high - basemap.low, max(basemap.width, basemap.height)
        basemap.draw_land(axes)
        self._coast = basemap.draw_lines(axes)
        self._artists: list[Artist] = []
        self._start_empty()
        self._scale = Scale(0, 0)
        self.resize(width)

    def clear(self) -> None:
        for artist in (*self._artists, self.legend.box):
            artist.remove()
        self._start_empty()

    def _start_empty(self) -> None:
        self._artists, self._layers = [], list[Layer]()
        self._locator: LocatorMap | None = None
        self._ink, self.legend = Ink(self._map.low, self._map.high), Legend(self.axes, self._extent)
        if self._map.shores:
            self._ink.points(np.vstack(self._map.shores), SHORE)
        self.title("")

    def restyle(self, symbol_size: float, thin: bool) -> None:
        self._rescale(self._scale._replace(symbols=symbol_size, thin=thin))

    def resize(self, width: float) -> None:
        """Suit the layers to a map of this width in inches, and find room for the locator and the legend."""
        inch = self._map.width / round(width, 6)
        self._rescale(self._scale._replace(inch=inch, inches=self._size / inch))
        inches, taken = self._extent / inch, []
        for text in self.axes.texts:
            if not (isinstance(text, Label) and text.optional):
                place = text.start if isinstance(text, Label) else text.get_position()
                middle, reach = (np.array(place) - self._map.low) / self._extent, size_of(text) / inches
                taken.append(np.array([middle - reach, middle + reach]))
        if self._locator:
            self._locator.place(inches, self._ink, self.legend.place)
            taken.append(self._locator.box.get_points())
        self.legend.try_inside(inches, self._ink, taken)

    def _rescale(self, scale: Scale) -> None:
        if scale != self._scale:
            self._scale = scale
            for lines, width in zip(self._coast, (BORDER_WIDTH, SHORE_WIDTH), strict=True):
                lines.set_linewidth(max(width * scale.weight, 0.25))
            for layer in self._layers:
                layer.resize(scale, self._ink)

    def place_labels(self) -> None:
        for inset in self.axes.child_axes:
            inset.set_position(inset.get_axes_locator()(inset, None))
        boxes = [self.legend.box, *self.axes.child_axes]
        place_labels(self.axes, [box for box in boxes if box.get_visible()])

    def title(self, text: str) -> None:
        """Set the title, which stands above the left corner of the map.

        Parameters
        ----------
        text : str
            The title. A long one is broken into lines.

        Examples
        --------
        >>> from strainkit import plots
        >>> panel = plots.blank_maps((31, 38, 39, 42.5)).panels[0]
        >>> panel.title("The North Anatolian fault")
        """
        self.axes.set_title(text, loc="left", y=1.0, pad=4, fontsize=FONT_SIZE, parse_math=False)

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
            for layer in self._artists[-2:]:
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
        self.axes.figure.credit("relief from Natural Earth")

    def locator(self, corner: str | None) -> None:
        self._locator = LocatorMap(self.axes, self._map.region, corner)
        self._artists.append(self._locator.axes)

    def distance_scale(self) -> None:
        """A bar in the legend, true at the middle of the map. A map of much of the globe has none."""
        if self._map.km:
            km = round_number(self._size / self._map.km / 9)
            half, tick = km * self._map.km / 2, self._size / 200
            bar = Line2D([-half, -half, half, half], [tick, 0, 0, tick], color="0.1", linewidth=0.9)
            self.legend.add(Key(self.axes, bar, f"{km:g} km", 2 * half))

    def section(self, start: ArrayLike, end: ArrayLike, letter: str = "A") -> None:
        """The great circle between two (lon, lat), with its ends marked as A and A′."""
        first, last = as_point(start), as_point(end)
        path = np.column_stack(along_great_circle(first, last, section_distances(first, last, None)))
        self.traces(
            [path], linewidth=1.3, zorder=6, path_effects=[withStroke(linewidth=2, foreground="white")]
        )
        for point, name in (first, letter), (last, f"{letter}′"):
            self.mark(*point, name, fontweight="bold")

    def mark(self, lon: float, lat: float, name: str, color: str = "white", **lettering: Any) -> None:
        """A ringed point with its name, on whichever side has room."""
        if self.shows(lon, lat):
            self.dots(
                lon, lat, largest=5, color=color, markeredgecolor="black", markeredgewidth=0.7, zorder=6
            )
            self._add(
                Label(
                    name,
                    self._map.project(lon, lat),
                    AROUND,
                    ink=self._ink,
                    fontsize=FONT_SIZE - 1,
                    **lettering,
                )
            )

    def shows(self, lon: ArrayLike, lat: ArrayLike) -> bool:
        """Whether any of some points is on the map."""
        return bool(self._map.region.contains(np.asarray(lon), np.asarray(lat)).any())

    def notice(self, words: str) -> None:
        """Words in the middle of the map, broken to fit it."""
        self._add(Label(words, self._map.project(*self._map.region.centre), fontsize=FONT_SIZE - 1))

    def cells(self, lon: Array, lat: Array, values: Array, scale: ScalarMappable) -> None:
        """Colour patches, given the corners of them all."""
        corners = self._map.project(lon, lat)
        self._add(coloured_cells(corners, values, scale))
        self._ink.cells(corners, values, scale)

    def contours(
        self, dataset: xr.Dataset, quantity: str, levels: Sequence[float] | None = None, **style: Any
    ) -> None:
        """Draw labelled contours of any variable of a grid or of a fault, over whatever the map shows.

        Parameters
        ----------
        dataset : Dataset
            A grid, whose unsupported nodes are left out, or slip on a fault. Of a history, the last day is drawn.
        quantity : str
            The variable. On a fault it may be "depth".
        levels : list of float, optional
            The values to draw, in the unit of the quantity. By default they are about five round numbers.
        **style
            Matplotlib's `color`, `linewidth` or `linestyle`; or a `label` for the legend, where "" gives none.

        Examples
        --------
        >>> import strainkit as sk
        >>> from strainkit import plots
        >>> grid = sk.Abic().fit(sk.datasets.load("anatolia-synthetic")).grid(step=0.25)
        >>> plots.maps(grid, "max_shear").panels[0].contours(grid, "ve", [-15, -10, -5], color="blue")
        """
        dataset, *_ = labelled(dataset).values()
        is_depth = quantity == "depth" and "depth" in dataset.variables
        if not is_depth:
            quantities_of([dataset], quantity)
        found = contours.contours_of(dataset, quantity, levels)
        style = LINE | contours.STYLE | ({"linestyle": "--"} if is_depth else {}) | style
        name = "depth of the fault" if is_depth else label_of(dataset[quantity])
        label = style.pop("label", name[0].lower() + name[1:])
        drawn = {level: self._map.project_lines(lines) for level, lines in found.items()}
        if lines := [line for each in drawn.values() for line in each]:
            self._add_layer(Traces(self.axes, lines, self._map, label, False, style))
        for level, lines in drawn.items():
            words = f"{level:g} km" if is_depth else f"{level:g}"
            for each in contours.contour_labels(
                words, lines, self._size, color=style["color"], ink=self._ink
            ):
                self._add(each)
        self.axes.figure.credit(dataset)

    def lines(self, lines: Sequence[ArrayLike], label: str = "", **style: Any) -> None:
        """Draw lines, such as fault traces.

        Parameters
        ----------
        lines : list of arrays
            The (lon, lat) of the points of each line, in degrees.
        label : str, optional
            The entry in the legend. Without one, the layer is not listed there.
        **style
            Matplotlib's `color`, `linewidth` or `linestyle`. By default the width suits the map.

        Examples
        --------
        >>> from strainkit import plots
        >>> panel = plots.blank_maps((31, 38, 39, 42.5)).panels[0]
        >>> panel.lines([[(32, 40.8), (34, 41), (36, 40.8)]], label="fault", color="red")
        """
        self.traces(lines, label, adapt=not {"linewidth", "linewidths", "lw"} & set(style), **style)

    def traces(self, lines: Sequence[ArrayLike], label: str = "", adapt: bool = True, **style: Any) -> None:
        """Lines whose `linewidth` is the most that they have, if they `adapt` to the map."""
        drawn = self._map.project_lines([np.array(line, float) for line in lines])
        self._add_layer(Traces(self.axes, drawn, self._map, label, adapt, LINE | style))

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
            Matplotlib's `marker`, `markersize`, `color` or other properties of markers. By default the size
            suits the map, and how crowded the points are.

        Examples
        --------
        >>> from strainkit import plots
        >>> panel = plots.blank_maps((31, 38, 39, 42.5)).panels[0]
        >>> panel.points(32.85, 39.93, label="Ankara", marker="*", markersize=10)
        """
        self.dots(lon, lat, label, largest=None if {"markersize", "ms"} & set(style) else DOT_SIZE, **style)

    def dots(
        self, lon: ArrayLike, lat: ArrayLike, label: str = "", *, largest: float | None, **style: Any
    ) -> None:
        """Markers whose size suits the map, up to the `largest` in points."""
        self._add_layer(Dots(self.axes, self._map.project(lon, lat), self._map, label, largest, DOT | style))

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
        if self.shows(lon, lat):
            x, y = self._map.project(lon, lat)[0]
            self._add(Haloed(x, y, text, **{"fontsize": FONT_SIZE} | style))

    def arrows(
        self,
        vectors: xr.Dataset,
        *,
        ellipses: bool = False,
        speed: float | None = None,
        color: str = "0.1",
        label: str = "",
        thin: bool = True,
    ) -> None:
        """Draw velocities as arrows, with a scale arrow in the legend.

        Parameters
        ----------
        vectors : Dataset
            Stations or a grid, with `ve` and `vn` in mm/yr. A grid is thinned, and its unsupported nodes are
            left out.
        ellipses : bool, default False
            Whether to draw 95% confidence ellipses, where the sigmas are known. A station whose ellipse would
            be far wider than the others has none, and its arrow is pale.
        speed : float, optional
            The speed of the scale arrow in mm/yr. A larger one makes all arrows shorter.
        color : str, default "0.1"
            A matplotlib colour.
        label : str, optional
            The words that follow the speed in the legend.
        thin : bool, default True
            Whether to leave out arrows that would crowd others. The legend then says how many are shown.

        Examples
        --------
        >>> import strainkit as sk
        >>> from strainkit import plots
        >>> panel = plots.blank_maps((31, 38, 39, 42.5)).panels[0]
        >>> panel.arrows(sk.datasets.load("anatolia-synthetic"), ellipses=True, speed=20)
        """
        points = symbols.shown(vectors, "ve", self._map.region)
        covariances = _covariances(points) if ellipses else None
        self.vectors(symbols.arrows(points), covariances, speed=speed, color=color, label=label, thin=thin)

    def vectors(self, arrows: Symbols, covariances: Array | None = None, **options: Any) -> None:
        self._add_layer(Arrows(self.axes, self._map, arrows, covariances, **options))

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
            shafts, style = (
                heading * self._size / 24,
                {"edgecolor": "white", "linewidth": 0.2, **IN_MAP_UNITS},
            )
            start = self._map.project(lon, lat).T
            self._add(
                Quiver(self.axes, *start, *shafts, facecolor="0.1", pivot="middle", width=0.01, **style)
            )

    def principal_axes(
        self,
        strain: xr.Dataset,
        *,
        rate: float | None = None,
        across: int | None = SYMBOLS_ACROSS,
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
        across : int or None, default 30
            About how many crosses are drawn along the longer side of a grid. None suits that to the map's size.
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
        bars = partial(_bars, symbols.principal_axes, strain, self._map.region)
        self._add_layer(Crosses(self.axes, self._map, bars, colors or (None, "black"), rate, across))

    def shear_axes(
        self, strain: xr.Dataset, *, rate: float | None = None, across: int | None = SYMBOLS_ACROSS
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
        across : int or None, default 30
            About how many crosses are drawn along the longer side of a grid. None suits that to the map's size.

        Examples
        --------
        >>> import strainkit as sk
        >>> from strainkit import plots
        >>> field = sk.Abic().fit(sk.datasets.load("anatolia-synthetic"))
        >>> panel = plots.blank_maps(field.region).panels[0]
        >>> panel.shear_axes(field.grid(step=0.25), across=15)
        """
        bars = partial(_bars, symbols.shear_axes, strain, self._map.region)
        self._add_layer(Crosses(self.axes, self._map, bars, ("#b2182b", "#e69f00"), rate, across))

    def _add_layer(self, layer: Layer) -> None:
        layer.resize(self._scale, self._ink)
        self._layers.append(layer)
        for artist in layer.artists:
            self._add(artist)
        for key in layer.keys:
            self.legend.add(key)

    def _add(self, artist: Artist) -> None:
        if not isinstance(artist, Quiver | EllipseCollection):
            artist.set_transform(self.axes.transData)
        is_collection = isinstance(artist, Collection)
        self._artists.append(
            self.axes.add_collection(artist, autolim=False) if is_collection else self.axes.add_artist(artist)
        )


def _bars(
    kind: Callable[[xr.Dataset], Mapping[str, Symbols]], strain: xr.Dataset, region: Region, across: int
) -> Mapping[str, Symbols]:
    return kind(symbols.shown(strain, "e1", region, across))


def coloured_cells(corners: Array, values: Array, scale: ScalarMappable) -> Collection:
    """Quadrilaterals with a grid of (x, y) corners, or polygons with a row of corners each. NaN stays clear."""
    style: Any = {
        # Hard edges overlap, which shows in a translucent colour; soft ones leave seams in an opaque colour.
        "antialiased": values.ndim == 1 and scale.cmap(0)[3] < 1,
        "cmap": scale.cmap,
        "norm": scale.norm,
        "zorder": 1,
        "rasterized": True,
    }
    cells = (
        QuadMesh(corners, **style)
        if values.ndim == 2
        else PolyCollection(cast(Any, corners), linewidths=0, **style)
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
