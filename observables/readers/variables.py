"""Present the variables of a .mat or .m file as a table, with one vector for each series.

Such a file has dates only if it has the variable INIT__, as Dynare writes it.
"""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from observables.readers.header import Wanted
from observables.readers.mat_file import read_mat
from observables.readers.matlab.statements import read_m
from observables.readers.selection import Selection, periods_from
from observables.series import RawSeries
from observables.text import abbreviate

MATLAB_SUFFIXES = (".mat", ".m")
_DYNARE_METADATA = ("INIT__", "FREQ__", "NAMES__", "DATA__", "TEX__", "OPS__", "TAGS__")
_DYNARE_DATE = re.compile(r"(?P<year>\d{1,4})(?P<unit>[YAHSQMW])(?P<part>\d{0,2})", re.ASCII)
_PERIODS_PER_YEAR = {"Y": 1, "A": 1, "H": 2, "S": 2, "Q": 4, "M": 12, "W": 52}

# An error stands in for a value that is unknown, and says why it is.
_Variables = Mapping[str, np.ndarray | list[str] | ValueError]


class VariableTable:
    """The series of a MATLAB file, with the interface of a `Table` except for `header_row`.

    Args:
        path: The .mat or .m file.
        wanted: Says whether a variable's name is one that the caller wants.
        sought: A list of those names, for the error if the file has none of them.
        selection: Gives the first quarter, if the file has no dates.
    """

    def __init__(self, path: Path, wanted: Wanted, sought: str, selection: Selection) -> None:
        self.label = str(path)
        self.header_place = self.label
        self.stem = path.stem
        self._selection = selection
        is_script = path.suffix.lower() == ".m"
        skipped: list[str] = []
        self._variables: _Variables = read_m(path) if is_script else read_mat(path, skipped)
        for name in filter(wanted, skipped):
            raise ValueError(
                f"{path}, variable {name}: it is a struct, a table or the like, but a series must "
                "be one vector of real numbers."
            )
        self._series = self._find_series()
        self.names = list(self._series)
        self.wanted_columns = [i for i, name in enumerate(self.names) if wanted(name)]
        self.others = [name for name in self.names if not wanted(name)] + skipped
        if not self.wanted_columns:
            held = ", ".join(self.others)[:200] or "no vector of numbers"
            raise ValueError(f"{path}: no variable is named as one of: {sought}. It holds: {held}")
        self._first_period = self._read_first_period()
        self.dated = self._first_period is not None
        self.notes: list[str] = []
        self.warnings: list[str] = []
        beside = [
            name
            for name, value in self._variables.items()
            if name not in _DYNARE_METADATA and self._series.get(name) is not value
        ]
        if beside:
            self.notes.append(
                f"{path}: not used, as DATA__ holds the series: {abbreviate(beside)}."
            )
        self._name_by_length: dict[int, str] = {}  # the first series of each length that was read

    def series(self, column: int, stored: bool = False) -> RawSeries:
        """Read the variable `names[column]`. `stored` matters only to a workbook's `Table`."""
        name = self.names[column]
        origin = f"{self.label}, variable {name}"
        values = self._vector(name, origin)
        self._check_same_length(name, len(values), origin)
        if self._first_period is None:
            periods = self._selection.quarters(len(values), self.label)
        else:
            periods = periods_from(self._first_period, len(values), self.label)
        lowest = np.nan_to_num(values, nan=np.inf).argmin()
        lowest_at = f"{origin}, row {lowest + 1}"
        return RawSeries(pd.Series(values, periods), origin, lowest_at=lowest_at)

    def _vector(self, name: str, origin: str) -> np.ndarray:
        """Return a series with one axis, or refuse it unless it is a vector with no infinity."""
        value = self._series[name]
        if isinstance(value, ValueError):
            raise ValueError(
                f"{value} {name} rests on it. Run the file in MATLAB or Octave, and save a .mat "
                "file."
            )
        if isinstance(value, list) or not value.size or value.size != max(value.shape):
            found = "text" if isinstance(value, list) else " x ".join(map(str, value.shape))
            raise ValueError(
                f"{origin}: it is {found}, but a series must be one vector of numbers."
            )
        values = value.ravel().astype(np.float64)
        is_infinite = np.isinf(values)
        if is_infinite.any():
            row = is_infinite.argmax() + 1
            raise ValueError(f"{origin}, row {row}: it is infinite. Write a missing value as NaN.")
        return values

    def _check_same_length(self, name: str, length: int, origin: str) -> None:
        """Refuse a series whose length differs from that of one that was read before."""
        self._name_by_length.setdefault(length, name)
        for other_length, other in self._name_by_length.items():
            if other_length != length:
                raise ValueError(
                    f"{origin}: it has {length} values, but {other} has {other_length}. "
                    "Make them as long, with NaN for the missing quarters."
                )

    def _metadata(self, name: str) -> np.ndarray | list[str] | None:
        """Return one of Dynare's special variables, or None if the file does not set it."""
        value = self._variables.get(name)
        if isinstance(value, ValueError):
            raise ValueError(f"{value} {name} rests on it. Write its value out.")
        return value

    def _find_series(self) -> _Variables:
        """Return the columns of DATA__ by their NAMES__, or else the file's ordinary variables."""
        data = self._metadata("DATA__")
        if data is not None:
            names = self._metadata("NAMES__")
            if not isinstance(names, list) or len(set(names)) != len(names):
                names = []
            if isinstance(data, list) or data.shape[1:] != (len(names),):
                raise ValueError(
                    f"{self.label}: NAMES__ must have one name for each column of DATA__, "
                    "and none twice."
                )
            if names:
                return dict(zip(names, data.T, strict=True))
        return {
            name: value for name, value in self._variables.items() if name not in _DYNARE_METADATA
        }

    def _read_first_period(self) -> pd.Period | None:
        """Return the quarter or month in INIT__, checked against FREQ__, or None if undated."""
        start = self._metadata("INIT__")
        frequency = self._metadata("FREQ__")
        text = "".join(start).strip().upper() if isinstance(start, list) else ""
        if text in ("1Y", "1A"):  # Dynare writes these for data that have no dates.
            return None
        match = _DYNARE_DATE.fullmatch(text)
        if start is not None and not match:
            raise ValueError(
                f"{self.label}: INIT__ must be the first date as text, such as '1947Q3'."
            )
        per_year = _PERIODS_PER_YEAR[match["unit"]] if match else 4
        if frequency is not None and np.ravel(frequency).tolist() != [per_year]:
            raise ValueError(
                f"{self.label}: FREQ__ must be 4 for quarters, or 12 with an INIT__ such as "
                "'1950M1'."
            )
        if not match or text == "1Q1":
            return None
        if per_year not in (4, 12):
            kind = {1: "annual", 2: "half-yearly", 52: "weekly"}[per_year]
            raise ValueError(
                f"{self.label} is {kind}, going by INIT__. The model needs quarterly or monthly "
                "data."
            )
        year = int(match["year"])
        part = int(match["part"] or 0)
        if not 1700 <= year <= 2200 or not 1 <= part <= per_year:
            raise ValueError(
                f"{self.label}: INIT__ is {text}, which is no date. Write it as '1947Q3'."
            )
        return pd.Period(year=year, month=part * 12 // per_year, freq=match["unit"])
