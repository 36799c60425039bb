"""Named data sets: real ones, which `fetch` downloads, and synthetic ones, which are built in.

The name of a synthetic set ends in "-synthetic". Its `truth` is known, so a method can be checked against it.

Examples
--------
>>> import strainkit as sk
>>> sk.datasets.load("anatolia-synthetic").sizes["station"]
40
"""

import io
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
import xarray as xr

from strainkit._types import Array, PathLike, Progress
from strainkit.data.velocities import VelocityTable
from strainkit.datasets import alpides, download
from strainkit.datasets.synthetic import SYNTHETIC_SETS, SyntheticSet
from strainkit.datasets.synthetic import tracks as synthetic_tracks
from strainkit.datasets.synthetic.events import SYNTHETIC_EVENTS, SyntheticEvent
from strainkit.earth.fault import Fault
from strainkit.earth.region import Region
from strainkit.errors import InputError, Notes, quietly, unknown
from strainkit.io.epicentres import as_epicentres, read_epicentres
from strainkit.io.faults import read_fault
from strainkit.io.insar import read_insar
from strainkit.io.insar.siblings import track_folders
from strainkit.io.lines import read_lines
from strainkit.io.series.reading import read_series
from strainkit.io.tables.opening import opened
from strainkit.io.tables.table import split_table
from strainkit.io.velocities import read_velocities

__all__ = ["fault", "fetch", "is_present", "load", "names", "overlay", "paths", "simulate", "truth", "window"]


@dataclass(frozen=True, kw_only=True)
class _RealSet:
    file: str
    columns: str
    credit: str
    units: str = "mm/yr"
    region: Region | None = None
    shortest_record: float = 0.0  # years, which MIDAS gives in its ninth column


class _RealEvent(NamedTuple):
    fault: Fault
    window: tuple[str, str]
    credit: str
    search_from: str | None = None  # when most of its stations were running
    read_options: dict[str, Any] | None = None


