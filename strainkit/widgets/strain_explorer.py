"""The strain-rate explorer."""

import html
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import zip_longest
from typing import Any

import ipywidgets as w
import xarray as xr

from strainkit._types import Progress
from strainkit.data.kinds import kind_of, worded
from strainkit.data.variables import SPEED, unit_of
from strainkit.earth import RIGIDITY
from strainkit.errors import InputError, Notes, quietly
from strainkit.fields.field import Field
from strainkit.io import writers
from strainkit.jobs.job import Memory
from strainkit.jobs.source import Source
from strainkit.jobs.strain import StrainJob
from strainkit.plots.figure import Figure
from strainkit.plots.finishing import Overlays
from strainkit.plots.locking import locked_fault
from strainkit.reports.markdown import readable
from strainkit.reports.strain import diagnostics
from strainkit.running import no_progress
from strainkit.strain.kostrov import THICKNESS, moment_rate
from strainkit.strain.method import Method
from strainkit.strain.methods import METHODS, Abic, Shen, method_named
from strainkit.strain.methods.transdimensional.posterior import Posterior
from strainkit.strain.settings import DEFAULT_METHOD
from strainkit.widgets import controls
from strainkit.widgets.controls import SettingsForm, as_text, button, dropdown, hint, show, text_box, watch
from strainkit.widgets.explorer import Explorer, is_saved_job
from strainkit.widgets.picker import Picker, opening_source
from strainkit.widgets.station_table import StationTable, residual_columns, station_states, toggled
from strainkit.widgets.strain_display import StrainDisplay
from strainkit.widgets.strain_state import Quantities, Result, Shown, checked_quantities, with_own
from strainkit.widgets.strain_view import StrainView

FILES = {"netCDF": ".nc", "GeoTIFF": ".tif", "CSV": ".csv"}
# The methods that a quick map stands in for while they run.
SLOW = ("adaptive", "elastic", "kriging", "transdimensional")
STATISTICS = ["mean", "median", "mode", "5% quantile", "95% quantile"]
TITLES = [(kind._title, name) for name, kind in METHODS.items() if name != DEFAULT_METHOD]
TITLES.insert(0, (f"{METHODS[DEFAULT_METHOD]._title} (recommended)", DEFAULT_METHOD))
PIN = "Pin this result, to compare"
NOTHING_DRAWN: dict[str, Any] = dict.fromkeys(("start", "end", "drawn_barriers", "polygon"))
FITS_KEPT = 4


