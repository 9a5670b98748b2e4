"""Part the years, quarters and months that share one column of dates, as in the ONS's files."""

from dataclasses import replace

from observables.readers import dates, numbers
from observables.readers.layouts.findings import Findings, Part
from observables.readers.sheets import EXCEL_EPOCH, Cell, Row

_MIN_MONTHS = 3  # Fewer months among quarters are more likely to be slips.


def split(part: Part) -> Findings:
    """Leave out the years, and give each series its quarters, or else its months."""
    sheet, layout = part
    head = sheet.rows[: layout.header_index + 1]
    body = sheet.rows[layout.header_index + 1 :]
    cells = layout.date_cells(body)
    frequencies = [dates.frequency_of(cell) for cell in cells]
    findings = Findings()

    def rows_but(*left_out: str) -> list[Row]:
        return [row for row, kind in zip(body, frequencies, strict=True) if kind not in left_out]

    def rows_of(frequency: str) -> list[Row]:
        return [row for row, kind in zip(body, frequencies, strict=True) if kind == frequency]

    years = [cell for cell, kind in zip(cells, frequencies, strict=True) if kind == "Y"]
    shorter = [cell for cell, kind in zip(cells, frequencies, strict=True) if kind not in "Y"]
    left_out = []
    if _are_annual_rows(years, shorter):
        left_out.append("Y")
        findings.notes += sheet.unread_notes(rows_of("Y"), "annual")
    if not _months_repeat_quarters(shorter):
        findings.parts.append(Part(replace(sheet, rows=head + rows_but(*left_out)), layout))
        return findings

    quarters = rows_of("Q")
    quarterly = [
        column
        for column in layout.wanted_columns
        if any(numbers.is_number(row.cell(column)) for row in quarters)
    ]
    monthly = [column for column in layout.wanted_columns if column not in quarterly]
    for columns, elsewhere, other in ((quarterly, monthly, "M"), (monthly, quarterly, "Q")):
        if columns:
            own = replace(
                layout,
                names=["" if i in elsewhere else name for i, name in enumerate(layout.names)],
                wanted_columns=columns,
                accounted_columns=(*layout.accounted_columns, *elsewhere),
            )
            findings.parts.append(Part(replace(sheet, rows=head + rows_but(*left_out, other)), own))
    if quarterly:
        names = ", ".join(layout.names[column] for column in quarterly)
        findings.notes += sheet.unread_notes(rows_of("M"), f"monthly, and {names} has quarters")
    else:
        findings.notes += sheet.unread_notes(quarters, "quarterly, with no values")
    return findings


def _are_annual_rows(years: list[Cell], shorter: list[Cell]) -> bool:
    """Return whether bare years stand for whole years, and are not quarters such as 2008.0."""
    if not years or not shorter:
        return False
    if all(dates.FRACTION in dates.readings(cell, EXCEL_EPOCH) for cell in shorter):
        return False
    # A single year may be a date that lost its quarter, unless all its quarters are there.
    year = dates.as_text(years[0])[:4]
    return len(years) > 1 or sum(year in dates.as_text(cell) for cell in shorter) >= 4


def _months_repeat_quarters(cells: list[Cell]) -> bool:
    """Return whether there are quarters, and months too that cannot be more of those quarters."""
    parsed = [date for date in map(dates.plain_date, cells) if date is not None]
    frequencies = [date.frequency for date in parsed]
    if "Q" not in frequencies or frequencies.count("M") < _MIN_MONTHS:
        return False
    quarters = [(date.day.year, (date.day.month - 1) // 3) for date in parsed]
    return len(set(quarters)) < len(quarters)
