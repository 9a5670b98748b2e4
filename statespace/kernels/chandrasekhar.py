"""The Chandrasekhar recursions, which update the change in the covariance and not the covariance.

Within a segment B and V are constant, so V drops out of the difference between two steps of the
filter in `gains`. With S a diagonal matrix of signs,

    P[t] - P[t-1] = W' S W      implies      J[t+1] - J[t] = U' S U,      U = W B'.

The observed series are then taken in turn. With u the series' column of U, f its innovation
variance and K its gain on (x, y), both from the row before,

    f_new = f + u' S u
    r = u' S U - (u' S u) K
    U_new = U - u (K + r / (f_new + sqrt(f_new f)))
    K_new = K + r / f_new

This reflection clears the series' column of U. After the last one, the states' columns hold the
next W. W has about as many rows as there are series, so a step costs a fraction of a full one. With
no rows, the covariance has settled.

The recursions are due to Morf, Sidhu and Kailath (1974), and this is the array form of Morf and
Kailath (1975). Herbst (2015) applies them to DSGE models.

The first W comes from factoring a full step's change, down to its rounding errors. What is left out
acts like the same small error in every later step. So the variances must stay near those against
which it was judged, or else a full step follows. `rounding` watches for a filter that magnifies
the error.
"""

from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from statespace.kernels.layout import Gains
from statespace.simd.jit import compact, device_function, unsigned
from statespace.simd.products import (
    SYMMETRIC_UPDATE,
    TO_TRANSPOSE,
    copy,
    dense_pattern,
    product,
    transpose,
)
from statespace.simd.typing import Array, Ints
from statespace.simd.vectors import add_multiple, combine, padded, reflect, set_multiple

# Two values of the rank of W have a meaning of their own.
FULL_STEP = -1  # The recursions cannot take the row.
SETTLED = 0  # The covariance no longer changes.

# The rounding error of a covariance, relative to the predicted variances of its two states.
_ROUNDING = 2e-14
# A series needs every digit if the terms of its innovation variance exceed it by more than this.
_MAX_CANCELLATION = 5e4
# The share of a variance that all steps together may add or take away.
_MAX_MOVED = 0.9

# The rows of `Recursions.vectors`.
SIGNS = 0  # the diagonal of S
SCALE = 1  # the states' predicted variances in the last full step
MOVED = 2  # a bound on how far each state's variance has moved since then
FIRST_F = 3  # the innovation variances of that step
WEIGHTS = 4  # scratch space
SCRATCH = 5
_VECTOR_COUNT = 6


class Recursions(NamedTuple):
    """The arrays of the recursions. `width` and k_pad are as in `gains.Workspace`."""

    U: Array  # (greatest rank, width); between steps, its first k_pad columns hold W
    Wt: Array  # (k_pad, greatest rank) W'
    K: Array  # (p_pad, width) each series' row of G, beside its column of L
    previous_P: Array  # (k_pad, k_pad) P before the full step whose change is factored
    pending_W: Array  # (2 k_pad, k_pad) the rows of W that have not been added to P yet
    SW: Array  # (2 k_pad, k_pad) the same rows, times their signs
    vectors: Array  # (_VECTOR_COUNT, width)


