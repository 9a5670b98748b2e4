"""Give data as they stood at an earlier time, from a file of vintages or by cutting later data."""

import datetime
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from observables.data import Data, attach_provenance, quarter, source_layers
from observables.observable import Observable, inputs_of
from observables.pipeline.layer import DataLayer, observed_keys
from observables.pipeline.load import check_files
from observables.pipeline.merge import merge_layers
from observables.pipeline.notes import file_warnings
from observables.pipeline.unit_check import Moments
from observables.pipeline.unpublished import delayed_inputs, without_delayed
from observables.pipeline.user_files import read_file, read_long_file
from observables.raw import bundled
from observables.raw.population import POPULATION, POPULATION_FORECAST, population_trend
from observables.series import RawSeries
from observables.text import abbreviate
from observables.transforms import aggregate_growth

_MAX_QUARTERS_BEHIND = 4  # A vintage whose data end earlier than this is likely misdated.


def read_vintages(
    path: Path, observables: Sequence[Observable], start: str | None, moments: Moments
) -> tuple[dict[datetime.date, Data], list[str]]:
    """Read a file in long format, with a column `vintage`.

    Returns:
        The data of each vintage by its day, without the quarters that had not ended by then, and
            the warnings about the file. Each vintage has the notes on all of it.
    """
    whole_layers = read_long_file(path, observables)
    notes, warnings = _reading_remarks(whole_layers)
    vintages = {}
    for day, whole_layer in whole_layers.items():
        layer = _truncate_layer(whole_layer, last=quarter(day) - 1)
        merged = merge_layers(observables, [layer], start)
        if not merged.present:
            raise ValueError(
                f"{path}: the vintage of {day} has no value of an observable before {quarter(day)}."
            )
        if day == max(whole_layers):
            warnings += check_files(observables, merged, [layer], start, moments, stand_alone=False)
            if merged.absent:
                warnings.append(
                    f"{path} gives nothing for {', '.join(merged.absent)}, which count as missing."
                )
        vintages[day] = layer, merged

    warnings = list(dict.fromkeys(warnings))
    by_day = {}
    for day, (layer, merged) in vintages.items():
        by_day[day] = Data(
            merged.frame,
            merged.population_growth,
            source=str(path),
            vintage=str(day),
            notes=[*notes, *warnings],
        )
        attach_provenance(by_day[day], [layer], origins={})
    return by_day, warnings


def _reading_remarks(layers: dict[datetime.date, DataLayer]) -> tuple[list[str], list[str]]:
    """Collect the notes and the warnings on reading all vintages, and check their days.

    Raises:
        ValueError: A vintage lies in the future, and years after its data.
    """
    notes = []
    warnings: list[str] = []
    unused: dict[str, None] = {}
    running = []
    for day, layer in layers.items():
        label = layer.label
        notes += layer.notes
        warnings += file_warnings(layer)
        unused |= dict.fromkeys(layer.unused)
        dated = [series for name, series in layer.raw.items() if name != POPULATION_FORECAST]
        ends = [series.values.last_valid_index() for series in (*dated, *layer.observed.values())]
        end = max((date.asfreq("Q") for date in ends if date is not None), default=quarter(day) - 1)
        fault = f"{label}: the vintage of {day} ends in {end}."
        if end < quarter(day) - _MAX_QUARTERS_BEHIND:
            if day > datetime.date.today():
                raise ValueError(f"{fault} That day has not come yet. Is its year mistyped?")
            warnings.append(f"{fault} Is its day mistyped?")
        elif end > quarter(day):
            warnings.append(f"{fault} Its values from {quarter(day)} on are not used.")
        elif end == quarter(day):
            running.append(day)
    if unused:
        notes.append(f"{label}: not used: {abbreviate(list(unused))}.")
    if running:
        notes.append(
            f"{label}: the values for a vintage's own quarter are not used, in those of "
            f"{abbreviate(running)}."
        )
    return list(dict.fromkeys(notes)), warnings


