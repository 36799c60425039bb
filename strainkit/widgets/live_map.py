"""A map that the browser draws, so that it can be zoomed, pointed at and drawn on."""

import base64
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import anywidget
import numpy as np
import traitlets as t
import xarray as xr

from strainkit import plots
from strainkit.data.velocities import VelocityTable, as_motion
from strainkit.earth.region import Region
from strainkit.errors import InputError
from strainkit.plots.colours import Limit, colour_scale
from strainkit.plots.figure import Datasets, Figure, credit_of, labelled, quantities_of
from strainkit.plots.finishing import Overlays, overlay_credits
from strainkit.plots.mapping import as_grids, covered
from strainkit.plots.masks import masked
from strainkit.widgets import packing
from strainkit.widgets.scripts import STYLE, script


def with_picture(bundle: Any, figure: Callable[[], Figure]) -> Any:
    """A widget's forms for display, with a PNG for front ends that cannot run it."""
    data = bundle[0] if isinstance(bundle, tuple) else bundle
    data["image/png"] = base64.b64encode(figure().png()).decode()
    return bundle


class Canvas(anywidget.AnyWidget):
    """What `js/map.js` draws. It fetches the coast for its view; all else is given to it, in the forms of `packing`.

    What the user does arrives at the functions in `listeners`, by the `type` of the message.
    """

    _esm, _css = script("map.js"), STYLE
    _panels, _ground, _overlays, _arrows, _graphs, _days, _tools = (
        t.Any([]).tag(sync=True) for _ in range(7)
    )
    _stations, _patches, _view = (t.Any(None).tag(sync=True) for _ in range(3))
    _home = t.Any([-180, 180, -90, 90]).tag(sync=True)
    _shapes = t.Any({}).tag(sync=True)
    _credit, _hint = (t.Unicode().tag(sync=True) for _ in range(2))
    _swiped = t.Bool().tag(sync=True)
    _selected = t.Unicode().tag(sync=True)  # the name of a station
    day = t.Int().tag(sync=True)

    def __init__(self) -> None:
        super().__init__(layout={"width": "auto"})
        self.listeners: dict[str, Callable[[dict[str, Any]], Any]] = {}
        self.on_msg(lambda _, message, __: self._receive(message))
        self.observe(lambda _: self._lay_ground(Region(*self._view["bounds"])), "_view")

    def _receive(self, message: dict[str, Any]) -> None:
        if listener := self.listeners.get(message.get("type", "")):
            listener(message)

    def _look_at(self, station: str) -> None:
        self._selected = station
        self.send({"type": "look", "name": station})

    def _open_on(self, region: Region) -> None:
        if list(region) != self._home or not self._ground:
            self._home = list(region)
            self._lay_ground(region)

    def _lay_ground(self, view: Region) -> None:
        """Send the coast of the view, with a margin of its own size on every side for the next pan."""
        (lon, lat), across, up = view.centre, view.east - view.west, view.north - view.south
        half = min(1.5 * across, 180)
        around = Region(lon - half, lon + half, max(lat - 1.5 * up, -90), min(lat + 1.5 * up, 90))
        self._ground = packing.ground(around, max(up, across * np.cos(np.radians(lat))))


