"""The Kalman filter and the likelihood."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from statespace.forward_pass import run_filter
from statespace.problem import prepare
from statespace.simd.typing import Array, Mask
from statespace.system import Regimes, System


@dataclass(frozen=True, eq=False)
class Filtered:
    """The output of `kalman_filter`, for a system of n states.

    While a state is still diffuse, its variance is infinite, its covariances are NaN, and its mean
    is only a convention.

    Attributes:
        loglik: The log-likelihood of the rows after the presample, given the presample.
        loglik_terms: (periods,) the log density of each row given those before it, in the
            presample too.
        predicted_mean: (periods, n) the mean of each row's state, given the rows before it.
        predicted_cov: (periods, n, n) its covariance.
        filtered_mean: (periods, n) the mean of each row's state, given that row too.
        filtered_cov: (periods, n, n) its covariance.
    """

    loglik: float
    loglik_terms: Array
    predicted_mean: Array
    predicted_cov: Array
    filtered_mean: Array
    filtered_cov: Array


def loglik(
    system: System | Regimes,
    y: ArrayLike,
    s0: ArrayLike | None = None,
    P0: ArrayLike | None = None,
    presample: int = 0,
    *,
    diffuse: bool | ArrayLike = False,
) -> float:
    """Evaluate the Gaussian log-likelihood with the Kalman filter.

    Each row adds the log density of its prediction errors v, which have the covariance F:

        -(len(v) log 2 pi + log det F + v' inv(F) v) / 2

    An observation that the system predicts exactly adds nothing if it has that value, and makes the
    result minus infinity if not. With a diffuse start, the result is the diffuse log-likelihood of
    Durbin and Koopman (2012, section 7.2). A diffuse direction that no observation identifies adds
    nothing to it.

    Args:
        system: A system of n states and p observables, or several that follow one another.
        y: (periods, p) the data. NaN or a masked entry is missing. A single series may be
            one-dimensional.
        s0: (n,) the mean of the state in the period before the first row. Defaults to the
            stationary mean of the first regime.
        P0: (n, n) its covariance. Defaults to the stationary covariance of the first regime.
        presample: The number of leading rows that are filtered but not summed.
        diffuse: True gives the unit and explosive roots, if there are any, an exact flat prior,
            and then `s0` and `P0` must be left out. A matrix A (n, d) makes the start
            s0 + A delta + N(0, P0), with a flat prior on delta. `s0` and `P0` then default to
            zero.

    Returns:
        The log density of `y[presample:]` given `y[:presample]`. It is minus infinity if the data
            are impossible, even within the presample.

    Raises:
        NotStationaryError: The start is left to a stationary distribution that does not exist.
        ValueError: An argument is not valid, or rounding errors would spoil the result.
    """
    problem = prepare(system, y, s0, P0, diffuse, likelihood_only=True)
    _check_presample(presample, len(problem.y))
    filtered = run_filter(problem, presample, likelihood_only=True, use_chandrasekhar=True)
    return _sum_terms(filtered.terms, presample)


def kalman_filter(
    system: System | Regimes,
    y: ArrayLike,
    s0: ArrayLike | None = None,
    P0: ArrayLike | None = None,
    presample: int = 0,
    *,
    diffuse: bool | ArrayLike = False,
) -> Filtered:
    """Run the Kalman filter, and return the mean and covariance of every state in every row.

    From the filtered mean s and covariance P of one row, the next row predicts

        s = C + T s                     P = T P T' + R Q R'

    and then updates on the series that it observes (Durbin and Koopman, 2012, section 4.3):

        v = y - D - Z s                 F = Z P Z' + E
        s = s + P Z' inv(F) v           P = P - P Z' inv(F) Z P

    Args:
        system: A system of n states and p observables, or several that follow one another.
        y: (periods, p) the data. NaN is missing.
        s0: (n,) the mean of the state in the period before the first row, as in `loglik`.
        P0: (n, n) its covariance, as in `loglik`.
        presample: The number of leading rows to leave out of the likelihood. No array is trimmed.
        diffuse: True, False or a matrix (n, d) of diffuse directions, as in `loglik`.

    Returns:
        The predicted and filtered moments, and the log-likelihood. From a row that the system deems
            impossible, the filtered means are NaN.

    Raises:
        NotStationaryError: The start is left to a stationary distribution that does not exist.
        ValueError: An argument is not valid, or rounding errors would spoil the result.
    """
    problem = prepare(system, y, s0, P0, diffuse, every_state=True)
    _check_presample(presample, len(problem.y))
    filtered = run_filter(problem, presample, keep_covs=True)

    # Put the states back in the caller's order. Both arrays begin before the first row.
    order = np.argsort(problem.predetermined)
    means = filtered.means.take(order, 1)
    covs = filtered.covs.take(order, 1).take(order, 2)
    if filtered.impossible:
        row, _ = filtered.impossible
        means[row + 1 :] = np.nan

    regimes = problem.regimes
    predicted_mean = np.concatenate([s.C + means[rows] @ s.T.T for rows, s in regimes])
    predicted_cov = np.concatenate(
        [s.T @ covs[rows] @ s.T.T + s.R @ s.Q @ s.R.T for rows, s in regimes]
    )
    if problem.diffuse:
        _mark_diffuse(predicted_cov, problem.diffuse.predicted)
        _mark_diffuse(covs[1:], problem.diffuse.filtered)
    return Filtered(
        loglik=_sum_terms(filtered.terms, presample),
        loglik_terms=filtered.terms,
        predicted_mean=predicted_mean,
        predicted_cov=predicted_cov,
        filtered_mean=means[1:],
        filtered_cov=covs[1:],
    )


def _mark_diffuse(covs: Array, is_diffuse: Mask) -> None:
    """Give the diffuse states (periods, n) an infinite variance, and NaN for their covariances."""
    covs[is_diffuse[:, :, None] | is_diffuse[:, None, :]] = np.nan
    rows, states = np.nonzero(is_diffuse)
    covs[rows, states, states] = np.inf


def _check_presample(presample: int, periods: int) -> None:
    if not isinstance(presample, (int, np.integer)) or not 0 <= presample <= periods:
        raise ValueError(
            f"presample must be a whole number from 0 to the {periods} rows of y, "
            f"not {presample!r}."
        )


def _sum_terms(terms: Array, presample: int) -> float:
    """Sum the log densities after the presample."""
    if -np.inf in terms[:presample].tolist():  # It leaves nothing to condition on.
        return -np.inf
    return float(np.add.reduce(terms[presample:]))
