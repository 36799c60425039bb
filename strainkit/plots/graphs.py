"""Graphs: sections through fields, histograms and the ABIC curve."""

from collections.abc import Iterable, Sequence
from itertools import cycle
from textwrap import fill
from typing import Any

import numpy as np
import xarray as xr

from strainkit._types import Array
from strainkit.data.kinds import inner_name, inward
from strainkit.data.units import converted
from strainkit.data.variables import NEVER_NEGATIVE, described
from strainkit.data.velocities import along_section
from strainkit.earth.sphere import track_coordinates, wrap
from strainkit.errors import InputError, unknown
from strainkit.plots.colours import LINE_COLOURS
from strainkit.plots.figure import FONT_SIZE, FOOTER, Datasets, Figure, label_of, labelled, quantities_of

Size = tuple[float, float] | None  # inches

VELOCITIES = ("ve", "vn", "v_along", "v_across")
TITLE: dict[str, Any] = {"loc": "left", "fontsize": FONT_SIZE + 1, "parse_math": False}


def sections(
    profiles: Datasets,
    quantity: str | Sequence[str] = ("ve", "vn", "dilatation", "max_shear"),
    *,
    stations: xr.Dataset | None = None,
    half_width: float = 15.0,
    along: str = "distance",
    bands: bool = True,
    size: Size = None,
) -> Figure:
    """Draw quantities along a section. Stretches that stations do not support are left out.

    Parameters
    ----------
    profiles : Dataset, or dict of Datasets by label
        What `field.profile(start, end)` returns.
    quantity : str or list of str, optional
        The variables to draw. By default they are `ve`, `vn`, `dilatation` and `max_shear`.
    stations : Dataset, optional
        Stations to draw on the graphs of `ve`, `vn`, `v_along` and `v_across`, with error bars of one sigma.
    half_width : float, default 15
        How far from the section a station may lie and still be drawn, in km.
    along : {"distance", "lon", "lat"}, default "distance"
        What the horizontal axis shows.
    bands : bool, default True
        Whether to shade one standard deviation on each side of a curve.
    size : (float, float), optional
        The width and the height of the figure in inches.

    Returns
    -------
    Figure
        A graph for each quantity, with a curve for each profile.

    Examples
    --------
    >>> import strainkit as sk
    >>> from strainkit import plots
    >>> field = sk.Abic().fit(sk.datasets.load("anatolia-synthetic"))
    >>> profile = field.profile((34, 39.5), (34, 42))
    >>> figure = plots.sections(profile, ["ve", "max_shear"], stations=field.velocities, half_width=50)
    """
    profiles = labelled(profiles)
    if not all("distance" in profile.dims for profile in profiles.values()):
        raise InputError("Sections are drawn from what `field.profile(start, end)` returns.")
    names = quantities_of(profiles.values(), quantity)
    if along not in (choices := ("distance", "lon", "lat")):
        raise unknown("axis", along, choices)
    size = size or (7.5, 0.7 + 1.75 * len(names))
    figure, rows = graph_figure(profiles.values(), len(names), 1, size, sharex=True)
    first = next(iter(profiles.values()))
    stations = None if stations is None else converted(inward(stations), "ve", "vn", "se", "sn")
    for name, axes in zip(names, rows, strict=True):
        for (label, profile), colour in zip(profiles.items(), cycle(LINE_COLOURS)):
            if name not in profile:
                continue
            values = profile[name].where(profile.supported)
            kind = f"±1σ, {profile[f'{name}_std'].uncertainty}" if bands and f"{name}_std" in profile else ""
            axes.plot(
                profile[along],
                values,
                color=colour,
                linewidth=1.3,
                label=f"{label} ({kind})" if label and kind else label or kind,
            )
            if kind:
                std = profile[f"{name}_std"]
                low = np.maximum(values - std, 0 if name in NEVER_NEGATIVE else -np.inf)
                axes.fill_between(profile[along], low, values + std, color=colour, alpha=0.2, linewidth=0)
            axes.set_ylabel(fill(label_of(profile[name]), 22))
        if stations is not None and (name := inner_name(name)) in VELOCITIES:
            km, near = stations_beside(first, stations, half_width)
            style = {"fmt": "o", "markersize": 2.5, "color": "0.2", "elinewidth": 0.5}
            place, label = np.interp(km, first.distance, first[along]), f"stations within {half_width:g} km"
            axes.errorbar(place, near[name].values, near[f"{name}_std"].values, label=label, **style)
    legend(rows[0])
    title = "From A ({:g}°, {:g}°) to A′ ({:g}°, {:g}°)".format(*wrap(np.ravel(section_ends(first))))
    rows[0].set_title(title, **TITLE)
    rows[-1].set_xlim(*first[along].values[[0, -1]])
    rows[-1].set_xlabel(label_of(first[along]))
    return figure


