"""Several figures as one, for panels of different kinds or regions."""

import re
from collections.abc import Sequence
from itertools import cycle
from string import ascii_lowercase
from typing import Any

import numpy as np

from strainkit._types import Array
from strainkit.plots.figure import FONT_SIZE, FOOTER, Figure

DPI = 200
WIDEST = 12.0  # inches


def stacked(*rows: Figure | Sequence[Figure], letters: bool = True) -> Figure:
    """Join several figures into one, with one credit at its foot.

    The parts become a single image of 200 dots per inch, even in a PDF file.

    Parameters
    ----------
    *rows : Figure or list of Figures
        The rows from top to bottom. The figures in a list stand side by side.
    letters : bool, default True
        Whether to letter the panels (a), (b) and so on through all the parts. Only panels with a title on the
        left are lettered.

    Returns
    -------
    Figure
        The joined figure.

    Examples
    --------
    >>> import strainkit as sk
    >>> from strainkit import plots
    >>> field = sk.Abic().fit(sk.datasets.load("anatolia-synthetic"))
    >>> figure = plots.stacked([plots.velocities(field.velocities, width=3), plots.abic_curves(field.abic_curve())])
    """
    grid = [[row] if isinstance(row, Figure) else list(row) for row in rows]
    parts = [part for row in grid for part in row]
    if letters:
        _letter([axes for part in parts for axes in part.axes if axes.get_title(loc="left")])
    strips = [_joined([_picture(part) for part in row], axis=1) for row in grid]
    picture = _joined(strips, axis=0)
    height, width = np.array(picture.shape[:2]) * min(1 / DPI, WIDEST / picture.shape[1])
    figure = Figure(figsize=(width, height + FOOTER))
    axes = figure.add_axes((0, FOOTER / (height + FOOTER), 1, height / (height + FOOTER)))
    axes.imshow(picture, aspect="auto", interpolation="antialiased", interpolation_stage="rgba")
    axes.set_axis_off()
    figure.credit(source for part in parts for source in part.sources)
    return figure


def _letter(panels: list[Any]) -> None:
    for axes, letter in zip(panels, cycle(ascii_lowercase)):
        title = axes._left_title
        title.set_text(f"({letter}) {re.sub(r'^[(][a-z][)] ?', '', title.get_text())}")
        title.set_fontsize(min(title.get_fontsize(), FONT_SIZE + 1))


def _picture(figure: Figure) -> Array:
    """The figure's pixels, less its footer."""
    sources, dpi, figure.dpi = figure.sources, figure.dpi, DPI
    figure.credit([])
    pixels = figure.pixels()
    figure.dpi = dpi
    figure.credit(sources)
    return pixels[: -round(FOOTER * DPI)]


def _joined(pictures: list[Array], axis: int) -> Array:
    """Pictures end to end along an axis, each centred on white across it."""
    across = max(picture.shape[1 - axis] for picture in pictures)
    padded = []
    for picture in pictures:
        spare, margins = across - picture.shape[1 - axis], [(0, 0)] * 3
        margins[1 - axis] = (spare // 2, spare - spare // 2)
        padded.append(np.pad(picture, margins, constant_values=255))
    return np.concatenate(padded, axis=axis)
