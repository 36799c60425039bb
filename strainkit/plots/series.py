"""A station's raw series, with the trajectory that was fitted to them."""

from typing import Any

import numpy as np
import xarray as xr

from strainkit.data.dates import DAY, YEAR
from strainkit.errors import InputError
from strainkit.plots.colours import LINE_COLOURS
from strainkit.plots.figure import Figure
from strainkit.plots.graphs import TITLE, Size, graph_figure
from strainkit.plots.lettering import FONT_SIZE
from strainkit.plots.slip_graphs import known_names, time_axis
from strainkit.timeseries.result import TrajectoryFit

OFFSETS = {
    "earthquake": ("earthquake", LINE_COLOURS[1], "-"),
    "frame": ("step of the frame", LINE_COLOURS[3], "-."),
    "station": ("offset that was found", LINE_COLOURS[2], "--"),
    "listed": ("listed offset", LINE_COLOURS[4], ":"),
}
LONGEST_BRIDGED = 30 * DAY  # a longer gap breaks the line of the fit
DOTS: dict[str, Any] = {
    "marker": ".",
    "linestyle": "",
    "markersize": 2.5,
    "markeredgewidth": 0,
    "rasterized": True,
}


def trajectory(fitted: TrajectoryFit, station: str, *, detrend: bool = False, size: Size = None) -> Figure:
    """Draw one station's raw series with the fit and its offsets, and the residual beside them.

    Parameters
    ----------
    fitted : TrajectoryFit
        What `Trajectory.fit` returns.
    station : str
        The name of the station.
    detrend : bool, default False
        Whether to take the velocity out of the series and the fit, so that small offsets show.
    size : (float, float), optional
        The width and the height of the figure in inches.

    Returns
    -------
    Figure
        A row for each component, in mm. Positions that were dropped are crosses, and do not set the scale.

    Examples
    --------
    >>> import strainkit as sk
    >>> from strainkit import plots
    >>> series = sk.datasets.load("earthquake-synthetic").isel(station=slice(5))
    >>> fitted = sk.Trajectory(detect=True).fit(series)
    >>> figure = plots.trajectory(fitted, "S01")
    """
    if not isinstance(fitted, TrajectoryFit):
        raise InputError(f"Give the whole result of `Trajectory.fit`; got {type(fitted).__name__}.")
    (station,) = known_names("station", str(station), fitted.series)
    own = fitted.series.sel(station=station).assign(raw=fitted.raw.displacement.sel(station=station))
    own, velocity = own.isel(time=own.raw.notnull().any("component")), fitted.velocities.sel(station=station)
    components = own.component.values[own.trajectory.notnull().any("time")]
    size = size or (9.5, 1.2 + 1.75 * len(components))
    figure, panels = graph_figure([fitted.series], len(components), 2, size, sharex=True, width_ratios=(3, 2))
    for component, left, right in zip(components, panels[::2], panels[1::2], strict=True):
        rate, std, series = (
            velocity[f"v{component[0]}"],
            velocity[f"s{component[0]}"],
            own.sel(component=component),
        )
        _draw_component(left, right, series, float(rate) if detrend else 0)
        left.set_ylabel(f"{component.capitalize()}{', less the trend' if detrend else ''} ({own.raw.units})")
        right.set_ylabel(f"Residual ({own.raw.units})")
        left.set_title(
            f"{rate:.2f} ± {std:.2f} {rate.units}".replace("-", "−"), loc="right", fontsize=FONT_SIZE
        )
        for offset in fitted.offsets[fitted.offsets.station == station].itertuples():
            label, colour, style = OFFSETS[str(offset.kind)]
            for axes in left, right:
                axes.axvline(offset.date, color=colour, linestyle=style, linewidth=0.9, zorder=1, label=label)
    is_unsteady = "unsteady" in fitted.parameters and fitted.parameters.unsteady.sel(station=station)
    panels[0].set_title(f"Station {station}{', whose motion is not steady' if is_unsteady else ''}", **TITLE)
    for axes in panels[-2:]:
        time_axis(axes, own, False)
    figure.legend_outside([line for axes in panels[::2] for line in axes.lines], markerscale=2)
    return figure


def _draw_component(left: Any, right: Any, series: xr.Dataset, rate: float) -> None:
    time, kept = series.time.values, series.displacement.notnull().values
    trend = rate * (time - time[0]) / DAY / YEAR
    raw, fit = series.raw.values - trend, series.trajectory.values - trend
    left.plot(time[kept], raw[kept], color="0.45", label="position", **DOTS)
    gaps = np.flatnonzero(np.diff(time[kept]) > max(LONGEST_BRIDGED, 3 * np.median(np.diff(time)))) + 1
    line = np.insert(time[kept], gaps, time[kept][gaps]), np.insert(fit[kept], gaps, np.nan)
    left.plot(*line, color=LINE_COLOURS[0], linewidth=1.2, label="fit")
    if (dropped := ~kept & np.isfinite(raw)).any():
        style = {"color": "#b2182b", "markersize": 2.5, "markeredgewidth": 0.5}
        left.set_ylim(left.get_ylim())
        left.plot(time[dropped], raw[dropped], "x", label="dropped", **style)
    right.plot(time, series.displacement, color="0.45", **DOTS)
    right.axhline(0, color=LINE_COLOURS[0], linewidth=0.8)
