"""Read a column of dates.

A cell such as 01/04/2008 has several readings, one for each convention, such as "day first" or
"month first". The column as a whole must settle on one convention.
"""

import datetime
import functools
import re
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from observables.readers import period_names
from observables.readers.marks import split_mark
from observables.readers.sheets import EXCEL_EPOCH, Cell
from observables.text import without_accents

# The names of conventions appear in messages.
MONTH_FIRST = "month first"
YEAR_AND_QUARTER = "year and quarter"
YEAR_AND_MONTH = "year and month"
FRACTION = "fraction of a year"
_UNAMBIGUOUS = ""  # stands for the convention of a date such as 2008Q4, which needs none

_MAX_LENGTH = 45  # characters in a date
_LAST_SHORT_YEAR = 45  # The year 45 is 2045, and 46 is 1946.
_TO_HYPHEN = dict.fromkeys([*range(0x2010, 0x2016), 0x2212], "-")  # the dashes and the minus sign

_TIME_OF_DAY = re.compile(
    r"(?<=\d)[t ](?P<hour>\d\d?):(?P<minute>\d\d)(:(?P<second>\d\d)(\.\d+)?)? ?(?P<half>[ap]m)? ?"
    r"(?P<zone>z|utc|gmt|(?P<hours>[-+]\d\d)(:?(?P<minutes>\d\d))?)?$"
)
# A year or a half of one, as in 2008A, 2008-S1, or "2008 M13" from the Bureau of Labor Statistics.
_LONG_PERIOD = re.compile(r"(?i)\d{4}[- ]?([ay]1?|[hs]0?[12]|m13|annual|year)")
# R puts an X before a date in a header, and the World Bank puts its code after it.
_AROUND_A_HEADER = re.compile(r"^x(?=\d{4}\D)| \[yr\w+\]$")
_QUARTER_OR_MONTH = re.compile(r"\d{4}-?0[1-4]|0?[1-4][-/.]\d{4}")
_GAP = r"[-/:._, ']*"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_FULL_YEAR = r"(?P<year>\d{4})"
_QUARTER = r"(?P<quarter>[1-4])"
_MONTH = r"(?P<month>\d\d?)"
_MONTH_NAME = r"(?P<month>[a-z]{3,9})"
_DAY = r"(?P<day>\d\d?)"
_ORDINAL_DAY = rf"{_DAY}(?:st|nd|rd|th)?"
_UNAMBIGUOUS_PATTERNS = [
    re.compile(pattern, re.ASCII)
    for pattern in (
        rf"{_FULL_YEAR}[-/. ]+{_MONTH}[-/. ]+{_DAY}",  # 2008-12-31
        rf"{_FULL_YEAR}(?P<month>\d\d)(?P<day>\d\d)?",  # 20081231, 200812
        rf"{_FULL_YEAR}(?:-|[-: ]?m(?=\d))(?P<month>\d\d|(?<=m)\d)",  # 2008-12, 2008m1
        rf"{_MONTH}[-/.]{_FULL_YEAR}",  # 12/2008
        rf"{_DAY}\. ?{_MONTH}\. ?{_FULL_YEAR}",  # 31.12.2008
        f"{_MONTH_NAME}{_GAP}{_YEAR}",  # dec 2008
        f"{_ORDINAL_DAY}{_GAP}{_MONTH_NAME}{_GAP}{_YEAR}",  # 31-dec-08
        f"{_MONTH_NAME}{_GAP}{_ORDINAL_DAY}[-/, ]+{_YEAR}",  # december 31st, 2008
        f"{_FULL_YEAR}{_GAP}{_MONTH_NAME}(?:{_GAP}{_ORDINAL_DAY})?",  # 2008 dec 31
        f"{_YEAR}{_GAP}q{_QUARTER}",  # 2008q4
        f"q{_QUARTER}{_GAP}{_YEAR}",  # q4 2008
        f"{_QUARTER}q{_GAP}{_YEAR}",  # 4q08
    )
]


class ParsedDate(NamedTuple):
    """A day, a month or a quarter.

    Attributes:
        day: The first day of the period.
        frequency: "D", "M" or "Q".
    """

    day: datetime.date
    frequency: str


