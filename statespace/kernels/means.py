"""The passes over the means, forward and backward, once the gains are known."""

import numpy as np

from statespace.kernels.jit import kernel
from statespace.kernels.layout import Floats, Gains, Ints, Joint, Spells

_LOG_2PI = float(np.log(2 * np.pi))


@kernel
def filter_means(
    joint: Joint, spells: Spells, spell: Ints, gains: Gains, y: Floats, push: Floats, x: Floats, v: Floats
) -> None:
    """From the mean x[0] before the first row, fill the filtered means x[1:] and the innovations v.

    `push` is empty, or (periods, k + p) and added to each row's prediction.
    """
    k = x.shape[1]
    for t in range(len(spell)):
        s = spell[t]
        r = spells.regime[s]
        _step(joint.c[r], joint.B[r], joint.source[r], joint.weight[r], x[t], x[t + 1])
        if len(push):
            for j in range(k):
                x[t + 1, j] += push[t, j]
        for i in range(spells.size[s]):
            row = np.uint64(k + spells.seen[s, i])
            error = y[t, spells.seen[s, i]] - joint.c[r, row] - (push[t, row] if len(push) else 0.0)
            for j in range(k):
                error -= joint.B[r, row, j] * x[t, j]
            for j in range(i):
                error -= gains.L[t, i, j] * v[t, j]
            v[t, i] = error
            for j in range(k):
                x[t + 1, j] += gains.G[t, i, j] * error


@kernel
def log_densities(
    joint: Joint, spells: Spells, spell: Ints, gains: Gains, y: Floats, x: Floats, v: Floats, terms: Floats
) -> int:
    """Fill each row's log density. Return the flat place in y of the first impossible value, or -1."""
    k, impossible = x.shape[1], -1
    for t in range(len(spell)):
        s = spell[t]
        total = 0.0
        for i in range(spells.size[s]):
            f, column = gains.f[t, i], spells.seen[s, i]
            if f != 0:
                total -= 0.5 * (_LOG_2PI + np.log(f) + v[t, i] * v[t, i] / f)
                continue
            size = abs(y[t, column]) + abs(joint.c[spells.regime[s], k + column])
            for j in range(k):
                size += abs(joint.B[spells.regime[s], k + column, j] * x[t, j])
            if not abs(v[t, i]) <= gains.slack[t, i] + 1e-11 * size:
                total = -np.inf
                if impossible < 0:
                    impossible = t * y.shape[1] + column
        terms[t] = -np.inf if np.isnan(total) else total
    return impossible


@kernel
def smoothing_weights(joint: Joint, spells: Spells, spell: Ints, gains: Gains, v: Floats, w: Floats) -> None:
    """Koopman's (1993) backward pass. `w` is (periods + 1, k + p), zero on entry, and dated like x.

    w_y[t] = inv(L') (v / f - G w_x[t]),        w_x[t-1] = B' w[t]

    Given all the data, the mean of e[t] is Q H' w[t], and that of x[t] is its filtered mean plus P w_x[t].
    """
    k, simple = joint.B.shape[2], joint.source.shape[1]
    w_y = np.empty(v.shape[1])
    for t in range(len(spell) - 1, -1, -1):
        s = spell[t]
        r, p = spells.regime[s], spells.size[s]
        for i in range(p - 1, -1, -1):
            total = v[t, i] / gains.f[t, i] if gains.f[t, i] != 0 else 0.0
            for j in range(k):
                total -= gains.G[t, i, j] * w[t + 1, j]
            for j in range(i + 1, p):
                total -= gains.L[t, j, i] * w_y[j]
            w_y[i] = w[t + 1, k + spells.seen[s, i]] = total
        for i in range(simple):
            w[t, joint.source[r, i]] += joint.weight[r, i] * w[t + 1, i]
        for i in range(simple, k + p):
            row = np.uint64(i if i < k else k + spells.seen[s, i - k])
            share = w[t + 1, row]
            for j in range(k):
                w[t, j] += share * joint.B[r, row, j]


@kernel
def propagate(joint: Joint, spells: Spells, spell: Ints, impact: Floats, x: Floats) -> None:
    """From x[0], fill x[t] = c + B x[t-1] + impact[t]."""
    for t in range(len(spell)):
        r = spells.regime[spell[t]]
        _step(joint.c[r], joint.B[r], joint.source[r], joint.weight[r], x[t], x[t + 1])
        for j in range(x.shape[1]):
            x[t + 1, j] += impact[t, j]


@kernel
def _step(c: Floats, B: Floats, source: Ints, weight: Floats, before: Floats, after: Floats) -> None:
    for i in range(len(source)):
        after[i] = c[i] + weight[i] * before[source[i]]
    for i in range(len(source), len(after)):
        row = np.uint64(i)
        total = c[row]
        for j in range(len(before)):
            total += B[row, j] * before[j]
        after[row] = total
