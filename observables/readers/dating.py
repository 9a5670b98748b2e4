"""Give each row of a table its period, and check the dates as a whole."""

import datetime
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import pandas as pd

from observables import spacing
from observables.readers import dates, numbers
from observables.readers.dates import ParsedDate, as_text
from observables.readers.header import DATE_NAMES, Layout, convention_of, letters_of
from observables.readers.sheets import Cell, Row, Sheet
from observables.series import AnnualDataError, as_periods
from observables.time_zones import calendar_days

# A column of dates with such a name lists the days on which a rate changed.
_CHANGE_NAMES = re.compile("(?<!ex)change|effect|decision")


class Dating(NamedTuple):
    """The period of each row, whether they are listed as days of change, and any warnings."""

    periods: pd.PeriodIndex
    lists_changes: bool
    warnings: list[str]


def date_rows(sheet: Sheet, layout: Layout, rows: Sequence[Row], cells: Sequence[Cell]) -> Dating:
    """Settle the dates of `rows`, whose date cells are `cells`.

    Raises:
        AnnualDataError: The dates are years.
        ValueError: A date is ambiguous, repeated or mistyped, or another column contradicts it.
    """
    return _Dater(sheet, layout, rows, cells).run()


def _is_in_order(values: list[Any]) -> bool:
    return sorted(values) in (values, values[::-1])


