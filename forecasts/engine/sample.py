"""Cut the data to what the filter sees: the history less outliers, and any conditioning quarter."""

import datetime
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

import statespace
from forecasts.engine.conditioning import (
    conditioning_notes,
    conditioning_row,
    end_of_history,
    unused_data_notes,
)
from forecasts.engine.errors import ShortSampleError
from forecasts.spec.model import ModelInfo
from forecasts.spec.request import ForecastRequest
from forecasts.spec.solution import Solution
from forecasts.validation import did_you_mean
from observables import Data
from observables.data import quarter
from statespace.errors import LostAccuracyError, NoDensityError, NumericalError
from statespace.simd import Array


@dataclass(frozen=True, eq=False)
class Sample:
    """A run's dates and data, in model units.

    All arrays begin with the same quarter, and end at different ones:

                  presample | reported history | conditioning quarter | rest of the horizon
        history   ----------------------------
        y         ---------------------------------------------------
        dates     -------------------------------------------------------------------------

    Attributes:
        dates: All quarters, to the end of the forecast.
        history: (quarters, observables) the data, outliers included.
        y: What the filter sees: the history with NaN for outliers, and the conditioning quarter
            if there is one.
        population_growth: (dates,) the population's log change, or None if it is not known.
        means: (observables,) the means of the history less outliers, if they replace the
            observables' steady states. Otherwise None.
        notes: What the user should be told about the data.
    """

    dates: pd.PeriodIndex
    history: Array
    y: Array
    population_growth: Array | None
    means: Array | None
    notes: tuple[str, ...]


def cut_sample(
    info: ModelInfo, data: Data, request: ForecastRequest, is_forecast: bool = True
) -> Sample:
    """Make a run's sample. Only if it `is_forecast` does a note name the unused later data."""
    frame = observed_columns(info, data)
    history = frame.loc[: end_of_history(info, frame, request)]
    _require_more_than_presample(info, len(history))
    last = history.index[-1]
    dates = pd.period_range(history.index[0], periods=len(history) + request.horizon, name="date")
    growth = _population_growth(data, dates)

    y = without_outliers(info, history)
    means = data_means(info, y.to_numpy())
    is_outlier = history.notna() & y.isna()
    notes = [*_age_notes(data, last), *data_notes(info, data, is_outlier)]
    if is_outlier.iloc[-1].any():
        notes.append(
            "History ends in an outlier, so the forecast runs on from the model's fit, "
            "not from the data."
        )

    if request.cond != "none":
        row, partial = conditioning_row(info, frame, data, history, growth, request)
        notes += conditioning_notes(info, history, y, row, growth, request)
        y = pd.concat([y, row.to_frame().T])
        if partial:
            notes.append(
                f"Means of the part of {row.name} that the data cover: {', '.join(partial)}."
            )
        with_error = [key for key in row.dropna().index if key in info.measured_with_error]
        if with_error:
            notes.append(
                f"It shows {', '.join(with_error)} less what the model takes for measurement error."
            )
    if info.conditioning and is_forecast:
        notes += unused_data_notes(frame, data, y, last)
    return Sample(
        dates=dates,
        history=history.to_numpy(),
        y=y.to_numpy(),
        population_growth=growth,
        means=means,
        notes=tuple(notes),
    )


def as_data(data: Data | pd.DataFrame) -> Data:
    """Wrap a DataFrame as `Data`, which checks it."""
    return data if isinstance(data, Data) else Data(data)


def observed_columns(info: ModelInfo, data: Data) -> pd.DataFrame:
    """Select the model's observables from the data, in the model's order. All must be there."""
    if info.no_data:
        raise ValueError(info.no_data)
    frame = data.frame
    keys = [observable.key for observable in info.observables]
    absent = [key for key in keys if key not in frame]
    if absent:
        message = (
            f"{data.source}: there is no column for {', '.join(absent)}. "
            "Give a series that is not observed as an empty column."
        )
        others = [name for name in frame if name not in keys]
        if others:
            suggestion = did_you_mean(others[0], absent)
            message += f" The column {others[0]!r} is not an observable. {suggestion}"
        raise ValueError(message)
    return frame[keys]


