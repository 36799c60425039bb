"""Maps of fields, velocities and residuals."""

from collections.abc import Iterable, Mapping, Sequence
from string import ascii_lowercase
from textwrap import fill
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from strainkit._types import Array
from strainkit.data.insar import views
from strainkit.data.kinds import inward
from strainkit.data.units import converted
from strainkit.data.velocities import VelocityTable, as_motion, change_frame
from strainkit.earth.euler import EulerPole
from strainkit.earth.region import Region, as_region, enclosing_region
from strainkit.earth.spacing import main_body
from strainkit.earth.sphere import wrap
from strainkit.errors import InputError, unknown
from strainkit.plots.colours import ARROW_COLOUR, Limit, cap_note, colour_scale
from strainkit.plots.contours import Contoured, levels_by_name
from strainkit.plots.figure import Datasets, capitalised, label_of, labelled, method_of, quantities_of
from strainkit.plots.finishing import Overlays, finished
from strainkit.plots.masks import masked
from strainkit.plots.sheet import MapFigure, SheetLayout, figure_for

RESIDUAL_COLOUR = "#00702a"


def maps(
    fields: Datasets,
    quantity: str | Sequence[str] = "dilatation",
    *,
    limit: Limit | Mapping[str, Limit] = None,
    log: bool = False,
    region: ArrayLike | None = None,
    arrows: bool | xr.Dataset = False,
    principal_axes: bool = False,
    stations: xr.Dataset | None = None,
    overlays: Overlays = (),
    mask: str | None = "supported",
    columns: int | None = None,
    width: float | None = None,
    reuse: MapFigure | None = None,
    frame: EulerPole | None = None,
    section: Sequence[ArrayLike] | None = None,
    relief: bool = False,
    residuals: xr.Dataset | None = None,
    track: tuple[xr.Dataset, str] | None = None,
    contours: Contoured = (),
    legend: str | None = "best",
    symbol_size: float = 1.0,
    thin: bool = True,
    places: Mapping[str, ArrayLike] | None = None,
    locator: bool | str = False,
) -> MapFigure:
    """Draw a map for each grid and each quantity. The maps of one quantity share a colour scale.

    Parameters
    ----------
    fields : Dataset, or dict of Datasets by title
        What `field.grid()` returns.
    quantity : str or list of str, default "dilatation"
        The variables to colour.
    limit : float, (float, float) or dict, optional
        The top of the colour scale or its two ends, in the unit of the quantity. A dict gives one for each
        quantity.
    log : bool, default False
        Whether the colour scale is logarithmic. That of a quantity with a sign never is.
    region : (west, east, south, north), optional
        The limits of the map in degrees. By default they are fitted to what is drawn.
    arrows : bool or Dataset, default False
        True draws the field's velocity as arrows. A Dataset of stations draws theirs, with 95% ellipses.
    principal_axes : bool, default False
        Whether to draw the principal strain rates as crosses. Arrows and crosses go on the maps of the first
        quantity.
    stations : Dataset, optional
        Stations to mark with dots.
    overlays : str or list, optional
        What to draw on top. Each item is a name that `datasets.overlay` takes, or a list of polylines of
        (lon, lat).
    mask : str or None, default "supported"
        The variable that says which nodes to show. None shows them all.
    columns : int, optional
        How many panels make a row.
    width : float, optional
        The width of each map in inches.
    reuse : MapFigure, optional
        An earlier result of this function. If it has the same layout it is redrawn in place, which is faster.
    frame : EulerPole, optional
        The rotation of a plate, from which the arrows are seen.
    section : ((lon, lat), (lon, lat)), optional
        The ends of a section in degrees, which are joined and marked as A and A′.
    relief : bool, default False
        Whether to shade the slopes of the land, from a picture with about 4 km to a pixel.
    residuals : Dataset, optional
        What `field.residuals()` returns, to draw as arrows.
    track : (Dataset, str), optional
        One of `field.track_residuals()`, and "observed", "fitted" or "residual". That map of the track comes last.
    contours : str, list of str or dict, optional
        Variables to draw as labelled contours over the colours. A dict gives the levels of each.
    legend : str or None, default "best"
        Where the legend goes: "upper left", "upper right", "lower left", "lower right" or "below". "best" is a
        corner where it hides nothing, or else below the map. None leaves it out.
    symbol_size : float, default 1
        A factor for the size of dots, arrows and crosses. Smaller arrows and crosses are drawn closer together.
    thin : bool, default True
        Whether to leave out arrows that would crowd others. The legend then says how many are shown. Residuals
        are never left out.
    places : dict, optional
        Points to mark and label, as (lon, lat) in degrees by name.
    locator : bool or str, default False
        Whether to add a small map that shows where the region is. It goes in the corner where it hides least,
        or in one that is named as for `legend`.

    Returns
    -------
    MapFigure
        The maps, which are lettered if there are several. A grid with no title is titled with its method if
        one quantity is drawn. Otherwise each of its maps is titled with its quantity.

    Examples
    --------
    >>> import strainkit as sk
    >>> from strainkit import plots
    >>> field = sk.Abic().fit(sk.datasets.load("anatolia-synthetic"))
    >>> figure = plots.maps(field.grid(step=0.25), ["max_shear", "dilatation"], stations=field.velocities)
    >>> len(figure.panels)
    2
    """
    grids = as_grids(fields)
    names = quantities_of(grids.values(), quantity)
    if mask not in (None, "supported"):
        quantities_of(grids.values(), str(mask))
    if contoured := levels_by_name(contours):
        quantities_of(grids.values(), contoured)
    groups = dict.fromkeys(names, grids)
    if track is not None:
        if track[1] not in (known := views(track[0])):
            raise unknown("map of a track", track[1], known)
        groups["los"] = {f"{track[0].attrs.get('source', 'InSAR')} {track[1]}": known[track[1]]}
    cells = [(name, title) for name, group in groups.items() for title in group]
    columns = len(grids) if len(grids) > 1 < len(names) else columns or _columns(len(cells))
    box = covered(grids.values()) if region is None else as_region(region)
    figure = figure_for(SheetLayout(box, len(cells), min(columns, len(cells)), width), reuse)
    panels = dict(zip(cells, figure.panels, strict=True))

    for name, group in groups.items():
        own_mask, own_limit = (mask, limit) if group is grids else (None, None)
        shown = {title: masked(grid, name, own_mask) for title, grid in group.items() if name in grid}
        ends = own_limit.get(name) if isinstance(own_limit, Mapping) else own_limit
        seen = [_within(values, box) for values in shown.values()]
        scale, extend = colour_scale(name, seen, ends, log)
        note = cap_note(seen, scale) if ends is None else ""
        for title in group:
            if title in shown:
                panels[name, title].colour(shown[title], scale)
            else:
                lacking = next(iter(shown.values())).attrs.get("long_name", name)
                panels[name, title].notice(fill(f"This method gives no {lacking}", 24))
        # A formal and a posterior σ are different things, so each has its own label.
        labels = {title: label_of(values, group[title]) for title, values in shown.items()}
        if len(set(labels.values())) > 1 and len(grids) <= columns:
            for title, label in labels.items():
                figure.colour_bar([panels[name, title]], scale, extend, label + note)
        else:
            figure.colour_bar(
                [panels[name, title] for title in group], scale, extend, _either(labels.values()) + note
            )

    for index, ((name, title), panel) in enumerate(panels.items()):
        panel.title(lettered(title or _default_title(grids[title], name, names), index, len(panels)))
        if stations is not None:
            panel.points(stations.lon, stations.lat, "" if index else "stations")
        if name == names[0] and arrows is not False:
            vectors = grids[title] if arrows is True else arrows
            panel.arrows(change_frame(vectors, frame) if frame else vectors, ellipses=arrows is not True)
        if name == names[0] and principal_axes:
            panel.principal_axes(grids[title], across=None)
        if name == names[0] and residuals is not None:
            panel.arrows(residual_vectors(residuals), color=RESIDUAL_COLOUR, label="residual", thin=False)
        if relief:
            panel.relief()
        if section is not None:
            panel.section(section[0], section[1])
        for variable, levels in contoured.items():
            if variable in groups[name][title]:
                panel.contours(groups[name][title], variable, levels, **{"label": ""} if index else {})
    options: Any = {"legend": legend, "symbol_size": symbol_size, "thin": thin, "places": places}
    return finished(figure, grids.values(), overlays, locator=locator, **options)


