"""Inputs of commands, notebooks and figures, which may be given as the name of a data set or as a path."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import xarray as xr

from strainkit._types import Array, PathLike
from strainkit.datasets.files import is_present
from strainkit.datasets.named import KINDS, load, loaded, names, overlay
from strainkit.datasets.sets import SETS
from strainkit.errors import InputError, unknown
from strainkit.io.epicentres import as_epicentres, read_epicentres
from strainkit.io.insar import read_insar
from strainkit.io.insar.siblings import track_folders
from strainkit.io.lines import read_lines
from strainkit.io.series.reading import read_series
from strainkit.io.velocities import read_displacements, read_motion


def is_name(source: PathLike, kind: str) -> bool:
    """Whether `source` names a data set of this kind, and not a path.

    A file of the same name comes first. So does a folder of series, if the set has not been downloaded.
    """
    name, path = str(source), Path(source).expanduser()
    held = next((each for each in KINDS if name in names(each)), None)
    if held and not (path.is_file() or (path.is_dir() and kind == "series" and not is_present(name))):
        if held != kind and (held, kind) != (
            "displacements",
            "velocities",
        ):  # which a strain method takes too
            hint = " See `strainkit velocities` and `strainkit slip`." if held == "series" else ""
            raise InputError(
                f"{name} holds {KINDS[held]}, not {KINDS[kind]}.{hint} Use one of: {', '.join(names(kind))}."
            )
        return True
    if path.exists() or not re.fullmatch(r"[\w-]+", name):
        return False
    raise InputError(f"There is no file {name}. {unknown(f'set of {kind}', name, names(kind))}")


def named_or_read(
    source: PathLike, *, kind: str = "velocities", stand_in: bool = False, **options: Any
) -> xr.Dataset:
    """The velocities or the displacements in a file or, if no such file exists, in the data set of that name."""
    if not is_name(source, kind):
        return (read_motion if kind == "velocities" else read_displacements)(source, **options)
    if given := [option for option, value in options.items() if value is not None]:
        raise InputError(f"`{given[0]}` is for reading a file, and there is no file {source}.")
    return load(str(source), stand_in=stand_in)


def positions_of(sources: Sequence[PathLike], *, stand_in: bool = False, **options: Any) -> xr.Dataset:
    """The raw series in some files or folders, or in the one data set of that name."""
    if len(sources) != 1 or not is_name(sources[0], "series"):
        return read_series(sources, **options)
    if given := [option for option, value in options.items() if value is not None]:
        raise InputError(f"`{given[0]}` is for reading files, and {sources[0]} is the name of a data set.")
    return loaded(name := str(sources[0]), SETS[name].record_stand_in if stand_in else None)


def tracks_of(sources: Sequence[PathLike], *, stand_in: bool = False, **options: Any) -> list[xr.Dataset]:
    """The InSAR tracks in some named sets, files, folders of a track, or folders of such folders.

    An option of `read_insar` may be a list, with a value for each source.
    """
    tracks = []
    if (look := options.get("look")) and isinstance(look[0], str | Path):
        options["look"] = [look]  # whose one value is itself a list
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


def overlay_or_lines(source: PathLike) -> str | list[Array]:
    """Read the lines in a file, or else check that the overlay of this name can be loaded and return the name."""
    if Path(source).expanduser().is_file():
        return read_lines(source)
    overlay(str(source))
    return str(source)
