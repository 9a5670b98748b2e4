"""Write tables as an Excel workbook."""

import errno
import math
import re
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

import pandas as pd

from forecasts.execution.atomic import explaining_no_room
from forecasts.rendering.table import Interval, Row, Table

# Excel's limits.
MAX_ROWS = 1_048_575  # on a worksheet, under its heading
_MAX_NAME_LENGTH = 31
_MAX_TEXT_LENGTH = 32_767
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_NOT_IN_NAMES = re.compile(r"[\\/*?:\[\]'\s]+")


def write_workbook(
    path: Path,
    tables: Iterable[Table],
    frames: Iterable[tuple[str, pd.DataFrame]],
    about: Iterable[tuple[str, str]],
) -> None:
    """Write a workbook, in which numbers keep all their digits.

    Args:
        path: The file to write.
        tables: Formatted tables, each of which gets a worksheet.
        frames: Pairs of a name and a tidy table, whose worksheets come last.
        about: Pairs of a label and a text, for the worksheet that says what made the numbers.
    """
    from openpyxl import Workbook
    from openpyxl.writer.excel import ExcelWriter

    book = Workbook(write_only=True)
    # openpyxl collects each worksheet in a temporary file.
    temporary = f"the worksheets' temporary files in {tempfile.gettempdir()}"
    with explaining_no_room(temporary), _closing_worksheets(book):
        for table in tables:
            _write_table(book, table)
        sheet = _Worksheet(book, "About", widths=[16, 120])
        for label, text in about:
            sheet.add_row([sheet.cell(label, bold=True), text])
        for name, frame in frames:
            _write_frame(book, name, frame)
    # After a failure, `book.save` would leave its archive open, to fail again at exit.
    with ZipFile(path, "w", ZIP_DEFLATED) as archive:
        ExcelWriter(book, archive).write_data()


@contextmanager
def _closing_worksheets(book: Any) -> Iterator[None]:
    """Close all worksheets after the block, as one that stays open prints a traceback at exit."""
    try:
        yield
        for sheet in book.worksheets:
            sheet.close()
    except BaseException as error:
        # A worksheet has two streams, and `close` stops at the first that fails.
        for sheet in 2 * book.worksheets:
            with suppress(Exception):
                sheet.close()
        # Where lxml is installed, openpyxl writes with it, and a full disk is its "IO_ENOSPC".
        if type(error).__module__ == "lxml.etree" and str(error).startswith("IO_"):
            number = getattr(errno, str(error).removeprefix("IO_"), errno.EIO)
            raise OSError(number, f"A worksheet cannot be written ({error})") from error
        raise


def _write_frame(book: Any, name: str, frame: pd.DataFrame) -> None:
    """Write a tidy table on as many worksheets as it needs."""
    widths = []
    for column in frame:
        min_width = 22 if column in ("variable", "event") else 11
        widths.append(max(len(str(column)) + 2, min_width))
    for first in range(0, max(len(frame), 1), MAX_ROWS):
        sheet = _Worksheet(book, name, widths, freeze_at="A2")
        sheet.add_row([sheet.cell(str(column), bold=True) for column in frame])
        for row in frame.iloc[first : first + MAX_ROWS].itertuples(index=False, name=None):
            sheet.add_row(row)


def _write_table(book: Any, table: Table) -> None:
    """Write a formatted table on a worksheet of its own.

    An interval needs two cells. In a minor row they stand above each other, so the row is doubled.
    In any other row they stand side by side, so the column is doubled.
    """
    major_rows = [row for row in table.rows if not row.minor]
    doubled_columns = [
        any(isinstance(row.cells[i], Interval) for row in major_rows)
        for i in range(len(table.columns))
    ]
    headings = []
    for column, is_doubled in zip(table.columns, doubled_columns, strict=True):
        headings += _end_labels(column) if is_doubled else [column]

    label_headings = [table.corner]
    widths = [min(60, max([12, *(len(row.label) + 8 for row in table.rows)]))]
    has_details = any(row.detail for row in table.rows)
    if has_details:
        label_headings.append("")
        widths.append(30)
    widths += [max(12, len(heading) + 2) for heading in headings]

    sheet = _Worksheet(book, table.name, widths, freeze_at="B4")
    sheet.add_row([sheet.cell(table.title, bold=True)])
    sheet.add_row([])
    header = [sheet.cell(heading, bold=True) for heading in label_headings]
    header += [sheet.cell(heading, bold=True, right=True) for heading in headings]
    sheet.add_row(header)
    for row in table.rows:
        _write_row(sheet, row, doubled_columns, has_details)
    sheet.add_row([])
    sheet.add_row([table.note])


