"""The stations that VISR sees from one point. Compiled.

They are put into one bucket for each trial distance, so that those in range of any distance are the
head of one list and nothing is ever sorted in full. Indices are unsigned, which spares a test at each use.
"""

from typing import NamedTuple

import numpy as np

from strainkit._jit import inlined
from strainkit._types import Array

TOUCHING = 1e-6  # km: nearer than this, a station has no direction and a point is on a barrier
LANES = 8  # a loop over a multiple of this many numbers is vectorised to its end


class SearchRules(NamedTuple):
    threshold: float
    gaussian: bool
    cutoff: float
    by_azimuth: bool
    original: bool
    trials: Array  # evenly spaced smoothing distances
    leave_out: bool  # a station at the point itself


class StationMap(NamedTuple):
    """The stations, in order of x, and the barriers' straight pieces, as rows of x1, y1, x2, y2."""

    x: Array
    y: Array
    area: Array
    segments: Array


class Neighbours(NamedTuple):
    """Work space that describes the stations around the current point, nearer buckets first."""

    station: Array
    squared: Array  # distance²
    weight: Array  # in proportion to G = L Z
    in_range: Array  # how many lie within the cutoff of each trial distance
    # The same stations before they are put in buckets.
    candidate: Array
    dx: Array
    dy: Array
    bucket: Array

    @classmethod
    def empty(cls, stations: int, trials: int) -> "Neighbours":
        station, candidate, bucket = np.empty((3, stations), np.uint32)
        squared, weight, dx, dy = np.zeros((4, stations + LANES))
        return cls(station, squared, weight, np.empty(trials + 2, np.int64), candidate, dx, dy, bucket)


@inlined
def gather(
    near: Neighbours, layout: StationMap, rules: SearchRules, x: float, y: float, trials: int
) -> float:
    """List the stations in range of the first `trials` distances that no barrier hides.

    Returns the distance² to the nearest hidden station, or NaN if the point is on a barrier.
    """
    reach = rules.cutoff * rules.trials[trials - 1] + TOUCHING
    count, least = 0, TOUCHING**2 if rules.leave_out else 0.0
    for i in range(_count_below(layout.x, x - reach), _count_below(layout.x, x + reach)):
        squared = (layout.x[i] - x) ** 2 + (layout.y[i] - y) ** 2
        near.candidate[np.uint64(count)] = i
        count += (least <= squared) & (squared <= reach**2)
    for k in range(count):
        near.dx[k], near.dy[k] = layout.x[near.candidate[k]] - x, layout.y[near.candidate[k]] - y

    first, per_cutoff = rules.trials[0], 1 / rules.cutoff
    per_km = 1 / max(rules.trials[min(1, len(rules.trials) - 1)] - first, 1e-12)
    for k in range(count):
        needed = np.sqrt(near.dx[k] ** 2 + near.dy[k] ** 2) * per_cutoff
        near.bucket[k] = np.int32(min(max(np.ceil((needed - first) * per_km), 0.0), trials))
    if not _hide(near, count, layout.segments, x, y, reach, trials):
        return np.nan

    ends, hidden = near.in_range, np.inf
    for trial in range(trials + 2):
        ends[trial] = 0
    for k in range(count):
        ends[near.bucket[k] + np.uint32(1)] += 1
    running = 0
    for trial in range(trials + 1):
        running += ends[trial]
        ends[trial] = running
    for k in range(count):
        place = np.uint64(ends[near.bucket[k]])
        ends[near.bucket[k]] += 1
        near.station[place], near.squared[place] = near.candidate[k], near.dx[k] ** 2 + near.dy[k] ** 2
    for k in range(ends[trials - 1], count):
        hidden = min(hidden, near.squared[k])
    return hidden


@inlined
def _count_below(ordered: Array, limit: float) -> np.uint64:
    """As `np.searchsorted`, with no branch to mispredict."""
    low, size = 0, len(ordered)
    while size > 1:
        half = size // 2
        low, size = low + half * (ordered[low + half] < limit), size - half
    return np.uint64(low + (ordered[low] < limit))


@inlined
def _hide(near: Neighbours, count: int, segments: Array, x: float, y: float, reach: float, last: int) -> bool:
    """Put the candidates that lie behind a barrier in the `last` bucket. False if the point is on one."""
    for s in range(len(segments)):
        ax, ay, bx, by = segments[s, 0] - x, segments[s, 1] - y, segments[s, 2] - x, segments[s, 3] - y
        share = min(max((ax * (ax - bx) + ay * (ay - by)) / ((ax - bx) ** 2 + (ay - by) ** 2), 0.0), 1.0)
        gap2 = (ax + share * (bx - ax)) ** 2 + (ay + share * (by - ay)) ** 2
        turn = ax * by - ay * bx
        if gap2 < TOUCHING**2:
            return False
        if gap2 > reach**2 or turn == 0:
            continue
        if turn < 0:
            ax, ay, bx, by = bx, by, ax, ay
        for k in range(count):
            dx, dy = near.dx[k], near.dy[k]
            between = (ax * dy - ay * dx >= 0) & (dx * by - dy * bx >= 0)
            behind = (bx - ax) * (dy - ay) - (by - ay) * (dx - ax) <= 0
            near.bucket[k] = last if between & behind else near.bucket[k]
    return True


@inlined
def needed_to_surround(
    near: Neighbours, layout: StationMap, x: float, y: float, most: int, original: bool
) -> int:
    """How many of the listed stations it takes to leave no gap of 180°; more than `most` if all do not."""
    right_x = right_y = left_x = left_y = 0.0
    for k in range(most):
        dx, dy = layout.x[near.station[k]] - x, layout.y[near.station[k]] - y
        if near.squared[k] < TOUCHING**2:
            if not original:
                return k + 1
            dx, dy = 1.0, 0.0
        if k == 0:
            right_x, right_y, left_x, left_y = dx, dy, dx, dy
        past_right, past_left = right_x * dy - right_y * dx < 0, left_x * dy - left_y * dx > 0
        if past_right and past_left:
            return k + 1
        if past_right:
            right_x, right_y = dx, dy
        elif past_left:
            left_x, left_y = dx, dy
    return most + 1


@inlined
def insertion_sort(keys: Array, items: Array, start: int, stop: int) -> None:
    """Sort a short or nearly sorted stretch of `keys`, and `items` with them."""
    for k in range(start + 1, stop):
        key, item = keys[k], items[k]
        while k > start and keys[k - 1] > key:
            keys[k], items[k] = keys[k - 1], items[k - 1]
            k -= 1
        keys[k], items[k] = key, item
