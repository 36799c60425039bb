"""An Excel workbook as text with tabs, a line for each row, so that it is read like any other table."""

import csv
import io
import re
import warnings
from typing import Any

from strainkit.errors import InputError
from strainkit.io.tables.cells import is_number
from strainkit.io.tables.table import MOST_CELLS


def sheet_as_text(content: bytes, remarks: list[str]) -> str:
    """The sheet with the most numbers."""
    try:
        import openpyxl
    except ImportError:
        raise InputError(
            "a spreadsheet needs openpyxl. Run `pip install openpyxl`, or save the table as CSV."
        ) from None
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions that it drops
            workbook = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheets = {sheet.title: _rows(sheet) for sheet in workbook.worksheets}
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise
        raise InputError(f"it is not a whole Excel workbook ({error}).") from None
    if not (filled := [title for title, rows in sheets.items() if any(map(any, rows))]):
        raise InputError("its sheets are empty.")
    title = max(filled, key=lambda title: sum(is_number(cell) for row in sheets[title] for cell in row))
    if len(filled) > 1:
        remarks.append(f"took the sheet {title!r}, which has the most numbers of the {len(filled)}")
    width = max(map(len, sheets[title]))
    _check_count(width * len(sheets[title]))
    writer = csv.writer(text := io.StringIO(), delimiter="\t", lineterminator="\n")
    writer.writerows(row + [""] * (width - len(row)) for row in sheets[title])
    return text.getvalue()


def _rows(sheet: Any) -> list[list[str]]:
    sheet.reset_dimensions()  # some programs state them wrongly
    rows, count = [], 0
    for row in sheet.iter_rows():
        _check_count(count := count + len(row) + 1)
        rows.append([_as_typed(cell) for cell in row])
    return rows


def _as_typed(cell: Any) -> str:
    if isinstance(cell.value, int) and re.fullmatch("0+", cell.number_format):
        return f"{cell.value:0{len(cell.number_format)}d}"
    return "" if cell.value is None else " ".join(str(cell.value).split())


def _check_count(cells: int) -> None:
    if cells > MOST_CELLS:
        raise InputError(f"a sheet is over the limit of {MOST_CELLS:,} cells. Save the table as CSV.")
