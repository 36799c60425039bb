"""How well an earthquake's slip, or a fault's locking, fits the data."""

from typing import Any

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from strainkit.data.patches import Patches
from strainkit.earth.region import as_region, round_number
from strainkit.errors import InputError
from strainkit.plots.colours import ARROW_COLOUR, LINE_COLOURS, colour_scale
from strainkit.plots.fault_view import around, widened
from strainkit.plots.figure import label_of
from strainkit.plots.finishing import Overlays, finished
from strainkit.plots.sheet import MapFigure, SheetLayout
from strainkit.plots.slip import draw_outline

MOVED = 0.03  # of the largest offset. Stations that moved less do not set the limits of the map
SQUARE = np.array([[-1, 1, 1, -1], [-1, -1, 1, 1]])


def offset_fits(
    slip: xr.Dataset,
    *,
    region: Any = None,
    size: float | None = None,
    overlays: Overlays = (),
    **options: Any,
) -> MapFigure:
    """Draw the observed offsets of an earthquake and those that its slip gives, as arrows.

    Parameters
    ----------
    slip : Dataset
        The result of `StaticSlip`.
    region : (west, east, south, north), optional
        The limits of the map in degrees. By default they hold the fault and the stations that moved most.
    size : float, optional
        The offset of the scale arrow, in mm.
    overlays : str or list, optional
        What to draw on top. Each item is a name that `datasets.overlay` takes, or a list of polylines of
        (lon, lat).
    **options
        The `legend`, `symbol_size`, `thin`, `places` and `locator` of `maps`.

    Returns
    -------
    MapFigure
        A map of the horizontal offsets and, if there are any, one of the vertical offsets, with up drawn as north.

    Examples
    --------
    >>> import strainkit as sk
    >>> from strainkit import plots
    >>> name = "thrust-synthetic"
    >>> figure = plots.offset_fits(sk.StaticSlip().fit(sk.datasets.load(name), sk.datasets.fault(name)))
    """
    if not isinstance(slip, xr.Dataset) or "de_predicted" not in slip:
        raise InputError("`offset_fits` draws what `StaticSlip` fitted to the offsets of stations.")
    patches, moved = Patches(slip), np.hypot(slip.de, slip.dn)
    near = slip[["lon", "lat"]].isel(station=(moved > MOVED * moved.max()).values)
    box = widened(around([patches], near)) if region is None else as_region(region)
    kinds = {"Horizontal": ("de", "dn")} | (
        {"Vertical, with up as north": ("", "du")} if "du_predicted" in slip else {}
    )
    figure = MapFigure(SheetLayout(box, len(kinds), len(kinds)))
    for (title, (east, north)), panel in zip(kinds.items(), figure.panels, strict=True):
        panel.title(title)
        draw_outline(panel, patches, patches.corners.lon, patches.corners.lat)
        scale = size or float(f"{max(float((moved if east else abs(slip.du)).max()) / 2, 0.1):.1g}")
        for label, end, colour in ("observed", "", "0.1"), ("fitted", "_predicted", LINE_COLOURS[1]):
            dn = slip[north + end]
            vectors = slip[["lon", "lat"]].assign(de=slip[east + end] if east else 0 * dn, dn=dn)
            panel.arrows(vectors, speed=scale, color=colour, label=label)
    return finished(figure, [slip], overlays, **options)


