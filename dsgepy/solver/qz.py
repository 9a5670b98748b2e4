"""The stable solution x[t] = T x[t-1] + R e[t] by the ordered QZ decomposition (Klein 2000)."""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import ordqz, qr

from dsgepy.errors import SolutionError
from dsgepy.language.program import Array
from dsgepy.solver.canonical import Matrices

Mask = NDArray[np.bool_]

_STABLE = 1 + 1e-6  # unit roots count as stable, as in Dynare
_SINGULAR = 1e-11


def solve(matrices: Matrices, forward: Mask, lagged: Mask, names: list[str]) -> tuple[Array, Array]:
    """T and R. `forward` and `lagged` mark the variables that appear with a lead and with a lag."""
    (A, B, C, D), units = _balanced(matrices)
    expected = np.zeros((forward.sum(), lagged.sum()))
    if forward.any() or lagged.any():
        expected = _stable_rule(*_pencil(A, B, C, forward, lagged, names), forward, names, matrices)
    # With E[x[t+1]] known from x[t], what is left is one linear system for all the variables.
    B = B.copy()
    B[:, lagged] += A[:, forward] @ expected
    if np.linalg.cond(B, 1) > 1e14:
        raise _dependent(matrices, names)
    rule = -np.linalg.solve(B, np.hstack([C[:, lagged], D])) * units[:, None]
    T = np.zeros_like(B)
    T[:, lagged] = rule[:, : lagged.sum()] / units[lagged]
    return T, rule[:, lagged.sum() :]


def _balanced(matrices: Matrices) -> tuple[Matrices, Array]:
    """Equations and variables rescaled by powers of two, so that no verdict depends on their units."""
    size = np.abs(matrices.A) + np.abs(matrices.B) + np.abs(matrices.C)
    rows, units = np.ones((len(size), 1)), np.ones(len(size))
    for _ in range(4):
        scaled = rows * size * units
        rows = np.ldexp(rows, -(np.frexp(scaled.max(axis=1, keepdims=True))[1] // 2))
        units = np.ldexp(units, -(np.frexp(scaled.max(axis=0))[1] // 2))
    A, B, C, D = (rows * x for x in matrices)
    return Matrices(A * units, B * units, C * units, D), units


def _pencil(A: Array, B: Array, C: Array, forward: Mask, lagged: Mask, names: list[str]) -> tuple[Array, Array]:
    """F and G of G z[t+1] = F z[t], where z[t] is the lagged variables at t-1, then the forward ones at t."""
    static = ~(forward | lagged)
    if static.any():
        basis, triangle = qr(B[:, static])
        if np.abs(triangle.diagonal()).min() < _SINGULAR:
            raise _dependent(Matrices(A, B, C, C), names)
        A, B, C = (basis[:, static.sum() :].T @ x for x in (A, B, C))
    both = np.eye(len(static))[forward & lagged]  # such a variable stands twice in z
    F = np.block([[-C[:, lagged], -(B * ~lagged)[:, forward]], [0 * both[:, lagged], both[:, forward]]])
    G = np.block([[B[:, lagged], A[:, forward]], [both[:, lagged], 0 * both[:, forward]]])
    return F, G


def _stable_rule(F: Array, G: Array, forward: Mask, names: list[str], matrices: Matrices) -> Array:
    """The forward variables at t as a function of the lagged ones at t-1."""
    try:
        _, _, alpha, beta, _, Z = ordqz(F, G, sort=lambda alpha, beta: np.abs(alpha) < _STABLE * np.abs(beta))
    except ValueError:
        raise _dependent(matrices, names) from None
    if (np.maximum(np.abs(alpha), np.abs(beta)) < _SINGULAR).any():
        raise _dependent(matrices, names)
    explosive, needed = int((np.abs(alpha) >= _STABLE * np.abs(beta)).sum()), int(forward.sum())
    count = f"{_counted(explosive, 'explosive root')} for {_counted(needed, 'forward-looking variable')}"
    count += f" ({', '.join(np.array(names)[forward])})" if needed else ""
    if explosive < needed:
        raise SolutionError(f"No unique solution: {count}. The model is indeterminate.")
    if explosive > needed:
        raise SolutionError(f"No stable solution: {count}. The model is explosive.")
    k = len(F) - needed
    if not k or not needed:
        return np.zeros((needed, k))
    if np.linalg.svd(Z[:k, :k], compute_uv=False)[-1] < _SINGULAR:
        raise SolutionError(
            f"No stable solution: {count}, but the rank condition fails. "
            "Some explosive root lies beyond the reach of those variables."
        )
    return np.linalg.solve(Z[:k, :k].T, Z[k:, :k].T).T.astype(np.float64)


def _dependent(matrices: Matrices, names: list[str]) -> SolutionError:
    """Name the variables that can follow a path of any growth rate with no equation objecting."""
    (A, B, C, _), rate = _balanced(matrices)[0], 0.7312  # any rate that is not a root will do
    _, sizes, directions = np.linalg.svd(rate * A + B + C / rate)
    if sizes[-1] > 1e-8:
        return SolutionError("No solution could be computed: the equations are too close to singular.")
    free = ", ".join(np.array(names)[np.abs(directions[-1]) > 1e-6])
    return SolutionError(
        f"No unique solution: the equations do not determine {free}. "
        "One of them may repeat others, or a coefficient may be zero."
    )


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"
