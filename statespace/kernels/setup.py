"""The kernels that run before the filter: the stacked system, the segments and the start."""

import numpy as np

from statespace.kernels.layout import Segments, StackedSystem
from statespace.simd.jit import compact, kernel
from statespace.simd.products import (
    PLUS,
    SYMMETRIC,
    TO_TRANSPOSE,
    copy,
    find_pattern,
    largest,
    product,
)
from statespace.simd.typing import Array, Ints
from statespace.simd.vectors import LANES, add_multiple, combine, dot, padded

# Below this share of its terms' size, a variance may be only a rounding error.
_CLEARLY_POSITIVE = 1e-11
# 2**32 periods are enough for a root of 1 - 1e-8, and too few for a unit root to pass as stable by
# a rounding error.
_MAX_DOUBLINGS = 32


@kernel
def stack(
    T: Array,
    R: Array,
    Q: Array,
    Z: Array,
    C: Array,
    D: Array,
    E: Array,
    predetermined: Ints,
    stacked: StackedSystem,
    r: int,
) -> None:
    """Fill regime r of the stacked system from the matrices of a `System`.

    Let A be the rows `predetermined` of the identity, with Z below them. Then

        c = A C + (0, D)            B = A T[:, predetermined]
        H = A R                     V = H Q H' + diag(0, E)

    `B_size` and `V_size` are such sums over squared terms.
    """
    compact()
    k, m = len(predetermined), len(Q)
    k_pad = padded(k)

    # Lay T, R Q, R and C side by side, so that one pass multiplies them all by A. After them come
    # the squares of T, and in the last column the size of each state's shock variance.
    at_RQ = k_pad
    at_R = at_RQ + padded(m)
    at_C = at_R + padded(m)
    at_sizes = at_C + LANES
    width = at_sizes + k_pad + LANES
    state_rows = np.zeros((len(T), width))
    for h in range(len(T)):
        row = state_rows[h]
        for j in range(k):
            entry = T[h, predetermined[j]]
            row[j] = entry
            row[at_sizes + j] = entry * entry
        for j in range(m):
            entry = R[h, j]
            row[at_R + j] = entry
            row[-1] += entry * entry * abs(Q[j, j])
            if entry != 0:
                for a in range(m):
                    row[at_RQ + a] += entry * Q[j, a]
        row[at_C] = C[h]

    c, B, H, V, B_size, V_size = stacked
    stacked_rows = np.zeros((k + len(Z), width))
    for i in range(k + len(Z)):
        row = stacked_rows[i]
        for h in range(len(T)):
            if i < k:  # The weight is A[i, h].
                weight = 1.0 if h == predetermined[i] else 0.0
            else:
                weight = Z[i - k, h]
            if weight != 0:
                add_multiple(row, weight, state_rows[h], at_sizes)
                sizes = state_rows[h, at_sizes:]
                add_multiple(row[at_sizes:], weight * weight, sizes, k_pad + LANES)
        if i < k:
            c[r, i] = row[at_C]
            V_size[r, i] = row[-1]
        else:
            c[r, i] = row[at_C] + D[i - k]
            V_size[r, i] = row[-1] + abs(E[i - k, i - k])
        for j in range(k):
            B[r, i, j] = row[j]
            B_size[r, i, j] = row[at_sizes + j]
        for j in range(m):
            H[r, i, j] = row[at_R + j]
        for j in range(i + 1):
            from_shocks = dot(row[at_RQ:], stacked_rows[j, at_R:], padded(m))
            from_errors = E[i - k, j - k] if j >= k else 0
            V[r, i, j] = V[r, j, i] = from_shocks + from_errors


@kernel
def number_segments(y: Array, segment: Ints) -> int:
    """Fill `segment` with the number of each row's segment, and return how many there are.

    On entry it is 1 in the rows where a segment must begin, the first among them, and 0 elsewhere.
    A segment also begins wherever the pattern of missing values changes.
    """
    compact()
    count = 0
    for t in range(len(y)):
        if t > 0:
            for j in range(y.shape[1]):
                segment[t] |= np.isnan(y[t, j]) != np.isnan(y[t - 1, j])
        count += segment[t]
        segment[t] = count - 1
    return count


