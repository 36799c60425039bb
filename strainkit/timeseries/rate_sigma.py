"""How uncertain a fitted rate is, given that daily positions have flicker noise as well as white."""

import numpy as np
from scipy import optimize, signal

from strainkit._types import Array

LONGEST_LAG = 128  # days


def sigmas_of_sums(days: Array, residuals: Array, influences: Array) -> Array:
    """The σ of each row of `influences` · positions, where a row sums to zero and `days` are whole numbers.

    White and flicker variances are fitted to the variogram of the residuals, which gaps do not disturb. The
    variance of such a sum is then minus the variogram, summed over all pairs of days.
    """
    days = days - days.min()

    def by_lag(first: Array, second: Array) -> Array:
        one, other = (np.bincount(days, each) for each in (first, second))
        return signal.correlate(one, other)[len(one) :]

    ones = np.ones(len(days))
    pairs = np.round(by_lag(ones, ones))
    squares = by_lag(residuals**2, ones) + by_lag(ones, residuals**2) - 2 * by_lag(residuals, residuals)
    lags = np.arange(1, len(pairs) + 1)
    # The variograms of white noise, and of the flicker noise made by half-integrating it.
    models = np.column_stack([np.ones(len(lags)), 2 / np.pi * np.cumsum(1 / (2 * lags - 1))])
    used = (pairs > 0) & (lags <= max(min(LONGEST_LAG, len(lags) / 6), lags[pairs > 0][:3].max()))
    weights = np.sqrt(pairs[used] / lags[used])
    variances, _ = optimize.nnls(models[used] * weights[:, None], squares[used] / (2 * pairs[used]) * weights)
    return np.sqrt([max(-2 * by_lag(each, each) @ models @ variances, 0) for each in influences])
