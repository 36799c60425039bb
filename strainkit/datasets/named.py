"""Data sets by name, whether real or synthetic, and the faults, dates and true models that go with them."""

from typing import Any

from strainkit._types import Array
from strainkit.data.velocities import VelocityTable
from strainkit.datasets.files import is_present, paths
from strainkit.datasets.readers import READERS
from strainkit.datasets.sets import SETS, named_set
from strainkit.datasets.synthetic import MODELS
from strainkit.datasets.synthetic.velocities import SyntheticVelocities
from strainkit.earth.fault import ASK_FOR_FAULT, Fault
from strainkit.errors import InputError, Notes, unknown
from strainkit.io.faults import read_fault

# Each kind of set, and what messages call it.
KINDS = {
    "velocities": "velocities",
    "displacements": "displacements",
    "series": "position series",
    "tremor": "tremor",
    "insar": "InSAR tracks",
    "faults": "a fault",
}


def names(kind: str | None = None) -> list[str]:
    """List the named data sets, whether or not they have been downloaded.

    Parameters
    ----------
    kind : {"velocities", "displacements", "series", "tremor", "insar", "faults"}, optional
        The kind to list. The default is every kind but "faults".

    Returns
    -------
    list of str
        Names that `load` takes or, for "faults", the curved faults that `fault` takes.

    Examples
    --------
    >>> import strainkit as sk
    >>> sk.datasets.names("insar")
    ['anatolia_insar', 'gorkha_insar', 'anatolia_insar-synthetic']
    """
    if kind is None:
        return [name for each in KINDS if each != "faults" for name in names(each)]
    if kind not in KINDS:
        raise unknown("kind", kind, KINDS)
    return [name for name, each in SETS.items() if each.kind == kind]


def load(name: str, *, stand_in: bool = False) -> Any:
    """Load a named data set. A real one must have been downloaded with `fetch`.

    Parameters
    ----------
    name : str
        One of `names()`.
    stand_in : bool, default False
        Whether a real set that has not been downloaded gives its synthetic stand-in, with a warning. Not
        every set has one.

    Returns
    -------
    Dataset or list of Datasets
        Velocities or displacements as their readers give them, series as `read_series` does, or a list of tracks as
        `read_insar` does. Tremor has `time`, `lon`, `lat` and `depth` over `epicentre`, in order of time.

    Examples
    --------
    >>> import strainkit as sk
    >>> sk.datasets.load("anatolia-synthetic").ve.units
    'mm/yr'
    """
    if name not in names():
        raise unknown("data set", name, names())
    return loaded(name, SETS[name].stand_in if stand_in else None)


def loaded(name: str, stand_in: str | None) -> Any:
    """Load a set or, with a warning, the `stand_in` for one that has not been downloaded."""
    notes = Notes()
    if stand_in and not is_present(name):
        notes.add(f"Using a synthetic stand-in for {name!r}. Run `strainkit fetch {name}` for the real data.")
        name = stand_in
    data, attrs = _read(name), notes.attrs | ({"references": SETS[name].credit} if SETS[name].credit else {})
    if isinstance(data, list):  # of tracks, each of which keeps its own name
        return [track.assign_attrs(attrs) for track in data]
    return data.assign_attrs({"source": name} | attrs)


def fault(name: str) -> Any:
    """Give the fault that goes with a data set, or a named curved fault.

    Parameters
    ----------
    name : str
        One of `names("series")`, `names("displacements")` or `names("faults")`, or "cascadia_velocities" or
        "locked-synthetic".

    Returns
    -------
    Fault or MeshFault
        A plane for a set of series, and a mesh for a curved fault such as "cascadia_slab".

    Examples
    --------
    >>> import strainkit as sk
    >>> sk.datasets.fault("boso-synthetic").dip
    11.5
    """
    entry = named_set(
        name,
        "set with a fault",
        lambda each: each.kind in ("series", "displacements", "velocities", "faults"),
    )
    if entry.plane:
        return Fault(**entry.plane)
    if entry.slab:
        return read_fault(paths(entry.slab["name"])[0], entry.slab["region"], entry.slab["depths"])
    if entry.kind == "faults":
        return _read(name)
    if entry.path or not hasattr(MODELS[name], "fault"):
        raise InputError(f"{name} has no fault of its own. {ASK_FOR_FAULT}")
    return MODELS[name].fault


