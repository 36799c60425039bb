"""The strain-rate explorer."""

from functools import lru_cache, partial

import ipywidgets as w

from strainkit._types import PathLike, Progress
from strainkit.earth import nodes
from strainkit.errors import InputError
from strainkit.fields.field import Field
from strainkit.io import writers
from strainkit.reports.markdown import readable
from strainkit.reports.results import diagnostics
from strainkit.settings import is_blank
from strainkit.strain.method import Method
from strainkit.strain.methods import DEFAULT_METHOD, METHODS, Abic, method_named
from strainkit.strain.methods.transdimensional.posterior import Posterior
from strainkit.widgets.controls import (
    WIDE,
    SettingsForm,
    button,
    dropdown,
    hint,
    picture,
    side_tabs,
    text_box,
    watch,
)
from strainkit.widgets.data_picker import DataPicker
from strainkit.widgets.explorer import Explorer
from strainkit.widgets.recipe import STATISTICS, Result, Source
from strainkit.widgets.strain_display import StrainDisplay

FILES = {"netCDF": ".nc", "GeoTIFF": ".tif", "CSV": ".csv"}


class StrainExplorer(Explorer):
    """Choose velocities, a method and its settings, and see the map change.

    It opens on `velocities`, a data set's name or a file. What is on show is in `field`, `grid` and `figure`.
    The first `method` is one that takes under a second; the recommended one takes several.
    """

    def __init__(self, velocities: PathLike = "japan", method: str = Abic.name) -> None:
        super().__init__()
        self._results: dict[str, Result] = {}  # by the prefix of their names in the code: "pinned_" or none
        self._read = lru_cache(4)(Source.read)
        self._data = DataPicker(velocities, self._status, self._new_data)
        names = {
            kind.__name__ + " (recommended)" * (name == DEFAULT_METHOD): name
            for name, kind in METHODS.items()
        }
        self._method = dropdown("Method", list(names.items()), value=method_named(method, {}).name)
        self._forms = {
            name: SettingsForm(kind, self._refit, skip=["region"]) for name, kind in METHODS.items()
        }
        self._region = text_box("Region", "west east south north")
        self._step = text_box("Grid step", "auto, in degrees")
        self._statistic = dropdown("Statistic", list(STATISTICS))
        self._fitted: tuple[Source, Method, Field] | None = None
        self._settings, self._display = w.VBox(), StrainDisplay(self._redraw)
        self._pin = w.ToggleButton(description="Pin this result, to compare", icon="thumb-tack", layout=WIDE)
        self._section, self._diagnostics = picture(), w.VBox()
        watch([self._method, self._region], self._refit)
        watch([self._step, self._statistic], self._regrid)
        watch([self._pin], self._toggle_pin)
        self._arrange()

        self._refit()
        self.wait()
        if not self._results:
            raise InputError(self._status.error)

    def _controls(self) -> dict[str, w.Widget]:
        own = {name: getattr(self, f"_{name}") for name in ("method", "region", "step", "pin", "statistic")}
        return (
            {"data": self._data.choice}
            | own
            | self._display.controls
            | self._forms[self._method.value].inputs
        )

    def _arrange(self) -> None:
        fit = w.VBox([self._data, self._region, self._step, self._method, self._statistic, self._settings])
        savers = [
            button(f"Save the grid as {name}", partial(self._save_grid, ending))
            for name, ending in FILES.items()
        ]
        tabs = side_tabs({"Fit": fit, "Show": self._display, "Export": self._export_page(*savers)})
        self._lay_out([self._pin, tabs], [self._map, self._section, self._remarks, self._diagnostics])

    def _save_grid(self, ending: str) -> None:
        self._save({f"strain{ending}": partial(writers.save, self.grid)})

    def _new_data(self) -> None:
        """A region belongs to the data that it was chosen for."""
        if self._region.value:
            self._region.value = ""
        else:
            self._refit()

    def _refit(self) -> None:
        name, source = self._method.value, self._data.source
        form = self._forms[name]
        self._settings.children = [hint(str(METHODS[name].__doc__).splitlines()[0]), form]
        settings = form.values | {"region": self._region.value}

        def job(progress: Progress) -> None:
            self._fitted = None
            method = method_named(name, settings)
            method._check_grid(velocities := self._read(source), None, self._steps())
            preview = partial(self._sample, source, method, progress=lambda _task, _fraction: None)
            field = method.fit(velocities, progress=progress, preview=preview)
            self._fitted = source, method, field
            self._sample(*self._fitted, progress)
            form.show_chosen(field.summary)

        self._status.start(job)

    def _regrid(self) -> None:
        """Another step or statistic needs no new fit."""
        self._status.then(
            lambda progress: self._sample(*self._fitted, progress) if self._fitted else self._refit()
        )

    def _steps(self) -> tuple[float, float] | None:
        return None if is_blank(self._step.value) else nodes.as_step(self._step.value)

    def _sample(self, source: Source, method: Method, field: Field, progress: Progress) -> None:
        sampled, steps = isinstance(field, Posterior), self._steps()
        self._statistic.layout.display = None if sampled else "none"
        statistic = self._statistic.value if sampled else "mean"
        field = STATISTICS[statistic][1](field)
        self._show(Result(source, method, steps, statistic, field, field.grid(step=steps, progress=progress)))

    def _show(self, result: Result) -> None:
        with self._drawing:
            self._results[""] = result
            self._region.placeholder = "auto: " + " ".join(map(readable, result.field.region))
            self._display.offer(result)
            pinned = self._results.get("pinned_")
            if (
                pinned
                and not pinned.field.region.contains(
                    result.grid.lon.values, result.grid.lat.values[:, None]
                ).any()
            ):
                self._pin.value = False  # it is of another place
            self._redraw()
            figures = diagnostics(result.field, result.grid).values()
            earlier, self._diagnostics.children = (
                self._diagnostics.children,
                [picture(each.png()) for each in figures],
            )
            for image in earlier:
                image.close()

    def _toggle_pin(self) -> None:
        with self._drawing:
            current = self._results[""]
            self._results = {"pinned_": current, "": current} if self._pin.value else {"": current}
            self._pin.description = "Unpin" if self._pin.value else "Pin this result, to compare"
        self._redraw()

    def _redraw(self) -> None:
        with self._drawing, self._status.reporting("display"):
            self._draw()

    def _draw(self) -> None:
        figure, section, code = self._display.draw(self._results)
        result = self._results[""]
        self.field, self.grid, self.figure = result.field, result.grid, figure
        self._map.value = figure.png()
        self._describe(result.grid, result.field.summary)
        self._section.value, self._section.layout.display = (
            (section.png(), None) if section else (b"", "none")
        )
        fits = [line for prefix, result in self._results.items() for line in result.code(prefix)]
        self._write_python([*fits, *code])
        self._command.value = result.command(self._display.quantity.value)
