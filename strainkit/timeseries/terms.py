"""The terms of one station's model, and what is known of its errors before it is fitted."""

import numpy as np

from strainkit._types import Array
from strainkit.data.dates import YEAR
from strainkit.data.series import LEAST_SCATTER
from strainkit.timeseries.parts import Known, Station
from strainkit.timeseries.regression import UNKNOWN, Errors
from strainkit.timeseries.screening import DOWNWEIGHT_VARIANCE_RATIO, daily_scatter, running_mean

SEASONAL_STD = 5.0  # mm, the prior σ of a seasonal term, which matters only in a record of a year or two
# The prior σ of the amplitude of a decay, as a share of the earthquake's step. And the share of the step by which
# the real motion strays from one logarithm, for each factor of e in time.
DECAY_SHARE, DECAY_ERROR = 0.2, 0.02


class Terms:
    """The columns of a station's level, trend, seasons, known steps and decays, with their prior σ."""

    def __init__(self, station: Station, known: list[Known]) -> None:
        self.station, days = station, station.days
        columns = [np.ones(len(days)), (days - days.mean()) / YEAR, *station.waves]
        prior = [UNKNOWN, UNKNOWN, *[SEASONAL_STD] * (len(columns) - 2)]
        self.steady = slice(1, len(columns))
        self.steps: dict[int, Known] = {}
        self.decays: dict[int, Known] = {}
        self.wander = np.zeros(len(days))
        # Steps with no value between them are one step, which is named for the largest.
        for each in by_epoch(days, known).values():
            self.steps[len(columns)] = each
            columns.append(1.0 * (days >= each.day))
            prior.append(UNKNOWN)
        self.earthquakes = [
            each
            for each in station.known
            if each.kind == "earthquake" and each.is_sure and each.day < days[-1]
        ]
        for each in self.earthquakes:
            if np.isfinite(each.time_constant):
                self.decays[len(columns)] = each
                columns.append(decay(days, each.day, each.time_constant))
                prior.append(max(DECAY_SHARE * each.size, 0.1))
                self.wander += (DECAY_ERROR * each.size) ** 2 * np.diff(columns[-1], prepend=columns[-1][0])
        self.columns, self.prior = np.column_stack(columns), np.array(prior)

    def beside(self, values: Array) -> Array:
        return np.column_stack([np.nan_to_num(values - np.nanmedian(values)), self.columns])

    def errors(self, values: Array, component: int, walk: Array | float) -> Errors:
        """A value loses weight where its sigma is large, or where the series shows more scatter than usual.

        The `walk` is in mm² a day. In the excluded window the series is free to go as far as it does go.
        """
        days, measured, inside = self.station.days, np.isfinite(values), ~self.station.outside
        scatter = max(daily_scatter(values[measured]), LEAST_SCATTER)
        sigma = self.station.sigma[measured, component]
        squares = np.minimum(np.diff(values[measured], prepend=np.nan) ** 2 / (2 * scatter**2), 25)
        stated = (sigma / np.median(sigma)) ** 2
        # Snow on an antenna raises the scatter for some weeks, and moves the mean for as long.
        weeks, months = (np.interp(days, days[measured], running_mean(squares, width)) for width in (30, 180))
        factors = np.maximum(
            np.column_stack([weeks, weeks, months, months, months]) / DOWNWEIGHT_VARIANCE_RATIO, 1
        )
        white = np.full(len(values), np.inf)
        white[measured] = np.fmax(stated / DOWNWEIGHT_VARIANCE_RATIO, factors[measured, 0])
        wander = self.wander + walk * np.diff(days, prepend=days[0])
        if window := self.station.window:
            ends = np.interp(window, days[measured], values[measured])
            reach = 2 * np.ptp(np.append(ends, values[inside & measured]))
            reach = np.fmin(reach, self.station.window_reach * scatter)
            wander = wander + reach**2 * np.diff(
                np.clip(days, *window), prepend=np.clip(days[0], *window)
            ) / np.ptp(window)
        return Errors(days, scatter, white, factors, wander)


def by_epoch(days: Array, known: list[Known]) -> dict[int, Known]:
    return {int(np.searchsorted(days, each.day)): each for each in sorted(known, key=lambda each: each.size)}


def decay(days: Array, start: float, time_constant: Array | float) -> Array:
    return np.log1p(np.maximum(days - start, 0) / time_constant)
