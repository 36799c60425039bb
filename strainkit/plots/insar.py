"""InSAR tracks beside what a field makes of them."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from strainkit.data.insar import views
from strainkit.errors import InputError
from strainkit.plots.colours import Limit
from strainkit.plots.figure import Figure
from strainkit.plots.finishing import Overlays
from strainkit.plots.mapping import maps
from strainkit.plots.stacking import stacked


def tracks(
    residuals: xr.Dataset | Mapping[str, xr.Dataset],
    *,
    limit: Limit = None,
    overlays: Overlays = (),
    **options: Any,
) -> Figure:
    """Draw the observed, fitted and residual velocities of InSAR tracks.

    The ramp is taken from the observed velocities, and the first two maps are drawn about the mean of the
    fitted one.

    Parameters
    ----------
    residuals : Dataset, or dict of Datasets by name
        What `field.track_residuals()` or `field.line_of_sight(track)` returns.
    limit : float or (float, float), optional
        The top of the colour scale or its two ends, in mm/yr.
    overlays : str or list, optional
        What to draw on top. Each item is a name that `datasets.overlay` takes, or a list of polylines of
        (lon, lat).
    **options
        The `legend`, `symbol_size`, `thin`, `places` and `locator` of `maps`.

    Returns
    -------
    Figure
        A row of three maps for each track. The maps of a row share a colour scale.

    Examples
    --------
    >>> import strainkit as sk
    >>> from strainkit import plots
    >>> field = sk.Abic().fit(sk.datasets.load("anatolia-synthetic"))
    >>> figure = plots.tracks(field.line_of_sight(sk.datasets.load("anatolia_insar-synthetic")[0]))
    """
    named = {residuals.attrs.get("source", ""): residuals} if isinstance(residuals, xr.Dataset) else residuals
    if (
        not isinstance(named, Mapping)
        or not named
        or any("los_residual" not in each for each in named.values())
    ):
        raise InputError(
            "`tracks` draws what `field.track_residuals()` or `field.line_of_sight(track)` returns."
        )
    rows = [{f"{name} {view}": grid for view, grid in views(each).items()} for name, each in named.items()]
    return stacked(
        *(maps(row, "los", limit=limit, overlays=overlays, mask=None, width=3.3, **options) for row in rows)
    )
