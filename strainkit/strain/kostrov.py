"""The moment that strain builds up in a volume of crust."""

from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np
import shapely
import xarray as xr

from strainkit._types import Array, Progress
from strainkit.data.variables import attributes
from strainkit.data.velocities import VelocityTable, fingerprint
from strainkit.earth import RIGIDITY, sphere
from strainkit.earth.plane import Plane
from strainkit.errors import InputError, Notes
from strainkit.fields.field import Field
from strainkit.io.lines import as_polylines
from strainkit.io.netcdf import file_attrs, provenance
from strainkit.running import run_all
from strainkit.settings import to_number
from strainkit.strain.folds import assign_folds, fit_without, stations_of
from strainkit.strain.method import Method

CELLS = 5000
THICKNESS = 15.0  # km


def kostrov(
    method: Method,
    velocities: VelocityTable,
    polygon: Any,
    *,
    thickness: float = THICKNESS,
    rigidity: float = RIGIDITY,
    folds: int = 10,
    seed: int = 0,
    insar: Any = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Compute the rate at which seismic moment builds up in a polygon, by Kostrov's relation.

    The rate is `2 μ H A max(|e1|, |e2|, |e1 + e2|)`, where A is the area, and e1 and e2 are the principal
    values of the mean strain rate in the polygon. Its standard deviation comes from a jackknife: the fit is
    repeated with each fold of stations left out. That does not cover the uncertainty of H, of μ or of the
    InSAR tracks.

    Parameters
    ----------
    method : strain method
        A method with its settings, such as `Abic(weighted=True)`.
    velocities : Dataset or DataFrame
        The stations, with `lon` and `lat` in degrees and `ve` and `vn` in mm/yr. Their sigmas `se` and `sn`
        and their correlation `corr` are used if they are there.
    polygon : list of (lon, lat), or path
        The corners in degrees and in order, or a file that holds them.
    thickness : float, default 15
        H, the thickness of the seismogenic layer in km.
    rigidity : float, default 30
        μ, the shear modulus in GPa.
    folds : int, default 10
        How many groups the stations are split into for the jackknife.
    seed : int, default 0
        The seed of the random split.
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
        `moment_rate` in N m/yr and the mean `exx`, `exy` and `eyy` in nanostrain/yr, each with its `_std`,
        and the `area` in km².

    Examples
    --------
    >>> import strainkit as sk
    >>> velocities = sk.datasets.load("anatolia-synthetic")
    >>> polygon = [(33, 40), (35, 40), (35, 41.5), (33, 41.5)]
    >>> result = sk.kostrov(sk.Abic(), velocities, polygon, folds=3, workers=1)
    >>> result.moment_rate.units
    'N m/yr'
    """
    for name, value, unit in ("thickness", thickness, "km"), ("rigidity", rigidity, "GPa"):
        if not 0 < to_number(value) < 1000:
            raise InputError(f"`{name}` is in {unit}, above 0 and below 1000; got {value}.")
    stations = stations_of(method, velocities)
    notes, fold = Notes(stations.attrs.get("notes", "")), assign_folds(stations, folds, seed, None)
    rings = as_polylines(polygon)
    if len(rings) != 1 or len(rings[0]) < 3:
        raise InputError("`polygon` must be one list of three (lon, lat) or more.")
    tracks = method._checked_tracks(insar)
    lon, lat, area, turn = _cells(np.transpose(rings[0]))
    tasks = [
        partial(_sample, method, stations, fold == number, lon, lat, tracks)
        for number in range(-1, int(folds))
    ]
    samples = run_all(tasks, "Fitting for the jackknife", workers, executor, progress)
    mean = _mean_tensors(samples, area, turn, notes)
    rate = _rate(mean, float(rigidity) * float(thickness) * area.sum())
    result = xr.Dataset({"area": ((), area.sum(), attributes("area"))})
    estimates = {"moment_rate": rate, "exx": mean[:, 0, 0], "exy": mean[:, 0, 1], "eyy": mean[:, 1, 1]}
    for name, (whole, *partial_fits) in estimates.items():
        result[name] = (), whole, attributes(name, kind="region")
        std = np.sqrt((len(partial_fits) - 1) * np.var(partial_fits))
        result[f"{name}_std"] = (), std, attributes(f"{name}_std", "jackknife", "region")
    attrs = provenance("Moment rate", method.name, method, stations, fingerprint(stations))
    attrs["polygon"] = np.ravel(rings[0])
    return result.assign_attrs(
        file_attrs(attrs | notes.attrs, {"thickness": thickness, "rigidity": rigidity})
    )


def moment_rate(field: Field, polygon: Any, notes: Notes) -> tuple[float, float]:
    """The moment rate that `kostrov` gives by default, and the area, from a field that is already fitted."""
    lon, lat, area, turn = _cells(np.transpose(polygon))
    mean = _mean_tensors([field.predict(lon, lat)], area, turn, notes)
    return float(_rate(mean, RIGIDITY * THICKNESS * area.sum())[0]), float(area.sum())


def _mean_tensors(samples: list[xr.Dataset], area: Array, turn: Array, notes: Notes) -> Array:
    tensors = np.array([[[each.exx, each.exy], [each.exy, each.eyy]] for each in samples]).transpose(
        0, 3, 1, 2
    )
    if (lacking := np.isnan(tensors).any(axis=(0, 2, 3))).any():
        raise InputError(
            f"The field has no value in {lacking.mean():.1%} of the polygon. Draw it among the stations."
        )
    if (unsupported := 1 - float(samples[0].supported.mean())) > 0.05:
        notes.add(f"Stations do not support {unsupported:.0%} of the polygon, where strain is extrapolated.")
    return np.average(turn @ tensors @ turn.mT, axis=1, weights=area)


def _rate(tensors: Array, stiffness: float) -> Array:
    """In N m/yr, for the rigidity times the volume in GPa km³. km³ × nanostrain is m³."""
    e2, e1 = np.linalg.eigvalsh(tensors).T
    return 2e9 * stiffness * np.abs([e1, e2, e1 + e2]).max(axis=0)


def _sample(
    method: Method, stations: xr.Dataset, held_out: Array, lon: Array, lat: Array, tracks: Any
) -> xr.Dataset:
    return fit_without(method, stations, held_out, tracks).predict(lon, lat, workers=1)


def outline(corners: Array) -> tuple[Plane, shapely.Polygon]:
    """A polygon on a plane of its own, from a row of longitudes and a row of latitudes."""
    plane = Plane(sphere.centroid(*corners))
    shape = shapely.Polygon(np.column_stack(plane.project(*corners)))
    if not (shape.is_valid and shape.area > 1e-4 * shape.envelope.area):
        raise InputError("The sides of `polygon` cross or enclose nothing. List its corners in order.")
    return plane, shape


def _cells(corners: Array) -> tuple[Array, Array, Array, Array]:
    """Points that fill the polygon, the area of each, and the turn from its east and north to the centre's."""
    plane, shape = outline(corners)
    step, (x_min, y_min, x_max, y_max) = np.sqrt(shape.area / CELLS), shape.bounds
    x, y = np.meshgrid(np.arange(x_min + step / 2, x_max, step), np.arange(y_min + step / 2, y_max, step))
    inside = shapely.contains_xy(shape, x, y)
    lon, lat = plane.unproject(x[inside], y[inside])
    return lon, lat, shape.area / inside.sum() / plane.scale(lon, lat) ** 2, plane.turn(lon, lat)
