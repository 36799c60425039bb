"""A search of a whole record for slow slip: this project's own method. docs/slow_slip.md describes it."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr
from threadpoolctl import threadpool_limits

from strainkit._types import Progress
from strainkit.data.dates import DAY, day_of
from strainkit.data.series import fingerprint
from strainkit.earth.surface import FaultSurface
from strainkit.errors import InputError, Notes, some_of
from strainkit.io.netcdf import file_attrs, provenance
from strainkit.running import progress_bar
from strainkit.settings import with_parameters
from strainkit.slip.method import SlipMethod
from strainkit.slip.series_checks import check_size, checked
from strainkit.slip.settings import SearchSettings
from strainkit.timeseries.record import FEWEST_EPOCHS, Record, usable
from strainkit.timeseries.screening import FEWEST_STATIONS

if TYPE_CHECKING:
    from .rounds import Findings

SHORTEST, FEWEST_DATES = 180, 120  # days, and epochs
WELL_KNOWN = 730  # the days of record needed to estimate the seasons and the noise well


@with_parameters
class SlipSearch(SearchSettings, SlipMethod):
    """Find every slow slip event in a record of any length. This is the project's own method, not a published one.

    The method assumes that slip goes one way, along one rake, and is rare. Slip is fitted together with each
    series' trend, seasons and offsets, under a model of the network's noise that is learned from the same
    record. Offsets that are not given are found in the series.

    Examples
    --------
    >>> import strainkit as sk
    >>> series = sk.datasets.load("subduction-synthetic").sel(time="2003").isel(station=slice(12))
    >>> history = sk.SlipSearch(rake=100).fit(series, sk.datasets.fault("subduction-synthetic"))
    >>> len(sk.slip_events(history))
    1
    """

    def fit(
        self, series: xr.Dataset | pd.DataFrame, fault: FaultSurface, *, progress: Progress | None = None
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

        Returns
        -------
        Dataset
            The slip since the first date, with the variables that `NetworkInversionFilter.fit` describes. It
            adds the patches that are `visible`, the `smallest_magnitude` that would be found at each, and the
            events, which `slip_events` turns into a table.
        """
        from .results import decomposed, slip_history

        series, fault = checked(series, fault)
        check_size(series, fault)
        notes = Notes(series.attrs.get("notes", ""))
        with threadpool_limits(1), progress_bar(progress) as report:
            found = self._findings(series, fault, notes, report)
            history = slip_history(found, series.time.values, fault, self.threshold, self.rigidity)
            history = history.merge(decomposed(found, series), combine_attrs="override")
        if not found.events:
            so = ", so there is no rake" if self.rake is None else ""
            notes.add(f"No slow slip stands above the noise of these series{so}.")
        if (days := found.record.days[-1]) < WELL_KNOWN:
            notes.add(
                f"In {days:.0f} days the seasons and the noise are poorly known, so weak or slow events are in doubt."
            )
        summary = {
            "stations": history.sizes["station"],
            "epochs": history.sizes["time"],
            "events": len(found.events),
            "rake": history.rake,
            "offsets": int(found.record.jumps.sum()),
            "outliers": int(series.displacement.count() - history.displacement.count()),
            "noise_factors": found.scan.noise.loadings.shape[1],
            "narrowest_pulse": float(found.scan.pulses.width.min()),
        }
        made = provenance("Slow slip", self.name, self, series, fingerprint(series))
        return history.assign_attrs(file_attrs(made | notes.attrs, summary))

    def _findings(
        self, series: xr.Dataset, fault: FaultSurface, notes: Notes, progress: Progress
    ) -> "Findings":
        from .rounds import Findings

        if lack := too_little(series):
            raise InputError(f"{lack} A slip filter takes less.")
        with threadpool_limits(1):  # the matrices are too small for threads to pay
            record = Record.of(series, self.offsets, notes)
            found = Findings.of(
                record, series, fault, self._rakes(fault), self.rake is not None, self.threshold, progress
            )
        if (earthquakes := series.time.values[record.jumps.all(axis=1)]).size and not self.offsets:
            notes.add(
                f"Many stations jump on {some_of(map(day_of, earthquakes), 'day')}, as in an earthquake. "
                "That is not counted as slip."
            )
        return found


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
