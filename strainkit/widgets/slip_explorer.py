"""The slip explorer."""

import json
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import ipywidgets as w
import xarray as xr

from strainkit import datasets, plots
from strainkit._types import Progress
from strainkit.data.dates import day_of
from strainkit.errors import InputError
from strainkit.io import netcdf
from strainkit.jobs.code import PLOTS, Code
from strainkit.jobs.job import Memory
from strainkit.jobs.slip import SlipJob, sharing
from strainkit.jobs.source import Source
from strainkit.plots.figure import Figure
from strainkit.slip.events import window_around
from strainkit.slip.filters import FILTERS, MixtureKalmanFilter, NetworkInversionFilter, SlipFilter
from strainkit.slip.method import SlipMethod
from strainkit.slip.search import SlipSearch, too_little
from strainkit.widgets import controls
from strainkit.widgets.controls import SettingsForm, button, dropdown, show, show_figure, text_box, watch
from strainkit.widgets.explorer import Explorer, is_saved_job
from strainkit.widgets.fault_picker import FaultPicker
from strainkit.widgets.picker import opening_source
from strainkit.widgets.slip_state import Result, event_label
from strainkit.widgets.slip_view import SlipView

NO_EVENT, TREMOR = ("none in the filters' window", -1), "cascadia_tremor"
TITLES = {"mixture": "Mixture filter", "nif": "Constant filter", "search": "Search"}
MAPS = {"the filters, in their window": "filters", "the search, of the whole record": "search"}
KEPT = 8  # of each kind of result


