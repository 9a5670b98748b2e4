"""Take out of a layer the values that had not been published by a past day."""

import datetime
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from observables.data import quarter
from observables.observable import Observable
from observables.pipeline.layer import EXPECTATIONS_SUFFIX, DataLayer
from observables.raw.population import POPULATION_FORECAST
from observables.series import RawSeries
from observables.sources.published import PUBLICATIONS
from observables.sources.release_calendar import (
    NATIONAL_ACCOUNTS,
    PRODUCTIVITY,
    Calendar,
    default_calendar,
    fred_calendar,
    published_by,
)
from observables.text import abbreviate

_GDP = "GDP__FRED"


def file_as_known_on(
    day: datetime.date, file: DataLayer, observables: Sequence[Observable], keep_nowcasts: bool
) -> DataLayer:
    """Cut each series of a user's file to the values that had been published by `day`.

    Args:
        day: The day of the vintage.
        file: The file's series.
        observables: An observable in model units is published with the last of its inputs.
        keep_nowcasts: Whether a series that ends by the quarter of `day` may hold nowcasts. If so,
            it is left whole, and a note names it if it has a value that cannot have been out.
    """
    inputs_by_key = {observable.key: observable.input_series for observable in observables}
    nowcasts = []

    def cut(name: str, series: RawSeries) -> RawSeries:
        last = series.values.last_valid_index()
        if name == POPULATION_FORECAST or name in file.archived or last is None:
            return series
        inputs = inputs_by_key.get(name) or [name]
        if not keep_nowcasts or last.asfreq("Q") > quarter(day):
            return published_by(day, series, _latest_release(inputs, series))
        if name in PUBLICATIONS:  # A publisher's own file holds no nowcasts.
            return _cut_if_needed(day, series, _earliest_release(inputs, series))
        if _cut_if_needed(day, series, _earliest_release(inputs, series)) is not series:
            nowcasts.append(f"{name} in {last}")
        return series

    raw = {name: cut(name, series) for name, series in file.raw.items()}
    observed = {key: cut(key, series) for key, series in file.observed.items()}
    notes = list(file.notes)
    if nowcasts:
        notes.append(
            f"{file.label}: these were not out by {day}, and count as your own nowcasts: "
            f"{abbreviate(nowcasts)}."
        )
    return replace(file, raw=raw, observed=observed, notes=notes)


def vintage_as_known_on(day: datetime.date, vintage: dict[str, RawSeries]) -> dict[str, RawSeries]:
    """Cut a stored vintage's revised series again, as the calendar may have grown since.

    Productivity is computed from GDP. So it also ends where the vintage's own GDP does, which
    covers a delay that the calendar does not list.
    """
    gdp = vintage.get(_GDP)
    has_archived_gdp = gdp is not None and not gdp.revised and len(gdp.values) > 0
    known = dict(vintage)
    for name, series in vintage.items():
        publication = PUBLICATIONS.get(name)
        is_publishers = publication is not None and series.origin == publication.title
        if not series.revised or not (is_publishers or series.from_file):
            continue  # It is a true vintage, or the user's source has its own delay.
        series = published_by(day, series, _latest_release([name], series))
        if has_archived_gdp and _calendar(name) is PRODUCTIVITY:
            last = vintage[_GDP].values.index[-1].asfreq("Q")
            series = replace(series, values=series.values[series.values.index.asfreq("Q") <= last])
        known[name] = series
    return known


def without_delayed(day: datetime.date, layer: DataLayer) -> DataLayer:
    """Drop the raw values that the calendars list as published after `day`."""
    raw = dict(layer.raw)
    for name, series in layer.raw.items():
        calendar = _calendar(name)
        if calendar:
            raw[name] = _cut_if_needed(day, series, calendar.listed_days(series.values.index))
    return replace(layer, raw=raw)


def delayed_inputs(day: datetime.date, last: pd.Period, layer: DataLayer) -> list[str]:
    """List the raw series whose value in the quarter `last` is listed as published after `day`."""
    names = []
    for name in layer.raw:
        calendar = _calendar(name)
        if calendar and calendar.listed_days(pd.PeriodIndex([last]))[0] > np.datetime64(day):
            names.append(name)
    return names


def _cut_if_needed(day: datetime.date, series: RawSeries, release_days: np.ndarray) -> RawSeries:
    """Drop the values that came out after `day`. If there are none, return the series itself."""
    is_later = release_days > np.datetime64(day)  # This is false for NaT.
    if series.values[is_later].isna().all():
        return series
    return replace(series, values=series.values[~is_later], revised=True)


def _calendar(name: str) -> Calendar | None:
    """Return a raw series' own calendar, if one is known."""
    if name in PUBLICATIONS:
        return PUBLICATIONS[name].calendar
    if name.endswith(EXPECTATIONS_SUFFIX):
        return Calendar(0)
    return fred_calendar(name)


def _latest_release(inputs: Sequence[str], series: RawSeries) -> np.ndarray:
    """Return the days by which all the inputs were surely out, for each period of the series."""
    calendars = []
    for name in inputs:
        calendar = _calendar(name)
        if calendar:
            calendars.append(calendar)
        if calendar is None or name.endswith("__FRED"):
            calendars.append(default_calendar(series.frequency))
        if calendar is None and name.endswith("__FRED") and series.frequency == "Q":
            calendars.append(NATIONAL_ACCOUNTS)  # Most quarterly US series come with GDP.
    return np.max([calendar.latest(series.values.index) for calendar in calendars], axis=0)


def _earliest_release(inputs: Sequence[str], series: RawSeries) -> np.ndarray:
    """Return the days before which some input was surely not out, for each period of the series."""
    calendars = [_calendar(name) or Calendar(0) for name in inputs]
    return np.max([calendar.earliest(series.values.index) for calendar in calendars], axis=0)