def without_outliers(info: ModelInfo, frame: pd.DataFrame) -> pd.DataFrame:
    """Copy the frame with NaN for the values that the model marks as outliers."""
    values = frame.to_numpy(copy=True)
    for key, quarters in info.outliers.items():
        offsets = [date.ordinal - frame.index[0].ordinal for date in quarters]
        rows = [offset for offset in offsets if 0 <= offset < len(frame)]
        values[rows, frame.columns.get_loc(key)] = np.nan
    return pd.DataFrame(values, frame.index, frame.columns)


def data_means(info: ModelInfo, y: Array) -> Array | None:
    """Return each column's mean over its values, or None if the model does not demean its data."""
    return pd.DataFrame(y).mean().to_numpy() if info.demean else None


def with_data_means(solution: Solution, means: Array | None) -> Solution:
    """Replace the observables' steady states with `means`, except where those are NaN or None."""
    if means is None:
        return solution
    levels = solution.levels.copy()
    np.copyto(levels[: len(means)], means, where=~np.isnan(means))
    return replace(solution, levels=levels)


def data_notes(info: ModelInfo, data: Data, is_outlier: pd.DataFrame) -> list[str]:
    """List the data's own notes, and say what the model demeans, ignores or skips.

    Args:
        info: The model's names and conventions.
        data: All the data.
        is_outlier: (quarters, observables) where the sample has a value that the filter skips.
    """
    notes = list(data.notes)
    if info.demean:
        notes.append("The means of the data stand in for the observables' steady states.")
    unused = [name for name in data.frame if name not in is_outlier.columns]
    if unused:
        notes.append(f"Not used, as {info.name} does not observe them: {', '.join(unused)}.")
    if is_outlier.any(axis=None):
        count = is_outlier.any().sum()
        quarters = ", ".join(map(str, is_outlier.index[is_outlier.any(axis=1)]))
        notes.append(f"Skipped by the filter as outliers: {count} series in {quarters}.")
    return notes


@contextmanager
def naming_filter_errors(info: ModelInfo, dates: pd.PeriodIndex) -> Iterator[None]:
    """Restate the filter's errors with dates and observables' keys for its rows and columns."""
    try:
        yield
    except statespace.ImpossibleDataError as error:
        key = info.observables[error.column].key
        raise NoDensityError(
            f"{info.name} deems the value of {key} in {dates[error.row]} "
            "impossible: the other data fix it exactly. "
            "Add a shock or measurement error, or leave the value out."
        ) from None
    except LostAccuracyError as error:
        raise NumericalError(f"{info.name}: {error.message(str(dates[error.row]))}") from None


def _require_more_than_presample(info: ModelInfo, quarters: int) -> None:
    if quarters > info.presample:
        return
    advice = "Give more data"
    if info.conditioning:
        advice += ", or lay your file over US data with the vintage 'bundled'"
    raise ShortSampleError(
        f"The history has {quarters} quarters, and {info.name} takes the first "
        f"{info.presample} as presample. {advice}."
    )


def _population_growth(data: Data, dates: pd.PeriodIndex) -> Array | None:
    """Return the population's growth at each date. Its first and last values extend outwards."""
    growth = data.population_growth
    if growth is None:
        return None
    rows = np.clip(dates.asi8 - growth.index[0].ordinal, 0, len(growth) - 1)
    return growth.to_numpy()[rows]


def _age_notes(data: Data, last: pd.Period) -> list[str]:
    """Say how old the data are: by their vintage, or else by the `last` quarter of history."""
    today = datetime.date.today()
    with suppress(ValueError):  # a user's own Data may name any vintage, or none
        vintage = datetime.date.fromisoformat(str(data.vintage))
        age = _counted(max(0, (today - vintage).days), "day")
        return [f"The data of {data.vintage} are {age} old. History ends in {last}."]
    quarters = (quarter(today) - last).n
    if data.source == "DataFrame" or quarters < 1:
        return []
    return [f"The data are {_counted(quarters, 'quarter')} old: history ends in {last}."]


def _counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"
