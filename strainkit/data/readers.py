"""Velocity files."""

import hashlib
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from strainkit._types import Array, PathLike
from strainkit.data import columns as layout
from strainkit.data.files import decode, guessed_encoding, read_bytes
from strainkit.data.table import Row, Table, cells_of, is_number, numbers_of, split_table
from strainkit.data.velocities import REQUIRED, as_velocities
from strainkit.errors import InputError, Notes, some_of, unknown

RATES = ("ve", "vn", "vu", "se", "sn", "su")


def read_velocities(
    path: PathLike,
    *,
    format: str | None = None,
    columns: str | Sequence[str] | None = None,
    units: str | None = None,
) -> xr.Dataset:
    """Read a text table of station velocities into a Dataset over `station`, in mm/yr.

    Columns are known by a header, or else by the order of a `format`: psvelo, visr or straintool. `columns`
    names them outright, as in "station lon lat ve vn - se sn", where "-" skips one. `units` is mm/yr, cm/yr
    or m/yr. Whatever had to be assumed is reported in one warning.
    """
    if format is not None and format not in layout.FORMATS:
        raise unknown("format", format, layout.FORMATS)
    if units is not None and units not in layout.MM_PER_YEAR:
        raise unknown("unit", units, layout.MM_PER_YEAR)
    raw = read_bytes(path)
    text = decode(raw, path)
    try:
        values, remarks = _read(split_table(text), format, columns, units)
        velocities = as_velocities(values)
    except InputError as error:
        raise InputError(f"Cannot read {path}: {error}") from None
    if guess := guessed_encoding(raw, text):
        remarks.append(guess)
    notes = Notes(velocities.attrs.get("notes", ""))
    if remarks:
        notes.add(f"Reading {Path(path).name}: {'; '.join(remarks)}.")
    return velocities.assign_attrs(
        source=Path(path).name, source_sha256=hashlib.sha256(raw).hexdigest(), **notes.attrs
    )


def _read(
    table: Table, format: str | None, columns: str | Sequence[str] | None, units: str | None
) -> tuple[dict[str, Array], list[str]]:
    remarks: list[str] = []
    header = _header(table)
    # Rows too damaged to pass for data are still data, if they stand below the header or hold a position.
    strays = [row for row in table.preamble if not row.commented and _holds_data(row, header)]
    rows = strays + table.rows
    if table.disabled:
        remarks.append(f"skipped {some_of(table.disabled, 'line')} of data marked as comments")
    if columns is not None:
        names = layout.checked(columns)
    elif format is not None:
        names = layout.checked(layout.FORMATS[format][: max(len(row.cells) for row in rows)])
    elif header is not None:
        names = layout.from_header(header)
        if unused := [
            cell for cell, name in zip(header.cells, names, strict=True) if cell and name == layout.SKIP
        ]:
            remarks.append(f"did not use the columns {', '.join(unused)}")
    else:
        names = layout.from_values(table.rows)
        _check_comments_agree(table, names)
        remarks.append(f"there is no full header, so the columns were taken as {' '.join(names)}")
    _check_widths(rows, names, exact=header is not None and columns is None and format is None)

    values = {
        name: numbers_of(rows, i, name)
        for i, name in enumerate(names)
        if name not in ("station", layout.SKIP)
    }
    if "station" in names:
        labels = cells_of(rows, names.index("station"))
        values["station"] = np.array([label or str(index) for index, label in enumerate(labels, start=1)])
        if (
            len(labels) > 20
            and len(set(labels)) == 1
            and np.nanmax(np.ptp([values["lon"], values["lat"]], axis=1)) < 1e-3
        ):
            raise InputError(
                f"all its rows are of {labels[0]}, so it holds a time series, not velocities. See `read_series`."
            )
    if "corr" in values and np.all(values["corr"] == 1):
        remarks.append("the correlation is 1 throughout, so it was taken as a placeholder")
        del values["corr"]

    stated = {} if units else _stated_units(table, header, names)
    unit = units or stated.get("ve") or _mentioned_unit(table, remarks) or _likely_unit(values, remarks)
    for name in RATES:
        if name in values:
            values[name] *= layout.MM_PER_YEAR[stated.get(name, unit)]
    return values, remarks


