"""The plain fit of a station's series: a trend, seasons and the listed offsets, by weighted least squares."""

from dataclasses import replace
from itertools import combinations

import numpy as np
from scipy.ndimage import median_filter

from strainkit._types import Array
from strainkit.data.dates import YEAR
from strainkit.timeseries.parts import Offset, Station, StationFit
from strainkit.timeseries.rate_sigma import sigmas_of_sums
from strainkit.timeseries.screening import NEIGHBOURS, daily_scatter

EDGE_DAYS = 10  # the days on each side from which an offset in the excluded window is measured
# The fit needs this many values between an offset and the excluded window to tell the two steps apart.
FEWEST_BETWEEN = 3
MOST_INFLATION = 10.0  # the largest factor by which the other terms may raise the rate's σ
FASTEST_AFTERSLIP = 0.2  # in a day, as a share of the step
# In units of the daily scatter: a step that the fit leaves, and its rms residual, beyond which it plainly misses.
MISSED_STEP, MISSED_RMS = 10.0, 5.0


def fit_plainly(station: Station) -> StationFit:
    """A component whose rate cannot be told is left as NaN."""
    days, shape = station.days, station.values.shape
    dates = sorted({each.day for each in station.known if days[0] < each.day <= days[-1]})
    dates = list({np.searchsorted(days, day): day for day in reversed(dates)}.values())[::-1]
    steady, steps = np.full((2, 1 + 2 * station.harmonics, 3), np.nan), np.full((2, len(dates), 3), np.nan)
    fit = StationFit(trajectory=np.full(shape, np.nan), outliers=np.zeros(shape, bool), steady=steady)
    for k in np.flatnonzero(np.isfinite(station.values).any(axis=0)):
        rows = np.isfinite(station.values[:, k])
        own = replace(station, days=days[rows], values=station.values[rows, k], sigma=station.sigma[rows, k])
        if found := _fit_one(own, np.searchsorted(own.days, dates)):
            fit.trajectory[rows, k], fit.outliers[rows, k], steady[..., k], steps[..., k], is_missed = found
            fit.is_missed |= is_missed
    fit.offsets = [Offset(day, "listed", *steps[:, number]) for number, day in enumerate(dates)]
    return fit


def hides_motion(station: Station) -> bool:
    """Whether an offset lies in a gap that covers more than a few days of the excluded window."""
    if not station.window:
        return False
    first = np.searchsorted(station.days, [each.day for each in station.known])
    first = first[(first > 0) & (first < len(station.days))]
    inside = np.clip(station.days, *station.window)
    return bool(np.any(inside[first] - inside[first - 1] > EDGE_DAYS))


def _fit_one(series: Station, after: Array) -> tuple[Array, Array, Array, Array, bool] | None:
    """Fit one component, which steps before each of the epochs `after`."""
    years, outside, epochs = (
        (series.days - series.days[0]) / YEAR,
        series.outside,
        np.arange(len(series.days)),
    )
    across = series.days > series.window[1] if series.window else ~outside
    firsts = sorted({int(first) for first in after if 0 < first < len(epochs)})
    # The fit cannot tell a jump in or beside the window from the step across it, so such a jump is measured
    # from the days on either side.
    sizes = {
        first: _jump_at(first, firsts, years, series.values)
        for first in firsts
        if series.window and np.sum(((epochs >= first) != across)[outside]) < FEWEST_BETWEEN
    }
    hidden = sum((size * (epochs >= first) for first, (size, _) in sizes.items()), np.zeros(len(epochs)))
    values, sigma, jumps = (
        series.values - hidden,
        series.sigma,
        [first for first in firsts if first not in sizes],
    )
    steady = [years - years.mean(), *series.waves]
    design = np.column_stack([*steady, *(epochs >= first for first in jumps), np.ones(len(epochs))])
    full = np.column_stack([design, across]) if 0 < np.sum(across[outside]) < outside.sum() else design

    kept = np.ones(len(epochs), bool)
    for _ in range(3):
        used = kept & outside
        if not series.is_enough(used, full.shape[1]):
            return None
        influence = np.linalg.pinv(full[used] / sigma[used, None], rcond=1e-10) / sigma[used]
        terms = influence @ values[used]
        removed = design @ terms[: design.shape[1]]
        residuals = values[used] - full[used] @ terms
        if series.outlier_threshold:
            local = values - removed - median_filter(values - removed, NEIGHBOURS, mode="nearest")
            limit = series.outlier_threshold * max(1.4826 * np.median(np.abs(local)), np.median(sigma) / 2)
            kept = (np.abs(local) <= limit) | _follows_a_step(series.values, firsts, limit)

    simplest = 1 / np.sqrt(np.sum((years[used] - years[used].mean()) ** 2))
    if np.linalg.norm(influence[0]) > MOST_INFLATION * simplest:
        return None
    count = len(steady) + len(jumps)
    stds = sigmas_of_sums(np.round(years[used] * YEAR).astype(int), residuals, influence[:count])
    estimates = np.array([terms[:count], stds])
    sizes |= {first: tuple(each) for first, each in zip(jumps, estimates.T[len(steady) :], strict=True)}
    steps = np.reshape([sizes.get(first, (np.nan, np.nan)) for first in after], (-1, 2)).T
    return removed + hidden, ~kept, estimates[:, : len(steady)], steps, _is_missed(residuals, sigma)


def _jump_at(first: int, firsts: list[int], years: Array, values: Array) -> tuple[float, float]:
    """The step before index `first` and its σ, from a few values on each side, less the slope that they share."""
    start = max([first - EDGE_DAYS, 0, *(other for other in firsts if other < first)])
    end = min([first + EDGE_DAYS, len(values), *(other for other in firsts if other > first)])
    sides = np.arange(start, first), np.arange(first, end)
    slopes = [
        (values[j] - values[i]) / (years[j] - years[i]) for side in sides for i, j in combinations(side, 2)
    ]
    level = values - np.median(slopes or [0]) * years
    std = 2 * daily_scatter(values) * np.sqrt(sum(1 / len(side) for side in sides))  # the slope doubles it
    return float(np.median(level[sides[1]]) - np.median(level[sides[0]])), float(std)


def _follows_a_step(values: Array, firsts: list[int], limit: float) -> Array:
    """The values that go on smoothly from a step, as afterslip does. The fit makes them look like outliers."""
    result = np.zeros(len(values), bool)
    is_smooth = np.abs(values - median_filter(values, NEIGHBOURS, mode="nearest")) <= limit
    for first in firsts:
        before, after = (np.arange(len(values))[side] for side in (slice(first), slice(first, None)))
        for side in before[::-1][: NEIGHBOURS // 2 + 1], after[: NEIGHBOURS // 2 + 1]:
            step = np.median(values[after[:3]]) - np.median(values[before[-3:]])
            is_slow = np.abs(np.diff(values[side])) < FASTEST_AFTERSLIP * abs(step)
            result[side[:-1]] |= is_smooth[side[:-1]] & is_slow
    return result


def _is_missed(residuals: Array, sigma: Array) -> bool:
    level, scatter = median_filter(residuals, NEIGHBOURS), max(daily_scatter(residuals), np.median(sigma) / 2)
    step = np.abs(level[NEIGHBOURS:] - level[:-NEIGHBOURS]).max(initial=0)
    return bool(step > MISSED_STEP * scatter or level.std() > MISSED_RMS * scatter)
