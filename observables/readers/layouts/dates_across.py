"""Read a table with dates across the top and a row for each series, as Eurostat's and the BEA's.

The dates are one row, or a row of years above a row of quarters or months.
"""

import itertools
import re
from dataclasses import replace
from typing import NamedTuple

from observables.readers import dates, numbers
from observables.readers.data_rows import check_widths
from observables.readers.dates import as_text
from observables.readers.header import PARTS_OF_YEAR, Layout, letters_of
from observables.readers.layouts import columns, labels
from observables.readers.layouts.findings import Findings, Part
from observables.readers.layouts.labels import Labelled, Labels, Naming
from observables.readers.marks import is_mark
from observables.readers.sheets import EXCEL_EPOCH, Cell, Row, Sheet
from observables.text import abbreviate

_LAST_CELLS = 6  # A row of dates has one among this many of its last cells.


class Header(NamedTuple):
    """The one or two rows of dates, the index of the first in its sheet, and the dates' columns."""

    rows: list[Row]
    start: int
    span: range


def find_headers(rows: list[Row]) -> list[Header]:
    """Return each header that has a column of labels, and a number below its dates."""
    headers: list[Header] = []
    for index in range(len(rows)):
        if not headers or index >= headers[-1].start + len(headers[-1].rows):
            header = _header_at(rows, index, may_have_one_date=not headers)
            if header is not None:
                headers.append(header)
    stops = [*(header.start for header in headers[1:]), len(rows)]
    found = []
    for header, stop in zip(headers, stops, strict=False):
        body = rows[header.start + len(header.rows) : stop]
        has_labels = header.span.start > 0 or header.span.stop < len(header.rows[-1].cells)
        if has_labels and any(_has_numbers(row, header) for row in body):
            found.append(header)
    return found


def reshape(sheet: Sheet, naming: Naming) -> Findings | None:
    """Return the wanted rows of each table, transposed, or None if the sheet has another layout.

    Raises:
        ValueError: A wanted name fits several series, or another table stands beside the first.
    """
    headers = find_headers(sheet.rows)
    if not headers:
        return None
    preamble = sheet.rows[: headers[0].start]
    shared = tuple(as_text(cell) for row in preamble for cell in row.cells if cell != "")
    findings = Findings(notes=sheet.unread_notes(preamble))
    stops = [*(header.start for header in headers[1:]), len(sheet.rows)]
    for header, stop in zip(headers, stops, strict=True):
        body = sheet.rows[header.start + len(header.rows) : stop]
        findings.add(_read_block(sheet, header, body, naming, shared))
    if not findings.parts and len(headers[0].span) < 2:
        return None  # One date may as well be part of a title.
    if not findings.parts:
        held = abbreviate(findings.others) or "nothing"
        return Findings(fault=f"{sheet.label} has dates across the top, and a row for {held}")
    return findings


def _header_at(rows: list[Row], index: int, may_have_one_date: bool) -> Header | None:
    """Return the header that begins with a row, if that row holds dates and no values."""
    row = rows[index]
    filled = [i for i, cell in enumerate(row.cells) if cell != ""]
    if not any(dates.frequency_of(row.cells[i]) for i in filled[-_LAST_CELLS:]):
        return None
    dated = [i for i in filled if dates.frequency_of(row.cells[i])]
    cells = [row.cells[i] for i in dated]
    if any(numbers.is_number(row.cells[i]) for i in filled if i not in dated):
        return None
    are_years = all(map(dates.is_bare_year, cells))
    if are_years and index + 1 < len(rows) and _has_parts_of_year(rows[index + 1], row, dated):
        parts = rows[index + 1]
        titled = [i for i in filled if i > dated[-1]]
        stop = titled[0] if titled else max(len(parts.cells), dated[-1] + 1)
        return Header([row, parts], index, range(dated[0], stop))

    if are_years:
        years = [int(as_text(cell)[:4]) for cell in cells]
        is_header = {abs(a - b) for a, b in itertools.pairwise(years)} == {1}
    elif all(map(numbers.is_number, cells)):
        is_header = columns.number_the_periods(cells)
    else:
        is_header = len(set(cells)) > 1 or (may_have_one_date and len(cells) == 1)
    # A cell that is no date but may be meant as one stays among the dates, to be refused.
    meant = [i for i in filled if i in dated or re.match(r"\w{0,2}\W?\d{4}", as_text(row.cells[i]))]
    if not is_header or 2 * len(dated) <= len(meant):
        return None
    after = [i for i in filled if i > meant[-1]]
    return Header([row], index, range(meant[0], after[0] if after else len(row.cells)))


def _has_parts_of_year(parts: Row, years: Row, dated: list[int]) -> bool:
    if _part_name(parts, dated[0]):
        return True
    return any(columns.is_year_and_part(years.cells[i], parts.cell(i)) for i in dated)


def _part_name(parts: Row, stop: int) -> str:
    """Return the label, such as "quarter", that says what a row's numbers count, or else ""."""
    names = [as_text(cell) for cell in parts.cells[:stop]]
    return next((name for name in names if letters_of(name) in PARTS_OF_YEAR), "")


def _has_numbers(row: Row, header: Header) -> bool:
    return any(map(numbers.is_number, row.cells[header.span.start : header.span.stop]))


