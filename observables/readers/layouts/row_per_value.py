"""Read a table with a row for each series and date, as in SDMX-CSV and other "long" files."""

import re
from dataclasses import replace

from observables.readers import dates, numbers
from observables.readers.data_rows import check_widths
from observables.readers.dates import as_text
from observables.readers.header import (
    DATE_NAMES,
    PARTS_OF_YEAR,
    YEAR_NAMES,
    Layout,
    Wanted,
    is_about_publication,
    is_word,
    letters_of,
)
from observables.readers.layouts import columns, labels
from observables.readers.layouts.findings import Findings, Part
from observables.readers.layouts.labels import Labelled, Labels, Naming
from observables.readers.sheets import EXCEL_EPOCH, HEAD_ROWS, Row, Sheet
from observables.text import abbreviate

_VALUE_NAMES = "obsvalue value datavalue observationvalue values valeur valor valore wert".split()
# A column with such a name describes one value, and not its series.
_ABOUT_A_VALUE = re.compile(
    "(obs|observation).*|.*(status|flag|footnote|comment|remark).*|notes?|symbol|decimals|action"
)
_SAMPLE = 20  # This many rows show what a column holds.


def find_header(rows: list[Row], wanted: Wanted) -> Layout | None:
    """Return the layout of a header above one column of dates and one of values, with no series.

    A row that names either column is preferred to one that only has a word above each. The layout's
    one wanted column is that of the values.
    """
    unnamed = None
    for index, row in enumerate(rows):
        names = [as_text(cell) for cell in row.cells]
        codes = [name.partition(":")[0] for name in names]  # SDMX may write "CODE: description".
        words = [letters_of(code) for code in codes]
        values = [words.index(name) for name in _VALUE_NAMES if name in words][:1]
        named = columns.named_date_columns(codes, values)
        if len(names) < 3 or not (values or named or all(map(is_word, row.cells))):
            continue
        if any(name and wanted(name) for i, name in enumerate(names) if i not in values):
            return None
        if values or named or unnamed is None:
            layout = _complete(Layout(index, names, values), named, rows)
            if layout is not None and (values or named):
                return layout
            unnamed = unnamed or layout
    return unnamed


def _complete(header: Layout, named: list[tuple[int, ...]], rows: list[Row]) -> Layout | None:
    """Find a header's dates, among the `named` columns if it can, and its one column of values."""
    below = rows[header.header_index + 1 :]
    for date_columns in named:
        layout = replace(header, date_columns=date_columns, dates_are_named=True)
        if any(dates.frequency_of(layout.date_cell(row)) for row in below):
            header = layout
            break
    values = header.wanted_columns
    if not values:
        others = [i for i, name in enumerate(header.names) if name and i not in header.date_columns]
        values = [i for i in others if any(numbers.is_number(row.cell(i)) for row in below)]
    if len(values) != 1:
        return None
    header = replace(header, wanted_columns=values)
    return header if header.date_columns else columns.with_dates(header, rows)


def reshape(sheet: Sheet, wanted: Wanted, naming: Naming) -> Findings | None:
    """Return a table for each wanted series, or None if the sheet has another layout.

    Raises:
        ValueError: A wanted name fits several series.
    """
    layout = find_header(sheet.rows[:HEAD_ROWS], wanted)
    if layout is None:
        return None
    body = sheet.rows[layout.header_index + 1 :]
    label_columns = _label_columns(layout, body, naming)
    titles = tuple(layout.names[column] for column in label_columns)
    groups, unread = _group_rows(layout, body, label_columns)
    series = list(groups)
    matches = labels.match_names(titles, series, naming)
    if not matches:
        if len(series) < 2 or len({layout.date_cell(row) for row in body}) == len(body):
            return None
        held = abbreviate(labels.describe(series, range(len(series))))
        return Findings(fault=f"{sheet.label} has a row for each value of {held}")

    findings = Findings(notes=sheet.unread_notes(sheet.rows[: layout.header_index] + unread))
    used: set[Labels] = set()
    for name, indices in matches.items():
        fitting = [_labelled(layout, series[i], groups[series[i]]) for i in indices]
        kept = [fitting[i] for i in labels.at_best_frequency(titles, fitting)]
        rows = sorted((row for one in kept for row in groups[one.labels]), key=lambda x: x.number)
        check_widths(sheet, layout.names, rows)
        if len(kept) > 1:
            if not _only_attributes_differ(layout, label_columns, kept, rows):
                raise labels.ambiguity_error(sheet.label, name, titles, kept)
            varying = " and ".join(labels.differences(titles, kept))
            findings.warnings.append(
                f"{sheet.label}: the rows of {name} differ in {varying}, but are read as one."
            )
        if kept[0].labels[0] and any(row.cell(label_columns[0]) == "" for row in rows):
            findings.notes.append(f"{sheet.label}: empty labels are those of the row above.")
        used.update(one.labels for one in kept)
        findings.parts.append(_plain_table(sheet, layout, name, rows, label_columns))
    findings.others = labels.describe(series, [i for i, x in enumerate(series) if x not in used])
    return findings


