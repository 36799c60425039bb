"""Cut a window from a raw record, remove its steady motion, and estimate its noise from the record around it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from strainkit.data.dates import DAY, YEAR, as_window, day_of
from strainkit.data.series import as_series
from strainkit.earth.surface import FaultSurface
from strainkit.errors import InputError, Notes, some_of
from strainkit.running import progress_bar
from strainkit.slip.search import SHORTEST, WELL_KNOWN, SlipSearch, too_little
from strainkit.slip.series_checks import checked
from strainkit.slip.whitening import LearnedNoise
from strainkit.timeseries.trajectory import Trajectory

CONTEXT = 548 * DAY  # for `Trajectory`: 18 months, short enough to miss most repeats of an event
LONG_CONTEXT = 1826 * DAY  # for the search
FOR_SEASONS, FOR_A_TREND = 365 * DAY, 90 * DAY  # the record that each needs outside the window
# The filters give every series one ratio of random walk to white noise. Each keeps its own variance over this lag.
MATCHED_DAYS = 15
REACH = 5.0  # daily scatters, by which slip that the search does not find may move a station in the window


def within(series: xr.Dataset, start: Any, end: Any) -> tuple[Any, Any]:
    """The part of a window that the series cover."""
    times, (first, last) = series.time.values, as_window(start, end)
    if not series.sel(time=slice(first, last)).sizes["time"]:
        raise InputError(
            f"The series run from {day_of(times[0])} to {day_of(times[-1])}, with no day in that window."
        )
    return max(first or times[0], times[0]), min(last or times[-1], times[-1])


def transient(
    series: xr.Dataset, fault: FaultSurface, start: Any, end: Any, trajectory: Mapping[str, Any], learn: bool
) -> xr.Dataset:
    """The series in a window, less the steady and seasonal motion that the days around it show."""
    window = first, last = within(series, start, end)
    around = _around(series, window, LONG_CONTEXT)
    span = np.ptp(around.time.values)
    if not learn or too_little(around) or span < min(last - first + SHORTEST * DAY, WELL_KNOWN * DAY):
        return _by_trajectory(series, window, trajectory)
    return _by_search(*checked(around, fault), window, Trajectory.from_mapping(trajectory))


def _around(series: xr.Dataset, window: tuple[Any, Any], context: Any) -> xr.Dataset:
    """The series in a window and the `context` around it, half on each side where the record allows."""
    (first, last), times = window, series.time.values
    before, after = first - times[0], times[-1] - last
    return series.sel(
        time=slice(first - max(context / 2, context - after), last + max(context / 2, context - before))
    )


def _by_search(
    series: xr.Dataset, fault: FaultSurface, window: tuple[Any, Any], trajectory: Trajectory
) -> xr.Dataset:
    """The window without the trajectories that a search for slip finds, with its noise and its offsets."""
    from strainkit.slip.search.remarks import removed_offsets

    notes, times = Notes(series.attrs.get("notes", "")), series.time.values
    inside = (times >= window[0]) & (times <= window[1])
    with progress_bar() as progress:
        survey = SlipSearch()._survey(series, fault, trajectory, notes, progress, is_whole=True)
        model, (first, last) = survey.model, survey.model.days[inside][[0, -1]]
        # The filters may see slip that the search cannot, along another rake, and the trend must not swallow that.
        is_free = 3 * (last - first) < np.ptp(model.days) and not trajectory.exclude
        model.allow_for(
            survey.motion, **({"window": (first, last), "window_reach": REACH} if is_free else {})
        )
    result = survey.series.isel(time=inside)
    values = result.displacement.values - model.gathered(lambda _, fit: fit.trajectory, float)[inside]
    for earthquake in model.earthquakes:
        if earthquake.day > 2 * first - last:  # so its afterslip may be what the filter is to follow
            values += model.postseismic(earthquake, model.days[inside])
    ((record, noise),) = (found.learned for found in survey.findings if found.learned)
    values[:, record.seen] = np.where(np.isnan(record.daily[inside]), np.nan, values[:, record.seen])

    measured = int(series.displacement.sel(station=result.station.values)[inside].count())
    if outliers := measured - int(np.isfinite(values).sum()):
        notes.add(f"Dropped {outliers:,} of {measured:,} values as outliers.")
    offsets = xr.Dataset(removed_offsets(survey, notes))
    within_it = (offsets.offset_date > window[0]) & (offsets.offset_date <= window[1])
    if (jumped := np.unique(offsets.offset_station[within_it])).size:
        notes.add(f"Removed offsets inside the window at {some_of(jumped)}.")
    result = result.assign(displacement=result.displacement.copy(data=values)).assign_attrs(notes.attrs)

    bins = np.unique(record.bins[inside])
    white, walk = noise.daily(record, bins)
    ratio = float(np.median(walk / white))
    variance = (white + MATCHED_DAYS * walk) / (1 + MATCHED_DAYS * ratio)
    learned = LearnedNoise(np.sqrt(variance), noise.loadings, np.sqrt(ratio * YEAR))
    variables = xr.Dataset(
        learned.variables(record.seen), {name: result[name].values for name in ("station", "component")}
    )
    result = as_series(result)
    return result.merge(variables.sel(station=result.station.values), combine_attrs="override").assign(
        offsets
    )


def _by_trajectory(series: xr.Dataset, window: tuple[Any, Any], trajectory: Mapping[str, Any]) -> xr.Dataset:
    """The window without the trajectories that `Trajectory` fits to the days outside it."""
    first, last = window
    around = _around(series, window, max(CONTEXT, 2 * (last - first)))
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
