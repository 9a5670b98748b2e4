"""A problem's covariances as square roots, which the square-root filter and smoother work on."""

import numpy as np

from statespace.kernels.layout import StackedSystem
from statespace.problem import Problem
from statespace.simd.typing import Array
from statespace.stationary import psd_sqrt, square_factor, stationary_sqrt

_TOLERANCE_BY_ROW = 1e-15


def covariance_sqrt(cov: Array) -> Array:
    """Factor Q, E or P0, dropping only what the rounding of its own entries can explain."""
    return psd_sqrt(cov, _TOLERANCE_BY_ROW * len(cov))


def standardised(problem: Problem) -> StackedSystem:
    """Return the stacked system on standard normal shocks and measurement errors.

    Its H (regimes, k + p, m + p) is a square root of V.
    """
    stacked = problem.stacked
    regimes, size, m = stacked.H.shape
    k = len(problem.predetermined)
    H = np.zeros((regimes, size, m + size - k))
    for r, (_, system) in enumerate(problem.regimes):
        H[r, :, :m] = stacked.H[r] @ covariance_sqrt(system.Q)
        H[r, k:, m:] = covariance_sqrt(system.E)
    return stacked._replace(H=H)


def start_sqrt(problem: Problem) -> Array:
    """Return a square root (k, k) of P0. A stationary one is found without forming P0."""
    law = problem.start.law
    if law is None:
        return np.ascontiguousarray(covariance_sqrt(problem.start.P0))
    _, system = problem.regimes[0]
    S = stationary_sqrt(law.T, law.R @ covariance_sqrt(system.Q))
    return square_factor(S[law.predetermined])


def start_sqrt_errors(problem: Problem, S: Array) -> Array:
    """Return a square root (k, k) of the rounding errors in `start_sqrt`, in units of eps.

    A stationary start has gathered those of all the periods before it.
    """
    law = problem.start.law
    variances = (S**2).sum(axis=1)
    if law is None:
        return np.diag(np.sqrt(variances))
    k = len(S)
    size = np.zeros(len(law.T))
    size[law.predetermined] = problem.stacked.B_size[0, :k] @ variances
    size[law.predetermined] += problem.stacked.V_size[0, :k]
    N = stationary_sqrt(law.T, np.diag(np.sqrt(size)))
    return square_factor(N[law.predetermined])
