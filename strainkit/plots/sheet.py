"""A figure of maps in rows and columns, laid out in inches so that it can be redrawn quickly."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from strainkit.earth.region import Region
from strainkit.plots.basemap import basemap_of
from strainkit.plots.figure import FONT_SIZE, FOOTER, Figure
from strainkit.plots.panel import Panel

# In inches.
LEFT, RIGHT, GAP, TITLE, TICKS, BAR = 0.62, 0.32, 0.52, 0.34, 0.26, 0.62
WIDEST, TALLEST, NARROWEST = 11.0, 5.6, 4.6


class SheetLayout(NamedTuple):
    region: Region
    panels: int
    columns: int
    rows_with_bars: frozenset[int]
    width: float | None = None  # of each map


class MapFigure(Figure):
    """A `Figure` of one or more maps.

    Attributes
    ----------
    panels : list of Panel
        The maps, row by row. More layers can be drawn on each.
    """

    def __init__(self, layout: SheetLayout) -> None:
        basemap, columns = basemap_of(layout.region), layout.columns
        rows, shape = -(-layout.panels // columns), basemap.height / basemap.width
        width = layout.width or min(
            (WIDEST - LEFT - RIGHT + GAP) / columns - GAP, TALLEST / shape / (1 + 0.2 * (rows > 1)), 7.5
        )
        height, across = width * shape, columns * (width + GAP) - GAP + LEFT + RIGHT
        feet = [TICKS + BAR * (row in layout.rows_with_bars) for row in range(rows)]
        size = np.array([max(across, NARROWEST), rows * (TITLE + height) + sum(feet) + FOOTER])
        super().__init__(figsize=size)

        self.layout, self.panels = layout, []
        self._bars: dict[tuple[float, ...], Any] = {}
        for index in range(layout.panels):
            row, column = divmod(index, columns)
            left = LEFT + (size[0] - across) / 2 + column * (width + GAP)
            bottom = size[1] - (row + 1) * (TITLE + height) - sum(feet[:row])
            axes = self.add_axes(
                tuple(np.array([left, bottom, width, height]) / np.tile(size, 2)), projection=basemap.crs
            )
            basemap.draw(axes, lon_labels=True, lat_labels=column == 0)
            self.panels.append(Panel(axes, basemap))

    def clear_layers(self) -> None:
        for panel in self.panels:
            panel.clear()
        for bar in self._bars.values():
            bar.ax.set_visible(False)

    def colour_bar(self, panels: Sequence[Panel], scale: ScalarMappable, extend: Any, label: str) -> None:
        """One bar, centred under some panels."""
        inch_x, inch_y = 1 / self.get_size_inches()
        boxes = np.array([panel.axes.get_position(original=True).extents for panel in panels])
        left, right = boxes[:, 0].min(), boxes[:, 2].max()
        length = min(max(0.85 * (right - left), 2 * inch_x), 4.2 * inch_x)
        place = (
            (left + right - length) / 2,
            boxes[:, 1].min() - (TICKS + 0.17) * inch_y,
            length,
            0.12 * inch_y,
        )
        if earlier := self._bars.pop(place, None):
            self.delaxes(earlier.ax)
        bar = self._bars[place] = self.colorbar(
            scale, self.add_axes(place), orientation="horizontal", extend=extend
        )
        if isinstance(scale.norm, LogNorm):
            bar.ax.xaxis.set_minor_locator(NullLocator())
            if scale.get_clim()[1] < 60 * scale.get_clim()[0]:
                bar.ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            if scale.get_clim()[0] >= 1e-3:
                bar.ax.xaxis.set_major_formatter("{x:g}")
        else:
            bar.ax.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 2.5, 3, 5, 10]))
        bar.ax.tick_params(labelsize=FONT_SIZE - 1, length=2.5)
        room = (right - left) / inch_x + GAP
        bar.set_label(label, fontsize=min(FONT_SIZE, max(130 * room / len(label), 6)), parse_math=False)


def figure_for(layout: SheetLayout, earlier: MapFigure | None) -> MapFigure:
    """An earlier figure, cleared, if it has this layout; otherwise a new one."""
    if earlier is None or earlier.layout != layout:
        return MapFigure(layout)
    earlier.clear_layers()
    return earlier
