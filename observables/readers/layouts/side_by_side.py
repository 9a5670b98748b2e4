"""Cut a sheet whose tables stand side by side, each with dates of its own."""

import itertools
import re
from dataclasses import replace

import pandas as pd

from observables.readers import dates, numbers
from observables.readers.header import (
    DATE_NAMES,
    PARTS_OF_YEAR,
    YEAR_NAMES,
    Layout,
    is_about_publication,
    letters_of,
)
from observables.readers.layouts.columns import are_year_and_part, number_the_periods
from observables.readers.sheets import EXCEL_EPOCH, Row, Sheet

_SAMPLE = 12  # This many cells show what a column holds.


def split(sheet: Sheet, layout: Layout) -> list[Sheet]:
    """Return a sheet for each table, in which the other tables' columns are empty.

    Two columns of dates belong to two tables if they disagree, and have numbers between them.

    Args:
        sheet: The sheet.
        layout: The likeliest layout of the sheet as one table.

    Raises:
        ValueError: It is not clear which dates a series goes with.
    """
    width = max(len(row.cells) for row in sheet.rows)
    body = sheet.rows[layout.header_index + 1 :]
    calendars = _calendars(body, layout, width)
    _check_no_unreadable_dates(sheet, layout, calendars)
    cuts = [0]
    left = calendars[0]
    for right in calendars[1:]:
        if not _hold_numbers(body, range(max(left.date_columns) + 1, min(right.date_columns))):
            continue  # Both date one table, as a day beside its quarter does.
        row = _first_disagreement(sheet, left, right)
        if row is not None:
            cut, is_clear = _boundary(body, left, right, calendars)
            if not _hold_numbers(body, range(cut, width), but=right.date_columns):
                continue
            if not is_clear and max(layout.wanted_columns) < cut and left is layout:
                continue
            if not is_clear:
                raise _unclear_error(sheet, left, right, row)
            cuts.append(cut)
        left = right
    if len(cuts) == 1:
        return [sheet]
    return [_columns_of(sheet, *span) for span in itertools.pairwise([*cuts, width])]


def _boundary(
    body: list[Row], left: Layout, right: Layout, calendars: list[Layout]
) -> tuple[int, bool]:
    """Return the first column of the table on the right, and whether that is beyond doubt."""
    between = range(max(left.date_columns) + 1, min(right.date_columns))
    gaps = [column for column in between if _is_gap(body, left, column)]
    if gaps:
        return gaps[-1], True
    is_clear = _date_periods(left, body) and _date_periods(right, body)
    if min(left.wanted_columns) > calendars[0].date_columns[0]:
        return between.stop, is_clear
    # The series come before their dates.
    return between.start, is_clear and max(left.wanted_columns) < calendars[-1].date_columns[0]


def _is_gap(body: list[Row], layout: Layout, column: int) -> bool:
    return not layout.name(column) and all(row.cell(column) == "" for row in body)


def _check_no_unreadable_dates(sheet: Sheet, layout: Layout, calendars: list[Layout]) -> None:
    """Refuse what may be a second table's dates, if they are years or in an unknown form.

    Such a column has no name or follows an empty one, and stands between numbers and a series.
    """
    body = sheet.rows[layout.header_index + 1 :]
    dated = [row for row in body if layout.has_date(row)]
    known = {*layout.wanted_columns, *(i for other in calendars for i in other.date_columns)}
    start = max(layout.date_columns) + 1
    for column in range(start + 1, max(layout.wanted_columns)):
        if column in known or (layout.name(column) and not _is_gap(body, layout, column - 1)):
            continue
        rows = [row for row in dated if row.cell(column) != ""][:_SAMPLE]
        if len(rows) < 2 or not _hold_numbers(body, range(start, column)):
            continue
        other = replace(layout, date_columns=(column,))
        texts = [dates.as_text(row.cell(column)) for row in rows]
        if all(map(dates.is_bare_year, texts)):
            years = [int(text[:4]) for text in texts]
            if all(abs(a - b) <= 1 for a, b in itertools.pairwise(years)):
                for row in rows:
                    if not _agrees_with_year(sheet, layout, row, column):
                        raise _unreadable_error(sheet, other, row)
        elif len(set(texts)) == len(texts) and all(map(_may_be_date, texts)):
            raise _unreadable_error(sheet, other, rows[0])


