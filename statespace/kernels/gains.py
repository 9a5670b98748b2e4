"""The covariance pass, where every observation holds some news whatever the past."""

import numpy as np

from statespace.kernels.jit import kernel, part
from statespace.kernels.layout import Floats, Gains, Ints, Joint, Spells
from statespace.kernels.products import (
    LANES,
    OF_TRANSPOSE,
    PLUS,
    SYMMETRIC,
    TO_TRANSPOSE,
    combine,
    copy,
    padded,
    pattern,
    product,
)

# A step that moves P by less than this share of the predicted covariance adds only rounding errors.
_SETTLED = 4e-15


@kernel
def regular_gains(joint: Joint, spells: Spells, spell: Ints, P: Floats, gains: Gains, covs: Floats) -> None:
    """Carry the filtered covariance P over the rows of `spell`. Fill `gains`, and `covs` unless it is empty.

    J = B P B' + V,     J_yy = L diag(f) L',     M = inv(L) J_yx,     G = M / f,     P = J_xx - G'M

    P stays in the corner of J, and the series' rows begin at `wide`. Once P has settled, the rest of a spell
    repeats its last gains.
    """
    k, wide = len(P), padded(len(P))
    most = wide + padded(spells.seen.shape[1])
    J, V, B, PB = np.zeros((most, most)), np.zeros((most, most)), np.zeros((most, wide)), np.zeros((wide, most))
    before, diagonals = np.zeros((k, k)), np.zeros((2, k))
    used, series = np.zeros((most // LANES, most + 1), np.int64), np.zeros((most // LANES, most + 1), np.int64)
    copy(P, J, k, k)
    L, f, G = gains.L, gains.f, gains.G
    s, r, still = -1, -1, 0
    for t in range(len(spell)):
        if spell[t] != s:
            s, still = spell[t], 0
            if spells.regime[s] != r:
                r = spells.regime[s]
                copy(joint.B[r], B, k, k)
                copy(joint.V[r], V, k, k)
            _observe(joint.B[r], joint.V[r], spells.seen[s], spells.size[s], B, V, series)
            pattern(B, used)
        p = spells.size[s]
        if still < 2:
            n = wide + padded(p)
            product(B, J, J, PB, used, n, wide, TO_TRANSPOSE)
            product(B, PB, V, J, used, n, n, PLUS + SYMMETRIC)
            for i in range(k):
                diagonals[0, i] = J[i, i]
            _factor(J[wide:], p, spells.least[s], L[t], f[t], G[t])
            product(G[t], J[wide:], J, J, series, wide, wide, PLUS + SYMMETRIC + OF_TRANSPOSE)
            still = _stillness(J, diagonals, before, still)
        else:
            copy(L[t - 1], L[t], p, p)
            copy(G[t - 1], G[t], p, wide)
            copy(f[t - 1 :], f[t:], 1, p)
        if len(covs):
            copy(J, covs[t], k, k)
    copy(J, P, k, k)


@part
def _observe(all_B: Floats, all_V: Floats, seen: Ints, p: int, B: Floats, V: Floats, series: Ints) -> None:
    """Put the p observed series in the rows of B and the columns of V. `series` is the pattern of a full G'."""
    k, wide = all_B.shape[1], B.shape[1]
    for i in range(p):
        row, place = np.uint64(k + seen[i]), np.uint64(wide + i)
        for j in range(k):
            B[place, j], V[j, place] = all_B[row, j], all_V[row, j]
        for j in range(i + 1):
            V[wide + j, place] = all_V[row, k + seen[j]]
    for group in range(len(series)):
        series[group, 0] = p
        for i in range(p):
            series[group, i + 1] = i


@part
def _factor(M: Floats, p: int, least: Floats, L: Floats, f: Floats, G: Floats) -> None:
    """Take the observations one at a time, each given those before it. M holds the series' rows of J, and then -M."""
    wide = G.shape[1]
    for i in range(p):
        combine(L[i], M, M[i], i, wide + padded(p))
        # Rounding may not take a variance below what this period's shocks alone give.
        variance = M[i, np.uint64(wide + i)]
        f[i] = least[i] if variance < least[i] else variance
        precision = 1.0 / f[i]
        for h in range(np.uint64(i + 1), np.uint64(p)):
            entry = M[i, np.uint64(wide) + h]
            L[h, i], M[i, np.uint64(wide) + h] = entry * precision, -entry
        for j in range(wide):
            G[i, j], M[i, j] = M[i, j] * precision, -M[i, j]


@part
def _stillness(P: Floats, diagonals: Floats, before: Floats, still: int) -> int:
    """0 while the variances move, 1 when they do not, and 2 when the covariances are seen to stand too.

    `diagonals` holds the predicted variances, and the filtered ones of the step before.
    """
    k, moved = len(before), False
    for i in range(k):
        moved |= not abs(P[i, i] - diagonals[1, i]) <= _SETTLED * diagonals[0, i]
        diagonals[1, i] = P[i, i]
    if moved:
        return 0
    for i in range(k):
        for j in range(k):
            moved |= not abs(P[i, j] - before[i, j]) <= _SETTLED * np.sqrt(diagonals[0, i] * diagonals[0, j])
            before[i, j] = P[i, j]
    return 1 if moved or not still else 2
