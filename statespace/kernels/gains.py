"""The Kalman filter's covariance recursion.

With P the filtered covariance of x in the row before, and B and V as in `layout`, a full step is

    J = B P B' + V              the covariance of the predicted (x, y)
    J_yy = L diag(f) L'         that of the prediction errors, factored
    M = inv(L) J_yx
    G = inv(diag(f)) M          the gains on the independent innovations
    P = J_xx - G'M

This is the filter of Kalman (1960), as in Durbin and Koopman (2012, section 4.3). Factoring J_yy
takes a row's observations one at a time, so no matrix is inverted.

`regular_gains` takes a full step in every row. `chandrasekhar_gains` gives the same results to
rounding, and is faster, but takes longer to compile. Neither guards against a variance that
rounding has destroyed: `rounding` finds that out afterwards.
"""

from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from statespace.kernels import chandrasekhar
from statespace.kernels.chandrasekhar import FULL_STEP, SETTLED, Recursions
from statespace.kernels.layout import Gains, Segments, StackedSystem
from statespace.simd.jit import compact, device_function, kernel, unsigned
from statespace.simd.products import (
    PLUS,
    SYMMETRIC,
    SYMMETRIC_UPDATE,
    TO_TRANSPOSE,
    copy,
    dense_pattern,
    find_pattern,
    product,
)
from statespace.simd.typing import Array, Ints
from statespace.simd.vectors import LANES, combine, padded, set_multiple

_MIN_ROWS_LEFT = 4  # The recursions are tried only if a segment has this many rows to come.
_MAX_WAIT = 8  # the most rows between two tries
_STALE_ROWS = 20  # By then a high rank has likely fallen, which only a new factorisation shows.


class Workspace(NamedTuple):
    """The arrays of a full step.

    On an axis of length `width`, the k states come first, and the observed series begin at k_pad.
    """

    J: Array  # (width, width); between steps, its top left corner holds P
    V: Array  # (width, width) the upper triangle is used
    B: Array  # (width, k_pad)
    PB: Array  # (k_pad, width) P B'
    variances: Array  # (k,) the states' predicted variances in the last full step
    B_pattern: Ints  # the sparsity pattern of B
    scratch_pattern: Ints  # for that of a dense factor


@kernel
def regular_gains(
    stacked: StackedSystem, segments: Segments, segment: Ints, P: Array, gains: Gains, covs: Array
) -> None:
    """Run the covariance recursion over some rows, in full steps.

    Args:
        stacked: The system.
        segments: The regime and the observed series of each segment.
        segment: (rows,) the segment of each row.
        P: (k, k) the filtered covariance before the first row. It becomes that of the last row.
        gains: Takes each row's results, apart from the slack.
        covs: (rows, k, k) takes each row's filtered covariance, unless it is empty.
    """
    compact()
    k = len(P)
    work = _allocate(k, padded(segments.seen.shape[1]))
    copy(P, work.J, k, k)
    s = -1  # the segment that the workspace holds
    for t in range(len(segment)):
        if segment[t] != s:
            _load_segment(stacked, segments, segment[t], s, work)
            s = segment[t]
        _full_step(work, segments, s, gains, t)
        if len(covs):
            copy(work.J, covs[t], k, k)
    copy(work.J, P, k, k)


