"""Several velocity fields as one, in the frame of the first."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.spatial import KDTree

from strainkit._types import Array
from strainkit.data.variables import SPEED, described
from strainkit.data.velocities import VelocityTable, as_velocities, covariances
from strainkit.earth import spacing, sphere
from strainkit.earth.euler import EulerPole, fit_pole, velocity_std
from strainkit.errors import InputError, Notes, counted, quietly, some_of
from strainkit.settings import to_number

FEWEST_SHARED = 3  # sites. Two would fix a rotation, but could hardly show a mistake
DISAGREES_BEYOND = 4.0  # standard deviations
ROUNDS = 20
RAYLEIGH_MEDIAN = np.sqrt(2 * np.log(2))  # of the length of a vector of two unit Gaussians


def combine_velocities(fields: Sequence[VelocityTable], *, within: float = 1.0) -> xr.Dataset:
    """Join velocity fields that are in different reference frames, by the sites that they share.

    Each field is rotated into the frame of the first. The rotation is fitted to the sites that it shares with
    those that are already joined, and sites that disagree get next to no weight. A shared site is given once, with the
    weighted mean of its velocities and the smaller sigmas, since two solutions of one site are seldom independent.
    If they disagree, the earlier field's velocity is kept, and a warning names the site. Vertical rates are
    not adjusted.

    Parameters
    ----------
    fields : list of Datasets or DataFrames
        Two or more, as `read_velocities` gives them.
    within : float, default 1
        Stations of two fields are one site if they lie within this many km. Names decide only between several.

    Returns
    -------
    Dataset
        The velocities, in mm/yr. `input` is the number of the field that a station came from, from 0.
        `mismatch` is the largest difference between fields at a shared site, and `disagrees` says whether
        that is over 4σ. The attribute `summary` is JSON, whose list `joined` has a row for each
        later field: its `shared` and
        `disagreeing` sites, the `rms` mismatch of the others, the pole that was subtracted, and `frame_error`, which is
        the largest σ that the pole's uncertainty gives any of its stations.

    Examples
    --------
    >>> import strainkit as sk
    >>> whole = sk.datasets.load("anatolia-synthetic")
    >>> turned = sk.change_frame(whole.isel(station=slice(15, None)), sk.EulerPole(lon=-100, lat=55, rate=0.26))
    >>> combined = sk.combine_velocities([whole.isel(station=slice(25)), turned])
    >>> combined.sizes["station"], float(abs(combined.ve - whole.ve).max().round(3))
    (40, 0.0)
    """
    if not isinstance(fields, list | tuple) or len(fields) < 2:
        raise InputError(
            "Give a list of two velocity fields or more, as in combine_velocities([first, second])."
        )
    if not 0 < to_number(within) <= 50:
        raise InputError(f"`within` is in km, above 0 and at most 50; got {within!r}.")
    inputs = [as_velocities(each, vertical=True) for each in fields]
    names = [
        f"field {k}" + (f" ({each.source})" if "source" in each.attrs else "")
        for k, each in enumerate(inputs)
    ]
    notes = notes_of(inputs)
    joined, *rest = (_table(each, number) for number, each in enumerate(inputs))
    waiting, report = dict(enumerate(rest, 1)), []
    while waiting:
        # A field may share its sites only with one that comes after it.
        pairs = {number: _pairs(joined, each, to_number(within)) for number, each in waiting.items()}
        counts = {number: _site_count(joined.iloc[each[0]]) for number, each in pairs.items()}
        number = next((k for k, count in counts.items() if count >= FEWEST_SHARED), min(counts))
        if counts[number] < FEWEST_SHARED:
            raise InputError(
                f"Cannot rotate {names[number]}: it shares {counted(counts[number], 'site')} with the others, "
                f"and needs {FEWEST_SHARED}. Add a field that overlaps both, or raise `within`."
            )
        joined, row = _join(joined, waiting.pop(number), pairs[number], names[number], notes)
        report.append({"input": number} | row)
    extras = {name: joined[name].to_numpy() for name in ("input", "mismatch", "disagrees")}
    source = " + ".join(each.attrs.get("source", "a table") for each in inputs)
    about = {"source": source, "summary": json.dumps({"joined": report})} | credits_of(inputs) | notes.attrs
    return as_velocities(joined, vertical=True).assign(described("station", extras)).assign_attrs(about)


def notes_of(inputs: Sequence[xr.Dataset]) -> Notes:
    return Notes("\n".join(filter(None, (each.attrs.get("notes", "") for each in inputs))))


def credits_of(inputs: Sequence[xr.Dataset]) -> dict[str, str]:
    """Whose data they are, and whether any are synthetic."""
    found = {
        key: dict.fromkeys(each.attrs[key] for each in inputs if key in each.attrs)
        for key in ("references", "synthetic")
    }
    return {key: "; ".join(texts) for key, texts in found.items() if texts}


def _table(velocities: xr.Dataset, number: int) -> pd.DataFrame:
    with quietly():
        variance = np.einsum("nii->n", covariances(velocities, Notes())) / 2
    table = velocities.to_dataframe().reset_index()
    return table.assign(variance=variance, input=number, mismatch=np.nan, disagrees=False)


def _site_count(table: pd.DataFrame) -> int:
    return (
        len(np.unique(spacing.sites(table.lon.values, table.lat.values, spacing.SAME_SITE)))
        if len(table)
        else 0
    )


def _pairs(first: pd.DataFrame, second: pd.DataFrame, within: float) -> Array:
    """The rows (2, n) of each that are one station: namesakes first, and then the nearest."""
    rows = [np.flatnonzero(each.ve.notna()) for each in (first, second)]
    trees = [
        KDTree(sphere.unit_vectors(*each[["lon", "lat"]].to_numpy()[own].T))
        for each, own in zip((first, second), rows, strict=True)
    ]
    near = trees[0].sparse_distance_matrix(trees[1], sphere.chord(within), output_type="ndarray")
    candidates = np.column_stack([rows[0][near["i"]], rows[1][near["j"]]])
    own, other = (each.station.astype(str).str.upper().to_numpy(str) for each in (first, second))
    own, other = own[candidates[:, 0]], other[candidates[:, 1]]
    order = np.lexsort([near["v"], own.astype("U4") != other.astype("U4"), own != other])
    partners, taken = dict[int, int](), set[int]()
    for i, j in candidates[order].tolist():
        if i not in partners and j not in taken:
            partners[i] = j
            taken.add(j)
    return np.array([list(partners), list(partners.values())], int)


def _join(
    joined: pd.DataFrame, other: pd.DataFrame, pairs: Array, name: str, notes: Notes
) -> tuple[pd.DataFrame, dict[str, Any]]:
    ours, theirs = joined.iloc[pairs[0]], other.iloc[pairs[1]]
    variance = ours.variance.to_numpy() + theirs.variance.to_numpy()
    difference = theirs[["ve", "vn"]].to_numpy() - ours[["ve", "vn"]].to_numpy()
    pole, residual, scale = _robust_pole(theirs.lon.values, theirs.lat.values, difference, variance)
    other[["ve", "vn"]] -= np.column_stack(pole.velocity(other.lon, other.lat))
    mismatch = np.hypot(*residual.T)
    disagrees = mismatch > DISAGREES_BEYOND * scale * np.sqrt(variance)
    share = np.where(disagrees, 0, ours.variance / variance)
    joined.loc[ours.index, ["ve", "vn"]] += share[:, None] * residual
    for column in "se", "sn", "corr", "variance":
        joined.loc[ours.index, column] = np.where(share > 0.5, theirs[column], ours[column])
    joined.loc[ours.index, "mismatch"] = np.fmax(ours.mismatch, mismatch)
    joined.loc[ours.index, "disagrees"] |= disagrees
    joined = joined.combine_first(theirs.filter(["vu", "su"]).set_axis(ours.index))

    rms = float(np.sqrt(np.mean(mismatch[~disagrees] ** 2)))
    frame_error = float(velocity_std(pole, other.lon, other.lat).max())
    if disagrees.any():
        notes.add(f"Kept the earlier velocity at {some_of(ours.station[disagrees])} where {name} disagrees.")
    if scale > 3 and rms > 1:
        notes.add(
            f"Check {name}. Once it is rotated it still differs by {rms:.2g} {SPEED} at the shared sites, which is "
            f"{scale:.0f} times their σ. It may be in another unit, or from another period."
        )
    if frame_error > 2 * np.sqrt(other.variance.median()):
        notes.add(
            f"The shared sites fix the frame of {name} only to {frame_error:.2g} {SPEED} at its far side."
        )
    row = {"shared": len(ours), "disagreeing": int(disagrees.sum()), "rms": rms, "frame_error": frame_error}
    row |= {"pole_lon": pole.lon, "pole_lat": pole.lat, "pole_rate": pole.rate}
    return pd.concat([joined, other.drop(theirs.index)], ignore_index=True), row


def _robust_pole(lon: Array, lat: Array, velocity: Array, variance: Array) -> tuple[EulerPole, Array, float]:
    """The pole, the residuals, and the factor of 1 or more by which those exceed their σ. The errors are Cauchy's."""
    # No site's own σ is trusted to be far below the rest, and the first round trusts none at all.
    floored, inflated = np.maximum(variance, np.median(variance) / 4), np.ones(len(lon))
    for _ in range(ROUNDS):
        pole = fit_pole(lon, lat, velocity, inflated[:, None, None] * np.eye(2))
        residual = velocity - np.column_stack(pole.velocity(lon, lat))
        length = np.hypot(*residual.T)
        scale = max(float(np.median(length / np.sqrt(floored))) / RAYLEIGH_MEDIAN, 1)
        inflated = scale**2 * floored + length**2 / 4
    return pole, residual, scale
