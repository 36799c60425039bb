"""Find the common mode and the outliers of series, without a model of slip.

Arrays have a row for each epoch and a column for each series, with NaN where a value is missing.
"""

from collections.abc import Callable

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from strainkit._types import Array

NEIGHBOURS = 15  # the epochs against whose median a value is judged
OUTLIER = 5.0  # in standard deviations of one value
# A value loses weight when its variance is over this many times the usual one.
DOWNWEIGHT_VARIANCE_RATIO = 1.5
FEWEST_STATIONS = 3  # stations, which are enough to show a common mode or an earthquake


def screened(values: Array, component: Array) -> tuple[Array, Array]:
    """The common mode, and each value's distance from its neighbours in σ."""
    fast = values - by_series(_running_median, values)
    common = common_mode(fast, component)
    return common, (fast - common) / by_series(daily_scatter, values - common)


def outlying(values: Array, threshold: float) -> Array:
    """Which values of one series lie more than `threshold` σ from the median of their neighbours. 0 spares all."""
    measured, result = np.isfinite(values), np.zeros(len(values), bool)
    if threshold and measured.sum() > NEIGHBOURS:
        own = values[measured]
        result[measured] = np.abs(own - _running_median(own)) > threshold * daily_scatter(own)
    return result


def by_series(function: Callable[[Array], Array | float], values: Array) -> Array:
    """Apply `function` to each column's measured values."""
    result = np.full(values.shape, np.nan)
    for column, own in enumerate(values.T):
        if (measured := np.isfinite(own)).any():
            result[measured, column] = function(own[measured])
    return result


def common_mode(values: Array, component: Array) -> Array:
    """For each column, the median over the stations of its component; zero at epochs with too few."""
    common = np.zeros(values.shape)
    for number in np.unique(component):
        own = values[:, component == number]
        enough = np.isfinite(own).sum(axis=1) >= FEWEST_STATIONS
        common[np.ix_(enough, component == number)] = np.nanmedian(own[enough], axis=1, keepdims=True)
    return common


def running_mean(values: Array, width: int) -> Array:
    """The mean of the measured values among `width` rows; zero where there are none."""
    sums = uniform_filter1d(np.nan_to_num(values), width, axis=0)
    return sums / np.maximum(uniform_filter1d(1.0 * np.isfinite(values), width, axis=0), 0.5 / width)


def _running_median(values: Array) -> Array:
    """The series is extended past each end at its slope there, so that the median follows a steep start."""
    side, ends = NEIGHBOURS // 2, []
    for own in values, values[::-1]:
        first = own[:side]
        slope = np.median(np.diff(first[:4])) if len(first) > 3 else 0.0
        start = np.median(first[:3] - slope * np.arange(len(first[:3])))
        ends.append(start - slope * np.arange(side, 0, -1))
    return median_filter(np.concatenate([ends[0], values, ends[1][::-1]]), NEIGHBOURS)[side:-side]


def daily_scatter(values: Array) -> float:
    """The σ of white noise. A median change would be zero in a series that is coarsely rounded."""
    return max(float(np.quantile(np.abs(np.diff(values)), 0.8)) / (1.2816 * np.sqrt(2)), 1e-3)
