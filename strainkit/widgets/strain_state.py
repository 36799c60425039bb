"""What the strain explorer has fitted and shown, and the code that repeats it."""

import dataclasses
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from strainkit import plots
from strainkit.data.insar import views
from strainkit.data.kinds import kind_of, worded
from strainkit.data.variables import SPEED, STRAIN_RATE
from strainkit.earth.region import Region
from strainkit.errors import InputError
from strainkit.fields.field import Field
from strainkit.jobs.code import PLOTS, SK, Code
from strainkit.jobs.strain import StrainJob
from strainkit.plots.colours import colour_scale
from strainkit.plots.figure import Figure, method_of
from strainkit.plots.masks import masked
from strainkit.reports.strain import map_arguments
from strainkit.slip.locked_fault import fit_locked_fault
from strainkit.widgets.packing import LEFT_OUT, SUSPECT

Quantities = Mapping[str, tuple[Callable[[xr.Dataset], xr.DataArray], str]]
PREFIXES = {"": "", "quick": "Quick map: ", "unfinished": "Unfinished: "}


def checked_quantities(quantities: Quantities) -> Quantities:
    for name, pair in quantities.items():
        if not (name.isidentifier() and isinstance(pair, tuple) and len(pair) == 2 and callable(pair[0])):
            raise InputError(f"A quantity has a plain name, a function and a unit; got {name!r}: {pair!r}.")
    return quantities


def with_own(data: Any, quantities: Quantities) -> Any:
    """A Dataset, or the `Code` for one, with the user's quantities. They do not inherit any label."""
    for name, (function, unit) in quantities.items():
        values = function(data).drop_attrs().assign_attrs(long_name=name.replace("_", " "), units=unit)
        data = data.assign({name: values})
    return data


@dataclass(frozen=True, eq=False)
class Result:
    job: StrainJob  # the part that decides the grid
    field: Field
    grid: xr.Dataset
    stations: xr.Dataset  # as `station_table.station_states` gives them
    state: str  # a key of PREFIXES

    @property
    def place(self) -> tuple[Any, Any]:
        return self.job.source, self.job.method.region

    @cached_property
    def headline(self) -> str:
        """A few numbers in plain words."""
        states, grid = self.stations.state.values, self.grid
        residuals = np.hypot(self.stations.ve_residual.values, self.stations.vn_residual.values)
        rates = grid.second_invariant.values[grid.supported.values]
        words = []
        if np.isfinite(residuals).any():
            used = np.sum(states != LEFT_OUT)
            words.append(
                f"Half of the {used:,} stations are fitted within {np.nanmedian(residuals):.2g} {SPEED}."
            )
        if rates.size:
            usual, high = (f"{float(f'{each:.2g}'):,g}" for each in np.quantile(rates, [0.5, 0.99]))
            words.append(
                f"Strain rate is typically {usual} {STRAIN_RATE}, and exceeds {high} on 1% of the map."
            )
        if SUSPECT in states:
            words.append("Stations with a ring disagree with their neighbours.")
        return worded(" ".join(words), kind_of(grid))

    @cached_property
    def layers(self) -> dict[str, tuple[tuple[str, str], xr.Dataset]]:
        """By title, the name and the view of each track that was fitted, and its grid."""
        tracks = self.field.track_residuals().items()
        return {
            f"{name} {view}": ((name, view), grid)
            for name, each in tracks
            for view, grid in views(each).items()
        }