_MIDAS = _RealSet(
    file="midas/midas_igs14.txt",
    columns="station lon lat ve vn se sn",
    units="m/yr",
    credit="Nevada Geodetic Laboratory MIDAS, IGS14 (Blewitt et al. 2016, 2018)",
)
_REAL_SETS = {
    "japan": _RealSet(
        file="japan/velocities.txt",
        columns="station lon lat ve vn vu se sn su",
        region=Region(128, 146, 30, 46),
        credit="GSI GEONET; Nevada Geodetic Laboratory series; velocities from the viscojapan project",
    ),
    "southern_california": _RealSet(
        file="southern_california/velh.cmm4",
        columns="station lon lat ve se vn sn corr",
        region=Region(-123, -114, 32, 38),
        credit="SCEC Crustal Motion Map 4 (Shen et al. 2011)",
    ),
    "southwest_us": replace(_MIDAS, region=Region(-124, -110, 31, 43), shortest_record=4),
    "world": _MIDAS,
}
# As the Relax repository's example gives them, to about ten metres.
_PARKFIELD_STATIONS = {
    "CAND": (-120.4337, 35.9394),
    "CARH": (-120.4308, 35.8884),
    "CRBT": (-120.7508, 35.7916),
    "HOGS": (-120.4795, 35.8667),
    "HUNT": (-120.4024, 35.8808),
    "LAND": (-120.4733, 35.8998),
    "LOWS": (-120.5943, 35.8287),
    "MASW": (-120.4431, 35.8326),
    "MIDA": (-120.4588, 35.9219),
    "MNMC": (-120.4341, 35.9695),
    "PKDB": (-120.5416, 35.9452),
    "POMM": (-120.4784, 35.9199),
    "RNCH": (-120.5248, 35.9000),
    "TBLP": (-120.3603, 35.9174),
}
_REAL_EVENTS = {
    # A plane fitted to Slab2 between 22 and 52 km depth, under the slow slip of the winter of 2015-16.
    "cascadia": _RealEvent(
        Fault(lon=-124.03, lat=46.42, depth=20, length=300, width=200, strike=334, dip=9.6, patch_size=10),
        window=("2015-11-01", "2016-03-31"),
        credit="UNAVCO Plate Boundary Observatory, NAM08",
        search_from="2010-01-01",
    ),
    # The series start with the earthquake of 28 September 2004.
    "parkfield": _RealEvent(
        Fault(lon=-120.2843, lat=35.7441, depth=0, length=46, width=16, strike=321, dip=90, patch_size=2),
        window=("2004-09-30", "2005-05-16"),
        credit="Parkfield continuous GPS, through the examples of the Relax repository",
        read_options={"columns": "date east north se sn", "units": "m", "coordinates": _PARKFIELD_STATIONS},
    ),
}
_FAULTS = ["cascadia_slab"]  # from Slab2 (Hayes et al. 2018)
_SYNTHETIC: dict[str, SyntheticSet | SyntheticEvent] = {**SYNTHETIC_SETS, **SYNTHETIC_EVENTS}
STAND_INS = {name: f"{name}-synthetic" for name in _REAL_SETS if name != "world"} | {
    "cascadia": "boso-synthetic",
    "alpides": "anatolia-synthetic",
    "anatolia_insar": synthetic_tracks.NAME,
}
RECORD_STAND_IN = "subduction-synthetic"  # for a search, which needs years of raw series
_TREMOR = {"cascadia_tremor": "Pacific Northwest Seismic Network, through the SC_slowslip repository"}
_ALPIDES = "Castro-Perdomo et al. 2025"
_INSAR = {"anatolia_insar": "Sentinel-1 and LiCSBAS, through A. Watson's decompose_insar_velocities"}
_OVERLAYS = {
    "faults": "overlays/gem_active_faults.shp",
    "us_faults": "overlays/nshm23_faults.geojson",
    "plate_boundaries": "overlays/plate_boundaries.geojson",
    "volcanoes": "overlays/holocene_volcanoes.csv",
    "creeping_segment": "southern_california/crp.dat",
}
_HOLDS = {
    "velocities": "velocities",
    "series": "position series",
    "tremor": "tremor",
    "faults": "a fault",
    "insar": "InSAR tracks",
}
# The folder that each download fills.
_FOLDERS = {name: real.file.split("/")[0] for name, real in _REAL_SETS.items()} | {
    "alpides": "alpides",
    "anatolia_insar": "anatolia_insar",
    "cascadia": "cascadia",
    "cascadia_slab": "slab2",
    "cascadia_tremor": "tremor",
    "parkfield": "parkfield",
    "overlays": "overlays",
}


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
    kinds = {
        "velocities": [*_REAL_SETS, "alpides", *SYNTHETIC_SETS],
        "series": [*_REAL_EVENTS, *SYNTHETIC_EVENTS],
        "tremor": [*_TREMOR],
        "insar": [*_INSAR, synthetic_tracks.NAME],
    }
    if kind == "faults":
        return list(_FAULTS)
    if kind is not None and kind not in kinds:
        raise unknown("kind", kind, [*kinds, "faults"])
    return kinds[kind] if kind else [name for each in kinds.values() for name in each]


def is_present(name: str) -> bool:
    """Say whether a data set or an overlay can be used without a download.

    Parameters
    ----------
    name : str
        The name of a data set or of an overlay.

    Returns
    -------
    bool
        True if it is synthetic, or if all its files are on this machine.

    Examples
    --------
    >>> import strainkit as sk
    >>> sk.datasets.is_present("japan-synthetic")
    True
    """
    return name in (*_SYNTHETIC, synthetic_tracks.NAME) or all(download.locate(file) for file in _files(name))


def paths(name: str) -> list[Path]:
    """Find the files of a real data set or overlay, which must have been downloaded.

    Parameters
    ----------
    name : str
        The name of a real data set or of an overlay.

    Returns
    -------
    list of pathlib.Path
        The files, as their authors wrote them.

    Examples
    --------
    >>> import strainkit as sk
    >>> if sk.datasets.is_present("japan"):
    ...     files = sk.datasets.paths("japan")
    """
    return [_path(file, name) for file in _files(name)]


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
    if name in (*_SYNTHETIC, synthetic_tracks.NAME):
        return simulate(name)
    if stand_in and name in STAND_INS and not is_present(name):
        return standing_in(name, STAND_INS[name])
    if name == "alpides":
        return alpides.joined(*paths(name)).assign_attrs(source=name, references=_ALPIDES)
    if name in _INSAR:
        with quietly():  # their sign and unit are known
            tracks = [
                read_insar(folder, units="mm/yr") for folder in sorted({path.parent for path in paths(name)})
            ]
        return [
            each.drop_attrs(deep=False).assign_attrs(source=each.source, references=_INSAR[name])
            for each in tracks
        ]
    if name in _TREMOR:
        return read_epicentres(paths(name)).assign_attrs(source=name, references=_TREMOR[name])
    if name in _REAL_EVENTS:
        series = read_series(paths(name), **_REAL_EVENTS[name].read_options or {})
        return series.assign_attrs(source=name, references=_REAL_EVENTS[name].credit)

    real = _REAL_SETS[name]
    path = _path(real.file, name)
    velocities = read_velocities(path, columns=real.columns, units=real.units)
    if real.shortest_record:
        with opened(path) as file:
            years = split_table(file.text(), []).numbers(8)
        velocities = velocities.isel(station=years >= real.shortest_record)
    if real.region:
        velocities = velocities.isel(
            station=real.region.contains(velocities.lon.values, velocities.lat.values)
        )
    return velocities.assign_attrs(source=name, references=real.credit)


