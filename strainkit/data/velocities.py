"""The velocity Dataset: what it holds, how it is checked, and its reference frame."""

import hashlib
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from strainkit._types import Array
from strainkit.data.kinds import kind_of, outer_name, outward, worded
from strainkit.data.units import check_position_units, converted, factors, unitless, with_bare_headings
from strainkit.data.variables import LENGTH, SPEED, axes, described
from strainkit.earth import spacing
from strainkit.earth.euler import EulerPole, fit_pole
from strainkit.earth.plane import NO_ROTATION
from strainkit.earth.sphere import along_and_across, unit_vectors, wrap
from strainkit.errors import InputError, Notes, some_of

REQUIRED = ("lon", "lat", "ve", "vn")
COLUMNS = (*REQUIRED, "se", "sn", "corr", "vu", "su")
SIGMA_OF = {"ve": "se", "vn": "sn", "vu": "su"}
MOST_STATIONS = 500_000
# In mm/yr. Plates move at tens, so speeds beyond these limits are likely in another unit.
SLOWEST, FASTEST, SMALLEST_SIGMA = 0.3, 1000.0, 0.01
STILL = 1e-10  # what rounding leaves of a velocity of zero

VelocityTable: TypeAlias = xr.Dataset | pd.DataFrame | Mapping[str, Any]


def as_velocities(table: VelocityTable, *, vertical: bool = False, units: str | None = None) -> xr.Dataset:
    """Check a table of velocities that is already in memory, and turn it into a Dataset.

    Parameters
    ----------
    table : Dataset, DataFrame or mapping
        It needs `lon` and `lat` in degrees and the velocities `ve` and `vn`. It may have `se`, `sn`, `vu`
        and `su`, the correlation `corr`, and names under `station`, `name` or `site`.
    vertical : bool, default False
        Whether to keep the stations that have only a vertical rate.
    units : str, optional
        The unit of the velocities and their sigmas, such as "m/yr". By default it is the one that the table
        states, in an attribute `units` or in a heading such as "ve (m/yr)", and otherwise mm/yr.

    Returns
    -------
    Dataset
        The columns over `station`, in mm/yr. An unknown sigma is NaN, an unknown correlation is 0, and
        longitudes lie within ±180°. Stations with no position or no velocity are left out, with a warning.

    Examples
    --------
    >>> import strainkit as sk
    >>> table = {"lon": [241.0, 242.0], "lat": [34.0, 35.0], "ve": [-25.0, -12.0], "vn": [22.0, 9.0]}
    >>> sk.as_velocities(table).lon.values
    array([-119., -118.])
    """
    if kind_of(with_bare_headings(table)):
        raise InputError(
            "These are displacements, and velocities are needed here. A strain method takes displacements, and so "
            "does `StaticSlip`."
        )
    return as_motion(table, vertical=vertical, units=units)


def as_displacements(table: VelocityTable, *, vertical: bool = True, units: str | None = None) -> xr.Dataset:
    """A checked table with `de` and `dn` in mm."""
    if isinstance(table, pd.DataFrame | Mapping) and not kind_of(with_bare_headings(table)):
        raise InputError(
            "These are velocities, and displacements are needed here. Read them with `read_displacements`, or give "
            "a table with the columns de and dn."
        )
    return outward(as_motion(table, vertical=vertical, units=units))


