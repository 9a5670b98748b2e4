"""Read a table with no dates: a header, and then one row for each quarter.

Only its position dates a row. So anything that could shift the rows is refused.
"""

import re
from itertools import pairwise

import numpy as np
import pandas as pd

from observables.readers import dates, numbers
from observables.readers.data_rows import check_widths
from observables.readers.dates import as_text
from observables.readers.header import DATE_NAMES, NOT_DATA, Layout, letters_of
from observables.readers.selection import Selection
from observables.readers.sheets import Cell, Row, Sheet
from observables.readers.table import Table


class UndatedTable(Table):
    """A table whose rows are counted in quarters from the selection's first quarter."""

    def __init__(self, sheet: Sheet, layout: Layout, selection: Selection) -> None:
        self._selection = selection
        super().__init__(sheet, layout)

    def _read_rows(self) -> pd.PeriodIndex:
        """Reduce `_rows` to those that hold data, and return their quarters."""
        self._drop_footer()
        check_widths(self._sheet, self.names, self._rows, dated=False)
        self._check_first_row()
        periods = self._count_quarters()
        self._check_other_columns(periods)
        return periods

    def _drop_footer(self) -> None:
        """Drop the notes and totals below the data. Other text is refused later, as no number."""
        rows = self._rows
        kept = len(rows)
        while kept > 1 and (_is_note(rows[kept - 1]) or _is_summary(rows[kept - 1])):
            kept -= 1
        self._rows = rows[:kept]
        for row in self._rows:
            if _is_summary(row):
                raise ValueError(
                    f"{self.label}, row {row.number}: it is labelled as no data. Delete it."
                )

    def _check_first_row(self) -> None:
        """Refuse a first row with neither numbers nor letters, such as a rule of dashes."""
        number, cells = self._rows[0]
        has_number = any(map(numbers.is_number, cells))
        has_letter = any(re.search("[a-zA-Z]", as_text(cell)) for cell in cells)
        if not has_number and not has_letter:
            raise ValueError(
                f"{self.label}, row {number}: it may be a quarter with no values, or part of the "
                "header. Delete it, or write NaN in its cells."
            )

    def _count_quarters(self) -> pd.PeriodIndex:
        """Return the quarter of each row, by its distance from the header.

        An empty row may be a quarter with no values or mere spacing, so it is refused. Only within
        a workbook's chosen cells does it count as a quarter.
        """
        offsets = [row.number - self.header_row - 1 for row in self._rows]
        steps = [after - before for before, after in pairwise([-1, *offsets])]
        if self._sheet.is_text and len(steps) > 2 and set(steps) == {2}:
            # Some programs end their lines so that every other one is empty.
            offsets = list(range(len(offsets)))
        quarters = self._selection.quarters(offsets[-1] + 1, self.label)
        first_empty = next((i for i, offset in enumerate(offsets) if offset != i), None)
        if first_empty is not None:
            location = f"{self.label}, row {self.header_row + 1 + first_empty}"
            if self._sheet.is_text or self._selection.cells is None:
                raise ValueError(
                    f"{location}: it is empty, and with no dates the rows below depend on it. "
                    "Delete it, or write NaN for a quarter with no values."
                )
            self.warnings.append(
                f"{location}: it is empty, and counts as {quarters[first_empty]}, a quarter "
                "with no values. Any other empty row among the data counts too."
            )
        return quarters[np.array(offsets)]

    def _check_other_columns(self, periods: pd.PeriodIndex) -> None:
        """Keep the first quarter from overruling dates that could not be read, as bare years."""
        width = max(len(row.cells) for row in self._rows)
        names = self.names + [""] * (width - len(self.names))
        first_used = next(i for i in range(width) if names[i] or self._rows[0].cell(i) != "")
        for column in range(width):
            if column in self._layout.wanted_columns:
                continue
            cells = [row.cell(column) for row in self._rows]
            text_rows = [i for i, cell in enumerate(cells) if not numbers.readings(cell)]
            if [as_text(cells[i]).upper() for i in text_rows[:2]] == ["1Y", "2Y"]:
                continue  # This is how Dynare numbers undated rows.
            is_first = column == first_used
            is_named_as_dates = letters_of(names[column]) in (*DATE_NAMES, "year")
            meant_as_dates = is_named_as_dates or (is_first and not names[column])
            self._check_no_text_dates(column, text_rows, meant_as_dates)
            years = np.array([_year(cell, meant_as_dates or is_first) for cell in cells])
            if meant_as_dates or _look_like_years(years):
                self._check_years(column, years, periods)

    def _check_no_text_dates(self, column: int, text_rows: list[int], meant_as_dates: bool) -> None:
        """Refuse a column whose cells in `text_rows`, which are no numbers, look like dates."""
        mostly_text = len(text_rows) > len(self._rows) / 2
        for i in text_rows:
            cell = self._rows[i].cell(column)
            text = as_text(cell)
            is_date = bool(dates.readings(cell, self._sheet.epoch))
            is_other_period = bool(re.fullmatch(r"\d{4}[AYHSW]\d*", text.upper()))  # 1950Y, 1950H1
            looks_dated = mostly_text and (is_date or is_other_period)
            if looks_dated or (meant_as_dates and re.search(r"\d\d", text)):
                raise ValueError(
                    f"{self._locate(i, column)}: {text[:60]!r} cannot date the rows. Keep one "
                    "column of quarterly, monthly or daily dates, such as 2008Q4 or 2008-12-31, "
                    "and name it 'date'."
                )

    def _check_years(self, column: int, years: np.ndarray, periods: pd.PeriodIndex) -> None:
        """Refuse a year that lies a year or more from its row's quarter. A NaN passes."""
        counted = (periods.year + (periods.quarter - 1) / 4).to_numpy()
        is_off = np.abs(years - counted) >= 1
        if is_off.any():
            i = int(is_off.argmax())
            raise ValueError(
                f"{self._locate(i, column)}: it reads {as_text(self._rows[i].cell(column))}, but "
                f"counted in quarters from {self._selection.first_quarter} this row is "
                f"{periods[i]}. Check the first quarter, and that the data are quarterly."
            )