def _header(table: Table) -> Row | None:
    """The last line above the data that names a position, or else a full row of words just above them."""
    for row in reversed(table.preamble):
        names = {layout.name_of(cell) for cell in row.cells}
        if {"lon", "lat"} <= names and (not row.commented or len(row.cells) >= len(table.rows[0].cells) - 1):
            return row
    for row in table.preamble[-1:]:
        if (
            not row.commented
            and len(row.cells) == len(table.rows[0].cells)
            and not any(map(is_number, row.cells))
        ):
            return row
    return None


def _check_comments_agree(table: Table, names: list[str]) -> None:
    """A comment may name only some of the columns, but not in another order."""
    for row in table.preamble:
        named = [name for name in map(layout.name_of, row.cells) if name in REQUIRED]
        if {"ve", "vn"} <= set(named) and named != [name for name in names if name in named]:
            raise InputError(
                f"line {row.line} puts the columns in an order ({' '.join(named)}) that no known format has, and "
                "does not name them all. Complete it, or give `columns=`."
            )


def _holds_data(row: Row, header: Row | None) -> bool:
    numbers = [cell for cell in row.cells if is_number(cell)]
    if header is not None:
        return bool(numbers) and row.line > header.line
    return sum(not cell.isdecimal() for cell in numbers) >= 2


def _check_widths(rows: list[Row], names: list[str], *, exact: bool) -> None:
    """A cell too few or too many would shift the rest of its row into the wrong columns."""
    open_ended = names[-1] == "station"
    used = [index for index, name in enumerate(names[: -1 if open_ended else None]) if name != layout.SKIP]
    for row in rows:
        spills = exact and not open_ended and any(row.cells[len(names) :])
        if len(row.cells) <= used[-1] or spills:
            raise InputError(f"line {row.line} has {len(row.cells)} columns, and {len(names)} were expected.")


def _stated_units(table: Table, header: Row | None, names: list[str]) -> dict[str, str]:
    """The units in the header, or in a line of units below it."""
    rows = [row for row in table.preamble if header is not None and row.line >= header.line]
    cells = [
        pair
        for row in rows
        if len(row.cells) >= len(names) - 1
        for pair in zip(names, row.cells, strict=False)
    ]
    return {name: unit for name, cell in cells if name in RATES and (unit := layout.unit_of(cell))}


def _mentioned_unit(table: Table, remarks: list[str]) -> str | None:
    """The unit of speed that the text above the data speaks of."""
    words = " ".join(cell for row in table.preamble for cell in row.cells).lower()
    found = {
        f"{length}/yr" for length in re.findall(r"(?<![a-z])(mm|cm|m) ?(?:/|per) ?(?:yr|year|y|a)\b", words)
    }
    if len(found) > 1:
        raise InputError(f"the text above its data speaks of {' and '.join(sorted(found))}. Give `units=`.")
    remarks.extend(f"took the unit, {unit}, from the text above the data" for unit in found)
    return found.pop() if found else None


def _likely_unit(values: dict[str, Array], remarks: list[str]) -> str:
    """No plate moves at 0.3 m/yr, and few networks stay under 0.3 mm/yr with sigmas under 0.01."""
    speeds = np.hypot(values["ve"], values["vn"])
    speeds = speeds[speeds > 0]
    sigmas = values.get("se", np.zeros(0))
    sigmas = sigmas[sigmas > 0]
    unit = "mm/yr"
    if speeds.size and np.quantile(speeds, 0.9) < 0.3:
        if not sigmas.size:
            raise InputError("its velocities are so small that they could be m/yr or mm/yr. Give `units=`.")
        unit = "m/yr" if np.median(sigmas) < 0.01 else "mm/yr"
    remarks.append(f"no unit is given, so {unit} was assumed from the size of the numbers")
    return unit
