"""The series Dataset: `displacement` and `sigma` in mm over `time`, `station` and `component`."""

import hashlib
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from strainkit._types import Array
from strainkit.data.dates import as_dates
from strainkit.data.units import check_position_units, factors, unitless, with_bare_headings
from strainkit.data.variables import LENGTH, axes, described
from strainkit.earth.sphere import wrap
from strainkit.errors import InputError, Notes, some_of

DIMS = ("time", "station", "component")
COMPONENTS = ("east", "north", "up")
SIGMAS = ("se", "sn", "su")
SAME_PLACE = 0.05  # degrees
MOST_VALUES = 100_000_000
# In mm. Daily positions scatter by a few, so a scatter beyond these limits is likely in another unit, unless
# it is only that of rounding.
ROUNDING, LEAST_SCATTER, MOST_SCATTER = 1e-6, 0.05, 500.0


def series_of(
    time: Array, names: Any, lon: Array, lat: Array, displacement: Array, sigma: Array
) -> xr.Dataset:
    coords = axes(time=time, station=np.asarray(names, dtype=str), component=list(COMPONENTS))
    coords |= described("station", {"lon": wrap(lon), "lat": lat})
    return xr.Dataset(described(DIMS, {"displacement": displacement, "sigma": sigma}), coords)


def as_series(series: xr.Dataset | pd.DataFrame, *, units: str | None = None) -> xr.Dataset:
    """Check position series that are already in memory, and turn them into a Dataset.

    Parameters
    ----------
    series : DataFrame or Dataset
        A DataFrame has a row for each station and date. It needs `station`, `time`, `lon` and `lat` in
        degrees, and `east` and `north`. It may have `up` and the sigmas `se`, `sn` and `su`. A Dataset has
        the form that is returned.
    units : str, optional
        The unit of the positions and their sigmas, such as "m". By default it is the one that the table states,
        in an attribute `units` or in a heading such as "east (m)", and otherwise mm.

    Returns
    -------
    Dataset
        `displacement` and `sigma` in mm over `time`, `station` and `component`, in order of time. A component
        that was not measured is NaN.

    Examples
    --------
    >>> import pandas as pd
    >>> import strainkit as sk
    >>> table = pd.DataFrame({"time": pd.date_range("2020-01-01", periods=3), "east": [0.0, 0.4, 1.1]})
    >>> series = sk.as_series(table.assign(station="ALFA", lon=140.2, lat=35.3, north=0.0))
    >>> series.displacement.shape
    (3, 1, 3)
    """
    if isinstance(series, xr.Dataset):
        full, whole = _completed(series), factors(series, {"displacement": "sigma"}, LENGTH, units)
        scales = dict.fromkeys(COMPONENTS, whole["displacement"]) | dict.fromkeys(
            SIGMAS, whole.get("sigma", 1)
        )
        if _is_tidy(full):
            notes = Notes(series.attrs.get("notes", ""))
            check_position_units(series)
            return _from_tidy(full, notes, scales).assign_attrs(unitless(series) | notes.attrs)
        table = _as_table(full)
    elif isinstance(series, pd.DataFrame):
        table = series = with_bare_headings(series.rename(columns={"date": "time"}))
        scales = factors(table, dict(zip(COMPONENTS, SIGMAS, strict=True)), LENGTH, units)
    else:
        raise InputError(
            f"Series must be a Dataset or a DataFrame, not {type(series).__name__}. See `read_series`."
        )
    if missing := [name for name in ("station", "time", "lon", "lat") if name not in table]:
        raise InputError(
            f"The series have no {' or '.join(missing)}. Every station needs its coordinates and dates."
        )
    notes = Notes(series.attrs.get("notes", ""))
    check_position_units(series)
    return from_table(table, notes, scales).assign_attrs(unitless(series) | notes.attrs)


