"""Read a column of numbers, which may be written with a decimal point or a decimal comma."""

import math
import re
from collections.abc import Callable, Iterable, Sequence

from observables.readers.marks import split_mark
from observables.readers.sheets import Cell

_MISSING = {
    "",
    "#n/a n/a",
    *". .. ... - -- : na n/a n.a. n.a #n/a #na #nv nd nan -nan <na> null none missing".split(),
    *"--- .... ..... n.d. (na) (d) [x] [c] [z] [u]".split(),
}
_TO_ASCII = str.maketrans(
    "\N{MINUS SIGN}\N{EN DASH}\N{EM DASH}\N{RIGHT SINGLE QUOTATION MARK}", "---'"
)
_DECIMAL_MARKS = (".", ",")
_THOUSANDS_SEPARATORS = {".": ", '", ",": ". '"}  # by decimal mark
_PATTERNS = {
    mark: re.compile(
        rf"[-+]?(?=[{mark}]?\d)"
        rf"(\d*|[1-9]\d{{0,2}}([{separators}])\d{{3}}(\2\d{{3}})*)"  # plain, or in groups of three
        rf"([{mark}]\d*)?(e[-+]?\d+)?",
        re.ASCII,
    )
    for mark, separators in _THOUSANDS_SEPARATORS.items()
}


def readings(cell: Cell) -> dict[str, float]:
    """Return a cell's value under each decimal mark with which it is a number.

    So "1,234" gives `{".": 1234.0, ",": 1.234}`. A missing value is NaN under both marks, and a
    cell that is no number gives an empty dictionary. A publisher's mark, as in "0.3 p", is ignored.
    """
    if isinstance(cell, float):
        return dict.fromkeys(_DECIMAL_MARKS, cell)
    if not isinstance(cell, str):
        return {}
    return _text_readings(cell) or _text_readings(split_mark(cell)[0])


def mark_of(cell: Cell) -> str:
    """Return the publisher's mark that `readings` ignores in a cell, or ""."""
    if not isinstance(cell, str) or (cell[-1:].isdigit() and cell[0].isdigit()):
        return ""
    return "" if _text_readings(cell) else split_mark(cell)[1]


def _text_readings(text: str) -> dict[str, float]:
    text = text.lower().translate(_TO_ASCII)
    if text in _MISSING:
        return dict.fromkeys(_DECIMAL_MARKS, math.nan)
    text = text.removesuffix("%").rstrip()
    # Accountants write a negative number as (1.5) or 1.5-.
    if text.startswith("(") and text.endswith(")"):
        text = f"-{text[1:-1]}"
    elif text.endswith("-"):
        text = f"-{text[:-1]}"
    values = {}
    for mark, pattern in _PATTERNS.items():
        if pattern.fullmatch(text):
            ungrouped = re.sub(f"[{_THOUSANDS_SEPARATORS[mark]}]", "", text)
            value = float(ungrouped.replace(",", "."))
            if math.isfinite(value):
                values[mark] = value
    return values


def is_number(cell: Cell) -> bool:
    """Return whether a cell holds a number. A missing value is not one."""
    return any(not math.isnan(value) for value in readings(cell).values())


def read_numbers(
    cells: Sequence[Cell],
    locate: Callable[[int], str],
    neighbours: Iterable[Cell],
    separator: str | None,
) -> list[float]:
    """Read a column under one decimal mark. A missing value is NaN.

    The mark is settled by the column's own cells, or else by its neighbours, or else by the file's
    separator.

    Args:
        cells: The column.
        locate: Gives the file, row and column of the cell with an index, for messages.
        neighbours: The table's other cells. They are read only if the column is ambiguous.
        separator: The character between the cells of a text file, or None for a workbook.

    Raises:
        ValueError: A cell is no number, or the decimal marks are mixed or cannot be settled.
    """
    candidates = [readings(cell) for cell in cells]
    for i, values in enumerate(candidates):
        if not values:
            raise ValueError(
                f"{locate(i)}: {str(cells[i])[:60]!r} is not a number. Leave a missing value empty."
            )
    mark = _mark_of_column(cells, candidates, locate)
    if mark is None:
        mark = _mark_from_context(cells, candidates, locate, neighbours, separator)
    return [values[mark] for values in candidates]


def _mark_of_column(
    cells: Sequence[Cell], candidates: list[dict[str, float]], locate: Callable[[int], str]
) -> str | None:
    """Return the decimal mark that some cell requires, or None if all can be read either way."""
    need_point = [i for i, values in enumerate(candidates) if "," not in values]
    need_comma = [i for i, values in enumerate(candidates) if "." not in values]
    if need_point and need_comma:
        minority, majority = sorted([need_point, need_comma], key=len)
        raise ValueError(
            f"{locate(minority[0])}: {cells[minority[0]]!r} has another decimal mark than "
            f"{cells[majority[0]]!r} in the same column."
        )
    if need_point:
        return "."
    return "," if need_comma else None


def _mark_from_context(
    cells: Sequence[Cell],
    candidates: list[dict[str, float]],
    locate: Callable[[int], str],
    neighbours: Iterable[Cell],
    separator: str | None,
) -> str:
    """Return the decimal mark of a column in which every cell can be read either way."""
    # A missing value is not ambiguous: a difference of NaNs is not above 0.
    ambiguous = [i for i, values in enumerate(candidates) if abs(values["."] - values[","]) > 0]
    if not ambiguous:
        return "."
    required = {next(iter(values)) for values in map(readings, neighbours) if len(values) == 1}
    if len(required) == 1:
        return required.pop()
    # Semicolons go with decimal commas, and other separators with points. That is evidence enough
    # to take the usual mark as a decimal one, but not to take the other as grouping thousands.
    usual_mark = "," if separator == ";" else "."
    for i in ambiguous:
        if usual_mark not in str(cells[i]):
            low, high = sorted(candidates[i].values(), key=abs)
            raise ValueError(
                f"{locate(i)}: {cells[i]!r} may be {low:g} or {high:g}, and no other cell settles "
                "it. Save the file with commas between the columns, decimal points, and nothing "
                "between the thousands."
            )
    return usual_mark
