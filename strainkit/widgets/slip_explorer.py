"""The slip explorer."""

import json
import threading
from collections.abc import Callable
from dataclasses import astuple
from functools import partial
from pathlib import Path
from typing import Any

import ipywidgets as w
import numpy as np
import xarray as xr

from strainkit import datasets, plots
from strainkit._types import Progress
from strainkit.data.dates import day_of
from strainkit.data.history import fault_of, stations_by_motion
from strainkit.data.series import fingerprint
from strainkit.earth.fault import Fault
from strainkit.earth.mesh import MeshFault
from strainkit.errors import InputError
from strainkit.io import netcdf
from strainkit.plots.sheet import MapFigure
from strainkit.settings import is_blank
from strainkit.slip import FILTERS, MixtureKalmanFilter, NetworkInversionFilter, SlipFilter
from strainkit.slip.events import slip_events, window_around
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
    relist,
    side_tabs,
    text_box,
    watch,
)
from strainkit.widgets.explorer import Explorer
from strainkit.widgets.recipe import Name, call, papermill_command

NO_EVENT, TREMOR = ("choose one for the filters", None), "cascadia_tremor"
TITLES = {"mixture": "Mixture filter", "nif": "Constant filter"}
QUANTITIES = [
    ("slip rate", "slip_rate"),
    ("slip", "slip"),
    ("σ of slip rate", "slip_rate_std"),
    ("σ of slip", "slip_std"),
]


def _typed(fault: Any) -> str:
    """A fault as its box shows it."""
    if isinstance(fault, Fault):
        return " ".join(f"{value:.10g}" for value in astuple(fault))
    return (
        json.dumps(fault, default=str)
        if isinstance(fault, dict)
        else str(fault.tolist() if isinstance(fault, np.ndarray) else fault)
    )