@kernel
def chandrasekhar_gains(
    stacked: StackedSystem, segments: Segments, segment: Ints, P: Array, gains: Gains, covs: Array
) -> None:
    """Do the work of `regular_gains`, by the Chandrasekhar recursions in the rows that allow them.

    Each segment begins with full steps. After one of them, the change in P is factored, and if its
    rank is low the recursions take over. A failed try makes the wait for the next one longer.
    `rank` says how a row is taken: by a FULL_STEP, by the recursions on a change of that rank, or
    by repeating the gains of a covariance that has SETTLED.
    """
    compact()
    k = len(P)
    k_pad, p_pad = padded(k), padded(segments.seen.shape[1])
    work = _allocate(k, p_pad)
    B, B_pattern = work.B, work.B_pattern
    recursions = chandrasekhar.allocate(k_pad, p_pad)
    copy(P, work.J, k, k)

    s = -1  # the segment that the workspace holds
    rank = FULL_STEP
    pending = 0  # the rows of W that have not been added to P yet
    segment_stop = next_try = wait = 0
    for t in range(len(segment)):
        p = segments.size[segment[t]]
        is_last = t == len(segment) - 1

        if t == segment_stop:
            _load_segment(stacked, segments, segment[t], s, work)
            s = segment[t]
            segment_stop = _segment_stop(segment, t)
            rank = FULL_STEP
            next_try = t
            wait = 1

        # Take the row without a full step, if that is possible.
        gains.full_step[t] = False
        if rank == SETTLED:
            _repeat_gains(gains, t, p)
        elif rank > p and next_try + _STALE_ROWS < t < segment_stop - _STALE_ROWS:
            rank = FULL_STEP
        elif rank > 0:
            rank = chandrasekhar.advance(B, B_pattern, k, p, rank, pending, gains, t, recursions)
            pending += max(rank, 0)

        # Bring P up to date if it is needed, or if there is no space for more rows of W.
        if pending and (rank <= 0 or is_last or len(covs) or pending + rank > 2 * k_pad):
            _add_pending(work, recursions, pending)
            pending = 0

        if rank == FULL_STEP:
            trying = next_try <= t < segment_stop - _MIN_ROWS_LEFT
            if trying:
                copy(work.J, recursions.previous_P, k_pad, k_pad)
            _full_step(work, segments, s, gains, t)
            if trying:
                rank = _try_recursions(stacked, segments, s, work, recursions, gains, t)
                next_try = t + wait
                wait = min(wait + 1, _MAX_WAIT)
            if rank != FULL_STEP:  # The try has succeeded.
                wait = 1

        if len(covs):
            copy(work.J, covs[t], k, k)
    copy(work.J, P, k, k)


