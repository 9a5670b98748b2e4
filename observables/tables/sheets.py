"""From a file's bytes to rows of cells."""

import codecs
import csv
import datetime
import functools
import io
import itertools
import unicodedata
import warnings
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import Any

Cell = str | float | datetime.date  # an empty one is ""
Row = tuple[int, list[Cell]]  # with its number in the file

MAX_BYTES, MAX_ROWS, MAX_CELLS = 200_000_000, 2_000_000, 20_000_000
HEAD_ROWS = 200  # the header lies within these
_SEPARATORS = ",;\t| "
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


@dataclass(frozen=True)
class Sheet:
    label: str  # for messages
    stem: str  # of the file's name
    rows: list[Row]  # but for the blank ones
    separator: str | None = None  # None in a workbook
    epoch: datetime.date = datetime.date(1899, 12, 30)  # day 0 of a spreadsheet's serial dates


def read_bytes(path: Path) -> bytes:
    if not path.is_file():
        raise FileNotFoundError(f"There is no data file {path}.")
    limit(str(path), path.stat().st_size, MAX_BYTES, "bytes")
    return path.read_bytes()


def read_sheets(content: bytes, label: str, has_table: Callable[[list[Row]], bool]) -> list[Sheet]:
    """A text file, a workbook's visible sheets, or the CSV files in a zip. `has_table` judges a separator."""
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(f"{label} is an old Excel file, or has a password. Save it as .xlsx or CSV, with none.")
    if not content.startswith(b"PK\x03\x04"):
        return [_text_sheet(content, label, PurePath(label).stem, has_table)]
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        limit(label, sum(each.file_size for each in archive.infolist()), MAX_BYTES, "bytes when unpacked")
        if "[Content_Types].xml" in archive.namelist():
            with warnings.catch_warnings(action="ignore"):  # of styles and extensions that openpyxl leaves out
                return _workbook_sheets(content, label)
        texts = {name: archive.read(name) for name in archive.namelist() if _is_csv(PurePath(name))}
    except TooLargeError:
        raise
    except Exception as error:  # a damaged archive can fail in many ways
        raise ValueError(f"{label} is damaged, or is no .xlsx workbook: {error}.") from None
    if not texts:
        raise ValueError(f"{label} is neither an .xlsx workbook nor a zip of CSV files. Save it as one of those.")
    return [_text_sheet(text, f"{label}, {name}", PurePath(name).stem, has_table) for name, text in texts.items()]


class TooLargeError(ValueError):
    pass


def limit(label: str, size: int, most: int, unit: str) -> None:
    if size > most:
        raise TooLargeError(f"{label} has more than {most:,} {unit}, which is the limit for a data file.")


def _is_csv(member: PurePath) -> bool:
    return member.suffix.lower() == ".csv" and not member.name.startswith(".")


def _text_sheet(content: bytes, label: str, stem: str, has_table: Callable[[list[Row]], bool]) -> Sheet:
    text = _decoded(content, label)
    limit(label, max(text.count("\n"), text.count("\r")), MAX_ROWS, "rows")
    limit(label, max(map(text.count, _SEPARATORS[:-1])), MAX_CELLS, "cells")
    lines = io.StringIO(text, newline=None).readlines()

    def rows(separator: str, most: int | None = None) -> list[Row]:
        found = list(itertools.islice(_text_rows(lines, separator, label), most))
        if separator in " \t" and found[1:] and all(len(x) == len(found[0][1]) + 1 and x[-1] for _, x in found[1:]):
            found[0][1].insert(0, "")  # R's write.table gives the rows' names no header
        return found

    def fits(separator: str) -> bool:
        try:
            return has_table(rows(separator, HEAD_ROWS))
        except ValueError:
            return False

    separator = next(filter(fits, _SEPARATORS), None) or max(_SEPARATORS[:-1], key=text.count)
    limit(label, text.count(separator), MAX_CELLS, "cells")
    return Sheet(label, stem, rows(separator), separator)


