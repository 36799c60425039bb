"""How the files of the real data sets are read. Each reader takes their paths, and the set's options."""

import io
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from strainkit._types import Array
from strainkit.data.velocities import as_displacements
from strainkit.datasets import alpides
from strainkit.earth.region import Region
from strainkit.errors import quietly
from strainkit.io.epicentres import read_epicentres
from strainkit.io.faults import read_fault
from strainkit.io.insar import read_insar
from strainkit.io.lines import read_lines
from strainkit.io.series.reading import read_series
from strainkit.io.tables.opening import opened
from strainkit.io.tables.table import split_table
from strainkit.io.velocities import read_displacements, read_velocities


def _velocities(paths: list[Path], region: Any = None, fewest_years: float = 0, **options: Any) -> xr.Dataset:
    velocities = read_velocities(*paths, **options)
    if fewest_years:  # of record, which the ninth column of a MIDAS table gives
        with opened(*paths) as file:
            velocities = velocities.isel(station=split_table(file.text(), []).numbers(8) >= fewest_years)
    lon, lat = velocities.lon.values, velocities.lat.values
    return velocities.isel(station=Region(*region).contains(lon, lat)) if region else velocities


def _with_positions(paths: list[Path]) -> xr.Dataset:
    """Series whose stations are placed by the table of velocities among their files."""
    (table,) = (path for path in paths if path.suffix == ".vel")
    with quietly():
        places = read_velocities(table)
    return read_series([path for path in paths if path != table], coordinates=places)


def _tracks(paths: list[Path], **options: Any) -> list[xr.Dataset]:
    """Read a track from each folder, without the reader's notes, since the sign and the unit are known."""
    with quietly():
        tracks = [read_insar(folder, **options) for folder in sorted({path.parent for path in paths})]
    return [track.drop_attrs(deep=False).assign_attrs(source=track.source) for track in tracks]


def _scene(paths: list[Path], **options: Any) -> list[xr.Dataset]:
    with quietly():
        scene = read_insar(paths[0], **options)
    return [scene.drop_attrs(deep=False).assign_attrs(source=scene.source, kind=scene.kind)]


def _in_parts(paths: list[Path]) -> xr.Dataset:
    """Files of horizontal offsets in metres, and files with "ver" in their names that have the vertical for north."""
    horizontal, vertical = (
        pd.concat(
            pd.read_csv(path, sep=r"\s+", names=["lon", "lat", "de", "dn", "station"], dtype={"station": str})
            for path in paths
            if ("ver" in path.name) == is_vertical
        ).set_index("station")
        for is_vertical in (False, True)
    )
    return as_displacements(horizontal.assign(du=vertical.dn), units="m")


@cache
def _overlay(path: Path) -> list[Array]:
    if path.suffix == ".csv":
        with opened(path) as file:
            table = pd.read_csv(io.StringIO(file.text()), usecols=["Longitude", "Latitude"])
        lines = list(table[["Longitude", "Latitude"]].to_numpy()[:, None, :])
    else:
        lines = read_lines(path)
    for line in lines:
        line.flags.writeable = False  # every caller gets these same arrays
    return lines


READERS: dict[str, Callable[..., Any]] = {
    "velocities": _velocities,
    "displacements": lambda paths, **options: read_displacements(*paths, **options),
    "in_parts": _in_parts,
    "scene": _scene,
    "alpides": alpides.read,
    "series": read_series,
    "with_positions": _with_positions,
    "tremor": read_epicentres,
    "insar": _tracks,
    "faults": lambda paths: read_fault(paths[0]),
    "overlay": lambda paths: list(_overlay(*paths)),
}