def uncertainty(fields: Datasets, quantity: str = "dilatation", **options: Any) -> MapFigure:
    """Draw a map of a quantity beside a map of its standard deviation.

    Parameters
    ----------
    fields : Dataset, or dict of Datasets by title
        What `field.grid()` returns, from a method that gives uncertainties.
    quantity : str, default "dilatation"
        The variable to colour.
    **options
        The other arguments of `maps`. A `limit` applies to the quantity, unless it is a dict.

    Returns
    -------
    MapFigure
        The two maps. A third shows the smoothing distance or the radius of resolution, if the grid has one.

    Examples
    --------
    >>> import strainkit as sk
    >>> from strainkit import plots
    >>> field = sk.Abic().fit(sk.datasets.load("anatolia-synthetic"))
    >>> figure = plots.uncertainty(field.grid(step=0.25), "max_shear")
    """
    grids = labelled(fields).values()
    extra = [name for name in ("smoothing_distance", "resolution") if any(name in grid for grid in grids)]
    if not any(f"{quantity}_std" in grid for grid in grids):
        raise InputError(f"This method gives no uncertainty of {quantities_of(grids, quantity)[0]}.")
    if not isinstance(options.get("limit"), Mapping):
        options["limit"] = {quantity: options.get("limit")}
    return maps(fields, [quantity, f"{quantity}_std", *extra], **options)


