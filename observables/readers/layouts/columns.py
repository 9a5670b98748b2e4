"""Find a plain table: a header, a column of dates if there is one, and a column for each series."""

import itertools
from collections.abc import Collection, Sequence
from dataclasses import replace

from observables.readers import dates, numbers
from observables.readers.dates import as_text
from observables.readers.header import (
    DATE_NAMES,
    PARTS_OF_YEAR,
    YEAR_NAMES,
    Layout,
    Wanted,
    is_about_publication,
    letters_of,
)
from observables.readers.sheets import EXCEL_EPOCH, Cell, Row

_MAX_ROWS_TO_DATA = 12  # The data must begin within this many rows of the header,
_MAX_ROWS_OF_ATTRIBUTES = 50  # or within this many, if a date has a value beside it.
_MAX_COLUMNS_TO_DATES = 1000  # Dates under any other name are looked for in this many columns.


def dated_layouts(rows: list[Row], wanted: Wanted, numbered: bool = False) -> list[Layout]:
    """Return a layout for each row that could be the header of a dated table, the likeliest first.

    A header that names its dates is likeliest, then one that has no date of its own, then the one
    with the most wanted names, and then the one with the most names, as a title has few. With
    `numbered`, numbers such as 2008.75 may be dates under any name.
    """
    layouts = []
    for index, row in enumerate(rows):
        names = [as_text(cell) for cell in row.cells]
        wanted_columns = _wanted_columns(names, wanted)
        if wanted_columns:
            layout = with_dates(Layout(index, names, wanted_columns), rows)
            if layout is None and numbered:
                layout = _with_numbered_dates(Layout(index, names, wanted_columns), rows)
            if layout is not None:
                layouts.append(layout)

    def unlikeliness(layout: Layout) -> tuple[bool, bool, int, int]:
        is_dated = layout.has_date(rows[layout.header_index])
        names = sum(map(bool, layout.names))
        return not layout.dates_are_named, is_dated, -len(layout.wanted_columns), -names

    return sorted(layouts, key=unlikeliness)


def undated_layouts(rows: list[Row], wanted: Wanted) -> list[Layout]:
    """Return a layout for each row of wanted names with numbers below it, the likeliest first.

    The one with the most wanted names is likeliest, and among equals the lowest in the sheet.
    """
    layouts = []
    for index, row in enumerate(rows):
        names = [as_text(cell) for cell in row.cells]
        wanted_columns = _wanted_columns(names, wanted)
        below = rows[index + 1 : index + 1 + _MAX_ROWS_TO_DATA]
        if any(_has_value(other, wanted_columns) for other in below):
            layouts.append(Layout(index, names, wanted_columns))
        if layouts and layouts[-1].has_data(row):
            break  # A header further down would leave this row out, and shift every date.
    return sorted(layouts, key=lambda layout: (-len(layout.wanted_columns), -layout.header_index))


def with_dates(header: Layout, rows: list[Row]) -> Layout | None:
    """Complete a header's layout with its columns of dates, or return None if it has none."""
    # Years may come before the quarters, and do not count towards the limits.
    below = [row for row in rows[header.header_index + 1 :] if not dates.is_bare_year(row.cell(0))]
    near = rows[header.header_index + 1 :][:_MAX_ROWS_TO_DATA]
    far = near + below[:_MAX_ROWS_OF_ATTRIBUTES]

    def has_dated_value(layout: Layout) -> bool:
        return any(layout.has_date(row) and _has_value(row, layout.wanted_columns) for row in far)

    for date_columns in named_date_columns(header.names, header.wanted_columns):
        layout = replace(header, date_columns=date_columns, dates_are_named=True)
        if any(map(layout.has_date, near)) or has_dated_value(layout):
            return layout

    count = min(len(header.names), _MAX_COLUMNS_TO_DATES)
    free = [column for column in range(count) if column not in header.wanted_columns]
    single = [replace(header, date_columns=(column,)) for column in free]
    fitting = list(filter(has_dated_value, single))
    if len(fitting) > 1:
        periods = [x for x in fitting if not is_about_publication(x.name(x.date_columns[0]))]
        first, *rivals = periods or fitting
        return replace(first, rival_columns=tuple(rival.date_columns[0] for rival in rivals))
    if not fitting:
        pairs = [column for column in free if are_year_and_part(near, column)]
        fitting = [replace(header, date_columns=(column, column + 1)) for column in pairs]
    if not fitting:
        fitting = [layout for layout in single if any(map(layout.has_date, near))]
        return fitting[0] if len(fitting) == 1 else None
    return fitting[0]


def named_date_columns(names: list[str], taken: Collection[int]) -> list[tuple[int, ...]]:
    """Return the sets of columns that a header names as dates, in order of preference.

    A `taken` column holds a series and no dates, even if the series is named q or year.
    """
    words = ["" if i in taken else letters_of(name) for i, name in enumerate(names)]
    words = ["year" if word in YEAR_NAMES else word for word in words]
    schemes = [
        *([name] for name in DATE_NAMES),
        ["year", "month", "day"],
        *(["year", part] for part in (*PARTS_OF_YEAR, "period")),
        ["year"],
    ]
    return [tuple(map(words.index, scheme)) for scheme in schemes if set(scheme) <= set(words)]


def are_year_and_part(rows: Sequence[Row], column: int) -> bool:
    """Return whether some row has a year in a column, and then a part such as "Q4" or "May"."""
    return any(is_year_and_part(row.cell(column), row.cell(column + 1)) for row in rows)


def is_year_and_part(year: Cell, part: Cell) -> bool:
    """Return whether two cells make a date, the first being a year and the second no number."""
    if not dates.is_bare_year(year) or numbers.readings(part):
        return False
    return dates.plain_date(f"{as_text(year)} {part}") is not None


def number_the_periods(cells: Sequence[Cell]) -> bool:
    """Return whether cells such as 2008.75, 20084 or 39813 count off three or more periods."""
    if len(cells) < 3 or all(map(dates.is_bare_year, cells)):
        return False
    candidates = [dates.readings(cell, EXCEL_EPOCH) for cell in cells]
    for convention in candidates[0]:
        if not all(convention in possible for possible in candidates):
            continue
        days = [possible[convention].day for possible in candidates]
        months = [12 * day.year + day.month for day in days]
        steps = {after - before for before, after in itertools.pairwise(months)}
        at_edges = all(day.day == 1 or day.day >= 28 for day in days)
        if at_edges and len(steps) == 1 and steps <= {1, -1, 3, -3}:
            return True
    return False


def _with_numbered_dates(header: Layout, rows: list[Row]) -> Layout | None:
    below = rows[header.header_index + 1 :][:_MAX_ROWS_TO_DATA]
    for column in range(len(header.names)):
        cells = [row.cell(column) for row in below if row.cell(column) != ""]
        if column not in header.wanted_columns and number_the_periods(cells):
            return replace(header, date_columns=(column,), dates_are_named=True)
    return None


def _wanted_columns(names: list[str], wanted: Wanted) -> list[int]:
    return [column for column, name in enumerate(names) if name and wanted(name)]


def _has_value(row: Row, columns: list[int]) -> bool:
    """Return whether a row has a number or a missing value in any of these columns."""
    return any(numbers.readings(row.cells[column]) for column in columns if column < len(row.cells))
