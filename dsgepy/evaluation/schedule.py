"""Choose the quarters and the days of an evaluation's origins."""

import datetime

import pandas as pd

from dsgepy.evaluation.request import EvaluationRequest
from observables.data import quarter
from observables.text import abbreviate

_DEFAULT_ORIGINS = 40


def mid_quarter(date: pd.Period) -> datetime.date:
    """Return the 15th of the quarter's second month, by which the last one's GDP is usually out."""
    return datetime.date(date.year, 3 * date.quarter - 1, 15)


def origin_quarters(
    first: pd.Period, last: pd.Period, request: EvaluationRequest
) -> pd.PeriodIndex:
    """Choose the origins for data that run from `first` to `last`.

    By default they are the last forty that have an outcome, or fewer if the earliest would
    otherwise have less than half of the data as its history.
    """
    end = last
    if request.last_origin:
        end = min(quarter(request.last_origin), last)
    if request.first_origin:
        begin = quarter(request.first_origin)
    else:
        after_half = first + (last - first).n // 2 + 1
        begin = min(max(end - _DEFAULT_ORIGINS + 1, after_half), end)
    if not first < begin <= end:
        raise ValueError(
            f"No forecast can be scored from {begin}: the data run from {first} to {last}."
        )
    return pd.period_range(begin, end, freq="Q")


def origin_days(
    days: list[datetime.date], request: EvaluationRequest, skip_newest: bool
) -> list[datetime.date]:
    """Choose the vintage of each requested quarter: the nearest to its middle, if it has several.

    With `skip_newest`, the quarter of the newest vintage is no origin.
    """

    def days_from_middle(day: datetime.date) -> int:
        return abs((day - mid_quarter(quarter(day))).days)

    # A nearer day comes later, and so replaces a further one.
    nearest = {quarter(day): day for day in sorted(days, key=days_from_middle, reverse=True)}
    first = quarter(request.first_origin or min(nearest))
    last = quarter(request.last_origin or max(nearest))
    if skip_newest:
        del nearest[max(nearest)]
    chosen = sorted(day for date, day in nearest.items() if first <= date <= last)
    if not chosen:
        raise ValueError(
            f"No vintage lies from {first} to {last}. They run from {min(days)} to {max(days)}."
        )
    return chosen


def fred_days(request: EvaluationRequest) -> list[datetime.date]:
    """List the vintages that the origins and their outcomes need."""
    today = pd.Timestamp.now("America/Chicago").date()
    origins = origin_quarters(quarter("1900Q1"), quarter(today) - 1, request)
    quarters = pd.period_range(origins[0], origins[-1] + request.horizon)
    days = {day for day in map(mid_quarter, quarters) if day < today}
    # The newest is a day that stays the same for a quarter, so that a run can resume tomorrow.
    newest = mid_quarter(quarter(today))
    if newest >= today:
        newest = mid_quarter(quarter(today) - 1)
    return sorted(days | {newest})


def schedule_notes(
    request: EvaluationRequest, days: list[datetime.date], chosen: list[datetime.date]
) -> list[str]:
    """Say where the `chosen` days, out of all `days`, differ from what was asked for."""
    notes = []
    first = quarter(chosen[0])
    last = quarter(chosen[-1])
    if request.first_origin not in (None, str(first)):
        notes.append(
            f"The first origin is {first}, as the data allow none in {request.first_origin}."
        )
    if request.last_origin not in (None, str(last)):
        notes.append(f"The last origin is {last}, as the data allow none in {request.last_origin}.")
    if sum(first <= quarter(day) <= last for day in days) > len(chosen):
        notes.append("Of several vintages in a quarter, the nearest to its middle is the origin.")
    skipped = pd.period_range(first, last).difference([quarter(day) for day in chosen])
    if len(skipped):
        notes.append(f"There is no vintage, and so no origin, in {abbreviate(skipped)}.")
    return notes
