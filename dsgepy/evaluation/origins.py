"""Gather the data that were known at each origin, and the outcomes.

An origin is the quarter in which a forecast is made. Its history ends with the last value of the
model's anchor, which is usually GDP. In real time each origin has its own vintage of the data. In
pseudo real time one data set stands in for every vintage, and is cut at each origin. An origin then
has no day of its own, and knows what came out by the end of its quarter.
"""

import datetime
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from dsgepy.evaluation import data_notes
from dsgepy.evaluation.request import EvaluationRequest
from dsgepy.evaluation.schedule import mid_quarter, origin_days, origin_quarters, schedule_notes
from dsgepy.evaluation.vintages import FRED, DataByDay, apply_datafile_options, load_vintages
from dsgepy.model.compiled import CompiledModel
from dsgepy.model.data import read_model_data
from forecasts.execution import Progress
from observables import Data
from observables.data import quarter
from observables.pipeline import (
    ending_in,
    given_in_model_units,
    has_source_layers,
    with_population,
)
from observables.reverse import ReverseTransform
from observables.series import RawSeries
from statespace.simd import Array


class Origin(NamedTuple):
    """A quarter in which a forecast is made, and what was known in it."""

    quarter: pd.Period
    day: datetime.date  # of its vintage, or in pseudo real time the quarter's middle
    last: pd.Period  # the last quarter of its history
    histories: tuple[Data, ...]  # one for each model; none if there is a fault
    fault: str  # why there are no histories, or ""
    has_vintage: bool = False
    known: Mapping[str, pd.Period] = {}  # the last quarter of each observable that was out by then


class RealTimeData(NamedTuple):
    """All the data of an evaluation."""

    origins: list[Origin]
    outcomes: dict[str, pd.DataFrame]  # in reporting units: "latest", and with vintages "first"
    source: str  # where the data came from, in words
    per_head: list[str]  # the observables that are reported per head, for lack of a population
    notes: list[str]


class PseudoRealTime(NamedTuple):
    """Cuts a data set back to an earlier quarter, so that nothing in it depends on later ones."""

    population: RawSeries | None  # for data that have none
    start: str | None  # the first quarter of every history
    has_vintages: bool

    def history(self, model: CompiledModel, data: Data, last: pd.Period, origin: pd.Period) -> Data:
        """Return the model's observables from `start` to `last`, as the `origin` knew them.

        Raw series are cut first, and then transformed anew.
        """
        observables = list(model.observables.values())
        day = None if self.has_vintages else origin.end_time.date()
        cut = ending_in(last, data, observables, model.observation.start, day)
        frame = cut.frame
        if has_source_layers(data):  # Repeat what `load_data` did after the transforms.
            frame = apply_datafile_options(model, frame.loc[data.frame.index[0] :])
        frame = frame.loc[self.start :]
        if frame.isna().all(axis=None):
            since = f" from {self.start}" if self.start else ""
            raise ValueError(f"{model.name} has no data{since} up to {last}.")
        return self._with_population(Data(frame, cut.population_growth, source=data.source))

    def outcomes(self, model: CompiledModel, data: Data) -> Data:
        """Return the model's observables as they stand, up to the anchor's last value."""
        last = _history_end(model, data, by=data.frame.index[-1])
        without_inputs = Data(data.frame, data.population_growth)
        observables = list(model.observables.values())
        cut = ending_in(last, without_inputs, observables, model.observation.start)
        return self._with_population(cut)

    def _with_population(self, data: Data) -> Data:
        return with_population(data, self.population) if self.population else data


