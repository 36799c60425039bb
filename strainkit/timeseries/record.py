"""A network's raw series, screened and averaged over bins of a few epochs."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import xarray as xr
from scipy import sparse

from strainkit._types import Array
from strainkit.data.dates import DAY, first_epochs
from strainkit.errors import Notes, some_of
from strainkit.io.series.offsets import Offsets, dates_by_station
from strainkit.timeseries.screening import (
    DOWNWEIGHT_VARIANCE_RATIO,
    NEIGHBOURS,
    OUTLIER,
    by_series,
    running_mean,
    screened,
)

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
    def of(cls, series: xr.Dataset, offsets: Offsets, notes: Notes) -> Self:
        seen, time, names = usable(series), series.time.values, series.station.values
        if (short := ~seen.any(axis=1)).any():
            notes.add(f"Left out {some_of(names[short])} with under {FEWEST_EPOCHS} dates.")
        station, component = np.nonzero(seen)
        daily = series.displacement.values[:, seen]
        common, distance, jumps = screened(daily, station, component)
        daily[np.abs(distance) > OUTLIER] = np.nan
        for number, dates in enumerate(dates_by_station(offsets, names, notes).values()):
            first = np.searchsorted(time, first_epochs(dates, time))
            jumps[np.ix_(first[(first > 0) & (first < len(time))], station == number)] = True

        sigma = series.sigma.values[:, seen]
        stated = by_series(lambda own: own / np.median(own), np.where(sigma > 0, sigma, np.nan))
        shown = running_mean(np.minimum(distance**2, OUTLIER**2), 2 * NEIGHBOURS)
        weight = np.isfinite(daily) / np.fmax(np.fmax(stated**2, shown) / DOWNWEIGHT_VARIANCE_RATIO, 1)

        days = (time - time[0]) / DAY
        step = EPOCHS_PER_BIN * float(np.median(np.diff(days)))
        bins = (days / step + 1e-6).astype(int)
        # With this taken out, a series that lacks some days of a bin still has the whole bin's common mode.
        common -= _summed(common, bins)[bins] / np.bincount(bins)[bins, None]
        return cls(seen, days, daily, common, weight, jumps, step, bins)

    @property
    def centres(self) -> Array:
        """The middle day of each bin."""
        return self.step * (np.arange(self.bins[-1] + 1) + (1 - 1 / EPOCHS_PER_BIN) / 2)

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

    def binned(self, values: Array, columns: slice = slice(None)) -> Array:
        """The weighted means of values at the epochs."""
        weight = self.weight[:, columns]
        return _summed(weight * np.nan_to_num(values), self.bins) / np.maximum(
            _summed(weight, self.bins), 1e-30
        )

    def with_offsets(self, near: Array) -> Self:
        """Add an offset `near` each marked (bin, series), at the epoch that best separates two levels."""
        jumps = self.jumps.copy()
        for middle, column in np.argwhere(near):
            measured = np.flatnonzero(self.weight[:, column])
            split = np.searchsorted(self.bins[measured], middle)
            around = measured[max(split - NEIGHBOURS, 0) : split + NEIGHBOURS]
            values = self.daily[around, column] - self.common[around, column]
            before = np.arange(1, len(around))
            contrast = np.cumsum(values - values.mean())[:-1] ** 2 / (before * before[::-1])
            jumps[around[1 + contrast.argmax()], column] = True
        return replace(self, jumps=jumps)


def _summed(values: Array, bins: Array) -> Array:
    return sparse.csr_array((np.ones(len(bins)), (bins, np.arange(len(bins))))) @ values
