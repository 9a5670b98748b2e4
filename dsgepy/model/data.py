"""Load a model's data, and check that they are in its units."""

import datetime
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from dsgepy.errors import SolutionError
from dsgepy.model.compiled import CompiledModel
from observables import Data
from observables.pipeline import frame_unit_warnings, load_observables

# A series draws a warning if it is more than this many times as large as the model expects.
_MAX_SIZE_RATIO = 2.5

_AVERAGED = "averaged by quarter"  # the words of the data's note on months and days
_ROWS_ARE_PERIODS = (
    "Dynare takes each row for one period, so its numbers differ. Here a period is a quarter."
)


def read_model_data(
    model: CompiledModel,
    paths: list[Path],
    vintage: str | datetime.date | None,
    first_quarter: str | None = None,
) -> Data:
    """Load a model's data, and warn of any series that seems to be in other units.

    `dsgepy.load_data` describes the arguments.
    """
    if model.info.no_data:
        raise ValueError(model.info.no_data)
    datafile = model.observation.datafile_options
    if not paths and vintage is None and datafile.path:
        paths = [datafile.find()]
    # A .mod file's sheet, cells and row numbers apply to its own datafile alone.
    is_datafile = datafile.is_named(paths)

    def cut_to_sample(frame: pd.DataFrame, first_row: pd.Period) -> tuple[pd.DataFrame, list[str]]:
        return datafile.adapted(frame, first_row if is_datafile else None)

    conditioning = model.observation.conditioning
    anchor = conditioning.anchor if conditioning else None
    data, messages = load_observables(
        list(model.observables.values()),
        paths,
        vintage,
        model.observation.start,
        anchor,
        unconditional_moments(model),
        first_quarter=first_quarter,
        sheet=datafile.sheet if is_datafile else None,
        cells=datafile.cells if is_datafile else None,
        adapt=cut_to_sample,
    )
    if is_datafile and any(_AVERAGED in note for note in data.notes):
        messages = [*messages, f"{paths[0].name} is {_AVERAGED}. {_ROWS_ARE_PERIODS}"]
    for message in messages:
        warnings.warn(message, stacklevel=3)
    return data


def warn_of_units(model: CompiledModel, data: object, max_ratio: float = _MAX_SIZE_RATIO) -> None:
    """Warn of any column of a DataFrame that seems to be in other units than the model's.

    Only a DataFrame is checked, since `load_data` has already checked the data that it returns.
    `max_ratio` is how many times as large as the model expects a series may be.
    """
    if not isinstance(data, pd.DataFrame) or not model.observables:
        return
    observables = list(model.observables.values())
    moments = unconditional_moments(model, max_ratio)
    for message in frame_unit_warnings(observables, Data(data), model.observation.start, moments):
        warnings.warn(message, stacklevel=3)


def unconditional_moments(
    model: CompiledModel, max_size_ratio: float = _MAX_SIZE_RATIO
) -> Callable[[], pd.DataFrame | None]:
    """Return a function that gives the model's moments to the check on the data's units.

    So the model is solved only if that check needs it. The function returns None if the moments do
    not exist, or if the data are to be logged or demeaned and so cannot be compared with them.
    """

    def moments() -> pd.DataFrame | None:
        if model.observation.datafile_options.take_logs or model.info.demean:
            return None
        return _moments(model, max_size_ratio)

    return moments


def _moments(model: CompiledModel, max_size_ratio: float) -> pd.DataFrame | None:
    """Tabulate the observables' unconditional means and standard deviations in the last regime.

    The states' covariance P solves the Lyapunov equation P = T P T' + R Q R', and the observables'
    covariance is Z P Z' + E.
    """
    from scipy.linalg import solve_discrete_lyapunov

    try:
        solution = model.solve()
    except SolutionError:
        return None
    if solution.count_unit_roots():
        return None
    system = solution.system(-1)
    P = solve_discrete_lyapunov(system.T, system.R @ system.Q @ system.R.T)
    variance = np.diag(system.Z @ P @ system.Z.T + system.E).clip(0)
    columns = {"mean": system.D, "sd": np.sqrt(variance), "max_ratio": max_size_ratio}
    return pd.DataFrame(columns, index=list(model.observables))
