"""Series from files, folders or patterns."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from strainkit._types import PathLike
from strainkit.data.coordinates import as_coordinates
from strainkit.data.files import decode, guessed_encoding, read_bytes
from strainkit.data.series import formats
from strainkit.data.series.dataset import COMPONENTS, from_table
from strainkit.earth.sphere import local_axes
from strainkit.errors import InputError, Notes, some_of, unknown

ENDINGS = (".tenv", ".tenv3", ".pos", ".csv", ".tsv", ".txt", ".dat")


def read_series(
    paths: PathLike | Iterable[PathLike], *, coordinates: Any = None, units: str | None = None
) -> xr.Dataset:
    """Read daily positions into a Dataset over `time`, `station` and `component`, in mm from each first day.

    `paths` are files, folders or patterns, in NGL's tenv3 or tenv, PBO's pos or CSV, GSI's pos, or a plain table.
    `coordinates` gives the positions that files lack: a file, a table, or {name: (lon, lat)}. `units` is that of
    a plain table: mm, cm or m.
    """
    if units is not None and units not in formats.MM:
        raise unknown("unit", units, formats.MM)
    notes, files = Notes(), _files(paths)
    if isinstance(coordinates, str | os.PathLike):
        files = [file for file in files if file.resolve() != Path(coordinates).expanduser().resolve()]
    remarks: set[str] = set()
    table = pd.concat([_read(file, units, remarks) for file in files], ignore_index=True)
    if remarks:
        notes.add(f"Reading the series: {'; '.join(sorted(remarks))}.")
    kinds = table.groupby("station")["kind"].nunique()
    if (kinds > 1).any():
        raise InputError(
            f"Files of two formats, each with its own zero, hold {some_of(kinds.index[kinds > 1])}."
        )

    table = table.reindex(columns=[*dict.fromkeys([*table, "lon", "lat", *COMPONENTS])])
    if coordinates is not None:
        known = as_coordinates(coordinates, notes)
        for axis, name in enumerate(("lon", "lat")):
            given = table["station"].map({station: point[axis] for station, point in known.items()})
            table[name] = table[name].fillna(given.astype(float))
    if "x" in table:
        _turn_to_local_axes(table)
    table = table.sort_values("time", kind="stable").sort_values("station", kind="stable")
    table[list(COMPONENTS)] -= table.groupby("station")[list(COMPONENTS)].transform("first")
    source = files[0].name if len(files) == 1 else f"{len(files)} files from {files[0].name} on"
    return from_table(table, notes).assign_attrs(source=source, **notes.attrs)


def _files(paths: PathLike | Iterable[PathLike]) -> list[Path]:
    files: list[Path] = []
    for given in [paths] if isinstance(paths, str | os.PathLike) else paths:
        path = Path(given).expanduser()
        if path.is_dir():
            found = [
                file
                for file in path.iterdir()
                if file.suffix.lower() in ENDINGS and not file.name.startswith(".")
            ]
        else:
            found = (
                [path] if path.exists() else list(Path(path.anchor).glob(str(path.relative_to(path.anchor))))
            )
        if not (found := [file for file in found if file.is_file()]):
            raise InputError(f"There is no series file {'in' if path.is_dir() else 'such as'} {given}.")
        files += sorted(found)
    if not files:
        raise InputError("No series files were given.")
    return list(dict.fromkeys(files))


def _read(path: Path, units: str | None, remarks: set[str]) -> pd.DataFrame:
    text = decode(raw := read_bytes(path), path)
    reader = formats.reader_for(text)
    if not reader and (guess := guessed_encoding(raw, text)):
        remarks.add(f"{path.name}: {guess}")
    try:
        table = reader(text) if reader else formats.plain_table(text, path.name.split(".")[0], units, remarks)
    except InputError as error:
        raise InputError(f"Cannot read {path}: {error}") from None
    return table.assign(kind=reader.__name__ if reader else "")


def _turn_to_local_axes(table: pd.DataFrame) -> None:
    centred = table["x"].notna()
    first = table[centred].groupby("station")[["lon", "lat", "x", "y", "z"]].transform("first")
    moved = (table.loc[centred, ["x", "y", "z"]] - first[["x", "y", "z"]]).to_numpy()
    table.loc[centred, list(COMPONENTS)] = np.einsum(
        "kni,ni->nk", local_axes(first["lon"], first["lat"]), moved
    )