class LiveMap(Canvas):
    """A map of a grid that can be panned and zoomed, and that shows the value under the pointer.

    Nothing is fetched from the network. Where widgets cannot run, the figure of `plots.maps` shows instead.

    Parameters
    ----------
    grid : Dataset, or dict of Datasets by title
        What `field.grid()` returns. Several grids are shown side by side, and move together.
    quantity : str, default "dilatation"
        The variable to colour.
    stations : Dataset or DataFrame, optional
        Stations, which are named when the pointer is on them. If they come from `field.residuals()`, the
        distrusted ones are ringed.
    limit : float or (float, float), optional
        The top of the colour scale or its two ends, in the unit of the quantity.
    log : bool, default False
        Whether the colour scale is logarithmic. That of a quantity with a sign never is.
    overlays : str or list, optional
        What to draw on top. Each item is a name that `datasets.overlay` takes, or a list of polylines of
        (lon, lat).

    Attributes
    ----------
    quantity : str
        The variable that is coloured. Setting it redraws the map.
    day : int
        The index of the day on show in the slip explorer's map. It has no effect on the map of a grid.

    Examples
    --------
    >>> import strainkit as sk
    >>> field = sk.Abic().fit(sk.datasets.load("anatolia-synthetic"))
    >>> from strainkit.widgets import LiveMap
    >>> live = LiveMap(field.grid(step=0.25), "dilatation", field.velocities)
    >>> live.quantity = "max_shear"
    >>> live.on_station(print)
    >>> live = live.show(field.grid(step=0.5), "rotation")
    """

    quantity = t.Unicode()

    def __init__(
        self,
        grid: Datasets,
        quantity: str = "dilatation",
        stations: VelocityTable | None = None,
        *,
        limit: Limit = None,
        log: bool = False,
        overlays: Overlays = (),
    ) -> None:
        self._colouring = {"limit": limit, "log": log}
        self._lines = [overlays] if isinstance(overlays, str) else list(overlays)
        super().__init__()
        self._overlays = [packing.overlay(each) for each in self._lines]
        self.show(grid, quantity, stations)

    def show(
        self, grid: Datasets, quantity: str | None = None, stations: VelocityTable | None = None
    ) -> "LiveMap":
        """Show another grid. If it covers the same region, the map stays where it is zoomed to.

        Parameters
        ----------
        grid : Dataset, or dict of Datasets by title
            What `field.grid()` returns.
        quantity : str, optional
            The variable to colour. By default it is the one on show.
        stations : Dataset or DataFrame, optional
            The stations to mark.

        Returns
        -------
        LiveMap
            This map, so that a function which `Interactive` calls can return it.
        """
        self._grids, self.quantity = as_grids(grid), quantity or self.quantity
        self._points = (
            stations if stations is None or isinstance(stations, xr.Dataset) else as_motion(stations)
        )
        self._stations = None if self._points is None else packing.stations(self._points)
        self._credit = credit_of([each.attrs for each in self._grids.values()] + overlay_credits(self._lines))
        self._open_on(covered(self._grids.values()))
        return self

    def on_station(self, clicked: Callable[[str], Any]) -> None:
        """Call a function whenever a station is clicked.

        Parameters
        ----------
        clicked : callable
            The function, which is given the name of the station.
        """
        self.listeners["stations"] = lambda message: clicked(message["names"][0])

    @t.validate("quantity")
    def _colour(self, change: Any) -> str:
        by_title = {title: [grid] for title, grid in self._grids.items()}
        self._panels = panels_of(by_title, change["value"], "supported", **self._colouring)
        return str(change["value"])

    def _repr_mimebundle_(self, **options: Any) -> Any:
        more: dict[str, Any] = {"stations": self._points, "overlays": self._lines, **self._colouring}
        return with_picture(
            super()._repr_mimebundle_(**options), lambda: plots.maps(self._grids, self.quantity, **more)
        )


def panels_of(
    grids: Mapping[str, Sequence[xr.Dataset]], quantity: str, mask: str | None, limit: Any, log: Any
) -> list[packing.Packed]:
    """Pack a panel for each title. Its grids come finest first, and the last, the whole map, sets the colours."""
    wholes = [each[-1] for each in grids.values() if quantity in each[-1]]
    quantities_of(labelled({title: each[-1] for title, each in grids.items()}).values(), quantity)
    if min(min(each.sizes["lon"], each.sizes["lat"]) for each in wholes) < 2:
        raise InputError("A live map needs a grid with two nodes or more each way.")
    colours, _ = colour_scale(quantity, [masked(each, quantity, mask).values for each in wholes], limit, log)
    scale = packing.scale(colours, wholes[-1][quantity], wholes[-1])
    return [
        {
            "title": title,
            "scale": scale,
            "grids": [packing.grid(grid, quantity, mask) for grid in own if quantity in grid],
        }
        for title, own in grids.items()
    ]
