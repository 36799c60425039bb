"""VISR at one point after another: find the smoothing distance, weigh the stations, fit. Compiled.

The stations in reach are dealt into one bucket for each trial distance, so that those in range of any
distance are the head of one list and nothing is ever sorted in full.
"""

from typing import NamedTuple

import numpy as np

from strainkit._jit import compiled
from strainkit._types import Array
from strainkit.strain.methods.local_fit import (
    COLLINEAR,
    NOT_SURROUNDED,
    ON_A_BARRIER,
    SOLVED,
    TOO_FEW_STATIONS,
    WEIGHT_TOO_LOW,
    fit_gradient,
)

TOUCHING = 1e-6  # km: nearer than this, a station has no direction and a point is on a barrier
SAME_DIRECTION = 1e-9  # radians


class Rules(NamedTuple):
    threshold: float
    gaussian: bool
    cutoff: float
    by_azimuth: bool
    original: bool
    trials: Array  # evenly spaced smoothing distances
    leave_out: bool  # a station at the point itself


class Neighbours(NamedTuple):
    """Work space that describes the stations around the current point, nearer buckets first."""

    station: Array
    dx: Array
    dy: Array
    squared: Array  # distance²
    in_range: Array  # how many lie within the cutoff of each trial distance
    coverage: Array  # Z
    weight: Array  # G = L Z
    angle: Array
    by_angle: Array
    sorted_count: Array  # one number: how many of the nearest `by_angle` covers


@compiled
def fit_points(
    stations: Array, areas: Array, segments: Array, rules: Rules, x: Array, y: Array
) -> tuple[Array, ...]:
    """Means, covariances, D, W, χ², station counts, reasons, and whether each point is surrounded."""
    size, points = len(stations), len(x)
    mean, covariance = np.full((points, 6), np.nan), np.full((points, 6, 6), np.nan)
    distance, weight, chi_square = np.full(points, np.nan), np.full(points, np.nan), np.full(points, np.nan)
    count = np.zeros(points, np.int32)
    reason = np.zeros(points, np.int8)
    surrounded = np.zeros(points, np.bool_)
    near = Neighbours(
        np.empty(size, np.int64),
        np.empty(size),
        np.empty(size),
        np.empty(size),
        np.empty(len(rules.trials) + 1, np.int64),
        np.empty(size),
        np.empty(size),
        np.empty(size),
        np.empty(size, np.int64),
        np.zeros(1, np.int64),
    )
    station_x, station_y, bucket = stations[:, 0].copy(), stations[:, 1].copy(), np.empty(size, np.int32)

    for p in range(points):
        if not _gather(near, bucket, station_x, station_y, segments, rules, x[p], y[p]):
            reason[p] = ON_A_BARRIER
            continue
        if near.in_range[-2] < 3:
            reason[p] = TOO_FEW_STATIONS
            continue
        if rules.original:
            reason[p], found, n = _first_passing_trial(near, areas, rules)
            if reason[p] != SOLVED:
                continue
        else:
            found, n = _continuous_distance(near, areas, rules)
        total = _total_weight(near, areas, rules, n, found)
        misfit = fit_gradient(stations, near.station[:n], near.weight[:n], x[p], y[p], mean[p], covariance[p])
        if np.isnan(misfit):
            reason[p] = COLLINEAR
            continue
        distance[p], weight[p], chi_square[p], count[p] = found, total, misfit, n
        surrounded[p] = _needed_to_surround(near, n, rules.original) <= n
    return mean, covariance, distance, weight, chi_square, count, reason, surrounded


