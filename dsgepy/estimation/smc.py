"""Sequential Monte Carlo, which carries particles from the prior to the posterior by tempering.

As in Herbst and Schorfheide (2014), the particles follow the densities

    p(z) p(y | z)^phi

while the tempering exponent phi rises from 0 to 1. A stage that raises it by delta has three steps:

1. Correction gives each particle the weight w = p(y | z)^delta.
2. Selection resamples the particles by these weights.
3. Mutation moves them by the Metropolis-Hastings steps of `proposals`.

The product of the stages' mean weights estimates the marginal density p(y). Each delta is chosen
for the effective sample size that it leaves, as in Cai, Del Negro, Herbst, Matlin, Sarfati and
Schorfheide (2021). As in Durham and Geweke (2014), particles are resampled only within groups, so
the groups' disagreement measures the error.

The checkpoint holds:

    states                   (group, particle, n + 2)
    phi, stages              the tempering exponent, and the number of stages so far
    log_densities            (group,) each group's log marginal density so far
    means, factors, sizes    each group's m and L for the proposal, and the common step sizes
    rounds, squared_jumps    this stage's rounds of mutation, and its squared jumps per particle
    statuses                 how many proposals had each `Status`
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import logsumexp, softmax

from dsgepy.estimation.log_posterior import LogPosterior, Run
from dsgepy.estimation.metadata import SamplerStatistics
from dsgepy.estimation.metropolis import SamplerOutput
from dsgepy.estimation.proposals import (
    LOGLIK,
    Proposal,
    Segment,
    initial_step_sizes,
    stack_segments,
    take_steps,
    total_counts,
    tune_step_sizes,
)
from dsgepy.estimation.rejections import Status, rejection_counts
from dsgepy.estimation.request import EstimationRequest
from dsgepy.estimation.starts import no_start_error
from statespace.simd import Array, Ints

_EFFECTIVE_SHARE = 0.8  # the effective sample size that a correction leaves, over the particles
_MIN_LOG_DELTA = -740  # near the log of the smallest positive float
# Mutation goes on until the sum of squared jumps, as a mean over particles and standardised
# parameters, reaches these. Two independent draws have an expected squared distance of 2.
_SQUARED_JUMPS = 1.0
_FINAL_SQUARED_JUMPS = 2.0
_STEPS_PER_ROUND = 4
_MAX_ROUNDS = 25  # in one stage
_PARTICLES_PER_TASK = 50
_MAX_TRIES = 200  # draws from the prior for each particle
_PRIOR_STREAM, _SELECTION_STREAM, _MUTATION_STREAM = range(4, 7)  # keys of random numbers


def sample(run: Run, request: EstimationRequest) -> SamplerOutput:
    """Carry the particles to the posterior, from wherever the checkpoint left them."""
    assert request.draws and request.chains  # noqa: PT018
    groups = request.chains
    if "states" not in run.checkpoint.state:
        start_from_prior(run, groups, request.draws // groups)
    while True:
        saved = run.checkpoint.state
        # The stages are about evenly spaced in the fourth root of phi.
        run.progress("Tempering", int(1000 * saved["phi"] ** 0.25), 1000)
        if _needs_mutation(saved):
            _mutate(run)
        elif saved["phi"] < 1:
            _correct_and_select(run)
        else:
            break

    log_densities = saved["log_densities"]
    standard_error = None
    if groups > 1:
        standard_error = float(np.std(log_densities, ddof=1)) / math.sqrt(groups)
    statistics: SamplerStatistics = {
        "stages": int(saved["stages"]),
        "standard_error": standard_error,
        "rejections": rejection_counts(saved["statuses"]),
    }
    log_mean_density = float(logsumexp(log_densities) - math.log(groups))
    return SamplerOutput(saved["states"], log_mean_density, statistics)


def start_from_prior(run: Run, groups: int, particles: int) -> None:
    """Draw `particles` for each group from the prior, and begin the checkpoint with them.

    Draws with no likelihood are replaced. The prior is not renormalised for that or for its bounds,
    so each group's marginal density starts at the mass of the prior that is left.
    """
    transform = run.target.transform
    n = len(transform)
    states = []
    usable_shares = []
    for group in range(groups):
        run.progress("Drawing from the prior", group * particles, groups * particles)
        rng = run.stream(_PRIOR_STREAM, group)
        usable = np.empty((0, n + 2))
        tried = 0
        while len(usable) < particles:
            if tried >= _MAX_TRIES * particles:
                raise no_start_error(run.target, tried)
            batch_size = max(particles - len(usable), particles // 4)
            z = transform.to_unconstrained(transform.quantiles(rng.random((batch_size, n))))
            batch = np.hstack([z, run.evaluate(z, unconstrained=True)])
            usable = np.vstack([usable, batch[np.isfinite(batch[:, LOGLIK])]])
            tried += batch_size
        states.append(usable[:particles])
        usable_shares.append(len(usable) / tried)
    run.checkpoint.update(
        states=np.array(states),
        log_densities=np.log(usable_shares) + transform.log_prior_mass,
        sizes=initial_step_sizes(n),
        phi=0.0,
        statuses=np.zeros(len(Status)),
        stages=0,
        rounds=0,
        squared_jumps=math.inf,  # Independent draws need no mutation.
    )


def _needs_mutation(saved: Mapping[str, Any]) -> bool:
    goal = _FINAL_SQUARED_JUMPS if saved["phi"] == 1 else _SQUARED_JUMPS
    return saved["squared_jumps"] < goal and saved["rounds"] < _MAX_ROUNDS


def _correct_and_select(run: Run) -> None:
    """Begin a stage: raise phi, weight the particles, fit the proposals, and resample."""
    saved = run.checkpoint.state
    states = saved["states"]
    logliks = states[..., LOGLIK]
    remaining = 1 - float(saved["phi"])
    delta = _next_delta(logliks, remaining)
    weights = softmax(delta * logliks, axis=1)
    log_weight_sums = logsumexp(delta * logliks, axis=1)
    means, factors = _fit_proposals(states, weights)

    rng = run.stream(_SELECTION_STREAM, int(saved["stages"]))
    selected = [
        group_states[_systematic_resample(group_weights, rng)]
        for group_states, group_weights in zip(states, weights, strict=True)
    ]
    particles = states.shape[1]
    run.checkpoint.update(
        states=np.array(selected),
        log_densities=saved["log_densities"] + log_weight_sums - math.log(particles),
        means=means,
        factors=factors,
        phi=1.0 if delta == remaining else saved["phi"] + delta,
        stages=saved["stages"] + 1,
        rounds=0,
        squared_jumps=0.0,
    )


def _next_delta(logliks: Array, remaining: float) -> float:
    """Find the rise in phi, up to `remaining`, that leaves the wanted effective sample size.

    With weights W that sum to one in each group, that size is 1 / sum(W^2), where the sum is
    averaged over the groups. `logliks` is (group, particle).
    """

    def excess_share(log_delta: float) -> float:
        W = softmax(math.exp(log_delta) * logliks, axis=1)
        effective_size = 1 / np.mean(np.sum(W**2, axis=1))
        return float(effective_size / logliks.shape[1] - _EFFECTIVE_SHARE)

    if excess_share(math.log(remaining)) >= 0:
        return remaining
    return math.exp(brentq(excess_share, _MIN_LOG_DELTA, math.log(remaining)))


def _systematic_resample(weights: Array, rng: np.random.Generator) -> Ints:
    """Select the particles at which the cumulative weight passes (U + i) / N, for one uniform U."""
    N = len(weights)
    return np.searchsorted(np.cumsum(weights)[:-1], (rng.random() + np.arange(N)) / N)


def _fit_proposals(states: Array, weights: Array) -> tuple[Array, Array]:
    """Fit each group's proposal to the other groups, so that no particle shapes its own.

    A single group has to be fitted to itself.

    Returns:
        The weighted means m as (group, n), and the Cholesky factors L as (group, n, n).
    """
    groups = len(states)
    n = states.shape[2] - 2
    means = []
    factors = []
    for group in range(groups):
        others = (np.arange(groups) != group) | (groups == 1)
        z = states[others, :, :n].reshape(-1, n)
        w = weights[others].ravel()
        covariance = np.atleast_2d(np.cov(z.T, aweights=w, ddof=0))
        ridge = np.diag(1e-4 * covariance.diagonal() + 1e-20)
        means.append(np.average(z, axis=0, weights=w))
        factors.append(np.linalg.cholesky(covariance + ridge))
    return np.array(means), np.array(factors)


def _mutate(run: Run) -> None:
    """Move every particle by one round of steps, and then tune the step sizes."""
    saved = run.checkpoint.state
    phi = float(saved["phi"])
    stream_key = (_MUTATION_STREAM, int(saved["stages"]), int(saved["rounds"]))
    tasks = []
    for group, states in enumerate(saved["states"]):
        proposal = Proposal(saved["means"][group], saved["factors"][group], saved["sizes"])
        for start in range(0, len(states), _PARTICLES_PER_TASK):
            rng = run.stream(*stream_key, group, start)
            tasks.append((proposal, states[start : start + _PARTICLES_PER_TASK], rng, phi))

    segments = run.workers.map(_mutation_task, tasks)
    moved = np.concatenate([segment.states for segment in segments])
    acceptance, status_counts = total_counts(segments)
    run.checkpoint.update(
        states=moved.reshape(saved["states"].shape),
        sizes=tune_step_sizes(saved["sizes"], acceptance, gain=2.0),
        rounds=saved["rounds"] + 1,
        statuses=saved["statuses"] + status_counts,
        squared_jumps=saved["squared_jumps"] + acceptance.squared_jumps.sum() / len(moved),
    )


def _mutation_task(
    target: LogPosterior, task: tuple[Proposal, Array, np.random.Generator, float]
) -> Segment:
    """Move some particles, and keep only the last state of each, as (particle, n + 2)."""
    proposal, states, rng, phi = task
    segments = [take_steps(target, proposal, state, _STEPS_PER_ROUND, rng, phi) for state in states]
    stacked = stack_segments(segments)
    return stacked._replace(states=stacked.states[:, -1])
