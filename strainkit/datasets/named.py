"""Data sets by name, whether real or synthetic, and the faults, dates and true models that go with them."""

from typing import Any

from strainkit.data.velocities import VelocityTable
from strainkit.datasets.files import is_present, paths
from strainkit.datasets.real import REAL_SETS, STAND_INS, RealSeries, RealSet
from strainkit.datasets.synthetic import SYNTHETIC_SETS, SyntheticSet
from strainkit.datasets.synthetic.events import SyntheticEvent
from strainkit.datasets.synthetic.velocities import SyntheticVelocities
from strainkit.errors import InputError, Notes, unknown

# Each kind of set, and what messages call it.
KINDS = {
    "velocities": "velocities",
    "series": "position series",
    "tremor": "tremor",
    "insar": "InSAR tracks",
    "faults": "a fault",
}
_SETS: dict[str, RealSet | SyntheticSet] = {**REAL_SETS, **SYNTHETIC_SETS}
_SERIES = {name: each for name, each in _SETS.items() if isinstance(each, RealSeries | SyntheticEvent)}


def names(kind: str | None = None) -> list[str]:
    """List the named data sets, whether or not they have been downloaded.

    Parameters
    ----------
    kind : {"velocities", "series", "tremor", "insar", "faults"}, optional
        The kind to list. The default is every kind but "faults".

    Returns
    -------
    list of str
        Names that `load` takes or, for "faults", the curved faults that `fault` takes.

    Examples
    --------
    >>> import strainkit as sk
    >>> sk.datasets.names("insar")
    ['anatolia_insar', 'anatolia_insar-synthetic']
    """
    if kind is None:
        return [name for each in KINDS if each != "faults" for name in names(each)]
    if kind not in KINDS:
        raise unknown("kind", kind, KINDS)
    return [name for name, each in _SETS.items() if each.kind == kind]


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
        Velocities as `read_velocities` gives them, series as `read_series` does, or a list of tracks as
        `read_insar` does. Tremor has `time`, `lon`, `lat` and `depth` over `epicentre`, in order of time.

    Examples
    --------
    >>> import strainkit as sk
    >>> sk.datasets.load("anatolia-synthetic").ve.units
    'mm/yr'
    """
    if name not in names():
        raise unknown("data set", name, names())
    if name in SYNTHETIC_SETS:
        return simulate(name)
    if stand_in and name in STAND_INS and not is_present(name):
        return standing_in(name, STAND_INS[name])
    real = REAL_SETS[name]
    data = real.read(paths(name))
    if isinstance(data, list):  # of tracks, each of which keeps its own name
        return [track.assign_attrs(references=real.credit) for track in data]
    return data.assign_attrs(source=name, references=real.credit)


def standing_in(name: str, synthetic: str) -> Any:
    """Load a synthetic set in place of the real set `name`, with a warning."""
    notes = Notes()
    notes.add(f"Using a synthetic stand-in for {name!r}. Run `strainkit fetch {name}` for the real data.")
    data = load(synthetic)
    if isinstance(data, list):
        return [track.assign_attrs(notes.attrs) for track in data]
    return data.assign_attrs(notes.attrs)


def fault(name: str) -> Any:
    """Give the fault that goes with a set of series, or a named curved fault.

    Parameters
    ----------
    name : str
        One of `names("series")` or of `names("faults")`.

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
    if name in names("faults"):
        return REAL_SETS[name].read(paths(name))
    if name not in _SERIES:
        raise unknown("set of series, or fault,", name, [*_SERIES, *names("faults")])
    return _SERIES[name].fault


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
    return _SERIES[name].window if name in _SERIES else (None, None)


def whole_record(name: str) -> tuple[str | None, None]:
    """Give the dates over which a set of series is searched for slip."""
    series = _SERIES.get(name)
    return series.search_from if isinstance(series, RealSeries) else None, None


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
        series.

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


def _synthetic(name: str) -> SyntheticSet:
    if name not in SYNTHETIC_SETS:
        raise unknown("synthetic data set", name, SYNTHETIC_SETS)
    return SYNTHETIC_SETS[name]


def _synthetic_velocities(name: str) -> SyntheticVelocities:
    if not isinstance(synthetic := _synthetic(name), SyntheticVelocities):
        raise InputError(f"{name} has its own stations or pixels; only velocities can be had at others.")
    return synthetic
