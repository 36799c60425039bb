"""A stand-in for the Fortran VISR program: its drive file in, its table out."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import TypeVar

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from strainkit._types import Array, PathLike
from strainkit.earth import nodes, sphere
from strainkit.earth.region import Region, as_region
from strainkit.errors import InputError, Notes
from strainkit.io.files import check_target, replacing
from strainkit.io.lines import as_polylines, read_lines
from strainkit.io.tables.cells import numbered_lines
from strainkit.io.tables.opening import opened
from strainkit.io.velocities import read_velocities
from strainkit.settings import flag, number
from strainkit.strain.method import Run
from strainkit.strain.network import Network

from . import Visr, VisrField, tables

Option = TypeVar("Option")
HAIR = 1e-9  # degrees: enough to make a box of one point, or of one row
MOST_TRIALS = 10_000


@dataclass(frozen=True, kw_only=True, repr=False)
class _DrivenVisr(Visr):
    """With the two rules that only a drive file can set."""

    distance_step: float = number(1.0, unit="km", usual=(1, 10), help="between the distances tried")
    leave_out: bool = flag(help="pass over a station at the point itself")

    def _fit(self, network: Network, run: Run) -> VisrField:
        return VisrField(network, self, self.distance_step, self.leave_out)


class _Drive:
    """A drive file's answers, one a line. Whatever follows an answer is a comment."""

    def __init__(self, path: PathLike) -> None:
        self._path, self._lines, self._place = path, _numbered_lines(path), str(path)
        self.inputs = [Path(path).expanduser()]

    def name(self, what: str) -> str:
        return re.split(r"\s\s|\t", self._next(what))[0]

    def numbers(self, count: int, what: str) -> list[float]:
        text = self._next(what)
        try:
            values = [
                float(word) for word in text.lower().replace("d", "e").replace(",", " ").split()[:count]
            ]
        except ValueError:
            values = []
        if len(values) < count or not np.isfinite(values).all():
            raise self.error(f"expected {what}; got {text!r}.")
        return values

    def choice(self, what: str, *options: Option) -> Option:
        what += f" ({', '.join(f'{code} {option}' for code, option in enumerate(options, 1))})"
        (answer,) = self.numbers(1, what)
        if answer not in range(1, len(options) + 1):
            raise self.error(f"expected {what}; got {answer:g}.")
        return options[int(answer) - 1]

    def error(self, problem: str) -> InputError:
        return InputError(f"{self._place}: {problem}")

    def _next(self, what: str) -> str:
        for row, line in self._lines:
            if text := line.partition("!")[0].strip():
                self._place = f"{self._path}, line {row}"
                return text
        raise InputError(f"{self._path} ends before it gives {what}. Is it a VISR drive file?")


