"""The stationary distribution of the state, and square roots of covariances."""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpstrf

from statespace.errors import NotStationaryError
from statespace.kernels.setup import sum_by_doubling
from statespace.simd.typing import Array, Ints

_MAX_STABLE_ROOT = 1 - 1e-9
_MAX_DOUBLINGS = 40

# The error of the doubling algorithm for each term that it sums, with a margin for a start whose
# small variances matter more than its large ones.
_ERROR_BY_TERM = 1e-14


class Stationary(NamedTuple):
    """A stationary covariance, and an estimate of its relative error."""

    cov: Array
    error: float


class StableLaw(NamedTuple):
    """A law of motion s[t] = T s[t-1] + R e[t] whose powers die out."""

    T: Array
    R: Array
    predetermined: Ints  # the indices of x in s
    error: float  # the relative error of its stationary covariance, as `solve_lyapunov` finds it


def stationary_mean(T: Array, C: Array) -> Array:
    """Solve s = C + T s. Raise `NotStationaryError` if T is not stable, unless C is zero."""
    if not np.count_nonzero(C):
        return np.zeros(len(T))
    if _spectral_radius(T) > _MAX_STABLE_ROOT:
        raise _not_stationary_error(T, "s0")
    return np.linalg.solve(np.eye(len(T)) - T, C).astype(np.float64)


def require_stationary(T: Array, V: Array) -> Stationary:
    """Solve P = T P T' + V. Raise `NotStationaryError` if T is not stable."""
    solution = solve_lyapunov(T, V)
    if solution is None:
        raise _not_stationary_error(T, "s0 and P0")
    return solution


def solve_lyapunov(T: Array, V: Array) -> Stationary | None:
    """Solve P = T P T' + V by doubling. Return None if T's powers do not die out.

    Squaring a power of T moves its roots by the rounding errors of its largest entries, and such a
    move counts for as long as the powers last.
    """
    P = np.array(V, order="C")
    terms, growth = sum_by_doubling(np.array(T, order="C"), P)
    if terms == np.inf:
        return None
    # The powers of a repeated unit root grow until rounding takes over, and may then collapse.
    if growth > 30 and _spectral_radius(T) > _MAX_STABLE_ROOT:
        return None
    return Stationary(P, error=_ERROR_BY_TERM * terms * growth * growth)


def stationary_sqrt(T: Array, R: Array) -> Array:
    """Return a square matrix S for which P = S S' solves P = T P T' + R R', for a stable T.

    This is the doubling algorithm on the square root, S = [S, A S] and A = A A from A = T. It keeps
    the small variances that P itself would lose beside the large ones.
    """
    S = square_factor(R)
    A = T
    for _ in range(_MAX_DOUBLINGS):
        if not np.abs(A).max() > 1e-20:
            break
        S = square_factor(np.hstack([S, A @ S]))
        A = A @ A
    return S


def square_factor(loadings: Array) -> Array:
    """Return a square matrix S with S S' = loadings loadings', by a QR factorisation."""
    triangle = np.asarray(np.linalg.qr(loadings.T, mode="r"))
    S = np.zeros((len(loadings), len(loadings)))
    S[:, : len(triangle)] = triangle.T
    return S


def psd_sqrt(cov: Array, tolerance: float = 1e-14) -> Array:
    """Return a square matrix S with S S' = cov, by Cholesky's method with pivoting.

    `cov` may be singular, and S has no weight in the directions in which it is zero. Those are the
    ones in which the other variables leave less than the share `tolerance` of a variance.
    """
    sd = np.sqrt(np.maximum(cov.diagonal(), 0))
    is_diagonal = np.count_nonzero(cov) == np.count_nonzero(sd)
    if is_diagonal:
        return np.diag(sd)

    # Factor the correlations, so that the rank does not depend on the units.
    scale = np.where(sd > 0, sd, np.inf)
    correlation = cov / np.outer(scale, scale)
    # A variance that is only the rounding error of larger ones would give correlations above 1.
    # Such a state counts as known.
    for index in np.flatnonzero(np.abs(correlation) > 1 + 1e-6).tolist():
        i, j = divmod(index, len(sd))
        smaller = i if sd[i] < sd[j] else j
        correlation[smaller] = correlation[:, smaller] = 0
    factor, pivots, rank, _ = dpstrf(correlation, tol=tolerance, lower=1)
    S = np.zeros_like(cov)
    S[pivots - 1, :rank] = np.tril(factor)[:, :rank]  # LAPACK counts from 1.
    return sd[:, None] * S


def _spectral_radius(T: Array) -> float:
    return float(np.abs(np.linalg.eigvals(T)).max())


def _not_stationary_error(T: Array, needed: str) -> NotStationaryError:
    return NotStationaryError(
        "The system has no stationary distribution to start from: T has a root of modulus "
        f"{_spectral_radius(T):.6g}. Give {needed}, or start with diffuse=True instead. "
        "If a search for parameters strayed here, catch NotStationaryError: "
        "the likelihoods of two kinds of start do not compare."
    )
