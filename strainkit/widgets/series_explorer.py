"""The explorer of raw position series."""

import time
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import ipywidgets as w
import numpy as np
import xarray as xr

from strainkit import plots
from strainkit._types import Array, Progress
from strainkit.data.series import as_series
from strainkit.data.variables import SPEED
from strainkit.errors import InputError, quietly
from strainkit.io import writers
from strainkit.jobs.code import PLOTS, Code
from strainkit.jobs.job import Memory
from strainkit.jobs.series import SeriesJob
from strainkit.jobs.source import Source
from strainkit.plots.fault_view import around, widened
from strainkit.plots.figure import Figure, credit_of
from strainkit.reports.series import offsets_with_places, tidied
from strainkit.timeseries.result import TrajectoryFit
from strainkit.timeseries.trajectory import Trajectory
from strainkit.widgets import controls, packing
from strainkit.widgets.controls import SettingsForm, button, dropdown, relist, text_box, watch
from strainkit.widgets.explorer import Explorer, is_saved_job
from strainkit.widgets.live_map import Canvas
from strainkit.widgets.picker import opening_source
from strainkit.widgets.series_edits import BY_HAND, edited, spans_of
from strainkit.widgets.series_graphs import SeriesGraphs
from strainkit.widgets.station_table import StationTable

if TYPE_CHECKING:
    from strainkit.timeseries.network import SeriesModel

VELOCITIES = ("velocities", "")
ARROW_COLOUR = "#0b3c8c"
FITS_KEPT = 3
PAUSE = 1.5  # seconds after an edit before the whole network is fitted again, since another edit may follow
RANKING = (
    f"σ is that of the velocity in {SPEED}, scatter is the rms residual in mm, and steps are the station's own "
    "offsets. Doubt adds the first two as multiples of the network's median, one for every two steps, and one for "
    "motion that is not steady, which is also shaded."
)


@dataclass(frozen=True, eq=False)
class Result:
    job: SeriesJob
    fitted: TrajectoryFit
    model: "SeriesModel | None"
    shared: tuple[Array, float] | None  # the model's terms, which a quick fit of one station holds fixed


