"""Stations that would spoil a fit: those that the user leaves out, and gross outliers."""

import difflib
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr
from scipy.spatial import KDTree

from strainkit._types import Array
from strainkit.data.velocities import horizontal, rigid_motion
from strainkit.earth import sphere
from strainkit.errors import InputError, Notes, some_of
from strainkit.fields.field import Field

NEIGHBOURS = 10
SMALLEST_GROSS = 10.0  # in the unit of the data: no smaller difference from the neighbours is suspect
SAME_PLACE = 1.0  # km
_NAME_AT_PLACE = re.compile(r"(.+)@(-?\d+\.?\d*)/(-?\d+\.?\d*)")


def without(velocities: xr.Dataset, exclude: Sequence[str], notes: Notes) -> xr.Dataset:
    """The stations that the user has not left out. A misspelt name would keep a bad station, so it is refused."""
    if not exclude:
        return velocities
    names, rows = velocities.station.values.astype(str), _rows_of_each(velocities, exclude)
    if lacking := [name for name, own in zip(exclude, rows, strict=True) if not own.size]:
        close = difflib.get_close_matches(lacking[0].partition("@")[0].upper(), names.tolist(), n=1)
        meant = dict.fromkeys(labels(velocities)[np.isin(names, close)].tolist())
        hint = f" Did you mean {' or '.join(map(repr, meant))}?" if meant else ""
        raise InputError(f"`exclude` names {some_of(lacking)} that the velocities lack.{hint}")
    left_out = are_named(velocities, exclude)
    notes.add(f"Left out {some_of(names[left_out])}, as asked.")
    return velocities.isel(station=~left_out)


def are_named(velocities: xr.Dataset, names: Sequence[str]) -> Array:
    """Whether each station is among some names. NAME@lon/lat means only the namesake that stands there."""
    found = np.zeros(velocities.sizes["station"], bool)
    for rows in _rows_of_each(velocities, names):
        found[rows] = True
    return found


def labels(velocities: xr.Dataset) -> Array:
    """Each station's name, with its place if a namesake stands elsewhere."""
    names, lon, lat = (velocities[name].values for name in ("station", "lon", "lat"))
    points = pd.DataFrame(sphere.unit_vectors(lon, lat)).groupby(names)
    spread = np.linalg.norm(points.transform("max") - points.transform("min"), axis=1)
    return np.array(
        [
            f"{name}@{east:.4f}/{north:.4f}" if is_shared else str(name)
            for name, east, north, is_shared in zip(
                names, lon, lat, spread > sphere.chord(SAME_PLACE), strict=True
            )
        ]
    )


def _rows_of_each(velocities: xr.Dataset, wanted: Sequence[str]) -> list[Array]:
    names, lon, lat = velocities.station.values.astype(str), velocities.lon.values, velocities.lat.values
    found = []
    for each in wanted:
        rows = np.flatnonzero(names == each)
        if not rows.size and (parts := _NAME_AT_PLACE.fullmatch(each)):
            rows, place = (
                np.flatnonzero(names == parts[1]),
                sphere.unit_vectors(float(parts[2]), float(parts[3])),
            )
            apart = np.linalg.norm(sphere.unit_vectors(lon[rows], lat[rows]) - place, axis=1)
            rows = rows[apart <= sphere.chord(SAME_PLACE)]
        found.append(rows)
    return found


def suspects(stations: xr.Dataset, notes: Notes) -> list[str]:
    """Name the stations, worst first, that differ from their neighbours far more than even a fault would make them."""
    if stations.sizes["station"] <= NEIGHBOURS + 1:
        return []
    lon, lat = stations.lon.values, stations.lat.values
    east, north, up = sphere.local_axes(lon, lat)
    relative = horizontal(stations) - np.column_stack(rigid_motion(stations).velocity(lon, lat))
    difference, _ = disagreement(up, relative[:, :1] * east + relative[:, 1:] * north)
    median, large = np.quantile(difference, [0.5, 0.85])
    gross = difference > max(50 * median, 20 * large, SMALLEST_GROSS)
    names = stations.station.values[gross][np.argsort(-difference[gross])].tolist()
    if names:
        notes.add(
            f"Suspect {some_of(names)}: up to {difference.max():.0f} {stations.ve.units} from the neighbours, where "
            f"{median:.2g} is usual. A few such stations can spoil the whole map. Exclude any that are wrong."
        )
    return names


def report_distrusted(field: Field, notes: Notes) -> None:
    """Name the stations that a robust fit has let go of, the least trusted first."""
    order = np.argsort(field._screening["trust"], kind="stable")
    names = field.velocities.station.values[order][field._screening["distrusted"][order]]
    field.summary["distrusted"] = len(names)
    if len(names):
        notes.add(f"Gave little weight to {some_of(names)} at odds with the rest.")


def disagreement(xy: Array, velocity: Array) -> tuple[Array, Array]:
    """How far each velocity is from the second most like it among its neighbours; and those neighbours.

    Unlike an outlier, a station beside a creeping fault still agrees with some of them.
    """
    _, nearest = KDTree(xy).query(xy, k=min(NEIGHBOURS + 1, len(xy)))
    return np.sort(np.linalg.norm(velocity[:, None] - velocity[nearest], axis=2), axis=1)[:, 2], nearest