@register_jitable
def allocate(k_pad: int, p_pad: int) -> Recursions:
    """Return zeroed arrays for a system with these padded numbers of states and series."""
    width = k_pad + p_pad
    max_rank = padded(k_pad // 2)
    return Recursions(
        U=np.zeros((max_rank, width)),
        Wt=np.zeros((k_pad, max_rank)),
        K=np.zeros((p_pad, width)),
        previous_P=np.zeros((k_pad, k_pad)),
        pending_W=np.zeros((2 * k_pad, k_pad)),
        SW=np.zeros((2 * k_pad, k_pad)),
        vectors=np.zeros((_VECTOR_COUNT, width)),
    )


@device_function
def is_well_scaled(B_size: Array, seen: Ints, p: int, f: Array, scale: Array) -> bool:
    """Return whether the innovation variances f can bear the errors of the recursions.

    `scale` holds the states' predicted variances. One that is itself only a rounding error, as for
    the lag of an observed state, is first replaced by the size of the terms that it is summed from.
    """
    compact()
    k = B_size.shape[1]
    for _ in range(k):  # A replacement may call for another, along a chain of lags.
        changed = False
        for i in range(k):
            terms = _size_of_terms(B_size[i], scale)
            if scale[i] < 1e-10 * terms:
                scale[i] = terms
                changed = True
        if not changed:
            break
    well_scaled = True
    for i in range(p):
        well_scaled &= _size_of_terms(B_size[k + seen[i]], scale) <= _MAX_CANCELLATION * f[i]
    return well_scaled


@device_function
def factor_change(P: Array, k: int, recursions: Recursions, pattern: Ints) -> int:
    """Factor P - `previous_P` as W' S W, by Cholesky's method with pivots of either sign.

    W is left in U. `previous_P` and `pattern` are overwritten.

    Returns:
        The rank of W, or FULL_STEP if the change is too large, has too high a rank, or is not
        reproduced to rounding.
    """
    compact()
    U, SW, vectors = recursions.U, recursions.SW, recursions.vectors
    scale, weights = vectors[SCALE], vectors[WEIGHTS]
    k_pad = len(recursions.previous_P)

    diagonal = vectors[SCRATCH]  # of the part of the change that is not factored yet
    residual = recursions.previous_P  # becomes minus the change, and at last the error of W' S W
    for i in range(k):
        diagonal[i] = P[i, i] - residual[i, i]
        if not abs(diagonal[i]) <= 0.25 * scale[i] < np.inf:
            return FULL_STEP
    for i in range(k_pad):
        add_multiple(residual[i], -1.0, P[i], k_pad)

    rank = 0
    while True:
        pivot = 0
        pivot_size = 0.0
        for i in range(k):
            if abs(diagonal[i]) > pivot_size * scale[i]:
                pivot = i
                pivot_size = abs(diagonal[i]) / scale[i]
        if pivot_size <= _ROUNDING / 2:
            break
        if 2 * rank >= k - 4:  # Full steps would be as quick.
            return FULL_STEP
        for h in range(rank):
            weights[h] = SW[h, pivot]
        set_multiple(U[rank], 1.0, residual[pivot], k_pad)
        combine(weights, U, U[rank], rank, k_pad)
        sign = 1.0 if diagonal[pivot] > 0 else -1.0
        vectors[SIGNS, rank] = sign
        set_multiple(U[rank], 1 / np.sqrt(abs(diagonal[pivot])), U[rank], k_pad)
        set_multiple(SW[rank], sign, U[rank], k_pad)
        for j in range(k):
            diagonal[j] -= SW[rank, j] * U[rank, j]
        rank += 1
    for a in range(rank, padded(rank)):
        for j in range(k_pad):
            U[a, j] = 0.0

    # The change may be indefinite, so a small diagonal does not prove that the rest is small.
    dense_pattern(pattern, rank)
    product(SW, U, residual, residual, pattern, k_pad, k_pad, SYMMETRIC_UPDATE)
    tolerance = vectors[SCRATCH]
    accurate = True
    for i in range(k):
        tolerance[i] = np.sqrt(_ROUNDING * scale[i])
        vectors[MOVED, i] = 0.0
        for j in range(i + 1):
            accurate &= abs(residual[i, j]) <= tolerance[i] * tolerance[j]
    if not accurate or _track_movement(U, rank, k, vectors) == FULL_STEP:
        return FULL_STEP
    return rank


@device_function
def load_gains(L: Array, f: Array, G: Array, p: int, recursions: Recursions) -> None:
    """Start K and the first innovation variances from the gains of a full step."""
    compact()
    K = recursions.K
    k_pad = G.shape[1]
    copy(G, K, p, k_pad)
    for j in range(p):
        recursions.vectors[FIRST_F, j] = f[j]
        for i in range(padded(p)):
            K[j, k_pad + i] = L[i, j] if j < i < p else 0.0
        K[j, k_pad + j] = 1.0


@device_function
def advance(
    B: Array,
    B_pattern: Ints,
    k: int,
    p: int,
    rank: int,
    pending: int,
    gains: Gains,
    t: int,
    recursions: Recursions,
) -> int:
    """Take one step of the recursions, and fill row t of the gains.

    P is not updated. The new W joins the `pending` rows that wait to be added to it, as that is
    quicker for many rows at once.

    Returns:
        The new rank: the same as before, SETTLED, or FULL_STEP if a full step must take this row.
    """
    compact()
    U, Wt, K, vectors = recursions.U, recursions.Wt, recursions.K, recursions.vectors
    signs, Su, minus_u = vectors[SIGNS], vectors[WEIGHTS], vectors[SCRATCH]
    k_pad = B.shape[1]
    width = k_pad + padded(p)
    L, f, G = gains.L[t], gains.f[t], gains.G[t]
    copy(gains.f[t - 1 :], gains.f[t:], 1, p)

    # U = W B'
    transpose(U, Wt, padded(rank), k_pad)
    product(B, Wt, U, U, B_pattern, width, padded(rank), TO_TRANSPOSE)

    for j in range(p):
        column = unsigned(k_pad + j)
        uSu = 0.0
        for a in range(rank):
            Su[a] = signs[a] * U[a, column]
            minus_u[a] = -U[a, column]
            uSu += Su[a] * U[a, column]
        f_new = f[j] + uSu
        if not f_new > (1 - _MAX_MOVED) * vectors[FIRST_F, j]:
            return FULL_STEP
        coefficients = -uSu, 1 / (f_new + np.sqrt(f_new) * np.sqrt(f[j])), 1 / f_new
        reflect(Su, minus_u, U, K[j], coefficients, rank, width)
        f[j] = f_new

    rank = _track_movement(U, rank, k, vectors)
    for a in range(rank):
        set_multiple(recursions.pending_W[pending + a], 1.0, U[a], k_pad)
        set_multiple(recursions.SW[pending + a], signs[a], U[a], k_pad)
    for i in range(p):
        set_multiple(G[i], 1.0, K[i], k_pad)
        for j in range(i):
            L[i, j] = K[j, unsigned(k_pad + i)]
    return rank


@device_function
def _track_movement(W: Array, rank: int, k: int, vectors: Array) -> int:
    """Add the diagonal of W'W, which bounds how far W moves each variance, to `vectors[MOVED]`.

    Returns:
        FULL_STEP if a variance has moved too far, SETTLED if W is only rounding, and else `rank`.
    """
    for i in range(k):
        vectors[SCRATCH, i] = 0.0
    for a in range(rank):
        for i in range(k):
            vectors[SCRATCH, i] += W[a, i] * W[a, i]
    near = settled = True
    for i in range(k):
        vectors[MOVED, i] += vectors[SCRATCH, i]
        near &= vectors[MOVED, i] <= _MAX_MOVED * vectors[SCALE, i]
        settled &= vectors[SCRATCH, i] <= _ROUNDING / 100 * vectors[SCALE, i]
    if not near:
        return FULL_STEP
    return SETTLED if settled else rank


@device_function
def _size_of_terms(squared_loadings: Array, scale: Array) -> float:
    """Return the variance of a combination of the states, had none of its terms cancelled."""
    total = 0.0
    for j in range(len(squared_loadings)):
        total += squared_loadings[j] * scale[j]
    return total
