"""Load one model's vintages, from a file in long format or from FRED's archive."""

import datetime
import warnings
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from dsgepy.evaluation.request import EvaluationRequest
from dsgepy.evaluation.schedule import fred_days
from dsgepy.model.compiled import CompiledModel
from dsgepy.model.data import read_model_data, unconditional_moments
from forecasts.execution import Progress, no_progress
from observables import Data
from observables.observable import inputs_of
from observables.pipeline import NO_ARCHIVE_TEXT, Downloads, read_vintages, refresh
from observables.raw import vintage_store

FRED = "fred"

DataByDay = Mapping[datetime.date, Data]  # one model's vintages


def load_vintages(
    model: CompiledModel, vintages: Path | str, request: EvaluationRequest, progress: Progress
) -> tuple[DataByDay, list[str]]:
    """Return the vintages of a file or of `FRED`, and the warnings that were given about them."""
    if isinstance(vintages, Path):
        progress("Reading the vintages", 0, None)
        by_day, messages = _read_file(model, vintages)
    else:
        by_day, messages = _read_from_fred(model, fred_days(request), progress)
    for message in messages:
        warnings.warn(message, stacklevel=1)
    return by_day, messages


def apply_datafile_options(model: CompiledModel, frame: pd.DataFrame) -> pd.DataFrame:
    """Apply the options of a .mod file that hold for any data, such as `loglinear`."""
    adapted, _ = model.observation.datafile_options.adapted(frame, None)
    return adapted


def _read_file(model: CompiledModel, path: Path) -> tuple[DataByDay, list[str]]:
    observables = list(model.observables.values())
    moments = unconditional_moments(model)
    by_day, messages = read_vintages(path, observables, model.observation.start, moments)
    if model.observation.datafile_options.take_logs:
        for day, data in by_day.items():
            frame = apply_datafile_options(model, data.frame)
            by_day[day] = Data(frame, source=data.source, notes=data.notes)
    return by_day, messages


def _read_from_fred(
    model: CompiledModel, days: list[datetime.date], progress: Progress
) -> tuple[DataByDay, list[str]]:
    downloads: Downloads = {}
    by_day = {}
    with warnings.catch_warnings():
        # One warning for each series takes the place of one for each vintage.
        warnings.filterwarnings("ignore", f".*{NO_ARCHIVE_TEXT}")
        for done, day in enumerate(days):
            progress(f"Fetching the vintages of {model.name}", done, len(days))
            by_day[day] = _fred_vintage(model, day, downloads)
    return by_day, _archive_warnings(model, by_day)


def _fred_vintage(model: CompiledModel, day: datetime.date, downloads: Downloads) -> Data:
    """Read a stored vintage, fetching it first if it is missing or incomplete."""
    try:
        return read_model_data(model, [], day)
    except (FileNotFoundError, ValueError):
        _, failures = refresh(
            list(model.observables.values()),
            day,
            files=[],
            start=model.observation.start,
            sources={},
            overwrite=False,
            progress=no_progress,
            downloads=downloads,
        )
        for failure in failures:
            warnings.warn(failure, stacklevel=1)
        return read_model_data(model, [], day)


def _archive_warnings(model: CompiledModel, by_day: DataByDay) -> list[str]:
    """Name each of the model's inputs that some vintages lack, for want of an archive."""
    inputs = inputs_of(model.observables.values())
    days_by_name: dict[str, list[datetime.date]] = {}
    for day, data in by_day.items():
        if any(note.endswith(NO_ARCHIVE_TEXT) for note in data.notes):
            for name, series in vintage_store.read_vintage(day).items():
                if name in inputs and series.values.empty:
                    days_by_name.setdefault(name, []).append(day)
    return [
        f"FRED's archive has no {name} for {len(days)} of the vintages, from {days[0]} to "
        f"{days[-1]}. {model.name} does without it there."
        for name, days in days_by_name.items()
    ]
