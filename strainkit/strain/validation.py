"""Judging a method, and choosing its settings, by how well it predicts stations that it has not seen."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from functools import partial
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from strainkit._types import Array, Progress
from strainkit.data.kinds import inward, kind_attrs, outward
from strainkit.data.repeats import repeats
from strainkit.data.variables import described
from strainkit.data.velocities import VelocityTable, covariances, fingerprint, horizontal
from strainkit.earth import spacing
from strainkit.earth.region import as_region
from strainkit.errors import InputError, Notes, some_of, unknown
from strainkit.fields.statistics import NINETY_PERCENT
from strainkit.io.netcdf import file_attrs, provenance
from strainkit.running import run_all
from strainkit.strain.folds import assign_folds, fit_without, stations_of
from strainkit.strain.method import Method, Tracks
from strainkit.strain.network import not_remote

ERRORS: dict[str, Callable[[Array], Any]] = {
    "median_error": np.median,
    "mean_error": np.mean,
    "rms_error": lambda error: np.sqrt(np.mean(error**2)),
}
Kind = TypeVar("Kind", bound=Method)


def cross_validate(
    method: Method,
    velocities: VelocityTable,
    folds: int = 5,
    seed: int = 0,
    *,
    block_size: float | None = None,
    insar: xr.Dataset | Sequence[xr.Dataset] | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Score a method by how well it predicts stations that were left out of the fit.

    The monuments of one site are always left out together. The folds depend only on the positions and the
    seed, so they are the same for every method.

    Parameters
    ----------
    method : strain method
        A method with its settings, such as `Abic(weighted=True)`.
    velocities : Dataset or DataFrame
        The stations, with `lon` and `lat` in degrees and `ve` and `vn` in mm/yr. Their sigmas `se` and `sn`
        and their correlation `corr` are used if they are there.
    folds : int, default 5
        How many groups the stations are split into. Each group is left out of one fit.
    seed : int, default 0
        The seed of the random split.
    block_size : float, optional
        The side in km of squares whose stations are left out together, which tests how well gaps are bridged.
    insar : Dataset or list of Datasets, optional
        InSAR tracks, all of which go into every fit.
    workers : int, optional
        How many cores to use. The default is `OMP_NUM_THREADS` if that is set, and otherwise all of them.
    executor : concurrent.futures.Executor, optional
        Where to run the work instead of on this machine's cores, such as a `cluster`.
    progress : callable, optional
        A function to call in place of the progress bar, with the name of the task and the fraction that is
        done.

    Returns
    -------
    Dataset
        The stations, with their `fold`, with `ve_predicted`, `ve_predicted_std` and `ve_residual` and the
        same for `vn`, and with `error`, the length of the residual. All are in mm/yr. A method that maps
        vertical rates adds `vu_predicted` and `vu_residual`.

        The attributes `median_error`, `mean_error` and `rms_error` are the scores in mm/yr. `within_90` is
        the percentage of velocity components that lie within their 90% intervals. `missed` counts the
        stations that the method gave no value for. Each of those is scored by its `rigid_error`, which is the
        error of a rigid rotation.

    Examples
    --------
    >>> import strainkit as sk
    >>> velocities = sk.datasets.load("anatolia-synthetic")
    >>> held_out = sk.cross_validate(sk.Abic(), velocities, workers=1)
    >>> bool(held_out.median_error < 5)
    True
    """
    stations = stations_of(method, velocities)
    fold = assign_folds(stations, folds, seed, block_size)
    run = partial(run_all, workers=workers, executor=executor, progress=progress)
    (result,) = _validate([method], stations, fold, run, method._checked_tracks(insar))
    notes = Notes(result.attrs.get("notes", ""))
    scored = _scored(method.region, stations)
    if not (method.region or scored.all()):
        notes.add(
            f"No score for {some_of(result.station.values[~scored])} far from the main body of the network."
        )
    if (missed := result.error.isnull().values & scored & stations.ve.notnull().values).any():
        notes.add(
            f"No score for {some_of(result.station.values[missed])} beyond the field of the other folds. "
            "In the overall scores, each counts with the error of a rigid rotation."
        )
    return outward(result.assign_attrs(notes.attrs))


def score_table(results: Mapping[Any, xr.Dataset], *, count_missed: bool = False) -> pd.DataFrame:
    """Compare several results of `cross_validate`, at the stations that all of them predicted.

    Parameters
    ----------
    results : dict of Datasets by name
        Results of `cross_validate` on one set of velocities.
    count_missed : bool, default False
        Whether to score the other stations too. A method that gave no value for one gets the error of a rigid
        rotation there.

    Returns
    -------
    DataFrame
        A row for each result, with the scores that `cross_validate` describes, the number of `stations` that
        were scored, and the number that the method `missed`.

    Examples
    --------
    >>> import strainkit as sk
    >>> velocities = sk.datasets.load("anatolia-synthetic")
    >>> methods = {"ABIC": sk.Abic(), "kriging": sk.Kriging()}
    >>> results = {name: sk.cross_validate(each, velocities, workers=1) for name, each in methods.items()}
    >>> list(sk.score_table(results).columns)
    ['median_error', 'mean_error', 'rms_error', 'within_90', 'stations', 'missed']
    """
    if (
        isinstance(results, xr.Dataset | list)
        or len({each.attrs.get("input_sha256") for each in results.values()}) != 1
    ):
        raise InputError("`score_table` takes results of `cross_validate` on one set of velocities, by name.")
    counted = [inward(_with_missed(each) if count_missed else each) for each in results.values()]
    common = np.all([result.error.notnull() for result in counted], axis=0)
    rows = [_scores(result, common) | {"missed": result.attrs.get("missed", 0)} for result in counted]
    return pd.DataFrame(rows, index=list(results))


