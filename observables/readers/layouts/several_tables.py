"""Find all the plain tables in a sheet, above and beside each other."""

from observables.readers import numbers
from observables.readers.dates import as_text
from observables.readers.header import Wanted, is_word
from observables.readers.layouts import side_by_side, stacked
from observables.readers.layouts.columns import dated_layouts
from observables.readers.layouts.findings import Findings, Part
from observables.readers.sheets import HEAD_ROWS, Row, Sheet


def find(sheet: Sheet, wanted: Wanted) -> Findings:
    """Return the dated tables that have a wanted column, and name the rest of the sheet."""
    findings = Findings()
    unread: list[Row] = []
    for piece in stacked.split(sheet, wanted):
        part = _table_in(piece, wanted)
        if part is None:
            unread += piece.rows
            findings.warnings += _lost_series_warnings(piece, wanted)
            continue
        blocks = side_by_side.split(*part)
        if len(blocks) == 1:
            findings.parts.append(part)
        else:
            findings.add(_tables_beside(blocks, wanted))
    if findings.has_numbers():  # A list of the series with their first dates may look like a table.
        for part in filter(Part.has_only_text, findings.parts):
            unread += part.sheet.rows
            findings.warnings += _lost_series_warnings(part.sheet, wanted)
        findings.parts = [part for part in findings.parts if not part.has_only_text()]
    findings.notes += sheet.unread_notes(unread)
    return findings


def _table_in(sheet: Sheet, wanted: Wanted, numbered: bool = False) -> Part | None:
    layouts = dated_layouts(sheet.rows[:HEAD_ROWS], wanted, numbered)
    return Part(sheet, layouts[0]) if layouts else None


def _tables_beside(blocks: list[Sheet], wanted: Wanted) -> Findings:
    note = f"{len(blocks)} tables stand side by side, and each is read by its own dates."
    findings = Findings(notes=[f"{blocks[0].label}: {note}"])
    for block in blocks:
        part = _table_in(block, wanted, numbered=True)
        if part is not None:
            findings.parts.append(part)
            continue
        findings.warnings += _lost_series_warnings(block, wanted)
        header = max(block.rows[:HEAD_ROWS], key=lambda row: sum(map(is_word, row.cells)))
        for column in range(max(len(row.cells) for row in block.rows)):
            if any(row.cell(column) != "" for row in block.rows):
                findings.others.append(as_text(header.cell(column)) or f"column {column + 1}")
    return findings


def _lost_series_warnings(sheet: Sheet, wanted: Wanted) -> list[str]:
    """Warn if a piece of a sheet that is not read has a wanted name, and numbers."""
    if not any(numbers.is_number(cell) for row in sheet.rows for cell in row.cells):
        return []
    for row in sheet.rows[:HEAD_ROWS]:
        for cell in row.cells:
            if is_word(cell) and wanted(str(cell)):
                return [
                    f"{sheet.label}, row {row.number}: {cell} is named here, but heads no column "
                    "of dated numbers, and is not read from here."
                ]
    return []
