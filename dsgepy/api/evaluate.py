"""Evaluate a model's forecasts out of sample, against benchmarks."""

import warnings
from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import pandas as pd

from dsgepy.api.data import Files, as_paths
from dsgepy.api.load_model import load_model
from dsgepy.evaluation.results import Evaluation
from dsgepy.model.compiled import CompiledModel
from dsgepy.model.data import warn_of_units
from dsgepy.model.model import Model, compiled_model
from dsgepy.model.steady_notes import warn_of_residuals
from forecasts.execution import Progress, WorkersChoice, as_progress
from forecasts.validation import ResultWarning, as_path, require_known
from observables import Data
from observables.series import RawSeries


def evaluate(
    model: Model,
    data: Data | pd.DataFrame | None = None,
    *,
    vintages: str | PathLike[str] | None = None,
    first_origin: str | None = None,
    last_origin: str | None = None,
    start: str | None = None,
    horizon: int = 8,
    estimate_every: int = 4,
    variables: Sequence[str] | None = None,
    benchmarks: Sequence[str | Model] = ("random_walk", "ar2", "var"),
    outside: Files = None,
    outcomes: str = "latest",
    exclude: Sequence[str] = (),
    population: str | PathLike[str] | None = None,
    draws: int = 1000,
    zlb: bool = True,
    seed: int = 0,
    workers: WorkersChoice = None,
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
    command: str | None = None,
) -> Evaluation:
    """Forecast from past quarters, and score the forecasts against those of benchmarks.

    An origin is a quarter in which a forecast is made. Each competitor sees only the data that
    were known at the origin, and is estimated on them.

    Args:
        model: The model to evaluate.
        data: Without `vintages`, one data set that is cut at each origin. The default is
            `load_data(model)`. With `vintages`, the latest data to score against. The default is
            then the newest vintage.
        vintages: Real-time data: a long file with a column `vintage`, or `"fred"` for the stored
            vintages, which are fetched as they are needed.
        first_origin: The first origin, such as `"1992Q1"`. The default is a file's first vintage,
            or else the first of the last forty quarters.
        last_origin: The last origin. The default is the last that the data allow.
        start: The first quarter of the data that any competitor sees.
        horizon: The number of quarters to forecast from the end of each history.
        estimate_every: The number of quarters from one search for the mode to the next. With 0,
            the model keeps its parameter values.
        variables: The observables to score. The default is the model's headline observables.
        benchmarks: Any of `"random_walk"`, `"ar2"` and `"var"` (a VAR with a Minnesota prior),
            and other models or their names or paths.
        outside: Files of other forecasters' forecasts: the SPF's, the Greenbook's, or your own
            with the columns `vintage` and `date`.
        outcomes: What to score against: the `"latest"` data, or each quarter's `"first"` release.
        exclude: Years, quarters or spans to leave out of the scores, such as `"2020"` or
            `"2020Q1-2021Q2"`.
        population: For data that have no population, `"bundled"` (that of the US) or a file.
            Without it, their growth rates are per head.
        draws: The number of draws at each origin, for the bands and the density scores.
        zlb: Whether the forecasts keep to the model's lower bound on the policy rate.
        seed: The seed of the random numbers.
        workers: The number of local processes, or a Dask client or its scheduler's address.
            The default is one process for each core.
        out: A folder for the results, tables and report. With it, repeating an interrupted call
            resumes the work.
        overwrite: Whether to replace a different evaluation in `out`.
        progress: A function that is called as `progress(stage, done, total)` while the work
            goes on. The total is None where it is not known.
        command: How to repeat the run. It is stored with the results, and shown in the report.

    Returns:
        The forecasts, the outcomes and the scores, in reporting units.

    Raises:
        ValueError: An argument is not valid, or the data hold nothing to score.
        FileExistsError: `out` holds something else, and `overwrite` is false.
    """
    from dsgepy.evaluation import driver
    from dsgepy.evaluation.external_files import read_external_forecast
    from dsgepy.evaluation.folder import check_folder
    from dsgepy.evaluation.origins import gather_real_time_data
    from dsgepy.evaluation.request import EvaluationRequest
    from dsgepy.evaluation.tasks import Job

    compiled = compiled_model(model)
    request = EvaluationRequest(
        first_origin=first_origin,
        last_origin=last_origin,
        start=start,
        horizon=horizon,
        estimate_every=estimate_every,
        outcomes=outcomes,
        exclude=exclude,
        draws=draws,
        zlb=zlb,
        seed=seed,
    )
    folder = None if out is None else as_path("out", out).absolute()
    progress = as_progress(progress)
    if folder:
        check_folder(folder)
    models, statistical = _competitors(compiled, benchmarks)
    requested = _requested_observables(model, variables)
    if data is not None and not isinstance(data, Data):
        warn_of_units(compiled, data, max_ratio=10)
        data = Data(data)
    real_time = gather_real_time_data(
        models, data, _vintages_source(vintages), _population(population), request, progress
    )

    first_forecast = real_time.origins[0].last + 1
    keys = _scored_observables(
        compiled, requested, real_time.outcomes[outcomes].loc[first_forecast:]
    )
    for other in models[1:]:
        _require_comparable(compiled, other, keys)
    external = [read_external_forecast(path, model.observables, keys) for path in as_paths(outside)]
    for forecaster in external:
        forecaster.require_units(model.observables, real_time.per_head)

    names = [competitor.name for competitor in models]
    names += statistical
    names += [forecaster.name for forecaster in external]
    job = Job(tuple(models), tuple(statistical), tuple(keys), request)
    evaluation = driver.run_evaluation(
        job, _numbered(names), real_time, external, workers, folder, overwrite, progress, command
    )
    for warning in evaluation.metadata.get("warnings", ()):
        warnings.warn(warning, ResultWarning, stacklevel=2)
    return evaluation


