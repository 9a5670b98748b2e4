"""Look outputs up by name, and work out which of them a request asks for."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from importlib import import_module

from forecasts.engine.needs import Need
from forecasts.outputs import OUTPUT_NAMES, WITH_SCENARIOS
from forecasts.outputs.base import Output
from forecasts.spec.request import ForecastRequest
from forecasts.validation import require_known

OUTPUTS: dict[str, Output] = {
    name: import_module(f"forecasts.outputs.{name}").OUTPUT for name in OUTPUT_NAMES
}


def with_checked_outputs(request: ForecastRequest, has_data: bool) -> ForecastRequest:
    """Check a request's outputs, add those of its scenarios, and put them in the usual order."""
    names = list(request.outputs)
    for name in names:
        require_known("output", name, OUTPUTS)
        if name in WITH_SCENARIOS and not request.scenarios:
            raise ValueError(
                f"The output {name!r} needs a scenario: --scenario FILE, or scenarios= in Python."
            )
    if request.scenarios:
        names += ["forecast", *WITH_SCENARIOS]
    names = [name for name in OUTPUTS if name in names]
    for name in names:
        if OUTPUTS[name].needs_data and not has_data:
            others = ", ".join(output.name for output in OUTPUTS.values() if not output.needs_data)
            raise ValueError(f"The output {name!r} needs data. Only {others} do without.")
    return replace(request, outputs=names)


def needs_of(names: Iterable[str]) -> Need:
    """Combine the needs of the named outputs."""
    needs = Need.SOLUTION
    for name in names:
        require_known("output", name, OUTPUTS)
        needs |= OUTPUTS[name].needs
    return needs


def stored_outputs(names: Sequence[str]) -> list[Output]:
    """List what a results file holds: the named outputs, and then their companions."""
    outputs = [OUTPUTS[name] for name in names]
    companions: list[Output] = []
    for output in outputs:
        companions += output.companions
    return list(dict.fromkeys([*outputs, *companions]))
