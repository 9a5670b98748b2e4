"""Estimate a model at one origin, from starts that rest on no later data.

The first search starts from the last origin's mode, or at the first origin from the priors' means.
Then the fitted starts of `dsgepy.estimation.starts` challenge its result. At the first origin each
has a search. Later only the higher of them does, which keeps an estimate to two searches.

These functions run on the workers. A fault that costs only this origin is returned as text.
"""

from typing import NamedTuple

import numpy as np

from dsgepy.estimation.log_posterior import LogPosterior
from dsgepy.estimation.mode import (
    SAME_HEIGHT,
    best_search,
    differing_parameters,
    parameters_on_bound,
)
from dsgepy.estimation.search import Search, new_search, run_to_end, warm_search
from dsgepy.estimation.starts import FittedStart, centre_of_prior, fitted_start
from dsgepy.evaluation.errors import ORIGIN_FAULTS
from dsgepy.evaluation.tasks import Job
from forecasts.engine import Likelihood
from observables import Data
from statespace.simd import Array


class WarmStart(NamedTuple):
    """What a search on a slightly different sample takes over from an earlier one."""

    mode: Array  # of the parameters
    H: Array  # the inverse Hessian that the search learnt, with respect to z


class EstimationTask(NamedTuple):
    """The search for one model's mode at one origin."""

    model_index: int
    history: Data
    warm_start: WarmStart | None  # from its last estimate, if there was one
    seed: int


class Estimate(NamedTuple):
    """The best result of the searches at one origin.

    Attributes:
        found: The mode, and the curvature there.
        log_posterior: Its height.
        converged: Whether its search ended before it ran out of steps.
        disagreement: How far below it the lowest search ended, or NaN if all ended at the mode.
        on_bound: The names of the parameters that sit on a bound.
    """

    found: WarmStart
    log_posterior: float
    converged: bool
    disagreement: float
    on_bound: list[str]


def estimate(job: Job, task: EstimationTask) -> Estimate | str:
    """Find the posterior mode, or say why there is none."""
    model = job.models[task.model_index]
    try:
        target = LogPosterior(model, Likelihood(model.info, task.history))
        return search_at_origin(target, task.warm_start, task.seed)
    except ORIGIN_FAULTS as error:
        return f"{model.name} could not be estimated. {error}"


def search_at_origin(target: LogPosterior, warm_start: WarmStart | None, seed: int) -> Estimate:
    """Run all of one origin's searches in this process, and compare their ends."""
    starts = [fitted_start(target, kind, seed) for kind in FittedStart]
    fitted = [z for z in starts if z is not None]
    first = warm_search(target, *warm_start) if warm_start else None
    if first is None:
        first = new_search(target.transform.to_unconstrained(centre_of_prior(target)))
    else:
        fitted.sort(key=lambda z: -target.at_unconstrained(z).log_posterior)
        fitted = fitted[:1]

    searches = [run_to_end(target, first)]
    for z in fitted:
        searches.append(run_to_end(target, new_search(z), finished=searches))
    best = best_search(searches[:1], searches[1:])
    mode = target.transform.to_constrained(best.z)
    return Estimate(
        found=WarmStart(mode, best.learnt_H),
        log_posterior=-best.cost,
        converged=best.converged,
        disagreement=_disagreement(target, searches),
        on_bound=parameters_on_bound(target, mode),
    )


def _disagreement(target: LogPosterior, searches: list[Search]) -> float:
    distance = float(np.ptp([search.cost for search in searches]))
    if distance > SAME_HEIGHT or differing_parameters(target, searches):
        return distance
    return np.nan
