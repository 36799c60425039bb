"""A map's legend, whose symbols are drawn at the map's own scale."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.lines import Line2D
from matplotlib.offsetbox import AnchoredOffsetbox, AuxTransformBox, HPacker, TextArea, VPacker

from strainkit._types import Array
from strainkit.plots.basemap import Basemap
from strainkit.plots.figure import FONT_SIZE

CORNERS = {"lower right": (1, 0), "lower left": (0, 0), "upper left": (0, 1), "upper right": (1, 1)}


class Legend:
    """A legend in the corner where it hides the fewest of the points given to `avoid`."""

    def __init__(self, axes: Any, basemap: Basemap) -> None:
        self._axes, self._map = axes, basemap
        self._avoided = np.zeros((0, 2))
        self._rows: list[Artist] = []
        self._struts: list[Line2D] = []
        self._width = max(basemap.width, basemap.height) / 25
        self._box: Artist | None = None

    def avoid(self, points: Array) -> None:
        shares = (points - self._map.low) / (self._map.high - self._map.low)
        self._avoided = np.vstack([self._avoided, shares])

    def add(self, symbol: Artist, label: str, width: float = 0) -> None:
        """A row, whose symbol is centred on the origin."""
        # An unseen strut in each row, as wide as the widest symbol, keeps the labels in one column.
        self._width = max(self._width, width)
        self._struts.append(Line2D([0, 0], [0, 0], visible=False))
        for strut in self._struts:
            strut.set_xdata([-self._width / 2, self._width / 2])
        holder = AuxTransformBox(self._axes.transData)
        holder.add_artist(symbol)
        holder.add_artist(self._struts[-1])
        words = TextArea(label, textprops={"fontsize": FONT_SIZE - 2, "parse_math": False})
        self._rows.append(HPacker(children=[holder, words], align="center", pad=0, sep=4))

        self.remove()
        rows = VPacker(children=list(self._rows), pad=0, sep=2)
        box = AnchoredOffsetbox(min(CORNERS, key=self._hidden), child=rows, pad=0.3, borderpad=0.4)
        box.patch.set(edgecolor="0.6", linewidth=0.5, alpha=0.92)
        box.set_zorder(8)
        self._box = self._axes.add_artist(box)

    def remove(self) -> None:
        if self._box:
            self._box.remove()

    def _hidden(self, corner: str) -> int:
        reach = np.array([0.45, 0.04 + 0.04 * len(self._rows)])
        return int((np.abs(self._avoided - CORNERS[corner]) < reach).all(axis=1).sum())
