"""The strain-rate explorer."""

import html
from contextlib import suppress
from functools import lru_cache, partial
from typing import Any

import ipywidgets as w
import xarray as xr

from strainkit._types import PathLike, Progress
from strainkit.data.variables import unit_of
from strainkit.earth import RIGIDITY, nodes
from strainkit.errors import InputError, Notes
from strainkit.fields.field import Field
from strainkit.io import writers
from strainkit.io.lines import as_polylines
from strainkit.plots.figure import Figure
from strainkit.reports.markdown import readable
from strainkit.reports.strain import diagnostics
from strainkit.running import no_progress
from strainkit.settings import is_blank
from strainkit.strain.kostrov import THICKNESS, moment_rate
from strainkit.strain.method import Method
from strainkit.strain.methods import METHODS, Abic, Shen, method_named
from strainkit.strain.methods.transdimensional.posterior import Posterior
from strainkit.strain.settings import DEFAULT_METHOD
from strainkit.widgets.controls import (
    WIDE,
    SettingsForm,
    button,
    button_row,
    dropdown,
    hint,
    picture,
    side_tabs,
    text_box,
    watch,
)
from strainkit.widgets.data_picker import DataPicker
from strainkit.widgets.edits import Edits
from strainkit.widgets.explorer import Explorer
from strainkit.widgets.station_table import StationTable, station_states
from strainkit.widgets.strain_display import StrainDisplay
from strainkit.widgets.strain_state import STATISTICS, Result, Shown, Source, Track
from strainkit.widgets.strain_view import StrainView
from strainkit.widgets.track_picker import TrackPicker

FILES = {"netCDF": ".nc", "GeoTIFF": ".tif", "CSV": ".csv"}
# The methods that a quick map stands in for while they run.
SLOW = ("adaptive", "elastic", "kriging", "transdimensional")
PIN = "Pin this result, to compare"


