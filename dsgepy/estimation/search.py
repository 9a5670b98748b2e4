"""One search for the posterior mode, by BFGS in the unconstrained coordinates z.

A search has two stages. The first maximises the density of z. That falls to zero at every bound,
so it cannot draw the search far out in z, where x is next to a bound and the slope vanishes. From
there the second stage maximises the density of the parameters x, whose mode may lie on a bound.

A search that comes close to the end of a finished one takes that one's result, which saves most of
the cost of confirming a mode.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dsgepy.estimation.bfgs import MAX_STEPS, descend
from dsgepy.estimation.log_posterior import LogPosterior
from statespace.simd import Array

_MAXIMISING_Z, _MAXIMISING_X, _CONVERGED = range(3)  # the stages, in order
# A stage ends when a step is predicted to gain less than this in log density.
_MIN_GAIN = {_MAXIMISING_Z: 1e-4, _MAXIMISING_X: 1e-7}
_WARM_START_MARGIN = 0.01  # the least distance from a bound, as a share of the prior's spread
# A search has joined another when it is this close in each parameter, as a share of the prior's
# spread, and its log density is no higher and at most this much lower.
_JOINING_DISTANCE = 0.05
_JOINING_SHORTFALL = 0.05


class Search(NamedTuple):
    """One search, between two tasks.

    Attributes:
        z: (n,) the present point.
        H: (n, n) the estimate of the inverse Hessian. Zero asks for a restart.
        mode_of_z: (n,) the point at which the first stage ended.
        cost: Minus the log density at z, as the last task measured it. In a search that has ended,
            it is the density of x.
        stage: The stage that the next task works on.
        steps: The number of steps so far.
        learnt_H: (n, n) the H with which the second stage first stalled, or zero until then. Later
            ones come from restarts, and know less of the curvature.
    """

    z: Array
    H: Array
    mode_of_z: Array
    cost: float
    stage: int
    steps: int
    learnt_H: Array

    @property
    def converged(self) -> bool:
        """Whether the search has reached a mode."""
        return bool(self.stage == _CONVERGED)

    @property
    def is_running(self) -> bool:
        """Whether it has neither reached a mode nor run out of steps."""
        return not self.converged and bool(self.steps < MAX_STEPS)


def new_search(z: Array) -> Search:
    """Begin a search at coordinates that have a density."""
    zero = np.zeros((len(z), len(z)))
    return Search(z, zero, z, cost=math.inf, stage=_MAXIMISING_Z, steps=0, learnt_H=zero)


def warm_search(target: LogPosterior, mode: Array, H: Array) -> Search | None:
    """Begin a search from the mode and the `learnt_H` of one on a slightly different sample.

    A parameter on a bound starts a little inside it, where the cost has a slope, and without its
    old curvature. The result is None if that point has no density.
    """
    x = target.transform.clip_inside(mode, _WARM_START_MARGIN)
    if not math.isfinite(target.at(x).log_posterior):
        return None
    unmoved = x == mode
    H = np.where(np.outer(unmoved, unmoved), H, np.eye(len(x)))
    z = target.transform.to_unconstrained(x)
    return Search(z, H, z, cost=math.inf, stage=_MAXIMISING_X, steps=0, learnt_H=0 * H)


def run_to_end(target: LogPosterior, search: Search, finished: Sequence[Search] = ()) -> Search:
    """Advance a search in this process until it ends."""
    while search.is_running:
        search = advance(target, search, finished)
    return search


def advance(target: LogPosterior, search: Search, finished: Sequence[Search]) -> Search:
    """Take one task's worth of steps within a stage, or return the `finished` search it joins."""
    transform = target.transform
    in_first_stage = search.stage == _MAXIMISING_Z

    def cost(z: Array) -> float:
        if in_first_stage:
            return -target.at_unconstrained(z).log_posterior
        return -target.at(transform.to_constrained(z)).log_posterior

    ends = []  # where each finished search ended this stage: the search, its x and its cost
    for other in finished:
        if other.converged:
            z = other.mode_of_z if in_first_stage else other.z
            ends.append((other, transform.to_constrained(z), cost(z)))

    def joined(z: Array, f: float) -> Search | None:
        x = transform.to_constrained(z)
        for other, other_x, other_f in ends:
            is_near = np.abs(x - other_x) < _JOINING_DISTANCE * transform.spread
            if is_near.all() and 0 <= f - other_f < _JOINING_SHORTFALL:
                return other
        return None

    descent = descend(
        cost, search.z, search.H, _MIN_GAIN[search.stage], lambda z, f: joined(z, f) is not None
    )
    steps = search.steps + descent.steps
    leader = joined(descent.z, descent.cost)
    if leader is not None:
        return leader._replace(steps=steps)
    search = search._replace(z=descent.z, H=descent.H, cost=descent.cost, steps=steps)
    if descent.stalled:
        search = _restarted(search, in_next_stage=descent.converged)
    if in_first_stage and not search.is_running:  # It ran out of steps.
        search = search._replace(cost=-target.at(transform.to_constrained(search.z)).log_posterior)
    return search


def _restarted(search: Search, in_next_stage: bool) -> Search:
    """Restart a search whose line search found no step."""
    if search.stage == _MAXIMISING_X and not search.learnt_H.any():
        search = search._replace(learnt_H=search.H)
    if in_next_stage:
        if search.stage == _MAXIMISING_Z:
            search = search._replace(mode_of_z=search.z)
        search = search._replace(stage=search.stage + 1)
    return search._replace(H=0 * search.H)
