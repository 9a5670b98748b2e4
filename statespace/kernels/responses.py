"""The part that each shock plays in a system's path."""

import numpy as np

from statespace.kernels.jit import kernel
from statespace.kernels.layout import Floats
from statespace.kernels.products import PLUS, copy, pattern, product
from statespace.kernels.vectors import LANES, padded


@kernel
def accumulate_shocks(A: Floats, B: Floats, shocks: Floats, parts: Floats) -> None:
    """Run each shock's own path from a zero state, all in one matrix recursion.

    With x the k states that feed the next period, (x[t], series[t]) = A x[t-1] + B e[t].
    The series' paths are added to `parts`: (periods, series, shocks and any further columns, which are left alone).
    """
    (n, k), m = A.shape, B.shape[1]
    height, begun = padded(n), 0  # the shocks after the last that has begun need no work
    weights, used = np.zeros((height, k)), np.zeros((height // LANES, k + 1), np.int64)
    before, now = np.zeros((height, padded(m))), np.zeros((height, padded(m)))
    impacts, e = np.zeros((height, padded(m))), np.zeros((1, padded(m)))
    copy(A, weights, n, k)
    copy(B, impacts, n, m)
    pattern(weights, used)
    for t in range(len(shocks)):
        struck = False
        for j in range(m):
            e[0, j] = shocks[t, j]
            if e[0, j] != 0:
                begun, struck = max(begun, j + 1), True
        width = padded(begun)
        for i in range(n if struck else 0):
            for j in range(width):
                now[i, j] = impacts[i, j] * e[0, j]
        product(weights, before, now, now, used, height, width, PLUS if struck else 0)
        for i in range(n - k):
            for j in range(begun):
                parts[t, i, j] += now[np.uint64(k + i), j]
        before, now = now, before