@dataclass(frozen=True)
class Shown:
    """All that the strain explorer shows. Results and `details` come by the prefix of their names in the code."""

    job: StrainJob
    results: dict[str, Result]
    quantity: str
    options: dict[str, Any]  # as `map_arguments` takes them
    uncertainty: bool
    sectioned: list[str]  # the quantities that a section shows
    own: Quantities
    has_moment: bool = False  # whether the polygon's moment rate has been found
    fault_half_width: float | None = None  # km, if a locked fault is to be fitted across the section
    has_fault: bool = False  # whether that has been done
    view: Region | None = None  # if it is only a part of the whole
    details: dict[str, xr.Dataset] = dataclasses.field(default_factory=dict)  # the grids over the view

    @property
    def current(self) -> Result:
        return self.results[""]

    @property
    def barriers(self) -> list[Any]:
        return list(dict.fromkeys([*self.job.method.changed().get("barriers", ()), *self.job.drawn_barriers]))

    @cached_property
    def titles(self) -> dict[str, str]:
        one_source = all(each.job.source == self.current.job.source for each in self.results.values())
        return {
            prefix: ("Pinned: " if prefix else "")
            + PREFIXES[result.state]
            + method_of(result.grid)
            + ("" if one_source else f", {Path(result.job.source.places[0]).name}")
            for prefix, result in self.results.items()
        }

    def figure(self) -> Figure:
        grids = {
            self.titles[prefix]: self.details.get(prefix, result.grid)
            for prefix, result in self.results.items()
        }
        draw = plots.uncertainty if self.uncertainty else plots.maps
        return draw(grids, self.quantity, **map_arguments(self.current.field, self._options))

    def profiles(self) -> dict[str, xr.Dataset]:
        if not self.job.section:
            raise InputError("Draw a section on the map first.")
        return {
            self.titles[prefix]: with_own(
                result.field.profile(self.job.section[0], self.job.section[1]), self.own
            )
            for prefix, result in self.results.items()
        }

    def section(self) -> Figure:
        return plots.sections(self.profiles(), self.sectioned, stations=self.current.field.velocities)

    def fault(self) -> xr.Dataset:
        return self._fitted_fault(fit_locked_fault, self.current.field)

    def _fitted_fault(self, fit: Callable[..., Any], field: Any) -> Any:
        return fit(field.velocities, *self.job.section, half_width=self.fault_half_width)

    def code(self) -> list[str]:
        lines, field, grids, profiles = self._own_code(), Code("field"), {}, {}
        extended: Any = Code("with_own") if self.own else lambda data: data
        for prefix, title in self.titles.items():
            lines += self.results[prefix].job.code(prefix)
            lines += [f"{prefix}grid = with_own({prefix}grid)"] if self.own else []
            if self.view:
                lines.append(f"{prefix}view = {extended(Code(f'{prefix}field').grid(tuple(self.view)))}")
            grids[title] = Code(prefix + ("view" if self.view else "grid"))
            profiles[title] = extended(Code(f"{prefix}field").profile(*self.job.section))
        arguments = map_arguments(field, self._options)
        if "frame" in arguments:
            arguments["frame"] = Code(f"sk.{arguments['frame']!r}")
        draw = PLOTS.uncertainty if self.uncertainty else PLOTS.maps
        lines.append(f"figure = {draw(grids, self.quantity, **arguments)}")
        if self.job.section:
            lines.append(f"section = {PLOTS.sections(profiles, self.sectioned, stations=field.velocities)}")
        if self.has_fault:
            lines.append(f"fault = {self._fitted_fault(SK.fit_locked_fault, field)}")
            lines.append(f"fault_figure = {PLOTS.locked_fault(Code('fault'))}")
        if self.has_moment:
            insar = {"insar": Code("tracks")} if self.current.job.tracks else {}
            lines.append(
                f"moment = {SK.kostrov(Code('method'), Code('velocities'), self.job.polygon, **insar)}"
            )
        return lines

    def parameters(self) -> dict[str, Any] | None:
        """Those of the batch notebook, which has no quantities but the package's."""
        options = self._options | {"uncertainty": self.uncertainty}
        options |= {"section_quantities": self.sectioned} if self.job.section else {}
        shown = {"quantity": self.quantity, "view": self.view, "map_options": options}
        shown |= {} if self.has_moment else {"polygon": None}
        return None if self.quantity in self.own else self.job.parameters() | shown

    def _own_code(self) -> list[str]:
        """A function that has no name is taken from the dict that the explorer was given."""
        functions: Any = {}
        for name, (function, unit) in self.own.items():
            known = getattr(function, "__name__", "")
            functions[name] = Code(known) if known.isidentifier() else Code("quantities")[name][0], unit
        steps = [f"    data = {with_own(Code('data'), {name: each})}" for name, each in functions.items()]
        return ["def with_own(data):", *steps, "    return data", ""] if steps else []

    @property
    def _options(self) -> dict[str, Any]:
        """The map's options, with what was drawn. A zoomed view keeps the colour limits of the whole."""
        job, options = self.job, dict(self.options)
        if drawn := self.barriers + ([(*job.polygon, job.polygon[0])] if job.polygon else []):
            options["overlays"] = [*options.get("overlays", []), drawn]
        options |= {"section": job.section} if job.section else {}
        if not self.view or "limit" in options:
            return options
        mask = self.options.get("mask", "supported")
        grids = [each.grid for each in self.results.values() if self.quantity in each.grid]
        values = [masked(grid, self.quantity, mask).values for grid in grids]
        ends = colour_scale(self.quantity, values, None, "log" in self.options)[0].get_clim()
        return options | {"limit": tuple(map(float, ends))}
