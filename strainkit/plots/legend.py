"""A map's legend, whose symbols are drawn at the map's own scale."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.lines import Line2D
from matplotlib.offsetbox import AnchoredOffsetbox, AuxTransformBox, HPacker, TextArea, VPacker

from strainkit._types import Array
from strainkit.plots.ink import PALE, Ink
from strainkit.plots.lettering import SMALLEST, size_of, wrap_to

CORNERS = {"lower right": (1, 0), "lower left": (0, 0), "upper left": (0, 1), "upper right": (1, 1)}
PLACES = ("best", "below", *CORNERS)
# In inches.
INSET, PAD, NARROWEST_SYMBOL, AFTER_SYMBOL, BETWEEN_ROWS, BETWEEN_COLUMNS = (
    0.05,
    0.04,
    0.16,
    0.05,
    0.025,
    0.14,
)
LARGEST_SHARE = 0.2  # of the map, for a legend that goes inside unasked


class Key(HPacker):
    """A row of a legend. Its symbol is centred on the origin, and is `length` long in the map's coordinates."""

    def __init__(self, axes: Any, symbol: Artist, label: str, length: float = 0) -> None:
        self.symbol, self.length = symbol, length
        # An unseen strut, as wide as the widest symbol of the column, keeps the labels in line.
        self.strut = Line2D([0, 0], [0, 0], visible=False)
        holder = AuxTransformBox(axes.transData)
        holder.add_artist(symbol)
        holder.add_artist(self.strut)
        words = TextArea(label, textprops={"fontsize": SMALLEST, "parse_math": False})
        self.words: Any = words.get_children()[0]
        super().__init__(children=[holder, words], align="center", pad=0, sep=72 * AFTER_SYMBOL)

    @property
    def inches_high(self) -> float:
        marker = self.symbol.get_markersize() if isinstance(self.symbol, Line2D) else 0
        return max(size_of(self.words)[1], marker / 72)


class Legend:
    """A legend in a corner where it hides nothing, or else below the map. `place` may say otherwise."""

    def __init__(self, axes: Any, extent: Array) -> None:
        self._axes, self._extent = axes, extent
        self._keys: list[Key] = []
        self.place: str | None = "best"
        self.is_below, self.size = False, np.zeros(2)
        self.box: Any = AnchoredOffsetbox("center", child=VPacker(children=[]), pad=0, borderpad=0)
        self.box.patch.set(edgecolor="0.6", linewidth=0.5, alpha=0.92)
        self.box.set(zorder=8, visible=False)
        axes.add_artist(self.box)

    def add(self, key: Key) -> None:
        self._keys.append(key)
        key.set_figure(self._axes.figure)
        self.box.set_child(VPacker(children=list(self._keys)))

    def try_inside(self, inches: Array, ink: Ink, taken: list[Array]) -> None:
        """Go to a corner of a map of this size, clear of the boxes that are taken, or else set `is_below`."""
        self.box.set_visible(bool(self._keys and self.place))
        self.is_below = self.box.get_visible() and self.place == "below"
        if self.is_below or not self.box.get_visible():
            return
        is_free = self.place == "best"
        self._pack(1, np.inf if is_free else inches[0] - 2 * (INSET + PAD), inches[0], PAD)
        boxes = corner_boxes(self.size / inches, INSET / inches)
        clear = [name for name, box in boxes.items() if _is_clear(box, ink, taken)]
        if is_free and (not clear or (self.size / inches).prod() > LARGEST_SHARE):
            self.is_below = True
            return
        corner = min(clear, key=lambda name: ink.under(boxes[name]).mean()) if is_free else str(self.place)
        self._anchor(boxes[corner].mean(axis=0), framed=True)

    def spread(self, room: float, map_width: float) -> None:
        """Take as few rows as there is room for below the map."""
        for rows in range(1, len(self._keys) + 1):
            columns = -(-len(self._keys) // rows)
            self._pack(columns, room if columns == 1 else np.inf, map_width, 0)
            if self.size[0] <= room:
                return

    def hang(self, corner: Array, inches: Array) -> None:
        """Put the upper left corner so many inches from the lower left corner of the map."""
        self._anchor((corner + self.size * (0.5, -0.5)) / inches, framed=False)

    def _anchor(self, middle: Array, framed: bool) -> None:
        self.box.set_bbox_to_anchor(tuple(middle), self._axes.transAxes)
        self.box.patch.set_visible(framed)

    def _pack(self, columns: int, room: float, map_width: float, pad: float) -> None:
        rows, inch = -(-len(self._keys) // columns), self._extent[0] / map_width
        packs: list[Artist] = []
        widths, heights = [], []
        for first in range(0, len(self._keys), rows):
            keys = self._keys[first : first + rows]
            symbol = max(NARROWEST_SYMBOL, *(key.length / inch for key in keys))
            for key in keys:
                key.strut.set_xdata([-symbol * inch / 2, symbol * inch / 2])
                wrap_to(key.words, room - symbol - AFTER_SYMBOL)
            packs.append(VPacker(children=list(keys), pad=0, sep=72 * BETWEEN_ROWS))
            widths.append(symbol + AFTER_SYMBOL + max(size_of(key.words)[0] for key in keys))
            heights.append(sum(key.inches_high + BETWEEN_ROWS for key in keys) - BETWEEN_ROWS)
        self.box.set_child(HPacker(children=packs, align="top", pad=72 * pad, sep=72 * BETWEEN_COLUMNS))
        self.box.get_child().set_figure(self._axes.figure)
        self.size = np.array([sum(widths) + BETWEEN_COLUMNS * (len(packs) - 1), max(heights)]) + 2 * pad


def corner_boxes(size: Array, margin: Array) -> dict[str, Array]:
    """A box in each corner of a frame, as its lower left and upper right points. All are shares of the frame."""
    lows = {name: np.where(corner, 1 - margin - size, margin) for name, corner in CORNERS.items()}
    return {name: np.array([low, low + size]) for name, low in lows.items()}


def _is_clear(box: Array, ink: Ink, taken: list[Array]) -> bool:
    touches = any((box[0] < other[1]).all() and (other[0] < box[1]).all() for other in taken)
    return box.min() >= 0 and box.max() <= 1 and not touches and ink.under(box).max() < PALE
