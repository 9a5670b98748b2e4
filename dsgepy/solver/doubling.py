"""The stable solution by doubling, the form of cyclic reduction that works on the dynamic variables alone.

With f the variables that appear with a lead, and l those that appear with a lag, the equations give

    f[t] = F f[t+h] + X l[t-1]            l[t+h-1] = Y f[t+h] + E l[t-1]

for h = 1, and each step doubles h. E and F both vanish only if there is one stable solution, which is then X.
See Chiang, Chu, Guo, Huang, Lin and Xu (2009), on the first standard form.
"""

import numpy as np
from scipy.linalg.lapack import dgesv

from dsgepy.language.program import Array, Mask
from dsgepy.solver.canonical import Matrices

_STEPS = 22  # too few for a root within 1e-6 of the unit circle, which is left for QZ to judge
_VANISHED = 1e-9  # the error in X is of the order of its square


def stable_rule(matrices: Matrices, forward: Mask, lagged: Mask) -> Array | None:
    """The forward variables at t as a function of the lagged ones at t-1, or None if doubling cannot tell."""
    A, B, C, _ = matrices
    k = int(forward.sum())
    _, _, both, singular = dgesv(B, -np.hstack([A[:, forward], C[:, lagged]]))
    if singular or not k or not lagged.any():
        return None
    (F, X), (Y, E), identity = np.hsplit(both[forward], [k]), np.hsplit(both[lagged], [k]), np.eye(k)
    with np.errstate(all="ignore"):
        for _ in range(_STEPS):
            _, _, middle, singular = dgesv(identity - X @ Y, np.concatenate([F, X @ E], axis=1))
            if singular:
                return None
            top, bottom = F @ middle, (E @ Y) @ middle
            F, X, Y, E = top[:, :k], X + top[:, k:], Y + bottom[:, :k], E @ E + bottom[:, k:]
            if np.abs(F).max() < _VANISHED and np.abs(E).max() < _VANISHED:
                return X
    return None


def dies_out(M: Array) -> bool:
    """Whether some power of M has a norm below one, which proves that its roots lie inside the unit circle."""
    with np.errstate(all="ignore"):
        for _ in range(_STEPS // 2):
            M = M @ M
            M = M @ M
            if np.vdot(M, M) < 0.25:
                return True
    return False


def stein(F: Array, T: Array, gap: Array) -> Array:
    """The X of X = gap + F X T, to a few digits. Each step doubles the number of terms in the sum of F^j gap T^j."""
    X = gap
    with np.errstate(all="ignore"):
        for _ in range(_STEPS):
            X, F, T = X + F @ X @ T, F @ F, T @ T
            if np.abs(F).max() * np.abs(T).max() < 1e-6:
                break
    return X
