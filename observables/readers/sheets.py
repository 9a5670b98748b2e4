"""Define a sheet as rows of cells, and read one from delimited text.

The limits on size, and the steps that the two readers of workbooks share, are here too.
"""

import codecs
import csv
import datetime
import io
import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from observables.text import abbreviate, clean_text, drop_invisible

MAX_BYTES = 200_000_000
MAX_ROWS = 2_000_000
MAX_CELLS = 20_000_000
HEAD_ROWS = 200  # The header is looked for within this many rows.
EXCEL_EPOCH = datetime.date(1899, 12, 30)  # day 0 of most spreadsheets' serial dates

_SEPARATORS = ",;\t| "  # in the order in which they are tried
_SEPARATORS_BUT_SPACE = _SEPARATORS[:-1]
# UTF-32 comes first, as its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}

Cell = str | float | datetime.date  # An empty cell is "".


class Row(NamedTuple):
    """A row's cells, and its number in the file, counted from 1."""

    number: int
    cells: list[Cell]

    def cell(self, column: int) -> Cell:
        """Return the cell in a column, which is empty if the row ends before it."""
        return self.cells[column] if column < len(self.cells) else ""

    def is_blank(self) -> bool:
        """Return whether every cell is empty."""
        return all(cell == "" for cell in self.cells)


# Takes the first rows of a sheet, and returns something true if it finds a header among them.
HeaderFinder = Callable[[list[Row]], object]


@dataclass(frozen=True)
class Sheet:
    """The cells of a text file, or of one sheet of a workbook.

    Attributes:
        label: The file and the sheet, as messages name them.
        stem: The file's name without its extension.
        rows: The rows that are not blank.
        separator: The character between the cells of a text file. It is None for a workbook.
        epoch: Day 0 of serial dates.
        series_rows: If the sheet was transposed, the file's row that each of its columns was. The
            numbers of its `rows` are then those of the file's columns.
        unread: The file's other sheets or members that were not read. Only its first sheet has any.
    """

    label: str
    stem: str
    rows: list[Row]
    separator: str | None = None
    epoch: datetime.date = EXCEL_EPOCH
    series_rows: tuple[int, ...] = ()
    unread: tuple[str, ...] = ()

    @property
    def is_text(self) -> bool:
        """Whether it comes from a text file, and not from a workbook."""
        return self.separator is not None

    @property
    def name(self) -> str:
        """The end of its label, which is "sheet Data" in a workbook, or a zip's member."""
        _, word, title = self.label.rpartition(", sheet ")
        return f"sheet {title}" if word else self.label.rpartition(", ")[2]

    @property
    def line(self) -> str:
        """What each of `rows` is in the file: "row", or "column" if the sheet was transposed."""
        return "column" if self.series_rows else "row"

    def locate(self, number: int, column: int, name: str) -> str:
        """Name a cell for a message. A column with no name goes by its number."""
        if self.series_rows:
            return f"{self.label}, row {self.series_rows[column]}, column {number}"
        return f"{self.label}, row {number}, column {name or column + 1}"

    def unread_notes(self, rows: Iterable[Row], reason: str = "") -> list[str]:
        """Return a note that names some rows as not read, or no note if there are none."""
        runs: list[list[int]] = []
        for number in sorted(row.number for row in rows):
            if runs and number <= runs[-1][-1] + 1:
                runs[-1].append(number)
            else:
                runs.append([number])
        if not runs:
            return []
        spans = [str(run[0]) if len(run) == 1 else f"{run[0]} to {run[-1]}" for run in runs]
        ending = f" ({reason})." if reason else "."
        if len(runs) == 1 and len(runs[0]) == 1:
            return [f"{self.label}: {self.line} {spans[0]} is not read{ending}"]
        return [f"{self.label}: {self.line}s {abbreviate(spans)} are not read{ending}"]


class Percent(float):
    """A workbook's number that is formatted as a percentage.

    For a cell that shows 2.5%, the value is 2.5 and `stored` is 0.025.
    """

    stored: float

    def __new__(cls, stored: float) -> "Percent":
        """Scale the number that the workbook stores to the one that it shows."""
        shown = super().__new__(cls, 100.0 * stored)
        shown.stored = float(stored)
        return shown


class TooLargeError(ValueError):
    """A data file exceeds one of the limits on size."""


class NoSuchSheetError(ValueError):
    """A workbook lacks the sheet that was asked for."""


def check_limit(label: str, size: int, maximum: int, unit: str) -> None:
    """Raise a `TooLargeError` that names the file and the limit, if `size` is above `maximum`."""
    if size > maximum:
        raise TooLargeError(
            f"{label} has more than {maximum:,} {unit}, which is the limit for a data file."
        )


def read_bytes(path: Path) -> bytes:
    """Return the content of a data file, after checking that it exists and is not too large."""
    if not path.is_file():
        raise FileNotFoundError(f"There is no data file {path}.")
    check_limit(str(path), path.stat().st_size, MAX_BYTES, "bytes")
    return path.read_bytes()


