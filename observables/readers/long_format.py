"""Read a table in long format, where one column gives the day to which each row belongs.

A file of many vintages is the usual case: it has a column of vintages beside its column of dates.
"""

import datetime
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import pandas as pd

from observables.readers import dates, numbers
from observables.readers.dates import ParsedDate, Readings, as_text, is_bare_year, why_no_date
from observables.readers.discovery import raise_no_table
from observables.readers.formats import read_sheets
from observables.readers.header import DATE_NAMES, Layout, Wanted, convention_of, letters_of
from observables.readers.layouts.columns import dated_layouts
from observables.readers.sheets import HEAD_ROWS, Cell, Row, Sheet
from observables.readers.table import Table
from observables.series import as_periods
from observables.text import abbreviate
from observables.time_zones import calendar_days

_THREE_DIGITS = re.compile(r"[.,]\d{3}(?!\d)")  # They may be decimals, or a group of thousands.


class LongTable:
    """A sheet's rows, each with its day.

    Args:
        sheet: The sheet.
        header_index: The index of the header in the sheet's rows.
        by: The name of the column of days, as `letters_of` gives it.
        wanted: Says whether a column's name is one that the caller wants.
        sought: A list of those names, for messages.

    Attributes:
        label: The file and the sheet, as messages name them.
        names: The name of every column.
        others: The names of the columns that are neither wanted nor dates.
        days: The day of each row. A month or a quarter stands for its middle.
        notes: What was left out or assumed in reading. Each day's table repeats them.
        warnings: What may have been misread, likewise.
    """

    def __init__(
        self, sheet: Sheet, header_index: int, by: str, wanted: Wanted, sought: str
    ) -> None:
        self._sheet = sheet
        self._header = sheet.rows[header_index]
        self._wanted = wanted
        self._sought = sought
        self.label = sheet.label
        self.names = [as_text(cell) for cell in self._header.cells]
        self.notes: list[str] = []
        self.warnings: list[str] = []
        words = [letters_of(name) for name in self.names]
        self._day_column = words.index(by)
        if words.count(by) > 1:
            raise ValueError(
                f"{self.label}, row {self._header.number}: there are two columns named "
                f"{self.names[self._day_column]}. Keep one, or give each table its own file."
            )
        self._wanted_columns = [i for i, name in enumerate(self.names) if name and wanted(name)]

        below = sheet.rows[header_index + 1 :]
        # Many rows share a day, so each distinct cell is parsed only once.
        distinct = {row.cell(self._day_column) for row in below}
        candidates = {cell: _day_readings(cell, sheet.epoch) for cell in distinct}
        self._rows = []
        for row in below:
            is_only_a_day = self._without_day(row).is_blank()  # It heads a block of rows.
            if self._has_data(row) or (
                candidates[row.cell(self._day_column)] and not is_only_a_day
            ):
                self._rows.append(row)
        if not self._rows:
            raise ValueError(
                f"{sheet.label}, row {self._header.number}: there are no rows below this header."
            )
        self._check_rest(sheet.rows[:header_index], below)
        self.days = self._read_days(self._day_column, candidates)

        head = [self._without_day(row) for row in (self._header, *self._rows[:HEAD_ROWS])]
        layouts = dated_layouts(head, wanted)
        self._layout = layouts[0] if layouts and layouts[0].dates_are_named else None
        date_columns = self._layout.date_columns if self._layout else ()
        used = {self._day_column, *self._wanted_columns, *date_columns}
        self.others = [name for i, name in enumerate(self.names) if name and i not in used]

    def numbers(self, column: int) -> list[float]:
        """Read one column, with a number or NaN for each of `days`."""
        cells = [row.cell(column) for row in self._rows]
        marks = [mark for mark in dict.fromkeys(map(numbers.mark_of, cells)) if mark]
        if marks:
            self.notes.append(
                f"{self.label}, column {self.names[column]}: the marks beside values are ignored: "
                f"{abbreviate(marks)}."
            )
        return numbers.read_numbers(
            cells,
            locate=lambda i: self._locate(self._rows[i], column),
            neighbours=(row.cell(i) for row in self._rows for i in self._wanted_columns),
            separator=self._sheet.separator,
        )

    def texts(self, column: int) -> list[str]:
        """Return one column as text, with a cell for each of `days`."""
        return [as_text(row.cell(column)) for row in self._rows]

    def by_day(self) -> dict[datetime.date, Table]:
        """Return each day's rows as a table, dated by the other column of dates. Days ascend."""
        if self._layout is None:
            sheet = replace(self._sheet, rows=[self._header, *self._rows])
            raise_no_table([sheet], sheet.label, self._wanted, self._sought)
        self._require_dates(self._layout)
        header = self._without_day(self._header)
        groups: dict[datetime.date, list[Row]] = {}
        for day, row in zip(self.days, self._settled_rows(self._layout), strict=True):
            groups.setdefault(day, [header]).append(row)
        tables = {}
        for day in sorted(groups):
            sheet = replace(self._sheet, rows=groups[day])
            tables[day] = Table(sheet, self._layout)
            tables[day].notes += self.notes
            tables[day].warnings += self.warnings
        return tables

    def _require_dates(self, layout: Layout) -> None:
        """Refuse a row that has a day and no date. One day's table would take it for a footnote."""
        rows = {layout.date_cell(row): row for row in reversed(self._rows)}
        for cell, row in sorted(rows.items(), key=lambda item: item[1].number):
            if not dates.readings(cell, self._sheet.epoch):
                raise ValueError(
                    f"{self._locate(row, layout.date_columns[0])}: {why_no_date(as_text(cell))}. "
                    "Write it as 2008Q4 or 2008-12-31."
                )

    def _without_day(self, row: Row) -> Row:
        """Empty a row's cell in the column of days, which must not be taken for its date."""
        cells = ["" if i == self._day_column else cell for i, cell in enumerate(row.cells)]
        return Row(row.number, cells)

    def _has_data(self, row: Row) -> bool:
        """Return whether a row has a cell that starts like a number in a wanted column."""
        cells = [row.cell(column) for column in self._wanted_columns]
        return any(numbers.is_number(cell) or re.match(r"\W*\d", as_text(cell)) for cell in cells)

    def _check_rest(self, above: list[Row], below: list[Row]) -> None:
        """Refuse a second header that differs, and note the values that have no row or column."""
        kept = {row.number for row in self._rows}
        by = letters_of(self.names[self._day_column])
        for row in below:
            if row.number in kept:
                continue
            names = [as_text(cell) for cell in row.cells]
            is_header = by in map(letters_of, names) and any(map(self._wanted, names))
            if is_header and names != self.names:
                raise ValueError(
                    f"{self.label}, row {row.number}: this is a second header, with other "
                    "columns. Give each table its own file."
                )
        self.notes += self._sheet.unread_notes(
            row for row in (*above, *below) if row.number not in kept
        )
        for row in above:
            if _day_readings(row.cell(self._day_column), self._sheet.epoch) and self._has_data(row):
                self.warnings.append(
                    f"{self.label}: row {row.number} stands above the header, and is not read."
                )
        named = {column for column, name in enumerate(self.names) if name}
        # A first column with no name holds the row numbers of pandas or R.
        for column in range(1, max(len(row.cells) for row in self._rows)):
            if column not in named and any(row.cell(column) != "" for row in self._rows):
                self.warnings.append(
                    f"{self.label}: column {column + 1} has no name, and is not read."
                )

    def _settled_rows(self, layout: Layout) -> list[Row]:
        """Rewrite the dates and numbers that could be read in two ways, so that they have one.

        The whole column settles them. One day's few rows might not, or might suggest another way.
        """
        rewritten = {column: self._settled_numbers(column) for column in self._wanted_columns}
        if len(layout.date_columns) == 1:
            column = layout.date_columns[0]
            rewritten[column] = self._settled_dates(column)
        rows = []
        for number, cells in self._rows:
            settled = [rewritten.get(i, {}).get(cell, cell) for i, cell in enumerate(cells)]
            rows.append(self._without_day(Row(number, settled)))
        return rows

    def _settled_numbers(self, column: int) -> Mapping[Cell, Cell]:
        """Return the value of each cell of a column whose decimal mark is in doubt."""
        cells = [row.cell(column) for row in self._rows]
        doubtful = {cell for cell in cells if isinstance(cell, str) and _THREE_DIGITS.search(cell)}
        if not doubtful:
            return {}
        values = zip(cells, self.numbers(column), strict=True)
        return {cell: value for cell, value in values if cell in doubtful}

    def _settled_dates(self, column: int) -> Mapping[Cell, Cell]:
        """Return each cell of the column of dates in a form that has one reading."""
        parsed = self._read_column(
            column, self._readings(column), convention_of(self.names[column])
        )
        written_as = dates.coarsest_frequency(parsed.values())
        days = pd.DatetimeIndex([date.day for date in parsed.values()])
        is_quarterly = as_periods(days, self.label, written_as).freqstr[0] == "Q"
        settled: dict[Cell, Cell] = {}
        for cell, (day, frequency) in parsed.items():
            if is_quarterly:
                settled[cell] = str(pd.Period(day, "Q"))
            elif frequency == "M":
                settled[cell] = f"{day.year}M{day.month:02}"
            else:
                settled[cell] = day
        return settled

    def _readings(self, column: int) -> dict[Cell, Readings]:
        """Return the dates that each distinct cell of a column may mean."""
        cells = {row.cell(column) for row in self._rows}
        return {cell: dates.readings(cell, self._sheet.epoch) for cell in cells}

    def _read_column(
        self, column: int, candidates: dict[Cell, Readings], hint: str | None
    ) -> dict[Cell, ParsedDate]:
        """Read the distinct cells of a column of dates under one convention."""
        first_rows: dict[Cell, Row] = {}
        for row in self._rows:
            first_rows.setdefault(row.cell(column), row)
        cells = list(first_rows)
        parsed = dates.read_dates(
            cells,
            [candidates[cell] for cell in cells],
            locate=lambda i: self._locate(first_rows[cells[i]], column),
            hint=hint,
        )
        if dates.coarsest_frequency(parsed) == "D":
            stamps = [dates.time_stamp(x, date.day) for x, date in zip(cells, parsed, strict=True)]
            days, doubt = calendar_days(stamps)
            parsed = [ParsedDate(day, "D") for day in days]
            if doubt:
                self.warnings.append(f"{self.label}: {doubt}")
        return dict(zip(cells, parsed, strict=True))

    def _read_days(self, column: int, candidates: dict[Cell, Readings]) -> list[datetime.date]:
        """Settle each row's day, given the possible readings of each distinct cell."""
        for row in self._rows:
            cell = row.cell(column)
            if not candidates[cell]:
                fault = why_no_date(as_text(cell))
                raise ValueError(f"{self._locate(row, column)}: {fault}. Write it as 2009-01-10.")
        parsed = self._read_column(column, candidates, self._convention_of_dates())
        if all(map(is_bare_year, parsed)):
            raise ValueError(
                f"{self._locate(self._rows[0], column)}: a year is no day. Write it as 2009-01-10."
            )
        for cell, date in parsed.items():
            if date.frequency != "D":
                self.notes.append(
                    f"{self.label}: {self.names[column]} {as_text(cell)} is taken as "
                    f"{_middle(date)}, and the others likewise."
                )
                break
        return [_middle(parsed[row.cell(column)]) for row in self._rows]

    def _convention_of_dates(self) -> str | None:
        """Return the one convention that the columns of dates require, if there is one.

        Whether the day 1/10/2009 is in January may show in the dates beside it.
        """
        required: set[str] = set()
        for column, name in enumerate(self.names):
            if letters_of(name) not in DATE_NAMES:
                continue
            candidates = self._readings(column)
            for readings in candidates.values():
                if len(readings) == 1:
                    required.update(readings)
            if required or not all(candidates.values()):
                continue
            # No cell requires one, but the spacing of the whole column may, as in 1/4/2009.
            with suppress(ValueError):  # `by_day` reports a column that stays in doubt.
                parsed = self._read_column(column, candidates, convention_of(name))
                for cell, readings in candidates.items():
                    fitting = [way for way, date in readings.items() if date == parsed[cell]]
                    if len(fitting) == 1:
                        required.update(fitting)
        return required.pop() if len(required) == 1 else None

    def _locate(self, row: Row, column: int) -> str:
        return f"{self._sheet.label}, row {row.number}, column {self.names[column]}"


