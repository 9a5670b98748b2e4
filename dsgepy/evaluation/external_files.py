"""Read other forecasters' forecasts from a file.

A file holds the Survey of Professional Forecasters (SPF), the Federal Reserve's Greenbook, or the
user's own table by vintage. Whatever else is in it is named in a note.
"""

import datetime
import difflib
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from dsgepy.evaluation.external import RATE_KEY, ExternalForecast
from dsgepy.evaluation.schedule import mid_quarter
from observables import Observable
from observables.data import quarter
from observables.readers import Table, find_long_tables, find_tables, read_bytes
from observables.readers.long_format import LongTable
from observables.sources.release_calendar import NATIONAL_ACCOUNTS, SURVEY
from observables.sources.spf_release_dates import DELAYED_SURVEYS
from observables.text import abbreviate

# The observables under the names in the Philadelphia Fed's files, which publish both sources.
_SPF_KEYS = {
    "RGDP": "obs_gdp",
    "PGDP": "obs_gdpdeflator",
    "COREPCE": "obs_corepce",
    "TBILL": RATE_KEY,
}
_SPF_COLUMN = re.compile(f"({'|'.join(_SPF_KEYS)})([1-6])", re.IGNORECASE)
_GREENBOOK_KEYS = {"RGDP": "obs_gdp", "PGDP": "obs_gdpdeflator", "PPCEX": "obs_corepce"}
_GREENBOOK_COLUMN = re.compile(f"g({'|'.join(_GREENBOOK_KEYS)})([BF])([0-9])", re.IGNORECASE)
_MAX_YEARS_AHEAD = 15  # A forecast for a later date than this is likely a slip in a year.


class _Entry(NamedTuple):
    """One forecast value."""

    day: datetime.date  # on which it came out
    date: pd.Period  # the quarter that it is for
    variable: str
    value: float


@dataclass
class _Reading:
    """What has been read from one file so far."""

    label: str
    keys: Sequence[str]  # the observables that are scored
    entries: list[_Entry] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def add_remarks(self, table: Table | LongTable) -> None:
        """Keep a table's notes and warnings, once its columns have been read."""
        self.notes += table.notes
        self.warnings += table.warnings

    def finish(self, name: str, **attributes: Any) -> ExternalForecast:
        """Index the values that are scored by day, date and variable, and give the warnings."""
        index = ["day", "date", "variable"]
        table = pd.DataFrame(self.entries, columns=[*index, "value"]).dropna().drop_duplicates()
        is_scored = table["variable"].isin(self.keys)
        values = table[is_scored].set_index(index)["value"].sort_index()
        messages = list(dict.fromkeys(self.warnings))
        if values.empty:
            fault = f"{self.label} has no forecast of a variable that is scored"
            raise ValueError(" ".join([f"{fault}: {', '.join(self.keys)}.", *messages]))
        conflicts = values.index[values.index.duplicated()]
        if len(conflicts):
            day, date, key = conflicts[0]
            raise ValueError(
                f"{self.label} has two forecasts of {key} in {date} that were made on {day}."
            )
        notes = list(dict.fromkeys(self.notes))
        unscored = table.loc[~is_scored, "variable"].unique()
        if len(unscored):
            notes.append(f"{self.label}: not among the variables scored: {', '.join(unscored)}.")
        for message in messages:
            warnings.warn(message, stacklevel=1)
        return ExternalForecast(name, values, [*notes, *messages], **attributes)


def read_external_forecast(
    path: Path, observables: Mapping[str, Observable], keys: Sequence[str]
) -> ExternalForecast:
    """Read the forecasts of the observables `keys`. The columns' names tell the file's layout."""
    content = read_bytes(path)
    reading = _Reading(str(path), keys)

    def is_observable(header: str) -> bool:
        return bool(_keys_spelt(header, observables))

    sought = ", ".join(keys)
    own = find_long_tables(content, reading.label, "vintage", is_observable, sought)
    if own:
        for table in own:
            _read_own_table(reading, table, observables)
        return reading.finish(path.stem)

    issues = find_long_tables(content, reading.label, "gbdate", _is_greenbook_column, "")
    if issues:
        return _read_greenbook(reading, issues)

    # This is the last layout to try, so its error names all three.
    sought += (
        " beside 'vintage' and 'date', the SPF's RGDP1 to RGDP6, "
        "or gRGDPF0 beside the Greenbook's GBdate"
    )
    return _read_survey(reading, find_tables(content, reading.label, _is_spf_column, sought))


def _keys_spelt(header: str, observables: Mapping[str, Observable]) -> list[str]:
    """List the keys that a header is, exactly or else but for letter case, hyphens and spaces."""
    if header in observables:
        return [header]
    normalised = re.sub(r"[-\s]+", "_", header[:200]).upper()
    return [key for key in observables if key.upper() == normalised]


