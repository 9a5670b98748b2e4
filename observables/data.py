"""Validate and hold quarterly data in model units."""

import copy
import datetime
import hashlib
import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from observables.spacing import check_years
from observables.text import abbreviate, clean_text, drop_invisible
from observables.time_zones import days_of_index


class Data:
    """Observables in model units, with what is needed to report them.

    The arguments are copied, and the data cannot be changed afterwards.

    Args:
        frame: A column for each observable and a row for each quarter. NaN is missing. The
            quarters are its index or its column `date`: periods, dates, or text such as 2008Q4.
        population_growth: The change in the log of the trend population, by quarter, as a fraction.
            Its first and last values stand for any quarters outside it. Without it, growth is
            reported per head.
        source: Where the data came from, in words.
        vintage: The day on which the data were known, such as "2026-11-30".
        notes: What a reader of the results should know about the data.
        running: Like `frame`, for quarters that have not ended, from the days or months so far.
            Only conditioning uses it.

    Raises:
        ValueError: There are no data, a column or a quarter appears twice, a quarter is skipped or
            cannot be read, or a value is neither missing nor a finite number.
    """

    # Only `attach_provenance` sets these, for data that the pipeline has loaded.
    _layers: tuple[Any, ...] = ()
    _origins: Mapping[str, str] = {}

    def __init__(
        self,
        frame: pd.DataFrame,
        population_growth: pd.Series | None = None,
        *,
        source: str = "DataFrame",
        vintage: str | None = None,
        notes: Sequence[str] = (),
        running: pd.DataFrame | None = None,
    ) -> None:
        self._frame = _as_quarterly_frame(frame, source)
        notes = list(notes)
        if _has_two_sets_of_dates(frame, self._frame):
            notes.append(f"{source}: the column 'date' gives the quarters. The index is not used.")
        self._population_growth = None
        if population_growth is not None:
            growth = pd.Series(population_growth).dropna().to_frame("population_growth")
            growth = _as_quarterly_frame(growth, "population_growth")
            self._population_growth = growth["population_growth"]
        self._running = self._frame.iloc[:0]
        if running is not None and len(running):
            running = _as_quarterly_frame(running, "running", allow_gaps=True)
            self._running = running.reindex(columns=self._frame.columns)
            unused = [name for name in running if name not in self._frame]
            if unused:
                notes.append(f"running: not used, as the data lack them: {abbreviate(unused)}.")
        self._source = source
        self._vintage = vintage
        self._notes = tuple(notes)

    @property
    def frame(self) -> pd.DataFrame:
        """Return a copy of the data, (quarters, observables), with a quarterly PeriodIndex."""
        return self._frame.copy()

    @property
    def running(self) -> pd.DataFrame:
        """Return a copy of the values so far in quarters that have not ended. It may be empty."""
        return self._running.copy()

    @property
    def population_growth(self) -> pd.Series | None:
        """Return a copy of the log change of the trend population by quarter, or None."""
        return None if self._population_growth is None else self._population_growth.copy()

    @property
    def source(self) -> str:
        """Return where the data came from, in words."""
        return self._source

    @property
    def vintage(self) -> str | None:
        """Return the day on which the data were known, such as "2026-11-30", or None."""
        return self._vintage

    @property
    def notes(self) -> tuple[str, ...]:
        """Return what a reader of the results should know about the data."""
        return self._notes

    @property
    def hash(self) -> str:
        """Return the SHA-256 of the names, dates and values, in hexadecimal.

        It covers `frame`, `population_growth` and `running`, but not the source, vintage or notes.
        """
        # NaN has many bit patterns, so it is hashed as infinity, which the data cannot hold.
        digest = hashlib.sha256()
        for table in (self._frame, self._population_growth):
            if table is not None:
                labels = [str(table.index[0]), len(table), *pd.DataFrame(table).columns]
                digest.update(repr(labels).encode())
                digest.update(table.fillna(np.inf).to_numpy(dtype="<f8").tobytes())
        if len(self._running):
            digest.update(self._running.index.asi8.astype("<i8").tobytes())
            digest.update(self._running.fillna(np.inf).to_numpy(dtype="<f8").tobytes())
        return digest.hexdigest()

    def summary(self) -> pd.DataFrame:
        """Describe the span and the source of each observable.

        Returns:
            A table of text with a row for each observable. Its columns are the `first` and `last`
                quarters that have a value, the `gaps` between them, any `running` quarter, and the
                `source`.
        """
        rows = {}
        for key, column in self._frame.items():
            known = column.dropna().index
            span = [str(known[0]), str(known[-1])] if len(known) else ["", ""]
            running = ", ".join(map(str, self._running[key].dropna().index))
            origin = self._origins.get(key, self._source)
            rows[key] = [*span, _describe_gaps(known), running, origin]
        columns = ["first", "last", "gaps", "running", "source"]
        return pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("observable")

    def __repr__(self) -> str:
        dates = self._frame.index
        count = self._frame.shape[1]
        return f"<Data: {count} series, {dates[0]} to {dates[-1]}, from {self.source}>"


def attach_provenance(data: Data, layers: Iterable[Any], origins: Mapping[str, str]) -> None:
    """Record what newly made data were made from.

    Args:
        data: Data that have not been handed to the user yet.
        layers: The pipeline's `DataLayer`s, from which the data can be made again.
        origins: Where each observable came from, in words, for `Data.summary`. An observable that
            is not listed gets the data's `source`.
    """
    data._layers = tuple(layers)  # noqa: SLF001
    data._origins = origins  # noqa: SLF001


