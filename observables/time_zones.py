"""Find the calendar day that a time stamp stands for.

Databases store a day as its midnight, and often export that instant in UTC. Midnight on 1 January
in Frankfurt then reads 23:00 on 31 December, which lies in another quarter.
"""

import datetime
import warnings
from collections.abc import Iterator, Sequence
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import pandas as pd

_MIDNIGHT = datetime.time()
_LAST_SECOND = datetime.time(23, 59, 59)
_ONE_DAY = datetime.timedelta(1)
_FRIDAY = 4
_SUNDAY = 6
# In UTC, the midnights of these zones fall at 21:00 or later, which is no usual time for a reading.
_NEAR_ZONES = (
    "UTC Europe/London Europe/Berlin Europe/Helsinki Africa/Lagos Africa/Johannesburg".split()
)
_FAR_ZONES = (
    "Europe/Moscow Europe/Istanbul Asia/Jerusalem Asia/Kolkata Asia/Shanghai Asia/Tokyo "
    "Australia/Sydney Pacific/Auckland America/New_York America/Chicago America/Los_Angeles "
    "America/Sao_Paulo"
).split()
_ADVICE = "If that is wrong, write the dates without a time, as 2008-12-31 or 2008Q4."


def calendar_days(stamps: Sequence[datetime.datetime]) -> tuple[list[datetime.date], str]:
    """Return the day of each stamp, and a warning or "".

    The days are as written, unless all stamps that are not at midnight begin, or all end, a day in
    one other time zone, and so fall into other months.
    """
    written = [stamp.date() for stamp in stamps]
    timed = [stamp for stamp in stamps if _time(stamp) not in (_MIDNIGHT, _LAST_SECOND)]
    if not timed:
        return written, ""
    for zone, local in _in_other_zones(timed):
        day_of = {stamp: there.date() for stamp, there in zip(timed, local, strict=True)}
        moved = [stamp for stamp in timed if day_of[stamp].month != stamp.month]
        if moved:
            days = [day_of.get(stamp, stamp.date()) for stamp in stamps]
            example = f"{moved[0]} is read as {day_of[moved[0]]}"
            edge = "midnight" if _time(local[0]) == _MIDNIGHT else "the end of a day"
            return days, f"its times are {edge} in the time zone {zone}, so {example}. {_ADVICE}"
    if all(_may_be_next_midnight(stamp) for stamp in timed):
        return written, (
            f"{timed[0]} is read as {timed[0].date()}, though it may be midnight of the next day "
            f"in another time zone. {_ADVICE}"
        )
    return written, ""


def days_of_index(index: pd.Index, name: str) -> pd.DatetimeIndex:
    """Return the `calendar_days` of an index of time stamps. A warning calls the data `name`."""
    if isinstance(index, pd.DatetimeIndex) and index.is_normalized:
        return index.tz_localize(None)
    days, doubt = calendar_days(list(index))
    if doubt:
        warnings.warn(f"{name}: {doubt}", stacklevel=2)
    return pd.DatetimeIndex(days)


def _in_other_zones(
    stamps: Sequence[datetime.datetime],
) -> Iterator[tuple[str, list[datetime.datetime]]]:
    """Yield the zones in which the stamps all begin or all end a day, each with its local times."""
    if any(stamp.utcoffset() for stamp in stamps):
        names = ["UTC"]  # A stated local time is taken at its word, unless it is UTC's midnight.
    else:
        names = list(_NEAR_ZONES)
        is_utc = all(stamp.tzinfo for stamp in stamps)
        follows_summer_time = len({_time(stamp) for stamp in stamps}) == 2
        if (is_utc or follows_summer_time) and _would_mend_the_calendar(stamps):
            names += _FAR_ZONES
    instants = [stamp if stamp.tzinfo else stamp.replace(tzinfo=datetime.UTC) for stamp in stamps]
    for name in names:
        try:
            zone = ZoneInfo(name)
        except ZoneInfoNotFoundError:  # Some systems have no database of time zones.
            continue
        time = _time(instants[0].astimezone(zone))
        if time in (_MIDNIGHT, _LAST_SECOND):
            local = [instant.astimezone(zone) for instant in instants]
            if all(_time(stamp) == time for stamp in local):
                yield name, local


def _would_mend_the_calendar(stamps: Sequence[datetime.datetime]) -> bool:
    """Return whether all stamps lie at the turn of a month, or their weeks run from Sunday."""
    weekdays = {stamp.weekday() for stamp in stamps}
    if len(weekdays) == 5 and _SUNDAY in weekdays and _FRIDAY not in weekdays:
        return True
    return all(1 in (stamp.day, (stamp + _ONE_DAY).day) for stamp in stamps)


def _may_be_next_midnight(stamp: datetime.datetime) -> bool:
    """Return whether a stamp is a whole or half hour after noon, on the last day of a month."""
    is_round = stamp.minute in (0, 30) and not stamp.second
    return is_round and stamp.hour > 12 and (stamp + _ONE_DAY).day == 1


def _time(stamp: datetime.datetime) -> datetime.time:
    return datetime.time(stamp.hour, stamp.minute, stamp.second)