def velocities(
    stations: VelocityTable,
    *,
    region: ArrayLike | None = None,
    speed: float | None = None,
    ellipses: bool = True,
    overlays: Overlays = (),
    title: str = "",
    width: float | None = None,
    **options: Any,
) -> MapFigure:
    """Draw station velocities as arrows.

    Parameters
    ----------
    stations : Dataset or DataFrame
        The stations, with `lon` and `lat` in degrees and `ve` and `vn` in mm/yr. An earthquake's offsets,
        as `TrajectoryFit.displacements` gives them, are drawn likewise in mm.
    region : (west, east, south, north), optional
        The limits of the map in degrees. By default they are fitted to what is drawn.
    speed : float, optional
        The speed of the scale arrow in mm/yr. A larger one makes all arrows shorter.
    ellipses : bool, default True
        Whether to draw 95% confidence ellipses, where the sigmas are known.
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
    >>> figure = plots.velocities(sk.datasets.load("anatolia-synthetic"), speed=20)
    """
    stations = as_motion(stations)
    box = _around(stations.lon.values, stations.lat.values) if region is None else as_region(region)
    figure = MapFigure(SheetLayout(box, 1, 1, width))
    (panel,) = figure.panels
    panel.title(title)
    panel.arrows(stations, ellipses=ellipses, speed=speed, color=ARROW_COLOUR)
    return finished(figure, [stations], overlays, **options)


def residuals(
    tables: Datasets,
    *,
    region: ArrayLike | None = None,
    speed: float | None = None,
    overlays: Overlays = (),
    **options: Any,
) -> MapFigure:
    """Draw the velocities that a fit leaves unexplained, as arrows.

    Parameters
    ----------
    tables : Dataset, or dict of Datasets by title
        What `field.residuals()` or `cross_validate` returns.
    region : (west, east, south, north), optional
        The limits of the map in degrees. By default they are fitted to what is drawn.
    speed : float, optional
        The speed of the scale arrow in mm/yr, which all the maps share.
    overlays : str or list, optional
        What to draw on top. Each item is a name that `datasets.overlay` takes, or a list of polylines of
        (lon, lat).
    **options
        The `legend`, `symbol_size`, `thin`, `places` and `locator` of `maps`.

    Returns
    -------
    MapFigure
        A map for each table, with the root mean square of the residuals in its title.

    Examples
    --------
    >>> import strainkit as sk
    >>> from strainkit import plots
    >>> field = sk.Abic().fit(sk.datasets.load("anatolia-synthetic"))
    >>> figure = plots.residuals(field.residuals())
    """
    tables = {
        title: converted(each, "ve_residual", "vn_residual") for title, each in labelled(tables).items()
    }
    quantities_of(tables.values(), "ve_residual")
    lon, lat, east, north = (
        np.concatenate([table[name] for table in tables.values()])
        for name in ("lon", "lat", "ve_residual", "vn_residual")
    )
    box = enclosing_region(lon, lat) if region is None else as_region(region)
    speed = speed or float(f"{max(2.5 * np.nanquantile(np.hypot(east, north), 0.9), 1e-3):.1g}")
    figure = MapFigure(SheetLayout(box, len(tables), _columns(len(tables))))
    for index, ((title, table), panel) in enumerate(zip(tables.items(), figure.panels, strict=True)):
        rms = np.sqrt(np.nanmean([table.ve_residual**2, table.vn_residual**2]))
        panel.title(
            lettered(
                f"{title or 'Observed less fitted'}: rms {rms:.2f} {table.ve_residual.units}",
                index,
                len(tables),
            )
        )
        panel.arrows(residual_vectors(table), speed=speed, color="#8c1d0b", thin=False)
    return finished(figure, tables.values(), overlays, **options)


