"""Slip histories: maps of the fault, graphs through time, the fit at stations, and the posterior of α²."""

from collections.abc import Sequence
from itertools import cycle
from textwrap import fill
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import dates

from strainkit.data.dates import as_dates, day_of
from strainkit.data.history import fault_of, stations_by_motion
from strainkit.earth.fault import Fault
from strainkit.earth.region import Region, as_region, enclosing_region
from strainkit.errors import InputError, unknown
from strainkit.plots.colours import COOL, Limit, colour_scale
from strainkit.plots.figure import (
    FONT_SIZE,
    LINE_COLOURS,
    Datasets,
    Figure,
    label_of,
    labelled,
    quantities_of,
)
from strainkit.plots.graphs import graph_figure, legend
from strainkit.plots.mapping import Overlays, draw_overlays
from strainkit.plots.sheet import Layout, MapFigure, figure_for

ARROWS_ACROSS = 9


def slip_maps(
    histories: Datasets,
    quantity: str = "slip",
    days: Any = None,
    *,
    limit: Limit = None,
    region: Any = None,
    arrows: bool = True,
    overlays: Overlays = (),
    columns: int | None = None,
    reuse: MapFigure | None = None,
) -> MapFigure:
    """The fault seen from above on some `days`, by default the last, with a row for each history.

    The colour scale covers every day of every history. Arrows show which way the upper side moves, and the thick
    edge is the fault's upper one.
    """
    histories = labelled(histories)
    (name,) = quantities_of(histories.values(), quantity)
    faults, first = (
        {title: fault_of(each) for title, each in histories.items()},
        next(iter(histories.values())),
    )
    if "down_dip" not in first[name].dims:
        raise InputError(f"{name} is not a quantity on the fault; `plots.through_time` draws it.")
    times = first.time.values[-1:] if days is None else as_dates(np.atleast_1d(days))
    if outside := [
        day_of(time) for time in times if not day_of(first.time[0]) <= day_of(time) <= day_of(first.time[-1])
    ]:
        raise InputError(
            f"{outside[0]} is outside the history, {day_of(first.time[0])} to {day_of(first.time[-1])}."
        )
    cells = [(title, time) for title in histories for time in times]
    columns = len(times) if len(histories) > 1 < len(times) else columns or min(len(cells), 4)
    box = _around(first) if region is None else as_region(region)
    figure = figure_for(Layout(box, len(cells), columns, frozenset([(len(cells) - 1) // columns])), reuse)

    peaks = [each[name].values.flat[np.abs(each[name].values).argmax()] for each in histories.values()]
    scale, _ = colour_scale(name, [np.array(peaks)], limit, False)
    _, extend = colour_scale(
        name, [each[name].values for each in histories.values()], scale.get_clim(), False
    )
    for index, ((title, time), panel) in enumerate(zip(cells, figure.panels, strict=True)):
        fault, now = faults[title], histories[title].sel(time=time, method="nearest")
        lon, lat, _ = fault.locate(fault.edges[0][:, None], fault.edges[1])
        panel.cells(lon, lat, now[name].values, scale)
        rim = np.stack([lon, lat], axis=-1)
        panel.lines([rim[0]], linewidth=1.6)
        panel.lines([rim[-1], rim[:, 0], rim[:, -1]])
        if "lon" in now:
            panel.points(now.lon, now.lat, marker="^", markersize=3)
        if arrows and name in ("slip", "slip_rate"):
            panel.directions(_directions(now, name, fault, 0.15 * scale.get_clim()[1]))
        draw_overlays(panel, overlays, keyed=index == 0)
        panel.title(", ".join(filter(None, [title, day_of(now.time)])))
    figure.colour_bar(figure.panels, scale, extend, label_of(first[name]))
    figure.credit(histories.values())
    return figure


def through_time(
    histories: Datasets,
    quantity: str | Sequence[str] = ("moment", "moment_rate"),
    *,
    at: tuple[float, float] | None = None,
) -> Figure:
    """Quantities against time, with bands of ±1σ.

    One on the fault is shown `at` (along_strike, down_dip) km; by default, where the first history slips most.
    """
    histories = labelled(histories)
    names, first = quantities_of(histories.values(), quantity), next(iter(histories.values()))
    row, column = np.unravel_index(first.slip.values[-1].argmax(), first.slip.shape[1:])
    along, down = at or (float(first.along_strike[column]), float(first.down_dip[row]))
    figure, rows = graph_figure(histories.values(), len(names), 1, (7.5, 0.8 + 1.9 * len(names)), sharex=True)
    for name, axes in zip(names, rows, strict=True):
        for (label, history), colour in zip(histories.items(), cycle(LINE_COLOURS)):
            here = history.sel(along_strike=along, down_dip=down, method="nearest")
            axes.plot(here.time, here[name], color=colour, linewidth=1.3, label=label)
            if (std := here.get(f"{name}_std")) is not None:
                axes.fill_between(
                    here.time, here[name] - std, here[name] + std, color=colour, alpha=0.2, linewidth=0
                )
        axes.set_ylabel(fill(label_of(first[name]), 22), fontsize=FONT_SIZE)
        axes.ticklabel_format(axis="y", useMathText=True)
        axes.yaxis.get_offset_text().set_fontsize(FONT_SIZE - 1)
        if "down_dip" in first[name].dims:
            axes.set_title(
                f"{along:.0f} km along strike, {down:.0f} km down dip", loc="right", fontsize=FONT_SIZE - 1
            )
    legend(rows[0])
    _date_ticks(rows[-1], first)
    return figure


def station_fits(histories: Datasets, stations: str | Sequence[str] | None = None) -> Figure:
    """Series less their common mode, with the fitted slip and random walk; by default where slip shows most."""
    histories = labelled(histories)
    quantities_of(histories.values(), "from_slip")
    first = next(iter(histories.values()))
    if stations is None:
        stations = stations_by_motion(first)[:3]
    stations = [stations] if isinstance(stations, str) else list(stations)
    for name in stations:
        if name not in first.station:
            raise unknown("station", name, first.station.values)
    components = first.component.values[first.displacement.notnull().any(["time", "station"])]
    size = 3.3 * len(components) + 0.3, 0.9 + 1.7 * len(stations)
    figure, panels = graph_figure(histories.values(), len(stations), len(components), size, sharex=True)
    for index, axes in enumerate(panels):
        which = {
            "station": stations[index // len(components)],
            "component": components[index % len(components)],
        }
        own = first.sel(which)
        axes.plot(
            own.time,
            own.displacement - own.common_mode,
            ".",
            color="0.45",
            markersize=2.5,
            label="data less common mode",
        )
        for (label, history), colour in zip(histories.items(), cycle(LINE_COLOURS)):
            fitted = history.sel(which)
            axes.plot(
                fitted.time,
                fitted.from_slip + fitted.random_walk,
                color=colour,
                linewidth=1.2,
                label=label or "slip and random walk",
            )
        alone = own.from_slip + own.random_walk[0]
        axes.plot(own.time, alone, "--", color=LINE_COLOURS[0], linewidth=0.9, label="slip alone")
        axes.set_ylabel(
            f"{which['station']}, {which['component']} (mm)", fontsize=FONT_SIZE, parse_math=False
        )
        _date_ticks(axes, first)
    figure.legend(
        *panels[0].get_legend_handles_labels(),
        loc="outside upper center",
        ncols=4,
        fontsize=FONT_SIZE - 1,
        frameon=False,
    )
    return figure


def acceleration_variance(mixture: xr.Dataset, constant: xr.Dataset | None = None) -> Figure:
    """The mixture filter's posterior of α² on each day, and the `constant` filter's one value."""
    quantities_of([mixture], "probability")
    figure, (axes,) = graph_figure([mixture], 1, 1, (7.5, 3))
    ordered = mixture.probability.sortby("acceleration_variance")
    image = axes.pcolormesh(
        ordered.time, np.log10(ordered.acceleration_variance), ordered.values.T, cmap=COOL, vmin=0, vmax=1
    )
    if constant is not None:
        axes.axhline(
            np.log10(constant.acceleration_variance),
            color="#d55e00",
            linestyle="--",
            linewidth=1.1,
            label="constant filter",
        )
    axes.set_ylabel(f"log₁₀ of {label_of(ordered.acceleration_variance)}", fontsize=FONT_SIZE)
    bar = figure.colorbar(image, ax=axes, pad=0.02)
    bar.set_label("Posterior probability", fontsize=FONT_SIZE)
    bar.ax.tick_params(labelsize=FONT_SIZE - 1)
    legend(axes)
    _date_ticks(axes, mixture)
    return figure


def _around(history: xr.Dataset) -> Region:
    fault = fault_of(history)
    lon, lat, _ = fault.locate(np.array([[0], [fault.width]]), [0, fault.length])
    return enclosing_region(np.append(lon, history.get("lon", [])), np.append(lat, history.get("lat", [])))


def _directions(now: xr.Dataset, name: str, fault: Fault, smallest: float) -> Any:
    """Rows of lon, lat and azimuth, at some of the patches that slip more than a little."""
    every = max(max(now[name].shape) // ARROWS_ACROSS, 1)
    some = now.isel(down_dip=slice(every // 2, None, every), along_strike=slice(every // 2, None, every))
    azimuth = fault.strike - np.degrees(
        np.arctan2(some[f"dip_{name}"].values * np.cos(np.radians(fault.dip)), some[f"strike_{name}"].values)
    )
    return np.stack([some.patch_lon, some.patch_lat, azimuth], axis=-1)[some[name].values > smallest]


def _date_ticks(axes: Any, history: xr.Dataset) -> None:
    locator = dates.AutoDateLocator(minticks=3, maxticks=8)
    axes.xaxis.set(
        major_locator=locator,
        major_formatter=dates.ConciseDateFormatter(
            locator, offset_formats=["", "%Y", "%Y", "%Y-%m-%d", "%Y-%m-%d", "%Y-%m-%d"]
        ),
    )
    axes.xaxis.get_offset_text().set_fontsize(FONT_SIZE - 1)
    axes.set_xlim(history.time.values[0], history.time.values[-1])