def text_sheet(content: bytes, label: str, stem: str, finders: Sequence[HeaderFinder]) -> Sheet:
    """Read delimited text, with the first separator under which one of `finders` finds a header.

    Every separator is tried with one finder before the next finder is. If no header is found, the
    separator is the one that occurs most often, other than the space.
    """
    text = drop_invisible(decode(content, label))  # One before a quotation mark would hide it.
    if re.match(r"(?i)\s*<(\?xml|!doctype|html|table)", text[:100]):
        raise ValueError(
            f"{label} is XML or HTML. Download the data as CSV, or open the file in a spreadsheet "
            "and save it as .xlsx."
        )
    check_limit(label, max(text.count("\n"), text.count("\r")), MAX_ROWS, "rows")
    check_limit(label, max(map(text.count, _SEPARATORS_BUT_SPACE)), MAX_CELLS, "cells")
    lines = io.StringIO(text, newline=None).readlines()
    separator = _separator_with_header(lines, finders, label)
    if separator is None:
        separator = max(_SEPARATORS_BUT_SPACE, key=text.count)
    check_limit(label, text.count(separator), MAX_CELLS, "cells")
    return Sheet(label, stem, _text_rows(lines, separator, label), separator)


def decode(content: bytes, label: str) -> str:
    """Decode text in any Unicode encoding, or else as Windows-1252.

    Names, dates and numbers are ASCII, on which all legacy code pages agree. So any one will do.
    """
    not_text = f"{label} is neither text nor an .xlsx workbook. Save it as CSV or .xlsx."
    wide_encoding = _wide_encoding(content)
    try:
        text = content.decode(wide_encoding or "utf-8-sig")
    except UnicodeDecodeError:
        if wide_encoding:
            raise ValueError(not_text) from None
        text = content.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    if "\0" in text:
        raise ValueError(not_text)
    return text


def choose_sheets(
    names: list[str], visible: list[bool], sheet: str | None, label: str
) -> list[int]:
    """Return the indices of the sheets of a workbook that are to be read.

    Args:
        names: The name of each sheet.
        visible: Whether each sheet is visible.
        sheet: A name in any letter case, or a number from 1. None means every visible sheet.
        label: The name of the file, for the error.
    """
    if sheet is None:
        return [index for index, is_visible in enumerate(visible) if is_visible]
    folded_names = [name.casefold() for name in names]
    numbers = [str(index + 1) for index in range(len(names))]
    for spellings in (folded_names, numbers):
        if sheet.casefold() in spellings:
            return [spellings.index(sheet.casefold())]
    raise NoSuchSheetError(f"{label} has no sheet {sheet!r}. It has: {', '.join(names)[:200]}.")


def with_unread(sheets: list[Sheet], names: Iterable[str]) -> list[Sheet]:
    """Record in a file's first sheet that the sheets or members with these names are not read."""
    if not sheets:
        return sheets
    return [replace(sheets[0], unread=(*sheets[0].unread, *names)), *sheets[1:]]


def shown_number(value: float, as_date: bool, number_format: str, epoch: datetime.date) -> Cell:
    """Return a workbook's number as its cell shows it: a date, a percentage or a plain number."""
    if as_date and 0 < value < 1_000_000:
        day = epoch + datetime.timedelta(int(value))
        seconds = min(round(value % 1 * 86_400), 86_399)  # A day's last instant stays in it.
        midnight = datetime.datetime(day.year, day.month, day.day)
        return midnight + datetime.timedelta(seconds=seconds) if seconds else day
    # A quoted or escaped percent sign is only printed, and does not scale the number.
    if "%" in number_format.replace('"%"', "").replace("\\%", ""):
        return Percent(value)
    return float(value)


def _wide_encoding(content: bytes) -> str | None:
    """Recognise UTF-16 or UTF-32 by a byte-order mark, or UTF-16 by its many zero bytes."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    head = content[:400]
    if 4 * head.count(0) <= len(head):
        return None
    return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"


def _separator_with_header(
    lines: list[str], finders: Sequence[HeaderFinder], label: str
) -> str | None:
    for find_header, separator in itertools.product(finders, _SEPARATORS):
        try:
            if find_header(_text_rows(lines, separator, label, max_rows=HEAD_ROWS)):
                return separator
        except ValueError:
            continue
    return None


def _text_rows(
    lines: list[str], separator: str, label: str, max_rows: int | None = None
) -> list[Row]:
    """Split lines into rows, and supply the first cell that R leaves out of a header."""
    rows = list(itertools.islice(_parse_csv(lines, separator, label), max_rows))
    if separator in " \t" and len(rows) > 1:
        header = rows[0].cells
        # R's write.table puts no name above the column of row names.
        if all(len(row.cells) == len(header) + 1 and row.cells[-1] for row in rows[1:]):
            header.insert(0, "")
    return rows


def _parse_csv(lines: list[str], separator: str, label: str) -> Iterator[Row]:
    """Yield the rows that are not blank, each numbered by the line on which it starts."""
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    number = 1
    try:
        for fields in reader:
            cells: list[Cell] = [x.strip() if x.isascii() else clean_text(x) for x in fields]
            if any(cells):
                yield Row(number, cells)
            number = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(
            f"{label}, row {number}: {error}. Is a quotation mark not closed?"
        ) from None
