"""The job of fitting velocities and offsets to raw series."""

from dataclasses import dataclass
from typing import Any, Self

import xarray as xr

from strainkit.data.dates import as_window
from strainkit.jobs.job import Job, typed
from strainkit.jobs.source import Source
from strainkit.settings import as_mapping
from strainkit.timeseries.trajectory import Trajectory


@dataclass(frozen=True)
class SeriesJob(Job):
    notebook = "velocities"
    method: Trajectory
    start: str | None = typed(str)
    end: str | None = typed(str)

    def series(self) -> xr.Dataset:
        window = slice(*as_window(self.start, self.end))
        return self.source.data.sel(time=window)

    def code(self) -> list[str]:
        series, ends = self.source.code(), [each and str(each) for each in as_window(self.start, self.end)]
        series = series.sel(time=slice(*ends)) if any(ends) else series
        return [f"series = {series}", f"fitted = sk.{self.method!r}.fit(series)"]

    def parameters(self) -> dict[str, Any]:
        reading = {"series": self.source.where, "read_options": self.source.options}
        settings = self.method.changed() | {"detect": self.method.detect}
        return reading | {"settings": settings, "start": self.start, "end": self.end}

    @classmethod
    def from_parameters(
        cls, series: Any, read_options: Any = None, settings: Any = None, start: Any = None, end: Any = None
    ) -> Self:
        method = Trajectory.from_mapping({"detect": True} | as_mapping(settings, "settings"))
        return cls(Source.of("series", series, read_options), method, start, end)
