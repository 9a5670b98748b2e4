"""The recursions for the means, forward and backward, and the likelihood, given the gains.

The letters are those of `layout`. In every kernel, `segment` (rows,) gives each row's segment, and
x (rows + 1, k) begins with the period before the first row.
"""

import numpy as np

from statespace.kernels.layout import Gains, Segments, StackedSystem
from statespace.simd.jit import compact, device_function, kernel, unsigned
from statespace.simd.products import copy
from statespace.simd.typing import Array, Ints
from statespace.simd.vectors import combine, dot, padded, set_multiple

_LOG_2PI = float(np.log(2 * np.pi))


@kernel
def filter_means(
    stacked: StackedSystem,
    segments: Segments,
    segment: Ints,
    gains: Gains,
    y: Array,
    disturbances: Array,
    x: Array,
    v: Array,
) -> None:
    """From `x[0]`, fill the filtered means `x[1:]` and the innovations v (rows, p).

    In each row, for the series that are observed,

        z = c + B x[t-1]            the prediction of (x, y)
        v[t] = inv(L) (y[t] - z_y)
        x[t] = z_x + G' v[t]

    `disturbances` is empty, or (rows, k + p) with a known H e + (0, u) to add to each prediction.
    """
    compact()
    k, p = x.shape[1], y.shape[1]
    k_pad = padded(k)
    L, G, seen = gains.L, gains.G, segments.seen
    work = np.zeros((k + 2, k_pad + padded(p)))
    z = work[k + 1]
    r = -1
    for t in range(len(segment)):
        s = segment[t]
        if segments.regime[s] != r:
            r = segments.regime[s]
            load_regime(stacked.c[r], stacked.B[r], work)
        _predict(work, x[t], len(z))
        if len(disturbances):
            for j in range(k):
                z[j] += disturbances[t, j]
        for i in range(segments.size[s]):
            column = unsigned(seen[s, i])
            error = y[t, column] - z[unsigned(k_pad) + column]
            error -= disturbances[t, unsigned(k) + column] if len(disturbances) else 0.0
            for j in range(i):
                error -= L[t, i, j] * v[t, j]
            v[t, i] = error
        combine(v[t], G[t], z, segments.size[s], k_pad)
        copy(work[k + 1 :], x[t + 1 :], 1, k)


@kernel
def log_densities(
    stacked: StackedSystem,
    segments: Segments,
    segment: Ints,
    gains: Gains,
    y: Array,
    x: Array,
    v: Array,
    terms: Array,
) -> int:
    """Fill `terms` with each row's log density, by the prediction error decomposition.

    An innovation adds -(log 2 pi + log f + v^2 / f) / 2. One with f = 0 adds nothing if it is zero
    to rounding. Otherwise it is impossible, and its row's term is minus infinity. After an overflow
    the terms are NaN.

    Returns:
        The index in `y.ravel()` of the first impossible value, or -1 if there is none.
    """
    compact()
    k = x.shape[1]
    impossible = -1
    for t in range(len(segment)):
        s = segment[t]
        total = 0.0
        determinant = 1.0  # A log takes longer than all the rest, so the variances are multiplied.
        for i in range(segments.size[s]):
            f = gains.f[t, i]
            if f != 0:
                total -= 0.5 * (_LOG_2PI + v[t, i] * v[t, i] / f)
                if 1e-200 < determinant * f < 1e200:
                    determinant *= f
                else:
                    total -= 0.5 * np.log(f)
                continue

            # The rounding error of the prediction grows with the size of its terms.
            r, column = segments.regime[s], segments.seen[s, i]
            size = abs(y[t, column]) + abs(stacked.c[r, k + column])
            for j in range(k):
                size += abs(stacked.B[r, k + column, j] * x[t, j])
            if abs(v[t, i]) > gains.slack[t, i] + 1e-11 * size:
                total = -np.inf
                if impossible < 0:
                    impossible = t * y.shape[1] + column
        terms[t] = total - 0.5 * np.log(determinant)
    return impossible


@kernel
def smoothing_weights(
    stacked: StackedSystem, segments: Segments, segment: Ints, gains: Gains, v: Array, w: Array
) -> None:
    """Fill w by the backward recursion of Koopman's (1993) disturbance smoother.

    w is (rows + 1, k + p), zero on entry, and dated like x. From w_x = 0 in the last row,

        w_y[t] = inv(L') (v[t] / f - G w_x[t])
        w_x[t-1] = B' w[t]

    Given all the data, the mean of e[t] is Q H' w[t], and that of x[t] is its filtered mean plus
    P[t] w_x[t].
    """
    compact()
    _, size, k = stacked.B.shape
    L, f, G = gains.L, gains.f, gains.G
    B = np.zeros((size + 1, padded(k)))
    w_x = B[size]  # in a spare row
    w_y = np.zeros((1, size))[0]  # With two axes, numba need not compile another `zeros`.
    r = -1
    for t in range(len(segment) - 1, -1, -1):
        s = segment[t]
        if segments.regime[s] != r:
            r = segments.regime[s]
            copy(stacked.B[r], B, size, k)
        p = segments.size[s]
        for i in range(p):
            weighted_innovation = v[t, i] / f[t, i] if f[t, i] != 0 else 0.0
            w_y[i] = weighted_innovation - dot(G[t, i], w_x, len(w_x))
        for i in range(p - 1, -1, -1):  # Solve with L' by back substitution.
            weight = w_y[i]
            w[t + 1, k + segments.seen[s, i]] = weight
            for j in range(i):
                w_y[j] -= L[t, i, j] * weight
        for j in range(len(w_x)):
            w_x[j] = 0.0
        combine(w[t + 1], B, w_x, size, len(w_x))
        copy(B[size:], w[t:], 1, k)


@kernel
def propagate(c: Array, B: Array, impact: Array, x: Array) -> None:
    """From `x[0]`, fill `x[t + 1] = c + B x[t] + impact[t]`, with one regime's stacked c and B."""
    compact()
    k = x.shape[1]
    work = np.zeros((k + 2, padded(k)))
    load_regime(c, B[:k], work)
    for t in range(len(impact)):
        _predict(work, x[t], padded(k))
        for j in range(k):
            x[t + 1, j] = work[k + 1, j] + impact[t, j]


@device_function
def load_regime(c: Array, B: Array, work: Array) -> None:
    """Put B' in the first k rows of `work` and c in row k. The series begin at column k_pad."""
    compact()
    k = B.shape[1]
    for i in range(len(B)):
        column = unsigned(i if i < k else padded(k) + i - k)
        work[k, column] = c[i]
        for j in range(k):
            work[j, column] = B[i, j]


@device_function
def _predict(work: Array, x: Array, width: int) -> None:
    """Put c + B x in row k + 1 of the array that `load_regime` has filled."""
    compact()
    k = len(x)
    set_multiple(work[k + 1], 1.0, work[k], width)
    combine(x, work, work[k + 1], k, width)
