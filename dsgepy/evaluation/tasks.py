"""Make every competitor's forecast from one origin, and score it.

These functions run on the workers. A fault that costs only this origin is returned as text.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from dsgepy.evaluation import benchmarks
from dsgepy.evaluation.errors import ORIGIN_FAULTS, NoForecastError
from dsgepy.evaluation.origins import Origin, population_growth_path
from dsgepy.evaluation.request import EvaluationRequest
from dsgepy.evaluation.scores import scores, statistics
from dsgepy.model.compiled import CompiledModel
from forecasts.engine import Likelihood
from forecasts.run import run_forecast
from forecasts.spec import ForecastRequest, ParameterDraws
from observables import Data
from observables.reverse import ReverseTransform
from statespace.simd import Array


class Job(NamedTuple):
    """What all tasks share. Its competitors are the models, and then the benchmarks."""

    models: tuple[CompiledModel, ...]
    benchmarks: tuple[str, ...]  # keys of `benchmarks.FITS`
    keys: tuple[str, ...]  # the observables that are scored
    request: EvaluationRequest


class ForecastTask(NamedTuple):
    """The forecasts of all competitors from one origin."""

    origin: Origin
    modes: list[Array]  # by model; empty for one that is not estimated
    outcomes: Array  # (release, horizon, variable)


class Scored(NamedTuple):
    """The result of a `ForecastTask`."""

    statistics: Array  # (competitor, horizon, variable, statistic)
    scores: Array  # (release, competitor, horizon, variable, score)
    warnings: list[str]  # by model, its forecast's warnings as one text, which may be empty


def origin_seed(job: Job, origin: Origin) -> int:
    """Return a seed that depends on the origin's date, and not on which other origins there are."""
    entropy = [job.request.seed, origin.quarter.year, origin.quarter.quarter]
    return int(np.random.SeedSequence(entropy).generate_state(1)[0])


def estimated_names(model: CompiledModel) -> tuple[str, ...]:
    """Return the names of the parameters that have a prior, in the order of a mode."""
    return tuple(name for name, parameter in model.parameters.items() if not parameter.fixed)


def forecast(job: Job, task: ForecastTask) -> Scored | str:
    """Draw and score every competitor's forecast, or say which could not forecast and why."""
    origin = task.origin
    seed = origin_seed(job, origin)
    forecasts = []
    warnings = []
    try:
        for model, history, mode in zip(job.models, origin.histories, task.modes, strict=True):
            name = model.name
            draws, warning = _model_draws(job, model, history, mode, last=origin.last, seed=seed)
            forecasts.append(draws)
            warnings.append(warning)
        for name in job.benchmarks:
            forecasts.append(_benchmark_draws(job, name, origin.histories[0], seed))
    except ORIGIN_FAULTS as error:
        return f"{name} could not forecast: {error}"

    all_statistics = [statistics(draws) for draws in forecasts]
    all_scores = []
    for outcomes in task.outcomes:
        all_scores.append([scores(draws, outcomes) for draws in forecasts])
    return Scored(np.array(all_statistics), np.array(all_scores), warnings)


def _model_draws(
    job: Job, model: CompiledModel, history: Data, mode: Array, last: pd.Period, seed: int
) -> tuple[Array, str]:
    """Forecast with a model at `mode`, or at its own values if that is empty.

    Returns:
        (draw, horizon, variable) in reporting units, from the quarter after `last`. A variable that
        the model lacks is NaN. With it come the forecast's warnings, as one text.
    """
    request = ForecastRequest(
        outputs=["forecast"],
        variables=[key for key in job.keys if key in model.observables],
        draws=job.request.draws,
        zlb=job.request.zlb,
        horizon=job.request.horizon,
        seed=seed,
    )
    parameters = None
    if len(mode):
        parameters = ParameterDraws(estimated_names(model), mode[None], origin={}, notes=())
    results = run_forecast(model, history, request, parameters, workers=1)
    draws = results["forecast"]
    first_date = draws["date"].item(0)
    if first_date != str(last + 1):
        raise NoForecastError(
            f"its forecast starts in {first_date}, and the others' in {last + 1}."
        )
    if not np.isfinite(draws).all():
        raise NoForecastError("some of its draws are not finite.")
    values = draws.reindex(variable=list(job.keys)).to_numpy().astype(np.float64)
    return values, " ".join(results.metadata["warnings"])


def _benchmark_draws(job: Job, name: str, history: Data, seed: int) -> Array:
    """Forecast with a statistical benchmark, from the first model's history less its outliers.

    Returns:
        (draw, horizon, variable) in reporting units. A variable with too few data is NaN.
    """
    model = job.models[0]
    horizon = job.request.horizon
    frame = history.frame
    usable = Likelihood(model.info, history, presample=0).y
    rng = np.random.default_rng([seed, list(benchmarks.FITS).index(name)])
    paths = benchmarks.draw_paths(
        name, frame.to_numpy(), usable, horizon=horizon, draws=job.request.draws, rng=rng
    )

    # A reverse transform may look back, so it gets the history as well as the forecast.
    growth = population_growth_path(history, ahead=horizon)
    reported = []
    with np.errstate(over="ignore", invalid="ignore"):
        for key in job.keys:
            transform = ReverseTransform(model.observables[key], growth)
            reported.append(transform.report(paths[..., frame.columns.get_loc(key)]))
    draws = np.array(reported)[:, len(frame) :].T
    if np.isinf(draws).any():
        raise NoForecastError("some of its draws are not finite.")
    return draws
