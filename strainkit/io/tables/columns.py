"""The orders in which known formats put their columns, and which of them a table with no header is in."""

import re
from dataclasses import replace

import numpy as np

from strainkit.data.dates import ANY_DATE
from strainkit.data.velocities import REQUIRED
from strainkit.errors import InputError
from strainkit.io.tables.cells import is_decimal
from strainkit.io.tables.headings import SKIP
from strainkit.io.tables.table import Table

FORMATS = {
    "psvelo": "lon lat ve vn se sn corr station",
    "globk": "lon lat ve vn - - se sn corr vu - su station",
    "strain_2d": "lon lat ve vn vu se sn su station",
    "visr": "station lon lat ve se vn sn corr",
    "blocks": "lon lat ve vn se sn corr - flag station",
    "straintool": "station lon lat ve vn se sn corr",
    "midas": f"station {'- ' * 7}ve vn vu se sn su {'- ' * 10}lat lon",
    "pbo": f"station {'- ' * 6}lat lon {'- ' * 10}vn ve vu sn se su corr",
}
IN_METRES = ("midas", "pbo")

# Other orders that people use, which hold only for a table of just that width.
_OTHERS = [
    "lon lat ve vn station",
    "lon lat ve vn se sn station",
    "lon lat ve vn se sn corr -",
    "lon lat ve vn se sn corr vu su station",
    "lon lat ve se vn sn",
    "lon lat ve se vn sn station",
    "lon lat ve se vn sn corr",
    "lon lat ve se vn sn corr station",
    "lon lat station ve vn se sn",
    "lon lat station ve vn se sn corr",
    "station lon lat ve vn vu se sn su",
    "station lon lat ve se vn sn vu su",
]
_SPARE = "lon lat ve vn se sn corr - station"  # which gives way to any other that suits the values as well


def recognised_format(table: Table) -> str | None:
    """Recognise MIDAS by its label, and PBO by its width and its epoch."""
    cells = table.rows[0].cells
    if len(cells) >= 14 and cells[1].upper().startswith("MIDAS"):
        return "midas"
    return "pbo" if len(cells) >= 28 and re.fullmatch(r"\d{14}", cells[2]) else None


def in_order(format: str, table: Table) -> list[str]:
    return ([SKIP] * table.shape.margin + FORMATS[format].split())[: table.shape.width]


