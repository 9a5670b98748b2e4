"""Say when a value was first published, for the series of which there is no archive.

Each statistical release has a usual delay, and a list of the periods that broke it. Most of those
followed the US government's shutdowns of 1995-96, 2013, 2018-19 and 2025. The listed days are those
of the vintages in ALFRED, the St. Louis Fed's archive, and of the agencies' announcements.
"""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from observables.series import RawSeries
from observables.sources import spf_release_dates


@dataclass(frozen=True, eq=False)
class Calendar:
    """The days on which the values of one statistical release come out.

    Attributes:
        delay: The days after a period's end by which its value is out, unless it is listed.
        listed: The day of publication by quarter or month, as in {"2018Q4": "2019-02-28"}.
        shortest_delay: The days after a period's end before which its value is never out.
        year_end_delay: What replaces `delay` for a period that ends a year, if that differs.
    """

    delay: int
    listed: Mapping[str, str] = field(default_factory=dict)
    shortest_delay: int = 0
    year_end_delay: int | None = None

    def latest(self, periods: pd.PeriodIndex) -> np.ndarray:
        """Return for each period a day by which its value had surely been published."""
        delays = np.full(len(periods), self.delay)
        if self.year_end_delay is not None:
            delays[periods.asfreq("M", "end").month == 12] = self.year_end_delay
        return np.fmax(_last_days(periods) + delays, self.listed_days(periods))

    def earliest(self, periods: pd.PeriodIndex) -> np.ndarray:
        """Return for each period a day before which its value had surely not been published."""
        return np.fmax(_last_days(periods) + self.shortest_delay, self.listed_days(periods))

    def listed_days(self, periods: pd.PeriodIndex) -> np.ndarray:
        """Return each period's listed day, or NaT. A quarter comes out with its last month."""
        days = np.full(len(periods), np.datetime64("NaT", "D"))
        months = periods.asfreq("M", "end").asi8
        for period, day in self.listed.items():
            days[months == pd.Period(period).asfreq("M", "end").ordinal] = day
        return days


SURVEY = Calendar(-30, spf_release_dates.release_days(), shortest_delay=-60)
YIELD_CURVE = Calendar(7)  # The file is updated once a week.
# The first estimate of GDP. Since 1991 it has taken from 25 to 32 days, apart from these quarters.
NATIONAL_ACCOUNTS = Calendar(
    60,
    {
        "1995Q4": "1996-02-23",
        "2013Q3": "2013-11-07",
        "2018Q4": "2019-02-28",
        "2025Q3": "2025-12-23",
        "2025Q4": "2026-02-20",
    },
    shortest_delay=25,
)
# Income comes with the second estimate of GDP, and in a fourth quarter with the third.
_NATIONAL_INCOME = Calendar(
    62,
    {
        "1995Q3": "1996-01-19",
        "1995Q4": "1996-04-02",
        "2013Q3": "2013-12-05",
        "2025Q3": "2025-12-23",
        "2025Q4": "2026-04-09",
    },
    year_end_delay=90,
)
# The BLS's Productivity and Costs, which Fernald's TFP needs too.
PRODUCTIVITY = Calendar(
    45,
    {
        "1995Q4": "1996-03-15",  # This is a bound: three weeks after that quarter's GDP.
        "2013Q2": "2013-08-16",
        "2013Q3": "2013-11-14",
        "2018Q2": "2018-08-15",
        "2018Q4": "2019-03-07",
        "2019Q2": "2019-08-15",
        "2025Q3": "2026-01-08",
        "2025Q4": "2026-03-05",
    },
    shortest_delay=25,
)
_PERSONAL_OUTLAYS = Calendar(
    35,
    {
        "1995-10": "1996-01-23",
        "1995-11": "1996-01-23",
        "1995-12": "1996-03-04",
        "2013-09": "2013-11-08",
        "2013-10": "2013-12-06",
        "2018-12": "2019-03-01",
        "2019-01": "2019-03-29",
        "2019-02": "2019-04-29",
        "2025-09": "2025-12-05",
        "2025-10": "2026-01-22",
        "2025-11": "2026-01-22",
        "2025-12": "2026-02-20",
        "2026-01": "2026-03-13",
        "2026-02": "2026-04-09",
    },
)
_EMPLOYMENT = Calendar(31, {"2025-09": "2025-11-20", "2025-10": "2025-12-16"})

_DELAY_BY_FREQUENCY = {"Q": 60, "M": 31, "D": 2}  # for a series of which nothing more is known
_FRED_IDS = {
    NATIONAL_ACCOUNTS: "GDP GDPC1 GDPDEF GDPCTPI FPI GPDI GPDIC1 PCEC PCECC96 GCE GCEC1 COE COFC",
    _NATIONAL_INCOME: "GDI GNP NICUR",
    PRODUCTIVITY: "COMPNFB COMPRNFB HOANBS HOABS OPHNFB OUTBS ULCNFB",
    _PERSONAL_OUTLAYS: "PCE PCEPI PCEPILFE PCEC96 PCEDG PCEND PCES",
    _EMPLOYMENT: "CNP16OV CE16OV CLF16OV AWHNONAG PAYEMS UNRATE",
}


def fred_calendar(name: str) -> Calendar | None:
    """Return the calendar of the series `ID__FRED`, if it is among the main US statistics."""
    for calendar, ids in _FRED_IDS.items():
        if name.endswith("__FRED") and name.removesuffix("__FRED") in ids.split():
            return calendar
    return None


def default_calendar(frequency: str) -> Calendar:
    """Return a calendar that most statistics of the frequency "Q", "M" or "D" keep."""
    return Calendar(_DELAY_BY_FREQUENCY[frequency])


def published_by(day: datetime.date, series: RawSeries, release_days: np.ndarray) -> RawSeries:
    """Keep the values whose release day is no later than `day`, and mark them as revised."""
    is_published = release_days <= np.datetime64(day)
    return replace(series, values=series.values[is_published], revised=True)


def _last_days(periods: pd.PeriodIndex) -> np.ndarray:
    return periods.asfreq("D", "end").asi8.astype("datetime64[D]")