class SeriesExplorer(Explorer[SeriesJob]):
    """See the velocities and the offsets of a network, and correct the fit of each station with the mouse.

    Click a station to see its series. Add, move or remove an offset there, or leave out a span of dates. That
    station is fitted again at once, and the whole network follows. The explorer keeps uploaded files in
    `uploads/` and saves into `output/`, and it never replaces a file.

    Parameters
    ----------
    series : str, path, list of paths, Dataset or DataFrame, default "chile"
        The name of a data set, files that `read_series` takes, the series themselves, or a job that the
        explorer saved. Series in memory are copied to `uploads/`, so that exported code can read them.
    method : Trajectory, optional
        The settings to start with. The default is `Trajectory(detect=True)`.

    Examples
    --------
    >>> import strainkit as sk
    >>> from strainkit.widgets import SeriesExplorer
    >>> explorer = SeriesExplorer(sk.datasets.load("earthquake-synthetic").isel(station=slice(3)))
    >>> explorer.set(station="S01", force={"S01": ["2002-06-01"]})
    >>> explorer.wait()
    >>> "listed" in set(explorer.fitted.offsets.kind)
    True
    >>> figure = explorer.figure
    """

    def __init__(self, series: Any = "chile", method: Trajectory | None = None) -> None:
        if not isinstance(method := method or Trajectory(detect=True), Trajectory):
            raise InputError(
                f"The method must be a `Trajectory`, as in `Trajectory(detect=True)`; got {method!r}."
            )
        job = (
            SeriesJob.open(series)
            if is_saved_job(series)
            else SeriesJob(opening_source("series", series), method)
        )
        super().__init__(
            job, {"start": text_box("Start", "the first day"), "end": text_box("End", "the last day")}
        )
        self._result: Result | None = None
        self._quick: dict[str, TrajectoryFit] = {}  # of the stations that were edited since that result
        self._results, self._record = Memory(FITS_KEPT), xr.Dataset()
        self._form = SettingsForm(Trajectory, self._take_typed, ["exclude"])
        self._canvas, self._graphs = Canvas().add_class("strainkit-low"), SeriesGraphs()
        self._table = StationTable(self._canvas)
        self._arrows, self._station = dropdown("Arrows", [VELOCITIES]), dropdown("Station", [])
        self._detrend = controls.checkbox("take the trend out of the graphs")
        self._canvas.listeners |= {
            "stations": lambda message: self._choose(message["names"][0]),
            "select": lambda message: self._choose(message["name"]),
        }
        self._graphs.on_msg(lambda _, edit, __: self._take_edit(edit))
        watch([self._arrows, self._station, self._detrend], self._redraw)
        self._arrange()
        self._wait_for(lambda: bool(self._canvas._stations))

    @property
    def fitted(self) -> TrajectoryFit:
        """What `Trajectory.fit` gave for the whole network. Reading it waits until the fit is done."""
        self.wait()
        self._wait_for(lambda: self._result is not None)
        assert self._result
        return self._result.fitted

    @property
    def figure(self) -> Figure:
        """The series of the station on show, as a matplotlib figure. Reading it waits until the fit is done."""
        return self._station_figure(plots, self.fitted)

    def set(self, **values: Any) -> None:
        """Set controls as a user would, one after another, and wait for the pictures.

        Parameters
        ----------
        **values
            The new value of each control by its name, such as `data`, `station`, `arrows`, `start`, or a setting
            of `Trajectory`. The error for an unknown name lists them all.
        """
        self.wait()
        super().set(**values)

    @property
    def _state(self) -> str:
        if not self._result:
            return "empty"
        return "quick" if self._quick else "" if self._result.job == self._job else "old"

    def _controls(self) -> dict[str, w.Widget]:
        own = {"arrows": self._arrows, "station": self._station, "detrend": self._detrend}
        return super()._controls() | own | self._form.inputs

    def _station_figure(self, module: Any, fitted: Any) -> Any:
        return module.trajectory(fitted, self._station.value, detrend=self._detrend.value)

    def _map_figure(self, module: Any, fitted: Any) -> Any:
        date = self._arrows.value
        return (
            module.velocities(fitted.displacements(date), title=f"Offsets of {date}")
            if date
            else module.velocities(fitted.velocities)
        )

    def _present_figure(self) -> Figure:
        with self._lock, quietly():
            if self._result:
                return self._map_figure(plots, self._result.fitted)
            figure = plots.blank_maps(self._canvas._home, "Not fitted yet", data=self._record)
            figure.panels[0].points(self._record.lon, self._record.lat)
            return figure

    def _recipe(self) -> tuple[list[str], str, dict[str, Any] | None]:
        figures = [
            f"station = {self._station_figure(PLOTS, Code('fitted'))}",
            f"figure = {self._map_figure(PLOTS, Code('fitted'))}",
        ]
        return self._job.code() + figures, self._job.notebook, self._job.parameters()

    def _arrange(self) -> None:
        savers = (
            button("Save the velocities and offsets as CSV", partial(self._save, self._tables)),
            button(
                "Save the station as PDF",
                partial(
                    self._save,
                    lambda: {
                        "station.pdf": self._station_figure(plots, self._result and self._result.fitted).save
                    },
                ),
            ),
        )
        pages = {
            "Stations": self._table,
            "Data": w.VBox([self._data, *self._boxes.values()]),
            "Fit": self._form,
            "Export": self._export_page(*savers),
        }
        above = w.HBox([self._station, self._detrend], layout={"flex": "none"})
        left = [self._arrows, self._canvas, controls.side_tabs(pages)]
        self._open(self._canvas, left, [above, self._graphs, self._remarks])

    def _tables(self) -> dict[str, Any]:
        assert self._result
        tables = {
            "velocities.csv": self._result.fitted.velocities,
            "offsets.csv": offsets_with_places(self._result.fitted),
        }
        return {name: partial(writers.save, tidied(table, name)) for name, table in tables.items()}

    # From the controls and the graphs to the job, and back.

    def _asked(self) -> dict[str, Any]:
        return super()._asked() | {"method": replace(self._job.method, **self._form.values)}

    def _write_controls(self, job: SeriesJob) -> None:
        super()._write_controls(job)
        self._form.write(job.method)

    def _on_other_data(self, job: SeriesJob, source: Source) -> SeriesJob:
        return SeriesJob(source, _unedited(job).method)

    def _choose(self, station: str) -> None:
        if (station, station) in self._station.options:
            self._station.value = station
            self._canvas._look_at(station)

    def _take_edit(self, edit: dict[str, Any]) -> None:
        if self._result and self._result.job.source == self._job.source:
            self._change(lambda: replace(self._job, method=edited(self._job.method, edit)))

    # From the job to the pictures.

    def _follow(self, earlier: SeriesJob | None, at_once: bool) -> None:
        """The stations whose dates were edited are fitted at once, with what the network shares held fixed."""
        self._status.start(self._work)
        job, result, self._quick = self._job, self._result, {}
        if result and result.model and result.shared and _unedited(job) == _unedited(result.job):
            edits = [
                set(getattr(job.method, name)) ^ set(getattr(result.job.method, name)) for name in BY_HAND
            ]
            station = self._station.value
            if station in {name for some in edits for name, _ in some} and not self._results.find(job):
                with quietly():
                    fit = job.method._fit_alone(self._record, station, result.model, result.shared)
                self._quick = {station: fit} if fit else {}
        self._redraw()

    def _run(self, job: SeriesJob, progress: Progress) -> None:
        record = job.series()
        if not record.sizes["time"]:
            raise InputError("The series have no day between those dates.")
        if not (self._result and self._result.job.source == job.source):
            self._preview(record)
        elif not self._results.find(job) and _unedited(job) == _unedited(self._result.job):
            for step in range(30):
                progress("Waiting for more edits", step / 30)
                time.sleep(PAUSE / 30)
        result = self._results.get(job, partial(self._fit, job, as_series(record), progress))
        with self._lock:
            if job == self._job:
                self._show(result, as_series(record))

    def _fit(self, job: SeriesJob, record: xr.Dataset, progress: Progress) -> Result:
        fitted, model = job.method._fit(record, None, None, progress, keep_model=True)
        return Result(job, fitted, model, model.shared_terms() if model else None)

    def _preview(self, record: xr.Dataset) -> None:
        with self._lock, self._canvas.hold_sync():
            self._result, self._record, self._quick = None, record, {}
            self._graphs._series = self._table._stations = None
            self._canvas._arrows, self._canvas._credit = [], credit_of([record.attrs])
            self._canvas._open_on(widened(widened(around([], record))))
            self._describe(record, "", {})
            self._refresh()
            self._canvas._stations = packing.stations(record)

    def _show(self, result: Result, record: xr.Dataset) -> None:
        fitted, self._result = result.fitted, None
        summary, (stations, columns) = fitted.summary, _ranked(fitted)
        is_new = (self._station.value, self._station.value) not in zip(
            stations.station.values, stations.station.values, strict=True
        )
        relist(self._station, [(name, name) for name in sorted(stations.station.values.tolist())])
        if is_new:
            self._station.value = stations.station.values[np.argmax(columns["doubt"])].item()
        relist(self._arrows, [VELOCITIES, *((f"offsets of {day}", day) for day in summary["earthquakes"])])
        self._table.show(stations, columns, RANKING, ticks=False)
        self._canvas._stations = packing.stations(stations, stations.state.values)
        self._result, self._record, self._quick = result, record, {}
        self._describe(
            fitted.velocities,
            "Stations with a ring do not move steadily." if stations.state.any() else "",
            summary,
        )
        self._redraw()

    def _redraw(self) -> None:
        with self._lock, self._status.reporting("display"):
            if not self._result:
                return
            fitted, station, date = self._result.fitted, self._station.value, self._arrows.value
            spans = spans_of((self._job if self._quick else self._result.job).method, station)
            self._graphs.show(self._quick.get(station, fitted), station, spans, detrend=self._detrend.value)
            vectors = fitted.displacements(date) if date else fitted.velocities.copy(deep=True)
            for name, quick in () if date else self._quick.items():
                for component in "ve", "vn":
                    vectors[component].loc[name] = quick.velocities[component].item()
            self._canvas._arrows, self._canvas._selected = [packing.arrows(vectors, ARROW_COLOUR)], station
            self._refresh()


