"""Figures of a search for slow slip: where along the fault it slipped through the years, and a map of each event."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.colors import PowerNorm
from matplotlib.dates import date2num

from strainkit import datasets
from strainkit.data.dates import day_of
from strainkit.data.history import on_last_date, with_dates
from strainkit.data.patches import Patches, Points
from strainkit.earth.region import as_region
from strainkit.earth.sphere import wrap
from strainkit.errors import InputError
from strainkit.plots.colours import WARM, Limit, colour_scale
from strainkit.plots.fault_view import around
from strainkit.plots.figure import Figure, label_of, quantities_of
from strainkit.plots.finishing import Overlays, finished
from strainkit.plots.graphs import Size, colour_bar, graph_figure
from strainkit.plots.labels import Label
from strainkit.plots.lettering import FONT_SIZE, SUPERSCRIPTS
from strainkit.plots.mapping import lettered
from strainkit.plots.sheet import MapFigure, SheetLayout
from strainkit.plots.slip import draw_fault, draw_stations, slip_scale
from strainkit.plots.slip_graphs import time_axis
from strainkit.plots.tremor import MOST_ON_A_GRAPH, TREMOR_COLOUR, draw_tremor, sampled
from strainkit.slip.events import slip_events


def along_strike(
    history: xr.Dataset, *, tremor: Any = None, limit: Limit = None, size: Size = None
) -> Figure:
    """The moment rate through time, above the slip rate by time and distance along strike.

    Parameters
    ----------
    history : Dataset
        From any slip method. Cut it with `history.sel(time=slice(start, end))` to look closer.
    tremor : str, path, Dataset or DataFrame, optional
        Epicentres to draw over the slip, if they lie above the fault: the name of a data set, a CSV file, or a table
        with `time`, `lon` and `lat`. Of very many, an even sample is drawn.
    limit : float or (float, float), optional
        The ends of the colour scale in mm/day.
    size : (float, float), optional
        In inches.

    Returns
    -------
    Figure
        The colour is the highest slip rate across the fault's width. Events are labelled with their magnitudes.

    Examples
    --------
    >>> import strainkit as sk
    >>> from strainkit import plots
    >>> figure = plots.along_strike(sk.datasets.truth("boso-synthetic"))
    """
    quantities_of([history], ["slip_rate", "moment_rate"])
    history, patches = with_dates(history), Patches(history)
    epicentres = None if tremor is None else datasets.tremor_of(tremor)
    credited = [history] if epicentres is None else [history, epicentres]
    figure, (above, below) = graph_figure(
        credited, 2, 1, size or (10, 5.4), sharex=True, height_ratios=[1, 2]
    )
    _draw_moment_rate(above, history)

    along, rates = patches.middles.along, np.nan_to_num(patches.flat(history.slip_rate))
    ends = patches.corners.along.min(), patches.corners.along.max()
    edges = np.linspace(*ends, max(round(np.ptp(ends) / np.sqrt(np.median(patches.area))), 1) + 1)
    strips = np.digitize(along, edges[1:-1]) == np.arange(len(edges) - 1)[:, None]
    highest = np.array([rates[:, strip].max(axis=1, initial=0) for strip in strips])
    if limit:
        scale, extend = colour_scale("slip_rate", [highest], limit, False)
        norm = scale.norm
    else:
        norm, extend = PowerNorm(0.5, 0, highest.max() or 1), "neither"
    image = below.pcolormesh(
        history.time, (edges[1:] + edges[:-1]) / 2, highest, cmap=WARM, norm=norm, rasterized=True
    )
    colour_bar(
        figure,
        image,
        f"Highest {label_of(history.slip_rate).lower()}",
        ax=below,
        pad=0.01,
        aspect=18,
        extend=extend,
    )
    if epicentres is not None:
        _draw_tremor(below, epicentres, history)
    below.set(ylim=ends, ylabel=f"Along strike (km),\nfrom {_ends(patches.middles)}")
    time_axis(below, history, day_numbers=False)
    return figure


def event_maps(
    history: xr.Dataset,
    events: int | Sequence[int] | None = None,
    *,
    limit: Limit = None,
    overlays: Overlays = (),
    columns: int | None = None,
    width: float | None = None,
    depths: Sequence[float] = (),
    tremor: Any = None,
    region: Any = None,
    **options: Any,
) -> MapFigure:
    """The slip of each event on a map of its own, all on one colour scale.

    Parameters
    ----------
    history : Dataset
        What `SlipSearch.fit` returned.
    events : int or list of int, optional
        Labels in the index of `slip_events(history)`. By default all are drawn.
    limit : float or (float, float), optional
        The ends of the colour scale in mm.
    overlays : names, files or lines, optional
        As for `maps`.
    columns : int, optional
        How many maps make a row.
    width : float, optional
        Of each map, in inches.
    depths : list of float, optional
        The depths in km at which to draw contours of the fault.
    tremor : str, path, Dataset or DataFrame, optional
        Epicentres, as `along_strike` takes them. Each map has those of its event's dates.
    region : (west, east, south, north), optional
        The limits of the maps in degrees. By default they hold the fault and the stations.
    **options
        The `legend`, `symbol_size`, `thin`, `places` and `locator` of `maps`.

    Returns
    -------
    MapFigure
        Patches that the network cannot see are grey.

    Examples
    --------
    >>> import strainkit as sk
    >>> from strainkit import plots
    >>> series = sk.datasets.load("subduction-synthetic").sel(time="2003").isel(station=slice(12))
    >>> history = sk.SlipSearch(rake=100).fit(series, sk.datasets.fault("subduction-synthetic"))
    >>> figure = plots.event_maps(history)
    """
    table, patches, last = slip_events(history), Patches(history), on_last_date(history)
    chosen = list(table.index if events is None else np.atleast_1d(events))
    if not chosen or not set(chosen) <= set(table.index):
        held = f"the events {', '.join(map(str, table.index))}" if len(table) else "no event"
        raise InputError(f"This history has {held}, so there is nothing to draw for `events={events!r}`.")
    slips = [last.isel(event=event, missing_dims="ignore") for event in chosen]
    columns = columns or (4 if 5 < len(chosen) < 13 else min(len(chosen), 5))
    box = around([patches], history) if region is None else as_region(region)
    figure = MapFigure(SheetLayout(box, len(chosen), columns, width))
    contoured = {"depth": depths} if np.size(depths) else {}
    epicentres = None if tremor is None else datasets.tremor_of(tremor)
    scale, extend = slip_scale("slip", [{"slip": each.event_slip} for each in slips], limit)
    for index, (panel, slip, event) in enumerate(
        zip(figure.panels, slips, table.loc[chosen].itertuples(), strict=True)
    ):
        draw_fault(panel, patches, slip, "event_slip", scale, contoured, legend=index == 0)
        if epicentres is not None:
            draw_tremor(panel, epicentres, event.start, event.end, legend=index == 0)
        draw_stations(panel, history, legend=index == 0)
        kind = ", afterslip" if event.kind == "afterslip" else ""
        panel.title(lettered(f"{day_of(event.start)}, Mw {event.magnitude:.1f}{kind}", index, len(chosen)))
    figure.colour_bar(figure.panels, scale, extend, f"Slip ({history.event_slip.units})")
    return finished(figure, [history], overlays, **options)


def _draw_moment_rate(axes: Any, history: xr.Dataset) -> None:
    unit = 10 ** np.floor(np.log10(float(abs(history.moment_rate).max()) or 1e15))
    rate = history.moment_rate / unit
    axes.plot(history.time, rate, color="0.15", linewidth=0.9)
    power = f"{np.log10(unit):.0f}".translate(SUPERSCRIPTS)
    axes.set(ylabel=f"Moment rate\n(10{power} {history.moment_rate.units})")
    axes.margins(y=0.15)
    if "event_start" in history and len(events := slip_events(history)):
        _label_events(axes, rate, events)


def _label_events(axes: Any, rate: xr.DataArray, events: pd.DataFrame) -> None:
    """Write each magnitude above its peak. Events that are too close share a label, which has the largest two."""
    room, labels = np.ptp(rate.time.values) / 35, dict[Any, list[str]]()
    for event in events.sort_values("magnitude", ascending=False).itertuples():
        peak = rate.sel(time=slice(event.start, event.end)).idxmax().values[()]
        place = next((other for other in labels if abs(peak - other) <= room), peak)
        labels.setdefault(place, []).append(f"{event.magnitude:.1f}")
    for place, magnitudes in labels.items():
        top, sides = (
            (date2num(place), float(rate.sel(time=place))),
            [(0, 1), (1, 1), (-1, 1), (1, 0), (-1, 0)],
        )
        axes.add_artist(
            Label("\n".join(magnitudes[:2]), top, sides, gap=0, optional=True, fontsize=FONT_SIZE - 1)
        )
    axes.set_ylim(top=1.35 * float(rate.max()))
    axes.set_title("Events and their magnitudes", loc="left", fontsize=FONT_SIZE - 1)


def _draw_tremor(axes: Any, epicentres: xr.Dataset, history: xr.Dataset) -> None:
    time = epicentres.time.values
    along = Patches(history).along_strike_under(epicentres.lon.values, epicentres.lat.values)
    is_in_time = (time >= history.time.values[0]) & (time <= history.time.values[-1])
    shown = sampled(np.isfinite(along) & is_in_time, MOST_ON_A_GRAPH)
    style: dict[str, Any] = {"color": TREMOR_COLOUR, "markeredgewidth": 0, "rasterized": True}
    axes.plot(time[shown], along[shown], ".", markersize=1.6, alpha=0.4, **style)
    span = (
        f"{day_of(time[shown[0]])} to {day_of(time[shown[-1]])}"
        if len(shown)
        else "none on these dates above the fault"
    )
    axes.figure.legend_outside(axes.plot([], [], ".", label=f"tremor, {span}", **style), above=False)


def _ends(middles: Points) -> str:
    """The latitudes of the fault's two ends, or their longitudes if it runs more east than north."""
    lon, lat, _, along, _ = middles
    ends = [np.abs(along - end) <= 0.03 * np.ptp(along) for end in (along.min(), along.max())]
    east, north = (np.array([each[end].mean() for end in ends]) for each in (lon, lat))
    values, sides = (
        (north, "NS") if np.ptp(north) > np.ptp(east) * np.cos(np.radians(north[0])) else (wrap(east), "EW")
    )
    return " to ".join(f"{abs(value):.1f}°{sides[int(value < 0)]}" for value in values)
