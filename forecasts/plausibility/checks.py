"""Judge each effect by the standard deviation of the forecast error of the series that it moves.

There are two checks. Any effect is absurd above `MAX_SIZE` standard deviations. An announced
scenario's is absurd much sooner if the announcement is what makes it large, which is the forward
guidance puzzle. So that scenario is computed again with unanticipated shocks, and the two effects
are compared.

The standard deviations, and that comparison, are those at the model's parameters. Over a
posterior, these are the mean of its draws.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from forecasts.engine.errors import InfeasibleError
from forecasts.engine.needs import Need
from forecasts.engine.plan import Conditions, Plan
from forecasts.engine.simulate import PathSimulator
from forecasts.outputs.context import DrawContext
from forecasts.plausibility import messages
from forecasts.plausibility.effects import (
    Effect,
    EffectSums,
    conditioning_effect,
    imposes_on_draws,
    mean_effects,
    without_conditioning,
)
from forecasts.plausibility.forecast_errors import forecast_error_sd
from forecasts.plausibility.messages import Excess
from forecasts.spec.model import SolvableModel
from forecasts.spec.scenario import Scenario
from statespace.errors import NO_DENSITY
from statespace.simd import Array, Mask

MAX_SIZE = 4.0  # in standard deviations
# An announcement gets a warning if its effect is this large, and this many times that of surprises.
MAX_ANNOUNCED_SIZE = 0.75
MAX_AMPLIFICATION = 3.0


def effect_warnings(
    model: SolvableModel, plan: Plan, totals: Mapping[str, Array], draws: Iterable[Array]
) -> list[str]:
    """Return a warning for each thing that a finished run imposed with an absurd effect.

    Args:
        model: The run's model.
        plan: The run's plan.
        totals: The `EffectSums.totals` over all draws that solved, among any other keys.
        draws: The values of the varying parameters in each draw. One of them is used if the model
            does not solve at its own values.
    """
    if not plan.needs & Need.FUTURE:
        return []
    assert plan.sample is not None
    check = _Check(model, plan, draws)
    warnings: list[str] = []
    with np.errstate(over="ignore", invalid="ignore"):  # An absurd effect may overflow.
        if len(plan.sample.y) > len(plan.sample.history):
            warnings += check.conditioning()
        if imposes_on_draws(plan):
            of_bound, of_scenarios = mean_effects(plan, totals)
            warnings += check.lower_bound(of_bound)
            for index, effect in enumerate(of_scenarios):
                warnings += check.scenario(index, effect)
    return warnings


class _Check:
    """Checks the effects of one run. The model is solved only if there is an effect to judge."""

    def __init__(self, model: SolvableModel, plan: Plan, draws: Iterable[Array]) -> None:
        self._model = model
        self._plan = plan
        self._draws = draws

    def conditioning(self) -> Iterator[str]:
        """Yield a warning if the values of the conditioning quarter move the forecast absurdly."""
        _, conditioned = self._solved
        unconditioned = PathSimulator(without_conditioning(self._plan), conditioned.solution)
        effect = conditioning_effect(conditioned, unconditioned)
        sd = forecast_error_sd(unconditioned)
        excess = self._excess(effect, sd, MAX_SIZE)
        if excess:
            is_given = ~np.isnan(conditioned.sample.y[-1])
            furthest = int(np.argmax(is_given * effect.rms[0] / sd[0]))
            yield messages.of_conditioning(self._plan, excess, furthest)

    def lower_bound(self, effect: Effect) -> Iterator[str]:
        """Yield a warning if the shocks that keep the lower bound move the forecast absurdly."""
        if not effect.rms.any():
            return
        excess = self._excess(effect, self._sd, MAX_SIZE)
        if excess:
            _, simulator = self._solved
            yield messages.of_lower_bound(self._plan, excess, simulator.solution)

    def scenario(self, index: int, effect: Effect) -> Iterator[str]:
        """Yield at most one warning for the scenario of this number, whose effect is given."""
        scenario = self._plan.request.scenarios[index]
        conditions = self._plan.scenarios[index]
        if len(conditions.announced):
            puzzle = self._announcement(scenario, conditions, effect)
            if puzzle:
                yield puzzle
                return
        # A path that is itself far from the baseline explains whatever else moves.
        imposed_sd = np.where(self._is_imposed(conditions), self._sd, np.inf)
        excess = self._excess(effect, imposed_sd, MAX_SIZE)
        excess = excess or self._excess(effect, self._sd, MAX_SIZE)
        if excess:
            yield messages.of_scenario(self._plan, excess, scenario, conditions)

    def _is_imposed(self, conditions: Conditions) -> Mask:
        """Mark the values that a scenario's paths set, as (quarters, observables)."""
        is_imposed = np.zeros(self._sd.shape, dtype=bool)
        series = conditions.series[conditions.columns]
        observed = series < len(self._plan.info.observables)
        is_imposed[conditions.quarters[observed], series[observed]] = True
        return is_imposed

    def _announcement(self, scenario: Scenario, conditions: Conditions, effect: Effect) -> str:
        """Return a warning if announcing a scenario is what makes its effect large, or else ""."""
        # The mean of a few draws has too much sampling error for the lower threshold.
        announced = self._point_effect(conditions) if self._plan.request.draws else effect
        if announced is None or self._size(announced) <= MAX_ANNOUNCED_SIZE:
            return ""
        by_surprise = self._point_effect(self._unannounced(scenario, conditions))
        if by_surprise is None:
            return ""
        threshold = max(MAX_ANNOUNCED_SIZE, MAX_AMPLIFICATION * self._size(by_surprise))
        excess = self._excess(announced, self._sd, threshold)
        if excess is None:
            return ""
        return messages.of_announcement(self._plan, excess, scenario, by_surprise)

    def _unannounced(self, scenario: Scenario, conditions: Conditions) -> Conditions:
        """Return the same conditions, to be met by the same shocks as surprises."""
        variant = None
        if scenario.rule:
            quarters = len(conditions.dates)
            variant = self._model.variant(scenario.rule, scenario.equation, [], quarters)
        using = conditions.using
        if using is None:
            using = np.arange(len(self._plan.info.shocks))
        return replace(conditions, announced=conditions.announced[:0], using=using, variant=variant)

    def _point_effect(self, conditions: Conditions) -> Effect | None:
        """Compute a scenario's effect with no future shocks, or None if it cannot be met so."""
        request = replace(self._plan.request, draws=None, shockdec_draws=False)
        plan = replace(self._plan, request=request, scenarios=(conditions,))
        varying, _ = self._solved
        sums = EffectSums(plan)
        try:
            sums.add(DrawContext(self._model, plan, varying, draws=range(1)))
        except (*NO_DENSITY, ValueError):
            return None
        _, (effect,) = mean_effects(plan, sums.totals())
        return effect

    def _size(self, effect: Effect) -> float:
        """Return the largest effect on any observable in any quarter, in standard deviations."""
        return float(_standardised(effect.rms, self._sd).max())

    def _excess(self, effect: Effect, sd: Array, threshold: float) -> Excess | None:
        """Choose the value that best shows an effect to be above the threshold, if it is.

        The mean is preferred to the root mean square, and a headline series to the others. The
        quarter is the first in which that series is above the threshold.
        """
        info = self._plan.info
        keys = [observable.key for observable in info.observables]
        headline = [keys.index(key) for key in info.headline if key in keys]
        for is_mean, values in ((True, effect.mean), (False, effect.rms)):
            sizes = _standardised(values, sd)
            largest = sizes.max(axis=0)
            for column in (*headline, int(largest.argmax())):
                if largest[column] > threshold:
                    quarter = int((sizes[:, column] > threshold).argmax())
                    return Excess(effect, quarter, column, float(sd[quarter, column]), is_mean)
        return None

    @cached_property
    def _sd(self) -> Array:
        _, simulator = self._solved
        return forecast_error_sd(simulator)

    @cached_property
    def _solved(self) -> tuple[Array, PathSimulator]:
        """The values of the varying parameters at which effects are judged, and their simulator."""
        plan = self._plan
        varying = np.array([plan.info.parameters[name] for name in plan.varying])
        draws = iter(self._draws)
        while True:
            try:
                solution = self._model.solve(plan.all_parameters(varying))
                return varying, PathSimulator(plan, solution)
            except (*NO_DENSITY, InfeasibleError):
                varying = next(draws)  # The run has finished, so one of its draws solves.


def _standardised(values: Array, sd: Array) -> Array:
    """Measure values in standard deviations. One that overflowed is infinitely large."""
    return np.where(np.isfinite(values), np.abs(values) / sd, np.inf)
