"""Word the warnings: what was imposed, what it moves by how much, why, and what to do instead."""

from typing import NamedTuple

import numpy as np

from forecasts.engine.lower_bound import state_bound
from forecasts.engine.plan import Conditions, Plan
from forecasts.plausibility.effects import Effect
from forecasts.plausibility.forecast_errors import MIN_HORIZON
from forecasts.spec.scenario import Scenario
from forecasts.spec.solution import Solution
from observables.reverse import ReverseTransform

_NO_ZLB = "--no-zlb (in Python, zlb=False)"
_MUCH_MORE = 2  # times the value that a warning quotes


class Excess(NamedTuple):
    """The value that shows an effect to be too large.

    Attributes:
        effect: The whole effect.
        quarter: The value's row in it.
        column: The index of its observable.
        sd: The standard deviation of that observable's forecast error, in model units.
        is_mean: Whether the mean effect is too large, and not only its root mean square.
    """

    effect: Effect
    quarter: int
    column: int
    sd: float
    is_mean: bool


def of_lower_bound(plan: Plan, excess: Excess, solution: Solution) -> str:
    """Word the warning for the lower bound, with the effect of its shock under `solution`."""
    bound = plan.bound
    assert bound is not None
    keys = [observable.key for observable in plan.info.observables]
    rate = keys.index(bound.observable)
    if excess.column == rate:
        cause = "Without the bound, the model would put the rate far below its floor."
    else:
        direction = state_bound(plan, solution).direction
        responses = [
            solution.loadings[excess.column] @ np.linalg.matrix_power(solution.T, h) @ direction
            for h in range(MIN_HORIZON)
        ]
        response = max(responses, key=abs) * _factor(plan, excess.column) / _factor(plan, rate)
        cause = (
            f"The bound is kept by surprises in {bound.shock}. At these parameters, one that "
            f"raises the rate by 1 moves {keys[excess.column]} by {response:+.3g} within a year."
        )
    return (
        f"The lower bound on {bound.observable} has an implausible effect. "
        f"It {_describe(plan, excess)} {cause} "
        f"Check the parameters, which may be those of a poor mode, or use {_NO_ZLB}."
    )


def of_conditioning(plan: Plan, excess: Excess, furthest: int) -> str:
    """Word the warning for a conditioning quarter, in which observable `furthest` stands out."""
    observable = plan.info.observables[furthest]
    units = f" ({observable.units})" if observable.units else ""
    if observable.key in (plan.request.nowcast or ()):
        source = "nowcast"
        advice = f"Check that it is in reporting units{units}, or leave it out."
    else:
        source = "value"
        advice = "Check it and its units in the data. If it is an outlier, leave it out."
    return (
        f"Conditioning on {excess.effect.dates[0]} has an implausible effect. "
        f"It {_describe(plan, excess, of_draws=False)} The {source} of {observable.key} is far "
        f"from what the model expects, and only very large shocks can explain it. {advice}"
    )


def of_announcement(plan: Plan, excess: Excess, scenario: Scenario, by_surprise: Effect) -> str:
    """Word the warning for an announced scenario that would do far less `by_surprise`."""
    key = plan.info.observables[excess.column].key
    quarter = int(np.abs(by_surprise.mean[:, excess.column]).argmax())
    largest = abs(_reported_change(plan, by_surprise, quarter, excess.column))
    subject = "With no future shocks, it" if plan.request.draws else "It"
    return (
        f"Scenario {scenario.name!r} has an implausible effect. "
        f"{subject} {_describe(plan, excess, of_draws=False)} The cause is the announcement: as "
        f"surprises, the same assumptions would move {key} by at most {largest:.3g}. Agents in "
        "the model respond too strongly to news of distant quarters, which is known as the "
        "forward guidance puzzle. Announce fewer quarters, or set `announced` to false."
    )


