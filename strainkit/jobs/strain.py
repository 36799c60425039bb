"""The job of a strain-rate map."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from strainkit.data.kinds import inward
from strainkit.earth import nodes
from strainkit.errors import InputError
from strainkit.fields.field import Field
from strainkit.io.lines import Polylines, as_polylines
from strainkit.jobs.code import Code, given
from strainkit.jobs.job import Job, typed
from strainkit.jobs.source import Source
from strainkit.settings import as_mapping
from strainkit.strain.kostrov import outline
from strainkit.strain.method import Method
from strainkit.strain.methods import Transdimensional, method_named
from strainkit.strain.settings import DEFAULT_METHOD

Point = tuple[float, float]


def _ring(value: Any) -> tuple[Point, ...]:
    rings = as_polylines(value)
    if len(rings) > 1 or any(len(ring) < 3 for ring in rings):
        raise InputError("The area for a moment rate is one list of three corners or more.")
    for ring in rings:
        outline(np.transpose(ring))
    return rings[0] if rings else ()


def _statistic(value: Any) -> str:
    if not re.fullmatch(r"mean|median|mode|\d\d?(\.\d+)?% quantile", str(value)):
        raise InputError(f"`statistic` must be mean, median, mode or such as '95% quantile'; got {value!r}.")
    return str(value)


@dataclass(frozen=True)
class StrainJob(Job):
    """The tracks, the drawn barriers and the statistic stay in the job while its method has no use for them."""

    notebook = "strain_map"
    method: Method
    tracks: tuple[Source, ...] = ()
    drawn_barriers: Polylines = typed(as_polylines, ())
    step: Point | None = typed(nodes.as_step)
    statistic: str = typed(_statistic, "mean")
    start: Point | None = typed(nodes.as_point)  # of a section
    end: Point | None = typed(nodes.as_point)
    polygon: tuple[Point, ...] = typed(_ring, ())

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.start and self.end:
            nodes.section_distances(self.start, self.end, None)

    @property
    def section(self) -> list[Point]:
        return [self.start, self.end] if self.start and self.end else []

    @cached_property
    def for_grid(self) -> "StrainJob":
        """The part of the job that decides the grid."""
        method = self.method
        if method._takes_barriers and self.drawn_barriers:
            more: dict[str, Any] = {"barriers": (*method.changed().get("barriers", ()), *self.drawn_barriers)}
            method = replace(method, **more)
        statistic = self.statistic if isinstance(method, Transdimensional) else "mean"
        tracks = self.tracks if method._takes_insar else ()
        return StrainJob(self.source, method, tracks, step=self.step, statistic=statistic)

    @cached_property
    def for_fit(self) -> "StrainJob":
        """The part of the job that decides the field."""
        return replace(self.for_grid, step=None, statistic="mean")

    def read(self) -> None:
        _ = [each.data for each in (self.source, *self.tracks)]

    def check_grid(self) -> None:
        """Refuse, before the fit, a grid with too many nodes."""
        self.method._check_grid(inward(self.source.data), None, self.step)

    def fit(self, **running: Any) -> Field:
        """`running` are the arguments of `Method.fit` that do not change its result."""
        job = self.for_fit
        tracks = [track for source in job.tracks for track in source.data]
        field: Field = job.method.fit(self.source.data, insar=tracks, **running)
        return field

    def statistic_of(self, field: Any) -> Any:
        """The statistic of a posterior, or of the `Code` that stands for one."""
        if (statistic := self.for_grid.statistic).endswith("quantile"):
            return field.quantile(float(statistic.partition("%")[0]) / 100)
        return field if statistic == "mean" else getattr(field, statistic)()

    def code(self, prefix: str = "") -> list[str]:
        job, insar = self.for_grid, {"insar": Code(f"{prefix}tracks")} if self.for_grid.tracks else {}
        fit = Code(f"{prefix}method").fit(Code(f"{prefix}velocities"), **insar)
        return [
            f"{prefix}velocities = {self.source.code()}",
            *([f"{prefix}tracks = {' + '.join(str(each.code()) for each in job.tracks)}"] if insar else []),
            f"{prefix}method = sk.{job.method!r}",
            f"{prefix}field = {self.statistic_of(fit)}",
            f"{prefix}grid = {Code(f'{prefix}field').grid(**given({'step': self.step}))}",
        ]

    def parameters(self) -> dict[str, Any]:
        job, names = self.for_grid, {name: None for each in self.for_grid.tracks for name in each.options}
        settings = job.method.changed()
        edits = {name: getattr(self, name) for name in ("drawn_barriers", "start", "end")}
        return {
            "velocities": self.source.where,
            "read_options": self.source.options,
            "method": job.method.name,
            "region": settings.pop("region", None),
            "settings": settings,
            "step": self.step,
            "statistic": None if job.statistic == "mean" else job.statistic,
            "map_options": given({"section": self.section}),
            "polygon": self.polygon,
            "insar": [each.where for each in job.tracks],
            "insar_options": {name: [each.options.get(name) for each in job.tracks] for name in names},
            "explorer": given(edits | {"tracks": [(each.where, each.options) for each in self.tracks]}),
        }

    @classmethod
    def from_parameters(
        cls,
        velocities: Any,
        read_options: Any = None,
        method: str = DEFAULT_METHOD,
        region: Any = None,
        settings: Any = None,
        map_options: Any = None,
        insar: Any = None,
        insar_options: Any = None,
        explorer: Any = None,
        **edits: Any,
    ) -> Self:
        own, chosen = as_mapping(explorer, "explorer"), {"region": region} | as_mapping(settings, "settings")
        tracks = own.pop("tracks", None) or _one_by_one(Source.of("insar", insar or [], insar_options))
        drawn = as_polylines(own.get("drawn_barriers", ()))
        if drawn and "barriers" in chosen:
            chosen["barriers"] = [line for line in as_polylines(chosen["barriers"]) if line not in drawn]
        ends = dict(
            zip(("start", "end"), as_mapping(map_options, "map_options").get("section", ()), strict=False)
        )
        return cls(
            Source.of("velocities", velocities, read_options),
            method_named(method, chosen),
            tuple(Source.of("insar", *each) for each in tracks),
            **own | ends | edits,
        )


def _one_by_one(tracks: Source) -> list[tuple[str, Mapping[str, Any]]]:
    """An option of several tracks is one value, or a list with a value for each."""
    lists = {
        name: np.resize(np.array(value, object), len(tracks.places)) for name, value in tracks.options.items()
    }
    return [(place, {name: each[k] for name, each in lists.items()}) for k, place in enumerate(tracks.places)]