def sweep(
    method: Method,
    velocities: VelocityTable,
    folds: int = 5,
    seed: int = 0,
    *,
    block_size: float | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    **candidates: Sequence[Any],
) -> pd.DataFrame:
    """Cross-validate a method with every combination of some values of its settings.

    All combinations are scored at the same stations. One that gives no value for a station gets the largest
    error that any other has there.

    Parameters
    ----------
    method : strain method
        A method with its settings, such as `Abic(weighted=True)`.
    velocities : Dataset or DataFrame
        The stations, with `lon` and `lat` in degrees and `ve` and `vn` in mm/yr. Their sigmas `se` and `sn`
        and their correlation `corr` are used if they are there.
    folds : int, default 5
        How many groups the stations are split into. Each group is left out of one fit.
    seed : int, default 0
        The seed of the random split.
    block_size : float, optional
        The side in km of squares whose stations are left out together, which tests how well gaps are bridged.
    workers : int, optional
        How many cores to use. The default is `OMP_NUM_THREADS` if that is set, and otherwise all of them.
    executor : concurrent.futures.Executor, optional
        Where to run the work instead of on this machine's cores, such as a `cluster`.
    progress : callable, optional
        A function to call in place of the progress bar, with the name of the task and the fraction that is
        done.
    **candidates : list
        The values to try for each setting, by its name. If none is given, the method's main settings are
        tried over a range that suits the spacing of the stations.

    Returns
    -------
    DataFrame
        A row for each combination, with its settings, the scores that `cross_validate` describes, and the
        number of `stations` that it predicted.

    Examples
    --------
    >>> import strainkit as sk
    >>> velocities = sk.datasets.load("anatolia-synthetic")
    >>> table = sk.sweep(sk.Abic(), velocities, alpha2=[10, 100, 1000], workers=1)
    >>> table.alpha2.tolist()
    [10.0, 100.0, 1000.0]
    """
    stations = stations_of(method, velocities)
    if "exclude" in candidates:
        raise InputError("`exclude` cannot be swept, since every row is scored at the same stations.")
    fold = assign_folds(stations, folds, seed, block_size)
    candidates = candidates or method._trials(spacing.site_spacing(stations.lon.values, stations.lat.values))
    for name, values in candidates.items():
        if isinstance(values, str) or not (np.iterable(values) and len(values)):
            raise InputError(f"`{name}` needs a list of values to try; got {values!r}.")
    combinations = [
        dict(zip(candidates, values, strict=True)) for values in itertools.product(*candidates.values())
    ]
    methods = [method.from_mapping(method.changed() | settings) for settings in combinations]
    run = partial(run_all, workers=workers, executor=executor, progress=progress)
    results = _validate(methods, stations, fold, run)
    worst = xr.concat([result.error for result in results], "row").max("row")
    rows = [
        {name: getattr(tried, name) for name in candidates}
        | _scores(result.assign(error=result.error.fillna(worst)), worst.notnull().values)
        | {"stations": int(result.error.count())}
        for tried, result in zip(methods, results, strict=True)
    ]
    return pd.DataFrame(rows)


def tune(
    method: Kind,
    velocities: VelocityTable,
    folds: int = 5,
    seed: int = 0,
    *,
    score: str = "mean_error",
    **options: Any,
) -> Kind:
    """Choose a method's settings by cross-validation. A warning says if the best value is at an end of those tried.

    Parameters
    ----------
    method : strain method
        A method with its settings, such as `Abic(weighted=True)`.
    velocities : Dataset or DataFrame
        The stations, with `lon` and `lat` in degrees and `ve` and `vn` in mm/yr. Their sigmas `se` and `sn`
        and their correlation `corr` are used if they are there.
    folds : int, default 5
        How many groups the stations are split into. Each group is left out of one fit.
    seed : int, default 0
        The seed of the random split.
    score : {"mean_error", "median_error", "rms_error"}, default "mean_error"
        The score to make least.
    **options
        The other arguments of `sweep`, including the values to try for each setting.

    Returns
    -------
    strain method
        A copy of `method` with the best settings, ready for `fit`.

    Examples
    --------
    >>> import strainkit as sk
    >>> velocities = sk.datasets.load("anatolia-synthetic")
    >>> sk.tune(sk.Abic(), velocities, alpha2=[100, 1e6], workers=1)
    Abic(alpha2=100.0)
    """
    if score not in ERRORS:
        raise unknown("score", score, ERRORS)
    table = sweep(method, velocities, folds, seed, **options)
    tried = table[[name for name in table if name in method.declared()]]
    best = {name: tried[name].iloc[table[score].argmin()] for name in tried}
    for name, value in best.items():
        if (
            tried[name].dtype.kind in "fi"
            and tried[name].nunique() > 2
            and value in tried[name].agg(["min", "max"]).values
        ):
            Notes().add(
                f"The best `{name}`, {value:g}, is at an end of those tried. A better one may lie beyond."
            )
    # A table of numbers holds a candidate of None as NaN.
    return method.from_mapping(
        method.changed() | {name: None if pd.isna(each) else each for name, each in best.items()}
    )


