"""A figure of maps in rows and columns, laid out in inches so that it can be redrawn quickly at any size."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from strainkit.earth.region import Region
from strainkit.plots.basemap import OVERHANG, basemap_of
from strainkit.plots.figure import EDGE, NARROWEST, Figure, checked_width, left_title
from strainkit.plots.lettering import FONT_SIZE, Spaced, WithPower, power_of_ten, size_of, wrap_to
from strainkit.plots.panel import Panel

# In inches.
RIGHT, GAP, ABOVE, TICKS, SPACE = OVERHANG + 0.02, 2 * OVERHANG + 0.06, 0.12, 0.24, 0.06
BAR, BAR_TICKS, LONGEST_BAR = 0.11, 0.27, 4.2
WIDEST, TALLEST, TALLEST_COLUMN = 11.0, 5.6, 6.3
SMALLEST_MAP = 1.5  # along its longer side. A row of smaller maps is folded into a column

Box = tuple[float, float, float, float]  # left, top, width and height, in inches from the upper left corner


class SheetLayout(NamedTuple):
    region: Region
    panels: int
    columns: int
    width: float | None = None  # of each map


class MapFigure(Figure):
    """A `Figure` of one or more maps.

    Attributes
    ----------
    panels : list of Panel
        The maps, row by row. More layers can be drawn on each.
    """

    def __init__(self, layout: SheetLayout) -> None:
        self.layout, self._map = layout, basemap_of(layout.region)
        self._shape, columns = self._map.height / self._map.width, layout.columns
        self._side = checked_width(layout.width, 0.3) or min(
            (WIDEST - 1 + GAP) / columns - GAP,
            TALLEST / self._shape / (1 + 0.2 * (layout.panels > columns)),
            7.5,
        )
        self._left = EDGE + self._map.margin(self._side * self._shape)
        super().__init__(figsize=(max(sum(self.widths()), NARROWEST), 1))
        self._bars: list[tuple[Any, list[int]]] = []  # each with the numbers of its panels
        self._placed: dict[Any, tuple[float, ...]] = {}
        self.panels = [
            Panel(self.add_axes((0, 0, 1, 1), projection=self._map.crs), self._map, self._side)
            for _ in range(layout.panels)
        ]
        for index, panel in enumerate(self.panels):
            self._map.draw_ticks(panel.axes, lat_labels=index % columns == 0)
        self.lettered = [panel.axes for panel in self.panels]
        self.fit_height()

    def clear_layers(self) -> None:
        for panel in self.panels:
            panel.clear()
        for bar, _ in self._bars:
            self.delaxes(bar)
            self._placed.pop(bar, None)
        self._bars, self.sources = [], []

    def colour_bar(self, panels: Sequence[Panel], scale: ScalarMappable, extend: Any, label: str) -> None:
        """One bar, centred under some panels."""
        bar = self.colorbar(scale, self.add_axes((0, 0, 1, 1)), orientation="horizontal", extend=extend)
        axis = bar.ax.xaxis
        if isinstance(scale.norm, LogNorm):
            axis.set_minor_locator(NullLocator())
            is_short = scale.get_clim()[1] < 60 * scale.get_clim()[0]
            axis.set_major_locator(LogLocator(subs=(1, 2, 5) if is_short else (1,)))
            axis.set_major_formatter(power_of_ten)
        else:
            axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 2.5, 3, 5, 10]))
            axis.set_major_formatter(WithPower(useOffset=False))
        Spaced.apply(axis)
        bar.ax.tick_params(labelsize=FONT_SIZE - 1, length=2.5)
        bar.set_label(label, fontsize=FONT_SIZE, parse_math=False, labelpad=3)
        self._bars.append((bar.ax, [self.panels.index(panel) for panel in panels]))

    def widths(self) -> tuple[float, float]:
        return self._left + RIGHT + (self.layout.columns - 1) * GAP, self.layout.columns * self._side

    def height_at(self, width: float) -> float:
        return self._plan(width, *self._largest_maps(width))[1]

    def arrange(self) -> None:
        (width, height), footer = self.inches, self.footer()
        columns, side, left = self._largest_maps(width)
        rows = -(-len(self.panels) // columns)
        # Smaller maps may need more lines for their titles and legends, so this takes a few rounds.
        for _ in range(8):
            boxes, needed = self._plan(width, columns, side, left)
            if (excess := needed + footer - height) < 1e-3:
                break
            side = max(side - excess / rows / self._shape, side / 2)
        for axes, (x, top, wide, high) in boxes.items():
            place = x / width, 1 - (top + high) / height, wide / width, high / height
            # Only a change is applied, so that axes which the user has moved stay where they are.
            if self._placed.get(axes) != place:
                self._placed[axes] = place
                axes.set_position(place)
                axes.set_in_layout(True)
        for index, panel in enumerate(self.panels):
            if columns != self.layout.columns or not self._map.cylindrical or index % columns:
                panel.axes.tick_params(labelleft=index % columns == 0)
            panel.place_labels()

    def _largest_maps(self, width: float) -> tuple[int, float, float]:
        """The number of columns, the width of each map, and the margin on their left."""
        columns = self.layout.columns
        side = (width - self._left - RIGHT + GAP) / columns - GAP
        folded = min(width - self._left - RIGHT, TALLEST_COLUMN / columns / self._shape)
        is_small = side < min(SMALLEST_MAP / max(self._shape, 1), 0.99 * self._side)
        if len(self.panels) == columns and is_small and folded > 1.3 * side:
            columns, side = 1, folded
        left = max(self._left, EDGE + self._map.margin(side * self._shape))
        rows = -(-len(self.panels) // columns)
        is_as_made = width <= max(sum(self.widths()), NARROWEST) + 1e-6 and columns == self.layout.columns
        largest = self._side if is_as_made else max(self._side, TALLEST / self._shape / np.sqrt(rows))
        return columns, float(np.clip(side - (left - self._left) / columns, 0.2, largest)), left

    def _plan(self, width: float, columns: int, side: float, left: float) -> tuple[dict[Any, Box], float]:
        """Fit titles, legends and bars to maps `side` wide. This gives the box of all axes, and the height in all."""
        size = np.array([side, side * self._shape])
        spare = max(width - left - RIGHT - columns * (side + GAP) + GAP, 0)
        lefts = left + spare / 2 + np.arange(columns) * (side + GAP)
        # What belongs to a column may reach from the middle of one gap to that of the next.
        walls = np.array([EDGE, *(lefts[1:] - GAP / 2), width - EDGE])
        boxes, depth = dict[Any, Box](), 0.0
        for first in range(0, len(self.panels), columns):
            row = self.panels[first : first + columns]
            for panel, start, end in zip(row, lefts, [*(lefts[1:] - 2 * SPACE), walls[-1]], strict=False):
                panel.resize(side)
                wrap_to(left_title(panel.axes), end - start)
            depth += ABOVE + max(size_of(left_title(panel.axes))[1] for panel in row)
            boxes |= {panel.axes: (x, depth, *size) for panel, x in zip(row, lefts, strict=False)}
            depth += size[1] + TICKS + _hang_legends(row, lefts, walls, size)
            tallest = 0.0
            for bar, own in self._bars:
                if max(own) // columns == first // columns:
                    start, end = min(each % columns for each in own), max(each % columns for each in own)
                    middle, span = (lefts[start] + lefts[end] + side) / 2, lefts[end] + side - lefts[start]
                    room = 2 * min(middle - walls[start], walls[end + 1] - middle) - SPACE
                    length = min(max(0.85 * span, 2), LONGEST_BAR, max(room - 0.4, 0.3))
                    wrap_to(bar.xaxis.label, room)
                    boxes[bar] = middle - length / 2, depth + SPACE, length, BAR
                    tallest = max(tallest, SPACE + BAR + BAR_TICKS + size_of(bar.xaxis.label)[1])
            depth += tallest
        return boxes, depth


def _hang_legends(row: Sequence[Panel], lefts: Any, walls: Any, size: Any) -> float:
    """Lay out the legends that go below a row of maps, each reaching as far as the next. This gives their height."""
    columns = [column for column, panel in enumerate(row) if panel.legend.is_below]
    for column, following in zip(columns, [*columns[1:], len(lefts)], strict=False):
        legend, start, end = row[column].legend, walls[column], walls[following] - SPACE
        legend.spread(end - start, size[0])
        left = max(min(lefts[column], end - legend.size[0]), start)
        legend.hang(np.array([left - lefts[column], -TICKS - SPACE / 2]), size)
    return max((row[column].legend.size[1] + SPACE for column in columns), default=0)


def figure_for(layout: SheetLayout, earlier: MapFigure | None) -> MapFigure:
    """An earlier figure, cleared, if it has this layout; otherwise a new one."""
    if earlier is None or earlier.layout != layout:
        return MapFigure(layout)
    earlier.clear_layers()
    return earlier