class StrainExplorer(Explorer):
    """Choose velocities, a method and its settings, and see the map change. Zoom it, point at it and edit it.

    The explorer shows itself as the last line of a notebook cell. It keeps uploaded files in `uploads/` and
    saves into `output/`, and it never replaces a file.

    Parameters
    ----------
    velocities : str or path, default "japan"
        The name of a data set, or a file of velocities, to open on.
    method : str, default "abic"
        The name of the method to start with, as `batch.strain_method` takes it. While a slow method runs, the
        map of a quick one is shown.

    Examples
    --------
    >>> from strainkit.widgets import StrainExplorer
    >>> explorer = StrainExplorer("anatolia-synthetic")
    >>> explorer.set(knot_spacing=40, quantity="max_shear")
    >>> explorer.wait()
    >>> explorer.field.summary["knot_spacing"]
    40.0
    >>> grid, figure = explorer.grid, explorer.figure
    """

    def __init__(self, velocities: PathLike = "japan", method: str = Abic.name) -> None:
        super().__init__()
        self._results: dict[str, Result] = {}  # by the prefix of their names in the code: "pinned_" or none
        self._read = lru_cache(4)(Source.read)
        self._insar = TrackPicker(self._status, self._new_tracks)
        self._data = DataPicker(velocities, self._status, self._new_data)
        names = {
            (f"{kind._title} (recommended)" if name == DEFAULT_METHOD else kind._title): name
            for name, kind in METHODS.items()
        }
        self._method = dropdown("Method", list(names.items()), value=method_named(method, {}).name)
        self._forms = {
            name: SettingsForm(kind, self._refit, skip=["region", "exclude"])
            for name, kind in METHODS.items()
        }
        self._region = text_box("Region", "west east south north")
        self._step = text_box("Grid step", "auto, in degrees")
        self._statistic = dropdown("Statistic", list(STATISTICS))
        self._fitted: tuple[Source, Method, Field] | None = None
        self._tracks: tuple[Track, ...] = ()  # of that fit
        self._last_fit: tuple[Source, Method, Field] | None = None  # kept while the next is made
        self._source = self._data.source
        self._settings, self._display = w.VBox(), StrainDisplay(self._redraw)
        self._edits, self._table = Edits(self._refit, self._redraw), StationTable()
        self._view = StrainView(self._drawing, self._write_recipe)
        self._pin = w.ToggleButton(description=PIN, icon="thumb-tack", layout=WIDE)
        self._moment, self._diagnostics = w.HTML(), w.VBox()
        watch([self._method, self._region], self._refit)
        watch([self._step, self._statistic], self._regrid)
        watch([self._pin], self._toggle_pin)
        self._listen()
        self._arrange()

        self._refit()
        self._wait_for(lambda: bool(self._results) and hasattr(self._view, "shown"))
        if self._method.value not in SLOW:
            self.wait()

    @property
    def field(self) -> Field:
        """The `Field` that is on show."""
        return self._shown.current.field

    @property
    def grid(self) -> xr.Dataset:
        """The grid of that field over the whole region, whatever part of it is in view."""
        return self._shown.current.grid

    @property
    def figure(self) -> Figure:
        """The part of the map that is in view, as a matplotlib figure."""
        return self._shown.figure()

    def wait(self) -> None:
        """Wait until the map is up to date with the controls."""
        super().wait()
        self._view.background.wait()

    @property
    def _shown(self) -> Shown:
        """What is on show. If that is a quick map, this waits for the slow fit that replaces it."""
        self._wait_for(lambda: self._status.idle or not self._view.shown.current.quick)
        return self._view.shown

    def _present_figure(self) -> Figure:
        return self._view.shown.figure()

    def _controls(self) -> dict[str, w.Widget]:
        own = {name: getattr(self, f"_{name}") for name in ("method", "region", "step", "pin", "statistic")}
        form = self._forms[self._method.value].inputs
        return (
            {"data": self._data.choice}
            | own
            | self._display.controls
            | self._edits.controls
            | self._insar.controls
            | form
        )

    def _listen(self) -> None:
        edits, canvas = self._edits, self._view.canvas
        actions: dict[str, Any] = dict.fromkeys(("section", "barrier", "polygon"), edits.take) | {
            "stations": self._toggle_stations,
            "select": self._select,
            "undo": lambda _: edits.undo(),
            "clear": self._clear,
        }

        def act(message: dict[str, Any]) -> None:
            with self._status.reporting("edit"):
                actions[message["type"]](message)

        canvas.listeners |= dict.fromkeys(actions, act)
        self._table.on_msg(lambda _, message, __: act(message))
        w.dlink((canvas, "_selected"), (self._table, "_selected"))

    def _arrange(self) -> None:
        fit = w.VBox([self._method, self._statistic, self._data, self._region, self._step, self._settings])
        grids = [button(name, partial(self._save_grid, ending)) for name, ending in FILES.items()]
        savers = button_row("Save the grid as", grids), button("Save the section as PDF", self._save_section)
        pages = {
            "Fit": fit,
            "InSAR": self._insar,
            "Show": w.VBox([self._display, self._edits]),
            "Stations": self._table,
        }
        tabs = side_tabs(pages | {"Export": self._export_page(*savers)})
        self._display.compare.layout.display = "none"
        self._lay_out(
            [self._display.quantity, self._pin, self._display.compare, tabs],
            [self._view.canvas, self._moment, self._remarks, self._diagnostics],
        )

    def _save_grid(self, ending: str) -> None:
        self._save({f"strain{ending}": partial(writers.save, self._view.shown.current.grid)})

    def _save_section(self) -> None:
        self._save({"section.pdf": lambda path: self._view.shown.section().save(path)})

    def _toggle_stations(self, message: dict[str, Any]) -> None:
        result = self._view.shown.current
        if result.source.where == self._source.where:  # or else the map is about to be replaced
            self._edits.toggle(
                result.stations.station.values[message["stations"]].tolist(), self._read(result.source)
            )

    def _select(self, message: dict[str, Any]) -> None:
        station, canvas = self._view.shown.current.stations.isel(row=message["station"]), self._view.canvas
        canvas._selected = message["station"]
        canvas.send({"type": "look", "place": [float(station.lon), float(station.lat)]})
        if self._display.controls["frame"].value == "station":
            self._display.controls["reference"].value = station.station.item()

    def _clear(self, _: Any) -> None:
        self._view.clear_point()
        self._edits.erase()
        self._redraw()

    def _new_data(self) -> None:
        """A region, and all that was done by hand, belong to the data that they were chosen for."""
        self._source, self._view.canvas._selected = self._data.source, -1
        self._edits.forget()
        self._insar.keep(())
        self._display.forget_station()
        self._view.clear_point()
        if self._region.value:
            self._region.value = ""
        else:
            self._refit()

    def _new_tracks(self) -> None:
        """Fit the tracks, changing to the default method since no other takes them."""
        if self._insar.tracks and self._method.value != DEFAULT_METHOD:
            self._method.value = DEFAULT_METHOD
        else:
            self._refit()

    def _refit(self) -> None:
        name, source = self._method.value, self._data.source
        tracks = self._insar.tracks if METHODS[name]._takes_insar else ()
        form = self._forms[name]
        self._settings.children = [hint(str(METHODS[name].__doc__).splitlines()[0]), form]
        settings = form.values | {"region": self._region.value}

        def job(progress: Progress) -> None:
            self._fitted = None
            settings["exclude"] = self._edits.exclude
            if "barriers" in settings and (drawn := self._edits.barriers):
                settings["barriers"] = (
                    *(() if is_blank(given := settings["barriers"]) else as_polylines(given)),
                    *drawn,
                )
            method = method_named(name, settings)
            method._check_grid(velocities := self._read(source), None, self._steps())
            if not tracks:
                self._show_preview(source, method, progress)
            if name in SLOW and getattr(self._results.get(""), "place", None) != (source, method.region):
                self._show_quick_map(source, method, progress)
            preview = partial(self._sample, source, method, progress=no_progress)
            insar = [each for track in tracks for each in track.data]
            field = method.fit(velocities, insar=insar, progress=progress, preview=preview)
            self._fitted, self._tracks = (source, method, field), tracks
            self._last_fit = None if tracks else self._fitted
            self._sample(*self._fitted, progress)
            form.show_chosen(field.summary)

        self._status.start(job)

    def _show_preview(self, source: Source, method: Method, progress: Progress) -> None:
        """A preview has no σ of its own, so there is none while σ is on show."""
        if self._display.controls["uncertainty"].value:
            return
        if self._last_fit and self._last_fit[0] == source and (field := method._preview(*self._last_fit[1:])):
            field.attrs = field.attrs | {"comment": f"A preview of {method!r}, from the fit recorded here."}
            self._sample(source, method, field, progress, quick=True)

    def _show_quick_map(self, source: Source, slow: Method, progress: Progress) -> None:
        method = Shen(region=slow.region, exclude=slow.exclude)
        with suppress(InputError):  # if the fault is in the data, the slow fit will name it
            self._sample(
                source, method, method.fit(self._read(source), progress=progress), progress, quick=True
            )

    def _regrid(self) -> None:
        """Another step or statistic needs no new fit."""
        self._status.then(
            lambda progress: self._sample(*self._fitted, progress) if self._fitted else self._refit()
        )

    def _steps(self) -> tuple[float, float] | None:
        return None if is_blank(self._step.value) else nodes.as_step(self._step.value)

    def _sample(
        self, source: Source, method: Method, field: Field, progress: Progress, quick: bool = False
    ) -> None:
        sampled, steps = isinstance(field, Posterior), self._steps()
        self._statistic.layout.display = None if sampled else "none"
        statistic = self._statistic.value if sampled else "mean"
        field = STATISTICS[statistic][1](field)
        grid, stations = (
            field.grid(step=steps, progress=progress),
            station_states(self._read(source), field, method.exclude),
        )
        tracks = self._tracks if method._takes_insar else ()
        self._show(Result(source, method, steps, statistic, field, grid, stations, quick, tracks))

    def _show(self, result: Result) -> None:
        with self._drawing:
            self._results[""] = result
            self._region.placeholder = "auto: " + " ".join(map(readable, result.field.region))
            self._display.offer(result)
            self._table.show(result.stations)
            pinned = self._results.get("pinned_")
            if (
                pinned
                and not pinned.field.region.contains(
                    result.grid.lon.values, result.grid.lat.values[:, None]
                ).any()
            ):
                self._pin.value = False  # it is of another place
            self._redraw()
        earlier = self._diagnostics.children
        self._diagnostics.children = [
            picture(each.png())
            for each in ({} if result.layers else diagnostics(result.field, result.grid)).values()
        ]
        for image in earlier:
            image.close()

    def _toggle_pin(self) -> None:
        with self._drawing:
            current = self._results[""]
            self._results = {"pinned_": current, "": current} if self._pin.value else {"": current}
            self._pin.description = "Unpin" if self._pin.value else PIN
            self._display.compare.layout.display = None if self._pin.value else "none"
        self._redraw()

    def _redraw(self) -> None:
        with self._drawing, self._status.reporting("display"):
            result, edits, controls = self._results[""], self._edits, self._display.controls
            options = self._display.options(result.field.velocities)
            options |= {"section": edits.section} if edits.section else {}
            quantity = controls["quantity"].value
            with_std = controls["uncertainty"].value and f"{quantity}_std" in result.grid
            shown = Shown(
                dict(self._results), quantity, options, with_std, edits.polygon, controls["layer"].value
            )
            barriers = list(dict.fromkeys([*result.method.changed().get("barriers", ()), *edits.barriers]))
            shapes = {"section": edits.section, "polygon": edits.polygon, "barriers": barriers}
            self._view.show(
                shown, shapes, swiped=controls["compare"].value == "swipe" and len(self._results) > 1
            )
            unused = bool(edits.barriers) and not result.method._takes_barriers
            warnings = ["This method takes no barriers. The adaptive spline and VISR do."] if unused else []
            if self._insar.tracks and not (result.method._takes_insar or result.quick):
                warnings.append(
                    "This method takes no InSAR, so the tracks are not used. The adaptive spline does."
                )
            self._describe(result.grid, result.headline, result.field.summary, warnings)
            self._write_recipe()
            self._view.background.run("moment", self._measure_moment)

    def _write_recipe(self) -> None:
        self._write_python(self._view.shown.code())
        self._command.value = self._view.shown.command()

    def _measure_moment(self, _: Progress) -> None:
        shown, notes, words = self._view.shown, Notes(), ""
        try:
            if shown.polygon:
                rate, area = moment_rate(shown.current.field, shown.polygon, notes)
                words = (
                    f"Moment builds up at {rate:.3g} {unit_of('moment_rate', 'region')} in the {area:,.0f} km² drawn, "
                    f"for {THICKNESS:g} km of crust and {RIGIDITY:g} GPa. The code under Export gives its σ. "
                ) + notes.attrs.get("notes", "")
        except InputError as error:
            words = str(error)
        self._moment.value = words and f'<div style="line-height:1.4">{html.escape(words)}</div>'