def blank_maps(
    region: ArrayLike,
    titles: str | Sequence[str] = "",
    *,
    overlays: Overlays = (),
    columns: int | None = None,
    width: float | None = None,
    data: xr.Dataset | None = None,
    **options: Any,
) -> MapFigure:
    """Draw maps with only the coast and a distance scale, for layers of your own.

    Parameters
    ----------
    region : (west, east, south, north)
        The limits of every map, in degrees.
    titles : str or list of str, optional
        The titles. There is a map for each.
    overlays : str or list, optional
        What to draw on top. Each item is a name that `datasets.overlay` takes, or a list of polylines of
        (lon, lat).
    columns : int, optional
        How many panels make a row.
    width : float, optional
        The width of each map in inches.
    data : Dataset, optional
        The data to credit at the foot of the figure.
    **options
        The `legend`, `symbol_size`, `thin`, `places` and `locator` of `maps`.

    Returns
    -------
    MapFigure
        The maps, whose `panels` take the layers.

    Examples
    --------
    >>> from strainkit import plots
    >>> left, right = plots.blank_maps((31, 38, 39, 42.5), ["Before", "After"]).panels
    """
    titles = [titles] if isinstance(titles, str) else list(titles)
    figure = MapFigure(SheetLayout(as_region(region), len(titles), columns or _columns(len(titles)), width))
    for index, (title, panel) in enumerate(zip(titles, figure.panels, strict=True)):
        panel.title(lettered(title, index, len(titles)))
    return finished(figure, [] if data is None else [data], overlays, **options)


def as_grids(fields: Datasets) -> dict[str, xr.Dataset]:
    """Check that these are grids, and return them by title with ascending coordinates."""
    grids = labelled(fields)
    if not all({"lon", "lat"} <= set(grid.dims) for grid in grids.values()):
        raise InputError("Maps are drawn from grids over lat and lon, as `field.grid()` returns.")
    return {title: grid if _ascending(grid) else grid.sortby(["lat", "lon"]) for title, grid in grids.items()}


def residual_vectors(table: xr.Dataset) -> xr.Dataset:
    """Put the residuals in place of the velocities, so that they can be drawn as arrows."""
    table = inward(table)
    return table.assign(ve=table.ve_residual, vn=table.vn_residual)


def _default_title(grid: xr.Dataset, name: str, names: list[str]) -> str:
    """An untitled grid's only map is named after its method, and several are named after their quantities."""
    if len(names) == 1 or name not in grid:
        return method_of(grid)
    words = grid[name].attrs.get("long_name", name)
    beside_its_quantity = name.endswith("_std") and names[0] == name.removesuffix("_std")
    return capitalised(words.partition(" of ")[0] if beside_its_quantity else words)


def _either(labels: Iterable[str]) -> str:
    """Join labels with "or". If only their first words differ, the rest is written once."""
    labels = list(dict.fromkeys(labels))
    firsts, _, rests = zip(*(label.partition(" ") for label in labels), strict=True)
    if len(labels) == 1 or len(set(rests)) > 1:
        return " or ".join(labels)
    return f"{' or '.join(firsts).capitalize()} {rests[0]}"


def _columns(count: int) -> int:
    return 2 if count == 4 else min(count, 3)


def lettered(title: str, index: int, count: int) -> str:
    return f"({ascii_lowercase[index % 26]}) {title}".strip() if count > 1 else title


def _ascending(grid: xr.Dataset) -> bool:
    return all(grid.indexes[name].is_monotonic_increasing for name in ("lon", "lat"))


def covered(grids: Iterable[xr.Dataset]) -> Region:
    """The box around grids that overlap, in the longitudes of the first."""
    limits = np.array([[*grid.lon.values[[0, -1]], *grid.lat.values[[0, -1]]] for grid in grids], dtype=float)
    limits[:, :2] += (wrap(limits[:, 0], limits[0, 0]) - limits[:, 0])[:, None]
    low, high = limits[:, ::2], limits[:, 1::2]
    if np.any(low.max(axis=0) > high.min(axis=0)):
        raise InputError(
            "The grids are of different places, so they cannot be compared. Draw them one at a time."
        )
    return as_region(np.column_stack([low.min(axis=0), high.max(axis=0)]).ravel())


def _around(lon: Array, lat: Array) -> Region:
    """Find the region of a network, leaving out a few remote sites but not a second network."""
    body = main_body(lon, lat)
    return enclosing_region(lon[body], lat[body]) if body.mean() > 0.8 else enclosing_region(lon, lat)


def _within(values: xr.DataArray, region: Region) -> Any:
    return values.transpose("lat", "lon").values[region.contains(*np.meshgrid(values.lon, values.lat))]
