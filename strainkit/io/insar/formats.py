"""The layers of a track, from a grid and those beside it, or from a table.

Layers are arrays of one shape, or single numbers, by name: lon, lat and los, and whichever of sigma, mask, heading,
incidence and the look vector's three components the files hold. A heading is that of a radar which looks to the
right, and `turn` is 180 if this one looks to the left. A table's `synthetic` says whether it is marked so.
"""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from strainkit._types import Array
from strainkit.data.insar import LOOK
from strainkit.earth.sphere import wrap
from strainkit.errors import InputError, some_of
from strainkit.io import grids
from strainkit.io.insar.siblings import label_of, role_of, siblings
from strainkit.io.tables.columns import with_latitude_placed
from strainkit.io.tables.header import Header, find_header, is_synthetic
from strainkit.io.tables.headings import SKIP
from strainkit.io.tables.opening import InputFile
from strainkit.io.tables.table import Table, is_placeholder, split_table

Layers = dict[str, Array]
MOST_ROWS = 3_000_000
LEAST_HEIGHT = 100.0  # most of a track does not move faster in mm/yr, but most land is higher in m
VELOCITY = r"(mean_?)?(los_?)?vel(ocity)?", r"z|los|vel\w*|los_?(vel|rate)\w*"
_SIGMA, _RATE = "(sig|sigma|std|stddev|stdev|sd|err|error|unc|uncertainty)", "(v|vel|velocity|rate|los)"
COLUMNS = {
    "lon": (r"lon\w*", "x", "east"),
    "lat": (r"lat\w*", "y", "north"),
    **{
        name: (rf"(look|los|unit|lkv|l|u|s){axis}|{axis}(los|look)", axis)
        for name, axis in zip(LOOK, ("(e|east)", "(n|north)", "(u|up)"), strict=True)
    },
    "sigma": (rf"(mean)?{_RATE}+{_SIGMA}|{_SIGMA}{_RATE}+", _SIGMA),
    "heading": (r"head\w*|trackangle",),
    "incidence": (r"inc\w*",),
    "mask": ("mask",),
    "los": (rf"(mean|avg|average)?{_RATE}+", r"(mean)?v?(los|vel|rate)\w*", "data|value|dlos"),
}
# Whether finite values could be those of each role.
SUITS: dict[str, Callable[[Array], object]] = {
    **dict.fromkeys(LOOK, lambda values: np.all(np.abs(values) <= 1.01)),
    "sigma": lambda values: np.median(values) >= 0,
    **dict.fromkeys(("mask", "shadow"), lambda values: np.all((values >= 0) & (values % 1 == 0))),
    "incidence": lambda values: np.all((values >= 0) & (values < 90)),
    **dict.fromkeys(("heading", "azimuth"), lambda values: np.all(np.abs(values) <= 360)),
}


def read_grid(file: Path) -> grids.Grid:
    if grids.signature(file).startswith(grids.NETCDF):
        return grids.netcdf_grid(file.read_bytes(), VELOCITY)
    return grids.geotiff(file)


def from_grids(file: Path, named: set[str], remarks: list[str]) -> tuple[Layers, str]:
    """The layers and the stated unit. The file's own layers come first. The user gives those of the `named` roles."""
    grid = read_grid(file)
    layers = {"lon": grid.lon, "lat": grid.lat, "los": _without_blank_zeros(grid.values, remarks)}
    held = [(role, name) for name in grid.others if (role := role_of(name)) and role not in named]
    if held := [(role, name) for role, name in held if _take(layers, role, grid.others[name])]:
        remarks.append(f"used its {', '.join(name for _, name in held)}")
    used = []
    for role, files in siblings(file).items():
        if role not in {*named, *dict(held)}:
            used += _take_beside(layers, role, files, label_of(file), remarks)
    if used:
        remarks.append(f"used {', '.join(used)} beside it")
    return layers, grid.unit


def matching(file: Path, layers: Layers) -> Array:
    """Read a grid, which must have the same nodes as the velocities, to within a pixel."""
    grid, shape = read_grid(file), layers["los"].shape
    check_shape(file.name, grid.values.shape, shape)
    for own, theirs in (grid.lon, layers["lon"]), (grid.lat, layers["lat"]):
        pixel = max(np.abs(wrap(np.diff(theirs, axis=axis))).max(initial=0) for axis in (0, 1))
        if np.abs(wrap(own - theirs)).max() > pixel:
            raise InputError(f"{file.name} covers another area than the velocities do.")
    return grid.values


