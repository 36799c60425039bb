"""A whole figure as an artist of another, so that it keeps its text and lines there."""

from typing import Any

from matplotlib.artist import Artist
from matplotlib.backends.backend_mixed import MixedModeRenderer
from matplotlib.transforms import Bbox


class Embedded(Artist):
    """Draws a figure of ours over the whole of some axes or of a subfigure.

    Matplotlib cannot move axes from one figure to another. So the part keeps its axes, and is itself moved.
    """

    def __init__(self, part: Any, place: Any, credited: bool) -> None:
        super().__init__()
        self._part, self._place, self._credited = part, place, credited

    def get_children(self) -> list[Artist]:
        return [self._part]

    def get_window_extent(self, renderer: Any = None) -> Bbox:
        return self._place.bbox

    def settle(self) -> None:
        """Move the part to its place."""
        box, dpi = self._place.bbox, self._place.figure.dpi
        self._part.move_to(box.p0 / dpi, box.size / dpi, dpi, self._credited)

    def draw(self, renderer: Any) -> None:
        if not self.get_visible():
            return
        self.settle()
        if isinstance(renderer, MixedModeRenderer):
            # A PDF's renderer changes its figure's dpi for each coloured area, so the part needs its own.
            width, height = self._part.bbox.p1 / self._part.dpi
            renderer = MixedModeRenderer(self._part, width, height, renderer.dpi, renderer)
        self._part.draw(renderer)
