"""The metadata of an evaluation: what made it, and what a reader should know.

These are plain dicts, stored as JSON. Their keys are part of the file format.
"""

import hashlib
import json
from collections.abc import Sequence
from typing import NotRequired, TypedDict

import pandas as pd

from dsgepy.estimation.metadata import ModelDescription, describe_model
from dsgepy.evaluation.doubts import Doubts, doubt_warnings
from dsgepy.evaluation.external import ExternalForecast
from dsgepy.evaluation.origins import RealTimeData
from dsgepy.evaluation.tasks import Job, estimated_names
from dsgepy.model.compiled import CompiledModel
from forecasts.execution import package_version, stamp


class CompetingModel(ModelDescription):
    """A model with the settings that bear on its forecasts. The format holds those as text."""

    lower_bound: str  # "None", or "LowerBound(observable=..., floor=..., shock=...)"
    presample: str
    demean: str  # "True" or "False"


class RequestRecord(TypedDict):
    """An `EvaluationRequest`, with what is scored and who competes."""

    first_origin: str | None  # a quarter, such as "1992Q1"; None for the default
    last_origin: str | None
    start: str | None
    horizon: int
    estimate_every: int  # quarters; 0 for never
    outcomes: str  # "latest" or "first"
    exclude: list[str]  # single quarters, in order
    draws: int
    zlb: bool
    seed: int
    variables: list[str]  # the observables that are scored
    competitors: list[str]  # the models, the statistical benchmarks, the external forecasts


class VariableRecord(TypedDict):
    """How an observable is labelled."""

    name: str
    units: str  # may be empty


class EvaluationIdentity(TypedDict):
    """All that decides an evaluation's numbers. Only a run with the same identity can resume it."""

    package_version: str
    models: list[CompetingModel]
    data_hash: str  # of the histories, the outcomes and the external forecasts
    request: RequestRecord


class EvaluationMetadata(EvaluationIdentity):
    """The whole metadata of an evaluation."""

    run: str  # a random identifier
    created: str  # the time in UTC
    real_time: bool  # whether there were vintages
    data: str  # where the data came from
    days: dict[str, str]  # the day of each origin's vintage; empty without vintages
    variables: dict[str, VariableRecord]
    failures: dict[str, str]  # the reason, by origin
    notes: list[str]
    warnings: NotRequired[list[str]]  # the notes that put the scores in doubt; not in old files
    command: str | None  # the command line that made it


def evaluation_identity(
    job: Job, names: Sequence[str], real_time: RealTimeData, outside: Sequence[ExternalForecast]
) -> EvaluationIdentity:
    """Return the part of the metadata that is known before the evaluation runs."""
    request = job.request
    identity: EvaluationIdentity = {
        "package_version": package_version(),
        "models": [_describe_competitor(model) for model in job.models],
        "data_hash": _data_hash(real_time, outside),
        "request": {
            "first_origin": request.first_origin,
            "last_origin": request.last_origin,
            "start": request.start,
            "horizon": request.horizon,
            "estimate_every": request.estimate_every,
            "outcomes": request.outcomes,
            "exclude": list(request.exclude),
            "draws": request.draws,
            "zlb": request.zlb,
            "seed": request.seed,
            "variables": list(job.keys),
            "competitors": list(names),
        },
    }
    # After a round trip through JSON, it compares equal to the same identity in a file.
    return json.loads(json.dumps(identity))


