"""Text as a table: which lines are data, and what their columns hold."""

import re
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from statistics import mode
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from strainkit._types import Array
from strainkit.errors import InputError, some_of
from strainkit.io.tables.cells import (
    MISSING,
    MOST_LINES,
    SEPARATORS,
    as_name,
    as_number,
    is_decimal,
    is_number,
    numbered_lines,
    numeric_rows,
    splitter,
)
from strainkit.io.tables.cells import split as split_at

MOST_CELLS = 20_000_000
FEW = 0.02  # the share of rows that may be left out as garbled
NO_VALUE = [999, 999.9, 999.99, 999.999, 9999, 9999.9, 9999.99, 9999.999, 32767, 32768, 99999, 999999]
COMMENT_MARKS = ("#", "*", "%", "!", "//")
_TOTAL = re.compile(r"(Total|TOTAL|Sum|Mean|Average|Median|total|sum|mean|average|median)s?\b")


class Row(NamedTuple):
    line: int
    cells: list[str]


class Shape:
    """What most rows are like: their width, and which columns hold numbers, decimals or words."""

    def __init__(self, rows: Sequence[list[str]]) -> None:
        def columns(holds: Callable[[str], bool]) -> list[int]:
            counts = Counter(column for row in rows for column, cell in enumerate(row) if holds(cell))
            return sorted(column for column, count in counts.items() if 2 * count > len(rows))

        self.numbers, self.decimals, self.words = columns(is_number), columns(is_decimal), columns(_is_word)
        filled = columns(bool) or [0]
        # A spreadsheet may have empty columns at either side.
        self.margin, self.width = filled[0], filled[-1] + 1
        self._places: dict[int, int] = {}
        for column in self.decimals:
            places = [len(cell.partition(".")[2]) for row in rows for cell in row[column : column + 1]]
            if places.count(usual := mode(places)) > 0.6 * len(places) and usual:
                self._places[column] = usual

    def count(self, cells: list[str]) -> tuple[int, int]:
        """How many numbers, and how many words, stand where numbers should."""
        held = [cells[column] for column in self.numbers if column < len(cells)]
        if len(cells) > 4 and cells[0] == "1" and cells == [str(count + 1) for count in range(len(cells))]:
            return 0, len(held)  # the columns' own numbers
        numbers, words = list(filter(is_number, held)), sum(map(_is_word, held))
        are_headings = words > 1 and all(re.fullmatch(r"(19|20)\d{6}", cell) for cell in numbers)  # dates
        return 0 if are_headings else len(numbers), words

    def is_garbled(self, cells: list[str]) -> bool:
        """Whether a row parted by spaces has lost a cell among its numbers, as when two have run together."""
        if not self.decimals or len(cells) >= self.width:
            return False
        return len(cells) <= self.decimals[-1] or any(_is_word(cells[column]) for column in self.decimals)

    def corrected(self, cells: list[str]) -> list[str]:
        """A row parted by spaces, with a name of several words made one, or Fortran's 12.3410.25 made two."""
        corrected = list(cells)
        if (
            self.words[:1] == [0]
            and 1 in self.decimals
            and len(cells) == self.width - 1
            and is_decimal(cells[0])
        ):
            corrected.insert(0, "")  # a name that was left blank
        for column in range(self.width):
            while column in self.words and column + 1 in self.numbers and len(corrected) > self.width:
                if is_decimal(corrected[column + 1]):
                    break
                corrected[column : column + 2] = [" ".join(corrected[column : column + 2])]
            if column in self._places and column < len(corrected) and corrected[column].count(".") > 1:
                end = corrected[column].index(".") + self._places[column] + 1
                corrected[column : column + 1] = corrected[column][:end], corrected[column][end:]
        whole = len(corrected) >= self.width and all(is_number(corrected[column]) for column in self.decimals)
        return corrected if whole else cells


