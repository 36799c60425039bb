"""The file formats of position series. Each gives a table in mm, with a row for each station and day."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from strainkit._types import Array
from strainkit.data import columns
from strainkit.data.dates import MJD_ZERO, as_dates
from strainkit.data.series.dataset import COMPONENTS, SIGMAS, is_daily, scatter
from strainkit.data.table import Row, cells_of, is_number, numbers_of, split_table
from strainkit.errors import InputError

MM = {"mm": 1.0, "cm": 10.0, "m": 1000.0}
_NGL_ROW = re.compile(r"^\W*\w+\W+\d\d[A-Za-z]{3}\d\d\W+\d{4}[.,]\d+\W+\d{5}\W", re.MULTILINE)
_DATE_HEADINGS = {
    "time",
    "date",
    "datetime",
    "epoch",
    "day",
    "t",
    "year",
    "decyear",
    "decimalyear",
    "mjd",
    "yyyymmdd",
}

Reader = Callable[[str], pd.DataFrame]


def reader_for(text: str) -> Reader | None:
    """The reader of a known format; None for a plain table."""
    if "+DATA" in text and "+SITE/INF" in text:
        return _gsi_pos
    if re.search(r"4-character ID", text[:2000], re.IGNORECASE):
        return _pbo_pos if re.search(r"NEU Reference position", text, re.IGNORECASE) else _pbo_csv
    return _ngl if _NGL_ROW.search(text[:5000]) else None


def plain_table(text: str, station: str, units: str | None, remarks: set[str]) -> pd.DataFrame:
    """A header names the columns. With no station column, all rows are of `station`."""
    table = split_table(text, fewest_numbers=2)
    ours = dict(zip(("ve", "vn", "vu"), COMPONENTS, strict=True))
    for header in reversed(table.preamble):
        names = [_name_of(cell) for cell in header.cells]
        if {"time", "ve", "vn"} <= set(names):
            break
    else:
        raise InputError(
            "it is not NGL tenv or tenv3, PBO pos or CSV, or GSI pos, and no header names a date, east and north. "
            "A plain table has the columns station, date, lon, lat, east, north, up, se, sn, su."
        )
    rows = _of_width(
        [
            row
            for row in table.preamble
            if row.line > header.line and not row.commented and any(map(is_number, row.cells))
        ]
        + table.rows,
        len(names),
        exact=True,
    )
    if twice := [name for name in names if name not in (columns.SKIP, "station") and names.count(name) > 1]:
        raise InputError(f"two of its columns would be {ours.get(twice[0], twice[0])}.")
    when = names.index("time")
    values: dict[str, Any] = {
        "station": cells_of(rows, names.index("station")) if "station" in names else station,
        "time": _from_mjd(numbers_of(rows, when, "MJD"))
        if "mjd" in header.cells[when].lower()
        else as_dates(cells_of(rows, when)),
    }
    for index, name in enumerate(names):
        if name in ("lon", "lat", *ours, *SIGMAS):
            values[ours.get(name, name)] = numbers_of(rows, index, ours.get(name, name))
    result = pd.DataFrame(values)
    if is_daily(result):
        result["time"] = result["time"].dt.floor("D")

    stated = {
        ours.get(name, name): unit
        for name, cell in zip(names, header.cells, strict=True)
        if (unit := columns.unit_of(cell))
    }
    stated = {} if units else {name: unit.removesuffix("/yr") for name, unit in stated.items()}
    unit = units or stated.get("east")
    if unit is None:
        unit = "m" if scatter(result.sort_values(["station", "time"])["east"].to_numpy()) < 0.03 else "mm"
        remarks.add(f"no unit is given, so {unit} was assumed from the scatter")
    for name in {*COMPONENTS, *SIGMAS} & set(result):
        result[name] *= MM[stated.get(name, unit)]
    return result


def _name_of(heading: str) -> str:
    bare = re.sub(r"[(\[].*|[^a-z]", "", heading.lower())
    return "time" if bare in _DATE_HEADINGS else columns.name_of(re.sub(r"(?i)^d(?=[enu]\b)", "", heading))


def _ngl(text: str) -> pd.DataFrame:
    """tenv has 16 or 17 columns. tenv3 has 20, with whole and part metres apart, and of late three more."""
    rows = split_table(text).rows
    width = int(np.median([len(row.cells) for row in rows]))
    _of_width(rows, width, exact=True)
    if width < 20:
        metres = _columns(rows, dict(zip((*COMPONENTS, *SIGMAS), (6, 7, 8, 10, 11, 12), strict=True)))
    else:
        metres = _columns(rows, dict(zip((*COMPONENTS, *SIGMAS), (8, 10, 12, 14, 15, 16), strict=True)))
        metres[list(COMPONENTS)] += _columns(rows, dict(zip(COMPONENTS, (7, 9, 11), strict=True)))
    place = _columns(rows, {"lat": 20, "lon": 21}) if width >= 22 else {}
    return (1000 * metres).assign(
        station=cells_of(rows, 0), time=_from_mjd(numbers_of(rows, 3, "MJD")), **place
    )


def _pbo_pos(text: str) -> pd.DataFrame:
    rows = _of_width(_rows_after(text, r"\*YYYYMMDD"), 21)
    metres = _columns(rows, {"north": 15, "east": 16, "up": 17, "sn": 18, "se": 19, "su": 20})
    place = _columns(rows, {"lat": 12, "lon": 13})
    return (1000 * metres).assign(
        station=_pbo_name(text), time=_from_mjd(np.floor(numbers_of(rows, 2, "MJD"))), **place
    )


def _pbo_csv(text: str) -> pd.DataFrame:
    rows = _of_width(_rows_after(text, r"Date\W+North"), 7)
    found = re.search(r"(-?[\d.]+) North Latitude\W+?(-?[\d.]+) East Longitude", text, re.IGNORECASE)
    lat, lon = map(float, found.groups()) if found else (np.nan, np.nan)
    table = _columns(rows, {"north": 1, "east": 2, "up": 3, "sn": 4, "se": 5, "su": 6})
    return table.assign(station=_pbo_name(text), time=as_dates(cells_of(rows, 0)), lon=lon, lat=lat)


def _gsi_pos(text: str) -> pd.DataFrame:
    """Earth-centred x, y and z, which become east, north and up once a station's years are together."""
    name = re.search(r"^\s*ID\s+(\S+)", text, re.MULTILINE)
    if not name:
        raise InputError("its +SITE/INF block has no ID.")
    rows = _of_width(_rows_after(re.split(r"(?m)^-DATA", text)[0], r"\+DATA"), 10)
    dates = as_dates(["-".join(row.cells[:3]) for row in rows])
    metres = _columns(rows, {"x": 4, "y": 5, "z": 6})
    return (1000 * metres).assign(station=name[1], time=dates, **_columns(rows, {"lat": 7, "lon": 8}))


def _pbo_name(text: str) -> str:
    found = re.search(r"4-character ID\W+(\w+)", text, re.IGNORECASE)
    return found[1] if found else ""


def _rows_after(text: str, heading: str) -> list[Row]:
    found = re.search(rf"(?mi)^\W*{heading}.*$", text)
    if not found:
        raise InputError("the line that names its columns is missing.")
    table = split_table("\n" * text.count("\n", 0, found.end()) + text[found.end() :])
    return [row for row in table.preamble if not row.commented] + table.rows


def _of_width(rows: list[Row], width: int, *, exact: bool = False) -> list[Row]:
    for row in rows:
        if len(row.cells) < width or (exact and any(row.cells[width:])):
            raise InputError(f"line {row.line} has {len(row.cells)} columns, and {width} were expected.")
    return rows


def _columns(rows: list[Row], places: dict[str, int]) -> pd.DataFrame:
    return pd.DataFrame({name: numbers_of(rows, column, name) for name, column in places.items()})


def _from_mjd(days: Array) -> Array:
    return MJD_ZERO + np.round(days * 86400).astype("timedelta64[s]")