class SlipExplorer(Explorer):
    """Search a record for slow slip, choose an event, and play the filters' slip day by day.

    It opens on `series`, a set's name or files with their `fault`, as soon as the search and the constant filter are
    done; the mixture filter follows. The filters' results are in `histories`, by name. That of the search is
    `search`, which is None if the record is too short for one.
    """

    def __init__(self, series: Any = "cascadia", fault: Any = None) -> None:
        super().__init__()
        self.histories: dict[str, xr.Dataset] = {}
        self.search: xr.Dataset | None = None
        self._searched: Any = None  # the series, fault and settings that gave it
        self._maps: MapFigure | None = None
        self._sets: dict[str, list[str]] = {}  # the user's files
        self._opened, self._listing = threading.Event(), False
        paths = [str(path) for path in np.atleast_1d(series)]
        if len(paths) > 1 or not datasets.is_name(paths[0], "series"):
            self._sets["your files"] = paths
        self._data = dropdown("Data", [])
        self._upload = w.FileUpload(description="Upload series", multiple=True, layout=WIDE)
        self._fetch = button("Download the real data", lambda: self._status.start(self._download), "download")
        self._fault = text_box("Fault", "")
        self._fault.value = "" if fault is None else _typed(fault)
        self._mesh: dict[Any, MeshFault] = {str(fault): fault} if isinstance(fault, MeshFault) else {}
        self._upload_fault = w.FileUpload(description="Upload a fault", layout=WIDE)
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
        self._record = picture()
        self._overview = w.VBox(
            [self._record, w.HBox([self._event, self._tremor])], layout={"display": "none"}
        )
        self._run = button("Run the filters", self._refit, "play")
        self._quantity, self._station = dropdown("Quantity", QUANTITIES), dropdown("Station", [])
        self._day = w.IntSlider(readout=False, continuous_update=False, layout={"flex": "1 1 auto"})
        self._play, self._date = w.Play(interval=600), w.Label(layout={"flex": "none"})
        self._moment, self._alpha2, self._fits = picture(), picture(), picture()
        w.link((self._play, "value"), (self._day, "value"))
        self._list(next(iter(self._sets), paths[0]))
        watch([self._data], self._new_data)
        watch([self._upload], self._take_upload)
        watch([self._upload_fault], self._take_fault)
        watch([self._event], self._choose_event)
        watch([self._tremor], lambda: self._redraw(self._draw_record))
        watch([self._fault, self._start, self._end, self._coordinates, self._filters], self._edited)
        watch([self._day, self._quantity], lambda: self._redraw(self._draw_maps))
        watch([self._station], lambda: self._redraw(self._draw_fits))
        self._arrange()

        self._refit()
        while not self._opened.wait(0.05):
            if self._status.idle:
                self.wait()
                if not self.histories:
                    raise InputError(self._status.error)

    def set(self, **values: Any) -> None:
        """Set controls by name, run the filters if that is called for, and wait for the pictures."""
        super().set(**values)
        if self._run.button_style:
            self._refit()
            self.wait()

    def _controls(self) -> dict[str, w.Widget]:
        names = "data", "fault", "start", "end", "coordinates", "filters", "quantity", "day", "station"
        own = {name: getattr(self, f"_{name}") for name in (*names, "event", "tremor")}
        return own | self._search.inputs | self._constant.inputs | self._mixture.inputs

    def _arrange(self) -> None:
        shape = hint(
            "A file; cascadia_slab; or lon, lat and depth of the upper edge's start, length and width (km), "
            "strike, dip and patch size"
        )
        window = hint("The filters' window. The record around it gives the trend, the seasons and the noise.")
        data = [
            self._data,
            self._upload,
            self._fetch,
            self._fault,
            shape,
            self._upload_fault,
            self._start,
            self._end,
            window,
            self._coordinates,
        ]
        export = self._export_page(button("Save the histories as netCDF", self._save_histories))
        tabs = side_tabs(
            {
                "Data": w.VBox(data),
                "Search": self._search,
                "Filters": w.VBox([self._filters, self._mixture, self._constant]),
                "Export": export,
            }
        )
        self._quantity.layout = {"width": "auto", "flex": "none"}
        self._play.layout.flex = "none"
        player = w.HBox([self._play, self._day, self._date, self._quantity])
        self._lay_out(
            [self._run, tabs],
            [
                self._overview,
                player,
                self._map,
                self._remarks,
                self._moment,
                self._alpha2,
                self._station,
                self._fits,
            ],
        )

    def _list(self, chosen: str) -> None:
        self._listing = True
        present = [name for name in datasets.names("series") if datasets.is_present(name)]
        self._data.options = [*present, *self._sets]
        self._data.value = chosen if chosen in self._data.options else datasets.RECORD_STAND_IN
        self._fetch.layout.display = "none" if present == datasets.names("series") else None
        self._listing = False

    def _download(self, progress: Progress) -> None:
        datasets.fetch("cascadia", "cascadia_slab", TREMOR, "parkfield", progress=progress)
        self._list("cascadia")
        self._new_data()

    def _take_upload(self) -> None:
        with self._status.reporting("upload"):
            if paths := [files.store_upload(upload).as_posix() for upload in self._upload.value]:
                label = Path(paths[0]).name + f" and {len(paths) - 1} more" * (len(paths) > 1)
                self._sets[label] = paths
                self._list(label)
                self._refit()

    def _take_fault(self) -> None:
        with self._status.reporting("upload"):
            if self._upload_fault.value:
                self._fault.value = files.store_upload(self._upload_fault.value[0]).as_posix()

    def _new_data(self) -> None:
        if not self._listing:
            self._fault.value = self._start.value = self._end.value = ""
            self._refit()

    def _choose_event(self) -> None:
        if not self._listing and self.search is not None and self._event.value is not None:
            self._start.value, self._end.value = window_around(self.search, self._event.value)
            self._refit()

    def _edited(self) -> None:
        """A run can take minutes, so changes wait for the button."""
        self._run.button_style = "primary"

    def _refit(self) -> None:
        self._run.button_style = ""
        given = {"fault": self._fault.value, "start": self._start.value, "end": self._end.value}
        series, given = (
            self._sets.get(self._data.value, self._data.value),
            {name: text for name, text in given.items() if not is_blank(text)},
        )
        reading: dict[str, Any] = (
            {} if is_blank(self._coordinates.value) else {"coordinates": self._coordinates.value}
        )
        settings = self._constant.values | self._mixture.values
        searching = self._search.values | {name: settings[name] for name in SlipMethod.declared()}
        names = [name for name in FILTERS if self._filters.value in (name, "both")]

        def job(progress: Progress) -> None:
            methods = [
                FILTERS[name](**{key: settings[key] for key in FILTERS[name].declared()}) for name in names
            ]
            search = SlipSearch(**searching)
            mesh: dict[str, Any] = (
                {"fault": self._mesh[text]} if (text := given.get("fault")) in self._mesh else {}
            )
            found = self._find_events(search, series, (given | mesh).get("fault"), reading, progress)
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
            search = None if too_little(record) else method.fit(record, surface, progress=progress)
            with self._drawing:
                self.search, self._searched, self._listing = search, key, True
                events = [] if search is None else list(slip_events(search).itertuples())
                labels = [
                    (
                        f"{day_of(each.start)}, Mw {each.magnitude:.1f}, at {each.lon:.1f}°, {each.lat:.1f}°",
                        each.Index,
                    )
                    for each in events
                ]
                self._event.options, self._event.value = [NO_EVENT, *labels], None
                self._tremor.layout.display = (
                    None if series == "cascadia" and datasets.is_present(TREMOR) else "none"
                )
                self._listing = False
                self._draw_record()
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
        self._overview.layout.display = "none" if self.search is None else None
        if self.search is not None:
            tremor = TREMOR if self._tremor.value and not self._tremor.layout.display else None
            self._record.value = plots.along_strike(self.search, tremor=tremor, size=(10, 3.8)).png()

    def _show(self, histories: dict[str, xr.Dataset], code: list[str], command: str) -> None:
        with self._drawing:
            self.histories, self._code, self._command.value, self._listing = histories, code, command, True
            first, titled = next(iter(histories.values())), self._titled
            self._day.max = self._play.max = first.sizes["time"] - 1
            self._day.value = int(first.moment_rate.values.argmax())
            relist(self._station, [(name, name) for name in stations_by_motion(first)])
            self._listing = False
            self._fault.placeholder = _typed(fault_of(first))
            self._start.placeholder, self._end.placeholder = day_of(first.time[0]), day_of(first.time[-1])
            self._mixture.show_chosen(summary := json.loads(first.summary))
            self._describe(first, summary | {"magnitude": float(first.magnitude[-1]), "rake": first.rake})
            self._moment.value = plots.through_time(titled).png()
            self._alpha2.layout.display = None if "mixture" in histories else "none"
            if "mixture" in histories:
                self._alpha2.value = plots.acceleration_variance(
                    histories["mixture"], histories.get("nif")
                ).png()
            self._draw_maps()
            self._draw_fits()
            self._opened.set()

    @property
    def _titled(self) -> dict[str, xr.Dataset]:
        return {TITLES[name]: history for name, history in self.histories.items()}

    def _redraw(self, draw: Callable[[], None]) -> None:
        with self._drawing, self._status.reporting("display"):
            if self.histories and not self._listing:
                draw()

    def _draw_maps(self) -> None:
        time = next(iter(self.histories.values())).time.values[self._day.value]
        day = self._date.value = str(np.datetime_as_string(time, "auto"))
        self.figure = self._maps = plots.slip_maps(self._titled, self._quantity.value, day, reuse=self._maps)
        self._map.value = self.figure.png()
        named = {TITLES[name]: Name(name) for name in self.histories}
        self._write_python(
            [*self._code, "figure = " + call("plots.slip_maps", named, self._quantity.value, day)]
        )

    def _draw_fits(self) -> None:
        self._fits.value = plots.station_fits(self._titled, self._station.value).png()

    def _save_histories(self) -> None:
        histories = self.histories | ({} if self.search is None else {"search": self.search})
        self._save({f"slip_{name}.nc": partial(netcdf.save, each) for name, each in histories.items()})
