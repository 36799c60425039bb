"""The job of searching a record for slip, and of filtering a window of it."""

import json
from collections.abc import Collection, Mapping
from dataclasses import astuple, dataclass, field, replace
from functools import partial
from typing import Any, Self

import numpy as np
import xarray as xr

from strainkit.data.dates import as_window
from strainkit.datasets.sets import SETS
from strainkit.earth.fault import Fault
from strainkit.earth.mesh import MeshFault
from strainkit.earth.meshing import cropped_to_network
from strainkit.earth.surface import FaultSurface
from strainkit.errors import InputError
from strainkit.jobs import files
from strainkit.jobs.code import SK, Code, given
from strainkit.jobs.job import Job, typed
from strainkit.jobs.source import Source
from strainkit.settings import as_mapping, named
from strainkit.slip.filters import FILTERS, SlipFilter
from strainkit.slip.inputs import LoadedSet, search_inputs, slip_inputs
from strainkit.slip.search import SlipSearch


def fault_as_text(fault: Any, source: Source) -> str:
    """A fault in any form, as `slip_inputs` takes it. A mesh is kept in a file."""
    if isinstance(fault, MeshFault):
        mesh: Any = cropped_to_network(fault, source.data.lon.values, source.data.lat.values)
        return files.stored("fault.npy", partial(np.save, arr=mesh.corners))
    if isinstance(fault, Mapping):
        return json.dumps(fault, default=str)
    if isinstance(fault, Fault | list | tuple | np.ndarray):
        parts = astuple(fault) if isinstance(fault, Fault) else fault
        return " ".join(str(each).removesuffix(".0") for each in parts)
    return "" if fault is None else str(fault).strip()


def sharing(settings: Mapping[str, Any], filters: Collection[str]) -> dict[str, Any]:
    """A job's `search` and `filters`, each with those of the settings that it has."""
    kinds: list[Any] = [SlipSearch, *(kind for name, kind in FILTERS.items() if name in filters)]
    search, *rest = (
        kind(**{name: settings[name] for name in settings.keys() & kind.declared()}) for kind in kinds
    )
    return {"search": search, "filters": tuple(rest)}


@dataclass(frozen=True)
class SlipJob(Job):
    """A named set supplies the fault and the window if they are not given."""

    notebook = "slip_history"
    fault: Any = ""
    start: str | None = typed(str)
    end: str | None = typed(str)
    filters: tuple[SlipFilter, ...] = tuple(kind() for kind in FILTERS.values())
    search: SlipSearch = field(default_factory=SlipSearch)
    trajectory: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "fault", fault_as_text(self.fault, self.source))
        as_window(self.start, self.end)

    def using(self, methods: Any) -> Self:
        """The job with a search, filters or both. A setting that one of them changes holds for all that have it."""
        methods, changed = list(methods) if isinstance(methods, list | tuple) else [methods], dict[str, Any]()
        for method in methods:
            if not isinstance(method, SlipSearch | SlipFilter):
                raise InputError(f"Give a search or filters, as in `[SlipSearch(rake=90)]`; got {method!r}.")
            for name, value in method.changed().items():
                if changed.setdefault(name, value) != value:
                    raise InputError(f"The methods share `{name}`, so it must not differ between them.")
        names = [each.name for each in methods if isinstance(each, SlipFilter)]
        return replace(self, **sharing(changed, names or FILTERS))

    @property
    def has_fault(self) -> bool:
        named = SETS.get(self.source.name)
        return bool(self.fault or (named and (named.plane or not named.path)))

    @property
    def window_arguments(self) -> dict[str, Any]:
        """The arguments of `slip_inputs` that follow the series."""
        trajectory = {**self.trajectory, **given({"offsets": self.search.offsets})}
        arguments = given({"fault": self.fault, "start": self.start, "end": self.end})
        arguments |= given({"trajectory": trajectory})
        return arguments | ({"learn": False} if self.filters[0].noise == "paper" else {})

    @property
    def _series(self) -> Any:
        return LoadedSet(self.source.name, self.source.data) if self.source.name else self.source.data

    def record(self, start: Any = None, end: Any = None) -> tuple[xr.Dataset, FaultSurface]:
        """The raw series for the search, and the fault."""
        return search_inputs(self._series, self.fault, start, end)

    def window(self) -> tuple[xr.Dataset, FaultSurface]:
        """The series for the filters, and the fault."""
        return slip_inputs(self._series, **self.window_arguments)

    def code(self, names: Collection[str]) -> list[str]:
        """The lines that run the methods of some names, of which the search's is "search"."""
        lines, source = [], self.source
        if "search" in names:
            inputs = Code("batch").load_record(source.where, self.fault or None, None, None, source.options)
            lines += [f"record, fault = {inputs}", f"search = sk.{self.search!r}.fit(record, fault)"]
        if filters := [each for each in self.filters if each.name in names]:
            inputs = SK.slip_inputs(source.name or source.code(), **self.window_arguments)
            lines.append(f"series, fault = {inputs}")
        return lines + [f"{each.name} = sk.{each!r}.fit(series, fault)" for each in filters]

    def parameters(self) -> dict[str, Any]:
        *others, last = self.filters
        more = {"search": self.search.changed(), "filters": {each.name: each.changed() for each in others}}
        window = {name: self.window_arguments.get(name) for name in ("start", "end", "trajectory")}
        chosen = {"method": last.name, "settings": last.changed(), "explorer": given(more)}
        return self.search_parameters() | window | chosen

    def search_parameters(self) -> dict[str, Any]:
        """Those of the batch notebook `slip_events`."""
        reading = {"series": self.source.where, "read_options": self.source.options}
        return reading | {"fault": self.fault, "settings": self.search.changed()}

    @classmethod
    def from_parameters(
        cls,
        series: Any,
        read_options: Any = None,
        method: str = "mixture",
        settings: Any = None,
        trajectory: Any = None,
        explorer: Any = None,
        **window: Any,
    ) -> Self:
        own, trajectory = as_mapping(explorer, "explorer"), as_mapping(trajectory, "trajectory")
        filters = own.get("filters", {}) | {method: as_mapping(settings, "settings")}
        search = SlipSearch.from_mapping(own.get("search", {}) | {"offsets": trajectory.pop("offsets", None)})
        methods: Any = {"search": search, "filters": tuple(named(FILTERS, *each) for each in filters.items())}
        return cls(Source.of("series", series, read_options), trajectory=trajectory, **methods | window)