def find_long_tables(
    content: bytes, label: str, by: str, wanted: Wanted, sought: str
) -> list[LongTable]:
    """Find the sheets that have a column of days beside a wanted column. There may be none.

    Args:
        content: The bytes of a text file, a workbook, or a zip of CSV files.
        label: The file's path, for messages.
        by: The name of the column of days, in lower-case letters. The file may use any case.
        wanted: Says whether a column's name is one that the caller wants.
        sought: A list of those names, for messages.
    """

    def header_indices(rows: list[Row]) -> list[int]:
        indices = []
        for index, row in enumerate(rows[:HEAD_ROWS]):
            names = [cell for cell in row.cells if isinstance(cell, str)]
            if by in map(letters_of, names) and any(map(wanted, names)):
                indices.append(index)
        return indices

    tables = []
    skipped: list[str] = []
    for sheet in read_sheets(content, label, [header_indices]):
        skipped += sheet.unread
        indices = header_indices(sheet.rows)
        if indices:
            tables.append(LongTable(sheet, indices[0], by, wanted, sought))
        elif sheet.rows:
            skipped.append(sheet.name)
    if tables and skipped:
        tables[0].notes.append(f"{label}: not read: {abbreviate(skipped)}.")
    return tables


def _day_readings(cell: Cell, epoch: datetime.date) -> Readings:
    """Return a cell's readings as a date, where 20090110 may have been saved as "20090110.0"."""
    if isinstance(cell, str):
        cell = cell.removesuffix(".0")
    return dates.readings(cell, epoch)


def _middle(date: ParsedDate) -> datetime.date:
    """Return the 15th of a month or of a quarter's second month, or a day itself."""
    if date.frequency == "Q":
        return date.day.replace(month=date.day.month + 1, day=15)
    if date.frequency == "M":
        return date.day.replace(day=15)
    return date.day