def of_scenario(plan: Plan, excess: Excess, scenario: Scenario, conditions: Conditions) -> str:
    """Word the warning for any other scenario, with a cause for each kind of its assumptions."""
    observable = plan.info.observables[excess.column]
    paths = ", ".join(scenario.paths)
    causes = []
    if (observable.key, excess.quarter) in zip(conditions.keys, conditions.quarters, strict=True):
        units = f" ({observable.units})" if observable.units else ""
        causes.append(
            f"The path of {observable.key} is far from the baseline. Check that it gives the "
            f"values themselves, in reporting units{units}."
        )
    elif scenario.using:
        causes.append(
            f"It takes very large shocks to {', '.join(scenario.using)} to meet the path of "
            f"{paths}. Check that path, or name in `using` shocks that move it more."
        )
    elif scenario.paths:
        causes.append(
            f"It takes very large shocks to meet the path of {paths}. Check its units, or impose "
            "fewer values."
        )
    if scenario.shocks:
        causes.append(
            f"It sets {', '.join(scenario.shocks)}. Check that those values are in standard "
            "deviations, or make them smaller."
        )
    if scenario.announced and (scenario.paths or scenario.shocks):
        causes.append("Announcing it may add to the effect, so try it with `announced` false.")
    if scenario.rule:
        causes.append(
            f"Its rule takes the place of {scenario.equation}. Check the rule's coefficients and "
            "any constant against the model's units, or choose one nearer to the model's own."
        )
    if _falls_to_floor(plan, excess.effect):
        causes.append(f"The lower bound binds too, and {_NO_ZLB} shows the effect without it.")
    opening = f"Scenario {scenario.name!r} has an implausible effect. It {_describe(plan, excess)}"
    return " ".join([opening, *causes])


def _falls_to_floor(plan: Plan, effect: Effect) -> bool:
    """Say whether the mean rate is at its floor in some quarter, once the effect is added."""
    if plan.bound is None:
        return False
    rate = [observable.key for observable in plan.info.observables].index(plan.bound.observable)
    return bool(((effect.without + effect.mean)[:, rate] < plan.bound.floor + 1e-6).any())


def _describe(plan: Plan, excess: Excess, of_draws: bool = True) -> str:
    """Say what moves by how much against which standard deviation, beginning with the verb."""
    effect, quarter, column = excess.effect, excess.quarter, excess.column
    observable = plan.info.observables[column]
    factor = _factor(plan, column)
    units = [observable.units if _is_scalable(plan, column) else "model units"]
    values = effect.mean[:, column] if excess.is_mean else effect.rms[:, column]
    if not (of_draws and plan.request.draws):
        subject = observable.key
        amount = f"{_reported_change(plan, effect, quarter, column):+.3g}"
    else:
        # The draws were averaged in model units, so only a transform's linear part applies.
        if _is_scalable(plan, column) and np.isnan(ReverseTransform(observable, None).factor):
            units.append("before compounding")
        if excess.is_mean:
            subject = f"the mean of {observable.key}"
            amount = f"{factor * values[quarter]:+.3g}"
        else:
            subject = f"the draws of {observable.key}"
            amount = f"a root mean square of {abs(factor) * values[quarter]:.3g}"

    if any(units):
        amount += f" ({', '.join(filter(None, units))})"
    if (np.abs(values[quarter:]) > _MUCH_MORE * abs(values[quarter])).any():
        amount += ", and later by much more"
    horizon = "a year ahead" if quarter < MIN_HORIZON else "in that quarter"
    return (
        f"moves {subject} in {effect.dates[quarter]} by {amount}. The standard deviation of the "
        f"model's forecast error {horizon} is {abs(factor) * excess.sd:.3g}."
    )


def _reported_change(plan: Plan, effect: Effect, quarter: int, column: int) -> float:
    """Convert a point forecast's effect to reporting units, if the series `_is_scalable`."""
    change = float(effect.mean[quarter, column])
    if not _is_scalable(plan, column):
        return change
    assert plan.sample is not None
    growth = plan.sample.population_growth
    if growth is not None:
        growth = growth[[plan.sample.dates.get_loc(effect.dates[quarter])]]
    values = effect.without[quarter, column] + np.array([[0, change]])
    before, after = ReverseTransform(plan.info.observables[column], growth).report(values)[0]
    return float(after - before)


def _is_scalable(plan: Plan, column: int) -> bool:
    """Say whether an observable's deviations have a constant ratio to their reporting units."""
    return bool(np.isfinite(ReverseTransform(plan.info.observables[column], None).linear_factor))


def _factor(plan: Plan, column: int) -> float:
    """Return that ratio, or 1 for a series that is described in model units."""
    if not _is_scalable(plan, column):
        return 1.0
    return ReverseTransform(plan.info.observables[column], None).linear_factor