@compiled
def _gather(
    near: Neighbours, bucket: Array, xs: Array, ys: Array, segments: Array, rules: Rules, x: float, y: float
) -> bool:
    """List the stations in reach that no barrier hides. False if the point is on a barrier."""
    beyond = len(rules.trials)
    first, reach = rules.trials[0], rules.cutoff * rules.trials[-1]
    per_km = 1 / max(rules.trials[min(1, beyond - 1)] - first, 1e-12)
    per_cutoff = 1 / rules.cutoff
    for i in range(len(xs)):
        needed = np.sqrt((xs[i] - x) ** 2 + (ys[i] - y) ** 2) * per_cutoff
        bucket[i] = np.int32(min(max(np.ceil((needed - first) * per_km), 0.0), beyond))
    if rules.leave_out:
        bucket[(xs - x) ** 2 + (ys - y) ** 2 < TOUCHING**2] = beyond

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
        for i in range(len(xs)):
            dx, dy = xs[i] - x, ys[i] - y
            between = (ax * dy - ay * dx >= 0) & (dx * by - dy * bx >= 0)
            behind = (bx - ax) * (dy - ay) - (by - ay) * (dx - ax) <= 0
            bucket[i] = beyond if between & behind else bucket[i]

    ends = near.in_range
    ends[:] = 0
    for i in range(len(xs)):
        if bucket[i] < beyond:
            ends[bucket[i] + 1] += 1
    for b in range(beyond):
        ends[b + 1] += ends[b]
    for i in range(len(xs)):
        if bucket[i] < beyond:
            k = ends[bucket[i]]
            ends[bucket[i]] += 1
            near.station[k], near.dx[k], near.dy[k] = i, xs[i] - x, ys[i] - y
    for k in range(ends[-2]):
        near.squared[k] = near.dx[k] ** 2 + near.dy[k] ** 2
    near.sorted_count[0] = 0
    return True


@compiled
def _needed_to_surround(near: Neighbours, most: int, original: bool) -> int:
    """How many of the listed stations it takes to leave no gap of 180°; more than `most` if all do not."""
    started, right_x, right_y, left_x, left_y = False, 0.0, 0.0, 0.0, 0.0
    for k in range(most):
        dx, dy = near.dx[k], near.dy[k]
        if near.squared[k] < TOUCHING**2:
            if not original:
                return k + 1
            dx, dy = 1.0, 0.0
        if not started:
            started, right_x, right_y, left_x, left_y = True, dx, dy, dx, dy
        past_right, past_left = right_x * dy - right_y * dx < 0, left_x * dy - left_y * dx > 0
        if past_right and past_left:
            return k + 1
        if past_right:
            right_x, right_y = dx, dy
        elif past_left:
            left_x, left_y = dx, dy
    return most + 1


@compiled
def _first_passing_trial(near: Neighbours, areas: Array, rules: Rules) -> tuple[int, float, int]:
    """The original's search: the reason, and the first trial distance to pass every test, with its count."""
    needed = _needed_to_surround(near, near.in_range[-2], rules.original)
    if needed > near.in_range[-2]:
        return NOT_SURROUNDED, np.nan, 0
    for trial in range(len(rules.trials)):
        n = near.in_range[trial]
        # W is at most 2n, unless stations in one direction each take the azimuth weight in full.
        could_pass = n >= needed and (rules.by_azimuth or 2 * n >= rules.threshold)
        if could_pass and _total_weight(near, areas, rules, n, rules.trials[trial]) >= rules.threshold:
            return SOLVED, rules.trials[trial], n
    return WEIGHT_TOO_LOW, np.nan, 0


@compiled
def _continuous_distance(near: Neighbours, areas: Array, rules: Rules) -> tuple[float, int]:
    """Where W(D) first reaches the threshold with three stations or more, or else the longest distance."""
    last, fewest = len(rules.trials) - 1, max(3.0, rules.threshold / 2)
    below, above = -1, 0
    while True:
        n = near.in_range[above]
        total = _total_weight(near, areas, rules, n, rules.trials[above]) if n >= fewest else -1.0
        if total >= rules.threshold:
            break
        if above == last:
            return rules.trials[last], n
        stride = above // 4 if 0 <= total < rules.threshold / 2 else 0
        below, above = above, min(above + 1 + stride, last)
    if above == 0:
        return rules.trials[0], n
    while above - below > 1:
        middle = (below + above) // 2
        n = near.in_range[middle]
        passes = _total_weight(near, areas, rules, n, rules.trials[middle]) >= rules.threshold
        below, above = (below, middle) if passes else (middle, above)

    # W jumps as each station comes into range and is smooth in between: find the stretch, then the root.
    few, many = near.in_range[below], near.in_range[above]
    _sort_by_distance(near, few, many)
    low, high = rules.trials[below], rules.trials[above]
    while few < many:
        n = (few + many) // 2
        entry = np.sqrt(near.squared[n]) / rules.cutoff
        while n > few and near.squared[n] - near.squared[n - 1] < TOUCHING**2:
            n -= 1
        if n >= 3 and _total_weight(near, areas, rules, n, entry) >= rules.threshold:
            many, high = n, entry
        else:
            few, low = n + 1, entry
            while few < many and near.squared[few] - near.squared[few - 1] < TOUCHING**2:
                few += 1
    return _root(near, areas, rules, few, low, high), few


