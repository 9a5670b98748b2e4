"""Hold what the user says about a file: its first quarter, and where its table lies."""

import re
from dataclasses import dataclass, replace
from typing import NamedTuple

import pandas as pd

from observables.data import quarter
from observables.readers.sheets import MAX_ROWS, Row, Sheet, with_unread

ASK_FOR_QUARTER = (
    "give the quarter of its first row: --first-quarter 1947Q3, or first_quarter='1947Q3' in Python"
)
_LAST_YEAR = 2999
_CORNER = r"\$?([A-Z]{1,3})(?:\$?([1-9][0-9]{0,6}))?"  # B2, $B$2, or B for a whole column


class CellRange(NamedTuple):
    """A rectangle of a sheet, by its row numbers from 1 and its column indices from 0."""

    rows: range
    columns: range


@dataclass(frozen=True)
class Selection:
    """The user's choices for reading a data file. Each may be None.

    Attributes:
        first_quarter: The quarter of the first row, for a file with no dates.
        sheet: The name of a workbook's sheet, or its number from 1.
        cells: The part of the sheet to read.
    """

    first_quarter: pd.Period | None = None
    sheet: str | None = None
    cells: CellRange | None = None

    @classmethod
    def of(
        cls, first_quarter: object = None, sheet: object = None, cells: object = None
    ) -> "Selection":
        """Check and convert the choices as a user writes them: "1947Q3", "Data", "B2:D200"."""
        try:
            first = None if first_quarter is None else quarter(first_quarter)
        except ValueError:
            raise ValueError(
                f"The first quarter must be written as 1947Q3, not {first_quarter!r}."
            ) from None
        return cls(
            first_quarter=first,
            sheet=None if sheet is None else str(sheet),
            cells=None if cells is None else _parse_range(cells),
        )

    def quarters(self, count: int, label: str) -> pd.PeriodIndex:
        """Return the dates of an undated file's `count` rows, or ask for the first quarter."""
        if self.first_quarter is None:
            raise ValueError(f"{label} has no dates, so {ASK_FOR_QUARTER}.")
        return periods_from(self.first_quarter, count, label)

    def crop(self, sheets: list[Sheet]) -> list[Sheet]:
        """Keep only the chosen cells of a workbook. As in Dynare, they are on its first sheet.

        Cells outside the range are blanked and not removed, so every column keeps its index. Text
        files are returned whole.
        """
        if self.cells is None or not sheets or sheets[0].is_text:
            return sheets
        sheet = sheets[0]
        rows = []
        for number, cells in sheet.rows:
            if number in self.cells.rows:
                kept = [cell if i in self.cells.columns else "" for i, cell in enumerate(cells)]
                rows.append(Row(number, kept))
        rows = [row for row in rows if not row.is_blank()]
        if not rows:
            raise ValueError(
                f"{sheet.label}: the chosen cells are empty. Check the range and the sheet."
            )
        return with_unread([replace(sheet, rows=rows)], [other.name for other in sheets[1:]])


def periods_from(first: pd.Period, count: int, label: str) -> pd.PeriodIndex:
    """Return `count` consecutive periods, or refuse the file if they would end after 2999."""
    if (first + (count - 1)).year > _LAST_YEAR:
        raise ValueError(
            f"{label}: its {count:,} rows from {first} on would end after {_LAST_YEAR}. Give fewer."
        )
    return pd.period_range(first, periods=count)


def _parse_range(cells: object) -> CellRange:
    """Parse a range such as "B2:D200", or "B:D" for whole columns."""
    match = None
    if isinstance(cells, str):
        match = re.fullmatch(f"{_CORNER}:{_CORNER}", cells.replace(" ", "").upper())
    if not match or bool(match[2]) != bool(match[4]):  # Both corners have a row, or neither has.
        raise ValueError(
            "The cells must be a range such as B2:D200, with the names in its first row, "
            f"not {cells!r}."
        )
    first_column, first_row, last_column, last_row = match.groups()
    top, bottom = sorted([int(first_row or 1), int(last_row or MAX_ROWS)])
    left, right = sorted([_column_index(first_column), _column_index(last_column)])
    return CellRange(rows=range(top, bottom + 1), columns=range(left, right + 1))


def _column_index(letters: str) -> int:
    """Return 0 for column A, 25 for Z, 26 for AA, and so on."""
    number = 0
    for letter in letters:
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1
