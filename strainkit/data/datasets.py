"""Named data sets: real ones, which `fetch` downloads, and built-in synthetic stand-ins."""

import io
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import pandas as pd
import xarray as xr

from strainkit._types import Array, PathLike, Progress
from strainkit.data import download
from strainkit.data.field import Field
from strainkit.data.files import decode, read_bytes
from strainkit.data.lines import read_lines
from strainkit.data.readers import read_velocities
from strainkit.data.synthetic import SYNTHETIC_SETS, SyntheticSet
from strainkit.data.table import numbers_of, split_table
from strainkit.data.velocities import VelocityTable
from strainkit.earth.region import Region
from strainkit.errors import InputError, Notes, unknown

__all__ = ["fetch", "is_present", "load", "names", "overlay", "paths", "simulate", "truth"]


@dataclass(frozen=True, kw_only=True)
class _RealSet:
    file: str
    columns: str
    credit: str
    units: str = "mm/yr"
    region: Region | None = None
    shortest_record: float = 0.0  # years, which MIDAS gives in its ninth column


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
_OVERLAYS = {
    "faults": "overlays/gem_active_faults.shp",
    "us_faults": "overlays/nshm23_faults.geojson",
    "plate_boundaries": "overlays/plate_boundaries.geojson",
    "volcanoes": "overlays/holocene_volcanoes.csv",
    "creeping_segment": "southern_california/crp.dat",
}
# The folder that each download fills.
_FOLDERS = {name: real.file.split("/")[0] for name, real in _REAL_SETS.items()} | {
    "cascadia": "cascadia",
    "overlays": "overlays",
}


def names() -> list[str]:
    """Every name that `load` takes."""
    return [*_REAL_SETS, *SYNTHETIC_SETS]


def is_present(name: str) -> bool:
    """Whether a data set or an overlay can be had without a download."""
    return name in SYNTHETIC_SETS or all(download.locate(file) for file in _files(name))


def paths(name: str) -> list[Path]:
    """The files of a real data set or overlay, as their authors wrote them."""
    return [_path(file, name) for file in _files(name)]


def load(name: str, *, stand_in: bool = False) -> xr.Dataset:
    """The velocities of a named set. With `stand_in`, an absent real set gives its synthetic one, and warns."""
    if name in SYNTHETIC_SETS:
        return SYNTHETIC_SETS[name].velocities()
    if name == "cascadia":
        raise InputError(
            "'cascadia' holds daily positions, not velocities; `datasets.paths` lists its files."
        )
    if name not in _REAL_SETS:
        raise unknown("data set", name, names())
    real = _REAL_SETS[name]
    if stand_in and not download.locate(real.file) and f"{name}-synthetic" in SYNTHETIC_SETS:
        notes = Notes()
        notes.add(f"Using a synthetic stand-in for {name!r}. Run `strainkit fetch {name}` for the real data.")
        return load(f"{name}-synthetic").assign_attrs(notes.attrs)

    path = _path(real.file, name)
    velocities = read_velocities(path, columns=real.columns, units=real.units)
    if real.shortest_record:
        years = numbers_of(split_table(decode(read_bytes(path), path)).rows, 8)
        velocities = velocities.isel(station=years >= real.shortest_record)
    if real.region:
        velocities = velocities.isel(
            station=real.region.contains(velocities.lon.values, velocities.lat.values)
        )
    return velocities.assign_attrs(source=name, references=real.credit)


def truth(name: str, stations: VelocityTable | None = None) -> Field:
    """The noise-free field behind a synthetic set, supported where its own or the given `stations` are."""
    return _synthetic(name).truth(stations)


def simulate(
    name: str, stations: VelocityTable | None = None, *, noise: float = 1.0, seed: int = 0
) -> xr.Dataset:
    """A synthetic set measured at any `stations`, which need only lon and lat.

    The errors are Gaussian, `noise` times the stations' sigmas. The sigmas themselves are not scaled.
    """
    if not noise >= 0:
        raise InputError(f"`noise` must be 0 or more; got {noise!r}.")
    return _synthetic(name).velocities(stations, noise, seed)


def overlay(name: str) -> list[Array]:
    """faults, us_faults, plate_boundaries, creeping_segment or volcanoes, as (n, 2) arrays of lon, lat."""
    if name not in _OVERLAYS:
        raise unknown("overlay", name, _OVERLAYS)
    return list(_read_overlay(*paths(name)))


def fetch(
    *names: str, folder: PathLike | None = None, mirror: str | None = None, progress: Progress | None = None
) -> list[Path]:
    """Download real data sets, all by default, into the user's cache or `folder`, and check their hashes.

    `mirror` is the address of a server that holds a copy of a data folder.
    """
    for name in names:
        if name not in _FOLDERS:
            raise unknown("download", name, _FOLDERS)
    wanted = {_FOLDERS[name] for name in names or _FOLDERS}
    files = [file for file in download.catalogue() if file.split("/")[0] in wanted]
    return download.download(files, folder, mirror, progress)


def named_or_read(source: PathLike, *, stand_in: bool = False, **options: str | None) -> xr.Dataset:
    """The velocities in a file or, if no such file exists, in the data set of that name."""
    path = Path(source).expanduser()
    if path.is_file() or path.suffix or len(path.parts) > 1:
        return read_velocities(source, **options)
    if given := [option for option, value in options.items() if value is not None]:
        raise InputError(f"`{given[0]}` is for reading a file, and there is no file {source}.")
    if str(source) not in (*names(), "cascadia"):
        raise InputError(f"There is no file {source}. {unknown('data set', str(source), names())}")
    return load(str(source), stand_in=stand_in)


def _synthetic(name: str) -> SyntheticSet:
    if name not in SYNTHETIC_SETS:
        raise unknown("synthetic data set", name, SYNTHETIC_SETS)
    return SYNTHETIC_SETS[name]


@cache
def _read_overlay(path: Path) -> list[Array]:
    if path.suffix == ".csv":
        table = pd.read_csv(io.StringIO(decode(read_bytes(path), path)), usecols=["Longitude", "Latitude"])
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
    return [file for file in download.catalogue() if file.startswith(f"{name}/")]


def _path(file: str, name: str) -> Path:
    if path := download.locate(file):
        return path
    wanted = name if name in _FOLDERS else file.split("/")[0]
    instead = f", or use '{name}-synthetic'" if f"{name}-synthetic" in SYNTHETIC_SETS else ""
    raise InputError(
        f"{name!r} is not on this machine: there is no {file} in {' or '.join(map(str, download.folders()))}. "
        f"Run `strainkit fetch {wanted}`{instead}."
    )
