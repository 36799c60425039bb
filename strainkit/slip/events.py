"""The catalogue of slow slip events."""

import numpy as np
import pandas as pd
import xarray as xr

from strainkit.data.dates import DAY, day_of
from strainkit.data.history import EVENT_COLUMNS
from strainkit.errors import InputError

MARGIN = 50 * DAY  # the quiet time on each side of an event, which gives the filters their zero


def slip_events(history: xr.Dataset) -> pd.DataFrame:
    """The slow slip events that `SlipSearch` found, in order of time.

    Parameters
    ----------
    history : Dataset
        What `SlipSearch.fit` returned. If it is cut to some dates, only the events that reach into them are listed.

    Returns
    -------
    DataFrame
        A row for each event, indexed by its place along the history's `event` dimension. 5% of its moment has been
        released at `start`, and 95% at `end`. `magnitude` is the moment magnitude and `magnitude_std` its σ. `lon`,
        `lat` and `depth` (km) give the centroid, and `peak_slip` is in mm. Noise reaches a `significance` of 4 about
        once in a century.

    Examples
    --------
    >>> import strainkit as sk
    >>> series = sk.datasets.load("subduction-synthetic").sel(time="2003").isel(station=slice(12))
    >>> history = sk.SlipSearch(rake=100).fit(series, sk.datasets.fault("subduction-synthetic"))
    >>> sk.slip_events(history).start.dt.month.tolist()
    [4]
    """
    if not isinstance(history, xr.Dataset) or "event_start" not in history:
        raise InputError(
            "Events are listed from what `SlipSearch().fit(series, fault)` returns, and this is not that."
        )
    columns = {name: np.atleast_1d(history[f"event_{name}"]) for name in EVENT_COLUMNS}
    events = pd.DataFrame(columns).rename_axis("event")
    if "time" not in history.coords:
        return events
    return events[(events.end >= history.time.values.min()) & (events.start <= history.time.values.max())]


def window_around(history: xr.Dataset, event: int) -> tuple[str, str]:
    """Dates for a filter to study an event in. They stop short of other events, unless those nearly touch it."""
    events = slip_events(history)
    start, end = events.start[event], events.end[event]
    before, after = events.end[events.end < start - MARGIN / 5], events.start[events.start > end + MARGIN / 5]
    first = max(start - MARGIN, history.time.values.min(), *(before + (start - before) / 4))
    last = min(end + MARGIN, history.time.values.max(), *(after - (after - end) / 4))
    return day_of(first), day_of(last)