def source_layers(data: Data) -> tuple[Any, ...]:
    """Return the `DataLayer`s that the data were loaded from. A user's own `Data` has none."""
    return data._layers  # noqa: SLF001


def without_layers(data: Data) -> Data:
    """Return the same data without their raw series, which would be large to send to workers."""
    light = copy.copy(data)
    light._layers = ()  # noqa: SLF001
    return light


def quarter(label: object) -> pd.Period:
    """Convert a period, a date, or text such as 2008Q4 or 2008-12-31, to a calendar quarter.

    Any other form raises a ValueError, so that nothing is guessed.
    """
    if isinstance(label, pd.Period) and label.freqstr == "Q-DEC":
        return label
    if isinstance(label, datetime.date) and label is not pd.NaT:
        return _quarter_of_month(label.year, label.month)
    if isinstance(label, str):
        text = clean_text(label)
        match = re.fullmatch(r"([12]\d{3})[-: ]?[Qq]([1-4])", text)
        if match:
            return pd.Period(year=int(match[1]), quarter=int(match[2]), freq="Q")
        match = re.fullmatch(r"([12]\d{3})-(0[1-9]|1[0-2])-[0-3]\d", text)
        if match:
            return _quarter_of_month(int(match[1]), int(match[2]))
    raise ValueError(f"{label!r} is not a quarter. Write it as 2008Q4 or 2008-12-31")


def _quarter_of_month(year: int, month: int) -> pd.Period:
    return pd.Period(year=year, quarter=(month + 2) // 3, freq="Q")


def _describe_gaps(known: pd.PeriodIndex) -> str:
    """List the quarters that are missing between the known ones, as in "2000Q3, 2001Q1-2001Q2"."""
    gaps = []
    for before, after in pairwise(known):
        first, last = before + 1, after - 1
        if first == last:
            gaps.append(str(first))
        elif first < last:
            gaps.append(f"{first}-{last}")
    return ", ".join(gaps)


def _as_quarterly_frame(frame: pd.DataFrame, source: str, allow_gaps: bool = False) -> pd.DataFrame:
    """Validate a table, and return a copy that holds floats and is sorted by quarter."""
    if not isinstance(frame, pd.DataFrame):
        raise ValueError(
            f"The data must be a DataFrame with a row for each quarter, not {type(frame).__name__}."
        )
    names = pd.Index([drop_invisible(str(name)) for name in frame.columns])
    if names.has_duplicates:
        raise ValueError(f"{source}: the column {names[names.duplicated()][0]!r} appears twice.")
    if not names.equals(frame.columns):
        frame = frame.set_axis(names, axis=1)
    if "date" in frame.columns:
        # If the index holds the quarters, a column of floats is a series, even one named "date".
        is_series = isinstance(frame.index, pd.PeriodIndex) and frame["date"].dtype.kind == "f"
        if not is_series:
            frame = frame.set_index("date")
    if frame.empty:
        raise ValueError(f"{source}: there are no data.")
    dates = _as_quarters(frame.index, source)
    skipped = pd.period_range(dates.min(), dates.max()).difference(dates)
    if len(skipped):
        days = [datetime.date(date.year, date.month, 1) for date in dates]
        doubt = check_years(days, locate=lambda i: f"{source}, {dates[i]}")
        if not allow_gaps:
            raise ValueError(
                f"{source}: there is no row for {skipped[0]}. "
                f"Keep the row, with its values missing. {doubt}".rstrip()
            )
    columns = {
        str(name): _as_floats(column.set_axis(dates), source) for name, column in frame.items()
    }
    return pd.DataFrame(columns, index=dates).sort_index()


def _has_two_sets_of_dates(given: pd.DataFrame, read: pd.DataFrame) -> bool:
    """Return whether a table was dated by its column `date`, though its index holds more."""
    by_column = len(read.columns) < len(given.columns)
    return by_column and given.index.dtype.kind not in "iu"


def _as_quarters(labels: pd.Index, source: str) -> pd.PeriodIndex:
    are_stamps = isinstance(labels, pd.DatetimeIndex) or labels.inferred_type == "datetime"
    if are_stamps and not labels.hasnans:
        labels = days_of_index(labels, source)
    if isinstance(labels, pd.PeriodIndex) and labels.freqstr == "Q-DEC" and not labels.hasnans:
        dates = labels.rename("date")
    else:
        try:
            dates = pd.PeriodIndex([quarter(label) for label in labels], freq="Q", name="date")
        except ValueError as error:
            raise ValueError(
                f"{source}: {error}, in the index or in a column named 'date'."
            ) from None
    if dates.has_duplicates:
        repeated = dates[dates.duplicated()][0]
        raise ValueError(f"{source}: {repeated} appears twice. Give one row for each quarter.")
    return dates


def _as_floats(column: pd.Series, source: str) -> pd.Series:
    if column.dtype.kind not in "fiuO":
        raise ValueError(
            f"{source}, column {column.name}: it holds {column.dtype}, not real numbers."
        )
    values = pd.to_numeric(column, errors="coerce").astype("float64")
    invalid = (values.isna() & column.notna()) | np.isinf(values)
    if invalid.any():
        date = invalid.idxmax()
        raise ValueError(
            f"{source}, column {column.name}, {date}: '{column[date]}' is not a finite number."
        )
    return values
