"""The stationary distribution, and square roots of covariances."""

import numpy as np
from scipy.linalg.lapack import dpstrf

from statespace.checks import Array

# 2**32 periods: enough for a root of 1 - 1e-8, and too few to take 1 less a rounding error for stable.
_DOUBLINGS = 32


def stationary_mean(T: Array, C: Array) -> Array:
    """The s of s = C + T s."""
    if not C.any():
        return np.zeros(len(T))
    if _largest_root(T) > 1 - 1e-9:
        raise _not_stationary(T, "s0")
    return np.linalg.solve(np.eye(len(T)) - T, C).astype(np.float64)


def stationary_cov(T: Array, V: Array) -> Array:
    """The P of P = T P T' + V."""
    P = summed_cov(T, V)
    if P is None:
        raise _not_stationary(T, "s0 and P0")
    return P


def summed_cov(T: Array, V: Array) -> Array | None:
    """The sum of T^j V T'^j, or None if T's powers do not die out. Each step doubles the number of terms."""
    P, power, sizes = V, T, [0.0]
    with np.errstate(over="ignore", invalid="ignore"):
        for step in range(_DOUBLINGS):
            P = P + power @ P @ power.T
            before, power = power, power @ power
            size = float(np.abs(power).max())
            if size < 1e-15:
                # The powers of a repeated unit root grow until rounding takes over, and may then collapse.
                collapsed = max(sizes) > 1e3 and max(sizes) > 30 * sizes[1] and _largest_root(T) > 1 - 1e-9
                return None if collapsed else (P + P.T) / 2
            # A power that is its own square has a unit root, and more steps would change nothing.
            rounding = 1e-12 * 2**step
            if abs(size - sizes[-1]) < rounding * size and np.abs(power - before).max() < min(rounding, 1e-6):
                break
            sizes.append(size)
    return None


def root(cov: Array) -> Array:
    """A square S with S S' = cov, and no weight in the directions where cov is zero."""
    sd = np.sqrt(np.maximum(cov.diagonal(), 0))
    if np.count_nonzero(cov) == np.count_nonzero(sd):
        return np.diag(sd)
    # Factor the correlations, so that the rank does not depend on the units. A variance that is only
    # the rounding error of larger ones would give correlations above 1: those states count as known.
    unit = np.where(sd > 0, sd, np.inf)
    correlation = cov / np.outer(unit, unit)
    for i, j in np.argwhere(np.abs(correlation) > 1 + 1e-6):
        smaller = i if sd[i] < sd[j] else j
        correlation[smaller] = correlation[:, smaller] = 0
    factor, order, rank, _ = dpstrf(correlation, tol=1e-14, lower=1)
    S = np.zeros_like(cov)
    S[order - 1, :rank] = np.tril(factor)[:, :rank]
    return sd[:, None] * S


def _largest_root(T: Array) -> float:
    return float(np.abs(np.linalg.eigvals(T)).max())


def _not_stationary(T: Array, needed: str) -> ValueError:
    return ValueError(
        f"The system has no stationary distribution to start from: T has a root of modulus "
        f"{_largest_root(T):.6g}. Give {needed}, or start with diffuse=True instead."
    )
