"""Cut a sheet whose tables stand one above another, each under a header of its own."""

import functools
from dataclasses import replace

from observables.readers import dates, numbers
from observables.readers.header import DATE_NAMES, Wanted, letters_of
from observables.readers.sheets import EXCEL_EPOCH, Cell, Row, Sheet

_NUMERIC = "0123456789+-."


def split(sheet: Sheet, wanted: Wanted) -> list[Sheet]:
    """Begin a new sheet at each header that comes after dated numbers.

    A header names a wanted series or a column of dates, and holds no date. One that only repeats
    the header before it, as at the top of a page, goes on with the same table.
    """

    @functools.cache
    def is_name(text: str) -> bool:
        return letters_of(text) in (*DATE_NAMES, "year") or wanted(text)

    pieces: list[list[Row]] = [[]]
    headers: list[list[Cell]] = []  # These are the present table's, above its data.
    has_data = False
    for row in sheet.rows:
        # Most cells are numbers, which the first character rules out quickly.
        texts = [cell for cell in row.cells if isinstance(cell, str) and cell[:1] not in _NUMERIC]
        if any(map(is_name, texts)) and not any(map(_is_date, row.cells)):
            if has_data and row.cells not in headers and not _is_row_of_values(row):
                pieces.append([])
                headers = []
                has_data = False
            headers.append(row.cells)
        elif not has_data:
            has_data = _is_row_of_values(row)
        pieces[-1].append(row)
    return [replace(sheet, rows=rows) for rows in pieces]


def _is_date(cell: Cell) -> bool:
    return not numbers.is_number(cell) and bool(dates.readings(cell, EXCEL_EPOCH))


def _is_row_of_values(row: Row) -> bool:
    """Return whether a row has what may be a date, and a number besides."""
    for column, cell in enumerate(row.cells):
        if dates.readings(cell, EXCEL_EPOCH):
            return any(numbers.is_number(x) for i, x in enumerate(row.cells) if i != column)
    return False