def from_table(table: pd.DataFrame, notes: Notes, scales: Mapping[str, float] | None = None) -> xr.Dataset:
    """The series of a table with a row for each station and date. The `scales` turn its columns into mm."""
    if not pd.api.types.is_datetime64_dtype(table["time"]):
        table = table.assign(time=as_dates(table["time"].to_numpy()))
    try:
        numbers = table.reindex(columns=["lon", "lat", *COMPONENTS, *SIGMAS]).astype(float)
    except (TypeError, ValueError) as error:
        raise InputError(f"The series must hold numbers: {error}.") from None
    table = numbers.replace([np.inf, -np.inf], np.nan).assign(
        station=table["station"].astype(str), time=table["time"]
    )
    everyone = table["station"].unique()
    table = table[table[list(COMPONENTS)].notna().any(axis=1) & table["time"].notna()]
    if table.empty:
        raise InputError("The series hold no positions. Do they cover these dates?")
    if (empty := np.setdiff1d(everyone, table["station"].unique())).size:
        notes.add(f"Left out {some_of(empty)} with no data at these dates.")
    if is_daily(table) and table["time"].dt.floor("D").nunique() < table["time"].nunique():
        table = table.assign(time=table["time"].dt.floor("D"))  # or no two stations would share an epoch
    keys = table[["station", "time"]]
    # A date that stands twice is no repeat if each row has another component.
    repeated = pd.concat(keys[table[name].notna()].loc[lambda own: own.duplicated()] for name in COMPONENTS)
    if len(repeated):
        notes.add(f"Averaged the rows that repeat a date, at {some_of(repeated['station'].unique())}.")
    _check_sigmas(table["station"][(table[list(SIGMAS)] < 0).any(axis=1)].unique())

    places = _places(table, notes)
    table = table.groupby(["time", "station"])[[*COMPONENTS, *SIGMAS]].mean().reset_index()
    times, row = np.unique(table["time"].to_numpy("datetime64[ns]"), return_inverse=True)
    if len(times) * len(places) * 3 > MOST_VALUES:
        raise InputError(
            f"{len(places):,} stations at {len(times):,} dates are too many for memory. Read fewer."
        )
    values = np.full((len(times), len(places), 6), np.nan)
    values[row, places.index.get_indexer(table["station"])] = table[[*COMPONENTS, *SIGMAS]].to_numpy()
    values *= [(scales or {}).get(name, 1) for name in (*COMPONENTS, *SIGMAS)]
    (lon, lat), (displacement, sigma) = places.to_numpy().T, np.split(values, 2, axis=-1)
    _check_size(displacement, sigma, notes)
    return series_of(times, places.index, lon, lat, displacement, sigma)


def _is_tidy(series: xr.Dataset) -> bool:
    """Whether series need no more than checking, which takes far less memory than making a table of them."""
    if not all(name in series.variables for name in ("station", "time", "lon", "lat")):
        return False
    names, time = series.station.values.astype(str), series.time.values
    return (
        series.lon.dims == series.lat.dims == ("station",)
        and all(series[name].dtype.kind == "f" for name in ("lon", "lat", "displacement", "sigma"))
        and time.dtype.kind == "M"
        and bool(np.all(np.diff(time.astype("datetime64[D]")) > np.timedelta64(0)))
        and len(set(names)) == len(names)
        and bool(np.isfinite(series.displacement.values).any())
    )


def _from_tidy(series: xr.Dataset, notes: Notes, scales: Mapping[str, float]) -> xr.Dataset:
    """What `from_table` would give. Stations come in the order in which their records begin."""
    measured, names = np.isfinite(series.displacement.values).any(axis=2), series.station.values.astype(str)
    dated, kept = np.flatnonzero(measured.any(axis=1)), np.flatnonzero(measured.any(axis=0))
    if len(kept) < len(names):
        notes.add(f"Left out {some_of(np.sort(np.delete(names, kept)))} with no data at these dates.")
    kept = kept[np.argsort(measured.argmax(axis=0)[kept], kind="stable")]
    displacement, sigma = (
        series[name].values[np.ix_(dated, kept)].astype(float, copy=False)
        for name in ("displacement", "sigma")
    )
    for values, scale in (displacement, scales["east"]), (sigma, scales["se"]):
        values[np.isinf(values) | ~measured[np.ix_(dated, kept)][..., None]] = np.nan
        values *= scale
    _check_sigmas(names[kept][(sigma < 0).any(axis=(0, 2))])
    table = pd.DataFrame({"station": names, "lon": series.lon.values, "lat": series.lat.values}).iloc[kept]
    lon, lat = _places(table.replace([np.inf, -np.inf], np.nan), notes).to_numpy(float).T
    _check_size(displacement, sigma, notes)
    return series_of(
        series.time.values[dated].astype("datetime64[ns]"), names[kept], lon, lat, displacement, sigma
    )


def _check_sigmas(negative: Array) -> None:
    if len(negative):
        raise InputError(f"A sigma is negative at {some_of(negative)}.")