def check_shape(name: str, own: tuple[int, ...], shape: tuple[int, ...]) -> None:
    if own != shape:
        sizes = [" by ".join(map(str, each)) for each in (own, shape)]
        raise InputError(
            f"its grids have unequal shapes: {name} is {sizes[0]}, and the velocities are {sizes[1]}."
        )


def _take_beside(
    layers: Layers, role: str, files: list[Path], label: set[str], remarks: list[str]
) -> list[str]:
    """Every mask applies, but only one file of any other role."""
    found, errors = {}, []
    for file in files:
        try:
            found[file] = matching(file, layers)
        except InputError as error:
            if label_of(file) <= label:  # or else it may be of anything
                errors.append(error)
    if errors and not found:
        raise errors[0]
    used: list[Path] = []
    for file, values in found.items():
        if used and role not in ("mask", "shadow"):
            if label_of(file) != label_of(used[0]) and not np.allclose(
                values, found[used[0]], equal_nan=True
            ):
                rivals = some_of((each.name for each in found), "file")
                raise InputError(f"{rivals} could be its {role}. Move the wrong ones, or name the right one.")
        elif _take(layers, role, values):
            used.append(file)
        else:
            remarks.append(f"did not use {file.name}, whose values do not suit its name")
    return [each.name for each in used]


def _take(layers: Layers, role: str, values: Array) -> bool:
    """Add a layer, if its values suit the role that its name suggests."""
    values = np.where(is_placeholder(values), np.nan, values)
    if (known := values[np.isfinite(values)]).size and not SUITS[role](known):
        return False
    if role in ("mask", "shadow"):
        layers["mask"] = layers.get("mask", True) & (values > 0 if role == "mask" else ~(values > 0))
    elif role == "azimuth":
        layers.setdefault("heading", heading_of(values))
    else:
        layers[role] = values
    return True


def heading_of(azimuth: Array) -> Array:
    """From the direction of the look vector, anticlockwise from north, as ISCE and MintPy give it. 0 is no value."""
    return 90 - np.where(azimuth == 0, np.nan, azimuth)


def _without_blank_zeros(los: Array, remarks: list[str]) -> Array:
    """One exact zero is the reference pixel. Many are pixels with no data."""
    if np.sum(los == 0) <= max(0.002 * los.size, 1):
        return los
    remarks.append(f"took the {np.sum(los == 0):,} pixels that are exactly 0 to have no data")
    return np.where(los == 0, np.nan, los)


def from_table(path: Path, remarks: list[str]) -> tuple[Layers, str]:
    """The layers, and what the heading of the velocities says of their unit."""
    file = InputFile(path)
    try:
        text = file.text()
    except InputError as error:
        advice = (
            "If it is a raster of bare numbers, as LiCSBAS and GAMMA keep, make GeoTIFFs of it and its look."
        )
        raise InputError(f"{error} {advice}") from None
    table = split_table(text, remarks, MOST_ROWS)
    header = find_header(table, COLUMNS)
    if not (header and "los" in header):
        header = Header(table, _order(table))
        remarks.append(f"took its columns to be {' '.join(header.names)}")
    header.check(["lon", "lat", "los"], remedy=f"Head them as in: lon lat los sigma {' '.join(LOOK)}.")
    layers = {name: header.numbers(name) for name in COLUMNS if name in header}
    heading = "".join(header.cells[header.names.index("los") :][:1])
    return layers | {"synthetic": np.array(is_synthetic(table))}, heading


def _order(table: Table) -> list[str]:
    """lon and lat come first. The look vector has a length of 1, and a height or a sigma is never negative."""
    columns = [table.numbers(column) for column in range(table.shape.width)]
    lengths = (np.hypot.reduce(columns[k : k + 3]) for k in range(2, len(columns) - 2))
    look = next((k for k, length in enumerate(lengths, 2) if np.mean(np.abs(length - 1) < 0.01) > 0.5), 0)
    rest = [k for k in range(2, len(columns)) if not (look and look <= k < look + 3)]
    names = ["los", "sigma"][: len(rest)]
    if len(rest) > 1 and np.mean(columns[rest[0]] > LEAST_HEIGHT) > 0.5:
        names = [SKIP, "los", "sigma"][: len(rest)]
    if not rest or len(names) != len(rest) or ("sigma" in names and np.mean(columns[rest[-1]] < 0) > 0.02):
        raise InputError(
            f"its columns are not known. Name them in a header, as in: lon lat los sigma {' '.join(LOOK)}."
        )
    names = ["lon", "lat", *names]
    names[look:look] = LOOK if look else ()
    return with_latitude_placed(names, table)
