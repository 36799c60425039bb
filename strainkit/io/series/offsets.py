"""The dates at which series jump."""

import os
import re
from collections.abc import Iterable, Mapping
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from strainkit._types import PathLike
from strainkit.data.dates import ANY_DATE, as_dates
from strainkit.errors import InputError, Notes, some_of
from strainkit.io.tables import headings
from strainkit.io.tables.cells import as_name, is_number, numbered_lines, split
from strainkit.io.tables.opening import opened
from strainkit.io.tables.table import is_comment

Offsets = tuple[tuple[str, str], ...]
EVERY_STATION = "*"

_DATE = re.compile(rf"""(?<![^\s,;|"'])(?:{ANY_DATE})(?![^\s,;|"'])""", re.IGNORECASE)
_WHEN = ("date", "time", "year", "month", "day", "doy")


def as_offsets(value: Any) -> Offsets:
    """(station, date) pairs: from dates, which hold for every station; from {station: dates}; or from a file.

    A file's rows are a date, or a station and a date and anything after, as in NGL's list of steps.
    """
    if isinstance(value, os.PathLike) or (isinstance(value, str) and not _is_date(value)):
        return _read(value)
    if isinstance(value, Mapping):
        value = [(station, when) for station, dates in value.items() for when in _listed(dates)]
    pairs = [item if isinstance(item, tuple | list) else (EVERY_STATION, item) for item in _listed(value)]
    if any(len(pair) != 2 for pair in pairs):
        raise InputError(f"give dates, {{station: dates}}, or a file of them; got {value!r}.")
    return _paired([station for station, _ in pairs], as_dates([when for _, when in pairs], "an offset"))


def dates_by_station(offsets: Offsets, stations: Iterable[str], notes: Notes) -> dict[str, list[str]]:
    """List each station's dates. Names match exactly, or else in any letter case. ALL means every station."""
    dates: dict[str, list[str]] = {str(station): [] for station in stations}
    alike = {station.casefold(): [station] for station in dates} | {EVERY_STATION: list(dates)}
    alike.setdefault("all", list(dates))
    named = {name for name, _ in offsets} - {EVERY_STATION}
    if named and not any(name.casefold() in alike for name in named):
        notes.add(f"The `offsets` are for {some_of(sorted(named))}, none of which is in the series.")
    for name, when in offsets:
        for station in [name] if name in dates else alike.get(name.casefold(), []):
            dates[station].append(when)
    return dates


def _is_date(text: str) -> bool:
    """Whether a text is meant as a date, as opposed to a file's name."""
    path = Path(text[:250]).expanduser()
    return not (path.suffix[1:2].isalpha() or path.is_file())


def _listed(value: Any) -> list[Any]:
    return [value] if isinstance(value, str | date | np.datetime64 | int | float) else list(value)


def _paired(stations: list[Any], dates: Any) -> Offsets:
    return tuple(zip(map(str, stations), map(str, dates.astype("datetime64[m]")), strict=True))


def _read(path: PathLike) -> Offsets:
    with opened(path) as file:
        header: list[str] = []
        rows: list[tuple[int, str, str]] = []
        skipped, crowded = [], []
        for number, line in numbered_lines(file.text()):
            found = _DATE.search(line)
            if not found and (names := _names(line)):
                rows, header = rows if header else [row for row in rows if " " not in row[1]], names
            elif is_comment(line) and not (found and line[: found.start()].strip(' \t,;"') == EVERY_STATION):
                continue
            elif found:
                when = re.sub(r"^(\d{4})[\s,;]+(\d\d?)[\s,;]+(\d\d?)$", r"\1-\2-\3", found[0])
                rows.append((number, _station(number, found, header), when))
                if _DATE.match(line[found.end() :].lstrip(" \t,;|\"'")):
                    crowded.append(number)
            elif (rows or header) and re.search(r"\d[\W_]*\w*[\W_]*\d{3}|\d\d\D+\d", line[:200]):
                raise InputError(f"line {number} has no date such as 2015-12-25: {line.strip()[:60]!r}.")
            elif rows or header:
                skipped.append(number)
        if not (rows or header):
            raise InputError("it holds no date such as 2015-12-25.")
        if skipped:
            file.remarks.append(f"skipped {some_of(skipped, 'line')} with no date")
        if crowded:
            file.remarks.append(f"took only the first date on {some_of(crowded, 'line')}; give each a row")
        dates = as_dates([row[2] for row in rows], lines=[row[0] for row in rows])
    file.report(Notes())
    return _paired([row[1] for row in rows], dates)


def _cells(text: str) -> list[str]:
    return split(text, next((mark for mark in "\t;,|" if mark in text), None))


def _names(line: str) -> list[str]:
    """The columns of a header, with those of a date counted as one; none, if the line is no header."""
    cells = _cells(line.lstrip("#*%! "))[:50]
    names = [headings.meanings([cell], ("station", *_WHEN))[0].name for cell in cells]
    if not set(names) & set(_WHEN):
        return []
    first = next(index for index, name in enumerate(names) if name in _WHEN)
    return [*names[:first], "date", *(name for name in names[first:] if name not in _WHEN)]


def _station(line: int, found: re.Match[str], header: list[str]) -> str:
    before, after = found.string[: found.start()].rstrip("\"'"), found.string[found.end() :].lstrip("\"'")
    if header and "station" not in header and (header[0] == "date" or not before.strip(" \t,;|")):
        return EVERY_STATION
    if "station" in header and (offset := header.index("station") - header.index("date")) > 0:
        cells = _cells(after)[after.lstrip(" ").startswith(tuple("\t;,|")) :][offset - 1 :]
    elif re.search(r"[\t;,|]", before):
        cells = (
            _cells(before)[header.index("station") :]
            if "station" in header
            else list(filter(None, _cells(before)))
        )
    else:
        words = _cells(before)[header.index("station") if "station" in header else 0 :]
        cells = words if any(map(is_number, words[1:])) or len(header) > 2 else [" ".join(words)]
    if not any(cells[:1]) and not header and _cells(after.split("#")[0].strip(" \t,;|")):
        raise InputError(
            f"line {line} has words after its date, which could be a station or a remark. "
            "Add a header, such as 'date station' or 'date remark'."
        )
    return as_name(cells[0]) if any(cells[:1]) else EVERY_STATION
