"""Find the innovations that have a variance by the system's structure, however small it is.

The square-root filter takes a variance within its rounding errors for zero. That is right for a
singular system, and wrong for one whose small variance has drowned beside large ones. Two facts
tell them apart. Whether a variance is zero does not depend on the sizes of the shocks and the
measurement errors, so these may be made alike. And a variance that is positive even if some earlier
state were known is positive without that knowledge too, so a vast start may be left out.
"""

import numpy as np
from scipy.linalg import block_diag

from statespace.kernels.layout import StackedSystem, empty_gains
from statespace.kernels.square_root_filter import square_root_gains
from statespace.problem import Problem, stack_systems
from statespace.simd.typing import Array, Ints, Mask
from statespace.square_roots import covariance_sqrt, standardised
from statespace.system import System

# A standard deviation, or a singular value, is zero below this share of its terms, which is about
# ten roundings. Above the second share it is positive even if the system's last bits are wrong.
ZERO = 2e-15
SURELY_POSITIVE = 3e-14
# However uncertain the bases are, a larger cosine between them is no evidence of a singular system.
_MAX_ZERO_COSINE = 1e-6
_EPS = float(np.finfo(np.float64).eps)


def surely_positive(problem: Problem, rows: Ints) -> Mask:
    """Mark the innovations (rows, p) that must have a variance, in these rows of y."""
    regimes = tuple((span, _with_like_sizes(system)) for span, system in problem.regimes)
    problem = problem._replace(regimes=regimes)
    segments, segment = problem.segments, problem.segment[rows]
    positive = _positive_from_known_state(problem, rows)
    for s in np.unique(segment):
        _, system = regimes[segments.regime[s]]
        seen = segments.seen[s, : segments.size[s]]
        positive[segment == s] |= _has_full_rank(system, seen)
    return positive


def _with_like_sizes(system: System) -> System:
    """Rescale the independent parts of the shocks and measurement errors to have like effects."""
    Q_sqrt = covariance_sqrt(system.Q)
    Q_sqrt = Q_sqrt / _column_lengths(system.R @ Q_sqrt)
    E_sqrt = covariance_sqrt(system.E)
    E_sqrt = E_sqrt / _column_lengths(E_sqrt / _column_lengths(system.Z.T)[:, None])
    return System(system.T, system.R, Q_sqrt @ Q_sqrt.T, system.Z, E=E_sqrt @ E_sqrt.T)


def _has_full_rank(system: System, seen: Ints) -> bool:
    """Return whether one period's shocks and errors move these series independently.

    Their loadings are the product of [Z, sqrt(E)] and diag(R sqrt(Q), I). Its condition number may
    be the product of theirs, so each factor is first replaced by an orthonormal basis.
    """
    left = np.hstack([system.Z, covariance_sqrt(system.E)])[seen]
    right = block_diag(system.R @ covariance_sqrt(system.Q), np.eye(len(system.Z)))
    left_basis, left_error = _orthonormal_basis(left.T)
    right_basis, right_error = _orthonormal_basis(right)
    cosines = np.linalg.svd(left_basis.T @ right_basis, compute_uv=False)
    tolerance = min(SURELY_POSITIVE + left_error + right_error, _MAX_ZERO_COSINE)
    rank = np.count_nonzero(cosines > tolerance)
    return bool(rank == len(seen))


def _orthonormal_basis(matrix: Array) -> tuple[Array, float]:
    """Return an orthonormal basis of the columns' span, and the angle by which it may be off."""
    basis, values, _ = np.linalg.svd(matrix / _column_lengths(matrix), full_matrices=False)
    kept = values > ZERO * values.max(initial=0)
    return basis[:, kept], _EPS / values[kept].min(initial=1)


def _positive_from_known_state(problem: Problem, rows: Ints) -> Mask:
    """Mark the innovations (rows, p) that have a variance if x was known some rows before.

    A shock reaches a series within k periods or never, so k to 2 k rows lie between. The windows
    that have the same segments share one run of the filter.
    """
    stacked = _with_solver_noise(problem)
    k, p = len(problem.predetermined), problem.y.shape[1]
    no_covs = np.empty((0, k, k))
    runs: dict[bytes, Mask] = {}
    positive = np.empty((len(rows), p), dtype=bool)
    for i, t in enumerate(rows):
        first = max(t // k - 1, 0) * k
        window = problem.segment[first : first + 2 * k]
        key = window.tobytes()
        if key not in runs:
            gains = empty_gains(len(window), k, p)
            S, N = np.zeros((2, k, k))
            square_root_gains(
                stacked, problem.segments, window, S, N, gains, no_covs, SURELY_POSITIVE
            )
            runs[key] = gains.f > 0
        positive[i] = runs[key][t - first]
    return positive


def _with_solver_noise(problem: Problem) -> StackedSystem:
    """Stack the systems so that every entry is judged beside the largest in its matrix.

    A solver leaves rounding errors for the zeros of T and R. From a known state, nothing larger
    would hide them.
    """
    systems = tuple(system for _, system in problem.regimes)
    stacked = stack_systems(systems, problem.predetermined)
    k = len(problem.predetermined)
    for r, system in enumerate(systems):
        weights = np.concatenate([np.ones(k), (system.Z**2).sum(axis=1)])
        stacked.V_size[r] += weights
        stacked.B_size[r] += weights[:, None] * min(np.abs(system.T).max(), 1) ** 2
    return standardised(problem._replace(stacked=stacked))


def _column_lengths(matrix: Array) -> Array:
    """Return the length of each column, or 1 where that is zero."""
    lengths = np.linalg.norm(matrix, axis=0)
    return np.where(lengths > 0, lengths, 1.0)