def _read_own_table(
    reading: _Reading, long_table: LongTable, observables: Mapping[str, Observable]
) -> None:
    """Read one sheet of the user's own table, which has a row for each day and quarter."""
    key_by_column = _own_columns(reading, long_table, observables)
    for day, table in long_table.by_day().items():
        for column, key in key_by_column.items():
            series = table.series(column)
            if series.frequency != "Q" and series.values.notna().any():
                reading.notes.append(f"{series.origin}: its values are averaged by quarter.")
                given = series.values.dropna().index.asfreq("Q").unique()
                partial = given.difference(series.quarters.index)
                if len(partial):
                    reading.warnings.append(
                        f"{series.origin}: the forecast of {day} covers only a part of "
                        f"{abbreviate(partial)}, which is left out."
                    )
            for date, value in series.quarters.dropna().items():
                reading.entries.append(_Entry(day, date, key, value))
            _check_dates(reading, day, series.quarters.dropna().index)
        reading.add_remarks(table)


def _own_columns(
    reading: _Reading, table: LongTable, observables: Mapping[str, Observable]
) -> dict[int, str]:
    """Return the observable in each column that has one, and warn of the other columns."""
    key_by_column = {}
    others = list(table.others)
    for column, header in enumerate(table.names):
        keys = _keys_spelt(header, observables)
        if len(keys) > 1:
            raise ValueError(
                f"{table.label}, column {header}: it may be {keys[0]} or {keys[1]}. "
                "Name it exactly as one of them."
            )
        if not keys:
            continue
        # As in a data file, capitals count in the names of a .mod file, where y and Y differ.
        if header == keys[0] or observables[keys[0]].input_series:
            key_by_column[column] = keys[0]
        elif keys[0] in table.names:
            others.append(header)
        else:
            raise ValueError(
                f"{table.label}: the column {header!r} must be named {keys[0]!r}. Capitals count."
            )

    absent = {key.lower(): key for key in observables if key not in key_by_column.values()}
    for header in others:
        typed = header[:100].lower()
        similar = [key for key in absent if key.endswith(f"_{typed}")]
        similar += difflib.get_close_matches(typed, absent, n=1, cutoff=0.8)
        hint = f" Did you mean {absent[similar[0]]!r}?" if similar else ""
        reading.warnings.append(f"{table.label}: the column {header!r} is not used.{hint}")
    return key_by_column


def _check_dates(reading: _Reading, day: datetime.date, dates: pd.PeriodIndex) -> None:
    """Warn of the dates of one day's forecasts that suggest a mistyped year."""
    if dates.empty:
        return
    if dates.max().year > day.year + _MAX_YEARS_AHEAD:
        reading.warnings.append(
            f"{reading.label}: the forecast of {day} is for {dates.max()}. Is a year mistyped?"
        )
    if dates.max().year < day.year - 1:
        reading.warnings.append(
            f"{reading.label}: the forecast of {day} ends in {dates.max()}. Is a year mistyped?"
        )


def _read_survey(reading: _Reading, tables: list[Table]) -> ExternalForecast:
    """Read the SPF, which has a row for each survey.

    The column RGDP1 is for the quarter before the survey, and RGDP2 for its own. GDP and its
    deflator are levels, which can be compared only within a row.
    """
    columns = _survey_columns(reading, tables)
    surveys = pd.PeriodIndex(sorted({date for values in columns.values() for date in values.index}))
    day_of = _survey_days(reading, surveys)
    for (name, number), values in columns.items():
        base = (name, number - 1) if name.endswith("GDP") else (name, 1)
        if number > 1 and name != "COREPCE" and base not in columns:
            reading.warnings.append(
                f"{reading.label}: {name}{number} is not used, as there is no {name}{base[1]} to "
                "take its change from."
            )
        if name.endswith("GDP"):
            if (values <= 0).any():
                raise ValueError(
                    f"{reading.label}: {name}{number} is not positive in {values.idxmin()}. "
                    "Give the SPF's levels."
                )
            values = 100 * ((values / columns.get(base, np.nan)) ** 4 - 1)
        for survey, value in values.items():
            if survey in day_of:
                date = survey + number - 2
                reading.entries.append(_Entry(day_of[survey], date, _SPF_KEYS[name], value))
    return reading.finish(
        "SPF",
        as_change=(RATE_KEY,),  # The level of the Treasury bill rate is not that of the funds rate.
        in_fed_units=True,
        knew={day: survey - 1 for survey, day in day_of.items()},
        delayed=[day for survey, day in day_of.items() if str(survey) in DELAYED_SURVEYS],
    )


