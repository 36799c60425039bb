"""The table of events: their dates, sizes and places, their kinds, and how well they are known."""

from typing import Any, NamedTuple

import numpy as np

from strainkit._types import Array
from strainkit.data.history import EVENT_COLUMNS, magnitude_of, moment_of
from strainkit.data.variables import described
from strainkit.earth import sphere
from strainkit.slip.method import share_at_edge

from .posterior import mean_of
from .pulses import Pulses, Slip, released
from .rounds import SlipEvent
from .survey import Survey

START, END = 0.05, 0.95  # the shares of an event's moment that have been released at its dates
AT_EDGE = 0.25  # the share of its peak slip that an event must have at an edge
ANYWHERE = 0.03  # the σ of any moment, as a share of it, that is due to the slip's shape not being that of the pulses
SOON, LONG_TAIL = 10.0, 90.0  # days: within which afterslip begins, and for which it goes on at least


class Moments(NamedTuple):
    """An event's slip on some patches at some epochs. The arrays are over (slip or its rate, epochs, patches).

    Their last column is the potency of the whole fault.
    """

    epochs: slice
    patches: Array
    mean: Array
    variance: Array
    rakes: Array  # of those patches

    @classmethod
    def of(cls, pulses: Pulses, days: Array, samples: Slip, rakes: Array) -> "Moments":
        times, index = np.unique(samples.time, return_inverse=True)
        shares = released(days, pulses.day[times], pulses.duration[times])
        shares = np.array([shares, np.gradient(shares, days, axis=1)])
        moving = np.flatnonzero(shares[1].max(axis=0) > 1e-9)
        epochs = slice(moving[0], moving[-1] + 1)
        shares = np.maximum(shares[..., epochs], 0).mT.astype(np.float32)
        patches = np.flatnonzero(pulses.pattern[np.unique(samples.place)].any(axis=0))
        patterns = np.column_stack([pulses.pattern[:, patches], np.ones(len(pulses.pattern))])
        total, squares = np.zeros((2, *shares.shape[:2], patterns.shape[1]))
        for time, place, size in zip(
            index.reshape(samples.time.shape), samples.place, samples.size, strict=True
        ):
            drawn = shares[..., time] @ (size[:, None] * patterns[place]).astype(np.float32)
            total += drawn
            squares += drawn**2
        mean = total / len(samples.size)
        variance = np.maximum(squares / len(samples.size) - mean**2, 0)
        return cls(epochs, patches, mean.astype(np.float32), variance.astype(np.float32), rakes[patches])


def catalogue(survey: Survey, is_well_seen: Array, rigidity: float) -> tuple[dict[str, Any], list[Moments]]:
    """The variables that describe the events, and the history of each."""
    patches, time = survey.layout.patches, survey.series.time.values
    is_edge, rows, histories = patches.at_buried_edge | ~is_well_seen, [], []
    slips = np.zeros((len(survey.events), len(patches.area)))
    for event, slip in zip(survey.events, slips, strict=True):
        own = Moments.of(
            survey.layout.pulses, survey.days, event.samples, survey.layout.rakes_along(event.direction)
        )
        slip[own.patches], potency = own.mean[0, -1, :-1], own.mean[0, :, -1]
        at_edge = share_at_edge(slip, is_edge)
        own.variance[..., -1] += (ANYWHERE**2 + at_edge**2) * own.mean[..., -1] ** 2
        first, middle, last = own.epochs.start + np.searchsorted(potency / potency[-1], [START, 0.5, END])
        centroid = (slip * patches.area) @ patches.positions
        lon, lat = sphere.lon_lat(centroid[None] / np.linalg.norm(centroid))
        histories.append(own)
        rows.append(
            {
                "start": time[first],
                "end": time[last],
                "magnitude": magnitude_of(moment_of(float(potency[-1]), rigidity)),
                "magnitude_std": np.sqrt(own.variance[0, -1, -1]) / potency[-1] / (1.5 * np.log(10)),
                "lon": lon.item(),
                "lat": lat.item(),
                "depth": np.average(patches.middles.depth, weights=slip * patches.area),
                "peak_slip": slip.max(),
                "significance": event.significance,
                "kind": "afterslip"
                if _is_afterslip(survey, event, survey.model.days[[first, middle, last]])
                else "slow slip",
                "at_edge": at_edge > AT_EDGE,
            }
        )
    # With their types, the variables are right even if there are no events.
    columns = {
        f"event_{name}": np.array([row[name] for row in rows], kind) for name, kind in EVENT_COLUMNS.items()
    }
    on_patches = described(("event", *patches.dims), {"event_slip": slips.reshape(-1, *patches.shape)})
    return described("event", columns, "posterior") | on_patches, histories


def _is_afterslip(survey: Survey, event: SlipEvent, days: Array) -> bool:
    """Whether slip that runs through three days begins with an earthquake and slows, or is part of what follows one."""
    (first, middle, last), model = days, survey.model
    # A record may begin just after its earthquake. Slow slip that was under way would not tail off for months.
    if first < model.days[0] + SOON and last - first > max(LONG_TAIL, 4 * (middle - first)):
        return True
    motion = survey.layout.motion(mean_of(event.samples), event.direction)
    power, followed = np.sum(motion**2, axis=1), 0.0
    for earthquake in (each for each in model.earthquakes if each.day < last):
        is_near = power[earthquake.moved].sum() > power.sum() / 2
        if (
            is_near
            and abs(first - earthquake.day) < SOON + START * (last - first)
            and middle < (first + last) / 2 + 2
        ):
            return True
        followed += np.sum(np.diff(model.postseismic(earthquake, days[::2]), axis=0) * motion)
    return bool(followed > power.sum() / 2)
