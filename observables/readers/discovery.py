"""Find the tables in a file, whatever their layout, and account for all else that it holds."""

import functools
from dataclasses import replace
from typing import NoReturn

from observables.readers import numbers
from observables.readers.dates import as_text
from observables.readers.formats import read_sheets
from observables.readers.header import DATE_NAMES, Wanted, is_word, letters_of
from observables.readers.layouts import (
    dates_across,
    mixed_frequencies,
    row_per_value,
    several_tables,
)
from observables.readers.layouts.columns import dated_layouts, undated_layouts
from observables.readers.layouts.findings import Findings, Part
from observables.readers.layouts.labels import Naming
from observables.readers.selection import ASK_FOR_QUARTER, Selection
from observables.readers.sheets import HEAD_ROWS, HeaderFinder, Row, Sheet
from observables.readers.table import Table
from observables.readers.undated import UndatedTable
from observables.series import AnnualDataError
from observables.text import abbreviate


class NoTableError(ValueError):
    """A file has no table with a wanted series."""


def find_tables(
    content: bytes,
    label: str,
    wanted: Wanted,
    sought: str,
    selection: Selection | None = None,
    naming: Naming | None = None,
) -> list[Table]:
    """Find the tables that have a wanted series. The first has the notes on the rest of the file.

    Args:
        content: The bytes of a text file, a workbook, or a zip of CSV files.
        label: The file's path, for messages.
        wanted: Says whether a column's name is one that the caller wants.
        sought: A list of those names, for messages.
        selection: The user's choice of sheet, cells and first quarter. A table with no dates is
            found only if it has a first quarter. None means that the user is offered no choice.
        naming: The wanted names, where labels in the rows name the series. By default they are
            those of `wanted`.

    Raises:
        NoTableError: The file has no such table.
        ValueError: The table is malformed or ambiguous.
    """
    chosen = selection or Selection()
    wanted = functools.cache(wanted)  # Each layout asks about the same cells.
    naming = naming or Naming(wanted)
    finders: list[HeaderFinder] = [
        lambda rows: row_per_value.find_header(rows, wanted) or dated_layouts(rows, wanted),
        lambda rows: undated_layouts(rows, wanted),
        dates_across.find_headers,
    ]
    sheets = chosen.crop(read_sheets(content, label, finders, chosen.sheet))
    by_sheet = [_search(sheet, wanted, naming, chosen) for sheet in sheets]
    has_numbers = any(found.has_numbers() for found in by_sheet)
    findings = Findings()
    unread: list[str] = []
    for sheet, found in zip(sheets, by_sheet, strict=True):
        unread += sheet.unread
        # A sheet may have text under a table's header and dates, as the IMF's "Tooltip" does.
        is_text = has_numbers and all(part.has_only_text() for part in found.parts)
        if found.parts and not is_text:
            findings.add(found)
        elif sheet.rows:
            unread.append(sheet.name)
    if not findings.parts:
        for found in by_sheet:
            if found.fault:
                raise NoTableError(f"{found.fault}. None is named as one of: {sought}.")
        raise_no_table(sheets, label, wanted, sought, selection)
    if unread:
        findings.notes.append(f"{label}: not read: {abbreviate(unread)}.")
    if sheets[0].is_text and (chosen.sheet or chosen.cells):
        findings.warnings.append(
            f"{label} is no workbook, so it is read whole, whatever the sheet and the cells."
        )
    return _read_tables(findings, chosen)


def raise_no_table(
    sheets: list[Sheet], label: str, wanted: Wanted, sought: str, selection: Selection | None = None
) -> NoReturn:
    """Raise an error that says why no table was found. The arguments are `find_tables`'s."""
    if not any(sheet.rows for sheet in sheets):
        raise ValueError(f"{label} is empty.")
    for sheet in sheets:
        for index, row in enumerate(sheet.rows[:HEAD_ROWS]):
            names = [cell for cell in row.cells if isinstance(cell, str) and wanted(cell)]
            if names:
                fault = _fault_of_header(names[0], row, sheet.rows[index + 1 :], selection)
                raise NoTableError(f"{sheet.label}, row {row.number}: {fault}")
    longest = max(sheets, key=lambda sheet: len(sheet.rows))
    likely_header = max(longest.rows[:HEAD_ROWS], key=lambda row: sum(map(is_word, row.cells)))
    shown = ", ".join(as_text(cell) for cell in likely_header.cells if cell != "")
    raise NoTableError(
        f"{longest.label}: no column is named as one of: {sought}. "
        f"Row {likely_header.number} reads: {shown[:120]}"
    )


