"""A search of a whole record for slow slip: this project's own method. docs/slow_slip.md describes it."""

from concurrent.futures import Executor
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr
from threadpoolctl import threadpool_limits

from strainkit._types import Progress
from strainkit.data.dates import DAY
from strainkit.data.patches import Patches
from strainkit.data.series import as_series, fingerprint
from strainkit.earth import sphere
from strainkit.earth.surface import FaultSurface
from strainkit.errors import InputError, Notes, some_of
from strainkit.io.netcdf import file_attrs, provenance
from strainkit.running import progress_bar, run_all
from strainkit.settings import with_parameters
from strainkit.slip.method import SlipMethod, fault_for
from strainkit.slip.series_checks import check_size
from strainkit.slip.settings import SearchSettings
from strainkit.timeseries.record import FEWEST_EPOCHS, usable
from strainkit.timeseries.screening import FEWEST_STATIONS
from strainkit.timeseries.trajectory import Trajectory, series_model

if TYPE_CHECKING:
    from .survey import Survey

MOST_VALUES = 200_000_000  # dates times patches
SHORTEST, FEWEST_DATES = 180, 120  # days, and epochs
WELL_KNOWN = 730  # the days of record needed to estimate the seasons and the noise well


@with_parameters
class SlipSearch(SearchSettings, SlipMethod):
    """Find every slow slip event in a record of any length. This is the project's own method, not a published one.

    The method assumes that slip goes one way, along one rake, and is rare. Slip is fitted together with each
    series' trend, seasons and offsets, under a model of the network's noise that is learned from the same
    record. Offsets, earthquakes and steps of the frame are found as `Trajectory(detect=True)` finds them, and are
    not counted as slip. A long fault under a large network is searched in overlapping parts.

    Examples
    --------
    >>> import strainkit as sk
    >>> series = sk.datasets.load("subduction-synthetic").sel(time="2003").isel(station=slice(12))
    >>> history = sk.SlipSearch(rake=100).fit(series, sk.datasets.fault("subduction-synthetic"))
    >>> len(sk.slip_events(history))
    1
    """

    def fit(
        self,
        series: xr.Dataset | pd.DataFrame,
        fault: FaultSurface,
        *,
        progress: Progress | None = None,
        workers: int | None = None,
        executor: Executor | None = None,
    ) -> xr.Dataset:
        """Search a record for slow slip on a fault.

        Parameters
        ----------
        series : Dataset or DataFrame
            Raw positions in mm, as `read_series` gives them, over at least 180 days at three stations or
            more.
        fault : Fault or MeshFault
            The surface on which slip may occur.
        progress : callable, optional
            A function to call in place of the progress bar, with the name of the task and the fraction that
            is done.
        workers : int, optional
            The number of cores that a large network uses. By default it uses all.
        executor : concurrent.futures.Executor, optional
            Where to fit the stations and search the parts of the fault instead, such as what `cluster` gives.

        Returns
        -------
        Dataset
            The slip since the first date, with the variables that `NetworkInversionFilter.fit` describes. It
            adds the patches that are `visible`, the `smallest_magnitude` that would be found at each, and the
            events and the offsets, which `slip_events` and `slip_offsets` turn into tables.
        """
        from .remarks import remark_on, removed_offsets
        from .results import decomposed, slip_history

        series = as_series(series)
        fault = fault_for(fault, series.lon.values, series.lat.values)
        check_size(series, fault, MOST_VALUES)
        notes = Notes(series.attrs.get("notes", ""))
        made = provenance("Slow slip", self.name, self, series, fingerprint(series))
        counts = series.displacement.count(["time", "component"])
        with threadpool_limits(1), progress_bar(progress) as report:
            survey = self._survey(
                series, fault, Trajectory(offsets=self.offsets), notes, report, workers, executor
            )
            del series  # the survey has its own copy, and a large network's fills half a gigabyte
            history = slip_history(survey, fault, self.rigidity)
            survey.model.allow_for(survey.motion)
            history = history.merge(decomposed(survey), combine_attrs="override")
        history = history.assign(removed_offsets(survey, notes))
        remark_on(history, survey, self, notes)
        measured = counts.sel(station=history.station.values).sum()
        summary = {
            "stations": history.sizes["station"],
            "epochs": history.sizes["time"],
            "events": len(survey.events),
            "rake": history.rake,
            "offsets": history.sizes["offset"],
            "outliers": int(measured - history.displacement.count()),
            "noise_factors": max(found.factors for found in survey.findings),
            "narrowest_pulse": float(survey.layout.pulses.width.min()),
            "parts": len(survey.parts),
        }
        return history.assign_attrs(file_attrs(made | notes.attrs, summary))

    def _survey(
        self,
        series: xr.Dataset,
        fault: FaultSurface,
        trajectory: Trajectory,
        notes: Notes,
        progress: Progress,
        workers: int | None = None,
        executor: Executor | None = None,
        is_whole: bool = False,
    ) -> "Survey":
        from .parts import parts_of
        from .survey import PulseLayout, Survey

        if lack := too_little(series):
            raise InputError(f"{lack} A slip filter takes less.")
        if (short := ~usable(series).any(axis=1)).any():
            notes.add(f"Left out {some_of(series.station.values[short])} with under {FEWEST_EPOCHS} dates.")
        stations = sphere.positions(series.lon.values, series.lat.values)[~short]
        parts = parts_of(Patches(fault), stations, len(stations) if is_whole else self.part_stations)
        used = np.unique(np.concatenate([part.stations for part in parts]))
        if (far := np.delete(series.station.values[~short], used)).size:
            notes.add(f"Left out {some_of(far)} far from the fault.")
        parts = [part._replace(stations=np.searchsorted(used, part.stations)) for part in parts]
        series = series.isel(station=np.flatnonzero(~short)[used])
        series = series.assign(displacement=series.displacement.where(usable(series)[None]))

        model = series_model(
            series, trajectory._stations(series, notes, 0), workers, executor, progress, for_velocities=False
        )
        progress("Computing the fault's Green's functions", 0.0)
        run = partial(run_all, workers=workers, executor=executor, progress=progress)
        with threadpool_limits(1):  # the matrices are too small for threads to pay
            layout = PulseLayout.of(series, fault, self._rakes(fault), parts)
            return Survey.of(series, model, layout, parts, self, run, progress)


def too_little(series: xr.Dataset) -> str:
    """Why the noise of these series cannot be learned, if it cannot."""
    days, stations = np.ptp(series.time.values) / DAY + 1, usable(series).any(axis=1).sum()
    if days < SHORTEST or series.sizes["time"] < FEWEST_DATES:
        return (
            f"The series are too short to learn their noise from: they have {series.sizes['time']} dates over "
            f"{days:.0f} days, and need {FEWEST_DATES} over {SHORTEST}."
        )
    if stations < FEWEST_STATIONS:
        return (
            f"There are too few stations to tell slip from noise: {stations} with {FEWEST_EPOCHS} dates or more, "
            f"where {FEWEST_STATIONS} are needed."
        )
    return ""
