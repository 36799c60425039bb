"""The motion of stations between two dates, from a trajectory's terms and what they leave."""

import numpy as np
import pandas as pd
import xarray as xr

from strainkit._types import Array
from strainkit.data.dates import DAY, YEAR

HALF_WINDOW, FEWEST_DAYS = 15, 5
LAG = (
    3  # months between the positions whose scatter gives the σ. Over years, real motion would count as noise
)


def motion_between(
    series: xr.Dataset,
    velocities: xr.Dataset,
    offsets: pd.DataFrame,
    parameters: xr.Dataset,
    dates: Array,
    keep_trend: bool,
) -> tuple[Array, Array]:
    """The motion and its σ, each (stations, 3)."""
    from strainkit.timeseries.terms import decay  # which loads the compiler

    residual, years = series.displacement, (dates[1] - dates[0]) / DAY / YEAR
    windows = [residual.isel(time=np.abs(residual.time.values - date) <= HALF_WINDOW * DAY) for date in dates]
    first, last = (each.mean("time").where(each.count("time") >= FEWEST_DAYS).values for each in windows)
    moved = last - first
    quakes = offsets[(offsets.kind == "earthquake") & (offsets.date > dates[0]) & (offsets.date <= dates[1])]
    moved += (
        quakes.groupby("station")[["de", "dn", "du"]]
        .sum()
        .reindex(series.station.values)
        .fillna(0)
        .to_numpy()
    )
    for quake in parameters.earthquake.values if "earthquake" in parameters.dims else ():
        own = parameters.sel(earthquake=quake)
        share = np.diff(decay((dates - quake) / DAY, 0, float(own.time_constant))).item()
        moved += np.nan_to_num(share * own.postseismic.values)

    month = (residual.time.values - residual.time.values[0]) // (2 * HALF_WINDOW * DAY)
    monthly = pd.DataFrame(residual.values.reshape(len(month), -1)).groupby(month).mean()
    changes = monthly.reindex(range(month[-1] + 1)).diff(LAG)
    std = 1.4826 * (changes - changes.median()).abs().median().to_numpy().reshape(moved.shape)
    rates, rate_stds = (
        velocities[list(names)].to_array().values.T for names in (("ve", "vn", "vu"), ("se", "sn", "su"))
    )
    return (moved + years * rates, std) if keep_trend else (moved, np.hypot(std, years * rate_stds))