def _read_block(
    sheet: Sheet, header: Header, body: list[Row], naming: Naming, shared: Labels
) -> Findings:
    """Find the wanted series among the rows below one header."""
    span = header.span
    names = [as_text(cell) for cell in header.rows[-1].cells]
    outside = [i for i in range(max(len(names), span.start)) if i not in span]
    names += [""] * (span.start - len(names))
    title = names[outside[0]]
    # Eurostat joins all labels with commas, under a title such as "unit,geo\TIME_PERIOD".
    joined = title.partition("\\")[0].split(",") if "\\" in title else [title]
    titles = (*joined, *(names[i] for i in outside[1:]))

    def labels_of(row: Row) -> Labels:
        first = as_text(row.cell(outside[0])).split(",", len(joined) - 1)
        first += [""] * (len(joined) - len(first))
        return (*first, *(as_text(row.cell(i)) for i in outside[1:]))

    def is_series(row: Row) -> bool:
        cells = [cell for cell in row.cells[span.start : span.stop] if cell != ""]
        if any(numbers.readings(cell) or re.match(r"\W?\d", as_text(cell)) for cell in cells):
            return True
        return any(label and naming.is_name(label) for label in labels_of(row))

    rows = [row for row in body if is_series(row) and any(labels_of(row))]
    series = [labels_of(row) for row in rows]
    chosen = {}
    for name, indices in labels.match_names(titles, series, naming, shared).items():
        fitting = [rows[i] for i in indices]
        described = [_labelled(header, rows[i], series[i]) for i in indices]
        distinct: dict[tuple[Cell, ...], int] = {}  # The BEA lists some series twice.
        for i in labels.at_best_frequency(titles, described):
            distinct.setdefault(tuple(fitting[i].cells[span.start : span.stop]), i)
        kept = [i for i in distinct.values() if described[i].frequencies] or [0]
        if len(kept) > 1:
            raise labels.ambiguity_error(sheet.label, name, titles, [described[i] for i in kept])
        chosen[name] = fitting[kept[0]]

    taken = {labels_of(row) for row in chosen.values()}
    others = [i for i, own in enumerate(series) if own not in taken]
    named = {row.number for row in (*chosen.values(), *(rows[i] for i in others))}
    findings = Findings(
        others=labels.describe(series, others),
        notes=sheet.unread_notes(row for row in body if row.number not in named),
    )
    _check_one_table(sheet, header, rows)
    if chosen:
        check_widths(sheet, names, list(chosen.values()))
        findings.parts.append(_transposed(sheet, header, chosen))
        words = abbreviate([names[i] or f"column {i + 1}" for i in outside])
        findings.notes.append(
            f"{sheet.label}: its dates run across row {header.rows[0].number}. "
            f"Read only as labels: {words}."
        )
    return findings


def _labelled(header: Header, row: Row, own: Labels) -> Labelled:
    layout = Layout(0, [], [], date_columns=tuple(range(len(header.rows))))
    known = [i for i in header.span if numbers.is_number(row.cell(i))]
    cells = [layout.date_cell(Row(0, [top.cell(i) for top in header.rows])) for i in known]
    return Labelled(own, row.number, frozenset(map(dates.frequency_of, cells)))


def _check_one_table(sheet: Sheet, header: Header, rows: list[Row]) -> None:
    """Refuse a column of labels among the dates. A column of marks may follow each date."""
    tops = {i: header.rows[-1].cell(i) for i in header.span}
    dated = [i for i in header.span if any(top.cell(i) != "" for top in header.rows)]
    has_marks = all(tops.get(i + 1, "") == "" for i in dated)
    for column in range(dated[0], dated[-1]):
        top = tops[column]
        if (len(header.rows) > 1 and top != "") or dates.readings(top, EXCEL_EPOCH):
            continue
        for row in rows:
            text = as_text(row.cell(column))
            is_flag = has_marks and top == "" and is_mark(text)
            if text[:1].isalpha() and not is_flag and not numbers.readings(text):
                raise ValueError(
                    f"{sheet.locate(row.number, column, '')}: {text[:60]!r} may begin another "
                    "table. Put that below the first, or in a file of its own."
                )


def _transposed(sheet: Sheet, header: Header, chosen: dict[str, Row]) -> Part:
    """Turn the rows of dates and the chosen rows into columns."""
    part = _part_name(header.rows[-1], header.span.start)
    names = ["year", part or "part"] if len(header.rows) == 2 else [part or "date"]
    count = len(names)
    names += list(chosen)
    sources = [*header.rows, *chosen.values()]
    # Values beyond the last date are kept, to be refused, unless a title says what they are.
    is_open = header.span.stop >= len(header.rows[-1].cells)
    stop = max(len(row.cells) for row in sources) if is_open else header.span.stop
    rows = [Row(i + 1, [row.cell(i) for row in sources]) for i in range(header.span.start, stop)]
    top = Row(header.rows[0].number, list(names))
    turned = replace(
        sheet,
        rows=[top, *(row for row in rows if not row.is_blank())],
        series_rows=tuple(row.number for row in sources),
    )
    wanted_columns = list(range(count, len(names)))
    layout = Layout(0, names, wanted_columns, tuple(range(count)), True, names_by_labels=True)
    return Part(turned, layout)
