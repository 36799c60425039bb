"""Series from files, folders or patterns."""

import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from strainkit._types import PathLike
from strainkit.data import SYNTHETIC
from strainkit.data.series import COMPONENTS, as_series, from_table
from strainkit.data.units import MM
from strainkit.earth.sphere import wrap
from strainkit.errors import InputError, Notes, quietly, some_of, unknown
from strainkit.io import netcdf
from strainkit.io.series import centred, formats
from strainkit.io.series.plain import plain_table
from strainkit.io.series.times import days_of_years
from strainkit.io.tables.coordinates import locate
from strainkit.io.tables.opening import opened, without_collecting

ENDINGS = re.compile(
    r"\.(tenv3?|t?xyz2?|pos|r?neu|enu|col|series|mom|lat|lon|rad|[ct]sv|txt|dat[123]?|geocsv|xlsx?|ods|gz|bz2|xz|zip)"
)
# Two files of one station agree in place to the rounding of two decimals, in degrees. They agree on one date, and
# from one date to the next, to these mm.
ROUNDED_PLACE, SAME_POSITION, LARGEST_JUMP = 0.006, 20.0, 20_000.0


def read_series(
    paths: PathLike | Iterable[PathLike],
    *,
    columns: str | Sequence[str] | None = None,
    units: str | None = None,
    coordinates: Any = None,
) -> xr.Dataset:
    """Read daily positions. A warning says what was assumed or left out.

    Parameters
    ----------
    paths : str, path or list of them
        Files, folders, or patterns such as `data/*.tenv3`. The formats are NGL's tenv3, tenv and txyz2,
        PBO's pos and CSV, GSI's pos, JPL's series, SOPAC's neu, the xyz of the USGS, a file for each component, and
        plain tables of east and north or of Earth-centred X, Y and Z.
    columns : str or list of str, optional
        The name of every column of a plain table, as in "date east north - se sn", where "-" skips one.
        Earth-centred ones are x, y, z, sx, sy, sz, and the correlations rxy, ryz and rxz.
    units : {"mm", "cm", "m"}, optional
        The unit of a plain table.
    coordinates : path, table or dict, optional
        The positions that the files lack. A dict maps each station's name to its (lon, lat) in degrees.
        Stations that it does not have are left out. If no series has a position and their folder holds one
        `.vel` file, that file is the default.

    Returns
    -------
    Dataset
        `displacement` and `sigma` in mm over `time`, `station` and `component`, with each station's `lon` and
        `lat`. Displacements are counted from each station's first day. A plain table with a column
        `synthetic` of ones gives series that are marked as synthetic.

    Examples
    --------
    >>> import pandas as pd
    >>> import strainkit as sk
    >>> table = pd.DataFrame({"date": ["2020-01-01", "2020-01-02"], "east": [5.0, 6.5], "north": [1.0, 0.5]})
    >>> table.to_csv("ALFA.csv", index=False)
    >>> series = sk.read_series("ALFA.csv", units="mm", coordinates={"ALFA": (140.2, 35.3)})
    >>> series.displacement.sel(station="ALFA", component="east").values
    array([0. , 1.5])
    """
    if units is not None and units not in MM:
        raise unknown("unit", units, MM)
    paths = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    if len(paths) == 1 and netcdf.is_ours(paths[0]):
        return as_series(netcdf.load(paths[0]), units=units)
    coordinates_file = (
        Path(coordinates).expanduser().resolve() if isinstance(coordinates, str | os.PathLike) else None
    )
    notes, files = Notes(), _files(paths, coordinates_file)
    if not files:
        raise InputError("No series files were given.")
    remarks: dict[str, list[str]] = {}  # each remark, with the files that it applies to
    table = pd.concat(
        [_read(file, columns, units, remarks).assign(file=k) for k, file in enumerate(files)],
        ignore_index=True,
    )
    if remarks:
        told = [
            text if len(of) == len(files) else f"{text}, in {some_of(of, 'file')}"
            for text, of in remarks.items()
        ]
        notes.add(f"Reading the series: {'; '.join(told)}.")
    _check_frames(table, notes)
    _date_by_years(table)
    zeros = table.groupby("station")["zero"].nunique()
    if (zeros > 1).any():
        raise InputError(
            "Files of two formats or reference positions, each with its own zero, hold "
            f"{some_of(zeros.index[zeros > 1])}. Joined, they would show a false step."
        )

    table = table.reindex(columns=[*dict.fromkeys([*table, "lon", "lat", *COMPONENTS])])
    if coordinates is None and table["lon"].isna().all():
        coordinates = _velocity_file_beside(paths, table, notes)
    if coordinates is not None:
        table[["lon", "lat"]] = locate(table, coordinates, notes)
        if (lost := table.groupby("station")["lon"].transform("count") == 0).any():
            # A file's name may go on after its station's, as in ALFA_igs14_neu.
            short = table[lost].assign(station=table["station"][lost].str.replace(r"[_-].*", "", regex=True))
            short[["lon", "lat"]] = locate(short, coordinates, notes)
            table.update(short.dropna(subset="lon")[["station", "lon", "lat"]])
        placed = table.groupby("station")["lon"].transform("count") > 0
        if placed.any() and not placed.all():
            notes.add(
                f"Left out {some_of(table['station'][~placed].unique())} that `coordinates` does not have."
            )
            table = table[placed].copy()
    measured = table.groupby("station")[["east", "north"]].count() > 0
    if (incomplete := measured.index[measured["east"] != measured["north"]]).size:
        notes.add(
            f"Only one of east and north was read for {some_of(incomplete)}. Give a file for each component."
        )
    if "x" in table:
        centred.turn_to_local_axes(table)
    table = table.sort_values("time", kind="stable").sort_values("station", kind="stable")
    _check_joins(table, files)
    table[list(COMPONENTS)] -= table.groupby("station")[list(COMPONENTS)].transform("first")
    source = files[0].name if len(files) == 1 else f"{len(files)} files from {files[0].name} on"
    mark = {"synthetic": SYNTHETIC} if "synthetic" in table else {}
    return from_table(table, notes).assign_attrs(source=source, **mark, **notes.attrs)


