"""Read the text format in which Octave saves variables by default.

Each variable is a record: the lines `# name: x` and `# type: matrix`, fields such as `# rows: 2`,
and then the values.
"""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from observables.readers.sheets import MAX_CELLS, check_limit

_RECORD_START = re.compile(r"^[#%] name: (.*)\n[#%] type: (?:global )?(.*)\n", re.MULTILINE)
_FIELD = re.compile(r"^[#%] (\w+): *(\d+)$", re.MULTILINE)
_REAL_KINDS = re.compile(r"(float |u?int\d+ )?(scalar|matrix)|bool( matrix)?")
_STRING_KINDS = ("string", "sq_string", "null_string", "null_sq_string")


class _Record(NamedTuple):
    """A variable, or an element of one. `body` is the text up to the next record."""

    name: str
    kind: str
    body: str

    @property
    def fields(self) -> dict[str, int]:
        return {name: int(number) for name, number in _FIELD.findall(self.body)}

    @property
    def words(self) -> list[str]:
        """The values as text. If there is a field `ndims`, that many sizes come first."""
        return re.sub(r"(?m)^[#%].*", "", self.body).split()

    @property
    def shape(self) -> list[int]:
        fields = self.fields
        if "ndims" in fields:
            return [int(word) for word in self.words[: fields["ndims"]]]
        return [fields.get("rows", 1), fields.get("columns", 1)]

    @property
    def text_rows(self) -> list[str]:
        """The rows of a string, without their padding."""
        return [row.rstrip(" \0") for row in re.findall(r"(?m)^[#%] length: \d+\n(.*)", self.body)]

    @property
    def is_one_string(self) -> bool:
        return self.kind in _STRING_KINDS and len(self.text_rows) <= 1

    @property
    def child_count(self) -> int:
        """The number of records directly within a cell array, a struct or a function."""
        if self.kind == "cell":
            return math.prod(self.shape)
        return 0 if self.kind in _STRING_KINDS else self.fields.get("length", 0)


def read_octave_text(
    content: bytes, label: str, skipped: list[str]
) -> dict[str, np.ndarray | list[str]]:
    """Return the file's real arrays and texts, by name. The other names are added to `skipped`.

    Raises:
        ValueError: The file is damaged. The caller adds the file's name to the message.
    """
    text = content.decode("utf-8-sig", "replace").replace("\r\n", "\n")
    _, *pieces = _RECORD_START.split(text)  # a name, a kind and a body for each record
    if not pieces or not text.endswith("\n"):
        raise ValueError("it has no variables, or is cut short")
    records = map(_Record, pieces[0::3], pieces[1::3], pieces[2::3])
    variables: dict[str, np.ndarray | list[str]] = {}
    cell_count = 0
    for record in records:
        nested = _take_nested(record, records)
        if record.kind in _STRING_KINDS:
            variables[record.name] = record.text_rows
        elif record.kind == "cell" and all(element.is_one_string for element in nested):
            variables[record.name] = ["".join(element.text_rows) for element in nested]
        else:
            array = _real_array(record, label)
            if array is None:
                skipped.append(record.name)
            else:
                cell_count += array.size
                check_limit(label, cell_count, MAX_CELLS, "cells")
                variables[record.name] = array
    return variables


def colon(first: float, step: float, last: float, label: str) -> np.ndarray:
    """Return the row `first:step:last`. It reaches `last` in spite of rounding, as in 0:0.1:0.3."""
    count = 0
    if step:
        steps = (last - first) / step
        if not math.isfinite(steps):
            raise ValueError("a range has no end")
        tolerance = 2 * math.ulp(max(abs(first), abs(last))) / abs(step)  # in steps
        count = max(math.floor(steps + min(tolerance, 0.5)) + 1, 0)
    check_limit(label, count, MAX_CELLS, "cells")
    row = first + step * np.arange(count)
    clipped = np.minimum(row, last) if step > 0 else np.maximum(row, last)
    return clipped[None, :]


def _take_nested(record: _Record, records: Iterator[_Record]) -> list[_Record]:
    """Take from `records` all that lie within `record`, at any depth.

    They follow it in the file, and only their count shows where they end.
    """
    nested = []
    remaining = record.child_count
    while remaining:
        child = next(records, None)
        if child is None:
            raise ValueError(f"{record.name} is cut short")
        remaining += child.child_count - 1
        nested.append(child)
    return nested


def _real_array(record: _Record, label: str) -> np.ndarray | None:
    """Return a record's real numbers as an array, or None if it is of another kind."""
    is_range = record.kind in ("range", "double_range")
    is_diagonal = record.kind == "diagonal matrix"
    if not (is_range or is_diagonal or _REAL_KINDS.fullmatch(record.kind)):
        return None
    shape = record.shape
    if is_range:
        first, last, step = _values(record, count=3).tolist()
        return colon(first, step, last, label)
    if is_diagonal:
        diagonal = _values(record, count=min(shape))
        check_limit(label, math.prod(shape), MAX_CELLS, "cells")
        matrix = np.zeros(shape)
        np.fill_diagonal(matrix, diagonal)
        return matrix
    # With `ndims` the values run down the columns. With `rows` and `columns` they run along rows.
    values = _values(record, count=math.prod(shape))
    return values.reshape(shape, order="F" if record.fields.get("ndims") else "C")


def _values(record: _Record, count: int) -> np.ndarray:
    """Return a record's numbers, of which there must be `count`."""
    words = record.words[record.fields.get("ndims", 0) :]
    values = np.array([math.nan if word == "NA" else float(word) for word in words])
    if len(values) != count:
        raise ValueError(f"{record.name} has too few or too many values")
    return values
