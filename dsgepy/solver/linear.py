"""The stable solution x[t] = T x[t-1] + R e[t] of the canonical form."""

import numpy as np
from scipy.linalg.lapack import dgecon, dgesv

from dsgepy.language.program import Array, Mask
from dsgepy.solver import doubling, qz
from dsgepy.solver.canonical import Matrices

_AGREES = 1e-13


def solve(matrices: Matrices, forward: Mask, lagged: Mask, names: list[str]) -> tuple[Array, Array]:
    """T and R. `forward` and `lagged` mark the variables that appear with a lead and with a lag.

    Doubling is quick, and its answer stands if it solves the equations to rounding, and is stable both
    forwards and backwards. QZ takes all other cases, and says why if there is no solution.
    """
    (matrices, units), k = balanced(matrices), int(lagged.sum())
    rule = _by_doubling(matrices, forward, lagged)
    if rule is None:
        rule = _whole_rule(matrices, forward, lagged, qz.stable_rule(matrices, forward, lagged, names))
    if rule is None:
        raise qz.dependent(matrices, names)
    rule *= units[:, None]
    T = np.zeros((len(rule), len(rule)))
    T[:, lagged] = rule[:, :k] / units[lagged]
    return T, rule[:, k:]


def _by_doubling(matrices: Matrices, forward: Mask, lagged: Mask) -> Array | None:
    """Doubling can lose a few digits on its way. A step of Newton's method wins them back."""
    expected, k, m = doubling.stable_rule(matrices, forward, lagged), int(lagged.sum()), matrices.D.shape[1]
    if expected is None:
        return None
    with_leads = matrices._replace(D=np.hstack([matrices.D, matrices.A[:, forward]]))
    for last in (False, True):
        if (rule := _whole_rule(with_leads, forward, lagged, expected)) is None:
            break
        gap, F, T = rule[forward, :k] - expected, rule[forward, k + m :], rule[lagged, :k]
        if np.abs(gap).max() <= _AGREES * np.abs(rule[:, :k]).max():
            # An explosive model can seem to converge, when huge terms cancel to an exact zero.
            return rule[:, : k + m] if doubling.dies_out(F) and doubling.dies_out(T) else None
        if not last:
            expected = expected + doubling.stein(F, T, gap)
    return None


def _whole_rule(matrices: Matrices, forward: Mask, lagged: Mask, expected: Array) -> Array | None:
    """With E[x[t+1]] known from x[t], what is left is one linear system. None if it is singular."""
    A, B, C, D = matrices
    B = B.copy()
    B[:, lagged] += A[:, forward] @ expected
    if not np.isfinite(B).all():
        return None
    factors, _, rule, singular = dgesv(B, -np.hstack([C[:, lagged], D]))
    return None if singular or not dgecon(factors, np.abs(B).sum(axis=0).max())[0] > 1e-14 else rule


def balanced(matrices: Matrices) -> tuple[Matrices, Array]:
    """Equations and variables rescaled by powers of two, so that no verdict depends on their units."""
    size = np.abs(matrices.A) + np.abs(matrices.B) + np.abs(matrices.C)
    rows, units = np.ones((len(size), 1)), np.ones(len(size))
    for _ in range(4):
        scaled = rows * size * units
        rows = np.ldexp(rows, -(np.frexp(scaled.max(axis=1, keepdims=True))[1] // 2))
        units = np.ldexp(units, -(np.frexp(scaled.max(axis=0))[1] // 2))
    A, B, C, D = (rows * x for x in matrices)
    return Matrices(A * units, B * units, C * units, D), units
