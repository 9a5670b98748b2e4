"""Read the table below a header: which rows hold data, their dates, and each column's numbers."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from observables import spacing
from observables.readers import dates, numbers
from observables.readers.data_rows import check_undated_rows, check_widths
from observables.readers.dating import date_rows
from observables.readers.header import Layout, is_word
from observables.readers.marks import split_mark
from observables.readers.sheets import Cell, Percent, Row, Sheet
from observables.series import RawSeries, at_own_frequency
from observables.text import abbreviate

_MISSING_CODES = (-999, -9999, -99999, -999.9, -999.99)
_FAR_BELOW_ZERO = -300  # If a column has other values below this, -999 may be a true value too.


class Table:
    """A sheet's dated rows. Only the columns that are asked for are read as numbers.

    Attributes:
        label: The file and the sheet, as messages name them.
        stem: The file's name without its extension.
        names: The name of every column, which is "" if it has none.
        wanted_columns: The indices of the wanted names.
        others: The names of the columns that are neither wanted nor dates.
        header_row: The header's row number in the file.
        header_place: The file and the header's row, as messages name them.
        dated: Whether the file has its own dates.
        notes: What was left out or assumed in reading. `series` may add to them.
        warnings: What may have been misread. `series` may add to them.
    """

    def __init__(self, sheet: Sheet, layout: Layout) -> None:
        self.label = sheet.label
        self.stem = sheet.stem
        self.names = layout.names
        self.wanted_columns = layout.wanted_columns
        self.header_row = sheet.rows[layout.header_index].number
        self.header_place = f"{self.label}, row {self.header_row}"
        self.dated = bool(layout.date_columns)
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self._sheet = sheet
        self._layout = layout
        self._rows = sheet.rows[layout.header_index + 1 :]
        self._lists_changes = False
        self._periods = self._read_rows()
        self.others = self._other_columns()
        read = {id(row) for row in (sheet.rows[layout.header_index], *self._rows)}
        self.notes += sheet.unread_notes(row for row in sheet.rows if id(row) not in read)

    def series(self, column: int, stored: bool = False) -> RawSeries:
        """Read one column as numbers, in the order of their dates.

        Args:
            column: An index into `names`.
            stored: Whether a workbook's cell that shows 2.5% is 0.025, as Dynare reads it, and
                not 2.5.
        """
        kind = "series" if self._layout.names_by_labels else "column"
        origin = f"{self.label}, {kind} {self.names[column]}"
        cells = [row.cell(column) for row in self._rows]
        if stored:
            cells = self._with_stored_percentages(cells, origin)
        column_values = numbers.read_numbers(
            cells,
            locate=lambda i: self._locate(i, column),
            neighbours=self._cells_besides_dates(),
            separator=self._sheet.separator,
        )
        marks = [mark for mark in dict.fromkeys(map(numbers.mark_of, cells)) if mark]
        if marks:
            self.notes.append(
                f"{origin}: the marks beside values are ignored: {abbreviate(marks)}."
            )
        values = np.array(column_values)
        is_code = np.isin(values, _MISSING_CODES)
        if is_code.any() and not (values[~is_code] < _FAR_BELOW_ZERO).any():
            self.notes.append(f"{origin}: {values[is_code][0]:g} is read as missing.")
            values[is_code] = np.nan
        lowest = int(np.nan_to_num(values, nan=np.inf).argmin())
        series = pd.Series(values, self._periods).sort_index()
        if self.dated:
            series = self._by_own_periods(series, origin)
        return RawSeries(series, origin, lowest_at=self._locate(lowest, column))

    def _with_stored_percentages(self, cells: list[Cell], origin: str) -> list[Cell]:
        """Replace each percentage by the fraction that the workbook stores, with a warning."""
        example = next((cell for cell in cells if isinstance(cell, Percent)), None)
        if example is not None:
            self.warnings.append(
                f"{origin}: {example:.4g}% is read as {example.stored:.4g}, as in Dynare."
            )
        return [cell.stored if isinstance(cell, Percent) else cell for cell in cells]

    def _cells_besides_dates(self) -> Iterator[Cell]:
        for row in self._rows:
            for column, cell in enumerate(row.cells):
                if column not in self._layout.date_columns:
                    yield cell

    def _locate(self, index: int, column: int) -> str:
        """Name a cell of `_rows` for a message."""
        return self._sheet.locate(self._rows[index].number, column, self._layout.name(column))

    def _read_rows(self) -> pd.PeriodIndex:
        """Reduce `_rows` to those that hold data, and return their dates."""
        sheet, layout = self._sheet, self._layout
        cells = layout.date_cells(self._rows)
        dated = [i for i, cell in enumerate(cells) if dates.readings(cell, sheet.epoch)]
        if not dated:
            fault = dates.why_no_date(dates.as_text(cells[0]))
            location = self._locate(0, layout.date_columns[0])
            raise ValueError(f"{location}: {fault}. Write it as 2008Q4 or 2008-12-31.")
        self.warnings += check_undated_rows(sheet, layout, self._rows, dated)
        subheaders = self._rows[: dated[0]]
        self._rows = [self._rows[i] for i in dated]
        self._warn_of_merged_names(subheaders)
        check_widths(sheet, self.names, self._rows)
        dating = date_rows(sheet, layout, self._rows, [cells[i] for i in dated])
        self.warnings += dating.warnings
        self._note_marked_dates([cells[i] for i in dated])
        self._lists_changes = dating.lists_changes
        return dating.periods

    def _note_marked_dates(self, cells: list[Cell]) -> None:
        """Name the dates that have a mark, as it may say that their values are forecasts."""
        marked = [cell for cell in cells if isinstance(cell, str) and split_mark(cell)[1]]
        if marked:
            self.notes.append(
                f"{self.label}: the marks beside dates are ignored, and their rows are read as "
                f"data: {abbreviate(marked)}."
            )

    def _warn_of_merged_names(self, subheaders: list[Row]) -> None:
        """Warn of a name that may span several columns, which a row below it tells apart."""
        for column in self.wanted_columns:
            beside = column + 1
            if self._layout.name(beside) or beside in self._layout.accounted_columns:
                continue
            titles = [row.cell(beside) for row in subheaders if is_word(row.cell(beside))]
            if titles and any(numbers.is_number(row.cell(beside)) for row in self._rows):
                self.warnings.append(
                    f"{self.header_place}: {self.names[column]} is read from column {column + 1}, "
                    f"though it may head the next too, which is {str(titles[0])[:60]!r}."
                )

    def _other_columns(self) -> list[str]:
        """List the columns that are neither wanted nor dates. One with no name must hold a cell."""
        layout = self._layout
        used = {*layout.wanted_columns, *layout.date_columns, *layout.accounted_columns}
        others = []
        for column in range(max(len(self.names), *(len(row.cells) for row in self._rows))):
            if column in used:
                continue
            if layout.name(column):
                others.append(layout.name(column))
            elif any(row.cell(column) != "" for row in self._rows):
                others.append(f"column {column + 1}")
        return others

    def _by_own_periods(self, series: pd.Series, origin: str) -> pd.Series:
        """Index a column by its own frequency, or by day if it lists a rate's days of change."""
        known = series.dropna().index
        if known.freqstr != "D" or not len(known):
            return at_own_frequency(series)
        if not self._lists_changes:
            is_sparse = 4 * len(known) < len(series.loc[known[0] : known[-1]])
            if not is_sparse or not spacing.are_uneven(known.to_timestamp()):
                return at_own_frequency(series)
            series = series.dropna()  # The other rows of a daily table say nothing of this series.
        series, assumption = spacing.hold_until_changed(series)
        self.warnings.append(f"{origin}: {assumption}")
        return series
