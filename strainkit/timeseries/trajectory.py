"""The steady, seasonal and stepwise part of each series: what remains is the transient, and its slope a velocity."""

from concurrent.futures import Executor
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from strainkit._types import Array, Progress
from strainkit.data.dates import DAY, YEAR, as_window, first_epochs
from strainkit.data.series import as_series, usable_sigmas
from strainkit.earth.sphere import unit_vectors
from strainkit.errors import InputError, Notes, some_of
from strainkit.io.series.offsets import Offsets, Spans, as_offsets, as_spans, dates_by_station
from strainkit.running import progress_bar, run_all
from strainkit.settings import Settings, choice, declare, flag, number, with_parameters
from strainkit.timeseries.least_squares import fit_plainly, hides_motion
from strainkit.timeseries.parts import DAY_ZERO, NEAR_A_DATE, Known, Station, StationFit
from strainkit.timeseries.result import TrajectoryFit, gathered

if TYPE_CHECKING:
    from strainkit.timeseries.network import SeriesModel

HARMONICS = {"semiannual": 2, "annual": 1, "none": 0}
SHORTEST = 30.0  # days, of a record that is fitted with no seasons
FEWEST_FOR_WORKERS = 500_000  # station-days. Fewer are fitted before other processes could start


def _window(value: Any) -> tuple[str, str]:
    if isinstance(value, str) or not hasattr(value, "__len__") or len(value) != 2 or None in list(value):
        raise InputError(f"needs a start and an end; got {value!r}.")
    start, end = (np.datetime_as_string(np.asarray(each), "s") for each in as_window(*value))
    return str(start), str(end)


def _dates(help: str) -> Any:
    return declare(
        kind="file", default=(), convert=as_offsets, accepts="list of dates, dict or path", help=help
    )


