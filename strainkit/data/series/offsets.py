"""The dates at which series jump."""

import os
import re
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from strainkit.data.dates import as_dates
from strainkit.data.files import decode, read_bytes
from strainkit.errors import InputError

Offsets = tuple[tuple[str, str], ...]
EVERY_STATION = "*"


def as_offsets(value: Any) -> Offsets:
    """(station, date) pairs: from dates, which hold for every station; from {station: dates}; or from a file.

    A file's rows are a date, or a station and a date and anything after, as in NGL's list of steps.
    """
    if isinstance(value, os.PathLike) or (isinstance(value, str) and Path(value).expanduser().is_file()):
        value = _read(decode(read_bytes(value), value))
    if isinstance(value, Mapping):
        value = [(station, when) for station, dates in value.items() for when in _listed(dates)]
    pairs = [item if isinstance(item, tuple | list) else (EVERY_STATION, item) for item in _listed(value)]
    if any(len(pair) != 2 for pair in pairs):
        raise InputError(f"give dates, {{station: dates}}, or a file of them; got {value!r}.")
    dates = as_dates([when for _, when in pairs], "an offset").astype("datetime64[m]")
    return tuple((str(station), str(when)) for (station, _), when in zip(pairs, dates, strict=True))


def _listed(value: Any) -> list[Any]:
    return [value] if isinstance(value, str | date | np.datetime64 | int | float) else list(value)


def _read(text: str) -> list[Any]:
    rows = [re.findall(r'[^\s,;"]+', line.split("#")[0]) for line in text.splitlines()]
    rows = [row for row in rows if row]
    while rows and not any(re.search(r"\d\d\D?\w+\D?\d\d", word) for word in rows[0][:2]):
        del rows[0]  # a title or a header
    return [row[0] if len(row) == 1 else tuple(row[:2]) for row in rows]
