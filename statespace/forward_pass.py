"""Run the filter by the fastest method that is accurate, or refuse to.

The covariances and gains do not depend on the values of the data, so the filter makes two passes:
`covariance_pass` finds the gains, and `kernels.means` then applies them to the data.

The plain filter comes first, with an estimate of its rounding errors. If they are large, the
square-root filter takes over. It is then run again on problems that differ only in their last bits.
Where that moves the likelihood, it cannot be trusted, and an error is raised.
"""

from typing import NamedTuple

import numpy as np

from statespace.covariance_pass import CovariancePass, PlainPass
from statespace.errors import LostAccuracyError
from statespace.kernels import rounding
from statespace.kernels.layout import Gains, empty_gains
from statespace.kernels.means import filter_means, log_densities
from statespace.perturbation import perturbed
from statespace.problem import Problem
from statespace.simd.typing import Array
from statespace.square_root_pass import SquareRootPass

# Each limit is absolute, or a share of the log-likelihood if the system fits the data very badly.
_MAX_ESTIMATE = 1e-4  # of the plain filter's error, which is usually far smaller
_MAX_ESTIMATE_SHARE = 2e-9
_MAX_CHANGE = 5e-4  # under a perturbation, which is some ten times the square-root filter's error
_MAX_CHANGE_SHARE = 1e-9
_PERTURBED_RUNS = 2

# For the likelihood alone, this many entries of the gains are held at a time, so that they stay in
# the processor's cache.
_CHUNK_ENTRIES = 400_000
_MIN_CHUNK_ROWS = 64


class ForwardPass(NamedTuple):
    """The filter's results for the predetermined states.

    If only the likelihood was asked for, the first four cover only the last chunk of rows.
    """

    gains: Gains
    means: Array  # (rows + 1, k) filtered, from the period before the rows
    covs: Array  # (rows + 1, k, k) likewise, but only that first period unless they were asked for
    innovations: Array  # (rows, p)
    terms: Array  # (periods,) log densities
    impossible: tuple[int, int] | None  # the row and column in y of the first impossible value
    last_cov: Array  # (k, k) in the last row
    estimated_error: float | None  # of the plain filter's likelihood; None for the square-root one

    @property
    def is_square_root(self) -> bool:
        """Whether the square-root filter was needed."""
        return self.estimated_error is None


def run_filter(
    problem: Problem,
    presample: int = 0,
    likelihood_only: bool = False,
    keep_covs: bool = False,
    use_chandrasekhar: bool = False,
) -> ForwardPass:
    """Filter the data, with a log-likelihood that is right to 0.001, or else to nine digits.

    Args:
        problem: The system, the data and the start.
        presample: The number of leading rows that the log-likelihood leaves out.
        likelihood_only: Whether to filter in chunks, each of which overwrites the last's results.
        keep_covs: Whether to keep the filtered covariance of every row.
        use_chandrasekhar: Whether to use the Chandrasekhar recursions. They take time to compile,
            which pays only for work that is repeated often.

    Raises:
        LostAccuracyError: Rounding errors spoil even the square-root filter.
    """
    if not (problem.diffuse and problem.diffuse.ill_conditioned):
        plain = _filter(PlainPass(problem, use_chandrasekhar), likelihood_only, keep_covs)
        if _is_accurate(plain, presample):
            return plain

    with np.errstate(all="ignore"):  # An overflow shows in the results.
        filtered = _filter(SquareRootPass(problem), likelihood_only, keep_covs)
        for seed in range(_PERTURBED_RUNS):
            nearby = SquareRootPass(perturbed(problem, seed), is_perturbed=True)
            terms = _filter(nearby, likelihood_only=True).terms
            for first in sorted({0, presample}):
                _require_agreement(filtered.terms, terms, first)
    return filtered


def _is_accurate(plain: ForwardPass, presample: int) -> bool:
    """Judge the plain filter by the estimate of its error."""
    assert plain.estimated_error is not None
    if plain.estimated_error <= _MAX_ESTIMATE:
        return True
    loglik = plain.terms[presample:].sum()
    return bool(plain.estimated_error <= _MAX_ESTIMATE_SHARE * abs(loglik) < np.inf)


def _require_agreement(terms: Array, nearby_terms: Array, first: int) -> None:
    """Raise `LostAccuracyError` if two log-likelihoods part, in any rows from `first` on."""
    loglik, nearby_loglik = terms[first:].cumsum(), nearby_terms[first:].cumsum()
    size = np.abs(loglik[np.isfinite(loglik)]).max(initial=0)
    limit = max(_MAX_CHANGE, _MAX_CHANGE_SHARE * size)
    agree = (np.abs(loglik - nearby_loglik) <= limit) | (loglik == nearby_loglik)
    if not agree.all():
        raise LostAccuracyError(first + int(agree.argmin()))