def run_drive_file(path: PathLike, *, workers: int | None = None) -> Path:
    """Do what `visr < path` does, and return the table's path.

    Files are named from the working folder or, if the velocities are not there, from the drive file's.
    """
    drive = _Drive(path)
    source, output = Path(drive.name("the velocity file")), drive.name("the output file")
    beside = drive.inputs[0].parent
    folder = beside if not source.exists() and (beside / source).exists() else Path()
    drive.inputs.append(folder / source)
    kernel = drive.choice("the distance weighting", "gaussian", "quadratic")
    coverage = drive.choice("the spatial weighting", "azimuth", "voronoi")
    shortest, longest, step = drive.numbers(3, "the least and greatest smoothing distances, and their step")
    if not 0 < longest - shortest <= MOST_TRIALS * step:
        raise drive.error(
            f"the distances must rise from least to greatest, in at most {MOST_TRIALS:,} steps."
        )
    (threshold,), (floor,) = drive.numbers(1, "the weight threshold"), drive.numbers(1, "the least sigma")
    function = drive.choice("the function", "compatibility", "velocities", "strain")
    if function == "velocities":
        drive.inputs.append(folder / drive.name("the file of sites"))
        names, lon, lat = _sites(drive.inputs[-1])
        unbroken = sphere.wrap(lon, sphere.centroid(lon, lat)[0])
        limits = [unbroken.min(), unbroken.max(), lat.min(), lat.max()]
    elif function == "strain":
        limits = drive.numbers(6, "west, east, south, north and the two steps")
    else:
        limits = drive.numbers(4, "west, east, south and north")
    try:
        box = _box(*limits[:4])
        if function == "strain":
            axes = nodes.grid_axes(box, limits[4:], Notes(), keep_step=True)
            lon, lat = (each.ravel() for each in np.meshgrid(*axes))
    except InputError as error:
        raise drive.error(str(error)) from None
    barriers = _creep_faults(drive, folder)
    try:
        method = _DrivenVisr(
            match_original=True,
            region=box,
            kernel=kernel,
            coverage=coverage,
            distance_range=(shortest, longest),
            weight_threshold=threshold,
            sigma_floor=floor,
            barriers=as_polylines(barriers),
            distance_step=step,
            leave_out=function == "compatibility",
        )
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    check_target(target := folder / output)
    if target.resolve() in [each.resolve() for each in drive.inputs]:
        raise InputError(
            f"{path} names {target} as both an input and the output. Give the output another name."
        )

    field = method.fit(read_velocities(folder / source, format="visr", units="mm/yr"))
    stations = field.velocities.assign(
        {name: np.fmax(field.velocities[name], floor) for name in ("se", "sn")}
    )
    if function == "compatibility":
        lon, lat = stations.lon.values, stations.lat.values
    fitted = field.predict(lon, lat, workers=workers)
    if function == "velocities":
        lines = tables.velocities(names, _observed_on_stations(fitted, stations))
    else:
        lines = tables.strain(fitted) if function == "strain" else tables.compatibility(stations, fitted)
    if fitted.reason.all():
        Notes().add("No point was solved. Raise the greatest distance, or lower the weight threshold.")
    with replacing(target) as temporary, temporary.open("w", encoding="utf-8") as file:
        file.writelines(f"{line}\n" for line in lines)
    return target


def _numbered_lines(path: PathLike) -> Iterator[tuple[int, str]]:
    with opened(path) as file:
        return iter(list(numbered_lines(file.text())))


def _box(west: float, east: float, south: float, north: float) -> Region:
    if west > 180:
        west, east = west - 360, east - 360 * (east > 180)
    return as_region((west, east + HAIR * (east == west), south, north + HAIR * (north == south)))


def _sites(path: Path) -> tuple[list[str], Array, Array]:
    """Names and positions: in columns of 8, 10 and 10 characters, or else parted by spaces."""
    names, places = [], []
    for row, line in _numbered_lines(path):
        if line.strip() and not line.startswith(("*", "#")):
            in_columns = re.match(r"(.{8})([ \d+-]{5}\.\d{4})([ \d+-]{5}\.\d{4})(?!\d)", line)
            name, *place = in_columns.groups() if in_columns else line.split()[:3]
            try:
                places.append(nodes.as_point(place))
            except InputError:
                problem = f"expected a name, a longitude and a latitude; got {line.strip()!r}"
                raise InputError(f"{path}, line {row}: {problem}.") from None
            names.append(name)
    if not names:
        raise InputError(f"{path} lists no site.")
    lon, lat = np.transpose(places)
    return names, lon, lat


def _creep_faults(drive: _Drive, folder: Path) -> list[Array]:
    (count,) = drive.numbers(1, "the number of creep faults")
    if count == 0:
        return []
    drive.inputs.append(path := folder / drive.name("the file of creep faults"))
    segments = [np.array(ends) for line in read_lines(path) for ends in pairwise(line)]
    if count not in range(len(segments) + 1):
        raise drive.error(f"{count:g} creep faults are asked for, but {path} holds {len(segments)}.")
    if count < len(segments):
        Notes().add(f"Used the first {count:g} of the {len(segments)} creep faults in {path}, as asked.")
    return segments[: int(count)]


def _observed_on_stations(fitted: xr.Dataset, stations: xr.Dataset) -> xr.Dataset:
    """A site exactly on a station takes that station's own velocity, and zeros for the search."""
    here, there = (sphere.unit_vectors(each.lon.values, each.lat.values) for each in (fitted, stations))
    gap, nearest = KDTree(there).query(here)
    own = dict(zip(tables.VELOCITY, tables.OBSERVED, strict=True))
    for name in (*own, *tables.SEARCH, "reason"):
        fitted[name].values[gap < 1e-12] = (
            stations[own[name]].values[nearest[gap < 1e-12]] if name in own else 0
        )
    return fitted