def _agrees_with_year(sheet: Sheet, layout: Layout, row: Row, column: int) -> bool:
    """Return whether a row's date lies in a cell's year, and in any part of it in the next cell."""
    year, part = (dates.as_text(row.cell(i)) for i in (column, column + 1))
    ours = dates.readings(layout.date_cell(row), sheet.epoch).values()
    if part.isdigit() and not layout.name(column + 1):
        theirs = dates.readings(f"{year[:4]}:{part}", sheet.epoch).values()
        return any(dates.overlap(a, b) for a in ours for b in theirs)
    return any(date.day.year == int(year[:4]) for date in ours)


def _may_be_date(text: str) -> bool:
    return len(text) <= 25 and bool(re.search(r"\d\d", text)) and not numbers.readings(text)


def _unreadable_error(sheet: Sheet, other: Layout, row: Row) -> ValueError:
    column = other.date_columns[0]
    return ValueError(
        f"{sheet.locate(row.number, column, other.name(column))}: "
        f"{dates.as_text(row.cell(column))!r} may date the series on its right. If so, write it as "
        "2008Q4 or 2008-12-31. If not, delete the column."
    )


def _calendars(body: list[Row], layout: Layout, width: int) -> list[Layout]:
    """Return the layout once for each column, or pair of columns, with dates. They go rightward."""
    found = [layout]
    body = [row for row in body if any(map(numbers.is_number, row.cells))]
    taken = {*layout.wanted_columns, *layout.date_columns}
    for column in range(width):
        if column in taken or is_about_publication(layout.name(column)):
            continue
        filled = (row for row in body if row.cell(column) != "")
        sample = list(itertools.islice(filled, _SAMPLE))
        word, next_word = (letters_of(layout.name(i)) for i in (column, column + 1))
        is_named = word in DATE_NAMES or number_the_periods([row.cell(column) for row in sample])
        other = replace(layout, date_columns=(column,), dates_are_named=is_named)
        is_named_pair = word in YEAR_NAMES and next_word in PARTS_OF_YEAR
        if column + 1 not in taken and (is_named_pair or are_year_and_part(sample, column)):
            other = replace(layout, date_columns=(column, column + 1), dates_are_named=True)
        distinct = {other.date_cell(row) for row in sample if other.has_date(row)}
        if sample and 2 * len(distinct) >= len(sample):
            found.append(other)
    return sorted(found, key=lambda other: other.date_columns)


def _hold_numbers(body: list[Row], columns: range, but: tuple[int, ...] = ()) -> bool:
    return any(numbers.is_number(row.cell(i)) for row in body for i in columns if i not in but)


def _first_disagreement(sheet: Sheet, left: Layout, right: Layout) -> Row | None:
    """Return the first row in which two columns cannot both be dating the same values."""
    for row in sheet.rows:
        cells = [left.date_cell(row), right.date_cell(row)]
        if cells[0] == cells[1] or (numbers.readings(cells[1]) and not numbers.is_number(cells[1])):
            continue
        if not any(map(numbers.is_number, row.cells)):
            continue  # It is a title or a note.
        ours, theirs = (dates.readings(cell, sheet.epoch).values() for cell in cells)
        if (ours or theirs) and not any(dates.overlap(a, b) for a in ours for b in theirs):
            return row
    return None


def _date_periods(layout: Layout, body: list[Row]) -> bool:
    """Return whether a column surely dates its rows' periods, and not events such as releases."""
    if layout.dates_are_named or not layout.name(layout.date_columns[0]):
        return True
    cells = [layout.date_cell(row) for row in body if layout.has_date(row)]
    if any(dates.frequency_of(cell) != "D" for cell in cells):
        return True
    candidates = [dates.readings(cell, EXCEL_EPOCH) for cell in cells]
    for convention in candidates[0]:
        days = pd.DatetimeIndex([x[convention].day for x in candidates if convention in x])
        is_daily = len(days) > _SAMPLE and abs(days[-1] - days[0]).days <= 7 * len(days)
        if is_daily or days.is_month_start.all() or days.is_month_end.all():
            return True
    return False


def _unclear_error(sheet: Sheet, left: Layout, right: Layout, row: Row) -> ValueError:
    column = right.date_columns[0]
    ours, theirs = (dates.as_text(layout.date_cell(row)) for layout in (left, right))
    return ValueError(
        f"{sheet.locate(row.number, column, right.name(column))}: {theirs} is not the row's other "
        f"date, {ours or 'which is empty'}. If these are two tables, put an empty column between "
        "them. If not, keep one column of dates."
    )


def _columns_of(sheet: Sheet, start: int, stop: int) -> Sheet:
    """Empty the cells outside some columns, so that each column keeps its index."""
    rows = [Row(row.number, [*[""] * start, *row.cells[start:stop]]) for row in sheet.rows]
    return replace(sheet, rows=[row for row in rows if not row.is_blank()])