def _label_columns(layout: Layout, body: list[Row], naming: Naming) -> list[int]:
    """List the columns that describe a series, and not one of its values."""
    found = []
    for column, name in enumerate(layout.names):
        if column in (*layout.date_columns, *layout.wanted_columns):
            continue
        if _ABOUT_A_VALUE.fullmatch(letters_of(name)) or is_about_publication(name):
            continue
        sample = [row.cell(column) for row in body[:_SAMPLE]]
        texts = [cell for cell in sample if not numbers.is_number(cell)]
        if 2 * sum(bool(dates.readings(cell, EXCEL_EPOCH)) for cell in texts) > len(sample):
            continue
        # A column that changes with the date alone, such as a row's number, is no label.
        has_name = any(cell != "" and naming.is_name(as_text(cell)) for cell in sample)
        is_counter = not texts and len({row.cell(column) for row in body}) > len(body) / 2
        repeats_date = letters_of(name) in (*DATE_NAMES, *YEAR_NAMES, *PARTS_OF_YEAR)
        if has_name or not (is_counter or repeats_date):
            found.append(column)
    return found


def _group_rows(
    layout: Layout, body: list[Row], label_columns: list[int]
) -> tuple[dict[Labels, list[Row]], list[Row]]:
    """Return the rows of each series by its labels, and the rows that belong to none.

    Empty labels at the start of a row are those of the row above, as in a pivot table.
    """
    leading = sum(column < layout.date_columns[0] for column in label_columns)
    groups: dict[Labels, list[Row]] = {}
    unread = []
    above: Labels = ()
    for row in body:
        own = tuple(as_text(row.cell(column)) for column in label_columns)
        is_dated = bool(dates.frequency_of(layout.date_cell(row)))
        if is_dated and above and leading and not own[0] and above[0]:
            empty = next((i for i in range(leading) if own[i]), leading)
            own = above[:empty] + own[empty:]
        # An undated row of a series stays with it, to be refused if the series is read.
        if any(own) and (is_dated or layout.has_data(row) or own in groups):
            groups.setdefault(own, []).append(row)
            above = own
        else:
            unread.append(row)
    return groups, unread


def _labelled(layout: Layout, own: Labels, rows: list[Row]) -> Labelled:
    known = [row for row in rows if layout.has_data(row)]
    frequencies = frozenset(dates.frequency_of(layout.date_cell(row)) for row in known)
    return Labelled(own, rows[0].number, frequencies)


def _only_attributes_differ(
    layout: Layout, label_columns: list[int], series: list[Labelled], rows: list[Row]
) -> bool:
    """Return whether the rows share no date, and differ only after the value, as attributes do."""
    count = sum(column < layout.wanted_columns[0] for column in label_columns)
    is_one_series = len({one.labels[:count] for one in series}) == 1
    return is_one_series and len({layout.date_cell(row) for row in rows}) == len(rows)


def _plain_table(
    sheet: Sheet, layout: Layout, name: str, rows: list[Row], label_columns: list[int]
) -> Part:
    """Return one series' rows as a table whose column of values has the series' name."""
    names = list(layout.names)
    names[layout.wanted_columns[0]] = name
    own = replace(
        layout,
        header_index=0,
        names=names,
        accounted_columns=tuple(label_columns),
        names_by_labels=True,
    )
    return Part(replace(sheet, rows=[sheet.rows[layout.header_index], *rows]), own)
