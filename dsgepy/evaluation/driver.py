"""Run an evaluation: estimate from origin to origin, then forecast from all origins in parallel.

The checkpoint holds these arrays, in which the competitors are the job's:

    faults        (origin,) why the origin failed, or ""
    reached       the index of the next origin to consider for an estimate
    modes_N       (origin, parameter) the mode of model N, or NaN where it was not estimated
    inverse_N     the inverse Hessian that the last search of model N learnt
    heights       (model, origin) the log posteriors at the modes
    climbing      (model, origin) whether the best search ran out of steps
    disagreement  (model, origin) how far below the mode a search ended, or NaN if all agree
    on_bound      (model, origin) the parameters that sit on a bound, separated by spaces
    implausible   (model, origin) the forecast's warnings, or ""
    done          (origin,) whether the forecasts have been tried
    statistics    (origin, competitor, horizon, variable, statistic)
    scores        (origin, release, competitor, horizon, variable, score)
"""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dsgepy.evaluation import storage, tasks
from dsgepy.evaluation.doubts import Doubts
from dsgepy.evaluation.estimates import Estimate, EstimationTask, WarmStart, estimate
from dsgepy.evaluation.external import ExternalForecast
from dsgepy.evaluation.folder import publish, read_finished, write_tables
from dsgepy.evaluation.metadata import (
    EvaluationMetadata,
    evaluation_identity,
    evaluation_metadata,
)
from dsgepy.evaluation.origins import Origin, RealTimeData, in_reporting_units
from dsgepy.evaluation.results import Evaluation
from dsgepy.evaluation.scores import MEAN, SCORES, STATISTICS
from dsgepy.evaluation.storage import Contents
from dsgepy.evaluation.tasks import ForecastTask, Job, Scored, estimated_names, origin_seed
from forecasts.execution import FINISHED, Checkpoint, Progress, Workers, WorkersChoice
from statespace.simd import Array

State = Mapping[str, Any]  # the checkpoint's arrays


def run_evaluation(
    job: Job,
    names: Sequence[str],
    real_time: RealTimeData,
    outside: Sequence[ExternalForecast],
    workers: WorkersChoice,
    out: Path | None,
    overwrite: bool,
    progress: Progress,
    command: str | None,
) -> Evaluation:
    """Run the evaluation, or return the one that the same request has left in `out`.

    `names` are those of the job's competitors, and then of the `outside` ones. `dsgepy.evaluate`
    describes the arguments from `workers` on.
    """
    identity = evaluation_identity(job, names, real_time, outside)
    user_code = []
    for model in job.models:
        user_code.extend(model.info.transforms)
    pool = Workers(workers, job, len(real_time.origins), user_code)
    file = out / storage.FILE_NAME if out else None
    with Checkpoint(file, identity, overwrite) as checkpoint:
        contents = None
        if out and not overwrite:
            contents = read_finished(out, identity)
        if contents:
            progress(FINISHED, 1, 1)
        else:
            state = _run_origins(job, real_time, pool, checkpoint, progress)
            metadata = evaluation_metadata(
                identity,
                job,
                real_time,
                outside,
                faults=state["faults"].tolist(),
                doubts=Doubts(
                    climbing=state["climbing"],
                    disagreement=state["disagreement"],
                    on_bound=state["on_bound"],
                    implausible=state["implausible"],
                ),
                command=command,
            )
            contents = _assemble_contents(job, real_time, outside, state, metadata)
            if out:
                publish(contents, out)
        evaluation = Evaluation(contents, out)
        if out:
            write_tables(evaluation, out)
    return evaluation


def _run_origins(
    job: Job, real_time: RealTimeData, pool: Workers, checkpoint: Checkpoint, progress: Progress
) -> State:
    """Do the work that the checkpoint does not hold yet, and return its final state."""
    if not checkpoint.state:
        checkpoint.update(**_initial_state(job, real_time))
    with pool:
        _estimate_origins(job, real_time.origins, pool, checkpoint, progress)
        _forecast_origins(job, real_time, pool, checkpoint, progress)
    faults = checkpoint.state["faults"]
    if all(faults):
        checkpoint.state = {}  # There is nothing to resume, so the checkpoint's folder can go.
        raise ValueError(
            f"Every origin failed. At the first, {real_time.origins[0].quarter}: {faults[0]}"
        )
    return checkpoint.state


