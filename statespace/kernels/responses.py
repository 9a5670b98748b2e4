"""The contribution of each shock to a system's path, for impulse responses and decompositions."""

import numpy as np

from statespace.simd.jit import compact, kernel, unsigned
from statespace.simd.products import PLUS, copy, find_pattern, product
from statespace.simd.typing import Array, Ints
from statespace.simd.vectors import LANES, add_multiple, padded, set_product


def accumulate_shocks(T: Array, R: Array, Z: Array, shocks: Array, contributions: Array) -> None:
    """Add each shock's own effect on the series Z s to `contributions`.

    Column j of S is the state that shock j alone brings about. From S = 0,

        S[t] = T S[t-1] + R diag(shocks[t])
        contributions[t] += Z S[t]

    Args:
        T: (n, n) the transition matrix.
        R: (n, m) the impact of the shocks on the states.
        Z: (series, n) the loadings of the series on the states.
        shocks: (periods, m) the value of each shock.
        contributions: (periods, series, m or more). Columns after the first m are left alone.
    """
    in_T, in_Z = T != 0, Z != 0
    # The products skip the columns that neighbouring rows all lack, so sort the rows by sparsity.
    states = in_T.sum(axis=1).argsort().astype(np.int64)
    series = in_Z.sum(axis=1).argsort().astype(np.int64)
    needed = in_T.any(axis=0) | in_Z.any(axis=0)
    states = states[needed[states]]
    T = T.take(states, 0).take(states, 1)
    Z = Z.take(series, 0).take(states, 1)
    _accumulate(T, R.take(states, 0), Z, series, shocks, contributions)


@kernel
def _accumulate(
    T: Array, R: Array, Z: Array, series: Ints, shocks: Array, contributions: Array
) -> None:
    """Run the recursion of `accumulate_shocks`. Row i of Z belongs to the series `series[i]`."""
    compact()
    n, m = R.shape
    p = len(Z)
    n_pad, m_pad, p_pad = padded(n), padded(m), padded(p)

    TZ = np.zeros((n_pad + p_pad, n))  # T above Z
    copy(T, TZ, n, n)
    copy(Z, TZ[n_pad:], p, n)
    pattern = np.zeros((len(TZ) // LANES, n + 1), np.int64)
    find_pattern(TZ, pattern)
    padded_R = np.zeros((n_pad, m_pad))
    copy(R, padded_R, n, m)

    e = np.zeros((1, m_pad))
    S = np.zeros((n_pad, m_pad))
    previous_S = np.zeros((n_pad, m_pad))
    ZS = np.zeros((p_pad, m_pad))
    active = 0  # The shocks from this one on have been zero so far, and need no work.
    for t in range(len(shocks)):
        any_shock = False
        for j in range(m):
            e[0, j] = shocks[t, j]
            if e[0, j] != 0:
                active = max(active, j + 1)
                any_shock = True
        width = padded(active)

        if any_shock:
            for i in range(n):
                set_product(S[i], padded_R[i], e[0], width)
        product(TZ, previous_S, S, S, pattern, n_pad, width, PLUS if any_shock else 0)
        product(TZ[n_pad:], S, ZS, ZS, pattern[n_pad // LANES :], p_pad, width, 0)

        # `contributions` is not padded, so the columns after the last whole vector go one by one.
        whole_vectors = active // LANES * LANES
        for i in range(p):
            target = contributions[t, unsigned(series[i])]
            add_multiple(target, 1.0, ZS[i], whole_vectors)
            for j in range(unsigned(whole_vectors), unsigned(active)):
                target[j] += ZS[i, j]
        previous_S, S = S, previous_S
