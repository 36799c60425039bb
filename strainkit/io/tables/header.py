"""The line above a table's data that names its columns."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise, zip_longest

import numpy as np

from strainkit._types import Array
from strainkit.data import SYNTHETIC
from strainkit.errors import InputError, unknown
from strainkit.io.tables import headings
from strainkit.io.tables.cells import as_name, as_number, is_decimal, is_number, split
from strainkit.io.tables.headings import SKIP
from strainkit.io.tables.table import Table

PREAMBLE_SEARCHED = 200  # lines, counted up from the data
_MEASURES = {"lon", "lat", "corr", *headings.SIGMA_OF, *headings.SIGMA_OF.values()}
_PREFIX = re.compile(r'^( *"?)[#*%!/]* *(?:[A-Za-z_ ]+: *(?=[^\s,;]))?')  # as in "# Columns: "
_LISTED = re.compile(r"\W*(?:col(?:umn|\.)? *)?(\d\d?) ?[-.:)= ] *([^\W\d].*)", re.IGNORECASE)
_HEADING = re.compile(r'"[^"]*"|[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])*')  # keeps a unit with its name
_ONE = re.compile(r"1(?:[.,]0*)?|true", re.IGNORECASE)


@dataclass
class Header:
    """Our `names` for the columns of a table; and its own, with their line, if it has them."""

    table: Table
    names: list[str]
    cells: list[str] = field(default_factory=list)
    line: int = 0
    guessed: list[int] = field(default_factory=list)

    def __contains__(self, name: str) -> bool:
        return name in self.names

    def check(
        self,
        required: Sequence[str],
        remedy: str = "Say which is which with `columns=`.",
        called: Mapping[str, str] | None = None,
        paired: bool = True,
    ) -> None:
        """Refuse names that are doubled or incomplete, and rows that do not line up under them."""
        twice = [name for name in self.names if name != SKIP and self.names.count(name) > 1]
        missing = [name for name in required if name not in self]
        if paired and ("se" in self) != ("sn" in self):
            missing.append("sn" if "se" in self else "se")
        if twice or missing:
            twice, missing = ([(called or {}).get(name, name) for name in each] for each in (twice, missing))
            problem = (
                f"two columns would be {twice[0]}"
                if twice
                else f"no column is known to be {' or '.join(missing)}"
            )
            if self.line:
                problem = (
                    f"line {self.line} names the columns {', '.join(filter(None, self.cells))}, but {problem}"
                )
            if "vu" in self and {"ve", "vn"} <= set(missing):
                problem += ", so it seems to hold vertical rates only"
            raise InputError(f"{problem}. {remedy}")
        used = [index for index, name in enumerate(self.names) if name not in (SKIP, "station")]
        self.table.check_widths(max(used, default=0) + 1, len(self.cells) or None)

    def remarks(self) -> list[str]:
        unused = [cell for cell, name in zip(self.cells, self.names, strict=False) if cell and name == SKIP]
        unused = [cell for cell in unused if cell.lower() != "synthetic" or not is_synthetic(self.table)]
        taken = ", ".join(f"{self.cells[index]} for {self.names[index]}" for index in self.guessed)
        remarks = [f"took {taken}"] if taken else []
        if unused and self.line:
            remarks.append(f"did not use the columns {', '.join(unused)}")
        return remarks

    def stations(self) -> list[str]:
        column, table = self.names.index("station"), self.table
        if table.separator is None and column + 1 == len(self.names):
            later = [cells[column + 1 :] for _, cells in table.rows if cells[column + 1 :]]
            headed = len(self.cells) == table.shape.width
            # Words that nearly every row has, and that many share, are a column of their own, such as a source.
            own = len(later) < 0.9 * len(table.rows) or 2 * len(set(map(tuple, later))) > len(later)
            if headed or (
                own and not self.cells and not any(is_decimal(word) for words in later for word in words)
            ):
                return [as_name(" ".join(cells[column:])) for _, cells in table.rows]
        return table.names(column)

    def numbers(self, name: str, called: str | None = None) -> Array:
        """A column, with NaN for GeoCSV's `field_missing`. Positions are checked, and are east and north."""
        column = self.names.index(name)
        values = self.table.numbers(column, called or name)
        for _, line in self.table.preamble[-PREAMBLE_SEARCHED:]:
            if re.match(r"\W*field_missing", line):
                for cell in filter(is_number, _splits(line, self.table)[0][column : column + 1]):
                    values[values == as_number(cell)] = np.nan
        self.table.refuse(np.abs(values) > 1e12, column, f"which is too large for {called or name}")
        if name in ("lon", "lat"):
            limit, hint = (
                (90, "Are lon and lat swapped? See `columns=`")
                if name == "lat"
                else (360, "It must be in degrees")
            )
            self.table.refuse(
                np.abs(values) > limit, column, f"where {name} should be within ±{limit}°. {hint}"
            )
            values = self._with_minutes(name, values)
            if (
                self.cells[column:]
                and headings.is_west_or_south(self.cells[column])
                and not np.any(values < 0)
            ):
                return -values
        elif name in ("se", "sn"):
            self.table.refuse(values < 0, column, f"where {name} should be a sigma, which is never negative")
        return values

    def _with_minutes(self, name: str, degrees: Array) -> Array:
        """Add any columns of minutes and seconds, and take the sign from any column of hemispheres."""
        parts = [
            (self.names.index(f"{name}_{part}"), size)
            for part, size in (("min", 60), ("sec", 3600))
            if f"{name}_{part}" in self
        ]
        for column, size in parts:
            degrees = (
                degrees
                + np.copysign(self.table.numbers(column, f"{name}'s minutes or seconds"), degrees) / size
            )
        after = self.table.cells(max([self.names.index(name), *(column for column, _ in parts)]) + 1)
        back, ahead = "WE" if name == "lon" else "SN"
        return (
            np.where(np.equal(after, back), -np.abs(degrees), degrees)
            if set(after) <= {back, ahead}
            else degrees
        )

    def units(self, names: Collection[str]) -> dict[str, str]:
        """mm, cm or m, for those of `names` that have one in their heading or in a row of units."""
        rows = [self.cells] + [
            cells
            for number, line in self.table.preamble[-PREAMBLE_SEARCHED:]
            if number > self.line > 0 or re.match(r"\W*field_unit", line)
            for cells in _splits(line, self.table)
            if len(_trimmed(cells)) <= len(self.cells or self.names) <= len(cells)
        ]
        pairs = (pair for cells in reversed(rows) for pair in zip(self.names, cells, strict=False))
        return {name: unit for name, cell in pairs if name in names and (unit := headings.length_unit(cell))}


