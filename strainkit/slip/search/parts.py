"""A long fault is searched in parts that overlap along its strike, and their events are then joined."""

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from strainkit._types import Array
from strainkit.data.patches import Patches

from .detection import grouped_by_event
from .posterior import mean_of
from .pulses import Pulses, Slip
from .rounds import SlipEvent

MARGIN = 100.0  # km along strike beyond each end of a part, whose stations it also uses
FARTHEST = 200.0  # km farther from the fault than its nearest stations, beyond which a part uses no station
MOST_STATIONS = 500  # in one part, as a limit on memory


class FaultPart(NamedTuple):
    stations: Array  # their indices
    patches: Array  # which it answers for


def parts_of(patches: Patches, stations: Array, size: int) -> list[FaultPart]:
    """Parts of about `size` stations, which stand at these positions in km."""
    if len(stations) <= size:
        return [FaultPart(np.arange(len(stations)), np.ones(len(patches.area), bool))]
    distance, nearest = KDTree(patches.positions).query(stations)
    along, is_near = patches.middles.along[nearest], distance < np.quantile(distance, 0.05) + FARTHEST
    most = max(int(np.ptp(along[is_near]) / MARGIN), 1)
    for count in range(1, most + 1):
        ends = np.array([-np.inf, *np.quantile(along[is_near], np.arange(1, count) / count), np.inf])
        members = is_near & (along > ends[:-1, None] - MARGIN) & (along < ends[1:, None] + MARGIN)
        if np.median(members.sum(axis=1)) <= size:
            break
    own = np.searchsorted(ends, patches.middles.along) - 1
    return [
        FaultPart(np.sort(np.flatnonzero(used)[np.argsort(distance[used])[:MOST_STATIONS]]), own == number)
        for number, used in enumerate(members)
        if np.any(own == number)
    ]


def joined(pulses: Pulses, owners: Array, events: list[list[SlipEvent]]) -> list[SlipEvent]:
    """One catalogue from the events of each part. `owners` gives the part that answers for each place.

    Each place keeps the slip that its own part gives it. Events of different parts are one if they would be in a
    single part.
    """
    pieces = [(part, event, mean_of(event.samples)) for part, own in enumerate(events) for event in own]
    if len(events) == 1 or not pieces:
        return [event for _, event, _ in pieces]
    parts = np.array([part for part, _, _ in pieces])
    same = np.zeros((len(pieces), len(pieces)), bool)
    for seam in range(len(events) - 1):
        beside = np.flatnonzero((parts == seam) | (parts == seam + 1))
        for group in grouped_by_event(pulses, [pieces[k][2] for k in beside], np.ones(len(beside))):
            same[np.ix_(beside[group], beside[group])] = len(set(parts[beside[group]])) > 1
    count, labels = connected_components(same)
    whole = (
        _stitched(owners, [pieces[k][:2] for k in np.flatnonzero(labels == each)]) for each in range(count)
    )
    return [event for event in whole if event]


def _stitched(owners: Array, pieces: list[tuple[int, SlipEvent]]) -> SlipEvent | None:
    """None if most of the event lies where the parts that see it best did not find it."""
    parts, events = [part for part, _ in pieces], [event for _, event in pieces]
    inside = np.array(
        [np.sum(event.samples.size * np.isin(owners[event.samples.place], parts)) for event in events]
    )
    if inside.sum() < sum(event.samples.size.sum() for event in events) / 2:
        return None
    # Slip beyond all these parts is kept from the nearest of them.
    owners = np.clip(owners, min(parts), max(parts))
    kept = [
        event.samples._replace(size=event.samples.size * (owners[event.samples.place] == part))
        for part, event in pieces
    ]
    time, place, size = (np.hstack(each) for each in zip(*kept, strict=True))
    main = events[int(np.argmax([each.size.sum() for each in kept]))]
    # The parts are sampled apart, so their sum scatters too much. It is given the scatter of the main one.
    totals, scatter = size.sum(axis=1), main.samples.size.sum(axis=1)
    size = size * (totals.mean() * scatter / scatter.mean() / np.maximum(totals, 1e-30))[:, None]
    return SlipEvent(Slip(time, place, size), max(event.significance for event in events), main.direction)