Readings = dict[str, ParsedDate]  # what one cell may mean, by convention


def as_text(cell: Cell) -> str:
    """Return a cell as text, with a whole number written as "2008" and not "2008.0"."""
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)


@functools.lru_cache(2**16)  # A cell is looked at in finding the layout, and again in reading it.
def readings(cell: Cell, epoch: datetime.date) -> Readings:
    """Return the dates that a cell may mean, if any. `epoch` is day 0 of serial dates."""
    if isinstance(cell, datetime.date):
        return {_UNAMBIGUOUS: ParsedDate(datetime.date(cell.year, cell.month, cell.day), "D")}
    text = as_text(cell)
    if len(text) > _MAX_LENGTH:
        return {}
    return _text_readings(text, epoch) or _text_readings(split_mark(text)[0], epoch)


def plain_date(cell: Cell) -> ParsedDate | None:
    """Return a cell's date if it needs no convention, as 2008Q4 does not."""
    return readings(cell, EXCEL_EPOCH).get(_UNAMBIGUOUS)


def possible_dates(cell: Cell, epoch: datetime.date, hint: str | None) -> list[ParsedDate]:
    """List what one cell may mean, where 4/2008 may be a quarter if the header's `hint` says so."""
    possible = list(readings(cell, epoch).values())
    if possible and hint == YEAR_AND_QUARTER and _QUARTER_OR_MONTH.fullmatch(as_text(cell)):
        possible.append(_as_quarter(plain_date(cell) or possible[0]))
    return possible


@functools.lru_cache(2**16)
def frequency_of(cell: Cell) -> str:
    """Return how a date is written: "Y" for a year or its half, "Q", "M", "D", or "" for none."""
    if is_bare_year(cell) or _LONG_PERIOD.fullmatch(as_text(cell)):
        return "Y"
    possible = readings(cell, EXCEL_EPOCH).values()
    return coarsest_frequency(possible) if possible else ""


def is_bare_year(cell: Cell) -> bool:
    """Return whether a cell is only a year from 1700 to 2199, which does not date a quarter."""
    text = as_text(cell)
    match = re.match(r"(1[7-9]|2[01])\d\d([.,]0+)?", text)
    return match is not None and match[0] in (text, split_mark(text)[0])


def time_stamp(cell: Cell, day: datetime.date) -> datetime.datetime:
    """Join the day that a cell was read as with the cell's time and time zone, if it has any."""
    if isinstance(cell, datetime.datetime):
        return cell
    midnight = datetime.datetime(day.year, day.month, day.day)
    match = _TIME_OF_DAY.search(as_text(cell).lower())
    if not match:
        return midnight
    hour = int(match["hour"])
    if match["half"]:
        hour = hour % 12 + (12 if match["half"] == "pm" else 0)
    seconds = 3600 * hour + 60 * int(match["minute"]) + int(match["second"] or 0)
    stamp = midnight + datetime.timedelta(seconds=min(seconds, 86_399))  # 24:00 ends its day.
    if not match["zone"]:
        return stamp
    hours = match["hours"] or "+0"
    offset = datetime.timedelta(hours=abs(int(hours)) % 23, minutes=int(match["minutes"] or 0) % 60)
    return stamp.replace(tzinfo=datetime.timezone(-offset if hours[0] == "-" else offset))


def why_no_date(text: str) -> str:
    """Describe, for a message, a cell that should hold a date and does not."""
    return f"{text[:60]!r} is not a date" if text else "the date is missing"


