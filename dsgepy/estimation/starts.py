"""Choose the points from which the searches for the mode start.

At the centre of a prior the shocks are often far too small or too short-lived for the data. A
search from there bends the other parameters to make up for that, and may end at a low mode. So a
fitted start first fits the shocks' processes to the sample, with all other parameters held fixed.
It uses only the priors and the sample, and never the model's own values.
"""

import math
from enum import Enum, auto

import numpy as np

from dsgepy.estimation.bfgs import minimise
from dsgepy.estimation.log_posterior import LogPosterior, Run
from statespace.errors import NO_DENSITY, NoDensityError
from statespace.simd import Array, Mask

SEARCH_STREAM = 0  # the key of this module's random numbers
_DRAWS_PER_START = 50
_HIGH_QUANTILE = 0.98  # of the prior of a persistence
_MAX_PERSISTENCE = 0.98
_MIN_GAIN = 0.1  # in log density; a start needs no more precision


class FittedStart(Enum):
    """The kinds of fitted start."""

    PERSISTENT = auto()  # the priors' means, with each shock's persistence high in its prior
    DRAWN = auto()  # the best of many draws from the prior


def starting_points(run: Run, count: int) -> Array:
    """Choose up to `count` points x that have a density, as (point, n).

    In order of preference they are the model's values, the priors' medians, and the best of many
    draws from the prior.
    """
    transform = run.target.transform
    preferred = (transform.clip_inside(run.target.start), transform.medians)
    points = [x for x in preferred if _has_density(run.target, x)]
    if len(points) < count:
        uniforms = run.stream(SEARCH_STREAM).random((_DRAWS_PER_START * count, len(transform)))
        draws = transform.quantiles(uniforms)
        log_posteriors = run.evaluate(draws, unconstrained=False).sum(axis=1)
        ranking = np.argsort(-log_posteriors, kind="stable")
        points += [draws[i] for i in ranking if np.isfinite(log_posteriors[i])]
    if not points:
        raise no_start_error(run.target, _DRAWS_PER_START * count)
    return np.array(points[:count])


def centre_of_prior(target: LogPosterior) -> Array:
    """Return the priors' means, or if those have no density their medians, or else a draw.

    Raises:
        NoDensityError: None of those has a density.
    """
    transform = target.transform
    for x in (transform.means, transform.medians):
        if _has_density(target, x):
            return x
    uniforms = np.random.default_rng(SEARCH_STREAM).random((200, len(transform)))
    for x in transform.quantiles(uniforms):
        if _has_density(target, x):
            return x
    raise no_start_error(target, len(uniforms))


def fitted_start(target: LogPosterior, kind: FittedStart, seed: int) -> Array | None:
    """Make a start of this kind, as coordinates z, or None if it finds no point with a density."""
    x = _best_draw(target, seed) if kind is FittedStart.DRAWN else target.transform.means
    if not _has_density(target, x):
        x = target.transform.medians
    if not _has_density(target, x):
        return None
    is_scale, is_persistence = _shock_parameters(target, x)
    if kind is FittedStart.DRAWN or not is_persistence.any():
        return _fit(target, target.transform.to_unconstrained(x), is_scale)

    high = target.transform.quantiles(np.full((1, len(x)), _HIGH_QUANTILE))[0]
    persistent = np.where(is_persistence, np.maximum(x, np.minimum(high, _MAX_PERSISTENCE)), x)
    if _has_density(target, persistent):
        x = persistent
    z = _fit(target, target.transform.to_unconstrained(x), is_scale)
    return _fit(target, z, is_scale | is_persistence)


def no_start_error(target: LogPosterior, tried: int) -> NoDensityError:
    """Make the error for a prior whose draws have no likelihood, with the likely reason."""
    try:
        target.loglik(target.start)
    except NO_DENSITY as error:
        reason = str(error)
    else:
        reason = (
            "The prior or the likelihood is zero. "
            "Are there fewer shocks and measurement errors than observables?"
        )
    return NoDensityError(
        f"Too few of {tried:,} draws from the prior have a likelihood. "
        f"At the model's values: {reason}"
    )


def _has_density(target: LogPosterior, x: Array) -> bool:
    return math.isfinite(target.at(x).log_posterior)


def _best_draw(target: LogPosterior, seed: int) -> Array:
    """Return the point with the highest density in a Latin hypercube sample of the prior."""
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(SEARCH_STREAM, 1)))
    strata = np.tile(np.arange(_DRAWS_PER_START)[:, None], len(target.transform))
    shares = (rng.permuted(strata, axis=0) + rng.random(strata.shape)) / _DRAWS_PER_START
    draws = target.transform.quantiles(shares)
    return draws[np.argmax([target.at(x).log_posterior for x in draws])]


def _shock_parameters(target: LogPosterior, x: Array) -> tuple[Mask, Mask]:
    """Tell the parameters of the shocks' processes by how they enter the transition matrix T.

    Returns:
        Those that leave T alone, which are the sizes of shocks and errors, and constants of the
        measurement. And those that are an entry of its diagonal, which are persistences.
    """
    transform = target.transform
    z = transform.to_unconstrained(x)
    is_scale, is_persistence = np.zeros((2, len(x)), dtype=bool)
    with np.errstate(all="ignore"):
        T = target.solve(x).T
        for i, step in enumerate(0.01 * np.eye(len(x))):
            moved = x.copy()
            moved[i] = transform.to_constrained(z + step)[i]
            try:
                moved_T = target.solve(moved).T
            except NO_DENSITY:
                continue
            is_scale[i] = np.allclose(moved_T, T, rtol=1e-10, atol=1e-10)
            is_persistence[i] = np.isclose(moved_T.diagonal(), moved[i], rtol=1e-9, atol=0).any()
    return is_scale, is_persistence


def _fit(target: LogPosterior, z: Array, is_free: Mask) -> Array:
    """Maximise the density of z over some of its coordinates."""
    if not is_free.any():
        return z

    def with_free(values: Array) -> Array:
        point = z.copy()
        point[is_free] = values
        return point

    def cost(values: Array) -> float:
        return -target.at_unconstrained(with_free(values)).log_posterior

    return with_free(minimise(cost, z[is_free], _MIN_GAIN))
