"""What the strain explorer has read, fitted and shown. Each part can write the code that repeats it."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from operator import methodcaller
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from strainkit import datasets, plots
from strainkit.data.variables import SPEED, STRAIN_RATE
from strainkit.earth.region import Region
from strainkit.errors import InputError
from strainkit.fields.field import Field
from strainkit.io.insar.siblings import track_folders
from strainkit.io.velocities import read_velocities
from strainkit.plots.colours import colour_scale
from strainkit.plots.figure import Figure, method_of
from strainkit.plots.insar import views
from strainkit.plots.mapping import masked
from strainkit.reports.strain import map_arguments
from strainkit.strain.method import Method
from strainkit.widgets.packing import LEFT_OUT, SUSPECT
from strainkit.widgets.recipe import Name, call, papermill_command

# The code for each statistic of a posterior, and the same as a function.
STATISTICS: dict[str, tuple[str, Callable[[Any], Field]]] = {
    "mean": ("", lambda field: field),
    "median": (".median()", methodcaller("median")),
    "mode": (".mode()", methodcaller("mode")),
    "5% quantile": (".quantile(0.05)", methodcaller("quantile", 0.05)),
    "95% quantile": (".quantile(0.95)", methodcaller("quantile", 0.95)),
}


@dataclass(frozen=True)
class Source:
    """A named data set, or a file with the options for reading it."""

    where: str | Path
    options: tuple[tuple[str, str], ...] = ()

    def read(self) -> xr.Dataset:
        if isinstance(self.where, Path):
            return read_velocities(self.where, **dict(self.options))
        return datasets.load(self.where)

    def code(self) -> str:
        if isinstance(self.where, Path):
            return call("sk.read_velocities", self.where.as_posix(), **dict(self.options))
        return call("sk.datasets.load", self.where)


@dataclass(frozen=True)
class Track:
    """A named set of InSAR tracks, or the path of one or of a folder of them, with the options for reading it."""

    where: str
    options: tuple[tuple[str, str], ...] = ()

    @cached_property
    def data(self) -> list[xr.Dataset]:
        """The tracks, which are read at the first use."""
        return datasets.tracks_of([self.where], stand_in=False, **dict(self.options))

    def code(self) -> list[str]:
        if datasets.is_name(self.where, "insar"):
            return ["*" + call("sk.datasets.load", self.where)]
        paths = track_folders(Path(self.where).expanduser()) or [Path(self.where)]
        return [call("sk.read_insar", each.as_posix(), **dict(self.options)) for each in paths]


@dataclass(frozen=True)
class Result:
    source: Source
    method: Method
    step: tuple[float, float] | None
    statistic: str  # a key of STATISTICS
    field: Field
    grid: xr.Dataset
    stations: xr.Dataset  # as `station_table.station_states` gives them
    quick: bool = False  # whether it stands in for a slow fit
    tracks: tuple[Track, ...] = ()

    @property
    def place(self) -> tuple[Source, Any]:
        return self.source, self.method.region

    @cached_property
    def headline(self) -> str:
        """A few numbers in plain words."""
        states, grid = self.stations.state.values, self.grid
        residuals = np.hypot(self.stations.ve_residual.values, self.stations.vn_residual.values)
        rates = grid.second_invariant.values[grid.supported.values]
        words = ["This is a quick map, while the method that you chose is fitted."] if self.quick else []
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
        return " ".join(words)

    @cached_property
    def layers(self) -> dict[str, xr.Dataset]:
        """The grids of the tracks that were fitted, by title."""
        tracks = self.field.track_residuals()
        return {f"{name} {view}": grid for name, each in tracks.items() for view, grid in views(each).items()}

    def code(self, prefix: str = "") -> list[str]:
        readers = ", ".join(line for each in self.tracks for line in each.code())
        insar = f", insar={prefix}tracks" if readers else ""
        return [
            f"{prefix}velocities = {self.source.code()}",
            *([f"{prefix}tracks = [{readers}]"] if readers else []),
            f"{prefix}method = sk.{self.method!r}",
            f"{prefix}field = {prefix}method.fit({prefix}velocities{insar}){STATISTICS[self.statistic][0]}",
            f"{prefix}grid = " + call(f"{prefix}field.grid", **({"step": self.step} if self.step else {})),
        ]


@dataclass(frozen=True)
class Shown:
    """All that the strain explorer shows. Results and `details` come by the prefix of their names in the code."""

    results: dict[str, Result]
    quantity: str
    options: dict[str, Any]  # as `map_arguments` takes them
    uncertainty: bool
    polygon: list[tuple[float, float]]
    layer: str = ""  # the title of a track's grid, to show beside the field
    view: Region | None = None  # if it is only a part of the whole
    details: dict[str, xr.Dataset] = dataclasses.field(default_factory=dict)  # the grids over the view

    @property
    def current(self) -> Result:
        return self.results[""]

    @cached_property
    def titles(self) -> dict[str, str]:
        one_source = len({result.source for result in self.results.values()}) == 1
        return {
            prefix: ("Pinned: " if prefix else "")
            + ("Quick map: " if result.quick else "")
            + method_of(result.grid)
            + ("" if one_source else f", {result.grid.source}")
            for prefix, result in self.results.items()
        }

    def figure(self) -> Figure:
        grids = {
            self.titles[prefix]: self.details.get(prefix, result.grid)
            for prefix, result in self.results.items()
        }
        draw = plots.uncertainty if self.uncertainty else plots.maps
        return draw(grids, self.quantity, **map_arguments(self.current.field, self._options))

    def section(self) -> Figure:
        if not (ends := self.options.get("section")):
            raise InputError("Draw a section on the map first.")
        profiles = {
            self.titles[prefix]: result.field.profile(*ends) for prefix, result in self.results.items()
        }
        return plots.sections(profiles, self._sectioned, stations=self.current.field.velocities)

    def code(self) -> list[str]:
        lines = [line for prefix, result in self.results.items() for line in result.code(prefix)]
        lines += [
            f"{prefix}view = " + call(f"{prefix}field.grid", tuple(self.view or ()))
            for prefix in self.details
        ]
        grids = {
            title: Name(prefix + ("view" if self.view else "grid")) for prefix, title in self.titles.items()
        }
        arguments = map_arguments(Name("field"), self._options, Name("field.residuals()"))
        if "frame" in arguments:
            arguments["frame"] = Name(f"sk.{arguments['frame']!r}")
        draw = "plots.uncertainty" if self.uncertainty else "plots.maps"
        lines.append("figure = " + call(draw, grids, self.quantity, **arguments))
        if ends := self.options.get("section"):
            profiles = {
                title: Name(call(f"{prefix}field.profile", *ends)) for prefix, title in self.titles.items()
            }
            lines.append(
                "section = "
                + call("plots.sections", profiles, self._sectioned, stations=Name("field.velocities"))
            )
        if self.polygon:
            insar = {"insar": Name("tracks")} if self.current.tracks else {}
            lines.append(
                "moment = " + call("sk.kostrov", Name("method"), Name("velocities"), self.polygon, **insar)
            )
        return lines

    def command(self) -> str:
        result = self.current
        settings = result.method.changed()
        return papermill_command(
            "strain_map",
            {
                "velocities": Path(result.source.where).as_posix(),
                "read_options": dict(result.source.options),
                "method": result.method.name,
                "region": settings.pop("region", None),
                "settings": settings,
                "step": result.step,
                "statistic": None if result.statistic == "mean" else result.statistic,
                "quantity": self.quantity,
                "view": self.view,
                "map_options": self._options | {"uncertainty": self.uncertainty},
                "polygon": self.polygon,
                "insar": [each.where for each in result.tracks],
                "insar_options": {
                    name: [dict(each.options).get(name) for each in result.tracks]
                    for name in dict(pair for each in result.tracks for pair in each.options)
                },
            },
        )

    @property
    def _options(self) -> dict[str, Any]:
        """The map's options. A zoomed view keeps the colour limits of the whole, as on the live map."""
        if not self.view or "limit" in self.options:
            return self.options
        mask = self.options.get("mask", "supported")
        grids = [each.grid for each in self.results.values() if self.quantity in each.grid]
        values = [masked(grid, self.quantity, mask).values for grid in grids]
        ends = colour_scale(self.quantity, values, None, "log" in self.options)[0].get_clim()
        return self.options | {"limit": tuple(map(float, ends))}

    @property
    def _sectioned(self) -> list[str]:
        return list(dict.fromkeys(["ve", "vn", self.quantity]))
