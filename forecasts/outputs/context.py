"""Hold what outputs are computed from: one solution, and the paths of the draws that share it."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from forecasts.engine.needs import Need
from forecasts.engine.plan import Plan
from forecasts.engine.simulate import PathSimulator, SimulatedPath
from forecasts.scenarios.simulate import ScenarioSimulator
from forecasts.spec.model import SolvableModel
from statespace.simd import Array


class BothUnits(NamedTuple):
    """The same values in model units and in reporting units."""

    model: Array
    report: Array

    def at_dates(self, rows: slice) -> "BothUnits":
        """Cut paths of shape (draws, dates, variables) to some of their dates."""
        return BothUnits(self.model[:, rows], self.report[:, rows])


class ScenarioPaths(NamedTuple):
    """The draws of all of a run's scenarios.

    Attributes:
        paths: (draws, scenarios, forecast quarters, variables).
        shocks: (draws, scenarios, quarters of `Plan.scenario_rows`, shocks) what each scenario adds
            to the baseline's shocks, in model units.
        effect_sums: (2, scenarios, quarters, observables) the sum over the draws of each scenario's
            change in `DrawContext.future_observables`, and then the sum of its squares.
    """

    paths: BothUnits
    shocks: Array
    effect_sums: Array


class DrawContext:
    """The draws that share one set of parameters.

    Each path is simulated on first use, and once for all outputs. Paths have the axes
    (draws, dates, variables), and their dates are the sample's from the presample on. An output may
    use only what its `needs` name.

    Args:
        model: The model.
        plan: The run's plan.
        varying: The values of the parameters that `plan.varying` names.
        draws: The numbers of the draws, which decide their random streams.

    Attributes:
        plan: The run's plan.
        solution: The model's solution at these parameters.
        simulator: The `PathSimulator` of that solution. It exists only if an output needs data.

    Raises:
        NoDensityError: The model has no solution at these parameters, or deems the data impossible.
        InfeasibleError: The lower bound or a scenario cannot be imposed at these parameters.
    """

    def __init__(self, model: SolvableModel, plan: Plan, varying: Array, draws: range) -> None:
        theta = plan.all_parameters(varying)
        self.plan = plan
        self.solution = model.solve(theta)
        # The point forecast has no number.
        self._numbers = [draw if plan.request.draws else None for draw in draws]
        if plan.needs & Need.SMOOTHING:
            self.simulator = PathSimulator(plan, self.solution)
        self._scenario_simulators = [
            ScenarioSimulator(self.simulator, scenario, theta) for scenario in plan.scenarios
        ]

    @cached_property
    def shocks(self) -> Array:
        """The shocks as (draws, dates, shocks), smoothed over the data and drawn after them."""
        return np.array([path.shocks for path in self._paths])

    @cached_property
    def fit(self) -> Array:
        """The variables as the states give them, in model units, with no errors or lower bound."""
        return np.array([path.fit for path in self._paths])

    @cached_property
    def unbounded(self) -> BothUnits:
        """The variables with data in history, measurement errors after it, and no lower bound."""
        return self._in_both_units(np.array([path.unbounded for path in self._paths]))

    @cached_property
    def baseline(self) -> BothUnits:
        """The same paths under the lower bound, if that is in force."""
        if self.plan.bound is None:
            return self.unbounded
        return self._in_both_units(np.array([path.bounded for path in self._paths]))

    @cached_property
    def future_observables(self) -> Array:
        """The baseline of all observables after the filter's last quarter, in model units."""
        return np.array([self.simulator.future_observables(path) for path in self._paths])

    @cached_property
    def bound_effects(self) -> Array:
        """The part of `future_observables` that is due to the lower bound."""
        return np.array([self.simulator.bound_effect(path) for path in self._paths])

    @cached_property
    def scenarios(self) -> ScenarioPaths:
        """Each draw of the baseline, redone under each scenario."""
        plan = self.plan
        rows = plan.forecast_rows
        leading_axes = len(self._numbers), len(plan.scenarios)
        model, report = np.empty((2, *leading_axes, plan.request.horizon, len(plan.rows)))
        window_length = len(plan.dates(plan.scenario_rows))
        shocks = np.zeros((*leading_axes, window_length, len(plan.info.shocks)))
        effect_sums = np.empty((2, len(plan.scenarios), *self.future_observables.shape[1:]))
        for i, simulator in enumerate(self._scenario_simulators):
            baselines = zip(self._numbers, self._paths, strict=True)
            draws = [simulator.simulate(number, baseline) for number, baseline in baselines]
            paths = self._in_both_units(np.array([draw.path for draw in draws])).at_dates(rows)
            model[:, i] = paths.model
            report[:, i] = paths.report
            added = np.array([draw.shocks for draw in draws])
            shocks[:, i, : added.shape[1]] = added
            effects = np.array([draw.observables for draw in draws]) - self.future_observables
            effect_sums[:, i] = effects.sum(axis=0), np.einsum("d...,d...->...", effects, effects)
        return ScenarioPaths(BothUnits(model, report), shocks, effect_sums)

    def standardised(self, shocks: Array, rows: slice) -> BothUnits:
        """Pair shocks at these dates with their reporting units, which are standard deviations.

        A shock with no variance is reported as 0.
        """
        sd = self.simulator.shock_sd[rows]
        return BothUnits(shocks, shocks / np.where(sd > 0, sd, np.inf))

    @cached_property
    def _paths(self) -> list[SimulatedPath]:
        return [self.simulator.simulate(number) for number in self._numbers]

    def _in_both_units(self, paths: Array) -> BothUnits:
        return BothUnits(paths, self.plan.reported(paths))
