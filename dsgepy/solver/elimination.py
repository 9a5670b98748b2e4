"""Gaussian elimination for the solver's kernels. A model's matrices are mostly zero, and it skips those entries."""

import numpy as np

from dsgepy.language.program import Array
from statespace.kernels.jit import part


@part
def eliminate(W: Array, n: int, smallest: float) -> bool:
    """Turn the columns Y of W = [A Y] into inv(A) Y, where A is n by n. Return False if a pivot is below `smallest`."""
    rows, width = np.uint64(n), np.uint64(W.shape[1])  # unsigned indices spare the test for counting from the end
    one, whole = np.uint64(1), ~np.uint64(3)
    for j in range(rows):
        best = j
        for i in range(j + one, rows):
            if abs(W[i, j]) > abs(W[best, j]):
                best = i
        pivot = W[best, j]
        if not abs(pivot) >= smallest:
            return False
        for h in range(j & whole, width):
            W[best, h], W[j, h] = W[j, h], W[best, h]
        for i in range(j + one, rows):
            if W[i, j] != 0:
                _subtract(W, i, W[i, j] / pivot, j, j & whole)
    for back in range(n):
        j = np.uint64(n - 1 - back)
        pivot = W[j, j]
        for h in range(rows, width):
            W[j, h] /= pivot
        for i in range(j):
            if W[i, j] != 0:
                _subtract(W, i, W[i, j], j, rows)
    return True


@part
def _subtract(W: Array, row: int, share: float, other: int, first: int) -> None:
    for h in range(first, np.uint64(W.shape[1])):
        W[row, h] -= share * W[other, h]