class _Dater:
    """The dated rows of one table, and the warnings about them so far."""

    def __init__(
        self, sheet: Sheet, layout: Layout, rows: Sequence[Row], cells: Sequence[Cell]
    ) -> None:
        self._sheet = sheet
        self._layout = layout
        self._rows = rows
        self._cells = cells
        self._warnings: list[str] = []

    def run(self) -> Dating:
        self._check_no_bare_years()
        candidates = [dates.readings(cell, self._sheet.epoch) for cell in self._cells]
        parsed = dates.read_dates(self._cells, candidates, self._locate, self._layout.convention())
        written_as = dates.coarsest_frequency(parsed)
        days = [date.day for date in parsed]
        if written_as == "D":
            days = self._across_time_zones(days)
            self._check_not_garbled(days)
        doubt = spacing.check_years(days, self._locate)
        if doubt:
            self._warnings.append(doubt)

        index = pd.DatetimeIndex(days)
        lists_changes = written_as == "D" and self._lists_changes(index)
        if lists_changes:
            periods = index.to_period("D")
        else:
            periods = as_periods(index, self._sheet.label, written_as)
        self._check_no_duplicates(periods, days)
        self._check_other_dates([ParsedDate(day, periods.freqstr[0]) for day in days])
        self._warn_of_assumptions(parsed, index, periods)
        return Dating(periods, lists_changes, self._warnings)

    def _locate(self, index: int, column: int | None = None) -> str:
        if column is None:
            column = self._layout.date_columns[0]
        return self._sheet.locate(self._rows[index].number, column, self._layout.name(column))

    def _check_no_bare_years(self) -> None:
        """Refuse a year alone, unless it stands for its first quarter among 2008.25 and so on."""
        years = [i for i, cell in enumerate(self._cells) if dates.is_bare_year(cell)]
        if len(years) == len(self._cells):
            raise AnnualDataError(
                f"{self._sheet.label} is annual. The model needs quarterly, monthly or daily data."
            )
        if years and any(map(dates.plain_date, self._cells)):
            raise ValueError(
                f"{self._locate(years[0])}: {as_text(self._cells[years[0]])!r} is a year, among "
                "shorter periods. Write it as 2008Q4 or 2008-12-31, or delete it."
            )

    def _across_time_zones(self, days: list[datetime.date]) -> list[datetime.date]:
        stamps = [dates.time_stamp(cell, day) for cell, day in zip(self._cells, days, strict=True)]
        days, doubt = calendar_days(stamps)
        if doubt:
            self._warnings.append(f"{self._sheet.label}: {doubt}")
        return days

    def _check_not_garbled(self, days: list[datetime.date]) -> None:
        """Refuse dates in which a spreadsheet has taken the month, or the year, for the day."""
        crowded = all(day.month == 1 and day.day <= 12 for day in days)
        by_day = [(day.year, day.day, day.month) for day in days]
        if crowded and len({day.day for day in days}) > 2 and days[0].year != days[-1].year:
            fault = "all dates lie in the first days of January, as if day and month were swapped"
        elif len(days) > 4 and _is_in_order(by_day) and not _is_in_order(days):
            fault = "the dates run in order only if the day is a year or a month, as in Jan-20"
        else:
            return
        raise ValueError(f"{self._locate(0)}: {fault}. Write the dates as 2008-12-31 or 2008Q4.")

    def _lists_changes(self, days: pd.DatetimeIndex) -> bool:
        """Return whether the days are those on which a rate changed. They must then be in order."""
        name = letters_of(self._layout.name(self._layout.date_columns[0]))
        is_named_so = bool(_CHANGE_NAMES.search(name)) and not spacing.follow_a_calendar(days)
        if name != "datechanged" and not is_named_so and not spacing.are_uneven(days):
            return False
        ascends = days[0] < days[-1]
        for i in range(1, len(days)):
            if days[i] != days[i - 1] and (days[i] > days[i - 1]) != ascends:
                raise ValueError(
                    f"{self._locate(i)}: the dates are uneven, and {days[i].date()} is out of "
                    "order. Check them, and sort them if they are the days on which a rate changed."
                )
        return True

    def _check_no_duplicates(self, periods: pd.PeriodIndex, days: list[datetime.date]) -> None:
        is_repeat = periods.duplicated()
        if not is_repeat.any():
            return
        i = int(is_repeat.argmax())
        earlier = list(periods).index(periods[i])
        line = self._sheet.line
        fault = f"{self._locate(i)}: {periods[i]} is in {line} {self._rows[earlier].number} too"
        if days[i] != days[earlier] and dates.frequency_of(self._cells[i]) == "D":
            raise ValueError(
                f"{fault}, so the dates are uneven. Give each period once, or name the dates "
                "'date changed' if they are the days on which a rate changed."
            )
        used = {*self._layout.date_columns, *self._layout.wanted_columns}
        for column, name in enumerate(self._layout.names):
            pair = [self._rows[index].cell(column) for index in (earlier, i)]
            if column not in used and pair[0] != pair[1] and not numbers.readings(pair[0]):
                first, second = (as_text(cell)[:60] for cell in pair)
                raise ValueError(
                    f"{fault}, and the two differ in {name or f'column {column + 1}'} ({first}, "
                    f"{second}). Keep the rows of one."
                )
        raise ValueError(f"{fault}. Give each date once.")

    def _check_other_dates(self, row_dates: list[ParsedDate]) -> None:
        """Refuse a second column of dates that disagrees with the first."""
        used = {*self._layout.date_columns, *self._layout.wanted_columns}
        for column, name in enumerate(self._layout.names):
            is_rival = letters_of(name) in DATE_NAMES or column in self._layout.rival_columns
            if column in used or not is_rival:
                continue
            for i, row in enumerate(self._rows):
                cell = row.cell(column)
                if dates.is_bare_year(cell) or cell == self._cells[i]:
                    continue
                others = dates.possible_dates(cell, self._sheet.epoch, convention_of(name))
                if others and not any(dates.overlap(row_dates[i], other) for other in others):
                    raise ValueError(
                        f"{self._locate(i, column)}: {as_text(cell)} is not the row's other date, "
                        f"{row_dates[i].day}. Keep one column of dates, or give each table its "
                        "own file."
                    )

    def _warn_of_assumptions(
        self, parsed: list[ParsedDate], days: pd.DatetimeIndex, periods: pd.PeriodIndex
    ) -> None:
        """Warn where a day or a month is taken for a longer period, or may be meant as one."""
        label = self._sheet.label
        written = [date.frequency for date in parsed]
        first = as_text(self._cells[0])
        if written == ["D"] and periods.freqstr != "D":
            if not days[0].is_quarter_start and not days[0].is_quarter_end:
                self._warnings.append(
                    f"{label}: its one date, {days[0].date()}, is taken for the whole of "
                    f"{periods[0]}."
                )
        elif set(written) == {"D"} and periods.freqstr != "D":
            if not spacing.follow_a_calendar(days):
                self._warnings.append(
                    f"{label}: its days vary, and each is taken for a whole period, as {first} "
                    f"is for {periods[0]}. If they are the days on which a rate changed, name "
                    "them 'date changed'."
                )
        elif "M" in written and "Q" in written:
            i = written.index("M")
            self._warnings.append(
                f"{self._locate(i)}: the month {as_text(self._cells[i])} stands among quarters, "
                f"and is taken for the whole of {periods[i]}."
            )
        elif set(written) == {"M"} and self._layout.convention() is None:
            may_be_quarters = all(re.fullmatch(r"[1-4]\D\d{4}", as_text(x)) for x in self._cells)
            if may_be_quarters:
                self._warnings.append(
                    f"{label}: {first} is read as a month. If it is a quarter, name the dates "
                    "'quarter'."
                )