def _validate(
    methods: list[Method], stations: xr.Dataset, fold: Array, run: Callable, tracks: Tracks = ()
) -> list[xr.Dataset]:
    notes = Notes(stations.attrs.get("notes", ""))
    stated, count = np.einsum("nii->ni", covariances(stations, notes)), int(fold.max()) + 1
    tasks = [
        partial(_predict, method, stations, fold == number, stated, tracks)
        for method in methods
        for number in range(count)
    ]
    parts = iter(run(tasks, "Predicting held-out stations"))
    scored = {region: _scored(region, stations) for region in {method.region for method in methods}}
    results = []
    for method in methods:
        found = np.empty((len(fold), 6))
        for number in range(count):
            found[fold == number] = next(parts)
        found[~scored[method.region]] = np.nan
        results.append(_dataset(method, stations, fold, found).assign_attrs(notes.attrs))
    return results


def _predict(method: Method, stations: xr.Dataset, held_out: Array, stated: Array, tracks: Tracks) -> Array:
    """The held-out stations' two velocities, their two predictive σ, their vertical rate, and their rigid error."""
    field = fit_without(method, stations, held_out, tracks)
    lon, lat = stations.lon.values[held_out], stations.lat.values[held_out]
    found = inward(field.predict(lon, lat, workers=1))
    variance = np.column_stack([found.get(name, 0 * found.ve) for name in ("ve_std", "vn_std")]) ** 2
    spread = field._predictive_std(lon, lat, variance, stated[held_out])
    rigid = np.hypot(*(horizontal(stations)[held_out].T - field._plane.pole.velocity(lon, lat)))
    return np.column_stack([horizontal(found), spread, found.get("vu", np.nan * found.ve), rigid])


def _dataset(method: Method, stations: xr.Dataset, fold: Array, found: Array) -> xr.Dataset:
    residual = horizontal(stations) - found[:, :2]
    names = [f"{axis}_{part}" for part in ("predicted", "predicted_std", "residual") for axis in ("ve", "vn")]
    values = dict(zip(names, [*found.T[:4], *residual.T], strict=True)) | {
        "error": np.hypot(*residual.T),
        "rigid_error": found[:, 5],
        "fold": fold,
    }
    if method._maps_uplift and "vu" in stations:
        values |= {"vu_predicted": found[:, 4], "vu_residual": stations.vu.values - found[:, 4]}
    result = stations.assign(described("station", values, "predictive"))
    counted = _with_missed(result)
    scores = _scores(counted, counted.error.notnull().values & result.error.notnull().values.any())
    scores |= {"missed": int(counted.error.count() - result.error.count())} if scores else {}
    attrs = provenance("Held-out velocities", method.name, method, stations, fingerprint(stations))
    result.attrs = file_attrs(attrs | kind_attrs(stations) | scores, scores)
    return result


def _with_missed(result: xr.Dataset) -> xr.Dataset:
    """A result that was stored by version 0.1 has no `rigid_error`."""
    return result.assign(error=result.error.fillna(result.get("rigid_error", np.nan)))


def _scores(result: xr.Dataset, where: Array) -> dict[str, float]:
    """Errors in mm/yr, and the percentage of velocity components that lie within their 90% intervals."""
    if result.ve.isnull().all():
        return {}
    where = where & ~repeats(result)
    if not where.any():
        raise InputError(
            "No held-out station was predicted. Use more `folds`, smaller blocks or more smoothing."
        )
    inside = [
        abs(result[f"{axis}_residual"]) <= NINETY_PERCENT * result[f"{axis}_predicted_std"]
        for axis in ("ve", "vn")
    ]
    errors = {name: float(statistic(result.error.values[where])) for name, statistic in ERRORS.items()}
    return errors | {
        "within_90": 100 * float(np.mean(np.array(inside)[:, where])),
        "stations": int(where.sum()),
    }


def _scored(region: Sequence[float] | None, stations: xr.Dataset) -> Array:
    lon, lat = stations.lon.values, stations.lat.values
    return as_region(region).contains(lon, lat) if region else not_remote(lon, lat)