def _survey_columns(reading: _Reading, tables: list[Table]) -> dict[tuple[str, int], pd.Series]:
    """Read the SPF's columns by their variable and number, from all sheets."""
    columns: dict[tuple[str, int], pd.Series] = {}
    origins: dict[tuple[str, int], str] = {}
    others = []
    for table in tables:
        for i, heading in enumerate(table.names):
            match = _SPF_COLUMN.fullmatch(heading)
            if not match:
                continue
            series = table.series(i)
            if series.frequency != "Q":
                raise ValueError(
                    f"{series.origin}: its dates are not quarters. Give each survey one row, with "
                    "its YEAR and QUARTER."
                )
            column = match[1].upper(), int(match[2])
            if column in columns and not columns[column].equals(series.values):
                raise ValueError(
                    f"{heading} is given twice, with other values: in {origins[column]}, and in "
                    f"{series.origin}. Keep one."
                )
            columns[column] = series.values
            origins[column] = series.origin
        others += table.others
        reading.add_remarks(table)
    _note_fed_columns(reading, others, _SPF_COLUMN)
    return columns


def _survey_days(reading: _Reading, surveys: pd.PeriodIndex) -> dict[pd.Period, datetime.date]:
    """Date each survey by its release, or by the middle of its quarter if that is not listed."""
    days = {}
    for survey, listed in zip(surveys, SURVEY.listed_days(surveys).tolist(), strict=True):
        day = listed or mid_quarter(survey)
        if survey.start_time > pd.Timestamp.now():
            reading.warnings.append(f"{reading.label}: there is no survey of {survey} yet.")
        if quarter(day) == survey:
            days[survey] = day
        else:
            reading.notes.append(f"The SPF of {survey} is left out, as it came out only on {day}.")
    return days


def _read_greenbook(reading: _Reading, tables: list[LongTable]) -> ExternalForecast:
    """Read the Greenbook, which has a row for each issue.

    The column gRGDPF0 is for the quarter under DATE, gRGDPF1 for the next, and gRGDPB1 for the one
    before.
    """
    others = []
    for table in tables:
        quarters = list(_issue_quarters(table))
        for i, heading in enumerate(table.names):
            match = _GREENBOOK_COLUMN.fullmatch(heading)
            if not match:
                continue
            name, direction, distance = (group.upper() for group in match.groups())
            ahead = int(distance) if direction == "F" else -int(distance)
            for day, date, value in zip(table.days, quarters, table.numbers(i), strict=True):
                if value <= -100:
                    raise ValueError(
                        f"{table.label}: {heading} of {day} is {value:g}, which is no growth rate. "
                        "Leave a missing value empty."
                    )
                reading.entries.append(_Entry(day, date + ahead, _GREENBOOK_KEYS[name], value))
        others += table.others
        reading.add_remarks(table)
    _note_fed_columns(reading, others, _GREENBOOK_COLUMN)
    knew = {day: _last_published(day) for day in {entry.day for entry in reading.entries}}
    return reading.finish("Greenbook", in_fed_units=True, knew=knew)


def _issue_quarters(table: LongTable) -> Iterator[pd.Period]:
    """Read a Greenbook's column DATE, such as 2008.4, which must be within a quarter of GBdate."""
    headings = [heading.upper() for heading in table.names]
    if headings.count("DATE") != 1:
        raise ValueError(
            f"{table.label}: beside GBdate there must be one column DATE, "
            "with each issue's quarter as 2008.4."
        )
    for day, text in zip(table.days, table.texts(headings.index("DATE")), strict=True):
        if re.fullmatch(r"\d{4}\.\d{3,}", text):  # Stata saves 2008.4 as 2008.400024.
            text = f"{float(text):.6g}"
        match = re.fullmatch(r"([12]\d{3})(?:[.,]|[-: ]?[Qq])([1-4])0*", text)
        date = quarter(f"{match[1]}Q{match[2]}") if match else None
        if date is None or abs((date - quarter(day)).n) > 1:
            raise ValueError(
                f"{table.label}: the issue of {day} has {text[:40]!r} as its DATE. "
                "Write its quarter as 2008.4."
            )
        yield date


def _last_published(day: datetime.date) -> pd.Period:
    """Return the last quarter whose GDP may have been out on a day."""
    quarters = pd.period_range(end=quarter(day) - 1, periods=3)
    return quarters[NATIONAL_ACCOUNTS.earliest(quarters) <= np.datetime64(day)][-1]


def _note_fed_columns(reading: _Reading, others: list[str], pattern: re.Pattern[str]) -> None:
    """Name the unused columns of a Fed's file, with a warning if only their punctuation is off."""
    if others:
        reading.notes.append(f"{reading.label}: not used: {abbreviate(others)}.")
    for header in others:
        plain = re.sub(r"[\W_]", "", header)
        if pattern.fullmatch(plain):
            reading.warnings.append(
                f"{reading.label}: the column {header!r} is not used. Did you mean {plain!r}?"
            )


def _is_spf_column(heading: str) -> bool:
    return bool(_SPF_COLUMN.fullmatch(heading))


def _is_greenbook_column(heading: str) -> bool:
    return bool(_GREENBOOK_COLUMN.fullmatch(heading))
