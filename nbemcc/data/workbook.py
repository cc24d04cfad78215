"""Reads one sheet of an Excel workbook."""

import io
import warnings
import zipfile
from typing import Any

import pandas as pd

from nbemcc.base import limits
from nbemcc.base.errors import DataError, TooLargeError, listing, shown, suggestion
from nbemcc.base.files import optional
from nbemcc.data.grid import add_note, check_size, header_position, tidy
from nbemcc.data.names import matching
from nbemcc.data.numbers import plain_text


def read_workbook(content: bytes, wanted: str | None) -> pd.DataFrame:
    """The table in the `wanted` sheet, or in the only sheet that holds one."""
    if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist()) > limits.WORKBOOK_BYTES:
        raise TooLargeError(f"it unpacks to more than {limits.WORKBOOK_BYTES:,} bytes; save it as CSV")
    sheets = {sheet.title: sheet for sheet in _open(content, results=False).worksheets}
    used = [name for name, sheet in sheets.items() if _holds_rows(sheet, width=1)]
    sheet = sheets[_chosen(sheets, used, wanted)]
    rows = _texts(sheet, content)
    above = header_position(rows)
    merged = [area for area in sheet.merged_cells.ranges if above + 1 < area.min_row < area.max_row]
    for area in merged:
        for row in rows[area.min_row : area.max_row]:
            row[area.min_col - 1] = rows[area.min_row - 1][area.min_col - 1]
    index = pd.RangeIndex(above + 2, len(rows) + 1)
    grid = pd.DataFrame(rows[above + 1 :], index, range(len(rows[0])), dtype=object).astype("category")
    table = tidy(rows[:above], rows[above], grid)
    if wanted is None and (others := [name for name in used if name != sheet.title]):
        add_note(table, f"read the sheet {shown(sheet.title)}, and not {listing(others)}")
    if merged:
        add_note(table, f"repeated the value of merged cells, such as {merged[0].coord}, in each of their rows")
    if hidden := [row for row, style in sheet.row_dimensions.items() if style.hidden and row in table.index]:
        add_note(table, f"hidden rows were read too: {listing(hidden)}")
    return table


def _open(content: bytes, results: bool) -> Any:
    openpyxl = optional("openpyxl", "excel", "reading Excel")
    with warnings.catch_warnings(action="ignore"):  # About styles and extensions.
        return openpyxl.load_workbook(io.BytesIO(content), data_only=results, keep_links=False)


def _holds_rows(sheet: Any, width: int) -> bool:
    """Whether two rows have at least so many cells."""
    check_size(sheet.max_row, sheet.max_column, limits.SHEET_CELLS)
    full = (row for row in sheet.values if len(row) - row.count(None) >= width)
    return bool(next(full, None) and next(full, None))


def _chosen(sheets: dict[str, Any], used: list[str], wanted: str | None) -> str:
    if wanted is not None:
        if (name := matching(wanted, sheets)) is None:
            raise DataError(f"it has no sheet {shown(wanted)}{suggestion(wanted, sheets)}")
        return name
    tables = [name for name in used if _holds_rows(sheets[name], width=2)] or used or list(sheets)[:1]
    if len(tables) > 1:
        raise DataError(
            f"it has tables in the sheets {listing(tables)}; end its path with one, "
            f"as in {shown('book.xlsx#' + tables[0])}, or save that sheet alone"
        )
    return tables[0]


def _texts(sheet: Any, content: bytes) -> list[list[str]]:
    """Each cell as text. A formula counts as the result that was saved with it."""
    formulas = [cell.coordinate for row in sheet.iter_rows() for cell in row if cell.data_type == "f"]
    if formulas:
        sheet = _open(content, results=True)[sheet.title]
        results = [sheet[place] for place in formulas]
        # Programs that do not calculate save no result, or 0 for every one.
        lacking = [cell for cell in results if cell.value is None and cell.data_type == "n"]
        for cell in lacking or (results if all(cell.value == 0 and cell.data_type == "n" for cell in results) else []):
            raise DataError(
                f"row {cell.row}, column {cell.column_letter}: the formula seems never to have been calculated; "
                "open the workbook in a spreadsheet, and save it with values in place of formulas"
            )
    return [["" if value is None else plain_text(value) for value in row] for row in sheet.values]
