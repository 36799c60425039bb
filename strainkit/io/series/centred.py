"""Series of Earth-centred X, Y and Z, with their covariances."""

import re
from typing import Any

import numpy as np
import pandas as pd

from strainkit._types import Array
from strainkit.data.series import COMPONENTS, SIGMAS
from strainkit.data.units import MM
from strainkit.earth.sphere import local_axes, wrap
from strainkit.errors import InputError
from strainkit.io.tables.cartesian import ECCENTRICITY2, EQUATORIAL_RADIUS, lon_lat_of
from strainkit.io.tables.cells import as_number, is_number
from strainkit.io.tables.header import Header, preamble_headings
from strainkit.io.tables.headings import SKIP, length_unit
from strainkit.io.tables.table import Table

AXES, AXIS_SIGMAS, CORRELATIONS = ("x", "y", "z"), ("sx", "sy", "sz"), ("rxy", "ryz", "rxz")
COVARIANCES = ("cxx", "cyy", "czz", "cxy", "cyz", "cxz")
NAMES = (*AXES, *AXIS_SIGMAS, *CORRELATIONS, *COVARIANCES)
_KINDS = {"s": "s|sd|sig|sigma|std|stdev|err|error|unc|σ", "r": "r|rho|corr?|correlation", "c": "c|cov|var|q"}


def named_columns(table: Table) -> dict[int, str]:
    """Our names for the columns of X, Y and Z, and of their errors. There are none unless three columns add up to
    the Earth's radius in metres. They may stand side by side, or each be followed by its sigma.
    """
    cells = table.rows[len(table.rows) // 2].cells
    numbers = np.array([as_number(cell) if is_number(cell) else np.nan for cell in cells])
    runs = [range(first, first + 3 * gap, gap) for gap in (1, 2) for first in range(len(cells) - 2 * gap)]
    found = [run for run in runs if abs(np.hypot.reduce(numbers[run]) / EQUATORIAL_RADIUS - 1) < 0.005]
    if not found:
        return {}
    axes = max(found, key=lambda run: np.abs(numbers[run]).min())
    for _, headings in preamble_headings(table):
        names = [_meaning(heading) for heading in headings]
        if len(names) > axes[-1] and sorted(names[column] for column in axes) == list(AXES):
            return {column: name for column, name in enumerate(names) if name in NAMES[3:] or column in axes}
    # The first is the order of the USGS, and the second that of NGL.
    order = ["x", "sx", "y", "sy", "z", "sz", "rxy", "rxz", "ryz"] if axes.step == 2 else NAMES[:9]
    rest = np.append(numbers[axes[0] :], [np.nan] * 9)
    has_sigmas = all(0 <= rest[order.index(name)] < 1 for name in AXIS_SIGMAS)
    count = (9 if np.all(np.abs(rest[6:9]) <= 1) else 6) if has_sigmas else 0
    return dict(enumerate(order[:count], axes[0])) if count else dict(zip(axes, AXES, strict=True))


def centred_rows(header: Header, remarks: list[str]) -> dict[str, Array]:
    """The place of each row, its X, Y and Z in mm, and the sigmas of its east, north and up."""
    header.check(AXES, paired=False)
    values = {name: header.numbers(name) for name in NAMES if name in header}
    radius = np.nanmedian(np.hypot.reduce([values[name] for name in AXES]))
    if abs(radius / EQUATORIAL_RADIUS - 1) > 0.01:
        raise InputError(
            "its x, y and z are not Earth-centred metres. If they are east, north and up, name them so."
        )
    lon, lat = lon_lat_of(*(values[name] for name in AXES))
    rows = {"lon": lon, "lat": lat} | {name: MM["m"] * values[name] for name in AXES}
    if all(name in values for name in COVARIANCES[:3]):
        values |= {f"s{axis}": np.sqrt(np.abs(values[f"c{axis * 2}"])) for axis in AXES}
    if not all(name in values for name in AXIS_SIGMAS):
        return rows
    sigmas = np.array([values[name] for name in AXIS_SIGMAS])
    covariance = np.eye(3)[..., None] * sigmas**2
    for (i, j), pair in zip([(0, 1), (1, 2), (0, 2)], ("xy", "yz", "xz"), strict=True):
        covariance[i, j] = covariance[j, i] = values.get(
            f"c{pair}", values.get(f"r{pair}", 0) * sigmas[i] * sigmas[j]
        )
    if not any(f"{kind}xy" in values for kind in "rc"):
        remarks.append("took the errors of X, Y and Z as independent")
    heading = "".join(header.cells[header.names.index("sx") :][:1]) if "sx" in header else ""
    # No daily position is known to a twentieth of a millimetre, and few are worse than 50 mm.
    unit = length_unit(heading) or ("m" if np.nanmedian(sigmas) < 0.05 else "mm")
    axes = np.array(local_axes(lon, lat))
    variances = np.einsum("kni,ijn,knj->kn", axes, covariance, axes)
    return rows | dict(
        zip(SIGMAS, MM[unit] * np.sqrt(np.where(variances > 0, variances, np.nan)), strict=True)
    )


def moves_in_degrees(header: Header) -> bool:
    """Whether lon and lat are each day's own, to well under a millimetre."""
    if "lon" not in header or "lat" not in header:
        return False
    cells = header.table.cells(header.names.index("lat"))
    return 2 * len(set(cells)) > len(cells) and bool(re.search(r"[.,]\d{8}", cells[0] + cells[-1]))


def east_and_north(rows: pd.DataFrame) -> dict[str, Any]:
    """The mm of each row's lon and lat on the ellipsoid, as they are scaled at its station."""
    lat = np.radians(rows.groupby("station")["lat"].transform("median").round(2))
    shrinking = 1 - ECCENTRICITY2 * np.sin(lat) ** 2
    radius = MM["m"] * EQUATORIAL_RADIUS / np.sqrt(shrinking)
    return {
        "east": radius * np.cos(lat) * np.radians(wrap(rows["lon"])),
        "north": radius * (1 - ECCENTRICITY2) / shrinking * np.radians(rows["lat"]),
    }


def turn_to_local_axes(table: pd.DataFrame) -> None:
    """Give the rows that have X, Y and Z their east, north and up, from each station's first position."""
    centred = table["x"].notna()
    first = table[centred].groupby("station")[["lon", "lat", *AXES]].transform("first")
    moved = (table.loc[centred, list(AXES)] - first[list(AXES)]).to_numpy()
    table.loc[centred, list(COMPONENTS)] = np.einsum(
        "kni,ni->nk", local_axes(first["lon"], first["lat"]), moved
    )


def _meaning(heading: str) -> str:
    bare = re.sub(r"[(\[]\s*[cm]?m\S*\s*[)\]]|[\W_]|ecef|coord\w*|pos(?:ition)?", "", heading.lower())
    if found := re.fullmatch(r"([xyz])m?", bare):
        return found[1]
    for kind, words in _KINDS.items():
        if found := re.fullmatch(rf"(?:{words})([xyz]{{1,2}})m?|([xyz]{{1,2}})(?:{words})m?", bare):
            axes = "".join(sorted(found[1] or found[2]))
            if kind == "s" and len(axes) == 2:  # as the covariance is written in some texts
                return f"c{axes}"
            return kind + (axes * 2 if kind == "c" and len(axes) == 1 else axes)
    return SKIP
