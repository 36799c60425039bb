"""The moment that strain builds up in a volume of crust."""

from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np
import shapely
import xarray as xr

from strainkit._types import Array, Progress
from strainkit.data.kinds import kind_of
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
NOISE_SHARE = (
    0.5  # of the jackknife's variance of a cell's strain. That much is the true variance, for pure noise
)
UNSEEN_SHARE = 1 / 3  # of the jackknife's σ of the cells, which is allowed for sources that no station sees


def kostrov(
    method: Method,
    velocities: VelocityTable,
    polygon: Any,
    *,
    thickness: float = THICKNESS,
    rigidity: float = RIGIDITY,
    thickness_std: float = 0.0,
    rigidity_std: float = 0.0,
    folds: int = 10,
    seed: int = 0,
    insar: Any = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Compute the rate at which seismic moment builds up in a polygon, by Kostrov's relation.

    The rate is `2 μ H A max(|e1|, |e2|, |e1 + e2|)`, where A is an area, and e1 and e2 are the principal
    values of the strain rate in it. `moment_rate` takes the mean strain rate of the whole polygon, in which
    faults of different strike cancel, so it is a lower bound. `summed_moment_rate` adds up the rates of small
    cells, less what noise alone adds, and is the one to compare with earthquakes.

    The standard deviations come from a jackknife: the fit is repeated with each fold of stations left out.
    They do not cover the errors of the InSAR tracks.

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
    thickness_std, rigidity_std : float, default 0
        Their standard deviations, which are added to those of both moment rates.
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
        `moment_rate` and `summed_moment_rate` in N m/yr and the mean `exx`, `exy` and `eyy` in nanostrain/yr,
        each with its `_std`, and the `area` in km².

    Examples
    --------
    >>> import strainkit as sk
    >>> velocities = sk.datasets.load("anatolia-synthetic")
    >>> polygon = [(33, 40), (35, 40), (35, 41.5), (33, 41.5)]
    >>> result = sk.kostrov(sk.Abic(), velocities, polygon, folds=3, workers=1)
    >>> result.moment_rate.units
    'N m/yr'
    """
    crust = {"thickness": thickness, "rigidity": rigidity}
    crust |= {"thickness_std": thickness_std, "rigidity_std": rigidity_std}
    stiffness, relative_variance = _stiffness({name: to_number(value) for name, value in crust.items()})
    stations = stations_of(method, velocities)
    _check_is_rate(stations)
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
    tensors = _tensors(samples, turn, notes)
    mean, stiffness = np.average(tensors, axis=1, weights=area), stiffness * area.sum()
    estimates = {
        "moment_rate": _jackknife(_rate(mean, stiffness)),
        "summed_moment_rate": _summed(tensors, area / area.sum(), stiffness),
        **{name: _jackknife(mean[:, i, j]) for name, i, j in (("exx", 0, 0), ("exy", 0, 1), ("eyy", 1, 1))},
    }
    result = xr.Dataset({"area": ((), area.sum(), attributes("area"))})
    for name, (value, variance) in estimates.items():
        if name.endswith("moment_rate"):
            variance += relative_variance * (value**2 + variance)
        result[name] = (), value, attributes(name, kind="region")
        result[f"{name}_std"] = (), np.sqrt(variance), attributes(f"{name}_std", "jackknife", "region")
    attrs = provenance("Moment rate", method.name, method, stations, fingerprint(stations))
    attrs["polygon"] = np.ravel(rings[0])
    return result.assign_attrs(file_attrs(attrs | notes.attrs, crust))


def moment_rate(field: Field, polygon: Any, notes: Notes) -> tuple[float, float]:
    """The moment rate that `kostrov` gives by default, and the area, from a field that is already fitted."""
    _check_is_rate(field.velocities)
    lon, lat, area, turn = _cells(np.transpose(polygon))
    mean = np.average(_tensors([field.predict(lon, lat)], turn, notes), axis=1, weights=area)
    return float(_rate(mean, RIGIDITY * THICKNESS * area.sum())[0]), float(area.sum())


def _check_is_rate(stations: xr.Dataset) -> None:
    if kind_of(stations):
        raise InputError(
            "A moment rate needs velocities, and these are displacements. `StaticSlip` gives an earthquake's moment."
        )


def _stiffness(crust: dict[str, float]) -> tuple[float, float]:
    """μH, and its variance over its square."""
    product, square = 1.0, 1.0
    for name, unit in ("thickness", "km"), ("rigidity", "GPa"):
        if not 0 < (value := crust[name]) < 1000:
            raise InputError(f"`{name}` is in {unit}, above 0 and below 1000; got {value:g}.")
        if not 0 <= (std := crust[f"{name}_std"]) <= value:
            raise InputError(f"`{name}_std` is in {unit}, from 0 up to the {name} itself; got {std:g}.")
        product, square = product * value, square * (1 + (std / value) ** 2)
    return product, square - 1


def _jackknife(values: Array) -> tuple[float, float]:
    """The value of the whole fit, which comes first, and the variance that the partial fits give it."""
    return float(values[0]), float((len(values) - 2) * np.var(values[1:]))


def _summed(tensors: Array, shares: Array, stiffness: float) -> tuple[float, float]:
    """The sum of the cells' rates, corrected for noise and for smoothing, and its variance. See docs/methods.md."""
    rates, folds = _rate(tensors, stiffness), len(tensors) - 1
    plain, variance = _jackknife(sums := rates @ shares)
    scatter = (folds - 1) * np.mean(_rate(tensors[1:] - tensors[1:].mean(axis=0), stiffness) ** 2, axis=0)
    square = rates[0] ** 2 - NOISE_SHARE * scatter
    quiet = max(float(np.sign(square) * np.sqrt(np.abs(square)) @ shares), 0)
    # Fewer stations see less of the strain, so more would see more.
    unseen = quiet * max(float((folds - 1) * (plain - sums[1:].mean())), 0) / (plain or 1)
    doubts = unseen, (plain - quiet) / 2, UNSEEN_SHARE * float(np.sqrt(scatter) @ shares)
    return quiet + unseen, variance + sum(each**2 for each in doubts)


def _tensors(samples: list[xr.Dataset], turn: Array, notes: Notes) -> Array:
    """(samples, cells, 2, 2), along the axes of the polygon's centre."""
    tensors = np.array([[[each.exx, each.exy], [each.exy, each.eyy]] for each in samples]).transpose(
        0, 3, 1, 2
    )
    if (lacking := np.isnan(tensors).any(axis=(0, 2, 3))).any():
        raise InputError(
            f"The field has no value in {lacking.mean():.1%} of the polygon. Draw it among the stations."
        )
    if (unsupported := 1 - float(samples[0].supported.mean())) > 0.05:
        notes.add(f"Stations do not support {unsupported:.0%} of the polygon, where strain is extrapolated.")
    return turn @ tensors @ turn.mT


def _rate(tensors: Array, stiffness: float) -> Array:
    """In N m/yr, for the rigidity times the volume in GPa km³. km³ × nanostrain is m³."""
    e2, e1 = np.moveaxis(np.linalg.eigvalsh(tensors), -1, 0)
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
