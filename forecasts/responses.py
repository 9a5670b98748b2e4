"""What each shock does on its own: impulse responses and decompositions."""

import numpy as np

from forecasts.interface import Array, Solution
from forecasts.kernels import accumulate_shocks
from forecasts.plan import Plan


def impulse_responses(plan: Plan, solution: Solution) -> tuple[Array, Array]:
    """(shock, variable, horizon) after plus one standard deviation, in model and reporting units."""
    impulses = np.zeros((plan.request.horizon, solution.R.shape[1]))
    for sd in solution.shock_sd:  # the latest that is not zero
        impulses[0, sd > 0] = sd[sd > 0]
    responses = _effects(plan, solution, impulses)
    return responses.T, _scaled(plan, solution, responses).T


def decompose(
    plan: Plan, solution: Solution, shocks: Array, fit: Array, path: Array, reported: Array
) -> tuple[Array, Array]:
    """(date, variable, part) in model and reporting units.

    `fit` is what the states give. `path` is that with the data or measurement errors in place, and
    `reported` is `path` in reporting units. The parts are linear in these, so means may be given.
    """
    span, levels = plan.span("shockdec"), solution.levels[plan.rows]
    effects = _effects(plan, solution, shocks * (np.arange(len(shocks)) >= span.start)[:, None])
    initial = fit - levels - effects.sum(axis=2)
    parts = np.dstack([effects, np.zeros_like(fit), initial, path - fit])
    scaled, trend = _scaled(plan, solution, parts), effects.shape[2]
    parts[:, :, trend] = levels
    scaled[:, :, trend] = reported - scaled.sum(axis=2)
    return parts[span], scaled[span]


def _effects(plan: Plan, solution: Solution, shocks: Array) -> Array:
    feeds = np.asarray(solution.T.any(axis=0))
    feeds[0] |= not feeds.any()  # BLAS takes no empty matrices
    stack = np.vstack([np.eye(len(feeds))[feeds], solution.loadings[plan.rows]])
    effects = np.empty((len(shocks), len(plan.rows), shocks.shape[1]))
    accumulate_shocks(stack @ solution.T[:, feeds], stack @ solution.R, shocks, effects)
    return effects


def _scaled(plan: Plan, solution: Solution, parts: Array) -> Array:
    levels = solution.levels[plan.rows]
    return np.stack([each.scale(parts[:, i], levels[i]) for i, each in enumerate(plan.reporters)], axis=1)
