"""The covariance pass, where every observation holds some news whatever the past."""

import numpy as np

from statespace.kernels.jit import kernel
from statespace.kernels.layout import Floats, Gains, Ints, Joint, Spells
from statespace.kernels.products import padded, pattern, product

# Below this share of its terms' size, a variance is left for the degenerate filter to judge.
_CLEARLY_POSITIVE = 1e-11


@kernel
def least_variances(joint: Joint, spells: Spells) -> bool:
    """Fill `spells.least` with the pivots of V's observed block. Return whether any is zero."""
    k, p = joint.B.shape[2], spells.seen.shape[1]
    L, x = np.empty((p, p)), np.empty(p)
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
def regular_gains(joint: Joint, spells: Spells, spell: Ints, P: Floats, gains: Gains, covs: Floats) -> None:
    """Carry the filtered covariance P over the rows of `spell`. Fill `gains`, and `covs` unless it is empty.

    J = B P B' + V,     J_yy = L diag(f) L',     M = inv(L) J_yx,     G = M / f,     P = J_xx - G'M
    """
    k, simple = len(P), joint.source.shape[1]
    wide, most = padded(k), spells.seen.shape[1]
    cov, explained = np.zeros((wide, wide)), np.zeros((wide, wide))
    M, G = np.zeros((most, wide)), np.zeros((most, wide))
    _copy(P, cov, k, k)
    t = 0
    while t < len(spell):
        s = spell[t]
        r, p = spells.regime[s], spells.size[s]
        Bt, V = _observed(joint.B[r], joint.V[r], simple, spells.seen[s], p)
        source, weight, least = joint.source[r], joint.weight[r], spells.least[s]
        dense, tall = k + p - simple, Bt.shape[1]
        used, series = pattern(Bt), pattern(np.ones((p, wide)))
        PB, BPB, J = np.zeros((wide, tall)), np.zeros((tall, tall)), np.zeros((k + p, k + p))
        while t < len(spell) and spell[t] == s:
            product(cov, Bt, PB, used, k, False)
            product(PB, Bt, BPB, used, dense, True)
            _predict(cov, source, weight, PB, BPB, V, J)
            _factor(J, k, least, gains.L[t], gains.f[t], M, G)
            product(G, M, explained, series, k, True)
            for i in range(k):
                for j in range(i + 1):
                    cov[i, j] = cov[j, i] = J[i, j] - explained[i, j]
            _copy(G, gains.G[t], p, k)
            if len(covs):
                _copy(cov, covs[t], k, k)
            t += 1
    _copy(cov, P, k, k)


@kernel
def _observed(B: Floats, V: Floats, simple: int, seen: Ints, p: int) -> tuple[Floats, Floats]:
    """Without the missing series: B's dense rows transposed, and V's lower triangle."""
    k = B.shape[1]
    Bt, kept = np.zeros((k, padded(k + p - simple))), np.zeros((k + p, k + p))
    for j in range(k):
        for i in range(k + p - simple):
            Bt[j, i] = B[simple + i if simple + i < k else k + seen[simple + i - k], j]
    _copy(V, kept, k, k)
    for i in range(p):
        for j in range(k + i + 1):
            kept[k + i, j] = V[k + seen[i], j if j < k else k + seen[j - k]]
    return Bt, kept


@kernel
def _predict(P: Floats, source: Ints, weight: Floats, PB: Floats, BPB: Floats, V: Floats, J: Floats) -> None:
    """The lower triangle of J, from the products of the dense rows and a gather for the simple ones."""
    simple = np.uint64(len(source))  # unsigned indices spare the test for counting from the end
    for i in range(len(source)):
        row, scale = source[i], weight[i]
        for j in range(i + 1):
            J[i, j] = V[i, j] + scale * weight[j] * P[row, source[j]]
    for i in range(len(J) - len(source)):
        row = simple + np.uint64(i)
        for j in range(len(source)):
            J[row, j] = V[row, j] + weight[j] * PB[source[j], i]
        for j in range(i + 1):
            column = simple + np.uint64(j)
            J[row, column] = V[row, column] + BPB[i, j]


@kernel
def _factor(J: Floats, k: int, least: Floats, L: Floats, f: Floats, M: Floats, G: Floats) -> None:
    """Take the observations one at a time, each given those before it. Overwrites J_yy."""
    p, wide = len(J) - k, M.shape[1]
    F = J[k:, k:]
    for i in range(p):
        # Rounding may not take a variance below what this period's shocks alone give.
        f[i] = least[i] if F[i, i] < least[i] else F[i, i]
        precision = 1.0 / f[i]
        for h in range(i + 1, p):
            L[h, i] = F[h, i] * precision
            for j in range(i + 1, h + 1):
                F[h, j] -= F[h, i] * L[j, i]
        row = np.uint64(k + i)
        for j in range(k):
            M[i, j] = J[row, j]
        for h in range(i):
            share = L[i, h]
            for j in range(wide):
                M[i, j] -= share * M[h, j]
        for j in range(wide):
            G[i, j] = M[i, j] * precision


@kernel
def _copy(source: Floats, target: Floats, rows: int, columns: int) -> None:
    for i in range(rows):
        for j in range(columns):
            target[i, j] = source[i, j]
