"""The known formats of position series. Each gives a table in mm, with a row for each station and day."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from strainkit.data.dates import as_dates
from strainkit.data.series import COMPONENTS, SIGMAS
from strainkit.errors import InputError
from strainkit.io.series.times import times_by_mjd
from strainkit.io.tables.cells import as_number
from strainkit.io.tables.table import Table, split_table

_NGL_ROW = re.compile(r"^[^\w\n#*%!/]*+\w++\W++\d\d[A-Za-z]{3}\d\d\W+\d{4}[.,]\d+\W+\d{5}\W", re.MULTILINE)

Reader = Callable[[str, list[str]], pd.DataFrame]


def reader_for(text: str) -> Reader | None:
    """The reader of a known format; None for a plain table."""
    head = text[:10_000].lower()
    if re.search(r"(?ms)^\W?\+site/inf.*^\W?\+data", head):
        return _gsi_pos
    # A comment in another kind of table may mention these words, but that table lacks these headings.
    if re.search(r"4-character\W+id", head):
        if re.search(r"neu\W+reference\W+position", head) and re.search(
            r"(?m)^\W*yyyymmdd\W+hhmmss|^\d{8} \d{6} ", head
        ):
            return _pbo_pos
        if re.search(r"(?m)^[^\w\n#]*date\W+north\W+mm\W+east\W+mm", head):
            return _pbo_csv
    return _ngl if _NGL_ROW.search(head) else None


def frame_of(text: str, name: str, reader: Reader | None) -> str:
    """The reference frame that a file states. NGL gives it only in the name, where two letters are a plate."""
    if reader is _ngl:
        plate = re.search(r"\.([A-Z]{2})\.tenv", name)
        return f"that of the plate {plate[1]}" if plate else "a global one"
    found = re.search(r"(?im)(?:reference\W+frame|^\W*coordinate)\W+([a-z]{2,4} ?\d{2,4})\b", text[:10_000])
    return found[1].upper().replace(" ", "") if found else ""


def _ngl(text: str, remarks: list[str]) -> pd.DataFrame:
    """tenv has 16 or 17 columns. tenv3 has 20, with whole and part metres apart, and of late three more."""
    table = split_table(text, remarks)
    table.check_widths(max(width := table.shape.width, 13))
    if width < 20:
        metres = _columns(table, dict(zip((*COMPONENTS, *SIGMAS), (6, 7, 8, 10, 11, 12), strict=True)))
    else:
        metres = _columns(table, dict(zip((*COMPONENTS, *SIGMAS), (8, 10, 12, 14, 15, 16), strict=True)))
        metres[list(COMPONENTS)] += _columns(table, dict(zip(COMPONENTS, (7, 9, 11), strict=True)))
    place = _columns(table, {"lat": 20, "lon": 21}) if width >= 22 else {}
    return (1000 * metres).assign(station=table.names(0), time=times_by_mjd(table, 3), **place)


def _pbo_pos(text: str, remarks: list[str]) -> pd.DataFrame:
    table = _table_after(text, r"\*YYYYMMDD", 21, remarks)
    metres = _columns(table, {"north": 15, "east": 16, "up": 17, "sn": 18, "se": 19, "su": 20})
    days = times_by_mjd(table, 2).astype("datetime64[D]").astype("datetime64[ns]")
    place = _columns(table, {"lat": 12, "lon": 13})
    return (1000 * metres).assign(station=_pbo_name(text), time=days, zero=_pbo_zero(text), **place)


def _pbo_csv(text: str, remarks: list[str]) -> pd.DataFrame:
    table = _table_after(text, r"Date\W+North", 7, remarks)
    number = r"(-?\d{1,3}[.,]\d+|-?\d{1,3})"
    found = re.search(rf"{number} North Latitude\W+?{number} East Longitude", text[:10_000], re.I | re.A)
    lat, lon = map(as_number, found.groups()) if found else (np.nan, np.nan)
    rows = _columns(table, {"north": 1, "east": 2, "up": 3, "sn": 4, "se": 5, "su": 6})
    dates = as_dates(table.cells(0), lines=[row.line for row in table.rows])
    return rows.assign(station=_pbo_name(text), time=dates, zero=_pbo_zero(text), lon=lon, lat=lat)


def _gsi_pos(text: str, remarks: list[str]) -> pd.DataFrame:
    """Earth-centred x, y and z, which become east, north and up once a station's years are together."""
    name = re.search(r"^[ \t]*ID\s+(\S+)", text, re.MULTILINE | re.IGNORECASE)
    if not name:
        raise InputError("its +SITE/INF block has no ID.")
    table = _table_after(re.split(r"(?mi)^-DATA", text)[0], r"\+DATA", 10, remarks)
    dates = as_dates(["-".join(row.cells[:3]) for row in table.rows], lines=[row.line for row in table.rows])
    metres = _columns(table, {"x": 4, "y": 5, "z": 6})
    return (1000 * metres).assign(station=name[1], time=dates, **_columns(table, {"lat": 7, "lon": 8}))


def _pbo_name(text: str) -> str:
    found = re.search(r"4-character\W+ID[^\w\n]+(\w+)", text, re.IGNORECASE)
    if not found:
        raise InputError("its 4-character ID is blank.")
    return found[1]


def _pbo_zero(text: str) -> str:
    """The digits of the position from which a file's displacements are counted."""
    return "".join(re.findall(r"\d", "".join(re.findall(r"(?i)reference\W+position[^(\n]*", text[:10_000]))))


def _table_after(text: str, heading: str, width: int, remarks: list[str]) -> Table:
    found = re.search(rf"(?mi)^[^\w\n]*{heading}.*$", text)
    if not found:
        raise InputError("the line that names its columns is missing.")
    table = split_table("\n" * text.count("\n", 0, found.end()) + text[found.end() :], remarks)
    table.check_widths(width)
    return table


def _columns(table: Table, places: dict[str, int]) -> pd.DataFrame:
    return pd.DataFrame({name: table.numbers(column, name) for name, column in places.items()})
