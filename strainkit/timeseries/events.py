"""Steps that neighbouring stations share: earthquakes, and steps of the reference frame.

Arrays of the network are over (epochs, stations, 2), with the east and north components in mm.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d
from scipy.spatial import KDTree

from strainkit._types import Array
from strainkit.data.series import LEAST_SCATTER
from strainkit.timeseries.screening import FEWEST_STATIONS, running_mean
from strainkit.timeseries.steps import ramp_terms, step_terms

SIDE = 10  # the values on each side of a date whose means are compared
LONGEST_GAP = 30.0  # days without a value, beyond which a change has no date
GROUP, NEAREST = 5, 16  # a station's group is the first few of its nearest, itself included, that have values
# In σ of a group's median change. Noise reaches the first about once in ten million trials.
SIGNIFICANT, MOVED = 5.5, 3.0
ALIKE = 0.2  # the share of a step of the frame by which stations may differ, beyond their noise
WINDOW = 25.0  # the days on each side of a date over which its suddenness is judged
# A step must fit better than any ramp of these days, by this χ² if it is to be an earthquake. Slow slip is never
# alike at every station, so a step of the frame needs no such proof. Only a strong signal tells a step from the
# shortest ramp, so that one counts only if it fits clearly better.
RAMP_DAYS, PROOF, SHORTEST_RAMP, CLEARLY = (7, 10, 15, 22, 32), {"earthquake": 9.0, "frame": -3.0}, 4, 4.0
# In mm, at the station that moves most. A storm can move the ground by less.
SMALLEST = {"earthquake": 4.0, "frame": 1.0}
BEYOND_DOUBT = 30.0
LASTING = 0.6  # the share of a step that must remain at the end of the window
# The largest amplitude of a decay with a time constant of three days, as a share of the step.
FASTEST_DECAY = 0.7
FIRST_TIME_CONSTANT = 30.0  # days


@dataclass(frozen=True)
class Event:
    day: float  # the first on which the stations had moved, wholly or in part
    kind: str  # earthquake or frame
    sizes: Array  # mm, how far it moved each station, or would have if the station had been running
    moved: Array  # which stations it surely moved
    time_constant: float = np.nan  # days, of the postseismic decay if there is one


def new_events(
    days: Array, unexplained: Array, points: Array, known: list[Event]
) -> tuple[list[Event], Array]:
    """Find the events in what a model of the series leaves, other than those that are known.

    Also give, over (epochs, stations), the mm² a day by which a station's group moves without such an event, as it
    does in slow slip or in bad weather.
    """
    if len(points) < FEWEST_STATIONS:
        return [], np.zeros(unexplained.shape[:2], np.float32)
    nearest = KDTree(points).query(points, np.arange(min(NEAREST, len(points))) + 1)[1]
    drift = _median(changes := _changes(days, unexplained), axis=0)
    interval = np.median(np.diff(days))
    changes -= drift
    own, groups = _scores(changes, nearest)
    # A local event shows best without the noise of the whole network, and a broad one only with it.
    versions = [(groups, False)]
    if len(points) > 2 * GROUP:
        versions.append((_scores(changes - _median(changes, axis=1)[:, None], nearest)[1], True))
    candidates = []
    highest = np.zeros(unexplained.shape[:2], np.float32)
    for scores, is_local in versions:
        sizes = np.nan_to_num(np.hypot(scores[..., 0], scores[..., 1]))
        highest, strongest = np.maximum(highest, sizes), sizes.max(axis=1)
        for epoch in np.flatnonzero(
            (strongest > SIGNIFICANT) & (strongest == maximum_filter1d(strongest, SIDE + 1))
        ):
            near = np.abs(days - days[epoch]) <= WINDOW * max(interval / 2, 1)
            since = days[near] - days[epoch]
            level = unexplained[near] - since[:, None, None] * drift / (SIDE * interval)
            involved = sizes[epoch] > max(MOVED, strongest[epoch] / 3)
            day, lead = step_in(days[near], _stacked(level, since < 0, involved, is_local), interval)
            candidates.append((lead, day, strongest[epoch]))
    events: list[Event] = []
    for lead, day, score in sorted(
        (each for each in candidates if each[0] > min(PROOF.values())), reverse=True
    ):
        # Slow slip has its quick days, which may look like a step at the few stations that it is passing.
        is_amid_slow_motion = any(
            other < -CLEARLY and abs(when - day) <= WINDOW and size > score / 2
            for other, when, size in candidates
        )
        is_new = all(abs(day - each.day) > 2 for each in (*known, *events))
        if is_new and (lead > BEYOND_DOUBT or not is_amid_slow_motion):
            first = int(np.searchsorted(days, day))
            event = _event(day, changes[first], own[first], groups[first], points)
            is_plain = event.moved.sum() >= FEWEST_STATIONS and event.sizes.max() >= SMALLEST[event.kind]
            events += [event] if lead > PROOF[event.kind] and is_plain else []
    variances = np.nan_to_num(1.4826 * _median(np.abs(changes), axis=0)).mean(axis=1) ** 2
    variances = np.maximum(np.minimum(variances, np.median(variances)), LEAST_SCATTER**2)
    unrest = (
        maximum_filter1d(np.maximum(highest**2 - MOVED**2, 0), SIDE + 1, axis=0)
        * variances
        / (SIDE * interval)
    )
    for event in events:
        unrest[np.abs(np.arange(len(days)) - np.searchsorted(days, event.day)) <= 2 * SIDE] = 0
    return events, unrest.astype(np.float32)


def _changes(days: Array, values: Array) -> Array:
    """The mean of each series' next few values, less that of the few before."""
    changes = np.full(values.shape, np.nan, np.float32)
    for station, component in np.ndindex(values.shape[1:]):
        measured = np.flatnonzero(np.isfinite(values[:, station, component]))
        if len(measured) < 2 * SIDE:
            continue
        sums = np.append(0, np.cumsum(values[measured, station, component], dtype=float))
        split = np.searchsorted(measured, np.arange(len(days))).clip(1, len(measured) - 1)
        first, last = np.maximum(split - SIDE, 0), np.minimum(split + SIDE, len(measured))
        change = (sums[last] - sums[split]) / (last - split) - (sums[split] - sums[first]) / (split - first)
        gap = days[measured[split]] - days[measured[split - 1]]
        dated = (gap <= max(LONGEST_GAP, 3 * np.median(gap))) & (np.minimum(last - split, split - first) >= 3)
        changes[dated, station, component] = change[dated]
    return changes