def find_header(table: Table, wanted: Collection[str]) -> Header | None:
    """The line, or pair of lines, that names the most of the `wanted` columns and is as wide as the data."""
    best, most = None, 1.0
    for number, cells in _candidates(table):
        for aligned in (cells, ["", *cells]):
            found = headings.meanings(aligned, wanted)
            names = [each.name for each in found]
            if aligned[:1] == [""] and "station" not in names and 0 in table.shape.words:
                names[0] = "station"
            known = len(set(names) - {SKIP})
            # With a word too many, some headings stand over the wrong columns.
            score = known + 1.5 * (known > 1 and len(cells) == len(names) == table.shape.width)
            if (
                score > most
                and (known > 2 or 2 * known >= len(names) or table.separator)
                and _spans(table, names, len(cells))
            ):
                guessed = [
                    index
                    for index, each in enumerate(found)
                    if each.rank >= headings.LOOSE and each.name not in headings.CARTESIAN
                ]
                best, most = Header(table, names, aligned, number, guessed), score
    return best


def given_header(table: Table, columns: str | Sequence[str], wanted: Collection[str]) -> Header:
    """The user's names for the columns. Any headings still give their units."""
    names = columns.replace(",", " ").split() if isinstance(columns, str) else [str(name) for name in columns]
    for index, name in enumerate(names):
        meant = headings.meanings([name], wanted)[0].name
        if name not in (*wanted, SKIP):
            if meant == SKIP:
                raise unknown("column", name, (*wanted, SKIP))
            names[index] = meant
    own = find_header(table, wanted)
    if own and len(own.cells) < len(names):
        own = None
    return (
        Header(table, names + [SKIP] * (len(own.cells) - len(names)), own.cells)
        if own
        else Header(table, names)
    )