def _initial_state(job: Job, real_time: RealTimeData) -> State:
    origins = len(real_time.origins)
    releases = len(real_time.outcomes)
    competitors = len(job.models) + len(job.benchmarks)
    forecast_shape = (competitors, job.request.horizon, len(job.keys))
    by_model = (len(job.models), origins)
    state = {
        "faults": np.array([origin.fault for origin in real_time.origins]),
        "done": np.zeros(origins, dtype=bool),
        "statistics": np.full((origins, *forecast_shape, len(STATISTICS)), np.nan),
        "scores": np.full((origins, releases, *forecast_shape, len(SCORES)), np.nan),
        "heights": np.full(by_model, np.nan),
        "climbing": np.zeros(by_model, dtype=bool),
        "disagreement": np.full(by_model, np.nan),
        "on_bound": np.full(by_model, ""),
        "implausible": np.full(by_model, ""),
        "reached": 0,
    }
    for i, model in enumerate(job.models):
        parameters = len(estimated_names(model)) if job.request.estimate_every else 0
        state[f"modes_{i}"] = np.full((origins, parameters), np.nan)
    return state


def _estimate_origins(
    job: Job, origins: Sequence[Origin], pool: Workers, checkpoint: Checkpoint, progress: Progress
) -> None:
    """Estimate the models at every origin at which that is due, each time from their last modes.

    If an estimate fails then so does its origin, and the next origin tries again.
    """
    models = [i for i in range(len(job.models)) if checkpoint.state[f"modes_{i}"].size]
    if not models:
        return
    for index in range(int(checkpoint.state["reached"]), len(origins)):
        state = checkpoint.state
        origin = origins[index]
        estimated_at = np.flatnonzero(~np.isnan(state["heights"][models[0]]))
        previous = int(estimated_at[-1]) if len(estimated_at) else None
        if previous is None:
            progress("Estimating from the priors", 0, 1)
            is_due = True
        else:
            progress("Estimating", index, len(origins))
            quarters_since = (origin.quarter - origins[previous].quarter).n
            is_due = quarters_since >= job.request.estimate_every

        changes: State = {}
        if is_due and not origin.fault:
            seed = origin_seed(job, origin)
            searches = [
                EstimationTask(i, origin.histories[i], _warm_start(state, i, previous), seed)
                for i in models
            ]
            results = pool.map(estimate, searches)
            changes = _record_estimates(state, index, models, results)
        checkpoint.update(reached=index + 1, **changes)


def _warm_start(state: State, model: int, previous: int | None) -> WarmStart | None:
    """Restore a model's last search, which was at the origin `previous`, if there was one."""
    if previous is None:
        return None
    return WarmStart(state[f"modes_{model}"][previous], state[f"inverse_{model}"])


def _record_estimates(
    state: State, index: int, models: list[int], results: list[Estimate | str]
) -> State:
    """Return the changes to the state that hold the models' estimates, or else the first fault."""
    estimates = []
    for result in results:
        if isinstance(result, str):
            return _record_fault(state, index, result)
        estimates.append(result)

    by_model = {
        "heights": [result.log_posterior for result in estimates],
        "climbing": [not result.converged for result in estimates],
        "disagreement": [result.disagreement for result in estimates],
        "on_bound": [" ".join(result.on_bound) for result in estimates],
    }
    changes = {key: _copy_with(state[key], (models, index), by_model[key]) for key in by_model}
    for i, result in zip(models, estimates, strict=True):
        changes[f"modes_{i}"] = _copy_with(state[f"modes_{i}"], index, result.found.mode)
        changes[f"inverse_{i}"] = result.found.H
    return changes


def _record_fault(state: State, index: int, fault: str) -> State:
    """Return the change to the state that marks an origin as failed."""
    return {"faults": _copy_with(state["faults"], index, fault)}


def _forecast_origins(
    job: Job, real_time: RealTimeData, pool: Workers, checkpoint: Checkpoint, progress: Progress
) -> None:
    """Forecast from every origin that is still to do, with each model's latest mode."""
    state = checkpoint.state
    latest_modes = [
        pd.DataFrame(state[f"modes_{i}"]).ffill().to_numpy() for i in range(len(job.models))
    ]
    waiting = np.flatnonzero(~state["done"] & (state["faults"] == "")).tolist()
    already_done = int(state["done"].sum())
    total = already_done + len(waiting)

    def task_at(index: int) -> ForecastTask:
        origin = real_time.origins[index]
        dates = pd.period_range(origin.last + 1, periods=job.request.horizon)
        modes = [by_origin[index] for by_origin in latest_modes]
        return ForecastTask(origin, modes, _outcomes_at(real_time, dates, job.keys))

    def record(index: int, result: Scored | str) -> None:
        state = checkpoint.state
        if isinstance(result, str):
            changes = _record_fault(state, index, result)
        else:
            changes = {
                "statistics": _copy_with(state["statistics"], index, result.statistics),
                "scores": _copy_with(state["scores"], index, result.scores),
                "implausible": _copy_with(state["implausible"], np.s_[:, index], result.warnings),
            }
        done = _copy_with(state["done"], index, True)
        checkpoint.update(done=done, **changes)
        progress("Forecasting", int(done.sum()), total)

    progress("Forecasting", already_done, total)
    if not waiting:
        return
    # The first origin runs in this process, so that the kernels are compiled only once.
    first, *others = waiting
    record(first, tasks.forecast(job, task_at(first)))
    for position, result in pool.as_finished(tasks.forecast, map(task_at, others)):
        record(others[position], result)


