"""Load a model's data, or fetch them and store them as a vintage."""

import datetime
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path

import pandas as pd

from dsgepy.model.data import read_model_data
from dsgepy.model.model import Model, compiled_model
from dsgepy.spec.containers import as_dict
from forecasts.execution import Progress, as_progress
from forecasts.validation import as_path
from observables import Data, DataSource
from observables.pipeline import refresh

Files = str | PathLike[str] | Sequence[str | PathLike[str]] | None


def load_data(
    model: Model,
    files: Files = None,
    *,
    vintage: str | datetime.date | None = None,
    first_quarter: str | None = None,
) -> Data:
    """Load a model's observables, in model units.

    With no files and no vintage, the data are those of a `.mod` file's `datafile`, or else the
    bundled US sample. A series that seems to be in the wrong units brings a warning.

    Args:
        model: The model whose observables are wanted.
        files: One or several CSV, Excel or MATLAB files, which hold raw levels or observables in
            model units. Where two files have a value, the later file's is used. If the files are
            not enough for a forecast, the bundled sample supplies the rest.
        vintage: A day that `refresh_data` stored, such as `"2026-11-30"`, or `"latest"` or
            `"bundled"`. Values in `files` replace the vintage's.
        first_quarter: The quarter of the first row of files that have no dates, such as
            `"1947Q3"`.

    Returns:
        The data, with a row for each quarter and a column for each observable.

    Raises:
        ValueError: A file cannot be understood, or the data lack a series that the model needs.
        OSError: A file or the vintage does not exist.
    """
    return read_model_data(compiled_model(model), as_paths(files), vintage, first_quarter)


def refresh_data(
    model: Model,
    files: Files = None,
    *,
    vintage: str | datetime.date | None = None,
    sources: Mapping[str, DataSource | Callable[[str], pd.Series]] | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Data:
    """Fetch the raw series behind a model's observables, and store them as a vintage.

    FRED needs a key in the environment variable `FRED_API_KEY`. If its archive of a series does
    not reach back to the day, or if any other source fails, there is a warning, and the vintage is
    stored without that series.

    Args:
        model: The model whose observables name the series.
        files: Files of raw series to store in place of fetching them, such as rate expectations.
        vintage: A past day, such as `"2016-08-12"`, for the data as they were known then. The
            default is today.
        sources: Your own sources. The entry `NAME` supplies the input series that are written
            `ID__NAME`. It is a `DataSource`, or just its function.
        overwrite: Whether to fetch again what that day's vintage already holds, as after a
            release later in the day.
        progress: A function that is called as `progress(stage, done, total)` while the work
            goes on. The total is None where it is not known.

    Returns:
        The stored vintage, as `load_data` gives it.

    Raises:
        OSError: A series cannot be fetched from FRED. The next call fetches only what is missing.
        ValueError: The key is missing, or an argument is not valid.
    """
    compiled = compiled_model(model)
    own_sources = {
        name: source if isinstance(source, DataSource) else DataSource(source)
        for name, source in as_dict("sources", sources).items()
    }
    day, failures = refresh(
        list(compiled.observables.values()),
        vintage,
        as_paths(files),
        model.start,
        own_sources,
        overwrite,
        as_progress(progress),
    )
    for failure in failures:
        warnings.warn(failure, stacklevel=2)
    return load_data(model, vintage=day)


def as_paths(files: Files) -> list[Path]:
    """Convert an argument that names no file, one or several to a list of paths."""
    if files is None:
        return []
    if isinstance(files, pd.DataFrame):
        raise ValueError(
            "files must be paths. A DataFrame in model units is accepted wherever data are."
        )
    if isinstance(files, str | bytes) or not isinstance(files, Iterable):
        return [as_path("files", files)]
    return [as_path("files", file) for file in files]
