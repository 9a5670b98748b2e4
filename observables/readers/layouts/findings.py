"""Hold the plain tables that were found in a sheet, with an account of all else in it."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from observables.readers import dates
from observables.readers.header import Layout, is_word
from observables.readers.sheets import Row, Sheet


class Part(NamedTuple):
    """A plain table that has not been read yet. Its sheet holds nothing of any other table."""

    sheet: Sheet
    layout: Layout

    def has_numbers(self) -> bool:
        """Return whether a wanted column has a number, in a dated row if the table has dates."""
        return any(map(self.layout.has_data, self._data_rows()))

    def has_only_text(self) -> bool:
        """Return whether the wanted columns have words where their numbers should be."""
        cells = (row.cell(i) for row in self._data_rows() for i in self.layout.wanted_columns)
        return not self.has_numbers() and any(map(is_word, cells))

    def _data_rows(self) -> Iterator[Row]:
        for row in self.sheet.rows[self.layout.header_index + 1 :]:
            if not self.layout.date_columns or dates.frequency_of(self.layout.date_cell(row)):
                yield row


@dataclass
class Findings:
    """What a layout makes of a sheet.

    Attributes:
        parts: The tables that have a wanted series.
        others: The names of the series that are in none of them.
        notes: What was left out or assumed.
        warnings: What may have been left out by mistake.
        fault: Why there are no parts, though the sheet has this layout. Otherwise it is "".
    """

    parts: list[Part] = field(default_factory=list)
    others: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    fault: str = ""

    def has_numbers(self) -> bool:
        """Return whether any of the tables has a number."""
        return any(part.has_numbers() for part in self.parts)

    def add(self, more: "Findings") -> None:
        """Take in the findings from another piece of the file."""
        self.parts += more.parts
        self.others += more.others
        self.notes += more.notes
        self.warnings += more.warnings
        self.fault = self.fault or more.fault
