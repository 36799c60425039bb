"""Words on top of a drawing, which move to where they hide least and touch no other words."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.patheffects import Stroke
from matplotlib.text import Text
from numpy.typing import ArrayLike

from strainkit._types import Array
from strainkit.plots.ink import Ink
from strainkit.plots.lettering import SMALLEST, size_of, wrap_to

HALO = [Stroke(linewidth=2.0, foreground="white")]
AROUND = [(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1)]
CLEARANCE = 0.012  # inches around a label


class Haloed(Text):
    """Text with a halo. It is drawn a second time without, since a PDF holds text with effects only as outlines."""

    def __init__(self, x: float, y: float, text: str, **style: Any) -> None:
        usual: dict[str, Any] = {
            "ha": "center",
            "va": "center",
            "path_effects": HALO,
            "zorder": 7,
            "clip_on": False,
        }
        super().__init__(x, y, text, parse_math=False, in_layout=False, **usual | style)

    def draw(self, renderer: Any) -> None:
        super().draw(renderer)
        if (effects := self.get_path_effects()) is HALO:
            self.set_path_effects([])
            super().draw(renderer)
            self.set_path_effects(effects)


class Label(Haloed):
    """Text that `place_labels` puts at one of several anchors, on one of several sides of it.

    A side is a step from the anchor to the label's middle, where (1, 0) sets it just to the right. Each anchor
    has its angle. Places with little `ink` are preferred, and then earlier ones. An optional label is left out
    if it has no room.
    """

    def __init__(
        self,
        text: str,
        anchors: ArrayLike,
        sides: ArrayLike = ((0, 0),),
        *,
        angles: ArrayLike = 0,
        gap: float = 0.04,
        optional: bool = False,
        ink: Ink | None = None,
        **style: Any,
    ) -> None:
        points, steps = np.atleast_2d(anchors), np.atleast_2d(sides)
        super().__init__(points[0, 0], points[0, 1], text, **{"fontsize": SMALLEST} | style)
        self._anchors, self._sides = np.repeat(points, len(steps), axis=0), np.tile(steps, (len(points), 1))
        self._angles = np.repeat(np.broadcast_to(angles, len(points)), len(steps))
        self.start, self._gap, self.optional, self._ink = points[0], gap, optional, ink

    def place(self, taken: list[Array]) -> None:
        """Move clear of the boxes that are taken, in pixels, and add its own box to them."""
        axes: Any = self.axes
        frame, dpi = axes.bbox, axes.figure.dpi
        if not self.optional:
            wrap_to(self, 0.9 * (frame.height if self._angles[0] == 90 else frame.width) / dpi)
        (width, height), turn = size_of(self), np.radians(self._angles)
        cos, sin = np.abs([np.cos(turn), np.sin(turn)])
        half = dpi * (
            np.column_stack([width * cos + height * sin, width * sin + height * cos]) / 2 + CLEARANCE
        )
        gaps = dpi * self._gap / np.maximum(np.hypot(*self._sides.T), 1)[:, None]
        middles = self.get_transform().transform(self._anchors) + self._sides * (half + gaps)
        boxes = np.stack([middles - half, middles + half], axis=1)

        clashes = 1 - _overlap(boxes, frame.get_points()) + sum(_overlap(boxes, other) for other in taken)
        costs = np.linspace(0, 0.05, len(boxes)) + np.where(clashes > 1e-6, 10 + 100 * clashes, 0)
        if self._ink:
            costs += [self._ink.under(box).mean() for box in (boxes - frame.p0) / frame.size]
        best = int(np.argmin(costs))
        self.set_visible(bool(clashes[best] <= 1e-6) or not self.optional)
        self.set(
            position=self.get_transform().inverted().transform(middles[best]), rotation=self._angles[best]
        )
        if self.get_visible():
            taken.append(boxes[best])


def place_labels(axes: Any, obstacles: Iterable[Artist] = ()) -> None:
    """Place the labels of some axes, clear of each other, of other text and of the obstacles."""
    if labels := [text for text in axes.texts if isinstance(text, Label)]:
        fixed = [text for text in axes.texts if text.get_visible() and not isinstance(text, Label)]
        taken = [each.get_window_extent().get_points() for each in (*obstacles, *fixed)]
        for label in sorted(labels, key=lambda each: each.optional):
            label.place(taken)


def _overlap(boxes: Array, other: Array) -> Array:
    """The share of each box that lies in another. A box is its lower left and its upper right corner."""
    common = np.minimum(boxes[:, 1], other[1]) - np.maximum(boxes[:, 0], other[0])
    return np.maximum(common, 0).prod(axis=1) / (boxes[:, 1] - boxes[:, 0]).prod(axis=1)