def preamble_headings(table: Table) -> Iterator[tuple[int, list[str]]]:
    """Each line above the data, nearest first, in each way that it can be split; then a numbered list, if any."""
    for number, line in reversed(table.preamble[-PREAMBLE_SEARCHED:]):
        if not re.match(r"\W*field_(unit|type|missing)", line):
            yield from ((number, _trimmed(cells)) for cells in _splits(line, table))
    listed = [found for _, line in table.preamble[-PREAMBLE_SEARCHED:] if (found := _LISTED.match(line))]
    if len(listed) > 1 and [int(found[1]) for found in listed] == list(range(1, len(listed) + 1)):
        yield table.preamble[-1][0], [found[2].strip() for found in listed]


def is_synthetic(table: Table) -> bool:
    """Whether a table is marked as `save` marks synthetic data: by a comment, or by a column `synthetic` of ones."""
    return any(SYNTHETIC in line for _, line in table.preamble) or any(
        all(_ONE.fullmatch(cell) for cell in table.cells(column))
        for _, cells in preamble_headings(table)
        for column, heading in enumerate(cells)
        if heading.lower() == "synthetic" and len(cells) == table.shape.width
    )


def _candidates(table: Table) -> Iterator[tuple[int, list[str]]]:
    # A sentence may have as many words as there are columns.
    yield from (pair for pair in preamble_headings(table) if not {"and", "are", "is", "&"} & set(pair[1]))
    if table.separator:
        rows = [(number, _splits(line, table)[0]) for number, line in table.preamble[-3:]]
        yield from ((number, _stacked(upper, lower)) for (_, upper), (number, lower) in pairwise(rows))


def _stacked(upper: list[str], lower: list[str]) -> list[str]:
    """Two rows of headings as one. A spreadsheet's "Velocity" may span an "east" and a "north" below it."""
    cells, spanning = [], ""
    for above, below in zip_longest(upper, lower, fillvalue=""):
        both = f"{(spanning := above or spanning)} {below}".strip()
        cells.append(both if below and headings.is_known(both) else below or above)
    return _trimmed(cells)


def _splits(line: str, table: Table) -> list[list[str]]:
    """Split a line in every likely way, since a header in a comment often has another separator than its data."""
    line = _PREFIX.sub(r"\1", line)
    if table.separator and table.separator in line:
        own = [split(line, table.separator)]
        if table.separator != "\t":
            return own
    else:
        own = [split(line, mark) for mark in ",;\t|" if mark in line]
    # GLOBK writes "E & N Rate", and calls the vertical H.
    line = re.sub(r"\bH (?=Rate|adj)", "U_", re.sub(r"E ?& ?N +(\S+)", r"E_\1 N_\1", line.strip()))
    words = [word.strip('"') for word in _HEADING.findall(line)]
    # A sigma after ±, and a time after its date, are in the same cell as what they follow.
    unglued = [word for word in words if word.lower() not in ("±", "time")]
    return [*own, words, re.split(r"\s{2,}", line), unglued, _phrases(words, False), _phrases(words, True)]


def _phrases(words: list[str], sparingly: bool) -> list[str]:
    """Join the words that make one heading. To do so `sparingly` is to leave two apart if each is one itself."""
    phrases: list[str] = []
    for word in words:
        are_apart = not phrases or (sparingly and all(map(headings.is_known, (phrases[-1], word))))
        if not are_apart and headings.is_known(f"{phrases[-1]} {word}"):
            phrases[-1] += f" {word}"
        else:
            phrases.append(word)
    return phrases


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max((index + 1 for index, cell in enumerate(cells) if cell), default=0)]


def _spans(table: Table, names: list[str], written: int) -> bool:
    """Whether names are sure to stand over their own columns, although only `written` of them have a heading."""
    shape = table.shape
    if written == len(names) == shape.width:
        return True
    for column, name in enumerate(names):
        if column in (shape.decimals if name == "station" else shape.words if name in _MEASURES else ()):
            return False
    if written < len(names):  # R and pandas leave out the heading of the rows' names
        counts = [row.cells[0] for row in table.rows[:3]] in (["0", "1", "2"], ["1", "2", "3"])
        return len(names) == shape.width and (counts or 0 in shape.words)
    if written < shape.width:  # the last heading may be over a remark of several words
        return written > max(shape.numbers) or (
            written - 1 in shape.words and written > max(shape.decimals, default=0)
        )
    return table.separator is not None or not set(names[shape.width :]) & _MEASURES