def coupling_fits(
    locking: xr.Dataset,
    *,
    region: Any = None,
    size: float | None = None,
    overlays: Overlays = (),
    **options: Any,
) -> MapFigure:
    """Draw the velocities that a fault's locking causes, the plates' own deformation, and the residuals, as arrows.

    Parameters
    ----------
    locking : Dataset
        The result of `Coupling`.
    region : (west, east, south, north), optional
        The limits of the map in degrees. By default they hold the fault and the stations.
    size : float, optional
        The speed of the scale arrow, in mm/yr. The three maps share it.
    overlays : str or list, optional
        What to draw on top, as for `offset_fits`.
    **options
        The `legend`, `symbol_size`, `thin`, `places` and `locator` of `maps`.

    Returns
    -------
    MapFigure
        Three maps. Their sum, with the steady motion of the plates, is the observed velocity.

    Examples
    --------
    >>> import strainkit as sk
    >>> from strainkit import plots
    >>> name = "locked-synthetic"
    >>> locking = sk.Coupling(rate=38, azimuth=55).fit(sk.datasets.load(name), sk.datasets.fault(name))
    >>> figure = plots.coupling_fits(locking)
    """
    if not isinstance(locking, xr.Dataset) or "ve_locking" not in locking:
        raise InputError("`coupling_fits` draws what `Coupling` fitted to the velocities of stations.")
    patches = Patches(locking)
    box = widened(around([patches], locking)) if region is None else as_region(region)
    parts = {"Locking": "locking", "The plates' own deformation": "deformation", "Residuals": "residual"}
    figure = MapFigure(SheetLayout(box, len(parts), len(parts), 3.3))
    speed = size or round_number(float(locking.plate_rate.mean()) / 3)
    for (title, part), panel in zip(parts.items(), figure.panels, strict=True):
        panel.title(title)
        draw_outline(panel, patches, patches.corners.lon, patches.corners.lat)
        vectors = locking[["lon", "lat"]].assign(ve=locking[f"ve_{part}"], vn=locking[f"vn_{part}"])
        panel.arrows(vectors.dropna("station"), speed=speed, color=ARROW_COLOUR, thin=part != "residual")
    return finished(figure, [locking], overlays, **options)


def scene_fits(
    slip: xr.Dataset, *, limit: float | None = None, overlays: Overlays = (), **options: Any
) -> MapFigure:
    """Draw each interferogram of an earthquake, what its slip gives there, and the residual.

    Parameters
    ----------
    slip : Dataset
        The result of `StaticSlip`, with `insar`.
    limit : float, optional
        The top of the colour scale, in mm.
    overlays : str or list, optional
        What to draw on top, as for `offset_fits`.
    **options
        The `legend`, `symbol_size`, `thin`, `places` and `locator` of `maps`.

    Returns
    -------
    MapFigure
        Three maps for each scene, on one colour scale. The scene's offset and ramp are taken from what was observed.

    Examples
    --------
    >>> import strainkit as sk
    >>> from strainkit import plots
    >>> offsets = sk.datasets.load("thrust-synthetic")
    >>> scene = {"lon": offsets.lon, "lat": offsets.lat, "los": offsets.du}
    >>> scene |= {"look_east": 0, "look_north": 0, "look_up": 1}
    >>> figure = plots.scene_fits(sk.StaticSlip().fit(offsets, sk.datasets.fault("thrust-synthetic"), scene))
    """
    if not isinstance(slip, xr.Dataset) or "los_predicted" not in slip:
        raise InputError("`scene_fits` draws what `StaticSlip` fitted to interferograms.")
    patches, names = Patches(slip), list(dict.fromkeys(slip.scene.values))
    box = around([], {"lon": slip.pixel_lon.values, "lat": slip.pixel_lat.values})
    figure = MapFigure(SheetLayout(box, 3 * len(names), 3, 3.3))
    observed, panels = slip.los - slip.ramp, iter(figure.panels)
    scale, extend = colour_scale("los", [observed.values], limit or float(abs(observed).max()), False)
    for name in names:
        own = (slip.scene == name).values
        places = np.column_stack([slip.pixel_lon[own], slip.pixel_lat[own]])
        half_side = KDTree(places).query(places, k=[3], p=np.inf)[0] / 2
        lon, lat = places.T[:, :, None] + half_side * SQUARE[:, None]
        order = np.argsort(-half_side[:, 0])  # so that small cells lie on top
        for view, values in (
            ("observed", observed),
            ("fitted", slip.los_predicted),
            ("residual", slip.los_residual),
        ):
            (panel := next(panels)).title(f"{name}, {view}" if len(names) > 1 else view.capitalize())
            panel.cells(lon[order], lat[order], values.values[own][order], scale)
            draw_outline(panel, patches, patches.corners.lon, patches.corners.lat)
    figure.colour_bar(figure.panels[-3:], scale, extend, label_of(slip.los))
    return finished(figure, [slip], overlays, **options)
