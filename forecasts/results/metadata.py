"""Type the record of what made a run, which a results file stores as JSON.

At run time these are plain dicts. Their keys are part of the stored format, which
docs/reference/formats.md describes. `forecasts.run.metadata` fills them in.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NotRequired, TypedDict

from forecasts.spec.scenario import Values


class ConditioningRecord(TypedDict):
    """The fields of the model's `Conditioning`."""

    anchor: str
    semi: Sequence[str]
    full: Sequence[str]


class LowerBoundRecord(TypedDict):
    """The fields of the model's `LowerBound`, whether or not the run imposed it."""

    observable: str
    floor: float
    shock: str


class OriginRecord(TypedDict):
    """The arguments of `load_model` that gave the model."""

    source: str
    defines: dict[str, Any]


class ModelRecord(TypedDict):
    """The model's identity and conventions."""

    name: str
    fingerprint: str  # a hash of the equations and declarations
    reporting_hash: str  # a hash of the pseudo-observables, transforms and filtered data
    presample: int
    outliers: dict[str, list[str]]  # the quarters, by observable
    conditioning: ConditioningRecord | None
    lower_bound: LowerBoundRecord | None
    shock_groups: dict[str, str]  # each shock's group
    measured_with_error: list[str]
    featured: list[str]  # the output gap and the natural rate, where the model has them
    origin: OriginRecord | None  # None for a model that was built in Python


class PosteriorRecord(TypedDict):
    """Where the parameters came from, if not from the model."""

    method: NotRequired[str | None]
    sample: NotRequired[dict[str, Any] | None]  # as in the posterior's own metadata
    draws: int  # how many the posterior holds; 0 for a mode
    hash: str


class DataRecord(TypedDict):
    """Where the data came from."""

    source: str
    vintage: str | None
    hash: str


class ScenarioRecord(TypedDict):
    """The fields of a `Scenario`."""

    name: str
    paths: Mapping[str, Values]
    sd: Mapping[str, float | Values]
    shocks: Mapping[str, Values]
    using: Sequence[str] | None
    announced: bool
    rule: str | None
    equation: str


class RequestRecord(TypedDict):
    """The fields of the `ForecastRequest`."""

    outputs: Sequence[str]
    variables: Sequence[str] | None
    cond: str
    nowcast: Mapping[str, float] | None
    draws: int | None  # None for a point forecast
    zlb: bool
    smoother: str | None
    horizon: int
    seed: int
    shockdec_draws: bool
    scenarios: list[ScenarioRecord]


class VariableRecord(TypedDict):
    """How a variable is labelled and aggregated."""

    name: str
    longname: str
    units: str
    four_quarter: str  # "compound", "mean", "sum" or "last"


class RunInputs(TypedDict):
    """What went into a run. A comparison keeps this much of both its runs."""

    package_version: str
    model: ModelRecord
    parameters: dict[str, float]
    posterior: PosteriorRecord | None
    data: DataRecord | None  # None if no output used data
    request: RequestRecord
    variables: dict[str, VariableRecord]


class PlannedRun(RunInputs):
    """All that is known of a run before its first draw."""

    headline: list[str]  # the variables that summaries and figures show by default
    notes: list[str]
    warnings: NotRequired[list[str]]  # the notes that put the numbers in doubt; not in old files
    command: str | None  # the command line, if the run came from one


class RunMetadata(PlannedRun):
    """The metadata of a finished run."""

    run: str  # a random identifier
    created: str  # in UTC, as ISO 8601
    failed_draws: int
    scenario_sizes: dict[str, str]  # a sentence on the size of its shocks, by scenario


def identity(metadata: PlannedRun) -> dict[str, Any]:
    """Extract what two runs must share to count as the same run.

    Where the data and the model were loaded from does not count. Checkpoints store the result.
    """
    model = metadata["model"]
    data = metadata["data"]
    set_apart = ("origin", "reporting_hash")
    return {
        "package_version": metadata["package_version"],
        "model": {key: value for key, value in model.items() if key not in set_apart},
        "parameters": metadata["parameters"],
        "posterior": metadata["posterior"],
        "request": metadata["request"],
        "variables": metadata["variables"],
        "headline": metadata["headline"],
        "reporting": model["reporting_hash"],
        "data": data["hash"] if data else None,
    }


def has_parameter_draws(metadata: RunInputs) -> bool:
    """Say whether the run drew its parameters from a posterior."""
    posterior = metadata["posterior"]
    return posterior is not None and posterior["draws"] > 0


def shock_groups(metadata: RunInputs) -> dict[str, list[str]]:
    """List the shocks of each group, in the model's order."""
    groups: dict[str, list[str]] = {}
    for shock, group in metadata["model"]["shock_groups"].items():
        groups.setdefault(group, []).append(shock)
    return groups
