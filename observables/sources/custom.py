"""Fetch raw series through a function that the user supplies."""

import datetime
from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from observables.series import RawSeries, from_pandas
from observables.sources.release_calendar import Calendar, published_by


@dataclass(frozen=True)
class DataSource:
    """A way to fetch the series that are named `ID__NAME`.

    Pass it as `refresh_data(model, sources={"NAME": DataSource(...)})`. Each argument is kept as a
    read-only attribute of the same name.

    Args:
        fetch: A function that takes an ID, and returns its levels as a Series indexed by date or
            period. The series may be quarterly, monthly, weekly or daily.
        delay: The days from a period's end until its value is published. A past vintage leaves out
            the values that, by this delay, had not been published on its day.
        vintages: Whether `fetch` takes a `datetime.date` as its second argument, and returns the
            series as it was known then. If so, `delay` is not used.

    Raises:
        ValueError: `fetch` is not a function, or `delay` is not a whole number of at most 10,000
            days either way.
    """

    fetch: Callable[..., pd.Series]
    delay: int = 0
    vintages: bool = False

    def __post_init__(self) -> None:
        if not callable(self.fetch):
            raise ValueError(
                f"A source must be a function of a series' ID, not {self.fetch!r:.60}."
            )
        if not isinstance(self.delay, int) or abs(self.delay) > 10_000:
            raise ValueError(f"delay must be a whole number of days, not {self.delay!r:.60}.")


def fetch_custom(source: DataSource, name: str, day: datetime.date, is_past: bool) -> RawSeries:
    """Fetch the series `name`, written as `ID__SOURCE`, for the vintage of `day`."""
    series_id, _, source_name = name.rpartition("__")
    try:
        values = source.fetch(series_id, day) if source.vintages else source.fetch(series_id)
    except Exception as error:
        raise ValueError(f"its source raised {type(error).__name__}: {error}") from error
    series = from_pandas(values, name="what its source gives", origin=source_name)
    if is_past and not source.vintages:
        return published_by(day, series, Calendar(source.delay).latest(series.values.index))
    return series