def _write_row(
    sheet: "_Worksheet", row: Row, doubled_columns: list[bool], has_details: bool
) -> None:
    """Write one row of a table, or a minor row of intervals as its low and its high ends."""
    labels = [row.label]
    if row.minor and any(isinstance(cell, Interval) for cell in row.cells):
        labels = _end_labels(row.label)
    details = [row.detail] if has_details else []
    for end, label in enumerate(labels):
        cells = []
        for cell, digits, is_doubled in zip(
            row.cells, row.decimals(), doubled_columns, strict=True
        ):
            ends = cell if isinstance(cell, Interval) else (cell, cell)
            values = ends if is_doubled else [ends[end]]
            cells += [sheet.cell(value, digits=digits, right=True) for value in values]
        sheet.add_row([sheet.cell(label, indent=row.minor), *details, *cells])


def _end_labels(label: str) -> list[str]:
    return [f"{label}, low", f"{label}, high"]


class _Worksheet:
    """A new worksheet that is written row by row, and never takes text for a formula."""

    def __init__(
        self, book: Any, name: str, widths: Sequence[int], freeze_at: str | None = None
    ) -> None:
        from openpyxl.utils import get_column_letter

        self._sheet = book.create_sheet(_worksheet_title(name, book.sheetnames))
        self._sheet.freeze_panes = freeze_at
        for number, width in enumerate(widths, start=1):
            self._sheet.column_dimensions[get_column_letter(number)].width = width

    def add_row(self, values: Iterable[Any]) -> None:
        """Append a row of plain values, or of cells from `cell`."""
        self._sheet.append(
            [self.cell(value) if _may_be_formula(value) else _storable(value) for value in values]
        )

    def cell(
        self,
        value: Any,
        digits: int | None = None,
        bold: bool = False,
        right: bool = False,
        indent: bool = False,
    ) -> Any:
        """Make a formatted cell, which shows `digits` decimals if that is given."""
        from openpyxl.cell import WriteOnlyCell
        from openpyxl.styles import Alignment, Font

        cell = WriteOnlyCell(self._sheet, _storable(value))
        if _may_be_formula(cell.value):
            cell.data_type = "s"
            cell.quotePrefix = True  # It stays text even after the user edits it.
        if digits is not None:
            cell.number_format = f"{0:.{digits}f}"
        if bold:
            cell.font = Font(name="Calibri", size=11, bold=True)
        if right or indent:
            cell.alignment = Alignment(horizontal="right" if right else "left", indent=int(indent))
        return cell


def _worksheet_title(name: str, existing: Iterable[str]) -> str:
    """Make a title that Excel accepts, with a number at the end if the name is taken."""
    name = _NOT_IN_NAMES.sub(" ", _NOT_IN_XML.sub(" ", name)).strip()
    taken = {title.lower() for title in existing}
    taken.add("history")  # Excel keeps this name for itself.
    title = name[:_MAX_NAME_LENGTH]
    number = 1
    while title.lower() in taken:
        number += 1
        title = f"{name[: _MAX_NAME_LENGTH - 5]} {number}"
    return title


def _may_be_formula(value: Any) -> bool:
    return isinstance(value, str) and not value[:1].isalnum()


def _storable(value: Any) -> Any:
    """Replace what a workbook cannot hold: control characters, NaN and infinity. None is blank."""
    if isinstance(value, str):
        return _NOT_IN_XML.sub(" ", value)[:_MAX_TEXT_LENGTH] or None
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value
