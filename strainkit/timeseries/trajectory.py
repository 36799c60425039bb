"""The steady, seasonal and stepwise part of each series: what remains is the transient, and its slope a velocity."""

from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy.ndimage import median_filter

from strainkit._types import Array
from strainkit.data.dates import DAY, YEAR, as_window
from strainkit.data.series import DIMS, as_series, usable_sigmas
from strainkit.data.variables import attributes
from strainkit.data.velocities import as_velocities
from strainkit.errors import InputError, Notes, some_of
from strainkit.io.series.offsets import Offsets, as_offsets, dates_by_station
from strainkit.settings import Settings, choice, declare, number, with_parameters
from strainkit.timeseries.rate_sigma import rate_sigma

HARMONICS = {"semiannual": 2, "annual": 1, "none": 0}
FEWEST_EPOCHS, SHORTEST = 12, 30  # days
NEIGHBOURING_DAYS = 15  # an outlier is judged against the median of this many days
EDGE_DAYS = 10  # the days on each side from which an offset in the excluded window is measured
# The fit needs this many values between an offset and the excluded window to tell the two steps apart.
FEWEST_BETWEEN = 3
MOST_INFLATION = 10.0  # the largest factor by which the other terms may raise the rate's σ


class TrajectoryFit(NamedTuple):
    """`series` is what the trajectory leaves, less outliers, ready for a slip filter. Its `trajectory` variable is
    what was removed. `velocities` are the slopes, ready for a strain method.
    """

    series: xr.Dataset
    velocities: xr.Dataset


def _window(value: Any) -> tuple[str, str]:
    if isinstance(value, str) or not hasattr(value, "__len__") or len(value) != 2 or None in list(value):
        raise InputError(f"needs a start and an end; got {value!r}.")
    start, end = (np.datetime_as_string(np.asarray(each), "s") for each in as_window(*value))
    return str(start), str(end)


