"""The slip explorer."""

import json
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import ipywidgets as w
import numpy as np
import xarray as xr

from strainkit import datasets, plots
from strainkit._types import Progress
from strainkit.data.dates import day_of
from strainkit.data.series import fingerprint
from strainkit.datasets.sets import SETS
from strainkit.earth.mesh import MeshFault
from strainkit.errors import counted
from strainkit.io import netcdf
from strainkit.io.series.reading import read_series
from strainkit.plots.figure import Figure
from strainkit.settings import is_blank
from strainkit.slip.events import slip_events, window_around
from strainkit.slip.filters import FILTERS, MixtureKalmanFilter, NetworkInversionFilter, SlipFilter
from strainkit.slip.job import search_inputs, slip_inputs
from strainkit.slip.method import SlipMethod
from strainkit.slip.search import SlipSearch, too_little
from strainkit.widgets import files
from strainkit.widgets.controls import (
    WIDE,
    SettingsForm,
    button,
    checkbox,
    dropdown,
    hint,
    picture,
    side_tabs,
    text_box,
    watch,
)
from strainkit.widgets.explorer import Explorer
from strainkit.widgets.fault_picker import FaultPicker
from strainkit.widgets.recipe import Name, call, papermill_command
from strainkit.widgets.slip_view import SlipView

NO_EVENT, TREMOR = ("choose one for the filters", None), "cascadia_tremor"
TITLES = {"mixture": "Mixture filter", "nif": "Constant filter"}
MAPS = {"the filters, in their window": "filters", "the search, of the whole record": "search"}


