"""Match other forecasters' forecasts to the origins."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from dsgepy.evaluation.origins import Origin
from observables import Observable, aggregate_growth, annual_growth, annual_rate
from observables.data import quarter
from observables.text import abbreviate
from statespace.simd import Array

RATE_KEY = "obs_nominalrate"


@dataclass(frozen=True, eq=False)
class ExternalForecast:
    """The point forecasts in one file. Those that were made on one day are an issue.

    Attributes:
        name: The competitor's name.
        values: The forecasts in reporting units, indexed by `day`, `date` and `variable`.
        notes: What was left out or assumed in reading the file.
        as_change: The variables of which only the change from the history's last quarter is used.
        in_fed_units: Whether the values are in the Philadelphia Fed's units: a rate in percent, and
            growth at an annual rate and not per head.
        knew: The last quarter of published data that each issue may have known, if that is known.
        delayed: The days of the issues that came out weeks behind their schedule.
    """

    name: str
    values: pd.Series
    notes: Sequence[str] = ()
    as_change: tuple[str, ...] = ()
    in_fed_units: bool = False
    knew: Mapping[datetime.date, pd.Period] = field(default_factory=dict)
    delayed: Sequence[datetime.date] = ()

    def at(self, origin: Origin, keys: Sequence[str], horizon: int, last_values: Array) -> Array:
        """Return the forecasts that compete at an origin, as (horizon, variable), or NaN.

        `last_values` are the variables `keys` in the last quarter of the origin's history.
        """
        dates = pd.period_range(origin.last, origin.last + horizon)
        values = np.full((len(dates), len(keys)), np.nan)
        for key, day in self._matches(origin).items():
            path = self._issues[key][day]
            path = path.drop(_known_dates(path, key, day, origin))
            values[:, keys.index(key)] = path.reindex(dates)
        shift = np.where(np.isin(keys, self.as_change), last_values - values[0], 0)
        return values[1:] + shift

    def notes_on(self, origins: Sequence[Origin]) -> list[str]:
        """Return the notes on the file, and on how its issues fit these origins."""
        used = set()
        days_late = {}
        known = {}
        for origin in origins:
            for key, day in self._matches(origin).items():
                used.add(day)
                if origin.has_vintage and day > origin.day:
                    days_late[origin.quarter] = (day - origin.day).days
                for date in _known_dates(self._issues[key][day], key, day, origin):
                    known[f"{key} in {date}"] = True

        notes = list(self.notes)
        unused = [day for day in self.values.index.unique("day") if day not in used]
        if unused and not self.in_fed_units:  # The Fed's files go back to the 1960s.
            notes.append(f"{self.name}: no origin takes its forecasts of {abbreviate(unused)}.")
        if days_late:
            notes.append(
                f"{self.name} came out up to {max(days_late.values())} days after the vintage, "
                f"which helps it, at these origins: {abbreviate(list(days_late))}."
            )
        if known:
            notes.append(
                f"{self.name}: these had been published, and are not scored as its forecasts: "
                f"{abbreviate(list(known))}."
            )
        return notes

    def require_units(self, observables: Mapping[str, Observable], per_head: Sequence[str]) -> None:
        """Raise `ValueError` unless the model reports its observables in these forecasts' units.

        `per_head` are the observables that are reported per head, for lack of a population.
        """
        if not self.in_fed_units:
            return
        for key in self.values.index.unique("variable"):
            if key == RATE_KEY:
                units = "percent"
                transforms = [annual_rate]
            else:
                units = "percent, annualised"
                transforms = [aggregate_growth, annual_growth]
            observable = observables[key]
            if observable.units != units and observable.rev_transform not in transforms:
                raise ValueError(
                    f"The {self.name} forecasts {key} in {units!r}, and the model does not say "
                    "that it reports it so. Give that observable a rev_transform and those units, "
                    "with `with_observables`."
                )
            if key in per_head:
                raise ValueError(
                    f"The data have no population, so {key} is per head, and the {self.name}'s is "
                    "not. Add the US population with --population bundled (in Python, "
                    'population="bundled"), or name a file there.'
                )

    @cached_property
    def _issues(self) -> dict[str, dict[datetime.date, pd.Series]]:
        """Return the paths by variable and day."""
        issues: dict[str, dict[datetime.date, pd.Series]] = {}
        for (key, day), path in self.values.groupby(level=["variable", "day"]):
            issues.setdefault(key, {})[day] = path.droplevel(["variable", "day"])
        return issues

    def _matches(self, origin: Origin) -> dict[str, datetime.date]:
        """Return for each variable the day of the issue that competes at an origin, if any."""
        matches = {}
        for key, paths in self._issues.items():
            day = self._matching_day(list(paths), origin)
            if day is not None:
                matches[key] = day
        return matches

    def _matching_day(self, days: list[datetime.date], origin: Origin) -> datetime.date | None:
        """Choose among the issues that came after the history's end, and knew no later quarter.

        The match is the last by the origin's day. Failing that, it is the first in the quarter
        after the history, unless that was delayed beyond the day of a vintage.
        """
        end = origin.last.end_time.date()
        fitting = [day for day in days if day > end]
        fitting = [day for day in fitting if day not in self.knew or self.knew[day] <= origin.last]
        by_origin = [day for day in fitting if day <= origin.day]
        if by_origin:
            return max(by_origin)
        first = min(fitting, default=None)
        if first is None or quarter(first) > origin.last + 1:
            return None
        if origin.has_vintage and first in self.delayed:
            return None
        return first


def _known_dates(path: pd.Series, key: str, day: datetime.date, origin: Origin) -> pd.PeriodIndex:
    """Find the quarters after the history that had ended by `day`, and whose value was out."""
    last_known = min(origin.known.get(key, origin.last), quarter(day) - 1)
    return path.index[(path.index > origin.last) & (path.index <= last_known)]
