"""Record what goes into a run, for its results file.

The keys are part of the stored format. So each is a literal here, and none is taken from a name in
the code. `forecasts.results.metadata` gives their types.
"""

import hashlib
import warnings
from collections.abc import Sequence
from contextlib import suppress
from typing import cast

import numpy as np

from forecasts.engine.plan import Plan
from forecasts.execution.hdf5 import package_version
from forecasts.outputs.registry import OUTPUTS
from forecasts.results.metadata import (
    ConditioningRecord,
    DataRecord,
    LowerBoundRecord,
    ModelRecord,
    OriginRecord,
    PlannedRun,
    PosteriorRecord,
    RequestRecord,
    ScenarioRecord,
    VariableRecord,
)
from forecasts.spec.model import Conditioning, LowerBound, ParameterDraws
from forecasts.spec.request import ForecastRequest
from forecasts.spec.scenario import Scenario
from observables import Data


def describe(plan: Plan, parameters: ParameterDraws | None, command: str | None) -> PlannedRun:
    """Gather the metadata that are known before the first draw."""
    notes = list(plan.notes)
    warnings: list[str] = []
    if parameters is not None:
        warnings += parameters.warnings
        notes += [*parameters.warnings, *parameters.notes]
    return {
        "package_version": package_version(),
        "model": _model(plan),
        "parameters": dict(plan.info.parameters),
        "posterior": _posterior(parameters) if parameters else None,
        "data": _data(plan.data) if plan.data else None,
        "request": _request(plan.request),
        "variables": _variables(plan),
        "headline": list(plan.request.variables or plan.info.headline),
        "notes": notes,
        "warnings": warnings,
        "command": command,
    }


def with_warnings(planned: PlannedRun, warnings: list[str]) -> PlannedRun:
    """Add warnings to a run's metadata. Each is one of its notes as well."""
    return {
        **planned,
        "notes": planned["notes"] + warnings,
        "warnings": planned.get("warnings", []) + warnings,
    }


def reporting_hash(plan: Plan, outputs: Sequence[str]) -> str:
    """Hash what decides a run's numbers and their layout beyond the model's fingerprint.

    That is `ModelInfo.extras`, the reverse transforms, the outputs' unit factors, and the data that
    the filter sees. A transform may be any function, so the hash takes what it makes of some test
    paths and of its own series' history.
    """
    digest = hashlib.sha256(plan.info.extras.encode())
    sample = plan.sample
    length = len(sample.dates) if sample else plan.request.horizon
    rising = np.linspace(0.25, 2, length)
    wave = np.sin(np.arange(length))
    test_paths = [rising, -rising, rising / 100, rising * 100, wave, 10 * wave]
    for row, reverse in zip(plan.rows, plan.reverse_transforms, strict=True):
        paths = list(test_paths)
        if sample and row < sample.history.shape[1]:
            paths.append(sample.history[:, row])
        for path in paths:
            # A test path may lie outside the transform's domain.
            with (
                suppress(ValueError),
                np.errstate(all="ignore"),
                warnings.catch_warnings(action="ignore"),
            ):
                digest.update(reverse.report(path[:, None]).astype("<f4").tobytes())
    for name in outputs:
        digest.update(OUTPUTS[name].unit_factors(plan).astype("<f4").tobytes())
    if sample:
        digest.update(sample.y.astype("<f4").tobytes())
    return digest.hexdigest()


def _model(plan: Plan) -> ModelRecord:
    info = plan.info
    return {
        "name": info.name,
        "fingerprint": info.fingerprint,
        "reporting_hash": reporting_hash(plan, plan.request.outputs),
        "presample": info.presample,
        "outliers": {key: list(map(str, dates)) for key, dates in info.outliers.items()},
        "conditioning": _conditioning(info.conditioning) if info.conditioning else None,
        "lower_bound": _lower_bound(info.lower_bound) if info.lower_bound else None,
        "shock_groups": dict(info.shocks),
        "measured_with_error": list(info.measured_with_error),
        "featured": list(info.featured),
        "origin": cast(OriginRecord | None, info.origin),
    }


def _conditioning(conditioning: Conditioning) -> ConditioningRecord:
    return {"anchor": conditioning.anchor, "semi": conditioning.semi, "full": conditioning.full}


def _lower_bound(bound: LowerBound) -> LowerBoundRecord:
    return {"observable": bound.observable, "floor": bound.floor, "shock": bound.shock}


def _posterior(parameters: ParameterDraws) -> PosteriorRecord:
    digest = hashlib.sha256(repr(parameters.names).encode() + parameters.values.tobytes())
    record = {**parameters.origin, "draws": len(parameters.values), "hash": digest.hexdigest()}
    return cast(PosteriorRecord, record)


def _data(data: Data) -> DataRecord:
    return {"source": data.source, "vintage": data.vintage, "hash": data.hash}


def _request(request: ForecastRequest) -> RequestRecord:
    return {
        "outputs": request.outputs,
        "variables": request.variables,
        "cond": request.cond,
        "nowcast": request.nowcast,
        "draws": request.draws,
        "zlb": request.zlb,
        "smoother": request.smoother,
        "horizon": request.horizon,
        "seed": request.seed,
        "shockdec_draws": request.shockdec_draws,
        "scenarios": [_scenario(scenario) for scenario in request.scenarios],
    }


def _scenario(scenario: Scenario) -> ScenarioRecord:
    return {
        "name": scenario.name,
        "paths": scenario.paths,
        "sd": scenario.sd,
        "shocks": scenario.shocks,
        "using": scenario.using,
        "announced": scenario.announced,
        "rule": scenario.rule,
        "equation": scenario.equation,
    }


def _variables(plan: Plan) -> dict[str, VariableRecord]:
    records: dict[str, VariableRecord] = {}
    for row, reverse in zip(plan.rows, plan.reverse_transforms, strict=True):
        series = plan.info.series[row]
        records[series.key] = {
            "name": reverse.name,
            "longname": series.longname,
            "units": series.units,
            "four_quarter": reverse.four_quarter,
        }
    return records