def as_motion(table: VelocityTable, *, vertical: bool = False, units: str | None = None) -> xr.Dataset:
    """Velocities or displacements, checked, and under the names of velocities."""
    if not isinstance(table, pd.DataFrame | Mapping):
        raise InputError(
            f"Velocities must be a Dataset or a DataFrame, not {type(table).__name__}. "
            "Read a file with `read_velocities`, or a named set with `datasets.load`."
        )
    check_position_units(table := with_bare_headings(table))
    if "displacement" in table:
        raise InputError(
            "These are position series. `Trajectory(detect=True).fit(series).velocities` makes velocities of them."
        )
    table, kind = outward(table) if isinstance(table, xr.Dataset) else table, kind_of(table)
    own = {name: outer_name(name) if kind else name for name in COLUMNS}
    held = [name for name in COLUMNS if own[name] in table]
    needed = REQUIRED[:2] if vertical and "vu" in held and not {"ve", "vn"} & set(held) else REQUIRED
    if missing := [own[name] for name in needed if name not in held]:
        words = f"The velocities lack {', '.join(missing)}; they need {', '.join(map(own.__getitem__, REQUIRED))}."
        raise InputError(worded(words, kind))
    scales = factors(
        table, {own[name]: sigma for name, sigma in SIGMA_OF.items()}, LENGTH if kind else SPEED, units
    )
    columns = {name: _numbers(table, own[name]) * scales.get(own[name], 1) for name in held}
    count = len(columns["lon"])
    if count > MOST_STATIONS:
        raise InputError(
            f"{count:,} stations are over the limit of {MOST_STATIONS:,}. Thin them, or take a region."
        )
    if uneven := [name for name, values in columns.items() if len(values) != count]:
        raise InputError(f"lon has {count} values, but {uneven[0]} has {len(columns[uneven[0]])}.")
    names = _names(table, count)
    for name in ("ve", "vn", "se", "sn", "corr"):
        columns.setdefault(name, np.full(count, np.nan))
    columns["corr"] = np.nan_to_num(columns["corr"])

    attrs = unitless(table)
    notes = Notes(attrs.get("notes", ""))
    complete = np.isfinite([columns[name] for name in REQUIRED]).all(axis=0)
    vertical_only = ~complete & np.isfinite(
        [columns["lon"], columns["lat"], columns.get("vu", columns["ve"] * np.nan)]
    ).all(axis=0)
    if vertical_only.any() and not (vertical or complete.any()):
        raise InputError(
            "These stations have vertical rates only. `AdaptiveSpline(vertical=True)` maps those."
        )
    if vertical_only.any() and not vertical:
        notes.add(
            f"Left out {some_of(names[vertical_only])} with only a vertical {'offset' if kind else 'rate'}."
        )
    if (lacking := ~complete & ~vertical_only).any():
        notes.add(f"Left out {some_of(names[lacking])} with no position or no {worded('velocity', kind)}.")
    complete |= vertical_only & vertical
    for wrong, problem in (
        (np.abs(columns["lat"]) > 90, "Latitude is beyond ±90° at {}. Are lon and lat swapped?"),
        (np.abs(columns["lon"]) > 360, "Longitude is beyond ±360° at {}. Positions must be in degrees."),
        ((columns["se"] < 0) | (columns["sn"] < 0), "A sigma is negative at {}. Are the columns in order?"),
        (np.abs(columns["corr"]) > 1, "The correlation is beyond ±1 at {}. Are the columns in order?"),
    ):
        if np.any(wrong & complete):
            raise InputError(problem.format(some_of(names[wrong & complete])))

    columns = {name: columns[name][complete] for name in COLUMNS if name in columns}
    columns["lon"] = wrap(columns["lon"])
    if kind:
        attrs["kind"] = kind
    else:
        _check_size(columns, notes)
    return xr.Dataset(
        described("station", columns, kind=kind), axes(station=names[complete]), attrs | notes.attrs
    )


def horizontal(velocities: xr.Dataset) -> Array:
    """East and north velocity as (n, 2)."""
    return np.column_stack([velocities.ve.values, velocities.vn.values])


def site_count(stations: xr.Dataset) -> int:
    return stations.lon.size and len(np.unique(spacing.sites(stations.lon.values, stations.lat.values)))


