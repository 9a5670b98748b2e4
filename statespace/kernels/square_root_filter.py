"""The covariance recursion on a square root S of P, which loses half as many digits.

The system has standard normal disturbances here, so that V = H H'. The rows of

    A = [B S, H]

are the loadings of the predicted (x, y) on independent standard normals. Each observed series in
turn is projected out of the other rows (modified Gram-Schmidt). Its squared length is f, and the
coefficients are L and G. Reflections then bring the states' rows to a triangle, the next S. This is
the array filter of Morf and Kailath (1975).

A singular system predicts some observations exactly. Such a series' row comes out as rounding
errors, whose log would reward the likelihood. To tell them from a small true variance, a second
square root N follows the rounding errors of S, in units of the machine's precision:

    K = [B N, diag(s)]          s^2 = B_size diag(S S') + V_size

K is updated with the same gains as A. A row of A that is tiny beside its row of K counts as zero.
That observation holds no information, so any gain on it is exact. The gain computed from K is used,
because it stops the rounding errors from growing.
"""

import numpy as np

from statespace.kernels.layout import Gains, Segments, StackedSystem
from statespace.simd.jit import device_function, kernel
from statespace.simd.typing import Array, Ints

SLACK = 1e-6  # The data may miss an exact prediction by this share of its row of K.
# An update cancels the errors that K predicts only up to its own rounding, which leaves this share.
_N_KEPT = 1e-24
_UNDERFLOW = 1e-280


@kernel
def square_root_gains(
    stacked: StackedSystem,
    segments: Segments,
    segment: Ints,
    S: Array,
    N: Array,
    gains: Gains,
    covs: Array,
    zero: float,
) -> None:
    """Run the covariance recursion over some rows, and set f to zero where it is only rounding.

    Args:
        stacked: The system, with V = H H'.
        segments: The regime and the observed series of each segment.
        segment: (rows,) the segment of each row.
        S: (k, k) a square root of the filtered covariance before the first row. It becomes that of
            the last row.
        N: (k, k) that of its rounding errors, updated likewise.
        gains: Takes L, f, G and the slack for each row.
        covs: (rows, k, k) takes each row's filtered covariance, unless it is empty.
        zero: A row of A whose length is below this share of its row's in K counts as zero.
    """
    k, size = len(S), stacked.B.shape[1]
    A = np.zeros((size, k + stacked.H.shape[2]))
    K = np.zeros((size, k + size))
    scratch = np.zeros((1, max(A.shape[1], K.shape[1])))[0]
    for t in range(len(segment)):
        s = segment[t]
        p, seen = segments.size[s], segments.seen[s]
        _predict(stacked, segments.regime[s], S, N, A, K, scratch)

        for i in range(p):
            row = k + seen[i]
            variance = _dot(A[row], A[row])
            noise = _dot(K[row], K[row])
            is_exact = variance <= zero**2 * noise < np.inf
            gains.f[t, i] = 0.0 if is_exact else variance
            gains.slack[t, i] = SLACK * np.sqrt(noise)
            for j in range(k):
                gains.G[t, i, j] = _project_out(A, K, row, j, is_exact, variance, noise)
            for h in range(i + 1, p):
                gains.L[t, h, i] = _project_out(A, K, row, k + seen[h], is_exact, variance, noise)

        _triangularise(A[:k], S, scratch)
        _triangularise(K[:k], N, scratch)
        if len(covs):
            for i in range(k):
                for j in range(k):
                    covs[t, i, j] = _dot(S[i], S[j])


@device_function
def reflect_rows(A: Array, column: int, u: Array) -> None:
    """Multiply A by the Householder reflection I - 2 u u' that zeroes `A[0]` after `column`.

    u takes the unit vector, which is zero before `column`, or everywhere if there is nothing to
    reflect.
    """
    norm = np.sqrt(_dot(A[0, column:], A[0, column:]))
    for j in range(len(u)):
        u[j] = 0.0
    if norm < 1e-150:
        return
    length = np.sqrt(2 * norm * (norm + abs(A[0, column])))
    tail = u[column:]
    _subtract(tail, -1 / length, A[0, column:])
    tail[0] += np.copysign(norm / length, A[0, column])
    for i in range(len(A)):
        _subtract(A[i, column:], 2 * _dot(A[i, column:], tail), tail)


@device_function
def _predict(
    stacked: StackedSystem, r: int, S: Array, N: Array, A: Array, K: Array, variances: Array
) -> None:
    """Fill A and K in regime r. `variances` is scratch space."""
    B, H, B_size = stacked.B[r], stacked.H[r], stacked.B_size[r]
    k = len(S)
    for j in range(k):
        variances[j] = _dot(S[j], S[j])
    for i in range(len(B)):
        for j in range(k):
            A[i, j] = 0.0
        for j in range(H.shape[1]):
            A[i, k + j] = H[i, j]
        for j in range(K.shape[1]):
            K[i, j] = 0.0
        for j in range(k):
            if B[i, j] != 0:
                _subtract(A[i, :k], -B[i, j], S[j])
                _subtract(K[i, :k], -B[i, j], N[j])
        size = _dot(B_size[i], variances) + stacked.V_size[r, i]
        K[i, k + i] = np.sqrt(size + _N_KEPT * _dot(K[i], K[i]) + _UNDERFLOW)


@device_function
def _project_out(
    A: Array, K: Array, series: int, other: int, is_exact: bool, variance: float, noise: float
) -> float:
    """Condition the row `other` of A and of K on the row `series`, and return the gain."""
    if is_exact:
        gain = _dot(K[other], K[series]) / noise
    else:
        gain = _dot(A[other], A[series]) / variance
    _subtract(A[other], gain, A[series])
    _subtract(K[other], gain, K[series])
    return gain


@device_function
def _triangularise(A: Array, S: Array, scratch: Array) -> None:
    """Fill S with the lower triangle for which S S' = A A'. A is overwritten."""
    for i in range(len(A)):
        reflect_rows(A[i:], i, scratch[: A.shape[1]])
        for j in range(len(A)):
            S[i, j] = A[i, j] if j <= i else 0.0


@device_function
def _dot(first: Array, second: Array) -> float:
    """Return the inner product over the length of `first`, which needs no padding."""
    total = 0.0
    for j in range(len(first)):
        total += first[j] * second[j]
    return total


@device_function
def _subtract(target: Array, factor: float, row: Array) -> None:
    """Subtract `factor * row` from `target`, which needs no padding."""
    for j in range(len(target)):
        target[j] -= factor * row[j]
