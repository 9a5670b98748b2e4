"""What the filter needs before its first row."""

import numpy as np

from statespace.kernels.jit import compact, kernel
from statespace.kernels.layout import Floats, Joint, Spells
from statespace.kernels.products import PLUS, SYMMETRIC, TO_TRANSPOSE, copy, largest, pattern, product
from statespace.kernels.vectors import LANES, padded

# Below this share of its terms' size, a variance is left for the degenerate filter to judge.
_CLEARLY_POSITIVE = 1e-11
# 2**32 periods: enough for a root of 1 - 1e-8, and too few to take 1 less a rounding error for stable.
_DOUBLINGS = 32


@kernel
def least_variances(joint: Joint, spells: Spells) -> bool:
    """Fill `spells.least` with the pivots of V's observed block. Return whether any is zero."""
    compact()
    k, p = joint.B.shape[2], spells.seen.shape[1]
    L, x = np.zeros((p, p)), np.zeros((1, p))[0]
    degenerate = False
    for s in range(len(spells.size)):
        r, seen, f = spells.regime[s], spells.seen[s], spells.least[s]
        for i in range(spells.size[s]):
            for j in range(i + 1):
                total = joint.V[r, k + seen[i], k + seen[j]]
                for h in range(j):
                    total -= L[i, h] * L[j, h] * f[h]
                if j == i:
                    f[i] = total
                else:
                    L[i, j] = total / f[j] if f[j] > 0 else 0.0
            # The pivot is the variance of x'y, with x a row of L's inverse.
            size = 0.0
            for j in range(i, -1, -1):
                x[j] = 1.0 if j == i else 0.0
                for h in range(j + 1, i + 1):
                    x[j] -= x[h] * L[h, j]
                size += x[j] * x[j] * joint.V_size[r, k + seen[j]]
            if not f[i] > _CLEARLY_POSITIVE * size:
                f[i] = 0.0
                degenerate = True
    return degenerate


@kernel
def sum_by_doubling(T: Floats, V: Floats) -> float:
    """Turn V into the sum of T^j V T'^j. Each step doubles the number of terms.

    Return infinity if T's powers do not die out. Otherwise, how many times as large as T's square they grew, if they
    grew large at all.
    """
    compact()
    k, wide = len(T), padded(len(T))
    P, power, other = np.zeros((wide, wide)), np.zeros((wide, wide)), np.zeros((wide, wide))
    used = np.zeros((wide // LANES, wide + 1), np.int64)
    copy(V, P, k, k)
    copy(T, power, k, k)
    first = last = peak = 0.0
    for step in range(_DOUBLINGS):
        pattern(power, used)
        product(power, P, P, other, used, wide, wide, TO_TRANSPOSE)
        product(power, other, P, P, used, wide, wide, PLUS + SYMMETRIC)
        product(power, power, P, other, used, wide, wide, 0)
        power, other = other, power
        size = largest(power)
        if size < 1e-15:
            copy(P, V, k, k)
            return peak / first if peak > 1e3 else 1.0
        # A power that is its own square has a unit root, and more steps would change nothing.
        rounding = 1e-12 * (1 << step)
        same = abs(size - last) < rounding * size
        for i in range(k if same else 0):
            for j in range(k):
                same &= abs(power[i, j] - other[i, j]) < min(rounding, 1e-6)
        if same or size == np.inf:
            break
        first, last, peak = first if step else size, size, max(peak, size)
    return np.inf
