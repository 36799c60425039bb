"""A plain table of positions, whose columns are named by its header or by the user."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from strainkit._types import Array
from strainkit.data.dates import ANY_DATE, DAY, as_dates
from strainkit.data.series import COMPONENTS, SIGMAS, is_daily, scatter
from strainkit.data.units import MM
from strainkit.data.velocities import SIGMA_OF
from strainkit.errors import InputError
from strainkit.io.series import centred, layouts
from strainkit.io.series.formats import times_by_mjd
from strainkit.io.tables import headings
from strainkit.io.tables.cells import is_decimal
from strainkit.io.tables.header import Header, find_header, given_header, is_synthetic
from strainkit.io.tables.table import Table, split_table, without_placeholders

_OURS = dict(zip(("ve", "vn", "vu", *SIGMAS), (*COMPONENTS, *SIGMAS), strict=True))
_DATES = ("date", "time", "mjd", "year", "month", "day", "doy")
_NAMES = ("station", "lon", "lat", *_DATES, *_OURS)


def plain_table(
    text: str, name: str, columns: str | Sequence[str] | None, units: str | None, remarks: list[str]
) -> pd.DataFrame:
    """Read a table in mm. With no station column, the file's `name` or its first line gives the station."""
    text, site = layouts.site_of(text, remarks)
    table = split_table(text, remarks)
    known = layouts.layout_of(table, name, bool(site))
    header = given_header(table, columns, (*_NAMES, *centred.NAMES)) if columns is not None else None
    if header is None and not known.is_sure:
        header = find_header(table, _NAMES)
    if columns is None and not known.is_sure and (axes := centred.named_columns(table)):
        header = _with_centred(table, header, axes, remarks)
    if header is None and known.columns:
        header, units = Header(table, known.columns.split()), units or known.unit
        remarks.append(f"took the columns as {known.described}")
    if header is None:
        raise InputError(
            "it is in no known format, and no header names a date, east and north. "
            "Add one, or give `columns=`, as in 'station date east north up se sn su'."
        )
    held = [name for name in SIGMA_OF if name in header]
    alone = len(held) == 1 and (held == [known.component] or headings.SKIP not in header.names)
    if "x" not in header:
        header.check(held if alone else ["ve", "vn"], called=_OURS, paired=not alone)
    times = _times(header)
    if "station" in header and _is_no_station(header, times):
        header.names[header.names.index("station")] = headings.SKIP
    remarks.extend(header.remarks())
    values: dict[str, Any] = {"station": known.station} | site
    if "station" in header:
        values["station"] = header.stations()
        table.refuse([not name for name in values["station"]], header.names.index("station"), "for a station")
    values["time"] = times
    if is_synthetic(table):
        values["synthetic"] = 1.0
    for name in ("lon", "lat", *_OURS):
        if name in header:
            values[_OURS.get(name, name)] = header.numbers(name, _OURS.get(name))
    if "x" in header:
        values |= centred.centred_rows(header, remarks)
    rows = without_placeholders(
        pd.DataFrame(values, [row.line for row in table.rows]), _OURS.values(), remarks
    )
    if is_daily(rows):
        rows["time"] = rows["time"].dt.floor("D")
    if "x" in header:
        return rows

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
    if not header or not set(_DATES) & set(header.names):
        first = table.rows[0].cells[: min(axes)]
        dated = [column for column, cell in enumerate(first) if re.fullmatch(ANY_DATE, cell, re.IGNORECASE)]
        names = (
            ["station", "date"] if dated[:1] == [1] else [headings.SKIP] * min(dated, default=0) + ["date"]
        )
        if not dated:
            raise InputError("no column is known to be the date. Say which it is with `columns=`.")
        header = Header(table, names)
    names = [name if name in ("station", *_DATES) else headings.SKIP for name in header.names]
    names += [headings.SKIP] * (max(axes) + 1 - len(names))
    names = [axes.get(column, name) for column, name in enumerate(names)]
    if not header.line:
        remarks.append(f"took the columns as {' '.join(names)}, Earth-centred and in m")
    return Header(table, names, header.cells, header.line, [k for k in header.guessed if names[k] in _DATES])


def _is_no_station(header: Header, times: Array) -> bool:
    """Whether a column such as `id` or `code` changes within what can only be one station's series."""
    column = header.names.index("station")
    heading = "".join(header.cells[column : column + 1]).lower()
    unsure = bool(header.line) and not re.search("sta|site", heading) and "lon" not in header
    return unsure and len(set(header.table.cells(column))) > 1 and len(np.unique(times)) == len(times)


def _calendar_dates(table: Table, rough: Array) -> Array:
    """A row's own calendar date overrules its decimal year, which some count in years of 365.25 days."""
    first, year = table.rows[0].cells, rough[0].astype("datetime64[Y]").astype(int) + 1970
    for column, cell in enumerate(first):
        size = 3 if cell in map(str, (year - 1, year, year + 1)) else 1
        if is_decimal(cell) or not re.fullmatch(
            ANY_DATE, " ".join(first[column : column + size]), re.IGNORECASE
        ):
            continue
        with suppress(InputError):
            dates = as_dates(["-".join(cells[column : column + size]) for _, cells in table.rows])
            if np.abs(dates - rough).max() < 3 * DAY and len(np.unique(dates)) >= 0.99 * len(
                np.unique(rough)
            ):
                return dates
    return rough


def _times(header: Header) -> Array:
    table = header.table
    cells = {name: table.names(index) for index, name in enumerate(header.names) if name in _DATES}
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
        first = int(any(day.strip("0") == "" for day in days))  # SOPAC counts from 0
        texts = [
            f"{year}-{int(day) + first if day.isdecimal() else day:0>3}"
            for year, day in zip(cells["year"], days, strict=True)
        ]
    elif "mjd" in cells:
        return times_by_mjd(table, header.names.index("mjd"))
    elif not (texts := cells.get("time") or cells.get("year") or cells.get("day") or []):
        raise InputError("no column is known to be the date. Say which it is with `columns=`.")
    dates = as_dates(texts, lines=[row.line for row in table.rows])
    return _calendar_dates(table, dates) if is_decimal(texts[0]) else dates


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
