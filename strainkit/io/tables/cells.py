"""Lines split into cells, whatever separates them, and the numbers that cells hold."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial

from strainkit.data.dates import SPACED_DATE
from strainkit.errors import InputError

MOST_LINES, LONGEST_LINE = 3_000_000, 20_000
SEPARATORS = ("\t", ";", ",", "|", None)  # None is white space
MISSING = frozenset(
    ["", "nan", "-nan", "na", "n/a", "#n/a", "n.a.", "null", "none", "**", "***", "-", "--", "---", "–", "—"]
)

_NUMBER = re.compile(
    r"[+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eEdD][+-]?\d+|±\d*[.,]?\d+)?|[+-]?\d+(?:[.,]\d+ ?[°º]?|[°º]) ?[NSEW]?",
    re.ASCII,
)
# Fortran's ALBH-123.5-10.2-3, but not a date such as 2015-12-25 or a name such as A-12.
_RUN_TOGETHER = re.compile(r"-(?:(?<=[\w*.]-)(?=\d*\.\d)|(?<=\d-)(?=\d+\.(?!\S))|(?<=\d\.-)(?=\d))")
_AFTER_DECIMAL = re.compile(r"(?<!\S)([+-]?\d*\.\d+)(?=-\d+(?!\S))")
_MINUS_AFTER_DIGIT = re.compile(r"-(?<=\d-)")
_STRAY_COLON = re.compile(r"(?<=\d):(?=\s+[-+]?\d*\.\d)")  # between two numbers, where no time has one
_OVERFLOW = re.compile(r"\*{4,}")  # which Fortran writes for a number too wide for its field
_REMARK = re.compile(r"#(?<=\s#)(?!\d|N/A).*")
_WORD = re.compile(rf""""[^"]*"|(?<!\S)'[^']*'(?!\S)|{SPACED_DATE}|\S+""", re.IGNORECASE)
_MARKED = re.compile(r"""="(.*)"|'([^']+)'|'(\W.*|\D*\d.*)""")
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t|])"(?:[^"]|"")*+$')


def is_number(cell: str) -> bool:
    return len(cell) < 100 and _NUMBER.fullmatch(cell) is not None


def is_decimal(cell: str) -> bool:
    """Whether a cell is a number that, unlike 0550 or 1E23, could not be a station's name."""
    return not cell.isalnum() and is_number(cell)


def as_number(cell: str) -> float:
    """Convert a cell that `is_number`. Degrees south and west are negative."""
    value = float(cell.partition("±")[0].rstrip("NSEW°º ").lower().replace(",", ".").replace("d", "e"))
    return -abs(value) if cell[-1] in "SW" else value


def as_name(cell: str) -> str:
    """Remove the marks that keep a spreadsheet from taking 0550 for a number."""
    marked = _MARKED.fullmatch(cell)
    return marked[marked.lastindex or 0] if marked else cell


def numbered_lines(text: str, most: int = MOST_LINES) -> Iterator[tuple[int, str]]:
    """The lines that hold something. One that breaks within a quoted cell is made whole."""
    if text.count("\n") > most:
        raise InputError(f"it is over the limit of {most:,} lines. Cut it down, or split it.")
    lines = text.split("\n")
    for index, line in enumerate(lines):
        if len(line) > LONGEST_LINE:
            raise InputError(
                f"line {index + 1} has over {LONGEST_LINE:,} characters, so it is no row of a table."
            )
        if '"' in line and line.count('"') % 2 and _OPEN_QUOTE.search(line):
            for end in range(index + 1, min(index + 6, len(lines))):
                if lines[end].count('"') % 2:
                    line = " ".join(lines[index : end + 1])
                    lines[index + 1 : end + 1] = [""] * (end - index)
                    break
        if line.strip(' \t,;|"\f'):
            yield index + 1, line


def split(line: str, separator: str | None, dated: bool = True) -> list[str]:
    """Split a line into cells. `dated=False` is faster, but would split a date such as 25 Dec 2015."""
    if "±" in line or "+/-" in line:
        line = re.sub(r"(?<=\d) *(?:±|\+/-) *(?=[.,]?\d)", "±", line)
    if "****" in line:
        line = _OVERFLOW.sub("nan" if separator else " nan ", line)
    if separator is None:
        line = _STRAY_COLON.sub("", line) if ":" in line else line
        line = _RUN_TOGETHER.sub(" -", _REMARK.sub("", line))
        line = _AFTER_DECIMAL.sub(r"\1 ", line) if _MINUS_AFTER_DIGIT.search(line) else line
        if not (dated or '"' in line or "'" in line):
            return line.split()
        return [word.strip('"') for word in _WORD.findall(line)]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True)) if '"' in line else None
    except csv.Error:
        cells = None
    return list(map(str.strip, cells or line.split(separator)))


def splitter(sample: Sequence[str]) -> tuple[str | None, Callable[[str], list[str]]]:
    """The separator that lines up the most numbers in columns, and a function that splits at it."""

    def merit(separator: str | None) -> tuple[bool, int, int]:
        rows = numeric_rows([split(line, separator) for line in sample if not separator or separator in line])
        columns = Counter(column for row in rows for column, cell in enumerate(row) if is_number(cell))
        aligned = sum(count for count in columns.values() if 2 * count >= len(rows))
        phrases = [
            cell.split() for row in rows for cell in row if " " in cell.strip() and not is_number(cell)
        ]
        unparted = sum(all(map(is_number, words)) or any(map(is_decimal, words)) for words in phrases)
        # Tabs that pad columns by eye give rows of uneven width.
        even = separator != "\t" or len(set(map(len, rows))) == 1
        plain = separator not in (",", None) and even and 2 * len(rows) > max(len(sample), 2 * unparted)
        halved = sum(words[0].isdecimal() for words in phrases)  # as by a decimal comma
        return plain, aligned - unparted - (not even), -halved

    separator = max(SEPARATORS, key=merit)
    dated = any(re.search(SPACED_DATE, line, re.IGNORECASE) for line in sample)
    return separator, partial(split, separator=separator, dated=dated)


def numeric_rows(rows: Sequence[list[str]]) -> list[list[str]]:
    """The rows with numbers enough to be data, as opposed to titles."""
    counts = [sum(map(is_number, row)) for row in rows]
    ranked = sorted(count for count in counts if count > 1)
    usual = ranked[2 * len(ranked) // 3] if ranked else 0
    return [row for row, count in zip(rows, counts, strict=True) if count > max(usual / 2, 1)]