def standing_in(name: str, synthetic: str) -> Any:
    notes = Notes()
    notes.add(f"Using a synthetic stand-in for {name!r}. Run `strainkit fetch {name}` for the real data.")
    data = load(synthetic)
    return (
        [each.assign_attrs(notes.attrs) for each in data]
        if isinstance(data, list)
        else data.assign_attrs(notes.attrs)
    )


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
    if name in _FAULTS:
        return read_fault(paths(name)[0])
    if name not in names("series"):
        raise unknown("set of series, or fault,", name, [*names("series"), *_FAULTS])
    return (_REAL_EVENTS[name] if name in _REAL_EVENTS else SYNTHETIC_EVENTS[name]).fault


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
    sets = _REAL_EVENTS | SYNTHETIC_EVENTS
    return sets[name].window if name in sets else (None, None)


def whole_record(name: str) -> tuple[str | None, None]:
    """The dates over which a set of series is searched for slip."""
    return _REAL_EVENTS[name].search_from if name in _REAL_EVENTS else None, None


def truth(name: str, stations: VelocityTable | None = None) -> Any:
    """Give the model from which a synthetic set was made.

    Parameters
    ----------
    name : str
        The name of a synthetic set of velocities or of series.
    stations : Dataset or DataFrame, optional
        For velocities, other stations with `lon` and `lat` in degrees. They decide where the field is
        `supported`.

    Returns
    -------
    Field or Dataset
        The true field of a set of velocities, or the true slip history of a set of series.

    Examples
    --------
    >>> import strainkit as sk
    >>> grid = sk.datasets.truth("anatolia-synthetic").grid(step=0.5)
    >>> history = sk.datasets.truth("boso-synthetic")
    """
    source = _synthetic(name, stations)
    return source.truth() if isinstance(source, SyntheticEvent) else source.truth(stations)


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
    if name == synthetic_tracks.NAME:
        return synthetic_tracks.tracks(noise, seed)
    source = _synthetic(name, stations)
    return (
        source.series(noise, seed)
        if isinstance(source, SyntheticEvent)
        else source.velocities(stations, noise, seed)
    )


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
    if name not in _OVERLAYS:
        raise unknown("overlay", name, _OVERLAYS)
    return list(_read_overlay(*paths(name)))


def overlay_or_lines(source: PathLike) -> str | list[Array]:
    """An overlay's name once it is known to be here, or the lines in a file."""
    if Path(source).expanduser().is_file():
        return read_lines(source)
    overlay(str(source))
    return str(source)


def fetch(
    *names: str, folder: PathLike | None = None, mirror: str | None = None, progress: Progress | None = None
) -> list[Path]:
    """Download real data sets, and check the hash of each file.

    Parameters
    ----------
    *names : str
        The real sets to download, or "overlays". With no name, everything is downloaded.
    folder : str or path, optional
        Where to put them. The default is the user's cache. To use another folder afterwards, name it in the
        environment variable `STRAINKIT_DATA`.
    mirror : str, optional
        The address of a server that holds a copy of a data folder, to use in place of the authors' sites.
    progress : callable, optional
        A function to call in place of the progress bar, with the name of the task and the fraction that is
        done.

    Returns
    -------
    list of pathlib.Path
        The files.

    Examples
    --------
    >>> import strainkit as sk
    >>> files = sk.datasets.fetch("japan", "overlays")  # doctest: +SKIP
    """
    for name in names:
        if name not in _FOLDERS:
            raise unknown("download", name, _FOLDERS)
    wanted = {_FOLDERS[name] for name in names or _FOLDERS}
    files = [file for file in download.catalogue() if file.split("/")[0] in wanted]
    return download.download(files, folder, mirror, progress)


