"""Read a user's file of observables in model units."""

import csv
import io
import re
from collections.abc import Iterator
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from observables.data import Data, quarter

_MISSING = {"", "nan", "na", "n/a", "#n/a", "."}
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)


def read_data(path: str | PathLike[str]) -> Data:
    """A comma-separated file in UTF-8: a header, a column `date`, and a column for each observable."""
    path = Path(path)
    rows = _rows(path)
    line, header = next(rows, (1, []))
    dated = [i for i, name in enumerate(header) if name.lower() == "date"]
    if len(dated) != 1:
        raise ValueError(
            f"{path}, line {line}: the header must have one column named 'date', and commas between "
            f"the names. It reads {','.join(header)[:60]!r}."
        )
    names = [name for i, name in enumerate(header) if i != dated[0]]
    dates, values = [], []
    for line, cells in rows:
        if len(cells) != len(header):
            raise ValueError(f"{path}, line {line}: {len(cells)} cells, but the header has {len(header)}.")
        try:
            dates.append(quarter(cells.pop(dated[0])))
        except ValueError as error:
            raise ValueError(f"{path}, line {line}: {error}.") from None
        values.append([_number(cell, f"{path}, line {line}, column {n}") for n, cell in zip(names, cells, strict=True)])
    frame = pd.DataFrame(values, index=dates, columns=names)
    stray = frame.isna().all().to_numpy() & (frame.columns == "")  # from commas at the ends of the lines
    return Data(frame.loc[:, ~stray], source=str(path))


def _rows(path: Path) -> Iterator[tuple[int, list[str]]]:
    """The rows that are not blank, with their line numbers."""
    if not path.is_file():
        raise FileNotFoundError(f"There is no data file {path}.")
    try:
        text = path.read_bytes().decode("utf-8-sig")
    except UnicodeDecodeError:
        raise ValueError(f"{path} is not text in UTF-8. Save it as 'CSV UTF-8'.") from None
    reader = csv.reader(io.StringIO(text, newline=""), skipinitialspace=True)
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if any(cells):
                yield reader.line_num, cells
    except csv.Error as error:
        raise ValueError(f"{path}, line {reader.line_num}: {error}.") from None


def _number(cell: str, place: str) -> float:
    if cell.lower() in _MISSING:
        return np.nan
    if not _NUMBER.fullmatch(cell):
        raise ValueError(f"{place}: {cell!r} is not a number such as -1.25. Leave a missing value empty.")
    return float(cell)