def _scores(changes: Array, nearest: Array) -> tuple[Array, Array]:
    """Each station's changes in σ, and the same for the median of its group, which one station's step cannot move."""
    own, groups = _standardised(changes), np.empty_like(changes)
    for station, neighbours in enumerate(nearest):
        known = np.isfinite(own[:, neighbours])
        members = known & (np.cumsum(known, axis=1) <= GROUP)
        count = members.sum(axis=1)
        median = _median(np.where(members, own[:, neighbours], np.nan), axis=1) * np.sqrt(count / GROUP)
        groups[:, station] = np.where((count >= FEWEST_STATIONS) & known[:, 0], median, np.nan)
    return own, _standardised(groups)


def _standardised(changes: Array) -> Array:
    """In units of each series' robust scatter, which is raised in its noisy years."""
    scaled = changes / np.maximum(1.4826 * _median(np.abs(changes), axis=0), LEAST_SCATTER)
    for own in scaled.swapaxes(0, 1):  # a station at a time, to save memory
        own /= np.sqrt(np.maximum(running_mean(np.minimum(own**2, 9), 365), 1, dtype=np.float32))
    return scaled


def _median(values: Array, axis: int) -> Array:
    """Of the values that are not NaN. It is far faster than NumPy's own, and does not warn where there are none."""
    ordered, count = np.sort(values, axis), np.isfinite(values).sum(axis, keepdims=True)
    low, high = (
        np.take_along_axis(ordered, np.maximum(index, 0), axis) for index in ((count - 1) // 2, count // 2)
    )
    return np.squeeze(low + high, axis) / 2


def _stacked(values: Array, before: Array, involved: Array, is_local: bool) -> Array:
    """One series that rises from 0 to 1 as some stations move, whichever of them have values."""
    values = values - _median(values[before][-SIDE:], axis=0)
    if is_local:
        values = values - _median(values, axis=1)[:, None]
    values = values[:, involved].reshape(len(values), -1)
    rise, scatter = _median(values[~before][:SIDE], axis=0), _median(np.abs(np.diff(values, axis=0)), axis=0)
    # No one station may outweigh the others, since its step may be its own.
    clarity = np.nan_to_num(np.abs(rise) / np.maximum(scatter, 1e-3))
    most = np.sort(clarity)[-min(FEWEST_STATIONS, len(clarity))]
    with np.errstate(invalid="ignore", divide="ignore"):
        shares = values / rise
        weights = np.isfinite(shares) * np.minimum(clarity, most) ** 2
        stack = np.nansum(weights * shares, axis=1) / weights.sum(axis=1)
    return np.where(weights.sum(axis=1) >= weights.sum(axis=1).max() / 3, stack, np.nan)


def step_in(
    days: Array, stack: Array, interval: float, ramps: tuple[int, ...] = RAMP_DAYS
) -> tuple[float, float]:
    """The first day of a step, which may be split over two days and followed by a decay. Also the χ² by which it
    fits better than a ramp, which is NaN if the series is neither.
    """
    days, stack = days[np.isfinite(stack)], stack[np.isfinite(stack)]
    if len(days) < SIDE:
        return np.nan, np.nan
    line = np.column_stack([np.ones(len(days)), days - days.mean()])

    def fitted(*terms: Array) -> tuple[Array, Array]:
        """The misfit and the coefficients of several trials, which each have one column of every term."""
        lines = np.broadcast_to(line, (terms[0].shape[1], *line.shape))
        designs = np.concatenate([np.transpose(terms, (2, 1, 0)), lines], axis=2)
        coefficients = (
            np.linalg.pinv(designs.mT @ designs, 1e-13, hermitian=True) @ (stack @ designs)[..., None]
        )
        return np.sum((stack - (designs @ coefficients)[..., 0]) ** 2, axis=1), coefficients[..., 0]

    steps, inner = step_terms(len(days), range(len(days))), np.arange(3, len(days) - 3)
    terms = steps[:, inner + 1], steps[:, inner] - steps[:, inner + 1]
    trials = []
    for misfits, coefficients in fitted(*terms), fitted(*terms, _decays(days, inner)):
        for split, misfit, (step, on_the_day, *rest) in zip(
            inner, misfits, coefficients.tolist(), strict=True
        ):
            is_plausible = len(rest) == 2 or 0 < rest[0] < FASTEST_DECAY * step
            if is_plausible and -step / 2 < on_the_day < 1.5 * step:
                # Neighbouring days share their errors, so a decay must earn its place by more than usual.
                trials.append(
                    (misfit * (1 + (1 + 8 * (len(rest) > 2)) / len(days)), misfit, split, step, on_the_day)
                )
    if not trials:
        return np.nan, np.nan
    cost, misfit, split, step, on_the_day = min(trials)
    variance = max(misfit / (len(days) - 5), 1e-6)

    def lead(durations: tuple[float, ...]) -> float:
        terms = np.hstack([ramp_terms(days, days[split] + shift, durations) for shift in (-1, 0, 1)])
        return (fitted(terms)[0].min() - cost) / variance

    first = split if on_the_day > min(3 * np.sqrt(variance), step / 2) else split + 1
    over_shortest, over_others = lead((SHORTEST_RAMP,)), lead(tuple(each * interval for each in ramps))
    if min(over_shortest, over_others) < -CLEARLY:
        return float(days[first]), min(over_shortest, over_others)
    lasting = np.median(stack[split + 1 :][-SIDE:]) - np.median(stack[:split][:SIDE])
    is_step = step > max(0.4, 2 * np.sqrt(variance)) and lasting > LASTING * step
    return float(days[first]), over_others if is_step else np.nan


def _decays(days: Array, epochs: Array) -> Array:
    return np.log1p(np.maximum(days[:, None] - days[epochs], 0) / 3)


def _event(day: float, changes: Array, own: Array, groups: Array, points: Array) -> Event:
    spans = np.isfinite(changes).all(axis=1)
    changes, own = changes[spans], own[spans]
    shared, std = np.median(changes, axis=0), np.abs(changes) / np.maximum(np.abs(own), 1e-9)
    beyond = np.abs(changes - shared) > np.maximum(MOVED * std, ALIKE * np.hypot(*shared))
    if beyond.any(axis=1).mean() < 0.1 and np.hypot(*np.median(own, axis=0)) > MOVED:
        return Event(day, "frame", np.full(len(points), np.hypot(*shared)), np.ones(len(points), bool))
    nearest = KDTree(points[spans]).query(points, np.arange(min(3, len(changes))) + 1)[1]
    sizes, moved = np.hypot(*changes.T), np.fmax(np.hypot(*own.T), np.hypot(*groups[spans].T)) > MOVED
    every_size, every_moved = np.median(sizes[nearest], axis=1), np.median(moved[nearest], axis=1) > 0.5
    every_size[spans], every_moved[spans] = sizes, moved
    return Event(day, "earthquake", every_size, every_moved, FIRST_TIME_CONSTANT)