def _competitors(
    model: CompiledModel, benchmarks: Sequence[str | Model]
) -> tuple[list[CompiledModel], list[str]]:
    """Sort the competitors into DSGE models, with `model` first, and statistical benchmarks."""
    from dsgepy import builtin
    from dsgepy.evaluation.benchmarks import FITS

    if isinstance(benchmarks, str | Model | PathLike):
        benchmarks = [benchmarks]
    models = [model]
    statistical = []
    for benchmark in benchmarks or ():
        if isinstance(benchmark, str) and not Path(benchmark).suffix:
            require_known("benchmark", benchmark, [*FITS, *builtin.NAMES])
        if isinstance(benchmark, Model):
            models.append(compiled_model(benchmark))
        elif isinstance(benchmark, str) and benchmark in FITS:
            statistical.append(benchmark)
        else:
            models.append(compiled_model(load_model(benchmark)))
    for competitor in models:
        if competitor.info.no_data:
            raise ValueError(competitor.info.no_data)
        warn_of_residuals(competitor)
    return models, list(dict.fromkeys(statistical))


def _requested_observables(model: Model, variables: Sequence[str] | None) -> list[str]:
    if variables is None:
        return []
    keys = [variables] if isinstance(variables, str) else list(dict.fromkeys(variables))
    for key in keys:
        require_known("observable", key, model.observables, "variables")
    return keys


def _vintages_source(vintages: str | PathLike[str] | None) -> Path | str | None:
    from dsgepy.evaluation.vintages import FRED

    if vintages is None:
        return None
    if vintages == FRED:
        return FRED
    return as_path("vintages", vintages)


def _population(population: str | PathLike[str] | None) -> RawSeries | None:
    from observables.pipeline import read_population

    if not population:
        return None
    path = None if population == "bundled" else as_path("population", population)
    series, messages = read_population(path)
    for message in messages:
        warnings.warn(message, stacklevel=3)
    return series


def _scored_observables(
    model: CompiledModel, requested: list[str], outcomes: pd.DataFrame
) -> list[str]:
    """Choose the requested observables, or the headline ones, or else all that have outcomes."""
    available = [key for key in outcomes if outcomes[key].notna().any()]
    headline = [key for key in model.info.headline if key in available]
    keys = requested or headline or available
    missing = [key for key in keys if key not in available]
    if missing or not keys:
        lacking = ", ".join(missing) or "any observable"
        raise ValueError(
            f"There is nothing to score: the data have no value of {lacking} "
            "after the first origin."
        )
    return keys


def _require_comparable(model: CompiledModel, other: CompiledModel, keys: list[str]) -> None:
    """Check that another model forecasts some of the scored observables, in the same units."""
    shared = [key for key in keys if key in other.observables]
    if not shared:
        raise ValueError(
            f"{other.name} has none of the observables that are scored: {', '.join(keys)}."
        )
    for key in shared:
        ours = model.observables[key].units
        theirs = other.observables[key].units
        if ours and theirs and ours != theirs:
            raise ValueError(
                f"{model.name} reports {key} in {ours!r}, and {other.name} in {theirs!r}."
            )


def _numbered(names: list[str]) -> list[str]:
    """Tell repeated names apart, as in "m1002" and "m1002 (2)"."""
    numbered = []
    for index, name in enumerate(names):
        count = names[: index + 1].count(name)
        numbered.append(name if count == 1 else f"{name} ({count})")
    return numbered