def gather_real_time_data(
    models: Sequence[CompiledModel],
    data: Data | None,
    vintages: Path | str | None,
    population: RawSeries | None,
    request: EvaluationRequest,
    progress: Progress,
) -> RealTimeData:
    """Gather every model's history at each origin, and the outcomes.

    Args:
        models: The model that is evaluated, and then any that compete with it.
        data: Without vintages, the data to cut. With them, the latest data to score against.
        vintages: A file of vintages, `FRED`, or None for pseudo real time.
        population: The population, for data that have none.
        request: The options.
        progress: Is told of each stage.
    """
    model = models[0]
    warnings: list[str] = []
    if vintages is None:
        if request.outcomes == "first":
            raise ValueError(
                "One data set holds no first releases. "
                "Give vintages, or score against the latest data."
            )
        newest = data or read_model_data(model, [], None)
        quarters = origin_quarters(newest.frame.index[0], _history_end(model, newest), request)
        pseudo_vintages: DataByDay = {mid_quarter(date): newest for date in quarters}
        vintages_by_model = [pseudo_vintages] * len(models)
        source = newest.source
        notes = data_notes.pseudo_real_time_notes(model, newest, quarters)
    else:
        vintages_by_model = []
        notes = []
        for competitor in models:
            by_day, messages = load_vintages(competitor, vintages, request, progress)
            vintages_by_model.append(by_day)
            warnings += messages
        name = vintages.name if isinstance(vintages, Path) else "FRED"
        source = f"{len(vintages_by_model[0])} vintages of {name}"
        newest = vintages_by_model[0][max(vintages_by_model[0])]
    for other in models[1:]:
        _require_same_units(model, other, newest)

    by_day = vintages_by_model[0]
    cutter = PseudoRealTime(population, request.start, has_vintages=vintages is not None)
    # The newest vintage from FRED is there only for its outcomes.
    days = origin_days(list(by_day), request, skip_newest=vintages == FRED)
    origins = []
    for done, day in enumerate(days):
        progress("Cutting the data", done, len(days))
        origins.append(_cut_origin(cutter, models, vintages_by_model, day))

    latest = cutter.outcomes(model, data or newest)
    outcomes = {"latest": in_reporting_units(model, latest)}
    if vintages is not None:
        outcomes["first"] = _first_releases(cutter, model, by_day)
    _require_population_in_all_or_none(model, latest, origins)
    per_head = _per_head_keys(model) if latest.population_growth is None else []

    notes += schedule_notes(request, list(by_day), days)
    last_forecast = origins[-1].last + request.horizon
    notes += data_notes.exclusion_notes(list(request.exclude), origins[0].last, last_forecast)
    notes += data_notes.population_notes(newest, population, bool(_per_head_keys(model)), per_head)
    notes += [*newest.notes, *warnings]
    if data:
        notes += data.notes
        notes += data_notes.unused_column_notes(list(models), data)
    notes += _missing_series_notes(models, origins)
    return RealTimeData(origins, outcomes, source, per_head, list(dict.fromkeys(notes)))


def in_reporting_units(model: CompiledModel, data: Data) -> pd.DataFrame:
    """Convert the model's observables from model units."""
    frame = data.frame
    growth = population_growth_path(data, ahead=0)
    columns = {}
    for key, observable in model.observables.items():
        columns[key] = ReverseTransform(observable, growth).report(frame[[key]].to_numpy())[:, 0]
    return pd.DataFrame(columns, frame.index)


def population_growth_path(data: Data, ahead: int) -> Array | None:
    """Return the population's growth in each quarter of the data, and in `ahead` more.

    As in a forecast, the last value is carried forward. The result is None without a population.
    """
    if data.population_growth is None:
        return None
    index = data.frame.index
    dates = pd.period_range(index[0], index[-1] + ahead)
    return data.population_growth.reindex(dates, method="nearest").to_numpy()


def _cut_origin(
    cutter: PseudoRealTime,
    models: Sequence[CompiledModel],
    vintages_by_model: Sequence[DataByDay],
    day: datetime.date,
) -> Origin:
    """Cut every model's vintage of that day where the first model's history ends."""
    last = quarter(day) - 1
    try:
        first_vintage = vintages_by_model[0][day]
        end = _history_end(models[0], first_vintage, by=last)
        histories = [cutter.history(models[0], first_vintage, end, quarter(day))]
        last = histories[0].frame.index[-1]
        for model, by_day in zip(models[1:], vintages_by_model[1:], strict=True):
            histories.append(cutter.history(model, by_day[day], last, quarter(day)))
    except ValueError as error:
        return Origin(quarter(day), day, last, histories=(), fault=str(error))
    known = _known_quarters(models[0], first_vintage, day) if cutter.has_vintages else {}
    return Origin(quarter(day), day, last, tuple(histories), "", cutter.has_vintages, known)