def from_values(table: Table, remarks: list[str], ambiguities: list[str]) -> list[str]:
    """The one known order that suits the values. `ambiguities` gains any other meaning that they could have."""
    table.check_widths(0)
    whole = [row for row in table.rows if len(row.cells) >= table.shape.width] or table.rows
    sample = replace(table, rows=whole[:: len(whole) // 500 + 1])
    dates = _date_columns(sample)
    if dates:
        sample = sample.with_rows(
            [cell for k, cell in enumerate(cells) if k not in dates] for _, cells in sample.rows
        )
    first, *others = _fitting(sample, table.shape.width)
    for other in others:
        if (
            any(SKIP != mine != theirs != SKIP for mine, theirs in zip(first, other, strict=False))
            and "flag" not in first
        ):
            ambiguities.append(
                f"Its columns were taken as '{' '.join(first)}', but they also suit '{' '.join(other)}'."
            )
    if not {"se", "vu"} & set(first) and np.all(sample.numbers(first.index("vn")) > 0):
        ambiguities.append(
            "Its last numbers are all positive, so it may hold vertical rates and their sigmas, not east and north "
            "velocities. A strain map of those would mean nothing."
        )
    for column in (column for column in dates if column < len(first)):
        first.insert(column, SKIP)
    names = with_latitude_placed(first, table)
    remarks.append(f"there is no full header, so the columns were taken as {' '.join(names)}")
    if not np.any(np.abs(table.numbers(names.index("lon"))) > 90):
        remarks.append("lon was put first as the format has it, though both positions are within ±90°")
    return names


def _fitting(sample: Table, whole_width: int) -> list[list[str]]:
    """The orders that suit a table, the likeliest first. Those that disagree on the velocities are refused."""
    margin, width = [SKIP] * sample.shape.margin, sample.shape.width
    orders = [in_order(format, sample) for format in FORMATS if format not in IN_METRES]
    orders += [margin + order.split() for order in (*_OTHERS, _SPARE) if len(margin + order.split()) == width]
    fitting = [list(order) for order in dict.fromkeys(map(tuple, orders)) if _could_be(order, sample)]
    # East and north sigmas are of a size where a sigma and a velocity seldom are.
    usual = [order for order in fitting if order != margin + _SPARE.split()]
    alike = [order for order in fitting if "se" not in order or _sigmas_are_alike(order, sample, 3)]
    if not alike and len(usual) == 1 and _sigmas_are_alike(usual[0], sample, 10):
        alike = usual
    rivals = [order for order in alike if order in usual]
    if not alike or any(_horizontal(order) != _horizontal(rivals[0]) for order in rivals):
        choices = " or ".join(f"'{' '.join(order)}'" for order in alike) or "'station lon lat ve vn se sn'"
        raise InputError(
            f"it has no full header, and its {whole_width} columns do not single out a known format. Add a header, or "
            f"give `format=` ({', '.join(FORMATS)}) or `columns=`, as in {choices}."
        )
    return sorted(alike, key=lambda order: "flag" not in order)


def _date_columns(table: Table) -> list[int]:
    """Find the columns of dates after the velocities, and any numbers after the first of them, such as a span."""
    dated = [
        column
        for column in range(table.shape.margin + 4, table.shape.width)
        if all(
            re.fullmatch(rf"(?:19[89]|20[0-9])\d|{ANY_DATE}", cell, re.IGNORECASE)
            for cell in table.cells(column)
        )
    ]
    # Names such as 2001 and 2002 would differ from row to row, and be the only ones.
    if not dated or (
        dated == [table.shape.width - 1] and not table.shape.words and dated[0] not in table.shape.decimals
    ):
        return []
    return sorted({*dated, *(column for column in table.shape.numbers if column > dated[0])})


def with_latitude_placed(names: list[str], table: Table) -> list[str]:
    """Exchange lon and lat if the values rule out the usual order. One odd value is only a bad row."""
    lon, lat = (np.sum(np.abs(table.numbers(names.index(name))) > 90) for name in ("lon", "lat"))
    beyond = not lon and lat > min(len(table.rows) / 2, max(1, len(table.rows) / 50))
    lettered = table.cells(names.index("lon"))[0].endswith(("N", "S"))
    swap = {"lon": "lat", "lat": "lon"} if beyond or lettered else {}
    return [swap.get(name, name) for name in names]


def _horizontal(order: list[str]) -> list[int]:
    return [order.index(name) for name in (*REQUIRED, "se", "sn") if name in order]


def _could_be(order: tuple[str, ...], table: Table) -> bool:
    """Whether most rows suit an order; the odd bad one is reported later, by its line."""
    if not set(REQUIRED) <= set(order) or ("se" in order) != ("sn" in order):
        return False
    if ("vu" in order or SKIP in order[table.shape.margin :]) and not {"su", "corr"} & set(order):
        return False
    for column, name in enumerate(order):
        cells, values = table.cells(column), table.numbers(column)
        if name == "station":
            named = np.isnan(values).any() or len(set(cells)) > len(cells) / 2
            suits = bool(named and np.mean([is_decimal(cell) for cell in cells]) < 0.5)
        elif name == "flag":
            suits = bool(
                np.isin(values, [0, 1]).all() and values.any() and not np.any(table.numbers(column - 1) % 1)
            )
        elif name == SKIP:
            suits = column not in table.shape.words
        else:
            limit = {"corr": 1, "lon": 360, "lat": 360}.get(name, np.inf)
            wrong = values < 0 if name in ("se", "sn") else np.abs(values) > limit
            suits = bool(np.isfinite(values).mean() > 0.5 and wrong.mean() <= 0.1)
        if not suits:
            return False
    return True


def _sigmas_are_alike(order: list[str], table: Table, ratio: float) -> bool:
    sigmas = (table.numbers(order.index(name)) for name in ("se", "sn"))
    east, north = (np.median(each[each > 0]) if np.any(each > 0) else 0 for each in sigmas)
    return bool(max(east, north) / ratio <= min(east, north))
