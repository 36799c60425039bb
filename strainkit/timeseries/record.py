"""A network's raw series, screened and averaged over bins of a few epochs."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import xarray as xr
from scipy import sparse

from strainkit._types import Array
from strainkit.data.dates import DAY
from strainkit.errors import InputError
from strainkit.timeseries.screening import (
    DOWNWEIGHT_VARIANCE_RATIO,
    NEIGHBOURS,
    OUTLIER,
    by_series,
    running_mean,
    screened,
)

MOST_BINS_PER_EPOCH = 20
EPOCHS_PER_BIN = 3
FEWEST_EPOCHS = 30  # that a series needs to be usable


def usable(series: xr.Dataset) -> Array:
    """Which (station, component) have enough values to learn their noise from."""
    return np.isfinite(series.displacement.values).sum(axis=0) >= FEWEST_EPOCHS


@dataclass(frozen=True)
class Record:
    """Arrays have a column for each usable series. Days are counted from the first epoch."""

    seen: Array  # which (station, component) are usable
    days: Array  # of the epochs
    daily: Array  # (epochs, series) in mm, NaN where missing or an outlier
    common: Array  # the part of the common mode that changes within a bin
    weight: Array  # of each value, 1 being usual
    jumps: Array  # (epochs, series), true at the first epoch after an offset
    step: float  # the days in a bin
    bins: Array  # of each epoch

    @classmethod
    def of(cls, series: xr.Dataset, jumps: Array) -> Self:
        """The `jumps` are over (epochs, stations)."""
        seen, time = usable(series), series.time.values
        station, component = np.nonzero(seen)
        daily = series.displacement.values[:, seen]
        common, distance = screened(daily, component)
        daily[np.abs(distance) > OUTLIER] = np.nan

        sigma = series.sigma.values[:, seen]
        stated = by_series(lambda own: own / np.median(own), np.where(sigma > 0, sigma, np.nan))
        shown = running_mean(np.minimum(distance**2, OUTLIER**2), 2 * NEIGHBOURS)
        weight = np.isfinite(daily) / np.fmax(np.fmax(stated**2, shown) / DOWNWEIGHT_VARIANCE_RATIO, 1)

        days, step, bins = _binning(time)
        # With this taken out, a series that lacks some days of a bin still has the whole bin's common mode.
        common -= _summed(common, bins)[bins] / np.bincount(bins)[bins, None]
        return cls(seen, days, daily, common, weight, jumps[:, station], step, bins)

    @property
    def centres(self) -> Array:
        """The middle day of each bin."""
        return _centres(self.step, self.bins)

    @property
    def means(self) -> Array:
        """(bins, series), about each series' median, and zero where a bin is empty."""
        return self.binned(self.daily - np.nanmedian(self.daily, axis=0) - self.common)

    @property
    def variance(self) -> Array:
        """The white variance of each mean, as a multiple of the series' usual one; infinite where a bin is empty."""
        with np.errstate(divide="ignore"):
            return EPOCHS_PER_BIN / _summed(self.weight, self.bins)

    @property
    def breaks(self) -> Array:
        """The bins at which a series' level is free. An offset inside a bin frees that bin and the next."""
        epoch, column = np.nonzero(self.jumps)
        breaks = np.zeros((self.bins[-1] + 2, self.daily.shape[1]), bool)
        breaks[self.bins[epoch], column] = breaks[self.bins[epoch - 1] + 1, column] = True
        return breaks[:-1]

    def binned(self, values: Array) -> Array:
        """The weighted means of values at the epochs."""
        total = np.maximum(_summed(self.weight, self.bins), 1e-30)
        return _summed(self.weight * np.nan_to_num(values), self.bins) / total


def bin_centres(time: Array) -> Array:
    return _centres(*_binning(time)[1:])


def _centres(step: float, bins: Array) -> Array:
    return step * (np.arange(bins[-1] + 1) + (1 - 1 / EPOCHS_PER_BIN) / 2)


def _binning(time: Array) -> tuple[Array, float, Array]:
    days = (time - time[0]) / DAY
    step = EPOCHS_PER_BIN * float(np.median(np.diff(days)))
    if days[-1] / step > MOST_BINS_PER_EPOCH * len(days):
        raise InputError(
            f"Most epochs are {86400 * step / EPOCHS_PER_BIN:,.0f} s apart, but they cover {days[-1]:,.0f} days, so "
            "the record is nearly all gaps. Resample it to one interval, such as a day."
        )
    return days, step, (days / step + 1e-6).astype(int)


def _summed(values: Array, bins: Array) -> Array:
    return sparse.csr_array((np.ones(len(bins)), (bins, np.arange(len(bins))))) @ values