def _unedited(job: SeriesJob) -> SeriesJob:
    nothing: dict[str, Any] = dict.fromkeys(BY_HAND, ())
    return replace(job, method=replace(job.method, **nothing))


def _ranked(fitted: TrajectoryFit) -> tuple[xr.Dataset, dict[str, Array]]:
    """The stations with their states on the map, and the columns that say which most need a look."""
    stations, offsets = fitted.velocities, fitted.offsets
    sigma = np.hypot(stations.se.values, stations.sn.values) / np.sqrt(2)
    scatter = np.sqrt(np.nanmean(fitted.series.displacement.values[..., :2] ** 2, axis=(0, 2)))
    steps = (
        offsets.station[offsets.kind == "station"]
        .value_counts()
        .reindex(stations.station.values, fill_value=0)
    )
    is_unsteady = np.broadcast_to(fitted.parameters.get("unsteady", False), sigma.shape)
    doubt = (
        sum(each / max(np.median(each), 1e-9) for each in (sigma, scatter))
        + steps.to_numpy() / 2
        + is_unsteady
    )
    columns = {"doubt": doubt, "σ": sigma, "scatter": scatter, "steps": steps.to_numpy()}
    return stations.assign(state=("station", np.where(is_unsteady, packing.SUSPECT, packing.USED))), columns
