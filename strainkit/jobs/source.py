"""Where the data of a job come from."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from strainkit import datasets
from strainkit.data.kinds import kind_of, outward
from strainkit.data.series import as_series
from strainkit.data.velocities import as_motion
from strainkit.errors import InputError, unknown
from strainkit.io import netcdf
from strainkit.io.insar import read_insar
from strainkit.io.insar.siblings import track_folders
from strainkit.io.series.reading import read_series
from strainkit.io.velocities import read_displacements, read_velocities
from strainkit.jobs import files
from strainkit.jobs.code import SK, Code
from strainkit.settings import as_mapping, from_text

READERS: dict[str, Callable[..., Any]] = {
    "velocities": read_velocities,
    "displacements": read_displacements,
    "series": read_series,
    "insar": read_insar,
}


@dataclass(frozen=True)
class Source:
    """A named data set, or files and folders with the options for reading them."""

    kind: str  # a key of READERS
    places: tuple[str, ...]
    options: Mapping[str, Any]
    stand_in: bool = False  # whether a real set that has not been downloaded gives a synthetic one
    modified: tuple[int, ...] = ()  # so that a file which has been rewritten is another source

    @classmethod
    def of(cls, kind: str, where: Any, options: Any = None, *, stand_in: bool = False) -> "Source":
        """From a table in memory, a name, a path or a list of paths. The list and the options may be text."""
        if isinstance(where, xr.Dataset | pd.DataFrame) and kind != "insar":
            table = as_series(where) if kind == "series" else outward(as_motion(where, vertical=True))
            where = files.stored(f"{kind}.nc", partial(netcdf.save, table))
        if isinstance(where, str) and where.lstrip().startswith("[") and not Path(where[:250]).exists():
            where = from_text(where)
        places = tuple(map(str, where if isinstance(where, list | tuple) else [where]))
        if kind in ("velocities", "displacements") and len(places) != 1:
            raise InputError(f"{kind.capitalize()} are read from one file; got {len(places)}.")
        options, known = (
            as_mapping(options, "read_options"),
            list(inspect.signature(READERS[kind]).parameters),
        )
        for name in options.keys() - known[1:]:
            raise unknown("read option", name, known[1:])
        options = {name: value for name, value in options.items() if value is not None}
        modified = tuple(
            path.stat().st_mtime_ns for each in places if (path := Path(each).expanduser()).exists()
        )
        return cls(kind, places, options, stand_in, modified)

    @property
    def where(self) -> str | list[str]:
        return self.places[0] if len(self.places) == 1 else list(self.places)

    @property
    def name(self) -> str:
        """That of the data set, if it is one."""
        return self.places[0] if len(self.places) == 1 and datasets.is_name(self.places[0], self.kind) else ""

    @cached_property
    def data(self) -> Any:
        """A Dataset, or a list of InSAR tracks. The files are read once."""
        if self.kind == "insar":
            return datasets.tracks_of(self.places, stand_in=self.stand_in, **self.options)
        if self.kind != "series":
            return datasets.named_or_read(
                self.places[0], kind=self.kind, stand_in=self.stand_in, **self.options
            )
        return datasets.positions_of(self.places, stand_in=self.stand_in, **self.options)

    def code(self) -> Code:
        """The expression that gives the `data`."""
        if self.name:
            return SK.datasets.load(self.name)
        if self.kind == "insar":
            paths = track_folders(Path(self.places[0]).expanduser()) or [Path(self.places[0])]
            return Code(str([SK.read_insar(each.as_posix(), **self.options) for each in paths]))
        if self.kind == "velocities" and kind_of(self.data):
            return SK.read_displacements(self.where, **self.options)
        return getattr(SK, READERS[self.kind].__name__)(self.where, **self.options)
