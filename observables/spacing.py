"""Judge how a series' dates are spaced: whether a year is mistyped, and whether they are uneven."""

import datetime
import itertools
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

_DAYS_A_YEAR = 365.25
_MAX_GAP_YEARS = 50  # A few dates that lie this far from all others are mistyped.
_MAX_YEARS_AHEAD = 10  # So are any that lie this far from the others, and as far in the future.
_USUAL_SHARE = 0.75  # Dates keep to a calendar if this share of them do.


def check_years(days: Sequence[datetime.date], locate: Callable[[int], str]) -> str:
    """Refuse a date whose year is mistyped, and return a warning if one may be, or else "".

    Args:
        days: The dates, in the order in which they were written.
        locate: Says where the date with an index is, for messages.
    """
    _check_no_long_gap(days, locate)
    steps = np.diff([day.toordinal() for day in days])
    if len(steps) < 2:
        return ""
    # A mistyped year makes two long steps, so the usual one is taken from among the shorter.
    usual_step = sorted(steps, key=abs)[len(steps) // 4]
    direction = np.sign(usual_step)
    longest_step = max(1.5 * abs(usual_step), 5)  # A weekend may have two holidays.
    present = set(days)
    out_of_step = ((direction * steps <= 0) | (direction * steps > longest_step)).sum()
    if out_of_step > max(2, len(steps) / 4):
        return ""  # The rows keep no order, so their places say nothing.

    def follows(earlier: datetime.date, later: datetime.date) -> bool:
        return bool(0 < direction * (later - earlier).days <= longest_step)

    def fits(run: list[int], first: datetime.date, last: datetime.date) -> list[bool]:
        """Say for each neighbour of a run of rows whether it would adjoin these dates."""
        sides = []
        if run[0] > 0:
            sides.append(follows(days[run[0] - 1], first))
        if run[-1] + 1 < len(days):
            sides.append(follows(last, days[run[-1] + 1]))
        return sides

    # A run of rows in one year is suspect if it adjoins no neighbour, but would in another year.
    runs = [list(run) for _, run in itertools.groupby(range(len(days)), lambda i: days[i].year)]
    inner_runs_first = [*runs[1:-1], *sorted([runs[0], runs[-1]], key=len)]
    for run in inner_runs_first:
        first, last = days[run[0]], days[run[-1]]
        sides = fits(run, first, last)
        if not sides or any(sides):
            continue
        neighbour = days[run[0] - 1] if run[0] else days[run[-1] + 1]
        for year in (neighbour.year, neighbour.year + 1, neighbour.year - 1):
            mended = _in_year(first, year)
            if mended in present or not all(fits(run, mended, _in_year(last, year))):
                continue
            doubt = f"{locate(run[0])}: the year is {first.year}, where its place suggests {year}."
            if len(sides) == 2:
                raise ValueError(f"{doubt} Correct it, or put the dates in order.")
            if len(run) == 1 or abs(first.year - year) > 1:
                return f"{doubt} Is it mistyped?"
    return ""


def follow_a_calendar(days: pd.DatetimeIndex) -> bool:
    """Return whether days are daily, weekly or fortnightly, or have a fixed place in a month."""
    days = days.unique().sort_values()
    if len(days) < 3:
        return True
    gaps = np.diff(days.to_period("D").asi8)
    usual_gap = np.median(gaps)
    if usual_gap <= 7 or (usual_gap <= 20 and _is_usual(np.abs(gaps - usual_gap) <= 3)):
        return True
    if usual_gap <= 28 and gaps.min() <= 14 and not (gaps % 7).any():
        return True  # These are weeks, of which some are missing.
    # The first or last working day of a month may lie beyond a weekend, or New Year's Day.
    days_left = days.days_in_month - days.day
    is_first = (days.day == 1) | ((days.day <= 3) & (days.day_of_week == 0))
    is_first |= days.day_of_year <= 4
    is_last = (days_left == 0) | ((days_left <= 2) & (days.day_of_week == 4))
    return _is_usual(is_first | is_last) or _is_usual(days.day == np.median(days.day))


def are_uneven(days: pd.DatetimeIndex) -> bool:
    """Return whether days neither follow a calendar, nor give one to each month or quarter.

    The days on which a policy rate changed are the usual case.
    """
    if follow_a_calendar(days):
        return False
    for frequency in "MQ":
        steps = np.diff(days.unique().sort_values().to_period(frequency).asi8)
        may_repeat = len(steps) // 12  # A slip in a long series is refused as a repeated date.
        if _is_usual(steps == 1) and (steps == 0).sum() <= may_repeat:
            return False
    return True


def hold_until_changed(values: pd.Series) -> tuple[pd.Series, str]:
    """Give each day the last value listed, up to the last date, and return a warning that says so.

    `values` is indexed by day in ascending order, and is not missing throughout.
    """
    known = values.dropna()
    first, last = known.index[0], values.index[-1]
    return known.reindex(pd.period_range(first, last), method="ffill"), (
        "its dates are uneven, so each value is taken to hold until the next, as a policy rate "
        f"does. The last holds to {last}. Add a row to carry it further."
    )


def _check_no_long_gap(days: Sequence[datetime.date], locate: Callable[[int], str]) -> None:
    ordered = sorted(days)
    far_ahead = datetime.date.today().year + _MAX_YEARS_AHEAD
    for count_before, (before, after) in enumerate(itertools.pairwise(ordered), 1):
        years = (after - before).days / _DAYS_A_YEAR
        are_few = min(count_before, len(days) - count_before) <= max(4, len(days) / 10)
        is_ahead = years >= _MAX_YEARS_AHEAD and after.year > far_ahead
        if is_ahead or (years >= _MAX_GAP_YEARS and are_few):
            is_later_odd = is_ahead or 2 * count_before >= len(days)
            odd, nearest = (after, before) if is_later_odd else (before, after)
            raise ValueError(
                f"{locate(days.index(odd))}: the year is {odd.year}, but the other dates come no "
                f"nearer than {nearest.year}. Correct the year, and write it with four digits."
            )


def _in_year(day: datetime.date, year: int) -> datetime.date:
    if (day.month, day.day) == (2, 29):
        return datetime.date(year, 2, 28)
    return day.replace(year=year)


def _is_usual(holds: np.ndarray) -> bool:
    return bool(np.mean(holds) >= _USUAL_SHARE)
