"""Describe a table for people to read, which HTML, LaTeX and Excel each set in their own way."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

_MAX_COLUMNS_PER_PAGE = 8
_MAX_DIGITS = 5  # A large number loses its decimals beyond this many digits.
_NOISE = 1e-7  # Anything smaller is rounding error.
_SMALLEST_MOVEMENT = 1e-5  # as a share of a path's level


class Interval(NamedTuple):
    """A band of values, which is shown as "low to high"."""

    low: float
    high: float


Cell = float | Interval | str


@dataclass(frozen=True)
class Row:
    """One row of a `Table`.

    Attributes:
        label: The text at the left.
        cells: A value for each column.
        detail: Small print that goes with the label, such as the units.
        digits: How many decimals to show, for all cells or for each. None shows four significant
            digits.
        minor: Whether the row belongs to the one before, as a band belongs to its mean.
    """

    label: str
    cells: Sequence[Cell]
    detail: str = ""
    digits: int | Sequence[int | None] | None = 2
    minor: bool = False

    def decimals(self) -> Sequence[int | None]:
        """Return `digits` with an entry for each cell."""
        if isinstance(self.digits, Sequence):
            return self.digits
        return [self.digits] * len(self.cells)

    def texts(self) -> list[str]:
        """Format each cell."""
        pairs = zip(self.cells, self.decimals(), strict=True)
        return [as_text(cell, digits) for cell, digits in pairs]


@dataclass(frozen=True)
class Table:
    """A table with labelled rows and columns.

    Attributes:
        name: A name that is short enough for a worksheet's tab.
        title: The table's heading.
        columns: The headings of the cells' columns.
        rows: The rows, from the top.
        note: Small print under the table.
        corner: The heading of the rows' labels.
    """

    name: str
    title: str
    columns: Sequence[str]
    rows: Sequence[Row]
    note: str = ""
    corner: str = ""

    def holds_text(self) -> list[bool]:
        """Say for each column whether it holds only text, which is aligned to the left."""
        return [
            all(isinstance(row.cells[i], str) for row in self.rows)
            for i in range(len(self.columns))
        ]

    def in_parts(self) -> list["Table"]:
        """Split the table by column into parts that fit a page. Only the last part has the note."""
        count = math.ceil(len(self.columns) / _MAX_COLUMNS_PER_PAGE)
        width = math.ceil(len(self.columns) / count)
        parts = []
        for i in range(count):
            span = slice(i * width, (i + 1) * width)
            rows = [
                replace(row, cells=row.cells[span], digits=row.decimals()[span])
                for row in self.rows
            ]
            title = self.title if i == 0 else f"{self.title}, continued"
            note = self.note if i == count - 1 else ""
            part = replace(self, title=title, columns=self.columns[span], rows=rows, note=note)
            parts.append(part)
        return parts


def as_text(cell: Cell, digits: int | None) -> str:
    """Format a cell with `digits` decimals, and leave a number that is not finite blank.

    A number gets four significant digits instead if `digits` is None, or from a billion up.
    """
    if isinstance(cell, str):
        return cell
    if isinstance(cell, Interval):
        if not np.isfinite(cell).all():
            return ""
        return f"{as_text(cell.low, digits)} to {as_text(cell.high, digits)}"
    if not math.isfinite(cell):
        return ""
    spec = "z.4g" if digits is None or abs(cell) >= 1e9 else f"z,.{digits}f"
    return format(cell, spec).replace("-", "\N{MINUS SIGN}")


def decimals_for(values: ArrayLike, minimum: int = 1, noise: float = _NOISE) -> int:
    """Choose the decimals of some values by the size of the largest.

    Args:
        values: The values. Those that are not finite are ignored.
        minimum: The decimals of values of an ordinary size. Small ones get more, so as to show two
            digits. Large ones get fewer, so as to show no more than five.
        noise: The size below which the values count as zero.
    """
    largest = np.abs(_finite(values)).max(initial=0)
    if largest < max(noise, _NOISE):
        return minimum
    magnitude = math.floor(math.log10(largest))
    usual = min(minimum, _MAX_DIGITS - 1 - magnitude)
    return max(0, usual, 1 - magnitude)


def path_decimals(values: ArrayLike, minimum: int = 1) -> int:
    """Choose decimals as `decimals_for` does, with more if those would hide a path's movement.

    A gross interest rate that goes from 1.0052 to 1.0056 needs four.
    """
    decimals = decimals_for(values, minimum)
    finite = _finite(values)
    spread = np.ptp(finite) if len(finite) else 0.0
    if spread <= max(_NOISE, _SMALLEST_MOVEMENT * np.abs(finite).max(initial=0)):
        return decimals
    return max(decimals, -math.floor(math.log10(spread)))


def _finite(values: ArrayLike) -> np.ndarray:
    array = np.asarray(values, dtype=float)
    return array[np.isfinite(array)]