def is_name(source: PathLike, kind: str) -> bool:
    """Whether `source` names a data set of this kind, and not a path. A file of the same name comes first."""
    name, path = str(source), Path(source).expanduser()
    held = next((each for each in _HOLDS if name in names(each)), None)
    if held and not path.is_file():
        if held != kind:
            hint = " See `strainkit slip`." * (held == "series")
            raise InputError(
                f"{name} holds {_HOLDS[held]}, not {_HOLDS[kind]}.{hint} Use one of: {', '.join(names(kind))}."
            )
        return True
    if path.exists() or not re.fullmatch(r"[\w-]+", name):
        return False
    raise InputError(f"There is no file {name}. {unknown(f'set of {kind}', name, names(kind))}")


def named_or_read(source: PathLike, *, stand_in: bool = False, **options: Any) -> xr.Dataset:
    """The velocities in a file or, if no such file exists, in the data set of that name."""
    if not is_name(source, "velocities"):
        return read_velocities(source, **options)
    if given := [option for option, value in options.items() if value is not None]:
        raise InputError(f"`{given[0]}` is for reading a file, and there is no file {source}.")
    return load(str(source), stand_in=stand_in)


def tracks_of(sources: Sequence[PathLike], *, stand_in: bool = False, **options: Any) -> list[xr.Dataset]:
    """The InSAR tracks in some named sets, files, folders of a track, or folders of such folders.

    An option of `read_insar` may be a list, with a value for each source.
    """
    tracks = []
    for name, value in options.items():
        if isinstance(value, list | tuple) and len(value) not in (1, len(sources)):
            raise InputError(f"`{name}` needs one value, or one for each of the {len(sources)} InSAR tracks.")
    for number, source in enumerate(sources):
        if is_name(source, "insar"):
            tracks += load(str(source), stand_in=stand_in)
            continue
        own = {
            name: value[number % len(value)] if isinstance(value, list | tuple) else value
            for name, value in options.items()
        }
        tracks += [
            read_insar(each, **own) for each in track_folders(Path(source).expanduser()) or [Path(source)]
        ]
    return tracks


def tremor_of(source: Any) -> xr.Dataset:
    """The epicentres in a named set, a CSV file or a table."""
    if hasattr(source, "keys"):
        return as_epicentres(source)
    return load(str(source)) if is_name(source, "tremor") else read_epicentres([source])


def _synthetic(name: str, stations: VelocityTable | None) -> SyntheticSet | SyntheticEvent:
    if name not in _SYNTHETIC:
        raise unknown("synthetic data set", name, _SYNTHETIC)
    if name in SYNTHETIC_EVENTS and stations is not None:
        raise InputError(f"{name} has its own stations; only velocities can be had at others.")
    return _SYNTHETIC[name]


@cache
def _read_overlay(path: Path) -> list[Array]:
    if path.suffix == ".csv":
        with opened(path) as file:
            table = pd.read_csv(io.StringIO(file.text()), usecols=["Longitude", "Latitude"])
        lines = list(table[["Longitude", "Latitude"]].to_numpy()[:, None, :])
    else:
        lines = read_lines(path)
    for line in lines:
        line.flags.writeable = False  # every caller gets these same arrays
    return lines


def _files(name: str) -> list[str]:
    if name in _OVERLAYS:
        return [_OVERLAYS[name]]
    if name in _REAL_SETS:
        return [_REAL_SETS[name].file]
    if name not in _FOLDERS:
        raise unknown("real data set", name, [*_FOLDERS, *_OVERLAYS])
    return [file for file in download.catalogue() if file.startswith(f"{_FOLDERS[name]}/")]


def _path(file: str, name: str) -> Path:
    if path := download.locate(file):
        return path
    wanted = name if name in _FOLDERS else file.split("/")[0]
    instead = f", or use {STAND_INS[name]!r}" if name in STAND_INS else ""
    raise InputError(
        f"{name!r} is not on this machine: there is no {file} in {' or '.join(map(str, download.folders()))}. "
        f"Run `strainkit fetch {wanted}`{instead}."
    )
