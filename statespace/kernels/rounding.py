"""Estimate how far the covariance filter's rounding errors have moved the log-likelihood.

A step computes the predicted covariance J with errors of about eps s s', where s^2 holds what its
variances would be if the terms of B P B' + V were uncorrelated, so that none cancelled:

    s^2 = B_size diag(P) + V_size

So the filter is that of a system with extra noise of the variances eps s^2. To first order, noise
that adds df to an innovation's variance f moves the likelihood by (df / f) (v^2 / f - 1) / 2. To
find df, one path of the noise, in units of sqrt(eps), is run through the filter's own gains. The
square of its innovation u then has the mean df / eps.

The estimate covers series that are nearly collinear, a vast start, and a filter that magnifies its
errors from row to row, as where a system is not invertible.
"""

from functools import cache

import numpy as np

from statespace.kernels.layout import Gains, Segments, StackedSystem
from statespace.kernels.means import load_regime
from statespace.simd.jit import compact, device_function, kernel, unsigned
from statespace.simd.typing import Array, Ints
from statespace.simd.vectors import combine, padded, set_product

ROUNDING = 1e-15  # eps: the relative error of a step, which is about ten roundings
_RECURSION_NOISE = 4.5  # The Chandrasekhar recursions leave this many times a full step's noise.
# A mean m has errors of its own. They move the likelihood by about eps m / sqrt(f), and noise of
# this share of m gives an estimate that reaches its limit well before they matter.
_MEAN_NOISE = 1e-5
# Noise fades by at most this factor a row. An error that occurs once is thus tried several times,
# and one unlucky draw cannot hide it.
_FADING = 0.7

# The rows of the state, which is carried from one chunk of rows to the next.
_ERROR = 0  # the effect of the noise on the filtered x
_SIZE = 1  # s in the last full step
_SD = 2  # the standard deviations of the noise in the last row
_NOISE = 3  # scratch space
_STATE_ROWS = 4

# Row t takes its random numbers from position t * _STRIDE, modulo _OFFSETS, of one table.
_STRIDE = 89
_OFFSETS = 251


def initial_state(k: int, p: int) -> Array:
    """Return the state of `rounding_effect` before the first row, for k states and p series."""
    return np.zeros((_STATE_ROWS, padded(k) + padded(p)))


@cache
def random_numbers(width: int) -> Array:
    """Return the fixed table of standard normals for a state of this width."""
    return np.random.default_rng(0).standard_normal(_OFFSETS + width)


@kernel
def rounding_effect(
    stacked: StackedSystem,
    segments: Segments,
    segment: Ints,
    gains: Gains,
    y: Array,
    x: Array,
    v: Array,
    normals: Array,
    state: Array,
) -> float:
    """Estimate the error of some rows' log-likelihood, as the sum of eps (u^2 / f) (1 + v^2 / f).

    An outlier's term would rest on one draw of u, so the mean of u^2 / f is added to its weight.

    Args:
        stacked: The system.
        segments: The regime and the observed series of each segment.
        segment: (rows,) the segment of each row.
        gains: The results of the covariance recursion for these rows.
        y: (rows, p) the data.
        x: (rows + 1, k) the filtered means, from the period before the first row.
        v: (rows, p) the innovations.
        normals: The table of `random_numbers`.
        state: That of `initial_state`, or what the call for the rows before these has left.

    Returns:
        The estimate, which is not finite if rounding has destroyed a variance.
    """
    k = x.shape[1]
    k_pad, width = padded(k), state.shape[1]
    error, size, sd, z = state[_ERROR], state[_SIZE], state[_SD], state[_NOISE]
    Bt = np.zeros((k + 1, width))
    sums = np.zeros((1, 3))[0]  # of u^2 / f, of v^2 / f, and of their products
    count = 0
    r = -1
    for t in range(len(segment)):
        s = segment[t]
        p, seen = segments.size[s], segments.seen[s]
        if segments.regime[s] != r:
            r = segments.regime[s]
            load_regime(stacked.c[r], stacked.B[r], Bt)

        # Predict the error, with this row's noise.
        factor = _RECURSION_NOISE
        if gains.full_step[t]:
            _size_of_terms(stacked.B_size[r], stacked.V_size[r], gains.prior_variances[t], size)
            factor = 1.0
        for j in range(width):
            sd[j] = max(factor * size[j], _FADING * sd[j])
        for j in range(k):
            sd[j] = max(sd[j], _MEAN_NOISE * abs(x[t + 1, j]))
        for i in range(p):
            series = unsigned(k_pad + seen[i])
            sd[series] = max(sd[series], _MEAN_NOISE * abs(y[t, unsigned(seen[i])]))
        set_product(z, sd, normals[t * _STRIDE % _OFFSETS :], width)
        combine(error, Bt, z, k, width)

        # Update it. The innovations u, with their signs changed, take the place of the old error.
        _innovations(gains.L[t], gains.f[t], v[t], z[k_pad:], seen, p, error, sums)
        count += p
        combine(error, gains.G[t], z, p, k_pad)
        for j in range(k):
            error[j] = z[j]
    exposure, misfit, products = sums[0], sums[1], sums[2]
    return ROUNDING * (exposure + products + exposure / max(count, 1) * misfit)


@device_function
def _size_of_terms(B_size: Array, V_size: Array, variances: Array, size: Array) -> None:
    """Put s in `size`, where the series begin at k_pad."""
    k = len(variances)
    for i in range(len(V_size)):
        total = V_size[i]
        for j in range(k):
            total += B_size[i, j] * variances[j]
        size[unsigned(i if i < k else padded(k) + i - k)] = np.sqrt(total)


@device_function
def _innovations(
    L: Array, f: Array, v: Array, z: Array, seen: Ints, p: int, u: Array, sums: Array
) -> None:
    """Solve L u = -z for one row's p series, and add their terms to the three sums."""
    compact()
    for i in range(p):
        innovation = -z[unsigned(seen[i])]
        for j in range(i):
            innovation -= L[i, j] * u[j]
        u[i] = innovation
        precision = 1 / f[i] if f[i] > 0 else np.inf
        exposure = innovation * innovation * precision
        misfit = v[i] * v[i] * precision
        sums[0] += exposure
        sums[1] += misfit
        sums[2] += exposure * misfit
