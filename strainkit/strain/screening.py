"""Rows that would spoil a fit without a word: repeats, and gross outliers."""

import difflib
from collections.abc import Sequence

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from strainkit._types import Array
from strainkit.data.velocities import REQUIRED
from strainkit.earth import sphere
from strainkit.earth.spacing import sites
from strainkit.errors import InputError, Notes, some_of
from strainkit.fields.field import Field

NEIGHBOURS = 10
SMALLEST_GROSS = 10.0  # mm/yr
ONE_MONUMENT = 0.001  # km
SAME_VELOCITY = 0.005  # mm/yr; a change of frame parts equal velocities at one site by less


def without(velocities: xr.Dataset, exclude: Sequence[str], notes: Notes) -> xr.Dataset:
    """The stations that the user has not left out. A misspelt name would keep a bad station, so it is refused."""
    if not exclude:
        return velocities
    names = velocities.station.values.astype(str)
    if lacking := [name for name in exclude if name not in names]:
        close = difflib.get_close_matches(lacking[0].upper(), names.tolist(), n=1)
        hint = f" Did you mean {close[0]!r}?" if close else ""
        raise InputError(f"`exclude` names {some_of(lacking)} that the velocities lack.{hint}")
    left_out = np.isin(names, exclude)
    notes.add(f"Left out {some_of(names[left_out])}, as asked.")
    return velocities.isel(station=~left_out)


def repeats(velocities: xr.Dataset, *, exact: bool = False) -> Array:
    """The rows that give an earlier row's measurement again.

    They have its velocity and lie at its site or, if `exact`, at the very same position. In a table with no names,
    a row within centimetres of another is of the same monument, whatever its velocity.
    """
    table = velocities[list(REQUIRED)].to_pandas()
    if exact or not len(table):
        return table.duplicated().to_numpy()
    lon, lat = velocities.lon.values, velocities.lat.values
    repeated = (
        table[["ve", "vn"]].round(6).assign(site=(site := sites(lon, lat))).duplicated().to_numpy(copy=True)
    )
    rest = np.flatnonzero(~repeated)
    alike = KDTree(np.column_stack([site, table["ve"], table["vn"]])[rest])
    repeated[rest[alike.query_pairs(SAME_VELOCITY, output_type="ndarray")[:, 1]]] = True
    if all(str(name).isdecimal() for name in velocities.station.values):
        points = sphere.unit_vectors(lon, lat)
        first, later = KDTree(points).query_pairs(sphere.chord(ONE_MONUMENT), output_type="ndarray").T
        # Positions that are equal may only have been rounded.
        repeated[later[np.any(points[first] != points[later], axis=1)]] = True
    return repeated


def without_repeats(velocities: xr.Dataset, notes: Notes, *, exact: bool = False) -> xr.Dataset:
    """A measurement that is given twice would pass for two that agree perfectly."""
    repeated = repeats(velocities, exact=exact)
    if repeated.any():
        names = some_of(velocities.station.values[repeated], "row")
        notes.add(
            f"Left out {names} that repeat an earlier one. Repeats are merged, so that no measurement counts twice."
        )
    return velocities.isel(station=~repeated)


def suspects(xy: Array, velocity: Array) -> Array:
    """The stations, worst first, that differ from their neighbours far more than even a fault would make them."""
    if len(xy) <= NEIGHBOURS + 1:
        return np.zeros(0, dtype=int)
    difference, _ = disagreement(xy, velocity)
    usual, large = np.quantile(difference, [0.5, 0.85])
    gross = np.flatnonzero(difference > max(50 * usual, 20 * large, SMALLEST_GROSS))
    return gross[np.argsort(-difference[gross])]


def report_outliers(names: Array, xy: Array, velocity: Array, notes: Notes) -> list[str]:
    if (gross := suspects(xy, velocity)).size:
        difference, _ = disagreement(xy, velocity)
        notes.add(
            f"Suspect {some_of(names[gross])}: up to {difference.max():.0f} mm/yr from the neighbours, where "
            f"{np.median(difference):.2g} is usual. A few such stations can spoil the whole map. Exclude any that "
            "are wrong."
        )
    return names[gross].tolist()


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
