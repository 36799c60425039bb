"""The layers of a map whose symbols follow its size, and how crowded they are."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.collections import EllipseCollection, LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrow
from matplotlib.patheffects import withStroke
from matplotlib.quiver import Quiver
from scipy.spatial import KDTree

from strainkit._types import Array
from strainkit.earth.region import round_number
from strainkit.plots.basemap import Basemap
from strainkit.plots.ink import Ink
from strainkit.plots.legend import NARROWEST_SYMBOL, Key
from strainkit.plots.symbols import SYMBOLS_ACROSS, Symbols

ELLIPSE_95 = np.sqrt(-2 * np.log(0.05))  # in sigmas
FULL_SIZE = 6.0  # inches along the longer side of a map whose lines have their full width
THINNEST, SMALLEST_DOT = 0.25, 0.8  # points, below which print loses them
MOST_COVER = 0.04  # the share of a map that the lines of one layer may cover
ARROWS_ACROSS = 22  # typical arrows, end to end, along the longer side
ALWAYS_DRAWN = 80  # so few arrows are never thinned
SHORTEST_ARROW, ARROW_SPACING, CROSS_SPACING = (
    0.15,
    0.085,
    0.25,
)  # inches, for a typical arrow and between symbols
SHORTEST_BAR = 0.025  # inches. A shorter one would pass for a station's dot
IN_MAP_UNITS: dict[str, Any] = {
    "angles": "xy",
    "scale_units": "xy",
    "scale": 1,
    "units": "inches",
    "zorder": 5,
}


class Scale(NamedTuple):
    """How large a map is drawn, and what was asked of its symbols."""

    inch: float  # in the map's coordinates
    inches: float  # along its longer side
    symbols: float = 1.0
    thin: bool = True

    @property
    def weight(self) -> float:
        """The factor for the width of lines."""
        return float(np.clip(np.sqrt(self.inches / FULL_SIZE), 0.6, 1))


class Layer:
    """Some artists, with their rows for the legend."""

    artists: Sequence[Artist]
    keys: Sequence[Key]

    def resize(self, scale: Scale, ink: Ink) -> None:
        """Suit the symbols to a scale, and record what they cover."""
        raise NotImplementedError


class Dots(Layer):
    """Markers that are smaller where they are many, unless `largest` is None."""

    def __init__(
        self,
        axes: Any,
        points: Array,
        basemap: Basemap,
        label: str,
        largest: float | None,
        style: dict[str, Any],
    ) -> None:
        self._dots, self._sample = Line2D(*points.T, **style), Line2D([0], [0], **style)
        self.artists, self.keys = [self._dots], [Key(axes, self._sample, label)] if label else []
        seen = points[((points >= basemap.low) & (points <= basemap.high)).all(axis=1)]
        self._largest, self._apart = largest, np.inf
        if largest and len(seen) > 10:
            # To the fourth neighbour, since twin stations do not make a crowd.
            self._apart = float(np.median(KDTree(seen).query(seen[:: len(seen) // 300 + 1], [5])[0]))

    def resize(self, scale: Scale, ink: Ink) -> None:
        ink.points(np.asarray(self._dots.get_xydata()))
        if self._largest:
            crowded = max(0.25 * 72 * self._apart / scale.inch, SMALLEST_DOT)
            size = scale.symbols * min(self._largest * scale.weight, crowded)
            self._dots.set_markersize(size)
            self._sample.set_markersize(max(size, 2))


class Traces(Layer):
    """Lines that are thinner on a small map and where they are many, if they `adapt`."""

    def __init__(
        self, axes: Any, lines: list[Array], basemap: Basemap, label: str, adapt: bool, style: dict[str, Any]
    ) -> None:
        self._lines, self._sample = (
            LineCollection(lines, **style),
            Line2D([0, 0], [0, 0], **style),
        )
        self.artists, self.keys = [self._lines], [Key(axes, self._sample, label)] if label else []
        self._paths, self._widest = lines, style["linewidth"] if adapt else None
        length = sum(np.hypot(*np.diff(line, axis=0).T).sum() for line in lines) if adapt else 0
        self._apart = basemap.width * basemap.height / length if length else np.inf

    def resize(self, scale: Scale, ink: Ink) -> None:
        ink.lines(self._paths)
        self._sample.set_xdata(np.array([-0.5, 0.5]) * NARROWEST_SYMBOL * scale.inch)
        if self._widest:
            crowded = MOST_COVER * 72 * self._apart / scale.inch
            width = max(np.clip(crowded, self._widest / 2, self._widest * scale.weight), THINNEST)
            self._lines.set_linewidth(width)
            self._sample.set_linewidth(width)


class Arrows(Layer):
    """Arrows with their ellipses. Of arrows that crowd each other, the most precise is kept."""

    def __init__(
        self,
        axes: Any,
        basemap: Basemap,
        arrows: Symbols,
        covariances: Array | None,
        *,
        speed: float | None,
        color: str,
        label: str,
        thin: bool = True,
    ) -> None:
        lon, lat, velocity, typical, unit = arrows
        self._size, self._thin = max(basemap.width, basemap.height), thin and len(lon) > ALWAYS_DRAWN
        stretch, speed = self._size / ARROWS_ACROSS / (speed or typical), speed or round_number(typical)
        self._start, turn = basemap.project(lon, lat), stretch * basemap.turn(lon, lat)
        self._shaft, self._length = np.einsum("nij,nj->ni", turn, velocity), speed * stretch
        self._quiver = Quiver(
            axes, *self._start.T, *self._shaft.T, color=color, headwidth=3.5, **IN_MAP_UNITS
        )
        self._sample = FancyArrow(0, 0, 1, 0, length_includes_head=True, color=color, linewidth=0.7)
        self._label = f"{speed:g} {unit} {label}".rstrip()
        self.artists = [self._quiver] if len(lon) else []
        self.keys = [Key(axes, self._sample, "")]

        self._diameters, self._angles = np.full((len(lon), 2), np.nan), np.zeros(len(lon))
        self._has_ellipse = np.zeros(len(lon), bool)
        style: Any = {"facecolors": "none", "edgecolors": color, "linewidths": 0.3, "alpha": 0.6, "zorder": 4}
        self._ellipses = EllipseCollection([], [], [], units="xy", offset_transform=axes.transData, **style)
        if covariances is not None and np.isfinite(covariances).all(axis=(1, 2)).any():
            self._add_ellipses(axes, turn @ covariances @ turn.mT, color)

    def _add_ellipses(self, axes: Any, covariances: Array, color: str) -> None:
        known = np.isfinite(covariances).all(axis=(1, 2))
        variances, directions = np.linalg.eigh(covariances[known])
        self._diameters[known] = 2 * ELLIPSE_95 * np.sqrt(np.maximum(variances, 0))
        self._angles[known] = np.degrees(np.arctan2(directions[:, 1, 1], directions[:, 0, 1]))
        widest = np.clip(4 * np.median(self._diameters[known, 1]), self._size / 12, self._size / 3)
        self._has_ellipse, is_vague = self._diameters[:, 1] <= widest, self._diameters[:, 1] > widest
        self.artists, self._label = [*self.artists, self._ellipses], f"{self._label}, 95% ellipses"
        if is_vague.any():
            self._quiver.set_facecolor([(color, 0.3 if vague else 1) for vague in is_vague])
            pale = Line2D(
                [-self._length / 2, self._length / 2], [0, 0], color=color, alpha=0.3, linewidth=0.9
            )
            self.keys = [*self.keys, Key(axes, pale, "ellipse too wide to draw", self._length)]

    def resize(self, scale: Scale, ink: Ink) -> None:
        kept = np.ones(len(self._start), bool)
        if self._thin and scale.thin:
            apart = scale.symbols * max(ARROW_SPACING * scale.inch, 0.4 * self._size / ARROWS_ACROSS)
            kept = _spread_out(self._start, np.argsort(self._diameters[:, 1], kind="stable"), apart)
        factor = scale.symbols * max(SHORTEST_ARROW * ARROWS_ACROSS / scale.inches, 1)
        shaft, ringed = factor * self._shaft, kept & self._has_ellipse
        ink.points(self._start + np.linspace(0, 1, 6)[:, None, None] * shaft)
        self._quiver.set_UVC(*np.where(kept, shaft.T, np.nan))
        self._quiver.width = 0.009 * max(scale.weight, 0.8) * np.sqrt(scale.symbols)
        self._ellipses.set_offsets((self._start + shaft)[ringed])
        minor, major = factor * self._diameters[ringed].T
        self._ellipses.set(widths=major, heights=minor, angles=self._angles[ringed])

        key, head = self.keys[0], 4.5 * self._quiver.width * scale.inch
        key.length = factor * self._length
        self._sample.set_data(
            x=-key.length / 2, dx=key.length, width=0, head_width=0.6 * head, head_length=head
        )
        key.words.set_text(self._label + ("" if kept.all() else f" ({kept.sum()} of {len(kept)} shown)"))


class Crosses(Layer):
    """Two kinds of bar, which `bars_at` gives for a number of crosses. Without `across`, that suits the map."""

    def __init__(
        self,
        axes: Any,
        basemap: Basemap,
        bars_at: Callable[[int], Mapping[str, Symbols]],
        colors: Sequence[str | None],
        rate: float | None,
        across: int | None,
    ) -> None:
        self._map, self._bars_at, self._colors, self._rate, self._across = (
            basemap,
            bars_at,
            colors,
            rate,
            across,
        )
        self.artists = [LineCollection([], color=color or "white", zorder=5) for color in colors]
        self.keys = [Key(axes, Line2D([0, 0], [0, 0], color=color or "white"), "") for color in colors]

    def resize(self, scale: Scale, ink: Ink) -> None:
        fitting = np.clip(scale.inches / CROSS_SPACING, 6, SYMBOLS_ACROSS) / scale.symbols
        across = self._across or max(round(fitting), 2)
        typical_length = scale.inch * scale.inches / across * (1.3 * scale.symbols if self._across else 1)
        width = 0.8 * scale.weight * np.sqrt(scale.symbols)
        kinds = self._bars_at(across).items()
        sizes = np.concatenate([np.hypot(*bars.vectors.T) for _, bars in kinds])
        # Unless their number is given, crosses shrink until the longest reach no further than their neighbours.
        least = np.quantile(sizes, 0.99) / 1.7 if sizes.size and not self._across else 0
        for (name, bars), lines, key, color in zip(kinds, self.artists, self.keys, self._colors, strict=True):
            typical = self._rate or max(bars.typical, least)
            stretch, rate = typical_length / typical, self._rate or round_number(typical)
            half = np.einsum("nij,nj->ni", self._map.turn(bars.lon, bars.lat), bars.vectors) * stretch / 2
            middle = self._map.project(bars.lon, bars.lat)
            ink.points(middle + np.linspace(-1, 1, 3)[:, None, None] * half)
            outline = [] if color else [withStroke(linewidth=width + 1.0, foreground="black")]
            style = {"linewidth": width + (0.3 if color else 0.4), "path_effects": outline}
            is_seen = 2 * np.hypot(*half.T) > SHORTEST_BAR * scale.inch
            lines.set(segments=list(np.stack([middle - half, middle + half], axis=1)[is_seen]), **style)
            key.length = rate * stretch
            key.symbol.set(xdata=[-key.length / 2, key.length / 2], **style)
            key.words.set_text(f"{rate:g} {bars.unit} {name}")


def _spread_out(points: Array, order: Array, apart: float) -> Array:
    """Which points to keep, so that none lies within a distance of one that comes before it in the order."""
    tree, kept, is_free = KDTree(points), np.zeros(len(points), bool), np.ones(len(points), bool)
    for index in order:
        if is_free[index]:
            kept[index] = True
            is_free[tree.query_ball_point(points[index], apart)] = False
    return kept
