"""Dates, however they are spelt."""

import re
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from strainkit._types import Array
from strainkit.errors import InputError

DAY = np.timedelta64(1, "D")
YEAR = 365.25  # days
MJD_ZERO = np.datetime64("1858-11-17", "ns")

_YEAR_LAST = re.compile(r"(\d{1,2})[./-](\d{1,2})[./-](\d{4}|\d{2})(?!\d)")


def as_dates(values: Sequence[Any] | Array, what: str = "A date") -> Array:
    """From dates, or from text: ISO, 20151225, 15DEC25, 25 Dec 2015, a decimal year, or day and month by number.

    The last is refused unless some day above 12 shows which comes first.
    """
    texts = [str(value).strip() for value in values]
    numbered = np.array(
        [match.groups()[:2] for text in texts if (match := _YEAR_LAST.match(text))], int
    ).reshape(-1, 2)
    day_first, month_first = (np.any(column > 12) for column in numbered.T)
    if day_first == month_first and np.any(numbered[:, 0] != numbered[:, 1]):
        example = next(text for text in texts if _YEAR_LAST.match(text))
        raise InputError(
            f"{what} such as {example} could have its day or its month first. Write it as 2015-12-25."
        )
    known = {text: _date(text, bool(day_first)) for text in set(texts)}
    if wrong := [text for text in texts if known[text] is None]:
        raise InputError(f"{what} is {wrong[0]!r}, which is not a date such as 2015-12-25.")
    return np.array([known[text] for text in texts], "datetime64[ns]")


def as_window(start: Any, end: Any) -> tuple[np.datetime64 | None, np.datetime64 | None]:
    """Two dates, either of which may be None. An `end` with no time of day takes in that whole day."""
    first, last = (
        None if value is None else as_dates([value], f"`{name}`")[0]
        for name, value in (("start", start), ("end", end))
    )
    if first is not None and last is not None and first > last:
        raise InputError(f"The start, {start}, is after the end, {end}.")
    if last is not None and last == last.astype("datetime64[D]"):
        last += DAY - np.timedelta64(1, "s")
    return first, last


def day_of(time: Any) -> str:
    return str(np.asarray(time).astype("datetime64[D]"))


def _date(text: str, day_first: bool) -> np.datetime64 | None:
    try:
        if re.fullmatch(r"(19|20)\d\d[.,]\d+", text):
            year, share = divmod(float(text.replace(",", ".")), 1)
            start, end = (np.datetime64(f"{year + k:.0f}", "m") for k in (0, 1))
            return start + share * (end - start)
        if re.fullmatch(r"\d\d[A-Za-z]{3}\d\d", text):
            return pd.to_datetime(text, format="%y%b%d").to_datetime64()
        if not re.search(r"(19|20)\d\d", text) and not _YEAR_LAST.match(text):
            return None
        with warnings.catch_warnings(action="ignore"):
            stamp = (
                pd.to_datetime(text, dayfirst=True)
                if day_first and _YEAR_LAST.match(text)
                else pd.Timestamp(text)
            )
        return stamp.to_datetime64() if 1900 <= stamp.year <= 2200 else None
    except ValueError:
        return None