def covariances(velocities: xr.Dataset, notes: Notes, floor: float = 0.0) -> Array:
    """The stations' (n, 2, 2) covariances, with sigmas raised to `floor` and unusable ones replaced."""
    names, unit = velocities.station.values, worded(SPEED, kind_of(velocities))
    sigma = np.maximum(np.column_stack([velocities.se.values, velocities.sn.values]), floor)
    usable = np.isfinite(sigma) & (sigma > 0)
    typical = np.median(sigma[usable]) if usable.any() else max(1.0, floor)
    if not usable.any():
        notes.add(f"No station has a sigma: all count equally, and formal errors assume {typical:g} {unit}.")
    elif not usable.all():
        lacking = some_of(names[~usable.all(axis=1)])
        notes.add(f"Gave the median sigma, {typical:.3g} {unit}, to {lacking} with a zero or missing one.")
    sigma = np.where(usable, sigma, typical)

    singular = np.abs(velocities["corr"].values) > 0.9999
    if singular.any():
        notes.add(f"Took the correlation as 0 at {some_of(names[singular])} where it is ±1.")
    return covariance_of(sigma[:, 0], sigma[:, 1], np.where(singular, 0, velocities["corr"].values))


def covariance_of(east: Array, north: Array, corr: ArrayLike) -> Array:
    """The (n, 2, 2) covariances that go with east and north sigmas and their correlation."""
    cross = east * north * corr
    return np.stack([east**2, cross, cross, north**2], axis=-1).reshape(-1, 2, 2)


def fingerprint(velocities: xr.Dataset) -> str:
    """The SHA-256 of the numbers that a fit can use."""
    table = np.column_stack([velocities[name].values for name in (*REQUIRED, "se", "sn", "corr")])
    return hashlib.sha256(np.nan_to_num(table, nan=-1.0).astype("<f8").tobytes()).hexdigest()


def fit_euler_pole(velocities: VelocityTable, *, weighted: bool = False) -> EulerPole:
    """Find the rigid rotation that best fits some stations.

    Parameters
    ----------
    velocities : Dataset or DataFrame
        The stations, with `lon` and `lat` in degrees and `ve` and `vn` in mm/yr. Their sigmas `se` and `sn`
        and their correlation `corr` are used if they are there.
    weighted : bool, default False
        Whether to weight the stations by their sigmas. Otherwise they count equally.

    Returns
    -------
    EulerPole
        The rotation. Its `covariance` is scaled by the misfit, since real networks are not rigid.

    Examples
    --------
    >>> import strainkit as sk
    >>> velocities = sk.datasets.load("anatolia-synthetic")
    >>> pole = sk.fit_euler_pole(velocities.where(velocities.lat > 41.2, drop=True))
    >>> pole.covariance.shape
    (3, 3)
    """
    velocities = as_velocities(velocities)
    lon, lat = velocities.lon.values, velocities.lat.values
    if len(set(zip(lon, lat, strict=True))) < 2:
        raise InputError("An Euler pole needs stations at two different places or more.")
    covariance = covariances(velocities, Notes()) if weighted else None
    return fit_pole(lon, lat, horizontal(velocities), covariance)


def rigid_motion(stations: xr.Dataset) -> EulerPole:
    """The rotation that best fits the stations that have a horizontal velocity, if any do."""
    moving = stations.dropna("station", subset=["ve", "vn"])
    return (
        fit_pole(moving.lon.values, moving.lat.values, horizontal(moving)) if moving.ve.size else NO_ROTATION
    )


