"""Hold a raw series at the frequency at which it was published, and average it by quarter."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from observables import spacing
from observables.time_zones import days_of_index

_SATURDAY = 5  # pandas numbers the days of the week from Monday, which is 0.


class AnnualDataError(ValueError):
    """A series has one value a year."""


@dataclass(frozen=True, eq=False)
class RawSeries:
    """A series as it was published, with a record of where it came from.

    Attributes:
        values: The values by quarter, month or day, in order of time. Weeks are indexed by day.
        origin: Where the series came from, in words.
        revised: Whether it is a later version, cut to the span that was known on a vintage's day.
        fetched: When it was downloaded, in UTC, or "" if it was not.
        lowest_at: The cell that holds its lowest value, if it came from a user's file, or else "".
    """

    values: pd.Series
    origin: str
    revised: bool = False
    fetched: str = ""
    lowest_at: str = ""

    @property
    def frequency(self) -> str:
        """Return "Q", "M" or "D"."""
        return str(self.values.index.freqstr[0])

    @property
    def from_file(self) -> bool:
        """Return whether the series came from a user's file."""
        return bool(self.lowest_at)

    @cached_property
    def quarters(self) -> pd.Series:
        """Return the means of the finished quarters.

        A quarter inside the series needs half of its values. The first and the last quarter must
        also be covered from end to end.
        """
        if self.frequency == "Q":
            return self.values
        known = self.values.dropna()
        by_quarter = known.groupby(known.index.asfreq("Q"))
        if known.empty:
            return by_quarter.mean()
        counts = by_quarter.count()
        full_count = max(counts.max(), 3)
        covers_start, covers_end = _covers_quarter_ends(known.index)
        finished = (2 * counts >= full_count).to_numpy(copy=True)
        finished[0] &= covers_start
        finished[-1] &= covers_end
        return by_quarter.mean()[finished]

    @cached_property
    def running(self) -> pd.Series:
        """Return the last quarter's mean so far, or no values if the series reaches its end."""
        known = self.values.dropna()
        if self.frequency == "Q" or known.empty:
            return _empty_quarterly()
        _, covers_end = _covers_quarter_ends(known.index)
        if covers_end:
            return _empty_quarterly()
        quarters = known.index.asfreq("Q")
        return pd.Series(known[quarters == quarters[-1]].mean(), quarters[-1:])

    def locate_minimum(self, name: str) -> str:
        """Say where the lowest value is, for a message about the series `name`."""
        if self.from_file:
            return self.lowest_at
        return f"{self.origin}, {name}, {self.values.idxmin()}"


def overlay(layers: Iterable[pd.Series]) -> pd.Series:
    """Combine the known values of quarterly series. Where they overlap, the later series wins."""
    known = [layer.dropna() for layer in layers if layer.notna().any()]
    if not known:
        return _empty_quarterly()
    stacked = pd.concat(known)
    return stacked[~stacked.index.duplicated(keep="last")].sort_index()


def from_pandas(values: pd.Series, name: str, origin: str) -> RawSeries:
    """Validate a Series whose index holds dates or periods. Messages call it `name`."""
    index = values.index if isinstance(values, pd.Series) else None
    if not isinstance(index, pd.PeriodIndex | pd.DatetimeIndex) or index.hasnans:
        raise ValueError(f"{name} must be a pandas Series with a DatetimeIndex or a PeriodIndex")
    numbers = values.to_numpy(dtype=np.float64, na_value=np.nan)
    if np.isinf(numbers).any():
        raise ValueError(f"{name} has an infinite value")
    if np.isnan(numbers).all():
        raise ValueError(f"{name} has no values")
    if isinstance(index, pd.PeriodIndex):
        days = index.asfreq("D", "end").to_timestamp()
        written_as = index.freqstr[0]
    else:
        days = days_of_index(index, name)
        written_as = "D"
    doubt = spacing.check_years(list(days.date), locate=lambda i: f"{name}, {index[i]}")
    if doubt:
        warnings.warn(doubt, stacklevel=2)
    is_uneven = spacing.are_uneven(days)
    periods = days.to_period("D") if is_uneven else as_periods(days, name, written_as)
    if periods.has_duplicates:
        raise ValueError(f"{name} has {periods[periods.duplicated()][0]} twice")
    series = pd.Series(numbers, periods).sort_index()
    if not is_uneven:
        return RawSeries(at_own_frequency(series), origin)
    series, assumption = spacing.hold_until_changed(series)
    warnings.warn(f"{name}: {assumption}", stacklevel=2)
    return RawSeries(series, origin)


def as_periods(days: pd.DatetimeIndex, name: str, finest: str = "D") -> pd.PeriodIndex:
    """Convert dates to quarters, months or days, according to how far apart they lie.

    Args:
        days: A day in each period.
        name: What messages call the series.
        finest: The period that the dates were written as: "Q" for 2008Q4, "M" for 2008-12, or "D".

    Raises:
        AnnualDataError: The dates are a year apart.
    """
    if finest != "Q" and _is_annual(days):
        raise AnnualDataError(
            f"{name} is annual. The model needs quarterly, monthly or daily data."
        )
    if finest == "Q" or (finest == "M" and days.nunique() == 1):
        return days.to_period(finest)
    return days.to_period(_infer_frequency(days))


def at_own_frequency(values: pd.Series) -> pd.Series:
    """Index a column by the frequency of its known values, if that differs from its rows'.

    A column may be coarser than its table, as quarterly GDP is beside monthly prices.
    """
    known = values.dropna()
    if len(known) <= 1:
        return values
    frequency = _infer_frequency(known.index.to_timestamp())
    if frequency == values.index.freqstr[0]:
        return values
    coarse = known.set_axis(known.index.asfreq(frequency))
    return coarse if coarse.index.is_unique else values


def _empty_quarterly() -> pd.Series:
    return pd.Series([], pd.PeriodIndex([], freq="Q"), np.float64)


def _is_annual(days: pd.DatetimeIndex) -> bool:
    if days.nunique() <= 2:
        return False
    months = days.unique().sort_values().to_period("M").asi8
    return set(np.diff(months)) == {12}


def _infer_frequency(days: pd.DatetimeIndex) -> str:
    """Return "Q", "M" or "D" by the median distance between the dates. One date is a quarter."""
    if days.nunique() <= 1:
        return "Q"
    days_apart = np.median(np.diff(np.unique(days.to_period("D").asi8)))
    if days_apart > 75:
        return "Q"
    if days_apart > 20:
        return "M"
    return "D"


def _covers_quarter_ends(periods: pd.PeriodIndex) -> tuple[bool, bool]:
    """Return whether the periods reach their first quarter's start, and their last one's end."""
    first, last = periods[0], periods[-1]
    lacking_before = pd.period_range(first.asfreq("Q").asfreq(first.freq, "start"), first)[:-1]
    lacking_after = pd.period_range(last, last.asfreq("Q").asfreq(last.freq, "end"))[1:]
    if periods.freqstr == "M" or len(periods) == 1:
        return lacking_before.empty, lacking_after.empty
    days_apart = np.median(np.diff(periods.asi8))
    if days_apart == 1 and (periods.day_of_week < _SATURDAY).all():
        # These are working days, and the one nearest to either end may be a holiday.
        weekdays_before = (lacking_before.day_of_week < _SATURDAY).sum()
        weekdays_after = (lacking_after.day_of_week < _SATURDAY).sum()
        return weekdays_before <= 1, weekdays_after <= 1
    return len(lacking_before) < days_apart, len(lacking_after) < days_apart