@with_parameters
class Trajectory(Settings):
    """A trend, annual and semi-annual terms and offsets, fitted to each position series by weighted least squares.

    The trend is the station's velocity, and what the fit leaves is the transient motion that a slip filter
    takes.

    Examples
    --------
    >>> import strainkit as sk
    >>> series = sk.datasets.load("subduction-synthetic").isel(station=slice(3))
    >>> fitted = sk.Trajectory(seasons="annual", exclude=("2005-09-01", "2006-01-31")).fit(series)
    >>> fitted.velocities.ve.units
    'mm/yr'
    """

    seasons: str = choice(*HARMONICS, help="the seasonal terms to fit; semiannual includes the annual one")
    offsets: Offsets = declare(
        kind="file",
        default=(),
        convert=as_offsets,
        accepts="list of dates, dict or path",
        help="known offsets: dates, {station: dates}, or a file",
    )
    exclude: tuple[str, str] | None = declare(
        kind="numbers",
        default=None,
        convert=_window,
        words=("start", "end"),
        help="the dates of a window left out of the fit. The step across it is allowed for, and stays in the series",
    )
    outlier_threshold: float = number(
        5.0,
        usual=(3, 10),
        allow_zero=True,
        help="days that stand this many σ from their neighbours are dropped; 0 keeps all",
    )

    def fit(self, series: xr.Dataset | pd.DataFrame) -> TrajectoryFit:
        """Fit every series. A station whose record is too short to give a trend is left out, with a warning.

        Parameters
        ----------
        series : Dataset or DataFrame
            Daily positions in mm, as `read_series` gives them.

        Returns
        -------
        series : Dataset
            The positions in mm with the trajectory and the outliers removed. The variable `trajectory` is
            what was subtracted.
        velocities : Dataset
            The trends and their sigmas in mm/yr, ready for a strain method. The two results come as a named
            tuple.

        Examples
        --------
        >>> import strainkit as sk
        >>> series = sk.datasets.load("subduction-synthetic").isel(station=slice(3))
        >>> transient, velocities = sk.Trajectory().fit(series)
        """
        series = as_series(series)
        notes = Notes(series.attrs.get("notes", ""))
        time, values, sigma = series.time.values, series.displacement.values, usable_sigmas(series, notes)
        offsets = list(dates_by_station(self.offsets, series.station.values, notes).values())
        cleaned, removed = np.full((2, *values.shape), np.nan)
        rates = np.full((2, *values.shape[1:]), np.nan)
        for station, component in np.argwhere(np.isfinite(values).any(axis=0)):
            days = np.flatnonzero(np.isfinite(values[:, station, component]))
            own = days, station, component
            if fitted := self._fit_one(offsets[station], time[days], values[own], sigma[own]):
                removed[own], kept, rates[:, station, component] = fitted
                cleaned[own] = np.where(kept, values[own] - removed[own], np.nan)

        solved = np.isfinite(rates[0, :, :2]).all(axis=1)
        advice = "too short or too broken to tell a trend from " + (
            "offsets" if self.seasons == "none" else "seasons and offsets"
        )
        if not solved.any():
            fewer = "" if self.seasons == "none" else ", or fewer `seasons`"
            raise InputError(f"Every series is {advice}. Use longer ones{fewer}.")
        if not solved.all():
            notes.add(f"Left out {some_of(series.station.values[~solved])}: {advice}.")
        if outliers := int(np.sum((np.isfinite(removed) & np.isnan(cleaned))[:, solved])):
            notes.add(
                f"Dropped {outliers:,} of {np.isfinite(removed[:, solved]).sum():,} values as outliers."
            )
        if unsure := [
            name
            for name, own, dates in zip(
                series.station.values, np.isfinite(values).any(axis=2).T, offsets, strict=True
            )
            if self._hides_motion(time[own], dates)
        ]:
            notes.add(
                f"An offset falls in a gap of the excluded window at {some_of(unsure)}. "
                "Any motion in that gap was removed with it."
            )
        result = series.assign(
            displacement=series.displacement.copy(data=cleaned),
            trajectory=(DIMS, removed, attributes("trajectory")),
        )
        result = result.isel(station=solved).assign_attrs(notes.attrs)
        columns = dict(
            zip(("ve", "vn", "vu", "se", "sn", "su"), np.hstack(list(rates[:, solved])).T, strict=True)
        )
        velocities = as_velocities(
            {name: result[name].values for name in ("station", "lon", "lat")} | columns
        )
        return TrajectoryFit(result, velocities.assign_attrs(result.attrs))

    def _hides_motion(self, time: Array, offsets: list[str]) -> bool:
        """Whether an offset lies in a gap that covers more than a few days of the excluded window."""
        if not self.exclude:
            return False
        first = np.searchsorted(time, np.array(offsets, time.dtype))
        first = first[(first > 0) & (first < len(time))]
        inside = np.clip(time, *np.array(self.exclude, time.dtype))
        return bool(np.any(inside[first] - inside[first - 1] > EDGE_DAYS * DAY))

    def _fit_one(
        self, offsets: list[str], time: Array, values: Array, sigma: Array
    ) -> tuple[Array, Array, Array] | None:
        """What to remove, which days to keep, and the rate with its σ; None if the rate cannot be told."""
        years = (time - time[0]) / DAY / YEAR
        outside = np.ones(len(time), bool)
        if self.exclude:
            outside = (time < np.datetime64(self.exclude[0])) | (time > np.datetime64(self.exclude[1]))
        waves = [
            wave(2 * np.pi * (k + 1) * years)
            for k in range(HARMONICS[self.seasons])
            for wave in (np.sin, np.cos)
        ]
        jumps = [time >= np.datetime64(when) for when in offsets]
        jumps = [jump for jump in jumps if jump.any() and not jump.all()]
        across = time > np.datetime64(self.exclude[1]) if self.exclude else ~outside
        # The fit cannot tell a jump in or beside the window from the step across it, so such a jump is measured
        # from the days on either side.
        firsts = {
            int(jump.argmax())
            for jump in jumps
            if self.exclude and np.sum((jump != across)[outside]) < FEWEST_BETWEEN
        }
        hidden: Array = np.zeros(len(time))
        for first in sorted(firsts):
            hidden[first:] += _jump_at(first, years, values - hidden)
        values, jumps = values - hidden, [jump for jump in jumps if jump.argmax() not in firsts]
        design = np.column_stack([years - years.mean(), np.ones(len(time)), *waves, *jumps])
        full = np.column_stack([design, across]) if 0 < np.sum(across[outside]) < outside.sum() else design

        kept = np.ones(len(time), bool)
        for _ in range(3):
            used = kept & outside
            if used.sum() < max(FEWEST_EPOCHS, 2 * full.shape[1]) or np.ptp(years[used]) < (
                1 if waves else SHORTEST / YEAR
            ):
                return None
            influence = np.linalg.pinv(full[used] / sigma[used, None], rcond=1e-10) / sigma[used]
            terms = influence @ values[used]
            removed = design @ terms[: design.shape[1]]
            residuals = values[used] - full[used] @ terms
            if self.outlier_threshold:
                local = values - removed - median_filter(values - removed, NEIGHBOURING_DAYS, mode="nearest")
                kept = np.abs(local) <= self.outlier_threshold * max(
                    1.4826 * np.median(np.abs(local)), np.median(sigma) / 2
                )

        simplest = 1 / np.sqrt(np.sum((years[used] - years[used].mean()) ** 2))
        if np.linalg.norm(influence[0]) > MOST_INFLATION * simplest:
            return None
        days = np.round(years[used] * YEAR).astype(int)
        rate = np.array([terms[0], rate_sigma(days, residuals, influence[0])])
        return removed + hidden, kept, rate


def _jump_at(first: int, years: Array, values: Array) -> float:
    """The step before index `first`, from a few values on each side, less the slope that they share."""
    sides = [
        np.arange(len(values))[side]
        for side in (slice(max(first - EDGE_DAYS, 0), first), slice(first, first + EDGE_DAYS))
    ]
    slopes = [
        (values[j] - values[i]) / (years[j] - years[i]) for side in sides for i, j in combinations(side, 2)
    ]
    level = values - np.median(slopes or [0]) * years
    return float(np.median(level[sides[1]]) - np.median(level[sides[0]]))