def evaluation_metadata(
    identity: EvaluationIdentity,
    job: Job,
    real_time: RealTimeData,
    outside: Sequence[ExternalForecast],
    faults: Sequence[str],
    doubts: Doubts,
    command: str | None,
) -> EvaluationMetadata:
    """Complete the metadata once every origin has been tried.

    Args:
        identity: The part that was known before.
        job: The competitors and the request.
        real_time: The origins and the outcomes.
        outside: The external forecasts.
        faults: For each origin, why it failed, or "".
        doubts: What was wrong with each model's estimates and forecasts.
        command: The command line, if there was one.
    """
    quarters = [str(origin.quarter) for origin in real_time.origins]
    failures = {date: fault for date, fault in zip(quarters, faults, strict=True) if fault}
    names = identity["request"]["competitors"]
    warnings = doubt_warnings(names[: len(job.models)], quarters, doubts)

    notes = _data_and_model_notes(job, names, real_time) + warnings
    notes += _outlier_notes(job, real_time)
    if failures:
        notes.append(
            f"{len(failures)} of {len(quarters)} origins failed, "
            "and are left out for every competitor."
        )
    notes += _external_notes(outside, real_time)

    has_vintages = "first" in real_time.outcomes
    days = {str(origin.quarter): str(origin.day) for origin in real_time.origins}
    stamped = stamp()
    return {
        "run": stamped["run"],
        "created": stamped["created"],
        **identity,
        "real_time": has_vintages,
        "data": real_time.source,
        "days": days if has_vintages else {},
        "variables": _describe_variables(job, real_time),
        "failures": failures,
        "notes": notes,
        "warnings": warnings,
        "command": command,
    }


def _describe_competitor(model: CompiledModel) -> CompetingModel:
    info = model.info
    bound = info.lower_bound
    bound_text = "None"
    if bound is not None:
        bound_text = (
            f"LowerBound(observable={bound.observable!r}, floor={bound.floor!r}, "
            f"shock={bound.shock!r})"
        )
    return {
        **describe_model(model),
        "lower_bound": bound_text,
        "presample": repr(info.presample),
        "demean": repr(info.demean),
    }


def _data_hash(real_time: RealTimeData, outside: Sequence[ExternalForecast]) -> str:
    hashes = []
    for origin in real_time.origins:
        history_hashes = [history.hash for history in origin.histories]
        hashes.append(f"{origin.day} {history_hashes}")
    for table in (*real_time.outcomes.values(), *(external.values for external in outside)):
        hashes.append(pd.util.hash_pandas_object(table).to_numpy().tobytes().hex())
    return hashlib.sha256(" ".join(hashes).encode()).hexdigest()


def _describe_variables(job: Job, real_time: RealTimeData) -> dict[str, VariableRecord]:
    variables: dict[str, VariableRecord] = {}
    for key in job.keys:
        observable = job.models[0].observables[key]
        name = f"{observable.name} per head" if key in real_time.per_head else observable.name
        variables[key] = {"name": name, "units": observable.units}
    return variables


def _data_and_model_notes(job: Job, names: Sequence[str], real_time: RealTimeData) -> list[str]:
    """Return the notes on the data, between those on the models."""
    notes = list(real_time.notes)
    for name, model in zip(names, job.models, strict=False):  # The models are the first names.
        if job.request.estimate_every and estimated_names(model):
            notes += model.notes
            continue
        warning = (
            f"{name} is not re-estimated, so its parameters may rest on data that came after an "
            "origin."
        )
        notes = [warning, *notes, *model.info.notes]
    return notes


def _outlier_notes(job: Job, real_time: RealTimeData) -> list[str]:
    """Name the model's outliers that are among the scored quarters."""
    request = job.request
    first_scored = real_time.origins[0].last + 1
    last_outcome = real_time.outcomes[request.outcomes].index[-1]
    last_scored = min(real_time.origins[-1].last + request.horizon, last_outcome)
    scored_outliers = set()
    for key in job.keys:
        for date in job.models[0].info.outliers.get(key, ()):
            if first_scored <= date <= last_scored and str(date) not in request.exclude:
                scored_outliers.add(str(date))
    if not scored_outliers:
        return []
    listed = ", ".join(sorted(scored_outliers))
    return [f"The scores include {listed}, which are outliers. `exclude` leaves them out."]


def _external_notes(outside: Sequence[ExternalForecast], real_time: RealTimeData) -> list[str]:
    notes = []
    origins = [origin for origin in real_time.origins if not origin.fault]
    for external in outside:
        notes += external.notes_on(origins)
        variables = external.values.index.unique("variable")
        as_change = [key for key in external.as_change if key in variables]
        if as_change:
            notes.append(
                f"For {as_change[0]}, the {external.name}'s change in the bill rate is added to "
                "the last known value."
            )
    if outside:
        notes.append(
            "Outside forecasters also knew some monthly data of the first quarter ahead. "
            "The others did not."
        )
    return notes