def _assemble_contents(
    job: Job,
    real_time: RealTimeData,
    outside: Sequence[ExternalForecast],
    state: State,
    metadata: EvaluationMetadata,
) -> Contents:
    """Arrange the origins that did not fail for the file, and add the external forecasts."""
    names = metadata["request"]["competitors"]
    keys = list(job.keys)
    horizon = job.request.horizon
    succeeded = np.flatnonzero(state["faults"] == "")
    origins = [real_time.origins[i] for i in succeeded]
    last_quarters = [origin.last for origin in origins]
    dates = pd.period_range(min(last_quarters), max(last_quarters) + horizon)
    histories = [in_reporting_units(job.models[0], origin.histories[0]) for origin in origins]
    last_values = np.array([history[keys].iloc[-1] for history in histories])

    # An external forecast is a point forecast, so it has a mean and nothing else.
    statistics = _append_nan(state["statistics"][succeeded], axis=1, count=len(outside))
    scores = _append_nan(state["scores"][succeeded], axis=2, count=len(outside))
    first_external = len(names) - len(outside)
    for competitor, external in enumerate(outside, first_external):
        for i, origin in enumerate(origins):
            means = external.at(origin, keys, horizon, last_values[i])
            statistics[i, competitor, :, :, MEAN] = means
    notes = metadata["notes"] + _missing_forecast_notes(names, first_external, statistics)

    return Contents(
        metadata={**metadata, "notes": notes},
        axes={
            "origin": [str(origin.quarter) for origin in origins],
            "release": list(real_time.outcomes),
            "competitor": list(names),
            "horizon": list(range(1, horizon + 1)),
            "variable": keys,
            "date": list(dates.astype(str)),
            "statistic": list(STATISTICS),
            "score": list(SCORES),
        },
        arrays={
            "last": np.array([(last - dates[0]).n for last in last_quarters]),
            "known": last_values,
            "forecasts": statistics,
            "scores": scores,
            "outcomes": _outcomes_at(real_time, dates, keys),
        },
        estimates=_estimates_by_model(job, names, real_time.origins, state),
    )


def _missing_forecast_notes(names: list[str], first_external: int, statistics: Array) -> list[str]:
    """Name each competitor that has no forecast at all at some of the origins."""
    lacks_forecast = ~np.isfinite(statistics[..., MEAN]).any(axis=(2, 3))  # (origin, competitor)
    missing_counts = lacks_forecast.sum(axis=0)
    notes = []
    for competitor, (name, missing) in enumerate(zip(names, missing_counts, strict=True)):
        if not missing:
            continue
        if competitor >= first_external:
            reason = "it has none that fits them"
        else:
            reason = "their data are too few"
        notes.append(f"{name} is not compared at {missing} of the origins: {reason}.")
    return notes


def _estimates_by_model(
    job: Job, names: list[str], origins: Sequence[Origin], state: State
) -> dict[str, pd.DataFrame]:
    """Tabulate each estimated model's log posterior and mode by origin."""
    estimates = {}
    for i, model in enumerate(job.models):
        log_posteriors = state["heights"][i]
        estimated_at = np.flatnonzero(~np.isnan(log_posteriors)).tolist()
        if estimated_at:
            estimates[names[i]] = pd.DataFrame(
                np.column_stack([log_posteriors, state[f"modes_{i}"]])[estimated_at],
                index=[str(origins[index].quarter) for index in estimated_at],
                columns=[storage.LOG_POSTERIOR, *estimated_names(model)],
            )
    return estimates


def _outcomes_at(real_time: RealTimeData, dates: pd.PeriodIndex, keys: Sequence[str]) -> Array:
    """Return the outcomes as (release, date, variable), with NaN where there is none."""
    return np.array(
        [table.reindex(index=dates, columns=keys) for table in real_time.outcomes.values()]
    )


def _append_nan(array: Array, axis: int, count: int) -> Array:
    padding = [(0, 0)] * array.ndim
    padding[axis] = (0, count)
    return np.pad(array, padding, constant_values=np.nan)


def _copy_with(array: np.ndarray, index: Any, value: Any) -> np.ndarray:
    """Set `array[index]` in a copy, as the checkpoint may still be saving the original."""
    # An array of text must grow, or it would cut a longer text short.
    array = array.astype(np.result_type(array, np.asarray(value)))
    array[index] = value
    return array
