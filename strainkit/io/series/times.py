"""The dates of a table's rows, from whichever columns give them."""

import re
from contextlib import suppress

import numpy as np

from strainkit._types import Array
from strainkit.data.dates import ANY_DATE, DAY, MJD_ZERO, YEAR, as_dates
from strainkit.errors import InputError
from strainkit.io.tables.cells import is_decimal
from strainkit.io.tables.header import Header
from strainkit.io.tables.table import Table

DATES = ("date", "time", "mjd", "year", "month", "day", "doy")
ONE_TIME_OF_DAY = (
    0.3  # days, within which the decimal years of daily positions lie, however they were rounded
)
BEFORE_MIDNIGHT = 0.1  # days, by which the start of a day may have been rounded down


def days_of_years(years: Array) -> Array | None:
    """The days that decimal years stand for, or None unless they all mark one time of day.

    A year has its calendar's days, or 365.25 that count from 2000 or from its own start. The right reckoning puts
    all the dates at the same time of day, which may be the start of the day or its middle.
    """
    whole, share = np.divmod(years, 1)
    start, end = (
        ((whole + k - 1970).astype("datetime64[Y]") - np.datetime64("2000-01-01")) / DAY for k in (0, 1)
    )
    best, least = None, ONE_TIME_OF_DAY
    for days in start + share * (end - start), (years - 2000) * YEAR, start + share * YEAR:
        phase = np.angle(np.exp(2j * np.pi * days).mean()) / (2 * np.pi)
        days = days - ((phase + BEFORE_MIDNIGHT) % 1 - BEFORE_MIDNIGHT)
        if (spread := np.abs(days - days.round()).max()) < least:
            best, least = np.datetime64("2000", "ns") + days.round().astype(int) * DAY, spread - 0.05
    return best


def times_by_mjd(table: Table, column: int) -> Array:
    days = table.numbers(column, "the MJD")
    table.refuse(~((days > 15_000) & (days < 120_000)), column, "where a modified Julian day should be")
    return MJD_ZERO + np.round(days * 86400).astype("timedelta64[s]")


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


def times_of(header: Header) -> Array:
    return times_and_years(header)[0]


def times_and_years(header: Header) -> tuple[Array, Array | None]:
    """The dates, and the decimal years if nothing better gave them."""
    table = header.table
    cells = {name: table.names(index) for index, name in enumerate(header.names) if name in DATES}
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
        return times_by_mjd(table, header.names.index("mjd")), None
    elif not (texts := cells.get("time") or cells.get("year") or cells.get("day") or []):
        raise InputError("no column is known to be the date. Say which it is with `columns=`.")
    dates = as_dates(texts, lines=[row.line for row in table.rows])
    if not all(re.fullmatch(r"\d{4}([.,]\d*)?", text) for text in texts) or not any(map(is_decimal, texts)):
        return dates, None
    if (better := _calendar_dates(table, dates)) is not dates:
        return better, None
    return dates, np.array([text.replace(",", ".") for text in texts], float)
