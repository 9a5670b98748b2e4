"""Read the cells of an .xlsx workbook."""

import datetime
import functools
import io
from typing import Any

from observables.readers.sheets import (
    MAX_CELLS,
    MAX_ROWS,
    Cell,
    Row,
    Sheet,
    check_limit,
    choose_sheets,
    shown_number,
    with_unread,
)
from observables.text import clean_text


def xlsx_sheets(content: bytes, label: str, stem: str, sheet: str | None) -> list[Sheet]:
    """Read the sheet with this name or number, or all visible sheets if `sheet` is None.

    openpyxl gives either formulas or their saved values. Both are needed to tell a formula with no
    saved value from an empty cell, so the file is opened a second time when a formula is met.
    """
    book = _open_workbook(content, data_only=False)
    book_of_values = None
    epoch = book.epoch.date()
    names = [worksheet.title for worksheet in book.worksheets]
    visible = [worksheet.sheet_state == "visible" for worksheet in book.worksheets]
    sheets = []
    cell_count = 0
    chosen = choose_sheets(names, visible, sheet, label)
    for index in chosen:
        rows = []
        saved_rows = None  # From the sheet's first formula on, this keeps step with the loop.
        for number, typed_cells in enumerate(book.worksheets[index].iter_rows(), 1):
            cell_count += len(typed_cells)
            check_limit(label, number, MAX_ROWS, "rows")
            check_limit(label, cell_count, MAX_CELLS, "cells")
            if saved_rows is None and any(cell.data_type == "f" for cell in typed_cells):
                if book_of_values is None:
                    book_of_values = _open_workbook(content, data_only=True)
                saved_rows = book_of_values[names[index]].iter_rows(min_row=number)
            saved_cells = typed_cells if saved_rows is None else next(saved_rows)
            pairs = zip(typed_cells, saved_cells, strict=True)
            row = Row(number, [_convert(typed, saved, epoch) for typed, saved in pairs])
            if not row.is_blank():
                rows.append(row)
        sheets.append(Sheet(f"{label}, sheet {names[index]}", stem, rows, epoch=epoch))
    return with_unread(sheets, [f"sheet {name}" for i, name in enumerate(names) if i not in chosen])


def _open_workbook(content: bytes, data_only: bool) -> Any:
    """Open a workbook to be read row by row. With `data_only`, formulas give their saved values."""
    from openpyxl.reader.excel import ExcelReader

    class Reader(ExcelReader):
        def read_properties(self) -> None:
            """Skip the authors and times, as some publishers write ones that openpyxl rejects."""

    reader = Reader(io.BytesIO(content), read_only=True, data_only=data_only, keep_links=False)
    reader.read()
    # Dates must stay serial numbers, as openpyxl would round a quarter's last instant up into the
    # next quarter. It has no public switch for that.
    reader.wb._date_formats = set()  # noqa: SLF001
    worksheet: Any
    for worksheet in reader.wb.worksheets:
        worksheet.reset_dimensions()  # The size that a file declares may be too small.
    return reader.wb


def _convert(typed: Any, saved: Any, epoch: datetime.date) -> Cell:
    """Return a cell's content, given openpyxl's cell as it was typed and with its saved value."""
    value = saved.value
    if value is None:
        if typed.data_type == "f" and saved.data_type == "n":
            return "a formula with no saved value"
        return ""
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date()
    if isinstance(value, datetime.date):
        return value
    if isinstance(value, int | float) and not isinstance(value, bool):
        return shown_number(value, _shows_a_date(saved.number_format), saved.number_format, epoch)
    return clean_text(str(value))


@functools.lru_cache(1000)
def _shows_a_date(number_format: str) -> bool:
    from openpyxl.styles.numbers import is_date_format

    return bool(is_date_format(number_format))