def read_dates(
    cells: Sequence[Cell],
    candidates: Sequence[Readings],
    locate: Callable[[int], str],
    hint: str | None,
) -> list[ParsedDate]:
    """Read a column under one convention.

    Of the conventions that fit every cell, this takes `hint`, or else the one that spaces the dates
    more than twice as evenly as any that gives other dates.

    Args:
        cells: The column.
        candidates: The `readings` of each cell. None may be empty.
        locate: Gives the file, row and column of the cell with an index, for messages.
        hint: The convention that the header or another column implies, if any.

    Raises:
        ValueError: No convention fits every cell, or two fit about equally well.
    """
    conventions = _shared_conventions(cells, candidates, locate)
    if hint in conventions:
        conventions = [hint]
    columns = {convention: _column_under(convention, candidates) for convention in conventions}
    evenness = {convention: _evenness(column) for convention, column in columns.items()}
    best, *rivals = sorted(conventions, key=lambda convention: -evenness[convention])
    for rival in rivals:
        if columns[rival] != columns[best] and 2 * evenness[rival] >= evenness[best]:
            i = next(i for i in range(len(cells)) if columns[best][i] != columns[rival][i])
            raise ValueError(
                f"{locate(i)}: {as_text(cells[i])!r} may be {columns[best][i].day} ({best}) or "
                f"{columns[rival][i].day} ({rival}), and the other rows do not settle it. "
                "Write the dates as 2008-12-31 or 2008Q4."
            )
    column = columns[best]
    if _months_are_quarters(cells, column, hint):
        return [_as_quarter(date) for date in column]
    return column


def coarsest_frequency(dates: Iterable[ParsedDate]) -> str:
    """Return "Q" if any date is a quarter, or else "M" if any is a month, or else "D"."""
    return max((date.frequency for date in dates), key="DMQ".index)


def overlap(a: ParsedDate, b: ParsedDate) -> bool:
    """Return whether one of two periods lies within the other."""
    frequency = coarsest_frequency([a, b])
    if frequency == "D":
        return a.day == b.day
    months = 3 if frequency == "Q" else 1
    return a.day.year == b.day.year and (a.day.month - 1) // months == (b.day.month - 1) // months


def comes_next(earlier: ParsedDate, later: ParsedDate) -> bool:
    """Return whether a quarter or a month is the one right after another."""
    months = 12 * (later.day.year - earlier.day.year) + later.day.month - earlier.day.month
    return (earlier.frequency, later.frequency, months) in (("Q", "Q", 3), ("M", "M", 1))


def _text_readings(text: str, epoch: datetime.date) -> Readings:
    plain = without_accents(text.lower()).translate(_TO_HYPHEN)
    plain = _AROUND_A_HEADER.sub("", plain)
    attempts = _try_conventions(_TIME_OF_DAY.sub("", plain), epoch)
    return {convention: date for convention, date in attempts.items() if date is not None}


def _try_conventions(text: str, epoch: datetime.date) -> dict[str, ParsedDate | None]:
    """Read a text by each convention that has its form. An impossible date is None."""
    named = period_names.year_and_quarter(text)
    if named:
        return {_UNAMBIGUOUS: _date(year=named[0], quarter=named[1])}
    for pattern in _UNAMBIGUOUS_PATTERNS:
        match = pattern.fullmatch(text)
        if match:
            return {_UNAMBIGUOUS: _date(**match.groupdict())}
    match = re.fullmatch(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)", text, re.ASCII)
    if not match:
        return _try_numeric_conventions(text, epoch)
    first, _, second, third = match.groups()
    attempts = {
        "day first": _date(year=third, month=second, day=first),
        MONTH_FIRST: _date(year=third, month=first, day=second),
    }
    if len(first) == len(second) == len(third):
        attempts["year first"] = _date(year=first, month=second, day=third)
    return attempts


def _try_numeric_conventions(text: str, epoch: datetime.date) -> dict[str, ParsedDate | None]:
    """Read a text that may look like one number: 2008.4, 20084, 2008.75 or the serial 39813."""
    attempts = {}
    match = re.fullmatch(r"(\d{4})[-/:., ](\d\d?)", text, re.ASCII)
    if match:
        attempts[YEAR_AND_QUARTER] = _date(year=match[1], quarter=match[2])
        attempts[YEAR_AND_MONTH] = _date(year=match[1], month=match[2])
    match = re.fullmatch(r"(\d{4})([1-4])", text, re.ASCII)
    if match:
        attempts[YEAR_AND_QUARTER] = _date(year=match[1], quarter=match[2])
    match = re.fullmatch(r"(\d{4})(?:[.,](0|25|5|75)0*)?", text, re.ASCII)
    if match:
        quarter = {None: "1", "0": "1", "25": "2", "5": "3", "75": "4"}[match[2]]
        attempts[FRACTION] = _date(year=match[1], quarter=quarter)
    match = re.fullmatch(r"(\d{4,5})([.,]0+)?", text, re.ASCII)
    if match and 3000 <= int(match[1]) <= 80_000:  # from 1908 to 2119
        attempts["serial number"] = ParsedDate(epoch + datetime.timedelta(int(match[1])), "D")
    return attempts