@dataclass
class Table:
    preamble: list[tuple[int, str]]  # the numbered lines above the data
    rows: list[Row]
    separator: str | None
    shape: Shape
    skipped: list[int]  # the lines among the data that hold none
    footer: list[tuple[int, str]]

    def cells(self, column: int) -> list[str]:
        return [cells[column] if column < len(cells) else "" for _, cells in self.rows]

    def with_rows(self, cells: Iterable[list[str]]) -> "Table":
        """The same lines, with other cells."""
        rows = [Row(row.line, own) for row, own in zip(self.rows, cells, strict=True)]
        return replace(self, rows=rows, shape=Shape([row.cells for row in rows[:: len(rows) // 100 + 1]]))

    def names(self, column: int) -> list[str]:
        return [as_name(cell) for cell in self.cells(column)]

    def numbers(self, column: int, name: str | None = None) -> Array:
        """A column as floats, NaN where missing. If it has a `name`, any other text is an error."""
        cells = self.cells(column)
        if not re.search(r"[^\d.eE+-]", joined := "".join(cells), re.ASCII):
            try:
                return np.array(cells, dtype=float)
            except ValueError:
                pass
        if name:
            self.refuse([_is_word(cell) for cell in cells], column, f"where {name} should be a number")
            if "," in joined and "." in joined:
                rarer = min(",.", key=joined.count)
                grouped = [bool(re.fullmatch(rf"[+-]?[1-9]\d?\d?[{rarer}]\d\d\d", cell)) for cell in cells]
                self.refuse(grouped, column, f"where {rarer!r} could mark thousands or decimals")
        return np.array([as_number(cell) if is_number(cell) else np.nan for cell in cells])

    def refuse(self, wrong: Sequence[bool] | Array, column: int, problem: str) -> None:
        """Object to the first row that is `wrong`, if any is."""
        if (found := np.flatnonzero(wrong)).size:
            more = f" (as do {found.size - 1} more)" if found.size > 1 else ""
            cell = self.cells(column)[found[0]][:40]
            raise InputError(f"line {self.rows[found[0]].line} has {cell!r}{more} {problem}.")

    def check_widths(self, needed: int, headings: int | None = None) -> None:
        """A cell too few or too many would shift the rest of its row into the wrong columns."""
        if self.separator is None:
            needed = max(needed, max(self.shape.decimals, default=0) + 1)
        width, last = max(self.shape.width, headings or 0, needed), max(self.shape.numbers, default=0)
        for line, cells in self.rows:
            spills = len(cells) > width and (
                any(cells[width:])
                if headings and self.separator
                else any(map(is_decimal, filter(None, cells[last + 1 :])))
            )
            if len(cells) < needed or spills:
                raise InputError(f"line {line} has {len(cells)} columns, and {width} were expected.")


def split_table(text: str, remarks: list[str], most_lines: int = MOST_LINES) -> Table:
    lines = list(numbered_lines(text, most_lines))
    live = [pair for pair in lines if not is_comment(pair[1])]
    sample = [line for _, line in live[:: len(live) // 100 + 1]]
    widths = [max(len(line.split()), *map(line.count, "\t,;|")) for line in sample]
    if sum(widths) * len(live) > MOST_CELLS * len(sample):
        raise InputError(f"it is over the limit of {MOST_CELLS:,} cells. Cut it down, or split it.")
    separator, split = splitter(sample)
    if not (numeric := numeric_rows([split(line) for line in sample])):
        raise InputError("it has no row of data, with two numbers or more.")
    shape = Shape(numeric)

    def cells_of(line: str) -> list[str]:
        cells = list(map(sys.intern, split(line)))  # long tables repeat most of their cells
        if len(cells) < shape.width and shape.count(cells)[0] < 2:  # perhaps a row of another dialect
            others = (split_at(line, other) for other in SEPARATORS)
            cells = next(
                (other for other in others if len(other) == shape.width and _is_whole(other, shape)), cells
            )
        return shape.corrected(cells) if separator is None and len(cells) != shape.width else cells

    data, skipped = _data_among([Row(number, cells_of(line)) for number, line in live], shape)
    enough = max(len(shape.numbers) - 1, 2)
    comments = [Row(number, cells_of(line.lstrip(' \t"#*%!/'))) for number, line in lines if is_comment(line)]
    if disabled := [row for row in comments if shape.count(row.cells)[0] >= enough]:
        remarks.append(f"skipped {_named(disabled, shape)} of data marked as comments")
    garbled = [row for row in data if separator is None and shape.is_garbled(row.cells)]
    if 0 < len(garbled) <= FEW * len(data):
        remarks.append(f"left out {_named(garbled, shape)} whose cells have run together or are too few")
        data = [row for row in data if not shape.is_garbled(row.cells)]
    if skipped:
        remarks.append(f"skipped {some_of(skipped, 'line')} with no data")
    preamble = [pair for pair in lines if pair[0] < data[0].line]
    return Table(
        preamble, data, separator, shape, skipped, [pair for pair in lines if pair[0] > data[-1].line]
    )


def is_placeholder(values: Any) -> Any:
    return np.isin(np.abs(values), NO_VALUE)


def without_placeholders(rows: pd.DataFrame, names: Iterable[str], remarks: list[str]) -> pd.DataFrame:
    """NaN for 999 and the like in the named columns, of rows that have line numbers for an index."""
    values = rows.filter(list(names))
    if (blank := values.abs().isin(NO_VALUE)).any(axis=None):
        remarks.append(
            f"took 999 and the like for missing values on {some_of(rows.index[blank.any(axis=1)], 'line')}"
        )
    return rows.assign(**values.mask(blank))


def is_comment(line: str) -> bool:
    return line.lstrip(' \t"').startswith(COMMENT_MARKS)


def _named(rows: list[Row], shape: Shape) -> str:
    """Their count and lines, with their stations if the table has names."""
    names = [
        name
        for column in shape.words[:1]
        for _, cells in rows
        if _is_word(name := cells[min(column, len(cells) - 1)])
    ]
    listed = ", ".join(names[:20]) + (", ..." if len(names) > 20 else "")
    return some_of((row.line for row in rows), "line") + (f", for {listed}," if names else "")


def _is_word(cell: str) -> bool:
    return not is_number(cell) and cell.lower() not in MISSING


def _decimals(row: Row) -> int:
    return len(re.findall(r"\d[.,]\d", " ".join(row.cells)))


def _is_whole(cells: list[str], shape: Shape) -> bool:
    return shape.count(cells)[0] >= max(len(shape.numbers), 2)


def _data_among(rows: list[Row], shape: Shape) -> tuple[list[Row], list[int]]:
    """The rows of data, and the lines of those passed over. A damaged row is kept, for its reader to object to."""

    def is_data(cells: list[str], least: int = 2) -> bool:
        numbers, words = shape.count(cells)
        return numbers >= max(least, words)

    def is_edge(row: Row) -> bool:
        return is_data(row.cells, 1 if len(row.cells) >= shape.width and _decimals(row) else 2)

    first = next((index for index, row in enumerate(rows) if _is_whole(row.cells, shape)), None)
    if first is None:
        raise InputError("its rows have no columns of numbers in common.")
    while first and is_edge(rows[first - 1]):
        first -= 1
    last = len(rows) - 1
    while last > first and (not is_edge(rows[last]) or _TOTAL.match("".join(rows[last].cells[:1]))):
        last -= 1
    # Above the data, only a line that could be a row of them is worth a word.
    stub = [row for row in rows[:first][-1:] if is_data(row.cells, 1) and _decimals(row)]
    skipped = [
        row.line for row in rows[:first] if row in stub or _decimals(row) >= max(len(shape.decimals) - 1, 2)
    ]
    data = []
    probe = shape.numbers[0]
    for row in rows[first : last + 1]:
        usual = len(row.cells) > probe and is_decimal(row.cells[probe])
        if usual or is_data(row.cells, 1) or _decimals(row):
            data.append(row)
        else:
            skipped.append(row.line)
    return data, skipped + [row.line for row in rows[last + 1 :]]
