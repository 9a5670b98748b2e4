"""Compute the outputs of a block of draws, which is a worker's unit of work."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from forecasts.engine.errors import InfeasibleError
from forecasts.engine.plan import Plan
from forecasts.outputs.base import Output
from forecasts.outputs.context import BothUnits, DrawContext
from forecasts.outputs.registry import stored_outputs
from forecasts.plausibility.effects import EffectSums, imposes_on_draws
from forecasts.results.draws import BlockDraws, Columns
from forecasts.spec.model import SolvableModel
from statespace.errors import NO_DENSITY
from statespace.simd import Array


class Job(NamedTuple):
    """What all blocks of a run share."""

    model: SolvableModel
    plan: Plan


class Task(NamedTuple):
    """The draws that one block is to compute."""

    draws: range  # their numbers; a point forecast is a block of one
    parameters: Array  # (draws, plan.varying)


class Block(NamedTuple):
    """What a worker returns for a task.

    Attributes:
        failures: Why each draw that failed has no solution, by its number.
        sums: Each output's sum over the other draws, as (2, *axes): model units, then reporting
            units. Beside them are any `EffectSums.totals`. It is empty if all draws failed.
        draws: The draws of each output that keeps them, by the name of their dataset.
    """

    failures: dict[int, str]
    sums: dict[str, Array]
    draws: dict[str, dict[str, Columns]]


def compute_block(job: Job, task: Task) -> Block:
    """Compute every output for a block of draws.

    A draw from a posterior that cannot be solved is recorded as a failure. At fixed parameters,
    the error is raised.
    """
    plan = job.plan
    collectors = {
        output.name: _Collector(output, plan, len(task.draws))
        for output in stored_outputs(plan.request.outputs)
    }
    effects = EffectSums(plan) if imposes_on_draws(plan) else None
    failures: dict[int, str] = {}
    for rows in _sharing_parameters(task.parameters):
        try:
            context = DrawContext(job.model, plan, task.parameters[rows.start], task.draws[rows])
        except (*NO_DENSITY, InfeasibleError) as error:
            if not plan.varying:
                raise
            failures |= dict.fromkeys(task.draws[rows], str(error))
            continue
        for collector in collectors.values():
            collector.add(context, rows)
        if effects:
            effects.add(context)
    sums = {}
    if len(failures) < len(task.draws):
        sums = {name: collector.total() for name, collector in collectors.items()}
        if effects:
            sums |= effects.totals()
    draws = {
        name: collector.draws.columns for name, collector in collectors.items() if collector.draws
    }
    return Block(failures, sums, draws)


class _Collector:
    """Gathers one output over a block: its sum, and its draws if those are kept."""

    def __init__(self, output: Output, plan: Plan, count: int) -> None:
        self._output = output
        self._shape = output.shape(plan)
        self._sum: Array | None = None
        self._running_sum = None
        self.draws = None
        if output.keeps_draws(plan):
            self.draws = BlockDraws(count, output.axes(plan), output.unit_factors(plan))
        elif output.running_sum:
            self._running_sum = output.running_sum(plan)

    def add(self, context: DrawContext, rows: slice) -> None:
        """Compute the output for the context's draws, which are these rows of the block."""
        if self._running_sum:
            self._running_sum.add(context)
            return
        count = rows.stop - rows.start
        model, report = self._output.compute(context)
        model = self._with_draw_axis(model, count)
        report = self._with_draw_axis(report, count)
        sums = BothUnits(_summed(model, count), _summed(report, count))
        if self._sum is None:
            self._sum = np.stack(sums)
        else:
            self._sum[0] += sums.model
            self._sum[1] += sums.report
        if self.draws:
            self.draws.set(rows, model, report)

    def total(self) -> Array:
        """Return the sum over the added draws, in model units and then in reporting units."""
        if self._running_sum:
            return np.stack(self._running_sum.total())
        assert self._sum is not None
        return self._sum

    def _with_draw_axis(self, values: Array, count: int) -> Array:
        """Check an output's shape, and give values that all draws share a first axis of one."""
        if values.shape == self._shape:
            return values[None]
        if values.shape != (count, *self._shape):
            raise TypeError(
                f"The output {self._output.name!r} has the shape {values.shape}, "
                f"and its axes {self._shape}."
            )
        return values


def _summed(values: Array, count: int) -> Array:
    """Sum over `count` draws. The first axis holds each of them, or one that stands for all."""
    if count == 1:
        return values[0]
    if len(values) == 1:
        return count * values[0]
    return values.sum(axis=0)


def _sharing_parameters(parameters: Array) -> list[slice]:
    """Group adjacent draws with equal parameters, which share a solution and a Kalman filter."""
    changes = np.flatnonzero((parameters[1:] != parameters[:-1]).any(axis=1)) + 1
    edges = [0, *changes.tolist(), len(parameters)]
    return [slice(start, stop) for start, stop in pairwise(edges)]
