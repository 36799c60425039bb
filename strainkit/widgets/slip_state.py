"""What the slip explorer has found so far for one job."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from strainkit.data.dates import day_of
from strainkit.earth.surface import FaultSurface
from strainkit.errors import counted
from strainkit.jobs.slip import SlipJob
from strainkit.slip.events import slip_events, window_around


@dataclass(frozen=True, eq=False)
class Result:
    job: SlipJob
    record: xr.Dataset
    fault: FaultSurface | None  # None until the user gives one
    search: xr.Dataset | None = None
    histories: dict[str, xr.Dataset] = field(default_factory=dict)  # by the names of the filters

    def is_at_place_of(self, job: SlipJob) -> bool:
        return (self.job.source, self.job.fault) == (job.source, job.fault)

    @property
    def by_method(self) -> dict[str, xr.Dataset]:
        return self.histories | ({} if self.search is None else {"search": self.search})

    @cached_property
    def events(self) -> pd.DataFrame:
        return pd.DataFrame() if self.search is None else slip_events(self.search)

    @cached_property
    def windowed(self) -> SlipJob:
        """With no dates from the user or from a named set, the filters get the largest event."""
        job = self.job
        if job.source.name or job.start or job.end or self.search is None or self.events.empty:
            return job
        start, end = window_around(self.search, int(self.events.magnitude.idxmax()))
        return replace(job, start=start, end=end)

    @cached_property
    def in_window(self) -> pd.DataFrame:
        """The events that the filters see. The first is the one that was chosen, or else the largest."""
        if self.search is None or not self.histories:
            return pd.DataFrame()
        times, window = (
            next(iter(self.histories.values())).time.values,
            (self.windowed.start, self.windowed.end),
        )
        events = self.events[(self.events.end >= times[0]) & (self.events.start <= times[-1])]
        is_chosen = [window_around(self.search, number) == window for number in events.index]
        return events.assign(is_chosen=is_chosen).sort_values(["is_chosen", "magnitude"], ascending=False)

    def headline(self, history: xr.Dataset) -> str:
        """A few numbers in plain words."""
        if history is self.record:
            return "" if self.fault else "These stations need a fault."
        if history is self.search:
            count = len(self.events)
            largest = f", the largest of Mw {self.events.magnitude.max():.1f}" if count else ""
            return f"The search found {counted(count, 'event') if count else 'no events'}{largest}."
        events = list(map(event_label, self.in_window.itertuples()))
        about = f"By the search, this event is that of {events[0]}. " if events else ""
        if np.isnan(magnitude := float(history.magnitude[-1])):
            return f"{about}The filters show no clear slip in this window."
        if events[1:]:
            about += f"The window also holds the event of {', and that of '.join(events[1:])}. "
        return (
            f"{about}All the slip in the window amounts to Mw {magnitude:.1f}, at a rake of {history.rake:.0f}°. It "
            f"reaches {float(history.slip[-1].max()):.0f} mm, and is fastest on {day_of(history.moment_rate.idxmax())}."
        )


def event_label(event: Any) -> str:
    kind = ", afterslip" if event.kind == "afterslip" else ""
    return f"{day_of(event.start)}, Mw {event.magnitude:.1f}, at {event.lon:.1f}°, {event.lat:.1f}°{kind}"