@register_jitable
def _allocate(k: int, p_pad: int) -> Workspace:
    """Return zeroed arrays for k states and up to `p_pad` series."""
    k_pad = padded(k)
    width = k_pad + p_pad
    return Workspace(
        J=np.zeros((width, width)),
        V=np.zeros((width, width)),
        B=np.zeros((width, k_pad)),
        PB=np.zeros((k_pad, width)),
        variances=np.zeros((1, k))[0],  # With two axes, numba need not compile another `zeros`.
        B_pattern=np.zeros((width // LANES, k_pad + 1), np.int64),
        scratch_pattern=np.zeros((k_pad // LANES, 2 * width + 1), np.int64),
    )


@device_function
def _load_segment(
    stacked: StackedSystem, segments: Segments, s: int, previous: int, work: Workspace
) -> None:
    """Put the B and V of segment s in the workspace, which holds those of `previous` (or -1)."""
    compact()
    r, p, seen = segments.regime[s], segments.size[s], segments.seen[s]
    all_B, all_V = stacked.B[r], stacked.V[r]
    B, V = work.B, work.V
    k, k_pad = all_B.shape[1], B.shape[1]

    # The states' part changes only with the regime.
    if previous < 0 or segments.regime[previous] != r:
        copy(all_B, B, k, k)
        copy(all_V, V, k, k)
        find_pattern(B[:k_pad], work.B_pattern)

    # The observed series follow, in the rows of B and the columns of V.
    for i in range(p):
        source, target = unsigned(k + seen[i]), unsigned(k_pad + i)
        for j in range(k):
            B[target, j] = all_B[source, j]
            V[j, target] = all_V[source, j]
        for j in range(i + 1):
            V[k_pad + j, target] = all_V[source, k + seen[j]]
    find_pattern(B[k_pad : k_pad + padded(p)], work.B_pattern[k_pad // LANES :])


@device_function
def _full_step(work: Workspace, segments: Segments, s: int, gains: Gains, t: int) -> None:
    """Fill row t of the gains, which is in segment s, and update P."""
    compact()
    J, V, B, PB, variances, B_pattern, pattern = work
    p, k_pad = segments.size[s], len(PB)
    width = k_pad + padded(p)

    gains.full_step[t] = True
    for i in range(len(variances)):
        gains.prior_variances[t, i] = abs(J[i, i])

    # J = B P B' + V
    product(B, J, J, PB, B_pattern, width, k_pad, TO_TRANSPOSE)
    product(B, PB, V, J, B_pattern, width, width, PLUS + SYMMETRIC)
    for i in range(len(variances)):
        variances[i] = abs(J[i, i])

    # P = J_xx - G'M
    M, G = J[k_pad:], gains.G[t]
    _factor(M, p, gains.L[t], gains.f[t], G)
    dense_pattern(pattern, p)
    product(G, M, J, J, pattern, k_pad, k_pad, SYMMETRIC_UPDATE)


@device_function
def _factor(M: Array, p: int, L: Array, f: Array, G: Array) -> None:
    """Fill one row's L, f and G, conditioning each observation on those before it.

    On entry the array M holds the series' rows of J. On return it holds -M, ready to add to J_xx.
    """
    compact()
    k_pad = G.shape[1]
    for i in range(p):
        combine(L[i], M, M[i], i, k_pad + padded(p))
        f[i] = M[i, unsigned(k_pad + i)]
        precision = 1.0 / f[i]
        for h in range(unsigned(i + 1), unsigned(p)):
            L[h, i] = M[i, unsigned(k_pad) + h] * precision
        set_multiple(G[i], precision, M[i], k_pad)
        set_multiple(M[i], -1.0, M[i], k_pad + padded(p))


@device_function
def _segment_stop(segment: Ints, first: int) -> int:
    """Return the row after the last of the segment that begins at row `first`."""
    compact()
    stop = first + 1
    while stop < len(segment) and segment[stop] == segment[first]:
        stop += 1
    return stop


@device_function
def _repeat_gains(gains: Gains, t: int, p: int) -> None:
    """Copy the gains of row t - 1 to row t."""
    compact()
    L, f, G = gains.L, gains.f, gains.G
    for i in range(p):
        f[t, i] = f[t - 1, i]
        set_multiple(G[t, i], 1.0, G[t - 1, i], G.shape[2])
        for j in range(i):
            L[t, i, j] = L[t - 1, i, j]


@device_function
def _try_recursions(
    stacked: StackedSystem,
    segments: Segments,
    s: int,
    work: Workspace,
    recursions: Recursions,
    gains: Gains,
    t: int,
) -> int:
    """Start the recursions from the full step of row t. Return their rank, or FULL_STEP."""
    compact()
    L, f, G = gains.L, gains.f, gains.G
    p = segments.size[s]
    B_size = stacked.B_size[segments.regime[s]]
    k = len(work.variances)
    scale = recursions.vectors[chandrasekhar.SCALE]
    for i in range(k):
        scale[i] = work.variances[i]
    if not chandrasekhar.is_well_scaled(B_size, segments.seen[s], p, f[t], scale):
        return FULL_STEP
    rank = chandrasekhar.factor_change(work.J, k, recursions, work.scratch_pattern)
    if rank != FULL_STEP:
        chandrasekhar.load_gains(L[t], f[t], G[t], p, recursions)
    return rank


@device_function
def _add_pending(work: Workspace, recursions: Recursions, pending: int) -> None:
    """Add W' S W to P, for the `pending` rows of W that the recursions have collected."""
    compact()
    J, pattern = work.J, work.scratch_pattern
    k_pad = len(work.PB)
    dense_pattern(pattern, pending)
    W, SW = recursions.pending_W, recursions.SW
    product(SW, W, J, J, pattern, k_pad, k_pad, SYMMETRIC_UPDATE)