def _filter(
    covariance: CovariancePass, likelihood_only: bool, keep_covs: bool = False
) -> ForwardPass:
    """Filter the data with one kind of covariance pass."""
    problem = covariance.problem
    periods, p = problem.y.shape
    k = len(problem.predetermined)
    chunk_rows = periods
    if likelihood_only:
        chunk_rows = min(max(_MIN_CHUNK_ROWS, _CHUNK_ENTRIES // (p * (k + p))), periods)
    gains = empty_gains(chunk_rows, k, p)
    no_disturbances = np.empty((0, 0))

    noise = rounding.initial_state(k, p)
    normals = rounding.random_numbers(noise.shape[1])
    error = _start_error(problem) if isinstance(covariance, PlainPass) else None

    terms = np.empty(periods)
    impossible = None
    mean = problem.start.s0
    for first in range(0, periods, chunk_rows):
        chunk = slice(first, first + chunk_rows)
        y = problem.y[chunk]
        rows = problem.stacked, problem.segments, problem.segment[chunk]

        covs = np.empty((len(y) + 1 if keep_covs else 1, k, k))
        covs[0] = covariance.P
        covariance.advance(first, first + len(y), gains, covs[1:])

        means = np.empty((len(y) + 1, k))
        means[0] = mean
        v = np.empty((len(y), p))
        filter_means(*rows, gains, y, no_disturbances, means, v)
        mean = means[-1]

        terms[chunk], impossible_here = _log_densities(problem, first, gains, means, v)
        impossible = impossible or impossible_here
        if error is not None:
            error += rounding.rounding_effect(*rows, gains, y, means, v, normals, noise)
    if error is not None and not likelihood_only:
        error += _covariance_error(problem, gains)
    return ForwardPass(gains, means, covs, v, terms, impossible, covariance.P, error)


def _start_error(problem: Problem) -> float:
    """Estimate how far the errors of a stationary start move the likelihood.

    The mean has about the relative error of the covariance, which counts in standard deviations.
    """
    s0, P0, _, law, _ = problem.start
    if law is None:
        return 0.0
    if not np.count_nonzero(s0):
        return law.error
    sd = np.sqrt(np.abs(P0).max())
    return float(law.error * (1 + np.abs(s0).max() / sd)) if sd > 0 else law.error


def _covariance_error(problem: Problem, gains: Gains) -> float:
    """Estimate the relative error that a vast variance leaves in the filtered covariances.

    The likelihood shows it only if the series is observed again. It is measured here against the
    variance that two periods' shocks give each series.
    """
    k = len(problem.predetermined)
    B_size = problem.stacked.B_size[:, k:].max(axis=0)
    V_size = problem.stacked.V_size.max(axis=0)
    largest = B_size @ gains.prior_variances[gains.full_step].max(axis=0)
    usual = V_size[k:] + B_size @ V_size[:k]
    return rounding.ROUNDING * float((largest[usual > 0] / usual[usual > 0]).max(initial=0))


def _log_densities(
    problem: Problem, first: int, gains: Gains, means: Array, v: Array
) -> tuple[Array, tuple[int, int] | None]:
    """Return the log densities of the chunk from row `first`, and where in y it is impossible.

    A diffuse update adds -(log 2 pi + log F_inf) / 2, whatever its innovation. So the kernel is
    given v = 0 and f = 1 for it, and the term in F_inf is added afterwards.
    """
    rows = slice(first, first + len(v))
    diffuse_rows = {
        row - first: updates
        for row, updates in problem.diffuse_updates.items()
        if rows.start <= row < rows.stop
    }
    if diffuse_rows:
        gains = gains._replace(f=gains.f.copy())
        v = v.copy()
    for t, updates in diffuse_rows.items():
        gains.f[t, : len(updates)] = 1
        v[t, : len(updates)] = 0

    y, segment = problem.y[rows], problem.segment[rows]
    terms = np.empty(len(y))
    index = log_densities(problem.stacked, problem.segments, segment, gains, y, means, v, terms)
    for t, updates in diffuse_rows.items():
        terms[t] -= sum(update.log_scale for update in updates)
    if index < 0:
        return terms, None
    t, column = divmod(index, y.shape[1])
    return terms, (first + t, column)
