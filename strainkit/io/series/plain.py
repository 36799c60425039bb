"""A plain table of positions, whose columns are named by its header or by the user."""

import re
from collections.abc import Sequence
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd

from strainkit._types import Array
from strainkit.data.dates import ANY_DATE
from strainkit.data.series import COMPONENTS, SIGMAS, is_daily, scatter
from strainkit.data.units import MM
from strainkit.data.velocities import SIGMA_OF
from strainkit.errors import InputError
from strainkit.io.series import centred, layouts
from strainkit.io.series.times import DATES, times_and_years
from strainkit.io.tables import headings
from strainkit.io.tables.header import Header, find_header, given_header, is_synthetic
from strainkit.io.tables.table import Table, split_table, without_placeholders

_OURS = dict(zip(("ve", "vn", "vu", *SIGMAS), (*COMPONENTS, *SIGMAS), strict=True))
_NAMES = ("station", "lon", "lat", *DATES, *_OURS)


def plain_table(
    text: str, name: str, columns: str | Sequence[str] | None, units: str | None, remarks: list[str]
) -> pd.DataFrame:
    """Read a table in mm. With no station column, the file's `name` or its first line gives the station."""
    text, site = layouts.site_of(text, remarks)
    table = split_table(text, remarks)
    known, is_marked = layouts.layout_of(table, name, bool(site)), is_synthetic(table)
    header = (
        layouts.long_form(table)
        if columns is None
        else given_header(table, columns, (*_NAMES, *centred.NAMES))
    )
    if header is None and not known.is_sure:
        header = find_header(table, _NAMES)
    if header and "vu" not in header and "ve" not in header:
        header.names = [
            "vu" if re.match(r"(?i)(ell\w*\W*)?(h|hgt|height)(?![a-z])", cell) else name
            for name, cell in zip_longest(header.names, header.cells, fillvalue="")
        ]
    if columns is None and not known.is_sure and (axes := centred.named_columns(table)):
        header = _with_centred(table, header, axes, remarks)
    if header is None and known.columns:
        names = known.columns.split()
        if known.is_sure and {len(row.cells) for row in table.rows} == {len(names), table.shape.width}:
            table = table.with_rows(
                row.cells[: len(names)] for row in table.rows
            )  # some lack the unused columns
        header, units = Header(table, names), units or known.unit
        remarks.append(f"took the columns as {known.described}")
    if header is None:
        raise InputError(
            "it is in no known format, and no header names a date, east and north. "
            "Add one, or give `columns=`, as in 'station date east north up se sn su'."
        )
    table, in_degrees = header.table, "ve" not in header and centred.moves_in_degrees(header)
    held = [name for name in SIGMA_OF if name in header]
    alone = len(held) == 1 and (held == [known.component] or headings.SKIP not in header.names)
    if "x" not in header and not in_degrees:
        header.check(held if alone else ["ve", "vn"], called=_OURS, paired=not alone)
    times, years = times_and_years(header)
    if "station" in header and _is_no_station(header, times):
        header.names[header.names.index("station")] = headings.SKIP
    remarks.extend(header.remarks())
    values: dict[str, Any] = {"station": layouts.named_above(table, known.station, bool(site))} | site
    if "station" in header:
        values["station"] = header.stations()
        table.refuse([not name for name in values["station"]], header.names.index("station"), "for a station")
    values |= {"time": times} | ({} if years is None else {"year": years})
    if is_marked:
        values["synthetic"] = 1.0
    for name in ("lon", "lat", *_OURS):
        if name in header:
            values[_OURS.get(name, name)] = header.numbers(name, _OURS.get(name))
    if known.component and known.constant:
        values[_OURS[known.component]] += known.constant
    if "x" in header:
        values |= centred.centred_rows(header, remarks)
    rows = without_placeholders(
        pd.DataFrame(values, [row.line for row in table.rows]), _OURS.values(), remarks
    )
    if is_daily(rows):
        rows["time"] = rows["time"].dt.floor("D")
    if "x" in header:
        return rows
    if in_degrees:
        remarks.append("took east and north from the changes of lon and lat")
        metres = {name: MM[units or "m"] * rows[name] for name in ("up", *SIGMAS) if name in rows}
        return rows.assign(**metres, **centred.east_and_north(rows))

    stated = {} if units else {_OURS[name]: unit for name, unit in header.units(_OURS).items()}
    unit = (
        units
        or next((stated[name] for name in COMPONENTS[:2] if name in stated), None)
        or _likely_unit(table, rows, remarks)
    )
    return rows.assign(
        **{name: rows[name] * MM[stated.get(name, unit)] for name in _OURS.values() if name in rows}
    )


def _with_centred(table: Table, header: Header | None, axes: dict[int, str], remarks: list[str]) -> Header:
    """The header with the columns of X, Y and Z, unless it names east and north too. Those are then used."""
    if header and all(
        name in header and header.names.index(name) not in {*axes, *header.guessed} for name in ("ve", "vn")
    ):
        return header
    if not header or not set(DATES) & set(header.names):
        first = table.rows[0].cells[: min(axes)]
        dated = [column for column, cell in enumerate(first) if re.fullmatch(ANY_DATE, cell, re.IGNORECASE)]
        names = (
            ["station", "date"] if dated[:1] == [1] else [headings.SKIP] * min(dated, default=0) + ["date"]
        )
        if not dated:
            raise InputError("no column is known to be the date. Say which it is with `columns=`.")
        header = Header(table, names)
    names = [name if name in ("station", *DATES) else headings.SKIP for name in header.names]
    names += [headings.SKIP] * (max(axes) + 1 - len(names))
    names = [axes.get(column, name) for column, name in enumerate(names)]
    if not header.line:
        remarks.append(f"took the columns as {' '.join(names)}, Earth-centred and in m")
    return Header(table, names, header.cells, header.line, [k for k in header.guessed if names[k] in DATES])


def _is_no_station(header: Header, times: Array) -> bool:
    """Whether a column such as `id` or `code` changes within what can only be one station's series."""
    column = header.names.index("station")
    heading = "".join(header.cells[column : column + 1]).lower()
    unsure = bool(header.line) and not re.search("sta|site", heading) and "lon" not in header
    return unsure and len(set(header.table.cells(column))) > 1 and len(np.unique(times)) == len(times)


def _likely_unit(table: Table, rows: pd.DataFrame, remarks: list[str]) -> str:
    """Guess the unit, given that daily positions scatter by a few millimetres."""
    mentioned = headings.units_mentioned("\n".join(line for _, line in table.preamble), per_year=False)
    component = next(name for name in COMPONENTS if name in rows)
    east = rows[["station", "time", component]].sort_values(["station", "time"])[component].to_numpy()
    # The text may be speaking of something else, such as a height.
    if len(mentioned) == 1 and 0.02 < scatter(east * MM[unit := mentioned.pop()]) < 200:
        remarks.append(f"took the unit, {unit}, from the text above the data")
        return unit
    if not np.any(np.abs(np.diff(east)) > 0):
        raise InputError("it gives no unit, and has no scatter to tell one by. Give `units=`.")
    unit = "m" if scatter(east) < 0.03 else "mm"
    remarks.append(f"no unit is given, so {unit} was assumed from the scatter")
    return unit
