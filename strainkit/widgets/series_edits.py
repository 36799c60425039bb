"""Edits of one station's offsets and spans, as changes to the settings of `Trajectory`."""

from dataclasses import replace
from typing import Any

import numpy as np

from strainkit.data.dates import DAY
from strainkit.timeseries.parts import NEAR_A_DATE
from strainkit.timeseries.trajectory import Trajectory

BY_HAND = "force", "forbid", "leave_out"


def edited(method: Trajectory, edit: dict[str, Any]) -> Trajectory:
    """An edit names its `station`. It may `remove` an offset, `add` one, `drop` a span or `restore` one, by date."""
    station, changes = edit["station"], {name: list(getattr(method, name)) for name in BY_HAND}

    def without(name: str, date: str) -> list[Any]:
        is_near = [
            abs(np.datetime64(day) - np.datetime64(date)) <= int(NEAR_A_DATE + 1) * DAY
            for _, day in changes[name]
        ]
        return [
            pair
            for pair, near in zip(changes[name], is_near, strict=True)
            if not (near and pair[0] == station)
        ]

    if date := edit.get("remove"):
        changes |= {"force": without("force", date), "forbid": [*without("forbid", date), (station, date)]}
    if date := edit.get("add"):
        changes |= {"forbid": without("forbid", date), "force": [*without("force", date), (station, date)]}
    if span := edit.get("drop"):
        changes["leave_out"].append((station, sorted(span)))
    if date := edit.get("restore"):
        changes["leave_out"] = [
            (name, (first, last))
            for name, (first, last) in changes["leave_out"]
            if not (name == station and first[:10] <= date <= last[:10])
        ]
    settings: Any = changes
    return replace(method, **settings)


def spans_of(method: Trajectory, station: str) -> list[Any]:
    return [span for name, span in method.leave_out if name in (station, "*")]
