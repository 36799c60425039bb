"""What every map gets last: overlays, named places, a locator, its legend and its credit."""

from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from strainkit import datasets
from strainkit.datasets.sets import SETS
from strainkit.earth.nodes import as_point
from strainkit.errors import InputError, unknown
from strainkit.plots.legend import CORNERS, PLACES
from strainkit.plots.panel import Panel
from strainkit.plots.sheet import MapFigure

Overlays = str | Iterable[str | Sequence[ArrayLike]]

OVERLAY_STYLES: dict[str, dict[str, Any]] = {
    "faults": {"color": "#1b5e20", "linewidth": 0.45},
    "us_faults": {"color": "#1b5e20", "linewidth": 0.45},
    "plate_boundaries": {"color": "#6a1b9a", "linewidth": 1.0},
    "creeping_segment": {"color": "#00acc1", "linewidth": 2.0},
    "volcanoes": {
        "marker": "^",
        "markersize": 4,
        "color": "#00c853",
        "markeredgecolor": "black",
        "markeredgewidth": 0.4,
    },
}


def finished(
    figure: MapFigure,
    data: Iterable[xr.Dataset],
    overlays: Overlays,
    *,
    legend: str | None = "best",
    symbol_size: float = 1.0,
    thin: bool = True,
    places: Mapping[str, ArrayLike] | None = None,
    locator: bool | str = False,
) -> MapFigure:
    """Finish the maps of some data. `maps` describes the options."""
    if legend and legend not in PLACES:
        raise unknown("place for the legend", str(legend), PLACES)
    if locator and locator not in (True, *CORNERS):
        raise unknown("corner for the locator", str(locator), CORNERS)
    if not (isinstance(symbol_size, Real) and 0.1 <= float(symbol_size) <= 10):
        raise InputError(f"`symbol_size` is a factor from 0.1 to 10; got {symbol_size!r}.")
    if not isinstance(places, Mapping | None):
        raise InputError(f"`places` is a dict of (lon, lat) by name; got {places!r}.")
    figure.sources[:0] = [dict(each.attrs) for each in data]
    overlays, first = [overlays] if isinstance(overlays, str) else list(overlays), figure.panels[0]
    if locator:
        first.locator(locator if isinstance(locator, str) else None)
    for panel in figure.panels:
        for overlay in overlays:
            _draw_overlay(panel, overlay, listed=panel is first)
        for name, place in (places or {}).items():
            panel.mark(*as_point(place), str(name))
        panel.legend.place = legend
        panel.restyle(float(symbol_size), thin)
    first.distance_scale()
    figure.sources += overlay_credits(overlays)
    figure.stand_alone()
    figure.arrange()
    return figure


def overlay_credits(overlays: Iterable[Any]) -> list[dict[str, str]]:
    """The attributes that credit the named overlays among these."""
    return [{"references": SETS[name].credit} for name in overlays if isinstance(name, str)]


def overlay_label(name: str) -> str:
    return name.removeprefix("us_").replace("_", " ")


def _draw_overlay(panel: Panel, overlay: str | Sequence[ArrayLike], listed: bool) -> None:
    if not isinstance(overlay, str):
        panel.traces(overlay, linewidth=1.2)
        return
    shapes, style = datasets.overlay(overlay), dict(OVERLAY_STYLES[overlay])
    label = overlay_label(overlay) if listed else ""
    if "marker" in style:
        lon, lat = np.vstack(shapes).T
        panel.dots(lon, lat, label, largest=style.pop("markersize"), **style)
    else:
        panel.traces(shapes, label, **style)
