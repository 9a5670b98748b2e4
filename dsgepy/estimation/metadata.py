"""The metadata of a posterior: what made it, and what the estimation found.

These are plain dicts, stored as JSON. Their keys are part of the file format.
"""

import math
from typing import Any, NotRequired, TypedDict

from dsgepy.estimation.rejections import RejectionCounts
from dsgepy.estimation.request import EstimationRequest
from dsgepy.model.compiled import CompiledModel
from dsgepy.spec.stored_priors import prior_to_json
from forecasts.engine import Likelihood
from forecasts.execution import package_version, stamp


class ModelRecord(TypedDict):
    """What identifies a model, apart from its parameters."""

    name: str
    fingerprint: str  # a hash of the equations and declarations
    initial_guess: dict[str, float]  # for the steady state, by variable
    outliers: dict[str, list[str]]  # the quarters that count as missing, by observable


class PriorRecord(TypedDict):
    """The prior and the bounds of one estimated parameter."""

    prior: list[Any]  # as `prior_to_json` writes it
    bounds: list[float | None]  # lower and upper; None is infinite


class ModelDescription(TypedDict):
    """A model with its parameters and priors."""

    model: ModelRecord
    parameters: dict[str, float]  # the starting and fixed values
    priors: dict[str, PriorRecord]  # in the order of the parameters in every array


class SampleRecord(TypedDict):
    """The part of the data that the likelihood covers."""

    start: str  # a quarter, such as "1984Q1"
    end: str
    presample: int  # quarters from `start` that only start the filter
    hash: str  # of all the data, and not only of this part
    demeaned: NotRequired[bool]  # present only if true, as with Dynare's prefilter=1


class RequestRecord(TypedDict):
    """An `EstimationRequest`. An option that the method does not use is None."""

    method: str
    draws: int | None
    chains: int | None
    burn_in: int | None
    thin: int | None
    searches: int
    seed: int


class DataRecord(TypedDict):
    """Where the data came from."""

    source: str
    vintage: str | None  # the day on which they were known


class SamplerStatistics(TypedDict, total=False):
    """What a sampler reports of its own work."""

    acceptance: float  # "mh": the share of the proposals after the burn-in that were accepted
    stages: int  # "smc": the number of tempering stages
    standard_error: float | None  # "smc": of the log marginal density; None with one group
    rejections: RejectionCounts


class ResultsRecord(SamplerStatistics, total=False):
    """The scalar results. A log density that is not finite is None."""

    log_posterior: float | None  # at the mode
    laplace: float | None
    log_marginal_density: float | None  # the method's own estimate
    converged: bool  # whether the draws met the thresholds of `diagnostics`; not in old files


class Findings(TypedDict):
    """What an estimation found, apart from its arrays."""

    results: ResultsRecord  # empty for another program's file
    notes: list[str]
    warnings: list[str]  # doubts of the mode, which are notes too, and of convergence


class EstimationIdentity(ModelDescription):
    """All that decides an estimation's numbers. Only a run with the same identity can resume it."""

    package_version: str
    sample: SampleRecord | None  # None for another program's file
    request: RequestRecord | None  # likewise


class PosteriorMetadata(EstimationIdentity, Findings):
    """The whole metadata of a posterior."""

    run: str  # a random identifier
    created: str  # the time in UTC
    data: DataRecord | None  # None for another program's file


def describe_model(model: CompiledModel) -> ModelDescription:
    """Return the part of the metadata that comes from the model."""
    info = model.info
    priors: dict[str, PriorRecord] = {}
    for name, parameter in model.parameters.items():
        if parameter.prior:
            bounds = [finite_or_none(bound) for bound in parameter.bounds]
            priors[name] = {"prior": prior_to_json(parameter.prior), "bounds": bounds}
    initial_guess = {name: float(value) for name, value in model.spec.initial_guess.items()}
    return {
        "model": {
            "name": info.name,
            "fingerprint": info.fingerprint,
            "initial_guess": initial_guess,
            "outliers": {key: list(map(str, dates)) for key, dates in info.outliers.items()},
        },
        "parameters": dict(info.parameters),
        "priors": priors,
    }


def estimation_identity(
    model: CompiledModel, likelihood: Likelihood, request: EstimationRequest
) -> EstimationIdentity:
    """Return the part of the metadata that is known before the estimation runs."""
    sample: SampleRecord = {
        "start": str(likelihood.dates[0]),
        "end": str(likelihood.dates[-1]),
        "presample": likelihood.presample,
        "hash": likelihood.data.hash,
    }
    if model.info.demean:
        sample["demeaned"] = True
    return {
        "package_version": package_version(),
        **describe_model(model),
        "sample": sample,
        "request": {
            "method": request.method,
            "draws": request.draws,
            "chains": request.chains,
            "burn_in": request.burn_in,
            "thin": request.thin,
            "searches": request.searches,
            "seed": request.seed,
        },
    }


def stamped_metadata(
    identity: EstimationIdentity, data: DataRecord | None, findings: Findings
) -> PosteriorMetadata:
    """Join the parts of the metadata, under a new identifier and the present time."""
    stamped = stamp()
    return {
        "run": stamped["run"],
        "created": stamped["created"],
        **identity,
        "data": data,
        **findings,
    }


def imported_metadata(model: CompiledModel, notes: list[str]) -> PosteriorMetadata:
    """Return the metadata for another program's file, which does not say how it was made."""
    identity: EstimationIdentity = {
        "package_version": package_version(),
        **describe_model(model),
        "sample": None,
        "request": None,
    }
    findings: Findings = {"results": {}, "notes": notes, "warnings": []}
    return stamped_metadata(identity, data=None, findings=findings)


def finite_or_none(value: float) -> float | None:
    """Replace infinity and NaN, which JSON lacks, by None."""
    return value if math.isfinite(value) else None