def _known_quarters(
    model: CompiledModel, vintage: Data, day: datetime.date
) -> dict[str, pd.Period]:
    """Find the last quarter of each observable that was out by the day of a vintage.

    A financial series is known as soon as a quarter ends, whether or not the vintage has it.
    """
    known = {}
    for key, column in vintage.frame.items():
        if column.notna().any():
            known[key] = column.last_valid_index()
    if model.info.conditioning:
        known |= dict.fromkeys(model.info.conditioning.semi, quarter(day) - 1)
    return known


def _history_end(model: CompiledModel, data: Data, by: pd.Period | None = None) -> pd.Period:
    """Find the last quarter, up to `by`, in which the model's anchor has a value.

    With no anchor it is the last quarter with all observables, leaving aside those that are more
    than a quarter behind.
    """
    keys = _anchors(model)
    frame = data.frame.reindex(columns=keys).loc[:by]
    ends = [frame[key].last_valid_index() for key in keys if frame[key].notna().any()]
    if not ends:
        limit = f" by {by}" if by else ""
        raise ValueError(f"{data.source} has no value of {' or '.join(keys)}{limit}.")
    return min(end for end in ends if end >= max(ends) - 1)


def _anchors(model: CompiledModel) -> list[str]:
    """List the observables that date the end of history: the anchor, or else all of them."""
    conditioning = model.info.conditioning
    return [conditioning.anchor] if conditioning else list(model.observables)


def _first_releases(
    cutter: PseudoRealTime, model: CompiledModel, by_day: DataByDay
) -> pd.DataFrame:
    """Take each value, in reporting units, from the first vintage that has it."""
    anchors = _anchors(model)
    releases = []
    for data in by_day.values():
        # A vintage that lacks the anchor has failed as an origin, with its reason.
        if data.frame.reindex(columns=anchors).notna().any(axis=None):
            releases.append(in_reporting_units(model, cutter.outcomes(model, data)))
    if not releases:
        raise ValueError(f"No vintage has a value of {' or '.join(anchors)}.")
    return pd.concat(releases).groupby(level=0).first()


def _per_head_keys(model: CompiledModel) -> list[str]:
    """List the observables that are reported per head unless there is a population."""
    return [
        key
        for key, observable in model.observables.items()
        if ReverseTransform(observable, None).per_head
    ]


def _require_same_units(model: CompiledModel, other: CompiledModel, data: Data) -> None:
    """Refuse a competitor that would read data in the model's units as something else."""
    takes_logs = model.observation.datafile_options.take_logs
    if other.observation.datafile_options.take_logs != takes_logs:
        raise ValueError(
            f"Of {model.name} and {other.name}, only one is loglinear, "
            "so their forecasts differ in units."
        )
    # Two transforms count as the same if they agree on an arbitrary path.
    path = np.linspace(0.5, 2, 24)[:, None]
    for key in given_in_model_units(data):
        if key not in model.observables or key not in other.observables:
            continue
        ours = ReverseTransform(model.observables[key], None).report(path)
        theirs = ReverseTransform(other.observables[key], None).report(path)
        if not np.allclose(ours, theirs, equal_nan=True):
            raise ValueError(
                f"The data give {key} in the units of {model.name}, and {other.name} has others. "
                "Give raw series."
            )


def _require_population_in_all_or_none(
    model: CompiledModel, latest: Data, origins: Sequence[Origin]
) -> None:
    """Refuse data in which growth would be reported per head at some dates and not at others."""
    data_sets = [latest, *(origin.histories[0] for origin in origins if origin.histories)]
    has_population = [data.population_growth is not None for data in data_sets]
    if any(has_population) and not all(has_population) and _per_head_keys(model):
        raise ValueError(
            "Some of the data have a population, and some have none. "
            "Give one for those, with `population`."
        )


def _missing_series_notes(models: Sequence[CompiledModel], origins: Sequence[Origin]) -> list[str]:
    """Name the observables of each competing model that even the last history lacks."""
    usable = [origin for origin in origins if origin.histories]
    if not usable:
        return []
    notes = []
    for model, history in zip(models[1:], usable[-1].histories[1:], strict=True):
        missing = history.frame.columns[history.frame.isna().all()].tolist()
        if missing:
            notes.append(f"For {model.name}, the data lack {', '.join(missing)}.")
    return notes
