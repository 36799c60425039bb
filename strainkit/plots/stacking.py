"""Several figures as one, for panels of different kinds or regions."""

import re
from collections.abc import Sequence
from itertools import cycle
from string import ascii_lowercase
from typing import Any

import numpy as np

from strainkit._types import Array
from strainkit.errors import InputError
from strainkit.plots.embedding import Embedded
from strainkit.plots.figure import NARROWEST, Figure, checked_width, left_title
from strainkit.plots.graph_layout import GraphFigure
from strainkit.plots.lettering import FONT_SIZE, unwrapped

WIDEST = 12.0  # inches


def stacked(
    *rows: Figure | Sequence[Figure], letters: bool | str = True, width: float | None = None
) -> Figure:
    """Join several figures into one, with one credit at its foot.

    Each part is laid out afresh in a subfigure, so its text keeps its size, and stays text in a PDF file.
    A part may itself be stacked, and can still be saved alone.

    Parameters
    ----------
    *rows : Figure or list of Figures
        The rows from top to bottom. The figures in a list stand side by side, and share the row in proportion
        to their own widths.
    letters : bool or "titled", default True
        Whether to letter the panels (a), (b) and so on through all the parts. "titled" letters only those with
        a title on the left.
    width : float, optional
        The width of the whole figure in inches, such as `180 / 25.4` for a journal's page. The height follows.
        By default it is that of the widest row, up to 12 inches.

    Returns
    -------
    Figure
        The joined figure. Its `axes` are those of the parts, and its `panels` are their maps.

    Examples
    --------
    >>> import strainkit as sk
    >>> from strainkit import plots
    >>> field = sk.Abic().fit(sk.datasets.load("anatolia-synthetic"))
    >>> parts = [plots.velocities(field.velocities), plots.abic_curves(field.abic_curve())]
    >>> figure = plots.stacked(parts, width=180 / 25.4)
    """
    grid = [list(row) if np.iterable(row) else [row] for row in rows]
    if not grid or not all(row and all(isinstance(part, Figure) for part in row) for row in grid):
        raise InputError(
            "`stacked` takes figures of `plots`, or lists of them. For a graph of your own, use `blank_graphs`."
        )
    if len({part for row in grid for part in row}) < sum(map(len, grid)):
        raise InputError("One figure is given twice. Draw it again for each place.")
    if letters not in (True, False, "titled"):
        raise InputError(f'`letters` is True, False or "titled"; got {letters!r}.')
    figure = Stack(grid, checked_width(width, 2))
    shown = [axes for axes in figure.lettered if axes.figure and axes.get_visible()]
    titles = [left_title(axes) for axes in shown if letters != "titled" or axes.get_title(loc="left")]
    for title, letter in zip(titles if letters and len(shown) > 1 else [], cycle(ascii_lowercase)):
        words = re.sub(r"^[(][a-z][)] ?", "", unwrapped(title))
        title.set(text=f"({letter}) {words}".rstrip(), fontsize=FONT_SIZE)
    figure.stand_alone()
    return figure


class Stack(Figure):
    """Rows of figures, each drawn in a subfigure."""

    _parts: Sequence[Any] = ()  # none while Matplotlib makes the figure, since it then clears all its axes

    def __init__(self, rows: list[list[Any]], width: float | None) -> None:
        self._rows, self._fills = rows, width is not None
        widest = max(sum(sum(part.widths()) for part in row) for row in rows)
        super().__init__(figsize=(width or np.clip(widest, NARROWEST, WIDEST), 1))
        self._parts = [part for row in rows for part in row]
        self._places: Any = self.subfigures(len(self._parts), squeeze=False)[:, 0]
        self._embedded = {
            part: place.add_artist(Embedded(part, place, credited=False))
            for part, place in zip(self._parts, self._places, strict=True)
        }
        self.lettered = [axes for part in self._parts for axes in part.lettered]
        self.panels = [panel for part in self._parts for panel in getattr(part, "panels", ())]
        self.fit_height()

    @property  # type: ignore[misc]
    def axes(self) -> list[Any]:  # type: ignore[override]
        return [axes for part in self._parts for axes in part.axes] + super().axes

    def get_axes(self) -> list[Any]:
        return self.axes

    def credited(self) -> list[Any]:
        return [source for part in self._parts for source in part.credited()] + self.sources

    def widths(self) -> tuple[float, float]:
        margins = min(max(sum(part.widths()[0] for part in row) for row in self._rows), self.own_size[0] / 2)
        return margins, self.own_size[0] - margins

    def height_at(self, width: float) -> float:
        return float(self._heights(width).sum())

    def arrange(self) -> None:
        (width, height), places, top = self.inches, iter(self._places), 1.0
        heights = self._heights(width)
        for row, share in zip(
            self._rows, heights / heights.sum() * (1 - self.footer() / height), strict=True
        ):
            shares = self._widths(row, width) / width
            for right, across in zip((1 - shares.sum()) / 2 + np.cumsum(shares), shares, strict=True):
                next(places).bbox_relative.set_points(np.array([[right - across, top - share], [right, top]]))
            top -= share
        self._line_up_graphs(width)

    def _line_up_graphs(self, width: float) -> None:
        """Give one left and one right edge to graphs that each have a whole row, so that their axes can be compared."""
        alone = [row[0] for row in self._rows if len(row) == 1 and self._widths(row, width)[0] > width - 0.1]
        graphs = [part for part in alone if isinstance(part, GraphFigure) and part.is_one_column]
        if len(graphs) > 1:
            for part in graphs:
                part.indents = np.zeros(2)
                self._embedded[part].settle()
                part.arrange()
            widest = np.max([part.margins() for part in graphs], axis=0)
            for part in graphs:
                part.indents = widest - part.margins()

    def _heights(self, width: float) -> Array:
        rows = (zip(row, self._widths(row, width), strict=True) for row in self._rows)
        return np.array([max(part.height_at(own) for part, own in row) for row in rows])

    def _widths(self, row: list[Figure], width: float) -> Array:
        """Margins stay as they are and the drawings are scaled alike, so that maps of one size stay so."""
        margins, drawings = np.transpose([part.widths() for part in row])
        natural = margins + drawings
        width = width if self._fills else min(width, max(natural.sum(), NARROWEST))
        if width < 1.5 * margins.sum():
            return natural * width / natural.sum()
        return margins + drawings * (width - margins.sum()) / drawings.sum()
