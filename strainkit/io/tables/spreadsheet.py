"""A workbook as text with tabs, a line for each row, so that it is read like any other table."""

import csv
import io
import re
import warnings
import zipfile
from typing import Any

from strainkit.errors import InputError
from strainkit.io.tables.cells import is_number
from strainkit.io.tables.table import MOST_CELLS


def sheet_as_text(content: bytes, remarks: list[str]) -> str:
    """The sheet with the most numbers."""
    is_xlsx = (
        content.startswith(b"PK") and "content.xml" not in zipfile.ZipFile(io.BytesIO(content)).namelist()
    )
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions that are dropped
            sheets = _xlsx(content) if is_xlsx else _xls_or_ods(content)
    except ImportError:
        library = "openpyxl" if is_xlsx else "python-calamine"
        raise InputError(
            f"a spreadsheet needs {library}. Run `pip install {library}`, or save the table as CSV."
        ) from None
    except InputError:
        raise
    except Exception as error:  # the libraries let through whatever their parsers raise
        raise InputError(
            f"it is not a whole workbook, or it is locked ({error}). Save it as .xlsx or CSV."
        ) from None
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


def _xlsx(content: bytes) -> dict[str, list[list[str]]]:
    """openpyxl gives each cell's format too, which holds the zeros of a name such as 0550."""
    import openpyxl

    workbook = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    return {sheet.title: _rows(sheet) for sheet in workbook.worksheets}


def _xls_or_ods(content: bytes) -> dict[str, list[list[str]]]:
    from python_calamine import CalamineWorkbook

    workbook, sheets = CalamineWorkbook.from_filelike(io.BytesIO(content)), {}
    for title in workbook.sheet_names:
        sheet = workbook.get_sheet_by_name(title)
        _check_count(sheet.total_height * sheet.total_width)
        sheets[title] = [
            [
                str(cell).removesuffix(".0") if isinstance(cell, float) else " ".join(str(cell).split())
                for cell in row
            ]
            for row in sheet.to_python(skip_empty_area=False)
        ]
    return sheets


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
