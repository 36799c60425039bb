"""Graphs: histograms, the ABIC curve, and the empty axes that all graphs start from."""

from collections.abc import Iterable, Sequence
from itertools import cycle
from typing import Any

import numpy as np
import xarray as xr

from strainkit.plots.colours import LINE_COLOURS
from strainkit.plots.figure import Datasets, Figure, label_of, labelled, quantities_of
from strainkit.plots.graph_layout import GraphFigure
from strainkit.plots.lettering import FONT_SIZE, power_of_ten

Size = tuple[float, float] | None  # inches

TITLE: dict[str, Any] = {"loc": "left", "fontsize": FONT_SIZE, "parse_math": False}


def histograms(tables: Datasets, quantity: str | Sequence[str], *, bins: int = 50) -> Figure:
    """Draw the distribution of quantities over stations or samples. The farthest 0.5% on each side are left out.

    Parameters
    ----------
    tables : Dataset, or dict of Datasets by label
        Any Datasets that hold the quantities, such as `field.residuals()` or `posterior.samples(lon, lat)`.
    quantity : str or list of str
        The variables to draw.
    bins : int, default 50
        How many bins each histogram has.

    Returns
    -------
    Figure
        A graph for each quantity, with its extreme values written above it.

    Examples
    --------
    >>> import strainkit as sk
    >>> from strainkit import plots
    >>> field = sk.Abic().fit(sk.datasets.load("anatolia-synthetic"))
    >>> figure = plots.histograms(field.residuals(), ["ve_residual", "vn_residual"], bins=10)
    """
    tables = labelled(tables)
    names = quantities_of(tables.values(), quantity)
    figure, panels = graph_figure(tables.values(), 1, len(names), (max(3.6 * len(names), 5), 3.1), folds=True)
    for name, axes in zip(names, panels, strict=True):
        samples = {
            label: table[name].values[np.isfinite(table[name].values)]
            for label, table in tables.items()
            if name in table
        }
        edges = np.histogram_bin_edges(
            [], bins, tuple(np.quantile(np.concatenate(list(samples.values())), [0.005, 0.995]))
        )
        for (label, values), colour in zip(samples.items(), cycle(LINE_COLOURS)):
            counts, _ = np.histogram(values, edges)
            axes.stairs(
                100 * counts / len(values),
                edges,
                fill=True,
                facecolor=(colour, 0.3),
                edgecolor=colour,
                linewidth=1,
                label=label,
            )
            axes.set_xlabel(label_of(tables[label][name]))
        lowest, highest = min(map(np.min, samples.values())), max(map(np.max, samples.values()))
        extremes = f"Extremes: {lowest:.3g} and {highest:.3g}".replace(" -", " −")
        axes.set_title(extremes, loc="right", fontsize=FONT_SIZE - 1)
    panels[0].set_ylabel("Share (%)")
    figure.legend_within(panels[0])
    return figure


def abic_curves(curves: Datasets) -> Figure:
    """Draw ABIC against the weight of the smoothing, α².

    Parameters
    ----------
    curves : Dataset, or dict of Datasets by label
        What `field.abic_curve()` returns.

    Returns
    -------
    Figure
        One graph, with the minimum of each curve ringed.

    Examples
    --------
    >>> import strainkit as sk
    >>> from strainkit import plots
    >>> field = sk.Abic().fit(sk.datasets.load("anatolia-synthetic"))
    >>> figure = plots.abic_curves(field.abic_curve())
    """
    curves = labelled(curves)
    quantities_of(curves.values(), "abic")
    figure, (axes,) = graph_figure(curves.values(), 1, 1, (5.2, 3.4))
    for (label, curve), colour in zip(curves.items(), cycle(LINE_COLOURS)):
        axes.semilogx(curve.alpha2, curve.abic, ".-", color=colour, linewidth=1.2, label=label)
        axes.plot(curve.abic.idxmin(), curve.abic.min(), "o", color=colour, markersize=9, fillstyle="none")
        axes.set_xlabel(label_of(curve.alpha2))
    axes.set_ylabel("ABIC")
    axes.xaxis.set(major_formatter=power_of_ten, minor_formatter="")
    figure.legend_within(axes)
    return figure


def blank_graphs(
    rows: int = 1,
    columns: int = 1,
    *,
    size: Size = None,
    data: xr.Dataset | None = None,
    **options: Any,
) -> tuple[Figure, list[Any]]:
    """Make empty axes in the style of the other figures, for a drawing of your own.

    Parameters
    ----------
    rows, columns : int, default 1
        How many rows and columns of axes to make.
    size : (float, float), optional
        The width and the height of the figure in inches.
    data : Dataset, optional
        The data to credit at the foot of the figure.
    **options
        The other arguments of matplotlib's `subplots`, such as `sharex`.

    Returns
    -------
    figure : Figure
        The figure.
    axes : list of matplotlib.axes.Axes
        Its axes, row by row.

    Examples
    --------
    >>> from strainkit import plots
    >>> figure, (left, right) = plots.blank_graphs(1, 2, sharey=True)
    >>> lines = left.plot([0, 1, 2], [0, 1, 4])
    """
    size = size or (min(1.5 + 3.6 * columns, 11), 0.8 + 2.8 * rows)
    return graph_figure([] if data is None else [data], rows, columns, size, **options)


def graph_figure(
    datasets: Iterable[xr.Dataset],
    rows: int,
    columns: int,
    size: tuple[float, float],
    folds: bool = False,
    **options: Any,
) -> tuple[GraphFigure, list[Any]]:
    """A credited figure and its axes, row by row."""
    figure = GraphFigure(size, rows, columns, folds, **options)
    figure.credit(datasets)
    panels = list(figure.lettered)
    for axes in panels:
        axes.tick_params(labelsize=FONT_SIZE - 1)
        for axis in axes.xaxis, axes.yaxis:
            axis.label.set_fontsize(FONT_SIZE)
            axis.get_offset_text().set_fontsize(FONT_SIZE - 1)
        for side in {"top", "right"} & set(axes.spines):
            axes.spines[side].set_visible(False)
    return figure, panels


def colour_bar(figure: Figure, colours: Any, label: str, **placement: Any) -> None:
    """Add a colour bar whose lettering matches that of the axes."""
    bar = figure.colorbar(colours, **placement)
    bar.set_label(label, fontsize=FONT_SIZE)
    bar.ax.tick_params(labelsize=FONT_SIZE - 1)