class SlipExplorer(Explorer):
    """Search a record for slow slip, choose an event, and play the filters' slip day by day.

    The explorer opens as soon as the search is done, and the results of the two filters follow. It keeps
    uploaded files in `uploads/` and saves into `output/`, and it never replaces a file.

    Parameters
    ----------
    series : str, path or list of paths, default "cascadia"
        The name of a data set, or files that `read_series` takes.
    fault : Fault, MeshFault, str, path or sequence, optional
        The fault, its name or its file, or the arguments of `Fault`. A named set knows its own.

    Attributes
    ----------
    search : Dataset or None
        The result of `SlipSearch`, or None if the record is too short for a search.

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
    >>> figure = explorer.figure
    """

    def __init__(self, series: Any = "cascadia", fault: Any = None) -> None:
        super().__init__()
        self._histories: dict[str, xr.Dataset] = {}
        self.search: xr.Dataset | None = None
        self._searched: Any = None  # the series, fault and settings that gave it
        self._sets: dict[str, list[str]] = {}  # the user's files
        self._view, self._listing, self._code = SlipView(self._drawing), False, list[str]()
        paths = [str(path) for path in np.atleast_1d(series)]
        if len(paths) > 1 or not datasets.is_name(paths[0], "series"):
            self._sets["your files"] = paths
        self._data = dropdown("Data", [])
        self._upload = w.FileUpload(description="Upload series", multiple=True, layout=WIDE)
        self._fetch = button("Download the real data", lambda: self._status.start(self._download), "download")
        self._faults = FaultPicker(fault, self._status)
        self._fault = self._faults.text
        self._mesh: dict[Any, MeshFault] = {str(fault): fault} if isinstance(fault, MeshFault) else {}
        self._start, self._end = text_box("Start", "2015-11-01"), text_box("End", "2016-03-31")
        self._coordinates = text_box("Positions", "a file, if the series lack them")
        self._filters = dropdown(
            "Filters",
            [("both, side by side", "both"), *((title.lower(), name) for name, title in TITLES.items())],
        )
        self._mixture = SettingsForm(MixtureKalmanFilter, self._edited)
        self._constant = SettingsForm(NetworkInversionFilter, self._edited, skip=SlipFilter.declared())
        self._search = SettingsForm(SlipSearch, self._edited, skip=SlipMethod.declared())
        self._event, self._tremor = dropdown("Event", [NO_EVENT]), checkbox("Show tremor")
        self._maps = dropdown("Maps", list(MAPS.items()))
        self._record, self._alpha2, self._fits = (picture() for _ in range(3))
        self._overview = w.VBox([self._record, self._tremor])
        self._run = button("Run the filters", self._refit, "play")
        self._list(next(iter(self._sets), paths[0]))
        watch([self._data], self._new_data)
        watch([self._upload], self._take_upload)
        watch([self._event], self._choose_event)
        watch([self._tremor], lambda: self._redraw(self._draw_record))
        watch([self._start, self._end, self._filters], self._edited)
        watch([self._fault, self._coordinates], self._preview)
        watch([self._maps], lambda: self._redraw(self._play))
        watch([self._view.day, self._view.quantity], lambda: self._redraw(self._write_recipe))
        watch([self._view.station], lambda: self._redraw(self._draw_fits))
        self._arrange()

        self._refit()
        self._wait_for(lambda: bool(self._view.histories))

    @property
    def histories(self) -> dict[str, xr.Dataset]:
        """The results of the filters, under "nif" and "mixture". Reading it waits until there is one."""
        self._wait_for(lambda: bool(self._histories))
        return self._histories

    @property
    def figure(self) -> Figure:
        """The day on show as a matplotlib figure. Reading it waits until a filter has run."""
        self._wait_for(lambda: bool(self._histories))
        return self._present_figure()

    def set(self, **values: Any) -> None:
        """Set controls as a user would, run the filters again if that is needed, and wait for the pictures.

        Parameters
        ----------
        **values
            The new value of each control by its name, such as `data`, `event`, `start`, `end`, `quantity`,
            `day`, or a setting of the search or of a filter. The error for an unknown name lists them all.
        """
        self._wait_for(lambda: self._status.idle or bool(self._histories))
        super().set(**values)
        if self._run.button_style:
            self._refit()
            self.wait()

    def _controls(self) -> dict[str, w.Widget]:
        names = "data", "fault", "start", "end", "coordinates", "filters", "event", "tremor", "maps"
        own = {name: getattr(self, f"_{name}") for name in names}
        own |= {name: getattr(self._view, name) for name in ("quantity", "day", "station")}
        return own | self._search.inputs | self._constant.inputs | self._mixture.inputs

    def _present_figure(self) -> Figure:
        with self._drawing:
            if not self._view.histories:
                self._play()
            return plots.slip_maps(
                self._view.histories, self._view.quantity.value, self._view.date, signed=True
            )

    def _arrange(self) -> None:
        window = hint(
            "The record around it gives the trend, the seasons and the noise.", "The filters' window"
        )
        data = [
            self._data,
            self._upload,
            self._coordinates,
            self._fetch,
            self._faults,
            window,
            self._start,
            self._end,
        ]
        savers = (
            button("Save the days as a GIF", self._save_movie),
            button("Save the histories as netCDF", self._save_histories),
        )
        tabs = side_tabs(
            {
                "Data": w.VBox(data),
                "Search": self._search,
                "Filters": w.VBox([self._filters, self._mixture, self._constant]),
                "Export": self._export_page(*savers),
            }
        )
        for each in self._alpha2, self._fits:
            each.layout.display = "none"
        self._lay_out(
            [self._event, self._maps, self._view.quantity, self._run, tabs],
            [self._view.canvas, self._remarks, self._overview, self._view.station, self._fits, self._alpha2],
        )

    def _list(self, chosen: str) -> None:
        self._listing = True
        with_faults = [name for name in datasets.names("series") if SETS[name].plane or not SETS[name].path]
        present = list(filter(datasets.is_present, with_faults))
        self._data.options = [*present, *self._sets]
        self._data.value = chosen if chosen in self._data.options else SETS["cascadia"].record_stand_in
        self._fetch.layout.display = "none" if present == with_faults else None
        self._listing = False

    def _download(self, progress: Progress) -> None:
        datasets.fetch("cascadia", "cascadia_slab", TREMOR, "parkfield", progress=progress)
        self._list("cascadia")
        self._new_data()

    def _take_upload(self) -> None:
        with self._status.reporting("upload"):
            if paths := [files.store_upload(upload).as_posix() for upload in self._upload.value]:
                label = Path(paths[0]).name + (f" and {len(paths) - 1} more" if len(paths) > 1 else "")
                self._sets[label] = paths
                self._list(label)
                (self._preview if is_blank(self._fault.value) else self._refit)()

    def _preview(self) -> None:
        """Show the stations and the fault as they are now given. The fit waits for its button."""
        self._edited()
        series, fault, reading = self._inputs()

        def job(progress: Progress) -> None:
            if fault is None and not isinstance(series, str):
                self._view.preview(read_series(series, **reading), None)
            else:
                self._view.preview(*search_inputs(series, fault, **reading))

        if not self._listing:
            self._status.start(job)

    def _inputs(self) -> tuple[Any, Any, dict[str, Any]]:
        """The series, the fault, and the options for reading."""
        fault = None if is_blank(text := self._fault.value) else self._mesh.get(text, text)
        reading = {} if is_blank(self._coordinates.value) else {"coordinates": self._coordinates.value}
        return self._sets.get(self._data.value, self._data.value), fault, reading

    def _new_data(self) -> None:
        if not self._listing:
            self._listing = True
            self._fault.value = self._start.value = self._end.value = ""
            self._listing = False
            self._refit()

    def _choose_event(self) -> None:
        if not self._listing and self.search is not None and self._event.value is not None:
            self._start.value, self._end.value = window_around(self.search, self._event.value)
            self._maps.value = "filters"
            self._refit()

    def _edited(self) -> None:
        """A run can take minutes, so changes wait for the button."""
        self._run.button_style = "primary"

    def _refit(self) -> None:
        self._run.button_style = ""
        given = {"fault": self._fault.value, "start": self._start.value, "end": self._end.value}
        given = {name: text for name, text in given.items() if not is_blank(text)}
        series, chosen, reading = self._inputs()
        settings = self._constant.values | self._mixture.values
        searching = self._search.values | {name: settings[name] for name in SlipMethod.declared()}
        names = [name for name in FILTERS if self._filters.value in (name, "both")]

        def job(progress: Progress) -> None:
            methods = [
                FILTERS[name](**{key: settings[key] for key in FILTERS[name].declared()}) for name in names
            ]
            search = SlipSearch(**searching)
            mesh: dict[str, Any] = {"fault": chosen} if isinstance(chosen, MeshFault) else {}
            found = self._find_events(search, series, chosen, reading, progress)
            window: dict[str, Any] = self._window(given) | ({"fault": Name("fault")} if mesh else {})
            options: dict[str, Any] = (
                {"trajectory": {"offsets": searching["offsets"]}} if search.offsets else {}
            )
            learning: dict[str, Any] = {"learn": False} if settings["noise"] == "paper" else {}
            data, fault = slip_inputs(series, **window | mesh, **options, **learning, **reading)
            inputs = call("sk.slip_inputs", series, **window, **options, **learning, **reading)
            code = [f"series, fault = {inputs}", *found]
            histories: dict[str, xr.Dataset] = {}
            for method in methods:
                histories = {method.name: method.fit(data, fault, progress=progress)} | histories
                code.append(f"{method.name} = sk.{method!r}.fit(series, fault)")
                parameters = {
                    "series": series,
                    **window,
                    **options,
                    "read_options": reading,
                    "method": method.name,
                    "settings": method.changed(),
                }
                self._show(histories, list(code), papermill_command("slip_history", parameters))

        self._status.start(job)

    def _find_events(
        self, method: SlipSearch, series: Any, fault: Any, reading: dict[str, Any], progress: Progress
    ) -> list[str]:
        """Search the whole record, unless that has been done, and return the code that does so."""
        record, surface = search_inputs(series, fault, **reading)
        if (key := (fingerprint(record), surface, method)) != self._searched:
            self._view.preview(record, surface)
            self._faults.show_chosen(surface)
            search = None if too_little(record) else method.fit(record, surface, progress=progress)
            with self._drawing:
                self.search, self._searched, self._listing = search, key, True
                events = [] if search is None else list(slip_events(search).itertuples())
                labels = [
                    (
                        f"{day_of(each.start)}, Mw {each.magnitude:.1f}, at {each.lon:.1f}°, {each.lat:.1f}°"
                        + (", afterslip" if each.kind == "afterslip" else ""),
                        each.Index,
                    )
                    for each in events
                ]
                self._event.options, self._event.value = [NO_EVENT, *labels], None
                self._tremor.layout.display = (
                    None if series == "cascadia" and datasets.is_present(TREMOR) else "none"
                )
                self._listing = False
                if search is not None:
                    self._view.show({"Search": search})
                    self._describe(search, _headline(search), json.loads(search.summary))
            self._redraw(self._draw_record)
        if self.search is None:
            return []
        reader = call("sk.datasets.load" if isinstance(series, str) else "sk.read_series", series, **reading)
        return [
            f"record = {reader}.sel(time=slice({day_of(record.time[0])!r}, None))",
            f"search = sk.{method!r}.fit(record, fault)",
        ]

    def _window(self, given: dict[str, Any]) -> dict[str, Any]:
        """With no dates from the user or from a named set, the filters get the largest event."""
        own = self._data.value in self._sets and not {"start", "end"} & set(given)
        if not own or self.search is None or not self.search.sizes["event"]:
            return given
        start, end = window_around(self.search, int(self.search.event_magnitude.argmax("event")))
        return given | {"start": start, "end": end}

    def _draw_record(self) -> None:
        for each in self._overview, self._event, self._maps:
            each.layout.display = "none" if self.search is None else None
        if self.search is not None:
            tremor = TREMOR if self._tremor.value and not self._tremor.layout.display else None
            self._record.value = plots.along_strike(self.search, tremor=tremor, size=(10, 3.8)).png()

    def _show(self, histories: dict[str, xr.Dataset], code: list[str], command: str) -> None:
        first = next(iter(histories.values()))
        with self._drawing:
            self._code, self._command.value, self._histories = code, command, histories
            self._start.placeholder, self._end.placeholder = day_of(first.time[0]), day_of(first.time[-1])
            self._mixture.show_chosen(json.loads(first.summary))
            self._play()
            self._alpha2.layout.display = None if "mixture" in histories else "none"
            if "mixture" in histories:
                self._alpha2.value = plots.acceleration_variance(
                    histories["mixture"], histories.get("nif")
                ).png()

    def _redraw(self, draw: Callable[[], None]) -> None:
        with self._drawing, self._status.reporting("display"):
            if not self._listing:
                draw()

    def _play(self) -> None:
        """Put the chosen histories on the map."""
        filters = {TITLES[name]: history for name, history in self._histories.items()}
        searched = self.search is not None and (self._maps.value == "search" or not filters)
        if shown := {"Search": self.search} if searched and self.search is not None else filters:
            self._listing = True
            self._view.show(shown)
            self._listing = False
            first = self._view.first
            self._describe(first, _headline(first), json.loads(first.summary))
            self._write_recipe()
            self._draw_fits()

    def _write_recipe(self) -> None:
        if (view := self._view).histories and self._code:
            names = {title: name for name, title in TITLES.items()} | {"Search": "search"}
            named = {title: Name(names[title]) for title in view.histories}
            drawing = call("plots.slip_maps", named, view.quantity.value, view.date, signed=True)
            self._write_python([*self._code, f"figure = {drawing}"])

    def _draw_fits(self) -> None:
        if self._histories and self._view.histories and self._view.station.value in self._view.first.station:
            self._fits.value = plots.station_fits(self._view.histories, self._view.station.value).png()
            self._fits.layout.display = None

    def _save_movie(self) -> None:
        view = self._view
        self._status.then(
            lambda _: self._save(
                {"slip.gif": lambda path: plots.slip_movie(view.histories, path, view.quantity.value)}
            )
        )

    def _save_histories(self) -> None:
        histories = self._histories | ({} if self.search is None else {"search": self.search})
        self._save({f"slip_{name}.nc": partial(netcdf.save, each) for name, each in histories.items()})


def _headline(history: xr.Dataset) -> str:
    """A few numbers in plain words."""
    if "event" in history.dims:
        count = history.sizes["event"]
        largest = f", the largest of Mw {float(history.event_magnitude.max()):.1f}" if count else ""
        return f"The search found {counted(count, 'event') if count else 'no events'}{largest}."
    if np.isnan(magnitude := float(history.magnitude[-1])):
        return "The data show no clear slip in this window."
    return (
        f"The slip amounts to Mw {magnitude:.1f}, at a rake of {history.rake:.0f}°. It reaches "
        f"{float(history.slip[-1].max()):.0f} mm, and is fastest on {day_of(history.moment_rate.idxmax())}."
    )