def window(name: str) -> tuple[str | None, str | None]:
    """Give the dates around one slip event in a set of series.

    Parameters
    ----------
    name : str
        One of `names("series")`.

    Returns
    -------
    start, end : str or None
        The dates. Both are None if the set holds nothing but the event.

    Examples
    --------
    >>> import strainkit as sk
    >>> sk.datasets.window("cascadia")
    ('2015-11-01', '2016-03-31')
    """
    start, end = SETS[name].window if name in SETS else (None, None)
    return start, end


def overlay(name: str) -> list[Array]:
    """Load lines or points to draw on a map. `fetch("overlays")` downloads them.

    Parameters
    ----------
    name : {"faults", "us_faults", "plate_boundaries", "creeping_segment", "volcanoes"}
        The overlay. "creeping_segment" is downloaded with the set "southern_california" instead.

    Returns
    -------
    list of arrays
        An array of shape (points, 2) for each line or volcano, with longitude and latitude in degrees.

    Examples
    --------
    >>> import strainkit as sk
    >>> if sk.datasets.is_present("plate_boundaries"):
    ...     lines = sk.datasets.overlay("plate_boundaries")
    """
    named_set(name, "overlay", lambda each: each.kind == "overlay")
    return _read(name)


def truth(name: str, stations: VelocityTable | None = None) -> Any:
    """Give the model from which a synthetic set was made.

    Parameters
    ----------
    name : str
        The name of a synthetic set.
    stations : Dataset or DataFrame, optional
        For velocities, other stations with `lon` and `lat` in degrees. They decide where the field is
        `supported`.

    Returns
    -------
    Field or Dataset
        The true horizontal field of a set of velocities or of InSAR tracks, or the true slip history of a set of
        series. For "thrust-synthetic" it is the slip, and for "locked-synthetic" the coupling.

    Examples
    --------
    >>> import strainkit as sk
    >>> grid = sk.datasets.truth("anatolia-synthetic").grid(step=0.5)
    >>> history = sk.datasets.truth("boso-synthetic")
    """
    return _synthetic(name).truth() if stations is None else _synthetic_velocities(name).truth(stations)


def simulate(name: str, stations: VelocityTable | None = None, *, noise: float = 1.0, seed: int = 0) -> Any:
    """Make a synthetic set again with other noise, or at other stations.

    Parameters
    ----------
    name : str
        The name of a synthetic set.
    stations : Dataset or DataFrame, optional
        For velocities, the stations to simulate. They need only `lon` and `lat` in degrees.
    noise : float, default 1
        The factor on the usual errors. The stated sigmas are not scaled.
    seed : int, default 0
        The seed of the random errors.

    Returns
    -------
    Dataset or list of Datasets
        The data, in the form that `load` gives.

    Examples
    --------
    >>> import strainkit as sk
    >>> stations = {"lon": [33, 34, 35], "lat": [40, 41, 42]}
    >>> sk.datasets.simulate("anatolia-synthetic", stations, noise=0).sizes["station"]
    3
    """
    if not noise >= 0:
        raise InputError(f"`noise` must be 0 or more; got {noise!r}.")
    if stations is None:
        return _synthetic(name).simulate(noise, seed)
    return _synthetic_velocities(name).simulate(noise, seed, stations)


def _read(name: str) -> Any:
    entry = SETS[name]
    return READERS[entry.reader or entry.kind](paths(name), **entry.options) if entry.path else simulate(name)


def _synthetic(name: str) -> Any:
    named_set(name, "synthetic data set", lambda each: not each.path)
    return MODELS[name]


def _synthetic_velocities(name: str) -> SyntheticVelocities:
    if not isinstance(synthetic := _synthetic(name), SyntheticVelocities):
        raise InputError(f"{name} has its own stations or pixels; only velocities can be had at others.")
    return synthetic
