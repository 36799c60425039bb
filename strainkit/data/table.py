"""Text split into rows and cells, whatever separates them."""

import csv
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from strainkit._types import Array
from strainkit.errors import InputError

COMMENT_MARKS = "#*%!"
MISSING = frozenset(["", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--"])
FEWEST_NUMBERS = 4  # in a row of data, as opposed to a title

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eEdD][+-]?\d+)?", re.ASCII)
_RUN_TOGETHER = re.compile(r"(\.\d+)(?=-\d*\.\d)")  # Fortran's 34.5-120.2
_WORD = re.compile(r'"[^"]*"|\S+')
_HEADING = re.compile(r'"[^"]*"|[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?')  # keeps a unit with its name


class Row(NamedTuple):
    line: int
    cells: list[str]
    commented: bool


class Table(NamedTuple):
    """The `preamble` is all that stands above the first row of data."""

    preamble: list[Row]
    rows: list[Row]
    disabled: list[int]  # the lines of data that were made comments


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def split_table(text: str, fewest_numbers: int = FEWEST_NUMBERS) -> Table:
    lines = [(number, line) for number, line in enumerate(text.split("\n"), start=1) if line.strip(' \t,;"')]
    separator = _separator([line for _, line in lines if not _is_comment(line)][-50:], fewest_numbers)

    preamble: list[Row] = []
    rows: list[Row] = []
    disabled: list[int] = []
    for number, line in lines:
        if not _is_comment(line):
            cells = _split(line, separator)
            if rows or sum(map(is_number, cells)) >= fewest_numbers:
                rows.append(Row(number, cells, commented=False))
                continue
        elif rows and sum(map(is_number, _split(line, separator))) >= fewest_numbers:
            disabled.append(number)
        if not rows:
            title = re.sub(r"^\s*\w+:\s", "", line.lstrip(" ").lstrip(COMMENT_MARKS))
            heading = _split(title, separator if separator and separator in title else None, _HEADING)
            preamble.append(Row(number, heading, _is_comment(line)))
    if not rows:
        raise InputError(f"it has no row of data, with {fewest_numbers} numbers or more.")
    return Table(preamble, rows, disabled)


def cells_of(rows: Sequence[Row], column: int) -> list[str]:
    return [row.cells[column] if column < len(row.cells) else "" for row in rows]


def numbers_of(rows: Sequence[Row], column: int, name: str | None = None) -> Array:
    """A column as floats, NaN where missing. If it has a `name`, any other text is an error."""
    values = np.full(len(rows), np.nan)
    for index, cell in enumerate(cells_of(rows, column)):
        if is_number(cell):
            values[index] = float(cell.lower().replace(",", ".").replace("d", "e"))
        elif name and cell.lower() not in MISSING:
            raise InputError(f"line {rows[index].line} has {cell!r} where {name} should be a number.")
    return values


def _is_comment(line: str) -> bool:
    return line.lstrip(' \t"').startswith(tuple(COMMENT_MARKS))


def _split(line: str, separator: str | None, word: re.Pattern[str] = _WORD) -> list[str]:
    if separator is None:
        return [cell.strip('"') for cell in word.findall(_RUN_TOGETHER.sub(r"\1 ", line))]
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
    except csv.Error:
        return [line]


def _separator(lines: list[str], fewest_numbers: int) -> str | None:
    """The mark that frees the most numbers, or None where white space does as well as any."""

    def data_rows(separator: str | None) -> list[list[str]]:
        rows = (_split(line, separator) for line in lines)
        return [cells for cells in rows if sum(map(is_number, cells)) >= fewest_numbers]

    def numbers(separator: str | None) -> int:
        return sum(is_number(cell) for cells in data_rows(separator) for cell in cells)

    # Tabs that pad columns by eye give rows of uneven width, or cells that hold several numbers.
    tabbed = data_rows("\t")
    padded = any(
        len(words := cell.split()) > 1 and all(map(is_number, words)) for row in tabbed for cell in row
    )
    if tabbed and not padded and len({len(cells) for cells in tabbed}) == 1:
        return "\t"
    return ";" if numbers(";") else max([",", "|", None], key=numbers)
