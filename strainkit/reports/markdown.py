"""Markdown for a notebook's report: remarks on the data, and tables."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr


class Report(str):
    """A string of Markdown, which a notebook shows formatted. It is made as any `str` is.

    Examples
    --------
    >>> from strainkit import batch
    >>> batch.Report("**Done.**")
    '**Done.**'
    """

    def _repr_markdown_(self) -> str:
        return str(self)


def describe(dataset: xr.Dataset, since: xr.Dataset | None = None) -> Report:
    """Report where some data came from, and what was dropped or assumed on the way.

    Parameters
    ----------
    dataset : Dataset
        Data or a result.
    since : Dataset, optional
        An earlier stage of the same work, whose remarks are not repeated.

    Returns
    -------
    Report
        A list in Markdown.

    Examples
    --------
    >>> import strainkit as sk
    >>> from strainkit import batch
    >>> print(batch.describe(sk.datasets.load("anatolia-synthetic")))
    - **These data are synthetic: they come from a model, not from measurements.**
    - Source: anatolia-synthetic.
    """
    earlier = _remarks(since.attrs) if since is not None else []
    lines = [line for line in _remarks(dataset.attrs) if line not in earlier]
    return Report("\n".join(f"- {line}" for line in lines) or "Nothing more was dropped or assumed.")


def table(rows: Mapping[str, Any] | Iterable[Mapping[str, Any]]) -> Report:
    """Write values as a table, with numbers rounded for reading.

    Parameters
    ----------
    rows : mapping, or list of mappings
        One mapping gives a row for each name and its value. A list gives a row for each mapping, and a column
        for each key.

    Returns
    -------
    Report
        A table in Markdown.

    Examples
    --------
    >>> from strainkit import batch
    >>> print(batch.table({"stations": 40, "sigma": 0.966768}))
    | name | value |
    | --- | --- |
    | stations | 40 |
    | sigma | 0.9668 |
    """
    rows = (
        [{"name": name, "value": value} for name, value in rows.items()]
        if isinstance(rows, Mapping)
        else list(rows)
    )
    header = list(dict.fromkeys(name for row in rows for name in row))
    body = ([_plain(readable(row.get(name, ""))) for name in header] for row in rows)
    lines = ([_plain(str(name)) for name in header], ["---"] * len(header), *body)
    return Report("\n".join(f"| {' | '.join(cells)} |" for cells in lines))


def readable(value: Any) -> str:
    if isinstance(value, xr.DataArray | np.ndarray | np.generic):
        value = np.asarray(value).tolist()
    if isinstance(value, Sequence) and not isinstance(value, str):
        return ", ".join(map(readable, value))
    if isinstance(value, int) and abs(value) >= 10_000:
        return f"{value:,}"
    if isinstance(value, float) and np.isnan(value):
        return "none"
    if isinstance(value, float):
        return f"{value:.0f}" if 1e3 <= abs(value) < 1e7 else f"{value:.4g}"
    return str(value)


def _remarks(attrs: Mapping[str, Any]) -> list[str]:
    credit = f" ({attrs['references']})" if "references" in attrs else ""
    source = [_plain(f"Source: {attrs['source']}{credit}.")] if "source" in attrs else []
    synthetic = [f"**{_plain(attrs['synthetic'])}**"] if "synthetic" in attrs else []
    return synthetic + source + [_plain(note) for note in attrs.get("notes", "").splitlines()]


def _plain(text: str) -> str:
    """Text that Markdown will not take for a table, a link, emphasis, HTML or mathematics."""
    marks = r"[|<>$*\[\]\\`~\n]|&(?=\S)|(?<![^\W_])_|_(?![^\W_])"
    text = re.sub(marks, lambda mark: f"&#{ord(mark[0])};", text)
    # MathJax reads the finished page, but pairs no delimiters across elements.
    return re.sub("&#(36|92);", r"<span>\g<0></span>", text)
