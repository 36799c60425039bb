"""VISR at one point after another: find the smoothing distance, weigh the stations, fit. Compiled."""

import numpy as np

from strainkit._jit import inlined, inner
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

from .azimuth import Ring, link, weigh
from .neighbours import (
    LANES,
    TOUCHING,
    Neighbours,
    SearchRules,
    StationMap,
    gather,
    insertion_sort,
    needed_to_surround,
)
from .series import exp_minus

SLIVER = 10.0  # σ of the gradient across the stations' long axis, over that along it


def fit_points(
    stations: Array, layout: StationMap, rules: SearchRules, x: Array, y: Array
) -> tuple[Array, ...]:
    """Means, covariances, D, W, χ², station counts, reasons, and whether each point is surrounded."""
    points = len(x)
    results = (
        np.full((points, 6), np.nan),
        np.full((points, 6, 6), np.nan),
        *np.full((3, points), np.nan),
        np.zeros(points, np.int32),
        np.zeros(points, np.int8),
        np.zeros(points, np.bool_),
    )
    near, ring = Neighbours.empty(len(stations), len(rules.trials)), Ring.empty(len(stations))
    _fit_each(stations, layout, rules, near, ring, np.empty((6, 6)), x, y, results)
    return results


@inner
def _fit_each(
    stations: Array,
    layout: StationMap,
    rules: SearchRules,
    near: Neighbours,
    ring: Ring,
    work: Array,
    xs: Array,
    ys: Array,
    results: tuple[Array, ...],
) -> None:
    mean, covariance, distance, weight, chi_square, count, reason, surrounded = results
    every, trial = len(rules.trials), 0
    for p in range(len(xs)):
        x, y = xs[p], ys[p]
        # D changes little from one node to the next, so the last one says how far to look at first.
        tried, listed = 0, min(trial + 2 + trial // 32, every)
        while True:
            hidden = gather(near, layout, rules, x, y, listed)
            if np.isnan(hidden):
                break
            seen = near.in_range[listed - 1]
            needed = needed_to_surround(near, layout, x, y, seen, True) if rules.original else 3
            if rules.by_azimuth and seen >= needed:
                link(ring, near, layout, x, y, seen, rules.original)
            trial = _first_passing_trial(near, ring, layout.area, rules, tried, listed, needed)
            if trial < listed or listed == every:
                break
            tried, listed = listed, min(listed + 2 + listed // 4, every)

        if np.isnan(hidden):
            reason[p] = ON_A_BARRIER
        elif seen < 3:
            reason[p] = TOO_FEW_STATIONS
        elif rules.original and trial == every:
            reason[p] = NOT_SURROUNDED if seen < needed else WEIGHT_TOO_LOW
        if reason[p] != SOLVED:
            continue

        found, n = rules.trials[min(trial, every - 1)], near.in_range[min(trial, every - 1)]
        if not rules.original and 0 < trial < every:
            found, n = _between_trials(near, ring, layout.area, rules, trial)
        total, scale = _total_weight(near, ring, layout.area, rules, n, found)
        for k in range(n):
            near.weight[k] *= scale
        misfit = fit_gradient(stations, near.station[:n], near.weight[:n], x, y, mean[p], covariance[p], work)
        screened = not rules.original and hidden <= (rules.cutoff * found) ** 2
        if np.isnan(misfit) or (screened and _is_sliver(covariance[p])):
            reason[p], mean[p], covariance[p] = COLLINEAR, np.nan, np.nan
            continue
        distance[p], weight[p], chi_square[p], count[p] = found, total, misfit, n
        surrounded[p] = rules.original or needed_to_surround(near, layout, x, y, n, False) <= n


@inlined
def _is_sliver(covariance: Array) -> bool:
    """Whether the stations lie so nearly in a line, as between close barriers, that strain across it is noise."""
    xx, yy = covariance[2, 2] + covariance[4, 4], covariance[3, 3] + covariance[5, 5]
    xy = covariance[2, 3] + covariance[4, 5]
    centre, radius = (xx + yy) / 2, np.sqrt((xx - yy) ** 2 / 4 + xy**2)
    return centre + radius > SLIVER**2 * (centre - radius)


@inlined
def _first_passing_trial(
    near: Neighbours, ring: Ring, areas: Array, rules: SearchRules, start: int, stop: int, needed: int
) -> int:
    """The first trial distance at which `needed` stations or more reach the threshold, or else `stop`.

    Most trials need no sum. W is 2n times a mean of L, which farther stations can only lower. If that mean is L at
    some radius for one D, it is at most L at that radius for any longer D, by Jensen's inequality.
    """
    bounded = not (rules.original and rules.by_azimuth)  # whose Z do not add up to n
    radius2 = 0.0
    for trial in range(start, stop):
        n, distance = near.in_range[trial], rules.trials[trial]
        if n < needed:
            continue
        if bounded and 2 * n * _decay(radius2 / distance**2, rules.gaussian) < rules.threshold * (1 - 1e-9):
            continue
        total = _total_weight(near, ring, areas, rules, n, distance)[0]
        if total >= rules.threshold:
            return trial
        radius2 = distance**2 * (np.log(2 * n / total) if rules.gaussian else 2 * n / total - 1)
    return stop


@inlined
def _between_trials(
    near: Neighbours, ring: Ring, areas: Array, rules: SearchRules, trial: int
) -> tuple[float, int]:
    """Where W(D) reaches the threshold on the way to the first trial that passes, and the count there.

    W jumps as each station comes into range and is smooth in between: find the stretch, then the root.
    """
    few, many = near.in_range[trial - 1], near.in_range[trial]
    insertion_sort(near.squared, near.station, few, many)
    low, high = rules.trials[trial - 1], rules.trials[trial]
    while few < many:
        n = (few + many) // 2
        entry = np.sqrt(near.squared[n]) / rules.cutoff
        while n > few and near.squared[n] - near.squared[n - 1] < TOUCHING**2:
            n -= 1
        if n >= 3 and _total_weight(near, ring, areas, rules, n, entry)[0] >= rules.threshold:
            many, high = n, entry
        else:
            few, low = n + 1, entry
            while few < many and near.squared[few] - near.squared[few - 1] < TOUCHING**2:
                few += 1
    return _root(near, ring, areas, rules, few, low, high), few


@inlined
def _root(
    near: Neighbours, ring: Ring, areas: Array, rules: SearchRules, n: int, low: float, high: float
) -> float:
    """The distance at which `n` stations reach the threshold, or `low` if they have there.

    W is convex in 1/D², so Newton's steps from the long end approach the root without passing it.
    """
    if _total_weight(near, ring, areas, rules, n, low)[0] >= rules.threshold:
        return low
    sharpness = 1 / high**2
    for _ in range(50):
        total, scale = _total_weight(near, ring, areas, rules, n, 1 / np.sqrt(sharpness))
        slope = 0.0
        for k in range(n):
            steepness = 1.0 if rules.gaussian else _decay(near.squared[k] * sharpness, False)
            slope += near.weight[k] * near.squared[k] * steepness
        step = (total - rules.threshold) / (2 * scale * slope)
        sharpness += step
        if not step > 1e-7 * sharpness:
            break
    return 1 / np.sqrt(sharpness)


@inlined
def _decay(ratio2: float, gaussian: bool) -> float:
    """L, the paper's equation 4, at (r/D)² within the cutoff."""
    return exp_minus(ratio2) if gaussian else 1 / (1 + ratio2)


@inlined
def _total_weight(
    near: Neighbours, ring: Ring, areas: Array, rules: SearchRules, n: int, distance: float
) -> tuple[float, float]:
    """W = 2 Σ L Z over the first `n` stations, and the factor that turns the work space's weights into L Z."""
    sharpness = 1 / distance**2
    for k in range(n + -n % LANES):
        near.weight[k] = _decay(near.squared[k] * sharpness, rules.gaussian)
    if rules.by_azimuth:
        total, scale = weigh(ring, near, n, rules.original)
        return 2 * total * scale, scale
    total = whole = 0.0
    for k in range(n):
        area = areas[near.station[k]]
        near.weight[k] *= area
        total, whole = total + near.weight[k], whole + area
    return 2 * total * n / whole, n / whole
