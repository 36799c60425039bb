"""A plain table of positions, whose columns are named by its header or by the user."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from strainkit._types import Array
from strainkit.data.dates import as_dates
from strainkit.data.series import COMPONENTS, SIGMAS, is_daily, scatter
from strainkit.errors import InputError
from strainkit.io.series.formats import MM, times_by_mjd
from strainkit.io.tables import headings
from strainkit.io.tables.header import Header, find_header, given_header
from strainkit.io.tables.table import Table, without_placeholders

_OURS = dict(zip(("ve", "vn", "vu", *SIGMAS), (*COMPONENTS, *SIGMAS), strict=True))
_NAMES = ("station", "lon", "lat", "date", "time", "mjd", "year", "month", "day", "doy", *_OURS)


def plain_table(
    table: Table, station: str, columns: str | Sequence[str] | None, units: str | None, remarks: list[str]
) -> pd.DataFrame:
    """With no station column, all rows are of `station`."""
    header = find_header(table, _NAMES) if columns is None else given_header(table, columns, _NAMES)
    if header is None:
        raise InputError(
            "it is not NGL tenv or tenv3, PBO pos or CSV, or GSI pos, and no header names a date, east and north. "
            "Add one, or give `columns=`, as in 'station date east north up se sn su'."
        )
    header.check(["ve", "vn"], called=_OURS)
    remarks.extend(header.remarks())
    values: dict[str, Any] = {"station": header.stations() if "station" in header else station}
    if "station" in header:
        table.refuse([not name for name in values["station"]], header.names.index("station"), "for a station")
    values["time"] = _times(header)
    for name in ("lon", "lat", *_OURS):
        if name in header:
            values[_OURS.get(name, name)] = header.numbers(name, _OURS.get(name))
    rows = without_placeholders(
        pd.DataFrame(values, [row.line for row in table.rows]), _OURS.values(), remarks
    )
    if is_daily(rows):
        rows["time"] = rows["time"].dt.floor("D")

    stated = {} if units else {_OURS[name]: unit for name, unit in header.units(_OURS).items()}
    unit = units or stated.get("east") or stated.get("north") or _likely_unit(table, rows, remarks)
    return rows.assign(
        **{name: rows[name] * MM[stated.get(name, unit)] for name in _OURS.values() if name in rows}
    )


def _times(header: Header) -> Array:
    table = header.table
    cells = {name: table.names(index) for index, name in enumerate(header.names)}
    if "date" in cells and all(re.match(r"\d\d?:\d\d", cell) for cell in cells.get("time", [""])):
        texts = [f"{day} {clock}" for day, clock in zip(cells["date"], cells["time"], strict=True)]
    elif "date" in cells:
        texts = cells["date"]
    elif {"year", "month", "day"} <= set(cells):
        texts = ["-".join(parts) for parts in zip(cells["year"], cells["month"], cells["day"], strict=True)]
    elif (
        "year" in cells
        and all(map(str.isdecimal, cells["year"]))
        and (days := cells.get("doy") or cells.get("day"))
    ):
        texts = [f"{year}-{day:0>3}" for year, day in zip(cells["year"], days, strict=True)]
    elif "mjd" in cells:
        return times_by_mjd(table, header.names.index("mjd"))
    elif not (texts := cells.get("time") or cells.get("year") or cells.get("day") or []):
        raise InputError("no column is known to be the date. Say which it is with `columns=`.")
    return as_dates(texts, lines=[row.line for row in table.rows])


def _likely_unit(table: Table, rows: pd.DataFrame, remarks: list[str]) -> str:
    """Daily positions scatter by a millimetre or a few."""
    mentioned = headings.units_mentioned("\n".join(line for _, line in table.preamble), per_year=False)
    east = rows.sort_values(["station", "time"])["east"].to_numpy()
    # The text may be speaking of something else, such as a height.
    if len(mentioned) == 1 and 0.02 < scatter(east * MM[unit := mentioned.pop()]) < 200:
        remarks.append(f"took the unit, {unit}, from the text above the data")
        return unit
    if not np.any(np.abs(np.diff(east)) > 0):
        raise InputError("it gives no unit, and has no scatter to tell one by. Give `units=`.")
    unit = "m" if scatter(east) < 0.03 else "mm"
    remarks.append(f"no unit is given, so {unit} was assumed from the scatter")
    return unit
