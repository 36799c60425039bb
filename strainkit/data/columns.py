"""Which column of a velocity table is which: by its heading, or by a known format's order."""

import itertools
import re
from collections.abc import Sequence

import numpy as np

from strainkit.data.table import Row, cells_of, is_number, numbers_of
from strainkit.data.velocities import COLUMNS, REQUIRED
from strainkit.errors import InputError, unknown

SKIP = "-"

FORMATS = {
    "psvelo": ("lon", "lat", "ve", "vn", "se", "sn", "corr", "station"),
    "visr": ("station", "lon", "lat", "ve", "se", "vn", "sn", "corr"),
    "straintool": ("station", "lon", "lat", "ve", "vn", "se", "sn", "corr"),
}
_SHORT_FORMS = [(*REQUIRED, "station"), (*REQUIRED, "se", "sn", "station"), ("station", *REQUIRED)]

MM_PER_YEAR = {"mm/yr": 1.0, "cm/yr": 10.0, "m/yr": 1000.0}

_UNIT = re.compile(r"(?:[\s_(\[]+(mm|cm|m)(?:[\s_/]*(?:per)?[\s_]*(?:yr|year|y|a)(?:\^?-1)?)?[)\]]?)$")
_BRACKETS = re.compile(r"[(\[].*[)\]]")


def _spellings() -> dict[str, str]:
    """Every heading that is understood, in lower case and without punctuation."""
    words = {
        "station": "station site name code id sta stat stn stationid siteid stationname sitename",
        "lon": "lon long longitude",
        "lat": "lat latitude",
        "corr": "corr cor correlation rho cen cne sne sen corren corrne coren rhoen cxy",
    }
    known = {word: name for name, spellings in words.items() for word in spellings.split()}
    speeds = ["", "v", "vel", "velo", "velocity", "rate"]
    sigmas = ["s", "sd", "sig", "sigma", "std", "err", "error", "unc", "uncertainty"]
    for axis, directions in {
        "e": ["e", "east", "x"],
        "n": ["n", "north", "y"],
        "u": ["u", "up", "z"],
    }.items():
        for direction, speed, sigma in itertools.product(directions, speeds, ["", *sigmas]):
            if speed or direction not in "xyz" or sigma:
                for order in itertools.permutations([direction, speed, sigma]):
                    known.setdefault("".join(order), ("s" if sigma else "v") + axis)
    return known


_SPELLINGS = _spellings()


def name_of(heading: str) -> str:
    """Our name for a column, or SKIP."""
    bare = _BRACKETS.sub("", _UNIT.sub("", heading.lower()))
    return _SPELLINGS.get(re.sub(r"[^a-z0-9]", "", bare.removesuffix("_deg").replace("σ", "s")), SKIP)


def unit_of(heading: str) -> str | None:
    found = _UNIT.search(" " + heading.lower())
    return f"{found[1]}/yr" if found else None


def from_header(header: Row) -> list[str]:
    names = [name_of(heading) for heading in header.cells]
    if {"vx", "vy", "vz"} <= {re.sub("[^a-z]", "", _UNIT.sub("", cell.lower())) for cell in header.cells}:
        raise InputError(
            "vx, vy and vz may be Earth-centred. If they are east, north and up, give `columns=`."
        )
    first_label = names.index("station") if "station" in names else None
    names = [SKIP if name == "station" and index != first_label else name for index, name in enumerate(names)]
    try:
        return checked(names)
    except InputError as error:
        raise InputError(
            f"line {header.line} names the columns {', '.join(header.cells)}, but {error} "
            "Rename them, or give `columns=`."
        ) from None


def checked(columns: str | Sequence[str]) -> list[str]:
    names = columns.replace(",", " ").split() if isinstance(columns, str) else list(columns)
    for name in names:
        if name not in (*COLUMNS, "station", SKIP):
            raise unknown("column", name, (*COLUMNS, "station", SKIP))
        if name != SKIP and names.count(name) > 1:
            raise InputError(f"two columns would be {name}.")
    if missing := [name for name in REQUIRED if name not in names]:
        raise InputError(f"no column is known to be {' or '.join(missing)}.")
    return names


def from_values(rows: list[Row]) -> list[str]:
    """The one known order that a table with no header can be in."""
    sample = rows[:: len(rows) // 500 + 1]
    width = int(np.median([max(i for i, cell in enumerate(row.cells) if cell) + 1 for row in sample]))
    orders = {order[:width] for order in (*FORMATS.values(), *_SHORT_FORMS)}
    fitting = [order for order in sorted(orders) if _could_be(order, sample, width)]
    if len(fitting) > 1:
        fitting = [order for order in fitting if _sigmas_are_alike(order, sample)]
    if len(fitting) != 1:
        raise InputError(
            f"it has no header, and its {width} columns do not single out a known format. Add a header, or give "
            f"`format=` ({', '.join(FORMATS)}) or `columns=`, as in 'station lon lat ve vn se sn'."
        )
    names = list(fitting[0])
    lon, lat = names.index("lon"), names.index("lat")
    if np.nanmax(np.abs(numbers_of(rows, lon))) <= 90 < np.nanmedian(np.abs(numbers_of(rows, lat))):
        names[lon], names[lat] = "lat", "lon"
    return names


def _could_be(order: tuple[str, ...], rows: list[Row], width: int) -> bool:
    """Whether most rows suit an order; the odd bad one is reported later, by its line."""
    if not set(REQUIRED) <= set(order) or ("se" in order) != ("sn" in order):
        return False
    if width > len(order) and order not in FORMATS.values():
        return False
    for column, name in enumerate(order):
        cells, values = cells_of(rows, column), numbers_of(rows, column)
        if name == "station":
            decimals = np.mean([is_number(cell) and not cell.isalnum() for cell in cells])
            suits = decimals < 0.5 and (np.isnan(values).any() or len(set(cells)) > len(cells) / 2)
        else:
            wrong = values < 0 if name in ("se", "sn") else np.abs(values) > (1 if name == "corr" else np.inf)
            suits = np.isfinite(values).mean() > 0.5 and wrong.mean() <= 0.1
        if not suits:
            return False
    return True


def _sigmas_are_alike(order: tuple[str, ...], rows: list[Row]) -> bool:
    """East and north sigmas are of a size; a sigma and a velocity seldom are."""
    if "se" not in order:
        return False
    east, north = (np.nanmedian(numbers_of(rows, order.index(name))) for name in ("se", "sn"))
    return bool(max(east, north) <= 3 * min(east, north))
