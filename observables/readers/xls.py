"""Read the cells of an .xls workbook, Excel's format before 2007."""

import datetime
import io
from typing import Any

from observables.readers.sheets import (
    EXCEL_EPOCH,
    MAX_CELLS,
    Cell,
    Row,
    Sheet,
    check_limit,
    choose_sheets,
    shown_number,
    with_unread,
)
from observables.text import clean_text

_MAC_EPOCH = datetime.date(1904, 1, 1)
_PERCENT_FORMAT_KEYS = (9, 10)  # These are built in, so a file need not spell them out.


def xls_sheets(content: bytes, label: str, stem: str, sheet: str | None) -> list[Sheet]:
    """Read the sheet with this name or number, or all visible sheets if `sheet` is None."""
    import xlrd

    book = xlrd.open_workbook(
        file_contents=content, logfile=io.StringIO(), formatting_info=True, ragged_rows=True
    )
    epoch = _MAC_EPOCH if book.datemode else EXCEL_EPOCH

    def convert(cell: Any) -> Cell:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#ERROR")
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return str(bool(cell.value))
        if cell.ctype not in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
            return clean_text(cell.value)
        is_date = cell.ctype == xlrd.XL_CELL_DATE
        return shown_number(cell.value, is_date, _number_format(book, cell), epoch)

    names = [worksheet.name for worksheet in book.sheets()]
    visible = [not worksheet.visibility for worksheet in book.sheets()]  # In xlrd, 0 is visible.
    sheets = []
    cell_count = 0
    chosen = choose_sheets(names, visible, sheet, label)
    for index in chosen:
        rows = []
        for number, cells in enumerate(book.sheet_by_index(index).get_rows(), 1):
            cell_count += len(cells)
            check_limit(label, cell_count, MAX_CELLS, "cells")
            row = Row(number, [convert(cell) for cell in cells])
            if not row.is_blank():
                rows.append(row)
        sheets.append(Sheet(f"{label}, sheet {names[index]}", stem, rows, epoch=epoch))
    return with_unread(sheets, [f"sheet {name}" for i, name in enumerate(names) if i not in chosen])


def _number_format(book: Any, cell: Any) -> str:
    key = book.xf_list[cell.xf_index].format_key
    if key in _PERCENT_FORMAT_KEYS:
        return "0%"
    return getattr(book.format_map.get(key), "format_str", None) or ""
