"""The dates at which series jump."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from strainkit._types import Array, PathLike
from strainkit.data.dates import ANY_DATE, as_dates, as_window
from strainkit.errors import InputError, Notes, some_of
from strainkit.io.tables import headings
from strainkit.io.tables.cells import as_name, is_number, numbered_lines, split
from strainkit.io.tables.opening import opened
from strainkit.io.tables.table import is_comment
from strainkit.settings import from_text

Offsets = tuple[tuple[str, str], ...]
Spans = tuple[tuple[str, tuple[str, str]], ...]
When = TypeVar("When")
EVERY_STATION = "*"

_DATE = re.compile(rf"""(?<![^\s,;|"'])(?:{ANY_DATE}|(?:19|20)\d{{10}})(?![^\s,;|"'])""", re.IGNORECASE)
_YEAR = r"(?<![^\s,;|])(?:19|20)\d\d"
_UNKNOWN_DAY = re.compile(
    rf"{_YEAR}[\s,;|/-]+(?:\d\d?[\s,;|/-]+)?(?:\?+|x+|na|nan)(?![^\s,;|/-])", re.IGNORECASE
)
_LONG_NAME = re.compile(r"\w{4}\d\d[A-Za-z]{3}")
_WHEN = ("date", "time", "year", "month", "day", "doy")


def as_offsets(value: Any) -> Offsets:
    """(station, date) pairs: from dates, which hold for every station; from {station: dates}; or from a file.

    A file's rows are a date, or a station and a date and anything after, as in NGL's list of steps.
    """
    value = _unless_text(value)
    if isinstance(value, os.PathLike) or (isinstance(value, str) and not _is_date(value)):
        stations, dates = _read(value, 1)
        return _paired(stations, dates)
    if isinstance(value, Mapping):
        value = [(station, when) for station, dates in value.items() for when in _listed(dates)]
    pairs = [item if isinstance(item, tuple | list) else (EVERY_STATION, item) for item in _listed(value)]
    if any(len(pair) != 2 for pair in pairs):
        raise InputError(f"give dates, {{station: dates}}, or a file of them; got {value!r}.")
    return _paired([station for station, _ in pairs], as_dates([when for _, when in pairs], "an offset"))


def as_spans(value: Any) -> Spans:
    """(station, (start, end)) pairs: from spans for every station, from {station: spans}, or from a file."""
    value = _unless_text(value)
    if isinstance(value, os.PathLike | str):
        stations, dates = _read(value, 2)
        value = list(zip(stations, dates.reshape(-1, 2), strict=True))
    elif isinstance(value, Mapping):
        value = [(station, span) for station, spans in value.items() for span in _spans(spans)]
    pairs = [item if np.ndim(_listed(item)[-1]) else (EVERY_STATION, item) for item in _spans(value)]
    if any(len(pair) != 2 or len(_listed(pair[1])) != 2 or None in list(pair[1]) for pair in pairs):
        raise InputError(f"give (start, end) pairs, {{station: pairs}}, or a file of them; got {value!r}.")
    ends = np.array([as_window(*span) for _, span in pairs], "datetime64[s]").astype(str).tolist()
    return tuple(
        (str(station), (first, last)) for (station, _), (first, last) in zip(pairs, ends, strict=True)
    )


def dates_by_station(
    given: Sequence[tuple[str, When]], stations: Iterable[str], notes: Notes, setting: str = "offsets"
) -> dict[str, list[When]]:
    """List each station's dates. ALL means every station.

    Names match exactly, or else in any letter case, or else as a name of nine characters matches its first four.
    """
    dates: dict[str, list[When]] = {str(station): [] for station in stations}
    alike = {station.casefold(): [station] for station in dates} | {EVERY_STATION: list(dates)}
    alike.setdefault("all", list(dates))
    by_code: dict[str, list[str]] = {}
    for station in filter(_LONG_NAME.fullmatch, dates):
        by_code.setdefault(station[:4].casefold(), []).append(station)

    def matching(name: str) -> list[str]:
        short = (
            alike.get(name[:4].casefold(), [])
            if _LONG_NAME.fullmatch(name)
            else by_code.get(name.casefold(), [])
        )
        return [name] if name in dates else alike.get(name.casefold(), short)

    named = {name: matching(name) for name in {name for name, _ in given} - {EVERY_STATION}}
    # A list of offsets may be that of a larger network, whereas the other settings are typed for this one.
    strangers = sorted(name for name, found in named.items() if not found)
    if strangers and (len(strangers) == len(named) or setting != "offsets"):
        what = "`offsets`" if setting == "offsets" else f"dates of `{setting}`"
        notes.add(f"The {what} are for {some_of(strangers)}, none of which is in the series.")
    for name, when in given:
        for station in named.get(name, dates):
            dates[station].append(when)
    return dates


def _unless_text(value: Any) -> Any:
    is_written_out = (
        isinstance(value, str) and value.lstrip()[:1] in ("[", "{") and not Path(value[:250]).is_file()
    )
    return from_text(value) if is_written_out else value


def _spans(value: Any) -> list[Any]:
    """One span may stand for a list of them."""
    items = _listed(value)
    return (
        [items] if items and not any(isinstance(item, tuple | list | np.ndarray) for item in items) else items
    )


def _is_date(text: str) -> bool:
    """Whether a text is meant as a date, as opposed to a file's name."""
    path = Path(text[:250]).expanduser()
    return not (path.suffix[1:2].isalpha() or path.is_file())


def _listed(value: Any) -> list[Any]:
    return [value] if isinstance(value, str | date | np.datetime64 | int | float) else list(value)


def _paired(stations: list[Any], dates: Any) -> Offsets:
    return tuple(zip(map(str, stations), map(str, dates.astype("datetime64[m]")), strict=True))


def _read(path: PathLike, count: int) -> tuple[list[str], Array]:
    """The station of each row, and the first `count` dates of each, row after row."""
    with opened(path) as file:
        header: list[str] = []
        rows: list[tuple[int, str, list[str]]] = []
        skipped, crowded, undated, columns = [], [], [], list[str]()
        for number, line in numbered_lines(file.text()):
            found = _DATE.search(line)
            if not found and (names := _names(line)):
                rows, header = rows if header else [row for row in rows if " " not in row[1]], names
                columns = _meanings(line) if count == 1 else []
            elif is_comment(line) and not (found and line[: found.start()].strip(' \t,;"') == EVERY_STATION):
                continue
            elif cells := _in_parts(line, columns):
                if cells["month"].isdecimal() and cells["day"].isdecimal():
                    when = "{year}-{month}-{day}".format(**cells)
                    rows.append((number, as_name(cells.get("station") or EVERY_STATION), [when]))
                else:
                    undated.append(number)
            elif (mark := _UNKNOWN_DAY.search(line)) and not (found and found.start() < mark.start()):
                undated.append(number)
            elif found:
                dates = _dates_from(found)
                if len(dates) < count:
                    raise InputError(f"line {number} needs a start and an end, side by side.")
                rows.append((number, _station(number, found, header), dates[:count]))
                crowded += [number] if len(dates) > count else []
            elif (rows or header) and re.search(r"\d[\W_]*\w*[\W_]*\d{3}|\d\d\D+\d", line[:200]):
                raise InputError(f"line {number} has no date such as 2015-12-25: {line.strip()[:60]!r}.")
            elif rows or header:
                skipped.append(number)
        if not (rows or header):
            raise InputError("it holds no date such as 2015-12-25.")
        if skipped:
            file.remarks.append(f"skipped {some_of(skipped, 'line')} with no date")
        if undated:
            file.remarks.append(f"skipped {some_of(undated, 'line')} whose day is not known")
        if crowded:
            taken = "date" if count == 1 else "span"
            file.remarks.append(f"took only the first {taken} on {some_of(crowded, 'line')}; give each a row")
        texts, lines = [text for row in rows for text in row[2]], [row[0] for row in rows for _ in row[2]]
        times = as_dates(texts, lines=lines)
    file.report(Notes())
    return [row[1] for row in rows], times


def _in_parts(line: str, columns: list[str]) -> dict[str, str]:
    """A row's cells by name, if the header gives the year, the month and the day a column each, and nothing more."""
    cells = dict(reversed(list(zip(columns, map(str.strip, _cells(line)), strict=False))))
    has_parts = {"year", "month", "day"} == cells.keys() & set(_WHEN)
    return cells if has_parts and re.fullmatch(r"\d{4}", cells["year"]) else {}


def _dates_from(found: re.Match[str] | None) -> list[str]:
    """A date and the next two, if they follow it directly."""
    dates: list[str] = []
    while found and len(dates) < 3:
        dates.append(re.sub(r"^(\d{4})[\s,;]+(\d\d?)[\s,;]+(\d\d?)$", r"\1-\2-\3", found[0]))
        found = _DATE.match(found.string[found.end() :].lstrip(" \t,;|\"'"))
    return dates


def _cells(text: str) -> list[str]:
    return split(text, next((mark for mark in "\t;,|" if mark in text), None))


def _meanings(line: str) -> list[str]:
    return [
        headings.meanings([cell], ("station", *_WHEN))[0].name for cell in _cells(line.lstrip("#*%! "))[:50]
    ]


def _names(line: str) -> list[str]:
    """The columns of a header, with those of a date counted as one; none, if the line is no header."""
    names = _meanings(line)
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