def ending_in(
    last: pd.Period,
    data: Data,
    observables: Sequence[Observable],
    start: str | None,
    day: datetime.date | None = None,
) -> Data:
    """Return these observables up to the quarter `last`.

    If the data were loaded from raw series, those are cut first and transformed again, so that no
    trend or mean sees later values. With a `day`, they also lose the values that a shutdown held up
    beyond it.
    """
    layers = list(source_layers(data))
    if day:
        layers = [without_delayed(day, layer) for layer in layers]
    layers = [_truncate_layer(layer, last) for layer in layers]
    if layers:
        merged = merge_layers(observables, layers, start)
        frame = merged.frame
        growth = merged.population_growth
    else:
        frame = data.frame.reindex(columns=[observable.key for observable in observables])
        growth = data.population_growth
    if growth is not None:
        growth = growth.loc[:last] if growth.index[0] <= last else None
    return Data(frame.loc[:last], growth, source=data.source)


def delayed_at(
    day: datetime.date, last: pd.Period, data: Data, observables: Sequence[Observable]
) -> list[str]:
    """List the inputs whose value in the quarter `last` is known to have come out after `day`."""
    delayed = set()
    for layer in source_layers(data):
        delayed.update(delayed_inputs(day, last, layer))
    return [name for name in inputs_of(observables) if name in delayed]


def has_source_layers(data: Data) -> bool:
    """Return whether `ending_in` makes the observables again from the series that were loaded."""
    return bool(source_layers(data))


def given_in_model_units(data: Data) -> list[str]:
    """List the observables that came in model units, and not as raw series."""
    if not has_source_layers(data):
        return list(data.frame)
    given = observed_keys(source_layers(data))
    return [key for key in data.frame if key in given]


def read_population(path: Path | None) -> tuple[RawSeries, list[str]]:
    """Read the population's level from a file, or take the bundled US series if there is none.

    Returns:
        The series, and warnings of whatever was left out or assumed in reading it.
    """
    if path is None:
        return bundled.bundled_series()[POPULATION], []
    # A file is read for the columns that some observables need, and this one needs the population.
    placeholder = Observable(
        "placeholder",
        input_series=[POPULATION],
        fwd_transform=pd.DataFrame.squeeze,
        rev_transform=aggregate_growth,
    )
    layer = read_file(path, [placeholder])
    names = [name for name in (POPULATION, POPULATION_FORECAST) if name in layer.raw]
    if not names:
        raise ValueError(f"{path} has no column POPULATION or CNP16OV.")
    warnings = [*file_warnings(layer), *layer.notes]
    unused = [*names[1:], *layer.observed, *layer.unused]
    if unused:
        warnings.append(f"{path}: not used: {abbreviate(unused)}.")
    return layer.raw[names[0]], warnings


def with_population(data: Data, population: RawSeries) -> Data:
    """Add the growth of the population's trend to data that lack it.

    The trend is fitted to no quarter after the data's last.
    """
    if data.population_growth is not None:
        return data
    frame = data.frame
    first, last = frame.index[0], frame.index[-1]
    trend = population_trend([_truncate(population, last)], forecasts=[], start=first, notes=[])
    if trend is None:
        raise ValueError(f"The population ({population.origin}) has too few values by {last}.")
    return Data(frame, np.log(trend).diff(), source=data.source)


def _truncate_layer(layer: DataLayer, last: pd.Period) -> DataLayer:
    """Cut a layer's series after the quarter `last`, and drop those that have no row left."""

    def truncate_all(by_name: dict[str, RawSeries]) -> dict[str, RawSeries]:
        truncated = {name: _truncate(series, last) for name, series in by_name.items()}
        return {name: series for name, series in truncated.items() if len(series.values)}

    return replace(layer, raw=truncate_all(layer.raw), observed=truncate_all(layer.observed))


def _truncate(series: RawSeries, last: pd.Period) -> RawSeries:
    return replace(series, values=series.values[series.values.index.asfreq("Q") <= last])
