"""What `Trajectory.fit` returns."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from strainkit._types import Array
from strainkit.data.dates import DAY, as_dates, day_of
from strainkit.data.kinds import DISPLACEMENTS
from strainkit.data.series import DIMS, SIGMAS
from strainkit.data.variables import axes, described
from strainkit.data.velocities import as_displacements, as_velocities
from strainkit.errors import InputError
from strainkit.timeseries.motion import motion_between
from strainkit.timeseries.parts import DAY_ZERO, Offset, StationFit

SIZES = ("de", "dn", "du")
WAVES = ("annual_sine", "annual_cosine", "semiannual_sine", "semiannual_cosine")
NOISES = ("white_noise", "flicker_noise", "walk_noise")


class _Pair(NamedTuple):
    series: xr.Dataset
    velocities: xr.Dataset


class TrajectoryFit(_Pair):
    """The result of `Trajectory.fit`. It unpacks as `series, velocities`.

    Attributes
    ----------
    series : Dataset
        What the trajectory leaves, less outliers, in mm. Its variable `trajectory` is what was removed.
    velocities : Dataset
        The trends and their sigmas in mm/yr, ready for a strain method.
    offsets : DataFrame
        A row for each offset that was fitted: its `station`, the `date` of the first position that shows it, its
        `kind`, its size `de`, `dn` and `du` in mm, and their sigmas `se`, `sn` and `su`. The kind is "listed",
        "station", "earthquake" or "frame".
    parameters : Dataset
        The seasonal terms of each series, whose phase is counted from the start of 2000. With `detect`, also its
        noise, the `postseismic` amplitude and `time_constant` of each earthquake, and which stations are
        `unsteady`. A variable whose name ends in `_std` is a σ.
    raw : Dataset
        The series that were fitted, outliers and all.

    Examples
    --------
    >>> import strainkit as sk
    >>> series = sk.datasets.load("earthquake-synthetic").isel(station=slice(5))
    >>> fitted = sk.Trajectory(detect=True).fit(series)
    >>> fitted.summary["earthquakes"]
    ['2003-09-27']
    >>> fitted.displacements("2003-09-27").de.units
    'mm'
    """

    offsets: pd.DataFrame
    parameters: xr.Dataset
    raw: xr.Dataset
    _unfitted: pd.DataFrame

    @property
    def summary(self) -> dict[str, Any]:
        """What was found, by name. `batch.table` shows it."""
        kinds, velocities = self.offsets.kind, self.velocities
        unsteady = self.parameters.get("unsteady", False) & xr.ones_like(self.parameters.station, bool)
        return {
            "stations": velocities.sizes["station"],
            "dates": " to ".join(day_of(each) for each in self.series.time.values[[0, -1]]),
            "earthquakes": self._dates("earthquake"),
            "steps of the frame": self._dates("frame"),
            "offsets found at single stations": int((kinds == "station").sum()),
            "listed offsets that were fitted": int((kinds == "listed").sum()),
            "stations that are not steady": unsteady.station.values[unsteady].tolist(),
            "median horizontal σ (mm/yr)": float(np.median([velocities.se, velocities.sn])),
        }

    def displacements(self, start: Any, end: Any = None, *, keep_trend: bool = False) -> xr.Dataset:
        """Give the offsets of one earthquake, or the motion of the stations between two dates.

        Parameters
        ----------
        start : str or date
            Alone, it is the day of an earthquake or of a listed offset, and may be out by a day.
        end : str or date, optional
            With this, the result is all the motion from `start` to `end`, earthquakes included, but without the
            seasons and the offsets that are not earthquakes. Each position is a mean over a month.
        keep_trend : bool, default False
            Whether that motion includes each station's steady velocity.

        Returns
        -------
        Dataset
            `de`, `dn` and `du` and their sigmas `se`, `sn` and `su`, in mm over `station`, with `lon` and `lat`. It
            has the stations with positions on both sides, even those that moved too little for an offset to be
            fitted.
        """
        if end is None:
            return self._of_earthquake(start)
        dates = as_dates([start, end], "`start` and `end`")
        if dates[1] <= dates[0]:
            raise InputError(f"`end` must come after `start`; got {day_of(dates[0])} to {day_of(dates[1])}.")
        moved, std = motion_between(
            self.series, self.velocities, self.offsets, self.parameters, dates, keep_trend
        )
        if not (kept := np.isfinite(moved[:, :2]).all(axis=1)).any():
            raise InputError(f"No station has positions near both {day_of(dates[0])} and {day_of(dates[1])}.")
        columns = dict(zip((*SIZES, *SIGMAS), np.hstack([moved, std])[kept].T, strict=True))
        places = self.velocities[["lon", "lat"]].isel(station=kept)
        return as_displacements(
            places.assign(described("station", columns, kind=DISPLACEMENTS))
        ).assign_attrs(start=day_of(dates[0]), end=day_of(dates[1]))

    def _of_earthquake(self, date: Any) -> xr.Dataset:
        day = as_dates([date], "`date`")[0].astype("datetime64[D]")
        table = pd.concat([self.offsets, self._unfitted])
        for kind in "earthquake", "listed":
            rows = table[table.kind == kind]
            apart = np.abs(rows.date.to_numpy("datetime64[D]") - day)
            if np.any(apart <= DAY):
                rows = rows[rows.date == rows.date.iloc[apart.argmin()]].set_index("station")
                places = self.velocities[["lon", "lat"]].sel(station=self.velocities.station.isin(rows.index))
                columns = rows.loc[places.station.values, [*SIZES, *SIGMAS]].to_dict("list")
                offsets = as_displacements(places.assign(described("station", columns, kind=DISPLACEMENTS)))
                return offsets.assign_attrs(date=day_of(rows.date.iloc[0]))
        known = ", ".join(self._dates("earthquake")) or "none, for which `detect=True` is needed"
        raise InputError(
            f"No earthquake was fitted within a day of {day}. Those that were found are: {known}."
        )

    def _of_station(self, name: str) -> "TrajectoryFit":
        """A part that is small enough to send to another process."""
        part = TrajectoryFit(self.series.sel(station=[name]), self.velocities.sel(station=[name]))
        part.raw, part.parameters = self.raw.sel(station=[name]), self.parameters.sel(station=[name])
        part.offsets = self.offsets[self.offsets.station == name]
        return part

    def _dates(self, kind: str) -> list[str]:
        return sorted({day_of(each) for each in self.offsets.date[self.offsets.kind == kind].to_numpy()})


def gathered(
    raw: xr.Dataset,
    days: dict[int, Array],
    fits: dict[int, StationFit],
    time_constants: dict[float, float],
) -> TrajectoryFit:
    """Put together the fits of some stations, which are given by their places in the series."""
    if len(fits) < raw.sizes["station"]:
        raw = raw.isel(station=list(fits))
    every_day, names = (raw.time.values - DAY_ZERO) / DAY, raw.station.values
    removed, cleaned = np.full(raw.displacement.shape, np.nan), raw.displacement.values.copy()
    for column, (number, fit) in enumerate(fits.items()):
        rows = np.searchsorted(every_day, days[number])
        removed[rows, column] = fit.trajectory
        cleaned[rows, column] += np.where(fit.outliers, np.nan, 0)
    cleaned -= removed
    series = raw.assign(
        displacement=raw.displacement.copy(data=cleaned), **described(DIMS, {"trajectory": removed})
    )

    rates = np.hstack([[fit.steady[k, 0] for fit in fits.values()] for k in (0, 1)])
    columns = dict(zip(("ve", "vn", "vu", *SIGMAS), rates.T, strict=True))
    velocities = as_velocities({name: raw[name].values for name in ("station", "lon", "lat")} | columns)
    result = TrajectoryFit(series, velocities.assign_attrs(raw.attrs))
    result.raw, result.parameters = raw, _parameters(raw, list(fits.values()), time_constants)
    result.offsets = offset_table(names, [fit.offsets for fit in fits.values()])
    result._unfitted = offset_table(names, [fit.unfitted for fit in fits.values()])
    return result


def offset_table(names: Array, offsets: list[list[Offset]]) -> pd.DataFrame:
    rows = [
        (name, each)
        for name, own in zip(names, offsets, strict=True)
        for each in sorted(own, key=lambda one: one.day)
    ]
    table = pd.DataFrame(
        [[*each.size, *each.std] for _, each in rows], columns=[*SIZES, *SIGMAS], dtype=float
    )
    table.insert(0, "kind", np.array([each.kind for _, each in rows], str))
    table.insert(0, "date", _dates([each.day for _, each in rows]))
    table.insert(0, "station", np.array([name for name, _ in rows], str))
    return table


def _parameters(raw: xr.Dataset, fits: list[StationFit], time_constants: dict[float, float]) -> xr.Dataset:
    def with_stds(names: Any, pairs: Array, dims: tuple[str, ...] = DIMS[1:]) -> dict[str, Any]:
        """The `pairs` are over station, value and σ, name, and component."""
        values = {
            name + end: pairs[:, which, number]
            for number, name in enumerate(names[: pairs.shape[2]])
            for which, end in enumerate(("", "_std"))
        }
        return described(dims, values, "formal")

    variables = with_stds(WAVES, np.array([fit.steady[:, 1:] for fit in fits]))
    coords: dict[Any, Any] = dict(raw.drop_dims("time").coords)
    if np.isfinite(noise := np.array([fit.noise for fit in fits])).any():
        none = np.full((2, 3), np.nan)
        decays = np.reshape(
            [[fit.decays.get(day, none) for day in time_constants] for fit in fits], (len(fits), -1, 2, 3)
        )
        variables |= with_stds(NOISES, noise)
        variables |= with_stds(
            ["postseismic"], decays.swapaxes(1, 2)[:, :, None], ("station", "earthquake", "component")
        )
        variables |= described("earthquake", {"time_constant": np.array(list(time_constants.values()))})
        variables |= described("station", {"unsteady": [fit.is_unsteady for fit in fits]})
        coords |= axes(earthquake=_dates(list(time_constants)))
    return xr.Dataset(variables, coords, raw.attrs)


def _dates(days: list[float]) -> Array:
    return DAY_ZERO + np.round(np.array(days) * 86400).astype("timedelta64[s]")
