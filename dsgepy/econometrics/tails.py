"""P-values and quantiles from B replicates. The sample counts as one more, so that a test has its stated size."""

import math

import numpy as np

from dsgepy.econometrics.inputs import Array

_ROUNDING = 1e-12  # of discrete data, a replicate may equal the sample's statistic but for this


def share_reaching(replicates: Array, observed: Array) -> Array:
    """For each column, (1 + the replicates that are at least as large as observed) / (B + 1)."""
    reached = replicates >= observed - _ROUNDING * np.abs(observed)
    return (1 + reached.sum(axis=0)) / (len(replicates) + 1)


def quantiles(replicates: Array, shares: Array) -> Array:
    """Along the last axis, the order statistic (B + 1) share for each share, or a value between two of them."""
    ordered, count = np.sort(replicates), replicates.shape[-1]
    places = ((count + 1) * shares - 1).clip(0, count - 1)
    below = np.minimum(places.astype(int), count - 2)
    return ordered[..., below] + (places - below) * (ordered[..., below + 1] - ordered[..., below])


def require_enough(replications: int, tail: float) -> None:
    if replications < (least := math.ceil(1 / tail - 1 - 1e-6)):
        raise ValueError(f"A level of {1 - 2 * tail:.10g} takes at least {least} replications, not {replications}.")