def _files(paths: list[PathLike], coordinates_file: Path | None) -> list[Path]:
    """A folder gives its files with the usual endings or, if it has none, those with no ending."""
    files: list[Path] = []
    for given in paths:
        path = Path(given).expanduser()
        if path.is_dir():
            held = [file for file in path.iterdir() if not re.match(r"(?i)\.|readme|licen[sc]e", file.name)]
            held = [file for file in held if file.resolve() != coordinates_file]
            found = [file for file in held if ENDINGS.fullmatch(file.suffix.lower())]
            found = found or [file for file in held if not file.suffix]
        else:
            found = (
                [path] if path.exists() else list(Path(path.anchor).glob(str(path.relative_to(path.anchor))))
            )
        if not (found := [file for file in found if file.is_file()]):
            raise InputError(f"There is no series file {'in' if path.is_dir() else 'such as'} {given}.")
        files += sorted(found)
    return [file for file in dict.fromkeys(files) if file.resolve() != coordinates_file]


def _velocity_file_beside(paths: list[PathLike], table: pd.DataFrame, notes: Notes) -> Path | None:
    """The one `.vel` file in the folders that were given, if it has the position of any of the stations."""
    found = [file for path in paths for file in Path(path).expanduser().glob("*.vel")]
    if len(found) != 1:
        return None
    try:
        with quietly():
            places = locate(table.drop_duplicates("station"), found[0], Notes())
    except InputError:
        return None
    if np.isnan(places).all():
        return None
    notes.add(
        f"The series have no coordinates, so {found[0].name} in their folder was taken as `coordinates`."
    )
    return found[0]


@without_collecting()
def _read(
    path: Path, columns: str | Sequence[str] | None, units: str | None, remarks: dict[str, list[str]]
) -> pd.DataFrame:
    with opened(path) as file:
        text = file.text()
        if reader := formats.reader_for(text) if columns is None else None:
            file.remarks.clear()  # the letters that these formats use are the same in every encoding
            table = reader(text, file.remarks)
        else:
            table = plain_table(text, path.name, columns, units, file.remarks)
    for remark in file.remarks:
        remarks.setdefault(remark, []).append(file.name)
    table["frame"] = formats.frame_of(text, path.name, reader)
    return table.assign(zero=(reader.__name__ if reader else "") + table.get("zero", ""))


def _check_frames(table: pd.DataFrame, notes: Notes) -> None:
    frames = table.loc[table["frame"] != "", ["station", "frame"]].drop_duplicates()
    if (twice := frames["station"][frames["station"].duplicated()]).size:
        own = " and ".join(frames["frame"][frames["station"] == twice.iloc[0]])
        raise InputError(
            f"The files of {some_of(twice.unique())} are in two reference frames: {own}. Joined, they would show "
            "false motion. Read one solution at a time."
        )
    if frames["frame"].nunique() > 1:
        listed = "; ".join(f"{frame} at {some_of(own)}" for frame, own in frames.groupby("frame")["station"])
        notes.add(
            f"Check the series. They are in different reference frames, so they are not one network: {listed}."
        )


def _date_by_years(table: pd.DataFrame) -> None:
    """Date the rows that have only decimal years by one rule for all the files or, if they have none, for each."""
    years = table.reindex(columns=["year", "file"]).dropna()
    together = len(years) and days_of_years(years["year"].to_numpy()) is not None
    for rows in [years] if together else (own for _, own in years.groupby("file")):
        if (days := days_of_years(rows["year"].to_numpy())) is not None:
            table.loc[rows.index, "time"] = days


def _check_joins(table: pd.DataFrame, files: list[Path]) -> None:
    """Refuse files that hold one station by its name, but whose places or positions show that they hold two."""
    shared = table[table.groupby("station")["file"].transform("nunique") > 1].dropna(subset=["east", "north"])
    before = shared.groupby("station").shift()
    joins = before["file"].notna() & (shared["file"] != before["file"])
    jumps = np.hypot(shared["east"] - before["east"], shared["north"] - before["north"])[joins]
    apart = np.fmax(np.abs(wrap(shared["lon"] - before["lon"])), np.abs(shared["lat"] - before["lat"]))[joins]
    on_one_date = jumps[shared["time"] == before["time"]].groupby(shared["station"]).median()
    wrong = [*shared["station"][joins][(jumps > LARGEST_JUMP) | (apart > ROUNDED_PLACE)]]
    if wrong := wrong or list(on_one_date.index[on_one_date > SAME_POSITION]):
        held = [files[number].name for number in sorted(set(shared["file"][shared["station"] == wrong[0]]))]
        raise InputError(
            f"The station {wrong[0]} is at different places in {some_of(held, 'file')}. Give each station its own "
            "name, at the start of its file's name or in a column `station`. If the files are in two reference "
            "frames, read one at a time."
        )