class SlipExplorer(Explorer[SlipJob]):
    """Search a record for slow slip, choose an event, and play the filters' slip day by day.

    The explorer opens on the stations and the fault, and the results of the search and the two filters follow.
    It keeps uploaded files in `uploads/` and saves into `output/`, and it never replaces a file.

    Parameters
    ----------
    series : str, path, list of paths, Dataset or DataFrame, default "cascadia"
        The name of a data set, files that `read_series` takes, the series themselves, or a job that the
        explorer saved. Series or a mesh in memory are copied to `uploads/`, so that exported code can read them.
    fault : Fault, MeshFault, str, path or sequence, optional
        The fault, its name or its file, or the arguments of `Fault`. A named set knows its own.
    methods : list, optional
        A `SlipSearch` and filters, with the settings to start with. If it has any filter, only those run. The
        methods share settings such as `rake`, which must not differ between them.

    Examples
    --------
    >>> import strainkit as sk
    >>> from strainkit.widgets import SlipExplorer
    >>> series = sk.datasets.load("boso-synthetic").isel(station=slice(3), time=slice(48, 58))
    >>> table = series.displacement.to_dataset("component").assign(lon=series.lon, lat=series.lat)
    >>> table.to_dataframe().to_csv("series.csv")
    >>> explorer = SlipExplorer("series.csv", fault=(141.3, 35.7, 10, 124, 100, 200, 11.5, 20))
    >>> explorer.wait()
    >>> explorer.set(quantity="slip")
    >>> sorted(explorer.histories)
    ['mixture', 'nif']
    >>> figure, search = explorer.figure, explorer.search
    """

    def __init__(self, series: Any = "cascadia", fault: Any = None, *, methods: Any = ()) -> None:
        if is_saved_job(series):
            job = SlipJob.open(series)
        else:
            job = SlipJob(opening_source("series", series), fault).using(methods)
        boxes = {
            "fault": text_box("Fault", "a file, or a name"),
            "start": text_box("Start", "auto"),
            "end": text_box("End", "auto"),
        }
        super().__init__(job, boxes, "Run the filters")
        self._result: Result | None = None
        self._searches, self._windows, self._histories, self._finished = (Memory(KEPT) for _ in range(4))
        self._view, self._faults = SlipView(self._lock), FaultPicker(boxes["fault"])
        each_alone = [(TITLES[name].lower(), name) for name in FILTERS]
        self._filters = dropdown("Filters", [("both, side by side", "both"), *each_alone])
        self._mixture = SettingsForm(MixtureKalmanFilter, self._take_typed)
        self._constant = SettingsForm(NetworkInversionFilter, self._take_typed, SlipFilter.declared())
        self._search = SettingsForm(SlipSearch, self._take_typed, SlipMethod.declared())
        self._event, self._tremor = dropdown("Event", [NO_EVENT]), controls.checkbox("Show tremor")
        self._maps = dropdown("Maps", list(MAPS.items()))
        self._record, self._alpha2, self._fits = (controls.picture() for _ in range(3))
        self._data.write(job.source, "" if job.source.name else "your files")
        watch([self._filters], self._take_typed)
        watch([self._event], self._choose_event)
        watch([self._tremor], partial(self._redraw, self._draw_record))
        watch([self._maps], partial(self._redraw, self._play))
        watch([self._view.day, self._view.quantity], partial(self._redraw, self._refresh))
        watch([self._view.station], partial(self._redraw, self._draw_fits))
        self._arrange()
        self._wait_for(lambda: self._result is not None)

    @property
    def search(self) -> xr.Dataset | None:
        """The result of `SlipSearch`, or None if the record is too short for one. Reading it waits for the search."""
        self._wait_for(lambda: self._status.idle or bool(self._results))
        return self._results.get("search")

    @property
    def histories(self) -> dict[str, xr.Dataset]:
        """The results of the filters, under "nif" and "mixture". Reading it waits until there is one."""
        self._wait_for(lambda: bool(self._result and self._result.histories))
        return self._result.histories if self._result else {}

    @property
    def figure(self) -> Figure:
        """The day on show as a matplotlib figure. Reading it waits until a filter has run."""
        _ = self.histories
        return self._present_figure()

    def set(self, **values: Any) -> None:
        """Set controls as a user would, run the filters again if that is needed, and wait for the pictures.

        Parameters
        ----------
        **values
            The new value of each control by its name, such as `data`, `event`, `start`, `end`, `quantity`,
            `day`, or a setting of the search or of a filter. The error for an unknown name lists them all.
        """
        self._wait_for(lambda: self._status.idle or bool(self._result and self._result.histories))
        for name, value in values.items():
            if (
                name == "event"
            ):  # the one on show may be in a named set's own window, and not in that of its choice
                self._event.value, value = NO_EVENT[1], NO_EVENT[1] if value is None else value
            super().set(**{name: value})
        if not (self._is_complete or self._status.has("change")):
            self._run_again()
            self.wait()

    @property
    def _results(self) -> dict[str, xr.Dataset]:
        """Those that there are so far, by the names of their methods."""
        return self._result.by_method if self._result else {}

    @property
    def _state(self) -> str:
        if not (self._result and self._results):
            return "empty"
        return "" if self._result.job == self._job else "old"

    @property
    def _is_complete(self) -> bool:
        return not self._state and all(each.name in self._results for each in self._job.filters)

    def _present_figure(self) -> Figure:
        with self._lock:
            return self._view.figure()

    def _recipe(self) -> tuple[list[str], str, dict[str, Any] | None]:
        assert self._result
        view, job = self._view, self._result.windowed
        named = {title: Code(name) for name, title in TITLES.items() if title in view.histories}
        lines = [*job.code(self._results), f"figure = {view.figure(PLOTS, named)}"]
        if "Search" in named:
            return lines, "slip_events", job.search_parameters()
        return lines, job.notebook, job.parameters()

    def _controls(self) -> dict[str, w.Widget]:
        own = {"filters": self._filters, "event": self._event, "tremor": self._tremor, "maps": self._maps}
        own |= {name: getattr(self._view, name) for name in ("quantity", "day", "station")}
        own |= {"coordinates": self._data.options["coordinates"]}
        return super()._controls() | own | self._search.inputs | self._constant.inputs | self._mixture.inputs

    def _arrange(self) -> None:
        about = controls.hint("The record around it gives the trend and the noise.", "The filters' window")
        savers = (
            button("Save the days as a GIF", lambda: self._status.then(lambda _: self._save(self._movie))),
            button("Save the histories as netCDF", partial(self._save, self._history_files)),
        )
        pages = {
            "Data": w.VBox([self._data, self._faults, about, self._boxes["start"], self._boxes["end"]]),
            "Search": self._search,
            "Filters": w.VBox([self._filters, self._mixture, self._constant]),
            "Export": self._export_page(*savers),
        }
        left = [self._event, self._maps, self._view.quantity, controls.side_tabs(pages)]
        below = [self._record, self._tremor, self._view.station, self._fits, self._alpha2]
        self._open(self._view.canvas, left, [self._view.canvas, self._remarks], below)

    def _movie(self) -> dict[str, Any]:
        view = self._view
        return {"slip.gif": lambda path: plots.slip_movie(view.histories, path, view.quantity.value)}

    def _history_files(self) -> dict[str, Any]:
        return {f"slip_{name}.nc": partial(netcdf.save, each) for name, each in self._results.items()}

    # From the controls to the job, and back.

    def _asked(self) -> dict[str, Any]:
        values = self._search.values | self._constant.values | self._mixture.values
        names = [name for name in FILTERS if self._filters.value in (name, "both")]
        return super()._asked() | sharing(values, names)

    def _write_controls(self, job: SlipJob) -> None:
        super()._write_controls(job)
        self._filters.value = "both" if job.filters[1:] else job.filters[0].name
        for form in self._search, self._mixture, self._constant:
            for method in job.search, *job.filters:
                form.write(method)
        if self._result and self._result.fault and self._result.is_at_place_of(job):
            self._faults.write(self._result.fault)
            self._list_events(self._result)

    def _on_other_data(self, job: SlipJob, source: Source) -> SlipJob:
        """Files that were open before get their fault back. New ones get the fault that was typed."""
        earlier = next((each for each in self._history if each.source.places == source.places), job)
        return replace(job, source=source, fault="" if source.name else earlier.fault, start=None, end=None)

    def _choose_event(self) -> None:
        if not self._is_writing and "search" in self._results and self._event.value != NO_EVENT[1]:
            start, end = window_around(self._results["search"], self._event.value)
            self._change(lambda: replace(self._job, start=start, end=end))
            self._maps.value = "filters"

    # From the job to the map.

    def _follow(self, earlier: SlipJob | None, at_once: bool) -> None:
        """A run can take minutes, so a change that was typed only shows the stations and the fault."""
        if at_once:
            self._status.start(self._work)
        elif not (self._result and self._result.is_at_place_of(self._job)) or self._finished.find(self._job):
            self._status.start(partial(self._work, run=self._preview))

    def _preview(self, job: SlipJob, progress: Progress) -> Result:
        """Show what is known of a job without any slow work."""
        if not (result := self._finished.find(job)):
            record, fault = job.record() if job.has_fault else (job.source.data, None)
            result = Result(job, record, fault, self._searches.find((job.source, fault, job.search)))
        if result is not self._result:
            self._show(result)
        return result

    def _run(self, job: SlipJob, progress: Progress) -> None:
        before = next((each for each in self._history if self._finished.find(each)), None)
        result = self._preview(job, progress)
        if not result.fault or result.histories:
            return
        if result.search is None and not too_little(result.record):
            search = job.search.fit(result.record, result.fault, progress=progress)
            self._searches.keep((job.source, result.fault, job.search), search)
            self._show(result := replace(result, search=search))
        try:
            key = job.source, result.windowed.window_arguments
            inputs = self._windows.get(key, result.windowed.window)
            for method in job.filters:
                history = self._histories.get((key, method), partial(method.fit, *inputs, progress=progress))
                self._show(result := replace(result, histories={method.name: history} | result.histories))
            self._finished.keep(job, result)
        except InputError as error:
            is_same_search = before and result.is_at_place_of(before) and before.search == job.search
            if result.search is None or is_same_search:  # whereas a new search is worth keeping
                raise
            self._status.say("job", f"The filters could not run. {error}")

    def _show(self, result: Result) -> None:
        with self._lock:
            earlier, self._result = self._result, result
            first = next(iter(result.histories.values()), None)
            for name, end in ("start", 0), ("end", -1):
                self._boxes[name].placeholder = f"auto: {day_of(first.time[end])}" if first else "auto"
            self._mixture.show_chosen(json.loads(first.summary) if first else {})
            if not self._draft:
                self._faults.write(result.fault)
            self._list_events(result)
            has_tremor = result.job.source.name == "cascadia" and datasets.is_present(TREMOR)
            show(result.search is not None, self._event, self._maps)
            show(result.search is not None and has_tremor, self._tremor)
            self._play()
        if not earlier or earlier.search is not result.search:
            self._draw_record()
        mixture, constant = map(result.histories.get, ("mixture", "nif"))
        show_figure(self._alpha2, mixture and plots.acceleration_variance(mixture, constant))

    def _list_events(self, result: Result) -> None:
        was_writing, self._is_writing = self._is_writing, True
        labels = [(event_label(each), each.Index) for each in result.events.itertuples()]
        controls.relist(self._event, [NO_EVENT, *labels])
        if result.job == self._job and result.histories:
            self._event.value = next(iter(result.in_window.index), NO_EVENT[1])
        self._is_writing = was_writing

    def _redraw(self, draw: Callable[[], None]) -> None:
        with self._lock, self._status.reporting("display"):
            if not self._view.is_listing:
                draw()

    def _play(self) -> None:
        """Put the chosen histories on the map."""
        assert self._result
        result, view = self._result, self._view
        if result.histories and (self._maps.value == "filters" or result.search is None):
            event = next(result.in_window.itertuples(), None)
            slip = event and self._results["search"].event_slip[event.Index]
            view.show({TITLES[name]: each for name, each in result.histories.items()}, event, slip)
        elif result.search is not None:
            view.show({"Search": result.search})
        else:
            view.preview(result.record, result.fault)
        shown = view.first if view.histories else result.record
        summary = json.loads(shown.attrs.get("summary", "{}"))
        self._describe(shown, result.headline(shown), summary, view.remarks)
        self._refresh()
        self._draw_fits()

    def _draw_record(self) -> None:
        search, tremor = self._results.get("search"), self._tremor.value and not self._tremor.layout.display
        figure = search and plots.along_strike(search, tremor=TREMOR if tremor else None, size=(10, 3.8))
        show_figure(self._record, figure)

    def _draw_fits(self) -> None:
        view = self._view
        show(bool(view.histories), view.station)
        show_figure(self._fits, view.histories and plots.station_fits(view.histories, view.station.value))
