"""Measure the effects of the lower bound, of a conditioning quarter and of scenarios.

Those of the bound and the scenarios differ by draw. A block sums them, and the run adds up the
blocks as it does for an output. So they do not depend on the workers or on an interruption.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from forecasts.engine.plan import Plan
from forecasts.engine.simulate import PathSimulator
from forecasts.outputs.context import DrawContext
from statespace.simd import Array

# The keys of the sums, in a block and in the checkpoint.
_COUNT = "effects_count"
_BASELINE = "effects_baseline"
_POWERS = "effects_powers"


class Effect(NamedTuple):
    """The change that one imposed thing makes to the observables, in model units.

    Attributes:
        dates: The quarters that it covers, which end with the horizon.
        without: (quarters, observables) their mean forecast without it.
        mean: (quarters, observables) the mean of the change over the draws.
        rms: (quarters, observables) the root of its mean square.
    """

    dates: pd.PeriodIndex
    without: Array
    mean: Array
    rms: Array


class EffectSums:
    """Sums the effects of the lower bound and of each scenario over draws, and their squares."""

    def __init__(self, plan: Plan) -> None:
        shape = len(_future_dates(plan)), len(plan.info.observables)
        self._count = 0
        self._baseline = np.zeros(shape)
        self._powers = np.zeros((2, 1 + len(plan.scenarios), *shape))  # The bound's come first.

    def add(self, context: DrawContext) -> None:
        """Add the context's draws to the sums."""
        baseline = context.future_observables
        self._count += len(baseline)
        self._baseline += baseline.sum(axis=0)
        with np.errstate(over="ignore", invalid="ignore"):  # An absurd effect may overflow.
            self._powers[0, 0] += context.bound_effects.sum(axis=0)
            self._powers[1, 0] += (context.bound_effects**2).sum(axis=0)
            if context.plan.scenarios:
                self._powers[:, 1:] += context.scenarios.effect_sums

    def totals(self) -> dict[str, Array]:
        """Return the sums by name. Those of several blocks may be added key by key."""
        return {
            _COUNT: np.array([float(self._count)]),
            _BASELINE: self._baseline,
            _POWERS: self._powers,
        }


def imposes_on_draws(plan: Plan) -> bool:
    """Say whether a run has a lower bound or a scenario that can change a quarter of its draws."""
    return bool(plan.bound or plan.scenarios) and len(_future_dates(plan)) > 0


def mean_effects(plan: Plan, totals: Mapping[str, Array]) -> tuple[Effect, list[Effect]]:
    """Turn the `totals` of some draws into the effect of the bound, and that of each scenario."""
    dates = _future_dates(plan)
    count = totals[_COUNT][0]
    baseline = totals[_BASELINE] / count
    means, mean_squares = totals[_POWERS] / count
    rms = np.sqrt(mean_squares)
    of_bound = Effect(dates, baseline - means[0], means[0], rms[0])
    of_scenarios = [Effect(dates, baseline, means[i], rms[i]) for i in range(1, len(means))]
    return of_bound, of_scenarios


def without_conditioning(plan: Plan) -> Plan:
    """Return the plan of the same forecast, in which the filter does not see the last quarter."""
    assert plan.sample is not None
    history_alone = plan.sample.y[: len(plan.sample.history)]
    return replace(plan, sample=replace(plan.sample, y=history_alone))


def conditioning_effect(conditioned: PathSimulator, unconditioned: PathSimulator) -> Effect:
    """Compare the point forecasts with and without a conditioning quarter, under no bound."""
    solution = conditioned.solution
    observables = len(solution.error_sd)
    dates = _future_dates(unconditioned.plan)
    predicted = solution.T @ unconditioned.smoother.mean().states[-1]
    revision = conditioned.smoother.mean().states[-1] - predicted

    states = [np.column_stack([predicted, revision])]
    while len(states) < len(dates):
        states.append(solution.T @ states[-1])
    paths = solution.loadings[:observables] @ np.array(states)
    without = solution.levels[:observables] + paths[..., 0]
    change = paths[..., 1]

    # The states leave out the part of a given value that the filter takes for measurement error.
    given = conditioned.sample.y[-1]
    np.copyto(change[0], given - without[0], where=~np.isnan(given))
    return Effect(dates, without, change, np.abs(change))


def _future_dates(plan: Plan) -> pd.PeriodIndex:
    """Return the quarters that the filter does not see."""
    assert plan.sample is not None
    return plan.sample.dates[len(plan.sample.y) :]