@with_parameters
class Trajectory(Settings):
    """A trend, annual and semi-annual terms and offsets, fitted to each position series.

    The trend is the station's velocity, and what the fit leaves is the transient motion that a slip filter
    takes. For raw series, give `detect=True`. It finds the offsets, the earthquakes and their postseismic
    motion, and allows for coloured noise. The default fits only the listed offsets, by weighted least squares.

    Examples
    --------
    >>> import strainkit as sk
    >>> series = sk.datasets.load("earthquake-synthetic").isel(station=slice(6))
    >>> fitted = sk.Trajectory(detect=True).fit(series)
    >>> fitted.velocities.ve.units, sorted(set(fitted.offsets.kind))
    ('mm/yr', ['earthquake', 'station'])
    """

    seasons: str = choice(*HARMONICS, help="the seasonal terms to fit; semiannual includes the annual one")
    offsets: Offsets = _dates(
        "known offsets: dates, {station: dates}, or a file. With `detect`, one is fitted only where it moves a station"
    )
    exclude: tuple[str, str] | None = declare(
        kind="numbers",
        default=None,
        convert=_window,
        words=("start", "end"),
        help="the dates of a window left out of the fit. The step across it is allowed for, and stays in the series",
    )
    outlier_threshold: float = number(
        5.0,
        usual=(3, 10),
        allow_zero=True,
        help="days that stand this many σ from their neighbours are dropped; 0 keeps all",
    )
    detect: bool = flag(
        help="whether to find offsets and earthquakes, and to fit postseismic motion and coloured noise"
    )
    force: Offsets = _dates("offsets that are always fitted, in the form of `offsets`")
    forbid: Offsets = _dates("dates within three days of which no offset is fitted, in the form of `offsets`")
    leave_out: Spans = declare(
        kind="file",
        default=(),
        convert=as_spans,
        accepts="list of (start, end), dict or path",
        help="spans of dates whose positions are dropped: for all stations, as {station: spans}, or in a file",
    )

    def fit(
        self,
        series: xr.Dataset | pd.DataFrame,
        *,
        workers: int | None = None,
        executor: Executor | None = None,
        progress: Progress | None = None,
    ) -> TrajectoryFit:
        """Fit every series. A station whose record is too short to give a trend is left out, with a warning.

        Parameters
        ----------
        series : Dataset or DataFrame
            Daily positions in mm, as `read_series` gives them.
        workers : int, optional
            The number of cores that `detect` uses. By default a large network uses all.
        executor : concurrent.futures.Executor, optional
            Where to fit the stations instead, such as what `cluster` gives.
        progress : callable, optional
            A function to call in place of the progress bar, with the name of the task and the fraction that is
            done.

        Returns
        -------
        TrajectoryFit
            It unpacks as `series`, the positions in mm with the trajectory and the outliers removed, and
            `velocities`, the trends and their sigmas in mm/yr. It also has the `offsets` and the `parameters`.

        Examples
        --------
        >>> import strainkit as sk
        >>> series = sk.datasets.load("boso-synthetic").isel(station=slice(3), time=slice(45))
        >>> transient, velocities = sk.Trajectory(seasons="none").fit(series)
        """
        return self._fit(as_series(series), workers, executor, progress, keep_model=False)[0]

    def _fit(
        self,
        series: xr.Dataset,
        workers: int | None,
        executor: Executor | None,
        progress: Progress | None,
        *,
        keep_model: bool,
    ) -> "tuple[TrajectoryFit, SeriesModel | None]":
        notes, model = Notes(series.attrs.get("notes", "")), None
        stations = self._stations(series, notes, self._shortest)
        fits: dict[int, StationFit]
        if self.detect:
            with progress_bar(progress) as report:
                model = series_model(series, stations, workers, executor, report, for_velocities=True)
            fits, time_constants = dict(model.fits), model.time_constants
            model = model if keep_model else None
        else:
            fits, time_constants = {number: fit_plainly(each) for number, each in stations.items()}, {}
        fits = {number: fit for number, fit in fits.items() if _has_trend(fit)}
        self._remark(series.station.values, stations, fits, notes)
        days = {number: stations[number].days for number in fits}
        del stations
        return gathered(series.assign_attrs(notes.attrs), days, fits, time_constants), model

    def _fit_alone(
        self, series: xr.Dataset, name: str, model: "SeriesModel", shared: tuple[Array, float]
    ) -> TrajectoryFit | None:
        """Quickly fit one station of the series, from the `model` that was made with other dates of offsets."""
        number = series.station.values.tolist().index(name)
        own = series.isel(station=[number])
        station = self._stations(own, Notes(), self._shortest).get(0)
        if not (station and (fit := model.fit_alone(number, station, *shared)) and _has_trend(fit)):
            return None
        return gathered(own, {0: station.days}, {0: fit}, model.time_constants)

    @property
    def _shortest(self) -> float:
        return YEAR if HARMONICS[self.seasons] else SHORTEST

    def _stations(self, series: xr.Dataset, notes: Notes, shortest: float) -> dict[int, Station]:
        """Those that have values, by their places in the series."""
        time, names, sigma = series.time.values, series.station.values, usable_sigmas(series, notes)
        days = (time - DAY_ZERO) / DAY
        listed, forced, forbidden = (
            [
                (first_epochs(dates, time) - DAY_ZERO) / DAY
                for dates in dates_by_station(each, names, notes, name).values()
            ]
            for name, each in {"offsets": self.offsets, "force": self.force, "forbid": self.forbid}.items()
        )
        spans = list(dates_by_station(self.leave_out, names, notes, "leave_out").values())
        window = (np.array(self.exclude, time.dtype) - DAY_ZERO) / DAY if self.exclude else None
        stations = {}
        for index, values in enumerate(series.displacement.values.swapaxes(0, 1)):
            used = np.isfinite(values).any(axis=1)
            for first, last in np.array(spans[index], time.dtype).reshape(-1, 2):
                used &= (time < first) | (time > last)
            if _near(forced[index], forbidden[index]).any():
                raise InputError(f"An offset at {names[index]} is both in `force` and in `forbid`. Keep one.")
            known = [Known(day, "listed", True) for day in forced[index]]
            known += [
                Known(day, "listed", False) for day in listed[index][~_near(listed[index], forbidden[index])]
            ]
            if used.any():
                stations[index] = Station(
                    days[used],
                    values[used],
                    sigma[used, index],
                    known,
                    forbidden[index],
                    None if window is None else (window[0], window[1]),
                    HARMONICS[self.seasons],
                    self.outlier_threshold,
                    shortest,
                )
        return stations

    def _remark(
        self, names: Array, stations: dict[int, Station], fits: dict[int, StationFit], notes: Notes
    ) -> None:
        advice = "too short or too broken to tell a trend from " + (
            "offsets" if self.seasons == "none" else "seasons and offsets"
        )
        if not fits:
            fewer = "" if self.seasons == "none" else ", or fewer `seasons`"
            raise InputError(f"Every series is {advice}. Use longer ones{fewer}.")
        if len(fits) < len(names):
            notes.add(f"Left out {some_of(np.delete(names, list(fits)))}: {advice}.")
        if outliers := sum(fit.outliers.sum() for fit in fits.values()):
            count = sum(np.isfinite(fit.trajectory).sum() for fit in fits.values())
            notes.add(f"Dropped {outliers:,} of {count:,} values as outliers.")
        if unsure := [names[index] for index, each in stations.items() if hides_motion(each)]:
            notes.add(
                f"An offset falls in a gap of the excluded window at {some_of(unsure)}. "
                "Any motion in that gap was removed with it."
            )
        if missed := [names[index] for index, fit in fits.items() if fit.is_missed]:
            notes.add(
                f"The fit plainly misses the series of {some_of(missed, most=50)}, whose velocities may be far out. "
                "Use `Trajectory(detect=True)`, which finds offsets and earthquakes."
            )
        if unsteady := [names[index] for index, fit in fits.items() if fit.is_unsteady]:
            notes.add(
                f"The motion of {some_of(unsteady, most=50)} is not steady. Each velocity is the mean over the "
                "record, and its σ allows for the changes."
            )


def series_model(
    series: xr.Dataset,
    stations: dict[int, Station],
    workers: int | None,
    executor: Executor | None,
    progress: Progress,
    *,
    for_velocities: bool,
) -> "SeriesModel":
    from strainkit.timeseries.network import SeriesModel  # which loads the compiler

    if workers is None and sum(len(each.days) for each in stations.values()) < FEWEST_FOR_WORKERS:
        workers = 1
    days, points = (series.time.values - DAY_ZERO) / DAY, unit_vectors(series.lon.values, series.lat.values)
    run = partial(run_all, workers=workers, executor=executor, progress=progress)
    model = SeriesModel(stations, days, points, run, for_velocities)
    model.settle()
    return model


def _has_trend(fit: StationFit) -> bool:
    return bool(np.isfinite(fit.steady[0, 0, :2]).all())


def _near(days: Array, others: Array) -> Array:
    return np.any(np.abs(days[:, None] - others) <= NEAR_A_DATE, axis=1)
