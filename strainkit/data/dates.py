"""Dates, however they are spelt."""

import re
import warnings
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from strainkit._types import Array
from strainkit.errors import InputError

DAY = np.timedelta64(1, "D")
YEAR = 365.25  # days
MJD_ZERO = np.datetime64("1858-11-17", "ns")

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}\.?"
_CLOCK = r" \d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[ap]m\b)?(?:Z| UTC|[+-]\d\d:?\d\d)?"
_IN_WORDS = rf"(?:\d\d? {_MONTH},?|{_MONTH} \d\d?,?) (?:19|20)\d\d"
SPACED_DATE = rf"(?<!\S)(?:{_IN_WORDS}(?:{_CLOCK})?|\d{{1,4}}[./-]\w{{1,3}}[./-]\d{{1,4}}{_CLOCK})(?!\S)"
ANY_DATE = (
    rf"(?:{_IN_WORDS}|\d{{1,4}}(?P<mark>[./-])\w{{1,9}}(?P=mark)\d{{1,4}}|\d{{4}}年\d+月\d+日)(?:T[\d:.+Z-]+|{_CLOCK})?"
    r"|\d\d[a-z]{3}\d\d(?:\d\d)?|(?:19|20)\d\d(?:\d{4}|[-:]\d{3}|[\s,;]+\d\d?[\s,;]+\d\d?|[.,]\d{1,6}|\.\d+)"
)

_ISO_DAY = re.compile(r"(19|20)\d\d-\d\d-\d\d")
_YEAR_LAST = re.compile(r"(\d{1,2})([./-])(\d{1,2})\2(\d{4}|\d{2})(?!\d)", re.ASCII)
_NGL_DATE = r"\d\d[A-Za-z]{3}\d\d"
_FORMATS = {
    _NGL_DATE: "%y%b%d",
    r"\d\d?-[A-Za-z]{3}-\d\d": "%d-%b-%y",  # Excel's
    r"\d{4}-\d{3}": "%Y-%j",
    r"\d{4}:\d{3}": "%Y:%j",
    r"(19|20)\d{5}": "%Y%j",
    r"\d{4}年\d+月\d+日": "%Y年%m月%d日",
}


def as_dates(values: Sequence[Any] | Array, what: str = "A date", lines: Sequence[int] = ()) -> Array:
    """From dates, or from text: ISO, 20151225, 15DEC25, 25 Dec 2015, 2015-359, 2015359, a decimal year, or 25/12/2015.

    The last is refused unless some day above 12 shows the order. `lines` are the values' places in a file.
    """
    texts = [str(value).strip() for value in values]

    def error(text: str, problem: str) -> InputError:
        subject = f"line {lines[texts.index(text)]} has" if lines else f"{what} is"
        return InputError(f"{subject} {text[:40]!r}, which {problem} 2015-12-25.")

    if all(map(_ISO_DAY.fullmatch, texts)):  # the usual case, which need not go date by date
        with suppress(ValueError):
            return np.array(texts, "datetime64[D]").astype("datetime64[ns]")
    distinct = list(dict.fromkeys(texts))
    numbered = [match for text in distinct if (match := _YEAR_LAST.match(text))]
    first, second, last = np.array([match.group(1, 3, 4) for match in numbered], int).reshape(-1, 3).T
    dotted = all(match[2] == "." for match in numbered)  # nowhere is the month put first with dots
    day_first, month_first = bool(np.any(first > 12) or dotted), bool(np.any(second > 12))
    if day_first == month_first and np.any(first != second):
        raise error(numbered[0].string, "could have its day or its month first. Write it as")
    if day_first and not dotted and np.all(last <= 31) and len(set(first)) <= len(set(last)):
        raise error(numbered[0].string, "could have its day or its year first. Write it as")
    joined = [text for text in distinct if re.fullmatch(_NGL_DATE, text)]
    if len({text[:2] for text in joined}) > max(2 * len({text[5:] for text in joined}), 5):
        raise error(joined[0], "seems to have its day first, where NGL has the year. Write it as")
    known = {text: _date(text, day_first) for text in distinct}
    if wrong := [text for text in distinct if known[text] is None]:
        raise error(wrong[0], "is not a date such as")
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


def first_epochs(dates: Sequence[Any], time: Array) -> Array:
    """The earliest epochs that can follow some dates. A position that has no time of day is that of its noon."""
    moments = np.array(dates, "datetime64[ns]")
    if np.any(time != time.astype("datetime64[D]")):
        return moments
    return (moments + np.timedelta64(12 * 3600 - 1, "s")).astype("datetime64[D]").astype(moments.dtype)


def day_of(time: Any) -> str:
    return str(np.asarray(time).astype("datetime64[D]"))


def _date(text: str, day_first: bool) -> np.datetime64 | None:
    try:
        if re.fullmatch(r"(19|20)\d\d[.,]\d+", text):
            year, share = divmod(float(text.replace(",", ".")), 1)
            start, end = (np.datetime64(f"{year + k:.0f}", "m") for k in (0, 1))
            return start + share * (end - start)
        if formats := [format for pattern, format in _FORMATS.items() if re.fullmatch(pattern, text)]:
            stamp = pd.Timestamp(datetime.strptime(text, formats[0]))
        elif _YEAR_LAST.match(text):
            with warnings.catch_warnings(action="ignore"):
                stamp = pd.to_datetime(text, dayfirst=day_first)
        elif re.search(r"(19|20)\d\d", text) and len(text) < 50:
            with warnings.catch_warnings(action="ignore"):
                stamp = pd.Timestamp(text)
        else:
            return None
        return stamp.to_datetime64() if 1900 <= stamp.year <= 2200 else None
    except (ValueError, OverflowError):
        return None