@kernel
def describe_segments(y: Array, segment: Ints, edges: Ints, segments: Segments) -> None:
    """Fill each segment's regime and series, from its first row of y.

    `edges` holds the regimes' first rows, and then the number of rows.
    """
    compact()
    r = 0
    for t in range(len(y)):
        if t == edges[r + 1]:
            r += 1
        if t > 0 and segment[t] == segment[t - 1]:
            continue
        s = segment[t]
        segments.regime[s] = r
        count = 0
        for j in range(y.shape[1]):
            if not np.isnan(y[t, j]):
                segments.seen[s, count] = j
                count += 1
        segments.size[s] = count
        for j in range(y.shape[1]):
            if np.isnan(y[t, j]):
                segments.seen[s, count] = j
                count += 1


@kernel
def may_be_singular(stacked: StackedSystem, segments: Segments) -> bool:
    """Return whether a known past would fix some observation, or all but fix it.

    The innovation variances that it would leave are the pivots f of V_yy = L diag(f) L', for the
    series that each segment observes.
    """
    compact()
    k, p = stacked.B.shape[2], segments.seen.shape[1]
    p_pad = padded(p)
    # Gaussian elimination runs on V_yy beside the identity. The last row holds the multipliers.
    M = np.zeros((p + 1, 2 * p_pad))
    f = np.zeros((1, p))[0]  # With two axes, numba need not compile another `zeros`.
    for s in range(len(segments.size)):
        r, seen = segments.regime[s], segments.seen[s]
        for i in range(segments.size[s]):
            for j in range(p):
                M[i, j] = stacked.V[r, k + seen[i], k + seen[j]]
                M[i, p_pad + j] = i == j
                M[p, j] = -M[j, i] / f[j] if j < i else 0.0
            combine(M[p], M, M[i], i, p_pad + padded(i))
            # The pivot is the variance of a'y, where a is what has become of the identity's row.
            f[i] = M[i, i]
            size = 0.0
            for j in range(i + 1):
                size += M[i, p_pad + j] * M[i, p_pad + j] * stacked.V_size[r, k + seen[j]]
            if not f[i] > _CLEARLY_POSITIVE * size:
                return True
    return False


@kernel
def sum_by_doubling(T: Array, V: Array) -> tuple[float, float]:
    """Overwrite V with the solution P of the Lyapunov equation P = T P T' + V.

    P is the sum of T^j V T'^j. From P = V and A = T, each step of the doubling algorithm (Smith,
    1968) doubles the number of terms:

        P = P + A P A'              A = A A

    Returns:
        The number of terms, and the largest diagonal entry of T's powers if that exceeds 1. It
        shows how much their entries cancel, whatever the states' units. Both are infinite if the
        powers do not die out, and then V is unchanged.
    """
    compact()
    k = len(T)
    k_pad = padded(k)
    P = np.zeros((k_pad, k_pad))
    A = np.zeros((k_pad, k_pad))
    scratch = np.zeros((k_pad, k_pad))
    pattern = np.zeros((k_pad // LANES, k_pad + 1), np.int64)
    copy(V, P, k, k)
    copy(T, A, k, k)
    last_size = 0.0
    peak = 1.0
    for step in range(_MAX_DOUBLINGS):
        find_pattern(A, pattern)
        product(A, P, P, scratch, pattern, k_pad, k_pad, TO_TRANSPOSE)
        product(A, scratch, P, P, pattern, k_pad, k_pad, PLUS + SYMMETRIC)
        product(A, A, P, scratch, pattern, k_pad, k_pad, 0)
        A, scratch = scratch, A
        size = largest(A)
        if size < 1e-15:
            copy(P, V, k, k)
            return 2.0 ** (step + 1), peak

        # A power that is its own square has a unit root, and more steps would change nothing.
        rounding = 1e-12 * (1 << step)
        unchanged = abs(size - last_size) < rounding * size
        if unchanged:
            for i in range(k):
                for j in range(k):
                    unchanged &= abs(A[i, j] - scratch[i, j]) < min(rounding, 1e-6)
        if unchanged or size == np.inf:
            break
        last_size = size
        for i in range(k):
            peak = max(peak, abs(A[i, i]))
    return np.inf, np.inf
