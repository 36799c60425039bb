"""Maps of slip histories: the fault from above or in its own plane, and the stations with their motion."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from PIL import Image
from scipy.interpolate import griddata

from strainkit import datasets
from strainkit._types import Array, PathLike
from strainkit.data.dates import DAY, as_dates, day_of
from strainkit.data.history import in_order, with_dates
from strainkit.data.patches import Patches
from strainkit.data.velocities import covariance_of
from strainkit.earth import sphere
from strainkit.earth.region import as_region, round_number
from strainkit.earth.surface import FaultSurface
from strainkit.errors import InputError
from strainkit.io.files import replacing
from strainkit.plots.colours import LINE_COLOURS, Limit, colour_scale
from strainkit.plots.contours import STYLE, Contoured, contour_labels, fault_contours, levels_by_name
from strainkit.plots.fault_view import around, from_above, widened
from strainkit.plots.figure import Datasets, Figure, label_of, labelled, quantities_of
from strainkit.plots.finishing import Overlays, finished
from strainkit.plots.graphs import colour_bar, graph_figure
from strainkit.plots.ink import Ink
from strainkit.plots.lettering import FONT_SIZE
from strainkit.plots.panel import Panel, coloured_cells
from strainkit.plots.sheet import MapFigure, SheetLayout, figure_for
from strainkit.plots.slip_graphs import Place, known_names, new_year
from strainkit.plots.symbols import Symbols
from strainkit.plots.tremor import draw_tremor

ARROWS_ACROSS = 9
UNSEEN = ScalarMappable(Normalize(0, 1), ListedColormap([(0.55, 0.55, 0.55, 0.55)]))  # a translucent grey
END_EPOCHS = 5  # whose mean is a position at one end of a displacement


def slip_maps(
    histories: Datasets,
    quantity: str = "slip",
    days: Any = None,
    *,
    limit: Limit = None,
    region: Any = None,
    arrows: bool = True,
    stations: bool = True,
    at: Mapping[str, Place] | None = None,
    overlays: Overlays = (),
    day_numbers: bool = False,
    columns: int | None = None,
    width: float | None = None,
    reuse: MapFigure | None = None,
    signed: bool = False,
    depths: Sequence[float] = (),
    contours: Contoured = (),
    tremor: Any = None,
    **options: Any,
) -> MapFigure:
    """Draw the slip on a fault as seen from above.

    The thick edge of the fault is its upper one. A steep fault would have no width from above, so it is swung
    up about that edge until it lies flat.

    Parameters
    ----------
    histories : Dataset, or dict of Datasets by title
        The result of a slip method, or the truth of a synthetic set. It may be sorted or cut in any way, and
        need not have a `time`.
    quantity : str, default "slip"
        A variable on the fault, such as `slip` in mm or `slip_rate` in mm/day. For the result of `Coupling`,
        the default is `coupling`.
    days : date or list of dates, optional
        The days to draw. The default is the last one. With `day_numbers`, they may be days of the year.
    limit : float or (float, float), optional
        The top of the colour scale or its two ends, in the unit of the quantity.
    region : (west, east, south, north), optional
        The limits of the map in degrees. By default they are fitted to what is drawn.
    arrows : bool, default True
        Whether to show by arrows which way the hanging wall moves.
    stations : bool, default True
        Whether to mark the stations.
    at : dict, optional
        Places to mark, by name. Each is a distance along strike and one down dip, in km.
    overlays : str or list, optional
        What to draw on top. Each item is a name that `datasets.overlay` takes, or a list of polylines of
        (lon, lat).
    day_numbers : bool, default False
        Whether to show time as the day of the year in which the history starts, and not as dates.
    columns : int, optional
        How many panels make a row.
    width : float, optional
        The width of each map in inches.
    reuse : MapFigure, optional
        An earlier result of this function. If it has the same layout it is redrawn in place, which is faster.
    signed : bool, default False
        Whether slip against the history's rake is shown as negative, in colours of its own.
    depths : list of float, optional
        The depths in km at which to draw contours of the fault.
    contours : str, list of str or dict, optional
        Variables on the fault to draw as labelled contours over the colours. A dict gives the levels of each.
    tremor : str, path, Dataset or DataFrame, optional
        Epicentres, as `along_strike` takes them. A map of a rate has those of its day, and any other map those
        from the start of the history to its day.
    **options
        The `legend`, `symbol_size`, `thin`, `places` and `locator` of `maps`.

    Returns
    -------
    MapFigure
        A map for each history and day. One colour scale covers every day of every history.

    Examples
    --------
    >>> import strainkit as sk
    >>> from strainkit import plots
    >>> history = sk.datasets.truth("boso-synthetic")
    >>> figure = plots.slip_maps(history, "slip_rate", ["2002-10-06", "2002-10-09"])
    """
    histories = labelled(histories)
    quantity = _own(quantity, histories)
    if signed:
        histories = {title: with_sign(history, quantity) for title, history in histories.items()}
    cells, columns = _snapshots(histories, quantity, days, day_numbers, columns)
    first = next(iter(histories.values()))
    box = as_region(
        around(map(Patches, histories.values()), _near_the_fault(first) if stations else {})
        if region is None
        else region
    )
    figure = figure_for(SheetLayout(box, len(cells), columns, width), reuse)
    scale, extend = slip_scale(quantity, histories.values(), limit)
    contoured = ({"depth": depths} if np.size(depths) else {}) | levels_by_name(contours)
    epicentres = None if tremor is None else datasets.tremor_of(tremor)
    for index, ((title, now, patches), panel) in enumerate(zip(cells, figure.panels, strict=True)):
        draw_fault(panel, patches, now, quantity, scale, contoured, legend=index == 0)
        if epicentres is not None:
            draw_tremor(panel, epicentres, *_span(first, now, quantity), legend=index == 0)
        if stations:
            draw_stations(panel, now, legend=index == 0)
        if arrows and _has_direction(now, quantity):
            panel.directions(_directions(now, quantity, patches, 0.15 * scale.get_clim()[1]))
        for name, place in (at or {}).items():
            lon, lat = _located(patches, place)
            panel.mark(lon, lat, name)
        panel.title(title)
    figure.colour_bar(figure.panels, scale, extend, label_of(first[quantity]))
    return finished(figure, histories.values(), overlays, **options)


def slip_movie(histories: Datasets, path: PathLike, quantity: str = "slip_rate", *, frames: int = 60) -> Path:
    """Write `slip_maps` through time as an animated GIF. Slip against the rake is shown as negative.

    Parameters
    ----------
    histories : Dataset, or dict of Datasets by title
        The result of a slip method, or the truth of a synthetic set.
    path : str or path
        The file to write, whose name ends in `.gif`.
    quantity : str, default "slip_rate"
        A variable on the fault, such as `slip` in mm or `slip_rate` in mm/day.
    frames : int, default 60
        The most frames to draw. If the history has more days, the frames are spread evenly over them.

    Returns
    -------
    pathlib.Path
        The file that was written.

    Examples
    --------
    >>> import strainkit as sk
    >>> from strainkit import plots
    >>> plots.slip_movie(sk.datasets.truth("boso-synthetic"), "slip.gif", frames=2).name
    'slip.gif'
    """
    if Path(path).suffix.lower() != ".gif":
        raise InputError(f"Give the movie {path} a name that ends in .gif.")
    times, figure, pictures = with_dates(next(iter(labelled(histories).values()))).time.values, None, []
    for index in np.unique(np.linspace(0, len(times) - 1, max(frames, 2)).round().astype(int)):
        figure = slip_maps(histories, quantity, times[index], reuse=figure, signed=True)
        pictures.append(Image.fromarray(figure.pixels()).quantize(dither=Image.Dither.NONE))
    with replacing(path) as temporary:
        pictures[0].save(temporary, save_all=True, append_images=pictures[1:], duration=120, loop=0)
    return Path(path).expanduser()


def fault_planes(
    histories: Datasets,
    quantity: str = "slip",
    days: Any = None,
    *,
    limit: Limit = None,
    day_numbers: bool = False,
    columns: int | None = None,
    depths: Sequence[float] = (),
) -> Figure:
    """Draw the slip on a fault face on, in km along strike and down dip. This suits steep faults, and many days.

    Parameters
    ----------
    histories : Dataset, or dict of Datasets by title
        The result of a slip method, or the truth of a synthetic set. It may be sorted or cut in any way, and
        need not have a `time`.
    quantity : str, default "slip"
        A variable on the fault, such as `slip` in mm or `slip_rate` in mm/day. For the result of `Coupling`,
        the default is `coupling`.
    days : date or list of dates, optional
        The days to draw. The default is the last one. With `day_numbers`, they may be days of the year.
    limit : float or (float, float), optional
        The top of the colour scale or its two ends, in the unit of the quantity.
    day_numbers : bool, default False
        Whether to show time as the day of the year in which the history starts, and not as dates.
    columns : int, optional
        How many panels make a row.
    depths : list of float, optional
        The depths in km at which to draw contours.

    Returns
    -------
    Figure
        A panel for each history and day. One colour scale covers every day of every history.

    Examples
    --------
    >>> import strainkit as sk
    >>> from strainkit import plots
    >>> history = sk.datasets.truth("boso-synthetic")
    >>> figure = plots.fault_planes(history, "slip_rate", ["2002-10-06", "2002-10-09"])
    """
    histories = labelled(histories)
    quantity = _own(quantity, histories)
    cells, columns = _snapshots(histories, quantity, days, day_numbers, columns)
    first, rows = next(iter(histories.values())), -(-len(cells) // columns)
    corners, width = cells[0][2].corners, min(9.6 / columns, 4.5)
    height = float(np.clip(width * np.ptp(corners.down) / np.ptp(corners.along), 0.6, 4.5))
    size = max(columns * width + 0.7, 4.6), rows * (0.95 * height + 0.4) + 1.6
    figure, panels = graph_figure(histories.values(), rows, columns, size, sharex=True, sharey=True)
    scale, extend = slip_scale(quantity, histories.values(), limit)
    for index, ((title, now, patches), axes) in enumerate(zip(cells, panels, strict=False)):
        face_on = np.stack([patches.corners.along, patches.corners.down], axis=-1)
        axes.add_collection(coloured_cells(face_on, patches.flat(now[quantity]), scale))
        if (unseen := unseen_patches(patches, now)).any():
            axes.add_collection(coloured_cells(face_on, np.where(unseen, 0, np.nan), UNSEEN))
        if np.size(depths):
            # The axes run down the page, from the fault's upper left corner.
            (left, top), (right, bottom) = face_on.min(axis=(0, 1)), face_on.max(axis=(0, 1))
            ink = Ink(np.array([left, bottom]), np.array([right, top]))
            ink.cells(face_on, patches.flat(now[quantity]), scale)
            _draw_depths(axes, patches, face_on, depths, ink)
        axes.autoscale(tight=True)
        axes.set(aspect="equal", ylabel="" if index % columns else "Down dip (km)")
        axes.set_title(title, loc="left", fontsize=FONT_SIZE, parse_math=False)
        axes.spines[:].set_visible(True)
        if index + columns >= len(cells):
            axes.set_xlabel("Along strike (km)")
            axes.tick_params(labelbottom=True)
    panels[0].invert_yaxis()
    for axes in panels[len(cells) :]:
        axes.set_visible(False)
    place: Any = {"location": "bottom", "shrink": min(4 / size[0], 1), "aspect": 32, "pad": 0.1 / size[1]}
    colour_bar(figure, scale, label_of(first[quantity]), ax=panels, extend=extend, **place)
    return figure


def station_map(
    series: xr.Dataset,
    fault: FaultSurface | None = None,
    *,
    named: str | Sequence[str] = (),
    motion: bool = False,
    region: Any = None,
    overlays: Overlays = (),
    title: str = "",
    width: float | None = None,
    **options: Any,
) -> MapFigure:
    """Draw the stations of some series, and the outline of a fault.

    Parameters
    ----------
    series : Dataset
        Position series, or the result of a slip method.
    fault : Fault or MeshFault, optional
        The fault to outline. It can be left out only for the result of a slip method, which knows its own.
    named : str or list of str, optional
        The stations to label.
    motion : bool, default False
        For the result of a slip method, whether to draw how far each station moved, from the mean of the
        first five dates to that of the last five. One arrow is the observed motion less the common mode, with
        a 95% ellipse of the white noise. The other is computed from the slip.
    region : (west, east, south, north), optional
        The limits of the map in degrees. By default they are fitted to what is drawn.
    overlays : str or list, optional
        What to draw on top. Each item is a name that `datasets.overlay` takes, or a list of polylines of
        (lon, lat).
    title : str, optional
        The title of the map.
    width : float, optional
        The width of each map in inches.
    **options
        The `legend`, `symbol_size`, `thin`, `places` and `locator` of `maps`.

    Returns
    -------
    MapFigure
        One map.

    Examples
    --------
    >>> import strainkit as sk
    >>> from strainkit import plots
    >>> name = "boso-synthetic"
    >>> figure = plots.station_map(sk.datasets.load(name), sk.datasets.fault(name), named="S01")
    """
    quantities_of([series], "from_slip" if motion else "displacement")
    patches = Patches(fault or series)
    box = widened(around([patches], series)) if region is None else as_region(region)
    figure = MapFigure(SheetLayout(box, 1, 1, width))
    (panel,) = figure.panels
    panel.title(title)
    draw_outline(panel, patches, patches.corners.lon, patches.corners.lat)
    if motion:
        _draw_motion(panel, with_dates(series).reindex(component=["east", "north"]))
    else:
        panel.dots(series.lon, series.lat, largest=3.2, marker="s")
    for name in known_names("station", named, series):
        station = series.sel(station=name)
        panel.mark(float(station.lon), float(station.lat), name, color=LINE_COLOURS[1])
    return finished(figure, [series], overlays, **options)


def _own(quantity: str, histories: Mapping[str, xr.Dataset]) -> str:
    return (
        "coupling"
        if quantity == "slip" and all("coupling" in each for each in histories.values())
        else quantity
    )


def _near_the_fault(history: xr.Dataset) -> xr.Dataset:
    """Offsets and velocities may cover a continent, so those far from the fault do not set the limits of its map."""
    if "displacement" in history or "lon" not in history:
        return history
    corners = Patches(history).positions
    apart = np.linalg.norm(
        sphere.positions(history.lon.values, history.lat.values) - corners.mean(axis=0), axis=1
    )
    return history.isel(station=apart < 0.7 * np.linalg.norm(np.ptp(corners, axis=0)))


def _span(history: xr.Dataset, now: xr.Dataset, quantity: str) -> tuple[Any, Any]:
    """The first and the last date of what a map shows."""
    if "time" not in now.coords:
        raise InputError(
            "This slip has no dates, so leave out `tremor`. A panel's `points` draws any epicentres."
        )
    return now.time.values if "rate" in quantity else history.time.values.min(), now.time.values


def _draw_depths(axes: Any, patches: Patches, face_on: Array, depths: Sequence[float], ink: Ink) -> None:
    for depth, lines in fault_contours(patches, face_on, None, depths).items():
        for line in lines:
            axes.plot(*line.T, linestyle="--", **STYLE)
        for label in contour_labels(
            f"{depth:g} km", lines, np.ptp(face_on, axis=(0, 1)).max(), ink=ink, downward=True
        ):
            axes.add_artist(label)


def _snapshots(
    histories: Mapping[str, xr.Dataset], quantity: str, days: Any, day_numbers: bool, columns: int | None
) -> tuple[list[tuple[str, xr.Dataset, Patches]], int]:
    """Each history on each day, with its title and its patches, and how many of them make a row."""
    dated = [history for history in histories.values() if "time" in history.coords]
    if days is not None and not dated:
        raise InputError("This slip has no dates, so leave out `days`.")
    cells = []
    for title, history in histories.items():
        quantities_of([history], quantity)
        if not (patches := Patches(history)).holds(history[quantity]):
            raise InputError(f"{quantity} is not a quantity on the fault; `plots.through_time` draws it.")
        history = in_order(history)
        for time in (times := _dates(dated[0], days, day_numbers) if dated else [None]):
            now = history.sel(time=time, method="nearest") if "time" in history.dims else history
            when = day_of(now.time) if "time" in now.coords else ""
            if when and day_numbers:
                when = f"day {(now.time.values - new_year(history)) // DAY + 1}"
            cells.append((f"{title}, {when}" if title and when else title or when.capitalize(), now, patches))
    return cells, columns or (len(times) if len(histories) > 1 < len(times) else min(len(cells), 4))


def _dates(history: xr.Dataset, days: Any, day_numbers: bool) -> Array:
    """The dates that are asked for, which must lie within the history."""
    start, end = history.time.values.min(), history.time.values.max()
    times = np.atleast_1d(end if days is None else days)
    if day_numbers and times.dtype.kind in "iuf":
        times = new_year(history) + (times - 1) * DAY.astype("timedelta64[s]")
    if outside := [day for day in map(day_of, as_dates(times)) if not day_of(start) <= day <= day_of(end)]:
        raise InputError(f"{outside[0]} is outside the history, {day_of(start)} to {day_of(end)}.")
    return as_dates(times)


def slip_scale(name: str, histories: Iterable[Mapping[Any, Any]], limit: Limit) -> tuple[ScalarMappable, str]:
    """Like `colour_scale`, but the default scale reaches the peak, since few patches and days have any slip."""
    values = [np.nan_to_num(np.asarray(each[name], float)) for each in histories]
    peak = max(np.abs(each).max() for each in values)
    peaks = [peak, -peak] if any(each.min() < 0 for each in values) else [peak]
    scale, _ = colour_scale(name, [np.array(peaks)], limit, False)
    return scale, colour_scale(name, values, scale.get_clim(), False)[1]


def with_sign(history: xr.Dataset, quantity: str) -> xr.Dataset:
    """Make slip, or its rate, negative where it goes against the rake."""
    rake = np.radians(history.attrs.get("rake", np.nan))
    if not _has_direction(history, quantity) or np.isnan(rake):
        return history
    along = np.cos(rake) * history[f"strike_{quantity}"] + np.sin(rake) * history[f"dip_{quantity}"]
    return history.assign({quantity: history[quantity].where(along >= 0, -history[quantity])})


def _has_direction(history: xr.Dataset, quantity: str) -> bool:
    return (
        quantity in ("slip", "slip_rate") and f"strike_{quantity}" in history and f"dip_{quantity}" in history
    )


def unseen_patches(patches: Patches, history: xr.Dataset) -> Array:
    return patches.flat(history.get("visible", xr.DataArray(True))) == 0


def draw_fault(
    panel: Panel,
    patches: Patches,
    now: xr.Dataset,
    name: str,
    scale: ScalarMappable,
    contoured: Mapping[str, Any],
    *,
    legend: bool,
) -> None:
    """Draw a fault's coloured patches, its outline and contours. Patches that the network cannot see are greyed."""
    lon, lat = from_above(patches, patches.corners)
    panel.cells(lon, lat, patches.flat(now[name]), scale)
    draw_outline(panel, patches, lon, lat)
    if legend and patches.is_steep:
        panel.traces([], label="upper edge; the fault is laid flat", linewidth=1.6)
    unseen = unseen_patches(patches, now)
    if panel.shows(lon[unseen], lat[unseen]):
        panel.cells(lon, lat, np.where(unseen, 0, np.nan), UNSEEN)
        panel.points([], [], "not seen" if legend else "", marker="s", markersize=6, color="0.7")
    for variable, levels in contoured.items():
        panel.contours(now, variable, levels, **{} if legend else {"label": ""})