def _places(table: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """The one longitude and latitude of each station."""
    places = table.groupby("station", sort=False)[["lon", "lat"]].first()
    if (lost := places.isna().any(axis=1)).any():
        raise InputError(
            f"There are no coordinates for {some_of(places.index[lost])}. Give `coordinates=` when reading."
        )
    if (wrong := (places["lat"].abs() > 90) | (places["lon"].abs() > 360)).any():
        raise InputError(
            f"Coordinates are not in degrees, or are swapped, at {some_of(places.index[wrong])}."
        )
    apart = (
        np.abs(wrap(table[["lon", "lat"]].to_numpy() - places.loc[table["station"]].to_numpy())) > SAME_PLACE
    )
    if apart.any():
        shared = some_of(table["station"][apart.any(axis=1)].unique())
        raise InputError(f"The rows of {shared} are at different places. Give each station its own name.")
    if (
        alike := places.index.str.normalize("NFKC").str.casefold().str.strip(". ").duplicated(keep=False)
    ).any():
        notes.add(
            f"Kept apart {some_of(places.index[alike])} whose names differ only in case or punctuation."
        )
    return places


def _check_size(displacement: Array, sigma: Array, notes: Notes) -> None:
    """Warn of positions that cannot be in their unit. A model is smooth, so its small changes are no such sign."""
    noise = scatter(displacement)
    if noise > MOST_SCATTER:
        notes.add(
            f"Positions scatter by over {MOST_SCATTER:g} {LENGTH} from date to date. Check their `units`."
        )
    elif ROUNDING < noise < LEAST_SCATTER:
        bends = np.abs(np.diff(displacement, 2, axis=0))
        is_smooth = np.sum(bends > noise) <= np.sum(bends <= noise)
        if not (is_smooth and (np.any(sigma > LEAST_SCATTER) or np.nanmax(np.abs(displacement)) > 1)):
            notes.add(
                f"Positions scatter by under {LEAST_SCATTER:g} {LENGTH}. If they are in m, say so with `units`."
            )


def is_daily(table: pd.DataFrame) -> bool:
    """Whether no station has two different times in one day."""
    epochs = table[["station", "time"]].drop_duplicates()
    return not epochs.assign(time=epochs["time"].dt.floor("D")).duplicated().any()


def usable_sigmas(series: xr.Dataset, notes: Notes) -> Array:
    """The sigmas; where one is zero or missing, the component's median, or else its day-to-day scatter."""
    sigma, measured = series.sigma.values.copy(), np.isfinite(series.displacement.values)
    lacking = measured & ~(sigma > 0)
    if lacking.any():
        stations = some_of(series.station.values[lacking.any(axis=(0, 2))])
        notes.add(f"Sigmas are zero or missing at {stations}; typical ones for each component stand in.")
    for k in range(3):
        known = sigma[..., k][measured[..., k] & ~lacking[..., k]]
        typical = np.median(known) if known.size else scatter(series.displacement.values[..., k])
        sigma[..., k][~(sigma[..., k] > 0)] = typical
    return sigma


def scatter(values: Array) -> float:
    """The σ of white noise, from the median change between epochs along the first axis; 1 if there is none."""
    change = np.abs(np.diff(values, axis=0))
    change = change[change > 0]
    return float(1.4826 * np.median(change) / np.sqrt(2)) if change.size else 1.0


def fingerprint(series: xr.Dataset) -> str:
    digest = hashlib.sha256(series.time.values.astype("datetime64[s]").astype("<f8").tobytes())
    for name in "displacement", "sigma", "lon", "lat":
        for rows in np.array_split(series[name].values, 32):  # a large network is not copied whole
            digest.update(np.nan_to_num(rows, nan=-1.0).astype("<f8").tobytes())
    return digest.hexdigest()


def _completed(series: xr.Dataset) -> xr.Dataset:
    """With every component, and with sigmas, in the usual order of dimensions."""
    if "displacement" not in series or set(series.displacement.dims) != set(DIMS):
        raise InputError("Series need a `displacement` over time, station and component. See `read_series`.")
    if not set(series.component.values) <= set(COMPONENTS):
        raise InputError(f"The components must be among {', '.join(COMPONENTS)}.")
    full = series.reindex(component=list(COMPONENTS), copy=False)
    if "sigma" not in full or set(full.sigma.dims) != set(DIMS):
        full["sigma"] = full.get("sigma", np.nan) + xr.zeros_like(full.displacement)
    return full.transpose(*DIMS, ...)


def _as_table(full: xr.Dataset) -> pd.DataFrame:
    epochs, count = full.sizes["time"], full.sizes["station"]
    columns: Mapping[str, Array] = {
        "time": np.repeat(full.time.values, count),
        **{
            name: np.tile(full[name].values, epochs)
            for name in ("station", "lon", "lat")
            if name in full.variables
        },
        **dict(zip(COMPONENTS, full.displacement.values.reshape(-1, 3).T, strict=True)),
        **dict(zip(SIGMAS, full.sigma.values.reshape(-1, 3).T, strict=True)),
    }
    return pd.DataFrame(columns)
