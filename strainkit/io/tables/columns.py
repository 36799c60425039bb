"""The orders in which known formats put their columns, and which of them a table with no header is in."""

import re
from dataclasses import replace

import numpy as np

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
    "straintool": "station lon lat ve vn se sn corr",
    "midas": f"station {'- ' * 7}ve vn vu se sn su {'- ' * 10}lat lon",
    "pbo": f"station {'- ' * 6}lat lon {'- ' * 10}vn ve vu sn se su corr",
}
MM_PER_YEAR = {"mm/yr": 1.0, "cm/yr": 10.0, "m/yr": 1000.0}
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


def signed_format(table: Table) -> str | None:
    """The format that has left its mark on a table: MIDAS its label, and PBO its epoch and Earth-centred position."""
    cells = table.rows[0].cells
    if len(cells) >= 14 and cells[1].upper().startswith("MIDAS"):
        return "midas"
    return "pbo" if len(cells) >= 28 and re.fullmatch(r"\d{14}", cells[2]) else None


def in_order(format: str, table: Table) -> list[str]:
    return ([SKIP] * table.shape.margin + FORMATS[format].split())[: table.shape.width]


def from_values(table: Table, remarks: list[str]) -> list[str]:
    """The one known order that suits the values."""
    margin, width = [SKIP] * table.shape.margin, table.shape.width
    whole = [row for row in table.rows if len(row.cells) >= width] or table.rows
    sample = replace(table, rows=whole[:: len(whole) // 500 + 1])
    orders = [in_order(format, table) for format in FORMATS if format not in IN_METRES]
    orders += [margin + order.split() for order in _OTHERS if len(margin + order.split()) == width]
    fitting = [list(order) for order in dict.fromkeys(map(tuple, orders)) if _could_be(order, sample)]
    # East and north sigmas are of a size where a sigma and a velocity seldom are.
    ratio = 3 if len(fitting) > 1 else 10
    fitting = [order for order in fitting if "se" not in order or _sigmas_are_alike(order, sample, ratio)]
    if len(fitting) > 1 and all(_horizontal(order) == _horizontal(fitting[0]) for order in fitting):
        fitting = fitting[:1]
    if len(fitting) != 1:
        choices = " or ".join(f"'{' '.join(order)}'" for order in fitting) or "'station lon lat ve vn se sn'"
        raise InputError(
            f"it has no full header, and its {width} columns do not single out a known format. Add a header, or "
            f"give `format=` ({', '.join(FORMATS)}) or `columns=`, as in {choices}."
        )
    names = with_latitude_placed(fitting[0], table)
    remarks.append(f"there is no full header, so the columns were taken as {' '.join(names)}")
    if not np.any(np.abs(table.numbers(names.index("lon"))) > 90):
        remarks.append("lon was put first as the format has it, though both positions are within ±90°")
    return names


def with_latitude_placed(names: list[str], table: Table) -> list[str]:
    """With lon and lat exchanged, if the values rule out the usual order. One odd value is only a bad row."""
    lon, lat = (np.sum(np.abs(table.numbers(names.index(name))) > 90) for name in ("lon", "lat"))
    swap = (
        {"lon": "lat", "lat": "lon"}
        if not lon and lat > min(len(table.rows) / 2, max(1, len(table.rows) / 50))
        else {}
    )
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
    east, north = (np.nanmedian(table.numbers(order.index(name))) for name in ("se", "sn"))
    return bool(max(east, north) / ratio <= min(east, north))