def draw_stations(panel: Panel, history: xr.Dataset, *, legend: bool) -> None:
    if "lon" in history:
        panel.dots(history.lon, history.lat, "stations" if legend else "", largest=3.2, marker="^")


def _located(patches: Patches, place: Place) -> Array:
    """Where a place is drawn. One that is off the fault is drawn at the nearest corner of a patch."""
    corners = np.column_stack([patches.corners.along.ravel(), patches.corners.down.ravel()])
    drawn = np.column_stack([each.ravel() for each in from_above(patches, patches.corners)])
    inside, nearest = (griddata(corners, drawn, [place], way)[0] for way in ("linear", "nearest"))
    return nearest if np.isnan(inside).any() else inside


def draw_outline(panel: Panel, patches: Patches, lon: Array, lat: Array) -> None:
    corners, (upper, others) = np.column_stack([lon.ravel(), lat.ravel()]), patches.rim
    panel.traces(list(corners[upper]), linewidth=1.6)
    panel.traces(list(corners[others]))


def _draw_motion(panel: Panel, history: xr.Dataset) -> None:
    count = min(END_EPOCHS, history.sizes["time"] // 2)
    ends = history.isel(time=slice(count)), history.isel(time=slice(-count, None))
    first, last = ((end.displacement - end.common_mode).mean("time") for end in ends)
    before, after = (end.from_slip.mean("time") for end in ends)
    shares = sum(1 / end.residual.count("time").clip(1) for end in ends)
    east, north = np.sqrt(shares * (history.residual**2).mean("time")).values.T
    observed, computed = (last - first).values, (after - before).values
    length = round_number(max(float(np.hypot(*computed.T).max()) / 3, 1e-3))

    def arrows(motion: Array, some: Any = ...) -> Symbols:
        lon, lat = history.lon.values[some], history.lat.values[some]
        return Symbols(lon, lat, motion[some], length, history.from_slip.units)

    seen = np.isfinite(observed).all(axis=1)
    covariances = covariance_of(east, north, corr=0)[seen]
    panel.vectors(
        arrows(observed, seen), covariances, speed=length, color="0.1", label="observed", thin=False
    )
    panel.vectors(arrows(computed), speed=length, color=LINE_COLOURS[1], label="from slip", thin=False)


def _directions(now: xr.Dataset, name: str, patches: Patches, smallest: float) -> Array:
    """Rows of lon, lat and azimuth, at some of the patches that slip more than a little."""
    size, strike_slip, dip_slip = (patches.flat(now[part + name]) for part in ("", "strike_", "dip_"))
    shortening = 1 if patches.is_steep else np.cos(np.radians(patches.dip))
    azimuth = patches.strike - np.degrees(np.arctan2(dip_slip * shortening, strike_slip))
    places = np.column_stack([patches.middles.along, patches.middles.down])
    step = max(np.ptp(places, axis=0).max() / ARROWS_ACROSS, 1e-9)
    cell, inside = np.divmod(places / step, 1)
    central_first = np.lexsort([*places.T, np.hypot(*(inside - 0.5).T)])
    some = central_first[np.unique(cell[central_first], axis=0, return_index=True)[1]]
    rows = np.column_stack([*from_above(patches, patches.middles), azimuth])
    return rows[some[np.abs(size[some]) > smallest]]
