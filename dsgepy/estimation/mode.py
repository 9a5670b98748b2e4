"""Find the posterior mode by several searches, and say if they leave it in doubt."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from dsgepy.estimation.bfgs import MAX_STEPS
from dsgepy.estimation.log_posterior import LogPosterior, Run
from dsgepy.estimation.search import Search, advance, new_search
from dsgepy.estimation.starts import FittedStart, fitted_start, starting_points
from statespace.simd import Array

SAME_HEIGHT = 0.01  # Two log posteriors within this distance count as equal.
_SAME_PLACE = 0.1  # So do two values of a parameter, within this share of its prior's spread.
_NEAR_BOUND = 0.01  # as a share of the prior's spread
_MAX_LISTED = 8
# The checkpoint's names for the fields of `Search`, in their order.
_STORED_FIELDS = ("z", "inverse", "centre", "cost", "stage", "steps", "learnt")


class Mode(NamedTuple):
    """The best result of several searches."""

    x: Array  # the mode of the parameters
    mode_of_z: Array  # Because of the Jacobian, this is not the same point.
    log_posterior: float  # at x
    warnings: list[str]


def find_mode(run: Run, searches: int) -> Mode:
    """Search from this many of the `starting_points`, and unless that is 1 from the fitted starts.

    The fitted starts come second, so that each can stop where it joins an earlier search.
    """
    transform = run.target.transform
    first = _run_searches(
        run, "climb", lambda: transform.to_unconstrained(starting_points(run, searches))
    )
    if searches == 1:
        return best_mode(run.target, first)

    def fitted_starts() -> list[Array]:
        starts = run.workers.map(_fitted_start, [(kind, run.seed) for kind in FittedStart])
        return [z for z in starts if z is not None]

    return best_mode(run.target, first, _run_searches(run, "fitted", fitted_starts, first))


def mode_from_draws(run: Run, draws: Array) -> Mode:
    """Search from each of a sampler's draws, which have the axes (draw, parameter)."""
    starts = run.target.transform.to_unconstrained(draws)
    return best_mode(run.target, _run_searches(run, "best_draw", lambda: starts))


def best_mode(target: LogPosterior, first: Sequence[Search], later: Sequence[Search] = ()) -> Mode:
    """Choose among finished searches as `best_search` does, and warn of any doubt."""
    best = best_search(first, later)
    x = target.transform.to_constrained(best.z)
    warnings = []
    if not best.converged:
        warnings.append(f"The search for the mode was still climbing after {MAX_STEPS:,} steps.")
    warnings += _disagreement(target, best, [*first, *later])
    return Mode(x, best.mode_of_z, float(-best.cost), warnings)


def best_search(first: Sequence[Search], later: Sequence[Search]) -> Search:
    """Return the highest of the `first` searches, unless a `later` one ended clearly higher."""
    best = min(first, key=lambda search: search.cost)
    higher = [search for search in later if search.cost < best.cost - SAME_HEIGHT]
    return min(higher, key=lambda search: search.cost, default=best)


def differing_parameters(target: LogPosterior, searches: Sequence[Search]) -> list[str]:
    """Name the parameters in which the searches' ends differ, with the furthest apart first."""
    transform = target.transform
    ends = transform.to_constrained(np.array([search.z for search in searches]))
    distances = np.ptp(ends, axis=0) / transform.spread
    return [transform.names[i] for i in np.argsort(-distances) if distances[i] > _SAME_PLACE]


def parameters_on_bound(target: LogPosterior, x: Array) -> list[str]:
    """Name the parameters of a mode that are next to a bound at which the density is as high."""
    transform = target.transform
    nearest = np.where(x - transform.lower < transform.upper - x, transform.lower, transform.upper)
    names = []
    for i in np.flatnonzero(np.abs(x - nearest) < _NEAR_BOUND * transform.spread):
        at_bound = x.copy()
        at_bound[i] = transform.clip_inside(nearest, 1e-9)[i]
        if target.at(at_bound).log_posterior > target.at(x).log_posterior - SAME_HEIGHT / 10:
            names.append(transform.names[i])
    return names


def _disagreement(target: LogPosterior, best: Search, searches: Sequence[Search]) -> list[str]:
    """Return a warning if the searches ended at different heights, or in different places."""
    log_posteriors = sorted((-search.cost for search in searches), reverse=True)
    if np.ptp(log_posteriors) > SAME_HEIGHT:
        listed = ", ".join(f"{value:.2f}" for value in log_posteriors)
        arrivals = sum(search.cost < best.cost + SAME_HEIGHT for search in searches)
        reached = "only one" if arrivals == 1 else str(arrivals)
        return [
            f"The searches ended at different log posteriors ({listed}), so there may be several "
            f"modes. The highest is used, which {reached} of them reached. To look for a higher "
            "one, take more `searches`."
        ]
    names = differing_parameters(target, searches)
    if names:
        return [
            "The searches ended equally high, but at different values of "
            f"{', '.join(names[:_MAX_LISTED])}. So there may be several modes, or a ridge. "
            "Choose among them with a prior or a bound."
        ]
    return []


def _run_searches(
    run: Run, key: str, starts: Callable[[], Array | list[Array]], finished: Sequence[Search] = ()
) -> list[Search]:
    """Run searches to their ends on the workers, in rounds that the checkpoint keeps.

    Args:
        run: The estimation.
        key: The prefix under which the checkpoint keeps the searches.
        starts: Returns the starting coordinates z as (search, n). It is called only if the
            checkpoint does not hold the searches yet.
        finished: Earlier searches, which these may join.
    """
    stored_keys = [f"{key}_{field}" for field in _STORED_FIELDS]
    if stored_keys[0] in run.checkpoint.state:
        stored = [run.checkpoint.state[name] for name in stored_keys]
        searches = [Search(*fields) for fields in zip(*stored, strict=True)]
    else:
        searches = [new_search(z) for z in starts()]

    while any(search.is_running for search in searches):
        total_steps = int(sum(search.steps for search in (*finished, *searches)))
        run.progress("Searching for the mode", total_steps, None)
        running = [i for i, search in enumerate(searches) if search.is_running]
        advanced = run.workers.map(_advance, [(searches[i], finished) for i in running])
        for i, search in zip(running, advanced, strict=True):
            searches[i] = search
        by_field = [np.array(values) for values in zip(*searches, strict=True)]
        run.checkpoint.update(**dict(zip(stored_keys, by_field, strict=True)))
    return searches


def _advance(target: LogPosterior, task: tuple[Search, Sequence[Search]]) -> Search:
    return advance(target, *task)


def _fitted_start(target: LogPosterior, task: tuple[FittedStart, int]) -> Array | None:
    return fitted_start(target, *task)