def section_ends(profile: xr.Dataset) -> list[tuple[float, float]]:
    return [(float(profile.lon[index]), float(profile.lat[index])) for index in (0, -1)]


def stations_beside(profile: xr.Dataset, stations: xr.Dataset, half_width: float) -> tuple[Array, xr.Dataset]:
    """The stations within some km of a section, and how far along it they are."""
    km, across = track_coordinates(stations.lon, stations.lat, *section_ends(profile))
    near = (np.abs(across) <= half_width) & (km >= 0) & (km <= profile.distance.values[-1])
    stations = stations.isel({stations.lon.dims[0]: near})
    turned = described(stations.lon.dims, along_section(stations, section_ends(profile), ("se", "sn")))
    return km[near], stations.assign(turned).rename(se="ve_std", sn="vn_std")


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
    figure, panels = graph_figure(tables.values(), 1, len(names), (max(3.6 * len(names), 5), 3.1))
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
            axes.set_xlabel(fill(label_of(tables[label][name]), 45))
        lowest, highest = min(map(np.min, samples.values())), max(map(np.max, samples.values()))
        axes.set_title(f"Extremes: {lowest:.3g} and {highest:.3g}", loc="right", fontsize=FONT_SIZE - 1)
    panels[0].set_ylabel("Share (%)")
    legend(panels[0])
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
    legend(axes)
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
    datasets: Iterable[xr.Dataset], rows: int, columns: int, size: tuple[float, float], **options: Any
) -> tuple[Figure, list[Any]]:
    """A credited figure and its axes, row by row."""
    figure = Figure(figsize=size)
    figure.set_layout_engine("constrained", rect=(0, FOOTER / size[1], 1, 1 - FOOTER / size[1]))
    figure.credit(datasets)
    panels = list(figure.subplots(rows, columns, squeeze=False, **options).flat)
    for axes in panels:
        axes.tick_params(labelsize=FONT_SIZE - 1)
        for label in axes.xaxis.label, axes.yaxis.label:
            label.set_fontsize(FONT_SIZE)
        for side in {"top", "right"} & set(axes.spines):
            axes.spines[side].set_visible(False)
    return figure, panels


def colour_bar(figure: Figure, colours: Any, label: str, **placement: Any) -> None:
    """Add a colour bar whose lettering matches that of the axes."""
    bar = figure.colorbar(colours, **placement)
    bar.set_label(label, fontsize=FONT_SIZE)
    bar.ax.tick_params(labelsize=FONT_SIZE - 1)


def legend(axes: Any) -> None:
    if axes.get_legend_handles_labels()[0]:
        for text in axes.legend(fontsize=FONT_SIZE - 1, framealpha=0.7, edgecolor="none").get_texts():
            text.set_parse_math(False)


def legend_above(figure: Figure, lines: Iterable[Any], columns: int, markerscale: float = 1) -> None:
    """One legend above the panels, where it hides no curve."""
    keys = {line.get_label(): line for line in lines if not line.get_label().startswith("_")}
    style: Any = {
        "fontsize": FONT_SIZE - 1,
        "frameon": False,
        "columnspacing": 1.2,
        "markerscale": markerscale,
    }
    for text in figure.legend(
        keys.values(), keys, loc="outside upper center", ncols=columns, **style
    ).get_texts():
        text.set_parse_math(False)
