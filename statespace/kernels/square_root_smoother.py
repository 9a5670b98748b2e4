"""The backward pass of Hamilton (1994) and of Carter and Kohn (1994), in square-root form.

The textbook pass (Hamilton, 1994, section 13.6) conditions each state on the next one:

    E(x[t-1] | x[t], y[:t]) = x[t-1|t-1] + P[t-1|t-1] T' inv(P[t|t-1]) (x[t] - x[t|t-1])

In a DSGE model the predicted covariance P[t|t-1] is singular, and has eigenvalues of every size.
This form inverts nothing. With S[t] a square root of the filtered covariance, write

    x[t] = x[t|t] + S[t] z[t],      z[t] ~ N(0, I).

Row t depends on the standard normals n = (z[t-1], the shocks, the measurement errors). An
orthogonal matrix takes n to (the row's standardised innovations, z[t], a remainder on which no
later row depends). Going backward, the innovations and z[t] are known, and the remainder is zero
for the mean or random for a draw. Undoing the rotation then gives z[t-1] and the shocks.
"""

from typing import NamedTuple

import numpy as np

from statespace.kernels.layout import Gains, Segments, StackedSystem
from statespace.kernels.square_root_filter import reflect_rows
from statespace.simd.jit import kernel
from statespace.simd.typing import Array, Ints


class Rotations(NamedTuple):
    """What the forward pass leaves for the backward pass."""

    S: Array  # (periods + 1, k, k) from the period before the first row
    reflectors: Array  # (periods, p + k, k + m + p) the unit Householder vectors of each rotation
    innovations: Array  # (periods, p) those that have a positive variance, standardised
    counts: Ints  # (periods,) how many of those each row has


@kernel
def rotate_forward(
    stacked: StackedSystem,
    segments: Segments,
    segment: Ints,
    gains: Gains,
    v: Array,
    rotations: Rotations,
) -> None:
    """Fill `rotations`, which on entry holds `S[0]` and zeros for the reflectors.

    The system has standard normal disturbances, with V = H H', and v has the filter's innovations.
    """
    S, reflectors, innovations, counts = rotations
    k, width = S.shape[1], reflectors.shape[2]
    A = np.empty((stacked.B.shape[1], width))
    for t in range(len(segment)):
        s = segment[t]
        r, p = segments.regime[s], segments.size[s]

        # A takes the loadings on n of the prediction errors: the observed series, then the states.
        BS = np.dot(stacked.B[r], S[t])
        for i in range(p + k):
            row = k + segments.seen[s, i] if i < p else i - p
            for j in range(width):
                A[i, j] = BS[row, j] if j < k else stacked.H[r, row, j - k]

        # The gains turn them into those of the innovations, and of the filtered states' errors.
        for i in range(p):
            for h in range(i + 1, p + k):
                gain = gains.L[t, h, i] if h < p else gains.G[t, i, h - p]
                for j in range(width):
                    A[h, j] -= gain * A[i, j]

        # Reflections make A lower triangular. The states' block on its diagonal is the next S.
        count = 0
        for i in range(p):
            if gains.f[t, i] != 0:
                reflect_rows(A[i : p + k], count, reflectors[t, count])
                innovations[t, count] = v[t, i] / np.copysign(np.sqrt(gains.f[t, i]), A[i, count])
                count += 1
        counts[t] = count
        for i in range(k):
            reflect_rows(A[p + i : p + k], count + i, reflectors[t, count + i])
            for j in range(k):
                S[t + 1, i, j] = A[p + i, count + j] if j <= i else 0.0


@kernel
def rotate_back(rotations: Rotations, n: Array, x: Array) -> None:
    """Add S z to the filtered means x, and leave each row's standard normals in `n[:-1]`.

    On entry n (periods + 1, k + m + p) is zero for the mean, and standard normal for a draw.
    """
    S, reflectors, innovations, counts = rotations
    k, width = S.shape[1], n.shape[1]
    for t in range(len(n) - 1, -1, -1):
        if t < len(counts):
            # Enter what is known, the innovations and the next z, and undo the reflections.
            for j in range(counts[t] + k):
                n[t, j] = innovations[t, j] if j < counts[t] else n[t + 1, j - counts[t]]
            for i in range(counts[t] + k - 1, -1, -1):
                projection = 0.0
                for j in range(width):
                    projection += reflectors[t, i, j] * n[t, j]
                for j in range(width):
                    n[t, j] -= 2 * projection * reflectors[t, i, j]
        for i in range(k):
            total = 0.0
            for j in range(k):
                total += S[t, i, j] * n[t, j]
            x[t, i] += total