def _date(
    year: str, month: str | None = None, day: str | None = None, quarter: str | None = None
) -> ParsedDate | None:
    """Build a date from its parts as written, or return None if there is none in 1700 to 2200."""
    full_year = int(year)
    if len(year) != 4:
        full_year += 2000 if full_year <= _LAST_SHORT_YEAR else 1900
    if not 1700 <= full_year <= 2200:
        return None
    if month is None:
        month_number = 3 * int(quarter or 0) - 2
        frequency = "Q"
    else:
        month_number = period_names.month_number(month)
        frequency = "D" if day else "M"
    try:
        return ParsedDate(datetime.date(full_year, month_number, int(day or 1)), frequency)
    except ValueError:
        return None


def _shared_conventions(
    cells: Sequence[Cell], candidates: Sequence[Readings], locate: Callable[[int], str]
) -> list[str]:
    """Return the conventions under which every cell is a date."""
    ambiguous = [i for i, dates in enumerate(candidates) if _UNAMBIGUOUS not in dates]
    if not ambiguous:
        return [_UNAMBIGUOUS]
    conventions = list(candidates[ambiguous[0]])
    for i in ambiguous:
        shared = [convention for convention in conventions if convention in candidates[i]]
        if not shared:
            raise ValueError(
                f"{locate(i)}: {as_text(cells[i])!r} is not written like the dates above it "
                f"({conventions[0]}). Write them all as 2008-12-31 or 2008Q4."
            )
        conventions = shared
    return conventions


def _column_under(convention: str, candidates: Sequence[Readings]) -> list[ParsedDate]:
    return [dates[_UNAMBIGUOUS if _UNAMBIGUOUS in dates else convention] for dates in candidates]


def _evenness(column: Sequence[ParsedDate]) -> float:
    """Score how regular dates are, by their median gap over their mean gap, up to 1.

    Dates that are neither ascending nor descending get a quarter of that. Quarters that are read
    with day and month swapped crowd into January, and score about 0.03.
    """
    days = [date.day.toordinal() for date in column]
    gaps = np.diff(sorted(set(days)))
    score = min(1.0, float(np.median(gaps) / gaps.mean())) if len(gaps) else 1.0
    in_order = sorted(days) in (days, days[::-1])
    return score if in_order else 0.25 * score


def _months_are_quarters(cells: Sequence[Cell], column: list[ParsedDate], hint: str | None) -> bool:
    """Return whether a column that was read as the months January to April holds quarters.

    200804 or 4/2008 is a quarter in a column that goes on with 200901 or 1/2009, or that is headed
    as quarters. So is 1 April 2008 under that header, which a spreadsheet makes of 4/2008.
    """
    if hint == YEAR_AND_MONTH or coarsest_frequency(column) == "Q":
        return False
    if any(date.day.month > 4 or date.day.day > 1 for date in column):
        return False
    texts = [split_mark(as_text(cell))[0] for cell in cells]
    is_hinted = hint == YEAR_AND_QUARTER
    months = {date.day.month for date in column}
    years = {date.day.year for date in column}
    if not all(map(_QUARTER_OR_MONTH.fullmatch, texts)):
        return is_hinted and months == {1, 2, 3, 4}
    if months & {2, 3}:
        return is_hinted or (len(years) > 1 and 4 in months)
    # January and April alone may be the first months of quarters.
    if len(column) == 1:
        return is_hinted and texts[0][0] in "14" and not texts[0][1].isdigit()
    return is_hinted and len(column) == len(years) == len(months) == 2


def _as_quarter(month: ParsedDate) -> ParsedDate:
    """Take the number of a month from January to April for that of a quarter."""
    return ParsedDate(month.day.replace(month=3 * month.day.month - 2), "Q")
