"""Name the options of a request that have no effect on the outputs that it asks for."""

from collections.abc import Iterator

from forecasts.engine.needs import Need
from forecasts.engine.plan import Plan
from forecasts.spec.request import SIMULATION_SMOOTHERS, ForecastRequest


def unused_option_notes(plan: Plan, has_data: bool, has_horizon_axis: bool) -> list[str]:
    """Return a note for each option that is not at its default, and yet changes nothing.

    Args:
        plan: The run's plan.
        has_data: Whether the run was given data.
        has_horizon_axis: Whether an output has horizons, as impulse responses do.
    """
    notes = []
    if has_data and plan.sample is None:
        notes.append("The data are not used, as no output needs any.")
    if not has_data and Need.DATA_IF_GIVEN in plan.needs:
        notes.append("There are no data to set beside the model's moments.")
    for option, reason in _unused_options(plan, has_horizon_axis):
        notes.append(f"`{option}` has no effect, as {reason}.")
    return notes


def _unused_options(plan: Plan, has_horizon_axis: bool) -> Iterator[tuple[str, str]]:
    """Yield the name of each such option, and the reason."""
    request = plan.request
    default = ForecastRequest(draws=request.draws)
    smooths = bool(plan.needs & Need.SMOOTHING)
    has_future = bool(plan.needs & Need.FUTURE)
    is_random = has_future or (smooths and request.smoother in SIMULATION_SMOOTHERS)

    if not smooths:
        for option in ("cond", "nowcast", "smoother"):
            if getattr(request, option) != getattr(default, option):
                yield option, "no output runs the Kalman filter"
    if request.draws and not is_random and not plan.varying:
        yield "draws", "all draws of these outputs are the same"
    if request.seed != default.seed and not (request.draws and is_random):
        yield "seed", "the run draws no random numbers"
    if not request.zlb and plan.info.lower_bound is None:
        yield "zlb", f"{plan.info.name} has no lower bound"
    elif not request.zlb and Need.BASELINE not in plan.needs:
        yield "zlb", "only the output 'forecast' and scenarios keep to the lower bound"
    if request.horizon != default.horizon and not (has_future or has_horizon_axis):
        yield "horizon", "no output looks ahead"
    if request.variables and list(request.outputs) == ["shocks"]:
        yield "variables", "the output 'shocks' always has all the shocks"
