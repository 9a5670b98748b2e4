"""Tell the rows of data below a header from the attributes, totals and notes around them."""

import datetime
import re
from collections.abc import Sequence

from observables.readers import dates
from observables.readers.dates import as_text, why_no_date
from observables.readers.header import NOT_DATA, Layout, is_word
from observables.readers.marks import is_mark
from observables.readers.sheets import Cell, Row, Sheet

_MAY_BE_A_PERIOD = re.compile(r"(?i)\d|latest|current|today|nowcast|forecast|estimate")
_REMARK = re.compile(r"(?i)(notes?|source|remarks?|comments?)\b.*|.*:")


def check_undated_rows(
    sheet: Sheet, layout: Layout, rows: Sequence[Row], dated: Sequence[int]
) -> list[str]:
    """Refuse an undated row that may hold data, or may head another table.

    Numbers with no date are allowed above the data if they are labelled as attributes, right below
    them if labelled as a total or the like, and after a blank row below them unless their
    label begins as a date.

    Args:
        sheet: The table's sheet.
        layout: Where its columns are.
        rows: The rows below its header.
        dated: The indices of those that have a date.

    Returns:
        The warnings about text that stands among the values.
    """
    # The rows that a label has picked hold no notes.
    footer = len(rows) if layout.names_by_labels else dated[-1] + 1
    while footer < len(rows) and rows[footer].number == rows[footer - 1].number + 1:
        footer += 1
    warnings = []
    for i in sorted(set(range(len(rows))) - set(dated)):
        row = rows[i]
        text = as_text(layout.date_cell(row))
        if i >= footer and not _begins_as_date(text):
            continue
        is_inside = dated[0] < i < dated[-1]
        if _may_hold_data(row, layout):
            labels = [text] if text else map(as_text, row.cells)
            is_labelled = any(NOT_DATA.fullmatch(label.lower()) for label in labels)
            if is_inside or not (is_labelled or (i < dated[0] and _is_attribute(text))):
                column = layout.date_columns[0]
                location = sheet.locate(row.number, column, layout.name(column))
                raise ValueError(
                    f"{location}: {why_no_date(text)}. Write it as 2008Q4 or 2008-12-31."
                )
        elif is_inside:
            warnings += _check_text_among_values(sheet, layout, row)
    return warnings


def check_widths(sheet: Sheet, names: list[str], rows: Sequence[Row], dated: bool = True) -> None:
    """Refuse a row of text with too many or too few cells, which would shift its columns.

    If the rows are not `dated`, any cell of several lines is taken for an unclosed quote.
    """
    separator = sheet.separator
    if separator is None:
        return
    width = max(i for i, name in enumerate(names) if name) + 1
    short_rows = sum(len(row.cells) < width for row in rows)
    # Some programs leave out the empty cells at the end of each row.
    may_be_short = short_rows > 1 and separator != " " and all(row.cells[-1] != "" for row in rows)
    for number, cells in rows:
        for cell in cells:
            is_multiline = isinstance(cell, str) and "\n" in cell
            if is_multiline and (not dated or _swallows_a_row(str(cell), separator, sheet.epoch)):
                raise ValueError(f"{sheet.label}, row {number}: a quotation mark is not closed.")
        if any(cells[len(names) :]) or (len(cells) < width and not may_be_short):
            raise ValueError(
                f"{sheet.label}, row {number}: it has {len(cells)} cells, but the header has "
                f"{width}. Give each column one cell, empty if the value is missing."
            )


def _may_hold_data(row: Row, layout: Layout) -> bool:
    """Return whether a row has a number, or what may be a date and a value with unknown marks."""
    if layout.has_data(row):
        return True
    text = as_text(layout.date_cell(row))
    run_together = re.fullmatch(r"([^;,|\s]+)[;,|\s][-+.,;|\s\d]*\d", text)
    if run_together and dates.plain_date(run_together[1]):
        return True  # The row has another separator than the rest.
    has_year = bool(re.search(r"\d\d", text))
    return has_year and any(_begins_as_number(row.cell(i)) for i in layout.wanted_columns)


def _begins_as_date(text: str) -> bool:
    """Return whether a text is one date with a remark, and no span such as "1947Q1 to 1973Q1"."""
    match = re.fullmatch(r"(.*\d)\D+", text)
    return match is not None and dates.plain_date(match[1]) is not None


def _begins_as_number(cell: Cell) -> bool:
    is_date = dates.plain_date(cell) is not None
    return not is_date and bool(re.match(r"\W{0,3}\d", as_text(cell)))


def _is_attribute(label: str) -> bool:
    """Return whether a label is one such as "Multiplier" or ".base2015", and no part of a date."""
    if label.startswith(".") or label.endswith((":", "->")):
        return any(map(str.isalpha, label))
    is_part_of_year = dates.plain_date(f"2000 {label}") is not None
    return is_word(label) and not is_part_of_year and not _MAY_BE_A_PERIOD.search(label)


def _check_text_among_values(sheet: Sheet, layout: Layout, row: Row) -> list[str]:
    """Refuse a row that looks like another header, and warn of any other that has words."""
    texts = [as_text(row.cell(i)) for i in range(len(layout.names))]
    own = [texts[i] for i in (*layout.wanted_columns, *layout.date_columns) if i < len(texts)]
    # In a transposed sheet, a column of marks may follow each date.
    words = [text for text in own if is_word(text) and not (sheet.series_rows and is_mark(text))]
    if not words or all(texts[i] == layout.names[i] for i in layout.wanted_columns):
        return []
    place = f"{sheet.label}, {sheet.line} {row.number}"
    has_header_shape = list(map(bool, texts)) == list(map(bool, layout.names))
    if has_header_shape and not _REMARK.fullmatch(as_text(layout.date_cell(row))):
        raise ValueError(
            f"{place}: it may be the header of another table, or a remark. Delete a remark, and "
            "name another table's dates 'date'."
        )
    return [f"{place}: {words[0][:60]!r} is taken for a remark, and the table goes on."]


def _swallows_a_row(cell: str, separator: str, epoch: datetime.date) -> bool:
    """Return whether the second line of a quoted cell has a date, and so is really a row."""
    fields = cell.split("\n")[1].split(separator)
    return any(dates.readings(field.strip(), epoch) for field in fields)
