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
        once in a century. `kind` is "slow slip" or "afterslip". An event is `at_edge` if it reaches an edge of the
        fault or of what the network can see. Those two are NaN for a history that was saved without them.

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
    events = _table(history, "event_").reindex(columns=list(EVENT_COLUMNS)).rename_axis("event")
    if "time" not in history.coords:
        return events
    return events[(events.end >= history.time.values.min()) & (events.start <= history.time.values.max())]


def slip_offsets(result: xr.Dataset) -> pd.DataFrame:
    """The offsets that were removed from the series in a search for slip.

    Parameters
    ----------
    result : Dataset
        What `SlipSearch.fit` returned, or the series that `slip_inputs` returned after such a search.

    Returns
    -------
    DataFrame
        A row for each offset, with its `station`, `date` and `kind`, its size `de`, `dn` and `du` in mm, and their
        sigmas `se`, `sn` and `su`. The kind is "listed", "station", "earthquake" or "frame".

    Examples
    --------
    >>> import strainkit as sk
    >>> series = sk.datasets.load("earthquake-synthetic").sel(time="2003").isel(station=slice(8))
    >>> history = sk.SlipSearch(rake=100).fit(series, sk.datasets.fault("earthquake-synthetic"))
    >>> len(sk.slip_offsets(history).query("kind == 'earthquake'"))
    8
    """
    if not isinstance(result, xr.Dataset) or "offset_date" not in result:
        raise InputError(
            "This has no table of offsets, as the results of `SlipSearch.fit` and `slip_inputs` do."
        )
    return _table(result, "offset_")


def window_around(history: xr.Dataset, event: int) -> tuple[str, str]:
    """Dates for a filter to study an event in. They stop short of other events, unless those nearly touch it."""
    events = slip_events(history)
    start, end = events.start[event], events.end[event]
    before, after = events.end[events.end < start - MARGIN / 5], events.start[events.start > end + MARGIN / 5]
    first = max(start - MARGIN, history.time.values.min(), *(before + (start - before) / 4))
    last = min(end + MARGIN, history.time.values.max(), *(after - (after - end) / 4))
    return day_of(first), day_of(last)


def _table(result: xr.Dataset, prefix: str) -> pd.DataFrame:
    names = [str(name) for name in result if str(name).startswith(prefix) and name != "event_slip"]
    return pd.DataFrame({name.removeprefix(prefix): np.atleast_1d(result[name]) for name in names})