def change_frame(velocities: VelocityTable, pole: EulerPole) -> xr.Dataset:
    """Give velocities as they are seen from a rotating plate.

    Parameters
    ----------
    velocities : Dataset or DataFrame
        Stations with `lon`, `lat`, `ve` and `vn`, or a grid of a field.
    pole : EulerPole
        The rotation of the plate in the velocities' present frame. Passing `-pole` undoes the change.

    Returns
    -------
    Dataset
        The same, with the plate's velocity subtracted from `ve` and `vn`, in mm/yr. The sigmas are unchanged.
        A grid's `rotation` is that in the new frame too.

    Examples
    --------
    >>> import strainkit as sk
    >>> velocities = sk.datasets.load("anatolia-synthetic")
    >>> without_rotation = sk.change_frame(velocities, sk.fit_euler_pole(velocities))
    >>> round(sk.fit_euler_pole(without_rotation).rate, 6)
    0.0
    """
    if not isinstance(pole, EulerPole):
        raise InputError(f"`pole` must be an EulerPole(lon=..., lat=..., rate=...); got {pole!r}.")
    if (
        isinstance(velocities, xr.Dataset)
        and "ve" in velocities
        and velocities.ve.ndim > 1
        and not kind_of(velocities)
    ):
        moved = converted(velocities, "ve", "vn", "rotation")
    else:
        moved = as_velocities(velocities)
    lon, lat = (
        moved[name].broadcast_like(moved.ve).transpose(*moved.ve.dims).values for name in ("lon", "lat")
    )
    rigid = dict(zip(("ve", "vn"), pole.velocity(lon, lat), strict=True))
    rigid["rotation"] = unit_vectors(lon, lat) @ pole.vector
    for name in rigid.keys() & moved.keys():
        moved[name].values -= rigid[name]
    return moved


def _check_size(columns: dict[str, Array], notes: Notes) -> None:
    """Warn of speeds that cannot be in their unit. Sigmas of a like size vouch for a network that hardly moves."""
    is_vertical = "vu" in columns and np.isnan(columns["ve"]).all()
    speeds = np.abs(columns["vu"]) if is_vertical else np.hypot(columns["ve"], columns["vn"])
    speeds, sigmas = speeds[speeds > STILL], columns.get("su" if is_vertical else "se", np.zeros(0))
    if not speeds.size:
        return
    fast, sigma = np.quantile(speeds, 0.9), np.median(sigmas[sigmas > 0]) if np.any(sigmas > 0) else 0
    if fast < SLOWEST and not SMALLEST_SIGMA <= sigma < 3 * fast:
        notes.add(f"Most speeds are under {SLOWEST:g} {SPEED}. If they are in m/yr, say so with `units`.")
    if np.median(speeds) > FASTEST:
        notes.add(
            f"Most speeds are over {FASTEST:g} {SPEED}, far faster than any plate. Check their `units`."
        )


def _numbers(table: VelocityTable, name: str) -> Array:
    try:
        values = np.array(table[name], dtype=np.float64, ndmin=1)
    except (TypeError, ValueError) as error:
        raise InputError(f"The column {name} must hold numbers: {error}.") from None
    if values.ndim != 1:
        raise InputError(f"The column {name} must hold one number a station; its shape is {values.shape}.")
    return values


def _names(table: VelocityTable, count: int) -> Array:
    for column in ("station", "name", "site"):
        if column in table:
            return np.atleast_1d(table[column]).astype(str)
    if isinstance(table, pd.DataFrame):
        return table.index.to_numpy().astype(str)
    return np.arange(1, count + 1).astype(str)


def along_section(
    table: xr.Dataset,
    ends: Sequence[tuple[float, float]],
    sigmas: tuple[str, str],
    strike: float | None = None,
) -> dict[str, Array]:
    """The velocities along a section or a strike, and to its left, with their σ if the table has the `sigmas`."""
    directions, values = along_and_across(table.lon.values, table.lat.values, *ends), {}
    if strike is not None:
        sin, cos = np.sin(np.radians(strike)), np.cos(np.radians(strike))
        directions = np.array([[sin, cos], [-cos, sin]])
    for name, (east, north) in zip(("v_along", "v_across"), directions, strict=True):
        values[name] = east * table.ve.values + north * table.vn.values
        if sigmas[0] in table:
            east, north = east * table[sigmas[0]].values, north * table[sigmas[1]].values
            correlation = np.nan_to_num(table.get("corr", 0))
            values[f"{name}_std"] = np.sqrt(
                np.maximum(east**2 + north**2 + 2 * correlation * east * north, 0)
            )
    return values