def _search(sheet: Sheet, wanted: Wanted, naming: Naming, selection: Selection) -> Findings:
    """Try each layout on a sheet, until one finds a wanted series."""
    long = (
        None if _has_named_numbers(sheet, naming) else row_per_value.reshape(sheet, wanted, naming)
    )
    if long is not None and long.parts:
        return long
    plain = several_tables.find(sheet, wanted)
    if long is not None and not any(_has_named_numbers(x.sheet, naming) for x in plain.parts):
        return long
    if plain.has_numbers():
        return plain
    undated = Findings()
    if selection.first_quarter is not None:
        layouts = undated_layouts(sheet.rows[:HEAD_ROWS], wanted)
        undated.parts += [Part(sheet, layout) for layout in layouts[:1]]
    across = None if undated.has_numbers() else dates_across.reshape(sheet, naming)
    if across is not None and across.parts:
        return across
    if plain.parts:
        return plain
    if undated.parts:
        return undated
    return across or Findings()


def _has_named_numbers(sheet: Sheet, naming: Naming) -> bool:
    """Return whether a series' own name, and no mere "VALUE", heads a column of dated numbers."""
    head = replace(sheet, rows=sheet.rows[:HEAD_ROWS])
    layouts = dated_layouts(head.rows, naming.is_name)
    return any(Part(head, layout).has_numbers() for layout in layouts[:1])


def _read_tables(findings: Findings, selection: Selection) -> list[Table]:
    """Read the tables that were found. An annual one is refused only if all are."""
    tables: list[Table] = []
    annual = []
    for part in findings.parts:
        if not part.layout.date_columns:
            tables.append(UndatedTable(*part, selection))
            continue
        by_frequency = mixed_frequencies.split(part)
        findings.notes += by_frequency.notes
        for sheet, layout in by_frequency.parts:
            try:
                tables.append(Table(sheet, layout))
            except AnnualDataError as error:
                annual.append(error)
                names = abbreviate([layout.names[i] for i in layout.wanted_columns])
                findings.notes.append(f"{sheet.label}: the annual values of {names} are not read.")
    if not tables:
        raise annual[0]
    tables[0].others += findings.others
    tables[0].notes += findings.notes
    tables[0].warnings += findings.warnings
    return tables


def _fault_of_header(
    name: str, row: Row, rows_below: list[Row], selection: Selection | None
) -> str:
    """Say why a row that has the wanted `name` is not the header of a table."""
    if 2 * sum(map(numbers.is_number, row.cells)) >= len(row.cells):
        return (
            f"{name} has numbers beside it, but no dates above them. Put a row of dates such as "
            "2008Q4 across the top, or give each series a column."
        )
    if not rows_below:
        return "there are no rows below this header."
    if selection is not None and selection.first_quarter is not None:
        return f"there are no numbers below {name}."
    fault = f"beside {name} there is no column of quarterly, monthly or daily dates. "
    named = [text for text in map(as_text, row.cells) if letters_of(text) in DATE_NAMES]
    if named:
        fault += f"Write those under {named[0]!r} as 2008Q4 or 2008-12-31."
    else:
        fault += "Give it one named 'date', with a row for each date, such as 2008Q4 or 2008-12-31."
    if selection is not None:
        fault += f" If the file has no dates, {ASK_FOR_QUARTER}."
    next_row = ", ".join(map(as_text, rows_below[0].cells))
    return f"{fault} The next row reads: {next_row[:60]}"