def _decoded(content: bytes, label: str) -> str:
    """Names, dates and numbers are ASCII, on which all code pages agree. So any legacy one will do."""
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    head = content[:400]
    if encoding is None and 4 * head.count(0) > len(head):
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding or "utf-8-sig")
    except UnicodeDecodeError:
        text = "\0" if encoding else content.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    if "\0" in text:
        raise ValueError(f"{label} is neither text nor an .xlsx workbook. Save it as CSV or .xlsx.")
    return text


def _text_rows(lines: list[str], separator: str, label: str) -> Iterator[Row]:
    reader, number = csv.reader(lines, delimiter=separator, skipinitialspace=True), 1
    try:
        for row in reader:
            cells: list[Cell] = [_trimmed(cell) for cell in row]
            if any(cells):
                yield number, cells
            number = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"{label}, row {number}: {error}. Is a quotation mark not closed?") from None


def _trimmed(text: str) -> str:
    """Full-width digits and fixed spaces become plain ones. Superscripts stay, or a footnote would be a digit."""
    if not text.isascii():
        plain = (c if unicodedata.category(c) == "No" else unicodedata.normalize("NFKC", c) for c in text)
        text = "".join(c for c in "".join(plain) if unicodedata.category(c) != "Cf")
    return text.strip()


def _workbook_sheets(content: bytes, label: str) -> list[Sheet]:
    formulas, values = _opened(content, data_only=False), None
    sheets, count = [], 0
    for page in (page for page in formulas.worksheets if page.sheet_state == "visible"):
        rows: list[Row] = []
        saved = None
        for number, row in enumerate(page.iter_rows(), 1):
            limit(label, number, MAX_ROWS, "rows")
            limit(label, count := count + len(row), MAX_CELLS, "cells")
            if saved is None and any(cell.data_type == "f" for cell in row):
                values = values or _opened(content, data_only=True)
                saved = values[page.title].iter_rows(min_row=number)
            pairs = zip(row, row if saved is None else next(saved), strict=True)
            cells = [_cell(*pair, formulas.epoch.date()) for pair in pairs]
            if any(cell != "" for cell in cells):
                rows.append((number, cells))
        sheets.append(Sheet(f"{label}, sheet {page.title}", PurePath(label).stem, rows, None, formulas.epoch.date()))
    return sheets


def _opened(content: bytes, data_only: bool) -> Any:
    from openpyxl.reader.excel import ExcelReader

    class Reader(ExcelReader):
        def read_properties(self) -> None:
            """Authors and times are not needed, and some publishers write ones that openpyxl rejects."""

    reader = Reader(io.BytesIO(content), read_only=True, data_only=data_only, keep_links=False)
    reader.read()
    # Dates stay serial numbers, as openpyxl would round a quarter's last instant up into the next quarter.
    reader.wb._date_formats = set()
    page: Any
    for page in reader.wb.worksheets:
        page.reset_dimensions()  # the size that a file declares may be too small
    return reader.wb


def _cell(typed: Any, saved: Any, epoch: datetime.date) -> Cell:
    value = saved.value
    if value is None:
        return "a formula with no saved value" if typed.data_type == "f" and saved.data_type == "n" else ""
    if isinstance(value, datetime.datetime):
        return value.date()
    if isinstance(value, int | float) and not isinstance(value, bool):
        if 0 < value < 1_000_000 and _shows_a_date(saved.number_format):
            return epoch + datetime.timedelta(int(value))
        shown_in_percent = "%" in saved.number_format.replace('"%"', "").replace("\\%", "")
        return 100.0 * value if shown_in_percent else float(value)
    return value if isinstance(value, datetime.date) else _trimmed(str(value))


@functools.lru_cache(1000)
def _shows_a_date(number_format: str) -> bool:
    from openpyxl.styles.numbers import is_date_format

    return bool(is_date_format(number_format))