def _is_note(row: Row) -> bool:
    """Return whether a row has no numbers, and has a word that is not an error such as #VALUE!."""
    filled = [cell for cell in row.cells if cell != ""]
    if any(map(numbers.readings, filled)):
        return False
    if any(re.match(r"[-+]?\d*[.,]\d", as_text(cell)) for cell in filled):
        return False  # It is a number with an unknown mark.
    return any(re.match(r"[^#]*?[^\W\d]{4}", as_text(cell)) for cell in filled)


def _is_summary(row: Row) -> bool:
    """Return whether a row begins with a label such as "Total" or "Mean"."""
    label = next((as_text(cell) for cell in row.cells if cell != ""), "")
    return bool(NOT_DATA.fullmatch(label.lower()))


def _year(cell: Cell, with_period: bool) -> float:
    """Return 2008 or 2008.75 as a year, or NaN. With `with_period`, 20084 and 200812 give 2008."""
    text = as_text(cell).replace(",", ".")
    if re.fullmatch(r"(1[7-9]|2[01])\d\d(\.\d+)?", text, re.ASCII):
        return float(text)
    if with_period and re.fullmatch(r"(1[7-9]|2[01])\d\d([1-4]|[01]\d([0-3]\d)?)", text, re.ASCII):
        return float(text[:4])
    return np.nan


def _look_like_years(years: np.ndarray) -> bool:
    """Return whether four or more values, with no NaN, move one way by at most 1 a row."""
    if len(years) < 4 or np.isnan(years).any():
        return False
    steps = np.diff(years)
    is_monotonic = (steps >= 0).all() or (steps <= 0).all()
    return bool(is_monotonic and steps.any() and np.abs(steps).max() <= 1)