class StrainExplorer(Explorer[StrainJob]):
    """Choose velocities, a method and its settings, and see the map change. Zoom it, point at it and edit it.

    The explorer shows itself as the last line of a notebook cell. It keeps uploaded files in `uploads/` and
    saves into `output/`, and it never replaces a file.

    Parameters
    ----------
    velocities : str, path, Dataset or DataFrame, default "japan"
        What to open on: the name of a data set, a file of velocities, the velocities themselves, or a job that
        the explorer saved. Velocities in memory are copied to `uploads/`, so that exported code can read them.
    method : str or strain method, default "abic"
        The method to start with, such as `Abic(knot_spacing=40)`, or its name. While a slow method runs, the
        map of a quick one is shown.
    overlays : str or list, optional
        What to draw on top. Each item is a name that `datasets.overlay` takes, a file of lines, or a list of
        polylines of (lon, lat).
    quantities : dict, optional
        Quantities of your own to offer, by name. Each is a pair: a function that computes it from the Dataset
        of a grid, and its unit, which is "1" if it has none.

    Examples
    --------
    >>> import strainkit as sk
    >>> from strainkit.widgets import StrainExplorer
    >>> def speed(grid):
    ...     return (grid.ve**2 + grid.vn**2) ** 0.5
    >>> velocities = sk.datasets.load("anatolia-synthetic")
    >>> explorer = StrainExplorer(velocities, sk.Abic(weighted=True), quantities={"speed": (speed, "mm/yr")})
    >>> explorer.set(knot_spacing=40, quantity="speed")
    >>> explorer.wait()
    >>> explorer.field.summary["knot_spacing"]
    40.0
    >>> grid, figure = explorer.grid, explorer.figure
    """

    def __init__(
        self,
        velocities: Any = "japan",
        method: str | Method = Abic.name,
        *,
        overlays: Overlays = (),
        quantities: Quantities | None = None,
    ) -> None:
        method = method if isinstance(method, Method) else method_named(method, {})
        if is_saved_job(velocities):
            job = StrainJob.open(velocities)
        else:
            job = StrainJob(opening_source("velocities", velocities), method)
        boxes = {
            "step": text_box("Grid step", "auto, in degrees"),
            "statistic": dropdown("Statistic", STATISTICS),
            "start": text_box("Section from", "lon, lat"),
            "end": text_box("to", "lon, lat"),
            "drawn_barriers": text_box("Barriers", "[[[lon, lat], [lon, lat], …], …]"),
            "polygon": text_box("Moment area", "[[lon, lat], [lon, lat], …]"),
        }
        super().__init__(job, boxes)
        self._results: dict[str, Result] = {}  # by the prefix of their names in the code: "pinned_" or none
        self._fits, self._is_dragging = Memory(FITS_KEPT), False
        self._last_fit: tuple[StrainJob, Any] = job, None  # from which a preview may be made
        self._own, self._method = checked_quantities(quantities or {}), dropdown("Method", TITLES)
        self._shared = {"region": text_box("Region", "auto"), "exclude": text_box("Left out", "names")}
        self._forms = {name: SettingsForm(METHODS[name], self._take_typed, self._shared) for name in METHODS}
        self._insar, self._tracks = Picker("insar", self._status, self._add_track), w.HTML()
        self._display = StrainDisplay(self._redraw, self._status, overlays)
        self._view = StrainView(self._lock, self._refresh)
        self._table = StationTable(self._view.canvas)
        self._pin = w.ToggleButton(description=PIN, layout=controls.WIDE)
        self._moment, self._diagnostics = w.HTML(), [controls.picture(), controls.picture()]
        watch([self._method], self._show_form)
        watch([self._method, *self._shared.values()], self._take_typed)
        watch([self._pin], self._toggle_pin)
        self._show_form()
        self._listen()
        self._arrange()
        self._wait_for(lambda: hasattr(self._view, "shown"))
        if job.method.name not in SLOW:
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
        self._wait_for(lambda: self._status.idle or self._view.shown.current.state != "quick")
        return self._view.shown

    @property
    def _state(self) -> str:
        if not hasattr(self._view, "shown"):
            return "empty"
        shown = self._view.shown
        states = {each.state for each in shown.results.values()}
        if shown.current.job != self._job.for_grid and "quick" not in states:
            return "old"
        return min(states - {""}, default="")

    def _present_figure(self) -> Figure:
        return self._view.shown.figure()

    def _recipe(self) -> tuple[list[str], str, dict[str, Any] | None]:
        return self._view.shown.code(), self._job.notebook, self._view.shown.parameters()

    def _controls(self) -> dict[str, w.Widget]:
        insar = {name.replace("units", "insar_units"): each for name, each in self._insar.options.items()}
        own = {"method": self._method, "pin": self._pin, "insar": self._insar.path} | insar | self._shared
        return super()._controls() | own | self._display.controls | self._forms[self._method.value].inputs

    def _arrange(self) -> None:
        step, statistic, *edits = self._boxes.values()
        region, exclude = self._shared.values()
        grids = [button(name, partial(self._save_grid, ending)) for name, ending in FILES.items()]
        section = button("Save the section as PDF", partial(self._save, self._section_file))
        about = hint("are fitted by the adaptive spline. Upload their look vectors with them.", "Tracks")
        by_hand = hint("Do these on the map, or type them.", "By hand")
        self._remove = button("Remove the tracks", lambda: self._edit(tracks=()))
        pages = {
            "Fit": w.VBox([self._method, statistic, self._data, region, step, *self._forms.values()]),
            "InSAR": w.VBox([about, self._insar, self._tracks, self._remove]),
            "Show": w.VBox([self._display, by_hand, exclude, *edits]),
            "Stations": self._table,
            "Export": self._export_page(controls.button_row("Save the grid as", grids), section),
        }
        always = [self._display.quantity, self._pin, self._display.compare, controls.side_tabs(pages)]
        pictures = [self._view.canvas, self._view.fault_remarks, self._moment, self._remarks]
        self._open(self._view.canvas, always, pictures, self._diagnostics)

    def _section_file(self) -> dict[str, Any]:
        shown = self._view.shown
        files = {"section.pdf": shown.section().save}
        if shown.has_fault:
            with quietly():
                files["locked_fault.pdf"] = locked_fault(shown.fault()).save
        return files

    def _save_grid(self, ending: str) -> None:
        self._save(lambda: {f"strain{ending}": partial(writers.save, self._view.shown.current.grid)})

    # From the controls and the map to the job, and back.

    def _asked(self) -> dict[str, Any]:
        name = self._method.value
        settings = self._forms[name].values | {key: box.value for key, box in self._shared.items()}
        return super()._asked() | {"method": method_named(name, settings)}

    def _show_form(self) -> None:
        for name, form in self._forms.items():
            show(name == self._method.value, form)

    def _write_controls(self, job: StrainJob) -> None:
        statistics = dict.fromkeys([*STATISTICS, job.statistic])
        controls.relist(self._boxes["statistic"], [(each, each) for each in statistics])
        super()._write_controls(job)
        self._method.value = job.method.name
        self._forms[job.method.name].write(job.method)
        for name, box in self._shared.items():
            box.value = as_text(getattr(job.method, name))
        self._tracks.value = "<br>".join(html.escape(each.places[0]) for each in job.tracks)
        show(bool(job.tracks), self._remove)
        show(job.method.name == "transdimensional", self._boxes["statistic"])

    def _on_other_data(self, job: StrainJob, source: Source) -> StrainJob:
        method = replace(job.method, region=None, exclude=())
        return replace(job, source=source, method=method, tracks=(), **NOTHING_DRAWN)

    def _edit(self, amend: bool = False, **fields: Any) -> None:
        self._change(lambda: replace(self._job, **fields), amend=amend)

    def _listen(self) -> None:
        canvas = self._view.canvas
        canvas.listeners |= {
            "section": self._take_section,
            "barrier": lambda line: self._edit(drawn_barriers=[*self._job.drawn_barriers, line["points"]]),
            "polygon": lambda message: self._edit(polygon=message["points"]),
            "stations": self._toggle_stations,
            "select": self._select,
            "clear": self._clear,
        }

    def _take_section(self, message: dict[str, Any]) -> None:
        before, (start, end) = self._history, message["points"]
        self._edit(self._is_dragging, start=start, end=end)
        self._is_dragging = "dragging" in message and (self._is_dragging or self._history is not before)

    def _toggle_stations(self, message: dict[str, Any]) -> None:
        job, source = self._job, self._view.shown.current.job.source
        if source == job.source:  # or else the map is about to be replaced
            exclude: Any = toggled(job.method.exclude, message["names"], source.data)
            self._edit(method=replace(job.method, exclude=exclude))

    def _select(self, message: dict[str, Any]) -> None:
        self._view.canvas._look_at(message["name"])
        if self._display.controls["frame"].value == "station":
            self._display.controls["reference"].value = message["name"]

    def _clear(self, _: Any) -> None:
        self._view.clear_point()
        self._edit(**NOTHING_DRAWN)
        self._redraw()

    def _add_track(self, track: Source) -> None:
        """Change to the default method too, since no other takes a track."""
        method = self._job.method
        if not method._takes_insar:
            shared = {name: getattr(method, name) for name in self._shared}
            method = method_named(DEFAULT_METHOD, self._forms[DEFAULT_METHOD].values | shared)
        others = (each for each in self._job.tracks if each.places != track.places)
        self._edit(method=method, tracks=(*others, track))

    # From the job to the map.

    def _rests_on(self, job: StrainJob) -> bool:
        return job.for_fit == self._job.for_fit

    def _run_again(self) -> None:
        if self._state == "unfinished":
            self._fits.keep(self._job.for_fit, None)
        super()._run_again()

    def _follow(self, earlier: StrainJob | None, at_once: bool) -> None:
        """Another step or statistic needs no new fit, and waits for one that is running."""
        self._redraw()
        if not (earlier and self._rests_on(earlier)):
            self._status.start(self._work)
        elif earlier.for_grid != self._job.for_grid:
            self._status.then(self._work_if_fitted)

    def _work_if_fitted(self, progress: Progress) -> None:
        if self._fits.find(self._job.for_fit):  # or else the fit was stopped
            self._work(progress)

    def _run(self, job: StrainJob, progress: Progress) -> None:
        self._data.describe(job.source)
        if self._insar.source in job.tracks:
            self._insar.write(None)
        if self._state == "" and self._view.shown.current.job == job.for_grid:
            return
        job.check_grid()
        field = self._fits.get(job.for_fit, partial(self._fit, job.for_grid, progress))
        self._last_fit = job.for_fit, field
        is_unfinished = isinstance(field, Posterior) and field._is_unfinished
        self._show(job.for_grid, field, progress, "unfinished" if is_unfinished else "")
        self._forms[job.method.name].show_chosen(field.summary)

    def _fit(self, job: StrainJob, progress: Progress) -> Field:
        """A preview has no σ of its own, so there is none while σ is on show."""
        method, place = job.method, getattr(self._results.get(""), "place", None)
        (earlier, fitted), has_std = self._last_fit, self._display.controls["uncertainty"].value
        can_preview = (
            fitted and earlier.source == job.source and not (job.tracks or earlier.tracks or has_std)
        )
        if can_preview and (field := method._preview(earlier.method, fitted)):
            field.attrs = field.attrs | {"comment": f"A preview of {method!r}, from the fit recorded here."}
            self._show(job, field, progress, "quick")
        if method.name in SLOW and place != (job.source, method.region):
            quick = replace(job, method=Shen(region=method.region, exclude=method.exclude)).for_grid
            with suppress(InputError):  # if the fault is in the data, the slow fit will name it
                self._show(quick, quick.fit(progress=progress), progress, "quick")
        preview = partial(self._show, job, progress=no_progress, state="unfinished")
        return job.fit(progress=progress, preview=preview)

    def _show(self, job: StrainJob, field: Field, progress: Progress, state: str) -> None:
        field = job.statistic_of(field)
        grid = with_own(field.grid(step=job.step, progress=progress), self._own)
        stations = station_states(job.source.data, field, job.method.exclude)
        result = Result(job, field, grid, stations, state)
        with self._lock:
            if self._results and self._results[""].job.source.places != job.source.places:
                self._display.forget_station()
                self._view.clear_point()
            self._results = self._results | {"": result}
            self._shared["region"].placeholder = "auto: " + " ".join(map(readable, field.region))
            self._display.offer(result)
            self._table.show(stations, residual_columns(stations), worded(f"In {SPEED}.", kind_of(grid)))
            pinned = self._results.get("pinned_")
            if pinned and not pinned.field.region.contains(grid.lon.values, grid.lat.values[:, None]).any():
                self._pin.value = False  # it is of another place
            self._redraw()
        figures = [] if result.layers else list(diagnostics(field, grid).values())
        for image, figure in zip_longest(self._diagnostics, figures):
            controls.show_figure(image, figure)

    def _toggle_pin(self) -> None:
        with self._lock:
            current = self._results[""]
            self._results = {"pinned_": current, "": current} if self._pin.value else {"": current}
            self._pin.description = "Unpin" if self._pin.value else PIN
            self._redraw()

    def _redraw(self) -> None:
        with self._lock, self._status.reporting("display"):
            if not self._results:
                return
            job, result = self._job, self._results[""]
            swiped = self._display.compare.value == "swipe" and len(self._results) > 1
            self._view.show(self._display.shown(job, self._results, self._own), swiped=swiped)
            warnings = []
            if job.drawn_barriers and not job.method._takes_barriers:
                warnings.append("This method takes no barriers. The adaptive spline and VISR do.")
            if job.tracks and not job.method._takes_insar:
                warnings.append("This method takes no InSAR. The adaptive spline does.")
            self._describe(result.grid, result.headline, result.field.summary, warnings)
            self._refresh()
            self._view.background.run("moment", self._measure_moment)

    def _measure_moment(self, _: Progress) -> None:
        shown, notes, words = self._view.shown, Notes(), ""
        try:
            if shown.job.polygon:
                rate, area = moment_rate(shown.current.field, shown.job.polygon, notes)
                words = (
                    f"Moment builds up at {rate:.3g} {unit_of('moment_rate', 'region')} in the {area:,.0f} km² drawn, "
                    f"for {THICKNESS:g} km of crust and {RIGIDITY:g} GPa. The code under Export gives its σ. "
                ) + notes.attrs.get("notes", "")
                with self._lock:
                    if (self._view.shown.job, self._view.shown.results) == (shown.job, shown.results):
                        self._view.shown = replace(self._view.shown, has_moment=True)
                        self._refresh()
        except InputError as error:
            words = str(error)
        self._moment.value = controls.paragraph(html.escape(words))
