"""One station's series and their fit, as graphs that can be zoomed and edited."""

from typing import Any

import anywidget
import numpy as np
import traitlets as t

from strainkit.data.dates import DAY, YEAR
from strainkit.plots.colours import LINE_COLOURS
from strainkit.plots.series import LONGEST_BRIDGED, OFFSETS
from strainkit.timeseries.result import TrajectoryFit
from strainkit.widgets import packing
from strainkit.widgets.scripts import STYLE, script

DROPPED = "#b2182b"


class SeriesGraphs(anywidget.AnyWidget):
    """What `js/series.js` shows. Dates are days from 1970, and come back as text in `edit` messages."""

    _esm, _css = script("series.js"), STYLE
    _series = t.Any(None).tag(sync=True)

    def show(self, fitted: TrajectoryFit, station: str, spans: list[Any], *, detrend: bool) -> None:
        own, raw = (each.sel(station=station) for each in (fitted.series, fitted.raw.displacement))
        measured = raw.notnull().any("component").values
        own, raw, velocity = own.isel(time=measured), raw[measured], fitted.velocities.sel(station=station)
        days, graphs = _days(own.time.values), []
        gaps = np.flatnonzero(np.diff(days) > max(LONGEST_BRIDGED / DAY, 3 * np.median(np.diff(days)))) + 1
        for component in own.component.values[own.trajectory.notnull().any("time")]:
            rate, std = (float(velocity[f"{letter}{component[0]}"]) for letter in "vs")
            trend = rate * (days - days[0]) / YEAR if detrend else 0
            residual, fit = (
                own[name].sel(component=component).values for name in ("displacement", "trajectory")
            )
            positions = raw.sel(component=component).values - trend
            curves = [
                packing.curve(np.where(np.isnan(residual), np.nan, positions), "#777", x=days, dots=True),
                packing.curve(np.where(np.isnan(residual), positions, np.nan), DROPPED, x=days, dots=True)
                | {"stray": True},
                packing.curve(
                    np.insert(fit - trend, gaps, np.nan), LINE_COLOURS[0], x=np.insert(days, gaps, days[gaps])
                ),
            ]
            speed = f"{rate:.2f} ± {std:.2f} {velocity.ve.units}".replace("-", "−")
            less = ", less the trend" if detrend else ""
            graphs += [
                {"title": f"{component.capitalize()} ({raw.units}){less}: {speed}", "curves": curves},
                {
                    "title": f"Residual ({raw.units})",
                    "curves": [packing.curve(residual, "#777", x=days, dots=True)],
                },
            ]
        offsets = fitted.offsets[fitted.offsets.station == station]
        self._series = {
            "station": station,
            "days": days[[0, -1]].tolist(),
            "graphs": graphs,
            "offsets": [
                {"day": day, "label": OFFSETS[kind][0], "colour": OFFSETS[kind][1]}
                for day, kind in zip(_days(offsets.date.to_numpy()).tolist(), offsets.kind, strict=True)
            ],
            "spans": _days(spans).tolist(),
        }


def _days(dates: Any) -> Any:
    return (np.array(dates, "datetime64[s]") - np.datetime64("1970")) / DAY