@compiled
def _root(near: Neighbours, areas: Array, rules: Rules, n: int, low: float, high: float) -> float:
    """The distance at which `n` stations reach the threshold, or `low` if they have there.

    W is convex in 1/D², so Newton's steps from the long end approach the root without passing it.
    """
    if _total_weight(near, areas, rules, n, low) >= rules.threshold:
        return low
    sharpness = 1 / high**2
    for _ in range(50):
        total = slope = 0.0
        for k in range(n):
            decay = _decay(near.squared[k] * sharpness, rules.gaussian)
            total += 2 * near.coverage[k] * decay
            slope += 2 * near.coverage[k] * decay * near.squared[k] * (1.0 if rules.gaussian else decay)
        step = (total - rules.threshold) / slope
        sharpness += step
        if not step > 1e-7 * sharpness:
            break
    return 1 / np.sqrt(sharpness)


@compiled
def _sort_by_distance(near: Neighbours, start: int, stop: int) -> None:
    for k in range(start + 1, stop):
        station, dx, dy, squared = near.station[k], near.dx[k], near.dy[k], near.squared[k]
        while k > start and near.squared[k - 1] > squared:
            near.station[k], near.squared[k] = near.station[k - 1], near.squared[k - 1]
            near.dx[k], near.dy[k] = near.dx[k - 1], near.dy[k - 1]
            k -= 1
        near.station[k], near.dx[k], near.dy[k], near.squared[k] = station, dx, dy, squared
    near.sorted_count[0] = 0


@compiled
def _decay(ratio2: float, gaussian: bool) -> float:
    """L, the paper's equation 4, at (r/D)²."""
    return np.exp(-ratio2) if gaussian else 1 / (1 + ratio2)


@compiled
def _total_weight(near: Neighbours, areas: Array, rules: Rules, n: int, distance: float) -> float:
    """W = 2 Σ L Z over the first `n` stations, leaving each Z and G in the work space."""
    if rules.by_azimuth:
        _azimuth_coverage(near, n, rules.original)
    else:
        whole = 0.0
        for k in range(n):
            near.coverage[k] = areas[near.station[k]]
            whole += near.coverage[k]
        for k in range(n):
            near.coverage[k] *= n / whole
    total, sharpness = 0.0, 1 / distance**2
    for k in range(n):
        near.weight[k] = near.coverage[k] * _decay(near.squared[k] * sharpness, rules.gaussian)
        total += near.weight[k]
    return 2 * total


@compiled
def _azimuth_coverage(near: Neighbours, n: int, original: bool) -> None:
    """Z = nθ/4π, the paper's equation 5a, where θ spans a station's two neighbours in direction.

    Stations in one direction share their θ, and one at the point itself has Z = 1. In the original they
    each take all of it, and Z is 0.8 of the paper's plus 0.2.
    """
    if n > near.sorted_count[0]:
        count = near.sorted_count[0] = min(n + n // 2, near.in_range[-2])
        for k in range(count):
            near.angle[k] = np.arctan2(near.dy[k], near.dx[k])
            if near.angle[k] < SAME_DIRECTION - np.pi:
                near.angle[k] += 2 * np.pi
        for rank, k in enumerate(np.argsort(near.angle[:count])):
            near.by_angle[rank] = k

    ring, size = np.empty(n, np.int64), 0
    for k in near.by_angle[: near.sorted_count[0]]:
        if k < n:
            near.coverage[k] = 1.0
            if original or near.squared[k] >= TOUCHING**2:
                ring[size] = k
                size += 1
    start = 0
    while start < size:
        here, stop = near.angle[ring[start]], start + 1
        while stop < size and near.angle[ring[stop]] - here < SAME_DIRECTION:
            stop += 1
        before = here - (near.angle[ring[start - 1]] if start else near.angle[ring[size - 1]] - 2 * np.pi)
        after = (near.angle[ring[stop]] if stop < size else near.angle[ring[0]] + 2 * np.pi) - here
        for k in ring[start:stop]:
            if original:
                near.coverage[k] = 0.8 * size * (min(before, np.pi) + min(after, np.pi)) / (4 * np.pi) + 0.2
            else:
                near.coverage[k] = size * (before + after) / (4 * np.pi) / (stop - start)
        start = stop
