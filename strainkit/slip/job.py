"""From what a user types to the series and the fault that a filter is given. Every front end shares this."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from strainkit import datasets
from strainkit.data.dates import DAY, as_window, day_of
from strainkit.data.series import as_series
from strainkit.earth.fault import Fault
from strainkit.errors import InputError, Notes, unknown
from strainkit.io.series.reading import read_series
from strainkit.settings import from_text, is_blank, to_numbers
from strainkit.timeseries.trajectory import Trajectory

CONTEXT = 548 * DAY  # around the window: 18 months, short enough to miss most repeats of an event
FOR_SEASONS, FOR_A_TREND = 365 * DAY, 90 * DAY


def slip_inputs(
    series: Any,
    fault: Any = None,
    start: Any = None,
    end: Any = None,
    *,
    trajectory: Mapping[str, Any] | None = None,
    stand_in: bool = False,
    **read_options: Any,
) -> tuple[xr.Dataset, Fault]:
    """Series from `start` to `end`, ready for a filter, and their fault. A named set knows its own fault and dates.

    `series` is a set's name, or what `read_series` takes or gives. `fault` is a Fault, its numbers or a
    mapping of them. The 18 months around the window give a trend and an annual term, which are removed;
    `trajectory` changes the settings of that fit.
    """
    in_memory = isinstance(series, xr.Dataset | pd.DataFrame)
    paths = [] if in_memory else [series] if isinstance(series, str | os.PathLike) else list(series)
    named = len(paths) == 1 and datasets.is_name(paths[0], "series")
    if not named and is_blank(fault):
        raise InputError(
            "Give the `fault`: lon, lat, depth, length, width, strike, dip and, if you like, patch_size."
        )
    fault = None if is_blank(fault) else as_fault(fault)
    start, end = (None if is_blank(value) else value for value in (start, end))
    as_window(start, end)

    if not named:
        data = as_series(series) if in_memory else read_series(paths, **read_options)
    else:
        data = datasets.load(str(paths[0]), stand_in=stand_in)
        usual = datasets.window(data.source)
        fault, start, end = fault or datasets.fault(data.source), start or usual[0], end or usual[1]
    return transient(data, start, end, trajectory or {}), fault


def as_fault(value: Any) -> Fault:
    names = [field.name for field in fields(Fault)]
    if isinstance(value, str) and value.lstrip().startswith("{"):
        value = from_text(value)
    if isinstance(value, Fault):
        return value
    if not isinstance(value, Mapping):
        numbers = to_numbers(value)
        value = dict(zip(names, numbers, strict=False)) if len(numbers) <= len(names) else {}
    for name in value:
        if name not in names:
            raise unknown("part of a fault", name, names)
    if not set(names[:-1]) <= set(value):
        raise InputError(f"A fault is seven numbers, or eight: {', '.join(names)}.")
    return Fault(**value)


def transient(series: xr.Dataset, start: Any, end: Any, trajectory: Mapping[str, Any]) -> xr.Dataset:
    """The series in a window, less the steady and seasonal motion that the days around it show."""
    times: Sequence[Any] = list(series.time.values)
    first, last = as_window(start, end)
    if not series.sel(time=slice(first, last)).sizes["time"]:
        raise InputError(
            f"The series run from {day_of(times[0])} to {day_of(times[-1])}, with no day in that window."
        )
    first, last = max(first or times[0], times[0]), min(last or times[-1], times[-1])
    before, after = first - times[0], times[-1] - last
    around = series.sel(
        time=slice(first - max(CONTEXT / 2, CONTEXT - after), last + max(CONTEXT / 2, CONTEXT - before))
    )
    outside = np.ptp(around.time.values) - (last - first)
    if outside >= FOR_A_TREND or trajectory.get("exclude"):
        usual = {"seasons": "annual" if outside >= FOR_SEASONS else "none", "exclude": (first, last)}
        around = Trajectory.from_mapping(usual | dict(trajectory)).fit(around).series
    elif trajectory:
        raise InputError(
            "Seasons and offsets are fitted with a trend, which would swallow the event unless 90 days lie outside "
            "it. Give a `start` and an `end` close around the event."
        )
    elif "synthetic" not in series.attrs:
        notes = Notes(series.attrs.get("notes", ""))
        notes.add(
            "No trend was removed, for want of 90 days outside `start` and `end`, so steady motion will pass for slip."
        )
        around = around.assign_attrs(notes.attrs)
    return as_series(around.sel(time=slice(first, last)))
