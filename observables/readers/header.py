"""Say where a table's header, series and dates lie, and know the names that dates go by."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from observables.readers import dates, numbers
from observables.readers.dates import as_text
from observables.readers.sheets import EXCEL_EPOCH, Cell, Row
from observables.text import without_accents

Wanted = Callable[[str], bool]  # says whether the caller wants the column with this name

# These names are as `letters_of` gives them. Of several in one header, the earliest here is used.
_QUARTER_NAMES = "quarter qtr quarters quarterly trimestre quartal kwartaal kvartal".split()
DATE_NAMES = [
    *"date dates observationdate sasdate timeperiod period time yearquarter yearq".split(),
    *_QUARTER_NAMES,
    *"month day datum fecha periode periodo".split(),
]
YEAR_NAMES = "year jahr annee ano anno jaar".split()
PARTS_OF_YEAR = {
    **dict.fromkeys([*_QUARTER_NAMES, "q"], "Q"),
    **dict.fromkeys("month monat mois mes mese maand".split(), "M"),
}
# The labels of summary rows, and of the two rows that FRED-QD and FRED-MD put above their data.
NOT_DATA = re.compile(
    r"(factors|transform|(grand |sub)?totals?|sum|mean|average|avg|median|count|min(imum)?"
    r"|max(imum)?|st\.? ?dev|std)\b.*"
)
_ABOUT_PUBLICATION = re.compile(
    "releas|publi|vintage|updat|revis|asof|realtime|retriev|download|extract|modified|announc"
)


@dataclass(frozen=True)
class Layout:
    """Where a table's header, series and dates lie in a sheet.

    Attributes:
        header_index: The index of the header in the sheet's rows.
        names: The header's cells, as text.
        wanted_columns: The columns whose names the caller wants.
        date_columns: The one column of dates, or the columns of the year, the quarter or month,
            and perhaps the day. It is empty if the table has no dates.
        dates_are_named: Whether the header names those columns as dates.
        rival_columns: Other columns that might as well be the dates, and so must agree with them.
        accounted_columns: Other columns that need no note, as they have been used elsewhere.
        names_by_labels: Whether the series' names are labels from the file's rows, and no headers.
    """

    header_index: int
    names: list[str]
    wanted_columns: list[int]
    date_columns: tuple[int, ...] = ()
    dates_are_named: bool = False
    rival_columns: tuple[int, ...] = ()
    accounted_columns: tuple[int, ...] = ()
    names_by_labels: bool = False

    def name(self, column: int) -> str:
        """Return a column's name, which is "" if the header ends before it."""
        return self.names[column] if column < len(self.names) else ""

    def date_cell(self, row: Row) -> Cell:
        """Return a row's date as one cell. Several columns are joined, as in "2008 Q4"."""
        cells = [row.cell(column) for column in self.date_columns]
        if len(cells) == 1 or cells[1] == "":
            return cells[0]
        year, part, *day = (re.sub(r"[.,]0+$", "", as_text(cell)) for cell in cells)
        if day:
            return f"{year}-{part}-{day[0]}"
        if part.isdigit():
            letter = PARTS_OF_YEAR.get(letters_of(self.name(self.date_columns[1])), "")
            return f"{year} {letter}{part}".strip()
        return f"{year} {part}".strip()

    def date_cells(self, rows: Sequence[Row]) -> list[Cell]:
        """Return each row's date, even if the year is written only where it begins.

        A quarter or month with no year takes that of the row above, if it then comes next.
        """
        cells: list[Cell] = []
        above = None
        for row in rows:
            cell = self.date_cell(row)
            date = dates.plain_date(cell)
            if date is None and above is not None and isinstance(cell, str) and cell:
                completed = f"{above.day.year} {cell}"
                date = dates.plain_date(completed)
                if date is not None and dates.comes_next(above, date):
                    cell = completed
                else:
                    date = None
            cells.append(cell)
            above = date
        return cells

    def has_date(self, row: Row) -> bool:
        """Return whether a row has a date. A number is one only in a column named as dates."""
        cell = self.date_cell(row)
        if dates.is_bare_year(cell) or (not self.dates_are_named and numbers.is_number(cell)):
            return False
        return bool(dates.readings(cell, EXCEL_EPOCH))

    def has_data(self, row: Row) -> bool:
        """Return whether a row has a number in any wanted column."""
        return any(numbers.is_number(row.cell(column)) for column in self.wanted_columns)

    def convention(self) -> str | None:
        """Return the convention of dates that their column's name implies, if any."""
        return convention_of(self.name(self.date_columns[0]))


def convention_of(name: str) -> str | None:
    """Return the convention of dates that a name such as "quarter" or "Period (month)" implies."""
    if letters_of(name) == "sasdate":
        return dates.MONTH_FIRST
    words = [letters_of(word) for word in re.findall(r"[^\W_]+", name)]
    parts = {PARTS_OF_YEAR.get(word.removeprefix("year").removesuffix("year")) for word in words}
    conventions = {"Q": dates.YEAR_AND_QUARTER, "M": dates.YEAR_AND_MONTH}
    implied = [convention for part, convention in conventions.items() if part in parts]
    return implied[0] if len(implied) == 1 else None


def letters_of(name: str) -> str:
    """Return a name's letters in lower case, so that "Time_Period" matches "timeperiod"."""
    return re.sub("[^a-z]", "", without_accents(name).lower())


def is_about_publication(name: str) -> bool:
    """Return whether a column's name says that its dates are those of a release or a download."""
    return bool(_ABOUT_PUBLICATION.search(letters_of(name)))


def is_word(cell: Cell) -> bool:
    """Return whether a cell is text that begins with a letter, and is no value."""
    return isinstance(cell, str) and cell[:1].isalpha() and not numbers.readings(cell)
