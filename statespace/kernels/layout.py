"""The arrays that kernels share.

Only k of the states, the predetermined ones, feed the next period. Call them x. Stacked with the p
observables, they follow

    (x[t], y[t]) = c + B x[t-1] + H e[t] + (0, u[t]),

so a filter step predicts one Gaussian vector, and conditions its top on its bottom.
"""

from typing import NamedTuple

import numpy as np

from statespace.simd.typing import Array, Ints, Mask
from statespace.simd.vectors import padded


class StackedSystem(NamedTuple):
    """The stacked system, regime first."""

    c: Array  # (regimes, k + p)
    B: Array  # (regimes, k + p, k)
    H: Array  # (regimes, k + p, m)
    V: Array  # (regimes, k + p, k + p) covariance of H e + (0, u)
    B_size: Array  # B squared, and the diagonal of V, had no terms cancelled:
    V_size: Array  # they say how large rounding errors can be


class Segments(NamedTuple):
    """Runs of rows with one regime and one pattern of missing values."""

    regime: Ints  # (segments,)
    size: Ints  # (segments,) the number of series observed
    seen: Ints  # (segments, p) their columns in y, first


class Gains(NamedTuple):
    """What the covariance pass leaves for the means. Index i counts a row's observed series.

    The prediction errors are L v, where L is unit lower triangular and the innovations v are
    independent.
    """

    L: Array  # (periods, p, p) below the diagonal
    f: Array  # (periods, p) variance of v[i]; zero where the model fixes the observation
    G: Array  # (periods, p, padded k) the move in x for one unit of v[i], then zeros
    slack: Array  # (periods, p) where f is zero, the largest v[i] that rounding explains
    full_step: Mask  # (periods,) whether the row took a full step of the covariance recursion
    prior_variances: Array  # (periods, k) if so, the variances of x from which it began


def empty_gains(periods: int, k: int, p: int) -> Gains:
    """Allocate the gains for k states and p series."""
    gains = Gains(
        L=np.empty((periods, p, p)),
        f=np.zeros((periods, p)),
        G=np.empty((periods, p, padded(k))),
        slack=np.zeros((periods, p)),
        full_step=np.zeros(periods, dtype=bool),
        prior_variances=np.empty((periods, k)),
    )
    gains.G[..., k:] = 0
    return gains
