"""The unit of work: the outputs of a block of draws."""

from dataclasses import dataclass

import numpy as np

from forecasts.interface import Array
from forecasts.paths import Tracer
from forecasts.plan import Plan
from forecasts.responses import decompose

Pair = tuple[Array, Array]  # in model units, and in reporting units


@dataclass(frozen=True)
class Block:
    draws: range
    each: dict[str, Pair]  # outputs kept for each draw, which is their first axis
    mean: dict[str, Pair]  # outputs kept only as their mean over the block


def compute_block(tracer: Tracer, draws: range) -> Block:
    """The outputs that need data. A point forecast is a block of one."""
    plan, request = tracer.plan, tracer.plan.request
    paths = [tracer.trace(draw if request.draws else None) for draw in draws]
    shocks, fit, unbounded, bounded = (None if x[0] is None else np.array(x) for x in zip(*paths, strict=True))
    assert shocks is not None
    whole = {
        name: (x, _reported(plan, x)) for name, x in (("unbounded", unbounded), ("bounded", bounded)) if x is not None
    }

    each, mean = {}, {}
    for output in request.outputs:
        if output == "shocks":
            raw, sd = shocks[:, plan.span(output)], tracer.shock_sd[plan.span(output)]
            each[output] = raw, raw / np.where(sd > 0, sd, np.inf)
        elif output == "shockdec":
            assert fit is not None
            path, reported = (x.mean(axis=0) for x in whole["unbounded"])
            mean[output] = decompose(plan, tracer.solution, shocks.mean(axis=0), fit.mean(axis=0), path, reported)
        elif output != "irf":
            model, report = whole["bounded" if plan.bound and output != "forecast_unbounded" else "unbounded"]
            each[output] = model[:, plan.span(output)], report[:, plan.span(output)]
    return Block(draws, each, mean)


def _reported(plan: Plan, paths: Array) -> Array:
    """(draw, date, variable) in reporting units. A transform sees a path from the presample on."""
    reported = np.empty_like(paths)
    for i, reporter in enumerate(plan.reporters):
        reported[:, :, i] = reporter.report(paths[:, :, i].T).T
    return reported
